import numpy as np
import pytest
from scipy.linalg import convolution_matrix

from seisops import design
from seisops.operators._filters._fx_windows import Windows
from tests.analytic import dipping_section, noise, ser

DT = 0.004


def test_complex_wiener_filter_solves_the_papers_real_system():
    x, d = noise(20) + 1j * noise(20, 1), noise(23, 2) + 1j * noise(23, 3)
    matrix = convolution_matrix(x, 4)
    r, g = matrix.conj().T @ matrix, matrix.conj().T @ d
    parts = np.linalg.solve(np.block([[r.real, -r.imag], [r.imag, r.real]]), [*g.real, *g.imag])
    assert np.allclose(design.complex_wiener_filter(x, d, 4), parts[:4] + 1j * parts[4:])


@pytest.mark.parametrize("formulation", ["unpadded", "gulunay"])
def test_filters_are_the_least_squares_ones(formulation):
    section = noise((20, 40))
    operator = design.fx_prediction(
        section, DT, order=3, time_window=0.064, prewhitening=0, formulation=formulation
    )
    u = Windows(20, 40, 20, 8).analyse(section)[:, 21]
    rows, targets = [], []
    for series in (u, u[::-1].conj()):
        padded = formulation == "gulunay"
        rows.append(convolution_matrix(series[:-1], 3, "full" if padded else "valid"))
        targets.append(np.pad(series[1:], (0, 2)) if padded else series[3:])
    expected = np.linalg.lstsq(np.vstack(rows), np.concatenate(targets))[0]
    assert np.allclose(operator.filters[0, 21], expected)


def test_the_papers_form_predicts_one_dip_and_ours_three():
    def quality(events, formulation):
        clean = dipping_section(events)
        whole = {"time_window": 4.096, "trace_window": 60, "prewhitening": 0}
        return ser(design.fx_prediction(clean, DT, formulation=formulation, **whole) @ clean, clean)

    assert quality(1, "gulunay") > 60
    assert quality(3, "gulunay") < 40
    assert quality(3, "unpadded") > 70


@pytest.mark.parametrize(("nx", "nt"), [(2, 5), (7, 33), (49, 64), (131, 300)])
def test_windows_cover_every_edge(nx, nt):
    flat = np.tile(noise(nt), (nx, 1))
    assert np.allclose(design.fx_prediction(flat, DT, prewhitening=1e-9) @ flat, flat, atol=1e-6)


def test_what_lies_outside_the_band():
    hum = noise((30, 1)) * np.cos(2 * np.pi * 100 * DT * np.arange(512)) * np.hanning(512)
    kept, rejected = (
        design.fx_prediction(hum, DT, band=(5, 50), outside=o) @ hum for o in ("keep", "reject")
    )
    assert ser(kept, hum) > 50
    assert np.abs(rejected).max() < 1e-2
