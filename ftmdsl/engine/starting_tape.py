"""The tape that a block code makes of an input. It may be far too long to list."""

from collections.abc import Iterator, Sequence

from ftmdsl import limits
from ftmdsl.diagnostics import Error
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, evaluator, trap_error
from ftmdsl.model.model import Model, Trap, Values


class BadInput(Error, ValueError):
    """The input is not made of the machine's symbols."""


def check_length(cells: int, most: int) -> None:
    if cells > most:
        raise BadInput(f"the input passes the limit of {most:,} cells")


class EncodedTape:
    """An engine either goes through its cells, or writes them with its own copy of the code."""

    def __init__(self, model: Model, symbols: Sequence[Value]) -> None:
        assert model.code
        self._model, self._writer = model, model.code.writer
        self.block_cells = model.code.size
        self.symbols = symbols or [self._writer.start[0]]
        check_length(len(self), limits.TAPE_VALUES)

    def __len__(self) -> int:
        return len(self.symbols) * self.block_cells

    def __iter__(self) -> Iterator[Values]:
        check_length(len(self), self._model.most_cells)
        blocks = range(len(self.symbols))
        return (self.cell(block, offset) for block in blocks for offset in range(self.block_cells))

    def cell(self, block: int, offset: int) -> Values:
        """Raises Trap if the rule of the code does."""
        writer, place = self._writer, (self.symbols[block], block, offset)
        outcome = evaluator(writer).step(place, writer.blank)
        if isinstance(outcome, Trap):
            raise trap_error(writer, place, writer.blank)
        cell = outcome.cell if isinstance(outcome, Transition) else writer.blank
        return cell + self._model.blank[len(cell) :]  # the rest is of further tapes
