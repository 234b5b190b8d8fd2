"""Errors and warnings as values, and the one place that renders them."""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ftmdsl.source import Span

_SHOWN_WIDTH = 120
_TAB = "    "


@dataclass(frozen=True)
class Diagnostic:
    span: Span
    message: str
    hint: str | None = None
    severity: Literal["error", "warning"] = "error"
    notes: tuple[str, ...] = ()

    def __str__(self) -> str:
        lines = [f"{self.span}: {self.severity}: {self.message}", *_excerpt(self.span)]
        lines += [f"  {note}" for note in self.notes]
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(map(printable, lines))


class Error(Exception):
    """A mistake in the user's files or input. Its text is ready to show."""

    exit_status = 1


class UsageError(Error):
    """The command line asks for something that cannot be meant."""

    exit_status = 2


class BadOption(UsageError, ValueError):
    """An option has a value that it cannot take, or does not go with another."""


class SourceError(Error):
    """One or more located mistakes."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))

    def _render_traceback_(self) -> list[str]:
        """For IPython. The mistake is in the rules, and our own frames would only hide it."""
        return [f"ftmdsl.{type(self).__name__}:", str(self)]


class Trap(SourceError):
    """A step reached a statement that traps. The configuration is as before the step."""


class NeverHalts(Error):
    """A run that was to go on to its halt is proved to repeat itself for ever."""


def error_text(error: Exception) -> str:
    """As a command shows it."""
    if isinstance(error, SourceError):
        return str(error)
    return "error: " + "\n".join(map(printable, str(error).split("\n")))


def error_at(span: Span, message: str, hint: str | None = None) -> SourceError:
    return SourceError(Diagnostic(span, message, hint))


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """A hint that names the candidate most like `name`, if any is close."""
    import difflib

    by_folded = {candidate.casefold(): candidate for candidate in sorted(candidates)}
    folded = name.casefold()
    # Less alike will do where one name only goes on further, as `gone` does from `go`.
    longer = [each for each in by_folded if each.startswith(folded) or folded.startswith(each)]
    matches = difflib.get_close_matches(folded, by_folded, n=1, cutoff=0.7)
    matches = matches or difflib.get_close_matches(folded, longer, n=1, cutoff=0.65)
    return f"did you mean `{by_folded[matches[0]]}`?" if matches else None


def printable(text: str) -> str:
    """Replace control characters, so that a user's file cannot drive the terminal."""
    return "".join("\ufffd" if unicodedata.category(ch) in ("Cc", "Cs") else ch for ch in text)


def _excerpt(span: Span) -> list[str]:
    line = span.source.lines[span.line - 1]
    if not line.strip():
        return []
    start = span.column - 1
    first = max(0, start - _SHOWN_WIDTH // 2) if len(line) > _SHOWN_WIDTH else 0
    last = first + _SHOWN_WIDTH
    before = ("..." if first else "") + line[first:start]
    marked = line[start : min(start + span.end - span.start, last)]
    shown = before + line[start:last] + ("..." if len(line) > last else "")
    marker = " " * display_width(before) + "^" * max(1, display_width(marked))
    return ["    " + shown.replace("\t", _TAB).rstrip(), "    " + marker]


def display_width(text: str) -> int:
    """In the columns of a terminal."""
    if text.isascii():
        return len(text.replace("\t", _TAB))
    visible = (ch for ch in text.replace("\t", _TAB) if not unicodedata.combining(ch))
    return sum(2 if unicodedata.east_asian_width(ch) in ("W", "F") else 1 for ch in visible)
