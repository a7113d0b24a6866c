"""Values in the wrong unit, and algebra that users expect to work."""

import numpy as np
import pylops
import pytest

from seisops import SeisopsWarning, Traces, design, inversion, modelling, transforms, wavelets
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import noise

# The sample interval, the trace spacing and a velocity.
SCALES = {"rock": (0.004, 50, 2000), "soil": (0.0005, 0.5, 90), "tank": (1e-7, 0.002, 1480)}
DIMS = (12, 500)
BY_VELOCITY = [
    ops.NMO,
    ops.NMOStack,
    ops.AntialiasedStack,
    ops.AVO,
    ops.LinearMoveout,
    ops.TimeMigration,
    lambda t, x, v: ops.VelocityStack(t, x, [v, 1.2 * v]),
    lambda t, x, v: ops.AngleGhost(DIMS, t[1], x[0], x[0] / 4, velocity=v),
    lambda t, x, v: transforms.coherency_scan(noise(DIMS), t, x, [v, 1.2 * v], window=9 * t[1]),
]
BY_TIME = [
    lambda t, time: ops.Shift(DIMS, t[1], time * noise(12)),
    lambda t, time: ops.Ghost(DIMS, t[1], time),
    lambda t, time: ops.Reverberation(DIMS, t[1], 20 * time, 0.3),
    lambda t, time: ops.Mute(DIMS, t, before=20 * time),
    lambda t, time: ops.NMO(t, np.zeros(12), 2000, mute=20 * time),
    lambda t, time: inversion.deghost(noise(500), t[1], time, iterations=1),
    lambda t, time: transforms.agc(noise(DIMS), t[1], 10 * time),
    lambda t, time: design.fx_prediction(noise(DIMS), t[1], time_window=10 * time),
    lambda t, time: design.diversity_stack(noise(DIMS), t[1], window=3 * time),
    lambda t, time: design.similarity_stack(noise(DIMS), t[1], window=3 * time),
    lambda t, time: design.spiking_deconvolution(
        noise(DIMS), t[1], length=t[9], window=(0, 90 * time)
    ),
]


@pytest.mark.parametrize("scale", SCALES)
def test_a_slip_of_a_thousand_warns_at_any_scale_and_the_right_value_does_not(scale):
    dt, dx, velocity = SCALES[scale]
    t, x = dt * np.arange(500), dx * np.arange(1.0, 13)
    for build in BY_VELOCITY:
        build(t, x, velocity)
        build(t, x / 1000, velocity / 1000)  # kilometres throughout are no slip
        with pytest.warns(SeisopsWarning, match="km/s"):
            build(t, x, velocity / 1000)
    for build in BY_TIME:
        build(t, 3 * dt)
        with pytest.warns(SeisopsWarning, match="milliseconds"):
            build(t, 3000 * dt)


T, X = 0.004 * np.arange(500), 50.0 * np.arange(12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.NMO(1000 * T, X, 2000), "t is in seconds"),
        (lambda: ops.Ghost(DIMS, 4, 0.012), "dt is in seconds"),
        (lambda: ops.NMO(T, X, 2000, max_stretch=30), "give 0.3"),
        (lambda: ops.TimeWindow(DIMS, T, stop=800), "milliseconds"),
        (
            lambda: modelling.event_gather(T, X, [(800, 2000, 1)], wavelets.ricker(25, 0.004)),
            "mill",
        ),
        (lambda: ops.Convolve(DIMS, wavelets.ricker(25, 0.002)) @ ops.NMO(T, X, 2000).H, "0.002"),
        (lambda: 2 * ops.Ghost(500, 0.002, 0.01) @ (ops.Stack(DIMS) @ ops.NMO(T, X, 2e3)), "0.004"),
        (lambda: ops.Ghost(DIMS, 0.002, 0.01) + ops.Gain(DIMS, T), "sample interval"),
        (lambda: ops.Attenuation(DIMS, T / 2, 50) @ ops.Gain(DIMS, T), "sample interval"),
        (lambda: ops.Attenuation(DIMS, T / 2, 50).compensation() @ ops.Gain(DIMS, T), "interval"),
        (lambda: design.fx_prediction(noise(DIMS), 0.002) @ ops.Gain(DIMS, T), "sample interval"),
        (lambda: modelling.event_gather(T, X, [(0.8, 2, 1)], wavelets.ricker(25, 0.004)), "km/s"),
        (lambda: ops.Radon(T / 2, X, [0.1]).H @ Traces(noise(DIMS), T), "for the traces"),
        (lambda: ops.Shift(DIMS, 0.002, 0.01) @ Traces(noise(DIMS), T), "for the traces"),
    ],
)
def test_other_slips(call, message):
    with pytest.warns(SeisopsWarning, match=message):
        call()


def test_depths_and_a_window_as_long_as_the_traces_raise_no_alarm():
    z = 5.0 * np.arange(500)
    chain = ops.Mute(DIMS, z, before=300, taper=50) @ ops.Shift(DIMS, 5, 12) @ ops.Gain(DIMS, z)
    assert transforms.agc(chain @ noise(DIMS), 5, 400).any()
    assert transforms.agc(noise(DIMS), 0.004, 4).any()


def test_a_chain_may_change_its_interval():
    finer = ops.Resample(DIMS, T, 0.002)
    chain = ops.Ghost(finer.dimsd, 0.002, 0.01) @ finer @ ops.NMO(T, X, 2000)
    dot_test(chain.H @ chain)


@pytest.mark.parametrize("factor", [1j, np.complex64(1j), np.complex128(1j)])
def test_a_complex_multiple_keeps_single_precision(factor):
    ghost, x = ops.Ghost(40, 0.004, 0.01, dtype="float32"), noise(40).astype("f4")
    assert ((factor * ghost) @ x).dtype == np.complex64
    assert np.array_equal((factor * ghost) @ x, 1j * (ghost @ x))
    dot_test(factor * ghost)


def test_sum_and_chains_of_mixed_precision():
    single, double = (ops.Ghost(40, 0.004, 0.01, dtype=kind) for kind in ("float32", "float64"))
    assert np.allclose(sum([double, double]).todense(), 2 * double.todense())
    with pytest.raises(TypeError):
        1 + double
    theirs = pylops.FirstDerivative(40)
    for chain in (single @ double, (double @ single.H).H, double + single, theirs @ single):
        dot_test(chain)


@pytest.mark.parametrize("footprint", ["boxcar", "triangle"])
def test_the_antialiased_sum_models_equal_reflectors_equally(footprint):
    x, spikes = 100.0 * np.arange(20), 1.0 * np.isin(np.arange(500), [100, 400])
    stack = ops.AntialiasedStack(T, x, 2000, footprint=footprint, max_stretch=0.5, normalize=False)
    assert stack.fold[100] < stack.fold[400]
    nearest = (stack.H @ spikes)[0]
    assert [nearest[:250].sum(), nearest[250:].sum()] == pytest.approx([1, 1])
