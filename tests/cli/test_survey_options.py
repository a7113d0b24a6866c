"""The commands take a table of stations, and say how far apart a stack's CMPs are."""

import numpy as np
import pytest

import seisops
from seisops.cli import main
from tests.analytic import noise


def run(*words):
    main([str(word) for word in words])


@pytest.mark.parametrize("way", ["option", "read", "step"])
def test_stations_reach_the_output(tmp_path, monkeypatch, line, way):
    monkeypatch.chdir(tmp_path)
    seisops.write("in.sgy", line)
    (tmp_path / "ground.csv").write_text("position,elevation\n1000,100\n3000,120\n")
    text = {
        "option": '[[steps]]\nstep = "gain"',
        "read": '[read]\nstations = "ground.csv"\n[[steps]]\nstep = "gain"',
        "step": '[[steps]]\nstep = "geometry"\nstations = "ground.csv"',
    }[way]
    (tmp_path / "f.toml").write_text(f'version = 2\ninput = "in.sgy"\noutput = "out.sgy"\n{text}')
    run("run", "f.toml", *(["--stations", "ground.csv"] if way == "option" else []))
    assert seisops.read("out.sgy").headers["gelev"] == pytest.approx(90 + line.headers["gx"] / 100)


def test_the_spacing_of_a_stack_is_printed(tmp_path, capsys):
    n, path = np.arange(20), tmp_path / "stack.sgy"
    headers = {"cdp": n + 1, "cdpx": 5e5 + 12.5 * n}
    seisops.write(path, seisops.Traces(noise((20, 50)), 0.004 * np.arange(50), headers))
    for words in (["info", path], ["migrate", path, tmp_path / "m.sgy", "--velocity", 2000]):
        run(*words)
        assert "CMPs are 12.5 m apart" in capsys.readouterr().out


def test_a_table_of_stations_is_never_written_over(tmp_path, capsys, line):
    seisops.write(tmp_path / "in.sgy", line)
    (ground := tmp_path / "ground.csv").write_text("position,elevation\n1000,100\n3000,120\n")
    with pytest.raises(SystemExit):
        run(
            "stack",
            tmp_path / "in.sgy",
            ground,
            "--stations",
            ground,
            "--velocity",
            2000,
            "--force",
        )
    assert "would replace an input" in capsys.readouterr().err
