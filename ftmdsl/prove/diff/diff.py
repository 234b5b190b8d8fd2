"""`ftmdsl diff`: everything that differs between two machines."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from ftmdsl import limits
from ftmdsl.formats import FORMATS
from ftmdsl.formats.table import ForeignMachine
from ftmdsl.model.domain import Value
from ftmdsl.model.field import show
from ftmdsl.model.model import Model, Values
from ftmdsl.prove import DEFAULT_TIMEOUT
from ftmdsl.prove.diff.compare import Comparison
from ftmdsl.prove.diff.joint import Change, declared_changes
from ftmdsl.prove.diff.read_table import is_full_table, is_generated
from ftmdsl.prove.diff.renaming import find_renaming, is_lettered

# What a hardened machine says of the machine that it simulates. No step reads these constants,
# but they turn its tape back into that machine's states and symbols.
_SIMULATED = (
    "StateFields",
    "StateValues",
    "CellFields",
    "SymbolValues",
    "InputTrack",
    "Halts",
    "Traps",
)

# For each side that was read from another tool's format, what that file held.
Imports: TypeAlias = tuple[ForeignMachine | None, ForeignMachine | None]


class Diff(NamedTuple):
    verdict: Literal["equal", "renamed", "different", "unknown"]
    changes: list[Change]
    step: Comparison
    code: Comparison | None  # of the block codes' writers
    renaming: dict[Values, Values] | None  # of states; with "different", it exchanges names
    not_compared: list[str]


def diff(
    old: Model, new: Model, timeout: float = DEFAULT_TIMEOUT, imports: Imports = (None, None)
) -> Diff:
    changes = [*declared_changes(old, new), *_code_changes(old, new), *_simulated_changes(old, new)]
    step, code = Comparison(old, new, timeout), None
    renaming, is_renamed = None, False
    with limits.deep_recursion():
        if not needs_solver(step):
            step.run_every_pair()
        else:
            step.ask_solver()
        if old.code and new.code:
            code = Comparison(old.code.writer, new.code.writer, timeout, is_writer=True)
            code.ask_solver()
        elif _may_be_renamed(step, changes):
            renaming = find_renaming(old, new, keeps_names=False)
        if renaming:
            keeps_names = not _has_only_letters(old, new, imports)
            harmless = find_renaming(old, new, keeps_names) if keeps_names else renaming
            renaming, is_renamed = harmless or renaming, harmless is not None
    if finals := _final_state_change(imports, renaming if is_renamed else None):
        changes.append(finals)
        renaming, is_renamed = None, False
    parts = [step, code] if code else [step]
    found = Diff("equal", changes, step, code, renaming, list(_not_compared(old, new, imports)))
    if is_renamed:
        return found._replace(verdict="renamed")
    if changes or any(each.differences for each in parts):
        return found._replace(verdict="different")
    return found._replace(verdict="unknown") if any(each.unknown for each in parts) else found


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


def _simulated_changes(old: Model, new: Model) -> Iterator[Change]:
    if all("HardenedFormat" in each.constants for each in (old, new)):
        for name in _SIMULATED:
            before, after = old.constants.get(name), new.constants.get(name)
            if None not in (before, after) and repr(before) != repr(after):
                yield Change("simulated", None, name, name)


def _final_states(machine: ForeignMachine | None) -> set[Value] | None:
    """None in a format that has none. A final state halts like any other, but it accepts."""
    if machine is None or not FORMATS[machine.format].reports_acceptance:
        return None
    return {name for name, rules in machine.states.items() if rules is None}


def _final_state_change(imports: Imports, renaming: dict[Values, Values] | None) -> Change | None:
    before, after = map(_final_states, imports)
    if before is None or after is None:
        return None
    # An imported machine's first field is the name of its state.
    new_names = {old[0]: new[0] for old, new in (renaming or {}).items()}
    if {new_names.get(name, name) for name in before} == after:
        return None
    shown = (", ".join(sorted(map(show, each))) or "none" for each in (before, after))
    return Change("final", None, *shown)


def _not_compared(old: Model, new: Model, imports: Imports) -> Iterator[str]:
    are_tables = [is_generated(each.span.source) for each in (old, new)]
    if all(are_tables) or (any(are_tables) and (old.code or new.code)):
        yield "the block code of an `encode` line, which tables do not hold"
    if [_final_states(each) for each in imports].count(None) == 1:
        yield "which states are final, as only one side's format says"
    if imports[0] and imports[1] and imports[0].input != imports[1].input:
        yield "the inputs that the two files hold, which differ"


def _may_be_renamed(step: Comparison, changes: list[Change]) -> bool:
    old, new = step.joint.sides
    only_states = all(each.field and not each.field.in_cell for each in changes)
    # A symmetric machine with another start is a renaming of itself, but nobody means that.
    only_start = not step.differences and all(each.kind == "start" for each in changes)
    listed = all(each.is_small or is_full_table(each) for each in (old, new))
    return only_states and not only_start and listed and old.pairs <= limits.FORCED_TABLE_PAIRS


def _has_only_letters(old: Model, new: Model, imports: Imports) -> bool:
    """Whether either side's state names carry no meaning."""
    from_bbchallenge = any(each and each.format == "bbchallenge" for each in imports)
    return from_bbchallenge or is_lettered(old) or is_lettered(new)
