"""What is muted follows the samples through every step."""

import numpy as np
import pytest

import seisops
from seisops import flow
from tests.analytic import noise

T, OFFSETS = 0.004 * np.arange(400), np.array([0.0, 100, 200, 1500])
HEADERS = {"cdp": 1, "fldr": 1, "offset": OFFSETS}
ZONE = flow.Mute(0.7, until=[(0, 1.1)], taper=0)
BAND = flow.Bandpass((5, 10, 60, 80))


def run(steps, data=None):
    data = noise((4, T.size)) if data is None else data
    return flow.Flow(steps).apply(seisops.Traces(data, T, HEADERS))


def test_a_filter_after_nmo_keeps_the_zone_where_it_has_moved_to():
    out = run([ZONE, flow.NMO(2000, max_stretch=None), BAND])
    recorded = np.hypot(T, 1500 / 2000)
    assert not out.data[3, (recorded > 0.76) & (recorded < 1.09)].any()
    assert out.data[3, (recorded > 1.11) & (recorded < 1.55)].all()
    assert not out.data[0, (T > 0.71) & (T < 1.09)].any()


def test_the_headers_name_the_zone_after_nmo():
    out = run([ZONE, flow.NMO(4000, max_stretch=None)])
    for key, time in (("muts", 0.7), ("mute", 1.1)):
        assert out.headers[key] == pytest.approx(
            np.sqrt(time**2 - (OFFSETS / 4000) ** 2), abs=2 * 0.004
        )


@pytest.mark.parametrize("method", ["mean", "antialiased", "median"])
@pytest.mark.parametrize("through_a_file", [False, True])
def test_no_muted_zone_counts_in_the_fold(tmp_path, method, through_a_file):
    def far_only(start, stop):
        edge = [(0, stop), (100, stop), (200, start)]
        return flow.Mute(picks=edge, until=[(0, stop)], taper=0)

    muted = run([far_only(0.3, 0.5), far_only(0.8, 1.0)], np.ones((4, T.size)))
    assert np.sum(muted.data[2] == 0) > 95
    if through_a_file:
        seisops.write(tmp_path / "muted.sgy", muted)
        muted = seisops.read(tmp_path / "muted.sgy")
    stack = flow.Flow([flow.Stack(1e6, method=method, max_stretch=None)]).apply(muted)
    assert stack.data[0, 10:-10] == pytest.approx(1, abs=0.02)


def test_resampling_keeps_a_zone_exactly_zero():
    out = run([ZONE, flow.Resample(0.002), BAND])
    assert not out.data[:, (out.t > 0.705) & (out.t < 1.095)].any()
    assert out.data[:, (out.t > 1.105) & (out.t < 1.5)].all()


def test_the_silence_between_spikes_is_no_mute():
    spikes = np.zeros((4, T.size))
    spikes[:, [50, 120, 350]] = 1
    assert run([ZONE, BAND], spikes).data[:, 110:130].all()
