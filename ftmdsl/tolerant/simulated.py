"""The simulated machine M2. Its states and symbols go by numbers, which may be very large."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple, TypeAlias

from ftmdsl.compiler.circuit.codes import BitCode
from ftmdsl.engine.machine import Machine
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, evaluator
from ftmdsl.model.model import Halt, Model, Values
from ftmdsl.model.numbering import Numbering

Ending: TypeAlias = Literal["halt", "accept", "trap"]  # a machine that rejects has halted
_REMEMBERED_PAIRS = 2**16


class Action(NamedTuple):
    state: int
    symbol: int
    drift: int


class Configuration(NamedTuple):
    """M2's, with states and symbols as numbers. The tape lists the cells that are not blank."""

    state: int
    head: int
    tape: Mapping[int, int]


class Simulated(ABC):
    """The start state and the blank have the number 0.

    Just after a burst, a tape may spell a number that is too large. That stands for its remainder.
    """

    state_fields: Sequence[str]
    cell_fields: Sequence[str]
    input_track: str | None
    has_verdicts: bool

    @abstractmethod
    def state_values(self, state: int) -> Values: ...

    @abstractmethod
    def symbol_values(self, symbol: int) -> Values: ...

    @abstractmethod
    def action(self, state: int, symbol: int) -> Action:
        """Where M2 halts or traps, it changes nothing and stays."""

    @abstractmethod
    def ending(self, state: int, symbol: int) -> Ending | None: ...

    @abstractmethod
    def starting_tape(self, symbols: Sequence[Value]) -> list[int]:
        """For that input, from cell 0."""

    def trap_message(self, state: int, symbol: int) -> str:
        return "the simulated machine traps"

    def has_halted(self, state: int, symbol: int) -> bool:
        return self.ending(state, symbol) in ("halt", "accept")

    def track_value(self, symbol: int) -> Value:
        if self.input_track is None:
            return None
        return self.symbol_values(symbol)[self.cell_fields.index(self.input_track)]


class SimulatedRules(Simulated):
    """M2 as the hardened machine imports it. Several tapes are tracks of one."""

    def __init__(self, model: Model, in_bits: bool = False) -> None:
        """With `in_bits`, the numbers are those that the bits of a straight-line program spell."""
        self.machine = Machine(replace(model, original=None))
        self.state_fields = tuple(self.machine.state_fields)
        self.cell_fields = tuple(self.machine.cell_fields)
        self.input_track = model.input_field.name if model.input_field else None
        self.has_verdicts = model.has_verdicts
        numbering = BitCode if in_bits else Numbering
        self.states, self.symbols = numbering(model.state_fields), numbering(model.cell_fields)
        self._step = lru_cache(_REMEMBERED_PAIRS)(self._work_out)

    def state_values(self, state: int) -> Values:
        return self.states.values(state % self.states.size)

    def __getstate__(self) -> dict[str, Any]:
        """So that what `decode` gives can be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_step"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _step=lru_cache(_REMEMBERED_PAIRS)(self._work_out))

    def symbol_values(self, symbol: int) -> Values:
        return self.symbols.values(symbol % self.symbols.size)

    def action(self, state: int, symbol: int) -> Action:
        return self._step(state, symbol)[0]

    def ending(self, state: int, symbol: int) -> Ending | None:
        outcome = self._step(state, symbol)[1]
        if isinstance(outcome, Halt):
            return "accept" if outcome.verdict else "halt"
        return None if isinstance(outcome, Transition) else "trap"

    def starting_tape(self, symbols: Sequence[Value]) -> list[int]:
        return list(map(self.symbols.number, self.machine.starting_tape(symbols)))

    def trap_message(self, state: int, symbol: int) -> str:
        trap: Any = self._step(state, symbol)[1]
        return f"the simulated machine traps at {trap.span}: {trap.message}"

    def _work_out(self, state: int, symbol: int) -> tuple[Action, Outcome]:
        pair = self.state_values(state), self.symbol_values(symbol)
        outcome = evaluator(self.machine.model).step(*pair)
        if not isinstance(outcome, Transition):
            return Action(state, symbol, 0), outcome
        numbers = self.states.number(outcome.state), self.symbols.number(outcome.cell)
        return Action(*numbers, outcome.move), outcome


class SimulatedTable(Simulated):
    """M2 as a main file of HardenedFormat 1 describes it, in constants."""

    def __init__(self, constants: Mapping[str, Any]) -> None:
        """Raises KeyError, or another error, if the constants are spoiled."""
        self._states: Sequence[Values] = constants["StateValues"]
        self._symbols: Sequence[Values] = constants["SymbolValues"]
        self.state_fields, self.cell_fields = constants["StateFields"], constants["CellFields"]
        self.input_track = constants["InputTrack"]
        self.has_verdicts = "Accepts" in constants
        if "p2" in constants:
            self._actions = {(q, a): Action(*action) for q, a, *action in constants["p2"]}
        else:
            tables = [constants[name] for name in ("NextState", "NextSymbol", "NextDrift")]
            pairs = ((q, a) for q in range(len(self._states)) for a in range(len(self._symbols)))
            self._actions = {(q, a): Action(*(each[q][a] for each in tables)) for q, a in pairs}
        self._endings: dict[tuple[int, int], Ending] = dict.fromkeys(constants["Halts"], "halt")
        self._endings |= dict.fromkeys(constants["Traps"], "trap")
        self._endings |= dict.fromkeys(constants.get("Accepts", ()), "accept")

    def state_values(self, state: int) -> Values:
        return self._states[state % len(self._states)]

    def symbol_values(self, symbol: int) -> Values:
        return self._symbols[symbol % len(self._symbols)]

    def action(self, state: int, symbol: int) -> Action:
        return self._actions[state % len(self._states), symbol % len(self._symbols)]

    def ending(self, state: int, symbol: int) -> Ending | None:
        return self._endings.get((state % len(self._states), symbol % len(self._symbols)))

    def starting_tape(self, symbols: Sequence[Value]) -> list[int]:
        at, blank = self.cell_fields.index(self.input_track), self._symbols[0]
        return [self._symbols.index((*blank[:at], each, *blank[at + 1 :])) for each in symbols]
