"""Picked mutes, and their files."""

import contextlib
import pickle
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisops import FileFormatError, SeisopsWarning
from seisops.io import MuteTimes, read_mutes

CSV = (Path(__file__).parents[1] / "stored" / "mutes-v1.csv").read_text()
PAR = "fldr=1,21\nxmute=0,1250.5\ntmute=0.1,0.8\nxmute=-100,1500\ntmute=0.15,0.95\n"
CLEAN = MuteTimes({1: ([0, 1250.5], [0.1, 0.8]), 21: ([-100, 1500], [0.15, 0.95])})


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("mutes") / "file"

    def load(text, **options):
        path.write_bytes(text.encode())
        return read_mutes(path, **options)

    return load


def test_the_edge_is_interpolated_and_held():
    assert CLEAN(1, [-625.25, 625.25, 9000]) == pytest.approx([0.45, 0.45, 0.8])
    assert CLEAN([21, 99, 21], [-500, 700, 100]) == pytest.approx([0.15, 0.55, 0.25])
    assert CLEAN([6, -5], 0) == pytest.approx([0.125, 0.1])
    assert pickle.loads(pickle.dumps(CLEAN)) == CLEAN != MuteTimes.single([0], [1])


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        PAR,
        CSV.partition("\n")[2],
        CSV.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
        "Time\tFFID\tOffset\nms\t\tm\n800\t1\t1\u00a0250.5\n150\t21\t-100\n100\t1\t0\n950\t21\t1500\n",
    ],
)
def test_every_layout_gives_the_same_mute(read, text):
    mute = read(text)
    assert mute([1, 1, 11, 21], [0, 900, 50, -50]) == pytest.approx(
        CLEAN([1, 1, 11, 21], [0, 900, 50, -50])
    )


def test_a_seismic_unix_command(read):
    mute = read("sumute < in.su key=offset mode=1 \\\n xmute=0,1000 \\\n tmute=1,2 > out.su\n")
    assert (mute.side, mute(7, 500)) == ("bottom", 1.5)


def test_keys_and_units(read):
    assert (read(CSV).key, read(CSV.replace("shot", "CMP")).key) == ("fldr", "cdp")
    for mute in (read(CSV.replace("(m)", "(ft)")), read(PAR, offset_unit="ft")):
        assert mute(21, 700 * 0.3048) == pytest.approx(0.55)
    assert read("0 10\n100 50\n", time_unit="ms")(1, 50) == pytest.approx(0.03)
    with pytest.warns(SeisopsWarning, match="read as ms"):
        assert read("0 100\n100 500\n")(1, 50) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("0.8", "O.8"), "line 3: the time 'O.8' is not a number"),
        (CSV.replace("1250.5", "0"), "line 3: the offset 0 has two times"),
        (CSV.replace("0.95", "950"), "line 5: the time 950 s is no time"),
        (CSV.replace("shot", "station"), "the column 'station' seems to place"),
        (PAR.replace(",0.95", ""), "line 5: 2 offsets but 1 times"),
        (PAR.replace("fldr=1,21", ""), "2 xmute= and 2 tmute= lists"),
        (PAR + "key=tracl", "key=tracl"),
        (PAR + "mode=2", "mode=2"),
    ],
)
def test_a_bad_mute_names_the_cause(read, text, message):
    with pytest.raises(FileFormatError, match=message):
        read(text)


PIECES = st.sampled_from([*'0159,;.=-e"#\\\n\t (', "1e99", "xmute=", "tmute=", "mode=", "ms", "\0"])


@settings(max_examples=300)
@given(
    st.sampled_from([CSV, PAR]),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 9), PIECES), max_size=5),
)
def test_fuzzed_mutes_read_or_fail_clearly(read, text, edits):
    for at, width, piece in edits:
        text = text[:at] + piece + text[at + width :]
    with warnings.catch_warnings(), contextlib.suppress(FileFormatError):
        warnings.simplefilter("ignore", SeisopsWarning)
        assert abs(read(text)(5, 300)) <= 100
