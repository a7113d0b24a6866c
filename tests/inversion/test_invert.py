import numpy as np
import pylops
import pytest

from seisops import inversion, transforms, wavelets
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
