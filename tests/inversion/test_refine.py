"""`refine` on gathers in closed form, whose events lie between samples."""

from functools import partial

import numpy as np
import pytest

from seisops import SeisopsWarning, Traces, VelocityFunction, inversion, wavelets
from seisops import operators as ops
from tests.analytic import noise, noisy, reflections, ricker, ser

DT = 0.004
T, X = DT * np.arange(300), 60.0 * np.arange(1, 21)
V, TIMES = VelocityFunction([0, 1.2], [1600, 2500]), np.array([0.301, 0.47, 0.655, 0.81, 0.97])
EVENTS = list(zip(TIMES, V(TIMES), [1, -0.8, 0.7, 0.9, -1], strict=True))
GATHER = noisy(reflections(T, X, EVENTS), 0.3)
GHOSTED = noisy(reflections(T, X, EVENTS, lambda t: ricker(t) - ricker(t - 0.0133)), 0.3)
PULSE = ops.Convolve(GATHER.shape, wavelets.ricker(25, DT))


def chain(scale=1.0):
    return PULSE @ ops.NMOStack(T, X, scale * V(T), normalize=False).H


def error(found):
    return np.abs(np.interp(TIMES, T, found.parameters["velocity"]) / V(TIMES) - 1).max()


def test_velocities_from_three_percent_out_at_any_scale_of_the_data():
    data = 1e-9 * GATHER
    found = inversion.refine(chain(1.03 + 0.01 * np.sin(5 * T)), data, "velocity")
    assert found.converged
    assert error(found) < 0.003
    assert ser(found.operator @ found.model + found.residual, data) > 100
    assert found.history[-1] < 0.3 < found.history[0]


def test_a_ghost_and_velocities_together():
    start = ops.Ghost(GATHER.shape, DT, 0.011) @ chain(0.98)
    found = inversion.refine(start, GHOSTED, ["delay", "velocity"], knots={"velocity": 6})
    assert found.parameters["delay"] == pytest.approx(0.0133, abs=0.1 * DT)
    assert error(found) < 0.003


def test_statics_each_free_or_on_a_basis():
    pairs = np.repeat(np.eye(10), 2, axis=0)
    statics = pairs @ (0.003 * noise(10, 3))
    data = noisy(reflections(T - statics[:, None], X, EVENTS), 0.3)
    start = ops.Shift(data.shape, DT, np.zeros(20)) @ chain()
    for basis in (None, pairs):
        delays = inversion.refine(start, data, "delay", basis=basis).parameters["delay"]
        assert np.std(delays - statics) < 0.0002
        assert np.array_equal(delays[::2], delays[1::2]) == (basis is not None)


def test_a_known_model_and_exact_data():
    model = noise((3, 300))
    data = ops.Gain(model.shape, T, power=1.5, rate=0.3) @ model
    start = ops.Gain(model.shape, T, power=1.2)
    found = inversion.refine(start, data, ["power", "rate"], model=model)
    assert found.converged
    assert list(found.parameters.values()) == pytest.approx([1.5, 0.3], abs=1e-3)


def test_damping_shrinks_the_model():
    light, heavy = (
        inversion.refine(chain(), GATHER, "velocity", knots=1, damping=damping, tolerance=1e-3)
        for damping in (0.02, 0.5)
    )
    assert np.linalg.norm(heavy.model) < 0.9 * np.linalg.norm(light.model)
    assert np.ptp(light.parameters["velocity"] / V(T)) < 1e-9  # one knot moves it as a whole


def test_bounds_hold_and_are_reported():
    found = inversion.refine(chain(1.03), GATHER, "velocity", bounds=(1.01 * V(T), None), knots=4)
    assert found.stopped_by == "bounds"
    assert np.allclose(found.parameters["velocity"][75:240], 1.01 * V(T[75:240]), rtol=0.002)


def test_an_upper_bound_the_tolerance_and_the_reweightings_each_end_the_search():
    start, data = ops.Shift(300, DT, -0.008), noisy(ricker(T - 0.5), 0.1)
    run = partial(inversion.refine, start, data, "delay", model=ricker(T - 0.5))
    held = run(bounds=(None, -0.002))
    assert (held.stopped_by, held.parameters["delay"]) == ("bounds", pytest.approx(-0.002))
    assert run(tolerance=0.1).history.size < run().history.size
    with pytest.warns(SeisopsWarning, match="more iterations"):
        assert run(robust=True, iterations=1).history.size == 1 + 3


def test_dead_traces_weights_and_bursts_do_not_steer_it():
    junk = np.arange(20) % 7 == 3
    data = GATHER + 30 * junk[:, None] * reflections(T, 1.1 * X, EVENTS)
    flagged = Traces(data, T, {"trid": 1 + junk})
    options = {"knots": 1, "tolerance": 1e-4}
    assert error(inversion.refine(chain(1.02), flagged, "velocity", **options)) < 0.003
    assert error(inversion.refine(chain(1.02), data, "velocity", weights=~junk, **options)) < 0.003
    assert error(inversion.refine(chain(1.02), data, "velocity", live=~junk, **options)) < 0.003
    bursts = GATHER + 200 * (noise(GATHER.shape, 5) > 2.8)
    assert error(inversion.refine(chain(1.02), bursts, "velocity", robust=True, **options)) < 0.003


def test_it_says_when_it_has_failed():
    with pytest.warns(SeisopsWarning, match="more iterations"):
        found = inversion.refine(chain(1.03), GATHER, "velocity", iterations=1)
    assert (found.converged, found.stopped_by) == (False, "iterations")
    pulse = ricker(T - 0.5)
    with pytest.warns(SeisopsWarning, match="local minimum"):
        found = inversion.refine(ops.Shift(300, DT, 0.035), pulse, "delay", model=pulse)
    assert (found.converged, found.stopped_by) == (False, "local minimum")


def test_it_says_when_single_traces_have_skipped_a_cycle():
    start = ops.Shift(GATHER.shape, DT, 0.035 * (np.arange(20) == 7)) @ chain()
    with pytest.warns(SeisopsWarning, match="local minimum"):
        assert not inversion.refine(start, GATHER, "delay", tolerance=1e-4).converged


def test_it_does_not_vouch_for_values_that_the_data_do_not_bear_out():
    silent = ops.Ghost(GATHER.shape, DT, 0.0133, 0.1) @ chain()
    limits = {"delay": (0.013, 0.014), "reflection": (0, 1)}
    for start, data, names, options in (
        (chain(), noise(GATHER.shape, 7), "velocity", {"knots": 3}),
        (silent, GHOSTED, ["delay", "reflection"], {"bounds": limits}),
    ):
        with pytest.warns(SeisopsWarning, match="do not bear out"):
            found = inversion.refine(start, data, names, tolerance=1e-4, **options)
        assert (found.converged, found.stopped_by) == (False, "no fit")


def test_a_known_model_is_not_found_in_noise():
    start, faint = ops.Shift(200, DT, 0.002), 0.1 * ricker(T[:200] - 0.4)
    with pytest.warns(SeisopsWarning) as caught:
        found = inversion.refine(start, noise(200, 4), "delay", model=faint)
        inversion.refine(start, noise(200, 3), "delay", model=faint / 10)
    assert found.stopped_by == "no fit"
    # The delays that the scan tries are longer than the trace, but they are not the user's.
    assert all("do not bear out" in str(warning.message) for warning in caught)


def test_a_wrong_derivative_stalls():
    class Backward(ops.Shift):
        def _derivative_delay(self):
            return -1 * self._slopes()

    pulse = ricker(T - 0.5)
    with pytest.warns(SeisopsWarning, match="gradient_test"):
        found = inversion.refine(Backward(300, DT, 0.003), pulse, "delay", model=pulse)
    assert found.stopped_by == "stalled"


@pytest.mark.parametrize(
    ("data", "names", "options", "message"),
    [
        (GATHER.T, "velocity", {}, "operator's shape"),
        (0 * GATHER, "velocity", {}, "not zero"),
        (GATHER, "speed", {}, "no parameter 'speed'"),
        (GATHER, ["velocity", "NMOStack.velocity"], {}, "each once"),
        (GATHER, "velocity", {"bounds": (2000, 3000)}, "start within"),
        (GATHER, ["velocity", "wavelet"], {"knots": 5}, "dict by name"),
        (GATHER, "velocity", {"knots": (3, 3)}, "too few axes"),
        (GATHER, "velocity", {"basis": np.eye(3)}, "300 values"),
        (GATHER, "velocity", {"model": np.zeros(300)}, "say nothing"),
    ],
)
def test_refusals(data, names, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        inversion.refine(chain(), data, names, **options)
