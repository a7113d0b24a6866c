"""What was written against a release, or stored with one, keeps working."""

import json
import shutil

import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, flow
from tests.analytic import db, ser
from tests.release import record
from tests.release.record import STORED

RELEASES = sorted(STORED.glob("release-*.json"))
# Defaults that gave wrong results on some lines, and are now measured from the data.
CORRECTED = {
    ("release-903d20e", "seisops.flow.VelocityAnalysis"): {
        *("velocity_range", "count", "measure", "window", "agc")
    },
}
# In dB. The marine flow fits sparse events, so rounding alone moves some of them.
AGREEMENT = {"land": 60, "sea": 25}
WITHOUT_NMO = ("conditioning", "antialiased", "edited")


def breaks(promised, present, corrected=()):
    """The ways in which a call that suited the promised arguments could now go wrong."""
    old, new = ([entry.split(" ", 2) for entry in side] for side in (promised, present))
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind.startswith("var_"):
            if kind not in [entry[1] for entry in new]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        elif kind == "positional_or_keyword" and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default not in ("required", now[name][2]) and name not in corrected:
            yield f"{name} defaults to {now[name][2]}, not {default}"
    required = {name for name, _, default in old if default == "required"}
    for name, kind, default in new:
        if default == "required" and name not in required and not kind.startswith("var_"):
            yield f"{name} is now required"


@pytest.mark.parametrize(
    ("present", "problem"),
    [
        (["b keyword_only 1"], "a is gone"),
        (["a keyword_only required", "b keyword_only 1"], "a has moved"),
        (["a positional_or_keyword required", "b keyword_only 2"], "b defaults to 2, not 1"),
        (
            ["a positional_or_keyword required", "b keyword_only 1", "c keyword_only required"],
            "c is now required",
        ),
    ],
)
def test_each_kind_of_break_is_noticed(present, problem):
    promised = ["a positional_or_keyword required", "b keyword_only 1"]
    assert list(breaks(promised, present)) == [problem]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_and_arguments(release):
    promised, present = json.loads(release.read_text())["library"], record.library()
    assert not promised.keys() - present.keys()
    problems = [
        f"{name}: {problem}"
        for name, arguments in promised.items()
        for problem in (
            breaks(arguments, present[name], CORRECTED.get((release.stem, name), ()))
            if arguments
            else ()
        )
    ]
    assert not problems


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_commands_and_options(release):
    present = record.commands()
    for name, old in json.loads(release.read_text())["commands"].items():
        new = present[name]
        assert old["options"].items() <= new["options"].items(), name
        assert new["required"] == old["required"], name
        assert sum(new["names"]) <= sum(old["names"]), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_flows_give_the_same_samples(release):
    present = record.results()
    for name, samples in np.load(release.with_suffix(".npz")).items():
        # The releases read each trace at the nearest 512th of a sample, so their own NMO was
        # wrong by up to the trace's slope times 1/1024. That is about 64 dB down.
        least = 80 if name in WITHOUT_NMO else db(samples, np.diff(samples) / 1024)
        assert ser(present[name], samples) > least, name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nmo_is_nearer_to_its_formula_than_the_release_was(release):
    line, picks = record.ragged_line(), seisops.read_velocities(STORED / "picks-v1.par")
    t, exact = line.t, []
    for cdp, gather in line.gathers():
        places = np.hypot(t, gather.offsets[:, None] / picks(cdp, t)) / line.dt
        lags = places[..., None] - np.arange(-4, 2 * t.size)
        weights = np.sinc(lags) * np.i0(5 * np.sqrt(np.maximum(1 - (lags / 4) ** 2, 0)))
        weights *= np.abs(lags) < 4
        read = np.einsum("xts,xs->xt", weights[..., 4 : 4 + t.size], gather.data) / weights.sum(-1)
        live = places <= t.size - 1
        exact.append((read * live).sum(axis=0) / np.maximum(live.sum(axis=0), 1))
    old, new = np.load(release.with_suffix(".npz"))["stored"], record.results()["stored"]
    assert ser(new, np.array(exact[::3])) > max(ser(old, np.array(exact[::3])), 80)


@pytest.mark.parametrize("name", ["picks-v1.csv", "picks-v1.par"])
def test_stored_picks(name):
    functions = seisops.read_velocities(STORED / name).functions
    found = {cdp: (f.times.tolist(), f.velocities.tolist()) for cdp, f in functions.items()}
    assert found == {1: ([0.3, 1.2], [1500, 2200.5]), 9: ([0.35], [1510])}


def test_a_stored_wavelet():
    wavelet = seisops.read_wavelet(STORED / "wavelet-v1.txt")
    assert wavelet.samples.tolist() == [-0.25, 1, -0.5, 1e-5]
    assert wavelet.t == pytest.approx([-0.004, 0, 0.004, 0.008])


@pytest.mark.parametrize("name", ["traces-v1.sgy", "traces-v1.su"])
def test_stored_traces(name):
    traces = seisops.read(STORED / name)
    assert traces.data.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert traces.t == pytest.approx([0.1, 0.102, 0.104])
    assert traces.offsets.tolist() == [-25, 50]
    assert traces.headers["gx"].tolist() == [75.5, 150.5]


def test_a_stored_version_1_flow_runs(tmp_path, line):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    short = line.replace(cdp=line.headers["cdp"] - 100)[line.headers["fldr"] <= 5]
    seisops.write(tmp_path / "in.sgy", short)
    stored = flow.read_flow(tmp_path / "flow-v1.toml")
    assert [len(s) for s in (stored.flow.shot, stored.flow.cmp, stored.flow.section)] == [14, 5, 2]
    report = stored.flow.run(stored.input, stored.output, read=stored.read, write=stored.write)
    assert report.traces_out == 24
    assert seisops.read(tmp_path / "out.su").data.any()


def test_a_stored_version_2_flow_runs(tmp_path, line):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    seisops.write(tmp_path / "in.sgy", line)
    stored = flow.read_flow(tmp_path / "flow-v2.toml")
    with pytest.warns(SeisopsWarning, match="selev is zero"):  # the flow sets gelev alone
        stored.flow.run(stored.input, stored.output, read=stored.read, write=stored.write)
    image = seisops.read(tmp_path / "out.su")
    assert image.data.shape == (34, 221)
    assert image.t[image.data[17].argmax()] == pytest.approx(0.5, abs=0.006)


@pytest.mark.parametrize(
    "saved", sorted(STORED.glob("process-*/*.flow.toml")), ids=lambda p: f"{p.parent.name}-{p.name}"
)
def test_a_flow_that_process_saved_gives_the_same_section(tmp_path, saved):
    shutil.copytree(saved.parent, tmp_path, dirs_exist_ok=True)
    name = saved.name.partition(".")[0]
    seisops.write(tmp_path / f"{name}-raw.sgy", record.raw_lines()[name])
    stored = flow.read_flow(tmp_path / saved.name)
    stored.flow.run(stored.input, stored.output, read=stored.read, write=stored.write)
    section = seisops.read(tmp_path / f"{name}.sgy").data[::6]
    assert ser(section, np.load(tmp_path / f"{name}.npy")) > AGREEMENT[name]
