"""`ftmdsl diff`: everything that differs between two machines."""

from typing import NamedTuple

from ftmdsl import limits
from ftmdsl.model.domain import Kind
from ftmdsl.model.field import show
from ftmdsl.model.model import Model, Values
from ftmdsl.prove import DEFAULT_TIMEOUT
from ftmdsl.prove.diff.compare import Comparison
from ftmdsl.prove.diff.joint import Change, declared_changes
from ftmdsl.prove.diff.read_table import is_full_table, is_generated
from ftmdsl.prove.diff.renaming import find_renaming


class Diff(NamedTuple):
    """The verdict is "equal", "renamed", "different" or "unknown"."""

    verdict: str
    changes: list[Change]
    step: Comparison
    code: Comparison | None  # of the block codes' writers
    renaming: dict[Values, Values] | None


def diff(old: Model, new: Model, timeout: float = DEFAULT_TIMEOUT) -> Diff:
    changes = [*declared_changes(old, new), *_code_changes(old, new)]
    step, code = Comparison(old, new, timeout), None
    with limits.deep_recursion():
        if not needs_solver(step):
            step.run_every_pair()
        else:
            step.ask_solver()
        if old.code and new.code:
            code = Comparison(old.code.writer, new.code.writer, timeout, is_writer=True)
            code.ask_solver()
        renaming = _renaming(step, changes) if code is None else None
    parts = [step, code] if code else [step]
    if renaming and not _renumbers(old, new, changes, renaming):
        verdict = "renamed"
    elif changes or any(each.differences for each in parts):
        verdict = "different"
    else:
        verdict = "unknown" if any(each.unknown for each in parts) else "equal"
    return Diff(verdict, changes, step, code, renaming)


def needs_solver(step: Comparison) -> bool:
    return not (step.joint.model.is_small or _is_listed(step))


def _is_listed(step: Comparison) -> bool:
    """A full table of any size is quicker to run than to put to the solver."""
    listed = any(map(is_full_table, step.joint.sides))
    return listed and step.joint.model.pairs <= limits.FORCED_TABLE_PAIRS


def _code_changes(old: Model, new: Model) -> list[Change]:
    def described(model: Model) -> str:
        if model.code is None:
            return "none"
        symbols = model.code.writer.state_fields[0]
        return f"{symbols.type} = {show(symbols.initial)} as {model.code.size} cells"

    # A table does not hold the block code.
    if any(is_generated(each.span.source) for each in (old, new)):
        return []
    before, after = described(old), described(new)
    return [Change("code", None, before, after)] if before != after else []


def _renaming(step: Comparison, changes: list[Change]) -> dict[Values, Values] | None:
    old, new = step.joint.sides
    only_states = all(each.field and not each.field.in_cell for each in changes)
    # A symmetric machine with another start is a renaming of itself, but nobody means that.
    only_start = not step.differences and all(each.kind == "start" for each in changes)
    listed = all(each.is_small or is_full_table(each) for each in (old, new))
    if only_start or not only_states or not listed or old.pairs > limits.FORCED_TABLE_PAIRS:
        return None
    return find_renaming(old, new)


def _renumbers(
    old: Model, new: Model, changes: list[Change], renaming: dict[Values, Values]
) -> bool:
    """Counting down instead of up is a renaming too, but it is an edit that users want to see."""
    if any(each.kind != "start" for each in changes):
        return False
    positions = {field.name: field.position for field in new.state_fields}
    return any(
        before[field.position] != after[positions[field.name]]
        for field in old.state_fields
        if field.domain.kind is not Kind.SYMBOL
        for before, after in renaming.items()
    )
