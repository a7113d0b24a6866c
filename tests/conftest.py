import gc
import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings

import seisops
from tests.analytic import noise, reflections

# pylops would import JAX, here and in every subprocess. The test that needs that asks for it.
os.environ.setdefault("JAX_PYLOPS", "0")
# This reaches the workers of pytest-xdist, which fill the cores: BLAS would spin beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(500_000)  # Python's 700 has it search the libraries' objects over and over
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def field():
    default = Path(__file__).parents[2] / "shared" / "field"
    folder = Path(os.environ.get("SEISOPS_FIELD_DATA", default))
    if not folder.is_dir():
        pytest.skip("no field data: set SEISOPS_FIELD_DATA to the folder that holds it")
    return folder


@pytest.fixture(scope="session")
def line():
    """A ragged line in shot order: 12 shots of 16 channels, and two flat reflectors."""
    shot, channel = np.divmod(np.arange(12 * 16), 16)
    t, offsets = 0.004 * np.arange(300), 50.0 * (channel + 1)
    data = reflections(t, offsets, [(0.5, 1800, 1), (0.9, 2200, -0.7)]) + 0.02 * noise((192, 300))
    source = 1000 + 50.0 * shot
    headers = {
        "fldr": shot + 1,
        "cdp": 101 + 2 * shot + channel,
        "offset": offsets,
        "sx": source,
        "gx": source + offsets,
        "trid": 1,
    }
    return seisops.Traces(data.astype(np.float32), t, headers)


@pytest.fixture(autouse=True)
def no_figures_left():
    yield
    plt.close("all")
