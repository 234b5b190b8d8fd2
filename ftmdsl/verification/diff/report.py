"""A diff as text for a reviewer: what was edited, any new trap, and then what each edit does."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any, TypeVar

from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import HALT_WORDS, Halt, Model, Trap
from ftmdsl.source import Span
from ftmdsl.text_tables import aligned
from ftmdsl.verification.declared import Declared, without_indices
from ftmdsl.verification.diff.causes import Cause, files_of
from ftmdsl.verification.diff.compare import MOVE, Changed, Comparison, Difference
from ftmdsl.verification.diff.diff import Diff
from ftmdsl.verification.diff.new_values import NewStep
from ftmdsl.verification.diff.renames import Rename
from ftmdsl.verification.findings import MORE_TIME, assignments, evidence
from ftmdsl.verification.sites import Pair

_Item = TypeVar("_Item")
_joined = chain.from_iterable

_WIDTH = 100
# How many of each thing are shown without --all, so that one edit's report fits on a screen.
_CAUSES = 20
_CONSTANTS = 16
_CHANGES = 8
_TRAPS = 2
_WITNESSES = 20
_RULES = 3  # witnesses that go by rule, as in a table, where one edit may show in many
_RESULTS = 5
_ROWS = 10
_EXAMPLES = 2
_EXCHANGED = "they differ only by a renaming of states, but it gives old names new meanings:"
_CHANGE_TEXTS = {
    "added": "added {noun} {names}: {after}",
    "removed": "removed {noun} {names}: {before}",
    "retyped": "retyped {noun} {names}: {before} -> {after}",
    "start": "changed start of {names}: {before} -> {after}",
    "blank": "changed blank of {names}: {before} -> {after}",
    "input": "changed input track: {before} -> {after}",
    "alphabet": "changed input symbols: {before} -> {after}",
    "code": "changed block code: {before} -> {after}",
    "final": "changed final states: {before} -> {after}",
    "simulated": "changed {after}, which describes the simulated machine",
}


class Report:
    def __init__(self, diff: Diff, labels: tuple[str, str], shows_all: bool = False) -> None:
        self._diff = diff
        self._labels = labels
        self._shows_all = shows_all
        # A constant that changed would name one number on one side, and another on the other.
        changed = diff.constants
        steady = {name: v for name, v in diff.new.constants.items() if name not in changed}
        declarations = [each for file in files_of(diff.new) for each in file.declarations]
        self._declared = Declared(declarations, steady)
        self._new_fields = {str(field): field for field in diff.new.fields}

    def lines(self) -> Iterator[str]:
        diff, both = self._diff, " and ".join(self._labels)
        proof = evidence(diff.step.joint.model.pairs, by_solver=diff.step.transitions is None)
        if diff.verdict == "equal":
            yield f"{both} are equal: {proof}"
        elif diff.verdict == "renamed":
            of_fields = any(each.old.name != each.new.name for each in diff.renames)
            yield f"{both} are equal up to renaming of {'fields' if of_fields else 'states'}:"
            yield from (f"  {line}" for line in self._renames())
            if all(each.new.in_cell for each in diff.renames):
                yield from self._renamed_states()
        else:
            yield from (f"--- {self._labels[0]}", f"+++ {self._labels[1]}")
            yield from self._causes()
            for section in self._sections():
                if lines := list(section):
                    yield from ("", *lines)

    def _causes(self) -> Iterator[str]:
        """A line for each edit, and then the constants that changed with them."""
        diff, constants = self._diff, self._diff.constants

        def line(cause: Cause) -> str:
            title = (
                f"{cause.kind} {cause.old_name} -> {cause.name}" if cause.old_name else cause.title
            )
            if cause.kind in ("const", "param") and cause.name in constants:
                title = f"{cause.kind} {_constant(cause.name, *constants[cause.name])}"
            note = "; it changes no step by itself" if diff.is_harmless(cause) else ""
            return f"{cause.how} {title}, at {_place(cause.span, cause.is_in_old)}{note}"

        # Fields that come and go are told with their types, further down.
        listed = [each for each in diff.causes if each.kind != "field" or each.how == "edited"]
        listed.sort(key=lambda each: each.how != "edited" or diff.is_harmless(each))
        yield from self._cut(listed, _CAUSES, partial(map, line))
        edited = {each.name for each in diff.causes if each.kind in ("const", "param")}
        others = [_constant(name, *constants[name]) for name in constants if name not in edited]
        start = "  and so " if edited else "changed "
        if others:
            yield from self._cut(others, _CONSTANTS, lambda some: _wrapped(start + ", ".join(some)))
        yield from self._renames()

    def traps(self) -> list[tuple[str, Iterator[str]]]:
        """The headline of each new trap, with the lines of its witness."""
        diff = self._diff
        found = [
            (each.changed.outcomes[1], self._when(each.witness, part.joint.model))
            for part in diff.parts
            for each in part.new_traps
        ]
        found += [
            (each.outcome, self._when(each.witness, diff.new)) for each in diff.new_values.steps
        ]
        headlines: dict[str, Iterator[str]] = {}
        for trap, when in found:
            if isinstance(trap, Trap):
                headlines.setdefault(f"new trap at {trap.span}: {trap.message}", when)
        return list(headlines.items())

    def _sections(self) -> Iterator[Iterable[str]]:
        diff = self._diff
        yield self._cut([[headline, *when] for headline, when in self.traps()], _TRAPS, _joined)
        yield self._changes()
        # Between two full tables no rule is known, and the list of transitions says it all.
        witnesses = [
            ["", *self._difference(part, each)]
            for part in diff.parts
            for each in part.differences
            if each.rule or each.causes or part.transitions is None
        ]
        most = _WITNESSES if diff.causes else _RULES
        yield list(self._cut(witnesses, most, _joined))[1:]
        yield (f"it is unknown {each}: {MORE_TIME}" for each in diff.unknown)
        yield self._changed_transitions()
        yield self._new_transitions()
        if diff.renaming:
            yield [_EXCHANGED, *self._renamed_states()]

    def _changes(self) -> Iterator[str]:
        diff = self._diff
        alike: dict[tuple[str, str | None, str | None], list[str]] = {}
        for kind, field, before, after in diff.changes:
            alike.setdefault((kind, before, after), []).append(str(field))
        texts = []
        for (kind, before, after), fields in alike.items():
            names = ", ".join(_without_repeats(fields))
            noun = "field" if len(fields) == 1 else "fields"
            text = _CHANGE_TEXTS[kind].format(noun=noun, names=names, before=before, after=after)
            texts.append(_wrapped(text))
        yield from self._cut(texts, _CHANGES, _joined)
        if diff.changes and not any(each.differences or each.unknown for each in diff.parts):
            yield "no transition differs, on the fields and values that both have"

    def _renames(self) -> Iterator[str]:
        renames = self._diff.renames
        lines = [_renamed_field(each) for each in renames if each.old.name != each.new.name]
        for _, field, values in renames:
            if values:
                listed = ", ".join(f"{show(old)} -> {show(new)}" for old, new in values.items())
                lines.append(f"renamed in {without_indices(str(field))}: {listed}")
        return self._cut(list(map(_wrapped, dict.fromkeys(lines))), _CHANGES, _joined)

    def _renamed_states(self) -> Iterator[str]:
        states = self._diff.renamed_states
        rows = [[assignments(old), "is now", assignments(new)] for old, new in states]
        return self._cut(rows, _ROWS, _columns)

    def _difference(self, part: Comparison, difference: Difference) -> Iterator[str]:
        rule, span, witness, changed, causes = difference
        where = ", in the block code" if part is self._diff.code else ""
        if causes:
            others = f", with {len(causes) - 1:,} more of the edits" if causes[1:] else ""
            is_elsewhere = rule and causes[0].kind not in ("rule", "routine")
            seen_in = f", as seen in rule {rule}" if is_elsewhere else ""
            place = _place(causes[0].span, causes[0].is_in_old)
            yield f"{causes[0].title}, at {place}{others}{seen_in}{where}"
        else:
            heading = f"rule {rule}" if rule else "a transition"
            at = f", at {_place(span, span.source not in self._diff.new.sources)}" if span else ""
            yield heading + where + at
        yield from self._when(witness, part.joint.model)
        differing = list(map(str, part.differing(changed)))
        old, new = (
            self._written(*each) for each in zip(part.joint.sides, changed.outcomes, strict=True)
        )
        rows = [[name, old[name], new[name]] for name in differing]
        rows = rows or [["the step", *map(_ending, changed.outcomes)]]
        yield from self._cut([["", "old", "new"], *rows], 1 + _RESULTS, _columns)

    def _when(self, witness: Mapping[Field, Value], model: Model) -> Iterator[str]:
        if not witness:
            return _wrapped("  on every pair, such as the initial one")
        others = " (the rest at their initial values)" if len(witness) < len(model.fields) else ""
        return _wrapped(f"  when {self._values(witness)}{others}")

    def _shown(self, field: Field, value: Value) -> str:
        return self._declared.shown(self._new_fields.get(str(field), field), value)

    def _values(self, values: Mapping[Field, Value]) -> str:
        return ", ".join(f"{f} = {self._shown(f, v)}" for f, v in values.items())

    def _written(self, model: Model, outcome: Outcome) -> dict[str, str]:
        """The new value of each field, and the move. A step that halts or traps has none."""
        if not isinstance(outcome, Transition):
            return {}
        new = Pair(outcome.state, outcome.cell)
        values = {str(field): self._shown(field, new.of(field)) for field in model.fields}
        return values | {MOVE: str(outcome.move)}

    def _changed_transitions(self) -> Iterator[str]:
        step = self._diff.step
        if step.transitions:
            yield f"changed transitions: {len(step.transitions):,} of {step.joint.model.pairs:,}"
            yield from self._cut(
                step.transitions, _ROWS, lambda some: _columns(map(self._changed_row, some))
            )

    def _changed_row(self, changed: Changed) -> list[str]:
        step = self._diff.step
        row = [self._values(changed.pair.whole(step.joint.model))]
        differing = list(map(str, step.differing(changed)))
        for side, word in enumerate(("old", "new")):
            model, outcome = step.joint.sides[side], changed.outcomes[side]
            effects = self._effects(
                model, step.joint.project(changed.pair, side), outcome, differing
            )
            row.append(f"{word}: {effects}")
        return row

    def _new_transitions(self) -> Iterator[str]:
        steps, is_complete, _ = self._diff.new_values
        examples = [each for each in steps if not isinstance(each.outcome, Trap)]
        if steps and is_complete:
            traps = sum(isinstance(each.outcome, Trap) for each in steps)
            yield f"transitions on the new values: {len(steps):,}, of which {traps or 'none'} trap"
            yield from self._cut(steps, _ROWS, lambda some: _columns(map(self._new_row, some)))
        # A range that grew with a constant is no new stage, so its examples would be noise.
        elif examples and (self._shows_all or not self._diff.constants):
            yield "on the new values, for example:"
            yield from self._cut(list(map(self._example, examples)), _EXAMPLES, _joined)

    def _new_row(self, step: NewStep) -> list[str]:
        return [
            self._values(step.pair.whole(self._diff.new)),
            self._effects(self._diff.new, step.pair, step.outcome),
        ]

    def _example(self, step: NewStep) -> Iterator[str]:
        yield from self._when(step.witness, self._diff.new)
        yield from _wrapped(f"    then {self._effects(self._diff.new, step.pair, step.outcome)}")

    def _effects(
        self, model: Model, pair: Pair, outcome: Outcome, names: Sequence[str] = ()
    ) -> str:
        """What a step writes to the parts named, or else to all that it changes."""
        before, after = self._written(model, Transition(*pair, 0)), self._written(model, outcome)
        names = names or [name for name in after if after[name] != before[name] or name == MOVE]
        texts = (f"move {after[n]}" if n == MOVE else f"{n} <- {after[n]}" for n in names)
        return ", ".join(texts) or _ending(outcome)

    def _cut(
        self, items: Sequence[_Item], most: int, lines: Callable[[Sequence[_Item]], Iterable[str]]
    ) -> Iterator[str]:
        """The lines for the first items, and one that counts the rest if that is any shorter."""
        if self._shows_all or len(items) <= most + 1:
            yield from lines(items)
        else:
            yield from lines(items[:most])
            yield f"  and {len(items) - most:,} more, which `ftmdsl diff --all` shows"


def _place(span: Span, is_in_old: bool) -> str:
    return f"{span} (old)" if is_in_old else str(span)


def _constant(name: str, old: Any, new: Any) -> str:
    """`Z from 22 to 23`. Of a list or a record, the entry that changed, or how many did."""
    entries = list(_changed_entries(name, old, new))
    if entries[1:]:
        return f"{name} in {len(entries):,} entries"
    name, old, new = entries[0]
    if isinstance(old, tuple) and isinstance(new, tuple):
        return f"{name} from {len(old):,} to {len(new):,} entries"
    if isinstance(old, tuple | dict) or isinstance(new, tuple | dict):
        return f"{name} in its shape"
    return f"{name} from {show(old)} to {show(new)}"


def _changed_entries(name: str, old: Any, new: Any) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new):
        for index, entries in enumerate(zip(old, new, strict=True)):
            yield from _changed_entries(f"{name}[{index}]", *entries)
    elif isinstance(old, dict) and isinstance(new, dict) and list(old) == list(new):
        for part in old:
            yield from _changed_entries(f"{name}.{part}", old[part], new[part])
    elif repr(old) != repr(new):
        yield name, old, new


def _renamed_field(rename: Rename) -> str:
    """Without the end that both names share, so that all the fields of a record give one line."""
    old, new = (re.split(r"(?=[.\[])", without_indices(str(each))) for each in rename[:2])
    shortest = 2 if rename.new.in_cell else 1
    while min(len(old), len(new)) > shortest and old[-1] == new[-1]:
        del old[-1], new[-1]
    return f"renamed field {''.join(old)} -> {''.join(new)}"


def _without_repeats(names: Sequence[str]) -> Iterator[str]:
    """The same field of neighbouring elements of an array is named once, as `Hold[1..3].Info`."""
    elements: dict[str, list[int]] = {}
    for name in names:
        # The last index makes way for a mark that no name holds.
        if found := re.fullmatch(r"(.*\[)(-?[0-9]+)(\].*)", name):
            elements.setdefault(f"{found[1]}#{found[3]}", []).append(int(found[2]))
        else:
            elements[name] = []
    for name, indices in elements.items():
        if indices[1:] and indices == list(range(indices[0], indices[-1] + 1)):
            yield name.replace("#", f"{indices[0]}..{indices[-1]}")
        else:
            yield from [name.replace("#", str(index)) for index in indices] or [name]


def _ending(outcome: Outcome) -> str:
    if isinstance(outcome, Trap):
        return f"traps: {outcome.message}"
    return f"{HALT_WORDS[outcome.verdict]}s" if isinstance(outcome, Halt) else "goes on"


def _wrapped(text: str) -> Iterator[str]:
    """Breaks only after a comma or before a remark, so that no value leaves its field."""
    indent = " " * (len(text) - len(text.lstrip()) + 4)
    line, *parts = re.split(r"(?<=,) | (?=\(the )", text)
    for part in parts:
        if len(line) + 1 + len(part) > _WIDTH:
            yield line
            line = indent + part
        else:
            line += f" {part}"
    yield line


def _columns(table: Iterable[Sequence[str]]) -> Iterator[str]:
    return (f"  {line}" for line in aligned(list(table)))
