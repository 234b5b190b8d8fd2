"""Writes a compiler's output, thousands of states with a rule for each symbol, a state a line.

That is half the text of a branch for each symbol, and it compiles that much faster.
"""

from collections.abc import Sequence

from ftmdsl.formats.ftr_text import INDENT, MOVE_NAMES, Writer, chain
from ftmdsl.formats.table import Rule, Table

_FEWEST_STATES = 100


def suits_rows(table: Table) -> bool:
    is_closed = table.read_tape is None
    rows = (rules for rules in table.states.values() if rules is not None)
    return (
        is_closed
        and len(table.states) >= _FEWEST_STATES
        and all(len(rules) == len(table.alphabet) for rules in rows)
    )


class RowWriter(Writer):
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
        for ((read, write, move),), target, _ in rules:
            symbol = self.symbol(write or read.symbols[0])
            arguments[read.symbols[0]] = f"{symbol}, {MOVE_NAMES[move]}, {self.name(target)}"
        return [(None, f"Row({', '.join(arguments[each] for each in self.table.alphabet)})")]
