"""Residual statics and surface-consistent amplitudes, on lines whose truth is known."""

import numpy as np
import pytest
import scipy.signal
import scipy.sparse

import seisops
from seisops import SeisopsWarning, modelling, operators, transforms
from seisops.inversion import residual_statics, surface_amplitudes
from seisops.inversion._statics import _decomposition, _fit, _line, _pilots
from seisops.testing import dot_test
from tests.analytic import noise, reflections
from tests.land import Land, land_line


def solve(land, **options):
    return residual_statics(land.traces, velocity=land.velocity, **options)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_statics_are_recovered(seed):
    land = land_line(seed=seed)
    found = solve(land)
    scatter, drift = land.errors(found.delays)
    assert scatter < 0.6 and drift < 4
    assert found.helps and found.gain > 2
    h = land.traces.headers
    by_station = found.source_delays[np.searchsorted(found.sources, h["sx"])]
    by_station += found.receiver_delays[np.searchsorted(found.receivers, h["gx"])]
    np.testing.assert_allclose(by_station, found.delays)


def test_a_ringing_wavelet_with_statics_of_a_period_skips_no_cycle():
    def ringing(t):  # 25 Hz, with nothing below 15
        return np.cos(2 * np.pi * 25 * t) * np.exp(-((t / 0.045) ** 2))

    land = land_line(0.018, pulse=ringing, shots=40)
    assert np.abs(land.delays).max() > 0.06
    assert land.errors(solve(land).delays)[0] < 2.5


@pytest.mark.parametrize("error", [1.0, 1.03])
def test_neither_structure_nor_a_wrong_velocity_is_taken_for_statics(error):
    land = land_line(0, fold=0.04)
    wrong = seisops.VelocityFunction(land.velocity.times, error * land.velocity.velocities)
    found = residual_statics(land.traces, velocity=wrong)
    assert np.sqrt(np.mean(found.delays**2)) < 0.0006
    assert not found.helps


def test_multiples_far_stronger_than_the_primaries_are_not_flattened():
    line = modelling.marine_line(noise=0.05)
    random = np.random.default_rng(0)
    stations = (np.unique(line.headers[key], return_inverse=True)[1] for key in ("sx", "gx"))
    delays = 0.008 * sum(random.standard_normal(119)[numbers] for numbers in stations)
    late = line.replace(operators.Shift(line.shape, line.dt, delays) @ line)
    primaries = seisops.VelocityFunction([0.36, 0.6, 1, 1.6], [1500, 1690, 2000, 2450])
    land = Land(late, delays, primaries)
    assert land.errors(solve(land).delays)[0] < 2


def test_an_anticline_survives_the_statics():
    land = land_line(fold=0.04)
    assert land.errors(solve(land).delays)[1] < 4  # flattening it would drift by 13 ms


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_noise_gets_no_statics(seed):
    land = land_line(seed=seed, level=1e4)
    with pytest.warns(SeisopsWarning, match="did not hold for traces that were kept out"):
        found = solve(land)
    assert not found.delays.any() and not found.helps


@pytest.mark.parametrize("rows", [slice(32), slice(64), slice(None, None, 32), slice(1)])
def test_too_little_fold_gets_a_message_and_no_shifts(rows):
    land = land_line()
    with pytest.warns(SeisopsWarning, match="fold is too low to separate sources from receivers"):
        found = residual_statics(land.traces[rows], velocity=land.velocity)
    assert not found.delays.any()


def test_a_few_shots_into_a_long_spread_get_no_shifts():
    shot, channel = np.divmod(np.arange(5 * 120), 120)
    t, offsets = 0.004 * np.arange(400), 100 + 25.0 * channel
    data = reflections(t, offsets, [(0.9, 2400, 1), (1.2, 2400, -1)])
    labels = {"sources": shot, "receivers": shot + channel, "groups": 2 * shot + channel}
    with pytest.warns(SeisopsWarning, match="each receiver has too narrow a range of offsets"):
        assert not residual_statics(data, t, offsets, 2500, **labels).delays.any()


def test_nothing_depends_on_scale_order_or_the_names_of_stations():
    land, small = land_line(), land_line(scale=0.25)
    usual = solve(land).delays
    np.testing.assert_allclose(4 * solve(small).delays, usual, atol=2e-5)
    rows = np.random.default_rng(0).permutation(usual.size)
    traces = land.traces[rows]
    h = traces.headers
    found = residual_statics(
        1e-25 * traces.data.astype(float),
        traces.t,
        traces.offsets,
        np.tile(land.velocity(traces.t), (np.unique(h["cdp"]).size, 1)),
        sources=h["fldr"] * 7 % 31,
        receivers=-h["gx"],
        groups=10 * h["cdp"],
    )
    assert np.std(found.delays - usual[rows]) < 0.0006


def test_blocks_on_disk_give_what_one_block_in_memory_does(monkeypatch):
    land = land_line()
    whole = solve(land).delays
    monkeypatch.setattr(_line, "_BLOCK", 30_000)
    in_blocks = solve(land).delays
    monkeypatch.setattr(_pilots, "_IN_MEMORY", 1000)
    monkeypatch.setattr(_pilots, "_KEPT_BLOCKS", 2)
    np.testing.assert_array_equal(solve(land).delays, in_blocks)
    assert np.std(in_blocks - whole) < 0.0003  # each block weights its times for itself


def test_dead_and_noisy_traces_do_not_mislead():
    land = land_line()
    h, data = land.traces.headers, land.traces.data.copy()
    dead, noisy = h["fldr"] == 7, h["gx"] == 1800
    data[dead | noisy] = 50 * noise(data.shape, 9)[dead | noisy]
    found = residual_statics(land.traces.replace(data), velocity=land.velocity, live=~dead)
    assert found.source_delays[6] == 0
    good = ~(dead | noisy)
    assert (
        land._replace(traces=land.traces[good], delays=land.delays[good]).errors(
            found.delays[good]
        )[0]
        < 0.7
    )


def test_the_window_and_the_band_choose_what_is_aligned():
    def band(hz):
        return lambda t: np.cos(2 * np.pi * hz * t) * np.exp(-((t * hz) ** 2))

    a, b = (land_line(0.003, seed=seed, pulse=band(hz)) for seed, hz in ((0, 15), (5, 60)))
    both = a.traces.replace(a.traces.data + b.traces.data)
    for land, corners in ((a, (3, 6, 20, 26)), (b, (40, 48, 80, 95))):
        found = residual_statics(both, velocity=a.velocity, bandpass=corners)
        assert land.errors(found.delays)[0] < 0.7
    a, b = land_line(), land_line(seed=5)
    both = a.traces.replace(np.where(a.traces.t < 0.55, a.traces.data, b.traces.data))
    for land, window in ((a, (0.2, 0.45)), (b, (0.6, 1))):
        assert (
            land.errors(residual_statics(both, velocity=a.velocity, window=window).delays)[0] < 1.5
        )


def test_max_shift_bounds_every_station():
    found = solve(land_line(0.004), max_shift=0.003)
    assert np.abs(found.receiver_delays).max() == np.abs(found.source_delays).max() == 0.003


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"velocity": None}, "velocity is missing"),
        ({"velocity": np.full((3, 250), 2000)}, "one for each of"),
        ({"sources": [1, 2]}, "sources must hold a label for each"),
        ({"window": (5, 6)}, "window must hold"),
        ({"max_shift": 20}, "max_shift must be less than"),
        ({"rounds": 0}, "rounds must be at least"),
        ({"live": np.zeros(960, bool)}, "none of the traces is live"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        residual_statics(land_line().traces, **{"velocity": 2000, **options})


def test_the_decomposition_is_the_dense_bayesian_estimate():
    random = np.random.default_rng(0)
    labels, x = random.permutation(np.arange(60) % 7), random.uniform(0, 100, 60)
    values, weights = random.standard_normal(60), random.uniform(0.5, 2, 60)
    seen = np.eye(60) + 0.05 * random.standard_normal((60, 60))
    terms = [
        _decomposition.Term(_decomposition.shared_by(labels), 2.0),
        _decomposition.Term(_decomposition.smooth_in(x, 25), 0.3, 3.0),
    ]
    through = _decomposition.Matrix(scipy.sparse.csr_array(seen))
    for operator in (
        through,
        _decomposition._System(terms, weights, 0.7, through),
        _decomposition._System(terms, weights, 0.7, None),
    ):
        dot_test(operator)
    knots = np.linspace(x.min(), x.max(), 5)
    dense = seen @ np.hstack(
        [np.eye(7)[labels], np.transpose([np.interp(x, knots, e) for e in np.eye(5)])]
    )
    prior = np.diag((0.7 / np.repeat([2.0, 0.3], [7, 5])) ** 2)
    expected = np.linalg.solve(dense.T * weights @ dense + prior, dense.T @ (weights * values))
    found = _decomposition.decompose(values, terms, weights, 0.7, seen_through=through)
    np.testing.assert_allclose(np.concatenate(found), expected, atol=1e-3)


def test_pilots_are_the_neighbours_that_share_no_station():
    random = np.random.default_rng(0)
    cmp = np.sort(random.choice([1, 2, 3, 5, 6, 12, 13], 50))
    s, r = random.integers(0, 6, (2, 50))
    line = _line.StaticsLine(None, np.arange(9.0), np.arange(50), noise(50), cmp, [s, r])
    near = np.maximum(3 - np.abs(cmp[:, None] - cmp), 0)
    spectra, shifts, hz = np.float32(noise((50, 2, 37))), 0.01 * noise(50, 1), np.arange(37.0)
    store, sums = _pilots.Spectra(line, hz, {}), np.zeros((50, 3, 48), "f4")
    store.append(spectra)
    ((block, aligned),) = store.aligned(shifts)
    store.close()
    block.compare(aligned, np.arange(50), sums)
    moved = (spectra[:, 0] + 1j * spectra[:, 1]) * np.exp(2j * np.pi * hz * shifts[:, None])
    cross = moved * ((near * (s[:, None] != s) * (r[:, None] != r)) @ moved).conj()
    expected = np.stack([cross.real, cross.imag, np.abs(cross) ** 2], axis=1)
    np.testing.assert_allclose(sums[..., :37], expected, rtol=1e-4, atol=1e-4)

    weights = random.uniform(0.5, 2, 50)
    against = _fit._AgainstPilots(line, weights)
    dot_test(against)
    means = (near * weights) @ shifts / (near @ weights)
    np.testing.assert_allclose(against @ shifts, shifts - means)


@pytest.mark.parametrize("window", [None, (0.2011, 0.9)])
def test_finely_sampled_traces_are_thinned_unless_that_would_alias(monkeypatch, window):
    land, steps, fitted = land_line(shots=20), [], _line.Conditioning.fitted
    monkeypatch.setattr(
        _line.Conditioning, "fitted", lambda *a: steps.append((found := fitted(*a)).step) or found
    )
    t = 0.001 * np.arange(4 * land.traces.t.size)
    data = scipy.signal.resample(land.traces.data, t.size, axis=1)
    whine = data.std() * np.diff(noise(data.shape), append=0) / 4
    for samples in (data, data + whine):
        fine = seisops.Traces(samples, t, land.traces.headers)
        assert land.errors(solve(land._replace(traces=fine), window=window).delays)[0] < 0.8
    assert steps[0] >= 3 and steps[1] == 1


def test_amplitudes_are_recovered_and_offset_and_wild_traces_are_left():
    traces = land_line(0).traces
    h, random = traces.headers, np.random.default_rng(3)
    station = np.unique(h["gx"], return_inverse=True)[1]
    logs = 0.5 * (random.standard_normal(30)[h["fldr"] - 1] + random.standard_normal(90)[station])
    gains = np.exp(logs) * 100 / (50 + np.abs(traces.offsets))
    gains[100::97], gains[5] = 300, 0
    found = surface_amplitudes(traces.replace(traces.data * gains[:, None]))
    assert np.std(np.log(found.scales) - logs) < 0.09  # from 0.7
    assert np.median(found.source_scales) == pytest.approx(1, abs=0.01)

    late = traces.replace(np.where(traces.t < 0.5, traces.data, traces.data * gains[:, None]))
    assert np.log(surface_amplitudes(late, window=(0, 0.49)).scales).std() < 0.05


def test_the_land_line_stacks_stronger(field):
    line = seisops.read(field / "land_line.sgy")
    times, speeds = [0.68, 0.94, 1.19, 1.35, 1.74, 2.09], [1850, 2075, 2175, 2400, 2475, 2700]
    picks = seisops.VelocityFunction(times, speeds)
    found = residual_statics(line, velocity=picks)
    assert (found.sources.size, found.receivers.size, found.helps) == (18, 33, True)
    band = operators.Bandpass(line.data.shape, line.dt, [10, 16, 55, 75])
    data = transforms.agc(band @ line, line.dt, 0.5)
    stack = operators.NMOStack(
        line.t, line.offsets, picks, groups=line.headers["cdp"], max_stretch=0.5, normalize=False
    )
    after = stack @ operators.Shift(data.shape, line.dt, -found.delays) @ data
    assert np.sum(after**2) > 1.3 * np.sum((stack @ data) ** 2)
