"""Every parameter of a step changes its result as it changes the library call behind it.

Steps with wiring tests of their own, beside their other tests, are not repeated here.
"""

import numpy as np
import pytest

from seisops import VelocityFunction, design, flow, inversion, transforms, wavelets
from seisops import operators as ops
from seisops._core.parameters import declarations
from tests.analytic import ser

DT, T = 0.004, 0.004 * np.arange(300)
SIGNATURE = wavelets.damped_sine(30, 2000, DT)


def nmo(g, velocity, max_stretch=0.5, inverse=False):
    kind = ops.InverseNMO if inverse else ops.NMO
    return kind(T, g.offsets, velocity, max_stretch=max_stretch) @ g.data


def mute(g, time=0.0, velocity=np.inf, taper=0.02, side="top", picks=None, until=None):
    def keep(**edge):
        return ops.Mute(g.data.shape, T, taper=taper, **edge) @ g.data

    edge = (
        time + g.offsets / velocity if picks is None else np.interp(g.offsets, *np.transpose(picks))
    )
    if until is not None:
        return keep(after=edge) + keep(before=until[0][1])
    return keep(before=edge) if side == "top" else keep(after=edge)


def decon(g, gap=DT, window=(0, T[-1]), window_velocity=np.inf, wavelet=None, **options):
    options["window"] = (window[0] + g.offsets / window_velocity, window[1])
    if wavelet is not None:
        return design.wavelet_processing(g.data, DT, wavelet, **options) @ g.data
    return design.gapped_deconvolution(g.data, DT, gap=gap, **options) @ g.data


def fk(g, half_plane=None, polygon=None, reject_below=None, pass_above=None, **options):
    grid = (g.data.shape, DT, 50)
    if half_plane is not None:
        return design.half_plane_filter(*grid, side=half_plane, **options) @ g.data
    if polygon is not None:
        return design.polygon_filter(*grid, vertices=polygon, **options) @ g.data
    fan = {"reject_below": reject_below, "pass_above": pass_above or 1.5 * reject_below}
    return design.fan_filter(*grid, **fan, **options) @ g.data


def interpolate(g, method="fx", **options):
    if method == "fk":
        return inversion.fk_interpolation(g.data, **options).model
    return inversion.fx_interpolation(g.data, DT, **options).model


def deghost(g, delay=None, depth=None, reflection=-1.0, **options):
    return inversion.deghost(g.data, DT, delay or depth / 750, reflection, **options).model


def sparse(g, wavelet, **options):
    peaks = np.abs(g.data).max(axis=1, keepdims=True).clip(1e-30)
    return peaks * inversion.sparse_deconvolution(g.data / peaks, wavelet, **options).model


# step -> the library call, the options to start from, and another value for each parameter.
# A dictionary in place of a value also changes the start.
WIRES = {
    flow.Gain: (
        lambda g, **o: ops.Gain(g.data.shape, T, **o) @ g.data,
        {},
        {"power": 2, "rate": 0.7},
    ),
    flow.Bandpass: (
        lambda g, corners: ops.Bandpass(g.data.shape, DT, corners) @ g.data,
        {"corners": (5, 10, 60, 80)},
        {"corners": (15, 20, 30, 40)},
    ),
    flow.AGC: (lambda g, window=0.5: transforms.agc(g.data, DT, window), {}, {"window": 0.1}),
    flow.Notch: (
        lambda g, **o: ops.Notch(g.data.shape, DT, **o) @ g.data,
        {"frequencies": 30},
        {"frequencies": [20, 40], "width": 5},
    ),
    flow.Mute: (
        mute,
        {"time": 0.45},
        {
            "time": 0.6,
            "velocity": 3000,
            "taper": 0.2,
            "side": "bottom",
            "picks": {"time": 0, "picks": [(0, 0.4), (800, 0.9)]},
            "until": [(0, 0.7)],
        },
    ),
    flow.Decon: (
        decon,
        {},
        {
            "length": 0.04,
            "gap": 0.02,
            "prewhitening": 0.1,
            "per": "gather",
            "window": (0.7, 1.1),
            "window_velocity": 1500,
            "wavelet": SIGNATURE,
            "compensator_prewhitening": {"wavelet": SIGNATURE, "compensator_prewhitening": 0.3},
        },
    ),
    flow.FK: (
        fk,
        {"reject_below": 3000},
        {
            "reject_below": 6000,
            "pass_above": 20000,
            "side": "negative",
            "reject": True,
            "half_plane": {"reject_below": None, "half_plane": "negative"},
            "polygon": {"reject_below": None, "polygon": [(0, 0), (100, 0.004), (100, -0.004)]},
        },
    ),
    flow.FXDecon: (
        lambda g, **o: transforms.fx_decon(g.data, DT, **o)[0],
        {"band": (5, 40)},
        {
            "order": 1,
            "time_window": 0.6,
            "trace_window": 12,
            "band": (30, 90),
            "outside": "reject",
            "prewhitening": 0.5,
            "formulation": "gulunay",
        },
    ),
    flow.NMO: (
        nmo,
        {"velocity": 1800},
        {
            "velocity": VelocityFunction([0.5, 0.9], [1800, 2200]),
            "max_stretch": 0.1,
            "inverse": True,
        },
    ),
    flow.Interpolate: (interpolate, {}, {"method": "fk", "iterations": 1}),
    flow.Deghost: (
        deghost,
        {"delay": 0.01},
        {
            "delay": 0.02,
            "depth": {"delay": None, "depth": 12},
            "reflection": -0.5,
            "damping": 0.5,
            "iterations": 1,
        },
    ),
    flow.Dereverberate: (
        lambda g, **o: inversion.dereverberate(g.data, DT, **o).model,
        {"period": 0.1, "reflection": 0.3},
        {"period": 0.16, "reflection": 0.6, "order": 2, "damping": 0.5, "iterations": 1},
    ),
    flow.SparseDecon: (
        sparse,
        {"wavelet": SIGNATURE},
        {"wavelet": wavelets.ricker(25, DT), "sparsity": 0.4, "iterations": 2},
    ),
}
TESTED_ELSEWHERE = {"by", "insert", "subdivide"}


@pytest.mark.parametrize("kind", WIRES, ids=lambda kind: kind.name)
def test_the_table_has_every_parameter(kind):
    assert set(WIRES[kind][2]) == set(declarations(kind)) - TESTED_ELSEWHERE


@pytest.mark.parametrize(
    ("kind", "name"),
    [(kind, name) for kind, (_, _, values) in WIRES.items() for name in values],
    ids=lambda item: getattr(item, "name", item),
)
def test_a_parameter_reaches_the_library(line, kind, name):
    library, start, values = WIRES[kind]
    gather = line[:16].replace(line.data[:16] * (np.arange(16) != 7)[:, None], cdp=1)
    changes = values[name] if isinstance(values[name], dict) else {name: values[name]}
    if name.startswith("compensator"):
        start = {"wavelet": SIGNATURE}
    options = {**start, **changes}
    result = flow.Flow([kind(**options)]).apply(gather).data
    recorded = slice(None) if kind is flow.Interpolate else np.arange(16) != 7
    expected, unchanged = (library(gather, **o)[recorded] for o in (options, start))
    assert ser(result[recorded], expected) > 65
    assert ser(unchanged, expected) < 45
