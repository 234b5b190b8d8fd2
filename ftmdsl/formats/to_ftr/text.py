"""Writes a foreign machine as .ftr text that a person could have written, and can go on editing."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS
from ftmdsl.diagnostics import printable
from ftmdsl.formats import FORMATS
from ftmdsl.formats.overlaps import overlaps
from ftmdsl.formats.table import MOVE_LETTERS, Action, ForeignMachine, Pattern, Rule
from ftmdsl.tokens import is_plain_name, quote

# A machine that halts inside a rule of this name lacks a rule; elsewhere, it is in a halting state.
NO_RULE = "NoRule"
START_PARAM = "start"
BEGUN, EDGE = "Begun", "Edge"
INDENT = "    "
_WIDTH = 100
_TIE = -1  # the rank of a rule that stands for a trap
_FEWEST_STATES_FOR_ROWS = 100
_DECLARED = {"q", "c", BEGUN, START_PARAM, *MOVE_LETTERS.values(), *BUILT_IN_FUNCTIONS}


def machine_name(wish: str) -> str:
    name = "".join(ch if f"_{ch}".isidentifier() and ch.isprintable() else "_" for ch in wish[:80])
    return name if is_plain_name(name) else f"m_{name}"


class Writer:
    """For one tape. Every declared name is in `_DECLARED`, or starts with `var_`."""

    def __init__(self, table: ForeignMachine) -> None:
        self.table = table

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
        begun, edge = ([f"{INDENT}{x}: bool"] if self.table.one_way else [] for x in (BEGUN, EDGE))
        return [
            self.symbol_type(),
            ["state:", *self.state_field(), *variables, *begun],
            ["cell:", f"{INDENT}Sym: Symbol = {self.symbol(self.table.blank)}", *edge],
            self.transition() if any(self.table.states.values()) else [],
        ]

    def transition(self) -> list[str]:
        move = ["move direction"]
        if self.table.one_way:
            move = [
                "# The first step marks the edge of the one-way tape, where a left move stays put.",
                f"{BEGUN} <- true",
                f"c.{EDGE} <- c.{EDGE} or not {BEGUN}",
                f"move 0 if direction < 0 and (c.{EDGE} or not {BEGUN}) else direction",
            ]
        body = ["c.Sym <- symbol", *move, "q <- next"]
        return ["rule Go(symbol, direction, next):", *(INDENT + line for line in body)]

    def main(self) -> list[str]:
        body = list(self.dispatch())
        no_rule = [f"rule {NO_RULE}: halt", ""] if any(map(_lacks_rule, body)) else []
        return no_rule + self.entry([INDENT + line for line in body])

    def entry(self, dispatch: list[str]) -> list[str]:
        return ["rule Main:", *dispatch]

    def dispatch(self) -> Iterator[str]:
        running = {name: rules for name, rules in self.table.states.items() if rules is not None}
        all_run = len(running) == len(self.table.states)
        for number, (name, rules) in enumerate(running.items()):
            test = f"{'elif' if number else 'if'} q == {self.name(name)}:"
            lines = chain(
                self.branches(_with_ties(rules) if self.table.overlap == "error" else rules)
            )
            if len(lines) == 1:
                yield f"{test} {lines[0]}"
            else:
                yield test
                yield from (INDENT + line for line in lines)
        if not all_run:
            yield "else: halt" if running else "halt"

    def branches(self, rules: Sequence[Rule]) -> list[tuple[str | None, str]]:
        """Conditions and statements, without the rules that earlier ones hide. The last is None."""
        left = dict.fromkeys(self.table.alphabet)
        branches: list[tuple[str | None, str]] = []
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
                branches.append((self._test(pattern), self.statement(rule)))
            for symbol in matched:
                del left[symbol]
        return [*branches, (None, NO_RULE)]

    def statement(self, rule: Rule) -> str:
        return "assert false  # two rules apply" if rule.rank == _TIE else self.effect(rule)

    def effect(self, rule: Rule) -> str:
        _, write, move = rule.actions[0]
        if write is None or write == rule.store:
            symbol = "c.Sym"
        else:
            symbol = _variable(write) if write in self.table.variables else self.symbol(write)
        go = f"Go({symbol}, {MOVE_LETTERS[move]}, {self.name(rule.target)})"
        stores = rule.store and rule.store in self.table.variables
        return f"{_variable(rule.store or '')} <- c.Sym; {go}" if stores else go

    def _test(self, pattern: Pattern) -> str:
        symbols = [self.symbol(symbol) for symbol in pattern.symbols]
        if len(symbols) == 1:
            return f"c.Sym {'!=' if pattern.negated else '=='} {symbols[0]}"
        return f"c.Sym {'not in' if pattern.negated else 'in'} {{{', '.join(symbols)}}}"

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
        is_free = state not in _DECLARED and not state.startswith("var_")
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

    def branches(self, rules: Sequence[Rule]) -> list[tuple[str | None, str]]:
        arguments = {}
        for ((read, write, move),), target, *_ in rules:
            symbol = self.symbol(write or read.symbols[0])
            arguments[read.symbols[0]] = f"{symbol}, {MOVE_LETTERS[move]}, {self.name(target)}"
        return [(None, f"Row({', '.join(arguments[each] for each in self.table.alphabet)})")]
