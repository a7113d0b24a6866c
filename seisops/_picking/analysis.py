"""The settings of automatic velocity analysis along a line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np

from seisops._core import Array, Parameter, Stored, check_parameters, checks, documented
from seisops._survey import Survey, choose_supergathers
from seisops.io import Source, as_source, read_velocities
from seisops.spectrum import Measure, Spectrum
from seisops.traces import Traces
from seisops.velocity import VelocityField, VelocityFunction

if TYPE_CHECKING:
    from seisops._picking.scanner import Scanner


@documented
@dataclass(frozen=True, kw_only=True)
class VelocityAnalysis:
    """How to pick stacking velocities along a line. Give one to a step as its `velocity`.

    Whatever is not given is measured from the line, so the defaults suit soil and rock alike. The
    filter and the gain serve the picking only, and never reach the data that are stacked.

    Notes
    -----
    One gather of a noisy line is little evidence. So the energy-normalised coherency of up to forty
    supergathers is pooled, with numerators and denominators summed apart over gathers g:

        E(t, v) = Σg Σj [(Σi f)² - Σi f²] / Σg Σj (M - 1) Σi f²

    where f are the M balanced traces i in a window j. The line's trend is picked on that panel, as
    `seisops.transforms.pick_velocities` picks one gather. Each place is then picked with a
    preference for the trend, and one smooth field is fitted to all the picks. A place departs from
    the trend only as far as it and its neighbours agree.

    Examples
    --------
    >>> from seisops import modelling
    >>> picks = VelocityAnalysis().pick(modelling.marine_line())
    >>> bool(1450 < picks(picks.cdps[0], 0.0) < 1550)  # the water
    True
    """

    velocity_range: Annotated[
        tuple[float, float] | None,
        Parameter(
            "The slowest and fastest velocity to pick. By default a first scan covers all that the "
            "offsets and times could show.",
            "m/s",
            above=0,
        ),
    ] = None
    count: Annotated[
        int | None,
        Parameter(
            "The number of trial velocities, which are spaced by equal ratios. By default, enough "
            "to leave no peak between them.",
            least=3,
        ),
    ] = None
    every: Annotated[
        int | None,
        Parameter(
            "CMPs between analyses. By default a supergather's width, or a fortieth of the line.",
            least=1,
        ),
    ] = None
    supergather: Annotated[
        int | None,
        Parameter(
            "CMPs in each analysis, made odd. By default enough for 60 to 200 traces that cover "
            "most offsets, the near ones among them.",
            least=1,
        ),
    ] = None
    measure: Annotated[
        Measure,
        Parameter("The measure of coherency. ab_semblance allows polarity to change with offset."),
    ] = "semblance"
    window: Annotated[
        float | None,
        Parameter("The coherency window. By default one period of the signal.", "s", above=0),
    ] = None
    rigid: Annotated[
        bool,
        Parameter("Move a window of recorded samples along each trajectory, which cannot stretch."),
    ] = False
    max_stretch: Annotated[
        float | None,
        Parameter("Leave out samples that moveout stretches by more.", "fraction", least=0),
    ] = 0.5
    agc: Annotated[
        Literal["auto"] | float | None,
        Parameter(
            'The AGC window before scanning, or false for none. "auto" is three periods: a short '
            "one lifts primaries between multiples.",
            "s",
            above=0,
        ),
    ] = "auto"
    bandpass: Annotated[
        Sequence[float] | None,
        Parameter(
            "Four corners of the filter before scanning. By default it keeps two octaves about "
            "the frequency at which neighbouring traces agree.",
            "Hz",
            least=0,
        ),
    ] = None
    guide: Annotated[
        VelocityField | VelocityFunction | None,
        Parameter(
            "Picks to stay near. They are returned if nothing can be picked.",
            stored=Stored("guide.csv", read_velocities),
        ),
    ] = None
    tolerance: Annotated[
        float, Parameter("How far picks may lie from the guide.", "fraction", above=0, below=1)
    ] = 0.15
    reject_multiples: Annotated[
        bool,
        Parameter(
            "Keep to the fast side of the peaks, and discount those that repeat a shallow "
            "velocity. Turn it off to follow a true fall in velocity."
        ),
    ] = True
    smooth: Annotated[
        float,
        Parameter(
            "How far along the line picks support each other, in lengths of a shot's spread. With "
            "zero, each place has only the line's trend to lean on.",
            least=0,
        ),
    ] = 1
    refine: Annotated[
        bool,
        Parameter(
            "Then move the picks until modelled gathers best fit the recorded ones. It is slow, "
            "and does harm unless reflections keep their shape and hyperbola to the far offsets."
        ),
    ] = False

    def __post_init__(self) -> None:
        check_parameters(self)
        if self.velocity_range is not None:
            checks.interval("velocity_range", self.velocity_range)
        if self.count is not None:
            checks.fits_in_memory("the trial velocities", 1e3 * self.count)

    def pick(self, source: Source | Traces) -> VelocityField:
        """Pick velocities along a line.

        Only some places are read, so the cost hardly grows with the length of the line.

        Parameters
        ----------
        source : seisops.io.Source or Traces
            The line, not corrected for moveout, in any order.

        Returns
        -------
        VelocityField

        Raises
        ------
        seisops.transforms.NothingToPickError
            If no reflection stands out from chance, and there is no guide.
        """
        from seisops._picking.line import examine  # slow to import, and not needed to read a flow

        return examine(self, as_source(source)).velocities

    def supergathers(self, source: Source | Traces) -> dict[int, Array]:
        """Choose where to analyse.

        Parameters
        ----------
        source : seisops.io.Source or Traces
            The line.

        Returns
        -------
        dict of int to ndarray
            For each central CMP, the rows of its supergather. Places with far less fold or range
            of offset than the best, such as the ends of the line, are left out.
        """
        return choose_supergathers(Survey(source), self.every, self.supergather)

    def condition(self, gather: Traces) -> Traces:
        """Filter and balance a supergather for picking.

        Parameters
        ----------
        gather : Traces
            Uncorrected traces. What the analysis leaves open is measured from them alone.

        Returns
        -------
        Traces
        """
        return gather.replace(scanner_of(self, gather).condition(gather))

    def scan(self, gather: Traces) -> Spectrum:
        """Condition and scan a supergather.

        Parameters
        ----------
        gather : Traces
            Uncorrected traces. What the analysis leaves open is measured from them alone.

        Returns
        -------
        Spectrum
            Of shape (count, nt), with four times to a window.
        """
        return scanner_of(self, gather).spectrum(gather)


def scanner_of(analysis: VelocityAnalysis, gather: Traces) -> Scanner:
    """The analysis' scanner, with what it leaves open measured from one gather."""
    from seisops._picking.line import measure_scanner

    return measure_scanner(analysis, as_source(gather), [np.arange(len(gather))])
