"""The language of turingmachinesimulator.com. A rule is two lines:

    state,read1,read2
    next,write1,write2,move1,move2

An accepting state does not stop a run, which accepts if it is in one when no rule applies.
"""

import re

from ftmdsl.diagnostics import error_at, nearest, printable
from ftmdsl.formats import Reading
from ftmdsl.formats.grid import Grid, distinct_names
from ftmdsl.formats.overlaps import first_overlap
from ftmdsl.formats.table import (
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    by_state,
    plain_tape,
    unused_name,
    warning,
)
from ftmdsl.formats.words import code_lines, is_one_character
from ftmdsl.source import Source, Span

BLANK = "_"
_MOVES = {"<": -1, ">": 1, "-": 0}
_HEADER = re.compile(r"(?i)(name|init|accept)\s*:(.*)")


def read(source: Source, reading: Reading) -> ForeignMachine:
    headers: dict[str, tuple[Span, list[str]]] = {}
    halves: list[Span] = []
    for line in code_lines(source, "//"):
        if not (header := _HEADER.fullmatch(line.text)):
            halves.append(line)
        elif (key := header[1].lower()) in headers and key != "name":
            raise error_at(line, f"`{key}:` is here twice", f"the other is at {headers[key][0]}")
        else:
            headers[key] = line, [each for each in _fields(header[2]) if each]
    for key in ("init", "accept"):
        if key not in headers:
            raise error_at(source.at(), f"this machine needs a line `{key}: state`")
    (start_line, starts), (_, finals) = headers["init"], headers["accept"]
    if len(starts) != 1:
        raise error_at(start_line, "`init:` takes one state")
    tapes = max(1, len(_fields(halves[0].text)) - 1) if halves else 1
    rules = [_rule(halves[at : at + 2], tapes) for at in range(0, len(halves), 2)]
    states = by_state(rules, starts, finals)
    states |= {name: None for name in finals if name not in states}
    warnings = []
    if rules and states[starts[0]] == []:
        message = f"the start state `{starts[0]}` has no rules"
        warnings.append(warning(start_line, message, nearest(starts[0], dict(rules))))
    machine = ForeignMachine(
        "tmsim",
        source.at(),
        states,
        starts[0],
        (BLANK,),
        tapes,
        read_tape=plain_tape,
        finals=tuple(dict.fromkeys(finals)),
        overlap="error",
        extras=("comments",) if "//" in source.text else (),
        warnings=tuple(warnings),
    )
    if found := first_overlap(machine):
        raise found[1].error(machine, found[0])
    return machine


def _fields(text: str) -> list[str]:
    return re.sub(r"\s", "", text).split(",")


def _rule(halves: list[Span], tapes: int) -> tuple[str, Rule]:
    condition, effect = halves[0], halves[-1]
    (state, *reads), (target, *rest) = _fields(condition.text), _fields(effect.text)
    for_each = "" if tapes == 1 else f", with one for each of the {tapes} tapes"
    if not state or len(reads) != tapes:
        raise error_at(condition, f"expected `state,symbol`{for_each}")
    if len(halves) == 1:
        raise error_at(condition, "this rule lacks its second line, `next,symbol,move`")
    if not target or len(rest) != 2 * tapes:
        raise error_at(effect, f"expected `next,symbol,move`{for_each}")
    writes, moves = rest[:tapes], rest[tapes:]
    for line, symbols in ((condition, reads), (effect, writes)):
        for symbol in (each for each in symbols if not is_one_character(each)):
            raise error_at(line, f"a symbol is one character, not `{symbol}`", "the blank is `_`")
    for move in (each for each in moves if each not in _MOVES):
        raise error_at(effect, f"a move is `<`, `>`, or `-` to stay, not `{move}`")
    actions = tuple(
        Action(Pattern((scanned,)), written, _MOVES[move])
        for scanned, written, move in zip(reads, writes, moves, strict=True)
    )
    return state, Rule(actions, target, span=condition)


def write(grid: Grid) -> tuple[str, Grid]:
    def wish(state: str) -> str:
        return re.sub(r"[\s,:]|/(?=/)", "_", printable(state)) or "q"

    grid = grid.with_finals().with_characters(BLANK, reserved=" ,\xa0").without_input()
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    # The site wants an accepting state, even for a machine that never accepts.
    finals = grid.finals or [unused_name("accept", grid.states)]
    header = [f"name: {grid.name}", f"init: {grid.start}", f"accept: {', '.join(finals)}"]
    paragraphs = [grid.header("//"), "\n".join(header)]
    signs = {number: sign for sign, number in _MOVES.items()}
    for state, (reads, writes, moves, target) in grid.entries():
        effect = ",".join([target, *writes, *(signs[move] for move in moves)])
        paragraphs.append(f"{state},{','.join(reads)}\n{effect}")
    return "\n\n".join(paragraphs) + "\n", grid
