"""The steps that edit raw records."""

from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops import SeisopsWarning, Traces, flow
from seisops.flow import Flow
from tests.analytic import db, noise, reflections, ser

STORED = Path(__file__).parents[1] / "stored"


def through(line, *steps):
    return Flow(steps).apply(line)


def test_select_keeps_or_rejects(line):
    h = line.headers
    wanted = np.isin(h["fldr"], [3, 5]) & (h["offset"] <= 200)
    where = {"fldr": [3, 5], "offset": ":200"}
    assert np.array_equal(through(line, flow.Select(where)).data, line.data[wanted])
    assert np.array_equal(through(line, flow.Select(where, reject=True)).data, line.data[~wanted])
    with pytest.raises(ValueError, match="no trace has cdp 7"):
        through(line, flow.Select("cdp=7"))


def test_selecting_a_component_lets_a_mixed_line_be_stacked(line):
    both = line[np.repeat(np.arange(192), 2)].replace(trid=np.tile([12, 13], 192))
    with pytest.raises(ValueError, match="component"):
        through(both, flow.Stack(2000))
    section = through(both, flow.Select({"trid": 12}), flow.Stack(2000))
    assert np.array_equal(section.data, through(line, flow.Stack(2000)).data)


def test_the_time_axis_changes_for_auxiliary_traces_too(run, line):
    marked = line.replace(trid=np.where(np.arange(192) == 3, 4, 1))
    result = run(Flow([flow.Window(0.2, 1.0), flow.Resample(0.002), flow.Gain(1)]), marked)
    assert (result.t[0], result.t[-1], result.dt) == pytest.approx((0.2, 1.0, 0.002))
    assert np.allclose(result.data[3, ::2], line.data[3, 50:251], atol=1e-6)


def test_headers_are_set_in_order_and_regroup_the_line(line):
    values = {"gy": 2.5, "cdp": "round((sx + gx) / 100)", "ep": "where(cdp > 30, n, -1)"}
    result = through(line, flow.SetHeaders(values))
    cdp = np.floor((line.headers["sx"] + line.headers["gx"]) / 100 + 0.5)
    assert np.array_equal(result.headers["cdp"], cdp)
    assert np.array_equal(result.headers["ep"], np.where(cdp > 30, np.arange(192), -1))
    assert (result.headers["gy"] == 2.5).all()
    assert len(through(line, flow.SetHeaders(values), flow.Stack(2000))) == np.unique(cdp).size


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"cpd": 1}, "did you mean 'cdp'"),
        ({"cdp": "ofset"}, "did you mean 'offset'"),
        ({"cdp": "open('x')"}, "cannot work out"),
        ({"cdp": "1 +"}, "a number or a formula"),
        ({"cdp": "sx / 7"}, "gives fractions"),
        ({"gx": "1 / (offset - 100)"}, "gives inf for trace 2"),
    ],
)
def test_bad_headers(line, values, message):
    with pytest.raises(ValueError, match=message):
        through(line, flow.SetHeaders(values))


@pytest.fixture
def blows(line):
    """Each shot twice, the second time upside down and half as strong again."""
    pair = line[np.tile(np.arange(192), 2)]
    second = np.arange(384) >= 192
    data = pair.data * np.where(second, -1.5, 1).astype("f4")[:, None]
    return pair.replace(data, fldr=2 * pair.headers["fldr"] - 1 + second)


def test_repeated_records_are_averaged_with_their_polarity(line, blows):
    dead = np.arange(384) == 5
    summed = through(blows.replace(trid=1 + dead), flow.SumRecords(range(2, 25, 2)))
    scale = np.where(dead[:192], 1.5, 1.25)[:, None]
    assert np.allclose(summed.data, scale * line.data, atol=1e-6)
    assert np.array_equal(summed.headers["nvs"], 2 - dead[:192])
    assert np.array_equal(summed.headers["fldr"], 2 * line.headers["fldr"] - 1)
    assert summed.live.all()


def test_components_are_summed_apart():
    record = noise((6, 50))
    headers = {"fldr": np.repeat([1, 2], 6), "offset": np.tile(np.repeat([10, 20], 3), 2), "sx": 5}
    headers |= {"gx": 5 + headers["offset"], "trid": [12, 13, 14] * 3 + [12, 2, 14]}
    blows = Traces(np.r_[record, record], 0.004 * np.arange(50), headers)
    summed = through(blows, flow.SumRecords())
    assert np.allclose(summed.data, record)
    assert summed.headers["trid"].tolist() == [12, 13, 14] * 2
    with pytest.warns(SeisopsWarning, match="1 of the records listed to be reversed"):
        through(blows, flow.SumRecords([3]))


def test_a_pair_that_cancels_is_named_and_noise_is_not(blows):
    with pytest.warns(SeisopsWarning, match="records 7 and 8 cancel") as caught:
        through(blows, flow.SumRecords([n for n in range(2, 25, 2) if n != 8]))
    assert [w.category for w in caught].count(SeisopsWarning) == 1
    through(blows.replace(noise(blows.data.shape)), flow.SumRecords())


@pytest.fixture
def damaged(line):
    channel = np.arange(192) % 16 + 1
    data = line.data.copy()
    data[channel == 5] *= -1
    data[16 * 2 + 8] = noise(300)
    data[16 * 6 + 11] = 3.0
    data[16 * 7 + 1] *= 1e-3
    return line.replace(data, tracf=channel)


def test_bad_traces_are_found_and_can_be_given_back(damaged, tmp_path):
    report = Flow([flow.Kill()]).run(damaged, tmp_path / "out.sgy")
    expected = [(3, 9, "noisy"), (7, 12, "dead"), (8, 2, "dead")]
    expected += [(shot, 5, "reversed") for shot in range(1, 13)]
    assert report.save(tmp_path / "out.sgy") == {tmp_path / "out.edits.csv": sorted(expected)}
    killed = seisops.read(tmp_path / "out.sgy")
    assert (~killed.live).sum() == 15
    assert np.array_equal(killed.data, damaged.data * killed.live[:, None])
    assert np.array_equal(through(damaged, flow.Kill(tmp_path / "out.edits.csv")).data, killed.data)


def test_reversed_traces_can_be_turned_over_instead(line, damaged):
    result = through(damaged, flow.Kill(find=["reversed"], flip=True))
    assert result.live.all()
    assert np.array_equal(result.data[4::16], line.data[4::16])


def test_lists_of_traces_channels_and_records(line):
    step = flow.Kill(STORED / "edits-v1.csv", channels=[16], records=[12])
    assert step.value("traces") == [(1, 2, "noisy"), (3, 4, "reversed"), (3, 5, "")]
    expected = {1, 35, 36, *range(15, 192, 16), *range(176, 192)}
    assert set(np.flatnonzero(~through(line, step).live)) == expected
    with pytest.warns(SeisopsWarning, match="1 of the traces listed"):
        through(line, flow.Kill([(99, 1)]))


def test_an_empty_list_kills_nothing(line, tmp_path):
    Flow([flow.Kill()]).run(line, tmp_path / "out.su").save(tmp_path / "out.su")
    assert through(line, flow.Kill(tmp_path / "out.edits.csv")).live.all()


@pytest.mark.parametrize("tones", [[50.0], [60.0], [50.0, 100.0]])
def test_hum_is_found_and_removed(line, tones):
    phase = np.random.default_rng(0).uniform(0, 6, (192, 1))
    hum = 0.3 * sum(np.sin(2 * np.pi * tone * line.t + phase) for tone in tones)
    humming = line.replace(line.data + hum)
    assert flow.Notch().prepare(humming).frequencies == tones
    assert db(through(humming, flow.Notch()).data - line.data, hum) < -22


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"picks": [(800, 0.9), (0, 0.1)]}, lambda t, x: t >= 0.1 + x / 1000),
        ({"time": 0.3, "velocity": 1000, "side": "bottom"}, lambda t, x: t <= 0.3 + x / 1000),
        (
            {"time": 0.3, "until": [(0, 0.1), (800, 0.9)]},
            lambda t, x: (t <= 0.3) | (t >= 0.1 + x / 1000),
        ),
    ],
    ids=["top", "bottom", "between"],
)
def test_mutes(line, options, kept):
    shifted = line.replace(offset=line.offsets - 1.3)  # so that no edge falls on a sample
    muted = through(shifted, flow.Mute(taper=0, **options))
    expected = line.data * kept(line.t.round(9), shifted.offsets[:, None])
    assert np.array_equal(muted.data, expected)


def test_mutes_from_files(line, tmp_path):
    (tmp_path / "mute.csv").write_text("shot,offset,time (s)\n1,0,0.101\n11,0,0.501\n")
    (tmp_path / "mute.par").write_text("xmute=0,800\ntmute=0.501,0.901\nmode=1\n")
    by_shot = through(line, flow.Mute(taper=0, picks=tmp_path / "mute.csv"))
    edge = 0.101 + 0.04 * (line.headers["fldr"].clip(max=11) - 1)
    assert np.array_equal(by_shot.data, line.data * (line.t >= edge[:, None]))
    bottom = through(line, flow.Mute(taper=0, picks=tmp_path / "mute.par"))
    assert np.array_equal(bottom.data[0], line.data[0] * (line.t <= 0.526))


@pytest.mark.parametrize("method", ["mean", "median"])
@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize("zone", [{}, {"until": [(0, 1.1)]}], ids=["bottom", "between"])
def test_a_stack_leaves_out_mutes_however_much_they_take(method, corrected, zone):
    gather = Traces(np.ones((4, 300)), 0.004 * np.arange(300), {"cdp": 1, "offset": [1, 2, 3, 4]})
    side = "between" if zone else "bottom"
    mute = flow.Mute(taper=0, picks=[(1, 0.4), (2, 0.2)], side=side, **zone)
    stack = [flow.NMO(2000), flow.Stack(nmo=False, method=method)]
    section = through(gather, mute, *(stack if corrected else [flow.Stack(2000, method=method)]))
    assert np.allclose(section.data[0, 60:90], 1, atol=0.01)


@pytest.mark.parametrize(
    ("step", "least"),
    [
        (flow.Kill(), 200),
        (flow.Notch(), 200),
        (flow.SumRecords(), 200),
        (flow.Mute(), 40),
        (flow.FXDecon(), 25),
        (flow.Interpolate(), 200),
        (flow.FK(reject_below=500), 25),
        (flow.Bandpass([0, 2, 90, 110]), 40),
    ],
    ids=str,
)
def test_data_that_do_not_need_a_step_stay_nearly_as_they_are(step, least):
    shot, channel = np.divmod(np.arange(4 * 96), 96)
    t, offsets = 0.004 * np.arange(400), 10.0 * (channel + 1)
    data = reflections(t, offsets, [(0.5, 1800, 1), (0.9, 2200, -0.7), (1.3, 2500, 0.5)])
    headers = {"fldr": shot + 1, "cdp": 4 * shot + channel + 1, "offset": offsets}
    assert ser(through(Traces(data, t, headers), step).data, data) > least


def test_rejecting_what_the_line_lacks_keeps_it_whole(line):
    for where in ("trid=2", "fldr=1,cdp=130"):
        assert np.array_equal(through(line, flow.Select(where, reject=True)).data, line.data)


@pytest.mark.parametrize(("alike", "correlation"), [(1, -0.05), (16, -0.12)])
def test_records_that_are_merely_uncorrelated_are_not_blamed(blows, alike, correlation):
    """Chance does more when all the channels of a record have the same noise."""
    first, other = np.linalg.qr(noise((192 // alike, 300, 2)))[0].transpose(2, 0, 1)
    data = np.repeat(np.vstack([first, other + correlation * first]), alike, axis=0)
    assert len(through(blows.replace(data.astype("f4")), flow.SumRecords())) == 192
