"""The judge fails spoiled machines, and passes the true one."""

from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

import ftmdsl
from ftmdsl.faults import judge as judge_module
from ftmdsl.faults.campaign import exhaustive
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Plan, Trial
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.recording import Recording, encode_recording, load_recording, play, rejudge
from ftmdsl.faults.target import Arena, Target, advance_to_event, arena_for
from tests.faults.support import V, burst, edited, hardened, invoke
from tests.support import machine_of

# On a blank tape it goes to and fro for ever, so a frozen M1 decodes to one of its future steps.
OSCILLATOR = """
    machine oscillator
    state: Right: bool = true
    cell: Bit: 0..1
    rule Main:
        if c.Bit == 1: halt
        Right <- not Right
        move 1 if Right else -1
"""
# A state field says which of these ends Main, so that one compiled machine serves for them all.
SPOILED = {
    "Asserts": "assert false",
    "Stops": "halt",
    "Freezes": "Stay",
    "Paces": "Stay; Tick <- not Tick; move 1 if Tick else -1",
    "CountsSweepsInPlace": "Stay; Sw <- Sw % Settle + 1",
    "ComputesNothing": "for j in 1..3: c.Hold[j] <- Action(c.Info, c.State, 0)",
    "FreezesLater": "if Sw == 2 and Tick: Stay\n        if Sw == Settle: Tick <- true",
    "NeverRecovers": "Stay; Mode <- Recovering",
    "RecoversAgainAndAgain": "if Mode == Normal and Addr == 1000: Alarm; Stay; Mode <- Recovering",
    "RunsAway": "Mode <- Recovering; move -1",
    "Miscomputes": "if Sw == Settle: c.Info.Bit <- 1 - held_info.Bit",
    "LosesTheResult": "if Addr == 0 and fresh(Zig): c.Info.Bit <- 0",
    "SkipsZigs": "if Mode == Normal and fresh(Zig) and Coordinated and not marked: Hurry",
}
SABOTAGE = """
state:
    Sabotage: {{Nothing, {names}}}
    Tick: bool

rule Stay:
    Mode <- Mode; Core <- Core; Zig <- Zig; c.Core <- c.Core; move 0

rule Hurry:
    Zig <- Switchback(0, -1)
    move 0
    Swing(left_end(Sw, Drift), right_turn(Sw, Drift), FirstSweep, Last(Drift))
    if Sw == Last(Drift) and Addr == last_cell(Sw, Drift): MoveBase

rule Main:
    Unspoiled
{branches}

rule Unspoiled:"""


@pytest.fixture(scope="module")
def cycling():
    branches = [f"    if Sabotage == {name}:\n        {text}" for name, text in SPOILED.items()]
    rules = SABOTAGE.format(names=", ".join(SPOILED), branches="\n".join(branches))
    return edited(
        Target.of(ftmdsl.harden(machine_of(OSCILLATOR))), "m1/m1.ftr", "rule Main:", rules
    )


def spoiled(target, how, halted=False):
    target = replace(target, symbols=(1,)) if halted else target
    return Recording(target, (burst(3_000, {"Sabotage": how}),), 3 * V)


@pytest.mark.parametrize("halted", [False, True], ids=["cycling", "halted"])
@pytest.mark.parametrize(
    ("how", "condition"),
    [
        ("Asserts", "total"),
        ("Stops", "total"),
        ("Freezes", "progress"),
        ("Paces", "progress"),
        ("CountsSweepsInPlace", "progress"),
        ("FreezesLater", "progress"),
        ("NeverRecovers", "relief"),
        ("RecoversAgainAndAgain", "relief"),
        ("RunsAway", "nearby"),
        ("Miscomputes", "trajectory"),
    ],
)
def test_a_spoiled_machine_fails_whatever_the_simulated_one_does(cycling, how, condition, halted):
    assert rejudge(spoiled(cycling, how, halted)).condition == condition


@pytest.mark.parametrize("how", ["Nothing", *SPOILED])
def test_turns_from_the_engines_list_are_judged_as_if_the_run_stopped_at_each(cycling, how):
    def judged(may_pass):
        judge, ending = Judge(arena_for(cycling)), None
        if not may_pass:
            judge.advance_to_event = lambda run, steps: advance_to_event(run, steps)
        try:
            play(judge, (burst(3_000, {"Sabotage": how, "Addr": 77}),)).finish()
        except Broken as broken:
            ending = broken.args
        return ending or judge.run.steps, judge.time, judge.reliefs, judge._periods.turns

    assert judged(may_pass=True) == judged(may_pass=False)


def test_periods_in_which_nothing_is_computed_are_no_progress(cycling):
    assert rejudge(spoiled(cycling, "ComputesNothing")).condition == "progress"


def test_a_wrong_result_on_cell_0_is_a_failure(cycling):
    assert rejudge(spoiled(cycling, "LosesTheResult", halted=True)).condition == "result"


@pytest.mark.parametrize("halted", [False, True], ids=["cycling", "halted"])
@pytest.mark.parametrize("how", ["Nothing", "SkipsZigs"])
def test_a_sound_machine_passes_even_if_it_is_quicker_than_ours(cycling, how, halted):
    assert rejudge(spoiled(cycling, how, halted)) is None


def test_recovery_that_starts_again_after_a_calm_moment_fails():
    recording = load_recording(Path(__file__).with_name("stuck.replay.json"))
    assert rejudge(recording).condition == "relief"


@pytest.mark.parametrize(("how", "condition"), [("Nothing", None), ("Paces", "progress")])
def test_the_verdict_is_the_same_without_a_compiler(cycling, how, condition):
    judge = Judge(Arena(cycling.machine, cycling.symbols, "python"))
    try:
        play(judge, spoiled(cycling, how).bursts).settle()
        found = None
    except Broken as broken:
        found = broken.condition
    assert found == condition


@pytest.mark.parametrize(("how", "condition"), [("Nothing", None), ("Miscomputes", "trajectory")])
def test_a_long_run_is_still_judged_after_each_burst(cycling, monkeypatch, how, condition):
    monkeypatch.setattr(judge_module, "ATTENTION", 1)
    alarms = [burst(step * V, cell={"Sw": 5}) for step in (3, 6)]
    broken = rejudge(Recording(cycling, (*alarms, burst(9 * V, {"Sabotage": how})), 12 * V))
    assert (broken and broken.condition) == condition


def test_the_true_machine_passes_with_a_cyclic_simulated_one(cycling):
    # These two leave the field Sabotage alone.
    tally = Plan(cycling, adversaries=("move", "glide")).run(range(4))
    assert (tally.bursts.total(), tally.first_failure) == (24, None)


def test_a_machine_that_halts_is_reported_as_broken_down(cycling):
    run = arena_for(cycling).start()
    run.fault(run.state | {"Sabotage": "Stops"}, run.cell(0), 0)
    first_line = run.machine.report_lines(run.machine.report(run))[0]
    assert first_line.startswith("the hardened machine broke down after 1 step")


def test_a_machine_that_halts_is_a_failure_of_the_exhaustive_mode(cycling, monkeypatch):
    judge = Judge(arena_for(cycling))
    judge.run.fault(judge.run.state | {"Sabotage": "Stops"}, judge.run.cell(0), 0)
    monkeypatch.setattr(exhaustive, "_stretch", lambda *_: (judge, (), 100))
    tally = Exhaustive(cycling, "period", "move").run(range(4))
    assert (set(tally.conditions), tally.failures.total()) == ({"total"}, tally.trials)


def test_view_judges_a_replay_for_itself(cycling, tmp_path):
    def title(recording):
        (tmp_path / "r.json").write_bytes(encode_recording(recording))
        return invoke("view", tmp_path / "r.json", "--to", 10, "-o", tmp_path / "r.html").stdout

    assert "it is not true that" in title(spoiled(cycling, "Freezes"))
    assert "it is not true" not in title(replace(spoiled(cycling, "Nothing"), broke="relief"))


def test_bursts_that_change_nothing_are_not_counted():
    trial = Trial(Judge(arena_for(hardened())), Random(0), tally := Tally(), None)
    counted = [trial.burst("field", "anywhere") for _ in range(40)]
    assert not all(counted)
    assert tally.bursts.total() == sum(counted) == len(trial.bursts)
    assert all(each.state or each.cell for made in trial.bursts for each in made.faults)
