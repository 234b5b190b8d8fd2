"""Writes a grid as a JFLAP 7 file, with the states laid out apart."""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ftmdsl.formats.grid import Grid, distinct_names, visible
from ftmdsl.formats.table import MOVE_LETTERS
from ftmdsl.formats.tools.jflap.transitions import BLANK, WILD

# JFLAP draws a state 40 pixels wide, and a loop's labels above it.
_SPACING = 180
_MARGIN = 120
_MOST_ON_A_CIRCLE = 16


def write(grid: Grid) -> tuple[str, Grid]:
    grid = grid.with_characters(BLANK, reserved=WILD + "!}").without_input()
    grid = grid.with_state_names(distinct_names(grid.states, lambda state: visible(state) or "q"))
    halting = [state for state, row in grid.states.items() if row is None]
    failing = [state for state in halting if re.search("reject|error", state, re.IGNORECASE)]
    if failing:
        grid = grid.noting("a final state accepts, so these halt for want of a rule", failing)
    final = set(halting).difference(failing)

    root = Element("structure")
    SubElement(root, "type").text = "turing"
    automaton = SubElement(root, "automaton")
    ids = {state: str(number) for number, state in enumerate(grid.states)}
    places = _layout(grid)
    for state in grid.states:
        element = SubElement(automaton, "state", id=ids[state], name=state)
        _add(element, x=f"{places[state][0]:.0f}.0", y=f"{places[state][1]:.0f}.0")
        if state == grid.start:
            SubElement(element, "initial")
        if state in final:
            SubElement(element, "final")
    for state, symbol, (write, move, target) in grid.entries():
        element = SubElement(automaton, "transition")
        _add(element, **{"from": ids[state], "to": ids[target]})
        _add(element, read=symbol.strip(BLANK), write=write.strip(BLANK), move=MOVE_LETTERS[move])
    ElementTree.indent(root, "\t")
    # Two hyphens may not stand together in a comment.
    comments = (re.sub("-(?=-)", "- ", line) for line in grid.comments())
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', *(f"<!-- {each} -->" for each in comments)]
    return "\n".join([*lines, ElementTree.tostring(root, encoding="unicode"), ""]), grid


def _layout(grid: Grid) -> dict[str, tuple[float, float]]:
    """A few states on a circle, where no arrow crosses a state; many in winding rows."""
    order = _breadth_first(grid)
    if len(order) <= _MOST_ON_A_CIRCLE:
        turn = 2 * math.pi / len(order)
        radius = _SPACING / (2 * math.sin(turn / 2)) if len(order) > 1 else 0
        return {
            state: (
                _MARGIN + radius * (1 - math.cos(number * turn)),
                _MARGIN + radius * (1 - math.sin(number * turn)),
            )
            for number, state in enumerate(order)
        }
    width = math.isqrt(len(order) - 1) + 1
    places: dict[str, tuple[float, float]] = {}
    for number, state in enumerate(order):
        row, column = divmod(number, width)
        column = width - 1 - column if row % 2 else column
        # Staggered, so that an arrow to the next state but one passes beside the one between.
        places[state] = _MARGIN + _SPACING * column, _MARGIN + _SPACING * (row + column % 2 / 3)
    return places


def _breadth_first(grid: Grid) -> list[str]:
    order, seen = [grid.start], {grid.start}
    for state in order:
        for entry in (grid.states[state] or {}).values():
            if entry.target not in seen:
                seen.add(entry.target)
                order.append(entry.target)
    return order + [state for state in grid.states if state not in seen]


def _add(parent: Element, **texts: str) -> None:
    for name, text in texts.items():
        SubElement(parent, name).text = text
