"""For a hardened machine whose p2 is a straight-line program: that it computes the step of M2."""

from collections.abc import Iterator

from ftmdsl.compiler.circuit.codes import BitCode
from ftmdsl.compiler.circuit.registers import LANES, BitProgram, Instruction
from ftmdsl.compiler.program import Program
from ftmdsl.model.model import Model
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.tolerant import variant_of
from ftmdsl.verification.bit_program import misplaced, wrong_pair
from ftmdsl.verification.findings import MORE_TIME, Finding
from ftmdsl.verification.solver import Undecided


def check_program(
    program: Program, model: Model, timeout: float
) -> tuple[str | None, list[Finding]]:
    """The verdict, which is None for any other machine, and the reasons unless it is "proved"."""
    is_hardened = "HardenedFormat" in model.constants and "M2" in model.machines
    if not is_hardened or variant_of(model.constants) != "program":
        return None, []
    span = next(
        each.span
        for each in program.declarations
        if isinstance(each, nodes.Constant) and each.name.text == "p2"
    )
    try:
        findings = list(_faults(model, span, timeout))
    except Undecided:
        message = "it is not known whether p2 computes the step of M2"
        return "unknown", [Finding("unknown", span, message, model.name, hint=MORE_TIME)]
    return "refuted" if findings else "proved", findings


def _faults(model: Model, span: Span, timeout: float) -> Iterator[Finding]:
    m2, constants = model.machines["M2"], model.constants
    bits, banks = constants.get("Bits", 0), constants["Banks"]
    widths = (BitCode(fields).width for fields in (m2.state_fields, m2.cell_fields))
    has_rows = all(len(row) == 9 and set(row[1::2]) <= set(range(LANES)) for row in constants["p2"])
    if not (has_rows and max(1, *widths) <= bits <= banks):
        yield Finding("program", span, "p2, Bits and Banks do not fit M2", model.name)
        return
    p2 = BitProgram(bits, banks, tuple(map(Instruction.from_row, constants["p2"])))
    if (number := misplaced(p2)) is not None:
        message = f"p2[{number}] reads a later bank than it writes, or has a number out of range"
        yield Finding("program", span, message, model.name)
    elif pair := wrong_pair(m2, p2, timeout):
        witness = {field: pair.of(field) for field in m2.fields}
        yield Finding("program", span, "p2 does not compute the step of M2", m2.name, witness)
