"""Many files as one line."""

import pickle
import warnings

import numpy as np
import pytest

import seisops
from seisops import FileFormatError, SeisopsWarning, Traces
from seisops.io import open_traces
from seisops.io._files._guard import guarding
from tests.raw import seg2, segy, su

CHANNELS = np.arange(1, 4)


def shot(number, kind="seg2", record=None, nt=8, **headers):
    """A record whose samples are all its number."""
    data, record = np.full((3, nt), number), number if record is None else record
    cdp = 2 * number + CHANNELS
    if kind == "seg2":
        usual = {"SAMPLE_INTERVAL": 0.004, "SHOT_SEQUENCE_NUMBER": record, "CDP_NUMBER": cdp}
        return seg2(data, **usual | headers)
    usual = {"fldr": record, "tracf": CHANNELS, "cdp": cdp, "offset": 2 * CHANNELS}
    return {"segy": segy, "su": su}[kind](data, **usual | headers)


def fill(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


def shots(traces):
    return traces.data[::3, 0].tolist()


@pytest.mark.parametrize("kind", ["seg2", "segy", "su"])
def test_a_folder_a_pattern_and_a_list_are_one_line_in_natural_order(tmp_path, kind):
    fill(tmp_path, {f"{n}.DAT": shot(n, kind) for n in (10, 2, 1, 100)})
    as_a_shell_lists_them = sorted(tmp_path.iterdir())
    for given in (
        tmp_path,
        f"{tmp_path}/*.DAT",
        as_a_shell_lists_them,
        [tmp_path, tmp_path / "2.DAT"],
    ):
        line = seisops.read(given)
        assert shots(line) == line.headers["fldr"][::3].tolist() == [1, 2, 10, 100]


def test_formats_may_be_mixed(tmp_path):
    files = {"1": shot(1), "2": shot(2, "segy", gelev=7, iline=3), "3": shot(3, "su", gelev=8)}
    with open_traces(fill(tmp_path, files), offsets="headers") as source:
        line = source[::-1].read()
        assert shots(line) == [3, 2, 1]
        assert line.headers["gelev"][::3].tolist() == [8, 7, 0]
        assert line.offsets.tolist() == 3 * [6, 4, 2]
        assert source.columns("iline")["iline"][::3].tolist() == [0, 3, 0]


def test_a_selection_of_thousands_of_files_is_small_and_knows_its_files(tmp_path):
    fill(tmp_path, {f"{n}.dat": shot(n) for n in range(1, 1201)})
    with open_traces(tmp_path) as source:
        assert len(source.files) == 1200
        part = source[source.index["cdp"] == 1001]
        assert len(pickle.dumps(part)) < 6000
        assert [part.files[i].name for i in part.file_numbers] == ["499.dat", "500.dat"]
        assert pickle.loads(pickle.dumps(part)).read().data[:, 0].tolist() == [499, 500]


def test_notes_are_skipped_with_a_notice(tmp_path):
    notes = {
        "README": b"Shot on a wet day.\n" * 400,
        "notes.dat": b"record,source\n1,0\n",
        "log 1.txt": "Observer's log".encode("utf-16"),
        "site.png": b"\x89PNG" + bytes(range(256)) * 40,
        "empty.log": b"",
    }
    fill(tmp_path, {"1.dat": shot(1), "2.dat": shot(2), "._1.dat": b"\0\5", **notes})
    (tmp_path / "plots").mkdir()
    with pytest.warns(SeisopsWarning, match="not seismic records") as caught:
        assert shots(seisops.read(tmp_path)) == [1, 2]
    assert all(name in str(caught[0].message) for name in notes)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("3.dat", shot(3)[:-5]),
        ("3.dat", b""),
        ("3.dat", b"disk error\n"),
        ("reshot.dat", bytes(900)),
        ("reshot", shot(3)[:50]),
        ("extra.sgy", b"C 1 CLIENT"),
        ("extra", shot(3, "segy")[:3700]),
    ],
)
def test_a_damaged_record_is_never_taken_for_a_note(tmp_path, name, content):
    fill(tmp_path, {"1.dat": shot(1), "2.dat": shot(2), name: content})
    with pytest.raises(FileFormatError, match=f"{name}: .*salvage"):
        seisops.read(tmp_path)
    with pytest.warns(SeisopsWarning, match=f"{name}: "):
        assert shots(seisops.read(tmp_path, salvage=True))[:2] == [1, 2]


def test_a_record_that_is_sampled_differently_is_named(tmp_path):
    fill(tmp_path, {"1.dat": shot(1, SAMPLE_INTERVAL=0.002), "2.dat": shot(2), "3.dat": shot(3)})
    with pytest.raises(FileFormatError, match=r"1.dat: the sample interval is 2 ms.*4 ms"):
        seisops.read(tmp_path)
    with pytest.warns(SeisopsWarning, match="1.dat.*left out"):
        assert shots(seisops.read(tmp_path, salvage=True)) == [2, 3]
    fill(tmp_path, {"1.dat": shot(1, nt=4)})
    with pytest.warns(SeisopsWarning, match=r"4 to 8 samples \(see 1.dat\)"):
        assert seisops.read(tmp_path).data[0].tolist() == [1, 1, 1, 1, 0, 0, 0, 0]
    fill(tmp_path, {"1.dat": shot(1, DELAY=0.008)})
    with pytest.warns(SeisopsWarning, match=r"start at 0 to 0.008 s \(see 1.dat\)"):
        assert seisops.read(tmp_path).data[0, :3].tolist() == [0, 0, 1]


def test_a_doubt_that_many_files_share_is_said_once(tmp_path):
    fill(tmp_path, {f"{n}.sgy": shot(n, "segy", ns=99) for n in range(1, 9)})
    with pytest.warns(SeisopsWarning, match="says 99.*likewise 2.sgy.* 2 more") as caught:
        seisops.read(tmp_path)
    assert len(caught) == 1


@pytest.mark.parametrize("kind", ["seg2", "segy"])
@pytest.mark.parametrize("record", [0, 1])
@pytest.mark.parametrize(
    ("names", "numbers"), [(("L7_21.sg2", "L7_23.sg2"), [21, 23]), (("a.dat", "b.dat"), [1, 2])]
)
def test_missing_or_repeated_record_numbers(tmp_path, kind, record, names, numbers):
    fill(tmp_path, {name: shot(i + 5, kind, record) for i, name in enumerate(names)})
    with pytest.warns(SeisopsWarning, match="records are numbered"):
        assert seisops.read(tmp_path).headers["fldr"][::3].tolist() == numbers


def test_files_of_several_records_that_each_count_from_one(tmp_path):
    day = shot(1, "su") + shot(2, "su")
    with pytest.warns(SeisopsWarning, match="both hold record 1"):
        line = seisops.read(fill(tmp_path, {"day1.su": day, "day2.su": day}))
    assert line.headers["fldr"][::3].tolist() == [1, 2, 3, 4]


def test_components_in_files_of_their_own_are_one_record(tmp_path):
    fill(
        tmp_path,
        {"7z": shot(7, RECEIVER="VERTICAL_GEOPHONE"), "7h": shot(7, RECEIVER="HYDROPHONE")},
    )
    with pytest.warns(SeisopsWarning, match="2 components"):
        assert set(seisops.read(tmp_path).headers["fldr"]) == {7}
    assert len(seisops.read(tmp_path, component="pressure")) == 3


def test_a_record_split_between_files_keeps_its_number(tmp_path):
    files = {"a": shot(7, "su"), "b": shot(7, "su", tracf=3 + CHANNELS)}
    assert set(seisops.read(fill(tmp_path, files)).headers["fldr"]) == {7}


@pytest.mark.parametrize("name", ["out.su", "out.sgy", "3.dat"])
def test_a_commands_output_in_the_folder_is_no_record(tmp_path, name):
    line = seisops.read(fill(tmp_path, {"1.dat": shot(1), "2.dat": shot(2)}))
    with guarding("run", tmp_path):
        seisops.write(tmp_path / name, line)
    fill(tmp_path, {"1.dat.backup-1": shot(1)})
    for given in (tmp_path, tmp_path / "*"):
        with pytest.warns(SeisopsWarning) as caught:
            assert shots(seisops.read(given)) == [1, 2]
        assert [str(w.message).split(": ")[-1] for w in caught] == [name, "1.dat.backup-1"]


def test_a_record_that_a_command_mended_stays_in_the_line(tmp_path):
    record = seisops.read(fill(tmp_path, {"1.dat": shot(1), "2.dat": shot(2)}) / "2.dat")
    seisops.write(tmp_path / "2.sgy", record, history=["seisops 1.0", "resample"])
    with pytest.warns(SeisopsWarning, match="made by seisops.*2.sgy"):
        assert shots(seisops.read(tmp_path)) == [1, 2]
    (tmp_path / "2.dat").unlink()
    assert shots(seisops.read(tmp_path)) == [1, 2]


def test_processed_records_are_a_line_but_their_stack_is_not_one_of_them(tmp_path):
    t = 0.004 * np.arange(8)
    for n in (1, 2):
        record = Traces(np.full((3, 8), n), t, {"fldr": n, "cdp": n, "offset": CHANNELS})
        seisops.write(tmp_path / f"{n}.sgy", record, history=["seisops 1.0", "agc"])
    assert shots(seisops.read(tmp_path)) == [1, 2]
    seisops.write(tmp_path / "stack.su", Traces(np.ones((2, 8)), t, {"cdp": [1, 2], "nhs": 3}))
    for given in (tmp_path, list(tmp_path.iterdir())):
        with pytest.warns(SeisopsWarning, match="made by seisops.*stack.su"):
            assert shots(seisops.read(given)) == [1, 2]


def test_a_log_overrules_the_headers_without_a_word_about_them(tmp_path):
    (folder := tmp_path / "records").mkdir()
    fill(folder, {f"{n}.sgy": shot(n, "segy", cdp=0, sx=50, gx=900 * CHANNELS) for n in (1, 2)})
    with pytest.warns(SeisopsWarning):
        seisops.read(folder)
    (tmp_path / "log.csv").write_text(
        "record,source,first_receiver,receiver_step\n1,0,0.5,1\n2,1,0.5,1\n"
    )
    with warnings.catch_warnings(action="error"):
        line = seisops.read(folder, geometry=tmp_path / "log.csv")
        wide = seisops.read(folder, geometry=tmp_path / "log.csv", bin_size=50)
    assert line.offsets.tolist() == [0.5, 1.5, 2.5, -0.5, 0.5, 1.5]
    assert (np.ptp(line.headers["cdp"]), np.ptp(wide.headers["cdp"])) == (3, 0)


def test_inputs_that_name_no_records(tmp_path):
    with pytest.raises(FileNotFoundError, match="holds no files"):
        seisops.read(tmp_path)
    with pytest.raises(FileNotFoundError, match="no file matches"):
        seisops.read(tmp_path / "*.sgy")
    with pytest.raises(FileFormatError, match="no file is SEG-Y.*log.csv"):
        seisops.read(fill(tmp_path, {"log.csv": b"1,2\n"}))
    with pytest.raises(FileNotFoundError, match="2.dat"):
        seisops.read([fill(tmp_path, {"1.dat": shot(1)}) / "1.dat", tmp_path / "2.dat"])
    with pytest.raises(ValueError, match="pipe"):
        seisops.read(["-", tmp_path / "1.dat"])


def test_a_name_with_brackets_is_a_file_before_it_is_a_pattern(tmp_path):
    fill(tmp_path, {"a[1].dat": shot(1), "a1.dat": shot(2)})
    assert shots(seisops.read(tmp_path / "a[1].dat")) == [1]


def test_servilleta(field):
    line = seisops.read(field / "servilleta/seg2", geometry=field / "servilleta/log.csv")
    assert line.data.shape == (7200, 2000)
    assert (line.t[0], np.unique(line.headers["cdp"]).size) == (-0.01, 119)
