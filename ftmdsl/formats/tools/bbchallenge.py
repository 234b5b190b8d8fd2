"""The text of bbchallenge.org, such as `1RB1LB_1LA1RZ`, and its older form with spaces."""

import re
from string import ascii_uppercase, digits

from ftmdsl.diagnostics import Error, error_at
from ftmdsl.formats import Reading
from ftmdsl.formats.grid import Entry, Grid
from ftmdsl.formats.table import MOVE_LETTERS, MOVES, ForeignMachine, Rule, Tape, plain_rule
from ftmdsl.formats.words import lines, part
from ftmdsl.source import Source, Span

UNDEFINED = "---"
# Wide enough that a mistyped entry is not taken for the verdict that may follow a machine.
_ENTRY = r"(?:(?!Inf|[0-9]{3})[^\s|,;]{3}|[0-9][LR][^\s|,;]*)(?![^\s|,;])"
_SPACED = re.compile(rf"\S{{3}}(?:\s+{_ENTRY})+")
_EXAMPLE = "an entry is a digit, L or R, and a state's letter, such as 1RB, or --- for no rule"


def machine_lines(source: Source) -> list[Span]:
    """Each from where its machine starts: in a table or a link, something stands before it."""
    found = [line for line in lines(source) if not line.text.startswith("#")]
    machines = [_machine_in(line) for line in found]
    # A title and a header may stand above the first machine, but no numbered or mistyped row.
    first = next((at for at, machine in enumerate(machines[:5]) if machine), 0)
    if not any(re.search(r'[0-9][LR][A-Z]|^"?[0-9]+"?[,;\t]', each.text) for each in found[:first]):
        del found[:first], machines[:first]
    listed = [machine or line for machine, line in zip(machines, found, strict=True)]
    listed = [each for each in listed if each.text.strip(',;"\t ')]
    if not listed:
        raise error_at(source.at(), "this file holds no machine")
    return listed


def _machine_in(line: Span) -> Span | None:
    if link := re.search(r"bbchallenge\.org/([^\s&?#,;\"/]*)([^\s,;\"]*)", line.text):
        if link[1].isdigit():
            message = "this link names a machine by its number in the site's database"
            raise error_at(line, message, "copy the machine's text, such as 1RB1LB_1LA1RZ")
        if other := re.search(r"[&?](?!(?:s|w|ox|status)=)(\w+)=", link[2]):
            message = f"this link's `{other[1]}` may change the run, and is not read"
            raise error_at(line, message, "leave it out, and give a tape with --input")
        return part(line, *link.span(1))
    if re.match(r"[0-9][LR]\S|---|\.\.\.", line.text):
        return line
    cell = re.search(r"(?<![^\s,;|\"])(?:[0-9][LR][A-Z]|---)[^\s,;|\"]{3,}", line.text)
    return part(line, *cell.span()) if cell else None


def read_tape(text: str) -> Tape:
    """As on the site, a letter is the start state, and stands just before the scanned cell."""
    cells = re.sub(r"[\s,]", "", text)
    if start := re.fullmatch("([0-9]*)([A-Z])>?([0-9]*)", cells):
        return Tape(tuple(start[1] + start[3]), len(start[1]), start[2])
    return Tape(tuple(cells))


def read_line(line: Span, reading: Reading) -> ForeignMachine:
    """What follows the machine on its line, such as a verdict, is not read."""
    spaced = _SPACED.match(line.text)
    rows = _spaced_rows(part(line, *spaced.span())) if spaced else _compact_rows(line)
    symbols = digits[: len(rows[0])]
    if len(rows[0]) > len(digits):
        raise error_at(rows[0][len(digits)], "a row has at most 10 entries, one for each digit")
    if len(rows) > len(ascii_uppercase):
        raise error_at(rows[len(ascii_uppercase)][0], "there are at most 26 rows, A to Z")
    states: dict[str, list[Rule] | None] = {}
    targets: set[str] = set()
    for state, row in zip(ascii_uppercase, rows, strict=False):
        if len(row) != len(symbols):
            message = f"rows differ in length: A has {len(symbols)} entries, and {state} {len(row)}"
            raise error_at(row[0].to(row[-1]), message)
        entries = zip(symbols, row, strict=True)
        rules = [rule for read, entry in entries if (rule := _rule(read, entry, symbols))]
        states[state] = rules
        targets.update(rule.target for rule in rules)
    states |= dict.fromkeys(sorted(targets - states.keys()))
    alphabet = tuple(symbols)
    return ForeignMachine(
        "bbchallenge",
        line,
        states,
        "A",
        alphabet,
        read_tape=read_tape,
        input_symbols=alphabet,
        one_way=reading.one_way,
    )


def _compact_rows(line: Span) -> list[list[Span]]:
    machine = re.split(r"[\s,;|]", line.text, maxsplit=1)[0]
    rows, start = [], 0
    for row in machine.split("_"):
        if not row or len(row) % 3:
            place = part(line, min(start, len(line.text) - 1), start + len(row))
            raise error_at(place, "a row is made of entries of three characters", _EXAMPLE)
        rows.append([part(line, at, at + 3) for at in range(start, start + len(row), 3)])
        start += len(row) + 1
    return rows


def _spaced_rows(machine: Span) -> list[list[Span]]:
    rows: list[list[Span]] = []
    for match in re.finditer(r"(\s*)(\S+)", machine.text):
        if match[1] != " ":
            rows.append([])
        rows[-1].append(part(machine, *match.span(2)))
    if len(rows) > 1:
        return rows
    # With single spaces throughout, only the largest digit tells how long a row is.
    entries = rows[0]
    width = max(2, *(digits.find(entry.text[0]) + 1 for entry in entries))
    return [entries[start : start + width] for start in range(0, len(entries), width)]


def _rule(read: str, entry: Span, symbols: str) -> Rule | None:
    if entry.text in (UNDEFINED, "..."):
        return None
    if not re.fullmatch("[0-9][LR][A-Z_-]", entry.text):
        raise error_at(entry, f"`{entry.text}` is not an entry", _EXAMPLE)
    write, move, target = entry.text[0], entry.text[1], entry.text[2]
    if write not in symbols:
        raise error_at(entry, f"this writes {write}, which the rows have no entry for")
    return plain_rule(read, write, MOVES[move], target)


def write(grid: Grid) -> tuple[str, Grid]:
    grid = grid.without_verdicts().without_input().without_stays()
    if len(grid.symbols) > len(digits):
        raise Error(f"bbchallenge text has 10 symbols, and this machine needs {len(grid.symbols)}")
    others = sorted(grid.symbols[1:])
    is_numbered = set(others) <= set(digits[1:])
    numbers = others if is_numbered else digits[1:]
    grid = grid.with_symbol_names({grid.blank: "0", **dict(zip(others, numbers, strict=False))})
    grid = grid.with_state_names(_letters(grid))
    symbols = digits[: max(2, int(max(grid.symbols)) + 1)]
    rows = [
        {each.read[0]: each for each in grid.states[state] or ()} for state in sorted(_rows(grid))
    ]
    text = "_".join("".join(_triple(row.get(symbol)) for symbol in symbols) for row in rows)
    return text + "\n", grid


def _rows(grid: Grid) -> list[str]:
    running = (state for state, row in grid.states.items() if row is not None)
    return list(dict.fromkeys([grid.start, *running]))


def _letters(grid: Grid) -> dict[str, str]:
    rows = _rows(grid)
    halting = [state for state in grid.states if grid.states[state] is None and state != grid.start]
    if len(rows) + bool(halting) > len(ascii_uppercase):
        needed = f"{len(rows):,} and a letter to halt" if halting else f"{len(rows):,}"
        raise Error(f"bbchallenge text has 26 states, and this machine needs {needed}")
    if sorted(rows[1:]) == list(ascii_uppercase[1 : len(rows)]):
        rows[1:] = sorted(rows[1:])
    names = dict(zip(rows, ascii_uppercase, strict=False))
    free = list(ascii_uppercase[len(rows) :])
    for state in halting:
        if (letter := state.removeprefix("halt-")) in free:
            names[state] = letter
            free.remove(letter)
    # Where the letters run out, halting states share Z.
    return names | {state: free.pop() if free else "Z" for state in halting if state not in names}


def _triple(entry: Entry | None) -> str:
    return f"{entry.write[0]}{MOVE_LETTERS[entry.move[0]]}{entry.target}" if entry else UNDEFINED
