"""The solver against exhaustive enumeration. Small machines do not otherwise reach it."""

import random

import pytest
from hypothesis import given, settings

from ftmdsl.model import expr
from ftmdsl.verification.check.examine import Examination
from ftmdsl.verification.sites import GOES_ON, HALTS, TRAPS, both, has_value, result_of, same, sites
from ftmdsl.verification.solver import Solver
from tests.support import model_of
from tests.support.programs import programs
from tests.support.reference import HALT, TRAP
from tests.verification.oracle import behaviour, matches

TIMEOUT = 60


def assert_solver_agrees(text):
    """One query: is there a pair on which the translation gives other than the interpreter?"""
    model = model_of(text)
    result = result_of(sites(model.body))
    wrong = []
    for state, cell, outcome in behaviour(text):
        here = [has_value(f, (cell if f.in_cell else state)[f.name]) for f in model.fields]
        right = [same(result.ending, {HALT: HALTS, TRAP: TRAPS}.get(str(outcome), GOES_ON))]
        if outcome not in (HALT, TRAP):
            right += [
                same(result.new(f), expr.const(outcome[f.in_cell][f.name])) for f in model.fields
            ]
            right.append(same(result.move, expr.const(outcome[2])))
        wrong.append(both(*here, expr.negate(both(*right))))
    assert Solver(model, TIMEOUT).find(expr.any_of(wrong)) is None


@settings(max_examples=25)
@given(programs())
def test_every_pair_of_a_random_program(text):
    assert_solver_agrees(text)


@pytest.mark.parametrize(
    "value",
    [
        "a // b",
        "a % b",
        "a // -3 + a % -3",
        "a * b",
        "lcm(a, b)",
        "lcm(a, -6) + lcm(a, 70)",
        # Too many values to split into cases.
        "(a * 37) // (b * 33)",
        "(a * 37) % (b * 33)",
        "(a * 11) * (b * 12) // 10",
        "maj(a, b, 1, a + b)",
        "maj(e, a, e)",
        "e + 1",
        "(1 if e != empty and 4 // e > 2 else empty)",
        "(1 if b == 0 or a % b == 0 else 0)",
        "(1 if e in {empty, 1} else 0)",
    ],
)
def test_operators(value):
    assert_solver_agrees(f"""\
machine m
state:
    a: -4..4
    b: -3..3
    e: {"0..1 or empty" if "e" in value.replace("else", "") else "0..0"}
    out: {{0}} or empty
cell:
    Digit: -1..1
rule Main:
    let v = {value}
    if v == empty: halt
    else:
        c.Digit <- v % 3 - 1
        move v // 3 % 3 - 1
        out <- 0 if v < 0 else empty
""")


def test_a_long_chain_of_cases():
    cases = "".join(
        f"    {'elif' if n else 'if'} q == {n * 7 % 80}: q <- {n % 9}; move {n % 4 - 1}\n"
        for n in range(75)
    )
    text = f"machine m\nstate:\n    q: 0..79\nrule Main:\n{cases}    elif q > 55: halt\n"
    assert_solver_agrees(text)
    assert_findings_are_right(text)


@pytest.mark.parametrize("examples", [10, pytest.param(200, marks=pytest.mark.long)])
def test_findings_on_a_random_program(examples):
    settings(max_examples=examples)(given(programs())(assert_findings_are_right))()


def test_an_if_that_is_stuck_both_taken_and_skipped_hides_no_other_place():
    places = [f"    {'el' * bool(n)}if x == {n}:\n        if y: y <- true\n" for n in range(9)]
    head = "machine m\nstate:\n    x: 0..8\n    y: bool\n    z: 0..9\nrule Main:\n    z <- 7\n"
    assert_findings_are_right(head + "".join(places))


def assert_findings_are_right(text):
    model = model_of(text)
    asked, listed = Examination(model, TIMEOUT), Examination(model, TIMEOUT)
    asked.ask_solver()
    listed.run_every_pair()
    assert asked.live == listed.live
    assert not asked.undecided
    assert {each[:2] for each in asked.findings} == {each[:2] for each in listed.findings}

    table = behaviour(text)
    is_fault = {
        "trap": lambda state, cell, outcome: outcome == TRAP,
        "stuck": lambda state, cell, outcome: outcome == (state, cell, 0),
    }
    possible = {kind for kind, test in is_fault.items() if any(test(*row) for row in table)}
    assert {each.kind for each in asked.findings} == possible
    for finding in asked.findings + listed.findings:
        rows = [row for row in table if matches(finding.witness, *row[:2])]
        assert rows
        assert all(is_fault[finding.kind](*row) for row in rows)


@pytest.mark.parametrize("distinct", [2, 50, 3000])
def test_long_lists_are_learned_as_far_as_needed(distinct):
    data = [random.Random(n).randrange(distinct) for n in range(3000)]
    data[1234], data[2345] = -1, -2
    model = model_of(f"""
        machine m
        const T = {data}
        state:
            i: 0..2999
            big: 0..99
        rule Main:
            assert T[i] != -1
            assert T[i] != -2 or i > 2000
            assert T[i] != -2 or i > 2500
            move 1
    """)
    examination = Examination(model, TIMEOUT)
    examination.ask_solver()
    found = [(each.span.line, *each.witness.values()) for each in examination.findings]
    assert found == [(7, 1234), (9, 2345)]
