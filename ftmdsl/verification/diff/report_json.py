"""A diff as JSON. docs/proofs.md lists the keys."""

from typing import Any

from ftmdsl.model.evaluate import Outcome, Transition
from ftmdsl.model.model import Model, Trap
from ftmdsl.verification.diff.causes import Cause
from ftmdsl.verification.diff.compare import Changed, Comparison, Difference
from ftmdsl.verification.diff.diff import Diff
from ftmdsl.verification.findings import by_side, location
from ftmdsl.verification.sites import Pair


def as_json(diff: Diff) -> dict[str, Any]:
    report: dict[str, Any] = {
        "verdict": diff.verdict,
        "causes": [_cause(each) | {"harmless": diff.is_harmless(each)} for each in diff.causes],
        "constants": [
            {"name": name, "old": old, "new": new} for name, (old, new) in diff.constants.items()
        ],
        "renames": [
            {"old": str(old), "new": str(new), "values": list(map(list, values.items()))}
            for old, new, values in diff.renames
        ],
        "not_compared": diff.not_compared,
    }
    if diff.verdict != "renamed":
        listed = diff.step.transitions
        report |= {
            "changes": [
                {"kind": kind, "field": field and str(field), "old": old, "new": new}
                for kind, field, old, new in diff.changes
            ],
            "new_traps": [_difference(diff, p, each) for p in diff.parts for each in p.new_traps],
            "differences": [_difference(diff, p, e) for p in diff.parts for e in p.differences],
            "transitions": None if listed is None else [_changed(diff.step, t) for t in listed],
            "new_transitions": [
                {
                    "witness": by_side(witness),
                    **by_side(pair.whole(diff.new)),
                    "new": _outcome(diff.new, new),
                }
                for witness, pair, new in diff.new_values.steps
            ],
            "unknown": diff.unknown,
        }
    if diff.renaming:
        report["renaming"] = [
            {"old": by_side(old)["state"], "new": by_side(new)["state"]}
            for old, new in diff.renamed_states
        ]
    return report


def _cause(cause: Cause) -> dict[str, Any]:
    named = {"how": cause.how, "kind": cause.kind, "name": cause.name, "old_name": cause.old_name}
    return named | location(cause.span) | {"in_old": cause.is_in_old}


def _difference(diff: Diff, part: Comparison, difference: Difference) -> dict[str, Any]:
    return {
        "rule": difference.rule,
        **(location(difference.span) if difference.span else {}),
        "causes": list(map(_cause, difference.causes)),
        "witness": by_side(difference.witness),
        **_changed(part, difference.changed),
        "in_block_code": part is diff.code,
    }


def _changed(part: Comparison, changed: Changed) -> dict[str, Any]:
    old, new = map(_outcome, part.joint.sides, changed.outcomes)
    differing = list(map(str, part.differing(changed)))
    return {
        **by_side(changed.pair.whole(part.joint.model)),
        "old": old,
        "new": new,
        "differing": differing,
    }


def _outcome(model: Model, outcome: Outcome) -> dict[str, Any]:
    if isinstance(outcome, Transition):
        return {**by_side(Pair(outcome.state, outcome.cell).whole(model)), "move": outcome.move}
    if isinstance(outcome, Trap):
        return {"trap": outcome.message}
    verdict = {} if outcome.verdict is None else {"accepted": outcome.verdict}
    return {"halt": True, **verdict}
