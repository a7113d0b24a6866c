"""L1 on any measure, denoisers, reweighting, automatic damping, resuming and sampling."""

import numpy as np
import pylops
import pytest
from scipy import ndimage
from scipy.optimize import LinearConstraint, minimize

from seisops import SeisopsWarning, Traces, inversion, wavelets
from seisops import operators as ops
from tests.analytic import noise, ser

N = 12
MATRIX = noise((30, N)) * (1 + 3 * (np.arange(N) == 5))
JUMPS = np.diff(np.eye(N), axis=0) * (1 + 2 * (np.arange(N - 1) == 3))[:, None]
A, D = pylops.MatrixMult(MATRIX), pylops.MatrixMult(JUMPS)
BLOCKS = np.repeat([1.0, -0.5, 0.3], 4)
DATA = MATRIX @ BLOCKS + noise(30, 1)
BASIS = pylops.MatrixMult(np.diag(1 + 2 * np.eye(N)[5]))
EXACT = {"tolerance": 1e-7, "iterations": 999}


def gain(matrix):
    return np.linalg.norm(matrix, 2)


def soft(values, by):
    return np.sign(values) * np.maximum(np.abs(values) - by, 0)


def quadratic_programme(matrix, data, measures, targets, bounds=(None, None)):
    """SciPy's minimum of |data - matrix m|² + 2 |measures m - targets|₁."""
    k = len(measures)
    sides = np.block([[measures, np.eye(k)], [-measures, np.eye(k)]])
    found = minimize(
        lambda z: np.sum((data - matrix @ z[:N]) ** 2) + 2 * z[N:].sum(),
        np.zeros(N + k),
        jac=lambda z: np.r_[2 * matrix.T @ (matrix @ z[:N] - data), np.full(k, 2)],
        constraints=LinearConstraint(sides, np.r_[targets, -targets]),
        bounds=[bounds] * N + [(0, None)] * k,
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 500},
    )
    return found.x[:N], found.fun


@pytest.mark.parametrize("everything", [False, True])
def test_l1_on_a_measure_gives_scipys_minimum(everything):
    weights = np.linspace(0.5, 1, 30) if everything else np.ones(30)
    prior, target = everything * noise(N, 2) / 5, everything * noise(N - 1, 3) / 5
    sparsity, damping, bounds = (0.01, 0.1, (-0.2, 0.7)) if everything else (0, 0, None)
    result = inversion.invert(
        A,
        DATA,
        sparse=[(0.1, D, target)],
        **{"sparsity": sparsity, "damping": damping, "bounds": bounds},
        **{"weights": weights, "prior": prior, **EXACT},
    )
    seen = weights[:, None] * MATRIX
    c, near = np.abs(seen.T @ (weights * DATA - seen @ prior)).max(), damping * gain(seen)
    model, objective = quadratic_programme(
        np.vstack([seen, near * np.eye(N)]),
        np.r_[weights * DATA, near * prior],
        c * np.vstack([0.1 * JUMPS / gain(JUMPS), sparsity * np.eye(N)]),
        c * np.r_[0.1 * target / gain(JUMPS), sparsity * prior],
        bounds or (None, None),
    )
    assert result.converged
    assert np.allclose(result.model, model, atol=1e-4)
    assert result.objective == pytest.approx(objective, rel=1e-5)


def test_l1_on_a_complex_measure_leaves_the_model_real():
    data, spectrum = noise(16), ops.LocalFK(16, 16)
    model = inversion.invert(pylops.Identity(16), data, sparse=[(0.3, spectrum)], **EXACT).model
    values = spectrum @ data
    kept = np.maximum(1 - 0.3 * np.abs(data).max() / np.abs(values), 0)
    assert model.dtype == float
    assert np.allclose(model, spectrum.H @ (kept * values), atol=1e-5)


@pytest.mark.parametrize("role", ["sparse", "regularizers", "preconditioner"])
def test_a_real_operator_acts_on_both_parts_of_a_complex_model(role):
    operator = pylops.MatrixMult(MATRIX + 1j * noise((30, N), 5), dtype=complex)
    real = pylops.FirstDerivative(N, kind="forward")  # which itself drops an imaginary part
    found, expected = (
        inversion.invert(
            operator, DATA, iterations=5, **{role: op if role == "preconditioner" else [(0.1, op)]}
        ).model
        for op in (real, pylops.MatrixMult(real.todense() + 0j, dtype=complex))
    )
    assert ser(found.imag, expected.imag) > 100


def test_a_complex_measure_goes_with_bounds():
    data, sparse = noise(16), [(0.1, ops.LocalFK(16, 16))]
    free, wide, tight = (
        inversion.invert(pylops.Identity(16), data, sparse=sparse, bounds=bounds, **EXACT)
        for bounds in (None, (-9, 9), (0, 9))
    )
    assert np.allclose(wide.model, free.model, atol=1e-4)
    assert tight.model.min() == 0
    assert tight.objective > free.objective


@pytest.mark.parametrize("weight", [1, 0.5])
@pytest.mark.parametrize("options", [{}, {"prior": noise(N, 2), "preconditioner": BASIS}])
def test_a_denoiser_that_is_a_proximal_map_adds_its_function(weight, options):
    denoiser = (weight, lambda model: soft(model, 0.01))
    result = inversion.invert(A, DATA, denoiser=denoiser, **options, **EXACT)
    g = gain(MATRIX @ BASIS.A) / 3 if options else gain(MATRIX)
    expected = quadratic_programme(MATRIX, DATA, 0.01 * (weight * g) ** 2 * np.eye(N), np.zeros(N))
    assert np.allclose(result.model, expected[0], atol=1e-4)


def test_a_denoiser_gets_the_model_in_its_shape_and_bounds_hold():
    data = noise((4, 9))
    options = {"denoiser": lambda m: m.mean(axis=0) + 0 * m, "bounds": (0, None), **EXACT}
    model = inversion.invert(pylops.Identity((4, 9)), data, **options).model
    assert np.allclose(model, data.mean(axis=0).clip(0), atol=1e-4)


@pytest.mark.parametrize("penalty", [{"sparsity": 0.1}, {"sparse": [(0.1, pylops.Identity(50))]}])
def test_reweighting_gives_back_what_the_penalty_takes(penalty):
    truth = np.isin(np.arange(50), [7, 30]) * 1.0
    plain, again = (
        inversion.invert(pylops.Identity(50), truth + 0.01 * noise(50), reweight=n, **penalty).model
        for n in (0, 3)
    )
    assert ser(again, truth) > ser(plain, truth) + 9


def test_the_penalty_is_eased_just_as_often_as_asked():
    same, data = pylops.Identity(50), np.sign(noise(50)) + noise(50)
    options = {"sparsity": 0.1, "iterations": 1, "tolerance": 0}
    assert inversion.invert(same, data, reweight=3, **options).history.size == 4
    # Every sample is missed by as much, so a robust misfit has nothing to change.
    robust = inversion.invert(same, data, sparsity=0.1, robust=True, **EXACT)
    assert np.allclose(robust.model, soft(data, 0.1 * np.abs(data).max()), atol=1e-5)


def test_a_blocky_impedance_beats_the_best_damped_one():
    truth = np.repeat(noise(8, 4), 25) / 7
    jumps, trend = np.diff(np.eye(200), axis=0, append=np.eye(200)[-1:]), np.full(200, truth.mean())
    chain = pylops.MatrixMult(ops.Convolve(200, wavelets.ricker(25, 0.004)).todense() @ jumps)
    data = chain @ truth + 0.1 * np.std(chain @ truth) * noise(200)
    damped = (inversion.invert(chain, data, prior=trend, damping=d) for d in (0.005, 0.015, 0.05))
    sparse = [(0.03, pylops.MatrixMult(jumps))]
    blocky = inversion.invert(chain, data, prior=trend, damping=0.005, sparse=sparse).model
    assert ser(blocky, truth) > max(ser(result.model, truth) for result in damped) + 8


@pytest.mark.parametrize(
    "options",
    [
        {"sparse": [(0.05, D)], "reweight": 1, "robust": True, "iterations": 4},
        {"denoiser": lambda m: ndimage.median_filter(m, 3), "iterations": 9},
        {"damping": "auto", "sparsity": 0.01},
    ],
)
def test_no_setting_depends_on_the_scale(options):
    data = DATA.astype("f4")
    plain, scaled = (inversion.invert(k * A, k**2 * data, **options) for k in (1, 1e-6))
    assert scaled.model.dtype == np.float32
    assert ser(1e6 * scaled.model, plain.model) > 60
    assert 1e24 * scaled.objective == pytest.approx(plain.objective, rel=1e-3)


RINGING = ops.Convolve(150, wavelets.ricker(30, 0.004)).todense()


@pytest.mark.parametrize(
    ("blur", "smoothness", "level", "uneven"),
    [
        (RINGING, 1, 0.05, False),
        (RINGING, 1, 0.5, True),
        # The damping that predicts the data best leaves a smooth model 3 dB noisier.
        (ndimage.gaussian_filter1d(np.eye(150), 2), 4, 0.1, False),
        # The signal lies where the operator is weak, so the score rises before it falls.
        (RINGING @ (np.eye(150, k=1) - np.eye(150)), 4, 0.1, False),
    ],
)
def test_automatic_damping_is_near_the_best(blur, smoothness, level, uneven):
    truth = ndimage.gaussian_filter1d(noise((14, 150), 8), smoothness).T * np.hanning(150)[:, None]
    weights = np.ones((150, 1)) / (1 + uneven * (noise((150, 1)) > 0))
    data = blur @ truth + level * np.std(blur @ truth) * noise(truth.shape, 9) / weights
    operator = pylops.MatrixMult(blur, otherdims=14)
    result = inversion.invert(operator, data, damping="auto", weights=weights, iterations=200)
    u, s, v = np.linalg.svd(weights * blur)
    scores = {
        d: ser(((weights * data).T @ u * s / (s**2 + (d * s[0]) ** 2) @ v).T, truth)
        for d in np.geomspace(1e-3, 1, 40)
    }
    assert ser(result.model, truth) > max(scores.values()) - 0.4
    assert 0.4 < result.damping / max(scores, key=scores.get) < 2.5


def test_automatic_damping_says_when_it_finds_no_noise_or_no_signal():
    with pytest.warns(SeisopsWarning, match="no noise"):
        inversion.invert(A, MATRIX @ BLOCKS, damping="auto")
    with pytest.warns(SeisopsWarning, match="nothing but noise"):
        inversion.invert(A, DATA - 0.99 * MATRIX @ np.linalg.lstsq(MATRIX, DATA)[0], damping="auto")


def test_automatic_damping_says_when_it_has_too_few_iterations():
    truth = ndimage.gaussian_filter1d(noise((14, 150), 8), 8).T * np.hanning(150)[:, None]
    operator = pylops.MatrixMult(RINGING, otherdims=14)
    data = operator @ truth + 0.1 * np.std(operator @ truth) * noise(truth.shape, 9)
    with pytest.warns(SeisopsWarning, match="30 iterations are too few"):
        short = inversion.invert(operator, data, damping="auto", iterations=30)
    enough = inversion.invert(operator, data, damping="auto", iterations=400)
    assert ser(enough.model, truth) > ser(short.model, truth) + 2
    assert short.damping < enough.damping  # trials that are cut short fit little noise


@pytest.mark.parametrize("basis", [{}, {"preconditioner": BASIS, "prior": noise(N, 2)}])
@pytest.mark.parametrize(
    "options", [{"damping": 0.01}, {"sparsity": 0.01}, {"sparse": [(0.05, D)]}]
)
def test_a_resumed_run_is_the_run_that_never_stopped(options, basis):
    options = {**options, **basis, "tolerance": 0}
    first = inversion.invert(A, DATA, iterations=3, **options)
    resumed = inversion.invert(A, DATA, iterations=4, initial=first, **options)
    whole = inversion.invert(A, DATA, iterations=7, **options)
    assert ser(resumed.model, whole.model) > 150 > 60 > ser(first.model, whole.model)
    assert np.allclose(np.r_[first.history, resumed.history], whole.history)
    if basis:
        assert np.allclose(basis["prior"] + BASIS @ resumed.coefficients, resumed.model)
    else:
        assert resumed.coefficients is None


@pytest.mark.parametrize(
    ("options", "least"), [({"robust": True}, 40), ({"sparsity": 0.1, "reweight": 2}, 70)]
)
def test_resuming_keeps_the_last_weights(options, least):
    data = DATA + 50 * (np.arange(30) == 4)
    first = inversion.invert(A, data, **options)
    step = inversion.invert(A, data, initial=first, callback=lambda _: True, **options)
    assert ser(step.model, first.model) > least


def test_a_robust_run_chooses_its_damping_without_the_bursts():
    data = DATA + 50 * (np.arange(30) == 4)
    found, *others = (
        ser(inversion.invert(A, data, damping=d, robust=True, iterations=8).model, BLOCKS)
        for d in ("auto", 0.01, 0.03, 0.1, 0.3)
    )
    assert found > max(others) - 1


@pytest.mark.parametrize("before", [{}, {"sparsity": 0.2, "reweight": 1}, {"sparse": [(0.5, D)]}])
@pytest.mark.parametrize("after", [{"damping": 0.2}, {"sparsity": 0.2}, {"sparse": [(0.05, D)]}])
def test_resuming_with_other_settings_reaches_their_answer(before, after):
    first = inversion.invert(A, DATA, iterations=3, **before)
    resumed, fresh = (inversion.invert(A, DATA, initial=i, **after, **EXACT) for i in (first, None))
    assert np.allclose(resumed.model, fresh.model, atol=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"damping": "best"}, "damping must be one of auto"),
        ({"reweight": 2}, "needs sparsity or sparse"),
        ({"sparse": [(0.1, D)], "noise": 1}, "noise cannot be used"),
        ({"denoiser": np.tanh, "noise": 1}, "noise cannot be used"),
        ({"sparsity": 0.1, "reweight": 1, "noise": 1}, "noise cannot be used"),
        ({"sparse": D}, "list of pairs"),
        ({"sparse": (0.1, D)}, "each of sparse must be a pair"),
        ({"sparse": [(-1, D)]}, "weight must be at least 0"),
        ({"sparse": [(1, A.H)]}, "cannot chain"),
        ({"denoiser": 3}, "must be a function"),
        ({"denoiser": lambda m: (m, m)}, "one array, got tuple"),
        ({"denoiser": lambda m: m[1:]}, "denoiser's result must have"),
        ({"denoiser": lambda m: m * np.nan}, "denoiser's result must be finite"),
        ({"initial": inversion.invert(A, DATA), "preconditioner": BASIS}, "to resume"),
        (
            {
                "initial": inversion.invert(A, DATA, prior=BLOCKS, preconditioner=BASIS),
                "preconditioner": BASIS,
            },
            "to resume",
        ),
    ],
)
def test_bad_priors_are_explained(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        inversion.invert(A, DATA, **options)


@pytest.mark.parametrize("correlated", [False, True])
def test_draws_have_the_exact_mean_and_covariance(correlated):
    sigma, spread, live = np.linspace(1, 3, 30), np.linspace(0.1, 1, N), np.arange(30) % 4 > 0
    basis = np.tri(N) if correlated else np.eye(N)
    models = inversion.sample(
        A,
        np.where(live, DATA, 1e6),
        **{"noise": sigma, "prior_std": spread, "prior": BLOCKS[::-1], "live": live, "draws": 400},
        preconditioner=pylops.MatrixMult(basis) if correlated else None,
    )
    seen, root = (MATRIX / sigma[:, None])[live], basis * spread
    covariance = np.linalg.inv(seen.T @ seen + np.linalg.inv(root @ root.T))
    mean = BLOCKS[::-1] + covariance @ seen.T @ ((DATA / sigma)[live] - seen @ BLOCKS[::-1])
    exact = np.sqrt(np.diag(covariance))
    assert np.allclose(models.std(axis=0), exact, rtol=0.1)
    assert np.abs((models.mean(axis=0) - mean) / exact).max() < 0.2
    assert np.allclose(np.corrcoef(models.T), covariance / np.outer(exact, exact), atol=0.2)


def test_draws_are_seeded_and_ignore_dead_traces():
    traces = Traces(np.float32([[1, 2], [50, 50]]), [0, 0.004], {"trid": [1, 2]})
    options = {"noise": 1e-3, "prior_std": 9, "draws": 3}
    a, b, c = (
        inversion.sample(2 * ops.Stack((2, 2)).H, traces, seed=s, **options) for s in (0, 0, 1)
    )
    assert (a.shape, a.dtype) == ((3, 2), np.float32)
    assert np.allclose(a, [1, 2], atol=0.01)
    assert np.array_equal(a, b)
    assert not np.array_equal(a, c)


@pytest.mark.parametrize("progress", [False, True])
def test_sampling_shows_its_progress_if_asked(monkeypatch, capsys, progress):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    inversion.sample(A, DATA, noise=1, prior_std=1, draws=1, progress=progress)
    assert ("Drawing" in capsys.readouterr().err) == progress


def test_the_tolerance_of_sampling_bounds_the_error_of_a_draw():
    options = {"noise": 3, "prior_std": 0.3, "draws": 1}
    exact, *others = (inversion.sample(A, DATA, tolerance=t, **options) for t in (1e-9, 1e-4, 0.5))
    close, rough = (np.std(draw - exact) / 0.3 for draw in others)
    assert close < 1e-4 < rough < 0.5


def test_sampling_warns_of_too_few_iterations_and_refuses_no_noise():
    with pytest.warns(SeisopsWarning, match="not converged after 2"):
        inversion.sample(A, DATA, noise=0.1, prior_std=1, draws=2, iterations=2)
    with pytest.raises(ValueError, match="noise must be greater than 0"):
        inversion.sample(A, DATA, noise=0, prior_std=1)
    with pytest.raises(ValueError, match="real model and real data"):
        inversion.sample(ops.LocalFK(8, 8), np.ones(5), noise=1, prior_std=1)
