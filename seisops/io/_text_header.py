"""The 40 cards of text at the start of a SEG-Y file."""

import re
import textwrap
from collections.abc import Sequence

SIZE = 3200
_CLOSING = ("SEG Y REV1", "END TEXTUAL HEADER")


def decode(block: bytes) -> str:
    """Cards as lines, whether they are in EBCDIC or ASCII."""
    readings = [block.decode(codec) for codec in ("cp037", "latin-1")]
    text = max(readings, key=lambda reading: len(re.findall("[A-Za-z0-9 ]", reading)))
    text = re.sub("[^ -~]", " ", text)
    return "\n".join(text[i : i + 80].rstrip() for i in range(0, len(text), 80)).rstrip()


def encode(text: str, history: Sequence[str]) -> bytes:
    """The cards of `text` and then of `history`, which displaces the last of them if it must."""
    cards = [re.sub(r"^C ?\d{1,2}( |$)|^C$", "", line.rstrip()) for line in text.splitlines()]
    old = [part for card in cards if card not in _CLOSING for part in textwrap.wrap(card, 76)]
    new = [part for line in history for part in textwrap.wrap(line, 76, subsequent_indent="  ")]
    room = SIZE // 80 - len(_CLOSING)
    new = new if len(new) <= room else [*new[: room - 1], "(and more)"]
    lines = old[: room - len(new)] + new
    lines += [""] * (room - len(lines)) + list(_CLOSING)
    return "".join(f"C{i + 1:2} {line:76}" for i, line in enumerate(lines)).encode(
        "cp037", "replace"
    )
