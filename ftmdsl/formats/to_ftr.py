"""Writes a foreign machine as .ftr text that a person could have written, and can go on editing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS
from ftmdsl.diagnostics import printable
from ftmdsl.formats import FORMATS
from ftmdsl.formats.overlaps import overlaps
from ftmdsl.formats.table import ANY, MOVE_LETTERS, Action, ForeignMachine, Pattern, Rule
from ftmdsl.tokens import is_plain_name, quote

# A machine that halts inside a rule of this name lacks a rule; elsewhere, it is in a halting state.
NO_RULE = "NoRule"
START_PARAM = "start"
BEGUN, EDGE = "Begun", "Edge"
INDENT = "    "
_PARAMETERS = ("symbol", "direction")
_WIDTH = 100
_TIE = -1  # the rank of a rule that stands for a trap
_FEWEST_STATES_FOR_ROWS = 100
_DECLARED = {"q", "c", BEGUN, START_PARAM, *MOVE_LETTERS.values(), *BUILT_IN_FUNCTIONS}


def machine_name(wish: str) -> str:
    name = "".join(ch if f"_{ch}".isidentifier() and ch.isprintable() else "_" for ch in wish[:80])
    return name if is_plain_name(name) else f"m_{name}"


class Writer:
    """Every declared name is in `_DECLARED`, is a tape's, or starts with `var_`."""

    def __init__(self, table: ForeignMachine) -> None:
        self.table = table
        self.tapes = ["c", *(f"t{number}" for number in range(2, table.tapes + 1))]

    def text(self, name: str, title: str, comments: Iterable[str]) -> str:
        """Comments go last, so that a line has the same number with them or without."""
        heading = [f"# {title}", f"machine {name}"]
        ending = [f"# {printable(each)}" for each in comments]
        sections = [heading, self.constants(), *self.declarations(), self.main(), ending]
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def constants(self) -> list[str]:
        moves = {
            action.move
            for rules in self.table.states.values()
            for rule in rules or ()
            for action in rule.actions
        }
        lines = [f"const {MOVE_LETTERS[move]} = {move}" for move in sorted(moves)]
        if FORMATS[self.table.format].start_is_param:
            # That simulator sets the start state in its page, not in the file.
            lines.insert(0, f"param {START_PARAM} = {quote(self.table.start)}")
        return lines

    def declarations(self) -> list[list[str]]:
        variables = [
            f"{INDENT}{_variable(name)}: Symbol = {self.symbol(name)}"
            for name in self.table.variables
        ]
        table = self.table
        begun, edge = ([f"{INDENT}{x}: bool"] if table.one_way else [] for x in (BEGUN, EDGE))
        cell = [f"{INDENT}Sym: Symbol = {self.symbol(table.blank)}", *edge]
        allowed = table.input_symbols
        is_listed = allowed and set(allowed) != set(table.alphabet)
        return [
            self.symbol_type(),
            ["state:", *self.state_field(), *variables, *begun],
            ["cell:", *cell],
            *([f"tape {tape}:", *cell] for tape in self.tapes[1:]),
            _set("input c.Sym of ", map(self.symbol, allowed or ()), "", "") if is_listed else [],
            self.transition() if any(table.states.values()) else [],
        ]

    def transition(self) -> list[str]:
        has_one_tape = len(self.tapes) == 1
        parameters, body, moves = [], [], []
        if self.table.one_way:
            body += [
                "# The first step marks the edge of a one-way tape, where a left move stays put.",
                f"{BEGUN} <- true",
            ]
        for number, tape in enumerate(self.tapes, 1):
            symbol, direction = (x if has_one_tape else f"{x}{number}" for x in _PARAMETERS)
            parameters += [symbol, direction]
            body.append(f"{tape}.Sym <- {symbol}")
            if self.table.one_way:
                at_edge = f"{tape}.{EDGE} or not {BEGUN}"
                body.append(f"{tape}.{EDGE} <- {at_edge}")
                direction = f"(0 if {direction} < 0 and ({at_edge}) else {direction})"
            moves.append(direction if has_one_tape else f"{tape} by {direction}")
        body += [f"move {', '.join(moves)}", "q <- next"]
        return [f"rule Go({', '.join(parameters)}, next):", *(INDENT + line for line in body)]

    def main(self) -> list[str]:
        body = list(self.dispatch())
        no_rule = [f"rule {NO_RULE}: {self._stop}", ""] if any(map(_lacks_rule, body)) else []
        return [*no_rule, "rule Main:", *(INDENT + line for line in body)]

    @property
    def _stop(self) -> str:
        """How a run ends in a state that is not final."""
        return "halt" if self.table.finals is None else "reject"

    def dispatch(self) -> Iterator[str]:
        finals = set(self.table.finals or ())
        states = self.table.states
        listed = {
            name: rules for name, rules in states.items() if rules is not None or name in finals
        }
        for number, (name, rules) in enumerate(listed.items()):
            test = f"{'elif' if number else 'if'} q == {self.name(name)}:"
            ranked = _with_ties(rules or ()) if self.table.overlap == "error" else rules or ()
            lines = chain(self.branches(ranked, "accept" if name in finals else NO_RULE))
            if len(lines) == 1:
                yield f"{test} {lines[0]}"
            else:
                yield test
                yield from (INDENT + line for line in lines)
        if len(listed) < len(states):
            yield f"else: {self._stop}" if listed else self._stop

    def branches(self, rules: Sequence[Rule], otherwise: str) -> list[tuple[str | None, str]]:
        """Conditions and statements, without the rules that earlier ones hide. The last is None."""
        branches: list[tuple[str | None, str]] = []
        if len(self.tapes) > 1:
            for rule in rules:
                reads = zip(self.tapes, (action.read for action in rule.actions), strict=True)
                tests = [self._test(tape, read) for tape, read in reads if read != ANY]
                branches.append((" and ".join(tests) or None, self.statement(rule)))
                if not tests:
                    return branches
            return [*branches, (None, otherwise)]
        left = dict.fromkeys(self.table.alphabet)
        for rule in rules:
            pattern = rule.actions[0].read
            matched = [
                symbol
                for symbol in (left if pattern.negated else pattern.symbols)
                if symbol in left and pattern.matches(symbol)
            ]
            if len(matched) == len(left):
                return [*branches, (None, self.statement(rule))]
            if matched:
                branches.append((self._test("c", pattern), self.statement(rule)))
            for symbol in matched:
                del left[symbol]
        return [*branches, (None, otherwise)]

    def statement(self, rule: Rule) -> str:
        return "assert false  # two rules apply" if rule.rank == _TIE else self.effect(rule)

    def effect(self, rule: Rule) -> str:
        arguments = []
        for tape, (_, write, move) in zip(self.tapes, rule.actions, strict=True):
            if write is None or write == rule.store:
                symbol = f"{tape}.Sym"
            else:
                symbol = _variable(write) if write in self.table.variables else self.symbol(write)
            arguments += [symbol, MOVE_LETTERS[move]]
        go = f"Go({', '.join(arguments)}, {self.name(rule.target)})"
        stores = rule.store and rule.store in self.table.variables
        return f"{_variable(rule.store or '')} <- c.Sym; {go}" if stores else go

    def _test(self, tape: str, pattern: Pattern) -> str:
        symbols = [self.symbol(symbol) for symbol in pattern.symbols]
        if len(symbols) == 1:
            return f"{tape}.Sym {'!=' if pattern.negated else '=='} {symbols[0]}"
        return f"{tape}.Sym {'not in' if pattern.negated else 'in'} {{{', '.join(symbols)}}}"

    def symbol_type(self) -> list[str]:
        alphabet = self.table.alphabet
        if self.table.is_numeric and "0123456789".startswith("".join(alphabet)):
            return [f"type Symbol = 0..{len(alphabet) - 1}"]
        return _set("type Symbol = ", map(self.symbol, alphabet), "", "")

    def state_field(self) -> list[str]:
        table = self.table
        start = START_PARAM if FORMATS[table.format].start_is_param else self.name(table.start)
        return _set("q: ", map(self.name, table.states), f" = {start}", INDENT)

    def symbol(self, symbol: str) -> str:
        return symbol if self.table.is_numeric else quote(symbol)

    def name(self, state: str) -> str:
        is_free = (
            state not in _DECLARED and state not in self.tapes and not state.startswith("var_")
        )
        return state if is_free and state.isascii() and is_plain_name(state) else quote(state)


def _with_ties(rules: Sequence[Rule]) -> list[Rule]:
    """Before the rules of each rank stand traps, for the symbols on which two of them apply."""
    found: list[Rule] = []
    for _, alike in groupby(rules, key=lambda rule: rule.rank):
        rivals = list(alike)
        ties = dict.fromkeys(each.common for each in overlaps(rivals))
        found += [Rule(tuple(Action(read, None, 0) for read in tie), "", rank=_TIE) for tie in ties]
        found += rivals
    return found


def _variable(name: str) -> str:
    return f"var_{name if name.isascii() and name.isalpha() else ord(name)}"


def _lacks_rule(line: str) -> bool:
    return line.endswith(f": {NO_RULE}")


def chain(branches: Sequence[tuple[str | None, str]]) -> list[str]:
    """The last branch is the `else`, whatever its condition."""
    *tested, (_, last) = branches
    lines = [f"{'elif' if n else 'if'} {test}: {effect}" for n, (test, effect) in enumerate(tested)]
    return [*lines, f"else: {last}" if tested else last]


def _set(before: str, members: Iterable[str], after: str, indent: str) -> list[str]:
    members = list(members)
    line = f"{indent}{before}{{{', '.join(members)}}}{after}"
    if len(line) <= _WIDTH:
        return [line]
    rows: list[str] = []
    for member in members:
        if rows and len(rows[-1]) + len(member) + 2 <= _WIDTH:
            rows[-1] += f" {member},"
        else:
            rows.append(f"{indent}{INDENT}{member},")
    return [f"{indent}{before}{{", *rows, f"{indent}}}{after}"]


def suits_rows(table: ForeignMachine) -> bool:
    is_closed = table.read_tape is None or table.input_symbols == table.alphabet
    rows = (rules for rules in table.states.values() if rules is not None)
    return (
        is_closed
        and table.overlap == "never"
        and not table.one_way
        and table.finals is None
        and len(table.states) >= _FEWEST_STATES_FOR_ROWS
        and all(len(rules) == len(table.alphabet) for rules in rows)
    )


class RowWriter(Writer):
    """A line a state, for large machines that have a rule for every symbol in every state."""

    def transition(self) -> list[str]:
        symbols = [self.symbol(symbol) for symbol in self.table.alphabet]
        parameters = (f"write{n}, move{n}, next{n}" for n in range(len(symbols)))
        branches = [
            (f"c.Sym == {symbol}", f"c.Sym <- write{n}; move move{n}; q <- next{n}")
            for n, symbol in enumerate(symbols)
        ]
        return [
            f"# What a state does on each of {', '.join(symbols)}.",
            f"rule Row({', '.join(parameters)}):",
            *(INDENT + line for line in chain(branches)),
        ]

    def branches(self, rules: Sequence[Rule], otherwise: str) -> list[tuple[str | None, str]]:
        arguments = {}
        for ((read, write, move),), target, *_ in rules:
            symbol = self.symbol(write or read.symbols[0])
            arguments[read.symbols[0]] = f"{symbol}, {MOVE_LETTERS[move]}, {self.name(target)}"
        return [(None, f"Row({', '.join(arguments[each] for each in self.table.alphabet)})")]
