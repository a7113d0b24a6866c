"""``seisops info`` and ``seisops plot``, and what commands may replace."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import seisops
from seisops.cli import main
from seisops.cli._context import Context


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", line)


@pytest.fixture
def drawn(monkeypatch):
    """Run ``plot``, and return the first axes and the picture's name."""

    def run(*words):
        saved = []
        monkeypatch.setattr(Context, "save", lambda _, figure, path: saved.append((figure, path)))
        main(["plot", *words])
        ((figure, path),) = saved
        figure.canvas.draw()
        return figure.axes[0], path.name

    return run


def test_info_charts_a_wrong_row_of_the_log(capsys):
    rows = [f"{k},{50 * k + 500 * (k == 3)},{50 * k + 50},50\n" for k in range(1, 13)]
    Path("log.csv").write_text("".join(rows))
    main(["info", "in.sgy", "--geometry", "log.csv"])
    lines = capsys.readouterr().out.splitlines()
    assert "Stations  12 of sources and 27 of receivers; CMPs are 25 m apart" in lines
    starts = [text.index("o") - 15 for text in lines if text.endswith("|") and "o" in text]
    assert starts[::-1] == [0, 2, 14, *range(6, 24, 2)]
    assert lines[-2:] == [f"{1:13} |{38 * '#'}|", f"{'CMP':>13}  1{38:37}"]


def test_plot_draws_the_chart(drawn):
    ax, _ = drawn("in.sgy", "--kind", "chart")
    assert (ax.get_ylabel(), len(ax.collections[0].get_offsets())) == ("Record", 192)


def test_plot_obeys_its_options(drawn, line):
    ax, _ = drawn("in.sgy", "--shot", "2", "--no-balance", "--time-range", "0.2,0.6")
    assert np.array_equal(ax.images[0].get_array().T, line.data[16:32])
    assert ax.get_ylim() == (0.6, 0.2)
    ax, _ = drawn("in.sgy", "--cmp", "120", "--kind", "image", "--agc", "0.3")
    gather = line[line.headers["cdp"] == 120][::-1]
    assert np.allclose(ax.images[0].get_array().T, seisops.transforms.agc(gather.data, 0.004, 0.3))


@pytest.mark.parametrize("name", ["line_$1_$2", os.fsdecode(b"l\xednea")])
def test_any_name_can_be_plotted(name, line):
    seisops.write(f"{name}.su", line[:12])
    main(["plot", f"{name}.su"])
    assert Path(f"{name}.png").stat().st_size > 10_000


def test_a_folder_or_a_pattern_is_named_after_the_folder(drawn, line):
    Path("shots").mkdir()
    for number, gather in line[:32].gathers("fldr"):
        seisops.write(f"shots/{number}.su", gather)
    assert drawn("shots/")[1] == drawn("shots/*.su")[1] == "shots.png"


def test_depth_is_labelled(drawn, line, capsys):
    origin = replace(line.origin, domain="depth")
    seisops.write("z.sgy", seisops.Traces(line.data[:12], 5.0 * np.arange(300), origin=origin))
    main(["info", "z.sgy"])
    assert "300 at 5 m in depth, from 0 to 1495 m" in capsys.readouterr().out
    assert drawn("z.sgy")[0].get_ylabel() == "Depth (m)"


def test_a_pattern_that_matches_two_lines_destroys_neither(line, capsys):
    seisops.write("other.sgy", line)
    raw = Path("other.sgy").read_bytes()
    for velocity in ("2000", "2100"):
        main(["stack", "in.sgy", "other.sgy", "--velocity", velocity])
    assert capsys.readouterr().err.count("other.sgy.backup-1") == 1
    assert Path("other.sgy.backup-1").read_bytes() == raw
    main(["stack", "other.sgy.backup-1", "in.sgy", "--velocity", "2000", "--force"])
    assert sorted(map(str, Path().iterdir())) == ["in.sgy", "other.sgy", "other.sgy.backup-1"]
