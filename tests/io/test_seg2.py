import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning
from tests.raw import seg2

DATA = (1.0 + np.arange(4 * 24).reshape(4, 24)) * (-1) ** np.arange(24)


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "1.dat").write_bytes(content)
        return seisops.read(tmp_path / "1.dat", **options)

    return write_and_read


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_every_sample_format_in_either_byte_order(read, tmp_path, code, order):
    data = DATA * (1 if code == 1 else 2**12)
    traces = read(seg2(data, order, code))
    assert traces.data.dtype == np.float32
    assert np.array_equal(traces.data, data)
    assert np.array_equal([trace.data for trace in obspy.read(tmp_path / "1.dat")], data)


@pytest.mark.filterwarnings("ignore::UserWarning:obspy")
@pytest.mark.parametrize("name", ["refraction_shot.dat", "servilleta/seg2/71.DAT"])
def test_field_records_agree_with_obspy(field, name):
    path = str(Path(field, name))
    theirs = [t.data * t.stats.calib / int(t.stats.seg2.STACK) for t in obspy.read(path)]
    assert np.allclose(seisops.read(path).data, theirs, rtol=1e-6, atol=0)


def test_reading_needs_no_obspy(tmp_path):
    (tmp_path / "1.dat").write_bytes(seg2(DATA))
    code = (
        "import sys, seisops; seisops.read(sys.argv[1]);"
        "sys.exit(bool({'obspy', 'numba', 'pylops', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path]).returncode == 0


def test_units_delay_and_a_two_byte_terminator(read):
    traces = read(
        seg2(DATA, file={"UNITS": "FEET"}, terminator=b"\r\n", DELAY=-0.01, SOURCE_LOCATION=-2.5)
    )
    assert np.allclose(traces.offsets, 0.3048 * np.array([4.5, 6.5, 8.5, 10.5]))
    assert (traces.dt, traces.t[0], traces.origin.units) == (0.00025, -0.01, "ft")
    assert traces.headers["tracf"].tolist() == [1, 2, 3, 4]


def test_keywords_mean_what_the_standard_says(read):
    traces = read(
        seg2(
            np.ones((6, 8)),
            TRACE_TYPE=["SEISMIC_DATA", "DEAD", "UPHOLE", "TEST_DATA", None, "RADAR_DATA"],
            DESCALING_FACTOR=[2, 2, 2, 2, 0, None],
            POLARITY=[-1, 1, 1, 1, 1, None],
            STACK=[4, 1, 1, 1, 0, None],
            CDP_NUMBER=77,
            SHOT_SEQUENCE_NUMBER=12,
            DATUM=100,
            SOURCE_LOCATION="0 0 1",
            RECEIVER_LOCATION=[f"{i + 1} 0 {-i}" for i in range(6)],
            STATIC_CORRECTIONS="0.001 0.002 0.003",
        )
    )
    assert traces.data[:, 0].tolist() == [-0.5, 2, 2, 2, 1, 1]
    assert traces.live.tolist() == [True, False, False, False, True, True]
    assert traces.auxiliary.tolist() == [False, False, True, True, False, False]
    first = {key: values[0] for key, values in traces.headers.items()}
    expected = {"cdp": 77, "fldr": 12, "nvs": 4, "selev": 101, "gstat": 0.002, "tstat": 0.003}
    assert expected.items() <= first.items()
    assert traces.headers["gelev"].tolist() == [100, 99, 98, 97, 96, 95]


@pytest.mark.parametrize("date", ["01/25/2020", "2020-01-25", "25 janv. 20", "", "32/13/0"])
def test_a_date_never_stops_a_file(read, date):
    traces = read(seg2(DATA, file={"ACQUISITION_DATE": date, "ACQUISITION_TIME": "25:61"}))
    assert np.array_equal(traces.data, DATA)
    assert f"ACQUISITION_DATE {date}".strip() in traces.origin.text


@pytest.mark.parametrize("east", [0, 1e-3, -1e-3])
def test_a_split_spread_along_y(read, east):
    places = [f"{east * i} {5 * i}" for i in range(4)]
    traces = read(seg2(DATA, SOURCE_LOCATION="0 12", RECEIVER_LOCATION=places))
    assert np.allclose(traces.offsets, [-12, -7, -2, 3], atol=1e-4)


def test_the_summit_x_one_counts_its_delay_backwards(read):
    with pytest.warns(SeisopsWarning, match="Summit X One.*-0.2 s"):
        assert read(seg2(DATA, file={"INSTRUMENT": "SUMMIT X One"}, DELAY=0.2)).t[0] == -0.2
    assert read(seg2(DATA, file={"INSTRUMENT": "SUMMIT X One"}, DELAY=0.2), t0=0.2).t[0] == 0.2
    assert read(seg2(DATA, file={"INSTRUMENT": "Geode"}, DELAY=0.2)).t[0] == 0.2


def test_numbers_with_decimal_commas(read):
    traces = read(seg2(DATA, SAMPLE_INTERVAL="0,000125", SOURCE_LOCATION="-1,5 0,0"))
    assert (traces.dt, traces.offsets[0]) == (0.000125, 3.5)


def test_sensors_on_several_axes_are_components(read):
    content = seg2(DATA, RECEIVER=2 * ["VERTICAL_GEOPHONE 1", "SH_HORIZONTAL_GEOPHONE 1"])
    with pytest.warns(SeisopsWarning, match="2 components"):
        read(content)
    assert np.array_equal(read(content, component="crossline").data, DATA[1::2])


def test_offsets_are_not_invented_in_silence(read):
    with pytest.warns(SeisopsWarning, match="no trace has a SOURCE_LOCATION"):
        read(seg2(DATA, SOURCE_LOCATION=None))
    section = read(seg2(DATA, file={"TRACE_SORT": "CDP_STACK"}, SOURCE_LOCATION=None))
    assert not section.offsets.any()
    assert section.headers["sx"].tolist() == [2, 4, 6, 8]


@pytest.mark.parametrize(
    ("keywords", "message", "cure"),
    [
        ({"SAMPLE_INTERVAL": [0.001, 0.001, 0.002, 0.001]}, "trace 3 has 0.002", {"dt": 0.001}),
        ({"SAMPLE_INTERVAL": None}, "no trace has a SAMPLE_INTERVAL.*--dt", {"dt": 0.001}),
        ({"DELAY": [0, "soon", 0, 0]}, "'soon' in trace 2.*--t0", {"t0": 0}),
    ],
)
def test_a_doubtful_time_axis_names_the_override(read, keywords, message, cure):
    with pytest.raises(FileFormatError, match=message):
        read(seg2(DATA, **keywords))
    assert np.array_equal(read(seg2(DATA, **keywords), **cure).data, DATA)


def test_a_cut_off_record_names_the_trace_and_can_be_salvaged(read):
    with pytest.raises(FileFormatError, match="cut off in trace 4 of 4.*salvage"):
        read(seg2(DATA)[:-9])
    with pytest.warns(SeisopsWarning, match="keeping the first 3"):
        assert np.array_equal(read(seg2(DATA)[:-9], salvage=True).data, DATA[:3])
    with pytest.raises(FileFormatError, match="not a readable SEG-2"):
        read(seg2(DATA)[:40])
