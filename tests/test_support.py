"""Support, refusal by cause, the setting, and choices that hold steady."""

import re

import numpy as np
import pytest

import seisops
from benchmarks._known_lines import REFLECTIONS, repeated, soft_ground, yilmaz_record
from seisops import SeisopsWarning, Traces, VelocityField, VelocityFunction, flow
from seisops._measure import signal_band, strongest_velocity, support, velocity_behind
from seisops.cli import main
from seisops.io import as_source
from seisops.process import UnsupportedError, process_line
from seisops.process._ground_roll import add_surface_waves, uncover_reflections
from seisops.process._look import Look, find_band, first_look
from seisops.process._plan import Plan
from seisops.process._setting import find_setting
from seisops.process._verdict import coherent_events, warn_of_echoes
from seisops.transforms import NothingToPickError, reflection_support
from tests.analytic import lines, noise, reflections, ricker

TIMES, SPEEDS, _ = np.transpose(REFLECTIONS)
VELOCITY, BAND = VelocityFunction(TIMES, SPEEDS), (20, 35, 80, 110)


@pytest.fixture(scope="module")
def weak():
    return soft_ground(reflections=1, roll=0, head=0, noise=1)


def test_support_lies_on_the_reflections(weak):
    found = reflection_support(weak, VELOCITY, BAND)
    on, off = found(np.arange(30, 60), TIMES), found(np.arange(30, 60), [0.35, 0.55])
    assert on.mean(axis=0).min() > found.chance > 5 * off.mean()
    assert not reflection_support(weak, 350, BAND).believed.any()
    assert not support.Support(np.ones((1, 2)), np.ones(1), TIMES[:2], 0.1)(1, [0.1, 0.3]).any()


def test_noise_passes_the_chance_level_as_seldom_as_is_claimed(weak):
    draws = np.random.default_rng(0).standard_normal((8, *weak.data.shape))
    found = [reflection_support(weak.replace(draw), VELOCITY, BAND) for draw in draws]
    assert np.mean([each.values > each.chance for each in found]) < 0.004
    assert not any(each.believed.any() for each in found)


def test_support_does_not_depend_on_order_or_on_the_parts_that_are_read(weak, monkeypatch):
    whole = reflection_support(weak, VELOCITY, BAND)
    monkeypatch.setattr(support, "_PART", 1)
    parts = reflection_support(weak[::-1], VELOCITY, BAND)
    assert np.allclose(parts.values, whole.values, atol=0.02)


def test_buried_near_offsets_can_be_left_out():
    line = soft_ground(reflections=1, roll=0, head=0, noise=0.3)
    buried = np.abs(line.offsets)[:, None] < 150 * line.t
    line = line.replace(line.data + 100 * buried * noise(line.data.shape))
    plain, outer = (reflection_support(line, VELOCITY, BAND, buried_below=v) for v in (None, 180))
    assert outer(48, [0.27]).item() > max(0.5, 2 * plain(48, [0.27]).item())


def test_stretched_samples_give_no_support(weak):
    far = weak[np.abs(weak.offsets) > 45]  # which moveout delays by over 2% at 0.16 s
    usual, tight = (reflection_support(far, VELOCITY, BAND, max_stretch=s) for s in (0.5, 0.02))
    assert usual(np.arange(30, 60), [0.16]).max() > 0.2
    assert not tight(np.arange(30, 60), [0.16]).any()


def test_a_stack_has_no_support_to_measure(weak):
    with pytest.raises(ValueError, match="before the stack"):
        reflection_support(weak.replace(offset=0), VELOCITY, BAND)


def test_the_evidence_moves_to_the_final_datum_and_says_when_it_is_stale(tmp_path):
    line = soft_ground(reflections=1, roll=0, head=0, noise=0.3, shots=12)
    source, receiver = (0.2 * line.headers[key] for key in ("sx", "gx"))  # a slope, in metres
    line = line.replace(selev=source, gelev=receiver, swevel=700)
    late = np.round((source + receiver) / 700 / line.dt).astype(int)
    line = line.replace(np.array([np.roll(*pair) for pair in zip(line.data, late, strict=True)]))
    seisops.write(tmp_path / "in.sgy", line)
    done = process_line(tmp_path / "in.sgy", tmp_path / "out.sgy")
    section, saved = seisops.read(tmp_path / "out.sgy"), seisops.read(done.support_file)
    assert np.array_equal(saved.t, section.t)
    assert np.array_equal(done.stack.t, section.t)
    # The slope is 40 ms between these two CMPs, and the flat datum takes it out.
    window = (section.t > 0.38) & (section.t < 0.56)
    for row in (28, 64):
        time = section.t[window][section.data[row, window].argmax()]
        plain = section.t[window][done.stack.data[row, window].argmax()]
        centre = np.average(section.t[window], weights=saved.data[row, window])
        assert (plain, centre) == pytest.approx((time, time), abs=0.009)

    flow.read_flow(done.flow_file).flow.run(tmp_path / "in.sgy", tmp_path / "out.sgy")
    assert "OUT OF DATE" not in done.support_file.read_bytes()[:3200].decode("cp037")
    flow.Flow([flow.Stack(900)]).run(tmp_path / "in.sgy", tmp_path / "out.sgy")
    assert "OUT OF DATE" in done.support_file.read_bytes()[:3200].decode("cp037")


@pytest.mark.parametrize(
    ("waves", "cause"),
    [
        ({"head": 0}, r"surface waves, from [34]\d\d m/s"),
        ({"roll": 0, "head": 1}, r"head waves, at 1[4-6]\d\d m/s"),
        ({"roll": 0, "head": 0, "air": 1}, r"sound in air, at 3[34]\d m/s"),
        ({"roll": 0, "head": 0}, "No other wave"),
    ],
)
def test_the_coherent_events_are_named(waves, cause):
    assert re.search(cause, coherent_events(soft_ground(shots=6, **waves)))


@pytest.fixture
def no_statics(monkeypatch):
    """Spare a model that has no statics the search for them, which takes most of the time."""

    def give_up(step, source):
        raise NothingToPickError("spared")

    monkeypatch.setattr(flow.Statics, "prepare", give_up)


def test_ground_roll_is_refused_unless_it_is_wanted_anyway(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", soft_ground(7, shots=6))
    with pytest.raises(UnsupportedError, match=r"surface waves.*taken for a land line"):
        process_line("in.sgy", "out.sgy")
    assert [path.name for path in tmp_path.iterdir()] == ["in.sgy"]
    main(["process", "in.sgy", "out.sgy", "--anyway", "--setting", "land", "--no-report"])
    said = capsys.readouterr()
    assert "UNSUPPORTED" in said.err
    assert "as it was said to be" in said.out
    assert "UNSUPPORTED" in (tmp_path / "out.sgy").read_bytes()[:3200].decode("cp037")
    assert "UNSUPPORTED" in (tmp_path / "out.flow.toml").read_text()


def test_weak_reflections_are_found_beneath_ground_roll(tmp_path, no_statics):
    seisops.write(tmp_path / "in.sgy", soft_ground(5, reflections=0.01, noise=0.02))
    done = process_line(tmp_path / "in.sgy", tmp_path / "out.sgy")
    assert "surface-waves" in [step.name for step, _ in done.choices if step]
    assert np.allclose(done.report.velocities(48, TIMES[1:]), SPEEDS[1:], rtol=0.06)
    section = seisops.read(tmp_path / "out.sgy").data
    stored = flow.read_flow(done.flow_file)
    assert np.allclose(stored.flow.apply(seisops.read(stored.input)).data, section, atol=1e-4)


def dynamite(roll, seed=0):
    """A record with first breaks at 2000 m/s that outshine its ground roll, at 400 m/s."""
    t, x = 0.004 * np.arange(600), 20.0 * np.arange(1, 49)
    data = lines(t, x, [(0.02, 2000, 30)], lambda s: ricker(s, 30))
    data += lines(t, x, [(0.02, 400, roll)], lambda s: ricker(s, 10))
    data += reflections(t, x, [(0.9, 2200, 2), (1.6, 2600, 2)])
    random = np.random.default_rng(seed)
    data += random.uniform(0.1, 0.4, (48, 1)) * random.standard_normal(data.shape)
    return Traces(data, t, {"offset": x, "fldr": 1})


@pytest.mark.parametrize("seed", range(4))
def test_ground_roll_is_found_behind_stronger_first_breaks(seed):
    first = strongest_velocity(dynamite(2, seed))
    assert first == pytest.approx(2000, rel=0.05)
    assert velocity_behind(dynamite(2, seed), first) == pytest.approx(400, rel=0.25)
    assert velocity_behind(dynamite(0, seed), first) is None


def test_silent_traces_have_no_arrival():
    shot = dynamite(0)
    muted = shot.replace(shot.data * (np.arange(48) % 3 == 0)[:, None])
    assert strongest_velocity(muted) == pytest.approx(2000, rel=0.05)


@pytest.mark.parametrize(
    ("roll", "share", "said"),
    [(0, 1, "no strong wave"), (2, 1, r"ground roll near [34]\d0"), (2, 0.4, "trial shots")],
)
def test_weak_ground_roll_is_tried_unless_the_reflections_are_plain(roll, share, said):
    values = np.outer(np.arange(100) < 100 * share, np.full(480, 0.9))
    found = support.Support(values, np.arange(100), 0.005 * np.arange(480), 0.2)
    field = VelocityField({0: VelocityFunction([0.9, 1.6], [2200, 2600])})
    plan = Plan(flow.Runner(as_source(repeated(dynamite(roll), 2)), None))
    add_surface_waves(plan, Look(field, 25, found), (5, 10, 40, 55))
    assert re.search(said, plan.choices[0][1])


def test_reflections_are_uncovered_behind_first_breaks(monkeypatch):
    tried = []
    monkeypatch.setattr(flow.SurfaceWaves, "prepare", lambda step, _: tried.append(step) or step)
    assert uncover_reflections(Plan(flow.Runner(as_source(dynamite(2)), None))) is None
    assert 400 < tried[0].fastest < 1500


def test_the_ground_roll_of_real_dynamite_records(field):
    for shots, slowest, fastest in (
        (seisops.read(field / "land_line.sgy"), 180, 450),
        (yilmaz_record(5), 450, 800),
    ):
        assert slowest < velocity_behind(shots, strongest_velocity(shots)) < fastest


def test_picks_that_keep_to_the_speed_of_sound_are_suspect():
    with pytest.warns(SeisopsWarning, match="from 0.1 to 0.3 s are near 340"):
        warn_of_echoes(VelocityField({1: VelocityFunction([0.1, 0.3, 0.5], [338, 343, 900])}))
    warn_of_echoes(VelocityField({1: VelocityFunction([0.1, 0.3, 0.5], [250, 343, 420])}))


def test_a_chance_peak_does_not_widen_the_band():
    f = np.arange(1000.0)
    share = np.exp(-(((f - 100) / 40) ** 2))
    clean = signal_band(f, share, 0.02 + 0 * f, 100)
    assert signal_band(f, share + 2.0 * (f == 700) + 1.0 * (f == 0), 0.02 + 0 * f, 100) == clean


def test_the_choices_hold_steady(weak):
    def choices(line, seconds=1):
        look = first_look(as_source(line))
        middle = np.median(line.headers["cdp"])
        speed = look.velocities(middle, [0.27 * seconds]).item() * seconds
        return seconds * np.array(find_band(as_source(line), look)[1:3]), speed

    h, (band, speed) = weak.headers, choices(weak)
    changed = {
        "cut": choices(flow.Flow([flow.Window(stop=0.36)]).apply(weak)),
        "resampled": choices(flow.Flow([flow.Resample(0.001)]).apply(weak)),
        "reversed": choices(
            weak.replace(cdp=99 - h["cdp"], offset=-h["offset"], sx=-h["sx"], gx=-h["gx"])
        ),
        "rescaled": choices(Traces(1e-9 * weak.data, 4 * weak.t, h), 4),
        "thinned": choices(weak[h["fldr"] % 3 > 0]),
    }
    for name, (other_band, other_speed) in changed.items():
        assert other_band == pytest.approx(band, rel=0.25), name
        assert other_speed == pytest.approx(speed, rel=0.04), name


def streamer(speed=1500):
    t, x = 0.004 * np.arange(400), 25.0 * np.arange(6, 30)
    data = reflections(t, x, [(0.6, 1800, 0.3), (1.0, 2100, 0.3)]) + 0.005 * noise((24, 400))
    data += lines(t, x, [(0.03, speed, 1)], lambda s: ricker(s, 30))
    return repeated(Traces(data, t, {"offset": x}), 12)


@pytest.mark.parametrize(
    ("line", "given", "name", "reason"),
    [
        (streamer(), None, "shallow water", "the spread is towed"),
        (streamer(), "land", "land", "said to be"),
        (streamer(2400), None, "land", "direct wave travels at 2"),
        (streamer(2400), "marine", "shallow water", "said to be"),
        (streamer(2400).replace(swdep=12), None, "shallow water", "depth of water"),
        (soft_ground(shots=6), None, "land", "not towed"),
        (
            soft_ground(25, reflections=0.3, roll=0.3, earlier=2.5, step=1.5, noise=0.02),
            None,
            "land",
            "not towed",
        ),
    ],
)
def test_the_setting_is_found_and_explained(line, given, name, reason):
    setting = find_setting(Plan(flow.Runner(as_source(line), None)), given)
    assert setting.name == name
    assert reason in setting.reason


@pytest.mark.parametrize(("number", "name"), [(6, "land"), (15, "shallow water")])
def test_the_setting_of_real_records(field, number, name):
    line = as_source(repeated(yilmaz_record(number, 2.0), 4))
    assert find_setting(Plan(flow.Runner(line, None)), None).name == name


def test_shallow_water_has_its_own_flow_and_names_what_it_leaves_out(tmp_path):
    seisops.write(tmp_path / "in.sgy", streamer())
    done = process_line(tmp_path / "in.sgy", tmp_path / "out.sgy")
    steps = {step.name for step, _ in done.choices if step}
    assert {"mute", "decon"} <= steps
    assert not steps & {"agc", "statics"}
    notes = " ".join(reason for step, reason in done.choices if step is None)
    assert all(word in notes for word in ("No demultiple", "No deghosting", "AGC", "notch"))


def test_danube(field, tmp_path):
    line = seisops.read(field / "danube.sgy")  # its reflections end at CMP 125 and near 320 Hz
    line = flow.Flow([flow.Resample(0.0005)]).apply(line[line.headers["cdp"] <= 150])
    seisops.write(tmp_path / "in.sgy", line)
    done = process_line(tmp_path / "in.sgy", tmp_path / "s.sgy")
    corners = next(step.corners for step, _ in done.choices if isinstance(step, flow.Bandpass))
    assert 70 <= corners[0] < corners[3] <= 500
    on = done.support(np.arange(18, 71), np.linspace(0.08, 0.12, 40)).mean()
    assert on > max(0.3, 2.5 * done.support.values[:, done.support.t > 0.22].mean())
