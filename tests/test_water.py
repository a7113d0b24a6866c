"""The signs that a line was shot in water."""

import numpy as np
import pytest

from seisops import Traces
from seisops._measure import is_towed
from seisops._survey import Survey

SPLIT = 25 * np.arange(-6, 6) + 12.5


@pytest.mark.parametrize(
    ("offsets", "towed"),
    [(SPLIT + 200, True), (200 - SPLIT, True), (SPLIT, False), (np.abs(SPLIT), False)],
    ids=["rising", "falling", "split", "split without signs"],
)
def test_only_a_spread_to_one_side_is_towed(offsets, towed):
    headers = {"fldr": np.repeat([1, 2, 3], 12), "offset": np.tile(offsets, 3)}
    assert is_towed(Survey(Traces(np.ones((36, 2)), [0, 0.004], headers))) is towed
