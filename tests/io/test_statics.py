"""Tables of statics and gains."""

from pathlib import Path

import numpy as np
import pytest

from seisops import FileFormatError, io
from seisops.statics import StationValues

STORED = Path(__file__).parents[1] / "stored"


def test_the_stored_tables_open_and_are_what_is_written(tmp_path):
    statics, gains = (
        io.read_statics(STORED / "statics-v1.csv"),
        io.read_gains(STORED / "gains-v1.csv"),
    )
    np.testing.assert_allclose(statics.sources.values, [-0.00425, 0.002])
    assert statics.receivers.x.tolist() == [1000, 1025]
    assert gains.receivers.values.tolist() == [6.021]
    io.write_statics(tmp_path / "statics-v1.csv", statics)
    io.write_gains(tmp_path / "gains-v1.csv", gains)
    for name in ("statics-v1.csv", "gains-v1.csv"):
        assert (tmp_path / name).read_text() == (STORED / name).read_text()


def test_a_spreadsheets_table_is_read(tmp_path):
    text = "Static (s);X (ft);Type\r\n-0,004;1000;S\r\n0,002;500;Receiver\r\n"
    (tmp_path / "s.csv").write_text(text, encoding="utf-16")
    table = io.read_statics(tmp_path / "s.csv")
    assert table.sources.y is None
    np.testing.assert_allclose([table.sources.x, table.sources.values], [[304.8], [-0.004]])
    np.testing.assert_allclose(table.receivers.values, [0.002])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("hole,5,1", "line 3: the kind must be source or receiver"),
        ("source,0,2", "line 3: this source is already on line 2"),
        ("source,5,late", "line 3: the static 'late' is not a number"),
        ("source,5,9000", "line 3: a static of 9 s"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    (tmp_path / "s.csv").write_text(f"kind,x,static\nsource,0,1\n{row}\nreceiver,0,1\n")
    with pytest.raises(FileFormatError, match=message):
        io.read_statics(tmp_path / "s.csv")


def test_gains_and_statics_are_not_taken_for_each_other():
    with pytest.raises(FileFormatError, match="static"):
        io.read_statics(STORED / "gains-v1.csv")
    with pytest.raises(FileFormatError, match="gain"):
        io.read_gains(STORED / "statics-v1.csv")


def test_stations_are_found_by_place():
    x, y = [0, 25, 50, 75], [900] * 4
    assert StationValues([51, 0], [1, 2]).rows_for(x, y).tolist() == [1, -1, 0, -1]
    assert StationValues([51, 0], [1, 2], [900, 0]).rows_for(x, y).tolist() == [-1, -1, 0, -1]
    assert StationValues([], []).rows_for(x, y).tolist() == [-1] * 4
