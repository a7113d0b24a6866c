"""Figures of `Traces`, the stacking chart, awkward titles, and notebooks."""

import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest

from seisops import Traces, plot
from seisops.plot import stacking_chart
from seisops.plot._common import literal


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def pixels(drawing):
    drawing.figure.set_size_inches(6, 4)
    drawing.figure.canvas.draw()
    return np.array(drawing.figure.canvas.buffer_rgba())


@pytest.mark.parametrize(
    "draw",
    [
        lambda g, d: (plot.image(g), plot.image(d, g.t, g.offsets)),
        lambda g, d: (plot.wiggle(g), plot.wiggle(d, g.t, g.offsets)),
        lambda g, d: (plot.panels({"a": g, "b": d}), plot.panels({"a": d, "b": d}, g.t, g.offsets)),
        lambda g, d: (plot.named_traces({"a": g[0]}), plot.named_traces({"a": d[0]}, g.t)),
        lambda g, d: (plot.amplitude_spectra({"a": g}), plot.amplitude_spectra({"a": d}, 0.004)),
        lambda g, d: (plot.autocorrelations(g), plot.autocorrelations(d, 0.004)),
        lambda g, d: (plot.fk_spectrum(g[::-1]), plot.fk_spectrum(d, 0.004, 50)),
    ],
)
def test_traces_bring_their_axes(line, draw):
    assert np.array_equal(*map(pixels, draw(line[:16], line.data[:16])))


def test_a_section_in_depth(line):
    origin = replace(line.origin, domain="depth")
    ax = plot.image(Traces(line.data[:3], 5.0 * np.arange(300), {"cdp": [7, 8, 9]}, origin=origin))
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xlim()) == ("CMP", "Depth (m)", (6.5, 9.5))


def test_plain_arrays_need_their_axes(line):
    with pytest.raises(ValueError, match="t is missing"):
        plot.image(line.data)
    with pytest.raises(ValueError, match="dx is missing"):
        plot.fk_spectrum(line)


@pytest.mark.parametrize(
    ("title", "drawn"),
    [
        ("line_$1_$2.sgy", r"line_\$1_\$2.sgy"),
        ("l\udcednea.sgy", "l\ufffdnea.sgy"),
        (r"$\alpha = 1$", r"$\alpha = 1$"),
        (literal("a$b$.sgy"), r"a\$b\$.sgy"),
    ],
)
def test_any_title_can_be_drawn(line, title, drawn):
    ax = plot.image(line[:3], title=title)
    assert pixels(ax).any()
    assert ax.get_title() == drawn


def test_the_chart_shows_each_trace_and_counts_the_live_ones(line):
    line = line.replace(trid=np.where(np.arange(len(line)) == 2, 2, 1))
    chart, fold, _ = stacking_chart(line).axes
    live, dead = (dots.get_offsets().tolist() for dots in chart.collections)
    assert (len(live), live[-1], dead) == (191, [138, 12], [[103, 1]])
    assert fold.patches[0].get_data().values[:6].tolist() == [1, 1, 1, 2, 3, 3]
    bent = line.replace(gy=(line.headers["gx"] / 100) ** 2)
    assert stacking_chart(bent).axes[2].get_title() == "Map"
    with pytest.raises(ValueError, match="geometry"):
        stacking_chart(line.replace(cdp=0))


def test_a_notebook_shows_each_figure_once(tmp_path, monkeypatch):
    managers = pytest.importorskip("jupyter_client.manager")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    manager = managers.KernelManager(connection_file=str(tmp_path / "kernel.json"))
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel()
    client = manager.client()
    try:
        client.start_channels()
        client.wait_for_ready(60)
        for cell, expected in {
            "from seisops import plot; d, t = [[0, 1], [1, 0]], [0, 1]": 0,
            "plot.panels({'a': d}, t)": 1,
            "plot.image(d, t)": 1,
            "figure = plot.panels({'a': d}, t)": 1,
            "figure": 1,
        }.items():
            messages = []
            client.execute_interactive(cell, output_hook=messages.append, timeout=60)
            assert sum("image/png" in m["content"].get("data", ()) for m in messages) == expected
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
