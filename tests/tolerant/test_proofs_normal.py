"""The lemmas on normal mode say what they seem to: real runs fit them, and spoiled rules do not.

That they are proved is checked by `ftmdsl prove` in CI.
"""

from itertools import product

import pytest

import ftmdsl
from ftmdsl.compiler.program import gather, with_proofs
from ftmdsl.files import read_source
from ftmdsl.model.field import literal
from ftmdsl.source import Source
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.prove import Options, prove
from tests.support import RULES
from tests.tolerant import mutants
from tests.tolerant.mutants import replacing

# The first steps of parity.ftr on an empty input.
# Each is the position of the head, the state and the symbol, and then what the step makes of them.
STEPS_OF_M2 = [
    (0, "Start", "_", "Scan", "Home", 1),
    (1, "Scan", "_", "Return", "_", -1),
    (0, "Return", "Home", "Done", "0", 0),
]


def described(values, prefix=""):
    """The condition that the fields of normal mode have these values."""
    wanted = (name for name in values if name == "Rec.Sw" or not name.startswith("Rec."))
    return " and ".join(f"{prefix}{name} == {literal(values[name])}" for name in wanted)


def snapshot_lemma(name, run, size, step_of_m2, last_drift):
    """A lemma that this configuration is healthy and holds the right content, in a few cells."""
    colony, state, symbol, new_state, new_symbol, drift = step_of_m2
    state, new_state = (f'M2.State("{each}", false)' for each in (state, new_state))
    symbol, new_symbol = (f'M2.Cell("{each}")' for each in (symbol, new_symbol))
    front = colony * size + run.state["Addr"]
    cells = [front - 1, front + 1, *(k * size + size // 2 for k in (colony, colony + drift, -1))]
    lines = [
        f"let m = Scan({state}, {symbol}, false)",
        "let harm = Harm(0, 0, Never)",
        f"let p = Progress({colony * size}, Sw, unwritten_address, {last_drift}, {drift})",
        "let skewed = Progress(p.Base + 1, p.Sw, p.Addr, p.Was, p.Will)",
        f"assume new_state(m) == {new_state} and new_symbol(m) == {new_symbol}",
        f"from head == {run.head} and {described(run.state)}",
        *(f"from at({x}, {described(run.cell(x), 'c.')})" for x in cells),
        "show possible(p) and follows(p) and register_content(p)",
        *(f"show at({x}, sound(p, {x}) and cell_content(p, {x}))" for x in cells),
        f"show not follows(skewed) and not at({cells[2]}, sound(skewed, {cells[2]}))",
    ]
    return f"lemma {name}:\n" + "".join(f"    {line}\n" for line in lines)


def test_real_runs_are_healthy_as_the_lemmas_define_it():
    machine = ftmdsl.load(mutants.DIRECT)
    geometry, run = machine.geometry, machine.start()
    lemmas, period_start, last_drift = {}, 0, 0
    for step in STEPS_OF_M2:
        length = geometry.period(step[-1])
        for percent in (23, 97):
            run.advance(period_start + length * percent // 100 - run.steps)
            name = f"at_step_{run.steps}"
            lemmas[name] = snapshot_lemma(name, run, geometry.Q, step, last_drift)
        period_start, last_drift = period_start + length, step[-1]

    text = read_source(mutants.DIRECT).text + "\n".join(lemmas.values())
    program = with_proofs(gather(Source(str(mutants.DIRECT), text), read_source), read_source)
    verdicts = prove(Theory(program, {}, lemmas), None, Options(use_cache=False))
    assert {each.lemma.name: each.status for each in verdicts} == dict.fromkeys(lemmas, "proved")


def test_a_hardened_program_has_the_rows_that_the_lemmas_assume():
    constants = ftmdsl.load(mutants.UNIVERSAL).model.constants
    pairs = product(range(constants["States"]), range(constants["Symbols"]))
    assert [row[:2] for row in constants["p2"]] == list(pairs)
    assert {row[4] for row in constants["p2"]} <= {-1, 0, 1}


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


@pytest.mark.parametrize(
    ("file", "old", "new", "lemma"),
    [
        ("coordinated", "Sw == Adopt and", "Sw >= Adopt and", "coordination"),
        ("transfer", "if Sw >= Arrive:", "if Sw == Arrive:", "precautions"),
        long("m1", "dir(Sw), Z - 1)", "dir(Sw), Z - 2)", "sweep"),
        long("direct", "maj(State), maj(Info))", "maj(State), Info[3])", "work"),
        long("code", "Copies = 5", "Copies = 3", "work"),
        long("code", "124 * beta", "beta", "work"),
        long("code", "Role(address, Settle, 0)", "Role(address, Adopt, 0)", "encoding"),
        long("m1", "Coordinated and not marked", "Coordinated", "sweep"),
        # The hole of regressions/skipped_program.replay.json.
        long("universal", "if t == 1: WriteProgram", "if t == 0: WriteProgram", "work"),
        long("program", "if bank < 0: WriteProgram", "if bank == 0: WriteProgram", "work"),
        long("program", "if target.Bank == bank:", "if target.Bank <= bank:", "work"),
    ],
)
def test_spoiled_rules_are_refuted(file, old, new, lemma):
    verdicts = mutants.verdicts(replacing(file, old, new), [lemma])
    assert "refuted" in [each.status for each in verdicts]


def test_there_are_mutants_of_every_file_of_rules_and_each_is_a_new_text():
    found = mutants.all_mutants()
    # The files for format 1 repeat others.
    paths = (RULES / "m1").glob("*.ftr")
    files = {each.stem for each in paths if ".format1" not in each.name}
    assert {each.file for each in found} == files
    assert all(each.new != each.span.text for each in found)
