"""`ftmdsl attack` and `ftmdsl replay`."""

import json
from pathlib import Path

import pytest

import ftmdsl
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.trials import Plan
from ftmdsl.faults.recording import Recording, load_recording, rejudge
from ftmdsl.faults.target import Target
from tests.faults.support import PARITY, RELEASED_FOLDER, SHUTTLE, V, hardened, invoke, reported
from tests.support import RULES
from tests.tolerant.removals import without

STORED = Path(__file__).with_name("format_1.replay.json")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def attack(*arguments):
    return reported("attack", *arguments, "--jobs", 1)


def test_the_report_says_what_was_done_and_what_was_not_reached(tmp_path):
    status, report = attack(SHUTTLE, "--trials=1", "--adversary=move", "--aim=code", "--gap=400000")
    assert (status, report["trials"], report["aims"], report["failures"]) == (0, 1, {"code": 6}, 0)
    assert (report["gap"], report["burst"]) == (400_000, 1)
    assert "m1/recovery.ftr" in " ".join(report["unreached"])
    assert 0 < len(report["unreached"]) < report["branches"]
    assert not list(tmp_path.iterdir())


def test_an_aim_that_cannot_be_taken_is_not_passed_over():
    # With no input this machine halts at once, and so never comes back to an island.
    done = invoke("attack", PARITY, "--aim=recovery", "--trials=1", "--burst=2")
    assert "no burst could be aimed at `recovery`" in done.stderr
    assert "where they fell: anywhere 6\n" in done.stdout
    assert "up to 2 steps, 331,374 or more steps apart, which is more than" in done.stdout


@pytest.mark.long
def test_the_demo_shows_a_wrong_and_a_right_answer():
    status, shown = attack(PARITY, "--input", "1011", "--demo")
    assert status == 0
    assert shown["hardened"]["bursts"] > 1
    assert shown["hardened"]["tape"] == shown["no faults"]["tape"] == ["1"] != shown["bare"]["tape"]


@pytest.mark.parametrize("beyond", [{"length": 100}, {"gap": 10_000}], ids=str)
def test_the_machine_breaks_far_beyond_its_promise(beyond):
    plan = Plan(hardened(), adversaries=("forge", "squat"), **beyond)
    assert any(plan.run(range(number, number + 1)).failures for number in range(44))


def test_the_hole_in_the_released_rules_is_found_cut_down_saved_and_replayed():
    options = "--adversary=rig", "--aim=recovery", "--trials=8", "--save=r.json"
    status, report = attack(RELEASED_FOLDER / "main.ftr", *options)
    assert (status, report["replay"]) == (1, "r.json")
    small = load_recording(Path("r.json"))
    # It takes an old island, and a burst in the recovery that it sets off.
    island, rigging = small.faults
    assert rigging.step - island.step > V
    assert len(rigging.state) <= 8
    assert any(name.endswith("Count") for name in rigging.state)
    assert Path("r.json").stat().st_size < 20_000
    replayed = invoke("replay", "r.json", "--json")
    broken = json.loads(replayed.stdout)["broken"]
    assert (broken["condition"], broken["step"]) == (small.broke, small.steps)
    assert "known hole" in replayed.stderr
    invoke("harden", SHUTTLE, "-o", "whole")
    repaired = invoke("replay", "r.json", "--machine", "whole/main.ftr")
    assert (repaired.exit_code, repaired.stderr) == (0, "")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_a_campaign_with_the_default_settings_finds_that_hole(seed):
    plan = Plan(Target.of(ftmdsl.load(RELEASED_FOLDER / "main.ftr")), seed)
    assert any(plan.run(range(number, number + 1)).failures for number in range(220))


def test_a_stored_replay_of_format_1_still_opens():
    recording = load_recording(STORED)
    assert rejudge(recording).args[:2] == (recording.broke, recording.steps)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "r.json:3:2: error: this replay file has version 2, not"),
        ('"steps":', '"steps"', "r.json:5:10: error: this is not a replay file"),
        ('"input"', '"output"', "this replay file lacks 'input'"),
        ('"sources": "', '"sources": "!', "this replay file is damaged"),
        ('"cell": {', '"cell": {"Addr": 0.5, "No": 1' + '}, "old": {', "does not fit this machine"),
    ],
)
def test_a_damaged_replay_file_is_refused(old, new, message):
    Path("r.json").write_text(STORED.read_text().replace(old, new))
    done = invoke("replay", "r.json")
    assert (done.exit_code, message in done.stderr) == (1, True), done.stderr


@pytest.mark.parametrize("options", [["--bare", "--save"], ["--margin"]], ids=str)
def test_another_file_is_never_replaced(options):
    Path("notes.svg").write_text("{}")
    done = invoke("attack", SHUTTLE, *options, "notes.svg")
    assert "notes.svg exists and is not" in done.stderr
    assert Path("notes.svg").read_text() == "{}"


def test_a_failure_may_be_saved_over_an_earlier_one():
    for seed in 1, 2:
        _, report = attack(PARITY, "--input=11", "--bare", "--seed", seed, "--save=r.json")
        assert report["replay"] == "r.json"


@pytest.mark.parametrize(
    ("stretch", "family", "members", "steps"),
    [
        ("period", "move", 2, range(178_200, 178_201)),
        ("recovery", "Rec.ZigDir", 1, range(15_000, 23_330)),
    ],
)
def test_the_exhaustive_mode_tries_each_burst_at_each_step(stretch, family, members, steps):
    every = Exhaustive(hardened(), stretch, family)
    assert every.steps in steps
    tally = every.run(range(every.steps - 30, every.steps))
    assert (tally.bursts[family], tally.failures.total()) == (30 * members, 0)
    assert tally.in_recovery == (tally.trials if stretch == "recovery" else 0)


@pytest.mark.long
def test_the_exhaustive_mode_can_fail_under_a_burst():
    plan = without("following the trail")
    tallies = (
        Exhaustive(plan.target, "recovery", "move", seed).run(range(5_800, 5_802))
        for seed in range(20)
    )
    failure = next(tally.first_failure for tally in tallies if tally.first_failure)
    assert rejudge(Recording(plan.target, failure.bursts, failure.step)).args == failure[2:]


def test_the_margin_is_charted():
    status, series = attack(SHUTTLE, "--margin", "m.svg", "--trials", 1, "--adversary", "move")
    assert status == 0
    assert [points[0]["failures"] for points in series.values()] == [0, 0]
    assert any(point["failures"] for point in series["gap"])
    assert "<svg" in Path("m.svg").read_text()


@pytest.mark.parametrize(
    "options",
    [
        "--bare --gap 2",
        "--bare --beta 2 --burst 3",
        "--family move",
        "--force",
        "--margin m.gif",
        "--margin m.svg --save r.json",
        "--demo --save r.json",
        "--demo --jobs 2",
        "--demo --scheduler 127.0.0.1:1",
        "--jobs 2 --scheduler 127.0.0.1:1",
        "--exhaustive period --seed 1",
        "--aim program",
        "--seed 1 --seed 2",
    ],
)
def test_options_that_would_be_ignored_are_wrong_usage(options):
    assert invoke("attack", SHUTTLE, *options.split()).exit_code == 2


def test_two_values_of_beta_are_wrong_usage():
    main = RULES / "hardened" / "parity_hardened.ftr"
    assert invoke("attack", main, "--beta=2", "-D", "beta=3").exit_code == 2
