"""Files of first breaks."""

from pathlib import Path

import numpy as np
import pytest

from seisops import FileFormatError, FirstBreaks, SeisopsWarning, io
from tests.weathered import weathered_line

STORED = Path(__file__).parents[1] / "stored"
LINE = weathered_line(shots=3)
SGT = (STORED / "breaks-v1.sgt").read_text()


def test_the_stored_samples_open_whole(tmp_path):
    table = io.read_breaks(STORED / "breaks-v1.csv")
    assert table.times.tolist() == [0.0125, 0.0205, 0.0285, 0.0415, 0.0335]
    assert table.quality[-1] == 0.5 and table.triggers == {2: 0.06}
    io.write_breaks(tmp_path / "again.csv", table)
    assert (tmp_path / "again.csv").read_text() == (STORED / "breaks-v1.csv").read_text()
    placed = io.read_breaks(STORED / "breaks-v1.sgt", LINE.traces)
    assert (placed.records.tolist(), placed.channels.tolist()) == ([1, 1], [1, 2])
    assert placed.times.tolist() == [0.1525, 0.14825]


@pytest.mark.parametrize("name", ["p.csv", "p.sgt"])
@pytest.mark.parametrize("north", [0, 0.75])
def test_picks_come_back(tmp_path, name, north):
    h = LINE.traces.headers
    east = np.sqrt(1 - north**2)
    line = LINE.traces.replace(
        sx=east * h["sx"], gx=east * h["gx"], sy=north * h["sx"], gy=north * h["gx"]
    )
    some = FirstBreaks(h["fldr"][::2], h["tracf"][::2], LINE.times[::2], triggers={2: -0.06})
    io.write_breaks(tmp_path / name, some, line)
    back = io.read_breaks(tmp_path / name, line)
    np.testing.assert_array_equal(back.channels, some.channels)
    np.testing.assert_allclose(back.times, some.times, atol=1e-6)
    assert back.triggers == {2: -0.06}


def test_other_peoples_layouts(tmp_path):
    (tmp_path / "p.txt").write_text("FFID;Chan;Pick (ms)\n1;1;12,5\n1;2;\n1;3;14,5\n")
    assert io.read_breaks(tmp_path / "p.txt").times == pytest.approx([0.0125, 0.0145])
    times = "3\n#g s t/ms valid\n1 3 12 1\n2 3 14 0\n1 4 15 1\n0\n"
    (tmp_path / "p.sgt").write_text(SGT[: SGT.index("2 # m")] + times)
    with pytest.warns(SeisopsWarning, match="1 of the 2 times are on no trace"):
        assert io.read_breaks(tmp_path / "p.sgt", LINE.traces).times == pytest.approx([0.012])


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.csv", "record,channel,time\n1,1,0.1\n1,1,0.2\n", "two picks"),
        ("p.csv", "record,channel,time\n1,1,0.1\n1,2,x\n", "line 3"),
        ("p.csv", "record,channel,time\n1,1,15\n1,2,45\n", "s or ms"),
        ("p.csv", "record,channel,time,trigger\n1,1,0.1,0.1\n1,2,0.2,0.2\n", "another trigger"),
        ("p.csv", "record,channel,time (samples)\n1,1,10\n1,2,12\n", "'samples' in the heading"),
        ("p.csv", "shot x,channel,time\n1,1,0.1\n1,2,0.2\n", "'x' in the heading"),
        ("p.csv", "record,channel,time,quality %\n1,1,0.1,1\n1,2,0.2,1\n", "'%' in the heading"),
        ("p.csv", "1,1,0.1,1,0.5\n1,2,0.2,1,0.5\n", "add a heading"),
        ("p.sgt", SGT.replace("#s g t", "#s g t/samples"), "'samples' in the heading"),
        ("p.sgt", SGT.replace("#x y", "#x/ft y"), "no trace of this line"),
        ("p.sgt", SGT.replace("3 2 0", "3 9 0"), "point 9"),
        ("p.sgt", SGT.replace("2 # m", "3 # m"), "ends after 2"),
        ("p.sgt", SGT.replace("2 # m", "1 # m"), "more than 1"),
        ("p.sgt", SGT.replace("235", "9235"), "no trace of this line"),
    ],
)
def test_bad_files_are_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(FileFormatError, match=message):
        io.read_breaks(tmp_path / name, LINE.traces)
