"""The text of Anthony Morphett's simulator: `state read write move next`."""

import json
import re
from dataclasses import replace

from ftmdsl.diagnostics import Diagnostic, error_at, printable
from ftmdsl.files import clean_text
from ftmdsl.formats.grid import Grid, distinct_names
from ftmdsl.formats.table import (
    ANY,
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    Tape,
    check_size,
    warning,
)
from ftmdsl.formats.words import is_one_character, lines, part, words
from ftmdsl.source import Source, Span

BLANK, WILD, START = "_", "*", "0"
MOVES = {"l": -1, "r": 1, WILD: 0}
INPUT_MARK = "$INITIAL_TAPE"
# The format has no other way to name a state that has no rules and that no rule leads to.
IDLE_MARK = "$NO_RULES"
_PARTS = ("state", "symbol to read", "symbol to write", "move", "next state")


def halts(state: str) -> bool:
    return state.lower().startswith("halt")


def read_tape(text: str) -> Tape:
    symbols = re.sub(r"\s", BLANK, text.replace(WILD, ""))
    return Tape(tuple(symbols), max(0, text.find(WILD)))


def read(source: Source) -> ForeignMachine:
    is_saved = re.match(r'\s*\{\s*"', source.text)
    return _read_saved(source) if is_saved else _Program(source).table()


class _Program:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._rows: dict[str, dict[str, tuple[Rule, Span]]] = {}
        self._input = Tape()
        self._extras: set[str] = set()
        self._warnings: list[Diagnostic] = []

    def table(self, start: str = START) -> ForeignMachine:
        for line in lines(self._source):
            code = line.text.partition(";")[0]
            self._comment(part(line, len(code), len(line.text)))
            if parts := words(part(line, 0, len(code))):
                self._rule(parts)
        targets = [rule.target for row in self._rows.values() for rule, _ in row.values()]
        names = [name for name in dict.fromkeys([start, *self._rows, *targets]) if name != WILD]
        check_size(self._source.at(), len(targets) + len(names) * len(self._rows.get(WILD, ())))
        states = {name: None if halts(name) else self._in_priority(name) for name in names}
        return ForeignMachine(
            "morphett",
            self._source.at(),
            states,
            start,
            (BLANK,),
            input=self._input,
            read_tape=read_tape,
            extras=tuple(sorted(self._extras)),
            warnings=tuple(self._warnings),
        )

    def _comment(self, comment: Span) -> None:
        if idle := re.match(rf"; *{re.escape(IDLE_MARK)}: *(\S+)", comment.text):
            self._rows.setdefault(idle[1], {})
        elif tape := re.search(rf"{re.escape(INPUT_MARK)}:? *(.*)", comment.text):
            self._input = read_tape(tape[1])
        elif comment.text == ";S" and comment.line == 1:
            self._warn(comment, "some courses mark a one-way tape with `;S`; this tape is two-way")
        elif comment.text:
            self._extras.add("comments")

    def _rule(self, parts: list[Span]) -> None:
        whole = parts[0].to(parts[-1])
        if fault := _fault(parts):
            self._warn(fault[0], f"this line is dropped: {fault[1]}", fault[2])
            return
        state, scanned, write, move, target = (each.text for each in parts[:5])
        row = self._rows.setdefault(state, {})
        if scanned in row:
            earlier = row[scanned][1].line
            message = f"this replaces the rule for `{state}` on `{scanned}` at line {earlier}"
            self._warn(whole, message)
        if halts(state):
            self._warn(parts[0], "this rule never runs: any state that starts with `halt` halts")
        if len(parts) == 6 and parts[5].text == "!":
            self._extras.add("breakpoints")
        elif len(parts) == 6:
            self._warn(parts[5], "this is ignored", "a comment starts with `;`")
        pattern = ANY if scanned == WILD else Pattern((scanned,))
        action = Action(pattern, None if write == WILD else write, MOVES[move.lower()])
        row[scanned] = Rule((action,), target), whole

    def _in_priority(self, state: str) -> list[Rule]:
        """The state's own rules before those for every state, and in each the wildcard last."""
        rules = []
        for row in (self._rows.get(state, {}), self._rows.get(WILD, {})):
            for scanned in sorted(row, key=WILD.__eq__):
                rule = row[scanned][0]
                rules.append(rule._replace(target=state) if rule.target == WILD else rule)
        return rules

    def _warn(self, span: Span, message: str, hint: str | None = None) -> None:
        self._warnings.append(warning(span, message, hint))


def _fault(parts: list[Span]) -> tuple[Span, str, str | None] | None:
    hint = "a comment starts with `;`" if parts[0].text.startswith(("#", "//")) else None
    if len(parts) < len(_PARTS):
        return parts[0].to(parts[-1]), f"it lacks the {_PARTS[len(parts)]}", hint
    for symbol in parts[1:3]:
        if not is_one_character(symbol.text):
            return symbol, "a symbol is one character", hint
    if parts[3].text.lower() not in MOVES:
        return parts[3], "a move is `l`, `r`, or `*` to stay", hint
    if len(parts) > 6:
        return parts[5].to(parts[-1]), "it has too many words", "a comment starts with `;`"
    return None


def _read_saved(source: Source) -> ForeignMachine:
    """The JSON that the page's Save button stores."""
    try:
        saved = json.loads(source.text)
    except json.JSONDecodeError as error:
        raise error_at(Span(source, error.pos, error.pos), f"bad JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise error_at(source.at(), "bad JSON: too deeply nested, or too long a number") from None
    program, tape, start = (saved.get(key) for key in ("program", "initialtape", "initialstate"))
    if not isinstance(program, str) or not all(isinstance(x, str | None) for x in (tape, start)):
        raise error_at(source.at(), "`program`, `initialtape` and `initialstate` must be text")
    if re.search("[\ud800-\udfff]", f"{program}{tape}{start}"):
        raise error_at(source.at(), "this holds an escape that stands for half a character")
    if (variant := str(saved.get("variant", 0))) != "0":
        kind = {"1": "has a one-way tape", "2": "is nondeterministic"}.get(variant, "is a variant")
        raise error_at(source.at(), f"this machine {kind}, which ftmdsl does not run")
    start = (start or "").strip() or START
    if start == WILD:
        raise error_at(source.at(), "the initial state cannot be the wildcard")
    table = _Program(Source(f"{source.path} (program)", clean_text(program))).table(start)
    extras = (*table.extras, "the run in progress") if saved.get("steps") else table.extras
    return replace(table, input=table.input if tape is None else read_tape(tape), extras=extras)


def write(grid: Grid) -> tuple[str, Grid]:
    def wish(state: str) -> str:
        if state == grid.start:
            return START
        name = re.sub(r"[\s;]", "_", printable(state))
        if grid.states[state] is None:
            return name if halts(name) else f"halt-{name}"
        # Other tools, and ftmdsl, take a line that starts with some signs for something else.
        is_special = halts(name) or name in ("", WILD, START)
        return f"q_{name}" if is_special or name[0] in "#<{$" else name

    grid = grid.with_characters(BLANK, reserved=" ;*")
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    moves = {number: sign for sign, number in MOVES.items()}
    paragraphs = [grid.header(";").replace(INPUT_MARK, "\\u0024INITIAL_TAPE")]
    for state, row in grid.states.items():
        rules = (
            f"{state} {symbol} {write} {moves[move]} {target}"
            for symbol, (write, move, target) in (row or {}).items()
        )
        if row is not None or state == grid.start:
            paragraphs.append("\n".join(rules) or f"; {IDLE_MARK}: {state}")
    if not grid.input and not grid.head:
        return "\n\n".join(paragraphs) + "\n", grid
    tape = "".join(grid.input[: grid.head]) + (WILD if grid.head else "")
    # The page finds this only on a last line that has no line break.
    paragraphs.append(f"; {INPUT_MARK}: {tape}{''.join(grid.input[grid.head :])}")
    return "\n\n".join(paragraphs), grid
