"""The 40 cards of text at the start of a SEG-Y file."""

import re
import textwrap
from collections.abc import Sequence
from functools import lru_cache

SIZE = 3200
_WIDTH = 80
_CLOSING = re.compile(r"SEG[ -]Y[ _]REV ?[12](\.\d)?|END (TEXTUAL HEADER|EBCDIC)", re.IGNORECASE)
DEPTH_CARD = "DEPTH DOMAIN, SAMPLE INTERVAL"
TIME_CARD = "THE TRACES IN THIS FILE ARE IN TIME"
_OUR_DEPTH_CARD = re.compile(rf"^C ?\d+ {DEPTH_CARD} ([\d.]+) (M|FT)$\n?", re.MULTILINE)
_IN_DEPTH = re.compile(
    r"DEPTH[ -]DOMAIN"
    r"|\b(DOMAIN|VERTICAL AXIS|Z AXIS)\W+(IS )?DEPTH\b"
    r"|\bSAMPL(E|ING) (INTERVAL|RATE|INT)\W*\d[\d.]* ?(M|FT|FEET|MET(RE|ER)S?)\b(?! ?SEC|/| S\b)"
)
_IN_TIME = re.compile(
    r"TIME[ -]DOMAIN|\b(DOMAIN|VERTICAL AXIS|Z AXIS)\W+(IS )?(TIME|TWT)\b"
    r"|(CONVERTED|STRETCHED|SCALED|BACK|DEPTH)[ -]TO[ -](TIME|TWT)\b|\bIN (TIME|TWT)\b"
)
_DEPTH_PROCESS = re.compile(r"\b[A-Z]?P(RE)?SDM\b|DEPTH[ -](MIGRAT|CONVER|SECTION|IMAG|STACK)\w*")


@lru_cache(maxsize=1024)  # the files of a line share most of their cards
def _card(card: bytes) -> str:
    readings = [card.decode(codec) for codec in ("cp037", "latin-1")]
    legible = max(readings, key=lambda reading: len(re.findall("[A-Za-z0-9 ]", reading)))
    return re.sub("[^ -~]", " ", legible).rstrip()


def decode(block: bytes) -> str:
    """Cards as lines. Each may be EBCDIC or ASCII, since programs edit some and not others."""
    return "\n".join(_card(block[i : i + _WIDTH]) for i in range(0, len(block), _WIDTH)).rstrip()


def has_cards(block: bytes) -> bool:
    """Whether some bytes start as a textual header does."""
    return re.match(r"C ?0?1\b", decode(block[:_WIDTH])) is not None


def depth_evidence(text: str) -> tuple[str, str]:
    """The words, if any, that state that the traces are in depth, and those that only suggest it.

    A processing history names depth migration even when its result went back to time.
    """
    text = text.upper()
    stated, process = _IN_DEPTH.search(text), _DEPTH_PROCESS.search(text)
    ours = _OUR_DEPTH_CARD.search(text)
    if TIME_CARD in text and not ours:
        return "", ""
    if _IN_TIME.search(text) and not ours:
        return "", stated[0] if stated else ""
    return stated[0] if stated else "", process[0] if process else ""


def stated_interval(text: str) -> float | None:
    """The depth interval on the card that seisops writes, in the file's unit of length."""
    card = _OUR_DEPTH_CARD.search(text)
    return float(card[1]) if card else None


def without_depth_card(text: str) -> str:
    """The text without the card that an earlier writing added, which may no longer be true."""
    return _OUR_DEPTH_CARD.sub("", text)


def encode(text: str, history: Sequence[str], revision: int = 1) -> bytes:
    """The cards of `text` and then of `history`.

    If both do not fit, the blank cards of `text` make room, from the last up, and then its end.
    """
    closing = ["SEG Y REV1" if revision == 1 else "SEG-Y_REV2.0", "END TEXTUAL HEADER"]
    cards = [re.sub(r"^C ?\d{1,2}( |$)|^C$", "", line.rstrip()) for line in text.splitlines()]
    old = [
        part
        for card in cards
        if not _CLOSING.fullmatch(card.strip())
        for part in textwrap.wrap(card, 76) or [""]
    ]
    new = [part for line in history for part in textwrap.wrap(line, 76, subsequent_indent="  ")]
    room = SIZE // _WIDTH - len(closing)
    new = new if len(new) <= room else [*new[: room - 1], "(and more)"]
    while old and not old[-1]:
        old.pop()
    while len(old) + len(new) > room:
        blanks = [i for i, card in enumerate(old) if not card]
        old.pop(blanks[-1] if blanks else -1)
    lines = old + new + [""] * (room - len(old) - len(new)) + closing
    cards = [f"C{i + 1:2} {line:76}" for i, line in enumerate(lines)]
    return "".join(cards).encode("cp037", "replace")
