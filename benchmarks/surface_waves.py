"""How well surface waves are removed, against the best f-k fan and the best low cut.

A real record has no known answer, so known reflections are added to it, as strong as its own. The
noise left is the energy of the filtered record behind the waves' front, which counts the record's
own reflections against every method alike. The damage is what a filter does to the added
reflections. Each rival is given the setting with the least sum of the two.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

import seisops
from benchmarks._known_lines import FIELD, soft_ground, yilmaz_record
from seisops import Traces, design, flow, inversion


def added_reflections(shot: Traces, frequency: float, velocity: float) -> np.ndarray:
    """Eight hyperbolas of unit amplitude, spread over the record."""
    times = np.linspace(0.2, 0.9, 8)[:, None, None] * shot.t[-1]
    square = (np.pi * frequency * (shot.t - np.hypot(times, shot.offsets[:, None] / velocity))) ** 2
    return ((1 - 2 * square) * np.exp(-square.clip(max=50))).sum(axis=0)


def compare(shot: Traces, fastest: float, frequency: float, velocity: float) -> tuple:
    """Noise left and damage: ours, the best fan's and cut's, and the best that harms no more."""
    cone = shot.t > np.abs(shot.offsets)[:, None] / fastest
    signal = added_reflections(shot, frequency, velocity)
    level = np.sqrt((shot.data**2 * cone).sum(axis=1) / cone.sum(axis=1).clip(1))
    signal *= np.quantile(level[level > 0], 0.25)
    # Traces count alike, as they do in a stack. Otherwise the nearest two would be all that counts.
    weights = 1 / np.linalg.norm(shot.data * cone + signal, axis=1, keepdims=True)

    def energy(data: np.ndarray) -> float:
        return np.sum((data * weights) ** 2)

    def score(method: Callable) -> tuple[float, float]:
        alone, both = (method(shot.replace(data)) for data in (shot.data, shot.data + signal))
        left = energy(alone * cone) / energy(shot.data * cone)
        return left, energy(both - alone - signal) / energy(signal)

    def tried(steps: Iterable[flow.Step]) -> list[tuple[float, float]]:
        return [score(lambda g, step=step: flow.Flow([step]).apply(g).data) for step in steps]

    modes, top = design.phase_velocities(shot, fastest), 0.5 / shot.dt
    ours = score(lambda g: inversion.separate_surface_waves(g, fastest=fastest, modes=modes).signal)
    fans = tried(flow.FK(reject_below=v) for v in fastest * np.geomspace(0.2, 4, 12))
    lows = frequency * np.geomspace(0.1, 1, 16)
    cuts = tried(flow.Bandpass((0.7 * f, 1.2 * f, top, top)) for f in lows)
    gentle = min([(1.0, 0.0)] + [rival for rival in fans + cuts if rival[1] <= ours[1]])
    return ours, min(fans, key=sum), min(cuts, key=sum), gentle


def shots() -> Iterator[tuple]:
    """Each shot, the velocity above its waves, and its reflections' frequency and velocity."""
    model = soft_ground(head=0, air=0.3, noise=1e-4)
    yield "Model", model[model.headers["fldr"] == 1], 600, 55, 1500
    for number in (5, 6):
        yield f"Yilmaz {number}", yilmaz_record(number), 1200, 22, 2800
    danube = seisops.read(FIELD / "danube.sgy")
    for record in np.unique(danube.headers["fldr"])[[20, 70]]:
        yield f"Danube, record {record}", danube[danube.headers["fldr"] == record], 600, 150, 1650


if __name__ == "__main__":
    print("| Noise left, and damage | Surface waves | Best f-k fan | Best low cut | As gentle |")
    print("| --- | --- | --- | --- | --- |")
    for name, *case in shots():
        cells = (f"{left:.1%}, {damage:.1%}" for left, damage in compare(*case))
        print(f"| {name} | {' | '.join(cells)} |")
