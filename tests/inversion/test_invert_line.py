import tracemalloc
from functools import partial

import numpy as np
import pylops
import pytest
from distributed import Client

import seisops
from seisops import Traces, flow, inversion
from seisops import operators as ops
from tests.analytic import noise, ser

T, CDP = 0.004 * np.arange(20), np.random.default_rng(0).integers(0, 4, 24)
TRID = np.where(np.arange(24) == 5, 2, np.where(np.arange(24) == 9, 4, 1))
DIMS = (4, T.size)
JUMPS = pylops.FirstDerivative(DIMS, kind="forward")


def part(traces):
    stack = ops.Stack(
        traces.shape, groups=traces.headers["cdp"], normalize=False, dtype=traces.dtype
    )
    ghost = ops.Ghost(traces.shape, 0.004, 0.004 * traces.offsets, -0.7, dtype=traces.dtype)
    return stack.groups, ghost @ stack.H


def whole(traces):
    rows, operator = part(traces)
    return operator @ pylops.Restriction(DIMS, rows, axis=0, dtype=traces.dtype)


EMPTY = Traces(np.zeros((24, 20)), T, {"cdp": CDP, "offset": 1 + np.arange(24) % 3, "trid": TRID})
LINE = EMPTY.replace(whole(EMPTY) @ noise(DIMS) + noise((24, 20), 1) + 1e3 * (TRID > 1)[:, None])


@pytest.fixture(autouse=True)
def few_batches(monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing._FEWEST_BATCHES", 3)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"damping": 0.2, "prior": noise(DIMS, 2), "regularizers": [(0.3, JUMPS)]},
        {"weights": 1 + np.arange(24), "noise": 1.0},
        {"sparsity": 0.05, "bounds": (-1, None), "reweight": 1},
        {"sparsity": 0.05, "preconditioner": ops.LocalFK(DIMS, (4, 8)).H},
        {"sparse": [(0.1, JUMPS)], "denoiser": np.tanh, "iterations": 2},
        {"robust": True, "iterations": 2, "weights": 9 + np.arange(24), "prior": noise(DIMS, 2)},
    ],
    ids=lambda options: "-".join(options),
)
def test_the_answer_is_that_in_memory(options):
    options = {"iterations": 5, **options}
    expected = inversion.invert(whole(LINE), LINE, **options)
    result = flow.invert_line(part, LINE, **options)
    assert ser(result.model, expected.model) > 120
    assert np.allclose(result.history, expected.history)
    assert result.stopped_by == expected.stopped_by
    assert result.objective == pytest.approx(expected.objective)
    assert np.allclose(result.residual, np.sqrt(np.mean(expected.residual**2, axis=1)) * LINE.live)


@pytest.mark.filterwarnings("ignore:.*too few for automatic damping")
@pytest.mark.parametrize("robust", [False, True])
def test_automatic_damping_is_that_in_memory(monkeypatch, robust):
    monkeypatch.setattr("seisops.inversion._invert._REWEIGHTINGS", 2)
    monkeypatch.setattr("seisops.inversion._damping._MOST_PROBES", 1)
    options = {"damping": "auto", "iterations": 1, "robust": robust}
    expected = inversion.invert(whole(LINE), LINE, **options).damping
    assert flow.invert_line(part, LINE, **options).damping == pytest.approx(expected)


def test_the_solver_holds_few_copies_of_the_model(monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing._FEWEST_BATCHES", 1)
    tracemalloc.start()
    try:
        model = flow.invert_line(part, LINE, dims=(20_000, 20), iterations=2).model
        assert tracemalloc.get_traced_memory()[1] < 17 * model.nbytes
    finally:
        tracemalloc.stop()


def test_a_file_in_single_precision_gives_one_answer_on_threads_and_on_dask(tmp_path):
    seisops.write(tmp_path / "in.su", LINE)
    options = {"iterations": 1, "robust": True}
    run = partial(flow.invert_line, whole, tmp_path / "in.su", by="cmp", **options)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        there = run(client=client).model
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
    try:
        seisops.set_threads(3)
        assert np.array_equal(run().model, there)
    finally:
        seisops.set_threads(None)
    assert there.dtype == np.float32
    assert ser(there, inversion.invert(whole(LINE), LINE, **options).model) > 90


@pytest.mark.parametrize("progress", [False, True])
def test_progress_is_shown_if_asked(monkeypatch, capsys, progress):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    flow.invert_line(part, LINE, iterations=1, progress=progress)
    assert bool(capsys.readouterr().err) == progress


def test_options_for_reading_are_used(tmp_path):
    seisops.write(tmp_path / "in.su", LINE)
    with pytest.raises(ValueError, match="no_such_option"):
        flow.invert_line(part, tmp_path / "in.su", read={"no_such_option": 1})


def test_build_is_not_shown_what_dead_traces_hold():
    def build(traces):
        assert not traces.data[~traces.live].any()
        return part(traces)

    assert flow.invert_line(build, LINE, iterations=1).history.size == 1


def test_a_sampled_median_gives_nearly_the_robust_answer(monkeypatch):
    monkeypatch.setattr("seisops.flow._invert_line._SAMPLED", 200)
    options = {"robust": True, "iterations": 1}
    expected = inversion.invert(whole(LINE), LINE, **options).model
    assert 30 < ser(flow.invert_line(part, LINE, **options).model, expected) < 120


def test_batches_hold_whole_gathers_and_a_run_resumes():
    def build(traces):
        assert len(traces) == np.sum(np.isin(CDP, traces.headers["cdp"]) & ~LINE.auxiliary)
        return part(traces)

    live = np.arange(24) != 2
    run = partial(flow.invert_line, build, LINE, by="cmp", live=live, dims=(6, 20))
    model = run(iterations=2, initial=run(iterations=2)).model
    expected = inversion.invert(whole(LINE), LINE, live=live & LINE.live, iterations=4).model
    assert np.allclose(model, np.pad(expected, ((0, 2), (0, 0))))


def test_memory_does_not_grow_with_the_line(tmp_path, monkeypatch):
    monkeypatch.setattr("seisops._batches.dividing.BATCH_BYTES", 200_000)
    peaks = []
    for count in (10, 200, 2000):  # the first run may import
        line = Traces(np.ones((count, 1000), "f4"), 0.004 * np.arange(1000), {"offset": 1})
        seisops.write(path := tmp_path / f"{len(peaks)}.su", line)
        with seisops.io.open_traces(path) as source:
            try:
                seisops.set_threads(1)
                tracemalloc.start()
                flow.invert_line(lambda traces: ops.Stack(traces.shape).H, source, iterations=1)
                peaks.append(tracemalloc.get_traced_memory()[1])
            finally:
                tracemalloc.stop()
                seisops.set_threads(None)
    assert peaks[2] < 1.3 * peaks[1] < line.data.nbytes / 2


@pytest.mark.parametrize(
    ("build", "options", "words"),
    [
        (whole(LINE), {}, "build must be a function"),
        (lambda traces: whole(LINE), {}, "its operator gives shape"),
        (lambda traces: None, {}, "what build returns must be"),
        (lambda traces: pylops.Identity(traces.shape), {"by": "cmp"}, "share one model"),
        (lambda traces: ([0, 0, 1, 2], whole(traces)), {}, "different rows"),
        (part, {"dims": (3, 20)}, "share one model"),
        (part, {"dampng": 1}, "did you mean 'damping'"),
        (part, {"weights": np.ones((24, 20))}, "each of 24 traces"),
        (part, {"live": np.zeros(24, bool)}, "no live traces"),
    ],
)
def test_mistakes_are_explained(build, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        flow.invert_line(build, LINE, **options)
