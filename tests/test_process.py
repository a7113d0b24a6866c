"""From raw records to a section, with no parameters."""

import contextlib
import io
import tomllib

import numpy as np
import pytest

import seisops
from benchmarks import score
from examples.land_survey import REFLECTORS, deliver, pulse
from seisops import SeisopsWarning, flow
from seisops._measure.decay import decay_power
from seisops.cli import main
from seisops.process import process_line
from tests.analytic import lines, noise, reflections

TIMES, _, VELOCITIES, _ = np.transpose(REFLECTORS)


def truth(t):
    along = (155 + 10.0 * np.arange(126)[:, None]) / 800 - 1
    return sum(size * pulse(t - start - dip * along, 32) for start, dip, _, size in REFLECTORS)


def moveout_error(velocities):
    """At the farthest offset, in periods. A short spread can tell velocity no better than this."""
    return 32 * np.abs(np.hypot(TIMES, 630 / velocities) - np.hypot(TIMES, 630 / VELOCITIES)).max()


def steps_of(processed):
    return {step.name: step for step, _ in processed.choices if step is not None}


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    """A folder in which the command has been run, and what it said."""
    folder = tmp_path_factory.mktemp("survey")
    deliver(folder)
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as said:
        main(["process", "records", "section.sgy", "--geometry", "log.csv"])
    return folder, said.getvalue()


def test_the_command_finds_each_fault_and_says_so(survey):
    folder, said = survey
    words = " ".join(said.split())
    assert all(part in words for part in ("40 dead, 40 reversed", "Hum at 50 Hz", "Statics of"))
    section = seisops.read(folder / "section.sgy")
    assert score.likeness(section.data, truth(section.t), section.t > 0.25) > 0.8
    picks = seisops.read_velocities(folder / "section.picks.csv")
    assert moveout_error(picks(64, TIMES)) < 0.1
    assert (folder / "section.report.html").stat().st_size > 1e5


def test_the_saved_flow_is_explicit_and_gives_reasons(survey):
    text = (survey[0] / "section.flow.toml").read_text()
    steps = tomllib.loads(text)["steps"]
    assert [step["step"] for step in steps] == [
        "geometry", "kill", "notch", "gain", "mute", "decon", "bandpass", "agc", "statics",
        "stack", "fxdecon",
    ]  # fmt: skip
    assert "auto" not in [value for step in steps for value in step.values()]
    assert all(part.splitlines()[-1].startswith("# ") for part in text.split("\n[[steps]]")[:-1])


@pytest.mark.parametrize("power", [0, 1, 2.2])
def test_the_decay_of_amplitudes_is_measured(power):
    t = 0.004 * np.arange(1, 1000)
    traces = seisops.Traces(noise((50, t.size)) / t**power, t)
    assert decay_power(traces, 0.03) == pytest.approx(power, abs=0.1)


def test_the_saved_flow_repeats_the_result_and_takes_edits(survey, capsys):
    folder = survey[0]
    before, names = seisops.read(folder / "section.sgy").data, set(folder.iterdir())
    main(["run", str(folder / "section.flow.toml")])
    assert np.array_equal(seisops.read(folder / "section.sgy").data, before)
    assert set(folder.iterdir()) == names
    assert not capsys.readouterr().err
    picks = (folder / "section.picks.csv").read_text()
    (folder / "section.picks.csv").write_text("0.5,3000\n")
    main(["run", str(folder / "section.flow.toml"), "-o", str(folder / "edited.su")])
    (folder / "section.picks.csv").write_text(picks)
    assert (
        np.abs(seisops.read(folder / "edited.su").data[:, 85:90]).mean()
        < 0.7 * np.abs(before[:, 85:90]).mean()
    )


@pytest.mark.parametrize(
    ("seed", "metres", "seconds"), [(1, 0.0125, 0.25), (2, 1.1, 0.5)], ids=["soil", "rock"]
)
def test_nothing_has_a_scale(tmp_path, seed, metres, seconds):
    deliver(tmp_path, seed, metres, seconds)
    done = process_line(tmp_path / "records", tmp_path / "s.su", geometry=tmp_path / "log.csv")
    picks = done.report.velocities(64, seconds * TIMES)
    assert moveout_error(picks * seconds / metres) < 0.1
    corners = seconds * np.array(steps_of(done)["bandpass"].corners)
    assert 9 < corners[1] < 25 < 38 < corners[2] < 75  # above the ground roll, and around 32 Hz
    assert 0.2 < steps_of(done)["fxdecon"].time_window / seconds < 0.4
    section = seisops.read(tmp_path / "s.su")
    t = section.t / seconds
    assert score.likeness(section.data, truth(t), t > 0.25) > 0.8


def test_migration_collapses_the_diffraction(survey, tmp_path):
    folder = survey[0]
    process_line(folder / "records", tmp_path / "m.su", geometry=folder / "log.csv", migrate=True)
    image = np.square(seisops.read(tmp_path / "m.su").data[10:-10, 195:235]).sum(axis=1)
    assert image[50:60].sum() > 0.5 * image.sum()


def test_a_clean_line_gets_no_more_than_it_needs(tmp_path, line):
    seisops.write(tmp_path / "in.sgy", line)
    steps = steps_of(process_line(tmp_path / "in.sgy", tmp_path / "out.sgy"))
    assert not steps.keys() & {"notch", "sum", "mute", "gain", "field-statics"}
    assert not steps["kill"].traces
    section = seisops.read(tmp_path / "out.sgy")
    assert np.abs(section.t[section.data[10:30].argmax(axis=1)] - 0.5).max() < 0.005


@pytest.mark.parametrize("roll", [0, 30], ids=["silent", "ground roll"])
def test_reflections_survive_what_could_pass_for_first_breaks_or_noise(tmp_path, roll):
    shot, channel = np.divmod(np.arange(20 * 32), 32)
    t, offsets = 0.004 * np.arange(500), 25.0 * (channel + 1)
    data = reflections(t, offsets, [(0.5, 1800, 1), (0.9, 2200, 0.7)])
    data += roll * (
        lines(t, offsets, [(0.03, 500, 1)], lambda s: pulse(s, 10)) + 0.003 * noise(data.shape)
    )
    headers = {"fldr": shot + 1, "cdp": 2 * shot + channel + 1, "offset": offsets}
    seisops.write(tmp_path / "in.sgy", seisops.Traces(data, t, headers))
    steps = steps_of(process_line(tmp_path / "in.sgy", tmp_path / "out.sgy"))
    assert "mute" not in steps
    assert ("agc" in steps) == bool(roll)
    section = seisops.read(tmp_path / "out.sgy").data[25:45].mean(axis=0)
    assert min(section[123:128].max(), section[223:228].max()) > 3 * np.abs(section[260:]).max()


def test_noise_is_said_to_be_noise(tmp_path, line, capsys):
    seisops.write(tmp_path / "in.sgy", line.replace(noise(line.data.shape)))
    with pytest.raises(SystemExit):
        main(["process", str(tmp_path / "in.sgy"), str(tmp_path / "out.sgy")])
    assert "no coherent reflections" in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in.sgy"]


def test_servilleta(field, tmp_path):
    records, log = field / "servilleta/seg2", field / "servilleta/log.csv"
    with pytest.warns(SeisopsWarning, match="records 71 and 72 cancel"):
        done = process_line(records, tmp_path / "s.sgy", geometry=log)
    raw = seisops.read(records, geometry=log)
    picks = [(0.106, 229), (0.142, 246), (0.203, 272), (0.227, 282), (0.31, 320), (0.53, 360)]
    plain = score.plain_stack(
        raw.data, raw.t, raw.offsets, raw.headers["cdp"], (30, 90), [*picks, (0.741, 442)]
    )
    section, window = seisops.read(tmp_path / "s.sgy").data, (raw.t > 0.12) & (raw.t < 0.56)
    assert score.likeness(section[15:-15], plain[15:-15], window, taps=41, level=151) > 0.8
    assert np.allclose(done.report.velocities(np.arange(30, 91), [0.15, 0.31]), [250, 320], 0.12)


def test_the_land_line_is_as_clean_as_the_example_flow_makes_it(field, tmp_path, request):
    process_line(field / "land_line.sgy", tmp_path / "auto.sgy")
    example = flow.read_flow(request.config.rootpath / "examples/flows/land.toml").flow
    example.run(field / "land_line.sgy", tmp_path / "example.sgy")

    def continuity(name):
        data = seisops.read(tmp_path / name).data[:, 250:1400]
        data = data / np.linalg.norm(data, axis=1, keepdims=True)
        return (data[1:] * data[:-1]).sum(axis=1).mean()

    assert continuity("auto.sgy") >= continuity("example.sgy")


def test_the_support_is_saved_and_the_report_opens_with_the_verdict(survey):
    section, support = (seisops.read(survey[0] / f"section{n}.sgy") for n in ("", ".support"))
    assert support.data.shape == section.data.shape
    assert np.array_equal(support.headers["cdp"], section.headers["cdp"])
    assert 0 <= support.data.min() < support.data.max() <= 1
    assert support.data[40:90, 85:90].mean() > 0.6 > 0.1 > support.data[40:90, 320:].mean()
    page = (survey[0] / "section.report.html").read_text()
    assert page.index("Reflections can be believed") < page.index("<img")
    assert all(part in page for part in ('alt="Support"', 'alt="The stack"', "land line"))
    assert "could not be drawn" not in page
