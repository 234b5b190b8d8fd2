"""Follows each damaged cell, from the step that spoils it to the one that mends it.

An *island* is a cell whose address, sweep or drift is wrong, or which bears a stray mark of
recovery. A *stain* is a cell whose share of the simulated machine's data is wrong.
"""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from ftmdsl.engine.machine import Run
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import evaluator
from ftmdsl.model.model import Update
from ftmdsl.tolerant.geometry import Geometry
from ftmdsl.tolerant.health import inspect

Kind: TypeAlias = Literal["island", "stain"]
Cell: TypeAlias = Mapping[str, Value]

_CORE = ("Addr", "Sw", "Drift")


class DamagedCell(NamedTuple):
    kind: Kind
    cell: int
    steps: range


class _Open(NamedTuple):
    since: int
    wrong: Cell  # the spoiled fields; none if the only thing wrong is a mark

    def is_mended(self, cell: Cell, rewritten: set[str]) -> bool:
        if not self.wrong:
            return cell["Rec.Sw"] is None
        if rewritten.issuperset(self.wrong):
            return True
        return any(cell[name] != value for name, value in self.wrong.items())


class Damage:
    """A cell changes only under the head, so it need be looked at only when the head is on it."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._code = geometry.coding.fields("Info", "State")
        self._open: dict[int, dict[Kind, _Open]] = {}
        self._positions: list[int] = []  # of the open ones, in order
        self._closed: list[DamagedCell] = []
        self._rewritten: set[str] = set()

    def distance(self, head: int) -> int | None:
        """To the nearest damaged cell."""
        at = bisect_left(self._positions, head)
        neighbours = self._positions[max(0, at - 1) : at + 1]
        return min((abs(each - head) for each in neighbours), default=None)

    def before_step(self, run: Run) -> None:
        """A new codeword may happen to have a stain's value, so writes count, and not changes."""
        self._rewritten = set()
        if "stain" in self._open.get(run.head, ()):
            _, step = evaluator(run.machine.model).trace(run.core.state, run.core.cell(run.head))
            fields = [each.field for _, each in step.fired if isinstance(each, Update)]
            self._rewritten = {
                each.name for each in fields if each.in_cell and each.name in self._code
            }

    def note_fault(self, run: Run, position: int, own: Cell) -> None:
        """Just after a fault, where the machine's own step would have written `own`."""
        cell, geometry = run.cell(position), self._geometry
        self.note_visit(run, position)
        is_blank = cell["Sw"] is None and own["Sw"] is None
        if not is_blank and any(cell[name] != own[name] for name in _CORE):
            self._add(run, position, "island", _CORE)
        elif cell["Rec.Sw"] not in (None, own["Rec.Sw"]):
            self._add(run, position, "island", ())
        spoiled = tuple(name for name in self._code if cell[name] != own[name])
        if spoiled and position % geometry.Q in geometry.code_zone:
            self._add(run, position, "stain", spoiled)

    def note_visit(self, run: Run, position: int) -> None:
        """Just after a step on that cell."""
        if position not in self._open:
            return
        cell, here = run.cell(position), self._open[position]
        for kind in [kind for kind, each in here.items() if each.is_mended(cell, self._rewritten)]:
            self._closed.append(DamagedCell(kind, position, range(here.pop(kind).since, run.steps)))
        if not here:
            del self._open[position]
            self._positions.remove(position)

    def is_unmended(self, run: Run) -> bool:
        """Whether all the damage that is known is still there in this later run."""
        return not any(
            each.is_mended(run.cell(position), set())
            for position, here in self._open.items()
            for each in here.values()
        )

    def search(self, run: Run, reach: int) -> None:
        """Find the islands that a misled machine has written, within `reach` colonies."""
        health = inspect(self._geometry, run, reach)
        for island in health.islands if health.head_is_free else ():
            for position in island:
                is_marked = run.cell(position)["Rec.Sw"] is not None
                self._add(run, position, "island", () if is_marked else _CORE)

    def cells(self, stop: int) -> list[DamagedCell]:
        return self._closed + [
            DamagedCell(kind, position, range(each.since, stop))
            for position, here in self._open.items()
            for kind, each in here.items()
        ]

    def _add(self, run: Run, position: int, kind: Kind, fields: tuple[str, ...]) -> None:
        if position not in self._open:
            self._positions.insert(bisect_left(self._positions, position), position)
        cell = run.cell(position)
        found = _Open(run.steps, {name: cell[name] for name in fields})
        self._open.setdefault(position, {}).setdefault(kind, found)
