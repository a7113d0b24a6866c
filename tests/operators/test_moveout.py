import numpy as np
import pytest

from seisops import VelocityFunction
from seisops import operators as ops
from tests.analytic import db, lines, noise, reflections, ricker, ser

DT = 0.004
T = DT * np.arange(400)
X = np.array([0.0, -250, 430, 430, 900, 1377])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("start", [0.0, 0.1013, -0.2])
def test_sinc_nmo_matches_the_analytic_answer(dtype, start):
    t, velocity = T + start, VelocityFunction([0, 2], [1700, 2500])
    arrival = np.hypot(0.8, X / velocity(0.8))[:, None]
    exact = ricker(np.hypot(t, X[:, None] / velocity(t)) - arrival, 35) * (t >= 0)
    assert ser(ops.NMO(t, X, velocity, dtype=dtype) @ ricker(t - arrival, 35), exact) > 45


def test_linear_nmo_is_numpy_interp_with_a_velocity_for_each_gather():
    data, x, v = noise((2, 6, 400)), np.array([X, X / 2]), np.array([1500 + 500 * T, 3000 + 0 * T])
    result = ops.NMO(T, x, v, interpolation="linear") @ data
    for g, j in np.ndindex(2, 6):
        assert np.allclose(
            result[g, j], np.interp(np.hypot(T, x[g, j] / v[g]), T, data[g, j], right=0)
        )


def test_the_stretch_mute_includes_the_velocity_gradient():
    v, x = 1500 + 1500 * T, X[:, None]
    t = np.hypot(T, x / v)
    rate = (T - x**2 * 1500 / v**3)[1:] / t[1:]
    nmo = ops.NMO(T, X, v, max_stretch=0.3)
    clear = np.abs(rate - 1 / 1.3) > 1e-3
    assert np.array_equal(nmo.live[1:][clear], ((rate >= 1 / 1.3) & (t[1:] <= T[-1]))[clear])
    assert nmo.live[0].all()
    assert not (nmo @ np.ones(nmo.dims))[~nmo.live].any()
    assert np.array_equal(ops.NMO(T, X, v).live, t <= T[-1] + 1e-12)


def test_muted_and_dead_traces_leave_the_fold():
    stack = ops.NMOStack(T, [0, 0, 0], 2000, mute=[0, 0.4, 99])
    data = np.array([np.ones(400), 3.0 * (T >= 0.4), np.full(400, 100)])
    assert np.array_equal(stack.fold, 1 + (T >= 0.4))
    assert np.allclose(stack @ data, 1 + (T >= 0.4))


def test_inverse_nmo_restores_the_gather():
    gather = reflections(T, X, [(0.9, 1950, 1)])
    args = T, X, 1500 + 500 * T
    assert ser(ops.InverseNMO(*args) @ (ops.NMO(*args) @ gather), gather) > 50
    assert np.array_equal(ops.InverseNMO(T, X, 2000).live[4, :-1], T[:-1] >= 0.45)


def test_stack_is_the_weighted_mean_of_live_samples():
    data, weights, live = noise((2, 6, 9)), 1 + np.arange(6.0), noise((2, 6, 9), 1) > 0
    live[0, :, 3] = False
    expected = np.ma.average(np.ma.array(data, mask=~live), axis=1, weights=weights).filled(0)
    assert np.allclose(ops.Stack(data.shape, live=live, weights=weights) @ data, expected)


def test_stack_after_nmo_fuses_and_agrees_with_the_two_steps():
    nmo = ops.NMO(T, X, 1800, max_stretch=0.5)
    stack, data = ops.Stack(nmo.dims, live=nmo.live), noise(nmo.dims)
    assert isinstance(stack @ nmo, ops.NMOStack)
    assert np.allclose(stack @ nmo @ data, stack @ (nmo @ data))
    assert np.allclose((stack @ nmo).H @ data[0], nmo.H @ (stack.H @ data[0]))
    assert np.allclose(ops.Stack(nmo.dims) @ nmo @ data, (nmo @ data).mean(axis=0))


@pytest.mark.parametrize("antialias", [0, 1, 2.5])
@pytest.mark.parametrize("start", [0, 0.05])
def test_classic_footprint_equals_its_dense_matrix(antialias, start):
    nt, x, dx = 60, 13 + 47.0 * np.arange(5), 47.0
    axis = start + DT * np.arange(nt)
    v = 1500 + 2000 * axis
    dense = np.zeros((nt, x.size, nt))
    for k, n in np.ndindex(nt, x.size):
        z = axis[k]
        t = np.hypot(z, x[n] / v[k])
        width = DT + antialias * (np.hypot(z, (x[n] + dx) / v[k]) - t)
        i, j = (int(np.floor((time - start) / DT + 0.5)) for time in (t, t + width))
        if k > 0 and j < nt - 1:
            dense[k, n, i:j] = np.sqrt(nt * DT / t) * (z / t) / (j - i)
    operator = ops.AntialiasedStack(axis, x, v, antialias=antialias, footprint="classic")
    assert np.allclose(operator.todense(), dense.reshape(nt, -1))


@pytest.mark.parametrize("footprint", ["boxcar", "triangle"])
def test_centred_footprints_equal_dense_matrices_on_irregular_offsets(footprint):
    t, x, dx = T[:80], np.array([200.0, -20, 80, 80]), np.array([120.0, 60, 90, 90])
    centre = np.hypot(t[:, None], x / 1600)[..., None] / DT
    width = 1 + np.hypot(t[:, None], (np.abs(x) + dx) / 1600)[..., None] / DT - centre
    distance = np.abs(np.arange(-40, 160) - centre)
    if footprint == "boxcar":
        weights = np.clip(width / 2 + 0.5 - distance, 0, 1)
    else:
        weights = np.clip(1 - distance / width, 0, None)
    live = centre <= 79
    dense = (
        weights / weights.sum(-1, keepdims=True) * live / np.maximum(live.sum(1, keepdims=True), 1)
    )
    operator = ops.AntialiasedStack(t, x, 1600, footprint=footprint)
    assert np.allclose(operator.todense(), dense[..., 40:120].reshape(80, -1))


@pytest.mark.parametrize("footprint", ["boxcar", "triangle"])
def test_antialiasing_removes_aliased_energy(footprint):
    x = 100.0 * np.arange(20)
    flat = np.tile(ricker(T - 1.2, 35), (20, 1))  # crosses the steep flanks of shallow hyperbolas
    aliased = (T > 0.4) & (T < 1.0)
    plain, smooth = (
        (ops.AntialiasedStack(T, x, 1500, antialias=a, footprint=footprint) @ flat)[aliased]
        for a in (0, 1)
    )
    assert db(smooth, plain) < -10


@pytest.mark.parametrize("footprint", ["boxcar", "triangle", "classic"])
@pytest.mark.parametrize("antialias", [0, 1])
def test_velocity_stack_rows_are_antialiased_stacks(footprint, antialias):
    data, velocities = noise((6, 400)), [1500, 2100.5, 4000]
    options = {"footprint": footprint, "antialias": antialias}
    panel = ops.VelocityStack(T, X, velocities, **options) @ data
    for row, velocity in zip(panel, velocities, strict=True):
        stack = ops.AntialiasedStack(T, X, velocity, **options)
        assert np.allclose(row * 6, stack @ data * (1 if footprint == "classic" else stack.fold))


@pytest.mark.parametrize("start", [-0.1013, 0.3])
@pytest.mark.parametrize("nt", [3, 32, 75])
@pytest.mark.parametrize("antialias", [0, 2.5, 400])  # the last is too wide for the quick kernels
def test_a_velocity_panel_and_its_derivative_hold_to_the_ends_of_the_record(start, nt, antialias):
    t, velocities = start + 0.004 * np.arange(nt), np.array([310, 1507, 3999.0])
    x, options = np.array([[0, 7, -130, 900], [45, 45, 0, 3000]]), {"antialias": antialias}
    panel, data = ops.VelocityStack(t, x, velocities, **options), noise((2, 4, nt))
    rows, rates = panel @ data, panel.jacobian("velocities", data) @ 1.0
    for k, velocity in enumerate(velocities):
        stack = ops.AntialiasedStack(t, x, velocity, normalize=False, **options)
        assert np.allclose(4 * rows[:, k], stack @ data, rtol=0, atol=1e-11)
        assert np.allclose(4 * rates[:, k], stack.jacobian("velocity", data) @ 1.0, 0, 1e-11)


def test_a_subclass_that_acts_otherwise_is_not_fused_away():
    class Doubled:
        def _apply(self, x):
            return 2 * super()._apply(x)

    data, nmo = noise((6, 400)), ops.NMO(T, X, 2000)
    expected = 2 * ops.NMOStack(T, X, 2000) @ data
    own_nmo = type("OwnNMO", (Doubled, ops.NMO), {})(T, X, 2000)
    own_stack = type("OwnStack", (Doubled, ops.Stack), {})(nmo.dims, live=nmo.live)
    assert np.allclose(ops.Stack(nmo.dims, live=own_nmo.live) @ own_nmo @ data, expected)
    assert np.allclose(own_stack @ nmo @ data, expected)


def test_linear_moveout_allows_negative_intercepts():
    x = np.array([-900.0, 1100, 1333])
    moveout = ops.LinearMoveout(T, x, 2500, start=-0.4)
    flat = moveout @ lines(T, x, [(-0.15, 2500, 1)])
    assert ser(flat, np.tile(ricker(moveout.times + 0.15), (3, 1))) > 60
    assert np.array_equal(moveout.live[0], moveout.times >= -0.36 - 1e-9)


def test_gradient_moveout_flattens_the_thesis_times():
    t, x = DT * np.arange(900), 1000.0 * np.arange(1, 11)
    times = np.array([0.335, 0.660, 0.985, 1.310, 1.620, 1.925, 2.215, 2.495, 2.770, 3.030])
    moveout = ops.GradientMoveout(t, x, 3000, 0.5, start=-0.2)
    flat = moveout @ ricker(t - times[:, None])
    assert np.abs(moveout.times[flat.argmax(axis=1)]).max() < 0.0081  # 7 ms, to the nearest sample
    exact = moveout @ ricker(t - 4 * np.arcsinh(x / 12000)[:, None])
    assert ser(exact, np.tile(ricker(moveout.times), (10, 1))) > 60


def test_a_stack_does_not_follow_later_changes_to_its_mask():
    mask = np.ones((2, 1), bool)
    stack = ops.Stack((2, 3), live=np.broadcast_to(mask, (2, 3)))
    mask[1] = False
    assert np.array_equal(stack @ np.outer([1, 3], np.ones(3)), [2, 2, 2])
