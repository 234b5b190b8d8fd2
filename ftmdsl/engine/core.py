"""What an engine must offer to stand behind a `Run`."""

from collections.abc import Callable, Iterable
from typing import Protocol, Self, TypeAlias

from ftmdsl.model.domain import Value
from ftmdsl.model.model import Values


class Core(Protocol):
    """States and cells are tuples in field order, already checked. May raise TapeFull."""

    @property
    def steps(self) -> int: ...

    @property
    def head(self) -> int: ...

    @property
    def state(self) -> Values: ...

    def cell(self, position: int) -> Values: ...

    def extent(self) -> range:
        """Positions outside which the tape is blank."""

    def track(self, field: int, positions: range) -> list[Value]: ...

    def advance(self, steps: int) -> None:
        """Stops early before a step that halts or traps, and for no other reason."""

    def fault(self, state: Values, cell: Values, move: int) -> None: ...

    def copy(self) -> Self: ...


# Takes the cells of the starting tape, from position 0.
Starter: TypeAlias = Callable[[Iterable[Values]], Core]
