"""Finds two rules of one state that can apply at once and do different things.

That is a choice in a nondeterministic machine, and a mistake in a format that allows none.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ftmdsl.diagnostics import SourceError, error_at
from ftmdsl.formats.table import ForeignMachine, Pattern, Rule


class Overlap(NamedTuple):
    first: Rule
    second: Rule
    common: tuple[Pattern, ...]  # on each tape, what both match

    def error(self, machine: ForeignMachine, state: str) -> SourceError:
        problem = f"`{state}` has two moves on {described(self.common)}"
        hint = f"the other is at {self.first.span}"
        if machine.overlap == "choice":
            problem = f"this needs one next step, and the machine is nondeterministic: {problem}"
            hint += "; `run` and `test` search every branch"
        return error_at(self.second.span or machine.span, problem, hint)


def first_overlap(machine: ForeignMachine) -> tuple[str, Overlap] | None:
    if machine.overlap == "never":
        return None
    states = machine.states.items()
    return next(((state, each) for state, rules in states for each in overlaps(rules or ())), None)


def overlaps(rules: Sequence[Rule]) -> Iterator[Overlap]:
    """Plain rules overlap only if they read the same, so few pairs need be tried."""
    by_reads: defaultdict[tuple[object, ...], list[Rule]] = defaultdict(list)
    wide: list[Rule] = []
    for rule in rules:
        reads = [action.read for action in rule.actions]
        if all(len(read.symbols) == 1 and not read.negated for read in reads):
            by_reads[rule.rank, *reads].append(rule)
        else:
            wide.append(rule)
    for first, *others in by_reads.values():
        for second in (*others, *wide):
            yield from _overlap(first, second)
    for first, second in combinations(wide, 2):
        yield from _overlap(first, second)


def _overlap(first: Rule, second: Rule) -> Iterator[Overlap]:
    if first.rank != second.rank:
        return
    pairs = zip(first.actions, second.actions, strict=True)
    common = tuple(each for one, other in pairs if (each := one.read.common(other.read)))
    if len(common) == len(first.actions) and _effect(first, common) != _effect(second, common):
        if first.span and second.span and first.span.start > second.span.start:
            first, second = second, first
        yield Overlap(first, second, common)


def _effect(rule: Rule, scanned: Sequence[Pattern]) -> object:
    """Writing the very symbol that is read is the same as writing nothing."""
    actions = [
        (None if read == Pattern((action.write or "",)) else action.write, action.move)
        for action, read in zip(rule.actions, scanned, strict=True)
    ]
    return actions, rule.target, rule.store


def described(scanned: Sequence[Pattern]) -> str:
    return ", ".join(
        "any other symbol" if each.negated else f"`{each.symbols[0]}`" for each in scanned
    )
