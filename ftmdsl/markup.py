"""Pieces of HTML for a notebook. Every function but `framed` takes plain text, and escapes it.

Styles are inline and name no background, so that they suit light and dark themes alike.
"""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from ftmdsl.diagnostics import printable

_GOOD, _BAD, _LINE, _HEAD = "#1b9e5a", "#d6404e", "#8888", "#f5b40077"
_METRES_IN_AN_INCH = 0.0254
_MEDIA = {"png": "image/png", "svg": "image/svg+xml"}


def framed(html: str, ok: bool | None = None) -> str:
    """With a bar at its side, which is green or red if there is a verdict."""
    colour = {True: _GOOD, False: _BAD, None: _LINE}[ok]
    style = f"border-left:4px solid {colour};padding-left:.8em;overflow-x:auto"
    # Without these classes, Jupyter would take the text between two dollar signs for LaTeX.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{html}</div>'


def text(lines: Iterable[str]) -> str:
    whole = "\n".join(_escaped(part) for line in lines for part in line.split("\n"))
    style = "margin:.4em 0;white-space:pre-wrap;font-family:monospace;line-height:1.3"
    return f'<pre style="{style}">{whole}</pre>' if whole else ""


def table(rows: Sequence[Sequence[object]], numbers: bool = False) -> str:
    """The first row is the heading. Numbers, in the columns after the first, align right."""

    def row(tag: str, cells: Sequence[object]) -> str:
        sides = ["left", *["right" if numbers else "left"] * len(cells)]
        parts = (
            f'<{tag} style="text-align:{side}">{_escaped(each)}</{tag}>'
            for side, each in zip(sides, cells, strict=False)
        )
        return f"<tr>{''.join(parts)}</tr>"

    body = "".join(row("td", each) for each in rows[1:])
    return f'<table style="margin:.4em 0"><thead>{row("th", rows[0])}</thead>{body}</table>'


def caption(line: str) -> str:
    return f'<div style="opacity:.7;font-size:smaller">{_escaped(line)}</div>'


def tape(tracks: Mapping[str, Sequence[str]], positions: range, head: int) -> str:
    """A row of cells for each field, with the scanned ones marked."""
    bare = "padding:.25em .45em;text-align:center;background:none;font-family:monospace"
    boxed = f"{bare};border:1px solid {_LINE};white-space:pre"

    def row(name: str, cells: Iterable[tuple[str, str]]) -> str:
        parts = "".join(f'<td style="{style}">{_escaped(each)}</td>' for style, each in cells)
        return f'<tr style="background:none"><th style="{bare}">{_escaped(name)}</th>{parts}</tr>'

    styles = [f"{boxed};background:{_HEAD}" if each == head else boxed for each in positions]
    rows = [row(name, zip(styles, values, strict=True)) for name, values in tracks.items()]
    # The label spans the columns, so that a long number does not widen the head's cell.
    label = f'<td colspan="{len(positions)}" style="{bare};opacity:.7">head on cell {head:,}</td>'
    rows.append(f'<tr style="background:none"><td></td>{label}</tr>')
    style = "margin:.4em 0;border-collapse:collapse;table-layout:auto"
    return f'<table style="{style}">{"".join(rows)}</table>'


def picture(content: bytes, kind: str, description: str) -> str:
    """The kind is `png` or `svg`."""
    address = f"data:{_MEDIA[kind]};base64,{base64.b64encode(content).decode()}"
    style = "max-width:100%" + (f";width:{_inches_wide(content):.2f}in" if kind == "png" else "")
    return f'<img src="{address}" alt="{_escaped(description)}" style="{style}">'


def _inches_wide(png: bytes) -> float:
    """A browser ignores the resolution in the file, and would show a fine picture too large."""
    at = png.index(b"pHYs") + 4
    pixels, per_metre = int.from_bytes(png[16:20]), int.from_bytes(png[at : at + 4])
    return pixels / per_metre / _METRES_IN_AN_INCH


def _escaped(value: object) -> str:
    return escape(printable(str(value)))
