"""Wavelets as two columns of text."""

import numpy as np

from seisops import _checks
from seisops._errors import FileFormatError, warn
from seisops.io import _tables
from seisops.io._files import PathLike, write_text
from seisops.io._options import override
from seisops.io._tables import TIME_UNITS
from seisops.wavelets import Wavelet

_COLUMNS = {"time": r"t\b|time|twt|lag", "amplitude": r"a\b|amp|val|wavelet|signature|response"}


def read_wavelet(path: PathLike, *, time_unit: str | None = None) -> Wavelet:
    """Read a wavelet or an instrument response from columns of time and amplitude.

    Parameters
    ----------
    path : str or path
        The file, in any usual encoding, with any usual separator and decimal mark.
    time_unit : {"s", "ms"}, optional
        By default the unit that the file names. Failing that it is inferred where the step
        leaves no doubt, with a warning for ms.

    Returns
    -------
    Wavelet

    Raises
    ------
    FileFormatError
        If a value is not a number, the times are uneven, or their unit is in doubt.
    """
    unit = _tables.check_unit("time_unit", time_unit, TIME_UNITS)
    table = _tables.read_table(path, _tables.read_lines(path), _COLUMNS)
    values = np.array(
        [[_tables.number(cells[role]) for role in _COLUMNS] for _, cells in table.rows], float
    )
    for k, column in np.argwhere(np.isnan(values))[:1]:
        (line, cells), role = table.rows[k], list(_COLUMNS)[column]
        raise FileFormatError(f"{path}, line {line}: the {role} {cells[role]!r} is not a number")
    times, amplitudes = values.T
    if times.size < 2:
        raise FileFormatError(f"{path}: one row does not give a sample interval")
    steps = np.diff(times)
    for k in np.flatnonzero((steps <= 0) | (np.abs(steps - np.median(steps)) > 0.1 * steps))[:1]:
        raise FileFormatError(
            f"{path}, line {table.rows[k + 1][0]}: times must rise in even steps, but "
            f"{times[k + 1]:g} follows {times[k]:g}"
        )
    step = float(f"{steps.mean():.9g}")
    unit = (
        unit
        or _tables.unit_in(table.headings["time"], TIME_UNITS)
        or _tables.unit_in(table.preamble, TIME_UNITS)
    )
    if unit is None and 0.02 < step < 0.1:
        raise FileFormatError(
            f"{path}: a time step of {step:g} could be s or ms; set {override('time_unit')}"
        )
    if unit is None and step >= 0.1:
        warn(f"{path}: the time step is {step:g}, so times are read as ms")
        unit = "ms"
    scale = TIME_UNITS[unit or "s"]
    if not 1e-7 < step * scale < 1:
        raise FileFormatError(
            f"{path}: a time step of {step:g} {unit or 's'} is no sample interval"
        )
    return Wavelet(amplitudes, step * scale, times[0] * scale)


def write_wavelet(path: PathLike, wavelet: Wavelet) -> None:
    """Write a wavelet as columns of time in seconds and amplitude, whole or not at all.

    Parameters
    ----------
    path : str or path
        The file.
    wavelet : Wavelet
        The wavelet. One of a single sample is followed by a zero, to record its interval.
    """
    _checks.instance("wavelet", wavelet, Wavelet)
    samples = np.pad(wavelet.samples, (0, int(wavelet.samples.size == 1))).tolist()
    rows = [f"{round(wavelet.t0 + i * wavelet.dt, 14):.12g} {a!r}" for i, a in enumerate(samples)]
    write_text(path, ["# time (s)  amplitude", *rows])
