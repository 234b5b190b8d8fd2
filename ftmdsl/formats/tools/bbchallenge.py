"""The text of bbchallenge.org, such as `1RB1LB_1LA1RZ`, and its older form with spaces."""

import re
from string import ascii_uppercase, digits

from ftmdsl.diagnostics import Error, error_at
from ftmdsl.formats.grid import Entry, Grid
from ftmdsl.formats.table import MOVE_LETTERS, MOVES, ForeignMachine, Rule, plain_rule
from ftmdsl.formats.words import lines, part
from ftmdsl.source import Source, Span

UNDEFINED = "---"
# Wide enough that a mistyped entry is not taken for the verdict that may follow a machine.
_ENTRY = r"(?:(?!Inf|[0-9]{3})[^\s|,;]{3}|[0-9][LR][^\s|,;]*)(?![^\s|,;])"
_SPACED = re.compile(rf"\S{{3}}(?:\s+{_ENTRY})+")
_EXAMPLE = "an entry is a digit, L or R, and a state's letter, such as 1RB, or --- for no rule"


def machine_lines(source: Source) -> list[Span]:
    found = [line for line in lines(source) if not line.text.startswith("#")]
    if not found:
        raise error_at(source.at(), "this file holds no machine")
    return found


def read_line(line: Span) -> ForeignMachine:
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
    return ForeignMachine("bbchallenge", line, states, "A", tuple(symbols))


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
    grid = grid.without_input().without_stays()
    if len(grid.symbols) > len(digits):
        raise Error(f"bbchallenge text has 10 symbols, and this machine needs {len(grid.symbols)}")
    others = sorted(grid.symbols[1:])
    is_numbered = set(others) <= set(digits[1:])
    numbers = others if is_numbered else digits[1:]
    grid = grid.with_symbol_names({grid.blank: "0", **dict(zip(others, numbers, strict=False))})
    grid = grid.with_state_names(_letters(grid))
    symbols = digits[: max(2, int(max(grid.symbols)) + 1)]
    rows = [grid.states[state] or {} for state in sorted(_rows(grid))]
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
    return f"{entry.write}{MOVE_LETTERS[entry.move]}{entry.target}" if entry else UNDEFINED
