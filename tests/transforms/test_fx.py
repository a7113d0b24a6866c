import numpy as np
import pytest

from seisops import design, transforms
from tests.analytic import dipping_section, noise, noisy, ser

DT = 0.004


@pytest.mark.parametrize(
    ("dtype", "scale"), [("float64", 1), ("float32", 1e-20), ("float32", 1e20)]
)
def test_defaults_on_the_test_section(dtype, scale):
    clean = (scale * dipping_section()).astype(dtype)
    assert ser(transforms.fx_decon(clean, DT)[0] / scale, clean / scale) > 40
    for seed in range(3):
        section = (scale * noisy(dipping_section(), 1.0, seed)).astype(dtype)
        signal, rest = transforms.fx_decon(section, DT)
        assert signal.dtype == rest.dtype == dtype
        assert ser(signal / scale, clean / scale) > 12
        assert np.allclose(signal + rest, section, atol=1e-6 * scale)


def test_mutes_and_dead_traces_stay_zero_and_do_little_harm():
    section = dipping_section()
    section[[0, 17, 30, 41]] = 0
    assert ser(transforms.fx_decon(section, DT)[0], section) > 25
    section = noisy(section, 0.5) * (section.any(axis=1)[:, None])
    section[np.arange(512) < 2 + 2 * np.arange(60)[:, None]] = 0
    signal, rest = transforms.fx_decon(section, DT)
    assert not signal[section == 0].any()
    assert not rest[section == 0].any()


def test_empty_and_tiny_sections():
    assert not transforms.fx_decon(np.zeros((30, 100)), DT)[0].any()
    assert np.allclose(transforms.fx_decon(noise((1, 50)), DT)[0], noise((1, 50)))
    small = dipping_section(1)[:5, 110:150]
    assert ser(transforms.fx_decon(small, DT)[0], small) > 30


@pytest.mark.parametrize(
    "options",
    [{}, {"band": (10, 50)}, {"band": (10, 50), "outside": "reject"}, {"dtype": "float32"}],
)
def test_the_signal_is_what_the_operator_gives(options):
    section = noise((30, 90))
    signal = transforms.fx_decon(section, 0.004, order=3, **options)[0]
    expected = design.fx_prediction(section, 0.004, order=3, **options) @ section
    assert signal.dtype == expected.dtype
    assert np.array_equal(signal, expected)
