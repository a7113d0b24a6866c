"""Pictures of velocity analysis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from seisops._core import Array, checks
from seisops.plot._common import axes_or_new, row_of_axes, time_downward
from seisops.plot._traces import image
from seisops.spectrum import Spectrum
from seisops.velocity import VelocityField, VelocityFunction

_KINDS = ("image", "contours", "curves", "best", "peak")
_THRESHOLDS = {"mean": 0.0, "halfway": 0.5}


def velocity_spectrum(
    spectrum: Spectrum,
    *,
    kind: str = "image",
    threshold: str | None = None,
    picks: VelocityFunction | None = None,
    aliases: Sequence[float] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw a coherency scan, with time downward.

    Parameters
    ----------
    spectrum : Spectrum
        Of one gather. A scan over gradients is drawn with gradient in place of time, at the best
        time of each.
    kind : {"image", "contours", "curves", "best", "peak"}
        An image; contours; a curve against velocity at each time; the best velocity at each
        time; or the peak value at each time.
    threshold : {"mean", "halfway"}, optional
        Hide values below the mean, or below halfway from the mean to the maximum.
    picks : VelocityFunction, optional
        Picks to draw over it.
    aliases : sequence of float
        Velocities to mark, in m/s, from `seisops.velocity.alias_velocities`.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> v, t = np.linspace(1500, 3000, 16), np.linspace(0, 2, 21)
    >>> ridge = Spectrum(np.exp(-(((v[:, None] - 1600 - 500 * t) / 200) ** 2)), t, v)
    >>> velocity_spectrum(ridge, picks=VelocityFunction([0, 2], [1600, 2600])).get_xlabel()
    'Velocity (m/s)'
    """
    checks.instance("spectrum", spectrum, Spectrum)
    checks.choice("kind", kind, _KINDS)
    values, v, t = spectrum.values, spectrum.velocities, spectrum.times
    label = "Time (s)" if spectrum.moveout == "hyperbolic" else "Intercept time (s)"
    if spectrum.measure in ("energy_normalized", "statistical"):
        values = np.maximum(values, 0)  # below zero is only chance, and would use up the scale
    if spectrum.fold is not None and spectrum.fold.max() >= 3:
        # Few traces agree by chance. Only a hyperbola has low fold where its events are.
        least = 3 if spectrum.moveout == "hyperbolic" else spectrum.fold.max() / 2
        values = np.where(spectrum.fold >= least, values, values.min())
    if spectrum.gradients is not None:
        values, t, label = (
            values.max(axis=-1).swapaxes(-1, -2),
            spectrum.gradients,
            "Gradient (1/s)",
        )
    if values.ndim != 2:
        raise ValueError(
            f"spectrum must be of one gather, got shape {spectrum.values.shape}: index it first"
        )
    floor, top = float(values.min()), float(values.max())
    if threshold is not None:
        share = _THRESHOLDS[checks.choice("threshold", threshold, _THRESHOLDS)]
        floor = float(values.mean() + share * (top - values.mean()))
    top, shown = top if top > floor else floor + 1, values.max(axis=0) >= floor
    ax, measure = (
        axes_or_new(ax, (5.5, 7)),
        spectrum.measure.replace("_", " ").capitalize().replace("Ab ", "AB "),
    )

    if kind == "image":
        if spectrum.fold is not None and spectrum.gradients is None:
            values = shading(spectrum, values, floor)
            top = max(float(values.max()), floor + 1e-30)
        ax.pcolormesh(v, t, values.T, vmin=floor, vmax=top, cmap="YlGnBu", rasterized=True)
    elif kind == "contours":
        ax.contour(
            v, t, values.T, levels=np.linspace(floor, top, 8)[1:-1], cmap="copper_r", linewidths=0.7
        )
    elif kind == "curves":
        blocks = np.array_split(np.arange(t.size), min(t.size, 60))
        rows = [block[values[:, block].max(axis=0).argmax()] for block in blocks]
        heights = (np.maximum(values[:, rows], floor) - floor) / (top - floor)
        ax.plot(v, t[rows] - 2 * np.ptp(t) / len(rows) * heights, color="black", linewidth=0.6)
    elif kind == "best":
        ax.plot(v[values.argmax(axis=0)][shown], t[shown], ".", color="black", markersize=3)
    else:
        ax.plot(np.where(shown, values.max(axis=0), np.nan), t, color="black", linewidth=0.8)
    time_downward(ax, t, label)
    ax.set(title=measure, xlabel="Peak value")
    if kind != "peak":
        ax.set(xlabel="Velocity (m/s)", xlim=(v[0], v[-1]))
        if v[-1] > 20 * v[0]:
            ax.set_xscale("log")
        for alias in aliases:
            ax.axvline(alias, color="tab:orange", linestyle=":", label=f"alias, {alias:.0f} m/s")
        if picks is not None:
            ax.plot(picks(t), t, color="tab:red", linewidth=1)
            ax.plot(
                picks.velocities, picks.times, "o", color="tab:red", markersize=4, label="picks"
            )
        if picks is not None or len(aliases):
            ax.legend(loc="upper right")
    return ax


def shading(spectrum: Spectrum, values: Array, floor: float) -> Array:
    """Values to draw. Low fold gives high ones by chance, so it is made faint."""
    if spectrum.fold is None:
        return values
    solid = np.clip(2 * spectrum.fold / max(spectrum.fold.max(), 1), 0, 1)
    return floor + (values - floor) * solid


def velocity_displays(spectrum: Spectrum, *, threshold: str | None = "mean") -> Figure:
    """Draw Said's four displays of one scan: contours, curves, best velocity and peak value.

    Parameters
    ----------
    spectrum : Spectrum
        Of one gather.
    threshold : {"mean", "halfway"} or None
        Hide values below the mean, or below halfway from the mean to the maximum.

    Returns
    -------
    Figure

    Examples
    --------
    >>> v, t = np.linspace(1500, 3000, 16), np.linspace(0, 2, 21)
    >>> ridge = Spectrum(np.exp(-(((v[:, None] - 1600 - 500 * t) / 200) ** 2)), t, v)
    >>> [ax.get_title() for ax in velocity_displays(ridge).axes]
    ['Contours', 'Spectrum', 'Best velocity', 'Peak value']
    """
    figure, axes = row_of_axes(4, 3.5, sharey=True)
    titles = ("Contours", "Spectrum", "Best velocity", "Peak value")
    for ax, kind, title in zip(axes, _KINDS[1:], titles, strict=True):
        velocity_spectrum(spectrum, kind=kind, threshold=threshold, ax=ax).set_title(title)
        ax.label_outer()
    return figure


def velocity_analysis(
    spectrum: Spectrum,
    picks: VelocityFunction,
    corrected: ArrayLike,
    t: ArrayLike,
    offsets: ArrayLike,
) -> Figure:
    """Draw a spectrum with its picks beside the gather that they correct.

    Parameters
    ----------
    spectrum : Spectrum
        Of one gather.
    picks : VelocityFunction
        The picks, which should lie on the peaks and make the reflections flat.
    corrected : array_like, shape (nx, nt)
        The gather after NMO.
    t : array_like, shape (nt,)
        Times in seconds.
    offsets : array_like, shape (nx,)
        Offsets in metres.

    Returns
    -------
    Figure
    """
    figure, (left, right) = row_of_axes(2, 5, sharey=True)
    velocity_spectrum(spectrum, picks=picks, ax=left)
    image(corrected, t, np.abs(offsets), title="After NMO", ax=right).label_outer()
    return figure


def velocity_field(
    field: VelocityField,
    t: ArrayLike,
    cdps: ArrayLike | None = None,
    *,
    interval: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw velocities along a line in colour, with a dot at each pick.

    Interval velocities magnify any error in the picks, so a patch or a stripe in them shows where
    to look.

    Parameters
    ----------
    field : VelocityField
        The picks.
    t : array_like, shape (nt,)
        Increasing times in seconds.
    cdps : array_like, optional
        The CMPs to cover. By default, those from the first analysis to the last.
    interval : bool
        Draw the interval velocity between each pick and the next, by Dix's formula. It is blank
        where the picks allow none.
    ax : Axes, optional
        Where to draw. By default, in a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> field = VelocityField({1: VelocityFunction([0.5, 1.5], [1500, 2200])})
    >>> velocity_field(field, np.linspace(0, 2, 50), [1, 100], interval=True).get_title()
    'Interval velocity'
    """
    checks.instance("field", field, VelocityField)
    times = checks.increasing("t", t)
    places = field.cdps if cdps is None else checks.array("cdps", cdps)
    first, last = places.min() - 0.5, places.max() + 0.5
    shown = np.linspace(times[0], times[-1], 400)
    columns = np.linspace(first, last, 400)
    if interval:
        layers = [layer_velocities(f) for f in field.functions.values()]
        table = np.array(
            [v[np.searchsorted(bases, shown).clip(0, v.size - 1)] for bases, v in layers]
        )
        values = np.array([np.interp(columns, field.cdps, row) for row in table.T])
    else:
        values = field(columns, shown).T
    ax, title = axes_or_new(ax), "Interval velocity" if interval else "Stacking velocity"
    extent = (first, last, times[-1], times[0])
    picture = ax.imshow(values, cmap="viridis", aspect="auto", extent=extent)
    ax.figure.colorbar(picture, ax=ax, label="Velocity (m/s)")
    dots = np.hstack([(np.full(f.times.size, c), f.times) for c, f in field.functions.items()])
    ax.plot(*dots, ".", color="white", markersize=2)
    time_downward(ax, times)
    ax.set(title=title, xlabel="CMP", xlim=(first, last))
    return ax


def layer_velocities(picks: VelocityFunction) -> tuple[Array, Array]:
    """The time of each layer's base, and its interval velocity: NaN if none is possible."""
    t, v = picks.times, picks.velocities
    squares = np.r_[v[0] ** 2, np.diff(v**2 * t) / np.diff(t)]
    return t, np.sqrt(np.where(squares > 0, squares, np.nan))
