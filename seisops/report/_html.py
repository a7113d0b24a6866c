"""The parts of the page, and their HTML. All text is escaped here, and nowhere else."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from seisops.report._sharing import shared

MOST_BYTES = 14_000_000  # of a page, so that it can be mailed
_DPI, _MOST_PIXELS, _QUALITY = 110, 2000, 84
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; margin: 0 auto;
  padding: 0 16px 48px; max-width: 1240px; overflow-wrap: anywhere }
h1 { font-size: 1.6em; margin: .8em 0 .1em }
h2 { font-size: 1.3em; margin: 1.8em 0 .4em; border-bottom: 1px solid #ccd2d8 }
h3 { font-size: 1.05em; margin: 1.5em 0 .2em }
p { margin: .4em 0 }
nav a { margin-right: 1em; white-space: nowrap; color: #0b5cad }
figure { margin: .6em 0 }
figcaption, .note { color: #4b5661 }
img { display: block; width: 100%; height: auto }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(280px, 1fr)); gap: 4px }
.wide { overflow-x: auto }
.wide img { width: auto; min-width: 640px; max-width: 100% }
#part0 ~ figure:nth-of-type(1) img { min-width: 0 }
.warnings { background: #fff4dc; border-left: 4px solid #d98e04; padding: .6em 1em .6em 2em }
.verdict { background: #eef3f8; border-left: 4px solid #0b5cad; padding: .6em 1em }
table { border-collapse: collapse; min-width: 40% }
th, td { text-align: left; vertical-align: top; padding: .3em .9em .3em 0;
  border-bottom: 1px solid #e3e7eb }
th, .short { white-space: nowrap }
pre { background: #f4f6f8; padding: 1em; overflow-x: auto; font-size: .85em }
@media print { figure { break-inside: avoid } .wide img { min-width: 0 } }
"""


def _text(value: Any, most: int = 2000) -> str:
    """Anything as inert text: markup is escaped, and stray bytes and controls are marked."""
    text = str(value)
    text = text if len(text) <= most else f"{text[:most]} ..."
    return html.escape("".join(c if c.isprintable() or c in "\n\t" else "\ufffd" for c in text))


@dataclass
class Picture:
    """A drawn figure. Only its compressed bytes are kept."""

    jpeg: bytes
    size: tuple[int, int]
    label: str

    @classmethod
    def of(cls, figure: Figure, label: str) -> Picture:
        """Close a figure, and draw it."""
        plt.close(figure)
        canvas = FigureCanvasAgg(figure)  # first, or a new dpi would resize the closed window
        figure.set(dpi=min(_DPI, _MOST_PIXELS / max(figure.get_size_inches())), facecolor="white")
        pixels, size = canvas.print_to_buffer()
        image, file = Image.frombytes("RGB", size, pixels, "raw", "RGBX"), io.BytesIO()
        image.save(file, "jpeg", quality=_QUALITY, subsampling=0)
        return cls(file.getvalue(), size, label)

    def shrink(self) -> None:
        """Give up some detail for a smaller page."""
        image, file = Image.open(io.BytesIO(self.jpeg)), io.BytesIO()
        image.resize([max(n * 3 // 4, 1) for n in image.size]).save(file, "jpeg", quality=70)
        self.jpeg = file.getvalue()

    def __str__(self) -> str:
        data, (width, height) = base64.b64encode(self.jpeg).decode(), self.size
        return (
            f'<img alt="{_text(self.label)}" width="{width}" height="{height}" '
            f'src="data:image/jpeg;base64,{data}">'
        )


#: Pieces that are yet to be drawn.
Drawing = Callable[[], list[Any]]


@dataclass
class Part:
    """A part of the page under its heading."""

    title: str
    pieces: list[str | Picture | Drawing] = field(default_factory=list)

    def heading(self, text: str) -> None:
        """Add a lesser heading."""
        self.pieces.append(f"<h3>{_text(text)}</h3>")

    def paragraph(self, text: str | None) -> None:
        """Add a paragraph, if there is any text."""
        self.pieces += [f"<p>{_text(text)}</p>"] if text else []

    def verdict(self, text: str | None) -> None:
        """Add a paragraph that is to be read first, if there is any text."""
        self.pieces += [f'<p class="verdict">{_text(text)}</p>'] if text else []

    def warnings(self, items: Iterable[str]) -> None:
        """Add a list that stands out."""
        rows = "".join(f"<li>{_text(item)}</li>" for item in items)
        self.pieces.append(f'<ul class="warnings">{rows}</ul>')

    def table(self, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table."""

        def cell(value: Any) -> str:
            opening = '<td class="short">' if len(str(value)) < 12 else "<td>"
            return f"{opening}{_text(value)}</td>"

        head = "".join(f"<th>{_text(text)}</th>" for text in headings)
        body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
        self.pieces.append(f'<div class="wide"><table><tr>{head}</tr>{body}</table></div>')

    def listing(self, text: str) -> None:
        """Add text whose lines and spaces count."""
        self.pieces.append(f"<pre>{_text(text, 100_000)}</pre>")

    def figure(self, pictures: Picture | Sequence[Any], look_for: str) -> None:
        """Add one wide picture, or narrow ones that wrap to the screen, over a sentence."""
        kind, each = ("wide", [pictures]) if isinstance(pictures, Picture) else ("panels", pictures)
        caption = f"</div><figcaption>{_text(look_for)}</figcaption></figure>"
        self.pieces += [f'<figure><div class="{kind}">', *each, caption]


def page(title: str, summary: str, parts: Sequence[Part]) -> str:
    """The whole page, drawn and within `MOST_BYTES`. Parts that are empty are left out."""
    parts = [part for part in parts if part.pieces]
    links = (f'<a href="#part{k}">{_text(part.title)}</a>' for k, part in enumerate(parts))
    pieces: list[str | Picture | Drawing] = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f"<title>{_text(title)}</title><style>{_STYLE}</style></head><body>",
        f'<h1>{_text(title)}</h1><p class="note">{_text(summary)}</p><nav>{" ".join(links)}</nav>',
    ]
    for k, part in enumerate(parts):
        pieces += [f'<h2 id="part{k}">{_text(part.title)}</h2>', *part.pieces]
    pieces.append("</body></html>\n")
    drawn = iter(shared([piece for piece in pieces if callable(piece)]))
    pieces = [each for piece in pieces for each in (next(drawn) if callable(piece) else [piece])]
    pictures = [piece for piece in pieces if isinstance(piece, Picture)]
    for _ in range(12):
        if len((whole := "\n".join(map(str, pieces))).encode()) <= MOST_BYTES:
            break
        for picture in pictures[1:]:  # the first is the section, which keeps its detail
            picture.shrink()
    return whole
