import shlex
import tracemalloc

import numpy as np
import pytest
from distributed import Client

import seisops
from seisops import Traces, VelocityField, VelocityFunction, flow, inversion, transforms
from seisops import operators as ops
from seisops.cli import main
from tests.analytic import noise, ricker, ser
from tests.imaging import plane, point, shots

T, V = 0.004 * np.arange(160), 2000.0
S, R = shots(1000 + 40.0 * np.arange(16), 20.0 + 20 * np.arange(20))
CDP = ((S + R) / 20).round().astype(int)
X = 10.0 * np.unique(CDP)
DATA = 0.3 * point(T, S, R, 1400, 0.4, V) + sum(plane(T, S, R, z, 0, V) for z in (280, 520))
HEADERS = {"fldr": (S // 40).astype(int), "cdp": CDP, "offset": R - S, "sx": S, "gx": R, "trid": 1}
LINE = Traces(DATA.astype("f4"), T, HEADERS)
STACK = Traces(point(T, X, X, 1400, 0.4, V).astype("f4"), T, {"cdp": np.unique(CDP), "cdpx": X})
ENDS = {"sources": S, "receivers": R}


def without(traces, *keys):
    return Traces(traces.data, T, {k: v for k, v in traces.headers.items() if k not in keys})


def migrated(line, velocity=V, **options):
    return flow.Flow([flow.Migrate(velocity, **options)]).apply(line)


def peak(image):
    """The CMP and the time of the largest sample between the planes."""
    i, j = np.unravel_index(image.data[:, 85:115].argmax(), (len(image), 30))
    return image.headers["cdp"][i], round(image.t[85 + j], 3)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    seisops.write("line.sgy", LINE)

    def run(words):
        main(shlex.split(words))
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "options", [{}, {"max_dip": 30}, {"max_stretch": 0.1}, {"max_stretch": None}, {"antialias": 4}]
)
def test_the_step_is_the_operator_whatever_the_order(options):
    image = migrated(LINE[np.random.default_rng(0).permutation(len(LINE))], **options)
    assert ser(image.data, ops.TimeMigration(T, X, V, **ENDS, **options) @ LINE) > 80
    assert np.array_equal(image.headers["cdp"], np.unique(CDP))
    assert np.allclose(image.headers["cdpx"], X)
    assert not image.offsets.any()


@pytest.mark.parametrize("iterations", [None, 2])
@pytest.mark.parametrize(
    ("method", "function"),
    [
        ("iterative", transforms.iterative_migration),
        ("least-squares", lambda *a, **k: inversion.least_squares_migration(*a, **k).model),
    ],
)
def test_the_other_methods_are_the_librarys(method, function, iterations):
    count = {} if iterations is None else {"iterations": iterations}
    image = migrated(LINE, method=method, **count)
    assert ser(image.data, function(LINE, T, X, V, **ENDS, **count)) > 50


def test_dead_silent_and_auxiliary_traces_are_left_out():
    trid = np.array([1, 1, 1, 1, 2, 1, 4])[np.arange(len(LINE)) % 7]
    live = (trid == 1) & (np.arange(len(LINE)) % 11 > 0)
    data = np.where(trid[:, None] == 1, LINE.data * live[:, None], 99)
    image = migrated(LINE.replace(data, trid=trid))
    migrate = ops.TimeMigration(T, 10.0 * image.headers["cdp"], V, live=live, **ENDS)
    assert ser(image.data, migrate @ data) > 80


@pytest.mark.parametrize(
    ("line", "options"),
    [
        (STACK, {}),
        (STACK[::-1], {}),
        (STACK.replace(offset=20.0 * (X % 70), fldr=(X // 40).astype(int)), {}),
        (STACK.replace(offset=500.0), {"prestack": False}),
        (STACK.replace(cdpx=3 * X), {"spacing": 10}),
        (without(STACK, "cdpx").replace(d2=10.0), {}),
        (without(STACK, "cdpx", "cdp"), {"spacing": 10}),
    ],
)
def test_a_stack_is_recognised_and_placed(line, options):
    assert ser(migrated(line, **options).data, ops.TimeMigration(T, X, V) @ STACK) > 80


def test_a_common_offset_section_is_prestack_and_a_line_needs_no_coordinates():
    section = STACK.replace(point(T, X - 150, X + 150, 1400, 0.4, V), offset=300.0)
    assert peak(migrated(section.replace(sx=X - 150, gx=X + 150))) == (140, 0.4)
    assert ser(migrated(without(LINE, "sx", "gx")).data, migrated(LINE).data) > 80


def test_dense_picks_are_smoothed_and_sparse_ones_kept():
    def field(cdps, speeds):
        return VelocityField(
            {c: VelocityFunction([0], [v]) for c, v in zip(cdps, speeds, strict=True)}
        )

    cdps = np.unique(CDP)
    zigzag, sparse = field(cdps, V + 300 * (-1) ** cdps), field([101, 180], [1700, 2300])
    assert ser(migrated(STACK, zigzag).data, migrated(STACK).data) > 30
    for picks, options in ((zigzag, {"smoothing": 0}), (sparse, {})):
        expected = ops.TimeMigration(T, X, picks(cdps, T)) @ STACK
        assert ser(migrated(STACK, picks, **options).data, expected) > 80


def test_image_gathers_are_sorted_by_cmp_and_offset():
    gathers = migrated(LINE, offset_step=150)
    expected = ops.TimeMigration(T, X, V, offset_bins=[0, 150, 300, 450], **ENDS) @ LINE
    assert ser(gathers.data, expected.transpose(1, 0, 2).reshape(-1, T.size)) > 80
    assert gathers.offsets[:4].tolist() == [75, 225, 375, 75]
    assert gathers.headers["cdp"][:4].tolist() == [101, 101, 101, 102]


@pytest.mark.parametrize(
    ("line", "options", "words"),
    [
        (STACK, {"velocity": "auto"}, "cannot be picked from a stack"),
        (without(STACK, "cdpx"), {}, "CMP spacing"),
        (without(LINE, "sx", "gx", "offset"), {}, "offsets are missing"),
        (without(LINE, "sx", "gx", "offset", "cdp"), {}, "offsets are missing"),
        (STACK, {"offset_step": 50}, "need prestack"),
        (LINE[CDP == 140], {}, "two or more CMPs"),
        (LINE, {"iterations": 2}, "iterations is for"),
        (LINE, {"method": "iterative", "offset_step": 50}, "offset_step is for"),
    ],
)
def test_mistakes_are_explained(line, options, words):
    with pytest.raises(Exception, match=words):
        migrated(line, **options)


@pytest.mark.parametrize("method", ["mean", "iterative", "least-squares"])
def test_dask_gives_the_same_image(method):
    steps = flow.Flow([flow.Migrate(V, method=method, iterations=None if method == "mean" else 2)])
    options = {"processes": False, "n_workers": 1, "dashboard_address": None}
    with Client(**options) as client:
        there = steps.apply(LINE, client=client)
    assert np.array_equal(there.data, steps.apply(LINE).data)


def test_the_line_is_never_in_memory(tmp_path):
    s, r = shots(np.zeros(400), 20.0 * np.arange(1, 13))
    headers = {"cdp": (r / 20).astype(int), "offset": r, "sx": s + 10, "gx": r + 10, "fldr": 1}
    line = Traces(noise((r.size, 1000)).astype("f4"), 0.001 * np.arange(1000), headers)
    seisops.write(tmp_path / "in.su", line)
    steps = flow.Flow([flow.Migrate(V)])
    steps.apply(LINE)  # so that nothing is left to import
    seisops.set_threads(1)
    tracemalloc.start()
    try:
        steps.run(tmp_path / "in.su", tmp_path / "out.su")
        assert tracemalloc.get_traced_memory()[1] < line.data.nbytes
    finally:
        tracemalloc.stop()
        seisops.set_threads(None)


def test_the_command_picks_prestack_velocities_and_saves_them(cli):
    assert "before stack" in cli("migrate line.sgy image.sgy")
    picks = seisops.read_velocities("image.picks.csv")
    assert picks(140, 0.28) == pytest.approx(V, rel=0.02)
    assert ser(seisops.read("image.sgy").data, migrated(LINE, picks).data) > 40


@pytest.mark.parametrize(
    ("name", "option"), [("s.su", ""), ("s.sgy", "--velocity 2000"), ("s.sgy", "--velocity v.csv")]
)
def test_our_stack_carries_its_positions_and_velocities(cli, name, option):
    seisops.write("bare.sgy", without(LINE, "sx", "gx"))
    seisops.write_velocities("v.csv", VelocityField({0: VelocityFunction([0.3], [V])}))
    cli(f"stack bare.sgy {name} {option}")
    assert "stack's velocities" in cli(f"migrate {name} image.sgy")
    assert peak(seisops.read("image.sgy")) == (140, 0.4)


def test_the_command_passes_its_options_on(cli):
    cli("migrate line.sgy out.su --velocity 2100 --method iterative --iterations 2 --max-dip 40")
    expected = migrated(LINE, 2100, method="iterative", iterations=2, max_dip=40)
    assert np.array_equal(seisops.read("out.su").data, expected.data)


@pytest.mark.parametrize("name", ["depth.sgy", "depth.su"])
def test_the_command_writes_depth_that_reads_back_as_depth(cli, name):
    assert "Picked" not in cli(f"migrate line.sgy {name} --velocity 2000 --dz 2.5 --max-depth 400")
    with pytest.warns(seisops.SeisopsWarning, match="depth"):
        image = seisops.read(name)
    assert (image.origin.domain, image.dt, image.t[-1]) == ("depth", 2.5, 400)
    assert image.t[image.data[60].argmax()] == pytest.approx(280, abs=2.5)


def test_depth_follows_dix_between_picks_and_along_the_line():
    slow, fast = (VelocityFunction([0.2, 0.5], v) for v in ([1500, 1500], [2000, np.sqrt(7e6)]))
    section = Traces(np.tile(ricker(T - 0.4), (41, 1)), T, {"cdp": np.arange(41)})
    image = flow.Flow([flow.Depth(VelocityField({10: slow, 30: fast}), dz=1)]).apply(section)
    assert image.t[image.data[[0, 10, 30, 40]].argmax(axis=1)].tolist() == [300, 300, 500, 500]
    zigzag = VelocityField({c: (slow, fast)[c % 2] for c in range(41)})
    spreads = [
        np.ptp(flow.Flow([flow.Depth(zigzag, dz=1, **k)]).apply(section).data.argmax(axis=1))
        for k in ({}, {"smoothing": 0})
    ]
    assert spreads[0] < 20 < 190 < spreads[1]


def test_field_sections_migrate(field):
    section = seisops.read(field / "31_81_PR.sgy")[200:320]
    with pytest.raises(Exception, match="CMP spacing"):
        migrated(section, 3000)
    image = migrated(section, 3000, spacing=33.5)
    # The beds are nearly flat, so migration must leave them where they are.
    before, after = (traces.data[30:90, 250:750].ravel() for traces in (section, image))
    assert np.corrcoef(before, after)[0, 1] > 0.85


def test_the_depth_step_stops_where_it_is_told(line):
    section = flow.Flow([flow.Stack(2000)]).apply(line)
    assert flow.Flow([flow.Depth(2000, dz=5, max_depth=400)]).apply(section).t[-1] == 400
