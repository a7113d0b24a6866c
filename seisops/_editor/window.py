"""The window of the velocity editor. It draws what it is given, and decides nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.widgets import Button

from seisops._core import Array
from seisops.plot import layer_velocities, literal, shading, time_downward
from seisops.spectrum import Spectrum
from seisops.velocity import VelocityFunction

_STILL = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template", "inline")
_HELP = (
    "On the coherency: click to add a pick, drag to move it, right-click to remove it. "
    "Click the stack to go there.\nKeys: left and right arrows step, Ctrl+Z undoes, Ctrl+Y redoes."
)
_GRAB = 9  # points from a pick within which a click takes it


def can_interact() -> bool:
    """Whether Matplotlib's figures take clicks."""
    try:
        backend = plt.get_backend().lower()
        if backend in _STILL or "backend_inline" in backend:
            return False
        with plt.ioff():  # a toolkit that imports may yet fail to start
            plt.close(plt.figure())
    except Exception:  # each toolkit has errors of its own
        return False
    return True


class EditorWindow:
    """Coherency, interval velocity, corrected gather and stack, side by side against time."""

    def __init__(self, t: Array, title: str, actions: Mapping[str, Callable[[], Any]]) -> None:
        # Fixed margins: a layout engine would run again at each step of a drag.
        self.figure = plt.figure(figsize=(13, 7.5), layout="none")
        grid = {"left": 0.055, "right": 0.985, "top": 0.89, "bottom": 0.16, "wspace": 0.06}
        axes = self.figure.subplots(1, 4, sharey=True, width_ratios=[4, 2, 3, 3], gridspec_kw=grid)
        self.coherency, self.interval, self.gather, self.stack = axes
        labels = {
            "Coherency": "Velocity (m/s)",
            "Interval velocity": "Velocity (m/s)",
            "After NMO": "Offset (m)",
            "Stack": "CMP",
        }
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            ax.set(title=name, xlabel=label)
        time_downward(self.coherency, t)
        self._t, self._images = t, dict[Axes, Any]()
        self._sides = [
            [ax.plot([], [], "--", color=colour, linewidth=1)[0] for ax in axes[:2]]
            for colour in ("tab:orange", "tab:purple")
        ]
        (self._curve,) = self.coherency.plot([], [], color="tab:red", linewidth=1.2)
        (self._dots,) = self.coherency.plot([], [], "o", color="tab:red", markersize=6)
        (self._layers,) = self.interval.plot([], [], color="tab:red", linewidth=1.5)
        self._here = self.stack.axvline(0, color="tab:red", linewidth=0.8)
        self._heading = self.figure.text(0.055, 0.955, "", fontsize="large", weight="bold")
        self._status = self.figure.text(0.985, 0.955, "", ha="right")
        self.figure.text(0.985, 0.025, _HELP, ha="right", fontsize="small", color="0.3")
        self.buttons = {}
        for i, (name, action) in enumerate(actions.items()):
            place = self.figure.add_axes((0.012 + 0.071 * i, 0.02, 0.067, 0.055))
            self.buttons[name] = Button(place, name, useblit=False)
            self.buttons[name].label.set_fontsize("small")
            self.buttons[name].on_clicked(lambda _, action=action: action())  # type: ignore[misc]
        if self.figure.canvas.manager is not None:
            self.figure.canvas.manager.set_window_title(title)

    def show_place(
        self,
        heading: str,
        cdp: int,
        spectrum: Spectrum,
        sides: Sequence[tuple[int, VelocityFunction]],
    ) -> None:
        """Draw what stays the same while one place is edited."""
        ax, v = self.coherency, spectrum.velocities
        if ax in self._images:
            self._images[ax].remove()
        else:
            ax.set_xlim(v[0], v[-1])
            self.interval.set_xlim(v[0], 1.3 * v[-1])
        # An image on an even grid redraws far faster than a mesh.
        rows = np.interp(np.linspace(v[0], v[-1], 3 * v.size), v, np.arange(v.size)).round()
        values = shading(spectrum, np.maximum(spectrum.values, 0), 0)[rows.astype(int)]
        self._images[ax] = self._draw(ax, v, spectrum.times, values, cmap="YlGnBu")
        self._heading.set_text(heading)
        self._here.set_xdata([cdp, cdp])
        for line in np.ravel(self._sides):
            line.set(data=([], []), label="_none")
        for other, picks in sides:
            curve, layers = self._sides[other > cdp]
            curve.set(data=(picks(self._t), self._t), label=f"CMP {other}")
            layers.set_data(*_steps(picks))
        self._dots.set_label(f"CMP {cdp}")
        ax.legend(loc="upper right", fontsize="small")
        for other in (self.gather, self.stack):
            if other in self._images:
                self._images.pop(other).remove()

    def show_picks(
        self,
        picks: VelocityFunction,
        own: bool,
        gather: tuple[Array, Array],
        stack: tuple[Array, Array],
    ) -> None:
        """Draw picks, hollow if they are only interpolated, and what they make of the traces."""
        self._curve.set_data(picks(self._t), self._t)
        self._dots.set_data(picks.velocities, picks.times)
        self._dots.set_markerfacecolor("tab:red" if own else "white")
        self._layers.set_data(*_steps(picks))
        for ax, (x, traces) in ((self.gather, gather), (self.stack, stack)):
            even = np.linspace(x[0], x[-1], 4 * x.size)
            traces = traces[np.interp(even, x, np.arange(x.size)).round().astype(int)]
            if ax in self._images:  # the grey scale stays, so that a better stack looks stronger
                self._images[ax].set_data(traces.T)
            else:
                level = np.percentile(np.abs(traces), 99) or 1.0
                style = {"cmap": "gray_r", "vmin": -level, "vmax": level}
                self._images[ax] = self._draw(ax, x, self._t, traces, **style)
                ax.set_xlim(self._images[ax].get_extent()[:2])

    def say(self, message: str, trouble: bool = False) -> None:
        """Put a line of text above the panels, and redraw."""
        self._status.set(text=literal(message), color="tab:red" if trouble else "0.3")
        self.figure.canvas.draw_idle()

    def pick_under(self, event: Any) -> int | None:
        """Which pick the mouse is on, if any."""
        dots = self.coherency.transData.transform(self._dots.get_xydata())
        away = np.hypot(*(dots - (event.x, event.y)).T) * 72 / self.figure.dpi
        return int(away.argmin()) if away.min() <= _GRAB else None

    def point(self, event: Any) -> tuple[float, float]:
        """The time and velocity at the mouse, or the nearest that the coherency panel shows."""
        ax = self.coherency
        x, y = np.clip((event.x, event.y), ax.bbox.min, ax.bbox.max)
        velocity, time = ax.transData.inverted().transform((x, y))
        return float(time), float(velocity)

    @staticmethod
    def _draw(ax: Axes, x: Array, t: Array, values: Array, **style: Any) -> Any:
        """An image that leaves the axes' limits, and so the user's zoom, as they are."""
        limits, pad = ax.axis(), 0.5 * (x[0] == x[-1])
        extent = (x[0] - pad, x[-1] + pad, t[-1], t[0])
        image = ax.imshow(values.T, extent=extent, aspect="auto", interpolation="nearest", **style)
        ax.axis(limits)
        return image


def _steps(picks: VelocityFunction) -> tuple[Array, Array]:
    """Interval velocities and times that draw as a staircase."""
    bases, velocities = layer_velocities(picks)
    return np.repeat(velocities, 2), np.r_[0, np.repeat(bases, 2)[:-1]]
