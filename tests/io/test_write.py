import dataclasses
import errno
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
from segyio import TraceField as Field

import seisops
from seisops import SeisopsWarning, Traces
from tests.analytic import noise
from tests.raw import segy

HEADERS = {
    "cdp": [5, 5, 2**31 - 1],
    "offset": [-100, 0, 250],
    "sx": [512345.25, 0.5, -3],
    "gelev": 12.3,
    "tstat": -0.012,
}
TRACES = Traces(noise((3, 40)).astype("f"), -0.1 + 0.002 * np.arange(40), HEADERS)


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
def test_segyio_and_obspy_read_what_we_write(tmp_path, name, endian):
    path, is_su = tmp_path / name, name.endswith("su")
    seisops.write(path, TRACES, endian=endian)
    with (segyio.su if is_su else segyio).open(path, ignore_geometry=True, endian=endian) as file:
        assert np.array_equal(file.trace.raw[:], TRACES.data)
        assert np.allclose(file.samples, 1e3 * TRACES.t)
        header = file.header[0]
        assert (header[Field.SourceX], header[Field.SourceGroupScalar]) == (51234525, -100)
        assert (header[Field.ReceiverGroupElevation], header[Field.ElevationScalar]) == (123, -10)
        assert (header[Field.offset], header[Field.TotalStaticApplied]) == (-100, -12)
    stream = obspy.read(path)
    assert np.array_equal([trace.data for trace in stream], TRACES.data)
    assert stream[0].stats.delta == 0.002
    assert stream[2].stats["su" if is_su else "segy"].trace_header.ensemble_number == 2**31 - 1
    back = seisops.read(path)
    assert np.allclose(back.t, TRACES.t)
    assert all(np.allclose(back.headers[key], values) for key, values in HEADERS.items())


@pytest.mark.skipif(not shutil.which("sugethw"), reason="Seismic Unix is not on PATH")
def test_seismic_unix_reads_what_we_write(tmp_path):
    seisops.write(tmp_path / "a.su", TRACES)
    listing = subprocess.getoutput(
        f"sugethw key=offset,delrt,dt,ns output=geom < {tmp_path / 'a.su'}"
    )
    assert listing.split()[:4] == ["-100", "-100", "2000", "40"]


def test_a_file_in_feet_keeps_its_header_bytes(tmp_path):
    content = segy(
        TRACES.data,
        binary=[(3255, "h", 2), (3205, "i", 31)],
        offset=221,
        sx=12345,
        scalco=-1000,
        gelev=7,
        scalel=10,
        trid=1,
        iline=9,
        cdp=3,
    )
    (tmp_path / "in.sgy").write_bytes(content)
    traces = seisops.read(tmp_path / "in.sgy")
    seisops.write(tmp_path / "out.sgy", traces, history=["one more step"])
    written = (tmp_path / "out.sgy").read_bytes()
    assert written[3200:3500] == content[3200:3500]
    assert written[3600:] == content[3600:]
    assert seisops.read(tmp_path / "out.sgy").origin.text.startswith(
        "C 1 A TEST LINE\nC 2 one more step\n"
    )
    with pytest.warns(SeisopsWarning) as caught:
        seisops.write(tmp_path / "out.su", traces)
    assert "iline" in str(caught[0].message)
    assert "rounded" in str(caught[1].message)
    assert seisops.read(tmp_path / "out.su").offsets[0] == 67


def test_a_fractional_start_uses_the_time_scalar(tmp_path):
    late = Traces(TRACES.data, TRACES.t + 0.00025)
    seisops.write(tmp_path / "a.sgy", late)
    assert np.allclose(seisops.read(tmp_path / "a.sgy").t, late.t, atol=1e-12)
    with pytest.raises(ValueError, match="whole milliseconds"):
        seisops.write(tmp_path / "a.su", late)


@pytest.mark.parametrize(
    ("traces", "message"),
    [
        (TRACES.replace(nhs=40000), "'nhs' cannot hold 40000"),
        (TRACES.replace(ofset=1), "did you mean 'offset'"),
        (TRACES.replace(1e300 * np.ones((3, 40))), "float32 samples cannot hold"),
        (Traces(np.ones((1, 70000)), 0.001 * np.arange(70000)), "70000 samples.*SEG-Y can"),
        (Traces(np.ones((1, 9)), 62.5e-6 * np.arange(9)), "whole microseconds.*SEG-Y can"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_nothing_is_lost(tmp_path, traces, message):
    (tmp_path / "a.su").write_text("earlier")
    with pytest.raises(ValueError, match=message):
        seisops.write(tmp_path / "a.su", traces)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_disk_that_fills_at_the_last_moment(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space.*a.su"):
        seisops.write(tmp_path / "a.su", TRACES)
    assert not list(tmp_path.iterdir())


def test_history_displaces_the_end_of_a_full_text_header(tmp_path):
    origin = dataclasses.replace(
        TRACES.origin, text="\n".join(f"C{i:2} line {i}" for i in range(1, 41))
    )
    seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, TRACES.t, origin=origin), history=["new"])
    cards = seisops.read(tmp_path / "a.sgy").origin.text.splitlines()
    assert cards[36:] == ["C37 line 37", "C38 new", "C39 SEG Y REV1", "C40 END TEXTUAL HEADER"]


def test_reading_does_not_import_the_heavy_libraries():
    heavy = {"pylops", "numba", "scipy", "matplotlib"}
    code = f"import sys, seisops.cli._look; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize("step", [1, -1, 0.5, 12.5, 25.25])
@pytest.mark.parametrize("heading", [1, 1j, np.exp(0.6j)])
def test_fractional_offsets_survive_in_the_coordinates(tmp_path, name, step, heading):
    shot, channel = np.indices((3, 60)).reshape(2, -1)
    offsets = step * (channel - 19.5)
    source = 5000 + 7000j + heading * step * shot
    receiver = source + heading * offsets
    places = {"sx": source.real, "sy": source.imag, "gx": receiver.real, "gy": receiver.imag}
    line = Traces(np.ones((180, 2)), [0, 0.001], {"offset": offsets, "cdp": 1, **places})
    seisops.write(tmp_path / name, line)
    back = seisops.read(tmp_path / name)
    assert np.allclose(back.offsets, offsets, rtol=0, atol=0.006 if heading in (1, 1j) else 0.025)
    assert np.abs(seisops.read(tmp_path / name, offsets="headers").offsets - offsets).max() < 0.52


def test_fractional_offsets_without_coordinates_are_rounded_aloud(tmp_path):
    with pytest.warns(SeisopsWarning, match="'offset'.*rounded.*coordinates"):
        seisops.write(tmp_path / "a.sgy", TRACES.replace(offset=[0.5, 1.25, -2.75]))
    assert seisops.read(tmp_path / "a.sgy").offsets.tolist() == [1, 1, -3]


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize(
    ("nt", "dt"), [(9, 20.833e-6), (9, 1 / 48000), (9, 4e-10), (9, 0.1), (70000, 0.001)]
)
def test_revision_2_holds_what_revision_1_cannot(tmp_path, endian, nt, dt):
    traces = Traces(noise((2, nt)).astype("f"), dt * np.arange(nt))
    seisops.write(tmp_path / "a.sgy", traces, endian=endian)
    head, order = (tmp_path / "a.sgy").read_bytes(), {"big": ">", "little": "<"}[endian]
    assert head[3500:3502] == b"\2\0"
    assert struct.unpack_from(order + "Id", head, 3268) == (nt, pytest.approx(1e6 * dt, rel=1e-12))
    assert struct.unpack_from(order + "I", head, 3296) == (0x01020304,)
    assert struct.unpack_from(order + "QQ", head, 3512) == (2, 3600)
    back = seisops.read(tmp_path / "a.sgy")
    assert back.dt == pytest.approx(dt, rel=1e-12)
    assert np.array_equal(back.data, traces.data)
    assert "REV2.0" in back.origin.text


@pytest.mark.parametrize("name", ["a.sgy", "a.su"])
@pytest.mark.parametrize(("nt", "dt"), [(40000, 0.001), (9, 0.04)])
def test_values_that_others_read_as_negative_are_warned_of(tmp_path, name, nt, dt):
    with pytest.warns(SeisopsWarning, match="40000.*signed.*-25536"):
        seisops.write(tmp_path / name, Traces(np.ones((2, nt)), dt * np.arange(nt)))
    back = seisops.read(tmp_path / name)
    assert (back.t.size, back.dt) == (nt, dt)


def test_little_endian_segy_has_a_byte_order_mark(tmp_path):
    seisops.write(tmp_path / "a.sgy", TRACES, endian="little")
    assert (tmp_path / "a.sgy").read_bytes()[3296:3300] == b"\4\3\2\1"


@pytest.fixture
def late(tmp_path):
    traces = Traces(TRACES.data, 0.1 + 0.002 * np.arange(40), {"tstat": 0.0025, "sctrh": -10})
    with pytest.warns(SeisopsWarning, match="'tstat'.*rounded"):
        seisops.write(tmp_path / "late.sgy", traces)
    return tmp_path / "late.sgy"


def test_a_fine_static_does_not_scale_the_start(late):
    with segyio.open(late, ignore_geometry=True) as file:
        assert file.samples[:2].tolist() == [100, 102]
    header = obspy.read(late)[0].stats.segy.trace_header
    assert (header.delay_recording_time, header.total_static_applied_in_ms) == (100, 2)
    assert header.scalar_to_be_applied_to_times in (0, 1)


@pytest.mark.skipif(not shutil.which("segyread"), reason="Seismic Unix is not on PATH")
def test_seismic_unix_sees_the_start_of_a_segy_file(late):
    command = f"segyread tape={late.name} 2>/dev/null | sugethw key=delrt,dt,ns output=geom"
    listing = subprocess.run(command, shell=True, cwd=late.parent, capture_output=True).stdout
    assert listing.split()[:3] == [b"100", b"2000", b"40"]


def test_a_fine_static_is_kept_when_traces_start_at_zero(tmp_path):
    seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, TRACES.t + 0.1, {"tstat": 0.0025}))
    assert seisops.read(tmp_path / "a.sgy").headers["tstat"][0] == 0.0025


def test_a_start_with_too_many_digits_is_rounded_aloud(tmp_path):
    with pytest.warns(SeisopsWarning, match="0.1000208.* became 0.10002"):
        seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, (4801 + np.arange(40)) / 48000))


def test_a_late_mute_does_not_round_a_fine_start_in_silence(tmp_path):
    with pytest.warns(SeisopsWarning, match="start time was rounded by 0.05 ms"):
        seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, TRACES.t + 0.00025, {"mute": 2.0}))


def test_su_headers_about_the_file_are_not_left_stale(tmp_path):
    seisops.write(tmp_path / "a.su", TRACES.replace(ntr=3, d1=0.004, f1=7.0)[:2])
    back = seisops.read(tmp_path / "a.su").headers
    assert (back["ntr"][0], back["d1"][0], back["f1"][0]) == pytest.approx((2, 0.002, -0.1))


def test_blank_cards_keep_their_places(tmp_path):
    origin = dataclasses.replace(TRACES.origin, text="C 1 CLIENT\nC 2\n\nC 4   AREA  NORTH\nC 5")
    seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, TRACES.t, origin=origin), history=["new"])
    cards = seisops.read(tmp_path / "a.sgy").origin.text.splitlines()
    assert cards[:5] == ["C 1 CLIENT", "C 2", "C 3", "C 4   AREA  NORTH", "C 5 new"]


@pytest.mark.parametrize(("name", "code"), [("a.sgy", 25), ("a.su", 130)])
@pytest.mark.parametrize(("dz", "units"), [(2.5, "m"), (100.0, "m"), (3.048, "ft")])
def test_depth_is_written_so_that_readers_know_it(tmp_path, name, code, dz, units):
    origin = dataclasses.replace(TRACES.origin, domain="depth")
    image = Traces(TRACES.data, dz * np.arange(-4, 36), {"trid": [1, 2, 1]}, origin=origin)
    seisops.write(tmp_path / name, image, units=units)
    with pytest.warns(SeisopsWarning, match="in depth"):
        back = seisops.read(tmp_path / name, units=units)
    assert np.allclose(back.t, image.t)
    assert back.headers["trid"].tolist() == [code, 2, code]
    in_time = dataclasses.replace(back.origin, domain="time")
    seisops.write(tmp_path / name, Traces(back.data, TRACES.t, back.headers, origin=in_time))
    assert np.allclose(seisops.read(tmp_path / name).t, TRACES.t)


@pytest.mark.parametrize("dz", [0.0625, 1.0625, 37.5, 50, 250])
def test_revision_2_has_depth_in_whole_units(tmp_path, dz):
    origin = dataclasses.replace(TRACES.origin, domain="depth")
    seisops.write(tmp_path / "a.sgy", Traces(TRACES.data, dz * np.arange(40), origin=origin))
    stored = (tmp_path / "a.sgy").read_bytes()
    assert np.frombuffer(stored, ">f8", 1, 3272) == pytest.approx(dz)
    assert int.from_bytes(stored[3216:3218]) == int.from_bytes(stored[3716:3718]) == round(dz)
    with pytest.warns(SeisopsWarning, match="in depth"):
        assert seisops.read(tmp_path / "a.sgy").dt == pytest.approx(dz)


def test_a_stored_revision_2_file_in_depth():
    with pytest.warns(SeisopsWarning, match="in depth"):
        traces = seisops.read(Path(__file__).parents[1] / "stored" / "depth-v2.sgy")
    assert traces.data.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert traces.t == pytest.approx([10, 10.0625, 10.125])
    assert traces.offsets.tolist() == [0.5, -1.5]
