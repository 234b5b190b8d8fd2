"""What the passes over one program share: its names, the mistakes so far, and the limits."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ftmdsl import limits
from ftmdsl.compiler.names import Names
from ftmdsl.compiler.operands import AlreadyReported, Meaning
from ftmdsl.compiler.origins import Origins
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import Diagnostic, SourceError, error_at
from ftmdsl.source import Span
from ftmdsl.syntax import nodes

_Result = TypeVar("_Result")
_FAILED = object()


class GiveUp(Exception):
    """Ends the compilation. The reason is among the context's errors."""


class Context:
    def __init__(self, program: Program) -> None:
        self.names = Names(program.declarations)
        self.machines = program.models
        self.block_of = _block_numbers(program)
        self.errors = {error.span: error for error in self.names.errors}
        self.warnings: dict[Span, Diagnostic] = {}
        self.used: set[nodes.Name] = set()
        # All that each expression has stood for, by the `id` of its node, for the listing.
        self.meanings: dict[int, list[Meaning]] = {}
        main = self.names.rules.get("Main")
        self.origins = Origins(len(self.names.tapes) > 1 or bool(main and main.is_routine))
        self._expanding: list[nodes.Name] = []
        self._results: dict[Any, Any] = {}
        self.deepest = limits.EXPRESSION_DEPTH
        self.spent = 0
        # Only growth is limited: a long file may be as large as it is written.
        self._budget = limits.UNROLLED_SIZE + sum(len(each.text) for each in program.sources)
        # A machine that is imported has kept to the limit itself, and its step is about as large.
        self._budget += 4 * limits.UNROLLED_SIZE * len(program.models)

    def report(self, *diagnostics: Diagnostic) -> None:
        for diagnostic in diagnostics:
            self.errors.setdefault(diagnostic.span, diagnostic)
        if len(self.errors) >= limits.REPORTED_ERRORS:
            raise GiveUp

    def attempt(self, work: Callable[..., _Result], *arguments: Any) -> _Result | None:
        """Record a mistake in the work, so that the caller can go on to find the next."""
        try:
            return work(*arguments)
        except SourceError as error:
            self.report(*error.diagnostics)
        except AlreadyReported:
            pass
        return None

    def once(self, key: Any, work: Callable[[], _Result]) -> _Result:
        if key not in self._results:
            result = self.attempt(work)
            self._results[key] = _FAILED if result is None else result
        found: _Result = self._results[key]
        if found is _FAILED:
            raise AlreadyReported
        return found

    def spend(self, span: Span, size: int = 1) -> None:
        self.foresee(span, size)
        self.spent += size

    def foresee(self, span: Span, size: int) -> None:
        if self.spent + size > self._budget:
            self.refuse(
                span,
                f"unrolling loops and calls passes the limit of {limits.UNROLLED_SIZE:,} parts",
            )

    def refuse(self, span: Span, message: str) -> None:
        self.report(Diagnostic(span, message))
        raise GiveUp

    @contextmanager
    def expanding(self, declared: nodes.Name, use: Span) -> Iterator[None]:
        """Marks a declaration as being worked on, to catch one that needs itself."""
        if declared in self._expanding:
            cycle = [*self._expanding[self._expanding.index(declared) :], declared]
            path = " -> ".join(name.text for name in cycle)
            raise error_at(use, f"`{declared.text}` depends on itself", f"the cycle is {path}")
        if len(self._expanding) >= limits.CALL_DEPTH:
            self.refuse(use, f"calls nest deeper than the limit of {limits.CALL_DEPTH}")
        self._expanding.append(declared)
        try:
            yield
        finally:
            self._expanding.pop()


def _block_numbers(program: Program) -> dict[nodes.Name, int]:
    """For each declared field, the number of its block among those of the state or of the cell."""
    blocks = [each for each in program.declarations if isinstance(each, nodes.Fields)]
    return {
        field.name: number
        for in_cell in (False, True)
        for number, block in enumerate(each for each in blocks if each.in_cell == in_cell)
        for field in block.group.fields
    }
