"""The picker for whole lines, on lines whose velocities are known."""

from dataclasses import fields
from functools import cache

import numpy as np
import pytest

import seisops
from seisops import Traces, VelocityField, VelocityFunction, flow, operators, transforms
from seisops.flow import VelocityAnalysis
from seisops.io._source import Loaded
from seisops.velocity import interval_velocities
from tests.analytic import noisy, reflections
from tests.layered import EVENTS, GROUND_ROLL, marine, shoot

TIMES, VELOCITIES, _ = np.transpose(EVENTS)


@cache
def plain():
    return Traces(*shoot(shots=16))


@cache
def picked():
    return VelocityAnalysis().pick(plain())


def worst(field, cdps, events=EVENTS):
    times, velocities, _ = np.transpose(events)
    return np.abs(field(cdps, times) / velocities - 1).max()


def test_picks_are_right_to_the_ends_of_the_line_and_their_layers_believable():
    assert worst(picked(), plain().headers["cdp"]) < 0.02
    for function in picked().functions.values():
        layers = interval_velocities(function.times, function.velocities)
        assert (layers[1:] > 0.85 * layers[:-1]).all()


@pytest.mark.parametrize(("metres", "seconds"), [(0.1, 1), (0.012, 0.25), (2.4, 1)])
def test_there_is_no_built_in_scale(metres, seconds):
    """The slowest of these starts at 82 m/s, and the fastest ends at 6000."""
    line = plain()
    scaled = Traces(line.data, seconds * line.t, {**line.headers, "offset": metres * line.offsets})
    found = VelocityAnalysis().pick(scaled)(27, seconds * TIMES) * seconds / metres
    assert found == pytest.approx(picked()(27, TIMES), rel=0.003)


@pytest.mark.parametrize(
    "options",
    [{"level": 0}, {"level": 1.5}, {"straight": GROUND_ROLL}, {"shots": 1, "level": 0.1}],
    ids=["no noise", "much noise", "ground roll", "one shot"],
)
def test_hard_lines(options):
    line = Traces(*shoot(**options))
    assert worst(VelocityAnalysis().pick(line), np.median(line.headers["cdp"])) < 0.04


def test_the_ripples_of_filters_on_clean_data_are_not_picked():
    late = [(1.1, 1800, 1), (1.4, 2200, 0.7)]
    filters = flow.Flow([flow.Decon(gap=0.016), flow.Bandpass((5, 10, 40, 45))])
    field = VelocityAnalysis().pick(filters.apply(Traces(*shoot(late, shots=12, level=0))))
    assert worst(field, 20, [(0.3, 1800, 1), *late]) < 0.04


def test_primaries_are_followed_over_a_sloping_sea_floor():
    line = Traces(*shoot(lambda x: marine(0.25 + 0.4 * x), shots=70, nt=500, level=0.1))
    field, last = VelocityAnalysis().pick(line), line.headers["cdp"].max()
    for cdp in (30, 80, 130):
        assert worst(field, cdp, marine(0.25 + 0.4 * cdp / last, multiples=0)[:4]) < 0.03


def test_a_true_step_in_velocity_survives():
    basalt = [(0.4, 1500, 1), (0.6, 1700, 0.7), (0.8, 2800, 1), (1.2, 3500, 0.6)]
    assert worst(VelocityAnalysis().pick(Traces(*shoot(basalt, channels=40))), 40, basalt) < 0.04


def test_a_fall_in_velocity_is_followed_only_if_multiples_are_not_rejected():
    events = [(0.4, 2000, 1), (0.7, 2300, 1), (1.0, 2100, 1), (1.35, 2450, 1)]
    line = Traces(*shoot(events, shots=16))
    assert VelocityAnalysis().pick(line)(27, 1.0) > 2250
    assert worst(VelocityAnalysis(reject_multiples=False).pick(line), 27, events) < 0.025


@pytest.mark.parametrize(
    ("options", "measure"),
    [
        ({"level": 1}, "semblance"),
        ({"level": 1, "shots": 4}, "crosscorrelation"),
        ({"straight": GROUND_ROLL}, "semblance"),
        ({"level": 0}, "semblance"),
    ],
    ids=["noise", "noise by a measure with no scale", "surface waves", "silence"],
)
def test_no_reflections_give_no_picks_but_the_guide(options, measure):
    line = Traces(*shoot([], **{"shots": 12, **options}))
    with pytest.raises(transforms.NothingToPickError, match="no coherent reflections"):
        VelocityAnalysis(measure=measure).pick(line)
    assert VelocityAnalysis(guide=VelocityFunction([1], [2345])).pick(line)(5, 0.5) == 2345


def test_a_recorders_bias_does_no_harm():
    assert worst(VelocityAnalysis().pick(plain().replace(plain().data + 50)), 27) < 0.02


def test_gathers_that_are_flat_already_are_not_picked_in_silence():
    flat = Traces(*shoot([(time, 1e9, size) for time, _, size in EVENTS], shots=10))
    with pytest.warns(seisops.SeisopsWarning, match="corrected already"):
        VelocityAnalysis().pick(flat)


def test_a_range_is_obeyed():
    with pytest.warns(seisops.SeisopsWarning, match="limits of the scan"):
        field = VelocityAnalysis(velocity_range=(1900, 2230)).pick(plain())
    speeds = field(field.cdps, plain().t)
    assert speeds.min() >= 1900
    assert speeds.max() <= 2230
    assert worst(field, 27, EVENTS[1:3]) < 0.02


def test_a_range_that_misses_the_reflections_is_obeyed_with_a_warning():
    with pytest.warns(seisops.SeisopsWarning, match=r"some do from 1\d+ to 2\d+ m/s"):
        field = VelocityAnalysis(velocity_range=(200, 600)).pick(plain())
    assert (field(field.cdps, plain().t) == 600).all()


def test_a_guide_that_varies_along_the_line_chooses_between_two_trends(tmp_path):
    slow = [(time, 0.8 * velocity, size) for time, velocity, size in EVENTS]
    line = Traces(*shoot([(t + 0.15, v, a) for t, v, a in EVENTS] + slow, shots=16))
    ends = {1: 0.78, 54: 0.82}
    guide = VelocityField({c: VelocityFunction(TIMES, k * VELOCITIES) for c, k in ends.items()})
    seisops.write_velocities(tmp_path / "guide.csv", guide)
    assert worst(VelocityAnalysis().pick(line), 27, slow) > 0.1
    field = VelocityAnalysis(guide=tmp_path / "guide.csv", tolerance=0.06).pick(line)
    assert worst(field, 27, slow) < 0.02


CHANGES = {
    "velocity_range": (1500, 2800),
    "count": 25,
    "every": 4,
    "supergather": 3,
    "measure": "statistical",
    "window": 0.08,
    "rigid": True,
    "max_stretch": 0.2,
    "agc": None,
    "bandpass": (5, 10, 20, 30),
    "guide": VelocityFunction(TIMES, 1.1 * VELOCITIES),
    "tolerance": 0.05,
    "reject_multiples": False,
    "smooth": 0,
}


@cache
def picked_with(*names):
    line = Traces(*shoot([*EVENTS, (1.15, 2080, 1)], shots=10, channels=16))
    analysis = VelocityAnalysis(**{name: CHANGES[name] for name in names})
    return analysis.pick(line)(np.arange(1, 35), line.t)


@pytest.mark.parametrize(  # refining is slow, and has smaller lines of its own below
    "name", [item.name for item in fields(VelocityAnalysis) if item.name != "refine"]
)
def test_each_parameter_changes_the_picks(name):
    base = ["guide"] if name == "tolerance" else []
    before, after = picked_with(*base), picked_with(*base, name)
    assert np.abs(after / before - 1).max() > 0.001


def test_given_settings_reach_the_scan_as_the_library_calls_would():
    gather = plain()[plain().headers["cdp"] == 27]
    options = {"measure": "ab_semblance", "window": 0.064, "rigid": True, "max_stretch": 0.3}
    band = {"agc": None, "bandpass": (5, 10, 40, 60)}
    analysis = VelocityAnalysis(velocity_range=(1500, 3000), count=20, **band, **options)
    filtered = analysis.condition(gather)
    passed = operators.Bandpass(gather.shape, gather.dt, band["bandpass"]) @ gather.data
    assert np.abs(filtered.data - passed).max() < 0.02 * np.abs(passed).max()
    expected = transforms.coherency_scan(
        filtered, velocities=np.geomspace(1500, 3000, 20), time_step=0.016, **options
    )
    assert analysis.scan(gather).values == pytest.approx(expected.values, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"agc": 100}, "agc is in seconds"),
        ({"window": 40}, "window is in seconds"),
        ({"tolerance": 15}, "tolerance"),
        ({"velocity_range": (1.3, 5.5)}, "m/s"),
        ({"velocity_range": (3000, 2000)}, "velocity_range"),
        ({"measure": "semblence"}, "semblance"),
    ],
)
def test_slips_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        VelocityAnalysis(**options).pick(plain())


def test_false_means_no_agc():
    assert VelocityAnalysis(agc=False).agc is None


def test_a_long_line_is_read_only_in_part(monkeypatch):
    line, sizes, read = Traces(*shoot(EVENTS[:1], shots=1500, channels=12, nt=150)), [], Loaded.read
    monkeypatch.setattr(Loaded, "read", lambda self: sizes.append(len(self)) or read(self))
    field = VelocityAnalysis().pick(line)
    assert field.cdps.size <= 41
    assert max(sizes) <= 400
    assert sum(sizes) < 0.7 * len(line)
    assert worst(field, [1, 1500, 3000], EVENTS[:1]) < 0.02


def test_every_cmp_can_be_picked_and_dask_gives_the_same():
    distributed = pytest.importorskip("distributed")
    line = Traces(*shoot(lambda x: [(0.4, 1600 + 300 * x, 1)], shots=30, channels=12, nt=150))
    analysis = VelocityAnalysis(every=1)
    here = flow.pick_line(line, analysis)
    assert here.cdps.size > 45
    assert here(here.cdps, 0.4) == pytest.approx(1600 + 300 * here.cdps / 70, rel=0.025)
    with distributed.Client(processes=False, dashboard_address=None) as client:
        there = flow.pick_line(line, analysis, client=client)
    assert np.array_equal(here(here.cdps, line.t), there(here.cdps, line.t))


@pytest.mark.filterwarnings("ignore::seisops.SeisopsWarning")
@pytest.mark.parametrize("bandpass", [None, (25, 35, 80, 100)])
def test_servilleta_agrees_with_its_processor(field, bandpass):
    raw = seisops.read(field / "servilleta/seg2", geometry=field / "servilleta/log.csv")
    picks = VelocityAnalysis(bandpass=bandpass).pick(flow.Flow([flow.SumRecords()]).apply(raw))
    assert worst(picks, np.arange(30, 90), [(0.15, 250, 1), (0.31, 320, 1)]) < 0.12


@pytest.mark.filterwarnings("ignore::seisops.SeisopsWarning")
@pytest.mark.parametrize("name", ["land_line.sgy", "viking_small.segy"])
def test_field_lines_get_believable_layers(field, name):
    for function in flow.pick_line(field / name).functions.values():
        layers = interval_velocities(function.times, function.velocities)
        assert layers.min() > 1200
        assert layers.max() < 6000
        assert (layers[1:] > 0.75 * layers[:-1]).all()


def test_ab_semblance_follows_reflections_that_change_polarity():
    data, t, headers = shoot(EVENTS[1:], shots=16, level=0)
    data = data * (1 - headers["offset"][:, None] / 600) + shoot([], shots=16, level=0.1)[0]
    field = VelocityAnalysis(measure="ab_semblance").pick(Traces(data, t, headers))
    assert worst(field, 27, EVENTS[1:]) < 0.02


def test_refining_sharpens_picks_within_their_limits_and_only_when_asked():
    t, x = 0.004 * np.arange(300), 60.0 * np.arange(1, 25)
    times = np.array([0.301, 0.47, 0.655, 0.81, 0.97])
    speeds = 1700 + 700 * times + 25 * np.array([0, 1, -1, 1, 0])
    gather = reflections(t, x, zip(times, speeds, [1, -0.8, 0.7, 0.9, -1], strict=True))
    line = seisops.Traces(noisy(gather, 0.3).astype("f4"), t, {"cdp": 1, "offset": x})
    plain, refined = (
        flow.Stack(VelocityAnalysis(velocity_range=(1850, 2800), refine=refine))
        .prepare(line)
        .velocities
        for refine in (False, True)
    )
    # One gather can hardly tell an error that all its picks share from a delay of its wavelet.
    before, after = (np.ptp(field(1, times) / speeds) for field in (plain, refined))
    assert after < min(0.003, before / 2)
    assert refined(1, t).min() == 1850
    assert flow.Stack(method="least-squares").analysis.refine is False


def test_refining_changes_the_picks_at_each_place_of_a_line():
    def events(x):
        return [(0.3, 1600 + 100 * x, 1), (0.5, 1900 + 100 * x, -1)]

    line = Traces(*shoot(events, shots=10, channels=16, nt=180, level=0.1))
    plain, refined = (VelocityAnalysis(refine=refine).pick(line) for refine in (False, True))
    assert refined.cdps.size > 2
    for cdp in refined.cdps:
        assert np.abs(refined(cdp, line.t) / plain(cdp, line.t) - 1).max() > 0.001
        assert worst(refined, cdp, events(cdp / line.headers["cdp"].max())) < 0.02
