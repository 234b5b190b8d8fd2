"""A loop is reported only if it is real, and then with its shortest period."""

from functools import cache
from itertools import product

import pytest

import ftmdsl
from ftmdsl.engine import loops
from ftmdsl.engine.loops import Loop, find_loop
from ftmdsl.runtime.simulation import Simulation
from tests.engine.native.support import ANTIHYDRA, CHAMPION, COUNTER, beaver
from tests.support import RULES

# With their steps, from Pascal Michel's historical survey of the busy beaver competition.
HALTERS = {
    "1RB1LB_1LA1RZ": 6,
    "1RB1RZ_1LB0RC_1LC1LA": 21,
    "1RB2LB1RZ_2LA2RB1LB": 38,
    "1RB1LB_1LA0LC_1RZ1LD_1RD0RA": 107,
    "1RB2LA1RA1RA_1LB1LA3RB1RZ": 3_932_964,
    CHAMPION: 47_176_870,
}


def two_state_machines():
    """All of them, but for mirror images and what a halt writes. Each is a dict of transitions."""
    entries = [None, *product((0, 1), (0, 1), (-1, 1))]
    for table in product(entries, repeat=4):
        if table[0] is None or table[0][2] == 1:
            yield dict(zip(product((0, 1), (0, 1)), table, strict=True))


def history(table, steps):
    """The state, the symbol read and the head at each step. It is short if the machine halts."""
    state, head, tape, seen = 0, 0, {}, []
    while len(seen) < steps and (entry := table[state, tape.get(head, 0)]):
        seen.append((state, tape.get(head, 0), head))
        state, tape[head], move = entry
        head += move
    return seen


def apparent_loop(seen):
    """The shortest period that fits all of a history's second half."""
    late = seen[len(seen) // 2 :]
    for period in range(1, len(late) // 8):
        shift = late[period][2] - late[0][2]
        pairs = zip(late, late[period:], strict=False)
        if all((state, read, head + shift) == later for (state, read, head), later in pairs):
            return Loop(period, shift)
    return None


def assert_true_of_two_state_machines(ages):
    found = 0
    for table in two_state_machines():
        seen = history(table, 600)
        expected = apparent_loop(seen) if len(seen) == 600 else None
        core = Simulation(lambda *pair, table=table: table[pair], 0, 0, [], 10**6)
        for age in ages:
            core.advance(age - core.steps)
            loop = find_loop(core, age)
            assert loop == expected or (loop is None and age < 64), table
        found += loop is not None
    assert found > 1000


@pytest.mark.parametrize("ages", [[64], pytest.param([0, 1, 2, 3, 5, 64], marks=pytest.mark.long)])
def test_every_two_state_machine(ages):
    assert_true_of_two_state_machines(ages)


def test_a_search_that_trusts_its_glances_is_caught(monkeypatch):
    monkeypatch.setattr(loops, "_outward", lambda cells, head: ())
    with pytest.raises(AssertionError):
        assert_no_loop_on_the_way(load(CHAMPION), HALTERS[CHAMPION])


load = cache(ftmdsl.load)


def assert_no_loop_on_the_way(machine, steps):
    run = machine.start()
    while run.steps < steps and not run.halted:
        assert machine.find_loop(run) is None
        run.advance(1 + run.steps // 4)
    assert machine.find_loop(run) is None
    return run


@pytest.mark.parametrize("text", HALTERS)
def test_the_published_halters_never_loop(text):
    assert assert_no_loop_on_the_way(load(text), 10**9).steps == HALTERS[text]


@pytest.mark.parametrize("text", [ANTIHYDRA, COUNTER, "1RB1LA_1LA1RB"])
def test_machines_that_go_on_without_repeating(text):
    assert_no_loop_on_the_way(beaver(text), 10**6)


@pytest.mark.parametrize("engine", ["native", "python"])
@pytest.mark.parametrize("way", ["L", "R"])
def test_a_drift_is_no_loop_while_there_is_writing_ahead(engine, way):
    machine = beaver(f"0{way}A1RZ")
    run, start = machine.start(engine=engine), {"q": 0}
    run.fault(start, {"Sym": 1}, "R L".index(way) - 1)
    for _ in range(5000):
        run.fault(start, {"Sym": 0}, "R L".index(way) - 1)
    assert machine.find_loop(run) is None
    run.advance(10**6)
    assert run.halted


@pytest.mark.parametrize("engine", ["native", "python", "table"])
def test_a_long_period_is_found_on_every_engine(engine):
    """A 4-state machine that Boyd Johnson found."""
    machine = load("1RB0RC_1LB1LD_0RA0LD_1LA1RC")
    run = machine.start(engine=engine)
    run.advance(10**6)
    assert find_loop(run.core, age=2**26) == (17_620, 118)
    assert run.steps == 10**6


def test_a_hardened_run_has_the_loop_of_the_machine_that_it_simulates():
    bare = ftmdsl.load(RULES / "classics" / "shuttle.ftr")
    hardened = ftmdsl.harden(bare)
    runs = bare.start(), hardened.start()
    for run, steps in zip(runs, (1000, 10**9), strict=True):
        run.advance(steps)
    assert hardened.find_loop(runs[1]) == bare.find_loop(runs[0]) is not None


def test_a_hardened_run_whose_simulated_machine_has_halted_has_no_loop():
    hardened = ftmdsl.load(RULES / "hardened" / "parity_hardened.ftr")
    run = hardened.start("1")
    run.advance(10**9)
    assert hardened.has_finished(run) and hardened.find_loop(run) is None
