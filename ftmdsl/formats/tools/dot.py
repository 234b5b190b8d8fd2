"""Draws a grid as a state diagram, in the language of Graphviz."""

from ftmdsl.diagnostics import printable
from ftmdsl.formats.diagram import labels
from ftmdsl.formats.grid import Grid


def write(grid: Grid) -> tuple[str, Grid]:
    numbers = {state: number for number, state in enumerate(grid.states)}
    lines = [f"digraph {_label(grid.name)} {{", "    rankdir=LR", "    start [shape=point]"]
    for state in grid.states:
        border = ", peripheries=2" if grid.is_ringed(state) else ""
        lines.append(f"    q{numbers[state]} [label={_label(state)}{border}]")
    lines.append(f"    start -> q{numbers[grid.start]}")
    for (state, target), rules in labels(grid).items():
        label = _label(*(f"{read} → {action}" for read, action in rules))
        lines.append(f"    q{numbers[state]} -> q{numbers[target]} [label={label}]")
    return "\n".join([grid.header("//"), *lines, "}"]) + "\n", grid


def _label(*lines: str) -> str:
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(printable(line).translate(escapes) for line in lines) + '"'
