"""Compiled rules make steps in place and in stretches. No run may show either."""

from random import Random

import pytest
from hypothesis import given, settings

from ftmdsl.backends.c.optimise import split_on_repeated_tests
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.model.evaluate import all_values
from tests.engine.native.support import Stepper, assert_same, assert_stops_cleanly, late_stopper
from tests.support import machine_of
from tests.support.programs import programs

REPEATED_TEST = """
    machine m
    state:
        n: 0..3
    cell:
        x: 0..3
    def is_ready = n == 0 and c.x + n < 2
    rule Main:
        if c.x == (1 if is_ready else 2):
            if is_ready: n <- 1
            else: n <- 2
        else: n <- 3
    """


@pytest.mark.parametrize("examples", [8, pytest.param(200, marks=pytest.mark.long)])
def test_runs_of_random_programs(examples):
    settings(max_examples=examples)(given(programs())(assert_follows_stepping))()


def assert_follows_stepping(source):
    model, random = machine_of(source).model, Random(0)
    states, cells = list(all_values(model.state_fields)), list(all_values(model.cell_fields))
    tape = random.choices(cells, k=30)
    core, stepper = NativeCore(CompiledProgram(model), tape), Stepper(model, tape)
    for _ in range(60):
        output = random.choice(states), random.choice(cells), random.choice((-1, 0, 1, 1))
        steps = random.choice((2, 10, 1_200))
        for each in core, stepper:
            each.fault(*output)
            each.advance(steps)
        assert_same(core, stepper)


@pytest.mark.parametrize("stop", ["halt", "n <- n - 1"])
def test_a_half_made_step_is_taken_back_wherever_it_falls_in_a_stretch(stop):
    assert_stops_cleanly(stop, [*range(8), *range(500, 530), 1_026, 2_500])


def test_a_watching_run_stops_after_each_change_and_at_no_other_step():
    model = late_stopper("halt").model
    lap = next(field for field in model.state_fields if field.name == "Lap")
    core, stepper = NativeCore(CompiledProgram(model, [lap]), []), Stepper(model)
    for expected in 700, 1_400, 2_100, 2_500:
        core.advance(10**6, watching=True)
        stepper.advance(expected - stepper.steps)
        assert_same(core, stepper)


def test_a_split_branch_is_still_counted_as_reached():
    model = machine_of(REPEATED_TEST).model
    assert split_on_repeated_tests(model.body) != model.body
    program = CompiledProgram(model, coverage=True)
    reached = []
    for x in 1, 2, 3:
        NativeCore(program, [(x,)]).advance(1)
        reached.append(sorted(map(program.branches.index, program.take_reached())))
    assert reached == [[0, 2], [0, 3], [1]]
