import matplotlib.pyplot as plt
import numpy as np
import pytest

from seisops import Spectrum, design, plot
from tests.analytic import lines, noise

T = 0.1 + 0.004 * np.arange(200)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("draw", [plot.image, plot.wiggle])
@pytest.mark.parametrize("data", [noise((3, 200)), np.zeros((3, 200))])
def test_time_runs_downward_on_labelled_axes(draw, data):
    ax = draw(data, T, [400, 100, 150])
    ax.figure.canvas.draw()
    assert ax.get_ylim() == pytest.approx((T[-1], T[0]))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Offset (m)", "Time (s)")


def test_unsorted_irregular_traces_land_at_their_offsets():
    (picture,) = plot.image(np.outer([3, 1, 2], np.ones(200)), T, [400, 100, 150]).images
    row = picture.get_array()[0]
    assert [row[int(share * (row.size - 1))] for share in (0, 0.2, 0.5, 0.7, 1)] == [1, 2, 2, 3, 3]


def test_panels_share_one_scale():
    figure = plot.panels({"a": noise((5, 200)), "b": 0.01 * noise((5, 200))}, T)
    assert len({ax.images[0].get_clim() for ax in figure.axes}) == 1


@pytest.mark.parametrize(("threshold", "shown"), [(None, 4), ("mean", 2), ("halfway", 1)])
def test_thresholds_hide_weak_values(threshold, shown):
    spectrum = Spectrum(
        np.array([[0.1, 0, 1, 0], [0, 0.4, 0, 0.15]]), np.arange(4.0), np.array([1500.0, 2000])
    )
    ax = plot.velocity_spectrum(spectrum, kind="best", threshold=threshold, aliases=[1700])
    assert ax.lines[0].get_xdata().size == shown
    assert ax.lines[1].get_xdata()[0] == 1700


def test_fk_spectrum_has_the_masks_sign_of_dip():
    data = lines(T, 10 * np.arange(40), [(0.3, 2000, 1)])
    mask = design.half_plane_filter(data.shape, 0.004, 10)
    mesh = plot.fk_spectrum(data, 0.004, 10, mask=mask).collections[0]
    k, f = mesh.get_coordinates()[
        np.unravel_index(mesh.get_array().argmax(), mesh.get_array().shape)
    ]
    assert f / k == pytest.approx(2000, rel=0.1)
