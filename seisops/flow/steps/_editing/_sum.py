"""The step that sums repeated records."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated

import numpy as np
from scipy import fft

from seisops import operators
from seisops._core import COMPONENTS, Array, Parameter, divide, documented, trace_codes, warn
from seisops.flow._step import Step
from seisops.io import Source
from seisops.traces import Traces

# Records that share nothing but a little ground noise reach a correlation of 0.05 or so.
_OPPOSED = -0.075
_CLEARLY_OPPOSED = -0.2  # beyond which noise is no explanation
_RINGING = -0.5  # which counts however much the records ring, and so agree at other lags
_CHANCE = 3  # standard deviations of the correlation at other lags
_MOST_COMPARED = 16  # records at one place, since the pairs grow as their square


def receivers_of(headers: dict[str, Array]) -> Array:
    """A number shared by the traces of one source position that had the same receiver.

    Each component of a receiver has its own. A trace that names none, such as a dead one, goes with
    the first.
    """
    codes = trace_codes.kind(headers.get("trid", 0 * headers["cdp"]))
    named = np.isin(codes, np.concatenate([*COMPONENTS.values()]))
    component = np.where(named, codes, codes[named][:1].sum())
    places = np.column_stack([headers["cdp"], np.round(headers["offset"], 2), component])
    return np.unique(places, axis=0, return_inverse=True)[1].ravel()


@documented
@dataclass(frozen=True)
class SumRecords(Step):
    """Average the records that were shot at one place, such as repeated blows of a hammer.

    Traces with the same source, receiver and component become one, with the headers of the first.
    The polarity in a geometry log has been applied already. Two records that cancel get a warning,
    since one of them may have the wrong polarity.
    """

    name = "sum"
    by = "source"
    needs = ("offset",)
    makes = ("nvs", "trid")
    keeps_traces = False
    look_for = "The arrivals should be as strong as before, and the noise weaker."

    reverse: Annotated[Sequence[int], Parameter("Records to turn over before summing.")] = ()

    def _check_line(self, source: Source, made: Collection[str]) -> None:
        """Notice records to be turned over that are not there."""
        if "fldr" not in made and (absent := np.setdiff1d(self.reverse, source.index["fldr"])).size:
            warn(f"{absent.size} of the records listed to be reversed are not in the line")

    def apply(self, gather: Traces) -> Traces:
        """Return one trace for each receiver of the source position in `gather`."""
        zeros = np.zeros(len(gather), int)
        keys = "cdp", "offset", "trid", "fldr", "nvs"
        headers = {key: gather.headers.get(key, zeros) for key in keys}
        receivers, live = receivers_of(headers), gather.data.any(axis=1)
        signs = np.where(np.isin(headers["fldr"], self.reverse), -1, 1).astype(gather.data.dtype)
        data = gather.data * signs[:, None]
        _warn_if_opposed(data, headers["fldr"], receivers)
        mean = operators.Stack(data.shape, groups=receivers, live=live, dtype=data.dtype)
        # Each receiver takes the headers of its first live trace, and the shot its first record.
        order = np.lexsort((~live, receivers))
        first = order[np.unique(receivers[order], return_index=True)[1]]
        summed = gather[first].replace(
            mean @ data,
            fldr=headers["fldr"][0],
            nvs=np.bincount(receivers, live * headers["nvs"].clip(1)).astype(int),
        )
        return summed[np.argsort(np.unique(receivers, return_index=True)[1])]


def _warn_if_opposed(data: Array, records: Array, receivers: Array) -> None:
    # Each trace counts alike, so that those beside the source do not decide alone.
    data = divide(data, np.abs(data).max(axis=1, keepdims=True))
    unit = divide(data, np.linalg.norm(data, axis=1, keepdims=True))
    for one, other in combinations(np.unique(records)[:_MOST_COMPARED], 2):
        rows = [np.flatnonzero(records == record) for record in (one, other)]
        _, a, b = np.intersect1d(receivers[rows[0]], receivers[rows[1]], return_indices=True)
        products = np.einsum("ij,ij->i", unit[rows[0][a]], unit[rows[1][b]])
        if not (products := products[products != 0]).size:
            continue
        if (score := products.mean()) >= _OPPOSED:
            continue
        # Other lags show what chance can do, even with noise that all the channels share.
        first, second = (fft.rfft(unit[k]) for k in (rows[0][a], rows[1][b]))
        lagged = fft.irfft(np.sum(first * second.conj(), axis=0), data.shape[1]) / products.size
        if score < max(-_CHANCE * lagged.std(), _RINGING):
            verdict = "one has" if score < _CLEARLY_OPPOSED else "they share little, or one has"
            warn(
                f"records {one} and {other} cancel when summed (correlation {score:.2f}), so "
                f"{verdict} the wrong polarity: correct it in the geometry log, or name it in "
                "reverse"
            )
