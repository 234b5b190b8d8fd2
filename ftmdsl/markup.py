"""Pieces of HTML for a notebook. Every function but `framed` takes plain text, and escapes it.

Styles are inline and name no background, so that they suit light and dark themes alike.
"""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from ftmdsl.diagnostics import printable

_GOOD, _BAD, _LINE = "#1b9e5a", "#d6404e", "#8888"
_MEDIA = {"png": "image/png", "svg": "image/svg+xml"}


def framed(html: str, ok: bool | None = None) -> str:
    """With a bar at its side, which is green or red if there is a verdict."""
    colour = {True: _GOOD, False: _BAD, None: _LINE}[ok]
    style = f"border-left:4px solid {colour};padding-left:.8em;overflow-x:auto"
    # Without these classes, Jupyter would take the text between two dollar signs for LaTeX.
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{html}</div>'


def text(lines: Iterable[str]) -> str:
    whole = "\n".join(_escaped(part) for line in lines for part in line.split("\n"))
    return f'<pre style="margin:.4em 0;white-space:pre-wrap">{whole}</pre>' if whole else ""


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


def picture(content: bytes, kind: str, description: str) -> str:
    """The kind is `png` or `svg`."""
    address = f"data:{_MEDIA[kind]};base64,{base64.b64encode(content).decode()}"
    return f'<img src="{address}" alt="{_escaped(description)}" style="max-width:min(100%,56em)">'


def _escaped(value: object) -> str:
    return escape(printable(str(value)))
