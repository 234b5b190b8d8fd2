"""Writes a grid as bbchallenge text, Morphett text, turingmachine.io YAML or Graphviz.

Each writer returns the text, and the grid as it was written, whose notes say what changed.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from string import ascii_uppercase, digits

from ftmdsl.diagnostics import Error, printable
from ftmdsl.formats import bbchallenge, morphett
from ftmdsl.formats.grid import Entry, Grid, distinct_names, is_character
from ftmdsl.tokens import quote

_LETTERS = {-1: "L", 0: "S", 1: "R"}
# Past 1,024 characters YAML takes nothing for a key.
_LONGEST_KEY = 150


def write_bbchallenge(grid: Grid) -> tuple[str, Grid]:
    grid = grid.without_input().without_stays()
    if len(grid.symbols) > len(digits):
        raise Error(f"bbchallenge text has 10 symbols, and this machine needs {len(grid.symbols)}")
    others = sorted(grid.symbols[1:])
    is_numbered = set(others) <= set(digits[1:])
    numbers = others if is_numbered else digits[1:]
    grid = grid.with_symbol_names({grid.blank: "0", **dict(zip(others, numbers, strict=False))})
    grid = grid.with_state_names(_letters(grid))
    symbols = digits[: max(2, int(max(grid.symbols)) + 1)]
    rows = [grid.states[state] or {} for state in sorted(_rows(grid))]
    text = "_".join("".join(_triple(row.get(symbol)) for symbol in symbols) for row in rows)
    return text + "\n", grid


def _rows(grid: Grid) -> list[str]:
    running = (state for state, row in grid.states.items() if row is not None)
    return list(dict.fromkeys([grid.start, *running]))


def _letters(grid: Grid) -> dict[str, str]:
    rows = _rows(grid)
    halting = [state for state in grid.states if grid.states[state] is None and state != grid.start]
    if len(rows) + bool(halting) > len(ascii_uppercase):
        needed = f"{len(rows):,}" + " and a letter to halt" * bool(halting)
        raise Error(f"bbchallenge text has 26 states, and this machine needs {needed}")
    if sorted(rows[1:]) == list(ascii_uppercase[1 : len(rows)]):
        rows[1:] = sorted(rows[1:])
    names = dict(zip(rows, ascii_uppercase, strict=False))
    free = list(ascii_uppercase[len(rows) :])
    for state in halting:
        if (letter := state.removeprefix("halt-")) in free:
            names[state] = letter
            free.remove(letter)
    # Where the letters run out, halting states share Z.
    return names | {state: free.pop() if free else "Z" for state in halting if state not in names}


def _triple(entry: Entry | None) -> str:
    return f"{entry.write}{_LETTERS[entry.move]}{entry.target}" if entry else bbchallenge.UNDEFINED


def write_morphett(grid: Grid) -> tuple[str, Grid]:
    def wish(state: str) -> str:
        if state == grid.start:
            return morphett.START
        name = re.sub(r"[\s;]", "_", printable(state))
        if grid.states[state] is None:
            return name if morphett.halts(name) else f"halt-{name}"
        # Other tools, and ftmdsl, take a line that starts with some signs for something else.
        is_special = morphett.halts(name) or name in ("", morphett.WILD, morphett.START)
        return f"q_{name}" if is_special or name[0] in "#<{$" else name

    grid = grid.with_characters(morphett.BLANK, reserved=" ;*")
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    moves = {number: sign for sign, number in morphett.MOVES.items()}
    paragraphs = [_commented(";", grid).replace(morphett.INPUT_MARK, "\\u0024INITIAL_TAPE")]
    for state, row in grid.states.items():
        rules = (
            f"{state} {symbol} {write} {moves[move]} {target}"
            for symbol, (write, move, target) in (row or {}).items()
        )
        if row is not None or state == grid.start:
            paragraphs.append("\n".join(rules) or f"; {morphett.IDLE_MARK}: {state}")
    if not grid.input and not grid.head:
        return "\n\n".join(paragraphs) + "\n", grid
    tape = "".join([*grid.input[: grid.head], morphett.WILD * bool(grid.head)])
    # The page finds this only on a last line that has no line break.
    paragraphs.append(f"; {morphett.INPUT_MARK}: {tape}{''.join(grid.input[grid.head :])}")
    return "\n\n".join(paragraphs), grid


def write_yaml(grid: Grid) -> tuple[str, Grid]:
    def wish(state: str) -> str:
        # A null target means "stay in this state", and JavaScript keeps `__proto__` to itself.
        name = printable(state)[:_LONGEST_KEY]
        return f"q_{name}" if name in ("", "__proto__") else name

    grid = grid.with_characters(grid.blank if is_character(grid.blank) else " ").without_stays()
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    lines = [_commented("#", grid)]
    lines += [f"input: {_quoted(''.join(grid.input))}"] * bool(grid.input)
    lines += [f"blank: {_quoted(grid.blank)}", f"start state: {_scalar(grid.start)}", "table:"]
    for state, row in grid.states.items():
        lines.append(f"  {_scalar(state)}:" + " {}" * (row == {}))
        lines += [f"    {key}: {action}" for key, action in _instructions(state, row or {})]
    return "\n".join(lines) + "\n", grid


def _instructions(state: str, row: Mapping[str, Entry]) -> list[tuple[str, str]]:
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for symbol, (write, move, target) in row.items():
        parts = [f"write: {_scalar(write)}"] * (write != symbol)
        parts.append(_LETTERS[move] + f": {_scalar(target)}" * (target != state))
        action = ", ".join(parts)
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


def write_dot(grid: Grid) -> tuple[str, Grid]:
    numbers = {state: number for number, state in enumerate(grid.states)}
    lines = [f"digraph {_label(grid.name)} {{", "    rankdir=LR", "    start [shape=point]"]
    for state, row in grid.states.items():
        border = ", peripheries=2" * (row is None)
        lines.append(f"    q{numbers[state]} [label={_label(state)}{border}]")
    lines.append(f"    start -> q{numbers[grid.start]}")
    shown = {symbol: symbol.replace(" ", "␣") for symbol in grid.symbols}
    edges: defaultdict[tuple[str, str], defaultdict[str, list[str]]]
    edges = defaultdict(lambda: defaultdict(list))
    for state, symbol, (write, move, target) in grid.entries():
        action = f"{shown[write]}, " * (write != symbol) + _LETTERS[move]
        edges[state, target][action].append(shown[symbol])
    for (state, target), actions in edges.items():
        label = _label(*(f"{' '.join(read)} → {action}" for action, read in actions.items()))
        lines.append(f"    q{numbers[state]} -> q{numbers[target]} [label={label}]")
    return "\n".join([_commented("//", grid), *lines, "}"]) + "\n", grid


def _label(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'


def _commented(sign: str, grid: Grid) -> str:
    lines = ("".join(ch if ch.isprintable() else "\ufffd" for ch in x) for x in grid.comments())
    return "\n".join(f"{sign} {line}" for line in lines)
