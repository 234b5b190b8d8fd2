"""`ftmdsl diff`: everything that differs between two machines."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, TypeAlias

from ftmdsl import limits
from ftmdsl.formats.table import ForeignMachine
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import Model, Values
from ftmdsl.verification import DEFAULT_TIMEOUT
from ftmdsl.verification.diff.causes import Cause, Causes, files_of
from ftmdsl.verification.diff.compare import Comparison
from ftmdsl.verification.diff.joint import Change, declared_changes
from ftmdsl.verification.diff.new_values import NewValues, on_new_values
from ftmdsl.verification.diff.read_table import is_full_table, is_generated
from ftmdsl.verification.diff.renames import Rename, guess_renames, respelled
from ftmdsl.verification.diff.renaming import find_renaming, is_lettered

# What a hardened machine of the first format says of the machine that it simulates. No step reads
# these constants, but they turn its tape back into that machine's states and symbols.
_SIMULATED = (
    "StateFields",
    "StateValues",
    "CellFields",
    "SymbolValues",
    "InputTrack",
    "Halts",
    "Traps",
    "Accepts",  # only if that machine has verdicts
)

# For each side that was read from another tool's format, what that file held.
Imports: TypeAlias = tuple[ForeignMachine | None, ForeignMachine | None]


class Diff(NamedTuple):
    verdict: Literal["equal", "renamed", "different", "unknown"]
    old: Model  # as it was given; the comparisons have it in the new names
    new: Model
    causes: list[Cause]
    renames: list[Rename]
    changes: list[Change]
    step: Comparison
    code: Comparison | None  # of the block codes' writers
    new_values: NewValues
    renaming: dict[Values, Values] | None  # of whole states; with "different", it exchanges names
    not_compared: list[str]

    @property
    def parts(self) -> list[Comparison]:
        return [self.step, self.code] if self.code else [self.step]

    @property
    def unknown(self) -> list[str]:
        """The questions that ran out of time."""
        of_code = [f"{each}, in the block code" for each in self.code.unknown] if self.code else []
        return [*self.step.unknown, *of_code, *self.new_values.unknown]

    @property
    def constants(self) -> dict[str, tuple[Any, Any]]:
        """The old and new values of those that changed."""
        before, after = self.old.constants, self.new.constants
        shared = (name for name in after if name in before)
        return {n: (before[n], after[n]) for n in shared if repr(before[n]) != repr(after[n])}

    @property
    def renamed_states(self) -> list[tuple[dict[Field, Value], dict[Field, Value]]]:
        """The part of the renaming that changes a name."""
        states = (
            (
                dict(zip(self.old.state_fields, before, strict=True)),
                dict(zip(self.new.state_fields, after, strict=True)),
            )
            for before, after in (self.renaming or {}).items()
        )

        def written(state: dict[Field, Value]) -> dict[str, str]:
            return {field.name: show(value) for field, value in state.items()}

        return [(before, after) for before, after in states if written(before) != written(after)]

    def is_harmless(self, cause: Cause) -> bool:
        """Whether an edited statement was shown to be responsible for no difference."""
        is_statement = cause.how == "edited" and cause.kind in ("rule", "def")
        is_cleared = all(cause not in each.suspects for each in self.parts)
        return is_statement and is_cleared and not self.new_values.steps


def diff(
    old: Model, new: Model, timeout: float = DEFAULT_TIMEOUT, imports: Imports = (None, None)
) -> Diff:
    with limits.deep_recursion():
        found = _under_guessed_renames(old, new, timeout, imports)
        if _may_be_renamed(found):
            found = _with_renaming(found, imports)
    renaming = found.renaming if found.verdict == "renamed" else None
    if finals := _final_state_change(imports, renaming):
        return found._replace(verdict="different", changes=[*found.changes, finals], renaming=None)
    return found


def _under_guessed_renames(old: Model, new: Model, timeout: float, imports: Imports) -> Diff:
    renames = guess_renames(old, new)
    causes = None
    if files_of(old) and files_of(new) and not any(imports):
        causes = Causes(old, new, [word for each in renames for word in each.words()])
    before = respelled(old, renames)
    changes = [
        *declared_changes(before, new),
        *_alphabet_changes(old, new),
        *_code_changes(old, new),
        *_simulated_changes(old, new),
    ]
    # Inputs and results are written in the cell's values, so other names there are a difference.
    changes += [
        Change("retyped", each.new, str(each.old.type), str(each.new.type))
        for each in renames
        if each.values and each.new.in_cell
    ]
    step, code = Comparison(before, new, timeout, causes), None
    step.compare()
    if before.code and new.code:
        code = Comparison(before.code.writer, new.code.writer, timeout, causes, is_writer=True)
        code.ask_solver()
    found = Diff(
        verdict="renamed" if renames else "equal",
        old=old,
        new=new,
        causes=causes.found if causes else [],
        renames=renames,
        changes=changes,
        step=step,
        code=code,
        new_values=on_new_values(new, step.joint.twins(), timeout),
        renaming=None,
        not_compared=list(_not_compared(old, new, imports)),
    )
    if changes or any(each.differences for each in found.parts):
        return found._replace(verdict="different")
    return found._replace(verdict="unknown") if found.unknown else found


def _with_renaming(found: Diff, imports: Imports) -> Diff:
    """Looks for any renaming of whole states, which need not go field by field."""
    of_cell = [each for each in found.renames if each.new.in_cell]
    old, new = respelled(found.old, of_cell), found.new
    renaming = harmless = find_renaming(old, new, keeps_names=False)
    from_bbchallenge = any(each and each.format == "bbchallenge" for each in imports)
    if renaming and not (from_bbchallenge or is_lettered(old) or is_lettered(new)):
        harmless = find_renaming(old, new, keeps_names=True)
    if harmless and found.verdict != "renamed":
        # The guess did not account for everything, so it was wrong about the state.
        found = found._replace(verdict="renamed", renames=of_cell)
    return found._replace(renaming=harmless or renaming)


def _alphabet_changes(old: Model, new: Model) -> list[Change]:
    before, after = (each.input_alphabet and set(each.input_alphabet) for each in (old, new))
    # A table does not list them.
    if before == after or any(is_generated(each.span.source) for each in (old, new)):
        return []
    shown = (", ".join(map(show, each.input_alphabet or ())) or "any" for each in (old, new))
    return [Change("alphabet", None, *shown)]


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
    if all(each.constants.get("HardenedFormat") == 1 for each in (old, new)):
        # A table holds only the constants that a step reads.
        has_table = any(is_generated(each.span.source) for each in (old, new))
        for name in _SIMULATED:
            before, after = old.constants.get(name), new.constants.get(name)
            is_known = None not in (before, after) or not has_table
            if is_known and repr(before) != repr(after):
                yield Change("simulated", None, name, name)


def _final_states(machine: ForeignMachine | None) -> set[Value] | None:
    """None in a format that has none. To halt in a final state is to accept."""
    return None if machine is None or machine.finals is None else set(machine.finals)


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
    if any(are_tables) and (old.input_alphabet or new.input_alphabet):
        yield "the symbols of an `input ... of` line, which tables do not hold"
    if [_final_states(each) for each in imports].count(None) == 1:
        yield "which states are final, as only one side's format says"
    if imports[0] and imports[1] and imports[0].input != imports[1].input:
        yield "the inputs that the two files hold, which differ"


def _may_be_renamed(found: Diff) -> bool:
    old, new = found.old, found.new
    only_states = all(each.field and not each.field.in_cell for each in found.changes)
    # A symmetric machine with another start is a renaming of itself, but nobody means that.
    only_start = all(each.kind == "start" for each in found.changes)
    is_news = found.step.differences or found.renames or not only_start
    listed = all(each.is_small or is_full_table(each) for each in (old, new))
    is_feasible = listed and old.pairs <= limits.FORCED_TABLE_PAIRS and found.code is None
    return only_states and bool(is_news) and is_feasible
