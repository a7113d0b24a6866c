import numpy as np
import pytest

from seisops import design
from tests.analytic import db, lines, reflections, ricker, ser

DT, DX = 0.004, 5.0
T, X = DT * np.arange(600), DX * np.arange(128)
DIMS = (X.size, T.size)


def test_fan_removes_ground_roll_and_keeps_the_reflection():
    roll = lines(T, X + 20, [(0.1, 450, 1)], lambda t: ricker(t, 14))
    reflection = reflections(T, X + 20, [(0.9, 2200, 1)])
    fan = design.fan_filter(DIMS, DT, DX, reject_below=700, pass_above=1400)
    assert db(fan @ roll, roll) < -25
    assert ser(fan @ reflection, reflection) > 20


def test_fan_side_and_reject():
    fan = design.fan_filter(DIMS, DT, DX, reject_below=500, pass_above=1000, side="positive")
    at = np.argmin(np.abs(fan.f - 20))
    dips = fan.k / fan.f[at]
    assert np.all(fan.mask[dips < 1e-3, at] == 1)
    assert np.all(fan.mask[dips > 2e-3, at] == 0)
    rest = design.fan_filter(
        DIMS, DT, DX, reject_below=500, pass_above=1000, side="positive", reject=True
    )
    assert np.allclose(rest.mask + fan.mask, 1)
    with pytest.raises(ValueError, match="pass_above must be greater than 900"):
        design.fan_filter(DIMS, DT, DX, reject_below=900, pass_above=500)


@pytest.mark.parametrize(
    "build",
    [
        lambda: design.half_plane_filter(DIMS, DT, DX, side="positive"),
        lambda: design.dip_filter(DIMS, DT, DX, dips=(2e-4, 2e-3), taper=2e-4),
        lambda: design.polygon_filter(
            DIMS, DT, DX, vertices=[(0, 0), (100, 0), (100, 0.1), (30, 0.1)]
        ),
    ],
)
def test_masks_keep_one_sign_of_dip(build):
    down = lines(T, X, [(0.5, 1200, 1)]) * np.hanning(X.size)[:, None]
    assert ser(build() @ down, down) > 30
    assert db(build() @ down[::-1], down) < -30


def test_nothing_wraps_around():
    corner = np.zeros(DIMS)
    corner[-1] = ricker(T - T[-12])
    result = design.fan_filter(DIMS, DT, DX, reject_below=700, pass_above=1400) @ corner
    assert max(np.abs(result[:8]).max(), np.abs(result[:, :50]).max()) < 1e-3 * np.abs(result).max()
