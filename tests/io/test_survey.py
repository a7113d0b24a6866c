"""Geometry from a log, from SPS files and from a rule."""

import contextlib
import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces
from seisops._survey.survey import Survey
from seisops.io import Spread, with_geometry
from seisops.io._geometry._placing import geometry_files
from seisops.io._source import Loaded

LOG = (Path(__file__).parents[1] / "stored" / "log-v1.csv").read_text()


def records(count=3, channels=4, first=1, **headers):
    """Records whose samples are 100 times their number, plus their channel."""
    shot, channel = np.divmod(np.arange(count * channels), channels)
    numbers = {"fldr": first + shot, "tracf": 1 + channel}
    data = np.outer(100 * numbers["fldr"] + numbers["tracf"], np.ones(2, np.float32))
    return Traces(data, [0, 0.004], {**numbers, "offset": 999, "sx": 7, **headers})


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    path = tmp_path_factory.mktemp("survey") / "survey.txt"

    def apply(geometry, traces=None, encoding="utf-8", **options):
        if isinstance(geometry, str):
            path.write_bytes(geometry.encode(encoding))
            geometry = path
        source = Loaded(records() if traces is None else traces)
        return with_geometry(source, geometry, **options).read()

    return apply


def check_log(line):
    h = {key: values.tolist() for key, values in line.headers.items()}
    assert line.data[:, 0].tolist() == [101, 102, 103, 104, -201, -202, -203, -204, 301, 302, 304]
    assert h["gx"] == 2 * [0.5, 1.5, 2.5, 3.5] + [4.5, 3.5, 1.5]
    assert h["offset"] == 2 * [0.5, 1.5, 2.5, 3.5] + [3.5, 2.5, 0.5]
    assert h["cdp"] == 2 * [1, 2, 3, 4] + [6, 5, 3]
    assert h["cdpx"] == [0.5 * cdp - 0.25 for cdp in h["cdp"]]
    assert (h["sx"], h["ep"]) == (8 * [0] + 3 * [1], 8 * [1] + 3 * [2])


def columns(text, order):
    return "\n".join(",".join(row.split(",")[k] for k in order) for row in text.splitlines())


@pytest.mark.parametrize(
    "text",
    [
        LOG,
        LOG.partition("\n")[2],
        columns(LOG, [5, 3, 4, 0, 2, 1]),
        LOG.replace(",", ";").replace(".", ",").upper(),
        LOG.replace(",", "  ").replace("_", " ").replace("1-2 4", "1-2 4-4"),
        LOG.replace("1-2 4", '"1, 2, 4"').replace("1-4", "1\u20134"),
        LOG.replace("polarity", "polarity,Notes").replace(",-1\n", ',-1,"wind #2,\ngusts!"\n'),
        LOG.replace("polarity", "polarity,Notes")
        .replace("4,1\n", '4,1,"\n')
        .replace("4,-1", '4,-1,"'),
        "Line 7, shot in 2020\n\n" + LOG.replace("source", "Source (m)") + ",,,\nEND\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_log_however_it_is_saved(place, text, encoding):
    check_log(place(text, encoding=encoding))


def test_a_log_in_feet(place):
    for text in (LOG.replace("source", "source (ft)"), "# Positions in feet\n" + LOG):
        assert place(text).headers["gx"][:2] == pytest.approx([0.1524, 0.4572])


def test_the_order_of_the_traces_is_kept_and_does_not_matter(place):
    order = np.random.default_rng(0).permutation(12)
    line = place(LOG, records()[order])
    assert np.abs(line.data[:, 0]).tolist() == [v for v in records().data[order, 0] if v != 303]
    check_log(line[np.argsort(np.abs(line.data[:, 0]))])


@pytest.mark.parametrize("headers", [{"tracf": 0}, {"fldr": 0}])
def test_missing_numbers_are_counted(place, headers):
    check_log(place(LOG, records(**headers)))


def test_what_is_left_out_or_missing_is_said(place):
    with pytest.warns(SeisopsWarning, match="does not list 3 of the 6 records.*: 4-6"):
        check_log(place(LOG, records(6)))
    with pytest.warns(SeisopsWarning, match="the line does not have: 1-2"):
        assert place(LOG, records(1, first=3)).headers["cdp"].tolist() == [6, 5, 3]
    with pytest.warns(SeisopsWarning, match="channel 4 of record 1-3"):
        assert len(place(LOG, records(channels=3))) == 8
    with pytest.warns(SeisopsWarning, match="3 auxiliary traces"):
        line = place(columns(LOG, range(4)), records(trid=np.tile([4, 1, 1, 1], 3)))
    assert (line.data[0, 0], line.headers["gx"][0]) == (102, 0.5)
    with pytest.warns(SeisopsWarning, match="not used: 'polarty'"):
        place(LOG.replace("polarity", "polarty"))
    with pytest.raises(FileFormatError, match="lists the records 1-3, but .* are 11-13"):
        place(LOG, records(first=11))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2,0,0.5", "2,O,0.5", "line 3: the source 'O' is not a number"),
        ("4.5,-1", "4.5,0", "line 4: the receiver_step must not be 0"),
        ("1-4,-1", "1-4,2", "line 3: the polarity must be 1 or -1"),
        ("1-2 4", "1-2 2", "line 4: the channels '1-2 2' must be in order"),
        ("1-2 4", "04-Jan", "line 4: .* a spreadsheet may have taken them for a date"),
        ("\n2,0", "\n1,0", "line 3: record 1 is already on line 2"),
        ("\n2,0", "\n2.5,0", "line 3: the record '2.5'"),
        ("source", "sauce", "names the source"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not list")
def test_a_bad_row_names_its_line(place, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        place(LOG.replace(old, new))


@pytest.mark.parametrize("label", ["{}.su", "C:\\line\\{}.SU", "{}"])
def test_records_by_file_name_stay_lazy_and_survive_writing(tmp_path, label):
    (tmp_path / "raw").mkdir()
    rows = LOG.splitlines()
    for (k, record), name in zip(records().gathers("fldr"), ["a", "b", "c"], strict=True):
        seisops.write(tmp_path / "raw" / f"{name}.su", record)
        rows[k] = label.format(name) + rows[k][1:]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    with seisops.io.open_traces(tmp_path / "raw", geometry=tmp_path / "log.csv") as source:
        assert pickle.loads(pickle.dumps(source[4:6])).read().data[:, 0].tolist() == [-201, -202]
        assert source.columns("gx")["gx"][-1] == 1.5
        seisops.write(tmp_path / "out.sgy", source.read())
    check_log(seisops.read(tmp_path / "out.sgy"))


@pytest.mark.parametrize(("size", "cdp"), [(1.0, [1, 2, 2, 3]), (0.25, [1, 3, 5, 7])])
def test_bins_of_another_size(place, size, cdp):
    assert place(LOG, bin_size=size).headers["cdp"][:4].tolist() == cdp


def test_a_rule_is_a_log(place):
    streamer = place(Spread(source=100, source_step=25, first_receiver=50, receiver_step=-12.5))
    assert streamer.offsets.tolist() == 3 * [-50, -62.5, -75, -87.5]
    assert streamer.headers["cdp"].tolist() == [4, 3, 2, 1, 8, 7, 6, 5, 12, 11, 10, 9]
    rule = Spread(
        source_step=1, first_receiver=0.5, receiver_step=1, roll=0, channels="1 3", polarity=(1, -1)
    )
    blows = place(rule)
    assert blows.data[:, 0].tolist() == [101, 103, -201, -203, 301, 303]
    assert blows.offsets.tolist() == [0.5, 2.5, 0.5, 2.5, -0.5, 1.5]
    with pytest.warns(SeisopsWarning, match="jump after 3"):
        place(rule, records(4, fldr=np.repeat([1, 2, 3, 5], 4)))


def sps(points, revision, spread=24):
    """Source, receiver and relation cards for a split spread that rolls along some stations."""
    cards = {"S": [], "R": [], "X": []}
    for kind, k in [(kind, k) for kind in "SR" for k in range(len(points))]:
        where = f"{points[k].real:9.1f}{points[k].imag:10.1f}{50 + k:6.1f}"
        cards[kind].append(
            f"{kind}{7:10.2f}{100 + k:10.2f}  1G1{-k % 9:4d} 6.5  10{k % 7:2d}{0:6.1f}{where}"
            if revision
            else f"{kind}{'L-7':16}{100 + k:8d}1G1{-k % 9:4d} 6.5  10{k % 7:2d}{0:4.1f}{where}"
        )
    for k in range(len(points) - spread + 1):
        shot, first, last = 100 + k + spread // 2, 100 + k, 99 + k + spread
        cards["X"].append(
            f"X{'T1':6}{k + 1:8d}11{7:10.2f}{shot:10.2f}1{1:5d}{spread:5d}1"
            f"{7:10.2f}{first:10.2f}{last:10.2f}1"
            if revision
            else f"X{'T1':6}{k + 1:4d}11{'L-7':16}{shot:8d}1{1:4d}{spread:4d}1"
            f"{'L-7':16}{first:8d}{last:8d}1"
        )
    return {kind: "H26 A test\n" + "\n".join(rows) + "\n" for kind, rows in cards.items()}


STRAIGHT = 5e5 + 4e6j - np.arange(7) * (6 + 8j)


@pytest.mark.parametrize("revision", [0, 1])
def test_sps_fills_the_headers(place, tmp_path, revision):
    for kind, text in sps(STRAIGHT, revision, 4).items():
        (tmp_path / f"line.{kind}01").write_text(text)
    files = sorted(tmp_path.iterdir())
    for geometry in (files[0], files[2], files, tmp_path):
        assert sorted(geometry_files(geometry)) == files
        h = {key: v[4:8].tolist() for key, v in place(geometry, records(4)).headers.items()}
        assert (h["offset"], h["cdp"], h["ep"]) == ([-20, -10, 0, 10], [3, 4, 5, 6], 4 * [103])
        assert (h["gx"][0], h["gy"][0], h["cdpx"][0]) == (499994, 3999992, 499988)
        assert (h["gelev"], h["selev"][0], h["sdepth"][0]) == ([51, 52, 53, 54], 53, 6.5)
        assert [h[key][0] for key in ("sstat", "gstat", "sut")] == pytest.approx([6e-3, 8e-3, 3e-3])
    files[0].unlink()
    with pytest.raises(FileFormatError, match=r"receiver \(R\) cards were not found"):
        place(files[1])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("499994.0", "4999x4.0", "line 3: the easting in columns 47-55"),
        ("     1031   1", "     1931   1", "line 19: no source card has point 193"),
        ("101     1041", "101     1051", "line 19: it has 4 channels, but .* 5 points"),
        ("L-7                  101     104", "L-8                  101     104", "3-D"),
        ("   211L", "   111L", "line 19: these channels of record 1 are already"),
    ],
)
def test_a_bad_sps_card_names_its_line(place, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        place("".join(sps(STRAIGHT, 0, 4).values()).replace(old, new, 1), records(4))


def test_sps_in_feet(place):
    text = f"{'H20 Description of grid units':32}Feet\n" + "".join(sps(STRAIGHT, 0, 4).values())
    assert place(text, records(4)).offsets[0] == pytest.approx(-20 * 0.3048)


ALONG = np.arange(200)
BENDS = {
    "corner": np.pi / 2 * (ALONG > 100),
    "hairpin": np.pi * np.clip((ALONG - 60) / 80, 0, 1) + 2,
    "winding": 0.7 * np.sin(ALONG / 15),
}


@pytest.mark.parametrize("bend", BENDS)
def test_a_crooked_line_is_binned_along_itself(place, bend):
    points = 3e5 + 2e6j + np.cumsum(20 * np.exp(1j * BENDS[bend]))
    h = place("".join(sps(points, 1).values()), records(177, 24)).headers
    first = np.unique(h["cdp"], return_index=True)[1]
    centres, middles = (
        h["cdpx"] + 1j * h["cdpy"],
        (h["sx"] + h["gx"] + 1j * (h["sy"] + h["gy"])) / 2,
    )
    assert np.abs(np.diff(centres[first])) == pytest.approx(10, rel=0.01)
    assert first.size == pytest.approx(2 * 176 + 24, rel=0.03)
    assert (np.diff(h["cdp"][h["offset"] == 0]) > 0).all()
    # Each midpoint is in the bin whose centre is nearest.
    nearest = np.abs(middles[:, None] - centres[first]).min(axis=1)
    assert (np.abs(middles - centres) - nearest).max() < 0.5
    assert 5 <= np.bincount(h["cdp"])[30:-30].min() <= np.bincount(h["cdp"]).max() <= 24
    assert (np.sign(h["offset"]) == np.sign(h["tracf"] - 13)).all()
    sources, receivers = Survey(h).stations
    assert np.array_equal(sources.number, h["fldr"] - 1)
    assert np.array_equal(receivers.number, h["fldr"] + h["tracf"] - 2)


PIECES = st.sampled_from([*'0159,;.-e"#\n\t SRX', "1e99", "99999999", "\0", "1-", "H201", "ft"])


@settings(max_examples=300)
@given(
    st.sampled_from([LOG, *("".join(sps(STRAIGHT[:6], k, 4).values()) for k in (0, 1))]),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 3), PIECES), min_size=1, max_size=4),
)
def test_fuzzed_surveys_read_or_fail_clearly(place, text, edits):
    for share, width, piece in edits:
        at = int(share * len(text))
        text = text[:at] + piece + text[at + width :]
    with warnings.catch_warnings(), contextlib.suppress(FileFormatError):
        warnings.simplefilter("ignore", SeisopsWarning)
        h = place(text).headers
        apart = np.hypot(h["gx"] - h["sx"], h["gy"] - h["sy"])
        assert np.abs(h["offset"]) == pytest.approx(apart, abs=1e-4)
        assert h["cdp"].min() >= 1


def test_the_servilleta_line(field):
    folder = field / "servilleta"
    with seisops.io.open_traces(folder / "seg2", geometry=folder / "log.csv") as source:
        counts = [np.unique(source.index[key]).size for key in ("cdp", "ep", "fldr")]
        assert (len(source), counts) == (7200, [119, 60, 120])
        assert np.abs(source.index["offset"]).min() == 0.5


def test_a_real_crooked_survey(field, place):
    line = place(field / "sps" / "Line_001.XPS", records(251, 282, first=231))
    assert line.offsets[[0, 281]] == pytest.approx([-3518.5, 3516.3], abs=0.05)
    assert set(np.bincount(line.headers["cdp"])[300:-300]) == {70, 71}
    assert [side.position.size for side in Survey(line.headers).stations] == [251, 782]


def test_auxiliary_traces_do_not_lengthen_the_spread():
    shot, channel = np.divmod(np.arange(60), 6)
    headers = {"fldr": shot, "cdp": (50 + 2 * shot + channel) * (channel > 0)}
    headers["trid"] = np.where(channel > 0, 1, 4)
    recorded = {key: column[channel > 0] for key, column in headers.items()}
    assert Survey(headers).spread_length == Survey(recorded).spread_length < 6
