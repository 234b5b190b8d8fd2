"""The interpreter of a straight-line program: `computing` and `work_tracks` of its lemmas."""

from collections.abc import Iterator

from ftmdsl.compiler.circuit.gates import ARITY
from ftmdsl.compiler.circuit.registers import LANES, STATE, SYMBOL, Instruction
from ftmdsl.faults.invariants.progress import Progress
from ftmdsl.faults.invariants.terms import Invariant, Moment, Violation, overlap, shifted
from ftmdsl.tolerant.hardened import HardenedMachine

WRITTEN = Invariant(
    "work", "work_tracks", "an unspoiled repetition has M2's program on the tape", "WriteProgram"
)
DELIVERED = Invariant(
    "work", "has_operand", "an instruction has each operand whose bank has come by", "CarryBank"
)
CARRIED = Invariant(
    "work", "computing", "the head carries a bank as a run of the program has it", "CarryBank"
)

_REGISTERS = ["Program.Target", *(f"Program.Source[{k}]" for k in range(ARITY))]
_INSTRUCTION = [*(f"{r}.{part}" for r in _REGISTERS for part in ("Bank", "Lane")), "Program.Table"]
_OPERANDS = [f"Operand[{k}]" for k in range(ARITY)]
STATE_FIELDS = [f"Carried[{lane}]" for lane in range(LANES)]
CELL_FIELDS = _INSTRUCTION + _OPERANDS


def program_violations(
    machine: HardenedMachine, scan: tuple[int, int], now: Moment, p: Progress, stage: int
) -> Iterator[Violation]:
    """In a repetition that no burst has spoiled, after `stage` of its sweeps."""
    rows, bank = machine.model.constants["p2"], stage // 2 - 1
    cells = shifted(machine.geometry.program, p.base)
    passed = overlap(cells, p.passed)
    written = cells if stage > 1 else passed if stage == 1 else range(0)
    lines = [rows[position - cells.start] for position in written]
    for name, wanted in zip(_INSTRUCTION, zip(*lines, strict=True), strict=False):
        yield from now.unless_track(WRITTEN, name, written, list(wanted))
    if bank < 0:
        return

    done = passed if p.heading > 0 else cells
    registers = {
        piece * LANES + lane: number >> piece & 1
        for lane, number in zip((STATE, SYMBOL), scan, strict=True)
        for piece in range(machine.geometry.pieces)
    }
    for position, row in zip(done, rows, strict=False):
        target, *sources, table = Instruction.from_row(row)
        bits = [registers.get(source, 0) for source in sources]
        for name, source, bit in zip(_OPERANDS, sources, bits, strict=True):
            found = now.track(name, cells)[position - cells.start]
            if source // LANES <= bank and found != bit:
                yield now.wrong_cell(DELIVERED, name, position, found, bit)
        registers[target] = table >> sum(bit << k for k, bit in enumerate(bits)) & 1
    if p.cells_done or p.heading < 0:
        carried = (registers.get(bank * LANES + lane, 0) for lane in range(LANES))
        yield from now.unless_state(CARRIED, dict(zip(STATE_FIELDS, carried, strict=True)))
