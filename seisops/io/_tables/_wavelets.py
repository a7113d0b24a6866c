"""Wavelets as two columns of text."""

from __future__ import annotations

import re

import numpy as np

from seisops._core import Array, FileFormatError, checks
from seisops.io._files._plain import PathLike, write_text
from seisops.io._tables import _plain_text, _table
from seisops.io._tables._headings import Vocabulary
from seisops.io._tables._plain_text import TIME_UNITS, Line, number, unit_in
from seisops.io._tables._units import inferred_unit, named_unit
from seisops.wavelets import Wavelet

_COLUMNS = {"time": r"t\b|time|twt|lag", "amplitude": r"a\b|amp|val|wavelet|signature|response"}
_VOCABULARY = {
    "time": Vocabulary("t|times?|twt|lags?|two|way|axis|relative|shift", TIME_UNITS),
    # Any linear unit serves, since a wavelet's scale is free. Decibels and spectra do not.
    "amplitude": Vocabulary(
        "a|amp(?:l|litudes?)?|wavelet|signature|response|source|impulse|far|near|sweep|pilot|"
        "norm(?:ali[sz]ed)?|relative|rel|scaled|arb(?:itrary)?|a?u|counts?|pressure|[mku\u03bc]?pa|m?bars?|"
        "psi|[mu\u03bc]?v|volts?|m|s|k?n|%|dimensionless|unitless|ricker|ormsby|klauder|airgun|"
        "gun|array|ghost(?:ed)?|notional|filtered|minimum|min|zero|mixed|phase"
    ),
}
_INTERVAL = r"(?i)\b(?:dt|d1|sampl\w+ (?:interval|rate))\b([^\d\n.]{0,12})([\d.][\d.,eE+-]*) ?(\w*)"
_INTERVALS = (1e-7, 1.0)  # seconds: from those of a tank to those of an observatory


def _stated_interval(notes: str) -> tuple[float, str] | None:
    """The number in a note such as "dt = 2 ms", and the words about it."""
    stated = re.search(_INTERVAL, notes)
    step = number(stated[2].rstrip(",.")) if stated else None
    return (step, f"{stated[1]} {stated[3]}") if stated and step else None


def _unit_of_step(path: PathLike, step: float, notes: str) -> str:
    """The unit that makes a step the interval which the notes state, or else a likely one."""
    if (stated := _stated_interval(notes)) and (its_unit := unit_in(stated[1], TIME_UNITS)):
        for unit, scale in TIME_UNITS.items():
            if np.isclose(step * scale, stated[0] * TIME_UNITS[its_unit], rtol=0.01, atol=0):
                return unit
    by_size = "s" if step <= 0.02 else "ms" if step >= 0.1 else None
    return inferred_unit(path, "time_unit", notes, f"times in steps of {step:g}", by_size)


def _is_even(times: Array) -> bool:
    steps = np.diff(times)
    return steps.size > 1 and bool((np.abs(steps - np.median(steps)) < 0.1 * steps).all())


def _listed(path: PathLike, lines: list[Line]) -> tuple[Array | None, Array] | None:
    """The times, if any, and amplitudes of a wavelet that is not laid out in two columns."""
    rows: list[tuple[int, Array, list[str]]] = []
    for i, cells in _table.rows_of_cells(lines):
        if len(cells) == 1 and cells[0].count(",") > 1:
            return None
        labelled = number(cells[0]) is None and len(cells) > 3
        values = np.array([number(cell) for cell in cells[labelled:]], float)
        if rows or np.isfinite(values).mean() > 0.5:
            rows.append((i, values, cells[labelled:]))
        elif re.match(r"[-+.\d]", cells[0]):  # a bad row, and not a title
            return None
    sizes = {values.size for _, values, _ in rows}
    if not (sizes == {1} or len(rows) == 1 or (len(rows) == 2 and min(sizes) > 3)):
        return None
    for i, values, cells in rows:
        for k in np.flatnonzero(np.isnan(values))[:1]:
            raise FileFormatError(f"{path}, line {i}: {cells[k]!r} is not a number")
    values = np.concatenate([values for _, values, _ in rows])
    if len(rows) == 2 and len(sizes) == 1 and _is_even(rows[0][1]):
        return rows[0][1], rows[1][1]
    if values.size % 2 == 0 and _is_even(values[::2]):
        return values[::2], values[1::2]
    return None if len(rows) == 2 and sizes != {1} else (None, values)


def read_wavelet(
    path: PathLike, *, time_unit: str | None = None, dt: float | None = None
) -> Wavelet:
    """Read a wavelet or an instrument response from columns of time and amplitude.

    The times and amplitudes may also be two rows, or pairs along one row. Amplitudes alone start
    at time zero, and need `dt` or a line such as ``# dt = 2 ms``.

    Parameters
    ----------
    path : str or path
        The file, in any usual encoding, with any usual separator and decimal mark.
    time_unit : {"s", "ms"}, optional
        By default the unit that the file names. Failing that it is inferred where the step
        leaves no doubt, with a warning for ms.
    dt : float, optional
        The sample interval in seconds, for a file that has no times.

    Returns
    -------
    Wavelet

    Raises
    ------
    FileFormatError
        If a value is not a number, the times are uneven, or their unit is in doubt.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "wavelet.txt")
    >>> write_wavelet(path, Wavelet([1, -0.5, 0.1], 0.002))
    >>> read_wavelet(path).samples
    array([ 1. , -0.5,  0.1])
    >>> folder.cleanup()
    """
    unit = _plain_text.check_unit("time_unit", time_unit, TIME_UNITS)
    lines = _plain_text.read_lines(path)
    notes = "\n".join(line for _, line in lines if re.search("[A-Za-z]", line))
    if listed := _listed(path, lines):
        times, amplitudes = listed
        places, heading = [lines[-1][0]] * amplitudes.size, ""
    else:
        table = _table.read_table(
            path, lines, _COLUMNS, ignored="(sample|index|n|i)$", vocabulary=_VOCABULARY
        )
        times, amplitudes = table.numbers("time"), table.numbers("amplitude")
        places, heading, notes = [i for i, _ in table.rows], table.headings["time"], table.preamble
    if times is None and amplitudes.size == 2 and re.search(r"(?i)time", notes):
        times, amplitudes = amplitudes[:1], amplitudes[1:]
    if times is not None and times.size > 1:
        steps = np.diff(times)
        uneven = (steps <= 0) | (np.abs(steps - np.median(steps)) > 0.1 * steps)
        for k in np.flatnonzero(uneven)[:1]:
            raise FileFormatError(
                f"{path}, line {places[k + 1]}: times must rise in even steps, but "
                f"{times[k + 1]:g} follows {times[k]:g}"
            )
        step = float(f"{steps.mean():.9g}")
    elif dt is not None and times is None:
        return Wavelet(amplitudes, dt, 0.0)
    elif stated := _stated_interval(notes):
        step, heading = stated
    else:
        raise FileFormatError(
            f"{path}: it has no column of times to give the sample interval; add one, or a line "
            "such as '# dt = 2 ms'"
        )
    unit = named_unit(path, "time_unit", unit, heading, notes) or _unit_of_step(path, step, notes)
    scale = TIME_UNITS[unit]
    if not _INTERVALS[0] < step * scale < _INTERVALS[1]:
        raise FileFormatError(f"{path}: a time step of {step:g} {unit} is no sample interval")
    return Wavelet(amplitudes, step * scale, 0.0 if times is None else times[0] * scale)


def write_wavelet(path: PathLike, wavelet: Wavelet) -> None:
    """Write a wavelet as columns of time in seconds and amplitude, whole or not at all.

    Parameters
    ----------
    path : str or path
        The file.
    wavelet : Wavelet
        The wavelet. One of a single sample is followed by a zero, to record its interval.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "wavelet.txt")
    >>> write_wavelet(path, Wavelet([1, -0.5], 0.002))
    >>> path.read_text().splitlines()
    ['# time (s)  amplitude', '0 1.0', '0.002 -0.5']
    >>> folder.cleanup()
    """
    checks.instance("wavelet", wavelet, Wavelet)
    samples = np.pad(wavelet.samples, (0, int(wavelet.samples.size == 1))).tolist()
    rows = [f"{round(wavelet.t0 + i * wavelet.dt, 14):.12g} {a!r}" for i, a in enumerate(samples)]
    write_text(path, ["# time (s)  amplitude", *rows])
