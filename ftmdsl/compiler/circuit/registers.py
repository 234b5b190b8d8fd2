"""A machine's step as a straight-line program over one-bit registers.

rules/m1/program.ftr says what such a program means. In short, the registers come in *banks* of
four, a sweep carries one bank along the whole program, and the banks take turns in order. So an
instruction may not write to a lower bank than it reads. The fewer banks, the fewer sweeps.

Each gate of the circuit becomes one instruction. It gets the lowest register that is free, in no
lower bank than its operands. The results must end in the last banks, so we add as many banks as
they need to stay clear of the rest.
"""

from bisect import bisect_left, insort
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

from ftmdsl import limits
from ftmdsl.compiler.circuit.from_model import StepCircuit, step_circuit
from ftmdsl.compiler.circuit.gates import ALWAYS, ARITY, INPUT_TABLES, ZERO, Bit, Gate, TooManyGates
from ftmdsl.diagnostics import error_at
from ftmdsl.model.model import Model

LANES = 4  # the registers of a bank
STATE, SYMBOL, LEFT, RIGHT = range(LANES)


class Instruction(NamedTuple):
    """The target gets the bit `a + 2b + 4c` of the table, for the registers a, b and c."""

    target: int
    a: int
    b: int
    c: int
    table: int

    @property
    def row(self) -> tuple[int, ...]:
        """As p2 has it, with each register as its bank and its lane."""
        return *(part for register in self[:-1] for part in divmod(register, LANES)), self.table

    @classmethod
    def from_row(cls, row: Sequence[int]) -> Self:
        registers = (bank * LANES + lane for bank, lane in zip(row[:-1:2], row[1::2], strict=True))
        return cls._make([*registers, row[-1]])


class BitProgram(NamedTuple):
    bits: int  # of a state or a symbol, whichever has more
    banks: int
    instructions: tuple[Instruction, ...]

    def result_register(self, lane: int, piece: int) -> int:
        return (self.banks - self.bits + piece) * LANES + lane


class _Operation(NamedTuple):
    """A gate, whose value goes either to later gates or to one result."""

    gate: Gate
    wire: int | None = None
    result: int = 0  # its register, if there were only as many banks as bits


_programs: WeakKeyDictionary[Model, BitProgram] = WeakKeyDictionary()


def compile_step(model: Model) -> BitProgram:
    """The model has one tape."""
    if model not in _programs:
        _programs[model] = _compiled(model)
    return _programs[model]


def _compiled(model: Model) -> BitProgram:
    try:
        step = step_circuit(model)
    except TooManyGates:
        message = f"a step of `{model.name}` takes more than {limits.CIRCUIT_GATES:,} gates"
        raise error_at(model.span, message, "the direct variant needs no program") from None
    bits = max(1, len(step.state), len(step.cell))
    inputs = {
        bit // 2: piece * LANES + lane
        for lane, row in ((STATE, step.state), (SYMBOL, step.cell))
        for piece, bit in enumerate(row)
    }
    return _allocate(list(_in_order(step.circuit.gates, _results(step, bits))), inputs, bits)


def _results(step: StepCircuit, bits: int) -> dict[int, Bit]:
    results = {}
    for piece in range(bits):
        for lane, row in (STATE, step.new_state), (SYMBOL, step.new_cell):
            results[piece * LANES + lane] = row[piece] if piece < len(row) else ZERO
    last = (bits - 1) * LANES
    return results | {last + LEFT: step.goes_left, last + RIGHT: step.goes_right}


def _in_order(gates: Mapping[int, Gate], results: Mapping[int, Bit]) -> Iterator[_Operation]:
    """Depth first, so that few values are waiting at a time. Gates that nothing needs drop out."""
    done: set[int] = set()
    constants = []
    for register, bit in results.items():
        wire = bit // 2
        table, wires = gates.get(wire) or (Gate(INPUT_TABLES[0], (wire,)) if wire else Gate(0, ()))
        pending = list(wires)
        while pending:
            top = pending[-1]
            if top in done or top not in gates:
                pending.pop()
            elif missing := [
                each for each in gates[top].wires if each in gates and each not in done
            ]:
                pending += missing
            else:
                done.add(top)
                yield _Operation(gates[top], top)
        last = _Operation(Gate(table ^ ALWAYS * (bit & 1), wires), result=register)
        if wires:
            yield last
        else:
            constants.append(last)
    # These come last, so that their registers are of use until then.
    yield from constants


def _allocate(operations: Sequence[_Operation], inputs: Mapping[int, int], bits: int) -> BitProgram:
    last_use = {wire: time for time, each in enumerate(operations) for wire in each.gate.wires}
    registers = {wire: register for wire, register in inputs.items() if wire in last_use}
    busy_until = {register: last_use[wire] for wire, register in registers.items()}
    banks = bits
    free = [register for register in range(banks * LANES) if register not in busy_until]
    for time, (gate, wire, _) in enumerate(operations):
        for each in gate.wires:
            if last_use[each] == time:
                insort(free, registers[each])
        if wire is not None:
            place = bisect_left(free, _top_bank(gate, registers) * LANES)
            if place == len(free):
                free += range(banks * LANES, (banks + 1) * LANES)
                banks += 1
            registers[wire] = free.pop(place)
            busy_until[registers[wire]] = last_use[wire]

    results = [(time, each) for time, each in enumerate(operations) if each.wire is None]
    offset = max(
        banks - bits,
        *(_top_bank(each.gate, registers) - each.result // LANES for _, each in results),
    )
    while any(busy_until.get(offset * LANES + each.result, 0) > time for time, each in results):
        offset += 1

    instructions = []
    for gate, wire, result in operations:
        target = offset * LANES + result if wire is None else registers[wire]
        # The table ignores a missing operand, so any register that may be read will do.
        a, b, c = [registers[each] for each in gate.wires] + [0] * (ARITY - len(gate.wires))
        instructions.append(Instruction(target, a, b, c, gate.table))
    return BitProgram(bits, offset + bits, tuple(instructions))


def _top_bank(gate: Gate, registers: Mapping[int, int]) -> int:
    return max((registers[wire] // LANES for wire in gate.wires), default=0)
