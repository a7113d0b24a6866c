"""Yen's (1984) two model gathers, and a measure of error, which several examples share."""

import numpy as np

from seisops import VelocityFunction, Wavelet, modelling
from seisops import operators as ops

DT = 0.002
_T = DT * np.arange(26)
WAVELET = Wavelet(np.sin(2 * np.pi * _T / 0.024) * np.cos(np.pi * _T / 0.1), DT)


class Model:
    """Primaries as (time, velocity, amplitude), of which the first has five multiples."""

    def __init__(
        self, nt: int, offsets: np.ndarray, primaries: list[tuple[float, float, float]]
    ) -> None:
        self.t, self.offsets = DT * np.arange(nt), offsets
        time, speed, size = primaries[0]
        multiples = [(time * (n + 1), speed, size * (-1) ** n) for n in range(1, 6)]
        self.primaries = modelling.event_gather(self.t, offsets, primaries, WAVELET)
        self.gather = self.primaries + modelling.event_gather(self.t, offsets, multiples, WAVELET)
        self.ideal = modelling.event_gather(self.t, [0], primaries, WAVELET)[0]
        self.velocity = VelocityFunction(*np.transpose(primaries)[:2])
        self.nmo = ops.NMO(self.t, offsets, self.velocity)


THREE_LAYERS = Model(
    700, np.arange(100.0, 651, 50), [(0.2, 1500, 1), (0.45, 1795, 0.1), (0.85, 2437, 0.2)]
)
FOUR_LAYERS = Model(
    1000,
    np.arange(200.0, 1301, 100),
    [(0.21, 1500, 0.6), (0.5, 1618, 0.064), (0.9, 1843, 0.19), (1.45, 2142, 0.058)],
)


def ser(estimate: np.ndarray, truth: np.ndarray) -> float:
    """Signal-to-error ratio in dB."""
    return float(10 * np.log10(np.sum(truth**2) / np.sum((estimate - truth) ** 2)))
