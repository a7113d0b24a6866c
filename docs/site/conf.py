"""Sphinx settings for the site that ``make docs`` builds from the repository's pages."""

import ast
from importlib import import_module
from pathlib import Path

from pygments.lexers import PythonLexer
from sphinx.highlighting import lexers

import seisops

project, version = "seisops", seisops.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]
root_doc = "docs/site/index"
include_patterns = ["README.md", "docs/**", "operators/*.md", "examples/README.md"]
html_theme, html_title = "furo", "seisops"
myst_enable_extensions = ["html_image"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_use_ivar = True
suppress_warnings = ["ref.python"]  # an operator and its step share a name, such as Stack
lexers["ipython"] = PythonLexer()  # its own comes only with IPython

_ROOT = Path(__file__).parents[2]
_PAGES = _ROOT / "docs/site/pages"  # made here at each build, and not kept in git


def _write(name: str, lines: list[str]) -> None:
    path, text = _PAGES / name, "\n".join(lines) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text("utf-8") != text:
        path.write_text(text, "utf-8")


for _name in sorted({*seisops._VALUES, *seisops._STEPS}):
    _module = import_module(f"seisops.{_name}")
    _write(
        f"api/{_name}.rst",
        [
            *(_module.__name__, "=" * len(_module.__name__), ""),
            *(f".. automodule:: {_module.__name__}", ""),
            *(".. autosummary::", "   :nosignatures:", "", *(f"   {n}" for n in _module.__all__)),
            *(
                f"\n.. autoclass:: {name}\n   :members:"
                if isinstance(getattr(_module, name), type)
                else f"\n.. autofunction:: {name}"
                for name in _module.__all__
                if callable(getattr(_module, name))
            ),
        ],
    )

for _script in sorted(_ROOT.glob("examples/*.py")):
    _pictures = sorted(_ROOT.glob(f"examples/pictures/{_script.stem}*.png"))
    _write(
        f"gallery/{_script.stem}.md",
        [
            *(f"# {_script.stem.replace('_', ' ').capitalize()}", ""),
            ast.get_docstring(ast.parse(_script.read_bytes())),
            *(f"\n![](/examples/pictures/{picture.name})" for picture in _pictures),
            *("", f"```{{literalinclude}} /examples/{_script.name}", "```"),
        ],
    )
