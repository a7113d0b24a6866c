import numpy as np
import pylops
import pytest
from scipy.optimize import lsq_linear

from seisops import Traces, inversion, transforms, wavelets
from seisops import operators as ops
from tests.analytic import noise, ser

MATRIX = noise((60, 20)) * np.linspace(1, 4, 20) * (1 + 2 * (np.arange(20) == 19))
A = pylops.MatrixMult(MATRIX)
DATA = noise(60, 1)
GAIN = np.linalg.norm(MATRIX, 2)
EXACT = {"tolerance": 1e-12, "iterations": 200}


def solve(*blocks):
    matrices, sides = zip(*blocks, strict=True)
    return np.linalg.lstsq(np.vstack(matrices), np.concatenate(sides))[0]


@pytest.mark.parametrize("initial", [None, noise(20, 5)])
def test_damping_is_relative_to_the_largest_gain(initial):
    result = inversion.invert(A, DATA, damping=0.1, initial=initial, **EXACT)
    assert np.allclose(result.model, solve((MATRIX, DATA), (0.1 * GAIN * np.eye(20), np.zeros(20))))
    assert np.allclose(result.residual, DATA - MATRIX @ result.model)
    assert result.converged
    assert np.all(np.diff(result.history) < 1e-12)


def test_weights_live_and_regularizers():
    weights, live, rough = (
        1 + noise(60, 2) ** 2,
        np.arange(60) % 5 > 0,
        np.diag(1 + 9 * np.eye(20)[3]),
    )
    result = inversion.invert(
        A,
        np.where(live, DATA, 1e30),
        weights=weights,
        live=live,
        regularizers=[(0.5, pylops.MatrixMult(rough))],
        **EXACT,
    )
    weighted = (weights * live)[:, None] * MATRIX
    penalty = 0.5 * np.linalg.norm(weighted, 2) * rough / 10
    assert np.allclose(
        result.model, solve((weighted, weights * live * DATA), (penalty, np.zeros(20)))
    )


def test_a_preconditioner_with_a_starting_model_and_a_regularizer():
    basis, start = np.diag(1 + 4 * np.eye(20)[19]), noise(20, 3)
    result = inversion.invert(
        A,
        DATA,
        damping=0.01,
        preconditioner=pylops.MatrixMult(basis),
        initial=start,
        regularizers=[(0.2, pylops.Identity(20))],
        **EXACT,
    )
    gain = np.linalg.norm(MATRIX @ basis, 2)
    blocks = (MATRIX @ basis, DATA - MATRIX @ start), (0.04 * gain * basis, -0.04 * gain * start)
    assert np.allclose(
        result.model, start + basis @ solve(*blocks, (0.01 * gain * np.eye(20), np.zeros(20)))
    )


def test_sparsity_is_soft_thresholding_for_an_orthogonal_operator():
    result = inversion.invert(3 * pylops.Identity(60), DATA, sparsity=0.3, **EXACT)
    assert np.allclose(
        3 * result.model, np.sign(DATA) * np.maximum(np.abs(DATA) - 0.3 * np.abs(DATA).max(), 0)
    )
    assert result.history[-1] == pytest.approx(
        np.linalg.norm(result.residual) / np.linalg.norm(DATA)
    )


@pytest.mark.parametrize("sparsity", [0, 0.001])
def test_a_robust_misfit_ignores_bursts(sparsity):
    tall, model = pylops.MatrixMult(noise((200, 20))), noise(20, 4)
    data = tall @ model + 0.05 * noise(200, 2) + 100 * noise(200, 3) * (np.arange(200) % 20 == 0)
    assert ser(inversion.invert(tall, data, sparsity=sparsity).model, model) < 5
    assert ser(inversion.invert(tall, data, sparsity=sparsity, robust=True).model, model) > 30


@pytest.mark.parametrize(
    "options", [{"damping": 0.1}, {"sparsity": 0.1}, {"damping": 0.1, "robust": True}]
)
@pytest.mark.parametrize("scale", [1e-7, 1e7])
def test_scaling_only_scales_and_float32_stays(options, scale):
    blur = ops.Convolve((3, 200), wavelets.ricker(30, 0.004))  # a float64 operator
    data = (blur @ noise((3, 200)) ** 3).astype(np.float32)
    plain, scaled = (inversion.invert(blur, data * s, iterations=10, **options) for s in (1, scale))
    assert scaled.model.dtype == scaled.residual.dtype == np.float32
    assert scaled.model.shape == (3, 200)
    assert ser(scaled.model / scale, plain.model) > 80
    assert np.allclose(scaled.history, plain.history, atol=1e-4)
    assert (
        ser(
            inversion.invert(scale * blur, data, iterations=10, **options).model * scale,
            plain.model,
        )
        > 80
    )


def test_callback_and_running_out_of_iterations():
    seen = []
    result = inversion.invert(A, DATA, iterations=3, callback=seen.append)
    assert len(seen) == result.history.size == 3
    assert np.array_equal(seen[-1], result.model)
    assert not result.converged


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize("progress", [False, True])
def test_progress_is_written_only_when_wanted_in_a_terminal(
    monkeypatch, capsys, progress, terminal
):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.Console.is_terminal", terminal)
    inversion.invert(A, DATA, iterations=3, progress=progress)
    out, err = capsys.readouterr()
    assert not out
    assert "Inverting" in err if progress and terminal else not err


@pytest.mark.parametrize("options", [{}, {"sparsity": 0.1}, {"robust": True}, {"tolerance": 0}])
def test_zero_data_give_a_zero_model(options):
    result = inversion.invert(A, np.zeros(60), **options)
    assert not result.model.any()
    assert result.converged


def test_complex_data():
    transform = pylops.signalprocessing.FFT(16)
    assert np.allclose(inversion.invert(transform, transform @ noise(16)).model, noise(16))


def test_mistakes_are_explained():
    ghost = ops.Ghost((4, 9), 0.004, 0.01)
    with pytest.raises(ValueError, match=r"\(4, 9\), got \(9, 4\)"):
        inversion.invert(ghost, np.ones((9, 4)))
    with pytest.raises(ValueError, match=r"\(4, 9\).*\(9, 4\)"):
        inversion.invert(pylops.Identity((9, 4)) @ ghost, np.ones((9, 4)))
    with pytest.raises(TypeError, match="after the chain"):
        inversion.invert(transforms.median_stack, np.ones(9))


def test_an_underestimated_norm_does_not_make_a_sparse_inversion_diverge(monkeypatch):
    monkeypatch.setattr("seisops.inversion._problem.norm", lambda *_: 0.2 * GAIN)
    result = inversion.invert(A, DATA, sparsity=1e-6, iterations=2000, tolerance=1e-9)
    assert np.allclose(result.model, solve((MATRIX, DATA)), atol=1e-3)


@pytest.mark.parametrize("initial", [None, noise(20, 5)])
def test_damping_pulls_towards_the_prior_and_a_regularizer_towards_its_target(initial):
    prior, rough, target = noise(20, 7), np.diag(1 + 9 * np.eye(20)[3]), noise(20, 8)
    result = inversion.invert(
        A,
        1e3 * DATA,
        damping=0.1,
        prior=1e3 * prior,
        initial=initial,
        regularizers=[(0.5, pylops.MatrixMult(rough), 1e3 * target)],
        **EXACT,
    )
    near, pull = 0.1 * GAIN, 0.05 * GAIN
    blocks = (MATRIX, DATA), (near * np.eye(20), near * prior), (pull * rough, pull * target)
    assert np.allclose(result.model, 1e3 * solve(*blocks))


@pytest.mark.parametrize("options", [{}, {"preconditioner": 2 * pylops.Identity(20)}])
def test_the_prior_fills_what_the_data_do_not_see(options):
    seen, prior = pylops.Restriction(20, np.arange(8)), noise(20, 7)
    model = inversion.invert(seen, DATA[:8], prior=prior, **options).model
    assert np.allclose(model, np.r_[DATA[:8], prior[8:]])


def test_sparsity_counts_departures_from_the_prior():
    prior = noise(60, 7)
    change = inversion.invert(pylops.Identity(60), DATA, sparsity=0.3, **EXACT).model
    result = inversion.invert(pylops.Identity(60), DATA + prior, prior=prior, sparsity=0.3, **EXACT)
    assert np.allclose(result.model, prior + change)


@pytest.mark.parametrize("bounds", [(0, None), (-0.02, 0.03), (np.linspace(-0.1, 0.1, 20), np.inf)])
@pytest.mark.parametrize("prior", [None, noise(20, 7)])
def test_bounds_give_scipys_answer(bounds, prior):
    low, high = bounds[0], np.inf if bounds[1] is None else bounds[1]
    expected = lsq_linear(MATRIX, DATA, (low, high), method="bvls").x
    result = inversion.invert(A, DATA, bounds=bounds, prior=prior, iterations=999, tolerance=1e-10)
    assert result.converged
    assert np.allclose(result.model, expected, atol=1e-7)
    assert np.all((result.model >= low) & (result.model <= high))
    assert not np.allclose(expected, np.clip(solve((MATRIX, DATA)), low, high), atol=1e-3)


@pytest.mark.parametrize("options", [{}, {"bounds": (-99, 99)}, {"damping": 1e-3}])
def test_it_stops_at_the_first_iterate_within_the_noise(options):
    blur, live = ops.Convolve(400, wavelets.ricker(30, 0.004)), np.arange(400) % 9 > 0
    data, seen = np.where(live, 7 * (blur @ noise(400)) + 0.7 * noise(400, 1), 99), []
    result = inversion.invert(blur, data, live=live, noise=0.7, callback=seen.append, **options)
    before, last = (np.sqrt(np.mean((data - blur @ model)[live] ** 2)) for model in seen[-2:])
    assert before > 0.7 >= last
    assert (result.converged, result.stopped_by) == (True, "noise")


@pytest.mark.parametrize("robust", [False, True])
def test_the_callback_can_stop_it(robust):
    answers = iter(["a plot", 1, np.False_, np.True_])
    result = inversion.invert(A, DATA, robust=robust, callback=lambda _: next(answers))
    assert repr(result).startswith("<Result: stopped by the callback after 4 iterations")
    assert np.array_equal(result.model, inversion.invert(A, DATA, iterations=4).model)
    assert inversion.invert(A, DATA, callback=lambda _: next(answers)).history.size == 1


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_real_problem_with_a_complex_basis_has_a_real_model(dtype):
    signal = np.cos(2 * np.pi * 5 * np.arange(128) / 128 + 1).astype(dtype)
    kept = pylops.Restriction(128, np.random.default_rng(0).permutation(128)[:40], dtype=dtype)
    basis = pylops.signalprocessing.FFT(128).H
    result = inversion.invert(
        kept, kept @ signal, preconditioner=basis, sparsity=0.01, damping=1e-3, iterations=300
    )
    assert result.model.dtype == result.residual.dtype == dtype
    assert ser(result.model, signal) > 30


def test_a_complex_regularizer_leaves_the_model_real():
    fourier, weights = np.fft.fft(np.eye(20), norm="ortho"), 1 + 9 * np.eye(20)[0]
    rough = pylops.MatrixMult(weights[:, None] * fourier, dtype=complex)
    model = inversion.invert(A, DATA, regularizers=[(1, rough)], **EXACT).model
    parts = [(GAIN / 10 * part, np.zeros(20)) for part in (rough.A.real, rough.A.imag)]
    assert model.dtype == float
    assert np.allclose(model, solve((MATRIX, DATA), *parts))


def test_traces_are_data_and_their_dead_ones_are_ignored():
    traces = Traces([[1.0, 2], [50, 50], [3, 4]], [0, 0.004], {"trid": [1, 2, 1]})
    assert np.allclose(inversion.invert(3 * ops.Stack((3, 2)).H, traces).model, [2, 3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": (1, 0)}, "low <= high"),
        ({"bounds": 0}, "pair"),
        ({"bounds": (np.zeros(3), None)}, "bounds must have shape"),
        ({"bounds": (np.nan, 1)}, "real numbers or None"),
        ({"bounds": (0, 1), "preconditioner": pylops.Identity(20)}, "preconditioner"),
        ({"prior": np.ones(3)}, "prior must have"),
        ({"prior": DATA[:20], "initial": DATA[:20], "preconditioner": A.H @ A}, "not both"),
        ({"regularizers": [(1, A, np.ones(20))]}, "target must have"),
        ({"noise": -1}, "noise must be"),
    ],
)
def test_bad_constraints_are_explained(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        inversion.invert(A, DATA, **options)
