"""What the transforms take from `Traces`, and what overrules it."""

import numpy as np
import pytest

from seisops import Traces, transforms
from tests.analytic import noise

T = 0.004 * np.arange(40)


@pytest.mark.parametrize("cdp", [1 + np.arange(9), 0])
def test_a_stack_without_coordinates_is_migrated_at_the_given_spacing(cdp):
    stack = Traces(noise((9, 40)), T, {"cdp": cdp, "offset": 0})
    expected = transforms.iterative_migration(stack.data, T, 7.0 * np.arange(9), 2000)
    assert np.allclose(transforms.iterative_migration(stack, velocity=2000, spacing=7), expected)


def test_a_mask_for_agc_overrules_the_dead_flags():
    traces = Traces(noise((2, 40)), T, {"trid": [1, 2]})
    balanced = transforms.agc(traces, window=0.04, live=np.array([False, True]))
    assert not balanced[0].any()
    assert np.allclose(balanced[1], transforms.agc(traces.data[1], 0.004, 0.04))
