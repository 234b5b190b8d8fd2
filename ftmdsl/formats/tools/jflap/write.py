"""Writes a grid as a JFLAP 7 file, with the states laid out apart."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ftmdsl.formats.diagram import layout
from ftmdsl.formats.grid import Grid, distinct_names, visible
from ftmdsl.formats.table import MOVE_LETTERS
from ftmdsl.formats.tools.jflap.transitions import BLANK, WILD

# JFLAP draws a state 40 pixels wide, and a loop's labels above it.
_SPACING = 180
_MARGIN = 120


def write(grid: Grid) -> tuple[str, Grid]:
    grid = grid.with_characters(BLANK, reserved=WILD + "!}").without_input()
    grid = grid.with_state_names(distinct_names(grid.states, lambda state: visible(state) or "q"))
    grid = grid.with_finals().stopping_in_finals()

    root = Element("structure")
    SubElement(root, "type").text = "turing"
    if grid.tapes > 1:
        SubElement(root, "tapes").text = str(grid.tapes)
    automaton = SubElement(root, "automaton")
    ids = {state: str(number) for number, state in enumerate(grid.states)}
    places = {
        state: (_MARGIN + _SPACING * x, _MARGIN + _SPACING * y)
        for state, (x, y) in layout(grid).items()
    }
    for state in grid.states:
        element = SubElement(automaton, "state", id=ids[state], name=state)
        _add(element, x=f"{places[state][0]:.0f}.0", y=f"{places[state][1]:.0f}.0")
        if state == grid.start:
            SubElement(element, "initial")
        if state in (grid.finals or ()):
            SubElement(element, "final")
    for state, (reads, writes, moves, target) in grid.entries():
        element = SubElement(automaton, "transition")
        _add(element, **{"from": ids[state], "to": ids[target]})
        for number, (read, write, move) in enumerate(zip(reads, writes, moves, strict=True), 1):
            tape = {"tape": str(number)} if grid.tapes > 1 else {}
            SubElement(element, "read", tape).text = read.strip(BLANK)
            SubElement(element, "write", tape).text = write.strip(BLANK)
            SubElement(element, "move", tape).text = MOVE_LETTERS[move]
    ElementTree.indent(root, "\t")
    # Two hyphens may not stand together in a comment.
    comments = (re.sub("-(?=-)", "- ", line) for line in grid.comments())
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', *(f"<!-- {each} -->" for each in comments)]
    return "\n".join([*lines, ElementTree.tostring(root, encoding="unicode"), ""]), grid


def _add(parent: Element, **texts: str) -> None:
    for name, text in texts.items():
        SubElement(parent, name).text = text
