"""Stopping at any step count gives the configuration that stepping gives."""

from random import Random

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ftmdsl
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.leaping import LeapingCore, Tuning
from tests.engine.native.support import (
    ANTIHYDRA,
    CHAMPION,
    COUNTER,
    HALT,
    TRAP,
    Stepper,
    assert_same,
    beaver,
    eager,
    leaping_run,
    play,
    program_of,
    random_machine,
    table_machine,
)
from tests.support import machine_of
from tests.support.programs import programs

tunings = st.builds(
    eager, st.integers(0, 6), st.sampled_from((40, 2**12, 2**20)), st.sampled_from((0, 2**12))
)
seeds = st.integers(0, 2**32)


@settings(max_examples=400)
@given(st.integers(0, 149), tunings, seeds)
def test_random_tables_with_faults_and_copies(number, tuning, seed):
    play(random_machine(number), tuning, seed)


@settings(max_examples=25)
@given(programs(), tunings, seeds)
def test_random_programs_with_faults_and_copies(source, tuning, seed):
    play(machine_of(source), tuning, seed)


@pytest.mark.parametrize("text", [CHAMPION, ANTIHYDRA, COUNTER])
def test_every_stopping_point_of_a_short_run(text):
    machine = beaver(text)
    stepper = Stepper(machine.model)
    for steps in range(400):
        run = leaping_run(machine, eager(steps % 4))
        run.advance(steps)
        assert_same(run.core, stepper)
        stepper.advance(1)


@settings(max_examples=60)
@given(st.integers(0, 149).map(random_machine), seeds)
@example(beaver(CHAMPION), 0)
@example(beaver(ANTIHYDRA), 0)
@example(beaver(COUNTER), 0)
def test_long_runs_as_usually_tuned_match_the_plain_c_loop(machine, seed):
    random = Random(seed)
    leaping, plain = leaping_run(machine, Tuning()).core, NativeCore(program_of(machine.model), [])
    for _ in range(3):
        steps = random.randrange(10**6)
        output = plain.state, machine.model.blank, random.choice((-1, 0, 1))
        for core in leaping, plain:
            core.advance(steps)
            core.fault(*output)
        assert (leaping.steps, leaping.head) == (plain.steps, plain.head)
        for positions in leaping.extent(), plain.extent():
            assert leaping.raw(positions) == plain.raw(positions)
        leaping = leaping.copy()


def test_the_champion_halts_as_published():
    run = beaver("1RB1LC_1RC1RB_1RD0LE_1LA1LD_1RF0LA_1RZ1RZ").start(engine="native")
    run.advance(10**30)
    assert (run.steps, run.halted, sum(run.report()["tape"])) == (47_176_870, True, 4098)


@pytest.mark.parametrize("stop", [HALT, TRAP])
def test_a_leap_stops_just_before_a_halt_or_a_trap(stop):
    machine = table_machine([[stop, [2, 1, 0], stop]])
    run = machine.start([1] * 300_000, engine="native")
    if stop is TRAP:
        with pytest.raises(ftmdsl.Trap, match="move"):
            run.advance(10**9)
    else:
        run.advance(10**9)
    assert (run.steps, run.head, run.halted) == (300_000, 300_000, stop is HALT)
    assert run.track("Sym", -1, 300_001) == [0, *[2] * 300_000, 0]


@pytest.mark.parametrize("width", [0, 1, 5, 40])
def test_a_cycle_is_followed_exactly_past_64_bits_of_steps(width):
    """Also shows that leaps happen: stepping would never end."""
    out = [[[1, 1, state + 1]] * 2 for state in range(width)]
    back = [[[0, -1, width + state + 1]] * 2 for state in range(width)]
    machine = table_machine([*out, *back, [[1, 0, 0], [0, 0, 0]]])
    steps, period = 10**20 + 12_345, 2 * (2 * width + 1)
    run, stepper = machine.start(engine="native"), Stepper(machine.model)
    run.advance(steps)
    stepper.advance(period + steps % period)
    stepper.steps = steps
    assert_same(run.core, stepper)
    assert run.copy().steps == steps


@pytest.mark.parametrize(
    "fields, rule",
    [
        ("cell:\n    n: 0..65535", "c.n <- (c.n + 40503) % 65536\n    move c.n % 3 - 1"),
        ("state:\n    n: 0..65535", "n <- (n + 65533) % 65536\n    move n // 7 % 3 - 1"),
    ],
    ids=["65536 cell values", "65536 states and no cell field"],
)
def test_the_largest_tables(fields, rule):
    machine = machine_of(f"machine m\n{fields}\nrule Main:\n    {rule}\n")
    for level in 0, 3, 6:
        play(machine, eager(level), level)


def test_a_written_out_table_leaps_even_past_the_usual_size():
    states, symbols = 1536, 45
    branches = "".join(
        f"    {'elif' if q else 'if'} q == {q}: q <- {(q - 1) % states}; c.n <- {q % 3}; move 1\n"
        for q in range(states)
    )
    fields = f"state:\n    q: 0..{states - 1}\ncell:\n    n: 0..{symbols - 1}"
    machine = machine_of(f"machine m\n{fields}\nrule Main:\n{branches}")
    core, stepper = machine.start(engine="native").core, Stepper(machine.model)
    assert isinstance(core, LeapingCore) and not machine.model.is_small
    core.advance(400_000)
    stepper.advance(400_000)
    assert_same(core, stepper)
