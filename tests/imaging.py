"""Traces of points and planes in a uniform earth, in closed form and without seisops code."""

import numpy as np

from tests.analytic import ricker


def shots(sources, offsets):
    """The source and receiver of each trace, in shot order."""
    ends = np.broadcast_arrays(np.asarray(sources)[:, None], np.add.outer(sources, offsets))
    return ends[0].ravel(), ends[1].ravel()


def point(t, sources, receivers, x, t0, velocity):
    """A diffraction, with the 45 degrees of phase that a line scatterer gives."""
    time = sum(np.hypot(t0 / 2, (end - x) / velocity) for end in (sources, receivers))[:, None]
    spectrum = np.fft.rfft(ricker(t - time), 4 * t.size) * np.exp(0.25j * np.pi)
    return np.fft.irfft(spectrum)[:, : t.size] * (t0 / time) ** 1.5


def plane(t, sources, receivers, depth, dip, velocity):
    """The reflection from a plane that is `depth` below x = 0, by the source's mirror image."""
    a, b = (
        depth * np.cos(np.radians(dip)) + x * np.sin(np.radians(dip)) for x in (sources, receivers)
    )
    time = np.sqrt((receivers - sources) ** 2 + 4 * np.abs(a * b)) / velocity
    return ricker(t - time[:, None]) * ((a > 0) & (b > 0))[:, None]
