"""Stations and positions along the line, from good headers and from bad ones."""

import numpy as np
import pytest

import seisops
from seisops._survey.spacing import usual_spacing
from seisops._survey.stations import positions, stations
from seisops._survey.survey import Survey

SHOT, CHANNEL = np.divmod(np.arange(10 * 12), 12)
SOURCE, RECEIVER = 1000 + 50.0 * SHOT, 862.5 + 50.0 * SHOT + 25 * CHANNEL
OFFSET = RECEIVER - SOURCE
HEADERS = {"fldr": 1 + SHOT, "cdp": 7 + 4 * SHOT + CHANNEL, "offset": OFFSET}
TURN = np.exp(2.5j)


@pytest.mark.parametrize(
    "headers",
    [
        {"sx": SOURCE, "gx": RECEIVER},
        {"sy": SOURCE, "gy": RECEIVER, "offset": np.round(-OFFSET)},
        {"sx": SOURCE, "gx": RECEIVER, "fldr": 0 * SHOT},
        {
            **{"sx": 5e5 + SOURCE * TURN.real, "gx": 5e5 + RECEIVER * TURN.real},
            **{"sy": 4e6 + SOURCE * TURN.imag, "gy": 4e6 + RECEIVER * TURN.imag},
        },
        {},
        {"offset": -OFFSET},
        {"offset": np.abs(OFFSET)},
        {"sx": SOURCE / 100, "gx": RECEIVER / 100},
        {"gx": OFFSET},
    ],
    ids=["x", "y", "no shots", "oblique", "none", "negated", "unsigned", "junk", "from the shot"],
)
def test_any_headers_give_the_same_line(headers):
    order = np.random.default_rng(0).permutation(SHOT.size)
    headers = {key: values[order] for key, values in {**HEADERS, **headers}.items()}
    found, (sources, receivers) = positions(headers), stations(headers)
    shift = found.source[0] - SOURCE[order[0]]
    expected = np.array([SOURCE, RECEIVER, (SOURCE + RECEIVER) / 2])[:, order]
    assert np.array(found[:3]) - shift == pytest.approx(expected, abs=1e-4)
    assert found.bin_size == pytest.approx(12.5)
    assert np.array_equal(sources.number, SHOT[order])
    assert np.array_equal(receivers.number, (2 * SHOT + CHANNEL)[order])
    assert np.diff(receivers.position) == pytest.approx(25)


def test_receivers_that_wander_keep_their_stations():
    gx = RECEIVER + np.random.default_rng(0).uniform(-2, 2, SHOT.size)
    receivers = stations({**HEADERS, "sx": SOURCE, "gx": gx})[1]
    assert np.array_equal(receivers.number, 2 * SHOT + CHANNEL)


@pytest.mark.parametrize("key", ["cdpx", "sx", "gy"])
def test_a_stack_is_placed_by_any_coordinates_that_it_has(key):
    cdp = np.arange(5, 45)
    found = positions({"cdp": cdp, key: np.round(100 + 12.5 * cdp)})
    assert found.cmp == pytest.approx(100 + 12.5 * cdp, abs=0.1)


def test_a_stack_without_coordinates_needs_its_spacing():
    with pytest.raises(ValueError, match="distance between CMPs"):
        positions({"cdp": np.arange(1, 9)})
    assert positions({"cdp": np.arange(1, 4)}, 10).cmp.tolist() == [10, 20, 30]


def test_a_line_whose_coordinates_are_junk(field):
    headers = seisops.read(field / "land_line.sgy").headers
    sources, receivers = stations(headers)
    assert (sources.position.size, receivers.position.size) == (18, 33)
    assert positions(headers).bin_size == pytest.approx(110 * 0.3048)
    assert all(np.ptp(headers["gelev"][receivers.number == k]) == 0 for k in range(33))


@pytest.mark.parametrize("key", ["fldr", "ep"])
def test_the_spread_is_measured_however_shots_are_numbered(key):
    headers = {"cdp": HEADERS["cdp"], "offset": OFFSET, key: 1 + SHOT}
    assert Survey(headers).spread_length == 11


def test_spacing_ignores_scatter_gaps_and_rounding():
    cmps = np.delete(12.5 * np.arange(60), [7, 8, 30])
    scattered = np.repeat(cmps, 6) + np.random.default_rng(0).uniform(-1, 1, 6 * cmps.size)
    assert usual_spacing(scattered) == pytest.approx(12.5, rel=0.01)
    assert usual_spacing(np.round(RECEIVER / 2), SHOT) == pytest.approx(12.5, rel=0.01)
    assert usual_spacing(np.zeros(3)) == 0
