"""The step that puts field records in their places on the ground."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from os import PathLike
from typing import Annotated

from seisops._core import Parameter, documented
from seisops.flow._step import Step, options_of
from seisops.io import GeometrySource, Source, Spread, with_geometry


@documented
@dataclass(frozen=True)
class Geometry(Step):
    """Place the traces from a log, from SPS files or by a rule, and bin them into CMPs.

    It overrules the headers, and leaves out what the survey does not list. Give either `file`, or
    a rule of at least `source_step`, `first_receiver` and `receiver_step`. A table of `stations`
    adds to either, or to the positions in the headers.

    See Also
    --------
    seisops.io.with_geometry : The headers that are set, and how CMPs are numbered.
    seisops.io.Spread : The rule's equation.

    Examples
    --------
    >>> from seisops import Traces, flow
    >>> records = Traces([[0, 1]] * 4, [0, 0.004], {"fldr": [1, 1, 2, 2]})
    >>> rule = Geometry(source_step=10, first_receiver=20, receiver_step=10)
    >>> flow.Flow([rule]).apply(records).headers["cdp"]
    array([1, 2, 3, 4])
    """

    by = "line"
    keeps_traces = False
    all_traces = True
    makes = ("sx", "sy", "gx", "gy", "offset", "cdp", "cdpx", "cdpy", "ep", "fldr")
    look_for = "The stacking chart should be an even band, with no shot out of step."

    file: Annotated[
        PathLike[str] | None, Parameter("A geometry log, or any one of the line's SPS files.")
    ] = None
    bin_size: Annotated[
        float | None,
        Parameter("The length of a CMP bin. By default half the receiver step.", "m", above=0),
    ] = None
    source: Annotated[
        float | None, Parameter("Where the first shot is along the line. By default 0.", "m")
    ] = None
    source_step: Annotated[
        float | None, Parameter("The signed step from one shot to the next.", "m")
    ] = None
    first_receiver: Annotated[
        float | None, Parameter("Where the first channel kept is, for the first shot.", "m")
    ] = None
    receiver_step: Annotated[
        float | None, Parameter("The signed step from one channel to the next.", "m")
    ] = None
    roll: Annotated[
        float | None,
        Parameter(
            "How far the receivers move between shots: by default with the source, and 0 for a "
            "fixed spread.",
            "m",
        ),
    ] = None
    channels: Annotated[
        str | None, Parameter('The channels to keep, such as "1-11 13-48". By default all.')
    ] = None
    polarity: Annotated[
        Sequence[int] | None,
        Parameter("The sign of each record at one source position: [1, -1] for opposite blows."),
    ] = None
    stations: Annotated[
        PathLike[str] | None,
        Parameter("A table of position and elevation, and perhaps easting and northing."),
    ] = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._survey()

    def _survey(self) -> GeometrySource | None:
        rule = options_of(self, *(item.name for item in fields(Spread)))
        if self.file is not None:
            if rule:
                raise ValueError(f"give a file or a rule, but got both file and {', '.join(rule)}")
            return self.file
        if self.stations is not None and not rule:
            return None
        needed = [item.name for item in fields(Spread) if item.default is MISSING]
        if missing := [name for name in needed if name not in rule]:
            raise ValueError(f"geometry needs a file, or a rule with {', '.join(missing)}")
        return Spread(**rule)

    def apply(self, gather: Source) -> Source:
        """Return the line in `gather` with its new headers. No samples are read."""
        return with_geometry(gather, self._survey(), bin_size=self.bin_size, stations=self.stations)
