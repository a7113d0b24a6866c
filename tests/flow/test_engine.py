"""One list of steps, in any order of gathers, with steps of one's own."""

import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces, flow
from seisops import operators as ops
from seisops.flow import Flow, Parameter, Step
from seisops.flow._engine._passes import Pass
from seisops.flow._files._writer import flow_lines


@dataclass(frozen=True)
class Demean(Step):
    def apply(self, gather):
        return gather.data - gather.data.mean(axis=0)


def save_number(path, value):
    Path(path).write_text(repr(value))


@dataclass(frozen=True)
class Normalize(Step):
    by = "trace"
    makes = ()

    peak: Annotated[
        float | None,
        Parameter(
            "The divisor.",
            above=0,
            stored=flow.Stored("peak.txt", lambda path: float(Path(path).read_text()), save_number),
        ),
    ] = None
    delay: Annotated[float, Parameter("A shift.", "s")] = 0.0
    sign: Annotated[Literal["plus", "minus"], Parameter("The polarity.")] = "plus"

    def prepare(self, source):
        if self.peak is not None:
            return self
        peaks = flow.map_batches(lambda t: t.data.max(), source, flow.batches(source))
        return replace(self, peak=float(max(peaks)))

    def apply(self, gather):
        return ops.Gain(gather.data.shape, gather.t, scale=1 / self.value("peak"))


@pytest.fixture
def passes(monkeypatch):
    """The names of the steps in each pass that runs."""
    seen, run = [], Pass.run
    monkeypatch.setattr(
        Pass, "run", lambda self, sink: seen.append([s.name for s in self.steps]) or run(self, sink)
    )
    return seen


def demeaned(data, labels):
    return data - np.array([data[labels == label].mean(axis=0) for label in labels])


def test_steps_run_in_the_order_given_by_any_header(run, line):
    shuffled = line[np.random.default_rng(0).permutation(192)]
    orders = {"cmp": "cdp", "shot": "fldr", "receiver": "gx", "offset": "offset", "sx": "sx"}
    steps, expected = Flow([Demean(by=by) for by in [*orders, "cmp"]]), shuffled.data
    for key in [*orders.values(), "cdp"]:
        expected = demeaned(expected, shuffled.headers[key])
    assert np.allclose(run(steps, shuffled).data, expected, atol=1e-5)
    assert np.array_equal(steps.apply(shuffled).data, run(steps, shuffled).data)


def test_neighbours_that_share_an_order_share_a_pass(line, passes):
    steps = [flow.Gain(1), flow.FK(reject_below=500), flow.AGC(), flow.Stack(2000), flow.AGC()]
    Flow([*steps, flow.FXDecon()]).apply(line)
    assert passes == [["gain", "fk", "agc"], ["stack", "agc"], ["fxdecon"]]


def test_picking_after_steps_by_trace_takes_no_pass(line, passes):
    Flow(shot=[flow.Gain(1), flow.AGC()], cmp=[flow.Stack()]).apply(line)
    assert passes == [["gain", "agc", "stack"]]


def test_gathers_follow_the_state_of_the_line_by_default(line):
    steps = Flow([Demean(), flow.NMO(2000), Demean(), flow.Stack(nmo=False), flow.FXDecon()])
    assert [text.split(":")[0] for text in str(steps).splitlines()] == [
        "gather", "cmp", "cmp", "cmp", "section",
    ]  # fmt: skip
    by_shot = demeaned(line.data, line.headers["fldr"])
    assert np.allclose(Flow([Demean()]).apply(line).data, by_shot, atol=1e-6)


@pytest.mark.parametrize("first", [flow.Gain(2), Demean(by="cmp")], ids=["viewed", "stored"])
def test_prepare_sees_the_line_as_it_reaches_the_step(tmp_path, line, first):
    before = Flow([first]).apply(line).data
    report = Flow([first, Normalize()]).run(line, tmp_path / "out.su")
    assert np.allclose(seisops.read(tmp_path / "out.su").data, before / before.max())
    assert report.save(tmp_path / "out.su") == {tmp_path / "out.peak.txt": before.max()}
    (tmp_path / "out.peak.txt").write_text("0.5")
    assert np.allclose(Flow([Normalize(tmp_path / "out.peak.txt")]).apply(line).data, 2 * line.data)


def test_a_step_can_be_used_without_a_flow(line):
    with pytest.raises(ValueError, match="call prepare first"):
        flow.Stack().apply(line)
    section = flow.Stack().prepare(line).apply(line)
    assert np.allclose(section.data, Flow([flow.Stack()]).apply(line).data, atol=1e-6)


def test_a_plain_class_is_a_step_and_may_drop_traces(line):
    class Near(Step):
        by = "trace"
        keeps_traces = False

        def __init__(self, limit):
            self.limit = limit

        def apply(self, gather):
            near = gather.offsets <= self.limit
            return gather[near] if near.any() else None

    assert np.array_equal(Flow([Near(100)]).apply(line).data, line.data[line.offsets <= 100])
    assert len(Flow([Near(50), flow.Stack(2000)]).apply(line)) == 12
    with pytest.raises(flow.FlowError, match="no traces are left after near"):
        Flow([Near(1)]).apply(line)


def test_a_step_by_line_may_yield_its_result(run, line):
    class Mirror(Step):
        by = "line"

        def apply(self, source):
            for rows in flow.batches(source):
                yield 191 - rows, source[rows].read()

    assert np.array_equal(
        run(Flow([flow.Gain(), Mirror(), flow.Gain()]), line).data, line.data[::-1]
    )


def test_headers_are_checked_against_what_earlier_steps_make(line):
    raw = Traces(line.data, line.t, {"fldr": line.headers["fldr"]})
    with pytest.raises(ValueError, match="offsets are missing.*geometry"):
        Flow([flow.Gain(), flow.Stack(2000)]).check(raw)
    rule = flow.Geometry(source_step=50, first_receiver=50, receiver_step=50)
    section = Flow([rule, flow.Stack(2000)]).apply(raw)
    assert np.array_equal(section.data, Flow([flow.Stack(2000)]).apply(line).data)
    with pytest.raises(ValueError, match="'reciever' is missing.*did you mean 'receiver'"):
        Flow([Demean(by="reciever")]).check(line)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Normalize(-1), "peak must be greater than 0"),
        (lambda: Normalize(delay="soon"), "delay must be a number"),
        (lambda: Normalize(sign="plsu"), "did you mean 'plus'"),
        (lambda: Flow([Normalize(delay=40)]), "delay is in seconds"),
        (lambda: Flow([flow.Decon(window=[0, 1000])]), "window is in seconds"),
        (lambda: Flow([flow.Stack(flow.VelocityAnalysis(agc=100))]), "agc is in seconds"),
        (lambda: flow.VelocityAnalysis(tolerance=15), "tolerance"),
        (lambda: flow.FK(half_plane="positive", side="bogus"), "side must be one of"),
        (lambda: flow.Bandpass([5, 10]), "corners must be"),
        (lambda: Flow([flow.NMO(2000), flow.NMO(2000)]), "correct them twice"),
        (lambda: Flow([flow.FK(reject_below=500, by="section")]), "fk belongs under shot"),
        (lambda: Flow([flow.Gain()], shot=[flow.Gain()]), "but not both"),
    ],
)
def test_slips_are_refused(line, make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make().check(line)


def test_a_failure_does_not_wait_for_the_other_batches(line, monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing._FEWEST_BATCHES", 2)
    monkeypatch.setenv("SEISOPS_THREADS", "2")
    seen = []

    def slow(gather):
        if gather.headers["cdp"][0] == 101:
            raise KeyboardInterrupt
        seen.append(time.sleep(0.05))
        return gather

    with pytest.raises(KeyboardInterrupt):
        Flow(cmp=[slow]).apply(line)
    time.sleep(0.4)
    assert len(seen) < 6  # of the 19 gathers in the other batch


def test_a_flow_file_takes_a_class_of_ones_own(run, line, tmp_path):
    (tmp_path / "mine.py").write_text(
        "from dataclasses import dataclass\nfrom seisops.flow import Step\n"
        "@dataclass(frozen=True)\nclass Top(Step):\n    scale: float = 1.0\n"
        "    def apply(self, gather):\n        return self.scale * gather.data[[0] * len(gather)]\n"
    )
    text = 'version = 2\n[[steps]]\nstep = "mine.py:Top"\nby = "offset"\nscale = 2\n'
    (tmp_path / "flow.toml").write_text(text)
    stored = flow.read_flow(tmp_path / "flow.toml")
    assert tmp_path / "mine.py" in stored.files
    assert np.array_equal(run(stored.flow, line).data, np.tile(2 * line.data[:16], (12, 1)))


def test_version_1_says_when_it_reorders(tmp_path):
    text = "".join(f'[[{stage}]]\nstep = "agc"\n' for stage in ("cmp", "shot", "cmp"))
    (tmp_path / "flow.toml").write_text("version = 1\n" + text)
    with pytest.warns(SeisopsWarning, match="not run in the order written.*version = 2"):
        flow.read_flow(tmp_path / "flow.toml")
    (tmp_path / "flow.toml").write_text("version = 2\n" + text)
    with pytest.raises(FileFormatError, match=r"write \[\[steps\]\]"):
        flow.read_flow(tmp_path / "flow.toml")


def test_a_written_flow_reads_back_the_same(tmp_path):
    steps = (
        flow.SetHeaders({"cdp": "cdp + 1", "trid": 1}),
        flow.Mute(picks=[[0.0, 0.1], [500.0, 0.4]]),
        flow.FK(reject_below=300.0, by="receiver"),
        flow.Stack(flow.VelocityAnalysis(agc=False), max_stretch=None),
    )
    settings = {"input": [tmp_path / 'a "b".sgy', tmp_path / "c"], "read": {"units": "ft"}}
    lines = flow_lines(tmp_path / "f.toml", "A\ntest", settings, [(s, "Why") for s in steps], {})
    (tmp_path / "f.toml").write_text("\n".join(lines))
    stored = flow.read_flow(tmp_path / "f.toml")
    assert stored.flow.steps == steps
    assert (stored.input, stored.read) == (list(map(str, settings["input"])), {"units": "ft"})


def test_a_function_can_declare_that_its_order_matters():
    def first(gather):
        return gather.data[0]

    stack, later = flow.Apply(first, stacks=True), flow.Apply(lambda part: part)
    Flow([stack, replace(later, assumes_linearity=True)])
    Flow([replace(stack, nonlinear=True), later])
    with pytest.warns(SeisopsWarning, match="follows a nonlinear stack"):
        Flow([replace(stack, nonlinear=True), replace(later, assumes_linearity=True)])


def test_a_function_on_a_section_sees_its_halo(line, monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing.BATCH_BYTES", 1)

    def mix(part):
        return part.data + np.pad(part.data, ((3, 0), (0, 0)))[:-3]

    result = Flow([flow.Apply(mix, halo=3, by="section")]).apply(line)
    assert np.array_equal(result.data, mix(line))


def test_any_step_can_hand_what_it_found_to_later_ones(line):
    @dataclass(frozen=True)
    class Measure(flow.Step):
        by, level = "trace", None

        def prepare(self, source):
            found = Measure()
            object.__setattr__(found, "level", source.read().data.max())
            return found

        def hands_on(self, given):
            return {"level": self.level}

        def apply(self, gather):
            return gather

    @dataclass(frozen=True)
    class Scale(flow.Step):
        by = "trace"
        level: float = 1.0

        def taking(self, found):
            return Scale(float(found.get("level", self.level)))

        def apply(self, gather):
            return gather.data / self.level

    loud = line.replace(7 * line.data)
    assert flow.Flow([Measure(), flow.Gain(), Scale()]).apply(loud).data.max() == pytest.approx(1)
    assert flow.Flow([Scale()]).apply(loud).data.max() > 7


def test_a_step_by_trace_that_renumbers_cmps_ends_the_pass(line):
    def merge(traces):
        return traces.replace(cdp=traces.headers["cdp"] % 3)

    steps = [flow.NMO(2000), flow.Apply(merge, by="trace"), flow.Stack(nmo=False)]
    assert Flow(steps).apply(line).headers["cdp"].tolist() == [0, 1, 2]


def test_a_stretch_mute_without_moveout_is_said_to_be_idle():
    with pytest.warns(SeisopsWarning, match="max_stretch has no effect"):
        flow.Stack(nmo=False, max_stretch=0.2)


def test_a_step_that_drops_traces_and_renumbers_cmps_ends_the_pass(line):
    @dataclass(frozen=True)
    class Merge(Step):
        keeps_traces = False

        def apply(self, gather):
            return gather.replace(cdp=gather.headers["cdp"] % 3)[:1]

    counts = []
    count = flow.Apply(lambda gather: counts.append(len(gather)) or gather, by="cmp")
    Flow([Merge(by="cmp"), count]).apply(line)
    assert counts == np.bincount(np.unique(line.headers["cdp"]) % 3).tolist()
