"""Checks that a straight-line program over bits computes a machine's step, on every pair.

The step is given to Z3 in bit vectors, wide enough that nothing overflows. They suit this question
far better than the integers of `translate`, and Z3's own arithmetic on them shares nothing with
the circuits that the program was made of.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any

import z3

from ftmdsl.compiler.circuit.codes import BitCode
from ftmdsl.compiler.circuit.registers import LANES, LEFT, RIGHT, STATE, SYMBOL, BitProgram
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import OPERATIONS, Expr, subexpressions
from ftmdsl.model.field import Field, count_of
from ftmdsl.model.model import Model
from ftmdsl.model.outcome import outcome_of
from ftmdsl.verification.formulas import Formula
from ftmdsl.verification.sites import Pair
from ftmdsl.verification.solver import solve


def misplaced(program: BitProgram) -> int | None:
    """The number of the first instruction that the sweeps cannot run as it is written."""
    for number, (target, *sources, table) in enumerate(program.instructions):
        can_read = all(0 <= each // LANES <= target // LANES for each in sources)
        if not (can_read and target < program.banks * LANES and 0 <= table < 256):
            return number
    return None


def wrong_pair(model: Model, program: BitProgram, timeout: float) -> Pair | None:
    """One on which the program does not give the model's step. Raises Undecided."""
    step = outcome_of(model)
    nodes = list(subexpressions([*step.state, *step.cell, step.move]))
    vectors = _Vectors(nodes, model.fields)
    context, solver = vectors.context, z3.SolverFor("QF_BV", ctx=vectors.context)
    sides = [
        (STATE, BitCode(model.state_fields), step.state),
        (SYMBOL, BitCode(model.cell_fields), step.cell),
    ]
    false = z3.BoolVal(False, context)
    registers = [false] * (program.banks * LANES)
    for lane, code, _ in sides:
        for part in code:
            rank = vectors.ranks[part.field]
            solver.add(rank >= 0, rank < part.field.type.size)
            for place in range(part.width):
                registers[(part.first + place) * LANES + lane] = _bit(rank ^ part.inverted, place)
    for target, *sources, table in program.instructions:
        rows = [z3.BoolVal(bool(table >> row & 1), context) for row in range(8)]
        for source in sources:
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [no if no.eq(yes) else z3.If(registers[source], yes, no) for no, yes in pairs]
        registers[target] = rows[0]

    values = vectors.evaluate(nodes)
    last = program.bits - 1
    due = {(LEFT, last): values[step.move] < 0, (RIGHT, last): values[step.move] > 0}
    for lane, code, results in sides:
        due |= {(lane, piece): false for piece in range(program.bits)}
        for part, result in zip(code, results, strict=True):
            written = vectors.rank_of(part.field, values[result]) ^ part.inverted
            due |= {(lane, part.first + place): _bit(written, place) for place in range(part.width)}
    solver.add(z3.Or([registers[program.result_register(*at)] != bit for at, bit in due.items()]))

    solution = solve(solver, [], time.monotonic() + timeout)
    if solution is None:
        return None

    def found(field: Field) -> Value:
        rank, present = solution.eval(vectors.ranks[field], True).as_long(), field.type.present
        return present[rank] if rank < count_of(present) else None

    return Pair(tuple(map(found, model.state_fields)), tuple(map(found, model.cell_fields)))


def _bit(vector: Formula, place: int) -> Formula:
    return z3.Extract(place, place, vector) == 1


class _Vectors:
    """Every value is a vector of one width. A bool is 0 or 1, a symbol has a number, and `empty` is
    the lowest vector, which no integer reaches."""

    def __init__(self, nodes: Sequence[Expr], fields: Sequence[Field]) -> None:
        self.context = z3.Context()
        domains = [node.domain for node in nodes] + [field.domain for field in fields]
        symbols = {each for domain in domains for each in domain.members or ()}
        symbols |= {each for node in nodes if node.op == "in" for each in node.datum}
        self._symbols = {
            name: number
            for number, name in enumerate(sorted(each for each in symbols if isinstance(each, str)))
        }
        sizes = [len(self._symbols), *(max(-each.low, each.high) for each in domains)]
        sizes += [abs(each) for each in symbols if isinstance(each, int)]
        sizes += [len(node.operands) for node in nodes]
        sizes += [max(node.datum.shape) for node in nodes if node.op == "lookup"]
        self._width = max(sizes).bit_length() + 2
        self._empty = self._constant(-(2 ** (self._width - 1)))
        self.ranks = {
            field: z3.BitVec(f"field {number}", self._width, self.context)
            for number, field in enumerate(fields)
        }

    def rank_of(self, field: Field, value: Formula) -> Formula:
        present = field.type.present
        if isinstance(present, range):
            return z3.If(value == self._empty, count_of(present), value - present.start)
        rank = self._constant(len(present))
        for place, each in enumerate(present):
            rank = z3.If(value == self._constant(each), place, rank)
        return rank

    def evaluate(self, nodes: Iterable[Expr]) -> dict[Expr, Formula]:
        """Operands come before their users."""
        values: dict[Expr, Formula] = {}
        for node in nodes:
            value = self._value(node, [values[each] for each in node.operands])
            if z3.is_bool(value):
                value = z3.If(value, self._constant(1), self._constant(0))
            values[node] = value
        return values

    def _constant(self, value: Value) -> Formula:
        if value is None:
            return self._empty
        number = self._symbols[value] if isinstance(value, str) else int(value)
        return z3.BitVecVal(number, self._width, self.context)

    def _value(self, node: Expr, operands: list[Formula]) -> Formula:
        match node.op:
            case "const":
                return self._constant(node.datum)
            case "field":
                rank, present = self.ranks[node.datum], node.datum.type.present
                if isinstance(present, range):
                    return z3.If(rank < count_of(present), rank + present.start, self._empty)
                return self._entry((*present, None), [rank])
            case "lookup":
                return self._entry(node.datum.data, operands)
            case "filled":
                return z3.If(operands[0] == self._empty, 0, operands[0])
            case "in":
                return z3.Or([operands[0] == self._constant(each) for each in node.datum])
            case "maj":
                one, zero = self._constant(1), self._constant(0)
                counts = [sum(z3.If(a == b, one, zero) for b in operands) for a in operands]
                most, winner = reduce(_larger, counts), operands[0]
                for vote, count in reversed(list(zip(operands, counts, strict=True))):
                    winner = z3.If(count == most, vote, winner)
                return winner
            case "lcm":
                bound = node.operands[1].domain
                return _lcm(operands[0], operands[1], max(-bound.low, bound.high).bit_length())
        return _ON_VECTORS.get(node.op, OPERATIONS.get(node.op))(*operands)  # type: ignore[misc]

    def _entry(self, data: Any, indices: Sequence[Formula]) -> Formula:
        if not indices:
            return self._constant(data)
        entries = [self._entry(row, indices[1:]) for row in data]
        found = entries.pop()
        for place, entry in enumerate(entries):
            found = z3.If(indices[0] == place, entry, found)
        return found


def _larger(one: Formula, other: Formula) -> Formula:
    return z3.If(one < other, other, one)


def _absolute(number: Formula) -> Formula:
    return _larger(number, -number)


def _lcm(left: Formula, right: Formula, bits: int) -> Formula:
    a, b = _absolute(left), _absolute(right)
    for _ in range(2 * bits):
        a, b = z3.If(b == 0, a, b), z3.If(b == 0, b, a % b)
    return z3.If(a == 0, 0, _absolute(left) / a * _absolute(right))


# Python's own operators mean the same on vectors, and `%` takes the sign of the divisor there too.
_ON_VECTORS: dict[str, Callable[..., Formula]] = {
    "term": lambda value: value,
    "if": lambda condition, then, otherwise: z3.If(condition == 1, then, otherwise),
    "not": lambda condition: condition != 1,
    "and": lambda *conditions: z3.And([each == 1 for each in conditions]),
    "or": lambda *conditions: z3.Or([each == 1 for each in conditions]),
    "//": lambda left, right: (left - left % right) / right,
    "abs": _absolute,
    "sign": lambda number: z3.If(number > 0, 1, z3.If(number < 0, -1, number)),
    "min": lambda *numbers: reduce(lambda a, b: z3.If(a < b, a, b), numbers),
    "max": lambda *numbers: reduce(_larger, numbers),
}
