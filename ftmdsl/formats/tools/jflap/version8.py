"""JFLAP 8's files, whose XML is nested structures that an attribute `type` tells apart.

Unlike version 7 it has no wildcard, a symbol may be several characters, and a final state does not
stop a run, which accepts if it is in one when no rule applies.
"""

from dataclasses import replace

from ftmdsl.diagnostics import error_at
from ftmdsl.formats.table import (
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    by_state,
    plain_tape,
    unused_name,
)
from ftmdsl.formats.tools.jflap.nodes import Element
from ftmdsl.formats.tools.jflap.transitions import BLANK, MOVES, tape_count
from ftmdsl.formats.words import is_one_character

# These hold only a drawing, around the structure that matters.
_WRAPPERS = ("editor_panel", "transition_graph")


def read(root: Element) -> ForeignMachine:
    while root.attributes.get("type") in _WRAPPERS:
        root = _child(root, "structure")
    if (kind := root.attributes.get("type")) != "turing":
        what = "has building blocks" if kind == "block_tm" else f"is of type `{kind}`"
        raise error_at(root.span, f"this JFLAP 8 file {what}; only plain Turing machines are read")
    parts = {each.attributes.get("type"): each.children for each in root.all("structure")}
    names: dict[str, str] = {}
    for state in parts.get("state_set", ()):
        if (number := _text(state, "id")) in names:
            raise error_at(state.span, f"two states have the id {number}")
        names[number] = unused_name(_text(state, "name") or f"q{number}", names.values())

    def name_of(state: Element) -> str:
        if (number := _text(state, "id")) not in names:
            raise error_at(state.span, f"no state has the id {number}")
        return names[number]

    if len(starts := parts.get("start_state", [])) != 1:
        raise error_at(root.span, "one state must be marked initial")
    tapes = tape_count(root.first("tapes"))
    rules = []
    for each in parts.get("transition_set", ()):
        actions = tuple(_action(each, tape) for tape in range(tapes))
        rule = Rule(actions, name_of(_child(each, "to")), span=each.span)
        rules.append((name_of(_child(each, "from")), rule))
    finals = tuple(dict.fromkeys(map(name_of, parts.get("final_states", ()))))
    machine = ForeignMachine(
        "jflap",
        root.span,
        by_state(rules, names.values(), finals),
        name_of(starts[0]),
        (BLANK, *(each.text for each in parts.get("input_alph", ()) if each.text)),
        tapes,
        finals=finals,
        overlap="choice",
        extras=("positions",),
    )
    is_open = all(map(is_one_character, machine.alphabet))
    return replace(machine, read_tape=plain_tape if is_open else None)


def _action(transition: Element, tape: int) -> Action:
    scanned, written = (_child(transition, f"{name}{tape}") for name in ("read", "write"))
    for symbol in (each for each in (scanned, written) if not each.text):
        raise error_at(symbol.span, f"<{symbol.name}> needs a symbol; the blank is {BLANK}")
    if (move := _text(transition, f"move{tape}")) not in MOVES:
        raise error_at(transition.span, f"a move is L, R or S, not `{move}`")
    return Action(Pattern((scanned.text,)), written.text, MOVES[move])


def _child(parent: Element, name: str) -> Element:
    if (child := parent.first(name)) is None:
        raise error_at(parent.span, f"this <{parent.name}> has no <{name}>")
    return child


def _text(parent: Element, name: str) -> str:
    return _child(parent, name).text.strip()
