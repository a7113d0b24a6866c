"""SEG-2, through ObsPy."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from seisops._errors import FileFormatError, warn
from seisops.io._fields import FOOT
from seisops.io._options import ReadOptions, override
from seisops.traces import Origin, Traces

MAGIC = {b"\x55\x3a": "little", b"\x3a\x55": "big"}
_METRES = {"FEET": FOOT, "INCHES": FOOT / 12, "CENTIMETERS": 0.01}


def _numbers(record: Any, key: str, default: float = 0.0) -> list[float]:
    """The values of a free-form header, padded to three."""
    values = [float(word) for word in str(record.stats.seg2.get(key, default)).split()]
    return [*values, 0.0, 0.0, 0.0][:3]


def read(path: Path, name: str, endian: str, options: ReadOptions) -> Traces:
    """Read a SEG-2 record, with each trace multiplied by its descaling factor."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ObsPy warns on every file, and of delays that we apply
        try:
            import obspy
        except ImportError:
            raise ImportError(
                f"{name} is SEG-2, which needs ObsPy: install seisops' seg2 extra"
            ) from None
        try:
            with path.open("rb") as file:
                records = list(obspy.read(file, format="SEG2"))
            sources, receivers, delays, shots, channels, factors = (
                np.array([_numbers(record, key, default) for record in records])
                for key, default in (
                    ("SOURCE_LOCATION", 0),
                    ("RECEIVER_LOCATION", 0),
                    ("DELAY", 0),
                    ("SHOT_SEQUENCE_NUMBER", 1),
                    ("CHANNEL_NUMBER", 0),
                    ("DESCALING_FACTOR", 1),
                )
            )
            unit = _METRES.get(str(records[0].stats.seg2.get("UNITS")).upper(), 1.0)
        except Exception as error:  # ObsPy raises many kinds for a damaged file
            raise FileFormatError(f"{name}: not a readable SEG-2 file: {error}") from None
    intervals = {record.stats.delta for record in records}
    for key, values in (("dt", intervals), ("t0", set(delays[:, 0].tolist()))):
        if len(values) > 1 and getattr(options, key) is None:
            raise FileFormatError(
                f"{name}: traces differ in {key}, {sorted(values)} s; {override(key)} sets one"
            )
    lengths = [record.data.size for record in records]
    if len(set(lengths)) > 1:
        warn(
            f"{name}: traces have {min(lengths)} to {max(lengths)} samples; the short ones are "
            "padded with zeros"
        )
    data = (
        np.array([np.pad(r.data, (0, max(lengths) - r.data.size)) for r in records])
        * factors[:, :1]
    )

    unit = {"m": 1.0, "ft": FOOT, None: unit}[options.units]
    (sx, sy, _), (gx, gy, _) = unit * sources.T, unit * receivers.T
    headers = {
        "tracl": 1 + np.arange(len(records)),
        "fldr": shots[:, 0].astype(int),
        "tracf": channels[:, 0].astype(int),
        "trid": np.ones(len(records), int),
        "offset": np.copysign(np.hypot(gx - sx, gy - sy), gx - sx),
        **{"sx": sx, "sy": sy, "gx": gx, "gy": gy},
    }
    dt = options.dt or intervals.pop()
    t = (delays[0, 0] if options.t0 is None else options.t0) + dt * np.arange(max(lengths))
    origin = Origin("seg2", endian, "ft" if unit == FOOT else "m")
    return Traces(data.astype(np.float32), t, headers, dt=dt, origin=origin)
