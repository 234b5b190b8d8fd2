"""The straight-line program over bits computes the machine's step."""

import itertools
import random

import pytest

from ftmdsl import limits
from ftmdsl.compiler.circuit.codes import BitCode
from ftmdsl.compiler.circuit.registers import LANES, LEFT, RIGHT, STATE, SYMBOL, compile_step
from ftmdsl.diagnostics import SourceError
from ftmdsl.model.evaluate import Transition, all_values, evaluator
from ftmdsl.verification.bit_program import misplaced, wrong_pair
from tests.support import model_of
from tests.support.programs import random_program

WIDE = """
machine wide
state:
    Low: 0..1099511627775 = 5
    High: -1099511627776..1099511627775 or empty
cell:
    Digit: 0..9
rule Main:
    if High == empty: High <- -Low
    elif High < Low: High <- High + c.Digit
    else: halt
    Low <- Low // 2 + c.Digit
    move sign(Low - 7)
"""


def run(model, program, pairs):
    """On all the pairs at once: a register has one bit for each."""
    codes = {STATE: BitCode(model.state_fields), SYMBOL: BitCode(model.cell_fields)}
    registers = [0] * (program.banks * LANES)
    for (lane, code), piece in itertools.product(codes.items(), range(program.bits)):
        for n, pair in enumerate(pairs):
            registers[piece * LANES + lane] |= (code.number(pair[lane]) >> piece & 1) << n
    for target, a, b, c, table in program.instructions:
        value = 0
        for row in range(8):
            x, y, z = (registers[r] ^ -(~row >> k & 1) for k, r in enumerate((a, b, c)))
            value |= x & y & z & -(table >> row & 1)
        registers[target] = value

    def result(n, lane):
        bits = (registers[program.result_register(lane, k)] >> n & 1 for k in range(program.bits))
        return sum(bit << piece for piece, bit in enumerate(bits))

    last = program.bits - 1
    for n in range(len(pairs)):
        yield result(n, STATE), result(n, SYMBOL), result(n, LEFT) >> last, result(n, RIGHT) >> last


def failures(model, program, pairs=None):
    if pairs is None:
        pairs = list(itertools.product(*map(all_values, (model.state_fields, model.cell_fields))))
    states, cells = BitCode(model.state_fields), BitCode(model.cell_fields)
    found = []
    for pair, result in zip(pairs, run(model, program, pairs), strict=True):
        step = evaluator(model).step(*pair)
        state, cell, move = step if isinstance(step, Transition) else (*pair, 0)
        if result != (states.number(state), cells.number(cell), move < 0, move > 0):
            found.append(pair)
    return found


def check_random_programs(seeds, solved_every):
    for seed in seeds:
        model = model_of(random_program(random.Random(seed)))
        program = compile_step(model)
        assert misplaced(program) is None, seed
        assert not failures(model, program), seed
        assert program.banks <= 2 * program.bits + len(program.instructions) // LANES + 1
        if seed % solved_every == 0:
            assert wrong_pair(model, program, 60) is None, seed


def test_random_programs_on_every_pair():
    check_random_programs(range(8), solved_every=4)


@pytest.mark.long
def test_many_random_programs_on_every_pair():
    check_random_programs(range(8, 200), solved_every=10)


@pytest.mark.parametrize("types", [("-9..9", "-5..6"), ("0..12", "1..5"), ("-8..-1", "{4, -2, 7}")])
def test_every_operation_on_every_pair(types):
    results = ["x + y", "x - y", "x * y", "x // y", "x % y", "lcm(x, y)", "x // 4", "x % 8", "-x"]
    results += ["x // -3", "x % 5", "abs(x)", "sign(x)", "min(x, y, 2)", "max(x, y)", "x * -6"]
    results += ["maj(x, y, 1, -y, 2)", "[[1, empty, -7], [3, 3, 0]][x % 2][y % 3]"]
    results += [f"1 if x {op} y else 0" for op in ("<", "<=", ">", ">=", "==", "!=")]
    results += ["1 if x in {-3, -2, -1, 2, 5, 6} else 0"]
    model = model_of(
        f"machine m\nstate:\n    x: {types[0]}\n    y: {types[1]}\n"
        f"cell:\n    Out: array 0..{len(results) - 1} of -99..99 or empty\nrule Main:\n"
        + "".join(f"    c.Out[{n}] <- {each}\n" for n, each in enumerate(results))
    )
    pairs = [(state, model.blank) for state in all_values(model.state_fields)]
    assert not failures(model, compile_step(model), pairs)


def test_the_start_and_the_blank_are_zeros_and_any_bits_decode():
    model = model_of(WIDE)
    code = BitCode(model.state_fields)
    assert (code.width, code.number(model.start), code.values(0)) == (82, 0, model.start)
    assert code.values(code.number((2**40 - 1, -(2**40)))) == (2**40 - 1, -(2**40))
    assert {BitCode(model.cell_fields).values(n)[0] for n in range(16)} == set(range(10))


def test_the_solver_proves_a_program_for_a_state_of_over_64_bits():
    model = model_of(WIDE)
    assert wrong_pair(model, compile_step(model), 60) is None


def test_the_solver_rejects_just_the_spoiled_programs_that_fail_on_some_pair():
    model = model_of(WIDE.replace("1099511627775", "7").replace("1099511627776", "2"))
    program, draw, rejected = compile_step(model), random.Random(0), 0
    for _ in range(6):
        instructions = list(program.instructions)
        at = draw.randrange(len(instructions))
        instructions[at] = instructions[at]._replace(
            table=instructions[at].table ^ 2 ** draw.randrange(8)
        )
        spoiled = program._replace(instructions=tuple(instructions))
        witness, wrong = wrong_pair(model, spoiled, 60), failures(model, spoiled)
        assert tuple(witness) in wrong if witness else not wrong
        rejected += witness is not None
    assert rejected >= 2


def test_an_instruction_may_not_read_a_later_bank():
    program = compile_step(model_of(WIDE))
    first, *rest = program.instructions
    assert misplaced(program._replace(instructions=(*rest, first._replace(target=0, b=4)))) == len(
        rest
    )


def test_too_large_a_circuit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "CIRCUIT_GATES", 100)
    with pytest.raises(SourceError, match="a step of `wide` takes more than 100 gates"):
        compile_step(model_of(WIDE))
