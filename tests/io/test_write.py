import dataclasses
import errno
import shutil
import subprocess
import sys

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
