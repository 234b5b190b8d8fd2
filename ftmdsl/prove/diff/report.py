"""A diff as text and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import Halt, Model, Trap, Values
from ftmdsl.prove.diff.compare import MOVE, Changed, Comparison, Difference
from ftmdsl.prove.diff.diff import Diff, needs_solver
from ftmdsl.prove.diff.joint import Change
from ftmdsl.prove.findings import assignments, by_side, counted, evidence, location

_RENAMINGS_SHOWN = 30
_CHANGES = {
    "added": "added field {field}: {after}",
    "removed": "removed field {field}: {before}",
    "retyped": "retyped field {field}: {before} -> {after}",
    "start": "changed start of {field}: {before} -> {after}",
    "blank": "changed blank of {field}: {before} -> {after}",
    "input": "changed input track: {before} -> {after}",
    "code": "changed block code: {before} -> {after}",
    "final": "changed final states: {before} -> {after}",
    "simulated": "changed {after}, which describes the simulated machine",
}


def as_text(diff: Diff, labels: tuple[str, str]) -> Iterator[str]:
    step = diff.step
    both = f"{labels[0]} and {labels[1]}"
    if diff.verdict == "equal":
        yield f"{both} are equal: {evidence(step.joint.model.pairs, needs_solver(step))}"
        return
    if diff.verdict == "renamed":
        yield f"{both} are equal up to renaming of states:"
        yield from _renaming_lines(diff)
        return
    yield from (f"--- {labels[0]}", f"+++ {labels[1]}")
    for change in diff.changes:
        yield _CHANGES[change.kind].format(**change._asdict())
    if diff.changes and not (step.differences or step.unknown):
        yield "no transition differs, on the fields and values that both have"
    for part, where in ((step, ""), (diff.code, " of the block code")):
        for each in part.differences if part else ():
            if part and (each.rule or part.transitions is None):
                yield from _difference_lines(part, each, where)
        for question in part.unknown if part else ():
            yield f"it is unknown {question}{where}: give each query more time with --timeout"
    if step.transitions:
        yield ""
        yield f"changed transitions: {len(step.transitions):,} of {step.joint.model.pairs:,}"
        yield from _columns([_transition_row(step, each) for each in step.transitions])
    if diff.renaming:
        yield from (
            "",
            "they are equal up to renaming of states, but one that exchanges names or numbers:",
        )
        yield from _renaming_lines(diff)


def _difference_lines(part: Comparison, difference: Difference, where: str) -> Iterator[str]:
    rule, span, witness, changed = difference
    yield ""
    heading = f"rule {rule}" if rule else "a transition"
    if span:
        heading += (
            f"{where}, at {span}{' (old)' * (span.source not in part.joint.sides[1].sources)}"
        )
    yield heading
    others = " (the rest at their initial values)" * (len(witness) < len(part.joint.model.fields))
    yield f"  when {assignments(witness)}{others}" if witness else f"  on every pair{others}"
    results = [_parts(*each) for each in zip(part.joint.sides, changed.outcomes, strict=True)]
    differing = set(map(str, part.differing(changed)))
    was = {str(field): show(changed.pair.of(field)) for field in part.joint.model.fields}
    rows = [["", "", "old", "new"]]
    if not differing:
        rows.append(["*", "the step", *map(_ending, changed.outcomes)])
    for name in {**results[0], **results[1]}:
        values = [each.get(name, "") for each in results]
        if name in differing or any(each not in ("", was.get(name)) for each in values):
            rows.append(["*" * (name in differing), name, *values])
    yield from _columns(rows)


def _parts(model: Model, outcome: Outcome) -> dict[str, str]:
    if not isinstance(outcome, Transition):
        return {}
    values = _written(model, outcome)
    return {**{str(field): show(values[field]) for field in values}, MOVE: str(outcome.move)}


def _written(model: Model, outcome: Transition) -> dict[Field, Value]:
    return dict(zip(model.fields, outcome.state + outcome.cell, strict=True))


def _ending(outcome: Outcome) -> str:
    if isinstance(outcome, Trap):
        return f"traps: {outcome.message}"
    return "halts" if isinstance(outcome, Halt) else "goes on"


def _transition_row(step: Comparison, changed: Changed) -> list[str]:
    pair = assignments({field: changed.pair.of(field) for field in step.joint.model.fields})
    differing = set(map(str, step.differing(changed)))

    def result(model: Model, outcome: Outcome) -> str:
        parts = _parts(model, outcome)
        shown = (name for name in parts if name in differing or not differing)
        texts = [f"{name}{' <-' * (name != MOVE)} {parts[name]}" for name in shown]
        return ", ".join(texts) or _ending(outcome)

    old, new = map(result, step.joint.sides, changed.outcomes)
    return [pair, f"old: {old}", f"new: {new}"]


def _renamed(diff: Diff) -> Iterator[tuple[dict[Field, Value], dict[Field, Value]]]:
    """Only the states whose names change."""
    old, new = diff.step.joint.sides
    for before, after in (diff.renaming or {}).items():
        states = _state(old, before), _state(new, after)
        if by_side(states[0]) != by_side(states[1]):
            yield states


def _state(model: Model, values: Values) -> dict[Field, Value]:
    return dict(zip(model.state_fields, values, strict=True))


def _renaming_lines(diff: Diff) -> Iterator[str]:
    renamed = list(_renamed(diff))
    shown = islice(renamed, _RENAMINGS_SHOWN)
    yield from _columns([[assignments(old), "is now", assignments(new)] for old, new in shown])
    if len(renamed) > _RENAMINGS_SHOWN:
        yield f"  and {counted(len(renamed) - _RENAMINGS_SHOWN, 'other')}, which --json lists"


def _columns(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()


def as_json(diff: Diff) -> dict[str, Any]:
    report: dict[str, Any] = {"verdict": diff.verdict, "not_compared": diff.not_compared}
    parts = [diff.step, diff.code] if diff.code else [diff.step]
    if diff.verdict != "renamed":
        listed = diff.step.transitions
        report["changes"] = list(map(_change_json, diff.changes))
        report["differences"] = [
            _difference_json(part, each) | {"in_block_code": part is diff.code}
            for part in parts
            for each in part.differences
        ]
        report["transitions"] = listed and [_changed_json(diff.step, each) for each in listed]
        report["unknown"] = [question for part in parts for question in part.unknown]
    if diff.renaming:
        report["renaming"] = [
            {"old": by_side(old)["state"], "new": by_side(new)["state"]}
            for old, new in _renamed(diff)
        ]
    return report


def _change_json(change: Change) -> dict[str, Any]:
    field = change.field and str(change.field)
    return {"kind": change.kind, "field": field, "old": change.before, "new": change.after}


def _difference_json(part: Comparison, difference: Difference) -> dict[str, Any]:
    return {
        "rule": difference.rule,
        **(location(difference.span) if difference.span else {}),
        "witness": by_side(difference.witness),
        **_changed_json(part, difference.changed),
    }


def _changed_json(part: Comparison, changed: Changed) -> dict[str, Any]:
    old, new = map(_outcome_json, part.joint.sides, changed.outcomes)
    pair: Mapping[Field, Value] = {each: changed.pair.of(each) for each in part.joint.model.fields}
    differing = list(map(str, part.differing(changed)))
    return {**by_side(pair), "old": old, "new": new, "differing": differing}


def _outcome_json(model: Model, outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, Transition):
        return {**by_side(_written(model, outcome)), "move": outcome.move}
    return {"trap": outcome.message} if isinstance(outcome, Trap) else {"halt": True}
