"""Random routines: the model does what the reference does, and every back end what the model does.

Each step gets a random cell, and now and then a random state, so that a run takes many ways.
"""

import random

import pytest

from ftmdsl.compiler.routines import steps
from ftmdsl.loading import machine_for
from ftmdsl.model.evaluate import Step, Transition, evaluator
from ftmdsl.model.model import Halt, Move, expressions
from tests.support import model_of
from tests.support.agreement import assert_agreement, random_pairs
from tests.support.reference import ACCEPT, HALT, REJECT, TRAP
from tests.support.routine_programs import random_routines
from tests.support.routine_reference import RoutineReference

ENDINGS = {None: HALT, True: ACCEPT, False: REJECT}


def named(fields, values):
    return {field.name: value for field, value in zip(fields, values, strict=False)}


def some_values(fields, chance):
    return tuple(chance.choice(field.values) for field in fields)


def assert_one_run_agrees(model, text, chance):
    reference = RoutineReference(text)
    declared = [each for each in model.state_fields if each.name in reference.types]
    state = model.start
    for count in range(30):
        if count == 0 or chance.random() < 0.3:
            state = some_values(declared, chance) + state[len(declared) :]
        cell = some_values(model.cell_fields, chance)
        expected = reference.step(named(declared, state), named(model.cell_fields, cell))
        outcome, step = evaluator(model).trace(state, cell)
        if not isinstance(outcome, Transition):
            ending = ENDINGS[outcome.verdict] if isinstance(outcome, Halt) else TRAP
            assert ending == expected, text
            return
        state = outcome.state
        moves = {m.tape: step.value(m.direction) for _, m in step.fired if isinstance(m, Move)}
        move = (moves.get(0, 0), moves.get(1, 0)) if model.tapes[1:] else outcome.move
        found = named(declared, state), named(model.cell_fields, outcome.cell), move
        assert repr(found) == repr(expected), text


def assert_total(model, text, chance):
    """Any expression may be evaluated on any pair, even where the step would never come to it."""
    nodes = list(expressions(model.written))
    for _ in range(5):
        step = Step(some_values(model.state_fields, chance), some_values(model.cell_fields, chance))
        for node in nodes:
            assert node.domain.admits(step.value(node)), text
            if node.op == "lookup":
                indices = zip(map(step.value, node.operands), node.datum.shape, strict=True)
                assert all(index in range(size) for index, size in indices), text


def check_against_the_reference(seed, monkeypatch):
    chance = random.Random(seed)
    monkeypatch.setattr(steps, "MOST_COPIED", chance.choice([0, 4, steps.MOST_COPIED]))
    text = random_routines(chance, tapes=2 if seed % 4 == 0 else 1)
    model = model_of(text)
    model = getattr(model, "original", None) or model
    for _ in range(12):
        assert_one_run_agrees(model, text, chance)
    assert_total(model, text, chance)


def check_back_ends(seed, monkeypatch, with_c):
    chance = random.Random(seed)
    monkeypatch.setattr(steps, "MOST_COPIED", chance.choice([0, steps.MOST_COPIED]))
    text = random_routines(chance)
    machine = machine_for(model_of(text))
    assert_agreement(machine, random_pairs(machine, chance, 150), with_c=with_c)


@pytest.mark.parametrize("seed", range(60))
def test_the_model(seed, monkeypatch):
    check_against_the_reference(seed, monkeypatch)


@pytest.mark.parametrize("seed", range(6))
def test_the_back_ends(seed, monkeypatch):
    check_back_ends(seed, monkeypatch, with_c=seed < 2)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 2100))
def test_many_models(seed, monkeypatch):
    check_against_the_reference(seed, monkeypatch)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 300))
def test_many_back_ends(seed, monkeypatch):
    check_back_ends(seed, monkeypatch, with_c=True)
