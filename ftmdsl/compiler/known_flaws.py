"""Warns of a machine that carries a flaw of the rules that `ftmdsl harden` once wrote.

A hardened folder is a copy of the rules, so no upgrade reaches it. Its text cannot tell whether
it is flawed, because its owner may have edited it or repaired it by hand. So the compiled machine
is tried on the few steps that show the flaw. This is done by the compiler, since every command
that opens rules passes through it.

There is one known flaw. Recovery plans twice, so that a burst in one round is caught by the other.
In the flawed rules the second round goes on from the vote counts that the first leaves behind, so
one burst can decide both.
"""

import shlex
from collections.abc import Mapping
from pathlib import Path

from ftmdsl.diagnostics import Diagnostic
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.model import Call, Model, Update, Values, statements
from ftmdsl.source import Span

_CONSTANTS = ("Plan1", "RLast", "LastLeft", "LastRight")


def known_flaws(model: Model) -> tuple[Diagnostic, ...]:
    if "HardenedFormat" not in model.constants or not _trusts_old_counts(model):
        return ()
    message = (
        "these rules have a known hole: a burst in a recovery can forge the vote counts of both"
        " planning rounds, and destroy the computation"
    )
    hint = (
        f"run `ftmdsl harden --refresh {shlex.quote(str(_folder(model)))}`, which keeps your edits,"
        " or end `rule Plan` with `if at_pass_end: ClearCounts`"
    )
    return (Diagnostic(_place(model), message, hint, "warning"),)


def _trusts_old_counts(model: Model) -> bool:
    """Forge the counts just before the first Plan ends, and see if a vote then builds on one."""
    if not all(isinstance(model.constants.get(name), int) for name in _CONSTANTS):
        return False
    plan, last, last_left, last_right = (model.constants[name] for name in _CONSTANTS)
    # One cell of each class that votes, as (sweep, drift), from the right end of the interval.
    voters = [(1, 0), (2, 0), (last_right, 1), (last_left, -1)]
    tape = {
        offset: _with(
            model.cell_fields,
            {"Sw": sweep, "Drift": drift, "Addr": 0, "Rec.Sw": plan - 1, "Rec.Addr": offset},
        )
        for offset, (sweep, drift) in zip(range(last, 0, -1), voters, strict=False)
    }
    counts = [each for each in model.state_fields if each.name.endswith("].Count")]
    forged, head = last // 2, last - len(voters) + 1
    place = {"Mode": "Recovering", "Rec.Sw": plan, "Rec.Addr": head}
    state = _with(model.state_fields, place | {each.name: forged for each in counts})
    # Over those cells to the end of Plan, and back over them in the vote.
    for _ in range(2 * len(voters)):
        outcome = evaluator(model).step(state, tape.get(head, model.blank))
        if not isinstance(outcome, Transition):
            return False
        state, tape[head], move = outcome
        head += move
    return any(state[each.position] in (forged - 1, forged + 1) for each in counts)


def _with(fields: tuple[Field, ...], values: Mapping[str, Value]) -> Values:
    """The starting state or the blank cell, with those of the values that fit."""
    return tuple(
        values[each.name] if each.name in values and each.holds(values[each.name]) else each.initial
        for each in fields
    )


def _place(model: Model) -> Span:
    calls = (each for each in statements(model.body) if isinstance(each, Call))
    in_plan = (each for call in calls if call.rule == "Plan" for each in statements(call.body))
    return next((each.span for each in in_plan if isinstance(each, Update)), model.span)


def _folder(model: Model) -> Path:
    """The one that holds `m1/`."""
    folders = [Path(source.path).parent for source in model.sources]
    return next((each.parent for each in folders if each.name == "m1"), folders[0])
