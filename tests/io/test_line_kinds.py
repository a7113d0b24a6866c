"""Traces that are not one 2-D line in time, and headers that contradict each other."""

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces
from seisops.io import open_traces
from seisops.io._source import Loaded
from seisops.io._traces._line_checks import require_plain_line, require_time
from tests.raw import segy, su

SHOT, CHANNEL = np.divmod(np.arange(12 * 8), 8)
OFFSET, SX = 50 + 50 * CHANNEL, 1000 + 50 * SHOT
LINE = {
    "fldr": SHOT + 1,
    "tracf": CHANNEL + 1,
    "cdp": 2 * SHOT + CHANNEL + 1,
    "offset": OFFSET,
    "sx": SX,
    "gx": SX + OFFSET,
}
DATA = np.arange(96.0)[:, None] + np.zeros(5)
INLINE, XLINE, SLOT = np.indices((3, 8, 4)).reshape(3, -1) + 1
CUBE = {"cdp": XLINE, "iline": INLINE, "xline": XLINE, "offset": 100 * SLOT}
AREA = {
    "sx": 1000 + 25 * XLINE - 50 * SLOT,
    "gx": 1000 + 25 * XLINE + 50 * SLOT,
    "sy": 500 * INLINE,
    "gy": 500 * INLINE,
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "a").write_bytes(content)
        return seisops.read(tmp_path / "a", **options)

    return write_and_read


def with_text(text, content):
    return text.ljust(3200).encode("cp037") + content[3200:]


@pytest.mark.parametrize(
    ("content", "word", "choice", "kept"),
    [
        (segy(DATA, **CUBE), "--inline", {"inline": 2}, INLINE == 2),
        (segy(DATA, **CUBE | {"cdp": 8 * INLINE + XLINE}), "--inline", {"inline": 3}, INLINE == 3),
        (segy(DATA, **CUBE | {"xline": 0}), "--inline", {"select": "iline=1"}, INLINE == 1),
        (segy(DATA, iline=SHOT, xline=CHANNEL), "12 inlines", {"inline": 0}, SHOT == 0),
        (
            su(DATA, cdp=XLINE, offset=100 * SLOT, **AREA),
            "inline.*--select",
            {"select": {"gy": 500}},
            INLINE == 1,
        ),
        (
            segy(DATA, **LINE, trid=12 + CHANNEL % 3),
            "--component",
            {"component": "vertical"},
            CHANNEL % 3 == 0,
        ),
        (
            su(DATA, **LINE, trid=11 + CHANNEL % 2),
            "--component",
            {"component": "pressure"},
            CHANNEL % 2 == 0,
        ),
        (
            su(DATA, **LINE, trid=1 + 16 * (CHANNEL % 2)),
            "component.*trid=1",
            {"select": "trid=1"},
            CHANNEL % 2 == 0,
        ),
    ],
    ids=range(8),
)
def test_a_mixture_is_read_with_a_warning_and_refused_until_one_part_is_chosen(
    read, content, word, choice, kept
):
    with pytest.warns(SeisopsWarning, match=word):
        everything = read(content)
    with pytest.raises(ValueError, match=word):
        require_plain_line(Loaded(everything))
    part = read(content, **choice)
    require_plain_line(Loaded(part))
    assert np.array_equal(part.data, DATA[kept])


def test_a_crossline_needs_cmps_of_its_own(read):
    with pytest.warns(SeisopsWarning, match="cdp=189"):
        read(segy(DATA, **CUBE), select="xline=2")
    line = read(segy(DATA, **CUBE), select="xline=2", header_bytes={"cdp": 189})
    assert set(line.headers["cdp"]) == {1, 2, 3}


@pytest.mark.parametrize(
    "headers",
    [
        {"iline": LINE["cdp"], "xline": 1},
        {"iline": 7, "xline": LINE["cdp"]},
        {"iline": LINE["fldr"], "xline": LINE["tracf"]},
        {"iline": LINE["cdp"], "xline": LINE["tracf"]},
        {"iline": LINE["cdp"] // 2, "xline": (LINE["cdp"] + 1) // 2},  # a diagonal through a grid
        {"iline": np.random.default_rng(0).integers(0, 9999, 96), "xline": 96 - SHOT},
        {"trid": np.where(CHANNEL, 12, 4)},
    ],
)
def test_a_line_may_use_those_headers_for_other_things(read, headers):
    require_plain_line(Loaded(read(segy(DATA, **LINE, **headers))))


@pytest.mark.parametrize("bend", [0.0, 0.3, 0.8])
def test_a_crooked_line_is_a_line(read, bend):
    road = np.cumsum(25 * np.exp(1j * (0.7 + bend * np.sin(np.arange(300) / 25)))).round()
    shot, channel = np.indices((60, 48)).reshape(2, -1)
    source, receiver = road[4 * shot] + 10j, road[4 * shot + channel + 1]
    places = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    content = su(
        np.ones((shot.size, 2)), cdp=8 * shot + channel, offset=abs(receiver - source), **places
    )
    require_plain_line(Loaded(read(content)))


def test_selections(read):
    content = segy(DATA, **LINE, gelev=SHOT, scalel=-10)
    for select, kept in [
        ("fldr=2,4:5,offset=:100", np.isin(SHOT, (1, 3, 4)) & (OFFSET <= 100)),
        ({"cdp": range(3, 6), "gelev": 0.1}, (SHOT == 1) & (CHANNEL < 3)),
    ]:
        assert np.array_equal(read(content, select=select).data, DATA[kept])
    for options, message in [
        ({"select": "fldr=40"}, "no trace has fldr 40.*runs from 1 to 12"),
        ({"component": "radial"}, "no trace has the radial component.*is 0"),
        ({"select": "fdlr=1"}, "did you mean 'fldr'"),
        ({"select": "fldr=9:3"}, "rising ranges"),
        ({"select": "3"}, "must read like"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content, **options)


def test_trace_codes():
    seismic = [0, 1, *range(11, 18), 25, 109, 123, 130, 300, 16385]
    auxiliary = [-1, *range(4, 11), *range(18, 25), *range(26, 42), 111, 122, 201, 16388]
    trid = np.array([2, 3, 16386, *seismic, *auxiliary])
    traces = Traces(np.ones((trid.size, 2)), [0, 1], {"trid": trid})
    assert trid[traces.live].tolist() == seismic
    assert trid[traces.auxiliary].tolist() == auxiliary
    with pytest.raises(ValueError, match="no trace is seismic"):
        require_plain_line(Loaded(traces[traces.auxiliary]))


@pytest.mark.parametrize("factor", [10, 1000, 1 / 0.3048, 0.1])
def test_offsets_that_contradict_the_coordinates(read, factor):
    content = segy(DATA, **LINE | {"offset": np.rint(factor * OFFSET)})
    with pytest.warns(SeisopsWarning, match=f"says {400 * factor:.0f} m.*give 400 m.*--offsets"):
        stated = read(content).offsets
    assert np.array_equal(read(content, offsets="headers").offsets, stated)
    assert np.array_equal(read(content, offsets="coordinates").offsets, OFFSET)


def test_offsets_from_coordinates_need_coordinates(read):
    with pytest.raises(FileFormatError, match="--offsets.* needs source and receiver"):
        read(segy(DATA, offset=OFFSET), offsets="coordinates")


N = np.arange(96) + 1


@pytest.mark.parametrize(
    "headers",
    [
        {"cdp": N, "sx": 730000 + 12 * N, "sy": 4890000 + 25 * N, "gx": 1155, "gy": 1000 + N},
        {"sx": 730000 + 12 * N, "sy": 4890000 + 25 * N, "gx": 1155, "gy": 1000},
        {"cdp": N, "sx": 25 * N, "gx": 25 * N + 100},
        {"cdp": N, "sx": 25 * N, "gx": 25 * N + 100 + 50 * (N % 4)},
        {"cdp": N, "sx": 25 * N, "gx": 700},
        {"cdp": N, "sx": 700, "gx": 25 * N},
        {"cdp": N, "sx": 25 * N},
        {**LINE, "offset": 0, "binary": [(3229, "h", 4)]},
    ],
)
def test_a_section_gets_no_offsets(read, headers):
    assert not read(segy(DATA, **headers)).offsets.any()


@pytest.mark.parametrize("rows", [slice(None), SHOT == 3, LINE["cdp"] == 12])
@pytest.mark.parametrize("cmps", [0, 1])
def test_gathers_get_offsets(read, rows, cmps):
    headers = {key: values[rows] for key, values in LINE.items()}
    content = segy(DATA[rows], **headers | {"offset": 0, "cdp": cmps * headers["cdp"]})
    with pytest.warns(SeisopsWarning, match="from coordinates"):
        assert np.array_equal(read(content).offsets, OFFSET[rows])


@pytest.mark.parametrize(
    "content",
    [
        with_text(
            "C 1 PSDM GATHERS. DEPTH DOMAIN", segy(DATA, dt=5000, binary=[(3217, "H", 5000)])
        ),
        with_text("C 1 Sample rate: 5 m", segy(DATA, dt=5000, binary=[(3217, "H", 5000)])),
        segy(DATA, dt=5000, binary=[(3217, "H", 5000)], trid=25),
        su(DATA, dt=5000, trid=130),
    ],
    ids=range(4),
)
def test_depth_is_read_in_metres_and_refused_where_time_is_needed(read, content):
    with pytest.warns(SeisopsWarning, match="in depth.*--domain"):
        traces = read(content)
    assert np.allclose(traces.t, [0, 5, 10, 15, 20])
    with pytest.raises(ValueError, match="in depth"):
        require_time(Loaded(traces))
    assert read(content, domain="depth").dt == 5
    in_time = read(content, domain="time")
    require_time(Loaded(in_time))
    assert in_time.dt == 0.005


def test_a_hint_of_depth_is_only_a_warning(read):
    with pytest.warns(SeisopsWarning, match="may be in depth"):
        assert read(with_text("C 1 KIRCHHOFF PSDM STACK", segy(DATA))).dt == 0.004


@pytest.mark.parametrize(
    "text",
    [
        "SOURCE DEPTH 6 M, CABLE DEPTH: 10 M, WATER DEPTH 300 M",
        "PSDM STACK CONVERTED TO TIME",
        "SAMPLE INTERVAL 4 MS",
        "SAMPLE RATE 4 M SEC",
    ],
)
def test_other_talk_of_depth_and_metres_means_nothing(read, text):
    assert read(with_text(f"C 1 {text}", segy(DATA))).origin.domain == "time"


def chirps(delays, events):
    t = np.array(delays)[:, None] / 1e3 + 48e-6 * np.arange(1500)
    a = (np.pi * 3500 * (t - np.array(events)[:, None])) ** 2
    return su((1 - 2 * a) * np.exp(-a), dt=48, delrt=delays)


def test_traces_that_start_between_samples_are_interpolated(read):
    with pytest.warns(SeisopsWarning, match="interpolation"):
        traces = read(chirps([100, 125, 101, 125, 106], 5 * [0.14]))
    a = (np.pi * 3500 * (traces.t - 0.14)) ** 2
    assert np.abs(traces.data - (1 - 2 * a) * np.exp(-a)).max() < 5e-3


def test_delays_far_apart_can_be_kept(read, tmp_path):
    content = chirps([200, 3200, 200], [0.23, 3.23, 0.23])
    with pytest.raises(FileFormatError, match="trace 2 at 3.2 s.*10 times.*--keep-delays"):
        read(content)
    traces = read(content, keep_delays=True)
    assert (traces.t[0], traces.t.size) == (0, 1500)
    assert np.allclose(
        traces.headers["delrt"] + traces.t[traces.data.argmax(axis=1)], [0.23, 3.23, 0.23]
    )
    seisops.write(tmp_path / "b.su", traces.replace(trid=0), endian="little")
    assert (tmp_path / "b.su").read_bytes()[100:120] == content[100:120]
    with open_traces(tmp_path / "b.su", keep_delays=True) as source:
        assert source.columns("delrt")["delrt"].tolist() == [0.2, 3.2, 0.2]
        with pytest.raises(ValueError, match="without keep_delays"):
            require_plain_line(source)
