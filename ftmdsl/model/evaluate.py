"""Evaluates one step of a model directly: for traces, comparisons and located traps."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias, assert_never
from weakref import WeakKeyDictionary

from ftmdsl import diagnostics, limits
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import OPERATIONS, Expr
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Model,
    Move,
    Trap,
    Update,
    Values,
    as_switch,
)


class Transition(NamedTuple):
    state: Values
    cell: Values
    move: int  # of the first head; `Step.moves` has them all


Outcome: TypeAlias = Transition | Halt | Trap


class Step:
    """One step under way. Once it is done, `fired` holds what ran, each with its rule's name."""

    __slots__ = ("fired", "moves", "new", "old", "terms")

    def __init__(self, state: Values, cell: Values, tapes: int = 1) -> None:
        self.old = (state, cell)
        self.new = (list(state), list(cell))
        self.moves = [0] * tapes
        self.terms: dict[Expr, Value] = {}
        self.fired: list[tuple[str, Update | Move | Halt | Trap | Call]] = []

    def value(self, expr: Expr) -> Any:
        op, operands = expr.op, expr.operands
        if op == "const":
            return expr.datum
        if op == "field":
            return self.old[expr.datum.in_cell][expr.datum.position]
        if op in ("and", "or"):
            for operand in operands:
                if self.value(operand) == (op == "or"):
                    return op == "or"
            return op == "and"
        if op == "if":
            return self.value(operands[1 if self.value(operands[0]) else 2])
        if op == "term":
            if expr not in self.terms:
                self.terms[expr] = self.value(operands[0])
            return self.terms[expr]
        if op == "in":
            return self.value(operands[0]) in expr.datum
        if op == "lookup":
            found = expr.datum.data
            for index in operands:
                found = found[self.value(index)]
            return found
        return OPERATIONS[op](*[self.value(operand) for operand in operands])


class Evaluator:
    """With several tapes, a cell is all the scanned cells, as in the model's `cell_fields`."""

    def __init__(self, model: Model) -> None:
        self._body = model.body
        self._tapes = len(model.tapes)
        self._choosers: dict[int, Callable[[Step], Branch | None]] = {}

    def step(self, state: Values, cell: Values) -> Outcome:
        return self.trace(state, cell)[0]

    def trace(self, state: Values, cell: Values) -> tuple[Outcome, Step]:
        step = Step(state, cell, self._tapes)
        try:
            stop = self._run(self._body, "", step)
        except RecursionError:
            # Rare, and raising the limit for every step would double the cost of tabulating.
            with limits.deep_recursion():
                stop = self._run(self._body, "", step := Step(state, cell, self._tapes))
        return stop or Transition(tuple(step.new[0]), tuple(step.new[1]), step.moves[0]), step

    def _run(self, block: Block, rule: str, step: Step) -> Halt | Trap | None:
        for statement in block:
            if isinstance(statement, If):
                branch = self._chooser(statement)(step)
                if branch and (stop := self._run(branch.body, rule, step)):
                    return stop
                continue
            step.fired.append((rule, statement))
            if isinstance(statement, Update):
                field = statement.field
                step.new[field.in_cell][field.position] = step.value(statement.value)
            elif isinstance(statement, Move):
                step.moves[statement.tape] = step.value(statement.direction)
            elif isinstance(statement, Call):
                if stop := self._run(statement.body, statement.rule, step):
                    return stop
            elif isinstance(statement, Halt | Trap):
                return statement
            else:
                assert_never(statement)
        return None

    def _chooser(self, chain: If) -> Callable[[Step], Branch | None]:
        if id(chain) not in self._choosers:
            self._choosers[id(chain)] = _chooser(chain)
        return self._choosers[id(chain)]


def _chooser(chain: If) -> Callable[[Step], Branch | None]:
    def first_true(step: Step, branches: tuple[Branch, ...] = chain.branches) -> Branch | None:
        for branch in branches:
            if step.value(branch.condition):
                return branch
        return None

    switch = as_switch(chain, least_cases=4)
    if switch is None:
        return first_true
    cases = {value: branch for values, branch in switch.cases for value in values}
    return lambda step: cases.get(step.value(switch.subject)) or first_true(step, switch.rest)


_evaluators: WeakKeyDictionary[Model, Evaluator] = WeakKeyDictionary()


def evaluator(model: Model) -> Evaluator:
    if model not in _evaluators:
        _evaluators[model] = Evaluator(model)
    return _evaluators[model]


def all_values(fields: Iterable[Field]) -> Iterator[Values]:
    """Every state, or every cell, in the order of the full table."""
    return itertools.product(*(field.values for field in fields))


def tabulate(model: Model) -> Iterator[tuple[Values, Values, Outcome]]:
    step = evaluator(model).step
    cells = list(all_values(model.cell_fields))
    for state in all_values(model.state_fields):
        for cell in cells:
            yield state, cell, step(state, cell)


def trap_error(model: Model, state: Values, cell: Values) -> diagnostics.Trap:
    """The located error for a pair that traps."""
    trap, step = evaluator(model).trace(state, cell)
    assert isinstance(trap, Trap), "an engine trapped where the model does not"
    with limits.deep_recursion():
        notes = (f"the value is {show(step.value(trap.culprit))}",) if trap.culprit else ()
    return diagnostics.Trap(diagnostics.Diagnostic(trap.span, trap.message, notes=notes))
