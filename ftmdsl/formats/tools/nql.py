"""The `.tm` files that the NQL compiler writes: `name = 0 R next 1 L other`."""

from ftmdsl.diagnostics import error_at, nearest
from ftmdsl.formats import Reading
from ftmdsl.formats.table import MOVES, ForeignMachine, Rule, check_size, plain_rule, warning
from ftmdsl.formats.words import lines, words
from ftmdsl.source import Source, Span

_SYMBOLS = ("0", "1")
_ENTRY, _HALT = "!ENTRY", "HALT"


def read(source: Source, reading: Reading) -> ForeignMachine:
    states: dict[str, list[Rule] | None] = {}
    targets: dict[str, Span] = {}
    warnings = []
    for line in lines(source):
        parts = words(line)
        if len(parts) != 8 or parts[1].text != "=":
            raise error_at(line, "expected `state = write move next write move next`")
        name = parts[0].text
        if name == _HALT:
            raise error_at(parts[0], f"`{_HALT}` stops the machine, so it can have no rules")
        if name in states:
            warnings.append(warning(parts[0], f"this replaces the earlier line for `{name}`"))
        states[name] = [_rule("0", *parts[2:5]), _rule("1", *parts[5:8])]
        targets |= {target.text: target for target in (parts[4], parts[7])}
        check_size(line, 2 * len(states))
    if not states:
        raise error_at(source.at(), "this file holds no machine")
    start = _ENTRY if _ENTRY in states else next(iter(states))
    if _HALT in targets:
        states[_HALT] = None
    for name, span in targets.items():
        if name not in states:
            raise error_at(span, f"no line defines the state `{name}`", nearest(name, states))
    return ForeignMachine("nql", source.at(), states, start, _SYMBOLS, warnings=tuple(warnings))


def _rule(read: str, write: Span, move: Span, target: Span) -> Rule:
    if write.text not in _SYMBOLS:
        raise error_at(write, f"a symbol is 0 or 1, not `{write.text}`")
    if move.text not in MOVES:
        raise error_at(move, f"a move is L or R, not `{move.text}`")
    return plain_rule(read, write.text, MOVES[move.text], target.text)
