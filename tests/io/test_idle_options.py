"""A read option that does less than it seems to says so."""

import pytest

import seisops
from seisops import SeisopsWarning, io
from tests.raw import seg2

RULE = io.Spread(source_step=50, first_receiver=50, receiver_step=50)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "cdp=110:120", "bin_size": 50}, "the cdp that is stored"),
        ({"select": "offset=0:400", "offsets": "coordinates"}, "the offset that is stored"),
        ({"select": "offset=0:400", "geometry": RULE}, "the offset that is stored"),
        ({"select": "tracf=5:16", "geometry": RULE}, "the place of the first that select"),
    ],
)
def test_traces_are_selected_before_they_are_placed(tmp_path, line, options, message):
    seisops.write(path := tmp_path / "in.sgy", line.replace(tracf=line.offsets / 50))
    with pytest.warns(SeisopsWarning, match=message):
        seisops.read(path, **options)
    assert len(seisops.read(path, select=options["select"])) < len(line)  # alone, with no warning


@pytest.mark.parametrize("option", [{"nt": 2}, {"domain": "depth"}, {"header_bytes": {"cdp": 9}}])
def test_seg2_has_no_use_for_some(tmp_path, option):
    (tmp_path / "1.dat").write_bytes(seg2([[1, 2, 3, 4]] * 2))
    with pytest.warns(SeisopsWarning, match=f"{next(iter(option))}=.*no effect on SEG-2"):
        assert seisops.read(tmp_path / "1.dat", **option).shape == (2, 4)
