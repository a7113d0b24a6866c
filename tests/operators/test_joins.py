"""Operators and Traces among their neighbours: NumPy, pandas, pylops and pyproximal."""

import pickle

import numpy as np
import pylops
import pytest
from pylops.signalprocessing import FFT, FFT2D

import seisops
from seisops import design, transforms, wavelets
from seisops import operators as ops
from seisops.testing import dot_test
from tests.analytic import noise

DT = 0.004
T = 0.1 + DT * np.arange(60)
X = 30.0 * np.arange(8)
DATA = noise((8, 60))
TRACES = seisops.Traces(DATA, T, {"offset": X, "trid": [1, 1, 2, 1, 1, 1, 1, 1], "ns": 60})


def chain():
    """From a reflectivity trace to a gather, so the input is flat and the output is not."""
    spread = ops.NMOStack(T, X, 2000, normalize=False).H
    return ops.Convolve(DATA.shape, wavelets.ricker(40, DT)) @ spread


def test_traces_stand_for_their_samples():
    assert np.asarray(TRACES) is TRACES.data
    assert not np.shares_memory(np.array(TRACES), DATA)
    assert np.asarray(TRACES, dtype="f").dtype == np.float32
    ours, theirs = ops.NMO(T, X, 2000), pylops.FirstDerivative(DATA.shape)
    for operator in (ours, theirs, theirs @ ours, chain().H):
        assert np.array_equal(operator @ TRACES, operator @ DATA)


LIVE = {"live": TRACES.live}
SCAN = {"velocities": [1500, 2000]}


@pytest.mark.parametrize(
    ("function", "axes", "options"),
    [
        (transforms.agc, {"dt": DT}, {"window": 0.05}),
        (transforms.fx_decon, {"dt": DT}, {}),
        (transforms.median_stack, LIVE, {}),
        (transforms.equalize, LIVE, {}),
        (transforms.iterative_stack, LIVE | {"offsets": X}, {"iterations": 2, "output": "near"}),
        (transforms.coherency_scan, LIVE | {"t": T, "offsets": X}, SCAN),
        (transforms.constant_velocity_stacks, LIVE | {"t": T, "offsets": X}, SCAN),
        (design.fx_prediction, {"dt": DT}, {}),
        (design.optimum_stack, LIVE, {}),
        (design.spectral_stack, LIVE | {"dt": DT}, {}),
        (design.diversity_stack, LIVE | {"dt": DT}, {}),
        (design.similarity_stack, LIVE | {"dt": DT}, {}),
        (design.spiking_deconvolution, {"dt": DT, "t0": 0.1}, {"window": (0.12, 0.3)}),
        (design.gapped_deconvolution, {"dt": DT, "t0": 0.1}, {"window": (0.12, 0.3)}),
        (design.shaping_filter, {"dt": DT, "t0": 0.1}, {"desired": DATA[0], "window": (0, 0.3)}),
    ],
)
def test_traces_bring_their_own_axes(function, axes, options):
    def samples(result):
        return (
            result @ DATA if isinstance(result, ops.Operator) else getattr(result, "values", result)
        )

    # A function that takes no mask sees the dead traces as zeros.
    data = DATA if "live" in axes else DATA * TRACES.live[:, None]
    expected = samples(function(data, **axes, **options))
    assert np.allclose(samples(function(TRACES, **options)), expected)


def test_an_axis_that_is_missing_or_contradicts_the_traces_is_refused():
    with pytest.raises(ValueError, match="dt is missing"):
        transforms.agc(DATA)
    with pytest.raises(ValueError, match="dt must be the traces' own, 0.004, got 0.5.*by name"):
        transforms.agc(TRACES, 0.5)
    with pytest.raises(ValueError, match="t must be the traces' own"):
        transforms.coherency_scan(TRACES, [1500, 2000])
    with pytest.raises(TypeError, match="velocities is missing"):
        transforms.coherency_scan(TRACES)


def test_headers_from_a_data_frame_and_back():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"offset": X, "cdp": pandas.array(range(8), "Int64")}, index=X[::-1])
    traces = seisops.Traces(DATA, T, frame)
    frame.loc[:, "offset"] = 0.0
    assert np.array_equal(traces.offsets, X)
    assert pandas.DataFrame(traces[2:4].headers)["cdp"].tolist() == [2, 3]
    with pytest.raises(TypeError, match="header 'line' must hold real numbers"):
        seisops.Traces(DATA, T, frame.assign(line="A"))


@pytest.mark.parametrize("rows", [3, -1, np.s_[::-2], [5, 0], X > 100, np.arange(20) % 8])
def test_a_selection_keeps_headers_with_their_traces(rows):
    part = TRACES[rows]
    assert np.array_equal(part.data, np.atleast_2d(DATA[rows]))
    assert part.data.flags.c_contiguous
    for key, column in part.headers.items():
        assert np.array_equal(column, np.atleast_1d(TRACES.headers[key][rows]))
        assert not column.flags.writeable


def test_replace_checks_what_is_new():
    with pytest.raises(ValueError, match="data must be finite"):
        TRACES.replace(DATA * np.nan)
    with pytest.raises(ValueError, match=r"header 'cdp' must have shape \(8,\)"):
        TRACES.replace(cdp=[1, 2])
    with pytest.raises(ValueError, match=r"header 'offset' must have shape \(3,\)"):
        TRACES.replace(DATA[:3])
    with pytest.raises(TypeError, match="whole traces"):
        TRACES[:, 3]


def test_forceflat_is_heeded_and_inherited():
    model, forward = noise(60), chain()
    assert (forward @ model).shape == DATA.shape
    with pylops.disabled_ndarray_multiplication():
        assert (forward @ model).shape == (DATA.size,)
    forward.forceflat = True
    gain = ops.Gain(DATA.shape, T)
    for operator in (forward, 2 * forward, gain @ forward, forward + chain(), forward.H.H):
        assert (operator @ model).shape == (DATA.size,)
    assert (forward @ forward.H @ DATA).shape == (DATA.size,)
    flat = gain.H
    flat.forceflat = True
    assert ((flat.H @ DATA).ndim, (gain @ DATA).ndim) == (1, 2)


def test_tosparse():
    assert np.allclose(chain().tosparse().toarray(), chain().todense())


@pytest.mark.parametrize("solver", ["ProximalGradient", "ADMM", "PrimalDual"])
def test_pyproximal_solvers_recover_spikes(solver):
    pyproximal = pytest.importorskip("pyproximal")
    forward, truth, start = chain(), np.zeros(60), np.zeros(60)
    forward.forceflat, truth[[15, 38]] = True, (1, -0.7)
    data, norm = forward @ truth, np.linalg.norm(forward.todense(), 2)
    misfit, sparse = pyproximal.L2(Op=forward, b=data, niter=20), pyproximal.L1(sigma=0.05)
    primal = pyproximal.optimization.primal
    if solver == "ProximalGradient":
        options = {"tau": norm**-2, "niter": 300, "acceleration": "fista"}
        model = primal.ProximalGradient(misfit, sparse, start, **options)
    elif solver == "ADMM":
        model = primal.ADMM(misfit, sparse, start, tau=2.0, niter=60)[1]
    else:
        model = pyproximal.optimization.primaldual.PrimalDual(
            sparse, pyproximal.L2(b=data), forward, start, 9.5 / norm, 0.1 / norm, niter=400
        )
    assert np.abs(model - truth).max() < 0.05


class Twist(ops.ComplexOperator):
    def _apply(self, x):
        return (1 + 2j) * x

    _apply_adjoint = _apply


def test_the_dot_test_needs_the_conjugate():
    with pytest.raises(AssertionError, match="fails the dot test"):
        dot_test(Twist(50))
    with pytest.raises(AssertionError, match="fails the dot test"):
        dot_test(Twist((8, 31)) @ FFT(DATA.shape, real=True))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_dot_test_passes_chains_through_real_transforms(dtype):
    nmo = ops.NMO(T, X, 2000, dtype=dtype)
    fft = FFT(DATA.shape, real=True, engine="scipy", dtype=dtype)
    predict = ops.PredictionFilter(fft.dimsd, [0.5j, 0.2], dtype=fft.dtype)
    plane = FFT2D(DATA.shape, real=True, engine="scipy", dtype=dtype)
    for operator in (fft @ nmo, nmo @ fft.H, nmo @ fft.H @ predict @ fft, plane @ nmo):
        dot_test(operator)
    assert (nmo @ fft.H @ predict @ fft @ DATA.astype(dtype)).dtype == dtype


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda x: x.T, r"Mine._apply must return shape \(8, 60\), got shape \(60, 8\)"),
        (lambda x: x[1:], r"got shape \(7, 60\)"),
        (lambda x: None, "got None"),
        (lambda x: x + 0j, "returned complex128.*ComplexOperator"),
    ],
)
def test_a_subclass_that_returns_the_wrong_thing_is_told(result, message):
    class Mine(ops.Operator):
        _apply = _apply_adjoint = staticmethod(result)

    with pytest.raises((ValueError, TypeError), match=message):
        Mine(DATA.shape) @ DATA


def test_reprs_are_short():
    long = design.spectral_stack(DATA, DT, bands=30)
    origin = seisops.traces.Origin(text="C" * 3200)
    assert max(map(len, map(repr, (long, origin, TRACES)))) < 200
    assert repr(chain()) == "<Convolve @ NMOStack.H: (60,) -> (8, 60), float64>"


def test_describe_sees_inside_a_chain_made_of_pylops_joins(capsys):
    pytest.importorskip("sympy")
    from pylops.utils.describe import describe

    ours = 2 * ops.Gain(DATA.shape, T, power=1) @ chain()
    theirs = pickle.loads(pickle.dumps(ours)).as_pylops()
    assert np.allclose(theirs.todense(), ours.todense())
    describe(theirs)
    formula, legend = capsys.readouterr().out.splitlines()
    assert formula == "2*Gain*Convolve*Adjoint(NMOStack)"
    assert all(f"'{name}': '{name}'" in legend for name in ("Gain", "Convolve", "NMOStack"))
