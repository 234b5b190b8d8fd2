"""Writes a grid as turingmachine.io YAML."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ftmdsl.diagnostics import printable
from ftmdsl.formats.grid import Entry, Grid, distinct_names, is_character
from ftmdsl.formats.table import MOVE_LETTERS
from ftmdsl.tokens import quote

# Past 1,024 characters YAML takes nothing for a key.
_LONGEST_KEY = 150


def write(grid: Grid) -> tuple[str, Grid]:
    def wish(state: str) -> str:
        # A null target means "stay in this state", and JavaScript keeps `__proto__` to itself.
        name = printable(state)[:_LONGEST_KEY]
        return f"q_{name}" if name in ("", "__proto__") else name

    grid = grid.without_verdicts()
    grid = grid.with_characters(grid.blank if is_character(grid.blank) else " ").without_stays()
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    lines = [grid.header("#")]
    if grid.input:
        lines.append(f"input: {_quoted(''.join(grid.input))}")
    lines += [f"blank: {_quoted(grid.blank)}", f"start state: {_scalar(grid.start)}", "table:"]
    for state, row in grid.states.items():
        lines.append(f"  {_scalar(state)}: {{}}" if row == [] else f"  {_scalar(state)}:")
        lines += [f"    {key}: {action}" for key, action in _instructions(state, row or ())]
    return "\n".join(lines) + "\n", grid


def _instructions(state: str, row: Sequence[Entry]) -> list[tuple[str, str]]:
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for (symbol,), (write,), (move,), target in row:
        action = MOVE_LETTERS[move]
        if target != state:
            action += f": {_scalar(target)}"
        if write != symbol:
            action = f"write: {_scalar(write)}, {action}"
        groups[f"{{{action}}}" if ":" in action else action].append(_scalar(symbol))
    keys = []
    for action, symbols in groups.items():
        listed = f"[{', '.join(symbols)}]"
        as_list = len(symbols) > 1 and len(listed) <= _LONGEST_KEY
        keys += [(key, action) for key in ([listed] if as_list else symbols)]
    return keys


def _scalar(text: str) -> str:
    is_plain = re.fullmatch("[0-9]|[A-Za-z][A-Za-z0-9_]*", text)
    return text if is_plain and text.lower() not in ("null", "true", "false") else _quoted(text)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'" if text.isprintable() else quote(text)
