"""The text of Anthony Morphett's simulator: `state read write move next`."""

import re
from dataclasses import replace
from typing import NoReturn

from ftmdsl.diagnostics import Diagnostic, SourceError, error_at, printable
from ftmdsl.files import clean_text
from ftmdsl.formats import COLUMNS, Reading
from ftmdsl.formats.grid import Grid, distinct_names
from ftmdsl.formats.table import (
    ANY,
    Action,
    ForeignMachine,
    Pattern,
    Rule,
    Tape,
    check_size,
    finals_by_name,
    warning,
)
from ftmdsl.formats.tools.columns import MOVE_WORDS, OTHER_BLANKS, likely_order
from ftmdsl.formats.words import is_one_character, json_object, lines, part, words
from ftmdsl.source import Source, Span

BLANK, WILD, START = "_", "*", "0"
MOVES = {"l": -1, "r": 1, WILD: 0}
INPUT_MARK = "$INITIAL_TAPE"
# The format has no other way to name a state that has no rules and that no rule leads to.
IDLE_MARK = "$NO_RULES"
# A comment with the wrong sign, unless it sets something, as another format's header would.
_PROSE = re.compile(
    r"(#|//|%|--)(?!!|\s*\w+( \w+)?\s*=|.*(?i:start|init|blank|final)\w*( \w+)?:).*"
)
_PARTS = ("state", "symbol to read", "symbol to write", "move", "next state")


def halts(state: str) -> bool:
    return state.lower().startswith("halt")


def read_tape(text: str) -> Tape:
    symbols = re.sub(r"\s", BLANK, text.replace(WILD, ""))
    return Tape(tuple(symbols), max(0, text.find(WILD)))


def read(source: Source, reading: Reading) -> ForeignMachine:
    is_saved = re.match(r'\s*\{\s*"', source.text)
    return _read_saved(source, reading) if is_saved else _Program(source, reading).table()


class _Program:
    """That tool drops each line that it cannot read, so any text at all "runs" there.

    Most five-column formats look much like this one, and would run to a wrong answer. So unless
    the user has named the format, a line that would be dropped is a reason to refuse the file. It
    passes for a slip only where all the rest is this format's: see `_check_certain`.
    """

    def __init__(self, source: Source, reading: Reading) -> None:
        self._source = source
        self._reading = reading
        self._rows: dict[str, dict[str, list[Rule]]] = {}
        self._slips: list[tuple[Span, str]] = []
        self._idle: list[str] = []
        self._input = Tape()
        self._extras: set[str] = set()
        self._warnings: list[Diagnostic] = []

    def table(self, start: str = START) -> ForeignMachine:
        for line in lines(self._source):
            code = line.text.partition(";")[0]
            self._comment(part(line, len(code), len(line.text)))
            if parts := words(part(line, 0, len(code))):
                self._rule(parts)
        rules = [rule for row in self._rows.values() for each in row.values() for rule in each]
        targets = [rule.target for rule in rules]
        names = [name for name in dict.fromkeys([start, *self._rows, *targets]) if name != WILD]
        check_size(self._source.at(), len(targets) + len(names) * len(self._rows.get(WILD, ())))
        if not self._reading.format:
            self._check_certain(rules)
        states = {name: None if halts(name) else self._by_rank(name) for name in names}
        return ForeignMachine(
            "morphett",
            self._source.at(),
            states,
            start,
            (BLANK,),
            input=self._input,
            read_tape=read_tape,
            finals=finals_by_name(states) if self._reading.choices else None,
            overlap="choice" if self._reading.choices else "never",
            one_way=self._reading.one_way,
            idle=tuple(self._idle),
            extras=tuple(sorted(self._extras)),
            warnings=tuple(self._warnings),
        )

    def _doubt(self, parts: list[Span], place: Span, reason: str) -> None:
        """A line that means something in another format is no slip."""
        texts = [each.text.lower() for each in parts]
        has_other_move = len(texts) > 3 and texts[3] in MOVE_WORDS and texts[3] not in MOVES
        is_header = re.match(
            r"#!|[^:=]{,20}[:=]|\W*(start|init|blank|final|accept)", " ".join(texts)
        )
        if not self._reading.format and (has_other_move or is_header or "blank" in texts[1:3]):
            self._refuse(place, reason)
        self._slips.append((place, reason))

    def _check_certain(self, rules: list[Rule]) -> None:
        targets = {rule.target for rule in rules}
        if self._slips:
            has_its_states = START in self._rows and any(map(halts, [*targets, *self._rows]))
            if not has_its_states or likely_order(self._source) not in (None, COLUMNS):
                self._refuse(*self._slips[0])
        if all(each.lower() in MOVE_WORDS for each in targets) and targets - {*self._rows, WILD}:
            self._refuse(rules[0].span, "the last column holds moves, not states")
        scanned = {symbol for row in self._rows.values() for symbol in row}
        written = {rule.actions[0].write for rule in rules}
        if not {BLANK, WILD} & scanned and BLANK not in written:
            for blank in sorted(scanned.intersection(OTHER_BLANKS)):
                self._refuse(rules[0].span, f"no rule has the blank `_`, and `{blank}` may be one")

    def _refuse(self, span: Span | None, reason: str) -> NoReturn:
        order = likely_order(self._source) or COLUMNS
        lenient = "--format morphett runs it as that tool would"
        if order == COLUMNS:
            message = f"this is not certainly Morphett text: {reason}"
            hint = f"{lenient}; --columns {','.join(order)} reads it as a plain table"
            raise error_at(span or self._source.at(), message, hint)
        message = f"this looks like a table with the columns {', '.join(order)}"
        hint = f"--columns {','.join(order)} reads it so; {lenient}"
        note = f"it is not certainly Morphett text: {reason}"
        raise SourceError(Diagnostic(span or self._source.at(), message, hint, notes=(note,)))

    def _comment(self, comment: Span) -> None:
        if idle := re.match(rf"; *{re.escape(IDLE_MARK)}: *(\S+)", comment.text):
            self._rows.setdefault(idle[1], {})
            self._idle.append(idle[1])
        elif tape := re.search(rf"{re.escape(INPUT_MARK)}:?\s*(.*)", comment.text):
            self._input = read_tape(tape[1])
        elif comment.text == ";S" and comment.line == 1 and not self._reading.one_way:
            message = "some courses mark a one-way tape with `;S`; this tape is two-way"
            self._warn(comment, message, "--one-way makes it one-way")
        elif comment.text:
            self._extras.add("comments")

    def _rule(self, parts: list[Span]) -> None:
        whole = parts[0].to(parts[-1])
        if fault := _fault(parts):
            if not _PROSE.fullmatch(whole.text):
                self._doubt(parts, fault[0], f"this line is no rule, as {fault[1]}")
            self._warn(fault[0], f"this line is dropped: {fault[1]}", fault[2])
            return
        state, scanned, write, move, target = (each.text for each in parts[:5])
        rules = self._rows.setdefault(state, {}).setdefault(scanned, [])
        if rules and not self._reading.choices and (earlier := rules.pop().span):
            message = f"this replaces the rule for `{state}` on `{scanned}` at line {earlier.line}"
            self._warn(whole, message, "--choices tries both")
        if halts(state):
            self._warn(parts[0], "this rule never runs: any state that starts with `halt` halts")
        if len(parts) == 6 and parts[5].text == "!":
            self._extras.add("breakpoints")
        elif len(parts) == 6:
            if not _PROSE.fullmatch(parts[5].text):
                self._doubt(parts, parts[5], "this line has a sixth word")
            self._warn(parts[5], "this is ignored", "a comment starts with `;`")
        pattern = ANY if scanned == WILD else Pattern((scanned,))
        action = Action(pattern, None if write == WILD else write, MOVES[move.lower()])
        # A state's own rules come before those for every state, and in each the wildcard last.
        rank = (2 if state == WILD else 0) + (1 if scanned == WILD else 0)
        rules.append(Rule((action,), target, rank=rank, span=whole))

    def _by_rank(self, state: str) -> list[Rule]:
        rows = self._rows.get(state, {}), self._rows.get(WILD, {})
        rules = [rule for row in rows for each in row.values() for rule in each]
        rules.sort(key=lambda rule: rule.rank)
        return [rule._replace(target=state) if rule.target == WILD else rule for rule in rules]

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


def _read_saved(source: Source, reading: Reading) -> ForeignMachine:
    """The JSON that the page's Save button stores."""
    saved = json_object(source)
    program, tape, start = (saved.get(key) for key in ("program", "initialtape", "initialstate"))
    if not isinstance(program, str) or not all(isinstance(x, str | None) for x in (tape, start)):
        raise error_at(source.at(), "`program`, `initialtape` and `initialstate` must be text")
    variant = str(saved.get("variant", 0))
    if variant not in ("0", "1", "2"):
        raise error_at(source.at(), "`variant` is 0, 1 for a one-way tape, or 2 for choices")
    one_way, choices = reading.one_way or variant == "1", reading.choices or variant == "2"
    start = (start or "").strip() or START
    if start == WILD:
        raise error_at(source.at(), "the initial state cannot be the wildcard")
    inner = Source(f"{source.path} (program)", clean_text(program))
    table = _Program(inner, Reading("morphett", one_way=one_way, choices=choices)).table(start)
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

    grid = grid.without_verdicts().with_characters(BLANK, reserved=" ;*")
    grid = grid.with_state_names(distinct_names(grid.states, wish))
    moves = {number: sign for sign, number in MOVES.items()}
    paragraphs = [grid.header(";").replace(INPUT_MARK, "\\u0024INITIAL_TAPE")]
    for state, row in grid.states.items():
        rules = (
            f"{state} {symbol} {write} {moves[move]} {target}"
            for (symbol,), (write,), (move,), target in row or ()
        )
        if row is not None or state == grid.start:
            paragraphs.append("\n".join(rules) or f"; {IDLE_MARK}: {state}")
    if not grid.input and not grid.head:
        return "\n\n".join(paragraphs) + "\n", grid
    tape = "".join(grid.input[: grid.head]) + (WILD if grid.head else "")
    # The page finds this only on a last line that has no line break.
    paragraphs.append(f"; {INPUT_MARK}: {tape}{''.join(grid.input[grid.head :])}")
    return "\n\n".join(paragraphs), grid
