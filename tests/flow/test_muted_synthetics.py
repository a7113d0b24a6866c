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


def test_a_zone_among_silences_is_followed_through_moveout():
    offsets = np.array([0, 300, 600])
    lags = T - np.hypot([[[0.2]], [[0.6]], [[1.0]]], offsets[:, None] / 2000)
    data = np.sum(np.cos(np.pi * lags / 0.06) ** 2 * (np.abs(lags) < 0.03), axis=0)
    zone = flow.Mute(picks=[(0, 0.55)], until=[(300, 0.5), (600, 0.8)], taper=0)
    gather = flow.Flow([zone]).apply(Traces(data, T, {"cdp": 1, "offset": offsets}))
    flat = flow.Flow([flow.NMO(2000, max_stretch=None)]).apply(gather)
    for key, time in (("muts", 0.55), ("mute", 0.8)):
        assert flat.headers[key] == pytest.approx([0, 0, np.sqrt(time**2 - 0.3**2)], abs=0.008)
    stack = flow.Flow([flow.Stack(nmo=False)]).apply(flat)
    assert np.interp([0.2, 0.6, 1], T, stack.data[0]) == pytest.approx(1, abs=0.02)
