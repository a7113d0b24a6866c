import numpy as np
import pytest

from seisops import Traces, VelocityFunction, inversion, transforms, wavelets
from seisops import operators as ops
from tests.analytic import noise, noisy, reflections, ricker, ser
from tests.imaging import plane, shots

T, X, V = 0.004 * np.arange(140), 10.0 * np.arange(101), 2000.0
PLANES = ((150, 0), (250, 12))
MIDDLE = np.s_[30:70]


def two_planes(s, r):
    return sum(plane(T, s, r, depth, dip, V) for depth, dip in PLANES)


IMAGE = sum(
    ricker((T - 2 * (depth + X[:, None] * np.tan(a)) / V) * np.cos(a))
    for depth, a in ((depth, np.radians(dip)) for depth, dip in PLANES)
)


def test_least_squares_migration_mends_the_gaps_of_missing_shots():
    kept = np.sort(np.random.default_rng(0).permutation(26)[:13])
    s, r = shots(40.0 * kept, 20.0 * np.arange(-6, 7))
    data, ends = two_planes(s, r), {"sources": s, "receivers": r}
    plain = ops.TimeMigration(T, X, V, **ends) @ data
    smoothed, free = (
        inversion.least_squares_migration(data, T, X, V, smoothing=width, **ends)
        for width in (3, 0)
    )
    assert ser(smoothed.model[MIDDLE], IMAGE[MIDDLE]) > ser(plain[MIDDLE], IMAGE[MIDDLE]) + 6
    assert free.history[-1] < smoothed.history[-1] < 0.3


def test_least_squares_migration_ignores_dead_traces_and_the_scale():
    data, trid = two_planes(X, X).astype("f4"), np.where(np.arange(101) % 7 == 3, 2, 1)
    flagged = Traces(np.where(trid[:, None] == 1, 1e-9 * data, 1), T, {"trid": trid})
    result = inversion.least_squares_migration(flagged, x=X, velocity=V, max_dip=50)
    zeroed = inversion.least_squares_migration(data * (trid[:, None] == 1), T, X, V, max_dip=50)
    assert result.model.dtype == np.float32
    assert ser(1e9 * result.model, zeroed.model) > 50
    assert ser(zeroed.model[MIDDLE], IMAGE[MIDDLE]) > 20


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((T, X[:50], V), r"shape \(50, 140\)"),
        ((T, np.roll(X, 1), V), "in order"),
        ((T, X), "velocity"),
    ],
)
def test_least_squares_migration_explains_mistakes(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        inversion.least_squares_migration(two_planes(X, X), *arguments)


def test_iterative_migration_is_the_weighted_iterative_stack_of_each_curve():
    t, x, data = T[:60], X[:12], noise((12, 60))
    migrate = ops.TimeMigration(t, x, V)
    parts = np.array([migrate @ (data * (np.arange(12) == i)[:, None]) for i in range(12)])
    legs = np.hypot(t / 2, (x[:, None, None] - x[:, None]) / V) + 1e-12
    full, limit = np.tan(np.radians([45, 60]))
    keep = np.clip((limit - np.sqrt((2 * legs / (t + 1e-12)) ** 2 - 1)) / (limit - full), 0, 1)
    weights = t * legs**-1.5 * keep**2 * (3 - 2 * keep) * (2 * legs <= t[-1] + 1e-9)
    weights /= weights.sum(axis=0) + 1e-30
    high, low = np.full((2, 12, 60), 1e9) * [[[1]], [[-1]]]
    for count in (1, 2, 3):
        high = np.minimum(parts.clip(min=0), weights * high).sum(axis=0)
        low = np.maximum(parts.clip(max=0), weights * low).sum(axis=0)
        image = transforms.iterative_migration(data, t, x, V, count)
        assert np.allclose(image[:, :-1], (high + low)[:, :-1], atol=1e-6)


def test_iterative_migration_withstands_bursts():
    data = two_planes(X, X)
    data[5::12, 50:90] += 20 * noise((8, 40))
    plain, clipped = (transforms.iterative_migration(data, T, X, V, n)[MIDDLE] for n in (1, 3))
    likeness = [np.corrcoef(i.ravel(), IMAGE[MIDDLE].ravel())[0, 1] for i in (plain, clipped)]
    assert likeness[1] > likeness[0] + 0.2


LONG, OFFSETS = 0.004 * np.arange(500), 100 + 50.0 * np.arange(40)
VELOCITY = VelocityFunction([0, 2], [1500, 3000])


def causal(t):
    return np.sin(2 * np.pi * 28 * t) * 60 * t.clip(0) * np.exp(-60 * np.abs(t))


def ragged_line(pulse, cmps, level=0.5):
    """Shuffled traces with a tenth missing, and the ideal stack."""
    random = np.random.default_rng(cmps)
    times, amplitudes = random.uniform(0.2, 1.8, 25), random.standard_normal(25)
    earths = [np.c_[t, VELOCITY(t), amplitudes] for t in times + 0.001 * np.arange(cmps)[:, None]]
    data = np.concatenate([reflections(LONG, OFFSETS, events, pulse) for events in earths])
    headers = {"offset": np.tile(OFFSETS, cmps), "cdp": np.repeat(np.arange(cmps), 40)}
    line = Traces(noisy(data, level).astype("f4"), LONG, headers)
    ideal = np.concatenate([reflections(LONG, [0], events, pulse) for events in earths])
    return line[random.permutation(len(line))[: 36 * cmps]], ideal


@pytest.mark.parametrize("pulse", [lambda t: ricker(t, 30), causal])
def test_the_stack_finds_its_own_wavelet_and_beats_the_mean_at_its_best_mute(pulse):
    line, ideal = ragged_line(pulse, 3)
    geometry = {"velocity": VELOCITY, "groups": line.headers["cdp"]}
    means = (
        ops.NMOStack(LONG, line.offsets, max_stretch=limit, **geometry) @ line
        for limit in (0.1, 0.15, 0.2, 0.3, 0.5)
    )
    result = inversion.least_squares_stack(line, damping=0.03, iterations=25, **geometry)
    assert ser(result.stack, ideal) > max(ser(mean, ideal) for mean in means) + 3
    assert np.allclose(
        result.stack, ops.Convolve(ideal.shape, result.wavelet) @ result.model, atol=1e-5
    )


def test_solving_jointly_removes_more_noise():
    line, ideal = ragged_line(ricker, 10, level=2)
    options = {
        "wavelet": wavelets.ricker(25, 0.004),
        "groups": line.headers["cdp"],
        "iterations": 25,
    }
    apart, joint = (
        inversion.least_squares_stack(line, velocity=VELOCITY, smoothing=weight, **options).stack
        for weight in (0, 4)
    )
    assert ser(joint, ideal) > ser(apart, ideal) + 2.5


def test_a_single_trace_still_gives_a_wavelet_and_silence_none():
    trace = reflections(LONG, [0], [(0.5, V, 1), (1.2, V, -1)])
    found = inversion.line_wavelet(trace, LONG, [0], V)
    assert np.corrcoef(found.samples, ricker(found.t))[0, 1] > 0.97
    with pytest.raises(ValueError, match="all zeros"):
        inversion.line_wavelet(0 * trace, LONG, [0], V)
    with pytest.raises(ValueError, match="give the wavelet"):
        inversion.least_squares_stack(trace, LONG, [0], V, ghost_delay=0.01)


@pytest.mark.parametrize(
    ("recipe", "arguments"),
    [
        (inversion.deghost, {"delay": 0.01}),
        (inversion.dereverberate, {"period": 0.05, "reflection": 0.4}),
        (inversion.fx_interpolation, {"passes": 1}),
    ],
)
def test_recipes_take_the_interval_and_the_dead_traces_from_traces(recipe, arguments):
    live = np.arange(12) != 5
    data = np.where(live[:, None], two_planes(X[:12], X[:12]), 99)
    traces = Traces(data, T, {"trid": np.where(live, 1, 2)})
    expected = recipe(data, 0.004, live=live, **arguments).model
    assert np.allclose(recipe(traces, **arguments).model, expected)
