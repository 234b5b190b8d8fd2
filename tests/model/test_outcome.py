"""The step as a function, and the numbers of states, against plain enumeration."""

from hypothesis import given, settings

from ftmdsl.model.evaluate import Step, Transition, all_values, tabulate
from ftmdsl.model.model import Halt, Trap
from ftmdsl.model.numbering import Numbering
from ftmdsl.model.outcome import outcome_of
from tests.support import model_of
from tests.support.programs import programs


def assert_function_agrees(model):
    function = outcome_of(model)
    for state, cell, outcome in tabulate(model):
        value = Step(state, cell).value
        found = tuple(map(value, function.state)), tuple(map(value, function.cell))
        stays = Transition(state, cell, 0)
        assert (*found, value(function.move)) == (outcome if type(outcome) is Transition else stays)
        assert value(function.halts) == isinstance(outcome, Halt)
        assert value(function.traps) == isinstance(outcome, Trap)
        assert value(function.accepts) == (isinstance(outcome, Halt) and outcome.verdict is True)


@settings(max_examples=25)
@given(programs(verdicts=True))
def test_every_pair_of_a_random_program(text):
    assert_function_agrees(model_of(text))


def test_long_chains_stay_shallow():
    cases = "".join(f"    elif N == {n}: N <- {n * 7 % 300}\n" for n in range(1, 200))
    others = "".join(f"    elif N < {n}: move {n % 3 - 1}\n" for n in range(210, 290))
    model = model_of(
        f"machine m\nstate:\n    N: 0..299\nrule Main:\n    if N == 0: halt\n{cases}{others}"
    )
    assert_function_agrees(model)
    assert outcome_of(model).state[0].depth < 40


def test_numbers_start_at_the_initial_values_and_then_follow_the_table():
    fields = "A: -1..1\n    B: {x, y} or empty = y\n    C: bool\n    D: 3..4 or empty"
    model = model_of(f"machine m\nstate:\n    {fields}\nrule Main: halt\n")
    listed = list(dict.fromkeys([model.start, *all_values(model.state_fields)]))
    numbering = Numbering(model.state_fields)
    assert list(map(numbering.values, range(numbering.size))) == listed
    assert list(map(numbering.number, listed)) == list(range(len(listed)))
