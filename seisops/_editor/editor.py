"""Editing velocity picks with the mouse."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.backend_bases import MouseButton, key_press_handler

from seisops._core import NothingToPickError, checks, is_live, warn
from seisops._editor.pick_file import PickFile, read_picks
from seisops._editor.place_view import PlaceView
from seisops._editor.window import EditorWindow, can_interact
from seisops._picking import (
    Scanner,
    VelocityAnalysis,
    examine,
    followed,
    measure_scanner,
    placed,
    places_of,
)
from seisops._survey import Neighbourhoods, Survey
from seisops.flow import opened, require_prestack
from seisops.io import PathLike, Source, anchors_of, check_outputs, is_stream
from seisops.plot import layer_velocities
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

NO_DISPLAY = (
    "the editor needs a display, and Matplotlib finds none that it can use: connect with ssh -X, "
    "install Tk or Qt for Python, or in a notebook run %matplotlib widget"
)


class VelocityEditor:
    """A window in which to correct a line's velocity picks. ``seisops pick`` opens one.

    It shows one place at a time: the coherency with the picks and those of the neighbours, their
    interval velocities, the corrected gather, and a strip of stack. Click on the coherency to add
    a pick, drag to move one, and right-click to remove one. Each edit is saved as it is made.

    In a notebook, run ``%matplotlib widget`` first, which needs the ipympl package.

    Parameters
    ----------
    input : path, list of paths, Traces or seisops.io.Source
        The line, before moveout correction.
    picks : str or path
        The file to edit. If there is none, it starts as automatic picks.
    analysis : VelocityAnalysis, optional
        How to filter and scan, and to make automatic picks.
    cmp : int, optional
        The CMP to start at. By default, the analysed one nearest the middle of the line.
    read : mapping, optional
        Options for `seisops.read`.
    time_unit, velocity_unit : str, optional
        The units of a file of picks, until it is saved. From then on it is in seconds and m/s.
    backup : bool
        At the first edit, keep what the file held as ``NAME.backup-1``.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
        The window. Its first four axes are the coherency, interval velocity, gather and stack.

    Examples
    --------
    >>> import tempfile
    >>> from seisops import modelling, read_velocities
    >>> folder = tempfile.TemporaryDirectory()
    >>> editor = VelocityEditor(modelling.marine_line(12), Path(folder.name, "picks.csv"))
    >>> editor.set_picks(VelocityFunction([0.4, 1.5], [1500, 2400]))  # as the mouse would
    >>> read_velocities(Path(folder.name, "picks.csv")).functions[editor.cmp]
    <VelocityFunction: 2 picks, 0.4 to 1.5 s, 1500 to 2400 m/s>
    >>> editor.close()
    >>> folder.cleanup()
    """

    def __init__(
        self,
        input: PathLike | Sequence[PathLike] | Traces | Source,
        picks: PathLike,
        analysis: VelocityAnalysis | None = None,
        *,
        cmp: int | None = None,
        read: Mapping[str, Any] | None = None,
        time_unit: str | None = None,
        velocity_unit: str | None = None,
        backup: bool = True,
    ) -> None:
        if is_stream(picks):
            raise ValueError(
                f"picks must be a file, since it is saved after each edit: got {picks}"
            )
        if "inline" in plt.get_backend():
            warn("the notebook shows still pictures, which take no clicks: run %matplotlib widget")
        path, analysis = Path(picks), analysis or VelocityAnalysis()
        with ExitStack() as stack:
            source = stack.enter_context(opened(input, read))
            require_prestack(source)
            check_outputs(list(source.files), [path])
            self._cdps = np.unique(source.index["cdp"][is_live(source.index["trid"])])
            places = places_of(analysis, source)
            start = None if cmp is None else self._on_line(cmp)
            given = read_picks(path, time_unit=time_unit, velocity_unit=velocity_unit)
            given = None if given is None else followed(given, source)
            field, scanner = _starting_point(analysis, source, places, given)
            anchors = anchors_of(placed(field, source))
            self._file = PickFile(path, field, given is not None, not backup, anchors)
            self._file.save()
            self._open = stack.pop_all()

        line = Neighbourhoods(Survey(source), analysis.supergather)

        @lru_cache(8)
        def view_of(cdp: int) -> PlaceView:
            return PlaceView.read(source, scanner, cdp, places.get(cdp, line.around(cdp)[1]))

        self._view_of = view_of
        own = np.intersect1d(field.cdps, self._cdps)
        self._stops = set(own.tolist()) | (set(places) if own.size < 2 else set())
        self._drag: tuple[VelocityFunction, int] | None = None  # the picks at the press, and which
        self._draft: VelocityFunction | None = None
        self._build(source, path)
        middle = np.median(self._cdps)
        self.go_to(min(self._stops, key=lambda c: abs(c - middle)) if start is None else start)

    def _build(self, source: Source, path: Path) -> None:
        actions = {
            "Previous": lambda: self._step(-1),
            "Next": lambda: self._step(1),
            "Undo": self.undo,
            "Redo": self.redo,
            "Clear\nthis CMP": lambda: self.set_picks(None),
            "Use for the\nwhole line": lambda: self._commit({self.cmp: self._picks}),
        }
        self._keys = {"left": actions["Previous"], "right": actions["Next"]}
        self._keys |= {f"{held}+z": self.undo for held in ("ctrl", "cmd")}
        self._keys |= {key: self.redo for key in ("ctrl+y", "ctrl+Z", "cmd+Z")}
        self._window = EditorWindow(source.t, f"seisops pick: {path.name}", actions)
        self.figure, canvas = self._window.figure, self._window.figure.canvas
        if canvas.manager is not None:  # Matplotlib gives the arrows another meaning
            canvas.mpl_disconnect(canvas.manager.key_press_handler_id)  # type: ignore[arg-type]
        handlers = {
            "button_press_event": self._press,
            "motion_notify_event": self._move,
            "button_release_event": self._release,
            "key_press_event": self._key,
            "close_event": self._closed,
        }
        for name, handler in handlers.items():
            # Matplotlib holds methods weakly. A function keeps the editor alive with its window.
            canvas.mpl_connect(name, lambda event, handler=handler: handler(event))  # type: ignore[call-overload]

    @property
    def velocities(self) -> VelocityField:
        """The picks as they now stand."""
        return self._file.field

    @property
    def cmp(self) -> int:
        """The CMP that is shown."""
        return self._cmp

    def show(self) -> VelocityField:
        """Show the window. In a script, wait until it is closed.

        Returns
        -------
        VelocityField
            The picks. In a notebook editing goes on after this returns, so use `velocities`.
        """
        if not can_interact():
            raise ValueError(NO_DISPLAY)
        plt.show()
        self._file.save()  # raises, if the last save in the window failed
        return self.velocities

    def close(self) -> None:
        """Close the window and the line."""
        self._closed(None)
        plt.close(self.figure)

    def go_to(self, cmp: int) -> None:
        """Show another place. If it has no picks, it shows those of its neighbours, interpolated.

        Parameters
        ----------
        cmp : int
            A CMP number. The nearest that has live traces is shown.
        """
        self._release(None)
        self._cmp = self._on_line(cmp)
        self._refresh()

    def set_picks(self, picks: VelocityFunction | None) -> None:
        """Replace the picks of the CMP that is shown, and save.

        Parameters
        ----------
        picks : VelocityFunction or None
            With None, the CMP takes its velocities from its neighbours.
        """
        functions = {c: f for c, f in self.velocities.functions.items() if c != self.cmp}
        if picks is not None:
            checks.instance("picks", picks, VelocityFunction)
            self._commit({**functions, self.cmp: picks})
        elif not functions:
            self._window.say("The line must keep at least one pick", trouble=True)
        elif self.cmp in self.velocities.functions:
            self._commit(functions)

    def undo(self) -> None:
        """Take back the last edit, show where it was made, and save."""
        self._travel(-1, "undo")

    def redo(self) -> None:
        """Make again the edit that was last undone, and save."""
        self._travel(1, "redo")

    def _on_line(self, cmp: int) -> int:
        first, last = self._cdps[[0, -1]]
        if not first <= checks.number("cmp", cmp) <= last:
            raise ValueError(f"there is no CMP {cmp}: they run from {first} to {last}")
        return int(self._cdps[np.abs(self._cdps - cmp).argmin()])

    def _step(self, direction: int) -> None:
        stops = self._stops | set(np.intersect1d(self.velocities.cdps, self._cdps).tolist())
        if ahead := [cdp for cdp in stops if direction * (cdp - self.cmp) > 0]:
            self.go_to(min(ahead, key=lambda cdp: abs(cdp - self.cmp)))

    def _travel(self, steps: int, word: str) -> None:
        self._release(None)
        changed = self._file.travel(steps)
        if changed is None:
            self._window.say(f"Nothing to {word}")
            return
        if len(changed) == 1 and changed[0] in self._cdps:
            self._cmp = changed[0]
        self._save()

    def _commit(self, functions: Mapping[int, VelocityFunction]) -> None:
        self._file.change(functions)
        self._save()

    def _save(self) -> None:
        try:
            self._file.save()
        except (OSError, ValueError) as error:  # the picks stay, for the next edit to try again
            self._refresh()
            self._window.say(
                str(error) if self._file.saved else f"NOT SAVED: {error}", trouble=True
            )
        else:
            self._refresh(f"Saved in {self._file.path.name}")

    @property
    def _sides(self) -> list[tuple[int, VelocityFunction]]:
        """The nearest picks before and after the CMP that is shown."""
        field = self.velocities
        nearest = [*field.cdps[field.cdps < self.cmp][-1:], *field.cdps[field.cdps > self.cmp][:1]]
        return [(int(cdp), field.functions[cdp]) for cdp in nearest]

    @property
    def _picks(self) -> VelocityFunction:
        """The picks that are shown: the CMP's own, or interpolated at its neighbour's times."""
        if (picks := self._draft or self.velocities.functions.get(self.cmp)) is not None:
            return picks
        times = min(self._sides, key=lambda side: abs(side[0] - self.cmp))[1].times
        return VelocityFunction(times, self.velocities(self.cmp, times).round(1))

    def _refresh(self, message: str = "") -> None:
        own = self.cmp in self.velocities.functions
        heading = f"CMP {self.cmp}" + (", interpolated until you edit it" if not own else "")
        self._window.show_place(heading, self.cmp, self._view_of(self.cmp).spectrum, self._sides)
        self._follow(message)

    def _follow(self, message: str = "") -> None:
        """Redraw all that depends on the picks."""
        view, picks, field = self._view_of(self.cmp), self._picks, self.velocities
        if self._draft is not None:
            field = VelocityField({**field.functions, self.cmp: self._draft})
        own = self.cmp in field.functions
        self._window.show_picks(picks, own, view.corrected(picks), view.stacked(field))
        bases, layers = layer_velocities(picks)
        if (bad := np.flatnonzero(np.isnan(layers))).size:
            top, base = bases[bad[0] - 1 : bad[0] + 1]
            message = f"No interval velocity is possible from {top:g} to {base:g} s. {message}"
        self._window.say(message, trouble=bool(bad.size))

    def _press(self, event: Any) -> None:
        if self.figure.canvas.widgetlock.locked() or self._drag:  # the toolbar is zooming
            return
        if event.inaxes is self._window.stack and event.button == MouseButton.LEFT:
            self.go_to(int(np.clip(round(event.xdata), self._cdps[0], self._cdps[-1])))
        if event.inaxes is not self._window.coherency:
            return
        picks, which = self._picks, self._window.pick_under(event)
        if event.button == MouseButton.LEFT:
            self._drag = picks, -1 if which is None else which
            if which is None:
                self._move(event)
        elif event.button == MouseButton.RIGHT and which is not None:
            rest = np.delete(picks.times, which), np.delete(picks.velocities, which)
            self.set_picks(VelocityFunction(*rest) if rest[0].size else None)

    def _move(self, event: Any) -> None:
        if self._drag is None:
            return
        (picks, which), (time, velocity) = self._drag, self._window.point(event)
        time, velocity = float(f"{max(time, 0):.4g}"), float(f"{max(velocity, 1):.4g}")
        points = dict(zip(picks.times, picks.velocities, strict=True))
        points.pop(picks.times[which] if which >= 0 else None, None)
        self._draft = VelocityFunction(
            *zip(*sorted((points | {time: velocity}).items()), strict=True)
        )
        self._follow(f"{time:g} s, {velocity:g} m/s")

    def _release(self, _: Any) -> None:
        draft, self._drag, self._draft = self._draft, None, None
        if draft is not None:
            self.set_picks(draft)

    def _key(self, event: Any) -> None:
        if event.key in self._keys:
            self._keys[event.key]()
        else:
            key_press_handler(event)

    def _closed(self, _: Any) -> None:
        self._release(None)
        self._open.close()


def _starting_point(
    analysis: VelocityAnalysis,
    source: Source,
    places: Mapping[int, Any],
    given: VelocityField | None,
) -> tuple[VelocityField, Scanner]:
    """The picks to edit, and a scanner whose velocities take them in."""
    if given is None:
        try:
            found = examine(analysis, source)
            return found.velocities, found.scanner
        except NothingToPickError:
            warn("no reflections stand out, so the editor starts from one arbitrary pick")
    scanner = measure_scanner(analysis, source, list(places.values()))
    v = scanner.velocities
    if given is None:
        pick = VelocityFunction([round(source.t[-1] / 2, 4)], [v[v.size // 2].round(1)])
        return VelocityField({list(places)[len(places) // 2]: pick}), scanner
    if analysis.velocity_range is None:
        speeds = np.concatenate([f.velocities for f in given.functions.values()])
        low, high = 0.8 * speeds.min(), 1.25 * speeds.max()
        if v[-1] < 30 * v[0]:  # else the first look found nothing, and the picks are the only clue
            low, high = min(low, v[0]), max(high, v[-1])
        scanner = replace(scanner, velocities=np.geomspace(low, high, max(v.size, 100)))
    return given, scanner
