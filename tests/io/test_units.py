"""Which unit a text file is read in, and that no other choice is made in silence."""

import pytest

from seisops import SeisopsWarning, io


@pytest.mark.parametrize(
    ("title", "row", "unit"),
    [
        ("picked on 4 ms data", "1.2 2200", "s"),
        ("record length 4s", "1200 2200", "ms"),
        ("replacement velocity 6000 ft/s", "1.2 2200", "m/s"),
        ("water is 1500 m/s", "1.2 2.2", "km/s"),
    ],
)
def test_a_number_in_a_title_does_not_give_the_picks_its_unit(save, title, row, unit):
    with pytest.warns(SeisopsWarning, match=f"read as {unit}"):
        (picks,) = io.read_velocities(save(f"# {title}\n{row}\n")).functions.values()
    assert (*picks.times, *picks.velocities) == pytest.approx((1.2, 2200))


def test_nor_a_mute_or_a_wavelet(save):
    with pytest.warns(SeisopsWarning, match="read as s"):
        assert io.read_mutes(save("# 2 ms sampling\n0 0.1\n900 0.7\n"))(1, 900) == 0.7
    for step, dt in ((0.002, 2), (2, 2), (0.01, 0.01)):
        rows = "".join(f"{k * step:g} {k % 2}\n" for k in range(5))
        assert io.read_wavelet(save(f"# dt = {dt} ms\n{rows}")).dt == pytest.approx(dt / 1e3)


def test_but_it_settles_a_doubt(save):
    field = io.read_velocities(save("# 0.25 ms sampling, datum at 5000 ft/s\n10 5000\n60 7000\n"))
    assert field(0, 0.06) == pytest.approx(2133.6)


def test_a_title_that_only_seems_to_name_a_unit_gets_a_notice(save):
    with pytest.warns(SeisopsWarning, match="1.2 are read as ms; if they are not"):
        io.read_velocities(save("# Line MS-4\n0.5 1500\n1.2 2200\n"))


def test_an_option_overrules_a_file_with_a_notice(save):
    path = save("time (s),velocity (m/s)\n500,5000\n")
    with pytest.warns(SeisopsWarning) as said:
        field = io.read_velocities(path, time_unit="ms", velocity_unit="ft/s")
    assert (field.functions[0].times[0], field(0, 0)) == (0.5, 1524)
    assert ["overrules it" in str(warning.message) for warning in said] == [True, True]


@pytest.mark.parametrize("title", ["Units,feet", "units=ft", "Units in feet", "# Units are feet"])
def test_a_title_names_the_unit_of_length(save, title):
    mute = io.read_mutes(save(f"{title}\noffset,time\n0,0.1\n1000,0.7\n"))
    assert mute.picks[0][1] == (0, 304.8)


def test_a_title_names_the_unit_of_first_breaks(save):
    breaks = io.read_breaks(save("# times in ms\nrecord,channel,time\n1,1,4\n1,2,12\n"))
    assert breaks.times.tolist() == [0.004, 0.012]


def test_a_mark_for_no_pick_is_no_time(save):
    with pytest.warns(SeisopsWarning, match="2 times such as -1"):
        breaks = io.read_breaks(save("record,channel,time (ms)\n1,1,-1\n1,2,12\n1,3,-999\n"))
    assert breaks.channels.tolist() == [2]


def test_statics_in_seconds(save):
    text = "kind,x,static\nsource,0,0.012\nreceiver,0,0\n"
    with pytest.warns(SeisopsWarning, match="if they are seconds"):
        io.read_statics(save(text))
    assert io.read_statics(save(text), time_unit="s").sources.values.tolist() == [0.012]
    named = io.read_statics(save(text.replace("static", "static_ms")), time_unit="s")
    assert named.sources.values == pytest.approx([1.2e-5])
