"""Tables as text: what the readers of a spreadsheet's files share, and columns for a terminal."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ftmdsl.diagnostics import display_width
from ftmdsl.source import Span


class Row(NamedTuple):
    cells: list[str]
    span: Span


def likeliest_delimiter(lines: Sequence[str], signs: str, columns: int) -> tuple[str, int]:
    """The sign that splits the most lines into that many columns or more, and how many lines."""
    counts = {sign: sum(line.count(sign) >= columns - 1 for line in lines) for sign in signs}
    return max(counts.items(), key=lambda each: each[1])


def role_of(title: str, patterns: Mapping[str, str]) -> str:
    """The first role whose pattern fits the title of a column, or ""."""
    plain = re.sub(r"[\W_]+", " ", title).strip().lower()
    return next((role for role, pattern in patterns.items() if re.fullmatch(pattern, plain)), "")


def aligned(rows: Sequence[Sequence[str]], numbers: bool = False) -> list[str]:
    """With `numbers`, every column but the first is set to the right."""
    widths = [max(map(display_width, column)) for column in zip(*rows, strict=True)]

    def padded(cell: str, column: int) -> str:
        space = " " * (widths[column] - display_width(cell))
        return space + cell if numbers and column else cell + space

    return ["  ".join(map(padded, row, range(len(row)))).rstrip() for row in rows]
