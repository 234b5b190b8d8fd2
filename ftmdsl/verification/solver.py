"""Finds a (state, cell) pair that meets a goal, or proves that there is none.

Lazy tables
-----------
A constant list may have tens of thousands of entries, and most goals do not depend on them. So
the solver starts out knowing only which values a list holds. "None" is then already a proof.
A pair that it offers is tried on the real lists, and if it fails there, the solver is told the
entries that it guessed wrong, and asked again.

Ctrl-C
------
Left to itself, Z3 takes the signal while it solves, and then answers "canceled", as it does when
time runs out. So it is told to leave the signal alone, and solves in another thread, while the
main thread waits where Python can interrupt it.
"""

import signal
import threading
import time
import traceback
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from types import FrameType
from typing import Any, TypeAlias

import z3

from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Step
from ftmdsl.model.expr import FALSE, ConstantList, Expr, subexpressions
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.verification.sites import Pair
from ftmdsl.verification.translate import Formula, Translation

Witness: TypeAlias = dict[Field, Value]

# Wrong guesses at one lookup that are answered with single entries, before whole values are.
_SINGLE_ENTRIES = 3
_LONGEST_MILLISECONDS = 2**31
_WAIT_SECONDS = 0.05  # on Windows, Ctrl-C does not end a wait

_ctrl_c_is_pending = threading.Event()


class Undecided(Exception):
    """The query ran out of time, so nothing is known."""


class Solver:
    def __init__(self, model: Model, timeout: float, on_blank: bool = False) -> None:
        """With `on_blank`, only pairs whose cell is the blank count."""
        self.model = model
        self.timeout = timeout
        self.fixed = model.cell_fields if on_blank else ()

    @cached_property
    def translation(self) -> Translation:
        return Translation()

    def find(self, goal: Expr) -> Pair | None:
        """Raises Undecided."""
        return None if goal is FALSE else _Query(self, goal).find({})

    def witness(self, goal: Expr, pair: Pair) -> Witness:
        """Enough of a pair that meets the goal to meet it whatever the other fields hold."""
        escape = _Query(self, expr.negate(goal))
        read = {node.datum for node in escape.unknowns} - set(self.fixed)
        kept = {field: pair.of(field) for field in self.model.fields if field in read}
        with suppress(Undecided):
            for spare in [None, *reversed(kept)]:
                others = {field: value for field, value in kept.items() if field is not spare}
                if (spare is None or spare in kept) and escape.find(others) is None:
                    kept = escape.needed(others)
        return kept

    def completed(self, values: Mapping[Field, Value]) -> Pair:
        """The other fields get their initial values."""
        sides = self.model.state_fields, self.model.cell_fields
        return Pair(*(tuple(values.get(each, each.initial) for each in side) for side in sides))


class _Query:
    """One goal, which may be asked about many times with different fields held."""

    def __init__(self, owner: Solver, goal: Expr) -> None:
        self._owner, self._goal = owner, goal
        self._translation = translation = owner.translation
        self._z3 = z3.SimpleSolver(translation.context)
        self._z3.add(translation.term(goal).value)
        self.unknowns = [node for node in subexpressions([goal]) if node in translation.limits]
        for node in self.unknowns:
            self._z3.add(translation.limits[node])
            if node.datum in owner.fixed:
                self._z3.add(translation.equals(node, node.datum.initial))
        self._misses: Counter[Expr] = Counter()
        self._told: dict[Expr, set[Value]] = defaultdict(set)

    def find(self, held: Witness) -> Pair | None:
        deadline = time.monotonic() + self._owner.timeout
        assumptions = list(map(self._holds, held.items()))
        while (solution := self._solution(assumptions, deadline)) is not None:
            guess = {node: self._translation.value_in(solution, node) for node in self.unknowns}
            fields = {node.datum: value for node, value in guess.items() if node.op == "field"}
            pair = self._owner.completed(fields)
            step = Step(*pair)
            if step.value(self._goal):
                return pair
            wrong = [node for node, value in guess.items() if value != step.value(node)]
            assert wrong, "the solver and the evaluator disagree"
            for lookup in wrong:
                self._misses[lookup] += 1
                self._tell_entry(lookup, step)
                if self._misses[lookup] > _SINGLE_ENTRIES:
                    self._tell_places(lookup, guess[lookup])
        return None

    def needed(self, held: Witness) -> Witness:
        """After `find` has found nothing: the part of `held` that the proof used."""
        core = {each.get_id() for each in self._z3.unsat_core()}
        return dict(each for each in held.items() if self._holds(each).get_id() in core)

    def _holds(self, held: tuple[Field, Value]) -> Formula:
        return self._translation.equals(expr.read(held[0]), held[1])

    def _solution(self, assumptions: list[Formula], deadline: float) -> z3.ModelRef | None:
        if not assumptions:
            # Z3's bare core is quickest on rules, but hard arithmetic needs its preprocessing.
            with suppress(Undecided):
                return solve(self._z3, [], (time.monotonic() + deadline) / 2)
            thorough = z3.Solver(ctx=self._translation.context)
            thorough.add(self._z3.assertions())
            return solve(thorough, [], deadline)
        return solve(self._z3, assumptions, deadline)

    def _tell_entry(self, lookup: Expr, step: Step) -> None:
        equals = self._translation.equals
        at = [equals(index, step.value(index)) for index in lookup.operands]
        self._z3.add(z3.Implies(z3.And(at), equals(lookup, step.value(lookup))))

    def _tell_places(self, lookup: Expr, guess: Value) -> None:
        """Tells the solver every index at which the list holds the guessed value.

        It is told of other values too, twice as many each time, so that few rounds are needed.
        """
        translation, told = self._translation, self._told[lookup]
        places = _places(lookup.datum)
        at = 0
        for index, size in zip(lookup.operands, lookup.datum.shape, strict=True):
            at = at * size + translation.term(index).value
        for value in [guess, *[each for each in places if each not in told][: len(told)]]:
            told.add(value)
            there = translation.one_of(at, places.get(value, ()))
            self._z3.add(translation.equals(lookup, value) == there)


def solve(solver: z3.Solver, assumptions: Sequence[Formula], deadline: float) -> z3.ModelRef | None:
    """A solution, or None if there is none. Raises Undecided once `time.monotonic()` is past."""
    _raise_pending_ctrl_c()
    milliseconds = min(_LONGEST_MILLISECONDS, (deadline - time.monotonic()) * 1000)
    if milliseconds < 1:
        raise Undecided
    solver.set(timeout=int(milliseconds), ctrl_c=False)
    # A thread for each query, since one that was kept would be missing after a fork.
    with ThreadPoolExecutor(max_workers=1) as thread:
        query = thread.submit(solver.check, *assumptions)
        try:
            while not query.done():
                wait([query], _WAIT_SECONDS)
        finally:
            # Repeated, because Z3 forgets an interruption that comes before it has started.
            while not query.done():
                solver.ctx.interrupt()
                wait([query], _WAIT_SECONDS)
    if query.result() == z3.unknown:
        raise Undecided
    return solver.model() if query.result() == z3.sat else None


@contextmanager
def interruptible() -> Iterator[None]:
    """Holds back a Ctrl-C that falls inside Z3's Python code, until the next query or the end.

    Much of that code runs in `__del__` methods, where Python discards any exception.
    """

    def on_ctrl_c(number: int, frame: FrameType | None) -> None:
        if all(
            each.f_globals.get("__package__") != "z3" for each, _ in traceback.walk_stack(frame)
        ):
            raise KeyboardInterrupt
        _ctrl_c_is_pending.set()

    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, on_ctrl_c)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _raise_pending_ctrl_c()


def _raise_pending_ctrl_c() -> None:
    if _ctrl_c_is_pending.is_set():
        _ctrl_c_is_pending.clear()
        raise KeyboardInterrupt


def entries(table: ConstantList) -> Iterator[Value]:
    """Row by row."""
    level: Any = table.data
    for _ in table.shape[1:]:
        level = (item for row in level for item in row)
    yield from level


@lru_cache(maxsize=32)
def _places(table: ConstantList) -> dict[Value, list[int]]:
    places: dict[Value, list[int]] = {}
    for place, value in enumerate(entries(table)):
        places.setdefault(value, []).append(place)
    return places
