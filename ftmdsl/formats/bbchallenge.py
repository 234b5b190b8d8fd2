"""The text of bbchallenge.org, such as `1RB1LB_1LA1RZ`, and its older form with spaces."""

import re
from string import ascii_uppercase, digits

from ftmdsl.diagnostics import error_at
from ftmdsl.formats.table import MOVES, Rule, Table, plain_rule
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


def read_line(line: Span) -> Table:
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
    return Table("bbchallenge", line, states, "A", tuple(symbols))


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
