"""A circuit of gates with up to three inputs, which is simplified as it is built.

A *wire* is a number: 0 always carries false, and each other is an input or the output of a gate.
A `Bit` is twice a wire, plus 1 if it is negated. So negation costs no gate.

A gate may be any function, and has a *truth table* of eight bits. Bit `a + 2b + 4c` of that is its
value on the inputs a, b and c. The tables of the inputs themselves are 0xAA, 0xCC and 0xF0, and
`&`, `|`, `^` and `~` on those give the table of any formula.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, reduce
from typing import NamedTuple, TypeAlias

Bit: TypeAlias = int
ZERO, ONE = 0, 1
ARITY = 3
ALWAYS = 0xFF
INPUT_TABLES = (0xAA, 0xCC, 0xF0)


class Gate(NamedTuple):
    table: int
    wires: tuple[int, ...]


class TooManyGates(Exception):
    pass


def negated(bit: Bit) -> Bit:
    return bit ^ 1


class Circuit:
    def __init__(self, inputs: int, most_gates: int) -> None:
        self.inputs = [2 * wire for wire in range(1, inputs + 1)]
        self.gates: dict[int, Gate] = {}  # by the wire of its output
        self._wires: dict[Gate, int] = {}
        self._most_gates = most_gates

    def all_of(self, bits: Iterable[Bit]) -> Bit:
        return reduce(lambda one, other: self._gate(lambda a, b: a & b, one, other), bits, ONE)

    def any_of(self, bits: Iterable[Bit]) -> Bit:
        return negated(self.all_of(map(negated, bits)))

    def parity(self, first: Bit, second: Bit, third: Bit = ZERO) -> Bit:
        return self._gate(lambda a, b, c: a ^ b ^ c, first, second, third)

    def majority(self, first: Bit, second: Bit, third: Bit) -> Bit:
        return self._gate(lambda a, b, c: a & b | a & c | b & c, first, second, third)

    def choose(self, condition: Bit, then: Bit, otherwise: Bit) -> Bit:
        if then == otherwise:
            return then
        return self._gate(lambda a, b, c: a & b | ~a & c, condition, then, otherwise)

    def _gate(self, formula: Callable[..., int], *bits: Bit) -> Bit:
        tables = (
            own ^ (ALWAYS if bit & 1 else 0) for bit, own in zip(bits, INPUT_TABLES, strict=False)
        )
        gate = self._simplified(Gate(formula(*tables) & ALWAYS, tuple(bit // 2 for bit in bits)))
        # Of a gate and its negation, only the one that gives false on all zeros is kept.
        is_negated = gate.table & 1
        if len(gate.wires) <= 1:
            return 2 * sum(gate.wires) + is_negated
        gate = gate._replace(table=gate.table ^ ALWAYS * is_negated)
        if gate not in self._wires:
            if len(self.gates) >= self._most_gates:
                raise TooManyGates
            self._wires[gate] = wire = len(self.inputs) + len(self.gates) + 1
            self.gates[wire] = gate
        return 2 * self._wires[gate] + is_negated

    def _simplified(self, gate: Gate) -> Gate:
        """Takes in the gates that feed it, for as long as three inputs are enough."""
        gate = _essential(_over(gate, sorted(set(gate.wires) - {0}), {}))
        while len(gate.wires) > 1:
            for wire in reversed(gate.wires):
                if feeder := self.gates.get(wire):
                    wires = sorted({*gate.wires, *feeder.wires} - {wire})
                    if len(wires) <= ARITY:
                        gate = _essential(_over(gate, wires, {wire: feeder}))
                        break
            else:
                break
        return gate


def _over(gate: Gate, wires: Sequence[int], feeders: dict[int, Gate]) -> Gate:
    """The same function of these wires. Any other is that of a feeder, or is taken as false."""
    tables = dict(zip(wires, INPUT_TABLES, strict=False))
    tables |= {wire: _over(feeder, wires, {}).table for wire, feeder in feeders.items()}
    return Gate(_composed(gate.table, *(tables.get(wire, 0) for wire in gate.wires)), tuple(wires))


def _essential(gate: Gate) -> Gate:
    """Without the wires that its value does not depend on."""
    wires = [
        wire
        for place, wire in enumerate(gate.wires)
        if (gate.table ^ gate.table >> 2**place) & ~INPUT_TABLES[place] & ALWAYS
    ]
    return gate if len(wires) == len(gate.wires) else _over(gate, wires, {})


@cache
def _composed(table: int, a: int = 0, b: int = 0, c: int = 0) -> int:
    """The truth table of a gate whose inputs have the tables a, b and c."""
    return sum(
        (table >> (a >> row & 1) + 2 * (b >> row & 1) + 4 * (c >> row & 1) & 1) << row
        for row in range(8)
    )
