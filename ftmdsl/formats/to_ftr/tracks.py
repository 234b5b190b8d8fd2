"""Writes a machine with several tapes as .ftr text with one tape and a track for each.

Several tapes on one
--------------------
Each cell has a symbol and a head's mark for every tape. Between two steps of the source machine,
the real head rests on the mark of tape 1, and the state holds the symbols under the other marks.
So one step of the real machine finds the rule, or halts. It then goes to each other mark in turn,
writes there, moves the mark and reads what is under it, and comes back. The state knows on which
side each mark lies, so no walk goes further than it must.
"""

from collections.abc import Sequence

from ftmdsl.diagnostics import error_at
from ftmdsl.formats.table import ANY, MOVE_LETTERS, ForeignMachine, Rule
from ftmdsl.formats.to_ftr.text import INDENT, NO_RULE, Writer
from ftmdsl.tokens import quote

MOST_FUEL = 2**62

_STATE = """\
    Phase: {Begin, Seek, Land}
    Tape: 1..Tapes                     # whose mark is sought, or has just moved here
    Held: array 2..Tapes of Symbol     # under each mark, or on its way there
    Shift: array 2..Tapes of -1..1     # how each mark is to move
    Side: array 1..Tapes of {-1, 1}    # where each mark lies"""

_SHARED = """\
cell:
    Sym: array 1..Tapes of Symbol
    Mark: array 1..Tapes of bool

# All the heads begin on cell 0, before any mark is set.
def marked(k) = c.Mark[k] or Phase == Begin

rule Walk(direction):
    move direction
    for k in 1..Tapes:
        if marked(k):
            c.Mark[k] <- true
            Side[k] <- -1 if direction == 1 else 1

rule Lift(k, symbol, direction):
    Walk(direction)
    c.Sym[k] <- symbol
    c.Mark[k] <- false
    Phase <- Land"""

_MAIN = """\
rule Main:
    if Phase == Land:
        c.Mark[Tape] <- true
        if Tape > 1: Held[Tape] <- c.Sym[Tape]
        Tape <- Tape % Tapes + 1
        Phase <- Seek
    elif not marked(Tape):
        Walk(Side[Tape])
    elif Tape > 1:
        Lift(Tape, Held[Tape], Shift[Tape])
        Shift[Tape] <- 0
    else:"""


class TrackWriter(Writer):
    """With `metered`, a last field counts the source machine's steps down, and it halts at 0."""

    def __init__(self, table: ForeignMachine, metered: bool = False) -> None:
        super().__init__(table)
        if table.one_way:
            raise error_at(table.span, "--one-way is for machines with one tape")
        self._metered = metered

    def constants(self) -> list[str]:
        return [f"const Tapes = {self.table.tapes}", *super().constants()]

    def declarations(self) -> list[list[str]]:
        fuel = [f"{INDENT}Fuel: 0..{MOST_FUEL}"] if self._metered else []
        tapes = range(1, self.table.tapes + 1)
        symbols = ", ".join(f"s{tape}" for tape in tapes)
        tests = " and ".join(f"{_scanned(tape)} == s{tape}" for tape in tapes)
        go = [
            f"rule Go({', '.join(f's{tape}, d{tape}' for tape in tapes)}, next):",
            f"{INDENT}Lift(1, s1, d1)",
            *(f"{INDENT}Held[{tape}] <- s{tape}; Shift[{tape}] <- d{tape}" for tape in tapes[1:]),
            f"{INDENT}q <- next",
        ]
        return [
            self.symbol_type(),
            ["state:", *self.state_field(), _STATE, *fuel],
            [_SHARED],
            [f"def sees({symbols}) = {tests}"],
            go,
        ]

    def entry(self, dispatch: list[str]) -> list[str]:
        decide = ["if Fuel == 0: halt", "Fuel--", "Decide"] if self._metered else ["Decide"]
        return ["rule Decide:", *dispatch, "", _MAIN, *(2 * INDENT + line for line in decide)]

    def branches(self, rules: Sequence[Rule]) -> list[tuple[str | None, str]]:
        branches: list[tuple[str | None, str]] = []
        for rule in rules:
            if all(action.read == ANY for action in rule.actions):
                return [*branches, (None, self.statement(rule))]
            seen = (
                _scanned(tape) if read == ANY else self.symbol(read.symbols[0])
                for tape, (read, _, _) in enumerate(rule.actions, 1)
            )
            branches.append((f"sees({', '.join(seen)})", self.statement(rule)))
        return [*branches, (None, NO_RULE)]

    def effect(self, rule: Rule) -> str:
        arguments = (
            f"{_scanned(tape) if write is None else self.symbol(write)}, {MOVE_LETTERS[move]}"
            for tape, (_, write, move) in enumerate(rule.actions, 1)
        )
        return f"Go({', '.join(arguments)}, {self.name(rule.target)})"

    def name(self, state: str) -> str:
        is_declared = state[:1].isupper() or state in ("marked", "sees")
        return quote(state) if is_declared else super().name(state)


def _scanned(tape: int) -> str:
    return f"Held[{tape}]" if tape > 1 else "c.Sym[1]"
