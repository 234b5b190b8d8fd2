"""Runs as a notebook uses them: to the halt, with numpy's values, copied and pickled."""

import copy
import multiprocessing
import operator
import pickle
import random
from functools import cache

import numpy as np
import pytest

import ftmdsl
from ftmdsl.faults.campaign.run import CutShort
from ftmdsl.faults.campaign.tally import Tally
from tests.faults.support import RELEASED_FOLDER
from tests.formats.test_every_pair import SOURCES
from tests.formats.test_search import HOLDS_AB
from tests.support import RULES

INCREMENT, PARITY = RULES / "classics" / "increment.ftr", RULES / "classics" / "parity.ftr"
TWO_TAPES = """
    machine copier
    cell:
        Sym: {"_", a, b}
    tape w:
        Sym: {"_", a, b}
    rule Main:
        if c.Sym == "_": halt
        else: w.Sym <- c.Sym; move 1; move w by -1
"""
COUNTDOWN = """
    machine countdown
    param start = 3
    state:
        N: 0..9 = start
    rule Main:
        N--
"""


@cache
def hardened(name=PARITY):
    return ftmdsl.harden(name)


def pickled(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("engine", ["native", "python"])
def test_with_no_number_it_advances_to_the_halt(engine):
    run = ftmdsl.load(RULES / "beavers" / "bb4.ftr").start(engine=engine)
    run.advance()
    assert (run.halted, run.steps) == (True, 107)


def test_an_endless_run_and_a_trap_are_exceptions():
    with pytest.raises(ftmdsl.NeverHalts, match="repeats every 2 steps"):
        ftmdsl.load("1RB---_0RA---").start().advance()
    run = ftmdsl.loads(COUNTDOWN).start()
    with pytest.raises(ftmdsl.Trap, match="<string>:7"):
        run.advance()
    assert run.steps == 3


def test_a_search_advances_to_its_verdict():
    run = ftmdsl.loads(HOLDS_AB).start("baab")
    run.advance()
    assert (run.steps, run.verdict) == (4, True)


def test_a_hardened_run_advances_until_the_simulated_machine_has_halted():
    run = hardened().start(np.array([1, 0, 1, 1]))
    run.advance()
    assert hardened().decode(run).halted and hardened().result(run.cell(0)) == "1"


def test_a_hardened_run_does_not_stop_within_a_recovery():
    run = hardened().start("1")
    run.advance()
    halt = run.steps
    run.fault(run.state, run.cell(run.head) | {"Sw": 3}, 0)
    run.advance()
    assert run.steps > halt + hardened().V


def test_a_bare_run_cannot_be_decoded():
    with pytest.raises(ftmdsl.Error, match="a run of parity, which is not hardened"):
        hardened().decode(ftmdsl.load(PARITY).start("1"))


@pytest.mark.long
def test_the_simulated_machine_may_trap_or_loop():
    with pytest.raises(ftmdsl.Trap, match="the simulated machine traps"):
        ftmdsl.harden(ftmdsl.loads(COUNTDOWN + "    cell:\n        Bit: 0..1\n")).start().advance()
    with pytest.raises(ftmdsl.NeverHalts, match="the simulated machine repeats"):
        ftmdsl.harden("1RB---_0RA---").start().advance()


@pytest.mark.long
@pytest.mark.parametrize(
    "make",
    [
        lambda: ftmdsl.load(RELEASED_FOLDER / "main.ftr").start("1"),
        lambda: ftmdsl.load(RULES / "hardened" / "parity_hardened.ftr").start("1", "python"),
        lambda: ftmdsl.load(RULES / "hardened" / "bb2_universal.ftr").start(),
        lambda: ftmdsl.harden(ftmdsl.loads(SOURCES["morphett"]), 2).start("1x0"),
        lambda: ftmdsl.harden(ftmdsl.loads(TWO_TAPES)).start("ab"),
    ],
)
def test_every_kind_of_hardened_run_is_pickled(make):
    run = make()
    run.advance(100_000)
    twin = pickled(run)
    for each in run, twin:
        each.advance(100_000)
    assert twin.report() == run.report() and twin.machine.report(twin) == run.machine.report(run)
    assert "the simulated machine" in twin._repr_html_() and "Addr" in twin.machine._repr_html_()


def test_a_count_may_be_any_whole_number():
    run = ftmdsl.load("1RB---_0RA---").start()
    for count in 1e6, np.int64(5), np.float32(2), 1e16:
        run.advance(count)
    assert type(run.steps) is int and run.steps == 10**16 + 10**6 + 7
    for count in 1.5, float("nan"), float("inf"), -1:
        with pytest.raises(ValueError, match=r"whole number|go back"):
            run.advance(count)
    with pytest.raises(TypeError, match="whole number"):
        run.advance("5")


def test_a_large_float_is_the_number_that_was_written():
    run = ftmdsl.load("0RB---_0LA---").start()
    run.advance(1.5e23)
    assert run.steps == 15 * 10**22


@pytest.mark.parametrize("input", [np.array([1, 0, 1, 1]), np.array(list("1011")), np.str_("1011")])
@pytest.mark.parametrize("name", [INCREMENT, "1RB1LB_1LA1RZ"])
def test_an_input_may_be_an_array(name, input):
    machine = ftmdsl.load(name)
    assert repr(machine.start(input).report()) == repr(machine.start("1011").report())
    assert machine.start(np.array([])).report()["tape"] == []


def test_an_array_of_other_symbols_is_refused():
    for bad in np.array([1, 7]), np.array([0.5]), np.ones((2, 2), int):
        with pytest.raises(ftmdsl.Error, match="the input holds"):
            ftmdsl.load(INCREMENT).start(bad)


def test_values_may_be_numpy_scalars():
    machine = ftmdsl.loads(COUNTDOWN, start=np.int8(5))
    assert machine.step({"N": np.int64(2)}, {}) == ({"N": 1}, {}, 0)
    run = machine.start()
    run.fault({"N": np.uint8(7)}, {}, np.int64(1))
    assert repr((run.state, run.head)) == "({'N': 7}, 1)"
    run = ftmdsl.load(INCREMENT).start("10")
    assert run.cell(np.int64(1)) == {"Bit": "0"}
    assert run.track("Bit", *np.arange(2)) == ["1"]


def runs():
    """One of every kind, by name, each made when it is asked for."""
    load, loads = ftmdsl.load, ftmdsl.loads
    yield "native", lambda: load(RULES / "beavers" / "bb4.ftr").start()
    yield "python", lambda: load(RULES / "beavers" / "bb4.ftr").start(engine="python")
    yield "table", lambda: load(PARITY).start("1011", "table")
    yield "imports", lambda: load(RULES / "paper" / "zigzag_demo.ftr", beta=2).start(None, "python")
    yield "tapes", lambda: loads(TWO_TAPES).start("abbab")
    yield "python tapes", lambda: loads(TWO_TAPES).start("abbab", "python", {"w": "bb"})
    yield "laid out", lambda: loads(TWO_TAPES).on_one_tape().start("abbab", "python")
    yield "search", lambda: loads(HOLDS_AB).start("bbbaab")
    yield "head", lambda: loads(SOURCES["morphett"]).start("1*1110")
    for name, text in SOURCES.items():
        word = "bbba" if name == "laconic" else "11110"
        yield name, lambda text=text, word=word: loads(text).start(word, "python")


@pytest.mark.parametrize("start", [pytest.param(start, id=name) for name, start in runs()])
def test_a_copy_of_any_kind_goes_its_own_way_to_the_same_end(start):
    run = start()
    run.advance(2)
    before = run.machine.report(run)
    twins = [copy.copy(run), copy.deepcopy(run), pickled(run), pickled(pickled(run))]
    for twin in twins:
        assert type(twin) is type(run) and twin.machine.report(twin) == before
        twin.advance(500)
        assert twin.steps > 2 and run.machine.report(run) == before
    run.advance(500)
    for twin in [*twins, pickled(run)]:
        assert twin.machine.report(twin) == run.machine.report(run)
    for machine in copy.copy(run.machine), copy.deepcopy(run.machine), pickled(run.machine):
        assert type(machine) is type(run.machine) and machine is not run.machine
        assert machine.state_fields == run.machine.state_fields


def test_a_hardened_run_is_pickled_in_the_middle_of_a_recovery():
    run = hardened().start("1011")
    run.advance(70_000)
    run.fault(run.state | {"Sw": np.int8(3)}, run.cell(run.head) | {"Info": np.int8(1)}, 0)
    run.advance(20)
    twin = pickled(run)
    assert twin.report() == run.report()
    run.advance()
    twin.advance()
    assert twin.report() == run.report() and twin.machine.report(twin)["result"] == "1"
    decoded = pickled(hardened().decode(run))
    assert decoded.halted and decoded.cell(0) == {"Bit": "1"}


def test_a_pickled_machine_needs_no_file(tmp_path):
    (tmp_path / "limit.ftr").write_text("const Limit = 4\n")
    (tmp_path / "m.ftr").write_text(
        'machine m\nimport "limit.ftr"\nparam by = 1\nstate:\n    N: 0..9\n'
        "rule Main:\n    if N < Limit: N <- N + by\n    else: halt\n"
    )
    data = pickle.dumps(ftmdsl.load(tmp_path / "m.ftr", by=3))
    for file in tmp_path.iterdir():
        file.unlink()
    run = pickle.loads(data).start(engine="python")
    run.advance()
    assert run.state == {"N": 6}


def test_a_pickle_of_another_version_is_refused(monkeypatch):
    data = pickle.dumps(ftmdsl.loads(COUNTDOWN, start=8))
    monkeypatch.setattr(ftmdsl, "__version__", "9.9")
    with pytest.raises(ftmdsl.Error, match="only that version"):
        pickle.loads(data)


@pytest.mark.parametrize("name", ["1RB---_0RA---", "1LB---_0LC---_1LA---", "0RA---"])
def test_a_tape_of_10_to_the_17_cells_is_pickled_small(name):
    run = ftmdsl.load(name).start()
    run.advance(1e17)
    data = pickle.dumps(run)
    assert len(data) < 20_000
    twin = pickle.loads(data)
    for each in run, twin:
        each.advance(12_345)
    assert (twin.steps, twin.head) == (run.steps, run.head)
    assert twin.report()["nonblank"] == run.report()["nonblank"]
    for start in -50, run.head // 3, run.head - 50:
        assert twin.track("Sym", start, start + 100) == run.track("Sym", start, start + 100)


def test_a_tape_with_no_pattern_is_pickled_whole():
    bits = random.Random(0).choices("01", k=100_000)
    assert pickled(ftmdsl.load(INCREMENT).start(bits)).report()["tape"] == bits


def test_errors_are_pickled():
    attempts = [
        lambda: ftmdsl.loads("machine m\nrule Main:\n    X <- 1"),
        lambda: ftmdsl.loads(COUNTDOWN).start().advance(),
        lambda: ftmdsl.load("no such file"),
        lambda: ftmdsl.load(INCREMENT).start("x"),
        lambda: ftmdsl.attack(PARITY, trials=0),
    ]
    errors = [CutShort("the workers are gone", Tally())]
    for attempt in attempts:
        with pytest.raises(ftmdsl.Error) as caught:
            attempt()
        errors.append(caught.value)
    for error in errors:
        assert (type(pickled(error)), str(pickled(error))) == (type(error), str(error))


def test_machines_and_runs_go_to_spawned_processes_and_back():
    machine = ftmdsl.load(RULES / "beavers" / "bb5.ftr")
    run = machine.start()
    run.advance(1e6)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        back = pool.apply(copy.copy, [run])
        (started,) = pool.map(operator.methodcaller("start"), [machine])
        with pytest.raises(ftmdsl.Trap, match="<string>:7"):
            pool.apply(ftmdsl.loads(COUNTDOWN).start().advance)
    back.advance()
    assert (started.steps, back.steps, back.report()["nonblank"]) == (0, 47_176_870, 4098)
