"""Where the CMPs of some picks lay, kept in comments at the end of their file."""

from __future__ import annotations

import re
from collections.abc import Mapping

from seisops._core import checks
from seisops.io._files._plain import PathLike, is_stream
from seisops.io._tables._plain_text import read_text
from seisops.velocity import VelocityField, VelocityFunction

_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"
_PLACE = re.compile(rf"^\W*# CMP (-?\d+) lies at x {_NUMBER} y {_NUMBER}\W*$", re.MULTILINE)


class PlacedPicks(VelocityField):
    """Picks that know where some CMPs of their line lay, as x + iy."""

    places: Mapping[int, complex]

    def __init__(
        self, functions: Mapping[int, VelocityFunction], places: Mapping[int, complex]
    ) -> None:
        super().__init__(functions)
        checks.freeze(self, places=dict(sorted(places.items())))


def anchors_of(picks: object) -> Mapping[int, complex]:
    """The places that some picks know, if any."""
    return picks.places if isinstance(picks, PlacedPicks) else {}


def place_lines(picks: VelocityField) -> list[str]:
    """The comments that keep the places. They have no comma, for a spreadsheet to split."""
    places = anchors_of(picks).items()
    return [f"# CMP {cdp} lies at x {z.real:.10g} y {z.imag:.10g}" for cdp, z in places]


def with_saved_places(picks: VelocityField, path: PathLike) -> VelocityField:
    """Picks with the places that their file gives."""
    found = [] if is_stream(path) else _PLACE.findall(read_text(path))
    places = {int(cdp): complex(float(x), float(y)) for cdp, x, y in found}
    return PlacedPicks(picks.functions, places) if places else picks
