"""What every operator promises, on every branch."""

import importlib
import multiprocessing
import pickle
import pkgutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pylops
import pytest
import scipy.sparse.linalg
from hypothesis import given
from hypothesis import strategies as st

import seisops
from seisops import design, transforms, wavelets
from seisops import operators as ops
from seisops.inversion._migration import _Shaping
from seisops.inversion._statics._decomposition import Term, _System, shared_by, smooth_in
from seisops.inversion._statics._fit import _AgainstPilots
from seisops.inversion._statics._line import StaticsLine
from seisops.operators._imaging._kirchhoff import Kirchhoff
from seisops.testing import dot_test
from tests.analytic import noise

DT = 0.004
T = 0.02 + DT * np.arange(70)
X = np.array([-130.0, 0, 45, 45, 310, 90])
DIMS = (2, X.size, T.size)
BATCH_X = np.array([X, 1.3 * X])
BATCH_V = np.array([1500 + 3000 * T, 2200 - 900 * T])
EACH = np.linspace(0.3, 1.0, 12).reshape(2, 6)
LIVE = noise(DIMS) > -0.5
SECTION = noise((23, 70))


def case(kind, *args, **options):
    return lambda dtype: kind(*args, **options, dtype=dtype)


CASES = {
    **{
        f"{kind.__name__}-{interpolation}-{label}": case(
            kind, T, *args, interpolation=interpolation, **options
        )
        for kind in (ops.NMO, ops.InverseNMO, ops.NMOStack)
        for interpolation in ("sinc", "linear")
        for label, args, options in (
            ("single", (X, 1800), {}),
            ("batch", (BATCH_X, BATCH_V), {"max_stretch": 0.4, "mute": 0.1 * EACH}),
        )
    },
    "NMOStack-sum": case(ops.NMOStack, T, X, BATCH_V, normalize=False),
    **{
        f"AntialiasedStack-{footprint}-{antialias}": case(
            ops.AntialiasedStack, T, BATCH_X, BATCH_V, footprint=footprint, antialias=antialias
        )
        for footprint in ("boxcar", "triangle", "classic")
        for antialias in (0, 1, 30)
    },
    "AntialiasedStack-muted": case(ops.AntialiasedStack, T, X, 1700, max_stretch=0.3, spacing=20),
    **{
        f"VelocityStack-{footprint}-{antialias}": case(
            ops.VelocityStack,
            T,
            BATCH_X,
            [1400, 2000, 3000],
            footprint=footprint,
            antialias=antialias,
        )
        for footprint in ("boxcar", "triangle", "classic")
        for antialias in (0, 1, 30)
    },
    "VelocityStack-wide": case(ops.VelocityStack, T - 0.1, X, [400, 2000], antialias=3),
    **{
        f"AVO-{terms}-{rays}": case(ops.AVO, T, BATCH_X, BATCH_V, terms=terms, rays=rays)
        for terms in (1, 2, 3)
        for rays in ("curved", "straight")
    },
    "AVO-line": case(ops.AVO, T, X, BATCH_V, groups=[4, 2, 2, 4, 4, 4], max_angle=40),
    "AngleGhost": case(ops.AngleGhost, DIMS, DT, 10, 7.3),
    "AngleGhost-unpadded": case(ops.AngleGhost, (5, 71), DT, 10, 7.3, -0.8, pad=1),
    "Stack": case(ops.Stack, DIMS),
    "Stack-live": case(ops.Stack, DIMS, live=LIVE),
    "Stack-weights": case(ops.Stack, DIMS, live=LIVE, weights=EACH),
    "Stack-sum": case(ops.Stack, DIMS, weights=noise(DIMS), normalize=False),
    "Convolve": case(ops.Convolve, DIMS, wavelets.ricker(30, DT)),
    "Convolve-fractional": case(ops.Convolve, DIMS, seisops.Wavelet([1, -2, 0.5], DT, 0.0013)),
    "Convolve-long": case(ops.Convolve, 20, seisops.Wavelet(noise(90), DT, -0.2)),
    "Correlate": case(ops.Correlate, DIMS, noise(30)),
    "Correlate-each": case(ops.Correlate, DIMS, noise((2, 1, 30)), nt=DIMS[-1] + 5),
    "TraceFilter": case(ops.TraceFilter, DIMS, noise((2, 6, 9)), origin=np.arange(6) * 30 - 75),
    "TraceFilter-by-gather": case(ops.TraceFilter, DIMS, noise((2, 1, 9))),
    "Shift": case(ops.Shift, DIMS, DT, 0.7 * EACH - 0.4),
    "LinearMoveout": case(ops.LinearMoveout, T, BATCH_X, [2000, 3000], start=-0.1),
    "GradientMoveout": case(ops.GradientMoveout, T, X, 2000, 0.8),
    "Ghost": case(ops.Ghost, DIMS, DT, 0.0093),
    "Ghost-each": case(ops.Ghost.from_depth, DIMS, DT, 10 * EACH, -EACH),
    "Reverberation": case(ops.Reverberation, DIMS, DT, 0.0531, 0.6),
    "Reverberation-each": case(ops.Reverberation, DIMS, DT, 0.04 * EACH, 0.5 * EACH, order=2),
    "Reverberation-inverse": lambda dtype: (
        ops.Reverberation(DIMS, DT, 0.05, 0.6, order=2, dtype=dtype).inverse
    ),
    "Bandpass": case(ops.Bandpass, DIMS, DT, (5, 10, 40, 60)),
    "Notch": case(ops.Notch, DIMS, DT, [50, 100]),
    "SurfaceWaves": case(ops.SurfaceWaves, T, [-30, 0, 25, 60], [[(10, 900), (40, 500)]]),
    "SurfaceWaves, with knots": case(
        ops.SurfaceWaves, T, [-30, 0, 25, 60], [[(10, 900)], [(20, 340)]], knots=[-20, 10, 50]
    ),
    "TimeWindow": case(ops.TimeWindow, DIMS, T, 0.05, 0.2),
    "Resample": case(ops.Resample, DIMS, T, 0.0063),
    "TimeMigration": case(ops.TimeMigration, T, 10.0 * np.arange(6), 2000),
    "TimeToDepth": case(ops.TimeToDepth, DIMS[1:], T, 2000),
    "SurfaceMultiples": case(
        ops.SurfaceMultiples,
        noise((24, T.size)),
        T,
        np.tile(25.0 * np.arange(1, 5), 6),
        (25.0 * np.arange(6)[:, None] + 12.5 * np.arange(1, 5)).ravel(),
        25,
    ),
    "Radon": case(ops.Radon, T, X, np.linspace(-0.02, 0.1, 7), highest=80),
    "Radon-linear": case(ops.Radon, T, X, [-1e-4, 0, 3e-4], "linear", reference_offset=1),
    "LocalFK": case(ops.LocalFK, DIMS, (4, 16)),
    "LocalFK-padded": case(ops.LocalFK, DIMS, (2, 5, 99), pad=(2, 1, 1.05)),
    "Attenuation": case(ops.Attenuation, DIMS, T, 30 + 200 * T, reference_frequency=40),
    "Attenuation-zero-phase": case(ops.Attenuation, DIMS, T, 40, dispersion=False),
    "Attenuation-compensation": lambda dtype: CASES["Attenuation"](dtype).compensation(),
    "ZeroPhaseFilter": case(ops.ZeroPhaseFilter, DIMS, DT, np.cos),
    "Shaping": lambda dtype: _Shaping(
        Kirchhoff(T, 10.0 * np.arange(23), 2000, dtype=dtype), SECTION, 2.0
    ),
    "AntialiasedStack-sum": case(ops.AntialiasedStack, T, X, 1700, normalize=False),
    "Linear": case(ops.Linear, DIMS, DIMS, np.flip, np.flip),
    "Jacobian": lambda dtype: CASES["Ghost-each"](dtype).jacobian("delay", noise(DIMS)),
    "adjoint": lambda dtype: CASES["Stack"](dtype).H,
    "Gain": case(ops.Gain, DIMS, T, power=2, rate=0.5, scale=EACH),
    "Mute": case(ops.Mute, DIMS, T, before=0.1 * EACH, after=0.25, taper=0.02),
    "Mute-hard": case(ops.Mute, DIMS, T, before=0.1),
    "FKMask-function": case(ops.FKMask, DIMS, DT, 10, lambda f, k: np.cos(f + 300 * k)),
    "FKMask-array": case(ops.FKMask, (5, 71), DT, 10, noise((5, 36))),
    "FKMask-fan": case(design.fan_filter, DIMS, DT, 10, reject_below=500, pass_above=900),
    "FXPrediction": case(design.fx_prediction, SECTION, DT, trace_window=10, time_window=0.1),
    "FXPrediction-gulunay": case(design.fx_prediction, SECTION, DT, formulation="gulunay"),
    "FXPrediction-keep": case(design.fx_prediction, SECTION, DT, band=(10, 60)),
    "FXPrediction-reject": case(design.fx_prediction, SECTION, DT, band=(10, 60), outside="reject"),
    "FXPrediction-tiny": case(design.fx_prediction, SECTION[:3, :9], DT),
    "spectral-stack": lambda dtype: design.spectral_stack(noise(DIMS).astype(dtype), DT),
    "scaled": lambda dtype: 2.0 * CASES["Ghost"](dtype) * np.float64(3),
    "identity-minus": lambda dtype: (
        pylops.Identity(SECTION.shape, dtype=dtype) - CASES["FXPrediction"](dtype)
    ),
    "chain": lambda dtype: (
        CASES["Stack"](dtype) @ CASES["Ghost"](dtype) ** 2 @ CASES["Gain"](dtype).H
    ),
}
TERMS = [Term(shared_by(np.arange(40) % 7), 1.0), Term(smooth_in(noise(40), 0.5), 0.3, 2.0)]
FIXED = {
    "HyperbolicEvents": lambda: ops.HyperbolicEvents(
        T, X, np.array([1400.0, 2000]), np.arange(0, 70, 3), wavelets.ricker(30, DT), LIVE[0]
    ),
    "PredictionFilter": lambda: ops.PredictionFilter((9, 4), noise(3) + 1j * noise(3, 1)),
    "against-pilots": lambda: _AgainstPilots(
        StaticsLine(None, T, np.arange(40), noise(40), np.arange(40) // 3, [np.arange(40) % 7] * 2),
        noise(40) ** 2,
    ),
    "smooth-term": lambda: TERMS[1].operator,
    "decomposition": lambda: _System(TERMS, noise(40) ** 2, 0.1, None),
    "decomposition-seen": lambda: _System(TERMS, noise(40) ** 2, 0.1, ops.Ghost(40, DT, 0.01)),
}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", CASES)
def test_adjoint_precision_and_pickling(name, dtype):
    operator = CASES[name](dtype)
    dot_test(operator)
    dot_test(operator.H, seed=1)
    x = noise(operator.dims)
    y = operator @ x
    assert y.shape == operator.dimsd
    assert y.any()
    assert not np.shares_memory(x, y)
    assert np.array_equal(pickle.loads(pickle.dumps(operator)) @ x, y)
    assert np.allclose(y, CASES[name]("float64") @ x, atol=1e-4 * np.abs(y).max())


def test_every_operator_in_the_package_is_among_the_cases():
    for module in pkgutil.walk_packages(seisops.__path__, "seisops."):
        importlib.import_module(module.name)

    def kinds(base):
        for kind in base.__subclasses__():
            yield from (kind, *kinds(kind))

    ours = {kind for kind in kinds(ops.Operator) if kind.__module__.startswith("seisops.")}
    built = [build("float64") for build in CASES.values()] + [b() for b in FIXED.values()]
    tested = {base for operator in built for base in type(operator).__mro__}
    assert not ours - tested


@pytest.mark.parametrize("name", FIXED)
def test_adjoints_of_operators_that_have_one_precision(name):
    operator = FIXED[name]()
    dot_test(operator)
    assert operator.matvec(noise(operator.shape[1])).any()


@pytest.mark.filterwarnings("ignore:delay is in seconds", "ignore:period is in seconds")
@given(
    seed=st.integers(0, 10**6),
    nx=st.integers(1, 7),
    nt=st.integers(2, 80),
    start=st.floats(-0.2, 0.5),
    reach=st.sampled_from([1, 300, 1e5]),
    stretch=st.sampled_from([None, 0, 0.5]),
    dtype=st.sampled_from(["float32", "float64"]),
)
def test_adjoints_on_random_geometry(seed, nx, nt, start, reach, stretch, dtype):
    random = np.random.default_rng(seed)
    t, x = start + DT * np.arange(nt), random.uniform(-reach, reach, (2, nx)).round()
    v, dims = random.uniform(800, 4000, (2, nt)), (2, nx, nt)
    footprint = random.choice(["boxcar", "triangle", "classic"])
    moveout = {"max_stretch": stretch, "interpolation": random.choice(["sinc", "linear"])}
    for build in (
        *(case(kind, t, x, v, **moveout) for kind in (ops.NMO, ops.InverseNMO, ops.NMOStack)),
        case(ops.AntialiasedStack, t, x, v, max_stretch=stretch, footprint=footprint),
        case(ops.VelocityStack, t, x, v[0, :3], footprint=footprint),
        case(ops.Shift, dims, DT, x / 2000),
        case(ops.Ghost, dims, DT, np.abs(x) / 2000),
        case(ops.Reverberation, dims, DT, 0.008 + np.abs(x) / 2000, 0.5, order=2),
        case(ops.Convolve, dims, seisops.Wavelet(noise(50, seed), DT, start)),
        case(ops.Stack, dims, live=noise(dims, seed) > 0),
        case(ops.FKMask, dims, DT, 10, lambda f, k: f * k),
        case(design.fx_prediction, noise((3 * nx - 2, nt), seed), DT, trace_window=7),
    ):
        dot_test(build(dtype), seed=seed)


class Faulty(ops.Operator):
    def _apply(self, x):
        return np.roll(x, 1)

    _apply_adjoint = _apply


def test_the_dot_test_catches_a_wrong_adjoint():
    with pytest.raises(AssertionError, match="fails the dot test"):
        dot_test(Faulty(500, dtype="float32"))


def test_operators_work_in_pylops_and_scipy():
    ghost, gain = ops.Ghost((2, 30), DT, 0.009, -0.5), ops.Gain((2, 30), T[:30], rate=3)
    a, b = ghost.todense(), gain.todense()
    assert np.allclose(pylops.VStack([ghost, gain]).todense(), np.vstack([a, b]))
    assert np.allclose(pylops.HStack([ghost, gain]).todense(), np.hstack([a, b]))
    assert np.allclose(pylops.BlockDiag([ghost, gain]).todense()[60:, 60:], b)
    assert np.allclose((ghost @ gain - 2 * gain).H.todense(), (a @ b - 2 * b).T)
    model = noise(ghost.dims)
    data = ghost @ model
    assert np.allclose(pylops.optimization.basic.cgls(ghost, data, niter=99, tol=1e-20)[0], model)
    assert np.allclose(pylops.optimization.basic.lsqr(ghost, data, niter=99)[0], model, atol=1e-5)
    solved = scipy.sparse.linalg.lsqr(ghost, data.ravel(), atol=1e-12, btol=1e-12)[0]
    assert np.allclose(solved, model.ravel())
    spectrum = pylops.signalprocessing.FFT((2, 30))
    assert np.allclose((ghost @ spectrum).todense(), a @ spectrum.todense())


def test_wrong_shapes_show_both():
    with pytest.raises(ValueError, match=r"\(70, 6\).*\(6, 70\)"):
        ops.Stack((6, 70)) @ ops.Ghost((70, 6), DT, 0.01)
    with pytest.raises(ValueError, match=r"\(6, 70\), got shape \(70, 6\)"):
        ops.Stack((6, 70)) @ np.ones((70, 6))
    with pytest.raises(ValueError, match=r"\(6, 70\).*\(70, 6\)"):
        ops.Ghost((6, 70), DT, 0.01) + ops.Ghost((70, 6), DT, 0.01)


def test_a_nonlinear_step_is_told_where_it_belongs():
    nmo = ops.NMO(T, X, 2000)
    with pytest.raises(TypeError, match="median_stack .* after the chain"):
        transforms.median_stack @ nmo
    with pytest.raises(TypeError, match="agc .* after the chain"):
        nmo.H @ nmo @ transforms.agc


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ops.NMO(T, X, 0), "velocity must be greater than 0, got 0"),
        (lambda: ops.NMO(T, X, [1500, 1600]), r"velocity must have shape \(70,\)"),
        (
            lambda: ops.NMO(T, X, seisops.VelocityField({1: seisops.VelocityFunction(0, 1500)})),
            r"field.cdp, t",
        ),
        (lambda: ops.NMO(T**2, X, 2000), "t must be regular"),
        (lambda: ops.NMO(T, None, 2000), "offsets are missing"),
        (lambda: ops.NMO(T, [1, np.nan], 2000), "offsets must be finite, got nan at index 1"),
        (lambda: ops.NMO(T, np.ones((3, 6)), BATCH_V), "same gathers"),
        (lambda: ops.NMO(T, X, 2000, interpolation="sync"), "did you mean 'sinc'"),
        (
            lambda: ops.NMO(T, X, 2000) @ np.full((6, 70), np.inf),
            r"finite, got inf at index \(0, 0\)",
        ),
        (lambda: ops.NMO(T, X, 2000, dtype="int32"), "float32 or float64"),
        (lambda: ops.Stack(DIMS, live=np.ones(DIMS)), "live must be a boolean"),
        (lambda: ops.Bandpass(DIMS, DT, (5, 10, 100, 200)), "Nyquist frequency, 125 Hz"),
        (lambda: ops.Convolve(DIMS, np.ones(3)), "seisops.Wavelet"),
        (lambda: ops.Reverberation(DIMS, DT, 0.1, 1.0), "reflection must be less than 1"),
        (lambda: ops.Gain(DIMS, T, rate=1e4), "overflow"),
        (lambda: ops.Stack((10**6, 10**6)), "memory limit"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def _large_results():
    t, x, data = DT * np.arange(400), 50.0 * np.arange(24), noise((11, 24, 400)).astype("f")
    nmo = ops.NMO(t, np.tile(x, (11, 1)), 1800, dtype="float32")
    panel = ops.VelocityStack(t, x, np.linspace(1500, 3000, 15), dtype="float32")
    return [
        nmo.H @ (nmo @ data),
        panel.H @ (panel @ data[0]),
        transforms.coherency_scan(data, t, x, np.linspace(1500, 3000, 5)).values,
        transforms.fx_decon(data.reshape(-1, 400), DT)[0],
        design.spiking_deconvolution(data, DT) @ data,
        transforms.iterative_stack(data, 3),
    ]


def _same(results, expected):
    return all(np.array_equal(a, b) for a, b in zip(results, expected, strict=True))


def test_results_do_not_depend_on_threads():
    expected = _large_results()
    try:
        for count in (1, 3):
            seisops.set_threads(count)
            assert _same(_large_results(), expected)
    finally:
        seisops.set_threads(None)
    with ThreadPoolExecutor(4) as pool:
        assert all(
            _same(job.result(), expected) for job in [pool.submit(_large_results) for _ in range(4)]
        )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_operators_run_in_worker_processes(method):
    nmo = ops.NMO(DT * np.arange(2000), 25.0 * np.arange(60), 1800)
    data = noise(nmo.dims)
    expected = nmo @ data  # starts the thread pool before the fork
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert np.array_equal(pool.apply_async(nmo.dot, (data,)).get(120), expected)
