"""Why a run broke: the released machine's hole, and rules that are spoiled on purpose."""

import json
from dataclasses import replace
from typing import NamedTuple

import pytest

import ftmdsl
from ftmdsl.faults.explanation import explain
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.invariants.monitor import Monitor
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.recording import Recording, load_recording
from ftmdsl.faults.target import Arena, Target
from tests.faults.support import PARITY, V, edited, hardened, invoke, reported
from tests.support import ROOT
from tests.tolerant.removals import REMOVALS

REGRESSIONS = ROOT / "tests" / "tolerant" / "regressions"
HOLE = REGRESSIONS / "runaway.replay.json"


def test_the_released_hole_is_told_as_the_manual_shows():
    done = invoke("replay", HOLE)
    assert done.exit_code == 1
    assert f"```text\n{done.stdout}```" in (ROOT / "docs" / "attacks.md").read_text("utf-8")
    _, report = reported("replay", HOLE)
    cause = report["cause"]
    assert (cause["lemma"], cause["rule"], cause["file"]) == (
        "forged_passes",
        "Plan",
        "m1/plan.ftr",
    )
    island, rigging = report["faults"]
    assert (island["changes"], rigging["left_out"]) == ({"c.Sw": 3}, 3)
    assert rigging["changes"]["Rec.Best[OddWork].Count"] == 1320
    assert (
        rigging["step"] < cause["step"] < report["followed"][0]["step"] < report["broken"]["step"]
    )


def test_values_have_the_names_that_the_rules_give_them():
    fault = Fault(5, {"Rec.Sw": 14, "Sw": 3, "Rec.Best[4].Claim.Sw": 7}, {"Rec.Sw": None}, 1)
    assert Naming(hardened().machine).fault_line("forge", fault) == (
        "fault after 5 steps (forge): Rec.Sw <- Plan2; Sw <- 3;"
        " Rec.Best[RightOuter].Claim.Sw <- Adopt; c.Rec.Sw <- empty; move 1"
    )


def recording_of(target, steps, *faults):
    return Recording(target, tuple(Burst("test", "anywhere", (Fault(*f),)) for f in faults), steps)


def test_a_run_that_holds_has_no_cause():
    told = explain(recording_of(hardened(), V, (900, {"Mode": "Recovering"}, {}, None)))
    assert (told.cause, told.lines()[-1]) == (None, "every condition holds")


def test_a_bare_machine_has_no_invariants_but_its_fault_is_cut_down():
    target = Target.of(ftmdsl.load(PARITY), "1011")
    told = explain(recording_of(target, 9, (2, {"Odd": True}, {"Bit": "0"}, None)))
    ((_, fault, *_, spared),) = told.strikes
    assert (fault.state, fault.cell, spared, told.cause) == ({"Odd": True}, {}, 1, None)
    assert "not hardened" in told.notes[0]


def test_right_rules_are_excused_if_the_bursts_are_too_close():
    # The state is forged in each repetition, so all three hold the same wrong result.
    forged = {f"State[{copy}].Leg": 2 for copy in range(1, 6)}
    faults = [(6_600 + 13_200 * n, forged, {}, None) for n in range(3)]
    told = explain(recording_of(hardened(), V, *faults))
    assert told.broken and told.cause
    assert told.notes[0] == "the bursts are more than the lemmas allow, so that rule may be right"


class Spoiled(NamedTuple):
    """An edit, the faults by which a campaign broke it, and where the explanation must point."""

    edits: list[tuple[str, str, str]]
    steps: int
    faults: list[tuple]
    lemma: str
    rule: str
    definition: str | None = None


def removed(name):
    return REMOVALS[name].edits


def legs(*values):
    return {f"State[{copy}].Leg": leg for copy, leg in zip((1, 4, 5), values, strict=True)}


FALSE_ALARM = [(143_028, {}, {}, 0)]
FORGED_CLAIMS = {"Rec.Best[2].Claim.Sw": 8, "Rec.Best[4].Claim.Sw": 7, "Rec.Delta.Case": "AllBlank"}
VISITS = {"Info[1].Visits": 0, "Info[3].Visits": 2, "Info[5].Visits": 0}
SPOILED = {
    "no zigs": Spoiled(
        removed("zigging"),
        478_776,
        [(147_401, {"Addr": 881, "Sw": 16}, {}, 0)],
        "sweep",
        "Simulate",
    ),
    "old counts": Spoiled(
        removed("clearing the counts between the rounds"),
        2_432_861,
        [(1_643_743, {}, {"Rec.Sw": 8}, None), (2_101_486, FORGED_CLAIMS, {}, None)],
        "forged_passes",
        "Plan",
    ),
    "no trail": Spoiled(
        removed("following the trail"),
        953_633,
        [(165_040, {}, {"Sw": 2}, None), (622_258, {}, {}, 1)],
        "mark",
        "Mark",
    ),
    "a lone sweep is taken up again": Spoiled(
        removed("counting a lone sweep as finished"),
        1_281_775,
        [(950_400, legs(2, 2, 0), {"Sw": 5, "Hold[1].Drift": 0}, None)],
        "correction_from_tape",
        "Calculate",
        "after_finished",
    ),
    "shared registers": Spoiled(
        removed("separate registers for recovery"),
        1_079_433,
        [(748_058, VISITS, {"Addr": 1318}, None)],
        "locate",
        "Recover",
    ),
    # The edit is in Locate, whose victim traps.
    "a far centre": Spoiled(
        removed("the nearest centre"),
        823_800,
        [(823_777, {"Addr": 2877}, {}, None)],
        "main_theorem",
        "StartSeed",
    ),
    "only the address is checked": Spoiled(
        [("coordinated", "if c.Core == expected:", "if c.Addr == expected.Addr and not blank:")],
        1_657_975,
        [(1_326_600, {"Addr": 1979}, {}, -1)],
        "sweep",
        "Main",
        "Coordinated",
    ),
    "no majority": Spoiled(
        [("compute", "maj(c.Hold[1].State, c.Hold[2].State, c.Hold[3].State)", "c.Hold[1].State")],
        1_155_152,
        [(823_777, legs(2, 3, 2), {}, None)],
        "precautions",
        "Transfer",
        "held_state",
    ),
    # The edit is in Transfer, which gives its victim the wrong Hold.
    "one Hold for all transfers": Spoiled(
        [("transfer", "(Sw - Carry) // (2 * Pieces) + 1,", "1,")], 474_403, [], "work", "CarryDigit"
    ),
    "Mop writes nothing": Spoiled(
        [("mop", "    c.Core <- c.Rec.Core\n", "")],
        474_403,
        [(143_028, {}, {"Sw": 5}, None)],
        "mop",
        "Mop",
    ),
    "a pass does not zig": Spoiled(
        [("recovery", "Zigzag(Rec, pass_dir, zig_depth_here)", "pass")],
        V,
        FALSE_ALARM,
        "mark",
        "Pass",
    ),
    "a pass does not end": Spoiled(
        [("recovery", "Rec.Sw++", "pass")], V, FALSE_ALARM, "mark", "NextPass"
    ),
    "the seed does not end": Spoiled(
        [("recovery", "RecZ - 1: EndSeed", "RecZ - 1: pass")], V, FALSE_ALARM, "mark", "NextCell"
    ),
    "the vote leaves no mark": Spoiled(
        [("recovery", "Rec.Sw >= Vote1", "Rec.Sw > Vote1")], V, FALSE_ALARM, "calculate", "Work"
    ),
    "the wrong mark is expected": Spoiled(
        [("passes", "Plan2 if Rec.Sw == Cross", "Plan2 if Rec.Sw != Cross")],
        V,
        FALSE_ALARM,
        "mark",
        "Main",
        "RangeCheck",
    ),
    "the start has the wrong Core": Spoiled(
        [("code", "Role(address, Settle, 0)", "Role(0, Settle, 0)")],
        V,
        [],
        "encoding",
        "Format",
    ),
}


def spoiled_run(name):
    target, case = hardened(), SPOILED[name]
    for file, old, new in case.edits:
        target = edited(target, f"m1/{file}.ftr", old, new)
    return recording_of(target, case.steps, *case.faults)


@pytest.mark.long
@pytest.mark.parametrize("name", SPOILED)
def test_a_spoiled_rule_or_its_victim_is_pointed_at(name):
    case, cause = SPOILED[name], explain(spoiled_run(name)).as_json()["cause"]
    assert (cause["lemma"], cause["rule"]) == (case.lemma, case.rule)
    assert case.definition in [None, *(each["name"] for each in cause["defs"])]


@pytest.mark.long
@pytest.mark.parametrize(
    ("path", "lemma", "rule"),
    [
        (REGRESSIONS / "half_made_seed.replay.json", "mark", "Main"),
        (REGRESSIONS / "skipped_program.replay.json", "work", "Strike"),
        (ROOT / "tests" / "faults" / "format_1.replay.json", "locate", "NextPass"),
    ],
)
def test_earlier_rules_are_explained_too(path, lemma, rule):
    cause = explain(load_recording(path)).as_json()["cause"]
    assert (cause["lemma"], cause["rule"]) == (lemma, rule)


@pytest.mark.long
def test_the_python_engine_finds_the_same_step():
    recording = spoiled_run("a pass does not zig")
    target, faults = recording.target, [Fault(300, {}, {}, 0)]
    arenas = (Arena(target.machine, target.symbols, engine) for engine in ("python", "native"))
    found = [Monitor(each, Naming(target.machine)).first_failure(faults, V) for each in arenas]
    assert len({(each.after.steps, each.violation) for each in found}) == 1


@pytest.mark.long
def test_rules_without_a_field_of_the_invariants_are_still_judged():
    recording = spoiled_run("Mop writes nothing")
    files = tuple((name, text.replace("Trail", "Spoor")) for name, text in recording.target.files)
    told = explain(replace(recording, target=replace(recording.target, files=files)))
    assert told.broken and not told.cause
    assert "`Rec.Trail`" in json.dumps(told.as_json()["notes"])
