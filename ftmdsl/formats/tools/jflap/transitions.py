"""JFLAP's transitions: their wildcards and variables, and which gives way to which."""

from collections.abc import Sequence

from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.formats.overlaps import described, overlaps
from ftmdsl.formats.table import ANY, Action, Pattern, Rule, warning
from ftmdsl.formats.tools.jflap.nodes import Element
from ftmdsl.formats.words import is_one_character

BLANK, WILD = "□", "~"
_MOST_TAPES = 5
MOVES = {"L": -1, "R": 1, "S": 0}


def tape_count(element: Element | None) -> int:
    if not element:
        return 1
    if element.text.strip() not in [str(count + 1) for count in range(_MOST_TAPES)]:
        raise error_at(element.span, f"a machine has 1 to {_MOST_TAPES} tapes")
    return int(element.text)


def read_transition(element: Element, target: str, tapes: int, warnings: list[Diagnostic]) -> Rule:
    """The rule's target is an id."""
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
    return Rule(tuple(actions), target, store, span=element.span)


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


def by_rank(rules: Sequence[Rule], warnings: list[Diagnostic]) -> list[Rule]:
    """A `!` gives way to the rest, as in JFLAP 7.0. Any other overlap is a choice."""
    overruled = {}
    for first, second, common in overlaps(rules):
        if _is_negation(first) != _is_negation(second) and first.span and second.span:
            loser, winner = (
                (first.span, second.span) if _is_negation(first) else (second.span, first.span)
            )
            message = (
                f"on {described(common)} this gives way to the transition at line {winner.line}"
            )
            overruled[loser] = warning(loser, message, "JFLAP 7.1 calls that nondeterminism")
    warnings += overruled.values()
    ranked = [rule._replace(rank=int(_is_negation(rule))) for rule in rules]
    return sorted(ranked, key=lambda rule: rule.rank)


def _is_negation(rule: Rule) -> bool:
    pattern = rule.actions[0].read
    return pattern.negated and pattern != ANY
