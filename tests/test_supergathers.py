"""Where velocities are analysed."""

import numpy as np
import pytest

from seisops._survey import Survey, choose_supergathers


@pytest.mark.parametrize(("trid", "blank"), [(6, ("cdp", "offset")), (2, ("offset",))])
def test_auxiliary_and_dead_traces_do_not_widen_supergathers(trid, blank):
    shot, channel = np.divmod(np.arange(60 * 48), 48)
    odd = channel >= 46
    headers = {"cdp": 1 + 2 * shot + channel, "offset": 300 + 25 * channel}
    clean = choose_supergathers(Survey({k: v[~odd] for k, v in headers.items()}), 5, None)
    headers |= {key: headers[key] * ~odd for key in blank} | {"trid": np.where(odd, trid, 1)}
    found = choose_supergathers(Survey(headers), 5, None)
    assert len(found) == pytest.approx(len(clean), abs=1)
    assert min(found) > 0
    widths = [np.ptp(headers["cdp"][rows]) + 1 for rows in found.values()]
    assert np.median(widths) == 5
