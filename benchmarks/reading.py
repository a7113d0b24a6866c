"""Time reading and writing against segyio and ObsPy: ``python -m benchmarks.reading [--quick]``."""

import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import obspy
import segyio

import seisops
from seisops.io import open_traces
from tests.raw import seg2

CHANNELS, SAMPLES = 120, 1500
KEYS = {"cdp": 21, "offset": 37, "sx": 73, "gx": 81}


def shots(count: int) -> seisops.Traces:
    """A marine line of noise, in shot order."""
    shot, channel = np.divmod(np.arange(count * CHANNELS), CHANNELS)
    offset, source = 100 + 25 * channel, 25 * shot
    headers = {"fldr": shot + 1, "tracf": channel + 1, "cdp": 2 * shot + channel + 1}
    headers |= {"offset": offset, "sx": source, "gx": source + offset}
    data = np.random.default_rng(0).standard_normal((shot.size, SAMPLES), dtype=np.float32)
    return seisops.Traces(data, 0.004 * np.arange(SAMPLES), headers)


def segyio_write(path: Path, line: seisops.Traces, sample_format: int) -> Path:
    """Write the samples, and the headers that a line needs."""
    spec = segyio.spec()
    spec.format, spec.tracecount, spec.samples = sample_format, len(line), 1e3 * line.t
    columns = {byte: line.headers[key].tolist() for key, byte in KEYS.items()}
    with segyio.create(path, spec) as file:
        for i, trace in enumerate(line.data):
            file.header[i] = {byte: column[i] for byte, column in columns.items()}
            file.trace[i] = trace.copy()  # segyio converts in place
    return path


def segyio_read(path: Path) -> np.ndarray:
    """All the samples, and four headers."""
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        for byte in KEYS.values():
            file.attributes(byte)[:]
        return file.trace.raw[:]


def batches(cdp: np.ndarray) -> list[np.ndarray]:
    """The rows of about a dozen CMPs at a time."""
    return np.array_split(np.argsort(cdp, kind="stable"), cdp.size // 700 + 1)


def segyio_by_cmp(path: Path) -> np.ndarray:
    """The last sample of each trace, read in CMP order."""
    with segyio.open(path, ignore_geometry=True) as file:
        file.mmap()
        rows = batches(file.attributes(KEYS["cdp"])[:])
        return np.hstack(
            [np.array([file.trace[i] for i in r.tolist()])[:, -1].copy() for r in rows]
        )


def by_cmp(path: Path) -> np.ndarray:
    """The same, with every header."""
    with open_traces(path) as source:
        return np.hstack(
            [source[r].read().data[:, -1].copy() for r in batches(source.index["cdp"])]
        )


def ours_write(path: Path, line: seisops.Traces) -> Path:
    """Write a line, which includes waiting for the disk."""
    seisops.write(path, line)
    return path


def best_time(work: Callable[[], np.ndarray | Path]) -> tuple[float, np.ndarray]:
    """The shortest of three runs, and the samples that they read or wrote."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), segyio_read(result) if isinstance(result, Path) else result


def main(count: int, folder: Path) -> None:
    """Print the table."""
    line = shots(count)
    ieee, ibm = (segyio_write(folder / f"{code}.sgy", line, code) for code in (5, 1))
    (folder / "records").mkdir()
    records = [folder / "records" / f"{n}.dat" for n in range(1, count // 4 + 1)]
    for n, path in enumerate(records):
        samples = line.data[CHANNELS * n : CHANNELS * (n + 1)]
        path.write_bytes(seg2(samples, SHOT_SEQUENCE_NUMBER=n + 1, SOURCE_LOCATION=n, DELAY=0))
    cases = [
        ("Read SEG-Y, IEEE", "segyio", lambda: seisops.read(ieee).data, lambda: segyio_read(ieee)),
        ("Read SEG-Y, IBM", "segyio", lambda: seisops.read(ibm).data, lambda: segyio_read(ibm)),
        ("Read shots by CMP", "segyio", lambda: by_cmp(ieee), lambda: segyio_by_cmp(ieee)),
        (
            f"Read {len(records)} SEG-2 files",
            "ObsPy",
            lambda: seisops.read(folder / "records").data,
            lambda: np.array([t.data for path in records for t in obspy.read(path, "SEG2")]),
        ),
        (
            "Write SEG-Y",
            "segyio",
            lambda: ours_write(folder / "ours.sgy", line),
            lambda: segyio_write(folder / "peer.sgy", line, 5),
        ),
    ]
    print(f"{len(line)} traces of {SAMPLES} samples, {ieee.stat().st_size / 1e6:.0f} MB\n")
    print("| Work | seisops (s) | Peer | Peer (s) | Ratio |\n| --- | --- | --- | --- | --- |")
    for label, peer, ours, theirs in cases:
        (our_time, found), (their_time, expected) = best_time(ours), best_time(theirs)
        if not np.array_equal(found, expected):
            raise SystemExit(f"{label}: the samples differ from {peer}'s")
        ratio = their_time / our_time
        print(f"| {label} | {our_time:.3f} | {peer} | {their_time:.3f} | {ratio:.1f}x |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        main(16 if "--quick" in sys.argv else 400, Path(scratch))
