"""Paths as they are typed on Windows, with backslashes that TOML takes for escapes."""

import re
from pathlib import Path

# Comments and the other kinds of string are matched too, so that quotes in them start nothing.
_TOKEN = re.compile(
    r'''#.*|"""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|'[^'\n]*'|'''
    r'''("(?:[^"\\\n]|\\[btnfr"\\]|\\u[\da-fA-F]{4}|\\U[\da-fA-F]{8})*")|"([^"\n]*)"'''
)
_AS_TYPED = str.maketrans(
    {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r", "\\": "\\\\"}
)


def with_plain_backslashes(text: str) -> str:
    """A flow in which each string that TOML refuses for its backslashes means what it shows."""

    def mended(token: re.Match[str]) -> str:
        return token[0] if token[2] is None else token[0].replace("\\", "\\\\")

    return _TOKEN.sub(mended, text)


def meant(name: str, folder: Path) -> str:
    r"""The path that a name stands for, unless a file in `folder` does have that very name.

    The line break in ``"data\new.sgy"`` was typed as a backslash and a letter, and a backslash
    parts folders on every system.
    """
    if not re.search(r"[\b\t\n\f\r\\]", name) or (folder / name).exists():
        return name
    typed = name.translate(_AS_TYPED) if re.search(r"[\b\t\n\f\r]", name) else name
    return typed.replace("\\", "/")
