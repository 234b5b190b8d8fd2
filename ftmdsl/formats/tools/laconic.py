"""The `.tm2` and `.tm4` files of the Laconic compiler: `read -> next; move; write`."""

import re

from ftmdsl.diagnostics import error_at, nearest
from ftmdsl.formats import Reading
from ftmdsl.formats.table import MOVES, ForeignMachine, Rule, check_size, plain_rule, warning
from ftmdsl.formats.words import lines, part
from ftmdsl.source import Source, Span

_COUNT = re.compile(r"States:\s*([0-9]{1,18})")
_HEADER = re.compile(r"(START\s+)?(\S+?)\s?:")
_RULE = re.compile(r"(\S)\s*->\s*([^\s;]+)\s*;\s*([LR-])\s*;\s*(\S)")
_END_STATES = ("ACCEPT", "REJECT", "HALT", "ERROR", "OUT")
_TWO_SYMBOLS, _FOUR_SYMBOLS = ("a", "b"), ("_", "1", "H", "E")


def read(source: Source, reading: Reading) -> ForeignMachine:
    rows: dict[str, dict[str, Rule]] = {}
    targets: dict[str, Span] = {}
    symbols: dict[str, Span] = {}
    start = state = count = None
    warnings = []
    for line in lines(source):
        if state and (rule := _RULE.fullmatch(line.text)):
            scanned, target, move, write = rule.groups()
            if scanned in rows[state]:
                warnings.append(warning(line, f"this replaces the earlier rule for `{scanned}`"))
            rows[state][scanned] = plain_rule(scanned, write, MOVES.get(move, 0), target)
            targets.setdefault(target, part(line, *rule.span(2)))
            symbols.setdefault(scanned, line)
            symbols.setdefault(write, line)
        elif not rows and (declared := _COUNT.fullmatch(line.text)):
            count = int(declared[1]), line
        elif header := _HEADER.fullmatch(line.text):
            state = header[2]
            if state in rows or state in _END_STATES:
                raise error_at(line, f"there is already a state `{state}`")
            if header[1] and start:
                raise error_at(line, f"the START state is already `{start}`")
            start = state if header[1] else start
            rows[state] = {}
            check_size(line, 2 * len(rows))
        else:
            raise error_at(line, "expected `state:`, or under it `read -> next; move; write`")
    if not start:
        raise error_at(source.at(), "no state is marked START")
    if count and count[0] != len(rows):
        warnings.append(warning(count[1], f"this count is wrong: the file has {len(rows):,}"))
    states: dict[str, list[Rule] | None] = {name: [*row.values()] for name, row in rows.items()}
    states |= dict.fromkeys(name for name in _END_STATES if name in targets)
    for name, span in targets.items():
        if name not in states:
            raise error_at(span, f"there is no state `{name}`", nearest(name, states))
    alphabet = _alphabet(symbols)
    return ForeignMachine("laconic", source.at(), states, start, alphabet, warnings=tuple(warnings))


def _alphabet(used: dict[str, Span]) -> tuple[str, ...]:
    alphabet = _FOUR_SYMBOLS if next(iter(used), None) in _FOUR_SYMBOLS else _TWO_SYMBOLS
    for symbol, line in used.items():
        if symbol not in alphabet:
            hint = "a .tm2 file uses a and b, and a .tm4 file _, 1, H and E"
            raise error_at(line, f"`{symbol}` is not one of {', '.join(alphabet)}", hint)
    return alphabet
