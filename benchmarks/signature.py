"""How well each estimate recovers simulated airgun signatures.

    python -m benchmarks.signature FILE     signatures at 0.5 ms, one to a column of a CSV file

Each gun is recorded at 1 ms and 150 m offset, 7 m deep, by a cable 10 m deep in 80 m of water, with
1% noise. The figure is the correlation with the true signature over its first 0.4 s.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from seisops import Wavelet, inversion, modelling, transforms

DT, COUNT = 0.001, 400
DEPTHS = np.array([7.0, 10, 80])


def trial(gun: Wavelet, seed: int) -> dict[str, float]:
    """The correlation that each method reaches for one gun."""
    true = modelling.marine_arrivals(150, *DEPTHS)
    errors = np.random.default_rng(seed).choice([0.95, 1.05], 3)
    wrong = modelling.marine_arrivals(150, *(DEPTHS * errors))
    trace = modelling.arrival_trace(DT * np.arange(1000), true, gun)
    trace = modelling.add_noise(trace, 0.01, seed=seed)
    with warnings.catch_warnings(action="ignore"):
        found = {"Scan": transforms.scan_signature(trace, DT, true).wavelet}
        for name, arrivals, refine in (
            ("Free form", true, True),
            ("Free form, depths 5% wrong", wrong, True),
            ("The same, not refined", wrong, False),
        ):
            found[name] = inversion.estimate_signature(
                trace, DT, arrivals, length=DT * COUNT, refine=refine
            ).wavelet
    truth = gun.samples[gun.t > -DT / 2][:COUNT]
    return {
        name: transforms.correlation_coefficient(wavelet.samples, truth, DT).value
        for name, wavelet in found.items()
    }


def main() -> None:
    """Try every eighth gun of the file."""
    parser = argparse.ArgumentParser(usage=__doc__.replace("%", "%%"))
    parser.add_argument("file", type=Path)
    guns = np.loadtxt(parser.parse_args().file, delimiter=",").T[::8]
    results = [trial(Wavelet(gun, 0.0005).resample(DT), seed) for seed, gun in enumerate(guns)]
    print("| Method | Median | Worst |\n| --- | --- | --- |")
    for name in results[0]:
        values = [result[name] for result in results]
        print(f"| {name} | {np.median(values):.3f} | {min(values):.3f} |")


if __name__ == "__main__":
    main()
