"""Least-squares migration."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from seisops._core import Array, checks, divide, peak
from seisops.inversion._invert import Result, invert
from seisops.operators import MIGRATION_OPTIONS, Kirchhoff, Migration, Operator
from seisops.transforms import geometry_of
from seisops.velocity import VelocityLike

LEAST_SQUARES_PASSES, _SMOOTHING = 5, 4.0  # the defaults, which the migrate step shares
_DIP_WINDOW, _FOLD_WINDOW = (5, 10), 10  # standard deviations, in traces and samples
_LEAST_FOLD = 0.3  # added to the fold, so that where no trace reaches the gain stays bounded
_STEEPEST = 10  # samples per trace: any steeper dip is aliased, and only noise shows one


def _time_derivative(image: Array) -> Array:
    return ndimage.correlate1d(image, [-0.5, 0, 0.5], axis=1, mode="constant")


class _Shaping(Operator):
    """The preconditioner: smooth along the local dip, and then even out the fold.

    Smoothing is by diffusion. Each round takes away some of what a plane wave of the local dip
    would not predict from one trace to the next, and less where no one dip stands out.
    """

    def __init__(self, plan: Kirchhoff, migrated: Array, smoothing: float) -> None:
        super().__init__(plan.shape[1:], dtype=plan.dtype)
        fold = ndimage.gaussian_filter1d(plan.coverage(), _FOLD_WINDOW, axis=0)
        self._scale = 1 / np.sqrt(fold + _LEAST_FOLD)
        self._rounds = round(2 * smoothing**2) if self.dims[0] > 1 else 0
        image = (migrated / peak(migrated)).reshape(self.dims) * self._scale.astype(float) ** 2
        across, down = np.diff(image, axis=0), _time_derivative(image[1:] + image[:-1]) / 2
        del image  # this is where a long line takes the most memory
        xz = ndimage.gaussian_filter(across * down, _DIP_WINDOW)
        xx, zz = (
            ndimage.gaussian_filter(np.square(a, out=a), _DIP_WINDOW, output=a)
            for a in (across, down)
        )
        self._dip = -divide(xz, zz).clip(-_STEEPEST, _STEEPEST).astype(self.dtype)
        coherence2 = divide((xx - zz) ** 2 + 4 * xz**2, (xx + zz) ** 2)
        # At this rate no round takes away more than all of any misfit.
        self._rate = (coherence2 / (4 + self._dip**2)).astype(self.dtype)

    def _smooth(self, image: Array) -> Array:
        image = image.copy()
        for _ in range(self._rounds):
            tilt = self._dip * _time_derivative(image[1:] + image[:-1]) / 2
            misfit = self._rate * (np.diff(image, axis=0) + tilt)
            shift = _time_derivative(self._dip * misfit) / 2
            image[1:] -= misfit - shift
            image[:-1] += misfit + shift
        return image

    def _apply(self, x: Array) -> Array:
        return self._scale * self._smooth(x)

    def _apply_adjoint(self, y: Array) -> Array:
        return self._smooth(self._scale * y)


def least_squares_migration(
    data: ArrayLike,
    t: ArrayLike | None = None,
    x: ArrayLike | None = None,
    velocity: VelocityLike | None = None,
    *,
    sources: ArrayLike | None = None,
    receivers: ArrayLike | None = None,
    live: ArrayLike | None = None,
    smoothing: float = _SMOOTHING,
    iterations: int = LEAST_SQUARES_PASSES,
    **options: Any,
) -> Result:
    """Find the image whose demigration best fits the traces.

    Plain migration relies on neighbouring traces to cancel each other's smiles, so gaps leave
    arcs and uneven amplitudes. This fits only the traces that exist, and where they leave the
    image open it continues the reflectors along their dip.

    Parameters
    ----------
    data : array_like or Traces, shape (n, nt)
        A stack, or traces without NMO.
    t : array_like, shape (nt,)
        The regular time axis in seconds. `Traces` bring their own.
    x : array_like, shape (nx,)
        The positions of the image's traces, in order, in metres along the line.
        `Traces` are placed by their headers if it is left out, with an image trace for each CMP.
    velocity : float, array_like or VelocityFunction
        RMS velocity in m/s: shape (nx, nt), or anything that broadcasts to it.
    sources, receivers : array_like, shape (n,), optional
        The positions of each trace's two ends, in metres. Without them `data` is a stack on `x`.
    live : array_like of bool, shape (n,), optional
        The traces to fit. By default, those that are neither all zero nor flagged as dead.
    smoothing : float
        How far to continue the reflectors: a standard deviation, in image traces. Iterating
        undoes this smoothing wherever the data ask for it. Zero turns it off, and so does giving
        `invert` bounds or a preconditioner.
    iterations : int
        Each costs two migrations. More give a sharper image, with more noise.
    **options
        The `max_dip`, `max_stretch`, `antialias` and `spacing` of
        `seisops.operators.TimeMigration`. The rest are passed to `invert`.

    Returns
    -------
    Result
        Its model, shape (nx, nt), is the image, which keeps the data's wavelet. Its residual is
        that of the traces after the stretch mute.

    Notes
    -----
    With L the adjoint of ``TimeMigration(normalize=False)``, it minimises ``|d - L F S p|²`` by
    conjugate gradients, and the image is ``F S p``. F is one over the root of the local fold. S
    smooths along the dips of the plain migration, as its structure tensor gives them.

    Examples
    --------
    A flat reflector is imaged through a gap of six traces:

    >>> t, x = 0.004 * np.arange(100), 10.0 * np.arange(61)
    >>> stack = np.tile(np.sinc((t - 0.2) / 0.012) - np.sinc((t - 0.2) / 0.048) / 4, (61, 1))
    >>> stack[27:33] = 0
    >>> image = least_squares_migration(stack, t, x, 2000).model
    >>> bool(image[30, 50] > 0.8 * stack[0, 50])
    True
    """
    smoothing = checks.number("smoothing", smoothing, least=0, below=100)
    geometry = {key: options.pop(key) for key in MIGRATION_OPTIONS if key in options}
    geometry |= geometry_of(data, x, sources, receivers, geometry.get("spacing"))
    traces, plan = Kirchhoff.of(data, t, velocity=velocity, live=live, normalize=False, **geometry)
    steps = np.diff(plan.image.x)
    if (steps <= 0).any() and (steps >= 0).any():
        raise ValueError("x must be in order along the line, with no position twice")
    faded = plan.fade(traces)
    if "preconditioner" not in options and options.get("bounds") is None:
        options["preconditioner"] = _Shaping(plan, plan.migrate(faded), smoothing)
    return invert(Migration(plan).H, faded, live=plan.used, iterations=iterations, **options)


def shaping_for(plan: Kirchhoff, migrated: Array) -> Operator:
    """The default preconditioner, given the migration of the faded traces."""
    return _Shaping(plan, migrated, _SMOOTHING)
