"""Damaged trace files are read, or refused with a clear error. Nothing else may happen."""

import contextlib
import warnings

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, MemoryLimitError, SeisopsWarning
from seisops.io import ReadOptions
from tests.raw import seg2, segy, su

DATA = 1.0 + np.arange(6 * 24).reshape(6, 24) % 120
PLACES = {"sx": 50, "gx": 75 + 25 * np.arange(6), "sy": 9, "gy": np.arange(6), "scalco": -10}
STANZA = "((SEG: EndText))".ljust(3200).encode("cp037")
SEEDS = {
    "segy": segy(DATA, **PLACES),
    "segy-2": segy(DATA, "<", 1, [(3501, "B", 2)], offset=np.arange(6), cdp=1, **PLACES),
    "segy-extended": segy(DATA, code=7, binary=[(3505, "h", -1)], extended=STANZA),
    "su": su(DATA, delrt=[0, 4, 5, 0, 0, 0]),
    "su-depth": su(DATA, ">", trid=130, **PLACES),
    "seg2": seg2(DATA, DELAY=-0.01, DESCALING_FACTOR="1.5E-004", STACK=3, DATUM=10),
    "seg2-packed": seg2(DATA, ">", 3, RECEIVER_LOCATION=[f"{i} {i} 1" for i in range(6)]),
}
OPTIONS = [{}, {}, {"salvage": True}, {"salvage": True, "keep_delays": True}, {"bin_size": 1.0}]
ROUNDS = 100


def damaged(name, random):
    content = bytearray(SEEDS[name])
    headers = np.arange(len(content))
    if name.startswith("segy"):  # text and samples are most of the bytes, and matter least
        headers = np.r_[3212:3230, 3254:3256, 3268:3300, 3500:3532, headers[-2100:]]
    values = [0, 1, 2, 4, 127, 128, 255, *b"-9E,. "]
    for position in random.choice(headers, random.integers(1, 24)):
        content[position] = random.choice(values)
    cut, size = random.integers(len(content)), random.integers(1, 300)
    return (5 * [content] + [content[:cut], content[:cut] + content[cut + size :]])[
        random.integers(7)
    ]


@contextlib.contextmanager
def failing_clearly(*errors):
    with warnings.catch_warnings(), contextlib.suppress(FileFormatError, MemoryLimitError, *errors):
        warnings.simplefilter("ignore", SeisopsWarning)
        yield


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(tmp_path, name):
    random, readable = np.random.default_rng(0), 0
    for number in range(ROUNDS):
        content = damaged(name, random)
        (tmp_path / "a").write_bytes(content)
        with failing_clearly():
            traces = seisops.read(tmp_path / "a", **OPTIONS[number % len(OPTIONS)])
            # The public constructor checks all that the reader vouches for.
            seisops.Traces(traces.data, traces.t, traces.headers, dt=traces.dt)
            assert 0 < len(traces) <= len(content) // 32
            readable += 1
    assert readable > ROUNDS / 10


def test_folders_with_a_damaged_record(tmp_path):
    random = np.random.default_rng(1)
    for number in range(ROUNDS):
        name = list(SEEDS)[number % len(SEEDS)]
        for file, content in (("1", SEEDS[name]), ("2", damaged(name, random)), ("3", SEEDS[name])):
            (tmp_path / file).write_bytes(content)
        with failing_clearly(), seisops.io.open_traces(tmp_path) as source:
            assert len(source.files) == 3  # the record was not passed over as a note
            assert np.isfinite(source.read().data).all()


def test_selections_in_text():
    random, pieces = (
        np.random.default_rng(2),
        ["cdp", "=", "=", ",", ":", " ", "-", "1", "2.5", "nan", "e", ";"],
    )
    accepted = 0
    for _ in range(1000):
        text = "cdp=" + "".join(random.choice(pieces, random.integers(5)))
        try:
            accepted += ReadOptions(select=text).select == text
        except ValueError as error:
            assert "select" in str(error)
    assert accepted > 20
