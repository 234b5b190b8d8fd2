"""Stopping at any step count gives the configuration that stepping gives."""

from copy import copy
from functools import cache, partial
from itertools import product
from random import Random

import pytest

import ftmdsl
from ftmdsl.engine.native import groups
from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.native.library import MOST_MARKS, Tuning, c_source, declared
from ftmdsl.engine.native.tabulated import TabulatedProgram
from ftmdsl.engine.native.toolchain import load_library
from tests.engine.native.support import (
    ANTIHYDRA,
    CHAMPION,
    COUNTER,
    HALT,
    TRAP,
    Stepper,
    assert_counts_as_it_stops,
    assert_same,
    beaver,
    grouped_program,
    plain_core,
    play,
    program_of,
    random_machine,
    small_tuning,
    table_machine,
)
from tests.support import RULES, machine_of

long = partial(pytest.param, marks=pytest.mark.long)


@pytest.mark.parametrize("machines, plays", [(80, 3), long(400, 5)])
def test_random_tables_with_faults_and_copies(machines, plays):
    for seed in range(machines * plays):
        play(program_of(random_machine(seed // plays).model), seed)


@pytest.mark.parametrize("machines, plays", [(12, 20), long(60, 40)])
def test_random_rules_with_groups_faults_copies_and_watching(machines, plays):
    for seed in range(machines * plays):
        play(grouped_program(seed // plays), seed, can_watch=True)


@cache
def ticker():
    """Walks right, and changes its watched field at every seventh step."""
    fields = "state:\n  n: 0..6\n  Seen: 0..1\ncell:\n  x: 0..1"
    rule = "n <- (n + 1) % 7; move 1\n  if n == 6: Seen <- 1 - Seen"
    model = machine_of(f"machine m\n{fields}\nrule Main:\n  {rule}\n").model
    return CompiledProgram(model, watched=model.state_fields[1:])


def assert_stops_at_every_tick(program):
    core = NativeCore(program, [], Tuning(leaf_cells=2, window_cells=16, stake=2**40))
    for tick in range(1, 100):
        core.advance(1000, watching=True)
        assert core.steps == 7 * tick


def test_a_watched_change_is_seen_even_on_the_last_step_of_a_crossing():
    assert_stops_at_every_tick(ticker())


def test_changes_that_are_passed_are_listed():
    assert max(map(assert_counts_as_it_stops, range(12))) == MOST_MARKS


@pytest.mark.parametrize("part", ["_marks", "_find_reads"])
def test_rules_that_hide_what_they_touch_are_caught(monkeypatch, part):
    nothing = {"_marks": (), "_find_reads": frozenset()}[part]
    monkeypatch.setattr(groups._Marker, part, lambda *_: nothing)
    with pytest.raises(AssertionError):
        for number in range(12):
            program = grouped_program.__wrapped__(number)
            for seed in range(20):
                play(program, seed, can_watch=True)


@pytest.mark.long
@pytest.mark.parametrize(
    "right, wrong",
    [
        (".watching = leap->watching,", ""),
        (".head = leap->head - place->middle,", ""),
        ("bool sees_change = leap->status == CHANGED;", "bool sees_change = false;"),
        ("leap->head = place->middle + known->head;", ""),
        (".should_rest = run->has_window,", ""),
        ("leap->touched |= known->touched;", ""),
        ("leap->touched |= touched_before;", ""),
        ("question->groups | answer->touched", "question->groups"),
        ("&& !memcmp(&leap->state, &landmark->state, sizeof(Parts))", ""),
        ("&& !memcmp(quarters, landmark->quarters, sizeof landmark->quarters)", ""),
        ("fold_state(memo, &leap->state, memo->state, ALL_GROUPS);", ""),
        ("(Stretch){lane - last, 0}", "(Stretch){lane, 0}"),
        (
            "write_cells(memo, run, window->start,",
            "if (run->level % 2) write_cells(memo, run, window->start,",
        ),
    ],
)
def test_a_spoiled_engine_is_caught(right, wrong):
    assert c_source().count(right) == 1
    spoiled = declared(load_library(c_source().replace(right, wrong)))

    def on_spoiled(program):
        twin = copy(program)
        twin.library = spoiled
        return twin

    with pytest.raises(AssertionError):
        assert_stops_at_every_tick(on_spoiled(ticker()))
        for number in range(40):
            program = on_spoiled(grouped_program(number))
            for seed in range(40):
                play(program, seed, can_watch=True)


@pytest.mark.parametrize("text", [CHAMPION, ANTIHYDRA, COUNTER])
def test_every_stopping_point_of_a_short_run(text):
    model = beaver(text).model
    stepper = Stepper(model)
    for steps in range(400):
        core = NativeCore(program_of(model), [], small_tuning(Random(steps)))
        core.advance(steps)
        assert_same(core, stepper)
        stepper.advance(1)


def assert_leaps_match_plain_steps(program, tape, random, stops, most_steps):
    leaping, plain = NativeCore(program, tape), plain_core(program, tape)
    fields = program.model.state_fields
    for _ in range(stops):
        steps, watching = random.randrange(most_steps), random.random() < 0.3
        for core in leaping, plain:
            core.advance(steps, watching)
        state, spoiled = list(plain.state), random.choice(fields)
        state[spoiled.position] = random.choice(spoiled.values)
        assert (leaping.steps, leaping.head) == (plain.steps, plain.head)
        assert (leaping.state, leaping.extent()) == (plain.state, plain.extent())
        assert leaping.raw(plain.extent()) == plain.raw(plain.extent())
        output = tuple(state), plain.cell(plain.head + 1), random.choice((-1, 0, 1))
        for core in leaping, plain:
            core.fault(*output)
        leaping = leaping.copy()


def test_long_runs_as_usually_tuned_match_plain_steps():
    for seed, machine in enumerate(
        [*map(beaver, (CHAMPION, ANTIHYDRA, COUNTER)), *map(random_machine, range(40))]
    ):
        assert_leaps_match_plain_steps(program_of(machine.model), [], Random(seed), 3, 10**6)


@pytest.mark.parametrize(
    "variant, stops", [("direct", 60), long("direct", 1000), long("universal", 500)]
)
def test_the_papers_machine_with_faults_matches_plain_steps(variant, stops):
    machine = ftmdsl.harden(ftmdsl.load(RULES / "classics" / "shuttle.ftr"), variant=variant)
    program = machine.start_watching([], ("Mode", "Rec.Sw")).core.program
    assert_leaps_match_plain_steps(program, machine.starting_tape([]), Random(0), stops, 10**6)


def test_a_leap_reaches_the_branches_that_its_steps_would():
    for number in range(0, 12, 2):
        program = grouped_program(number)
        start = NativeCore(program, [], small_tuning(Random(number))._replace(stake=2**40))
        for first, steps in (0, 3000), (0, 3000), (40, 500), (900, 2000):
            found = []
            for core in start.copy(), plain_core(program):
                core.advance(first)
                program.take_reached()
                core.advance(steps)
                found.append(program.take_reached())
            assert found[0] == found[1]


def test_tracks_are_read_and_surveyed_as_lists_would_be():
    two_tracks = machine_of("machine m\ncell:\n  x: 0..2\n  y: 0..300 = 2\nrule Main: halt")
    programs = [program_of(two_tracks.model), *map(grouped_program, range(6))]
    for seed in range(140):
        random, program = Random(seed), programs[seed % len(programs)]
        tape = []
        for _ in range(4):
            word = [(random.randrange(3), random.randrange(3)) for _ in range(random.randint(1, 4))]
            tape += word * random.choice((0, 1, 70))
        core, field = NativeCore(program, tape, small_tuning(random)), random.randrange(2)
        blank = program.model.blank[field]
        values = {position: cell[field] for position, cell in enumerate(tape)}
        for positions in (
            range(-9, 900, 7),
            [5, -3, 2**70, 77],
            range(40, -3, -2),
            range(-(10**30), 10**30, 10**29),
        ):
            assert core.track(field, positions) == [values.get(n, blank) for n in positions]
        used = [position for position, value in values.items() if value != blank]
        span = range(used[0], used[-1] + 1) if used else range(0)
        assert core.written(field) == (span, len(used))
        for start in span[::29]:
            for width in 1, 2, 3, 4, 64:
                later = range(start + width, span.stop)
                stop = next((n for n in later if values[n] != values[n - width]), span.stop)
                assert core.repetition(field, range(start, span.stop), width) == stop


def test_tracks_that_may_be_empty_are_read_as_their_cells_are():
    fields = "n: -200..200 or empty\n  s: {A, B} or empty\n  b: bool"
    program = CompiledProgram(machine_of(f"machine m\ncell:\n  {fields}\nrule Main: halt").model)
    cells = [(0, "A", False), (128, "B", True), (-128, "B", True), (None, None, False)]
    for one, other, count in product(cells, cells, (1, 40)):
        tape = [one] * count + [other]
        core = NativeCore(program, tape)
        tracks = [core.track(field, range(len(tape))) for field in range(3)]
        assert repr(list(zip(*tracks, strict=True))) == repr(tape)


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
    steps, period = 10**40 + 12_345, 2 * (2 * width + 1)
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
    for seed in range(3):
        play(program_of(machine.model), seed)


def test_a_written_out_table_leaps_even_past_the_usual_size():
    states, symbols = 1536, 45
    branches = "".join(
        f"    {'elif' if q else 'if'} q == {q}: q <- {(q - 1) % states}; c.n <- {q % 3}; move 1\n"
        for q in range(states)
    )
    fields = f"state:\n    q: 0..{states - 1}\ncell:\n    n: 0..{symbols - 1}"
    machine = machine_of(f"machine m\n{fields}\nrule Main:\n{branches}")
    core, stepper = machine.start(engine="native").core, Stepper(machine.model)
    assert isinstance(core.program, TabulatedProgram) and not machine.model.is_small
    core.advance(40_000)
    stepper.advance(40_000)
    assert_same(core, stepper)
