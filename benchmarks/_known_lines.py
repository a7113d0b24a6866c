"""Lines for judging `process`: field records laid along a line, and a model of soft ground."""

import os
from pathlib import Path

import numpy as np

import seisops

FIELD = Path(os.environ.get("SEISOPS_FIELD_DATA", Path(__file__).parents[2] / "shared" / "field"))
_FOOT = 0.3048
# The step between channels and the nearest offset in metres, from the table in Yilmaz's book.
_SPREADS = {
    5: (100, 200),
    6: (100, 150),
    13: (220 * _FOOT, 875 * _FOOT),
    14: (220 * _FOOT, 690 * _FOOT),
    15: (25, 360),
    16: (25, 233),
    17: (50, 250),
    18: (82 * _FOOT, 716 * _FOOT),
}
REFLECTIONS = ((0.16, 700, 1.0), (0.27, 850, -1.0), (0.42, 1000, 1.0))  # s, m/s and amplitude


def yilmaz_record(number: int, seconds: float = 4.0) -> seisops.Traces:
    """The first seconds of one of Yilmaz's records, with its offsets."""
    record = seisops.read(FIELD / f"yilmaz/ozdata.{number}", format="su")
    step, nearest = _SPREADS[number]
    offsets = -(nearest + step * np.arange(len(record)))[::-1]
    if number == 5:
        offsets = np.r_[offsets[24:], -offsets[24:][::-1]]
    kept = record.t <= seconds
    return seisops.Traces(record.data[:, kept], record.t[kept], {"offset": offsets})


def repeated(record: seisops.Traces, shots: int = 24) -> seisops.Traces:
    """A record at each of some stations: real waves over a flat earth."""
    step = abs(record.offsets[1] - record.offsets[0])
    shot, channel = np.divmod(np.arange(shots * len(record)), len(record))
    sx, offsets = 1e4 + step * shot, record.offsets[channel]
    cdp = 2 * shot + np.round((offsets - offsets.min()) / step).astype(int) + 1
    headers = {"fldr": shot + 1, "tracf": channel + 1, "cdp": cdp, "offset": offsets}
    return seisops.Traces(record.data[channel], record.t, {**headers, "sx": sx, "gx": sx + offsets})


def soft_ground(
    seed: int = 0, *, reflections: float = 0, roll: float = 1, head: float = 0.05, air: float = 0,
    noise: float = 1e-3, metres: float = 1, seconds: float = 1, shots: int = 24, step: float = 3,
    overtones: float = 0, guided: float = 0, statics: float = 0, earlier: float = 1,
) -> seisops.Traces:  # fmt: skip
    """A hammer line through 48 fixed geophones, with each kind of wave at the given amplitude.

    The seed sets the noise and the ground. `metres` and `seconds` scale all lengths and times.
    `statics` is in seconds rms before that, and the reflections come so many times `earlier`.
    """
    random = np.random.default_rng(seed)
    slow, fast, knee, bedrock = np.array([130, 420, 30, 1800]) * random.uniform(0.8, 1.25, 4)
    shot, channel = np.divmod(np.arange(shots * 48), 48)
    sx, gx = step * (48 // shots * shot + 0.5), step * channel
    x, f = np.abs(gx - sx)[:, None], np.fft.rfftfreq(1024, 0.002)

    def wave(peak: float, time: np.ndarray | float) -> np.ndarray:
        return (f / peak) ** 2 * np.exp(-((f / peak) ** 2) - 2j * np.pi * f * time) / peak

    phase_velocity = slow + (fast - slow) / (1 + (f / knee) ** 2)
    spectra = roll * wave(35, 0.02 + x / phase_velocity) * np.exp(-f * x / 6000)
    spectra += head * wave(60, 0.02 + np.minimum(x / 500, 0.015 + x / bedrock))
    spectra += air * wave(80, 0.01 + x / 340)
    for n in (2, 3):
        bend = 1 / (1 + (f / (n * knee)) ** 4)
        spectra += overtones * wave(25 * n, 0.02 + x / (slow * n**0.5 + (1.5 * fast - slow) * bend))
        spectra += guided * wave(30 * n, 0.02 + x / (500 + (bedrock - 500) * bend))
    spectra /= np.sqrt(x / step + 1)
    for time, velocity, size in REFLECTIONS:
        spectra += reflections * size * wave(55, np.hypot(time / earlier, x / velocity))
    if statics:
        delays = statics * random.standard_normal(48)
        spectra *= np.exp(-2j * np.pi * f * (delays[48 // shots * shot] + delays[channel])[:, None])
    data = np.fft.irfft(spectra)[:, :300] / np.fft.irfft(wave(55, 0)).max()
    data += noise * random.standard_normal(data.shape)
    headers = {"fldr": shot + 1, "tracf": channel + 1, "cdp": 48 // shots * shot + channel + 1}
    places = {"sx": metres * sx, "gx": metres * gx, "offset": metres * (gx - sx)}
    return seisops.Traces(data.astype("f4"), seconds * 0.002 * np.arange(300), headers | places)
