"""The universal variant where p2 is a straight-line program."""

import json
from itertools import count
from pathlib import Path
from random import Random

import pytest

import ftmdsl
from ftmdsl.compiler.circuit.registers import compile_step
from ftmdsl.faults import ADVERSARIES
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Trial
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.tolerant.forms import program_layout, quicker_form, table_layout
from tests.faults.support import PARITY, invoke
from tests.support import RULES, machine_of
from tests.tolerant.test_simulation import assert_simulates

ODOMETER = RULES / "classics" / "odometer.ftr"


def odometer(bits):
    return ftmdsl.load(ODOMETER, last=2**bits - 1)


@pytest.mark.parametrize(
    ("bits", "beta", "form"),
    [(3, 1, "table"), (4, 1, "program"), pytest.param(4, 2, "table", marks=pytest.mark.long)],
)
def test_the_form_with_the_smaller_v_is_taken(bits, beta, form):
    machine = odometer(bits)
    table, program = (ftmdsl.harden(machine, beta, each) for each in ("table", "program"))
    assert quicker_form(machine.model, beta) == form == min(table, program, key=v_of).variant
    layouts = table_layout(machine.model, beta), program_layout(compile_step(machine.model), beta)
    for hardened, layout in zip((table, program), layouts, strict=True):
        assert hardened.Q == layout.Q
        assert hardened.geometry.longest_period == hardened.geometry.steps_over(layout.cells_swept)


def v_of(hardened):
    return hardened.V


def test_harden_says_which_form_it_took(tmp_path):
    def harden(variant, *more):
        return invoke("harden", ODOMETER, "--variant", variant, "-o", tmp_path, "--force", *more)

    assert "a program of 73 instructions; a table would be too large" in harden("universal").stdout
    assert json.loads(harden("universal", "-D", "last=3", "--json").stdout)["variant"] == "table"
    refused = harden("table")
    assert refused.exit_code == 1
    assert "too many (state, cell) pairs for a table" in refused.stderr


def test_a_folder_follows_its_machine_and_check_finds_a_wrong_program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    before = ftmdsl.harden(odometer(2), variant="program", output="tough").model.constants["p2"]
    copy, rules = Path("tough/m2/odometer.ftr"), Path("tough/m1/program.ftr")
    copy.write_text(copy.read_text("utf-8").replace("move 1", "move -1"), "utf-8")
    assert ftmdsl.load("tough/main.ftr").model.constants["p2"] != before
    stale = str([list(row) for row in before])
    rules.write_text(rules.read_text("utf-8").replace("M2.program", stale), "utf-8")
    done = invoke("check", "--strict", "tough")
    assert done.exit_code == 1
    assert "p2 does not compute the step of M2" in done.stderr
    assert "no trap, never stuck, p2 is wrong" in done.stdout


@pytest.mark.long
def test_it_simulates_and_stays_where_the_machine_halts():
    machine = ftmdsl.load(PARITY)
    assert_simulates(machine, ftmdsl.harden(machine, variant="program"), "1", 6)


@pytest.mark.long
def test_a_state_and_a_symbol_of_over_64_bits():
    machine = machine_of("""
        machine wide
        state:
            Sums: array 0..1 of -8589934592..8589934591 = [-5, 8589934590]
        cell:
            Bit: {A, B} or empty
            Kept: array 0..1 of -8589934592..8589934591
        rule Main:
            Sums <- [Sums[1] // -3, Sums[0] + (1 if c.Bit == B else 0)]
            c.Kept <- Sums
            c.Bit <- A
            move 1
        """)
    assert_simulates(machine, ftmdsl.harden(machine, variant="universal"), "BA", 2)


@pytest.mark.long
def test_a_counter_of_24_bits_makes_twenty_right_steps_under_attack():
    machine = odometer(24)
    hardened = ftmdsl.harden(machine, variant="universal")
    trial = Trial(Judge(arena_for(Target.of(hardened))), Random(0), Tally(), None)
    # An adversary may find nothing to change, so the turns are counted apart from the bursts.
    turns = count()
    while trial.judge.time < 20 or len(trial.bursts) < len(ADVERSARIES):
        turn = next(turns)
        aim = ["program", "code", "turn"][turn % 3]
        Aiming(trial.judge, trial.random).take(aim)
        trial.burst(ADVERSARIES[turn % len(ADVERSARIES)], aim)
        trial.judge.settle()
    bare, seen = machine.start(), hardened.decode(trial.judge.run)
    bare.advance(trial.judge.time)
    print(f"{trial.judge.time} steps of M2, under {len(trial.bursts)} bursts")
    assert seen.state == bare.state == {"Count": trial.judge.time}
    assert all(seen.cell(position) == bare.cell(position) for position in range(-2, bare.head + 2))


@pytest.mark.long
def test_a_campaign_breaks_rules_that_write_the_program_only_once(tmp_path):
    ftmdsl.harden(PARITY, variant="program", output=tmp_path)
    rules = tmp_path / "m1" / "program.ftr"
    spoiled = rules.read_text("utf-8").replace("if bank < 0:", "if bank < 0 and j == 1:")
    rules.write_text(spoiled, "utf-8")
    options = "--input", "1", "--aim", "program", "--trials", 10, "--jobs", 1
    done = invoke("attack", tmp_path / "main.ftr", *options, "--save", tmp_path / "a.replay.json")
    assert done.exit_code == 1
    assert "an unspoiled repetition has M2's program on the tape" in done.output


@pytest.mark.parametrize(("bits", "size"), [(8, 1_980), (16, 3_960), (24, 3_960)])
def test_the_program_of_a_counter_is_linear_in_its_bits(bits, size):
    program = compile_step(odometer(bits).model)
    assert (len(program.instructions), program.banks) == (3 * bits + 1, 2 * bits)
    assert size == program_layout(program, 1).Q
