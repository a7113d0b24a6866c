"""Automatic velocity analysis along a line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisops import _checks, transforms
from seisops._checks import Array
from seisops._errors import warn
from seisops._numerics import group
from seisops._trace_codes import is_live
from seisops.io import Source
from seisops.operators import Bandpass
from seisops.spectrum import Spectrum
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

_ENOUGH_TRACES = 60  # more would smear dipping events
_ENOUGH_SPREAD = 0.6  # of the line's range of offsets
_WIDEST = 50  # CMPs on each side
_MOST_LOCATIONS = 40


@dataclass(frozen=True, kw_only=True)
class VelocityAnalysis:
    """How to pick velocities along a line. Give one to a step as its `velocity`.

    Neighbouring CMPs are merged into supergathers, which are conditioned, scanned and picked.
    The conditioning never reaches the data that are stacked.

    Parameters
    ----------
    velocity_range : (float, float)
        The slowest and fastest velocity to scan, in m/s.
    count : int
        The number of trial velocities, which are spaced by equal ratios.
    every : int, optional
        CMPs between analyses. By default a supergather's width, or a fortieth of a long line.
    supergather : int, optional
        CMPs in each supergather, made odd. By default enough for 60 traces that cover most
        offsets, the near ones among them.
    measure, window, max_stretch
        As for `seisops.transforms.coherency_scan`, with the window in seconds.
    agc : float or None
        The AGC window for conditioning, in seconds. A short one lifts primaries between multiples.
    bandpass : sequence of 4 floats, optional
        Corner frequencies for conditioning, in Hz.
    guide : VelocityField or VelocityFunction, optional
    tolerance, reject_multiples
        As for `seisops.transforms.pick_velocities`.
    smooth : int
        The radius of `seisops.VelocityField.smooth`, in analyses. Zero leaves picks as they are.
    """

    velocity_range: tuple[float, float] = (1300.0, 5500.0)
    count: int = 140
    every: int | None = None
    supergather: int | None = None
    measure: str = "semblance"
    window: float = 0.04
    max_stretch: float | None = 0.5
    agc: float | None = 0.1
    bandpass: Sequence[float] | None = None
    guide: VelocityField | VelocityFunction | None = None
    tolerance: float = 0.15
    reject_multiples: bool = True
    smooth: int = 1

    def __post_init__(self) -> None:
        _checks.interval("velocity_range", self.velocity_range, above=0)
        _checks.fits_in_memory("the trial velocities", 1e3 * _checks.count("count", self.count, 3))
        _checks.count("smooth", self.smooth, least=0)
        _checks.number("tolerance", self.tolerance, above=0)
        _checks.flag("reject_multiples", self.reject_multiples)
        for name in ("every", "supergather"):
            if getattr(self, name) is not None:
                _checks.count(name, getattr(self, name))
        if not isinstance(self.guide, VelocityField | VelocityFunction | None):
            raise TypeError(
                f"guide must be a VelocityField or a VelocityFunction, got {self.guide!r}"
            )

    def supergathers(self, source: Source) -> dict[int, Array]:
        """Choose where to analyse.

        Parameters
        ----------
        source : seisops.io.Source
            The line.

        Returns
        -------
        dict of int to ndarray
            For each central CMP, the rows of its supergather. Places with far less fold or range
            of offset than the best, such as the ends of the line, are left out.
        """
        cdps, gathers = group(source.index["cdp"])
        distance, live = np.abs(source.index["offset"]), is_live(source.index["trid"])
        near, far = np.percentile(distance, [2, 98])

        def suffices(rows: Array) -> bool:
            x = distance[rows[live[rows]]]
            spread = x.size >= _ENOUGH_TRACES and np.ptp(x) >= _ENOUGH_SPREAD * (far - near)
            return bool(spread and x.min() <= near + 0.05 * (far - near))

        def around(centre: int) -> tuple[int, Array]:
            for half in range(_WIDEST + 1) if self.supergather is None else [self.supergather // 2]:
                rows = np.concatenate(gathers[max(centre - half, 0) : centre + half + 1])
                if suffices(rows):
                    break
            return 2 * half + 1, rows

        middle = cdps.size // 2
        step = self.every or max(min(around(middle)[0], 25), -(-cdps.size // _MOST_LOCATIONS))
        found = {int(cdps[i]): around(i)[1] for i in range(middle % step, cdps.size, step)}
        if self.supergather is None and any(map(suffices, found.values())):
            return {cdp: rows for cdp, rows in found.items() if suffices(rows)}
        quality = {cdp: live[rows].sum() * np.ptp(distance[rows]) for cdp, rows in found.items()}
        least = 0.3 * np.median(list(quality.values()))
        return {cdp: rows for cdp, rows in found.items() if quality[cdp] >= least}

    def condition(self, gather: Traces) -> Traces:
        """Filter and balance a supergather for picking.

        Parameters
        ----------
        gather : Traces
            Uncorrected traces.

        Returns
        -------
        Traces
        """
        data = gather.data * gather.live[:, None]
        if self.bandpass is not None:
            data = Bandpass(data.shape, gather.dt, self.bandpass, dtype=data.dtype) @ data
        return gather.replace(
            data if self.agc is None else transforms.agc(data, gather.dt, self.agc)
        )

    def scan(self, gather: Traces) -> Spectrum:
        """Condition and scan a supergather.

        Parameters
        ----------
        gather : Traces
            Uncorrected traces.

        Returns
        -------
        Spectrum
            Of shape (count, nt), with four times to a window.
        """
        return transforms.coherency_scan(
            self.condition(gather).data,
            gather.t,
            gather.offsets,
            np.geomspace(*self.velocity_range, self.count),
            measure=self.measure,
            window=self.window,
            time_step=max(_checks.number("window", self.window, above=0) / 4, gather.dt),
            max_stretch=self.max_stretch,
        )

    def pick(self, source: Source) -> VelocityField:
        """Pick velocities along a line.

        Parameters
        ----------
        source : seisops.io.Source
            The line.

        Returns
        -------
        VelocityField

        Raises
        ------
        seisops.transforms.NothingToPickError
            If the line has no coherent reflections.
        """
        places = self.supergathers(source)
        return self._field({c: self._pick(c, source[rows].read()) for c, rows in places.items()})

    def _pick(self, cdp: int, gather: Traces) -> VelocityFunction | None:
        guide = self.guide
        if isinstance(guide, VelocityField):
            times = np.unique(np.concatenate([f.times for f in guide.functions.values()]))
            guide = VelocityFunction(times, guide(cdp, times))
        try:
            return transforms.pick_velocities(
                self.scan(gather),
                guide=guide,
                tolerance=self.tolerance,
                reject_multiples=self.reject_multiples,
            )
        except transforms.NothingToPickError:
            return None

    def _field(self, picks: dict[int, VelocityFunction | None]) -> VelocityField:
        """Smooth the picks, and round them to what is worth saving and editing."""
        found = {cdp: function for cdp, function in picks.items() if function is not None}
        if not found:
            raise transforms.NothingToPickError(
                "no velocities could be picked: the CMPs have too few live traces or no coherent "
                "reflections; give a velocity or a file of picks"
            )
        speeds = np.concatenate([function.velocities for function in found.values()])
        low, high = self.velocity_range
        if np.mean((speeds < 1.01 * low) | (speeds > 0.9 * high)) > 0.3:
            warn(
                f"many picks lie at the limits of the scan, {low:g} and {high:g} m/s: the gathers "
                "may be corrected already (--no-nmo), be in feet (--units), or need another "
                "velocity_range (--velocity-range of seisops velocity)"
            )
        rounded = {}
        for cdp, function in VelocityField(found).smooth(self.smooth).functions.items():
            times = np.unique(function.times.round(4))
            rounded[cdp] = VelocityFunction(times, function(times).round(1))
        return VelocityField(rounded)
