"""One wild coordinate, height or step is named, wherever it comes from."""

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces, flow
from seisops._survey import Survey
from seisops.io import Spread, require_plain_line, with_geometry
from seisops.io._source import Loaded
from tests.raw import segy

SHOT, CHANNEL = np.divmod(np.arange(12 * 24), 24)
SX, GX = 20.0 * SHOT + 115, 20.0 * SHOT + 10 * CHANNEL
CDP = 2 * 2 * SHOT + CHANNEL + 1
T = 0.004 * np.arange(8)
RAW = Traces(np.ones((SHOT.size, 8), "f4"), T, {"fldr": SHOT + 1, "tracf": CHANNEL + 1})
USUAL = "record,source,first_receiver,receiver_step"


def log(folder, heading=USUAL, row=lambda k: (k + 1, 20 * k + 115, 20 * k, 10), separator=","):
    rows = [separator.join(map(str, row(k))) for k in range(12)]
    (folder / "log.csv").write_text("\n".join([heading, *rows]))
    return folder / "log.csv"


def sps(folder, header="", unit=1.0, moved=(), heights=(), name=str, indent="", channels=(24, 1)):
    def card(kind, x):
        east, north = dict(moved).get((kind, x), (5e5 + x / unit, 4e6))
        height = dict(heights).get((kind, x), f"{300 + x / 100:.1f}")
        point = name(f"{101 + x / 10:g}")
        return f"{kind}{1:10.2f}{point:>10}  1G1{'':20}{east:9.1f}{north:10.1f}{height:>6}"

    cards = [card("S", 20 * k + 115) for k in range(12)] + [card("R", 10 * k) for k in range(46)]
    for k in range(12):
        shot, first, last = (name(f"{n + 2 * k:g}") for n in (112.5, 101, 124))
        cards.append(
            f"X{1:6}{k + 1:8}11{1:10.2f}{shot:>10}1{1:5}{channels[0]:5}{channels[1]}{1:10.2f}"
            f"{first:>10}{last:>10}1"
        )
    (folder / "line.sps").write_text(header + "".join(f"{indent}{card}\n" for card in cards))
    return folder / "line.sps"


def placed(geometry, traces=RAW, **options):
    return with_geometry(traces, geometry, **options).read()


def check_clean(line):
    assert line.offsets == pytest.approx(GX - SX, abs=0.1)  # SPS has one decimal
    assert np.array_equal(line.headers["cdp"], CDP)


def reread(folder, headers, traces=RAW, **options):
    seisops.write(folder / "line.sgy", traces.replace(**headers))
    return seisops.read(folder / "line.sgy", **options)


@pytest.mark.parametrize(
    ("moved", "message"),
    [
        ({("R", 300): (0, 0)}, "line 43: receiver 131 is at 0, 0"),
        ({("R", x): (0, 0) for x in (0, 10, 20, 30)}, "receiver 101 is at 0, 0"),
        ({("R", 300): (500300, 4000400)}, "receiver 131 .* far from the receivers beside it"),
        ({("R", 450): (501450, 4e6)}, "receiver 146"),
        ({("S", 275): (500275, 5e6)}, "line 9: source 128.5 is at .* y = 5000000 m"),
        ({("S", 275): (504275, 4e6)}, "source 128.5 .* from its nearest receiver"),
    ],
)
def test_a_wild_sps_point_is_named(tmp_path, moved, message):
    with pytest.raises(FileFormatError, match=message):
        placed(sps(tmp_path, moved=moved))


@pytest.mark.parametrize("height", ["", "0.0", "3030.0"])
def test_a_blank_or_wild_height_takes_its_neighbours(tmp_path, height):
    with pytest.warns(SeisopsWarning, match="receiver 131 .* neighbours' height, 303 m"):
        line = placed(sps(tmp_path, heights={("R", 300): height}))
    assert line.headers["gelev"] == pytest.approx(300 + GX / 100)


def test_a_stretch_without_heights(tmp_path):
    with pytest.warns(SeisopsWarning, match=r"receiver 121 is 0, .*likewise 122-126"):
        line = placed(sps(tmp_path, heights={("R", x): "0.0" for x in range(200, 260, 10)}))
    assert line.headers["gelev"] == pytest.approx(300 + GX / 100)


def test_a_cliff_is_real(tmp_path):
    cliff = {("R", x): "380.0" for x in range(300, 460, 10)}
    assert placed(sps(tmp_path, heights=cliff)).headers["gelev"].max() == 380


@pytest.mark.parametrize(
    "options",
    [
        {"header": "H200Description of grid units   American Feet;\n", "unit": 0.3048},
        {"header": "H201Factor to meter             0.30480061; 1927 feet\n", "unit": 0.3048},
        {"header": "H20 Description of grid units   Yards\n", "unit": 0.9144},
        {"header": "H20 Description of grid units   Metres; not feet\n"},
        {"indent": "  "},
        {"name": lambda point: point + "A"},
    ],
)
def test_sps_as_crews_write_it(tmp_path, options):
    check_clean(placed(sps(tmp_path, **options)))


def test_the_unit_of_a_survey_may_be_given_and_must_be_known(tmp_path):
    check_clean(reread(tmp_path, {}, geometry=sps(tmp_path, unit=0.3048), units="ft"))
    feet = reread(tmp_path, {}, units="ft")
    check_clean(flow.Flow([flow.Geometry(tmp_path / "line.sps")]).apply(feet))
    with pytest.raises(FileFormatError, match="'Chains' is not understood"):
        placed(sps(tmp_path, "H20 Description of grid units   Chains\n"))


def test_every_component_of_a_receiver_is_placed(tmp_path):
    three = RAW[np.repeat(np.arange(SHOT.size), 3)]
    three = three.replace(tracf=np.tile(np.arange(72), 12) + 1, trid=np.resize([12, 13, 14], 864))
    survey = sps(tmp_path, channels=(72, 3))
    line = placed(survey, three)
    for k in range(3):
        check_clean(line[k::3])
    check_clean(placed(survey, three[1::3]))
    with pytest.warns(SeisopsWarning, match="does not tell their components apart"):
        placed(survey, three.replace(trid=1))


def test_unflagged_auxiliary_channels_are_left_out(tmp_path):
    shot, slot = np.divmod(np.arange(12 * 26), 26)
    channel = np.where(slot < 2, slot - 2, slot - 1)
    both = Traces(np.outer(channel, np.ones(8)), T, {"fldr": shot + 1, "tracf": channel})
    for survey in (sps(tmp_path), log(tmp_path)):
        with pytest.warns(SeisopsWarning, match=r"24 auxiliary traces \(channel -2, -1\)"):
            line = placed(survey, both)
        check_clean(line)
        assert np.array_equal(line.data[:, 0], CHANNEL + 1)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("FFID,Shot,First receiver station,Group interval (m)", (112.5, 2, 101, 2, 10)),
        ("FFID,Shot point,First geophone,Geophone spacing", (112.5, 2, 101, 2, 10)),
        ("File,Shot position (m),First geophone offset (m),Group step (m)", (115, 20, -115, 0, 10)),
        ("record,source (m),first_receiver (m),receiver_step (cm)", (115, 20, 0, 20, 1000)),
        ("record,shot point position,first receiver position,group step", (115, 20, 0, 20, 10)),
        ("record,source,first geophone from start of line,group step", (115, 20, 0, 20, 10)),
        (f"Easting,500000,Northing,4000000\n# SEG-P1 was lost\n{USUAL}", (115, 20, 0, 20, 10)),
        ("record,SourceKm,FirstReceiverKm,receiver_step (m)", (0.115, 0.02, 0, 0.02, 10)),
    ],
)
def test_the_words_of_a_log_are_understood(tmp_path, heading, row):
    a, b, c, d, step = row
    check_clean(placed(log(tmp_path, heading, lambda k: (k + 1, a + b * k, c + d * k, step))))


def test_positions_are_preferred_to_station_numbers_beside_them(tmp_path):
    heading = USUAL + ",shot point,near offset"
    with pytest.warns(SeisopsWarning, match="not used: 'shot point', 'near offset'"):
        check_clean(
            placed(log(tmp_path, heading, lambda k: (k + 1, 20 * k + 115, 20 * k, 10, k, 5)))
        )


def test_a_log_with_tabs_and_a_gap_in_its_channels(tmp_path):
    heading = USUAL.replace(",", "\t") + "\tchannels"
    path = log(tmp_path, heading, lambda k: (k + 1, 20 * k + 115, 20 * k, 10, "1-22 24"), "\t")
    assert np.array_equal(placed(path).offsets, (GX - SX)[CHANNEL != 22])


@pytest.mark.parametrize(
    ("heading", "row", "message"),
    [
        (USUAL, lambda k: (k + 1, 20 * k + 10**6 * (k == 8), 20 * k, 10), "source of record 9"),
        (USUAL, lambda k: (k + 1, 20 * k, 20 * k + 10**5 * (k == 8), 10), "line 10: .* record 9"),
        (USUAL, lambda k: (k + 1, 20 * k, 20 * k, 100 if k == 3 else 10), "record 4 has a rec"),
        (USUAL, lambda k: (k + 1, 5e5 + 20 * k, 20 * k, 10), "from one origin"),
        (USUAL + " (furlongs)", None, "'furlongs' in the heading"),
        (USUAL + " (in)", None, "'inches' in the heading"),
        (USUAL + " (cm)", None, "the source names no unit"),
        ("record,source (m),first station,group step", None, "one is a station number"),
        ("record,source,first channel no,group step", None, "numbers a channel"),
        ("record,SP,first station,group step (stations)", None, "station interval"),
        ("record,source,near offset,group step", lambda k: (k + 1, k, 99, -10), "opposite signs"),
        ("record,shot point,first receiver,group step", None, "station number or a distance"),
        ("shot,x,y,z", None, "table of shot coordinates"),
        ("", lambda k: (k + 1, 5e5 + 20 * k, 4e6, 300), "table of shot coordinates"),
        ("", lambda k: (k + 1, 20 * k, 0, 300 + k % 4), "table of shot coordinates"),
    ],
)
def test_a_log_that_would_be_misread_is_refused(tmp_path, heading, row, message):
    with pytest.raises(FileFormatError, match=message):
        placed(log(tmp_path, heading, *[row] * bool(row)))


def test_a_rule_is_checked_too():
    with pytest.raises(FileFormatError, match="rule .* from one origin"):
        placed(Spread(source=5e5, source_step=20, first_receiver=0, receiver_step=10))
    with pytest.warns(SeisopsWarning, match="shots 20000 m apart"):
        placed(Spread(source_step=20000, first_receiver=0, receiver_step=10))


@pytest.mark.parametrize(
    ("card", "name"),
    [
        (
            "SLINE1          11   1001553012.34N0021530.12E 516331.26150876.5  95.0123101010",
            "P1/90",
        ),
        (" LINE1               1001 55301234N002153012E  516331 6150876   95", "SEG-P1"),
    ],
)
def test_navigation_is_named(tmp_path, card, name):
    (tmp_path / "line.nav").write_text(3 * f"{card}\n")
    with pytest.raises(FileFormatError, match=f"{name} navigation.* Convert it to SPS"):
        placed(tmp_path / "line.nav")


def test_segd_is_named(tmp_path):
    (tmp_path / "1.segd").write_bytes(bytes.fromhex("00018058000000000000211123101500") * 400)
    for path in (tmp_path / "1.segd", tmp_path):
        with pytest.raises(FileFormatError, match="this is SEG-D.*segdread"):
            seisops.read(path)


def test_file_names_serve_in_memory(tmp_path):
    (tmp_path / "raw").mkdir()
    for number, record in RAW.gathers("fldr"):
        seisops.write(tmp_path / "raw" / f"{'lkjihgfedcba'[number - 1]}.su", record)
    path = log(tmp_path, row=lambda k: (f"{'lkjihgfedcba'[k]}.su", 20 * k + 115, 20 * k, 10))
    line = flow.Flow([flow.Geometry(path)]).apply(seisops.read(tmp_path / "raw"))
    check_clean(line[np.argsort(line.headers["fldr"], kind="stable")])


GOOD = {"sx": 5e5 + SX, "sy": 4e6, "gx": 5e5 + GX, "gy": 4e6, "offset": GX - SX, "cdp": CDP}
LOST = {**GOOD, "gx": (5e5 + GX) * (GX != 300), "gy": 4e6 * (GX != 300)}


def test_a_wild_coordinate_in_the_headers_sets_no_scale(tmp_path):
    with pytest.warns(SeisopsWarning, match="receiver of record 5, channel 23 .* x = 0, y = 0"):
        survey = Survey(reread(tmp_path, LOST))
    assert survey.positions().bin_size == pytest.approx(5)
    assert survey.positions().receiver == pytest.approx(5e5 + GX)
    assert survey.stations[1].position.size == 46
    for lacking in ("cdp", "offset"):
        with pytest.raises(FileFormatError, match="record 5, channel 23"):
            reread(tmp_path, {**LOST, lacking: 0})


def test_a_coordinate_that_its_offset_contradicts_sets_no_scale(tmp_path):
    with pytest.warns(SeisopsWarning, match="source of record 3, channel 1 .* y = 4000900"):
        survey = Survey(reread(tmp_path, {**GOOD, "sy": 4e6 + 900 * (SHOT == 2)}))
    assert survey.positions().source == pytest.approx(5e5 + SX)


def test_a_wild_offset_or_height_in_the_headers_is_named(tmp_path):
    far = RAW.replace(cdp=CDP, offset=np.where(np.arange(288) == 30, 4e6, GX - SX))
    with pytest.raises(ValueError, match="record 2, channel 7 has an offset of 4000000 m"):
        require_plain_line(Loaded(far))
    with pytest.warns(SeisopsWarning, match="record 5, channel 23 .* elevation of 0 m"):
        line = reread(tmp_path, {**GOOD, "gelev": (300 + GX / 10) * (GX != 300)})
    assert line.headers["gelev"] == pytest.approx(300 + GX / 10)


@pytest.mark.parametrize("cdp", [CHANNEL + 1, CDP % 7 + 1])
def test_cmps_that_contradict_the_coordinates(tmp_path, cdp):
    with pytest.warns(SeisopsWarning, match="contradict the coordinates.*--bin-size"):
        reread(tmp_path, {**GOOD, "cdp": cdp})
    check_clean(reread(tmp_path, {**GOOD, "cdp": cdp}, bin_size=5))


def test_a_horseshoe_is_binned_along_its_bend(tmp_path):
    s, g = (5e5 + 5e5j + 110 * np.exp(1j * x / 110) for x in (SX, GX))
    with pytest.warns(SeisopsWarning, match="are all zero"):
        line = reread(tmp_path, {"sx": s.real, "sy": s.imag, "gx": g.real, "gy": g.imag})
    middle = (SX + GX) / 2
    assert max(np.ptp(middle[line.headers["cdp"] == n]) for n in set(line.headers["cdp"])) <= 10
    assert abs(np.sum(np.sign(line.offsets) * np.sign(GX - SX))) == SHOT.size


N = np.arange(40)
SECONDS = 36000 + 5 * N / 17.716


@pytest.mark.parametrize(
    ("headers", "lost"),
    [
        ({"cdpx": (5e5 + 5 * N) * (N != 9), "cdpy": 4e6 * (N != 9)}, 10),
        ({"cdpx": (500 + 5 * N) * (N != 0)}, 1),
        ({"sx": (500 + 5 * N) * (N < 35)}, 36),
        ({"cdpx": 500 + 5 * N + 900 * (N == 20)}, 21),
        ({"sx": SECONDS, "sy": 55 * 3600, "counit": 2}, None),
        ({"cdpx": SECONDS, "cdpy": 55 * 3600, "counit": 2}, None),
        ({"cdpx": SECONDS * (N != 9) / 3600, "cdpy": 55 * (N != 9), "counit": 3}, 10),
    ],
)
def test_the_spacing_of_a_stack(headers, lost, recwarn):
    places = Survey({"cdp": N + 1, **headers}).image_places(True, None)
    assert np.diff(places.x) == pytest.approx(5, rel=1e-3)
    assert places.spacing == pytest.approx(5, rel=1e-3)
    assert [f"CMP {lost} " in str(w.message) for w in recwarn] == [True] * bool(lost)


@pytest.mark.parametrize(("interval", "step"), [(10, 10), (5000, 5)])
def test_the_depth_interval_of_revision_2(tmp_path, interval, step):
    binary = [(3217, "H", interval), (3501, "H", 0x0200)]
    (tmp_path / "z.sgy").write_bytes(segy(np.ones((3, 5)), dt=interval, binary=binary, trid=25))
    with pytest.warns(SeisopsWarning, match="in depth"):
        assert seisops.read(tmp_path / "z.sgy").dt == pytest.approx(step)


def test_a_delay_moves_its_record(tmp_path):
    def pulse(t):
        return np.exp(-(((t - 0.2) / 0.012) ** 2))

    t, delays = 0.002 * np.arange(200), np.resize([0, 0.04, -0.0653], 12)
    late = Traces(pulse(t + delays[SHOT, None]), t, RAW.headers)
    path = log(tmp_path, USUAL + ",delay (ms)", lambda k: (k + 1, k, 0, 10, 1e3 * delays[k] or ""))
    line = with_geometry(late, path)
    assert line.t[[0, -1]] == pytest.approx([0, 0.438])
    assert np.abs(line[20:80].read().data - pulse(line.t)).max() < 1e-3
    with pytest.raises(FileFormatError, match="could be s or ms"):
        placed(log(tmp_path, USUAL + ",delay", lambda k: (k + 1, k, 0, 10, 40)))


def test_a_delay_that_repeats_the_headers_is_noticed(tmp_path):
    late = Traces(RAW.data, T + 0.008, RAW.headers)
    with pytest.warns(SeisopsWarning, match="added to the same delay"):
        placed(log(tmp_path, USUAL + ",delay (ms)", lambda k: (k + 1, k, 0, 10, 8)), late)
    assert placed(log(tmp_path, USUAL + ",delay", lambda k: (k + 1, k, 0, 10, "none"))).t[0] == 0


@pytest.mark.parametrize(
    "real",
    [
        {"sx": np.where(SHOT, SX, -200), "selev": np.where(SHOT, 100, 180)},  # a far shot uphill
        {"sy": 90 * (SHOT == 5), "selev": 100 + 40 * (SHOT == 5)},  # one moved aside
        {"gelev": np.where(CHANNEL == 9, -25, -8)},  # a streamer that dives
    ],
)
def test_real_heights_are_left_alone(tmp_path, real):
    h = {"sx": SX, "sy": 0, "gx": GX} | real
    h["offset"] = np.rint(np.hypot(GX - h["sx"], h["sy"]))
    line = reread(tmp_path, h | {"cdp": np.rint((h["sx"] + GX) / 10).astype(int) + 99})
    assert all(np.array_equal(line.headers[key], values) for key, values in real.items())


@pytest.mark.parametrize(("interval", "step"), [(10, 10), (50, 0.05)])
def test_the_depth_interval_before_revision_2(tmp_path, interval, step):
    binary = [(3217, "H", interval)]
    (tmp_path / "z.sgy").write_bytes(segy(np.ones((3, 5)), dt=interval, binary=binary, trid=25))
    with pytest.warns(SeisopsWarning, match="depth"):
        assert seisops.read(tmp_path / "z.sgy", dt=0.01).dt == 0.01
        assert seisops.read(tmp_path / "z.sgy").dt == pytest.approx(step)


def test_stations_may_be_closer_than_receivers(tmp_path):
    heading = "record,source station,first station,group step (m),station interval (m)"
    check_clean(placed(log(tmp_path, heading, lambda k: (k + 1, 23 + 4 * k, 4 * k, 10, 5))))
