"""Source text, and positions in it."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple


@dataclass(frozen=True, eq=False)
class Source:
    """Decoded text whose lines end in a bare line feed. `path` is how messages name it."""

    path: str
    text: str

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.lines[:-1])]

    def at(self, line: int = 1, column: int = 1, length: int = 1) -> "Span":
        """The span at a line and column, both counted from 1."""
        start = self.line_starts[min(line, len(self.lines)) - 1] + column - 1
        return Span(self, start, start + length)

    def __repr__(self) -> str:
        return f"Source({self.path!r})"


class Span(NamedTuple):
    """The characters from `start` up to `end`."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def __str__(self) -> str:
        return f"{self.source.path}:{self.line}:{self.column}"


class Link(NamedTuple):
    """An import, and the file that it led to."""

    written: Span  # the path, with its quotes
    target: str  # the path of that file's Source
