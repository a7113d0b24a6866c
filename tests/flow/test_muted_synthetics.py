"""Muted zones stay out of the fold on noise-free traces, whose silences are zeros too."""

import numpy as np
import pytest

from seisops import Traces, flow

T = 0.004 * np.arange(300)


@pytest.mark.parametrize("reach", [0.04, 9])  # of each wavelet, in seconds
@pytest.mark.parametrize(
    "steps",
    [
        [flow.Stack(2000)],
        [flow.Stack(2000, method="antialiased", footprint="triangle")],
        [flow.Window(0.1, 1.1), flow.Stack(2000)],
        [flow.Resample(0.002), flow.Stack(2000)],
    ],
)
def test_an_event_that_is_muted_on_one_trace_keeps_its_amplitude(reach, steps):
    lags = T - np.array([[0.2], [0.6], [1.0]])
    square = (np.pi * 25 * lags) ** 2
    trace = np.sum((1 - 2 * square) * np.exp(-square) * (np.abs(lags) < reach), axis=0)
    headers = {"cdp": 1, "offset": [1, 2, 3, 4], "trid": [1, 2, 1, 1]}
    gather = Traces(np.outer([1, 0, 1, 1], trace).astype("f4"), T, headers)
    zone = flow.Mute(picks=[(0, 0.5)], until=[(3, 0.4), (4, 0.7)], taper=0)
    stack = flow.Flow([zone, *steps]).apply(gather)
    assert np.interp([0.2, 0.6, 1], stack.t, stack.data[0]) == pytest.approx(1, abs=0.02)
