import os
import threading
import warnings

import dask
import pytest
from distributed import Client, LocalCluster

import seisops
from seisops import flow
from seisops._core import warn
from seisops.cli import main
from tests.land import land_line


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        LocalCluster(processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


def test_the_command_line_gives_the_local_output(client, tmp_path, line):
    seisops.write(tmp_path / "in.sgy", line)
    main(["stack", str(tmp_path / "in.sgy"), str(tmp_path / "here.sgy")])
    main(
        [
            "stack",
            str(tmp_path / "in.sgy"),
            str(tmp_path / "there.sgy"),
            "--scheduler",
            client.scheduler.address,
        ]
    )
    assert (tmp_path / "here.sgy").read_bytes() == (tmp_path / "there.sgy").read_bytes()


def test_steps_that_work_by_station_give_the_local_output(client, tmp_path, monkeypatch):
    monkeypatch.setattr("seisops.inversion._statics._line._BLOCK", 50_000)
    land = land_line()
    seisops.write(tmp_path / "in.sgy", land.traces)
    seisops.write_velocities(tmp_path / "v.csv", seisops.VelocityField({1: land.velocity}))
    steps = flow.Flow([flow.SurfaceBalance(), flow.Statics(tmp_path / "v.csv")])
    steps.run(tmp_path / "in.sgy", tmp_path / "here.sgy")
    steps.run(tmp_path / "in.sgy", tmp_path / "there.sgy", client=client)
    assert (tmp_path / "here.sgy").read_bytes() == (tmp_path / "there.sgy").read_bytes()


def test_a_failing_gather_is_named(client, tmp_path, line):
    with pytest.raises(flow.FlowError, match="shot 1, step apply"):
        flow.Flow(shot=[lambda gather: 1 / 0]).run(line, tmp_path / "out.sgy", client=client)
    assert not list(tmp_path.iterdir())


def test_a_worker_killed_midway_changes_nothing(client, tmp_path, line):
    seisops.write(tmp_path / "in.sgy", line)
    marker, parent = tmp_path / "killed", os.getpid()

    def fatal_once(gather):
        if os.getpid() != parent:
            assert seisops.get_threads() == 1  # workers do not oversubscribe
            if gather.headers["cdp"][0] == 120 and not marker.exists():
                marker.touch()
                os._exit(1)
        return gather

    steps = flow.Flow(
        shot=[flow.Decon()],
        cmp=[fatal_once, flow.Stack(2000, method="iterative")],
        section=[flow.FXDecon()],
    )
    steps.run(tmp_path / "in.sgy", tmp_path / "here.sgy")
    steps.run(tmp_path / "in.sgy", tmp_path / "there.sgy", client=client)
    assert marker.exists()
    assert (tmp_path / "here.sgy").read_bytes() == (tmp_path / "there.sgy").read_bytes()


def test_a_workers_warnings_are_given_here(client, tmp_path, line):
    def doubtful(gather):
        if gather.headers["fldr"][0] == 7:
            warnings.warn("shot 7 looks odd", seisops.SeisopsWarning, stacklevel=1)
        return gather

    with pytest.warns(seisops.SeisopsWarning, match="shot 7 looks odd"):
        flow.Flow([doubtful]).run(line, tmp_path / "out.sgy", client=client)


def test_a_class_from_a_users_file_reaches_the_workers(client, tmp_path, line):
    (tmp_path / "mine.py").write_text(
        "from seisops.flow import Step\nclass Twice(Step):\n"
        "    def apply(self, gather):\n        return 2 * gather.data\n"
    )
    (tmp_path / "flow.toml").write_text('version = 2\n[[steps]]\nstep = "mine.py:Twice"\n')
    result = flow.read_flow(tmp_path / "flow.toml").flow.apply(line, client=client)
    assert (result.data == 2 * line.data).all()


@pytest.fixture
def empty_cluster():
    options = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": None}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}  # any free port
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(processes=True, host="127.0.0.1", silence_logs=50, **options) as cluster,
        Client(cluster, timeout=2, set_as_default=False) as connected,
    ):
        yield cluster, connected


@pytest.fixture
def once_waiting(monkeypatch):
    """Have something happen soon after the run has said that it waits for workers."""

    def arrange(action, *arguments):
        def say(message):
            warn(message)
            monkeypatch.setattr("seisops._batches.cluster.warn", warn)
            threading.Timer(0.5, action, arguments).start()

        monkeypatch.setattr("seisops._batches.cluster.warn", say)

    return arrange


def test_waiting_for_workers_and_killing_them_are_both_said(empty_cluster, once_waiting, line):
    cluster, client = empty_cluster
    once_waiting(cluster.scale, 1)
    with (
        pytest.warns(seisops.SeisopsWarning, match="no workers: waiting"),
        pytest.raises(ChildProcessError, match="worker that was given shot 1 died"),
    ):
        flow.Flow([lambda gather: os._exit(1)]).apply(line[:16], client=client)


def test_a_scheduler_that_goes_away_is_named(empty_cluster, once_waiting, line):
    cluster, client = empty_cluster
    once_waiting(cluster.close)
    with (
        pytest.warns(seisops.SeisopsWarning, match="no workers"),
        pytest.raises(ConnectionError, match="scheduler at tcp://127.0.0.1.* was lost"),
    ):
        flow.Flow([flow.Gain()]).apply(line, client=client)
