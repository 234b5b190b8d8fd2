"""JFLAP's transitions: their wildcards and variables, and whether they leave a choice."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.formats.table import ANY, Action, Pattern, Rule, warning
from ftmdsl.formats.tools.jflap.nodes import Element
from ftmdsl.formats.words import is_one_character
from ftmdsl.source import Span

BLANK, WILD = "□", "~"
MOVES = {"L": -1, "R": 1, "S": 0}


class Transition(NamedTuple):
    rule: Rule  # its target is an id
    span: Span

    @property
    def is_negation(self) -> bool:
        pattern = self.rule.actions[0].read
        return pattern.negated and pattern != ANY


def read_transition(
    element: Element, target: str, tapes: int, warnings: list[Diagnostic]
) -> Transition:
    parts: dict[tuple[str, str], Element] = {}
    numbers = [str(number + 1) for number in range(tapes)]
    for child in element.all("read", "write", "move"):
        tape = child.attributes.get("tape", "1").strip()
        if tape not in numbers:
            raise error_at(child.span, f"there is no tape {tape}: the machine has {tapes}")
        parts[child.name, tape] = child
    actions, store = [], None
    for tape in numbers:
        read, write, move = (parts.get((name, tape)) for name in ("read", "write", "move"))
        pattern, store = _pattern(read, tapes, warnings) if read else (Pattern((BLANK,)), None)
        if element.attributes.get("block") == "true":
            actions.append(Action(pattern, None, 0))
            continue
        if move and move.text.strip() not in MOVES:
            raise error_at(move.span, f"a move is L, R or S, not `{move.text}`")
        written = _symbol(write) if write else BLANK
        direction = MOVES[move.text.strip() if move else "R"]
        actions.append(Action(pattern, None if written == WILD else written, direction))
    return Transition(Rule(tuple(actions), target, store), element.span)


def _symbol(element: Element) -> str:
    symbol = element.text or BLANK
    if not is_one_character(symbol):
        raise error_at(element.span, f"<{element.name}> takes one character, not `{symbol}`")
    return symbol


def _pattern(read: Element, tapes: int, warnings: list[Diagnostic]) -> tuple[Pattern, str | None]:
    """What it matches, and the variable that it sets."""
    text = read.text
    if tapes > 1 and len(text) > 1 and ("}" in text or text.startswith("!")):
        raise error_at(read.span, "JFLAP has `!` and variables only for machines with one tape")
    if tapes == 1 and text.startswith("!"):
        if "}" in text[2:]:
            raise error_at(read.span, "JFLAP cannot use `!` and a variable in one transition")
        excluded = text[1:2] or BLANK
        if len(text) > 2:
            warnings.append(warning(read.span, f"`{text}` excludes only `{excluded}` in JFLAP"))
        return Pattern((excluded,), negated=True), None
    if len(text) > 1 and "}" in text:
        listed, _, variable = text.partition("}")
        symbols = [each.strip() or each or BLANK for each in listed.split(",")]
        if not all(map(is_one_character, [*symbols, variable])):
            raise error_at(read.span, "expected `x,y}w`, where each name is one character")
        if WILD in symbols:
            warnings.append(warning(read.span, "before `}`, JFLAP takes `~` for a plain symbol"))
        return Pattern(tuple(dict.fromkeys(symbols))), None if variable == WILD else variable
    symbol = _symbol(read)
    return ANY if symbol == WILD else Pattern((symbol,)), None


def in_priority(
    state: str, transitions: Sequence[Transition], warnings: list[Diagnostic]
) -> list[Rule]:
    """Refuses a state that leaves a choice. A `!` gives way to the rest, as in JFLAP 7.0."""
    distinct = list({each.rule: each for each in transitions}.values())
    overruled = {}
    for first, second in _rivals(distinct):
        if not (symbols := _disagreement(first.rule, second.rule)):
            continue
        if first.is_negation == second.is_negation:
            first, second = sorted((first, second), key=lambda each: each.span.start)
            message = f"this machine is nondeterministic: `{state}` has two moves on {symbols}"
            raise error_at(second.span, message, f"the other is at {first.span}")
        loser, winner = (first, second) if first.is_negation else (second, first)
        message = f"on {symbols} this gives way to the transition at line {winner.span.line}"
        overruled[loser] = warning(loser.span, message, "JFLAP 7.1 calls that nondeterminism")
    warnings += overruled.values()
    return [each.rule for each in sorted(distinct, key=lambda each: each.is_negation)]


def _rivals(transitions: Sequence[Transition]) -> Iterator[tuple[Transition, Transition]]:
    """Every pair that could overlap, without trying all pairs of plain transitions."""
    by_symbols: defaultdict[tuple[Pattern, ...], list[Transition]] = defaultdict(list)
    wide: list[Transition] = []
    for each in transitions:
        reads = tuple(action.read for action in each.rule.actions)
        is_plain = all(len(read.symbols) == 1 and not read.negated for read in reads)
        (by_symbols[reads] if is_plain else wide).append(each)
    for group in by_symbols.values():
        yield from combinations(group, 2)
        yield from ((first, second) for first in group for second in wide)
    yield from combinations(wide, 2)


def _disagreement(first: Rule, second: Rule) -> str | None:
    """Symbols on which both rules apply and do different things."""
    pairs = list(zip(first.actions, second.actions, strict=True))
    if not all(one.read.overlaps(other.read) for one, other in pairs):
        return None
    same_actions = all((one.write, one.move) == (other.write, other.move) for one, other in pairs)
    if same_actions and (first.target, first.store) == (second.target, second.store):
        return None
    return ", ".join(_shared_symbol(one.read, other.read) for one, other in pairs)


def _shared_symbol(one: Pattern, other: Pattern) -> str:
    named = (*one.symbols, *other.symbols, BLANK)
    shared = (f"`{symbol}`" for symbol in named if one.matches(symbol) and other.matches(symbol))
    return next(shared, "any other symbol")
