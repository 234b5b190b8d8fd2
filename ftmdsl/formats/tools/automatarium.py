"""Automatarium's projects, in JSON. Rules that overlap are choices."""

import re
from string import ascii_lowercase, ascii_uppercase, digits
from typing import Any

from ftmdsl.diagnostics import error_at
from ftmdsl.formats import Reading
from ftmdsl.formats.table import (
    MOVES,
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    by_state,
    plain_tape,
    unused_name,
)
from ftmdsl.formats.words import is_one_character, json_object
from ftmdsl.source import Source, Span

# The file has the empty string for it, and the tool draws it so.
BLANK = "λ"
_RANGE_ORDER = digits + ascii_lowercase + ascii_uppercase
_OTHER_KINDS = {"FSA": "a finite automaton", "PDA": "a pushdown automaton"}


def read(source: Source, reading: Reading) -> ForeignMachine:
    project = json_object(source)
    config, tests = (_object(project.get(key)) for key in ("config", "tests"))
    if (kind := str(project.get("projectType") or config.get("type"))) != "TM":
        what = _OTHER_KINDS.get(kind, f"of type `{kind}`")
        raise error_at(source.at(), f"this Automatarium project is {what}, not a Turing machine")
    names: dict[str, str] = {}
    finals = []
    for state, place in _items(source, project, "states", "isFinal"):
        number = str(state.get("id"))
        if number in names:
            raise error_at(place, f"two states have the id {number}")
        wish = state.get("name") or f"{config.get('statePrefix') or 'q'}{number}"
        names[number] = unused_name(str(wish), names.values())
        if state.get("isFinal"):
            finals.append(names[number])
    start = names.get(str(project.get("initialState")))
    if start is None:
        raise error_at(source.at(), "no state here is marked initial")
    rules = [_rule(*each, names) for each in _items(source, project, "transitions", "from")]
    return ForeignMachine(
        "automatarium",
        source.at(),
        by_state(rules, names.values(), finals),
        start,
        (BLANK,),
        input=plain_tape(str(tests.get("single") or "")),
        read_tape=plain_tape,
        finals=tuple(finals),
        overlap="choice",
        extras=("comments", "positions") if project.get("comments") else ("positions",),
    ).stopping_in_finals(reading)


def _object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _items(
    source: Source, project: dict[str, Any], key: str, landmark: str
) -> list[tuple[dict[str, Any], Span]]:
    """The JSON parser keeps no places, so each item is found again by a key that only it has."""
    items = project.get(key)
    if not isinstance(items, list) or not all(isinstance(each, dict) for each in items):
        raise error_at(source.at(), f"`{key}` must be a list of objects")
    places = [Span(source, *x.span()) for x in re.finditer(rf'"{landmark}"(?=\s*:)', source.text)]
    if len(places) != len(items):
        places = [source.at()] * len(items)
    return list(zip(items, places, strict=True))


def _rule(transition: dict[str, Any], place: Span, names: dict[str, str]) -> tuple[str, Rule]:
    ends = [str(transition.get(key)) for key in ("from", "to")]
    for number in (each for each in ends if each not in names):
        raise error_at(place, f"no state has the id {number}")
    scanned, written = (transition.get(key) or "" for key in ("read", "write"))
    if not isinstance(scanned, str) or not isinstance(written, str):
        raise error_at(place, "`read` and `write` must be text")
    if not is_one_character(written or BLANK):
        raise error_at(place, f"`write` takes one character, not `{written}`")
    move = MOVES.get(str(transition.get("direction")), 0)
    action = Action(_pattern(scanned, place), written or BLANK, move)
    return names[ends[0]], Rule((action,), names[ends[1]], span=place)


def _pattern(text: str, place: Span) -> Pattern:
    """`ab` is a or b, `[a-c]` a range, and `!a` or `!(a&b)` all the rest, the blank too."""
    is_negated = text.startswith("!") and len(text) > 1
    if is_negated:
        grouped = re.fullmatch(r"!\((.+)\)", text)
        text = grouped[1].replace("&", "") if grouped else text[1:]

    def spelled_out(ends: re.Match[str]) -> str:
        first, last = _RANGE_ORDER.find(ends[1]), _RANGE_ORDER.find(ends[2])
        if not 0 <= first <= last:
            raise error_at(place, f"`{ends[0]}` is not a range of digits or letters")
        return _RANGE_ORDER[first : last + 1]

    symbols = re.sub(r"\[(.)-(.)\]", spelled_out, text) or BLANK
    return Pattern(tuple(dict.fromkeys(symbols)), is_negated)
