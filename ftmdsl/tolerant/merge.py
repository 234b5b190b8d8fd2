"""Merges two sets of changes to one rule file: its owner's, and those of a newer ftmdsl.

Both are found by comparing lines with the text that they started from. Changes to different lines
are both made, even if those lines are neighbours. Where they are to the same lines, the owner's
stays. That is a conflict, unless the new change is only to comments or the owner has made it too.
"""

from difflib import SequenceMatcher
from typing import NamedTuple


class Change(NamedTuple):
    """The base's lines from `start` up to `stop` give way to `lines`."""

    start: int
    stop: int
    lines: list[str]

    def touches(self, other: "Change") -> bool:
        return self.start <= other.stop and other.start <= self.stop

    def overlaps(self, other: "Change") -> bool:
        """Two insertions at one place overlap too, since their order would be a guess."""
        same_place = (self.start, self.stop) == (other.start, other.stop)
        return same_place or (self.start < other.stop and other.start < self.stop)


class Conflict(NamedTuple):
    line: int  # in the owner's text, from 1
    removed: list[str]  # the change that could not be made
    added: list[str]


def merge(base: str, owners: str, new: str) -> tuple[str, list[Conflict]]:
    lines = base.split("\n")
    edits = _changes(lines, owners.split("\n"))
    taken, conflicts = list(edits), []
    for change in _changes(lines, new.split("\n")):
        removed = lines[change.start : change.stop]
        if any(_includes(edit, change, removed) for edit in edits):
            continue
        clash = next((edit for edit in edits if edit.overlaps(change)), None)
        if clash is None:
            taken.append(change)
        elif _code(removed) != _code(change.lines):
            earlier = edits[: edits.index(clash)]
            shift = sum(len(each.lines) - (each.stop - each.start) for each in earlier)
            conflicts.append(Conflict(clash.start + shift + 1, removed, change.lines))
    for start, stop, replacement in sorted(taken, reverse=True):
        lines[start:stop] = replacement
    return "\n".join(lines), conflicts


def _changes(old: list[str], new: list[str]) -> list[Change]:
    operations = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    return [
        Change(start, stop, new[first:last])
        for kind, start, stop, first, last in operations
        if kind != "equal"
    ]


def _includes(edit: Change, change: Change, removed: list[str]) -> bool:
    """Whether the owner has already made that change by hand, perhaps along with others."""
    added = _code(change.lines)
    if (edit.start, edit.stop, _code(edit.lines)) == (change.start, change.stop, added):
        return True
    only_adds = added and not _code(removed)
    return bool(only_adds and edit.touches(change) and set(added) <= set(_code(edit.lines)))


def _code(lines: list[str]) -> list[str]:
    """Without comments and blank lines. The libraries have no `#` inside a string."""
    return [code for line in lines if (code := line.partition("#")[0].rstrip())]
