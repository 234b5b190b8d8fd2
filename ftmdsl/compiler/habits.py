"""Hints for habits from Python and from other tools that get past the parser."""

from collections.abc import Iterable

from ftmdsl.compiler.names import Names
from ftmdsl.diagnostics import SourceError, error_at
from ftmdsl.syntax import nodes


def _by_name(hints: dict[str, str]) -> dict[str, str]:
    return {name: hint for names, hint in hints.items() for name in names.split()}


_VALUES = _by_name(
    {
        "range": "a range has both its ends: `range(3)` is written `0..2`",
        "int str bool float ord chr": (
            'integers, bools and symbols do not convert: write `1 if c.Bit == "1" else 0`'
        ),
        "sum any all": "write the terms out, with `+`, `or` or `and` between them",
        "pow": "there are no powers: multiply, or index a constant list",
        "divmod round floor": "`//` divides and rounds down, and `%` is the remainder",
        "isinstance type": "every value's type is known at build time",
        "tape head": "a step sees only the cell under the head, as `c.Name`",
        "right left stay R L": "`move 1` goes right, and `move -1` left",
        "move": "write `move 1`, with no `<-`",
    }
)
RULES = _by_name(
    {
        "break continue accept reject": "write it alone, with no parentheses",
        "exit quit stop": "`halt` ends the run",
        "raise": "`assert` traps unless its condition holds",
        "print": "`ftmdsl run --trace` shows each step",
        "goto": "update a field of the state, as in `Stage <- Done`",
        "right left": "`move 1` goes right, and `move -1` left",
        "write": "update a field of the cell, as in `c.Bit <- 1`",
    }
)
TYPES = _by_name(
    {
        "str string char symbol enum": 'list the symbols, as in `{A, B}` or `{"_", "0"}`',
        "int integer": "a range is written `low..high`",
        "list tuple": "an array is written `array 1..3 of bool`",
    }
)


def unknown_value(names: Names, name: nodes.Name, local: Iterable[str] = ()) -> SourceError:
    """The program's own names come first: `L` may be a cell's field that lacks its `c.`."""
    text = name.text
    is_own = f"c.{text}" in names.values or text in names.rules or text in names.types
    is_miscased = text.casefold() in {each.casefold() for each in (*names.values, *names.symbols)}
    if text in _VALUES and not is_own and not is_miscased:
        return error_at(name.span, f"unknown name `{text}`", _VALUES[text])
    return names.unknown_value(name, local)


def check_owner(names: Names, member: nodes.Member, local: Iterable[str]) -> None:
    """Refuses `self.N`, `state.N`, `cell.Bit` and `Stage.Done` with the right spelling."""
    if not isinstance(member.owner, nodes.Name):
        return
    owner, part = member.owner.text, member.name.text
    if owner in names.values or owner in local:
        return
    is_cell_field = f"c.{part}" in names.values
    if owner in ("cell", "tape") or (owner == "self" and is_cell_field):
        hint = f"write `c.{part}`"
    elif owner in ("self", "state", "s") or (owner in names.types and part in names.symbols):
        hint = f"write `{part}` alone"
    else:
        return
    raise error_at(member.owner.span, f"unknown name `{owner}`", hint)
