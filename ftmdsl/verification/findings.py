"""What `check` reports, and the ways of writing places, witnesses and counts that `diff` shares."""

import os
from collections.abc import Mapping
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from ftmdsl.diagnostics import Diagnostic
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field, show
from ftmdsl.runtime.tape_text import counted
from ftmdsl.source import Source, Span

Kind: TypeAlias = Literal[
    "error",
    "warning",
    "trap",
    "stuck",
    "dead",
    "unused",
    "unknown",
    "unreachable",
    "misspelled",
    "flaw",
    "program",
]
# Names a place however the path to its file was spelled, since machines share libraries.
Place: TypeAlias = tuple[str, int, int]

MORE_TIME = "give each query more time with --timeout"


class Finding(NamedTuple):
    kind: Kind
    span: Span
    message: str
    machine: str | None = None
    witness: Mapping[Field, Value] | None = None
    notes: tuple[str, ...] = ()
    hint: str | None = None

    @property
    def is_advice(self) -> bool:
        """Whether `--strict` lets it pass.

        The first two are only likely to be mistakes. A known flaw is in rules that ftmdsl itself
        once wrote, and a script that checks such a folder must go on working.
        """
        return self.kind in ("unreachable", "misspelled", "flaw")

    def diagnostic(self) -> Diagnostic:
        notes = self.notes
        if self.witness is not None:
            when = f"when {assignments(self.witness)}" if self.witness else "on every pair"
            notes = (f"in {self.machine}, {when}", *notes)
        severity: Literal["error", "warning"] = "error" if self.kind == "error" else "warning"
        return Diagnostic(self.span, self.message, self.hint, severity, notes)

    def as_json(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            "advice": self.is_advice,
            **location(self.span),
            "message": self.message,
            "machine": self.machine,
            "witness": None if self.witness is None else by_side(self.witness),
            "notes": list(self.notes),
            "hint": self.hint,
        }


def from_diagnostic(kind: Kind, diagnostic: Diagnostic) -> Finding:
    return Finding(
        kind, diagnostic.span, diagnostic.message, notes=diagnostic.notes, hint=diagnostic.hint
    )


def assignments(values: Mapping[Field, Value]) -> str:
    return ", ".join(f"{field} = {show(value)}" for field, value in values.items())


def by_side(values: Mapping[Field, Value]) -> dict[str, dict[str, Value]]:
    """As the JSON has them: those of the state, and those of the cell."""
    return {
        side: {field.name: value for field, value in values.items() if field.in_cell == in_cell}
        for side, in_cell in (("state", False), ("cell", True))
    }


def location(span: Span) -> dict[str, Any]:
    return {"file": span.source.path, "line": span.line, "column": span.column}


def place(span: Span) -> Place:
    return real_path(span.source), span.start, span.end


@lru_cache(maxsize=256)
def real_path(source: Source) -> str:
    return os.path.realpath(source.path)


def evidence(pairs: int, by_solver: bool) -> str:
    """Such as "ran all 9 pairs", or "proved for 5.2e100 pairs"."""
    rounded = f"{Decimal(pairs):.1e} pairs".replace("+", "")
    count = counted(pairs, "pair") if pairs < 10**15 else rounded
    return f"proved for {count}" if by_solver else f"ran all {count}"
