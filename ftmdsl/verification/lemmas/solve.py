"""Asks Z3 whether some conditions can hold together, unless it has answered that before.

Cores
-----
An edit of the rules changes many queries, but seldom the reasons why they hold. Most hypotheses of
a query play no part in its proof, and Z3 can name those that do: its *core*. The cache keeps their
numbers. When the query has changed, it is first asked with those hypotheses alone, which is several
times as fast, and often a query that was answered before. If they no longer suffice, it is asked
whole. So a core is only a hint: a wrong one costs time, and cannot change an answer.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import product
from pathlib import Path
from typing import NamedTuple, TypeAlias

import z3

from ftmdsl.model import expr
from ftmdsl.model.domain import Domain, Kind, Value
from ftmdsl.model.expr import OPERATIONS, Expr, const
from ftmdsl.verification import formulas, translate
from ftmdsl.verification.lemmas.symbols import Function, Substitution, function
from ftmdsl.verification.sites import same
from ftmdsl.verification.solver import Undecided, entries, solve
from ftmdsl.verification.translate import Formula, Translation

# Z3 has two engines for arithmetic, and each is very slow on a few queries that the other finds
# easy. So they take turns, and each round of turns is longer than the last.
_ENGINES = (2, 6)
_GROWTH = 3
# Turns are measured in Z3's own units of work, so that a busy computer takes the same ones.
_FIRST_TURN = 3_000_000  # about a second
_LONGEST_TURN = 2**32 - 1
_TURNS_FOR_A_CORE = 3
_SMALL_DIVISOR = 64

Core: TypeAlias = int  # a bit for each hypothesis


class Witness:
    """Values for the unknowns, with which all the conditions of a query hold."""

    def __init__(self, translation: Translation, solution: z3.ModelRef) -> None:
        self._translation = translation
        self._solution = solution
        self._values: dict[Expr, Value] = {}

    def __call__(self, node: Expr) -> Value:
        if node not in self._values:
            self._values[node] = self._evaluate(node)
        return self._values[node]

    def _evaluate(self, node: Expr) -> Value:
        operands = node.operands
        match node.op:
            case "const":
                return node.datum  # type: ignore[no-any-return]
            case "field" | "lookup":
                if operands:
                    node = expr.lookup(node.datum, [const(self(each)) for each in operands])
                return self._translation.value_in(self._solution, node)
            case "term":
                return self(operands[0])
            case "if":
                return self(operands[1 if self(operands[0]) else 2])
            case "and" | "or":
                return (all if node.op == "and" else any)(self(each) for each in operands)
            case "in":
                return self(operands[0]) in node.datum
        return OPERATIONS[node.op](*map(self, operands))  # type: ignore[no-any-return]


class _WithoutRemainders(Substitution):
    """Makes `x % 1980` an unknown function of x, with values from 0 to 1979.

    Z3 is slow to see that `x % 1980 == y % 1980` follows from `x == y`, and most queries need no
    more than that. What is impossible for every such function is impossible for the true one.
    """

    def __init__(self) -> None:
        super().__init__({})
        self._remainders: dict[int, Function] = {}

    def _replace(self, node: Expr) -> Expr:
        if node.op != "%" or not node.operands[1].is_constant:
            return super()._replace(node)
        divisor = node.operands[1].datum
        if divisor <= _SMALL_DIVISOR:
            return super()._replace(node)
        if divisor not in self._remainders:
            values = Domain(Kind.INT, 0, divisor - 1)
            self._remainders[divisor] = function(f"% {divisor}", 1, values)
        return self._remainders[divisor](self(node.operands[0]))


class Memory(NamedTuple):
    """What the cache holds of earlier queries."""

    answered: Collection[str]  # the keys of those that were answered as hoped
    cores: Mapping[str, Core]  # by the place of the query in its lemma


class Queries:
    """Queries that have much in common, so that it is translated and hashed only once."""

    def __init__(self, memory: Memory, timeout: float, context: Callable[[], z3.Context]) -> None:
        self._context = context
        self._memory = memory
        self._timeout = timeout
        self._digests: dict[Expr, bytes] = {}
        self._numbers: dict[object, int] = {}
        self._without_remainders = _WithoutRemainders()
        self.keys: list[str] = []  # of the queries that were answered as hoped
        self.cores: dict[str, Core] = {}  # those that were found anew
        self.cached = 0

    def counterexample(self, conditions: Sequence[Expr], place: str) -> Witness | None:
        """None if they cannot all hold. The last is the goal's negation. Raises Undecided."""
        deadline = time.monotonic() + self._timeout
        *hypotheses, negation = conditions or [expr.TRUE]
        parts = [
            part for each in hypotheses for part in (each.operands if each.op == "and" else [each])
        ]
        place = f"{place}/{len(parts)}"
        # The whole query is hashed first, and that gives the unknowns their numbers.
        key = self._key("impossible", conditions)
        if self._is_cached(key):
            self.keys.append(key)
            return None
        if (core := self._memory.cores.get(place)) is not None:
            smaller = [*(part for n, part in enumerate(parts) if core >> n & 1), negation]
            smaller_key = self._key("impossible", smaller)
            if self._is_cached(smaller_key) or self._is_soon_impossible(smaller, deadline):
                self.keys.append(smaller_key)
                return None
        found = self._solve(parts, [negation], deadline)
        if isinstance(found, Witness):
            return found
        self.keys.append(key)
        self.cores[place] = found
        return None

    def is_possible(self, conditions: Sequence[Expr]) -> bool:
        """Raises Undecided."""
        key = self._key("possible", conditions)
        deadline = time.monotonic() + self._timeout
        if self._is_cached(key) or isinstance(self._solve([], conditions, deadline), Witness):
            self.keys.append(key)
            return True
        return False

    def _is_cached(self, key: str) -> bool:
        self.cached += key in self._memory.answered
        return key in self._memory.answered

    def _is_soon_impossible(self, conditions: Sequence[Expr], deadline: float) -> bool:
        # Half of the time is kept for the whole query.
        halfway = (time.monotonic() + deadline) / 2
        with suppress(Undecided):
            return not isinstance(self._solve([], conditions, halfway, _TURNS_FOR_A_CORE), Witness)
        return False

    @cached_property
    def _translation(self) -> Translation:
        return Translation(self._context())

    def _solve(
        self,
        parts: Sequence[Expr],
        others: Sequence[Expr],
        deadline: float,
        turns: int = sys.maxsize,
    ) -> Witness | Core:
        """Values with which all of both hold, or else those of the parts that forbid it."""
        exact = [*parts, *others, *_table_entries([*parts, *others])]
        loose = [self._without_remainders(each) for each in exact]
        queries = [exact] if loose == exact else [loose, exact]
        context = self._translation.context
        for_core = [formulas.unknown(f"part {n}", [], True, context) for n in range(len(parts))]
        for turn in range(turns):
            rounds, engine = divmod(turn, len(_ENGINES))
            # Z3 cannot simplify by a hypothesis that may be switched off, and a few queries need
            # that. So every other round does without a core.
            switches = [] if rounds % 2 else for_core
            for query in list(queries):
                if time.monotonic() >= deadline:
                    raise Undecided
                solver = z3.SimpleSolver(context)
                solver.set("arith.solver", _ENGINES[engine], "random_seed", rounds)
                solver.set("rlimit", min(_FIRST_TURN * _GROWTH**rounds, _LONGEST_TURN))
                solver.add(self._formula(query, switches))
                with suppress(Undecided):
                    solution = solve(solver, switches, deadline)
                    if solution is None and not switches:
                        return (1 << len(parts)) - 1
                    if solution is None:
                        needed = {each.get_id() for each in solver.unsat_core()}
                        return sum((s.get_id() in needed) << n for n, s in enumerate(switches))
                    if query is exact:
                        return Witness(self._translation, solution)
                    queries = [exact]
        raise Undecided

    def _formula(self, conditions: Sequence[Expr], switches: Sequence[Formula]) -> Formula:
        """Each of the first conditions need hold only if its switch is on."""
        translation = self._translation
        asserted = [translation.term(each).value for each in conditions]
        for number, switch in enumerate(switches):
            asserted[number] = formulas.any_of(formulas.negate(switch), asserted[number])
        limits = translation.limits
        asserted += [limits[node] for node in expr.subexpressions(conditions) if node in limits]
        return formulas.all_of(translation.term(expr.TRUE).value, *asserted)

    def _key(self, answer: str, conditions: Sequence[Expr]) -> str:
        digests = b"".join(self._digest(each) for each in conditions)
        return hashlib.sha256(_solver_version() + answer.encode() + digests).hexdigest()[:32]

    def _digest(self, node: Expr) -> bytes:
        """Tells all that the translation reads. Unknowns go by number, not by name."""
        if node.op == "term":
            return self._digest(node.operands[0])
        if node not in self._digests:
            datum = node.datum
            if node.op == "field" or isinstance(datum, Function):
                datum = self._numbers.setdefault(datum, len(self._numbers))
            elif node.op == "lookup":
                datum = datum.data
            text = ascii((node.op, datum, _plain(node.domain), len(node.operands))).encode()
            operands = b"".join([self._digest(each) for each in node.operands])
            self._digests[node] = hashlib.sha256(text + operands).digest()
        return self._digests[node]


def _plain(values: Domain) -> object:
    members = values.members and sorted(values.members)  # type: ignore[type-var]
    return values.kind.name, values.low, values.high, members, values.nullable


@cache
def _solver_version() -> bytes:
    """An answer is not taken from another Z3, or from other code for asking it."""
    code = (Path(name).read_bytes() for name in (formulas.__file__, translate.__file__, __file__))
    return hashlib.sha256(z3.get_version_string().encode() + b"".join(code)).digest()


def _table_entries(conditions: Sequence[Expr]) -> Iterator[Expr]:
    """The translation leaves every list unknown, so the entries of a known one must be told."""
    lookups = (node for node in expr.subexpressions(conditions) if node.op == "lookup")
    for table in dict.fromkeys(each.datum for each in lookups):
        if not isinstance(table, Function):
            places = product(*map(range, table.shape))
            for place, entry in zip(places, entries(table), strict=True):
                yield same(expr.lookup(table, [const(each) for each in place]), const(entry))
