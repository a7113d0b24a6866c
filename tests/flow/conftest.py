import pytest

import seisops


@pytest.fixture
def run(tmp_path):
    def run_flow(flow, line, **options):
        flow.run(line, tmp_path / "out.sgy", **options)
        return seisops.read(tmp_path / "out.sgy")

    return run_flow
