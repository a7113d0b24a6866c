"""The manual's code runs, its links resolve, and it covers what is exported."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import seisops
from docs.site import reference
from examples.land_survey import deliver
from seisops import modelling, operators
from seisops.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted({*ROOT.glob("[deo]*/*.md"), *ROOT.glob("docs/[rt]*/*.md")})]
EXAMPLES = sorted(set(ROOT.glob("examples/*.py")) - {ROOT / "examples/models.py"})


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def name(path):
    return str(path.relative_to(ROOT))


@pytest.fixture(scope="module")
def marine_line():
    return modelling.marine_line(24)


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_code_runs_and_its_links_resolve(page, marine_line):
    text, namespace = page.read_text("utf-8"), {"__name__": "builtins"}
    seisops.write("line.sgy", marine_line)
    if "examples/land_survey.py" in text:
        deliver(Path())
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(code, namespace)
        elif language == "toml":
            Path("flow.toml").write_text(code)
        elif language == "sh":
            for command in code.splitlines():
                main(shlex.split(command)[1:])
    for target, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)', text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_readme_chain_prints_what_it_says(capsys):
    code = re.search(r"```python\n(.*?)```", PAGES[0].read_text("utf-8"), re.DOTALL)[1]
    exec(code, {})
    assert capsys.readouterr().out.strip() == code.rpartition("# ")[2].strip()


@pytest.mark.parametrize("script", EXAMPLES, ids=name)
def test_an_example_runs_and_draws(script, monkeypatch, capsys):
    monkeypatch.syspath_prepend(script.parent)
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)
    assert plt.imread(f"{script.stem}.png")[..., :3].std() > 0.05
    assert script.name in (ROOT / "examples/README.md").read_text("utf-8")


def test_every_operator_is_in_the_catalogue():
    index = (ROOT / "operators/README.md").read_text("utf-8")
    for operator in operators.__all__:
        row = re.search(rf"\(([\w-]+\.md)\).*`{operator}`", index)
        assert row, f"{operator} is not in operators/README.md"
        assert f"`{operator}`" in (ROOT / "operators" / row[1]).read_text("utf-8")


def test_the_reference_is_what_the_declarations_give():
    for path, text in reference.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run make reference"


def test_every_page_is_in_the_readme_and_the_site():
    readme, contents = (
        (ROOT / "README.md").read_text("utf-8"),
        (ROOT / "docs/site/index.md").read_text("utf-8"),
    )
    for page in set(ROOT.glob("docs/**/*.md")) - set(ROOT.glob("docs/site/**/*.md")):
        assert name(page) in readme
        assert name(page).removesuffix(".md") in contents


@pytest.mark.parametrize("words", ["speed --quick line regular", "stacks 1"])
def test_the_benchmarks_run_and_agree_with_their_peers(words):
    command = [sys.executable, "-m", *f"benchmarks.{words}".split()]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("\n|") >= 10
