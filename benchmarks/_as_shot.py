"""Races on a line as it is shot: ragged fold, and every CMP with offsets of its own."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import seisops
from benchmarks import _peers as peers
from benchmarks._line import DEEP, DT, F4, VELOCITIES, T, field, write_copies
from benchmarks._race import QUICK, SEISOPS, Race, race, wanted
from seisops import design, transforms
from seisops import operators as ops

CORNERS = (4, 8, 70, 90)
CHAIN = f"""version = 2
steps = [
    {{ step = "gain", power = 2 }},
    {{ step = "decon", length = 0.16 }},
    {{ step = "bandpass", corners = {list(CORNERS)} }},
    {{ step = "agc", window = 0.5 }},
    {{ step = "stack", velocity = "picks.par" }},
]
"""
_FILTER = f"sufilter f={','.join(map(str, CORNERS))}"


def _gathers(line: seisops.Traces) -> peers.Gathers:
    return [(gather.data, gather.offsets) for _, gather in line.gathers()]


def _sorted(line: seisops.Traces) -> seisops.Traces:
    return line[np.argsort(line.headers["cdp"], kind="stable")]


def _nmo_stack(folder: Path, cmps: int) -> str:
    """Write the picks for so many CMPs, and give Seismic Unix's programs for them."""
    seisops.write_velocities(folder / "picks.par", field(cmps))
    return f"sunmo par={folder / 'picks.par'} smute=1.5 lmute=1 sscale=0 {{}} | sustack"


def in_memory(line: seisops.Traces, folder: Path) -> Iterator[Race]:
    """Library calls on traces in shot order. The peers get theirs sorted beforehand."""
    cdp, data, gathers = line.headers["cdp"], line.data, _gathers(line)
    picks, cmps = field(cdp.max()), write_copies(folder / "cmps.su", _sorted(line), 1)
    yield from race(
        "Sinc NMO, stretch mute and stack",
        lambda: ops.NMOStack(T, line.offsets, picks, groups=cdp, max_stretch=0.5, **F4) @ data,
        folder,
        _nmo_stack(folder, cdp.max()).format(f"< {cmps}"),
        lambda: peers.nmo_stack(gathers, picks(np.unique(cdp), T)),
        20,
        DEEP,
    )
    middle = np.unique(cdp)[len(gathers) // 2 :][: 2 if QUICK else 50]
    few = _sorted(line[np.isin(cdp, middle)])
    each, scan = _gathers(few), partial(transforms.coherency_scan, velocities=VELOCITIES)
    suvelan = "suvelan nv=100 fv=1400 dv=30 dtratio=1 nsmooth=11 smute=1e3"
    for work, ours in {
        f"Semblance, 100 velocities, {middle.size} CMPs": lambda: (
            scan(few.data, T, few.offsets, groups=few.headers["cdp"]).values
        ),
        "The same, one gather to a call": lambda: np.array([scan(d, T, x).values for d, x in each]),
    }.items():
        command = f"{suvelan} < {write_copies(folder / 'few.su', few, 1)}"
        yield from race(
            work, ours, folder, command, lambda: peers.semblance(each, VELOCITIES), 20, DEEP
        )
    shots = write_copies(folder / "shots.su", line, 1)
    yield from race(
        "Band-pass",
        lambda: ops.Bandpass(data.shape, DT, CORNERS, **F4) @ data,
        folder,
        f"{_FILTER} < {shots}",
        lambda: peers.bandpass(data, CORNERS),
        30,
        DEEP,
    )
    yield from race(
        "Spiking deconvolution, 160 ms",
        lambda: design.spiking_deconvolution(data, DT, length=0.16) @ data,
        folder,
        f"supef maxlag=0.16 pnoise=0.001 < {shots}",
        lambda: peers.spiking(data),
        40,
    )
    yield from race(
        "Iterative stack, 5 iterations",
        lambda: transforms.iterative_stack(data, 5, groups=cdp),
        folder,
        "",
        lambda: np.vstack([peers.iterative_stack(d[None], 5) for d, _ in gathers]),
        100,
    )
    yield from race(
        "Median stack",
        lambda: transforms.median_stack(data, groups=cdp),
        folder,
        "",
        lambda: np.array([np.median(d, axis=0) for d, _ in gathers]),
        100,
    )


def whole_processes(line: seisops.Traces, folder: Path) -> Iterator[Race]:
    """Commands, from the start of the interpreter to the last byte written."""
    big, out, cmps = folder / "big.su", folder / "out.su", int(line.headers["cdp"].max())
    (folder / "chain.toml").write_text(CHAIN)
    stack = f"stack {big} {out} --velocity {folder / 'picks.par'}"
    chain = f"run {folder / 'chain.toml'} {big} {out}"
    # Sorting first lets Seismic Unix run as one pipeline, which is its quickest way.
    sort = f"susort cdp < {big} |"
    conditioning = f"sugain tpow=2 | supef maxlag=0.16 | {_FILTER} | sugain agc=1 wagc=0.5 |"
    for title, size, words, before in (
        (
            "Shots to stack: gain, decon, band-pass, AGC, sort, NMO, stack",
            0.5,
            chain,
            f"{sort} {conditioning}",
        ),
        *([] if QUICK else [("The same", 1.9, chain, f"{sort} {conditioning}")]),
        ("`seisops stack` of CMPs", 1.9, stack, ""),
        ("`seisops stack` of shots", 1.9, stack, sort),
    ):
        if not wanted(title):
            continue
        copies = 1 if QUICK else int(np.ceil(size * 1e9 / (1.04 * line.data.nbytes) - 0.2))
        write_copies(big, line if before else _sorted(line), copies)
        su = before + _nmo_stack(folder, cmps * copies).format("" if before else f"< {big}")
        command = partial(peers.shell, f"{SEISOPS} {words}")
        command()

        def baseline(conditioned: bool = words == chain, count: int = cmps * copies) -> np.ndarray:
            whole = seisops.read(big)
            if conditioned:
                data = peers.bandpass(peers.spiking(whole.data * T**2), CORNERS)
                whole = whole.replace(peers.agc(data, 0.5))
            return peers.nmo_stack(
                _gathers(whole), field(count)(np.unique(whole.headers["cdp"]), T)
            )

        work = f"{title}, {big.stat().st_size / 1e9:.1f} GB"
        for result in race(work, lambda: seisops.read(out).data, folder, su, baseline, 15, DEEP):
            result.ours = command
            result.peer_name = "Seismic Unix pipeline" if peers.HAVE_SU else result.peer_name
            yield result
