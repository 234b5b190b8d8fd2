"""A plain table with a rule a row, in five columns of any order, as text, CSV or TSV.

Countless simulators read such a table, and each orders the columns in its own way. So the order
must come from a header or from the user. A guess serves only to word a refusal.
"""

import csv
import re
import unicodedata
from dataclasses import replace
from itertools import permutations

from ftmdsl.diagnostics import error_at
from ftmdsl.formats import COLUMNS, Reading
from ftmdsl.formats.table import (
    ForeignMachine,
    Rule,
    by_state,
    finals_by_name,
    plain_rule,
    plain_tape,
    warning,
)
from ftmdsl.formats.words import is_one_character, lines
from ftmdsl.source import Source, Span
from ftmdsl.text_tables import Row, likeliest_delimiter, role_of

MOVE_WORDS = (
    dict.fromkeys(("l", "left", "<", "<-", "←", "-1"), -1)
    | dict.fromkeys(("r", "right", ">", "->", "→", "+1"), 1)
    | dict.fromkeys(("s", "n", "stay", "none", "-", "*", ".", "=", "|"), 0)
)
# These may well be ordinary symbols, so the user must say.
OTHER_BLANKS = ("B", "□", "⊔", "␣", "Δ")
_BLANK = "_"
_BLANK_WORDS = ("", "blank", "□", "⊔", "␣")
_COMMENT = r"(?:#|;|//|%|--)(?:\s|$)|//|;;"
_TITLES = {
    "next": r"(next|new|to|target|goto)( ?state)?",
    "state": r"(current|from|old|present)( ?state)?|state",
    "write": r"(write|new|output|print|written)( ?symbol)?|symbol (to )?writ(e|ten)",
    "read": r"(read|current|input|scanned|old)( ?symbol)?|symbol( (to )?read)?",
    "move": r"(head )?(move(ment)?|dir(ection)?|shift)",
}


def read(source: Source, reading: Reading) -> ForeignMachine:
    rows = _rows(source)
    header = next((at for at, row in enumerate(rows[:5]) if _titled(row)), None)
    order = reading.columns if header is None else _titled(rows[header])
    if not order:
        example = ",".join(likely_order(source) or COLUMNS)
        hint = f"give it, as in --columns {example}"
        raise error_at(source.at(), "this table has no header to tell its columns' order", hint)
    if header is not None:
        if reading.columns not in ((), titled := tuple(filter(None, order))):
            message = f"this header has the columns {', '.join(titled)}, unlike --columns"
            raise error_at(rows[header].span, message)
        # A title may stand above the header.
        rows = [row for row in rows[:header] if sum(map(bool, row.cells)) > 2] + rows[header + 1 :]
    if not rows:
        raise error_at(source.at(), "this file holds no rule")
    records = [_record(row, order) for row in rows]
    blank = reading.blank or _BLANK
    rules = [_rule(record, row.span, blank) for record, row in zip(records, rows, strict=True)]
    symbols = {each.read.symbols[0] for _, rule in rules for each in rule.actions}
    if blank not in symbols and not reading.blank:
        for other in sorted(symbols.intersection([*OTHER_BLANKS, "#"])):
            hint = f"say which it is, with --blank '{other}' or --blank _"
            raise error_at(rows[0].span, f"no rule reads `_`, and `{other}` may be the blank", hint)
    with_rules = {state for state, _ in rules}
    ends = {rule.target for _, rule in rules} - with_rules
    machine = ForeignMachine(
        "columns",
        source.at(),
        by_state(rules, [], ends),
        rules[0][0],
        (blank,),
        overlap="choice" if reading.choices else "error",
    )
    # Such a table declares no state, so a misspelled one would simply halt.
    known = {_plain(each): each for each in with_rules}
    warnings = [
        warning(row.span, f"`{end}` has no rules", f"did you mean `{known[_plain(end)]}`?")
        for (_, rule), row in zip(rules, rows, strict=True)
        if (end := rule.target) in ends and _plain(end) in known
    ]
    machine = replace(machine, warnings=tuple(warnings))
    if reading.choices:
        machine = replace(machine, finals=finals_by_name(machine.states))
    is_open = all(map(is_one_character, machine.alphabet))
    return replace(machine, read_tape=plain_tape if is_open else None)


def has_header(source: Source) -> bool:
    return any(map(_titled, _rows(source)[:5]))


def likely_order(source: Source) -> tuple[str, ...] | None:
    """The order of columns that fits the table best, if it is a table of five columns at all."""
    rows = _rows(source)
    table = [row.cells for row in rows if len(row.cells) == 5][:200]
    if not table or 2 * len(table) < min(len(rows), 200):
        return None

    def fit(order: tuple[str, ...]) -> tuple[float, ...]:
        column = dict(zip(order, map(set, zip(*table, strict=True)), strict=True))

        def likeness(one: str, other: str) -> float:
            return len(column[one] & column[other]) / len(column[one] | column[other])

        moves = sum(cells[order.index("move")].lower() in MOVE_WORDS for cells in table)
        # A rule often stays in its state, and often writes back what it has read.
        pairs = [
            (order.index(a), order.index(b)) for a, b in (("state", "next"), ("read", "write"))
        ]
        repeats = sum(cells[a] == cells[b] for cells in table for a, b in pairs) / len(table)
        return moves / len(table), likeness("state", "next") + likeness("read", "write") + repeats

    orders = [("state", "read", *rest) for rest in permutations(COLUMNS[2:])]
    best = max(orders, key=fit)
    return best if fit(best)[0] > 0.5 else None


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip(".")


def _rows(source: Source) -> list[Row]:
    found = [each for each in lines(source) if not re.match(r'"?sep=.|```', each.text)]
    # A line's span leaves out the space around it, but in TSV a tab there is an empty cell.
    texts = [source.lines[each.line - 1] for each in found]
    delimiter, split = likeliest_delimiter(texts, "\t;,", len(COLUMNS))
    is_delimited = 2 * split > len(texts)
    rows = []
    for text, line in zip(texts, found, strict=True):
        if not is_delimited:
            cells = text.split()
            cells = cells[:5] if re.match("[#;%]|//|--", "".join(cells[5:6])) else cells
        else:
            try:
                (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
            except csv.Error as error:
                raise error_at(line, f"bad CSV: {error}") from None
            cells = [cell.strip() for cell in cells]
            while len(cells) > 5 and not cells[-1]:
                cells.pop()
        if any(cells) and not re.match(_COMMENT, line.text):
            rows.append(Row(cells, line))
    return rows


def _titled(row: Row) -> tuple[str, ...] | None:
    """If the row is a header, each column's role. One without, such as comments, has ""."""
    order = tuple(role_of(cell, _TITLES) for cell in row.cells)
    return order if sorted(filter(None, order)) == sorted(COLUMNS) else None


def _record(row: Row, order: tuple[str, ...]) -> dict[str, str]:
    """A cell in a column of no role may be missing at the end of the row."""
    record = dict(zip(order, row.cells, strict=False))
    if len(row.cells) > len(order) or not record.keys() >= set(COLUMNS):
        raise error_at(row.span, f"expected five columns: {', '.join(filter(None, order))}")
    return record


def _rule(record: dict[str, str], span: Span, blank: str) -> tuple[str, Rule]:
    move = (MOVE_WORDS | {"1": 1, "0": 0}).get(record["move"].lower().replace("−", "-"))
    if move is None:
        raise error_at(span, f"a move is L, R or S, not `{record['move']}`")
    if not record["state"] or not record["next"]:
        raise error_at(span, "this rule lacks a state")
    scanned, written = (
        blank if record[key].lower() in _BLANK_WORDS else record[key] for key in ("read", "write")
    )
    return record["state"], plain_rule(scanned, written, move, record["next"], span)
