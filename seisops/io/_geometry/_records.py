"""Match the records and channels that a survey lists with the traces of a line."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PureWindowsPath

import numpy as np

from seisops._core import Array, FileFormatError, group, is_auxiliary, is_live, warn
from seisops.io._source import Source

ABSENT = -1  # a record that the survey lists and the line lacks


@dataclass(frozen=True)
class Listing:
    """Every trace that a survey lists. Places on the map are ``x + iy``, in metres."""

    name: str
    records: Array  # each one's place in `Records`, or ABSENT
    channels: Array
    sources: Array
    receivers: Array
    polarity: Array
    shots: Array  # a number for each listed record, whether the line has it or not
    cite: Callable[[int, int], str]  # the row or card of an entry's source (0) or receiver (1)
    interval: float = 0.0  # between receivers, where the survey states it
    stations: Array | None = None  # receivers' numbers on a map, which give the line's direction
    headers: Mapping[str, Array] = field(default_factory=dict)
    delays: Array | None = None  # seconds to add to each one's times
    complete: bool = False  # whether it is meant to list every seismic channel


def listing(items: Iterable[object], most: int = 8) -> str:
    """A few names or numbers for a message, with runs of numbers as ranges."""
    runs: list[list[str]] = []
    for item in map(str, items):
        if runs and item.isdecimal() and runs[-1][-1] == str(int(item) - 1):
            runs[-1][1:] = [item]
        else:
            runs.append([item])
    return ", ".join("-".join(run) for run in runs[:most]) + (", ..." if len(runs) > most else "")


def _files(source: Source, records: Array) -> tuple[list[str], Array]:
    """The names of a line's files, and each trace's place among them."""
    known = getattr(source.origin, "record_files", {})
    numbers, which = np.unique(records, return_inverse=True)
    if not source.files and all(number in known for number in numbers):  # they are in memory now
        return [known[number] for number in numbers], which
    return [path.name for path in source.files] or [""], source.file_numbers


class Records:
    """The field records of a line: the traces that share a file and a record number."""

    def __init__(self, source: Source) -> None:
        h = source.columns("fldr", "ep", "tracf", "trid")
        names, files = _files(source, h["fldr"])
        self.has_components = np.unique(h["trid"][is_live(h["trid"])]).size > 1
        self._seismic = ~is_auxiliary(h["trid"])
        shots = h["fldr"] if h["fldr"].any() else h["ep"]
        if not shots.any():  # a new record starts wherever the channel numbers start again
            starts = (np.diff(h["tracf"], prepend=0) < 0) | (np.diff(files, prepend=0) != 0)
            shots = 1 + np.cumsum(starts)
        keys, self.of_trace = np.unique(files + 1j * shots, return_inverse=True)
        self.numbers = keys.imag.astype(int)
        self._names = [names[k] for k in keys.real.astype(int)]
        self._one_to_a_file = np.unique(keys.real).size == keys.size and any(self._names)

        self._channel = np.zeros(len(source), int)
        self.channels: list[Array] = []  # of each record's seismic traces, rising
        self._stated, recounted = h["tracf"], []
        for number, rows in zip(self.numbers, group(self.of_trace)[1], strict=True):
            seismic = rows[self._seismic[rows]]
            stated = h["tracf"][seismic].astype(int)
            # Recorders number their auxiliary channels below 1, and may not flag them otherwise.
            unnumbered = (stated < 0) | ((stated == 0) & (np.sum(stated == 0) > 1))
            if 0 < 2 * unnumbered.sum() < stated.size:
                self._seismic[seismic[unnumbered]] = False
                seismic, stated = seismic[~unnumbered], stated[~unnumbered]
            if np.unique(stated).size < stated.size or (stated < 0).any() or not stated.any():
                recounted += [number] * bool(stated.any())
                stated = 1 + np.arange(seismic.size)
            self._channel[seismic] = stated
            self.channels.append(np.sort(stated))
        if recounted:
            warn(
                f"the channel numbers (tracf) repeat within record {listing(recounted)}, so its "
                "traces are taken as channels 1, 2, 3, ... in the order of the file"
            )

    def __len__(self) -> int:
        return self.numbers.size

    def _label(self, k: int) -> str:
        return self._names[k] if self._one_to_a_file and len(self) > 1 else str(self.numbers[k])

    def match(self, labels: Sequence[int | str], name: str) -> Array:
        """The record that each number or file name means, or ABSENT. Says which are left out."""
        known: dict[object, list[int]] = {}
        for k, number in enumerate(self._numbering(labels, name)):
            file = self._names[k].casefold()
            for alias in {int(number), file, PureWindowsPath(file).stem}:
                known.setdefault(alias, []).append(k)
        found = []
        for label in labels:
            key = PureWindowsPath(label).name.casefold() if isinstance(label, str) else label
            if len(matches := known.get(key, [ABSENT])) > 1:
                holders = listing(f"{self.numbers[k]} of {self._names[k]}" for k in matches)
                raise FileFormatError(
                    f"{name}: {label} could be any of the records {holders}; name each record by "
                    "a number, or a file, that is its alone"
                )
            found.append(matches[0])
        absent = dict.fromkeys(a for a, k in zip(labels, found, strict=True) if k == ABSENT)
        unlisted = [self._label(k) for k in np.setdiff1d(np.arange(len(self)), found)]
        if len(unlisted) == len(self):
            raise FileFormatError(
                f"{name} lists the records {listing(absent)}, but the line has none of them: its "
                f"record numbers (fldr) are {listing(np.unique(self.numbers))}"
            )
        if unlisted:
            warn(
                f"{name} does not list {len(unlisted)} of the {len(self)} records, which are left "
                f"out: {listing(unlisted)}"
            )
        if absent:
            warn(f"{name} lists records that the line does not have: {listing(absent)}")
        return np.array(found)

    def _numbering(self, labels: Sequence[int | str], name: str) -> Array:
        """The headers' record numbers, or the files' own where those fit the survey better."""
        distinct = np.unique(self.numbers).size == len(self)
        wanted = [label for label in labels if isinstance(label, int)]
        digits = [re.findall(r"\d{1,9}", PureWindowsPath(file).stem) for file in self._names]
        if self._one_to_a_file and all(digits):
            named = np.array([int(found[-1]) for found in digits])
            fits = np.isin(named, wanted).sum() > distinct * np.isin(self.numbers, wanted).sum()
            if np.unique(named).size == len(self) and (fits or not distinct):
                if wanted:
                    warn(
                        f"{name}: records are known by the numbers in their files' names, since "
                        f"their headers number them {listing(np.unique(self.numbers))}"
                    )
                self.numbers = named
                return named
        stated = self.numbers
        if not distinct:
            self.numbers = 1 + np.arange(len(self))
        return stated

    def find(self, plan: Listing) -> tuple[Array, Array]:
        """The traces that a plan lists, in the line's order, and the entry for each."""
        listed, held = (plan.records << 32) + plan.channels, (self.of_trace << 32) + self._channel
        order = np.argsort(listed)
        entries = order[np.searchsorted(listed, held, sorter=order).clip(max=order.size - 1)]
        rows = np.flatnonzero((listed[entries] == held) & self._seismic)
        lacking = (plan.records != ABSENT) & ~np.isin(listed, held)
        if lacking.any():
            problem = (
                f"{plan.name} lists channels that the records do not have: channel "
                f"{listing(np.unique(plan.channels[lacking]))} of record "
                f"{listing(map(self._label, np.unique(plan.records[lacking])))}"
            )
            if not rows.size:
                raise FileFormatError(problem)
            warn(problem)
        if not rows.size:
            raise FileFormatError(f"{plan.name}: the records that it lists hold no seismic traces")
        listed_records = np.isin(self.of_trace, plan.records)
        if (auxiliary := ~self._seismic & listed_records).any():
            warn(
                f"{auxiliary.sum()} auxiliary traces (channel "
                f"{listing(np.unique(self._stated[auxiliary]))}) have no place on the ground, and "
                "are left out"
            )
        unlisted = (listed[entries] != held) & self._seismic & listed_records
        if plan.complete and unlisted.any():
            warn(
                f"{plan.name} does not list channel {listing(np.unique(self._channel[unlisted]))}, "
                f"so {unlisted.sum()} traces are left out"
            )
        return rows, entries[rows]
