"""Draws a grid as a state diagram, in the language of Graphviz."""

from collections import defaultdict

from ftmdsl.diagnostics import printable
from ftmdsl.formats.grid import Grid
from ftmdsl.formats.table import MOVE_LETTERS


def write(grid: Grid) -> tuple[str, Grid]:
    numbers = {state: number for number, state in enumerate(grid.states)}
    lines = [f"digraph {_label(grid.name)} {{", "    rankdir=LR", "    start [shape=point]"]
    for state, row in grid.states.items():
        border = ", peripheries=2" if row is None else ""
        lines.append(f"    q{numbers[state]} [label={_label(state)}{border}]")
    lines.append(f"    start -> q{numbers[grid.start]}")
    shown = {symbol: symbol.replace(" ", "␣") for symbol in grid.symbols}
    edges: defaultdict[tuple[str, str], defaultdict[str, list[str]]]
    edges = defaultdict(lambda: defaultdict(list))
    for state, symbol, (write, move, target) in grid.entries():
        action = MOVE_LETTERS[move] if write == symbol else f"{shown[write]}, {MOVE_LETTERS[move]}"
        edges[state, target][action].append(shown[symbol])
    for (state, target), actions in edges.items():
        label = _label(*(f"{' '.join(read)} → {action}" for action, read in actions.items()))
        lines.append(f"    q{numbers[state]} -> q{numbers[target]} [label={label}]")
    return "\n".join([grid.header("//"), *lines, "}"]) + "\n", grid


def _label(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'
