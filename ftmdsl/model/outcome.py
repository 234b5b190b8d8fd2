"""One step of a machine as a function: an expression over the old fields for each result.

For

    if x > 0: y <- 1
    elif c.On: halt

the new `y` is `1 if x > 0 else y`, and the step halts if `x <= 0 and c.On`. Each expression keeps
the shape of the rules' branches, so it is as quick to evaluate as they are, and reads like them.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias, assert_never

from ftmdsl import limits
from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import FALSE, TRUE, Expr, Label, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import (
    HALT_WORDS,
    Block,
    Call,
    Halt,
    If,
    Model,
    Move,
    Trap,
    Update,
    as_switch,
    ends_step,
)

_GOES_ON = const("none")
_CHAINED = 8  # a longer chain of branches is searched by halves, to keep it shallow
_Values: TypeAlias = Mapping[Field | None, Expr]  # None stands for the move
_Case: TypeAlias = tuple[Expr, Expr]  # a condition and a value


class StepFunction(NamedTuple):
    """Where the machine halts or traps, no field changes and the move is 0.

    So each value is in its field's type, though its `domain` may not show that.
    """

    state: tuple[Expr, ...]
    cell: tuple[Expr, ...]
    move: Expr
    halts: Expr
    traps: Expr
    accepts: Expr


class Effects(NamedTuple):
    """The same step, before a halt or a trap is made to change nothing."""

    ending: Expr  # a symbol: none, halt, accept, reject or trap
    new: _Values  # these mean nothing, unless the ending is none

    @property
    def stops(self) -> Expr:
        return FALSE if self.ending is _GOES_ON else expr.apply("!=", self.ending, _GOES_ON)

    def verdicts(self) -> tuple[Expr, Expr, Expr]:
        """Whether it halts, whether it traps, and whether it accepts."""

        def ends_in(*words: str) -> Expr:
            return expr.member(self.ending, filter(self.ending.domain.admits, words))

        return ends_in("halt", "accept", "reject"), ends_in("trap"), ends_in("accept")


def effects_of(model: Model) -> Effects:
    """The model has one tape."""
    with limits.deep_recursion():
        ending = expr.named(Label("ending"), _ending(model.body, _GOES_ON))
        old = _unchanged(model)
        return Effects(ending, {**old, **_changes(model.body, old)})


def outcome_of(model: Model) -> StepFunction:
    effects, old = effects_of(model), _unchanged(model)

    def result(key: Field | None) -> Expr:
        return expr.choose(effects.stops, old[key], effects.new[key])

    state, cell = (tuple(map(result, each)) for each in (model.state_fields, model.cell_fields))
    return StepFunction(state, cell, result(None), *effects.verdicts())


def _unchanged(model: Model) -> _Values:
    return {None: const(0), **{field: expr.read(field) for field in model.fields}}


def _ending(block: Block, later: Expr) -> Expr:
    """The word for the first halt or trap that the block reaches, or else `later`."""
    for statement in reversed(block):
        match statement:
            case Halt(verdict=verdict):
                later = const(HALT_WORDS[verdict])
            case Trap():
                later = const("trap")
            case Call(body=body):
                later = _ending(body, later)
            case If(branches):
                later = expr.named(Label("ending"), later)
                later = _chosen(statement, [_ending(each.body, later) for each in branches], later)
            case Update() | Move():
                pass
            case _:
                assert_never(statement)
    return later


def _changes(block: Block, before: _Values) -> _Values:
    """The last value that the block gives to each field, if it runs to its end."""
    changed: dict[Field | None, Expr] = {}
    for statement in block:
        match statement:
            case Update(_, field, value):
                changed[field] = value
            case Move(_, direction):
                changed[None] = direction
            case Call(body=body):
                changed |= _changes(body, {**before, **changed})
            case If(branches):
                changed = {key: expr.named(_label(key), each) for key, each in changed.items()}
                # What follows a halt or a trap does not matter, so their branches are left out.
                branches = tuple(each for each in branches if not any(map(ends_step, each.body)))
                now = {**before, **changed} if changed else before
                arms = [_changes(each.body, now) for each in branches]
                for key in dict.fromkeys(key for arm in arms for key in arm):
                    values = [arm.get(key, now[key]) for arm in arms]
                    changed[key] = _chosen(If(branches), values, now[key])
            case Halt() | Trap():
                pass
            case _:
                assert_never(statement)
    return changed


def _label(key: Field | None) -> Label:
    return Label(key.name if key else "move")


def _chosen(chain: If, values: Sequence[Expr], otherwise: Expr) -> Expr:
    """The value for the branch that is taken."""
    if all(each is otherwise for each in values):
        return otherwise
    cases = [(each.condition, value) for each, value in zip(chain.branches, values, strict=True)]
    switch = as_switch(chain, least_cases=2)
    if switch is None:
        return _first(cases, otherwise)
    # No two cases of a switch overlap, so those with one value can be put together.
    otherwise = _first(cases[len(switch.cases) :], otherwise)
    groups: dict[Expr, list[Value]] = {}
    for (listed, _), value in zip(switch.cases, values, strict=False):
        if value is not otherwise:
            groups.setdefault(value, []).extend(listed)
    return _by_halves(switch.subject, list(groups.items()), otherwise)


def _first(cases: Sequence[_Case], otherwise: Expr) -> Expr:
    if cases and cases[-1][0] is TRUE:
        *cases, (_, otherwise) = cases
    if len(cases) > _CHAINED:
        early, late = cases[: len(cases) // 2], cases[len(cases) // 2 :]
        is_early = expr.named(Label("case"), expr.any_of(condition for condition, _ in early))
        return expr.choose(is_early, _first(early[:-1], early[-1][1]), _first(late, otherwise))
    for condition, value in reversed(cases):
        otherwise = expr.choose(condition, value, otherwise)
    return otherwise


def _by_halves(subject: Expr, groups: Sequence[tuple[Expr, list[Value]]], otherwise: Expr) -> Expr:
    if len(groups) <= _CHAINED:
        return _first(
            [(expr.member(subject, listed), value) for value, listed in groups], otherwise
        )
    early, late = groups[: len(groups) // 2], groups[len(groups) // 2 :]
    is_early = expr.member(subject, (each for _, listed in early for each in listed))
    in_early = _by_halves(subject, early[:-1], early[-1][0])
    return expr.choose(is_early, in_early, _by_halves(subject, late, otherwise))
