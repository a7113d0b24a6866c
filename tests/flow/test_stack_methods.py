"""Each method and option of the stack step gives what the library call would."""

import numpy as np
import pytest

import seisops
from seisops import design, flow, inversion, transforms, wavelets
from seisops import operators as ops
from seisops.cli import main
from tests.analytic import noise, reflections, ser

V, PULSE = 1900.0, wavelets.ricker(25, 0.004)


def stack(line, **options):
    return flow.Flow([flow.Stack(V, **options)]).apply(line).data


def iterative(data, iterations=3, **options):
    return transforms.iterative_stack(data, iterations, **options)


@pytest.mark.parametrize(
    ("options", "function"),
    [
        ({}, lambda d, x, **k: ops.Stack(d.shape, **k) @ d),
        ({"max_stretch": 0.1}, lambda d, x, **k: ops.Stack(d.shape, **k) @ d),
        ({"method": "median"}, lambda d, x, **k: transforms.median_stack(d, **k)),
        ({"method": "iterative"}, lambda d, x, **k: iterative(d, **k)),
        ({"method": "iterative", "iterations": 5}, lambda d, x, **k: iterative(d, 5, **k)),
        ({"method": "iterative", "divisor": 6}, lambda d, x, **k: iterative(d, divisor=6, **k)),
        ({"method": "equalized"}, lambda d, x, **k: iterative(transforms.equalize(d, **k), **k)),
        ({"method": "single-trace"}, lambda d, x, **k: iterative(d, output="near", offsets=x, **k)),
        ({"method": "optimum"}, lambda d, x, **k: design.optimum_stack(d, **k) @ d),
        ({"method": "spectral"}, lambda d, x, **k: design.spectral_stack(d, 0.004, **k) @ d),
        ({"method": "diversity"}, lambda d, x, **k: design.diversity_stack(d, 0.004, **k) @ d),
        ({"method": "similarity"}, lambda d, x, **k: design.similarity_stack(d, 0.004, **k) @ d),
    ],
)
def test_the_methods_that_combine_corrected_traces(line, options, function):
    cdp, limit = line.headers["cdp"], options.get("max_stretch", 0.5)
    nmo = ops.NMO(line.t, line.offsets, V, groups=cdp, max_stretch=limit, dtype="f4")
    expected = function(nmo @ line, line.offsets, live=nmo.live, groups=cdp)
    assert ser(stack(line, **options), expected) > 70


@pytest.mark.parametrize("options", [{}, {"footprint": "triangle"}, {"antialias": 3}])
def test_the_antialiased_method(line, options):
    geometry = {"groups": line.headers["cdp"], "max_stretch": 0.5}
    expected = ops.AntialiasedStack(line.t, line.offsets, V, **geometry, **options) @ line
    assert ser(stack(line, method="antialiased", **options), expected) > 70


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"wavelet": PULSE},
        {"wavelet": PULSE, "iterations": 1},
        {"wavelet": PULSE, "damping": 0.5},
    ],
)
def test_the_least_squares_method(line, options):
    gather = line[line.headers["cdp"] == 118]
    settings = {"robust": True, "iterations": 8, "damping": 0.03, **options}
    expected = inversion.least_squares_stack(gather, velocity=V, **settings).stack
    assert ser(stack(gather, method="least-squares", **options)[0], expected) > 50


def test_the_joint_stack_of_a_long_line_has_no_seams():
    t, offsets, cdp = 0.004 * np.arange(100), np.tile([50.0, 200, 350], 90), np.arange(270) // 3
    data = reflections(t, offsets, [(0.25, V, 1)]) + 0.2 * noise((270, 100))
    line = seisops.Traces(data.astype("f4"), t, {"cdp": cdp + 1, "offset": offsets})
    options = {"wavelet": PULSE, "smoothing": 3, "iterations": 20}
    whole = inversion.least_squares_stack(
        line, velocity=V, groups=cdp, robust=True, damping=0.03, **options
    )
    joint = stack(line, method="least-squares", **options)
    assert ser(joint[58:70], whole.stack[58:70]) > 35
    assert ser(stack(line, method="least-squares", wavelet=PULSE), whole.stack) < 15


def test_the_command_estimates_one_wavelet_and_saves_it(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.su", line[np.abs(line.headers["cdp"] - 118) < 2])
    words = ["--velocity", "1900", "--method", "least-squares", "--smoothing", "1"]
    main(["stack", "in.su", "a.su", *words])
    main(["stack", "in.su", "b.su", *words, "--wavelet", "a.wavelet.txt"])
    assert ser(seisops.read("a.su").data, seisops.read("b.su").data) > 50
