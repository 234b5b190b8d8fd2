"""The circuit for a machine's step, from the bits of a state and a cell to those of the next."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import groupby
from typing import Any, NamedTuple, assert_never

from ftmdsl import limits
from ftmdsl.compiler.circuit import words
from ftmdsl.compiler.circuit.codes import BitCode, FieldCode
from ftmdsl.compiler.circuit.gates import ONE, ZERO, Bit, Circuit, negated
from ftmdsl.compiler.circuit.words import Arithmetic, Word, constant, unsigned
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.expr import Expr, subexpressions
from ftmdsl.model.field import Field, count_of
from ftmdsl.model.model import Model
from ftmdsl.model.outcome import outcome_of


class StepCircuit(NamedTuple):
    circuit: Circuit
    state: list[Bit]
    cell: list[Bit]
    new_state: list[Bit]
    new_cell: list[Bit]
    goes_left: Bit
    goes_right: Bit


class _Scalar(NamedTuple):
    """A bool is 0 or 1, and a symbol is a number. The word of `empty` is 0, so that equality and
    `filled` need no cases."""

    word: Word
    is_empty: Bit = ZERO


def step_circuit(model: Model) -> StepCircuit:
    """The model has one tape. Raises TooManyGates."""
    state_code, cell_code = BitCode(model.state_fields), BitCode(model.cell_fields)
    circuit = Circuit(state_code.width + cell_code.width, limits.CIRCUIT_GATES)
    state, cell = circuit.inputs[: state_code.width], circuit.inputs[state_code.width :]
    wiring, step = _Wiring(circuit), outcome_of(model)
    wiring.decode(state_code, state)
    wiring.decode(cell_code, cell)
    wiring.evaluate([*step.state, *step.cell, step.move])
    is_moving, goes_left = words.lowest(wiring.values[step.move].word, 2)
    return StepCircuit(
        circuit,
        state,
        cell,
        list(wiring.encode(state_code, step.state)),
        list(wiring.encode(cell_code, step.cell)),
        goes_left,
        circuit.all_of([is_moving, negated(goes_left)]),
    )


class _Wiring:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._words = Arithmetic(circuit)
        self._symbols: dict[str, int] = {}
        self._fields: dict[Field, _Scalar] = {}
        self.values: dict[Expr, _Scalar] = {}

    def decode(self, code: BitCode, bits: Sequence[Bit]) -> None:
        for part in code:
            field, present = part.field, part.field.type.present
            rank = unsigned(_inverted(part, bits[part.first : part.first + part.width]))
            if isinstance(present, range):
                word = self._words.add(rank, constant(present.start))
            else:
                word = self._words.translate(rank, dict(enumerate(map(self._number, present))))
            is_empty = ZERO
            if field.type.nullable:
                is_empty = negated(self._words.less(rank, constant(count_of(present))))
            self._fields[field] = _Scalar(self._words.choose(is_empty, constant(0), word), is_empty)

    def encode(self, code: BitCode, results: Sequence[Expr]) -> Iterator[Bit]:
        for part, result in zip(code, results, strict=True):
            (word, is_empty), present = self.values[result], part.field.type.present
            if isinstance(present, range):
                rank = self._words.subtract(word, constant(present.start))
            else:
                ranks = {self._number(value): place for place, value in enumerate(present)}
                rank = self._words.translate(word, ranks)
            if part.field.type.nullable:
                rank = self._words.choose(is_empty, constant(count_of(present)), rank)
            yield from _inverted(part, words.lowest(rank, part.width))

    def evaluate(self, roots: Iterable[Expr]) -> None:
        for node in subexpressions(roots):
            word, is_empty = self._value(node, [self.values[each] for each in node.operands])
            values = node.domain
            if values.kind is Kind.SYMBOL:
                word = words.narrowed(word, 0, len(self._symbols))
            elif values.nullable:
                word = words.narrowed(word, min(values.low, 0), max(values.high, 0))
            else:
                word = words.narrowed(word, values.low, values.high)
            self.values[node] = _Scalar(word, is_empty)

    def _value(self, node: Expr, operands: Sequence[_Scalar]) -> _Scalar:
        arithmetic, op = self._words, node.op
        numbers = [each.word for each in operands]
        match op:
            case "const":
                return self._constant(node.datum)
            case "field":
                return self._fields[node.datum]
            case "term":
                return operands[0]
            case "lookup":
                return self._look_up(node.datum.data, node.datum.shape, numbers)
            case "filled":
                return _Scalar(numbers[0])
            case "if":
                return self._choose(numbers[0][0], operands[1], operands[2])
            case "maj":
                return self._majority(operands)
            case "+":
                return _Scalar(arithmetic.add(numbers[0], numbers[1]))
            case "-":
                return _Scalar(arithmetic.subtract(numbers[0], numbers[1]))
            case "*":
                return _Scalar(arithmetic.multiply(numbers[0], numbers[1]))
            case "//" | "%":
                quotient, remainder = arithmetic.divide(numbers[0], numbers[1])
                return _Scalar(quotient if op == "//" else remainder)
            case "lcm":
                return _Scalar(arithmetic.lcm(numbers[0], numbers[1]))
            case "neg":
                return _Scalar(arithmetic.negative_if(ONE, numbers[0]))
            case "abs":
                return _Scalar(arithmetic.absolute(numbers[0]))
            case "sign":
                return _Scalar(arithmetic.sign(numbers[0]))
            case "min":
                return _Scalar(reduce(lambda a, b: self._in_order(a, b)[0], numbers))
            case "max":
                return _Scalar(reduce(lambda a, b: self._in_order(a, b)[1], numbers))
            case "==" | "!=":
                return _truth(self._equal(operands[0], operands[1]), op == "==")
            case "<" | ">=":
                return _truth(arithmetic.less(numbers[0], numbers[1]), op == "<")
            case ">" | "<=":
                return _truth(arithmetic.less(numbers[1], numbers[0]), op == ">")
            case "in":
                return _truth(self._member(operands[0], node.datum))
            case "not":
                return _truth(negated(numbers[0][0]))
            case "and":
                return _truth(self._circuit.all_of(each[0] for each in numbers))
            case "or":
                return _truth(self._circuit.any_of(each[0] for each in numbers))
        assert_never(op)

    def _number(self, value: Value) -> int:
        if isinstance(value, str):
            return self._symbols.setdefault(value, len(self._symbols))
        return int(value or 0)

    def _constant(self, value: Value) -> _Scalar:
        return _Scalar(constant(self._number(value)), ONE if value is None else ZERO)

    def _choose(self, condition: Bit, then: _Scalar, otherwise: _Scalar) -> _Scalar:
        return _Scalar(
            self._words.choose(condition, then.word, otherwise.word),
            self._circuit.choose(condition, then.is_empty, otherwise.is_empty),
        )

    def _equal(self, left: _Scalar, right: _Scalar) -> Bit:
        if ONE in (left.is_empty, right.is_empty):
            return self._circuit.all_of([left.is_empty, right.is_empty])
        return self._words.equal((left.is_empty, *left.word), (right.is_empty, *right.word))

    def _in_order(self, one: Word, other: Word) -> tuple[Word, Word]:
        swaps = self._words.less(other, one)
        return self._words.choose(swaps, other, one), self._words.choose(swaps, one, other)

    def _member(self, item: _Scalar, listed: Sequence[Value]) -> Bit:
        numbers = sorted(self._number(each) for each in listed if each is not None)
        tests = []
        for _, group in groupby(enumerate(numbers), key=lambda each: each[1] - each[0]):
            run = [constant(number) for _, number in group]
            if len(run) == 1:
                tests.append(self._words.equal(item.word, run[0]))
            else:
                outside = self._words.less(item.word, run[0]), self._words.less(run[-1], item.word)
                tests.append(negated(self._circuit.any_of(outside)))
        if_empty = ONE if None in listed else ZERO
        return self._circuit.choose(item.is_empty, if_empty, self._circuit.any_of(tests))

    def _majority(self, votes: Sequence[_Scalar]) -> _Scalar:
        """A vote is counted from its own place on, so the first of its kind has them all."""
        winner, most = votes[-1], constant(0)
        for place in reversed(range(len(votes) - 1)):
            count = constant(0)
            for later in votes[place + 1 :]:
                count = self._words.add(count, constant(0), self._equal(votes[place], later))
                count = words.narrowed(count, 0, len(votes) - place - 1)
            trails = self._words.less(count, most)
            winner = self._choose(trails, winner, votes[place])
            most = self._words.choose(trails, most, count)
        return winner

    def _look_up(self, data: Any, shape: Sequence[int], indices: Sequence[Word]) -> _Scalar:
        key: Word = ()
        entries = {0: data}
        for index, size in zip(indices, shape, strict=True):
            width = (size - 1).bit_length()
            key = words.lowest(index, width) + key
            entries = {
                number << width | place: item
                for number, row in entries.items()
                for place, item in enumerate(row)
            }
        word = self._words.look_up(key, {n: self._number(item) for n, item in entries.items()})
        is_empty = self._words.look_up(key, {n: item is None for n, item in entries.items()})
        return _Scalar(word, is_empty[0])


def _truth(bit: Bit, is_upright: bool = True) -> _Scalar:
    return _Scalar(unsigned([bit if is_upright else negated(bit)]))


def _inverted(part: FieldCode, bits: Sequence[Bit]) -> list[Bit]:
    return [negated(bit) if part.inverted >> place & 1 else bit for place, bit in enumerate(bits)]
