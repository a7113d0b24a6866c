import contextlib
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seisops
from seisops import FileFormatError, SeisopsWarning

STORED = Path(__file__).parents[1] / "stored"
CSV = "cdp,time (s),velocity (m/s)\n1,0.3,1500\n1,1.2,2200.5\n9,0.35,1510\n"
PAR = "cdp=1,9\ntnmo=0.3,1.2\nvnmo=1500,2200.5\ntnmo=0.35\nvnmo=1510\n"
CARDS = "* times in ms\nHANDVEL 1\n300 1500\n1200 2200.5\nHANDVEL 9\n350 1510\n"
KEYED = (
    "PKEYNAME=CDP\nSKEYNAME=TIME\n CDP= 1.0\n TIME= 0.3 VEL= 1500\n TIME= 1.2 VEL=2200.5\n"
    " CDP= 9.0\n TIME= 0.35 VEL= 1510\n"
)
WAVELET = "# time (s)  amplitude\n-0.004 -0.25\n0 1.0\n0.004 -0.5\n0.008 1e-05\n"


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "file"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding, "replace"))
        return path

    return write


def check_picks(field):
    table = [
        (cdp, *pick)
        for cdp, f in field.functions.items()
        for pick in zip(f.times, f.velocities, strict=True)
    ]
    assert np.allclose(table, [(1, 0.3, 1500), (1, 1.2, 2200.5), (9, 0.35, 1510)])


def check_wavelet(wavelet):
    assert (wavelet.dt, wavelet.t0) == pytest.approx((0.004, -0.004))
    assert wavelet.samples.tolist() == [-0.25, 1, -0.5, 1e-5]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "change",
    [
        str.upper,
        lambda text: text.replace("\n", "\r\n\r\n"),
        lambda text: text.replace("\n", "\r").rstrip(),
        lambda text: "Línea 12, picked 2020\n\n" + text + "\n# the end\n",
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace(".", ","),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace(",", "  "),
    ],
)
def test_every_way_of_saving_gives_the_clean_result(save, change, encoding):
    for text in (CSV, PAR, CARDS):
        check_picks(seisops.read_velocities(save(change(text), encoding)))
    check_wavelet(seisops.read_wavelet(save(change(WAVELET), encoding)))


@pytest.mark.parametrize(
    "text",
    [
        '"Vrms [km/s]","Line","TWT_ms","CMP"\n'
        '"1,5",A,300,1\n"2,2005",A,"1,200.0",1\n1.51,A,350,9\n,,,\n',
        "1 0.3 1500\n9 0.35 1510\n1 1.2 2200.5\n",
        "CDP_X|CDP|t0|Vint|Vnmo\n5|1|.3|9|1500\n5|1|1.2|9|2200.5\n7|9|.35|9|1510\n",
        "sunmo < in.su cdp=1,9 \\\n tnmo=0.3,\\\n1.2 vnmo=1500,2200.5 \\\ntnmo = 0.35 vnmo=1510 "
        "smute=1.5 > out.su\n",
        KEYED,
        'cdp,t,v,comment\n1,0.3,1500,"weak, see #4\nand 5!"\n1,1.2,2200.5,\n9,0.35,1510,#2\n',
        '"Picked in 2020,\nand checked"\n' + CSV,
        CSV.replace(",", "\u00a0"),
        CSV.replace(",", " ").replace("15", "1\u00a05").replace("22", "2\u202f2"),
        PAR.replace("15", "1\u00a05").replace("22", "2\u00a02"),
        "cdp two way time rms velocity\n1 300 ms 1500\n1 1200 ms 2200.5\n9 350 ms 1510\n",
        "CMP;TWT;V\n;ms;km/s\n1;300;1,5\n1;1.200;2,2005\n9;350;1,51\n",
        "cdp,1,1,9\ntime,0.3,1.2,0.35\nvelocity,1500,2200.5,1510\n",
        "| cdp | t | v |\n| --- | --- | --- |\n| 1 | .3 | 1500 |\n| 1 | 1.2 | 2200.5 |\n"
        "| 9 | .35 | 1510 |\n",
    ],
)
def test_other_layouts(save, text):
    check_picks(seisops.read_velocities(save(text)))


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("300 1500\n1200 2200\n", "ms", 2200),
        ("0.3 1.5\n1.2 2.2\n", "km/s", 2200),
        ("0.3 5000\n1.2 10000\n", "ft/s", 3048),
    ],
)
def test_units_beyond_doubt_are_inferred_with_a_notice(save, text, unit, expected):
    with pytest.warns(SeisopsWarning, match=f"read as {unit}"):
        assert seisops.read_velocities(save(text))(0, 1.2) == pytest.approx(expected)


def test_units_in_doubt_need_an_option(save):
    path = save("0.3 5000\n1.2 7000\n")
    with pytest.raises(FileFormatError, match="m/s or ft/s.*--velocity-unit"):
        seisops.read_velocities(path)
    assert seisops.read_velocities(path, velocity_unit="ft/s")(0, 0) == 1524
    with pytest.raises(FileFormatError, match="s or ms.*--time-unit"):
        seisops.read_velocities(save("10 500\n60 900\n"))
    with pytest.raises(FileFormatError, match="s or ms.*--time-unit"):
        seisops.read_wavelet(save("0 1\n0.05 2\n"))
    assert seisops.read_wavelet(save("0 1\n0.05 2\n"), time_unit="ms").dt == 5e-5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("1510", "15l0"), "line 4, CMP 9: the velocity '15l0' is not a number"),
        (CSV.replace("1500", "nan"), "line 2, CMP 1: the velocity 'nan'"),
        (CSV.replace(",1500", ""), "line 2"),
        (CSV.replace("1510", "0"), "line 4, CMP 9: velocity must be positive"),
        (CSV.replace("1510", "1.51"), "line 4, CMP 9: 1.51 m/s is no seismic velocity"),
        (CSV.replace("1.2", "0.3"), "line 3, CMP 1: times must increase"),
        (CSV.replace("2200.5", "2200,5"), "line 3: expected 3 columns, got 4"),
        ("1 0.3 abc\n1 1.2 2000\n1 1.5 2100\n", "line 1, CMP 1"),
        (PAR.replace(",2200.5", ""), "line 3, CMP 1: 2 times but 1 velocities"),
        (PAR.replace("1,9", "1,9,12"), "names 3 CMPs"),
        (CARDS.replace("350 ", ""), "line 6, CMP 9: expected pairs"),
        ("t,v\nabout 0.3,1500\n1,2000\n", "line 2, CMP 0: the time 'about 0.3'"),
        ("#N/A,1500\n1,2000\n2,2500\n", "line 1, CMP 0: the time '#N/A'"),
        ("cdp,velocity\n1,1500\n2,1600\n", "names the time"),
        ("1 2 3 4\n5 6 7 8\n", "add a heading"),
        ("\n\n", "empty"),
        ("# depth(m) velocity(m/s)\n0 1500\n450 1800\n", "against depth"),
        ("CDP,Z,V\n1,0,1500\n1,450,1800\n", "against depth"),
        (KEYED.replace("TIME", "DEPTH"), "against depth"),
        (KEYED.replace("VEL= 1500", ""), "line 4, CMP 1.0: the time 0.3 has no partner"),
        (KEYED.replace("=CDP", "=SHOT"), "by SHOT"),
        (CSV.replace("cdp", "CDP_X"), "the column 'CDP_X' seems to place"),
        (CSV.replace("cdp", "Lage"), "the column 'Lage' seems to place"),
        ("SP,time (s),velocity (m/s)\n5,0.6,2000\n40,0.8,3000\n", "the column 'SP'"),
        (CSV.replace("0.35", "350 ms"), "line 4: '350 ms' is in a column of s"),
        (CSV.replace("0.3,", "-0.3,"), "line 2, CMP 1: -0.3 s is no reflection time"),
        ("0.3 1500\n900 ms 2000\n", "line 1: 0.3 has no unit"),
        ("PK\x03\x04", "save it as CSV"),
    ],
)
def test_a_bad_pick_names_its_line_and_cmp(save, text, message):
    with pytest.raises(FileFormatError, match=message):
        seisops.read_velocities(save(text))


def test_a_pick_just_before_time_zero(save):
    field = seisops.read_velocities(save("cdp=10\ntnmo=-0.05,0.45\nvnmo=1500,2000\n"))
    assert field.functions[10].times.tolist() == [0, 0.45]
    assert field(10, [0, 0.45]) == pytest.approx([1550, 2000])


@pytest.mark.parametrize("name", ["interval velocity (m/s)", "Vint", "velocity (interval)"])
def test_interval_velocities_are_converted(save, name):
    with pytest.warns(SeisopsWarning, match="Dix"):
        field = seisops.read_velocities(save(f"cdp,time (s),{name}\n10,0.3,1500\n10,0.6,2400\n"))
    assert field(10, [0.3, 0.6]) == pytest.approx([1500, np.hypot(1500, 2400) / 2**0.5])


def test_thousands_marks_are_told_by_the_other_numbers(save):
    for text in ("1.000;0,6;2000\n2.000;0,6;2400\n", "1,000\t0.6\t2,000\n2,000\t0.6\t2,400\n"):
        assert seisops.read_velocities(save(text)).cdps.tolist() == [1000, 2000]
    with pytest.warns(SeisopsWarning, match="line 1: 1.000 is read as 1; if it means 1000"):
        seisops.read_velocities(save("1.000;1;2000\n2.000;1;2400\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cdp,t,v,eta\n1,1,2000,0.1\n", "not used: 'eta'"),
        ("Zeit;Geschwindigkeit\n1;2000\n", "taken as time, velocity"),
        ("# interval velocities\n1 2000\n", "taken as RMS"),
    ],
)
def test_what_is_not_understood_is_said(save, text, message):
    with pytest.warns(SeisopsWarning, match=message):
        assert seisops.read_velocities(save(text))(1, 1) == 2000


@pytest.mark.parametrize(
    "text",
    [
        "-0.004,0,0.004,0.008\n-0.25,1,-0.5,1e-5\n",
        "time (ms);-4;0;4;8\namplitude;-0,25;1;-0,5;1e-5\n",
        "# time amplitude\n-0.004 -0.25 0 1 0.004 -0.5 0.008 1e-5\n",
        "time (\u00b5s),amplitude\n-4000,-0.25\n0,1\n4000,-0.5\n8000,1e-5\n",
    ],
)
def test_other_layouts_of_a_wavelet(save, text):
    check_wavelet(seisops.read_wavelet(save(text)))


@pytest.mark.parametrize("separator", [",", " ", "\n"])
def test_amplitudes_alone_need_an_interval(save, separator):
    text = separator.join(["0.5", "1", "-0.5", "0.1"])
    with pytest.raises(FileFormatError, match="no column of times.*dt = 2 ms"):
        seisops.read_wavelet(save(text))
    told = seisops.read_wavelet(save(text), dt=0.002)
    for wavelet in (told, seisops.read_wavelet(save(f"# dt = 2 ms\n{text}"))):
        assert (wavelet.samples.tolist(), wavelet.dt, wavelet.t0) == ([0.5, 1, -0.5, 0.1], 0.002, 0)


def test_a_wavelet_with_a_missing_row_is_refused(save):
    with pytest.raises(FileFormatError, match="line 3: times must rise in even steps"):
        seisops.read_wavelet(save(WAVELET.replace("0 1.0\n", "") + "0.012 0\n"))


@pytest.mark.parametrize("name", ["picks-v1.csv", "picks-v1.par", "wavelet-v1.txt"])
def test_stored_files_open_and_are_written_the_same(tmp_path, name):
    kinds = {
        "p": (seisops.read_velocities, seisops.write_velocities, check_picks),
        "w": (seisops.read_wavelet, seisops.write_wavelet, check_wavelet),
    }
    read, write, check = kinds[name[0]]
    check(read(STORED / name))
    write(tmp_path / name, read(STORED / name))
    assert (tmp_path / name).read_text() == (STORED / name).read_text()


PIECES = st.sampled_from(
    [
        *'0159,;.=-e"#\\\n\t (',
        "1e999",
        "tnmo=",
        "vnmo=",
        "cdp=",
        "HANDVEL ",
        "time",
        "interval ",
        "\u00a0",
        "ms",
        "\0",
        "²",
        "\n\n",
    ]
)


@settings(max_examples=600)
@given(
    st.sampled_from([CSV, PAR, CARDS, KEYED, WAVELET, "# dt = 4 ms\n1 2 -1 0\n", ""]),
    st.lists(st.tuples(st.integers(0, 80), st.integers(0, 9), PIECES), max_size=6),
)
def test_fuzzed_text_reads_or_fails_clearly(save, text, edits):
    for at, width, piece in edits:
        text = text[:at] + piece + text[at + width :]
    path = save(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeisopsWarning)
        with contextlib.suppress(FileFormatError):
            assert 30 <= seisops.read_velocities(path)(1, 1.0) <= 15000
        with contextlib.suppress(FileFormatError):
            assert 0 < seisops.read_wavelet(path).dt < 1
