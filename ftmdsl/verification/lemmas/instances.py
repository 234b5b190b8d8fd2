"""Makes a query without quantifiers out of a goal and what is known.

A goal with `each x` is proved for one unknown x. A fact with `each x` holds at every position, but
the solver is told of only a few: the head, the goal's own x, the lemma's `points`, and whatever
makes the fact read a cell or a function where the goal or a plain fact reads it. For example, if
the goal reads the tape at p, then a fact that reads it at `n - 1 - x` is used for x = n - 1 - p.

Any choice of positions is sound. Too few can only make a true lemma seem refuted.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations, product
from typing import TypeAlias

from ftmdsl.model import expr
from ftmdsl.model.expr import TRUE, Expr, const
from ftmdsl.verification.lemmas.conditions import Fact, Known, Sequence
from ftmdsl.verification.lemmas.symbols import Function, Substitution, applications, implies, plus

# A sum, as the factor of each of its terms. The term `const(1)` stands for the constant.
_Sum: TypeAlias = Counter[Expr]
# One argument of a function. All tracks of all tapes count as one function, None.
_Slot: TypeAlias = tuple[Function | None, int]


class Instances:
    """The instances of some facts, for one goal after another."""

    def __init__(self, known: Known) -> None:
        self._known = known
        self._plain = [fact.condition for fact in known.facts if not fact.variables]
        self._plain_reads = list(applications(self._plain))
        self._general = {
            fact: [_patterns(fact.condition, each) for each in fact.variables]
            for fact in known.facts
            if fact.variables and fact.condition is not TRUE
        }
        self._made: dict[tuple[Fact, tuple[Expr, ...]], Expr] = {}
        self._count_bounds = cache(_count_bounds)

    def hypotheses(self, goal: Expr, unknowns: Iterable[Expr]) -> list[Expr]:
        """`unknowns` stand for the goal's own variables."""
        listed = self._known.points
        points = [*unknowns, *(point for variables, point in listed if not variables)]
        points += [
            Substitution({variables[0]: each})(point)
            for variables, point in listed
            if variables
            for each in points
        ]
        read = _arguments([*self._plain_reads, *applications([goal])])
        found = list(self._plain)
        for fact, patterns in self._general.items():
            choices = [_distinct([*points, *_matches(each, read)]) for each in patterns]
            found += [self._instance(fact, values) for values in product(*choices)]
        if self._known.sequences:
            read = _arguments(applications([goal, *found]))
            # A sequence may be defined by earlier ones, and so needs them at more places.
            for sequence in reversed(self._known.sequences):
                found += self._unfolded(sequence, points, read)
        return [each for each in dict.fromkeys(found) if each is not TRUE]

    def _instance(self, fact: Fact, values: tuple[Expr, ...]) -> Expr:
        if (fact, values) not in self._made:
            replace = Substitution(dict(zip(fact.variables, values, strict=True)))
            self._made[fact, values] = replace(fact.condition)
        return self._made[fact, values]

    def _unfolded(
        self, sequence: Sequence, points: list[Expr], read: dict[_Slot, list[Expr]]
    ) -> list[Expr]:
        """A fold's last step to each place where it is read, or a count's step at each point."""
        places = _distinct(each for function in sequence.functions for each in read[function, 0])
        if not places:
            return []
        is_fold = sequence.keyword == "fold"
        starts = [plus(each, -1) for each in places] if is_fold else _distinct(points)
        found = [self._instance(sequence.step, (each,)) for each in starts]
        for slot, arguments in _arguments(applications(found)).items():
            read[slot] += arguments
        if not is_fold:
            (count,) = sequence.functions
            pairs = combinations(_distinct(read[count, 0]), 2)
            found += [self._count_bounds(count, *pair) for pair in pairs]
        return found


def _count_bounds(count: Function, one: Expr, other: Expr) -> Expr:
    """0 <= N(b) - N(a) <= b - a if a <= b, which follows by induction from a count's step."""
    bounds = []
    for a, b in (one, other), (other, one):
        counted, length = expr.apply("-", count(b), count(a)), expr.apply("-", b, a)
        within = expr.all_of(
            [expr.apply("<=", const(0), counted), expr.apply("<=", counted, length)]
        )
        bounds.append(implies(expr.apply("<=", a, b), within))
    return expr.all_of(bounds)


def _arguments(reads: Iterable[Expr]) -> dict[_Slot, list[Expr]]:
    found: dict[_Slot, list[Expr]] = defaultdict(list)
    for slot, argument in dict.fromkeys(each for read in reads for each in _slots(read)):
        found[slot].append(argument)
    return found


def _slots(read: Expr) -> Iterator[tuple[_Slot, Expr]]:
    function = None if read.datum.is_track else read.datum
    return (((function, place), argument) for place, argument in enumerate(read.operands))


def _patterns(condition: Expr, variable: Expr) -> list[tuple[_Slot, int, _Sum]]:
    """Each argument of the form ±variable + rest, with the sign and the rest."""
    patterns = []
    for slot, arguments in _arguments(applications([condition])).items():
        for argument in arguments:
            rest = _as_sum(argument)
            sign = rest.pop(variable, 0)
            if abs(sign) == 1 and variable not in expr.subexpressions(rest):
                patterns.append((slot, sign, rest))
    return patterns


def _matches(
    patterns: list[tuple[_Slot, int, _Sum]], read: dict[_Slot, list[Expr]]
) -> Iterator[Expr]:
    for slot, sign, rest in patterns:
        for argument in read[slot]:
            if sign == 1 and not rest:
                yield argument
                continue
            difference = _as_sum(argument)
            difference.subtract(rest)
            total = const(0)
            for term, factor in difference.items():
                if factor:
                    total = expr.apply("+", total, expr.apply("*", term, const(sign * factor)))
            yield total


def _as_sum(number: Expr) -> _Sum:
    total: _Sum = Counter()
    pending = [(number, 1)]
    while pending:
        node, factor = pending.pop()
        if node.op in ("+", "-"):
            left, right = node.operands
            pending += [(right, factor if node.op == "+" else -factor), (left, factor)]
        elif node.op in ("term", "neg"):
            pending.append((node.operands[0], factor if node.op == "term" else -factor))
        elif node.op == "*" and node.operands[1].is_constant:
            pending.append((node.operands[0], factor * node.operands[1].datum))
        elif node.is_constant:
            total[const(1)] += factor * node.datum
        else:
            total[node] += factor
    return Counter({term: factor for term, factor in total.items() if factor})


def _distinct(numbers: Iterable[Expr]) -> list[Expr]:
    """Leaves out those that are plainly equal to an earlier one."""
    first: dict[frozenset[tuple[Expr, int]], Expr] = {}
    for number in numbers:
        first.setdefault(frozenset(_as_sum(number).items()), number)
    return list(first.values())
