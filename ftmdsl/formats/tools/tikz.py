"""Draws a grid as a state diagram in TikZ, for papers and homework."""

import math
import re

from ftmdsl.backends.latex.escape import escape
from ftmdsl.diagnostics import Error
from ftmdsl.formats.diagram import MOST_ON_A_CIRCLE, labels, layout
from ftmdsl.formats.grid import Grid

# TeX measures nothing longer than 5.7 metres.
_MOST_STATES = 400
_OPENING = r"""% Compile this alone, or copy the picture into a document with the same packages.
\documentclass[tikz, border=6pt]{standalone}
\usepackage{amssymb}
\usetikzlibrary{automata, arrows.meta, shapes.geometric}
\providecommand\ftrchar[1]{\ensuremath{\langle}U+#1\ensuremath{\rangle}}
\begin{document}
\begin{tikzpicture}[
    ->, >=Stealth, shorten >=1pt, semithick, initial text=,
    every edge/.append style={font=\footnotesize, align=center},
]"""
_CLOSING = "\\end{tikzpicture}\n\\end{document}\n"
_BLANKS = {"□": r"$\square$", "␣": r"$\sqcup$", "⊔": r"$\sqcup$"}


def write(grid: Grid) -> tuple[str, Grid]:
    if len(grid.states) > _MOST_STATES:
        raise Error(f"a TikZ diagram holds {_MOST_STATES} states; --to dot draws more")
    # An underscore hardly shows in print, where the textbooks have this sign.
    is_faint = grid.blank == "_" and "⊔" not in grid.symbols
    names = {each: each for each in grid.symbols} | ({"_": "⊔"} if is_faint else {})
    arrows, places = labels(grid.with_symbol_names(names)), layout(grid)
    nodes = {state: f"q{number}" for number, state in enumerate(grid.states)}
    # In centimetres: room for the widest state, and beside it the widest label.
    widest = max((len(a + b) for rules in arrows.values() for a, b in rules), default=0)
    spacing = min(2.2 + 0.1 * max(map(len, grid.states)) + 0.13 * widest, 14)
    lines = [grid.header("%"), _OPENING]
    for state, (x, y) in places.items():
        styles = ["state"]
        if len(state) > 4:
            styles.append("ellipse")
        if state == grid.start:
            styles.append("initial")
        if grid.is_ringed(state):
            styles.append("accepting")
        at = f"({x * spacing:.2f}, {0 - y * spacing:.2f})"
        lines.append(rf"  \node[{', '.join(styles)}] ({nodes[state]}) at {at} {{{_name(state)}}};")
    for (state, target), rules in arrows.items():
        if state == target:
            angle = _outward(state, grid.start, places)
            path = f"loop, out={angle + 20}, in={angle - 20}, min distance=11mm"
            side = f"anchor={(angle + 180) % 360}"
        else:
            path = "bend left=12" if (target, state) in arrows else _around(state, target, places)
            # Sloped text is turned to read from the left, so its `above` depends on the direction.
            is_rightward = places[target][0] >= places[state][0] - 1e-9
            side = "sloped, above" if is_rightward else "sloped, below"
            side += f", pos={_along(state, target, places)}"
        label = r" \\ ".join(
            rf"{_symbols(read)} $\to$ {_symbols(action)}" for read, action in rules
        )
        lines.append(
            rf"  \path ({nodes[state]}) edge[{path}] node[{side}] {{{label}}} ({nodes[target]});"
        )
    return "\n".join([*lines, _CLOSING]), grid


def _outward(state: str, start: str, places: dict[str, tuple[float, float]]) -> int:
    """The direction of a state's loop, in degrees: away from the other states' arrows."""
    if state == start or len(places) > MOST_ON_A_CIRCLE:
        return 90
    centre_x, centre_y = _centre(places)
    x, y = places[state]
    return round(math.degrees(math.atan2(centre_y - y, x - centre_x)))


def _around(state: str, target: str, places: dict[str, tuple[float, float]]) -> str:
    """On the circle, an arrow to the next state but one bends inwards, past the one between."""
    if (
        not 6 < len(places) <= MOST_ON_A_CIRCLE
        or not 1.2 < math.dist(places[state], places[target]) < 2.1
    ):
        return ""
    (x, y), (to_x, to_y), (centre_x, centre_y) = places[state], places[target], _centre(places)
    is_right = (to_x - x) * (centre_y - y) > (to_y - y) * (centre_x - x)
    return "bend right=22" if is_right else "bend left=22"


def _centre(places: dict[str, tuple[float, float]]) -> list[float]:
    return [sum(each) / len(places) for each in zip(*places.values(), strict=True)]


def _along(state: str, target: str, places: dict[str, tuple[float, float]]) -> float:
    """Long arrows cross near their middles, so their labels stand nearer the start."""
    return 0.5 if math.dist(places[state], places[target]) < 1.2 else 0.3


def _name(state: str) -> str:
    numbered = re.fullmatch("([A-Za-z])_?([0-9]+)", state)
    return f"${numbered[1]}_{{{numbered[2]}}}$" if numbered else escape(state)


def _symbols(text: str) -> str:
    # The braces keep a `[` or `*` after `\\` from being read as its option.
    return "{" + "".join(_BLANKS.get(each) or escape(each) for each in text) + "}"
