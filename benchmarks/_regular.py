"""Races on a regular batch, whose CMPs are sorted and share their offsets: the easiest case."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pylops

import seisops
from benchmarks import _peers as peers
from benchmarks._line import DEEP, DT, F4, OFFSETS, VELOCITIES, T, field, ser, write_su
from benchmarks._race import QUICK, Race, best, race, wanted
from seisops import design, modelling, transforms, wavelets
from seisops import operators as ops

CMPS = 10 if QUICK else 500
WAVELET = wavelets.ricker(25, DT, length=0.16)
TO_PANEL, TO_GATHER = "VelocityStack, gather to panel", "VelocityStack, panel to gather"


def races(data: np.ndarray, folder: Path) -> Iterator[Race]:
    """The races, each made ready just before it is run."""
    line, few = write_su(folder / "line.su", data), data[: CMPS // 10]
    velocity = field(CMPS)(1 + np.arange(CMPS), T)
    picks = folder / "picks.par"
    seisops.write_velocities(picks, field(CMPS))
    stack = f"sunmo par={picks} smute=1.5 lmute=1 sscale=0 < {{}} | sustack"
    yield from race(
        "Sinc NMO, stretch mute and stack",
        lambda: ops.NMOStack(T, OFFSETS, velocity, max_stretch=0.5, **F4) @ data,
        folder,
        stack.format(line),
        lambda: peers.nmo_stack([(g, OFFSETS) for g in data], velocity),
        20,
        DEEP,
    )
    yield from race(
        f"Semblance, 100 velocities, {len(few)} CMPs",
        lambda: transforms.coherency_scan(few, T, OFFSETS, VELOCITIES).values,
        folder,
        "suvelan nv=100 fv=1400 dv=30 dtratio=1 nsmooth=11 smute=1e3 < "
        f"{write_su(folder / 'few.su', few)}",
        lambda: peers.semblance([(g, OFFSETS) for g in few], VELOCITIES),
        20,
        DEEP,
    )
    yield from race(
        "Iterative stack, 5 iterations",
        lambda: transforms.iterative_stack(data, 5),
        folder,
        "",
        lambda: peers.iterative_stack(data, 5),
        100,
    )
    yield from race(
        "Median stack",
        lambda: transforms.median_stack(data),
        folder,
        "",
        lambda: np.median(data, axis=1),
        100,
    )
    yield from race(
        "Spiking deconvolution, 160 ms",
        lambda: design.spiking_deconvolution(data, DT, length=0.16) @ data,
        folder,
        f"supef maxlag=0.16 pnoise=0.001 < {line}",
        lambda: peers.spiking(data),
        40,
    )

    def convolve() -> np.ndarray:
        return ops.Convolve(data.shape, WAVELET, **F4) @ data

    theirs = pylops.signalprocessing.Convolve1D(
        data.shape, WAVELET.samples.astype("f"), offset=20, **F4
    )
    yield Race(
        "Convolve, 41 taps",
        convolve,
        "pylops Convolve1D",
        lambda: theirs @ data,
        ser(theirs @ data, convolve()),
        100,
    )

    if any(map(wanted, (TO_PANEL, TO_GATHER))):
        yield from _radon_races(data)

    section = modelling.add_noise(np.tile(data[0, 0], (4 * CMPS + 20 * QUICK, 1)), 0.5)
    yield from race(
        f"f-x deconvolution, {len(section)} traces",
        lambda: transforms.fx_decon(section, DT)[0],
        folder,
        f"sufxdecon < {write_su(folder / 'section.su', section[:, None])}",
        lambda: peers.fx_decon(section),
        None,
    )


def _radon_races(data: np.ndarray) -> Iterator[Race]:
    # Radon2D takes velocities in a unit of its own, and has no antialiasing to compare.
    radon = pylops.signalprocessing.Radon2D(
        T,
        OFFSETS,
        VELOCITIES * (DT / 50) ** 2,
        kind="hyperbolic",
        centeredh=False,
        engine="numba",
        **F4,
    )
    panel, plain = radon.H @ data[0], ops.VelocityStack(T, OFFSETS, VELOCITIES, antialias=0, **F4)
    build = partial(ops.VelocityStack, T, OFFSETS, VELOCITIES, **F4)
    agreement = ser(panel[DEEP], 60 * (plain @ data[0])[DEEP])
    yield Race(
        TO_PANEL,
        lambda: build() @ data[0],
        "pylops Radon2D.H",
        lambda: radon.H @ data[0],
        agreement,
        40,
    )
    agreement = ser((radon @ panel)[DEEP], 60 * (plain.H @ panel)[DEEP])
    yield Race(
        TO_GATHER,
        lambda: build().H @ panel,
        "pylops Radon2D",
        lambda: radon @ panel,
        agreement,
        40,
    )


def adjoints(data: np.ndarray) -> None:
    """Print each operator's time in both directions."""
    dims, section = data.shape, data.reshape(-1, T.size)[: 4 * CMPS]
    velocity = field(CMPS)(1 + np.arange(CMPS), T)
    moveout = (T, OFFSETS, velocity)
    print("\n| Operator | Input | Forward (ms) | Adjoint (ms) |\n| --- | --- | --- | --- |")
    for operator in (
        *(
            kind(*moveout, max_stretch=0.5, **F4)
            for kind in (ops.NMO, ops.InverseNMO, ops.NMOStack, ops.AntialiasedStack)
        ),
        ops.Stack(dims, **F4),
        ops.VelocityStack(T, OFFSETS, VELOCITIES, **F4),
        ops.Convolve(dims, WAVELET, **F4),
        ops.Shift(dims, DT, 0.013, **F4),
        ops.Ghost(dims, DT, 0.013, **F4),
        ops.Reverberation(dims, DT, 0.107, 0.4, **F4),
        ops.Bandpass(dims, DT, (5, 10, 60, 80), **F4),
        ops.Gain(dims, T, power=2, **F4),
        ops.Mute(dims, T, before=OFFSETS / 1500, **F4),
        design.fan_filter(dims[1:], DT, 50, reject_below=1000, pass_above=1500, **F4),
        design.fx_prediction(section, DT),
    ):
        x = data.reshape(-1)[: operator.shape[1]]
        times = (
            best(partial(operator.matvec, x)),
            best(partial(operator.rmatvec, operator.matvec(x))),
        )
        print(
            f"| {operator.name} | {' x '.join(map(str, operator.dims))} | {1e3 * times[0]:.0f} | "
            f"{1e3 * times[1]:.0f} |"
        )
