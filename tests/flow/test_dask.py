import os
import signal

import pytest
from distributed import Client, LocalCluster

import seisops
from seisops import flow
from seisops.cli import main


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(processes=True, **options) as cluster, Client(cluster) as connected:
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
                os.kill(os.getpid(), signal.SIGKILL)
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
