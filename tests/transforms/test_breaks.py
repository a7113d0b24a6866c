"""The first-break picker, and the checks that it makes of a line."""

import numpy as np
import pytest
from scipy import ndimage, signal

import seisops
from benchmarks._known_lines import soft_ground
from examples.land_survey import deliver
from seisops import FirstBreaks, flow, io, transforms
from seisops._measure import Layout, _onset_kernels, shot_breaks
from seisops.inversion import find_branches
from seisops.transforms import NothingToPickError, misplaced_shots, pick_first_breaks
from tests.analytic import noise, ricker
from tests.land import land_line
from tests.weathered import faded_line, onset, weathered_line

LINE = weathered_line(shots=12)


def times_on(line, breaks):
    return breaks.on(line.headers["fldr"], line.headers["tracf"])[0]


@pytest.mark.parametrize("scale", [1, 0.05, 8])
def test_onsets_are_found_at_any_scale_and_in_any_order(scale):
    line, truth = weathered_line(shots=12, scale=scale)
    order = np.random.default_rng(0).permutation(len(line))
    breaks = pick_first_breaks(line.replace(1e-9 * line.data)[order])
    assert np.mean(np.abs(times_on(line, breaks) - truth) < 0.003 * scale) > 0.97
    assert not breaks.triggers and not misplaced_shots(line, breaks)


@pytest.mark.parametrize("hz", [20, 25, 32])
def test_a_zero_phase_arrival_is_picked_at_its_peak(hz):
    data = ricker(LINE.traces.t - LINE.times[:, None], hz) + 0.01 * noise(LINE.traces.shape)
    found = times_on(LINE.traces, pick_first_breaks(LINE.traces.replace(data)))
    assert np.mean(np.abs(found - LINE.times) < 0.003) > 0.8
    assert abs(np.nanmedian(found - LINE.times)) < 0.001


@pytest.mark.parametrize("period", [5.0, 40.0, 130.0])
def test_thinning_is_a_leak_and_a_triangle(period):
    data = np.float32(np.pad(noise((3, 500)), ((0, 0), (40, 0))))
    found, step = shot_breaks._thinned(data + 7, np.array([2, 0]), period, 400)
    keep, half = np.exp(-np.pi / 2 / period), max(round(1.5 * period / 16), 1)
    steady = signal.lfilter([keep, -keep], [1, -keep], data[[2, 0]])
    expected = ndimage.convolve1d(steady, np.bartlett(2 * half + 1) / half, mode="constant")
    np.testing.assert_allclose(found, expected[:, :400:step], atol=1e-4)


@pytest.mark.parametrize("zero", [-6.0, 0.0, 4.0])
def test_the_path_is_the_best_of_all(zero):
    scores, shrink, k = noise((4, 20)), np.array([0, 0.3, 1, 0.7]), np.arange(20)
    totals = scores[0]
    for row, share in zip(scores[1:], shrink[1:], strict=True):  # an axis for each trace
        first = np.clip(np.floor(zero + share * (k - zero) + 0.5), 0, k)
        beyond = np.maximum(first - k[:, None], k[:, None] - k).clip(0)
        totals = totals[..., None] + row - 0.2 * beyond
    path = np.empty(4, np.int64)
    _onset_kernels.best_path(scores.copy(), shrink, zero, 0.2, np.empty((2, 20)), path)
    assert tuple(path) == np.unravel_index(totals.argmax(), totals.shape)


def test_the_picks_do_not_depend_on_which_shots_share_a_batch(monkeypatch):
    together = pick_first_breaks(LINE.traces).times
    monkeypatch.setattr("seisops._measure.line_breaks._BATCH", 1)
    np.testing.assert_array_equal(pick_first_breaks(LINE.traces).times, together)


def test_dead_traces_and_noise_get_no_pick_and_weak_ones_a_low_quality():
    data, channel = LINE.traces.data.copy(), LINE.traces.headers["tracf"]
    data[channel == 5] = 0
    data[channel > 38] = noise(data.shape)[channel > 38]
    data[channel == 12] += 0.4 * noise(data.shape, 3)[channel == 12]
    breaks = pick_first_breaks(LINE.traces.replace(data, trid=np.where(channel == 7, 2, 1)))
    assert not np.isin(breaks.channels, [5, 7]).any() and np.sum(breaks.channels > 38) < 6
    weak, clean = (np.median(breaks.quality[breaks.channels == k]) for k in (12, 16))
    assert weak < 0.9 * clean


def test_early_and_late_triggers_are_named_and_corrected():
    line, truth = weathered_line(shots=12, late={3: 0.06, 8: -0.012})
    breaks = pick_first_breaks(line)
    assert breaks.triggers == pytest.approx({3: 0.06, 8: -0.012}, abs=0.002)
    assert np.mean(np.abs(times_on(line, breaks) - truth) < 0.003) > 0.95


def test_a_shot_logged_in_the_wrong_place_is_named():
    h = LINE.traces.headers
    logged = h["sx"] - 40 * (h["fldr"] == 6)
    line = LINE.traces.replace(sx=logged, offset=h["gx"] - logged)
    breaks = pick_first_breaks(line)
    assert misplaced_shots(line, breaks) == pytest.approx({6: 40}, abs=10)
    assert not breaks.triggers
    with pytest.raises(TypeError, match="breaks must be"):
        misplaced_shots(line, "breaks.csv")


@pytest.mark.parametrize(
    "line",
    [
        LINE.traces.replace(noise(LINE.traces.shape)),
        LINE.traces.replace(0 * LINE.traces.data),
        LINE.traces.replace(offset=0.0),
        LINE.traces[:4],
        land_line(0.002, level=0.02).traces,
    ],
    ids=["noise", "silence", "no offsets", "four traces", "only reflections"],
)
def test_a_line_without_first_breaks_is_refused(line):
    with pytest.raises(NothingToPickError, match="first breaks"):
        pick_first_breaks(line)


def test_no_read_grows_with_the_line(tmp_path, monkeypatch):
    seisops.write(tmp_path / "long.su", weathered_line(shots=48).traces)
    with io.open_traces(tmp_path / "long.su") as source:
        sizes, read = [], type(source).read
        monkeypatch.setattr(type(source), "read", lambda s: sizes.append(len(s)) or read(s))
        assert len(transforms.pick_first_breaks(source)) > 0.97 * len(source)
    assert max(sizes) <= 6 * 48


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 1], [2, 2], [0.1, 0.2]), "record 1, channel 2 has two picks"),
        (([1.5], [2], [0.1]), "whole numbers"),
        (([1], [2, 3], [0.1]), "one value for each time"),
        (([1], [2], [0.1], [2]), "from 0 to 1"),
    ],
)
def test_bad_picks_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        FirstBreaks(*arguments)


@pytest.mark.filterwarnings("ignore::seisops.SeisopsWarning")
@pytest.mark.parametrize(
    ("records", "picks", "share", "triggers"),
    [
        ("pyrefra.sgy", "pyrefra.breaks.csv", 0.95, [6, 8, 9, 25]),
        ("refrapy1", "refrapy1/field_example_01.sgt", 0.95, []),
        ("refrapy2", "refrapy2/field_example_02.sgt", 0.78, []),
    ],
)
def test_picks_are_close_to_peoples(field, records, picks, share, triggers):
    line = seisops.read(field / "refraction" / records)
    people = times_on(line, io.read_breaks(field / "refraction" / picks, line))
    breaks = pick_first_breaks(line)
    assert np.mean(np.abs(times_on(line, breaks) - people)[np.isfinite(people)] <= 0.003) > share
    assert list(breaks.triggers) == triggers


def test_the_triggers_pulse_in_loose_channels_is_no_first_break():
    line = weathered_line(shots=8).traces
    line = line[line.headers["gx"] < 510]
    loose = line.headers["gx"] >= 460
    pulse = onset(line.t - 0.004) + 0.01 * noise(line.shape)
    breaks = pick_first_breaks(line.replace(np.where(loose[:, None], pulse, line.data)))
    assert not (times_on(line, breaks)[np.abs(line.offsets) > 100] < 0.008).any()


@pytest.mark.parametrize("seed", [0, 8, 10, 45, 46, 53, 100, 118])
def test_noise_at_the_start_of_the_records_is_no_first_break(seed):
    with pytest.raises(NothingToPickError, match="clear onset"):
        pick_first_breaks(soft_ground(seed, shots=6, roll=0, head=0))


@pytest.mark.parametrize("seed", [4, 10, 11])
def test_the_start_of_a_record_does_not_draw_picks_from_the_first_breaks(tmp_path, seed):
    deliver(tmp_path, seed=seed)
    raw = seisops.read(tmp_path / "records", geometry=tmp_path / "log.csv")
    line = flow.Flow([flow.Kill(), flow.Notch()]).apply(raw)
    misses = np.abs(times_on(line, pick_first_breaks(line)) - 0.02 - np.abs(line.offsets) / 1700)
    assert np.mean(misses < 0.025) > 0.5 and np.mean(misses > 0.04) < 0.01


@pytest.mark.parametrize("t0", [0, -0.05])
@pytest.mark.parametrize(("reach", "speed"), [(130, 500), (70, 800), (60, 500)])
def test_ground_roll_beyond_a_faded_head_wave_is_warned_of_and_spares_near_picks(t0, reach, speed):
    line, truth = faded_line(reach, speed, t0)
    with pytest.warns(seisops.SeisopsWarning, match=f"beyond {reach - 5} m"):
        found = times_on(line, pick_first_breaks(line))
    assert np.mean(np.abs(found - truth)[np.abs(line.offsets) < reach] < 0.004) > 0.95


@pytest.mark.parametrize("t0", [0, -0.05])
def test_the_triggers_pulse_in_part_of_the_cable_is_not_picked(t0):
    line, truth = LINE
    t, x = line.t + t0, np.abs(line.offsets)[:, None]
    data = onset(t - truth[:, None]) + 0.3 * onset(t - 0.004) * ((x > 40) & (x < 100))
    line = seisops.Traces(data + 0.01 * noise(data.shape), t, line.headers)
    assert np.mean(np.abs(times_on(line, pick_first_breaks(line)) - truth) < 0.004) > 0.95


@pytest.mark.parametrize(("near", "direct"), [([8.0], None), ([8.0, 16.0], 500)])
def test_a_direct_wave_needs_two_distances(near, direct):
    x = np.tile([*near, *np.arange(40.0, 400, 16)], 4)
    shot = np.arange(x.size) * 4 // x.size
    layout = Layout(shot, np.arange(x.size), 0 * x, x)
    found = find_branches(layout, np.minimum(x / 500, 0.04 + x / 2000))
    assert found.direct == (direct and pytest.approx(direct))
