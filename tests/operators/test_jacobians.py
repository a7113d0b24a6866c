"""Parameters, their replacement, and Jacobians against differences and closed forms."""

import pickle

import numpy as np
import pylops
import pytest
from scipy.optimize import minimize

from seisops import VelocityField, VelocityFunction, Wavelet, wavelets
from seisops import operators as ops
from seisops.testing import dot_test, gradient_test
from tests.analytic import noise, reflections, ricker, ser

DT = 0.004
T = 0.02 + DT * np.arange(70)
X = np.array([-130.0, 0, 45, 45, 310, 90])
DIMS, CMPS = (2, 6, 70), [4, 2, 2, 4, 7, 4]
BATCH_X, V = np.array([X, 1.3 * X]), 1503 + 1500 * T
BATCH_V, EACH = np.array([V, 2207 - 900 * T]), np.linspace(0.3, 1.0, 12).reshape(2, 6)
FIELD = VelocityField({1: VelocityFunction([0, 1], [1511, 2500]), 9: VelocityFunction(0, 1913)})
PLACES = 10.0 * np.arange(12)


def case(kind, *args, **options):
    return lambda dtype="float64": kind(*args, **options, dtype=dtype)


def fused(dtype="float64"):
    nmo = ops.NMO(T, X, V, max_stretch=0.5, dtype=dtype)
    return ops.Stack(nmo.dims, live=nmo.live, groups=CMPS, dtype=dtype) @ nmo


CASES = {
    **{
        f"{kind.__name__}-{label}": case(kind, T, *args, **options)
        for kind in (ops.NMO, ops.InverseNMO, ops.NMOStack, ops.AntialiasedStack)
        for label, args, options in (
            ("number", (X, 1811), {}),
            ("muted", (X, V), {"max_stretch": 0.4, "mute": 0.1 * EACH[0], "live": X != 90}),
            ("batch", (BATCH_X, BATCH_V), {}),
            ("shared", (BATCH_X, V), {}),
            ("crossed", (BATCH_X[:, None], BATCH_V[:, :1]), {}),
            ("field", (X, FIELD), {"groups": CMPS}),
            ("by-trace", (X, V * (1 + EACH[0, :, None])), {"groups": CMPS}),
        )
    },
    "NMO-linear": case(ops.NMO, T, X, V, interpolation="linear"),
    "InverseNMO-linear": case(ops.InverseNMO, T, X, V, interpolation="linear"),
    "NMOStack-sum": case(ops.NMOStack, T, X, V, normalize=False),
    "NMOStack-fused": fused,
    "AntialiasedStack-sum": case(ops.AntialiasedStack, T, X, V, normalize=False, antialias=3),
    "AntialiasedStack-triangle": case(ops.AntialiasedStack, T, X, V, footprint="triangle"),
    "VelocityStack": case(ops.VelocityStack, T, BATCH_X, [1411, 2003, 3001]),
    "VelocityStack-wide": case(ops.VelocityStack, T, X, [1411, 2003], antialias=9),
    "VelocityStack-triangle": case(ops.VelocityStack, T, X, [1411, 2003], footprint="triangle"),
    "Stack": case(ops.Stack, DIMS, weights=EACH, live=noise(DIMS) > -0.5),
    "Stack-sum": case(ops.Stack, DIMS[1:], weights=noise(DIMS[1:]), groups=CMPS, normalize=False),
    "Stack-by-trace": case(ops.Stack, DIMS[1:], weights=EACH[0], groups=CMPS, live=X != 45),
    "Stack-by-sample": case(ops.Stack, DIMS, weights=1 + noise(DIMS) ** 2),
    "Stack-by-time": case(ops.Stack, DIMS, weights=T, normalize=False),
    "Shift": case(ops.Shift, DIMS, DT, 0.07 * EACH - 0.04),
    "Shift-zero": case(ops.Shift, DIMS, DT, np.zeros(6)),
    "LinearMoveout": case(ops.LinearMoveout, T, BATCH_X, [2011, 3001], start=-0.1),
    "GradientMoveout": case(ops.GradientMoveout, T, X, 2011, 0.8),
    "Ghost": case(ops.Ghost, DIMS, DT, 0.0093),
    "Ghost-each": case(ops.Ghost.from_depth, DIMS, DT, 10 * EACH, -EACH[0]),
    "Ghost-at-its-limit": case(ops.Ghost, DIMS, DT, 0.0, -0.5),
    "AngleGhost": case(ops.AngleGhost, DIMS, DT, 10, 7.3, -0.9),
    "Reverberation": case(ops.Reverberation, DIMS, DT, 0.0531, 0.6),
    "Reverberation-each": case(ops.Reverberation, DIMS, DT, 0.041 * EACH, 0.5 * EACH, order=2),
    "Convolve": case(ops.Convolve, DIMS, wavelets.ricker(30, DT)),
    "Convolve-fractional": case(ops.Convolve, DIMS, Wavelet([1, -2, 0.5], DT, 0.0413)),
    "Convolve-long": case(ops.Convolve, 20, Wavelet(noise(90), DT, -0.2)),
    "Gain": case(ops.Gain, DIMS, T - 0.02, power=2, rate=0.5, scale=EACH),
    "TimeMigration": case(ops.TimeMigration, T, PLACES, V),
    "TimeMigration-gathers": case(
        ops.TimeMigration,
        T,
        PLACES,
        V * (1 + PLACES[:, None] / 900),
        sources=np.repeat(PLACES, 3) - np.tile([10, 40, 70], 12),
        receivers=np.repeat(PLACES, 3) + np.tile([10, 40, 70], 12),
        offset_bins=[0, 50, 200],
        max_stretch=None,
    ),
}


@pytest.mark.parametrize("label", CASES)
def test_each_jacobian_and_that_of_the_adjoint(label):
    operator, single = CASES[label](), CASES[label]("float32")
    assert operator.parameters
    for name, value in operator.parameters.items():
        for whole, rough in ((operator, single), (operator.H, single.H)):
            gradient_test(whole, name, tolerance=2e-3)
            x, change = noise(whole.dims), noise(value.shape or 1, 1)
            jacobian = pickle.loads(pickle.dumps(rough.jacobian(name, x)))
            dot_test(jacobian)
            assert ser(jacobian @ change, whole.jacobian(name, x) @ change) > 30


def test_prestack_migration_with_its_stretch_mute():
    t, x = DT * np.arange(200), 12.5 * np.arange(30)
    half, middle = np.tile([25, 100, 175, 250], 30), np.repeat(x, 4)
    migration = ops.TimeMigration(
        t, x, 1800 + 500 * t, sources=middle - half, receivers=middle + half
    )
    gradient_test(migration, "velocity", tolerance=0.1)
    gradient_test(migration.H, "velocity", tolerance=0.1)


def test_jacobians_match_closed_forms():
    t, x = DT * np.arange(300), np.array([0.0, 400, 900])[:, None]

    def slope(time):
        return (ricker(time + 1e-7) - ricker(time - 1e-7)) / 2e-7

    arrival = np.hypot(t, x / 2000)
    exact = slope(arrival - 0.7) * -(x**2) / (2000**3 * np.maximum(arrival, DT))
    jacobian = ops.NMO(t, x[:, 0], 2000).jacobian("velocity", np.tile(ricker(t - 0.7), (3, 1)))
    assert ser(jacobian @ 1.0, exact) > 35
    shift = ops.Shift(300, DT, 0.0113).jacobian("delay", ricker(t - 0.7))
    assert ser(shift @ 1.0, -slope(t - 0.7113)) > 55


@pytest.mark.parametrize("kind", [ops.NMO, ops.NMOStack, ops.AntialiasedStack])
def test_scipy_finds_a_velocity_by_differences(kind):
    t, x = DT * np.arange(300), 50.0 * np.arange(16)
    gather = reflections(t, x, [(0.5, 2000, 1)])

    def weakness(v):
        return -np.sum(np.atleast_2d(kind(t, x, v[0]) @ gather).sum(axis=0) ** 2) * 100

    assert minimize(weakness, [2060.0]).x[0] == pytest.approx(2000, abs=15)


def parts():
    shape = DIMS[1:]
    return (
        ops.Convolve(shape, wavelets.ricker(30, DT)),
        ops.Ghost(shape, DT, 0.0093),
        ops.NMOStack(T, X, V).H,
    )


FFT = pylops.signalprocessing.FFT(DIMS[1:], real=True)
CHAINS = {
    "product": lambda w, g, s: w @ g @ s,
    "adjoint": lambda w, g, s: (w @ g @ s).H,
    "normal": lambda w, g, s: (w @ g @ s).H @ (w @ g @ s),
    "sum": lambda w, g, s: sum([2.5 * g, -w, g.H @ w]) @ s,
    "power": lambda w, g, s: ((g @ w) ** 3 @ s).H,
    "pylops-joins": lambda w, g, s: (w @ (2 * g + g) @ s).as_pylops().H,
    "pylops-last": lambda w, g, s: pylops.FirstDerivative(DIMS[1:]) @ w @ g @ s,
    "through-fft": lambda w, g, s: w @ FFT.H @ FFT @ g @ s,
    "complex": lambda w, g, s: w @ ((1 + 2j) * g).H @ s,
}


@pytest.mark.parametrize("label", CHAINS)
@pytest.mark.parametrize("name", ["wavelet", "delay", "Ghost.reflection", "velocity"])
def test_the_product_rule(label, name):
    gradient_test(CHAINS[label](*parts()), name, tolerance=1e-4)


@pytest.mark.parametrize("adjoint", [False, True])
def test_the_weights_of_a_stack_in_a_complex_chain(adjoint):
    stack, turn = CASES["Stack"](), (1 + 2j) * ops.Ghost(DIMS, DT, 0.0093)
    gradient_test(stack @ turn if not adjoint else turn @ ((2 - 1j) * stack).H, "weights")


@pytest.mark.parametrize(
    "hide", [lambda g: pylops.BlockDiag([2 * g]), lambda g: pylops.LinearOperator(g).T]
)
def test_a_part_that_could_be_changed_in_only_some_of_its_places_is_refused(hide):
    ghost = ops.Ghost(70, DT, 0.0093)
    with pytest.raises(ValueError, match="also inside a block"):
        (ghost @ hide(ghost)).replace(delay=0.02)
    gradient_test(ghost @ hide(ghost.replace(delay=0.02)), "delay")


def test_replace_keeps_what_was_set_after_construction():
    ghost = ops.Ghost((2, 70), DT, 0.0093)
    ghost.name, ghost.forceflat = "Cable", True
    new = ghost.replace(delay=0.02)
    assert (new.name, new.forceflat) == ("Cable", True)


def test_replace_gives_what_the_constructor_would_and_changes_nothing():
    wavelet, ghost, spread = parts()
    chain, model, function = wavelet @ ghost @ spread, noise(70), VelocityFunction(0, 2100)
    before = chain @ model
    new = chain.replace(delay=0.02, velocity=function, wavelet=2 * chain.parameters["wavelet"])
    expected = 2 * wavelet @ ops.Ghost(ghost.dims, DT, 0.02) @ ops.NMOStack(T, X, 2100).H
    assert np.allclose(new @ model, expected @ model)
    assert np.array_equal(new.parameters["velocity"], function(T))
    assert np.array_equal(chain @ model, before)
    assert list(chain.parameters) == ["wavelet", "delay", "reflection", "velocity"]


def test_parameters_do_not_follow_the_callers_arrays():
    delay, offsets = np.full(6, 0.01), X.copy()
    chain = ops.Shift(DIMS[1:], DT, delay) @ ops.NMO(T, offsets, lambda t: 2000 + t)
    expected = chain @ noise(chain.dims)
    delay += 1
    offsets *= 2
    same = pickle.loads(pickle.dumps(chain)).replace(**chain.parameters)
    assert np.array_equal(same @ noise(chain.dims), expected)
    with pytest.raises(ValueError, match="read-only"):
        chain.parameters["velocity"][0] = 1


def test_names_that_are_shared():
    chain = ops.Shift(70, DT, 0.01) @ ops.Ghost(70, DT, 0.02)
    assert list(chain.parameters) == ["Shift.delay", "Ghost.delay", "reflection"]
    with pytest.raises(ValueError, match="could be 'Shift.delay' or 'Ghost.delay'"):
        chain.replace(delay=0.03)
    twice = ops.Ghost(70, DT, 0.01) @ ops.Ghost(70, DT, 0.02) @ ops.Ghost(70, DT, 0.03, name="Gun")
    changed = twice.replace(**{"Ghost[1].delay": 0.04, "Gun.delay": 0.05}).parameters
    assert [v for name, v in changed.items() if name.endswith("delay")] == [0.01, 0.04, 0.05]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.NMO(T, X, V).replace(velocty=1), "did you mean 'velocity'"),
        (lambda: ops.NMO(T, X, V).replace(velocity=-1), "greater than 0"),
        (lambda: ops.NMO(T, X, V).replace(velocity=BATCH_V), "would turn"),
        (lambda: ops.NMO(T, X, V).jacobian("velocity", noise((70, 6))), r"shape \(6, 70\)"),
        (lambda: ops.Stack(DIMS).jacobian("weights", noise(DIMS)), "it has none"),
        (lambda: parts()[0].replace(wavelet=wavelets.ricker(30, 0.002)), "sample interval"),
        (lambda: parts()[1].replace(**{"delay": 0, "Ghost.delay": 0}), "twice"),
        (
            lambda: ops.AntialiasedStack(T, X, V, footprint="classic").H.jacobian("velocity", V),
            "no derivative",
        ),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


class Mix(ops.Operator):
    def __init__(self, dims, share):
        super().__init__(dims)
        self.share = np.reshape(share, (-1, 1))

    def _apply(self, x):
        return x + self.share**2 * np.roll(x, 1, axis=0)

    def _apply_adjoint(self, y):
        return y + np.roll(self.share**2 * y, -1, axis=0)

    def _derivative_share(self):
        rolled = pylops.Roll(self.dims, axis=0)
        return pylops.Diagonal(np.broadcast_to(2 * self.share, self.dims)) @ rolled


class Taps(ops.TraceFilter):
    def __init__(self, dims, taps):
        super().__init__(dims, taps)

    def _derivative_taps(self):
        return [ops.TraceFilter(self.dims, row) for row in np.eye(self.filters.size)]


@pytest.mark.parametrize(
    ("operator", "name"),
    [(Mix((6, 70), 0.4), "share"), (Mix((6, 70), EACH[0]), "share"), (Taps((6, 70), X), "taps")],
)
def test_a_users_operator_joins_with_one_method(operator, name):
    gradient_test(operator.H @ parts()[1] @ operator, name, tolerance=1e-6)


def test_the_gradient_test_catches_a_wrong_derivative_and_a_staircase():
    class Wrong(Mix):
        def _derivative_share(self):
            return 1.05 * super()._derivative_share()

    with pytest.raises(AssertionError, match="fails the gradient test"):
        gradient_test(Wrong((6, 70), 0.4), "share")
    with pytest.raises(AssertionError, match="changes nothing"):
        gradient_test(Mix((6, 70), 0.4), "share", np.zeros((6, 70)))


def test_the_gradient_tests_seed_chooses_its_trial():
    first, again, other = (gradient_test(parts()[1], "delay", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_older_subclasses_keep_their_attributes_and_inherit_no_derivative():
    class Milliseconds(ops.Shift):
        def __init__(self, dims, delay):
            super().__init__(dims, DT, delay / 1000)
            self.parameters, self.replace, self.jacobian = "mine", 1, 2

    own = Milliseconds((6, 70), 8)
    chain = own @ parts()[1]
    assert (own.parameters, list(chain.parameters)) == ("mine", ["delay", "reflection"])
    gradient_test(chain, "delay")
