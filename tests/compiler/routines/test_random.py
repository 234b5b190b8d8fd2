"""Random routines: the model does what the reference does, and every back end what the model does.

Each step gets a random cell, and now and then a random state, so that a run takes many ways.
"""

import random

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.compiler.routines import steps
from ftmdsl.loading import machine_for
from ftmdsl.model.evaluate import Step, Transition, evaluator
from ftmdsl.model.model import Halt, expressions
from ftmdsl.source import Source
from ftmdsl.verification.diff.read_table import read_table
from tests.support import model_of
from tests.support.agreement import assert_agreement, random_pairs
from tests.support.reference import ENDINGS, TRAP
from tests.support.routine_programs import random_routines
from tests.support.routine_reference import RoutineReference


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
        move = tuple(step.moves) if model.tapes[1:] else outcome.move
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
    model = model.original or model
    for _ in range(12):
        assert_one_run_agrees(model, text, chance)
    assert_total(model, text, chance)


def check_back_ends(seed, monkeypatch, with_c):
    chance = random.Random(seed)
    monkeypatch.setattr(steps, "MOST_COPIED", chance.choice([0, steps.MOST_COPIED]))
    machine = machine_for(model_of(random_routines(chance, tapes=1 + seed % 2))).on_one_tape()
    pairs = list(random_pairs(machine, chance, 150))
    if "Tracks.Tape" in machine.state_fields:
        for state, _ in pairs[::2]:
            state.update({"Tracks.Tape": 1, "Tracks.Phase": "Begin"})  # so that the rules run
    assert_agreement(machine, pairs, with_c=with_c)
    table = read_table(Source("t.py", backends.generate(machine.model, "table", "guarded")))
    for pair in pairs:
        old = [tuple(each.values()) for each in pair]
        ours, read = (evaluator(each).step(*old) for each in (machine.model, table))
        assert ours == read if isinstance(ours, Transition) else type(ours) is type(read)


def reference_run(text, model, word, limit):
    """The steps, the declared state, the heads, and what stopped it, if anything did."""
    reference = RoutineReference(text)
    state = {each.name: each.initial for each in model.state_fields if each.name in reference.types}
    blanks = [{each.name: each.initial for each in tape.fields} for tape in model.tapes]
    tapes = [{n: blanks[0] | {model.input_field.name: s} for n, s in enumerate(word)}, {}]
    heads = [0, 0]
    for count in range(limit):
        first, second = (tapes[k].get(heads[k], blanks[k]) for k in range(2))
        outcome = reference.step(state, first | second)
        if isinstance(outcome, str):
            return count, state, heads, outcome
        state, cell, moves = outcome
        for k in range(2):
            tapes[k][heads[k]] = {name: cell[name] for name in blanks[k]}
            heads[k] += moves[k]
    return limit, state, heads, None


def check_two_tapes(seed, engines):
    """Whole runs on each engine, and as tracks of one tape. Returns the number of steps."""
    chance = random.Random(seed)
    text = random_routines(chance, tapes=2)
    model = model_of(text)
    machine, source = machine_for(model), model.original
    word = chance.choices(source.input_field.values, k=6)
    count, state, heads, ending = reference_run(text, source, word, 40)

    def finished(run, limit):
        try:
            run.advance(limit)
        except ftmdsl.Trap:
            return TRAP
        return ENDINGS[run.verdict] if run.halted and run.steps < limit else None

    for engine in engines:
        run = machine.start(word, engine)
        assert (finished(run, 40), run.steps, run.heads) == (ending, count, heads), text
        assert run.state.items() >= state.items(), text
    if ending:
        run = machine.on_one_tape().start(word, "python")
        assert (finished(run, 100_000), run.head) == (ending, heads[0]), text
        assert run.state.items() >= state.items(), text
    return count


@pytest.mark.parametrize("seed", range(40))
def test_the_model(seed, monkeypatch):
    check_against_the_reference(seed, monkeypatch)


@pytest.mark.parametrize("seed", range(4))
def test_the_back_ends(seed, monkeypatch):
    check_back_ends(seed, monkeypatch, with_c=seed == 0)


def test_runs_with_two_tapes():
    assert sum(check_two_tapes(seed, ["python"]) for seed in range(10)) > 40


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 300))
def test_many_runs_with_two_tapes(seed):
    check_two_tapes(seed, ["python", "native"])


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 2100))
def test_many_models(seed, monkeypatch):
    check_against_the_reference(seed, monkeypatch)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 300))
def test_many_back_ends(seed, monkeypatch):
    check_back_ends(seed, monkeypatch, with_c=True)
