"""Memory, the tape's limit, Ctrl-C, threads and processes."""

import os
import signal
import subprocess
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest

import ftmdsl
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.library import Status, Tuning
from ftmdsl.engine.native.toolchain import NoCompiler, load_library
from tests.engine.native.support import (
    ANTIHYDRA,
    Stepper,
    assert_same,
    beaver,
    plain_core,
    program_of,
    small_tuning,
)
from tests.support import ROOT, RULES, command, machine_of

# Writes pseudo-random bytes for ever, so that its tape cannot be compressed.
NOISE = """
    machine noise
    state:
        Seed: 1..2_147_483_646 = 1
    cell:
        Byte: 0..127
    rule Main:
        Seed <- max(1, Seed * 48_271 % 2_147_483_647)
        c.Byte <- Seed % 128
        move 1
"""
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


def small_heap(most_bytes):
    return Tuning(8, 2**10, stake=2**40, rest_steps=0, usual_bytes=2**16, most_bytes=most_bytes)


def test_a_full_memo_is_collected_and_dead_copies_with_it():
    program = program_of(beaver(ANTIHYDRA).model)
    core, plain = NativeCore(program, [], small_heap(2**16)), plain_core(program)
    for _ in range(3000):
        core = core.copy()
        core.advance(3000)
    plain.advance(core.steps)
    assert core.raw(core.extent()) == plain.raw(plain.extent())


def test_a_tape_that_fills_the_heap_is_an_error_and_leaves_a_true_configuration():
    machine = machine_of(NOISE)
    program = CompiledProgram(machine.model)
    run = ftmdsl.Run(machine, NativeCore(program, [], small_heap(2**19)))
    with pytest.raises(ftmdsl.SourceError, match=r"even compressed, passes the limit of 0\.5 MiB"):
        run.advance(10**18)
    stepper = Stepper(machine.model)
    stepper.advance(run.steps)
    assert run.steps > 50_000
    assert_same(run.core, stepper)


@pytest.mark.parametrize("text, way", [("1RA1RA", 1), ("1LA1LA", -1)])
def test_a_runaway_ends_in_an_error_and_its_tape_is_counted_but_not_listed(text, way):
    run = beaver(text).start(engine="native")
    run.advance(10**18)
    assert run.core.written(0) == (run.core.extent(), 10**18)
    assert run.core.repetition(0, run.core.extent(), 3) == run.core.extent().stop
    with pytest.raises(ftmdsl.SourceError, match="cells to be listed pass the limit"):
        run.track("Sym", -(10**18), 10**18)
    with pytest.raises(ftmdsl.SourceError, match=r"the head passes the limit of 2\^60 cells"):
        run.advance(10**30)
    assert 2**60 <= run.steps == way * run.head


def output_of_script(text):
    script = "from tests.engine.native.test_resources import *\nimport resource\n" + text
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_failed_allocation_is_an_error_after_which_the_run_can_go_on():
    script = """
run = machine_of(NOISE).start(engine="native")
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**24, resource.RLIM_INFINITY))
try:
    run.advance(10**18)
except ftmdsl.Error as error:
    print(error)
resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
run.advance(10**5)
print(run.state["Seed"] == pow(48_271, run.steps, 2**31 - 1))
"""
    assert output_of_script(script) == "the system has no more memory for the tape\nTrue\n"


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's unit of peak memory")
def test_memory_stays_under_a_gibibyte():
    script = """
try:
    machine_of(NOISE).start(engine="native").advance(10**18)
except ftmdsl.SourceError as error:
    print("512 MiB" in str(error), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss < 2**20)
"""
    assert output_of_script(script) == "True True\n"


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


def test_an_interrupt_while_room_is_made_leaves_runs_that_can_be_read_and_copied(monkeypatch):
    machine = machine_of(NOISE)
    tuning = small_heap(2**22)._replace(slice_nanoseconds=0)
    core, stepper = NativeCore(CompiledProgram(machine.model), [], tuning), Stepper(machine.model)
    make_room, pauses = core._library.ftmdsl_make_room, []

    def interrupted(*arguments):
        if (status := make_room(*arguments)) == Status.PAUSED:
            raise KeyboardInterrupt
        return status

    monkeypatch.setattr(core._library, "ftmdsl_make_room", interrupted)
    while core.steps < 12_000:
        try:
            core.advance(12_000 - core.steps)
        except KeyboardInterrupt:
            pauses.append(core.steps)
            core = core.copy()
            stepper.advance(core.steps - stepper.steps)
            assert_same(core, stepper)
    # So the making of room paused again and again, with no step in between.
    assert max(Counter(pauses).values()) > 3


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
    run = ftmdsl.Run(machine, NativeCore(program_of(machine.model), [], small_tuning(Random(0))))
    stepper = Stepper(machine.model)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(run.advance, [1000] * 200))
    stepper.advance(200_000)
    assert_same(run.core, stepper)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_that_is_forked_during_a_leap_can_use_the_memo():
    first = beaver(ANTIHYDRA).start(engine="native")
    busy, expected, is_over = first.copy(), first.copy(), threading.Event()
    expected.advance(10**7)

    def keep_busy():
        while not is_over.is_set():
            busy.advance(10**9)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(keep_busy)
        while not busy.steps:
            is_over.wait(0.001)
        if (child := os.fork()) == 0:
            status = 1
            try:
                signal.alarm(60)
                first.advance(10**7)
                status = int(first.report() != expected.report())
            finally:
                os._exit(status)
        is_over.set()
    assert os.waitpid(child, 0)[1] == 0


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
        "from ftmdsl.engine.native.toolchain import load_library\n"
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
