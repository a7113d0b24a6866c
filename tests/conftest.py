import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def field():
    default = Path(__file__).parents[2] / "shared" / "field"
    folder = Path(os.environ.get("SEISOPS_FIELD_DATA", default))
    if not folder.is_dir():
        pytest.skip("no field data: set SEISOPS_FIELD_DATA to the folder that holds it")
    return folder
