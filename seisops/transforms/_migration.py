"""Migration with the iterative stack in place of the sum."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisops._core import Array, Shape, checks, divide
from seisops._survey import Survey
from seisops.operators import MIGRATION_OPTIONS, Kirchhoff
from seisops.traces import Traces
from seisops.velocity import VelocityLike

ITERATIVE_PASSES = 3
_UNBOUNDED = 1e154  # beyond any sample, but not infinite, since a weight of zero may multiply it


def iterate_image(sums: Callable[[Array], Array], shape: Shape, iterations: int) -> Array:
    """The iterative image, from a function that makes one pass with given bounds."""
    bounds = np.broadcast_to(_UNBOUNDED * np.array([1, -1])[:, None, None], (2, *shape))
    for _ in range(iterations):
        found = sums(bounds)
        bounds = divide(found[:2], found[2])
    return found[0] + found[1]


def geometry_of(data: Any, x: Any, sources: Any, receivers: Any, spacing: Any) -> dict[str, Any]:
    """Where the image and the traces lie: as given or, without x, as the headers say."""
    if not isinstance(data, Traces) or any(given is not None for given in (x, sources, receivers)):
        return {"x": x, "sources": sources, "receivers": receivers, "spacing": spacing}
    line, stack = data[~data.auxiliary], Survey(data).is_stack
    if stack and not np.ptp(Survey(line).column("cdp")):
        line = line.replace(cdp=1 + np.arange(len(line)))
    places, ends = Survey(line).image_places(stack, spacing), np.zeros((2, len(data)))
    ends[:, ~data.auxiliary] = places.sources, places.receivers
    return {"x": places.x, "sources": ends[0], "receivers": ends[1], "spacing": places.spacing}


def iterative_migration(
    data: ArrayLike,
    t: ArrayLike | None = None,
    x: ArrayLike | None = None,
    velocity: VelocityLike | None = None,
    iterations: int = ITERATIVE_PASSES,
    *,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    live: ArrayLike | None = None,
    **options: Any,
) -> Array:
    """Migrate with the iterative stack along each diffraction curve, in place of the sum.

    A plain migration smears a burst of noise into a smile. Clipping each sample on the curve to
    the mean of those of its sign removes most of that. On clean data it does harm, since it
    weakens reflections too, and each by a different amount.

    Parameters
    ----------
    data : array_like or Traces, shape (n, nt)
        A stack, or traces without NMO.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    x : array_like, shape (nx,)
        The positions of the image's traces, in metres along the line.
        `Traces` are placed by their headers if it is left out, with an image trace for each CMP.
    velocity : float, array_like or VelocityFunction
        RMS velocity in m/s: shape (nx, nt), or anything that broadcasts to it.
    iterations : int
        One is the plain migration, and each costs about as much.
    sources, receivers : array_like, shape (n,), optional
        The positions of each trace's two ends, in metres. Without them `data` is a stack on `x`.
    live : array_like of bool, shape (n,), optional
        The traces to use. By default, those that are neither all zero nor flagged as dead.
    **options
        The `max_dip`, `max_stretch`, `antialias` and `spacing` of
        `seisops.operators.TimeMigration`.

    Returns
    -------
    ndarray, shape (nx, nt)

    Notes
    -----
    With a the samples on an image point's curve and w their Kirchhoff weights, and starting from
    infinite bounds, each iteration sets ``P = Σ w min(max(a, 0), P) / Σ w`` and
    ``N = Σ w max(min(a, 0), N) / Σ w``. The image is ``(P + N) Σ w``.

    References
    ----------
    Yen (1984) proposes this use of the iterative stack of Naess (1979) as an open question. See
    `iterative_stack`.

    Examples
    --------
    >>> t, x = 0.004 * np.arange(100), 10.0 * np.arange(41)
    >>> burst = np.full((41, 100), 1e-6)
    >>> burst[20, 60] = 1
    >>> plain, clipped = (iterative_migration(burst, t, x, 2000, n) for n in (1, 3))
    >>> bool(np.abs(clipped).max() < 0.1 * np.abs(plain).max())
    True
    """
    checks.keys("option", options, MIGRATION_OPTIONS)
    iterations = checks.count("iterations", iterations)
    options |= geometry_of(data, x, sources, receivers, options.get("spacing"))
    traces, plan = Kirchhoff.of(data, t, velocity=velocity, live=live, **options)
    image = iterate_image(lambda bounds: plan.migrate(traces, bounds), plan.shape[1:], iterations)
    return image.astype(traces.dtype)
