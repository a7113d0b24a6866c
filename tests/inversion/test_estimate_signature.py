import numpy as np
import pytest

from seisops import (
    Arrivals,
    SeisopsWarning,
    Traces,
    Wavelet,
    design,
    inversion,
    modelling,
    transforms,
)
from seisops.wavelets import ormsby, ricker
from tests import sea
from tests.analytic import noise, noisy, ser

DT = 0.002
T = DT * np.arange(400)
GUN = Wavelet(sea.gun(T), DT)


def near_trace(offset=150, source=GUN, seed=0):
    arrivals = modelling.marine_arrivals(offset, 7, 10, 80)
    return noisy(modelling.arrival_trace(T, arrivals, source), 0.01, seed)


def likeness(estimate, truth=GUN):
    samples = estimate.wavelet.samples
    return np.corrcoef(samples, truth.samples[: samples.size])[0, 1]


def test_a_gun_is_recovered_from_spikes_placed_by_hand():
    times, sizes = np.array([0.1, 0.104, 0.16, 0.17, 0.174]), np.array([1, -1, 0.3, -0.3, -0.2])
    trace = noisy(sizes @ sea.gun(T - times[:, None] - 0.03), 0.01)
    found = inversion.estimate_signature(
        5 * trace[20:], DT, Arrivals(times, sizes), length=0.4, t0=T[20], lag=0.03
    )
    assert ser(found.wavelet.samples, 5 * GUN.samples[:200]) > 20
    assert found.correlation > 0.999
    assert found.water_depth is None


def test_traces_bring_their_own_start():
    late, arrivals = near_trace()[20:], modelling.marine_arrivals(150, 7, 10, 80)
    options = {"length": 0.2, "refine": False}
    found = inversion.estimate_signature(Traces([late], T[20:]), DT, arrivals, **options)
    expected = inversion.estimate_signature(late, DT, arrivals, t0=T[20], **options)
    assert np.array_equal(found.wavelet.samples, expected.wavelet.samples)


def test_wrong_depths_are_refined():
    wrong = modelling.marine_arrivals(150, 7.35, 9.5, 84)
    found, fixed = (
        inversion.estimate_signature(near_trace(), DT, wrong, length=0.4, refine=refine)
        for refine in (True, False)
    )
    assert likeness(found) > 0.99
    assert likeness(fixed) < 0.9
    depths = found.source_depth, found.receiver_depth, found.water_depth
    assert depths == pytest.approx((7, 10, 80), abs=0.2)


def test_several_traces_through_an_instrument():
    instrument, offsets = design.instrument_response(DT, high_cut=(128, 36)), (150, 200, 250)
    traces = [near_trace(x, GUN.convolve(instrument), x) for x in offsets]
    arrivals = [modelling.marine_arrivals(x, 7, 10, 80) for x in offsets]
    options = {"length": 0.3, "instrument": instrument, "refine": False}
    joint = inversion.estimate_signature(traces, DT, arrivals, **options)
    alone = inversion.estimate_signature(traces[0], DT, arrivals[0], **options)
    assert 1 - likeness(joint) < min(1 - likeness(alone), 0.01)
    recorded = GUN.convolve(instrument).samples[:150]
    assert ser(joint.signature().samples[:150], recorded) > 20


def test_what_cannot_be_fitted_is_refused_or_warned_of():
    arrivals = Arrivals([0.1, 0.11], [1, -1])
    with pytest.raises(ValueError, match="shorten length"):
        inversion.estimate_signature(near_trace(), DT, arrivals, length=0.75)
    with pytest.raises(ValueError, match="for 2 traces, got 1"):
        inversion.estimate_signature([near_trace()] * 2, DT, [arrivals], length=0.2)
    with pytest.warns(SeisopsWarning, match="fits poorly"):
        inversion.estimate_signature(noise((4, 400)), DT, arrivals, length=0.1)


@pytest.mark.filterwarnings("ignore:the best frequency lies on a bound")
def test_the_scan_warns_of_the_bubble():
    with pytest.warns(SeisopsWarning, match="looks like a bubble"):
        fit = transforms.scan_signature(near_trace(), DT, modelling.marine_arrivals(150, 7, 10, 80))
    assert fit.bubble == pytest.approx(0.11, abs=0.025)


def test_designature_leaves_a_short_symmetric_wavelet():
    recorded = GUN.convolve(Wavelet([1, 0, 0, 0, -1], DT))
    left = recorded.convolve(design.designature_filter(recorded))
    middle = round(-left.t0 / DT)
    around = left.samples[middle - 150 : middle + 151]
    assert around.argmax() == 150
    assert ser(around[::-1], around) > 40
    assert np.abs(around[:115]).max() < 0.02 * around.max()


def test_designature_shapes_to_a_given_wavelet():
    left = GUN.convolve(design.designature_filter(GUN, output=ricker(30, DT), prewhitening=1e-5))
    f = np.arange(5.0, 80)
    assert np.allclose(left.spectrum(f), ricker(30, DT).spectrum(f), atol=0.1)


def test_the_compensator_has_its_own_prewhitening():
    data, band = noise((2, 400)), ormsby([5, 10, 60, 80], DT)
    result = design.wavelet_processing(
        data, DT, GUN, output=band, prewhitening=0.001, compensator_prewhitening=0.1
    )
    spiked = design.spiking_deconvolution(data, DT, prewhitening=0.001) @ data
    finish = design.phase_compensator(GUN, prewhitening=0.1).convolve(band)
    start = round(-finish.t0 / DT)
    expected = np.convolve(spiked[0], finish.samples)[start : start + 400]
    assert ser((result @ data)[0], expected) > 100


@pytest.mark.parametrize("column", [0, 64])
def test_simulated_guns_with_depths_five_per_cent_wrong(field, column):
    guns = np.loadtxt(field / "signatures" / "nuc.csv", delimiter=",")
    gun = Wavelet(guns[:, column], 0.0005).resample(DT)
    wrong = modelling.marine_arrivals(150, 7.35, 10.5, 76)
    found = inversion.estimate_signature(near_trace(source=gun), DT, wrong, length=0.4)
    assert likeness(found, Wavelet(gun.samples[round(-gun.t0 / DT) :], DT)) > 0.97
