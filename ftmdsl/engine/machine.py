"""A machine as the library offers it, and its runs on any engine."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, Self, TypeVar

from ftmdsl import limits
from ftmdsl.compiler.program import Program, gather_again
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.diagnostics import Diagnostic, Error, NeverHalts, error_at
from ftmdsl.diagnostics import Trap as TrapError
from ftmdsl.engine.core import Core, Starter
from ftmdsl.engine.driving import LoopSearch, drive
from ftmdsl.engine.loops import AnyLoop, find_loop
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.reading import ByName, LongTrack, scanned, tapes_of
from ftmdsl.engine.selection import prepare
from ftmdsl.engine.starting_tape import BadInput, EncodedTape, check_length
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition, evaluator, tabulate, trap_error
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Trap, Values
from ftmdsl.plain_values import plain, whole_number
from ftmdsl.runtime.interface import by_name, in_field_order
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.runtime.tape_text import (
    counted,
    loop_text,
    read_input,
    read_symbol,
    report_lines,
    tape_line,
    tape_report,
    trim,
)

Input = str | Iterable[Value]
# The inputs of the tapes after the first, each by its name or by its number from 2.
Tapes = Mapping[str, Input] | Mapping[int, Input] | Mapping[str | int, Input]
_Copied = TypeVar("_Copied")


class Machine:
    """`ftmdsl.load` makes one. Subclasses may read input and report runs in their own terms."""

    _made_from: tuple[tuple[Any, ...], dict[str, Any]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        """Keeps the arguments, from which a machine of any subclass is made again if pickled."""
        machine = super().__new__(cls)
        machine._made_from = arguments, keywords
        return machine

    def __init__(self, model: Model) -> None:
        """A machine with several tapes runs on them, and not on the tracks of one."""
        self.model = model = model.original or model
        self.name = model.name
        self.state_fields = {field.name: field.values for field in model.state_fields}
        self.cell_fields = {field.name: field.values for field in model.cell_fields}
        self.run_class = Run
        self.state_positions = {name: n for n, name in enumerate(self.state_fields)}
        self.cell_positions = {name: n for n, name in enumerate(self.cell_fields)}
        self._starters: dict[str, Starter] = {}
        # Many short runs mostly stop on the same few pairs, and each asks why several times.
        self.outcome = lru_cache(maxsize=64)(evaluator(model).step)

    def step(
        self, state: Mapping[str, Value], cell: Mapping[str, Value]
    ) -> tuple[dict[str, Value], dict[str, Value], int | tuple[int, ...]] | None:
        """The next state, the cell written and the move, or None at a halt. May raise Trap.

        With several tapes, the cell is all the scanned cells, and there is a move for each.
        """
        pair = _ordered(state, self.state_fields), _ordered(cell, self.cell_fields)
        outcome, step = evaluator(self.model).trace(*pair)
        if isinstance(outcome, Trap):
            raise trap_error(self.model, *pair)
        if isinstance(outcome, Halt):
            return None
        new_state, new_cell, _ = outcome
        move = tuple(step.moves) if len(step.moves) > 1 else outcome.move
        return by_name(new_state, self.state_fields), by_name(new_cell, self.cell_fields), move

    def start(
        self, input: Input | None = None, engine: str = "auto", tapes: Tapes | None = None
    ) -> Run:
        """A run with every head on cell 0, and each input, as text or as values, from cell 0."""
        further = {n: self.symbols_on(n, each) for n, each in self.numbered_tapes(tapes).items()}
        return self.run_class(self, self.start_core(self.symbols_of(input), engine, further))

    def start_core(
        self, symbols: Sequence[Value], engine: str, further: Mapping[int, Sequence[Value]]
    ) -> Core:
        """What `start` does once the inputs are read. Further tapes go by their numbers."""
        if not further:
            return self.core_on(engine, self.starting_tape(symbols))
        cells = list(self.starting_tape(symbols))
        for number, values in further.items():
            check_length(len(values), self.model.most_cells)
            at = self.model.tapes[number - 1].fields[0].position
            cells += [self.model.blank] * (len(values) - len(cells))
            for position, value in enumerate(values):
                cells[position] = (*cells[position][:at], value, *cells[position][at + 1 :])
        return self.core_on(engine, cells)

    def core_on(self, engine: str, cells: Iterable[Values] = ()) -> Core:
        if engine not in self._starters:
            self._starters[engine] = prepare(self.model, engine)
        return self._starters[engine](cells)

    def numbered_tapes(self, tapes: Tapes | None) -> dict[int, Input]:
        """The same inputs, each under the number of its tape. The first further tape is 2."""
        numbers = {tape.name: n for n, tape in enumerate(self.model.tapes[1:], 2)}
        known = numbers | {str(n): n for n in numbers.values()}
        numbered: dict[int, Input] = {}
        for name, input in (tapes or {}).items():
            if str(name) not in known:
                others = ", ".join(f"{each} (or {n})" for each, n in numbers.items())
                hint = (
                    f"after the input's, it has {others}" if others else "it has only the input's"
                )
                raise BadInput(f"{self.name} has no further tape `{name}`; {hint}")
            if known[str(name)] in numbered:
                raise BadInput(f"tape {known[str(name)]} is filled twice")
            numbered[known[str(name)]] = input
        return numbered

    def program(self) -> Program:
        """What it was compiled from, with the params of its model."""
        return gather_again(self.model.sources)

    def on_one_tape(self) -> Machine:
        """This machine with its tapes as tracks of one, on which a step of its own takes many."""
        if len(self.model.tapes) == 1:
            return self
        return Machine(replace(on_one_tape(self.model), original=None))

    def for_input(self, input: Input | None) -> tuple[Machine, list[Value]]:
        """A machine whose model knows every symbol of the input and starts on cell 0, and them."""
        return self, self.symbols_of(input)

    def for_faults(self, input: Input | None) -> tuple[Machine, list[Value]]:
        """As `for_input`, but its runs count the steps on one tape, on which faults fall."""
        fitted, symbols = self.for_input(input)
        return fitted.on_one_tape(), symbols

    def symbols_of(self, input: Input | None) -> list[Value]:
        return _symbols(input, self.model.allowed_input)

    def symbols_on(self, tape: int, input: Input) -> list[Value]:
        """As `symbols_of`, for the further tape of that number. They go on its first field."""
        try:
            return _symbols(input, self.model.tapes[tape - 1].fields[0])
        except BadInput as error:
            raise BadInput(f"on tape {tape}, {error}") from None

    def written_symbols(self) -> set[Value]:
        """Those that some step puts on the input track in place of another. It tries every pair."""
        at = self.model.tracks[0].position
        return {
            new.cell[at]
            for _, cell, new in tabulate(self.model)
            if isinstance(new, Transition) and new.cell[at] != cell[at]
        }

    def starting_tape(self, symbols: Sequence[Value]) -> Iterable[Values]:
        model, track = self.model, self.model.input_field
        if model.code:
            return EncodedTape(model, symbols)
        check_length(len(symbols), model.most_cells)
        at = track.position if track else 0
        return [(*model.blank[:at], symbol, *model.blank[at + 1 :]) for symbol in symbols]

    def has_finished(self, run: Run) -> bool:
        """Whether `ftmdsl run` stops here."""
        return run.halted

    def steps_between_looks(self) -> int | None:
        """For a machine that finishes without halting: how often to ask `has_finished`."""
        return None

    def steps_to_recover(self) -> int:
        """How long after a fault `has_finished` may be wrong."""
        return 0

    def find_loop(self, run: Run) -> AnyLoop | None:
        """How the run repeats itself for ever, if a short search proves that it does."""
        return find_loop(run.core, run.steps)

    def report(self, run: Run) -> dict[str, Any]:
        return run.report()

    def report_lines(self, report: dict[str, Any]) -> list[str]:
        lines = report_lines(report)
        if "shifts" in report:
            shifts = ", ".join(map(str, report["shifts"]))
            period = loop_text(report).partition(", ")[0]
            lines[0] = lines[0].replace(
                loop_text(report), f"{period}, moving its heads by {shifts}"
            )
        return [*lines[:-2], *_tape_lines(report)] if "tapes" in report else lines

    def __repr__(self) -> str:
        return f"<ftmdsl.{type(self).__name__} {self.name}>"

    def _repr_html_(self) -> str:
        from ftmdsl.engine.display import machine_html

        return machine_html(self.model, self.name, self.step)

    def run_html(self, run: Run) -> str:
        from ftmdsl.engine.display import run_html

        # A search shows only its first tape.
        known = run.cell(run.head)
        names = ([x.name for x in tape.fields if x.name in known] for tape in self.model.tapes)
        return run_html(run.headline(), run, list(zip(run.heads, names, strict=True)))

    def __copy__(self) -> Self:
        """A machine never changes, so its copies share what is compiled."""
        return _twin(self)

    def __deepcopy__(self, memo: object) -> Self:
        return _twin(self)

    def __reduce__(self) -> tuple[Any, ...]:
        from ftmdsl.engine.pickling import reduced_machine

        return reduced_machine(type(self), *self._made_from)


def _twin(original: _Copied) -> _Copied:
    twin = object.__new__(type(original))
    vars(twin).update(vars(original))
    return twin


def _ordered(values: Mapping[str, Value], fields: Mapping[str, Sequence[Value]]) -> Values:
    try:
        return in_field_order(values, fields)
    except ValueError:
        # Only now are numpy's scalars looked for, since a campaign makes millions of faults.
        plain_values = {name: plain(value) for name, value in values.items()}
    return in_field_order(plain_values, fields)


def _symbols(input: Input | None, field: Field | None) -> list[Value]:
    # A numpy array has no truth value.
    input = input if isinstance(input, list) else plain(input)
    if not input:
        return []
    if field is None:
        raise BadInput("this machine has no cell field to hold an input")
    if isinstance(input, str):
        try:
            return read_input(input, field.values)
        except ValueError as error:
            raise BadInput(str(error)) from None
    return [each if field.holds(each) else _symbol_for(plain(each), field) for each in input]


def _symbol_for(value: Any, field: Field) -> Value:
    """An array holds numbers, so the number 1 also stands for the symbol `1` and for `true`."""
    found: list[Value] = read_symbol(str(value), field.values) if type(value) is int else [value]
    if not found or not field.holds(found[0]):
        raise BadInput(f"the input holds {value!r}, which is outside {field.type.brief()}")
    return found[0]


def _tape_lines(report: dict[str, Any]) -> Iterable[str]:
    tapes = zip(report["tapes"], report["tape_starts"], report["heads"], strict=True)
    for number, (tape, start, head) in enumerate(tapes, 1):
        contents = f"{tape_line(tape)}  (from cell {start}," if tape else "(blank,"
        yield f"tape {number}: {contents} head on {head})"


class Run:
    """A configuration that can be advanced, copied and faulted. `Machine.start` makes one."""

    # In a report, a longer tape is a sequence that is read on demand, and not a list.
    most_listed_cells = limits.TAPE_VALUES
    # Whether Ctrl-C in the middle of `advance` leaves a true configuration.
    is_interruptible = False
    _last_fault: int | None = None  # the number of steps just after it

    def __init__(self, machine: Machine, core: Core) -> None:
        self.machine = machine
        self.core = core
        self.is_interruptible = isinstance(core, NativeCore)

    @property
    def steps(self) -> int:
        return self.core.steps

    @property
    def head(self) -> int:
        return self.core.head

    @property
    def heads(self) -> list[int]:
        """One for each tape. The first is `head`."""
        return [tape.head for tape in tapes_of(self.core)]

    @property
    def state(self) -> dict[str, Value]:
        return by_name(self.core.state, self.machine.state_fields)

    @property
    def state_view(self) -> Mapping[str, Any]:
        """As `state`, for code that often reads a few fields of many."""
        return ByName(self.core.state, self.machine.state_positions)

    @property
    def halted(self) -> bool:
        """Whether the machine has no transition from here."""
        return isinstance(self._next(), Halt)

    @property
    def verdict(self) -> bool | None:
        """True if it has stopped at `accept`, False if at `reject`, and otherwise None."""
        outcome = self._next()
        return outcome.verdict if isinstance(outcome, Halt) else None

    def cell(self, position: int) -> dict[str, Value]:
        """With several tapes, it has the fields of each tape's cell at that position."""
        return by_name(
            self.core.cell(whole_number(position, "a position")), self.machine.cell_fields
        )

    def track(self, field: str, start: int, stop: int) -> list[Value]:
        """One field of the cells from `start` up to `stop`."""
        if field not in self.machine.cell_fields:
            raise ValueError(f"the cell has no field {field!r}")
        positions = range(whole_number(start, "start"), whole_number(stop, "stop"))
        return self._values(self.machine.cell_positions[field], positions)

    def advance(self, steps: float | None = None) -> None:
        """Make at most that many more steps. At a trap, raises Trap and stays just before it.

        With no number it goes on to the halt, which for a hardened machine is the simulated one's.
        Then it raises NeverHalts if it finds that the run repeats itself for ever.
        """
        if steps is None:
            self._finish()
        elif (count := whole_number(steps, "steps")) < 0:
            raise ValueError("a run cannot go back")
        else:
            self._make_steps(count)

    def _finish(self) -> None:
        machine, loops = self.machine, LoopSearch(self)
        if self._last_fault is not None:
            self.advance(max(0, self._last_fault + machine.steps_to_recover() - self.steps))
        drive(self, None, loops=loops)
        if loops.found:
            repeats = f"repeats every {counted(loops.found.period, 'step')}"
            subject = "the simulated machine" if machine.steps_between_looks() else "it"
            raise NeverHalts(f"{machine.name} never halts: {subject} {repeats}")
        if not machine.has_finished(self):
            raise Error(f"the search ran out of room after {counted(self.steps, 'step')}")
        if machine.steps_between_looks() and (trap := machine.report(self).get("trap")):
            raise TrapError(Diagnostic(machine.model.span, trap))

    def _make_steps(self, steps: int) -> None:
        goal = self.steps + steps
        try:
            self.core.advance(steps)
        except TapeFull as full:
            raise self._located(full) from None
        if self.steps < goal and isinstance(self._next(), Trap):
            raise trap_error(self.machine.model, self.core.state, scanned(self.core))

    def fault(self, state: Mapping[str, Value], cell: Mapping[str, Value], move: int) -> None:
        """One step whose whole output is replaced."""
        if move not in (-1, 0, 1):
            raise ValueError(f"a move is -1, 0 or 1, not {move!r}")
        self.core.fault(
            _ordered(state, self.machine.state_fields),
            _ordered(cell, self.machine.cell_fields),
            int(move),
        )
        self._last_fault = self.steps

    def copy(self) -> Self:
        twin = _twin(self)
        twin._unshare()
        return twin

    def _unshare(self) -> None:
        self.core = self.core.copy()

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def __getstate__(self) -> dict[str, Any]:
        from ftmdsl.engine.pickling import snapshot

        return {name: snapshot(x) if name == "core" else x for name, x in vars(self).items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from ftmdsl.engine.pickling import restored

        vars(self).update(state)
        if "core" in state:
            self.core = restored(self.machine.core_on, *state["core"])

    def headline(self) -> str:
        verdicts = {True: "has accepted", False: "has rejected", None: "has halted"}
        ending = f" {verdicts[self.verdict]}" if self.halted else ""
        return f"{self.machine.name}{ending} after {counted(self.steps, 'step')}"

    def __repr__(self) -> str:
        return f"<ftmdsl.Run: {self.headline()}>"

    def _repr_html_(self) -> str:
        return self.machine.run_html(self)

    def report(self) -> dict[str, Any]:
        """The configuration, as `ftmdsl run --json` prints it."""
        configuration = {"state": self.state, "head": self.head, **self._tape_report()}
        report = {"steps": self.steps, "halted": self.halted, **configuration}
        if self.machine.model.has_verdicts:
            report["accepted"] = self.verdict is True
        if len(self.machine.model.tapes) > 1:
            tapes = [(report["tape"], report["tape_start"]), *self._further_tapes()]
            report["tapes"], report["tape_starts"] = map(list, zip(*tapes, strict=True))
            report["heads"] = self.heads
        return report

    def _further_tapes(self) -> Iterable[tuple[list[Value], int]]:
        """The first field of each, without blanks at the ends, and the cell where that starts."""
        for field in self.machine.model.tracks:
            if field.tape:
                cells = tapes_of(self.core)[field.tape].written()
                yield trim(self._values(field.position, cells), cells.start, field.initial)

    def _tape_report(self) -> dict[str, Any]:
        core, field = self.core, self.machine.model.input_field
        if field is None:
            return tape_report([], 0, None)
        if not isinstance(core, NativeCore):
            extent = core.extent()
            return tape_report(self._values(field.position, extent), extent.start, field.initial)
        cells, count = core.written(field.position)
        track = LongTrack(self, field.position, cells)
        tape = track if len(cells) > self.most_listed_cells else track[:]
        return {"tape": tape, "tape_start": cells.start, "nonblank": count}

    def _values(self, field: int, positions: range) -> list[Value]:
        try:
            return self.core.track(field, positions)
        except TapeFull as full:
            raise self._located(full) from None

    def _located(self, full: TapeFull) -> Error:
        message = f"{full}, after {self.steps:,} steps"
        return error_at(self.machine.model.span, message, "set a lower step limit")

    def _next(self) -> Outcome:
        return self.machine.outcome(self.core.state, scanned(self.core))
