"""The simulated machine M2, with its states and symbols numbered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.diagnostics import error_at
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, all_values, tabulate
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Values

Pair = tuple[int, int]


class Action(NamedTuple):
    state: int
    symbol: int
    drift: int


@dataclass(frozen=True)
class Simulated:
    """The start state and the blank have the number 0."""

    state_fields: tuple[str, ...]
    states: tuple[Values, ...]
    cell_fields: tuple[str, ...]
    symbols: tuple[Values, ...]
    input_track: str
    actions: Mapping[Pair, Action]  # where M2 halts or traps, it changes nothing and stays
    halts: frozenset[Pair]
    traps: frozenset[Pair]
    accepts: frozenset[Pair] | None = None  # those of `halts` that accept, if M2 has verdicts

    def track_value(self, symbol: int) -> Value:
        return self.symbols[symbol][self.cell_fields.index(self.input_track)]

    def input_numbers(self) -> dict[Value, int]:
        """The symbol for each value of the input track: the other tracks are blank."""
        at, blank = self.cell_fields.index(self.input_track), self.symbols[0]
        return {
            cell[at]: number
            for number, cell in enumerate(self.symbols)
            if cell[:at] + cell[at + 1 :] == blank[:at] + blank[at + 1 :]
        }


def number_machine(model: Model) -> Simulated:
    """Several tapes become tracks of one."""
    model = on_one_tape(model)
    if not model.is_small:
        message = f"`{model.name}` has too many (state, cell) pairs for a full table"
        hint = f"only a machine with at most {limits.FULL_TABLE_PAIRS:,} can be hardened"
        raise error_at(model.span, message, hint)
    if model.input_field is None or model.code:
        message = "only a machine whose input goes straight onto a cell field can be hardened"
        raise error_at(model.span, message)
    states = _numbered(model.state_fields, model.start)
    symbols = _numbered(model.cell_fields, model.blank)
    actions: dict[Pair, Action] = {}
    halts: set[Pair] = set()
    traps: set[Pair] = set()
    accepts: set[Pair] = set()
    for state, cell, outcome in tabulate(model):
        pair = states[state], symbols[cell]
        if isinstance(outcome, Transition):
            actions[pair] = Action(states[outcome.state], symbols[outcome.cell], outcome.move)
        else:
            actions[pair] = Action(*pair, 0)
            (halts if isinstance(outcome, Halt) else traps).add(pair)
            if isinstance(outcome, Halt) and outcome.verdict:
                accepts.add(pair)
    return Simulated(
        tuple(field.name for field in model.state_fields),
        tuple(states),
        tuple(field.name for field in model.cell_fields),
        tuple(symbols),
        model.input_field.name,
        dict(sorted(actions.items())),
        frozenset(halts),
        frozenset(traps),
        frozenset(accepts) if model.has_verdicts else None,
    )


def from_constants(constants: Mapping[str, Any]) -> Simulated:
    """M2 as M1's own file describes it. Raises KeyError or another error if that is spoiled."""
    states, symbols = constants["StateValues"], constants["SymbolValues"]
    if "p2" in constants:
        actions = {(q, a): Action(*action) for q, a, *action in constants["p2"]}
    else:
        tables = [constants[name] for name in ("NextState", "NextSymbol", "NextDrift")]
        pairs = ((q, a) for q in range(len(states)) for a in range(len(symbols)))
        actions = {(q, a): Action(*(table[q][a] for table in tables)) for q, a in pairs}
    return Simulated(
        constants["StateFields"],
        states,
        constants["CellFields"],
        symbols,
        constants["InputTrack"],
        actions,
        frozenset(constants["Halts"]),
        frozenset(constants["Traps"]),
        frozenset(constants["Accepts"]) if "Accepts" in constants else None,
    )


def _numbered(fields: Sequence[Field], first: Values) -> dict[Values, int]:
    return {each: n for n, each in enumerate(dict.fromkeys([first, *all_values(fields)]))}
