"""A machine in which two rules can apply at once, as the library and `run` see it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NoReturn

from ftmdsl.engine.machine import Input, Run
from ftmdsl.formats.importing import Imported
from ftmdsl.formats.machine import ImportedMachine
from ftmdsl.formats.search import MOST_CONFIGURATIONS, Branch, Search
from ftmdsl.formats.table import Tape
from ftmdsl.model.domain import Value
from ftmdsl.plain_values import whole_number
from ftmdsl.runtime.tape_text import counted, tape_line, trim, value_text

_SHOWN_STATES = 40


class NondeterministicMachine(ImportedMachine):
    """A model has one next step. So this machine's has its fields, and none of its rules."""

    def __init__(self, imported: Imported) -> None:
        table = imported.table
        bare = replace(table, states=dict.fromkeys(table.states), symbols=table.alphabet)
        super().__init__(imported._replace(table=bare))
        self.imported = imported

    def refuse(self) -> NoReturn:
        """For whatever needs one next step."""
        self.imported.refuse_choices()
        raise AssertionError("this machine has no choice")

    def step(self, state: Mapping[str, Value], cell: Mapping[str, Value]) -> NoReturn:
        self.refuse()

    def for_input(self, input: Input | None) -> NoReturn:
        self.refuse()

    def written_symbols(self) -> set[Value]:
        table = self.imported.table
        actions = (rule.actions[0] for rules in table.states.values() for rule in rules or ())
        return {
            table.value(write)
            for read, write, _ in actions
            if write and any(read.matches(each) for each in table.alphabet if each != write)
        }

    def find_loop(self, run: Run) -> None:
        """The search stops by itself once every branch has repeated."""

    def _started(self, tapes: Sequence[Tape], engine: str) -> Run:
        return SearchRun(self, Search(self.imported.table, tapes))

    def report(self, run: Run) -> dict[str, Any]:
        return run.report()

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        _, *configuration = super().report_lines(report | {"halted": False})
        steps = counted(report["steps"], "step")
        met = f"{report['configurations']:,} configurations"
        if report["accepted"]:
            ending = f"halted after {steps}: this branch accepts ({met} searched)"
        elif report["halted"]:
            ending = f"halted after {steps}: no branch accepts ({met} searched); the longest is"
        else:
            why = "step limit reached"
            if report["out_of_room"]:
                why = f"the limit of {MOST_CONFIGURATIONS:,} configurations reached"
            why = "interrupted" if "interrupted" in report else why
            ending = f"{why} after {steps}: the search is cut short, with no verdict; one branch is"
        return [ending, *configuration, f"path:  {_path_text(report['path'])}"]


class SearchRun(Run):
    """It stands for the branch that the search shows. A step is one step of every branch."""

    def __init__(self, machine: NondeterministicMachine, search: Search) -> None:
        self.machine: NondeterministicMachine = machine
        self._table = machine.imported.table
        self._search = search

    @property
    def core(self) -> NoReturn:  # type: ignore[override]
        self.machine.refuse()

    @property
    def steps(self) -> int:
        return self._search.shown.steps

    @property
    def head(self) -> int:
        return self._search.shown.positions[0]

    @property
    def heads(self) -> list[int]:
        return list(self._search.shown.positions)

    @property
    def state(self) -> dict[str, Value]:
        return {"q": self._search.shown.state}

    @property
    def halted(self) -> bool:
        return self._search.outcome in ("accepted", "rejected")

    @property
    def verdict(self) -> bool | None:
        return self._search.outcome == "accepted" if self.halted else None

    def cell(self, position: int) -> dict[str, Value]:
        return {"Sym": self.track("Sym", position, position + 1)[0]}

    def track(self, field: str, start: int, stop: int) -> list[Value]:
        if field != "Sym":
            raise ValueError(f"the cell has no field {field!r}")
        positions = range(whole_number(start, "start"), whole_number(stop, "stop"))
        symbols, first = self._search.cells(self._search.shown, 0)
        cells, table = dict(enumerate(symbols, first)), self._table
        return [table.value(cells.get(each, table.blank)) for each in positions]

    def _make_steps(self, steps: int) -> None:
        self._search.advance(steps)

    def _unshare(self) -> None:
        self._search = self._search.copy()

    def report(self) -> dict[str, Any]:
        search, branch = self._search, self._search.shown
        tapes, starts = zip(*self._tapes(branch), strict=True)
        report = {
            "steps": self.steps,
            "halted": self.halted,
            "state": self.state,
            "head": self.head,
            "tape": tapes[0],
            "tape_start": starts[0],
            "nonblank": len(tapes[0]) - tapes[0].count(self._table.value(self._table.blank)),
            "no_rule": self.halted and self._table.states[branch.state] is not None,
            # A search that was cut short is not a rejection.
            "accepted": self.verdict,
            "out_of_room": search.outcome == "out of room",
            "configurations": search.configurations,
            "path": [each.state for each in branch.path()],
        }
        if self._table.tapes > 1:
            report |= {"tapes": [*tapes], "tape_starts": [*starts], "heads": [*branch.positions]}
        return report

    def trace_lines(self) -> Iterator[str]:
        """Each step of the branch, with the rule that it took."""
        for branch in self._search.shown.path():
            tapes = " | ".join(tape_line(tape) for tape, _ in self._tapes(branch))
            heads = ",".join(map(str, branch.positions))
            line = f"{branch.steps:>6}  q={value_text(branch.state)}  head {heads}  {tapes}"
            yield f"{line}  by {branch.rule.span}" if branch.rule else line

    def _tapes(self, branch: Branch) -> Iterator[tuple[list[Value], int]]:
        table = self._table
        for tape in range(table.tapes):
            symbols, start = trim(*self._search.cells(branch, tape), table.blank)
            yield list(map(table.value, symbols)), start


def _path_text(states: list[str]) -> str:
    stays = [(value_text(state), len(list(run))) for state, run in groupby(states)]
    words = [state if count == 1 else f"{state} ×{count:,}" for state, count in stays]
    if len(words) > _SHOWN_STATES:
        words[_SHOWN_STATES // 2 : -_SHOWN_STATES // 2] = ["..."]
    return " → ".join(words)
