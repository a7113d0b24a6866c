import pickle
import re

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning
from seisops.io._traces._store import Store
from tests.raw import TYPES, segy, su

DATA = 1.0 + np.arange(6 * 25).reshape(6, 25) % 120
STANZA = "((SEG: EndText))".ljust(3200).encode("cp037")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("read") / "misleading.txt"

    def write_and_read(content, **options):
        path.write_bytes(content)
        return seisops.read(path, **options)

    return write_and_read


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 7, 15, *TYPES])
def test_every_sample_format_in_either_byte_order(read, code, order):
    data = DATA if code in (10, 11, 12, 15, 16) else DATA * (-1) ** np.arange(25)
    traces = read(segy(data, order, code, cdp=np.arange(6)))
    assert traces.data.dtype == np.float32
    assert np.array_equal(traces.data, data)
    assert np.array_equal(traces.headers["cdp"], np.arange(6))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nt", [1, 25, 0x0404, 0x553A, 65535])
def test_su_byte_order_comes_from_the_content(read, order, nt):
    data = np.arange(2.0 * nt).reshape(2, nt)
    traces = read(su(data, order, tracl=0x3A55, dt=40000))
    assert np.array_equal(traces.data, data)
    assert traces.dt == 0.04


def test_unnormalised_ibm_words_are_read_exactly_and_warned_of(read):
    content = segy([[0] * 4], code=1)[:-16] + bytes.fromhex("42010000 c1100000 00000000 43001800")
    with pytest.warns(SeisopsWarning, match="not normalised.*sample_format"):
        assert read(content).data.tolist() == [[1, -1, 0, 1.5]]


@pytest.mark.parametrize("declared", [2, -1])
def test_extended_text_headers(read, declared):
    traces = read(segy(DATA, binary=[(3505, "h", declared)], extended=b"\x40" * 3200 + STANZA))
    assert np.array_equal(traces.data, DATA)
    assert traces.origin.text == "C 1 A TEST LINE"


def test_revision_2_fields(read):
    long = np.ones((2, 70000))
    binary = [(3221, "H", 0), (3269, "I", 70000), (3273, "d", 62.5), (3501, "B", 2), (3529, "i", 1)]
    head = segy(DATA, binary=binary)[:3600]
    traces = read(head + su(long, ">", ns=0, dt=62) + STANZA)
    assert traces.data.shape == long.shape
    assert traces.dt == 62.5e-6
    doubled = b"".join(su([row], ">")[:240] + bytes(240) + su([row], ">")[240:] for row in DATA)
    assert np.array_equal(
        read(segy(DATA, binary=[(3501, "B", 2), (3507, "I", 1)])[:3600] + doubled).data, DATA
    )


def test_revision_2_1_survey_type_is_not_a_count_of_headers(read):
    binary = [(3501, "B", 2), (3502, "B", 1), (3509, "h", 2)]
    assert np.array_equal(read(segy(DATA, binary=binary)).data, DATA)


def test_scalars_feet_and_extreme_values(read):
    extremes = [-(2**31), 2**31 - 1]
    headers = {
        "offset": extremes,
        "sx": extremes,
        "scalco": [-32768, 100],
        "gelev": 25,
        "scalel": [-10, 0],
    }
    traces = read(
        segy(
            DATA[:2],
            binary=[(3255, "h", 2)],
            cdp=extremes,
            delrt=-1005,
            tstat=20,
            sctrh=-10,
            **headers,
        )
    )
    assert traces.headers["cdp"].tolist() == extremes
    assert np.allclose(traces.offsets, 0.3048 * np.array(extremes))
    assert np.allclose(traces.headers["sx"], [-65536 * 0.3048, 100 * extremes[1] * 0.3048])
    assert np.allclose(traces.headers["gelev"], [2.5 * 0.3048, 25 * 0.3048])
    assert (traces.t[0], traces.headers["tstat"][0]) == pytest.approx((-0.1005, 0.002))
    assert read(su(DATA, offset=1000, cdp=1), units="ft").offsets[0] == pytest.approx(304.8)


def test_geometry_from_coordinates_on_an_oblique_line(read):
    shot, channel = np.divmod(np.arange(6), 3)
    source, receiver = 50 * shot, 50 * shot + 50 * channel - 50
    place = {
        "sx": 6 * source,
        "sy": 9000 - 8 * source,
        "gx": 6 * receiver,
        "gy": 9000 - 8 * receiver,
    }
    with pytest.warns(SeisopsWarning, match="from coordinates"):
        traces = read(segy(DATA, scalco=-10, **place))
    assert np.allclose(traces.offsets, receiver - source)
    assert traces.headers["cdp"].tolist() == [1, 2, 3, 3, 4, 5]


def test_arc_seconds_are_not_taken_for_metres(read):
    with pytest.warns(SeisopsWarning, match="from coordinates"):
        traces = read(
            segy(DATA, counit=2, sx=3600, gx=3600 + 10 * np.arange(6), sy=216000, gy=216000, cdp=1)
        )
    assert traces.offsets[1] == pytest.approx(10 * 30.89 / 2, rel=0.01)


def test_moved_headers(read):
    assert read(segy(DATA, iline=77), header_bytes={"cdp": 189}).headers["cdp"][0] == 77
    assert read(segy(DATA, iline=77), header_bytes={"offset": "191:i2"}).offsets[0] == 77
    with pytest.raises(ValueError, match="within the 240 bytes"):
        read(segy(DATA), header_bytes={"cdp": 239})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (segy(DATA, binary=[(3221, "H", 1874)]), "25 samples.*binary header says 1874"),
        (
            segy(DATA, binary=[(3221, "H", 110)]),
            "25 samples.*binary header says 110",
        ),  # which also fits
        (segy(DATA, ns=1500), "25 samples.*trace header says 1500"),
        (segy(DATA, ns=[25, 3, 900, 25, 1, 2]), "trace headers say 1 to 900"),
        (segy(DATA, binary=[(3217, "h", -2)]), "-2 if signed.*4000 µs.*using 4 ms"),
        (segy(DATA, binary=[(3505, "h", 3)]), "extended text that is not there"),
    ],
)
def test_the_reading_that_fits_is_taken_with_a_warning(read, content, message):
    with pytest.warns(SeisopsWarning, match=message):
        traces = read(content)
    assert np.array_equal(traces.data, DATA)
    assert traces.dt == 0.004


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        (segy(DATA, binary=[(3221, "H", 99)], ns=98), "says 99.*says 98.*--nt", {"nt": 25}),
        (
            segy(DATA, binary=[(3225, "h", 77)]),
            "code 77.*--sample-format",
            {"sample_format": "float32"},
        ),
        (
            segy(DATA, binary=[(3225, "h", 3)]),
            "int16.*--sample-format",
            {"sample_format": "float32"},
        ),
        (segy(DATA, binary=[(3217, "H", 0)], dt=0), "interval is 0.*--dt", {"dt": 0.004}),
        (su(DATA, dt=[4000] * 5 + [2000]), "trace 6 has 2000.*--dt", {"dt": 0.004}),
        (su(DATA, delrt=[0, 0, 30000, 0, 0, 0]), "trace 3 at 30 s.*--t0", {"t0": 0}),
        (su(DATA, ns=0), "not a seismic file.*--nt", {"format": "su", "nt": 25}),
    ],
)
def test_where_none_fits_the_error_names_the_override(read, content, message, cure):
    with pytest.raises(FileFormatError, match=message):
        read(content)
    assert np.array_equal(read(content, **cure).data, DATA)


@pytest.mark.parametrize("build", [segy, su])
@pytest.mark.parametrize("lost", [1, 150, 300])
def test_a_cut_off_file_names_the_trace_and_can_be_salvaged(read, build, lost):
    with pytest.raises(FileFormatError, match=f"cut off {340 - lost} bytes into trace 6.*salvage"):
        read(build(DATA)[:-lost])
    with pytest.warns(SeisopsWarning, match="keeping the first 5"):
        assert np.array_equal(read(build(DATA)[:-lost], salvage=True).data, DATA[:5])


def test_damage_in_the_middle_is_not_read_past(read):
    content = su(DATA)[:1300] + b"xyz" + su(DATA)[1300:]
    with pytest.raises(FileFormatError, match="damaged.* trace 4"):
        read(content)
    with pytest.warns(SeisopsWarning):
        assert np.array_equal(read(content, salvage=True).data, DATA[:3])


def test_a_text_mode_transfer_is_undone(read):
    data = np.random.default_rng(0).standard_normal((20, 200)).astype("f")
    content = su(data).replace(b"\n", b"\r\n")
    with pytest.raises(FileFormatError, match="text-mode transfer"):
        read(content)
    with pytest.warns(SeisopsWarning, match="restored"):
        assert np.array_equal(read(content, salvage=True).data, data)


@pytest.mark.parametrize("build", [segy, su])
def test_unequal_lengths_and_starts_are_aligned(read, build):
    with pytest.warns(SeisopsWarning) as caught:
        traces = read(build([[1, 2, 3], [4, 5], [6, 7, 8, 9]], delrt=[8, 4, 4]))
    assert len(caught) == 2
    assert traces.data.tolist() == [[0, 1, 2, 3], [4, 5, 0, 0], [6, 7, 8, 9]]
    assert traces.t[0] == 0.004


def test_non_finite_samples_name_their_trace(read):
    data = DATA.copy()
    data[3, 5] = np.nan
    with pytest.raises(FileFormatError, match=r"trace 4 .*nan.* at 0.02 s"):
        read(su(data))
    with pytest.warns(SeisopsWarning, match="set to zero"):
        assert np.array_equal(read(su(data), salvage=True).data, np.nan_to_num(data))


@pytest.mark.parametrize(
    "content", [b"", b"hello\n" * 2000, bytes(9000), b"\x89PNG" + bytes(range(256)) * 30]
)
def test_other_files_are_refused(read, content):
    with pytest.raises(FileFormatError, match="not a seismic file|empty"):
        read(content)


def test_absurd_sizes_are_refused_at_once(read, monkeypatch):
    with pytest.raises(FileFormatError, match="4000000000"):
        read(segy(DATA, binary=[(3501, "B", 2), (3269, "I", 4_000_000_000)], ns=0))
    monkeypatch.setenv("SEISOPS_MEMORY_LIMIT", "0.000005")
    with pytest.raises(MemoryError, match="reading 6 traces"):
        read(segy(DATA))


def test_a_misspelt_option_gets_a_suggestion(read):
    with pytest.raises(ValueError, match=re.escape("(did you mean 'units'?)")):
        read(su(DATA), unit="ft")


def test_a_counter_in_the_time_scalars_bytes_moves_nothing(read):
    with pytest.warns(SeisopsWarning, match="no time scalar"):
        traces = read(segy(DATA, delrt=100, sctrh=7 + np.arange(6)))
    assert (traces.t[0], traces.t.size) == (0.1, 25)


def test_a_dead_trace_without_coordinates_does_not_bend_the_line(read):
    live = np.arange(6) != 2
    place = {
        "sx": 500000 * live,
        "gx": (500000 + 50 * np.arange(6)) * live,
        "sy": 6e6 * live,
        "gy": 6e6 * live,
    }
    with pytest.warns(SeisopsWarning, match="from coordinates"):
        traces = read(segy(DATA, trid=2 - live, **place))
    assert traces.headers["cdp"][live].tolist() == [1, 2, 4, 5, 6]
    assert np.allclose(traces.offsets, 50 * np.arange(6) * live)


def test_every_ibm_exponent_is_converted_exactly(read):
    words = np.random.default_rng(0).integers(0, 2**32, 20000)
    exact = (-1.0) ** (words >> 31) * (words & 0xFFFFFF) * 16.0 ** ((words >> 24 & 127) - 70)
    fits = np.abs(exact) < 3e38
    head = segy([np.zeros(fits.sum())], code=2, binary=[(3225, "h", 1)])[:3840]
    traces = read(head + words[fits].astype(">u4").tobytes(), sample_format="ibm")
    assert np.array_equal(traces.data[0], exact[fits].astype("f"))


@pytest.mark.parametrize("build", [segy, su])
def test_any_selection_reads_its_own_traces_and_headers(tmp_path, build):
    rng = np.random.default_rng(0)
    data, n = rng.standard_normal((400, 1000)).astype("f"), np.arange(400)  # several buffers' worth
    (tmp_path / "a").write_bytes(build(data, cdp=n, gelev=n, scalel=-10))
    with seisops.io.open_traces(tmp_path / "a") as source:
        for rows in (
            slice(None, None, -1),
            rng.integers(0, 400, 500),
            n % 7 < 5,
            [3],
            slice(5, 390),
        ):
            part = pickle.loads(pickle.dumps(source[rows]))
            traces = part.read()
            assert np.array_equal(traces.data, data[rows])
            assert np.array_equal(traces.headers["gelev"], n[rows] / 10)
            assert np.array_equal(part.columns("gelev", "cdp")["gelev"], n[rows] / 10)
            assert not any(column.flags.writeable for column in traces.headers.values())
        assert source[7].read().headers["cdp"].tolist() == [7]
        assert not source.columns("iline")["iline"].any()


def test_a_file_that_shrinks_after_it_was_opened(tmp_path):
    (tmp_path / "a").write_bytes(su(DATA))
    with seisops.io.open_traces(tmp_path / "a") as source:
        (tmp_path / "a").write_bytes(su(DATA)[:500])
        for action in (source.read, lambda: source.columns("gelev")):
            with pytest.raises(FileFormatError, match="became shorter"):
                action()


def test_a_textual_header_that_mixes_ebcdic_and_ascii(read):
    cards = "C01 First card".ljust(80).encode("cp037") + b"left in memory".ljust(80, b"\0") * 39
    lines = read(cards + segy(DATA)[3200:]).origin.text.splitlines()
    assert lines[:2] == ["C01 First card", "left in memory"]


def test_headers_are_scanned_no_more_than_twice_after_opening(tmp_path, monkeypatch):
    headers = {"cdp": [1, 2, 3], "gelev": [5.5, 6, 7], "sdepth": 2.0, "tracl": [7, 8, 9]}
    seisops.write(
        path := tmp_path / "line.sgy", seisops.Traces(np.eye(3), [0, 0.002, 0.004], headers)
    )
    with seisops.io.open_traces(path) as source:
        scans, scan = [], Store.headers
        monkeypatch.setattr(Store, "headers", lambda *args: scans.append(1) or scan(*args))
        for key in 2 * ("gelev", "sdepth", "tracl", "sstat", "cdp"):
            assert (source.columns(key)[key] == headers.get(key, 0)).all()
        assert len(scans) == 2


def test_scanned_headers_neither_swell_a_pickle_nor_come_out_of_it_writable(tmp_path):
    line = seisops.Traces(np.eye(3), [0, 0.002, 0.004], {"gelev": [5.5, 6, 7]})
    seisops.write(path := tmp_path / "line.sgy", line)
    with seisops.io.open_traces(path) as source:
        size = len(pickle.dumps(source))
        source.columns("sdepth"), source.columns("sut")
        pickled = pickle.dumps(source)
        assert len(pickled) == size
        heights = pickle.loads(pickled).columns("gelev")["gelev"]
        assert heights.tolist() == [5.5, 6, 7]
        assert not heights.flags.writeable
