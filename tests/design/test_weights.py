import numpy as np
import pytest

from seisops import design, transforms, wavelets
from seisops import operators as ops
from tests.analytic import noise, ricker, ser

DT = 0.004
SCALES = np.array([0.5, 1.0, 1.5, 0.8, 1.2, 1.0])
RATIOS = np.array([0.2, 4.0, 1.0, 0.5, 8.0, 2.0])
SIGNAL = noise(20000, 7)
GATHER = SCALES[:, None] * (SIGNAL + noise((6, 20000)) / np.sqrt(RATIOS)[:, None])


def test_scales_and_ratios_are_recovered():
    scales, ratios = design.trace_scales(1e-9 * GATHER)
    assert np.allclose(scales, SCALES, rtol=0.03)
    assert np.allclose(ratios, RATIOS, rtol=0.1)


def test_optimum_stack_reaches_the_sum_of_the_ratios():
    assert ser(design.optimum_stack(GATHER) @ GATHER, SIGNAL) == pytest.approx(
        10 * np.log10(RATIOS.sum()), abs=0.2
    )


def test_a_reversed_trace_is_turned_over():
    gather = GATHER * np.array([1, -1, 1, 1, 1, 1])[:, None]
    assert np.allclose(transforms.equalize(gather), GATHER / SCALES[:, None], rtol=0.03)


def test_spectral_stack_wins_when_noise_differs_in_colour():
    low, high = (
        ops.Bandpass((3, 20000), DT, c) @ noise((3, 20000))
        for c in ((0, 0, 15, 20), (70, 80, 125, 125))
    )
    gather = SIGNAL + 3 * np.vstack([low, high]) + 0.1 * noise((6, 20000), 1)
    flat, by_band = (
        design.optimum_stack(gather) @ gather,
        design.spectral_stack(gather, DT) @ gather,
    )
    assert ser(by_band, SIGNAL) > ser(flat, SIGNAL) + 10


def test_diversity_weights_are_inverse_energy():
    gather = np.outer([1.0, 2.0], (-1.0) ** np.arange(200))
    for power, expected in ((1, 1.5 / 1.25), (0.5, 2 / 1.5)):
        assert np.allclose(
            design.diversity_stack(gather, DT, power=power) @ gather, expected * gather[0]
        )


def test_similarity_stack_drops_a_misaligned_trace():
    t = DT * np.arange(300)
    gather = ricker(t - 0.6 - np.array([0, 0, 0, 0, 0.018])[:, None])
    aligned = gather[:4].sum(axis=0) / 5
    stack = design.similarity_stack(gather, DT) @ gather
    assert ser(stack, aligned) > ser(gather.mean(0), aligned) + 15
    assert (
        ser(design.similarity_stack(gather, DT, reference=gather[4]) @ gather, gather[4] / 5) > 10
    )


@pytest.mark.parametrize(
    "build",
    [
        lambda g, **live: design.optimum_stack(g, **live),
        lambda g, **live: design.spectral_stack(g, DT, **live),
        lambda g, **live: design.diversity_stack(g, DT, **live),
        lambda g, **live: design.similarity_stack(g, DT, **live),
    ],
)
@pytest.mark.parametrize("nx", [1, 2, 6])
def test_a_common_signal_keeps_its_amplitude_through_mutes_and_dead_traces(build, nx):
    trace = (ops.Convolve(400, wavelets.ricker(25, DT)) @ noise(400)).astype(np.float32)
    batch = np.tile(trace, (2, nx + 1, 1))
    batch[0, -1] = batch[1] = 0
    live = np.ones(batch.shape, bool)
    live[:, 1:, :50] = False
    result = build(batch, live=live) @ batch
    assert result.dtype == np.float32
    assert ser(result[0], trace) > 30
    assert not result[1].any()
