"""Asks Z3 whether some conditions can hold together, unless it has answered that before."""

import hashlib
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from itertools import count, product
from pathlib import Path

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
_SMALL_DIVISOR = 64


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


class Queries:
    """Queries that have much in common, so that it is translated and hashed only once."""

    def __init__(
        self, answered: Collection[str], timeout: float, context: Callable[[], z3.Context]
    ) -> None:
        self._context = context
        self._answered = answered
        self._timeout = timeout
        self._digests: dict[Expr, bytes] = {}
        self._numbers: dict[object, int] = {}
        self._without_remainders = _WithoutRemainders()
        self.keys: list[str] = []  # of the queries that were answered as hoped
        self.cached = 0

    def counterexample(self, conditions: Sequence[Expr]) -> Witness | None:
        """None if they cannot all hold. Raises Undecided."""
        key = self._key("impossible", conditions)
        witness = None if self._is_cached(key) else self._solve(conditions)
        if witness is None:
            self.keys.append(key)
        return witness

    def is_possible(self, conditions: Sequence[Expr]) -> bool:
        """Raises Undecided."""
        key = self._key("possible", conditions)
        if self._is_cached(key) or self._solve(conditions):
            self.keys.append(key)
            return True
        return False

    def _is_cached(self, key: str) -> bool:
        self.cached += key in self._answered
        return key in self._answered

    @cached_property
    def _translation(self) -> Translation:
        return Translation(self._context())

    def _solve(self, conditions: Sequence[Expr]) -> Witness | None:
        exact = [*conditions, *_table_entries(conditions)]
        loose = [self._without_remainders(each) for each in exact]
        queries = [exact] if loose == exact else [loose, exact]
        deadline = time.monotonic() + self._timeout
        turns = count()
        while True:
            rounds, engine = divmod(next(turns), len(_ENGINES))
            for query in list(queries):
                if time.monotonic() >= deadline:
                    raise Undecided
                solver = z3.SimpleSolver(self._translation.context)
                solver.set("arith.solver", _ENGINES[engine], "random_seed", rounds)
                solver.set("rlimit", min(_FIRST_TURN * _GROWTH**rounds, _LONGEST_TURN))
                solver.add(self._formula(query))
                with suppress(Undecided):
                    solution = solve(solver, [], deadline)
                    if solution is None:
                        return None
                    if query is exact:
                        return Witness(self._translation, solution)
                    queries = [exact]

    def _formula(self, conditions: Sequence[Expr]) -> Formula:
        translation = self._translation
        asserted = [translation.term(each).value for each in conditions]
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
