"""Without faults, M1 simulates M2 (the paper's Lemma 3.2), in both variants."""

import random
from functools import partial

import pytest

import ftmdsl
from ftmdsl.faults.target import advance_to_event, arena_for
from ftmdsl.tolerant.folder import folder_files
from ftmdsl.tolerant.health import inspect
from ftmdsl.tolerant.main_file import main_file
from tests.faults.support import PARITY, invoke
from tests.faults.support import hardened as hardened_target
from tests.support import RULES, machine_of

BB4 = RULES / "beavers" / "bb4.ftr"
long = partial(pytest.param, marks=pytest.mark.long)
all_variants = pytest.mark.parametrize("variant", ["direct", "table", long("program")])


def random_machine(seed):
    """Two fields in each of state and cell, stay moves, and a start and blank listed late."""
    dice = random.Random(seed)
    actions = [
        f"    if q == {q} and Flag == {flag} and c.Sym == {sym}: q <- {dice.choice('EQZ')};"
        f" Flag <- c.Mark; c.Sym <- {dice.randrange(3)}; c.Mark <- {dice.choice(['true', 'Flag'])};"
        f" move {dice.choice([-1, -1, 0, 1, 1])}"
        for q in "EQZ"
        for flag in ("true", "false")
        for sym in range(3)
    ]
    declarations = "state:\n  q: {E, Q, Z} = Q\n  Flag: bool\ncell:\n  Mark: bool\n  Sym: 0..2 = 1"
    halt = ["    if q == E and Flag and c.Sym == 0: halt"] * (seed % 2)
    lines = ["machine random", declarations, "input c.Sym", "rule Main:", *actions, *halt]
    return machine_of("\n".join(lines))


def configuration(run):
    return run.state, run.head, run.halted, [run.cell(position) for position in range(-15, 20)]


def assert_simulates(machine, hardened, text, steps):
    bare, run, geometry = machine.start(text), hardened.start(text), hardened.geometry
    for _ in range(steps):
        assert (run.state["Sw"], run.state["Addr"], run.head) == (1, 0, bare.head * hardened.Q)
        assert configuration(hardened.decode(run)) == configuration(bare)
        assert inspect(geometry, run).is_healthy
        before = bare.head
        bare.advance(1)
        # An alarm would cost time, so a period that ends on the very step has had none.
        run.advance(geometry.period(bare.head - before))


@pytest.mark.parametrize("variant", [long("direct"), "table", long("program")])
@pytest.mark.parametrize("seed", [long(0), long(1), long(2), 3])
def test_random_machines(seed, variant):
    machine = random_machine(seed)
    assert_simulates(
        machine, ftmdsl.harden(machine, 2 if seed == 3 else 1, variant), "2010"[:seed], 12
    )


@pytest.mark.long
@all_variants
@pytest.mark.parametrize("beta", [1, 2, 3, 8])
def test_each_beta(beta, variant):
    machine = ftmdsl.load(BB4)
    assert_simulates(machine, ftmdsl.harden(machine, beta, variant), "", 5)


def test_sizes_and_times_at_beta_one_and_their_growth():
    machine = ftmdsl.load(BB4)
    one, two, three = (ftmdsl.harden(machine, beta) for beta in (1, 2, 3))
    assert [one.geometry.period(drift) for drift in (0, -1, 1)] == [52_800, 178_200, 191_400]
    assert (one.Q, two.Q) == (1980, 3960)
    assert one.V <= 400_000
    assert three.V - two.V == two.V - one.V


@all_variants
def test_decoding_is_right_and_the_tape_healthy_all_through_a_period(variant):
    machine = ftmdsl.load(PARITY)
    arena = arena_for(hardened_target(PARITY, "1", variant=variant))
    hardened, run, bare = arena.machine, arena.start(), machine.start("1")
    while not bare.halted:
        advance_to_event(run, 9_999)
        assert run.state["Mode"] == "Normal"
        assert inspect(arena.geometry, run).is_healthy
        if configuration(hardened.decode(run)) != configuration(bare):
            bare.advance(1)
        assert configuration(hardened.decode(run)) == configuration(bare)
    run.advance(hardened.V)
    assert (hardened.result(run.cell(0)), run.halted) == ("1", False)


def test_a_run_is_not_finished_until_the_result_is_on_cell_0():
    arena = arena_for(hardened_target(PARITY, "10000000", variant="universal"))
    machine, run = arena.machine, arena.start()
    # The last step of M2 can first be decoded at the start of a sweep.
    while not machine.has_finished(run):
        assert not machine.report(run)["halted"]
        advance_to_event(run, machine.V)
    assert machine.report(run)["result"] == "1"


def test_a_trap_of_the_simulated_machine_is_reported(tmp_path):
    (tmp_path / "m.ftr").write_text("machine m\ncell: n: 0..1\nrule Main: c.n++\n")
    assert invoke("harden", tmp_path / "m.ftr", "-o", tmp_path / "out").exit_code == 0
    done = invoke("run", tmp_path / "out" / "main.ftr", "--engine", "python")
    assert (done.exit_code, done.stdout.split()[0]) == (1, "trapped")
    assert "m2/m.ftr:3:12: c.n is set outside 0..1" in done.stdout + done.stderr


@pytest.mark.long
def test_a_large_alphabet():
    machine = machine_of("machine m\ncell: n: -100..2900\nrule Main: c.n <- -c.n % 99; move 1")
    assert_simulates(machine, ftmdsl.harden(machine), "2900 -100 17", 4)


def test_universal_folders_differ_in_their_own_machine_alone_and_hold_only_bits():
    originals = random_machine(1), ftmdsl.load(BB4)
    machines = [ftmdsl.harden(each, variant="table") for each in originals]
    first, second = (folder_files(each.model) for each in machines)
    assert first.pop("main.ftr") != second.pop("main.ftr")
    del first["m2/m.ftr"], second["m2/bb4.ftr"], second["m2/beaver.ftr"]
    assert first == second
    fields = machines[0].state_fields | machines[0].cell_fields
    carriers = [name for name in fields if any(w in name for w in ("Info", "State", "Result"))]
    assert {fields[name] for name in carriers} == {range(2)}


@pytest.mark.parametrize(
    ("original", "variant", "example"),
    [
        ("classics/parity", "direct", "parity_hardened"),
        ("beavers/bb2", "universal", "bb2_universal"),
        ("beavers/bb2", "program", "bb2_program"),
    ],
)
def test_the_examples_are_what_harden_writes(original, variant, example):
    model = ftmdsl.load(RULES / f"{original}.ftr").model
    text = main_file(model, 1, variant, f"../{original}.ftr", library="../m1")
    assert (RULES / "hardened" / f"{example}.ftr").read_text(encoding="utf-8") == text


@pytest.mark.parametrize("variant", ["direct", long("universal")])
def test_the_folder_stands_alone_and_is_proved_total(variant, tmp_path):
    arguments = ["harden", BB4, "--beta", 2, "--variant", variant, "-o", tmp_path]
    assert "Q = 3,960" in invoke(*arguments).stdout
    for check in (["check", "--strict", tmp_path], ["fmt", "--check", tmp_path], arguments):
        assert invoke(*check).exit_code == 0
