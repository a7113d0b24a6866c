import numpy as np
import pytest

from seisops import VelocityFunction, transforms
from seisops._picking import hills
from seisops.spectrum import Spectrum
from seisops.velocity import interval_velocities
from tests.analytic import FourLayer, noise, noisy, reflections, yen_gather

T, X = 0.004 * np.arange(750), 50.0 * np.arange(1, 41)
VELOCITIES = np.arange(1300, 4500, 30.0)
EVENTS = [(0.5, 1700, 1), (0.9, 1930, -0.7), (1.4, 2210, 0.6), (1.9, 2480, 0.5), (2.4, 2790, 0.5)]


def errors(picks, events):
    times, velocities, _ = np.transpose(events)
    return np.abs(picks(times) / velocities - 1)


@pytest.mark.parametrize("level", [0, 1, 3])
@pytest.mark.parametrize("max_stretch", [None, 0.5])
@pytest.mark.parametrize("measure", ["semblance", "ab_semblance", "crosscorrelation"])
def test_picks_follow_the_events_and_ignore_low_fold(level, max_stretch, measure):
    gather = noisy(reflections(T, X, EVENTS), level)
    spectrum = transforms.coherency_scan(
        gather, T, X, VELOCITIES, max_stretch=max_stretch, measure=measure
    )
    picks = transforms.pick_velocities(spectrum)
    assert errors(picks, EVENTS).max() < 0.02
    assert picks([0, 3]) == pytest.approx([1700, 2790], rel=0.05)


def test_an_impossible_interval_is_not_picked():
    gather = noisy(reflections(T, X, [*EVENTS, (1.55, 1600, 2)]), 0.5)
    picks = transforms.pick_velocities(
        transforms.coherency_scan(gather, T, X, VELOCITIES), smoothness=0, reject_multiples=False
    )
    assert picks(1.55) > 2200
    assert interval_velocities(picks.times, picks.velocities).min() > 1000


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "guide": VelocityFunction([0.2, 1.5], [1500, 2100]),
            "tolerance": 0.05,
            "reject_multiples": False,
        },
        {"bounds": (VelocityFunction([0.2, 1.5], [1470, 1900]), 2600), "reject_multiples": False},
    ],
)
def test_the_picker_stays_on_primaries_under_stronger_multiples(options):
    m = FourLayer
    gather = yen_gather(m) + 0.01 * noise((12, 1000))
    spectrum = transforms.coherency_scan(gather, m.t, m.offsets, np.arange(1400, 2600, 10.0))
    assert transforms.pick_velocities(spectrum, reject_multiples=False)(0.9) < 1600
    picks = transforms.pick_velocities(spectrum, **options)
    assert errors(picks, m.primaries).max() < 0.03


def test_nothing_to_pick():
    spectrum = transforms.coherency_scan(np.zeros((40, 750)), T, X, VELOCITIES)
    with pytest.raises(ValueError, match="no credible peak"):
        transforms.pick_velocities(spectrum)
    assert transforms.pick_velocities(spectrum, guide=2000)(1.0) == 2000


def test_interval_velocities_do_not_zigzag():
    """Close events whose velocities are out by 1.5% each way, as statics would leave them."""
    times = np.arange(0.8, 2.5, 0.12)
    true = 1500 + 500 * times
    seen = true * (1 + 0.015 * (-1) ** np.arange(times.size))
    gather = noisy(reflections(T, X, list(zip(times, seen, np.ones(times.size), strict=True))), 1)
    spectrum = transforms.coherency_scan(gather, T, X, VELOCITIES, max_stretch=0.5)
    picks = transforms.pick_velocities(spectrum)
    raw, layers = (
        interval_velocities(*p)[1:] for p in ((times, seen), (picks.times, picks.velocities))
    )
    assert (raw[1:] / raw[:-1]).min() < 0.7
    assert (layers[1:] / layers[:-1]).min() > 0.85
    assert picks(times) == pytest.approx(true, rel=0.025)


def test_bounds_on_velocity_and_on_interval_velocity_and_separation_are_kept():
    spectrum = transforms.coherency_scan(noisy(reflections(T, X, EVENTS), 1), T, X, VELOCITIES)
    picks = transforms.pick_velocities(spectrum, bounds=(1800, 2300))
    assert 1800 <= picks.velocities.min() <= picks.velocities.max() <= 2300
    picks = transforms.pick_velocities(spectrum, interval_bounds=(1500, 2900))
    assert interval_velocities(picks.times, picks.velocities).max() < 2900.1
    assert np.diff(transforms.pick_velocities(spectrum, separation=0.6).times).min() >= 0.6


def test_a_spectrum_from_elsewhere_can_be_picked():
    t = np.linspace(0, 2, 101)
    blobs = [
        np.exp(-(((VELOCITIES[:, None] - v) / 80) ** 2) - ((t - t0) / 0.04) ** 2)
        for t0, v, _ in EVENTS[:3]
    ]
    picks = transforms.pick_velocities(Spectrum(sum(blobs), t, VELOCITIES))
    assert errors(picks, EVENTS[:3]).max() < 0.01


@pytest.mark.parametrize(("first", "last"), [(-3, 3), (0, 6), (2, 9), (-7, -2), (0, 0), (-40, 40)])
@pytest.mark.parametrize("axis", [0, 1])
def test_the_greatest_in_a_window_is_that_of_a_plain_search(first, last, axis):
    values = np.random.default_rng(0).random((17, 23))
    along = np.moveaxis(values, axis, 0)
    windows = (along[max(i + first, 0) : max(i + last + 1, 0)] for i in range(len(along)))
    expected = np.moveaxis([window.max(axis=0, initial=0) for window in windows], 0, axis)
    assert np.array_equal(hills.greatest_within(values, first, last, axis), expected)


def test_a_hill_runs_from_one_valley_to_the_next():
    height = np.array([[1, 3, 2, 2, 5, 4, 0, 1], [4, 3, 2, 1, 2, 3, 4, 5]]).T
    assert hills.over_hills(height, height).T.tolist() == [
        [1, 3, 3, 3, 5, 5, 5, 1],
        [4, 4, 4, 4, 5, 5, 5, 5],
    ]
