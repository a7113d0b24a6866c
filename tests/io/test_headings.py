"""Every word and unit of a heading is understood or refused."""

import numpy as np
import pytest

from seisops import FileFormatError, SeisopsWarning, flow, io


@pytest.mark.parametrize(
    "heading", ["time one-way,velocity", "One-way time (s),Vrms", "OWT,v", "one-way time velocity"]
)
def test_one_way_times_are_doubled(save, heading):
    rows = "\n0.25,1500\n0.5,2000".replace(",", "," if "," in heading else " ")
    with pytest.warns(SeisopsWarning, match="doubled"):
        assert io.read_velocities(save(heading + rows))(0, [0.5, 1]).tolist() == [1500, 2000]


@pytest.mark.parametrize(
    "heading",
    ["time,velocity (average)", "TWT,Vavg", "t,Average velocity", "time velocity average"],
)
def test_average_velocities_are_converted(save, heading):
    rows = "\n0.5,1500\n1,2000".replace(",", "," if "," in heading else " ")  # layers: 1500, 2500
    with pytest.warns(SeisopsWarning, match="average velocities were converted"):
        found = io.read_velocities(save(heading + rows))(0, [0.5, 1])
    assert found == pytest.approx([1500, np.hypot(1500, 2500) / 2**0.5])


@pytest.mark.parametrize(
    "heading",
    [
        "CDP No.,TWT picked,Vrms_final",
        "cdp,TimeSec,velocity (m s-1)",
        "CMP,t0 (s),Vnmo,Vavg",
        "CDP along line,TWT below datum (s),Velocity after DMO (m/s) 2nd pass",
        "cdp,T.W.T.,velocity (r.m.s.)",
        "cdp,time,velocity (root mean square)",
        "cdp,time,velocity interpolated",
        "cdp,time,velocity P-wave (m/s)",
        "cdp,time,RMS velocity of the P wave",
    ],
)
def test_harmless_words_are_accepted(save, heading):
    assert io.read_velocities(save(f"{heading}\n1,0.5,1500\n1,1,2000"))(1, 1) == 2000


@pytest.mark.parametrize(
    ("read", "text", "word"),
    [
        (io.read_velocities, "cdp,time (samples),velocity\n1,5,1500", "samples"),
        (io.read_velocities, "cdp,time,velocity squared\n1,1,1500", "squared"),
        (io.read_velocities, "cdp,time,velocity (cm/s)\n1,1,1500", "cm"),
        (io.read_velocities, "cdp (m),time,velocity\n1,1,1500", "m"),
        (io.read_velocities, "cdp,time (10 ms),velocity\n1,50,1500", "10 ms"),
        (io.read_velocities, "cdp,time,velocity/10\n1,1,150", "/10"),
        (io.read_mutes, "offset,time after first break\n1,1\n2,2", "first"),
        (io.read_mutes, "offset (traces),time\n1,1\n2,2", "traces"),
        (io.read_mutes, "offset,time reduced\n1,1\n2,2", "reduced"),
        (io.read_wavelet, "time,amplitude (dB)\n0,1\n0.004,2\n0.008,1", "db"),
        (io.read_statics, "kind,x,static (samples)\nsource,0,1", "samples"),
        (io.read_statics, "kind,x,static to subtract\nsource,0,1", "subtract"),
        (io.read_gains, "kind,x (deg),gain_db\nsource,0,1", "deg"),
        (io.read_trace_list, "shot point,channel\n1001,2", "point"),
    ],
)
def test_other_words_are_refused_by_name(save, read, text, word):
    with pytest.raises(FileFormatError, match=f"'{word}' in the heading"):
        read(save(text))


@pytest.mark.filterwarnings("ignore:.*(are not used|are not known)")
def test_tables_with_more_than_is_needed_still_open(save):
    for text in ("OWT,TWT,V\n0.5,1,2000\n1,2,2500", "Velocity picks, line 7\n1,2000\n2,2500"):
        assert io.read_velocities(save(text))(0, 1) == 2000
    assert io.read_mutes(save("SP,FFID,offset,time\n1001,1,0,0.1\n1002,2,0,0.2")).key == "fldr"
    with pytest.raises(FileFormatError, match="only 'velocity' is known"):
        io.read_velocities(save("velocity,Zeit\n2000,1\n2500,2"))


def test_a_title_gives_the_unit_of_statics(save):
    table = io.read_statics(
        save("# Statics in seconds\nkind,x,static\nsource,0,0.02\nreceiver,0,0")
    )
    assert table.sources.values.tolist() == [0.02]


def test_mutes_by_shotpoint(save, line):
    text = "shotpoint,offset,time\n1001,0,0.1\n1012,0,0.54"
    mute = flow.Flow([flow.Mute(picks=save(text), taper=0)])
    muted = mute.apply(line.replace(ep=1000 + line.headers["fldr"]))
    first = line.t[(muted.data != 0).argmax(axis=1)]
    assert first == pytest.approx(0.06 + 0.04 * line.headers["fldr"], abs=0.0041)
    with pytest.raises(ValueError, match="'ep' is missing"):
        mute.apply(line)
    with pytest.raises(ValueError, match="picked at fldr 1001 to 1012, but the line has fldr 1 to"):
        flow.Flow([flow.Mute(picks=save(text.replace("point", "")))]).apply(line)


def test_shotpoints_are_records_on_a_line_that_has_no_others(save, line):
    text = "shotpoint,offset,time\n1,0,0.1\n12,0,0.54"
    muted = flow.Flow([flow.Mute(picks=save(text), taper=0)]).apply(line)
    first = line.t[(muted.data != 0).argmax(axis=1)]
    assert first == pytest.approx(0.06 + 0.04 * line.headers["fldr"], abs=0.0041)


def test_one_record_far_beyond_a_mutes_picks_takes_the_last(save, line):
    mute = flow.Mute(picks=save("shot,offset,time\n1,0,0.1\n3,0,0.298"), taper=0)
    with pytest.warns(SeisopsWarning, match="nearest picks serve"):
        muted = flow.Flow([mute]).apply(line[line.headers["fldr"] == 12])
    assert line.t[(muted.data != 0).argmax(axis=1)] == pytest.approx(0.3)


def test_a_starred_row_is_not_lost_in_silence(save):
    text = "* Line 7, 2021\nkind,x,static\nsource,0,1\n*source,5,2\n#source,9,3\nreceiver,0,2"
    with pytest.warns(SeisopsWarning, match=r"table, line 4: a row that starts with \*"):
        assert io.read_statics(save(text)).sources.values.tolist() == [0.001]


def test_harmless_words_in_other_tables(save):
    wavelet = io.read_wavelet(save("time,wavelet (minimum phase)\n0,1\n0.004,2\n0.008,1"))
    assert wavelet.samples.tolist() == [1, 2, 1]
    text = "kind,Easting WGS84,static (weathering)\nsource,0,4\nreceiver,0,0"
    assert io.read_statics(save(text)).sources.values.tolist() == [0.004]
    assert io.read_mutes(save("offset,time of outer mute\n0,0.1\n9,0.2"))(1, 9) == 0.2
