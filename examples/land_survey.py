"""Shoot a small land line, and deliver it as a crew would: a folder of records and a log.

The records have no geometry in their headers. They have first breaks, ground roll, statics, hum,
noise, a dead channel and a reversed one. The earth has three reflectors and a point that diffracts.
"""

from pathlib import Path

import numpy as np

import seisops
from seisops import plot

SHOTS, CHANNELS = 40, 48
# The zero-offset time in seconds, its change along the line, the velocity in m/s and the amplitude.
REFLECTORS = [(0.35, 0.0, 1900, 1.0), (0.62, 0.05, 2200, -0.8), (1.05, -0.04, 2600, 0.9)]


def pulse(t: np.ndarray, frequency: float) -> np.ndarray:
    """A Ricker wavelet."""
    square = np.minimum((np.pi * frequency * t) ** 2, 50)
    return (1 - 2 * square) * np.exp(-square)


def deliver(folder: Path, seed: int = 0, metres: float = 1.0, seconds: float = 1.0) -> None:
    """Write the records and log.csv. All lengths and all times can be scaled, for other ground."""
    random, t = np.random.default_rng(seed), 0.004 * np.arange(350)
    delays = 0.004 * random.standard_normal(2 * SHOTS + CHANNELS)
    (folder / "records").mkdir(parents=True, exist_ok=True)
    log = ["record,source,first_receiver,receiver_step"]
    for shot in range(SHOTS):
        stations = shot + np.arange(CHANNELS)
        source, receivers = 20.0 * shot + 310, 20.0 * stations[:, None]
        x, along = np.abs(receivers - source), (receivers + source) / 2 / 800 - 1
        now = t - delays[-1 - shot] - delays[stations, None]
        data = sum(
            size * pulse(now - np.hypot(start + dip * along, x / velocity), 32)
            for start, dip, velocity, size in REFLECTORS
        )
        down, up = (np.hypot(0.41, (end - 800) / 2400) for end in (source, receivers))
        data += 0.5 * pulse(now - down - up, 32)
        data += 2 * pulse(now - 0.02 - x / 1700, 32)  # the first break
        data += 4 * pulse(now - 0.05 - x / 420, 9) * np.exp(-x / 400)  # ground roll
        data = data / (t + 0.1) ** 1.5 + 0.25 * random.standard_normal(data.shape)
        data += 0.4 * np.sin(2 * np.pi * 50 * seconds * t + random.uniform(0, 6, (CHANNELS, 1)))
        data[[9, 30]] *= [[0], [-1]]
        headers = {"fldr": shot + 1, "tracf": np.arange(CHANNELS) + 1}
        record = seisops.Traces(data, seconds * t, headers)
        seisops.write(folder / "records" / f"{shot + 1}.sgy", record)
        log.append(f"{shot + 1},{metres * source:g},{metres * 20 * shot:g},{metres * 20:g}")
    (folder / "log.csv").write_text("\n".join(log) + "\n")


if __name__ == "__main__":
    deliver(Path())
    print(f"Wrote {SHOTS} records of {CHANNELS} channels to records/, and log.csv")
    shot = seisops.read("records/20.sgy")
    axes = plot.image(shot.data * (shot.t + 0.1), shot.t, xlabel="Channel", title="Record 20")
    axes.figure.savefig("land_survey.png", dpi=70)
