"""Elevations, coordinates and uneven positions from a table of stations."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces, flow
from seisops.io import Spread, with_geometry

STORED = Path(__file__).parents[1] / "stored"
TABLE = (STORED / "stations-v1.csv").read_text()
RAW = Traces(np.ones((8, 3), "f4"), [0, 0.004, 0.008], {"fldr": np.repeat([1, 2], 4)})
RULE = Spread(source_step=25, first_receiver=5, receiver_step=5, roll=0)


def columns(order, heading=True):
    rows = TABLE.splitlines()[not heading :]
    return "\n".join(",".join(row.split(",")[k] for k in order) for row in rows)


def placed(folder, text, geometry=RULE, traces=RAW):
    (folder / "stations.csv").write_text(text)
    return with_geometry(traces, geometry, stations=folder / "stations.csv").read()


@pytest.mark.parametrize("text", [TABLE, columns([0, 3, 4, 2]), columns([0, 1, 2])])
def test_a_log_in_station_numbers_gets_uneven_positions(tmp_path, text):
    line = placed(tmp_path, text, STORED / "log-v2.csv")
    assert line.offsets == pytest.approx([5, 15, 20, 30, -25, -20, -10, -5])
    assert line.headers["gelev"].tolist() == [51, 53, 52, 50, 50, 51, 53, 52]
    assert line.headers["selev"][[0, 4]].tolist() == [50, 51]
    assert line.data[[0, 4]].tolist() == [[1, 1, 1, 0], [0, 1, 1, 1]]


@pytest.mark.parametrize(
    "text", [TABLE, columns([1, 2, 3, 4], False), columns([1, 3, 4, 2], False)]
)
def test_positions_are_looked_up(tmp_path, text):
    by_headers = RAW.replace(sx=np.repeat([0, 25], 4), gx=np.tile([5, 10, 15, 20], 2))
    for line in (placed(tmp_path, text), placed(tmp_path, text, None, by_headers)):
        h = {key: values[:4].tolist() for key, values in line.headers.items()}
        assert (h["gx"], h["gy"]) == ([1003, 1006, 1009, 1012], [2004, 2008, 2012, 2016])
        assert (h["gelev"], h["cdp"]) == ([51, 52, 53, 52], [1, 2, 3, 4])
        assert line.offsets == pytest.approx([5, 10, 15, 20, -20, -15, -10, -5])


@pytest.mark.parametrize("heading", ["", "x,z\n", "Distance (m),Elevation (masl)\n"])
def test_a_profile_of_the_ground(tmp_path, heading):
    h = placed(tmp_path, heading + columns([1, 2], False)).headers
    assert (h["gx"][:4].tolist(), h["gelev"][:4].tolist()) == ([5, 10, 15, 20], [51, 52, 53, 52])


def test_what_the_table_lacks_is_said(tmp_path):
    with pytest.warns(SeisopsWarning, match="line 4: the elevation is blank"):
        assert placed(tmp_path, TABLE.replace(",53,", ",,")).headers["gelev"][2] == 51.667
    with pytest.warns(SeisopsWarning, match="straight and level"):
        h = placed(
            tmp_path, TABLE, Spread(source_step=50, first_receiver=5, receiver_step=5, roll=0)
        ).headers
    assert (h["sx"][-1], h["sy"][-1], h["selev"][-1]) == (1030, 2040, 50)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1009,2012", "0,0", "line 4: these coordinates are far"),
        ("103,15", "103,5", "line 4: this station is listed twice"),
        ("105,30", "105,30000", "line 6: this station is far"),
        ("position (m)", "position (ft)", "not those between its positions"),
        ("elevation (m)", "elevation change (m)", "'change' in the heading"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, old, new, message):
    with pytest.raises(FileFormatError, match=message):
        placed(tmp_path, TABLE.replace(old, new))


def test_a_table_of_another_line_is_refused(tmp_path):
    with pytest.raises(FileFormatError, match="runs from 101 m to 105 m, but the line from 0 m"):
        placed(tmp_path, columns([0, 2], False))


def test_reading_and_the_step_take_the_table(tmp_path):
    seisops.write(tmp_path / "raw.sgy", RAW)
    log, table = (
        shutil.copy(STORED / name, tmp_path) for name in ("log-v2.csv", "stations-v1.csv")
    )
    read = seisops.read(tmp_path / "raw.sgy", geometry=log, stations=table)
    stepped = flow.Flow([flow.Geometry(log, stations=table)]).apply(RAW)
    assert read.headers["gelev"][1] == stepped.headers["gelev"][1] == 53


@pytest.mark.filterwarnings("ignore:.*(cdp headers are all zero|straight and level)")
@pytest.mark.parametrize("name", ["coordinates", "topography"])
def test_a_real_line(field, name):
    folder = field / "refraction" / "refrapy2"
    line = seisops.read(folder / "*.dat", stations=folder / f"field_example_02_{name}.txt")
    assert line.headers["gelev"][:2] == pytest.approx([606.457, 605.464])
    assert line.offsets[[0, 23]] == pytest.approx([2.5, 117.5], rel=0.025)
    assert line.headers["gy"][0] == pytest.approx(7632624.454 * (name == "coordinates"))


def test_a_bin_size_serves_with_positions_from_the_headers(tmp_path):
    line = RAW.replace(sx=np.repeat([0, 25], 4), gx=np.tile([5, 10, 15, 20], 2))
    (tmp_path / "z.csv").write_text(TABLE)
    wide = with_geometry(line, stations=tmp_path / "z.csv", bin_size=10).read()
    assert wide.headers["cdp"].tolist() == [1, 1, 2, 2, 2, 3, 3, 3]


def test_units_reach_a_log_and_a_table_that_name_none(tmp_path):
    seisops.write(tmp_path / "raw.su", RAW)
    (tmp_path / "log.csv").write_text("1,0,10,10\n2,50,10,10")
    (tmp_path / "z.csv").write_text("0,100\n50,150")
    files = {"geometry": tmp_path / "log.csv", "stations": tmp_path / "z.csv"}
    line = seisops.read(tmp_path / "raw.su", units="ft", **files)[:4]
    assert line.offsets / 0.3048 == pytest.approx([10, 20, 30, 40])
    assert line.headers["gelev"] / 0.3048 == pytest.approx([110, 120, 130, 140])
