"""The report: what it shows, in what order, and that it is safe to mail."""

import base64
import io
from dataclasses import dataclass
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

import seisops
from seisops import flow
from seisops.report import _html, _pictures, write_report
from tests.land import land_line

LAND = land_line()
MARKUP = '<script src="x">alert(1)</script>&'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.text.append((self.tags[-1][0], data))

    def under(self, tag):
        return [text for name, text in self.text if name == tag]

    @property
    def pictures(self):
        return [(a["alt"], a["src"]) for tag, a in self.tags if tag == "img"]


@pytest.fixture
def report(tmp_path):
    def make(steps, line=LAND.traces, name="out.sgy", **options):
        done = flow.Flow(steps).run(line, tmp_path / name, examples=True)
        write_report(tmp_path / "page.html", done, tmp_path / name, **options)
        return Page(tmp_path / "page.html")

    return make


def test_a_whole_run_is_shown_in_order(report):
    steps = [
        flow.Kill([(12, 5)]),
        flow.Bandpass((5, 10, 50, 70)),
        flow.Statics(LAND.velocity),
        flow.Stack(LAND.velocity),
    ]
    page = report(
        steps, warnings=["Mind the gap"], reasons=[None, "Noisy.", None, None], flow_text="v = 2"
    )
    parts = ["Section", "Warnings", "Geometry", "Edited traces", "Steps", "Velocities", "Statics"]
    assert page.under("h2") == [*parts, "Flow"]
    assert (page.under("li"), page.under("pre")) == (["Mind the gap"], ["v = 2"])
    said = " ".join(page.under("p"))
    assert "Noisy." in said and "1 of the 960 traces are dead" in said and "30 sources" in said
    assert "could not be drawn" not in said
    labels = [label for label, _ in page.pictures]
    assert labels[:2] == ["The output", "Stacking chart and fold"]
    assert labels[2:6] == ["Before: shot 12", "After: shot 12", "Removed: shot 12", "Spectra"]
    assert "12/5" in page.under("td") and any(
        label.startswith("Corrected: CMP") for label in labels[6:15]
    )
    assert sum(label.startswith("Coherency") for label in labels) == 4
    assert labels[-2:] == ["Stacking and interval velocities", "What statics did"]
    assert len(page.under("figcaption")) == sum(tag == "figure" for tag, _ in page.tags)
    for _, source in page.pictures:
        assert np.std(Image.open(io.BytesIO(base64.b64decode(source.split(",")[1])))) > 15
    assert not plt.get_fignums()


def test_names_and_messages_are_text_and_nothing_is_loaded(report):
    name = "<img src=x onerror=alert(1)>$\\frac$.sgy"
    page = report([], name=name, warnings=[MARKUP + "\udcff\x1b"], flow_text=MARKUP)
    assert page.under("h1") == [name]
    assert (page.under("li"), page.under("pre")) == ([MARKUP + "\ufffd\ufffd"], [MARKUP])
    for tag, attributes in page.tags:
        assert tag not in ("script", "link", "iframe") and "onerror" not in attributes
        assert attributes.get("src", "data:").startswith("data:")
        assert attributes.get("href", "#").startswith("#")


def test_a_users_step_draws_its_own_picture_and_a_broken_one_costs_only_itself(report):
    @dataclass(frozen=True)
    class Double(flow.Step):
        by, look_for = "trace", "Twice as much."
        fail: bool = False

        def apply(self, gather):
            return 2 * gather.data

        def picture(self, before, after):
            figure, ax = plt.subplots()
            ax.plot(before.data[0], after.data[0] if not self.fail else [1, 2])
            return figure

    page = report([Double(fail=True), Double()])
    assert [label for label, _ in page.pictures].count("What double did") == 1
    assert "Twice as much." in page.under("figcaption")
    assert sum("could not be drawn: ValueError" in text for text in page.under("p")) == 1
    assert not plt.get_fignums()


def test_what_was_removed_is_the_difference_and_a_gain_has_none(monkeypatch):
    monkeypatch.setattr(
        _pictures, "_panel", lambda title, draw, *args: (title.split(":")[0], args[0])
    )
    shot = LAND.traces[:32]
    muted = shot.replace(shot.data * (shot.t > 0.4))
    shown = dict(_pictures.step_panels(flow.AGC(), shot, muted))
    np.testing.assert_array_equal(shown["Removed"].data, shown["Before"].data * (shot.t <= 0.4))
    shown = dict(_pictures.step_panels(flow.AGC(), shot, shot.replace(1e6 * shot.data)))
    assert np.abs(shown["Removed"].data).max() < 1e-4 * np.abs(shown["Before"].data).max()
    shown = dict(_pictures.step_panels(flow.AGC(), shot, shot.replace(shot.data * shot.t**2)))
    assert list(shown) == ["Before", "After", "Spectra"]


def test_the_page_keeps_to_its_size_and_a_long_section_is_thinned(report, monkeypatch, tmp_path):
    monkeypatch.setattr(_html, "MOST_BYTES", 600_000)
    data = np.random.default_rng(0).standard_normal((4000, 100), np.float32)
    section = seisops.Traces(data, 0.004 * np.arange(100), {"cdp": 1 + np.arange(4000)})
    page = report([flow.Bandpass((5, 10, 50, 70))], section, warnings=[f"w{i}" for i in range(500)])
    assert (tmp_path / "page.html").stat().st_size <= 600_000
    assert len(page.pictures) == 5 and len(page.under("li")) == 101
    assert "One trace in 3 is drawn" in page.under("figcaption")[0]


def test_silence_is_drawn(report):
    silence = LAND.traces[:96].replace(np.zeros((96, 250), "f4"))
    with pytest.warns(seisops.SeisopsWarning, match="every output sample is zero"):
        page = report([flow.AGC(), flow.Stack(2000)], silence)
    assert "could not be drawn" not in " ".join(page.under("p"))


def test_a_picture_is_drawn_without_resizing_a_window_that_has_been_closed(monkeypatch):
    figure = plt.figure(figsize=(2, 1))
    # Before Matplotlib 3.11 a closed figure keeps its window's canvas, and Tk raises if it is used.
    monkeypatch.setattr(figure.canvas.manager, "destroy", lambda: None)
    monkeypatch.setattr(figure.canvas.manager, "resize", lambda *_: pytest.fail("resized"))
    assert _html.Picture.of(figure, "").size == (220, 110)
