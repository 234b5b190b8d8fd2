"""Memory, the tape's limit, Ctrl-C, threads and processes."""

import signal
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

import ftmdsl
from ftmdsl import limits
from ftmdsl.engine.native.toolchain import NoCompiler, load_library
from tests.engine.native.support import (
    ANTIHYDRA,
    COUNTER,
    Stepper,
    assert_same,
    beaver,
    eager,
    leaping_run,
)
from tests.support import RULES, command, machine_of

# Sweeps to and fro through Wolfram's rule 30, so that leaps cannot pay.
CHAOS = """
    machine chaos
    state:
        Way: {1, -1}
        Last: 0..1
        Before: 0..1
    cell:
        Bit: 0..1 or empty
    rule Main:
        if c.Bit == empty: c.Bit <- 1; Way <- -Way; move -Way
        else:
            c.Bit <- (Before + max(Last, c.Bit)) % 2
            Before <- Last; Last <- c.Bit; move Way
"""


def peak_bytes(machine, steps):
    run = machine.start(engine="native")
    tracemalloc.start()
    try:
        run.advance(steps)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("text", [ANTIHYDRA, COUNTER])
def test_memory_does_not_follow_the_steps(text):
    assert peak_bytes(beaver(text), 10**10) < 24e6


def test_memory_follows_the_tape_touched():
    assert 3e7 < peak_bytes(beaver("1LA1LA"), 3 * 10**7) < 3 * 3e7


@pytest.mark.parametrize("limit", [100, 5000, 10**6])
@pytest.mark.parametrize("text, way", [("1RA1RA", 1), ("0LA0LA", -1)])
def test_the_tape_stops_at_its_limit(monkeypatch, limit, text, way):
    monkeypatch.setattr(limits, "TAPE_VALUES", limit)
    machine = beaver(text)
    for run, least in (machine.start(engine="native"), limit), (leaping_run(machine, eager(3)), 1):
        with pytest.raises(ftmdsl.SourceError, match=f"the limit of {limit:,} cells"):
            run.advance(10**18)
        assert len(run.core.extent()) == limit
        assert least <= run.steps == way * run.head <= limit


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
@pytest.mark.parametrize("machine", [beaver(ANTIHYDRA), machine_of(CHAOS)], ids=["leaps", "steps"])
def test_an_interrupt_leaves_a_true_configuration(machine):
    run = machine.start(engine="native")
    usual = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(5):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.01)
                run.advance(10**18)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, usual)
    uninterrupted = machine.start(engine="native")
    uninterrupted.advance(run.steps)
    assert run.report() == uninterrupted.report()


def test_threads_run_copies_of_one_run():
    first = beaver(ANTIHYDRA).start(engine="native")
    first.advance(10**7)

    def finish(pieces):
        run = first.copy()
        for _ in range(pieces):
            run.advance(12 * 10**7 // pieces)
        return run.report()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(finish, (2, 3, 40, 600))) == [finish(1)] * 4


def test_threads_share_one_run_while_its_tape_grows():
    machine = beaver("1LB1LB_0LA0LA")
    run, stepper = leaping_run(machine, eager(2)), Stepper(machine.model)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run.advance, [1000] * 200))
    stepper.advance(200_000)
    assert_same(run.core, stepper)


def test_processes_fill_one_empty_cache_at_once(tmp_path):
    def champion(_):
        arguments = "run", RULES / "beavers" / "bb5.ftr", "--engine", "native"
        return command(*arguments, env={"FTMDSL_CACHE": str(tmp_path)}).stdout

    with ThreadPoolExecutor(3) as pool:
        assert all("47,176,870" in output for output in pool.map(champion, range(3)))
    assert len(list(tmp_path.glob("*.so"))) == 1


def test_a_library_cut_short_in_the_cache_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("FTMDSL_CACHE", str(tmp_path))
    script = (
        "from ftmdsl.engine.toolchain import load_library\n"
        "assert load_library('int seven(void) { return 7; }').seven() == 7"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    (library,) = tmp_path.glob("*.so")
    library.write_bytes(library.read_bytes()[:1000])
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false", "true", " ", "'cc"])
def test_an_unusable_compiler_is_reported(monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    with pytest.raises(NoCompiler):
        load_library("int unused;")
