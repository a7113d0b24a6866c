"""Real recordings, which are not in the repository. Without them these tests are skipped."""

from itertools import pairwise

import numpy as np
import pytest
import segyio

import seisops
from seisops import FileFormatError, SeisopsWarning, design, flow, inversion, transforms
from seisops.cli import main
from tests.analytic import db, noisy, ser

pytestmark = pytest.mark.filterwarnings("ignore::seisops.SeisopsWarning")


@pytest.mark.parametrize(
    ("name", "shape", "dt", "t0", "offsets", "warning"),
    [
        ("land_line.sgy", (594, 1501), 0.002, 0, (-2145.792, 2145.792), None),
        ("viking_small.segy", (480, 600), 0.004, 0, (-3237, -262), "1500"),
        ("gom_cdp_nmo.su", (92, 1751), 0.004, 0, (-15993, -68), None),
        ("31_81_PR.sgy", (534, 1501), 0.004, 0, (0, 0), None),
        ("ew0210_o30.segy", (916, 750), 0.008, 0, (-49797, 43635), "1874"),
        ("refraction_shot.dat", (24, 4000), 0.00025, 0, (2.5, 117.5), None),
        ("formats/f3.sgy", (414, 75), 0.004, 0.004, (0, 0), "462|3-D"),
        ("formats/multi-text.sgy", (1, 1), 0.004, 0, (0, 0), None),
        ("formats/interval-neg-bin-pos-trace.sgy", (1, 1), 0.004, 0, (0, 0), "-2 .* 4000"),
        ("formats/1.sgy_first_trace", (1, 8000), 0.00025, -0.1, (0, 0), None),
        ("formats/example.y_first_trace", (1, 500), 0.002, 0, (0, 0), None),
        ("formats/planes.segy_first_trace", (1, 512), 0.004, 0, (0, 0), None),
        ("formats/00001034.sgy_first_trace", (1, 2001), 0.002, 0, (0, 0), "9%.*sample_format"),
    ],
)
def test_files_read_as_described(field, recwarn, name, shape, dt, t0, offsets, warning):
    traces = seisops.read(field / name)
    assert traces.data.shape == shape
    assert (traces.dt, traces.t[0], traces.offsets.min(), traces.offsets.max()) == pytest.approx(
        (dt, t0, *offsets)
    )
    assert len([w for w in recwarn if w.category is SeisopsWarning]) == (
        len(warning.split("|")) if warning else 0
    )
    if warning:
        with pytest.warns(SeisopsWarning, match=warning):
            seisops.read(field / name)


@pytest.mark.parametrize("name", ["31_81_PR.sgy", "viking_small.segy", "formats/f3.sgy"])
def test_samples_equal_segyios(field, name):
    with segyio.open(field / name, ignore_geometry=True) as file:
        assert np.array_equal(seisops.read(field / name).data, file.trace.raw[:])


@pytest.mark.parametrize(
    "pair", [("f3.sgy", "f3-lsb.sgy"), ("1.sgy_first_trace", "1.su_first_trace")]
)
def test_twins_read_alike(field, pair):
    first, second = (seisops.read(field / "formats" / name) for name in pair)
    assert np.array_equal(first.data, second.data)
    assert np.array_equal(first.t, second.t)


def test_oz16_is_restored(field):
    with pytest.raises(FileFormatError, match="cut off 190 bytes into trace 47"):
        seisops.read(field / "formats/oz16.su")
    traces = seisops.read(field / "formats/oz16.su", salvage=True)
    assert traces.data.shape == (46, 625)
    assert traces.headers["tracl"].tolist() == list(range(3, 49))


@pytest.mark.parametrize(
    ("name", "cdp", "time", "velocity"),
    [
        ("alaska31-81_vpickorig.txt", 229, 0.586749, 7882.35 * 0.3048),
        ("cant12_handvels.txt", 300, 1.817, 1535),
        ("vnmo_raw_RIV6.dat", 1, 1.5, 3065),
        ("first_velan_picks.csv", 5, 2.2107, 2280.51),
    ],
)
def test_picks_read_as_described(field, name, cdp, time, velocity):
    assert seisops.read_velocities(field / "picks" / name)(cdp, time) == pytest.approx(velocity)


def test_the_land_line_stacks_with_no_options(field, tmp_path):
    main(["stack", str(field / "land_line.sgy"), str(tmp_path / "stack.sgy")])
    picks = seisops.read_velocities(tmp_path / "stack.picks.csv")
    assert picks(234, [0.68, 0.94, 1.19, 1.35, 1.74, 2.09]) == pytest.approx(
        [1850, 2075, 2175, 2400, 2475, 2700], rel=0.07
    )
    with segyio.open(tmp_path / "stack.sgy", ignore_geometry=True) as file:
        assert file.attributes(segyio.su.cdp)[:].tolist() == list(range(202, 267))
        assert file.attributes(segyio.su.nhs)[:].sum() == 594
        section = file.trace.raw[:]
    for time in (1.3, 1.75, 2.05):
        window = section[15:55, int(500 * time) - 40 :][:, :80]
        assert np.median([np.corrcoef(pair)[0, 1] for pair in pairwise(window)]) > 0.7


def test_viking_picks_leave_the_water_velocity(field):
    water, deep = flow.pick_line(field / "viking_small.segy")(89, [0.5, 1.85])
    assert water == pytest.approx(1450, rel=0.03)
    assert deep > 1900


@pytest.mark.parametrize("name", ["viking_small.segy", "land_line.sgy"])
def test_deconvolution_shortens_the_autocorrelation(field, name):
    traces = seisops.read(field / name)
    before = traces.data * traces.t**2
    after = design.spiking_deconvolution(before, traces.dt) @ before
    lags = (
        np.fft.irfft(np.abs(np.fft.rfft(d, 4096)) ** 2)[:, : round(0.16 / traces.dt)]
        for d in (before, after)
    )
    tails = [(auto / auto[:, :1])[:, round(0.02 / traces.dt) :] for auto in lags]
    assert db(tails[1], tails[0]) < -10


def test_fx_decon_on_a_real_section(field):
    section = seisops.read(field / "31_81_PR.sgy").data
    assert ser(transforms.fx_decon(noisy(section, 1.0), 0.004)[0], section) > 7


def test_a_linear_scan_finds_the_first_arrivals(field):
    traces = seisops.read(field / "ew0210_o30.segy")
    side = traces[(traces.offsets < -15000) & (traces.offsets > -40000)]
    data = side.data / side.data.std(axis=1, keepdims=True)
    # The times are reduced, so the apparent velocity is far above any rock's.
    spectrum = transforms.coherency_scan(
        data, side.t, side.offsets, np.geomspace(2e4, 1e6, 200), moveout="linear", window=0.1
    )
    (peak,) = spectrum.peaks(1)
    for offset, arrival in ((20000, 3.2), (35000, 3.35)):
        assert peak.time + offset / peak.velocity == pytest.approx(arrival, abs=0.15)


def test_withheld_viking_traces_are_restored(field):
    shot = seisops.read(field / "viking_small.segy").data[:120]
    lost = np.random.default_rng(0).permutation(120) < 36
    assert ser(inversion.fx_interpolation(shot, 0.004, live=~lost).model[lost], shot[lost]) > 10
