import json
import os
import signal
from dataclasses import replace

import pytest
from distributed import LocalCluster

import ftmdsl
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.run import run_campaign
from ftmdsl.faults.campaign.trials import Plan
from ftmdsl.faults.recording import Recording, load_recording, rejudge, save
from ftmdsl.faults.shrinking import shrink
from ftmdsl.faults.target import Target, arena_for
from tests.cli.test_run import interrupted_on_a_terminal
from tests.support import ROOT, RULES, command
from tests.tolerant.removals import without

SHUTTLE = RULES / "classics" / "shuttle.ftr"
PARITY = RULES / "classics" / "parity.ftr"


@pytest.fixture(scope="module")
def target():
    return Target.of(ftmdsl.harden(ftmdsl.load(SHUTTLE)))


def attack(*arguments, cwd):
    done = command("attack", *arguments, "--json", cwd=cwd)
    return done.returncode, json.loads(done.stdout)


def test_the_counts_depend_on_the_seed_and_not_on_the_jobs(tmp_path):
    one, three, other = (
        attack(SHUTTLE, "--trials", 12, "--jobs", jobs, "--seed", seed, cwd=tmp_path)
        for jobs, seed in [(1, 5), (3, 5), (1, 6)]
    )
    assert one == three != other
    status, report = one
    assert (status, report["trials"], report["bursts"], report["failures"]) == (0, 12, 72, 0)
    assert report["relief"]["longest"] > 0
    assert not list(tmp_path.iterdir())


def test_branches_that_no_trial_reached_are_named(tmp_path):
    _, report = attack(SHUTTLE, "--trials", 1, "--adversary", "move", "--aim", "code", cwd=tmp_path)
    assert "m1/recovery.ftr" in " ".join(report["unreached"])
    assert 0 < len(report["unreached"]) < report["branches"]


def test_a_bare_machine_breaks_and_the_replay_says_how(tmp_path):
    status, report = attack(PARITY, "--input", "1011", "--bare", "--trials", 30, cwd=tmp_path)
    assert status == 1
    assert 0 < report["failures"] < 30
    replayed = command("replay", report["replay"], "--json", cwd=tmp_path)
    assert replayed.returncode == 1
    assert json.loads(replayed.stdout)["broken"]["condition"] == "trajectory"


def test_the_demo_shows_a_wrong_and_a_right_answer(tmp_path):
    status, shown = attack(PARITY, "--input", "1011", "--demo", cwd=tmp_path)
    assert status == 0
    assert shown["hardened"]["bursts"] > 1
    assert shown["hardened"]["tape"] == shown["no faults"]["tape"] == ["1"] != shown["bare"]["tape"]


@pytest.mark.parametrize("beyond", [{"length": 100}, {"gap": 10_000}], ids=str)
def test_the_machine_breaks_far_beyond_its_promise(target, beyond):
    assert Plan(target, **beyond).run(range(44)).failures.total() > 0


@pytest.mark.parametrize(
    ("statement", "condition"),
    [
        ("assert Mode == Normal", "total"),
        ("if Mode != Normal: halt", "total"),
        ("if Mode != Normal: Mode <- Recovering; move 0", "relief"),
        ("if Mode != Normal: Mode <- Recovering; move -1", "nearby"),
        ("if Mode == Normal and Sw == 3: Sw <- 3; Addr <- Addr; ZigDepth <- 0; move 0", None),
        ("if Mode == Normal and Sw == Settle: c.Info <- 3", "trajectory"),
    ],
    ids=["traps", "halts", "never recovers", "runs away", "hangs", "miscomputes"],
)
def test_a_spoiled_machine_is_a_failure_and_not_a_crash(target, statement, condition):
    files = dict(target.files)
    ending = "    else:\n        Alarm\n"
    files["m1/m1.ftr"] = files["m1/m1.ftr"].replace(ending, f"{ending}    {statement}\n")
    plan = Plan(replace(target, files=tuple(files.items())), adversaries=("random",))
    tally = plan.run(range(2))
    assert tally.failures.total() == 2
    assert condition is None or set(tally.conditions) == {condition}


def test_a_wrong_result_on_cell_0_is_a_failure():
    target = Target.of(ftmdsl.harden(ftmdsl.load(PARITY)), "1")
    files = dict(target.files)
    files["m1/direct.ftr"] = files["m1/direct.ftr"].replace("if Addr == 0:", "if Addr == 1:")
    assert set(Plan(replace(target, files=tuple(files.items()))).run(range(2)).conditions) == {
        "result"
    }


def test_a_failure_is_shrunk_saved_and_replayed_exactly(tmp_path):
    plan = without("going on when Locate finds no majority")
    failures = (plan.run(range(n, n + 1)).first_failure for n in range(200))
    failure = next(each for each in failures if each and len(each.bursts) > 2)
    recording = Recording(plan.target, failure.bursts, failure.step, failure.condition)
    assert rejudge(recording).args == failure[2:]
    small = shrink(recording)
    # It takes an old island, and a burst in the recovery that it sets off.
    assert len(small.bursts) == 2
    assert sum(len(each.state) + len(each.cell) for each in small.faults) <= 3
    assert small.faults[1].step - small.faults[0].step > arena_for(plan.target).geometry.V
    save(small, tmp_path / "r.json")
    assert load_recording(tmp_path / "r.json") == small
    assert (tmp_path / "r.json").stat().st_size < 20_000
    broken = json.loads(command("replay", "r.json", "--json", cwd=tmp_path).stdout)["broken"]
    assert (broken["condition"], broken["step"]) == (small.broke, small.steps)
    command("harden", SHUTTLE, "-o", "whole", cwd=tmp_path)
    repaired = command("replay", "r.json", "--machine", "whole/main.ftr", cwd=tmp_path)
    assert (repaired.returncode, repaired.stdout.splitlines()[-1]) == (0, "every condition holds")


def test_an_edited_folder_is_attacked_as_it_is(tmp_path):
    command("harden", SHUTTLE, "-o", "out", cwd=tmp_path)
    mop = tmp_path / "out" / "m1" / "mop.ftr"
    mop.write_text(mop.read_text().replace("    c.Core <- c.Rec.Core\n", ""))
    status, report = attack("out/main.ftr", "--trials", 2, "--save", "mop.json", cwd=tmp_path)
    assert (status, report["failures"], report["replay"]) == (1, 2, "mop.json")


def test_a_stored_replay_of_format_1_still_opens():
    recording = load_recording(ROOT / "tests" / "faults" / "format_1.replay.json")
    assert rejudge(recording).args[:2] == (recording.broke, recording.steps)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"version": 1',
            '"version": 2',
            "r.json:3:2: error: this replay file has version 2, not 1",
        ),
        ('"steps":', '"steps"', "r.json:5:10: error: this is not a replay file"),
        ('"input"', '"output"', "this replay file lacks 'input'"),
        ('"sources": "', '"sources": "!', "this replay file is damaged"),
        ('"cell": {', '"cell": {"Addr": 0.5, "No": 1' + '}, "old": {', "does not fit this machine"),
    ],
)
def test_a_damaged_replay_file_is_refused(tmp_path, old, new, message):
    text = (ROOT / "tests" / "faults" / "format_1.replay.json").read_text()
    (tmp_path / "r.json").write_text(text.replace(old, new))
    done = command("replay", "r.json", cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (1, True), done.stderr


def test_another_file_is_never_replaced_by_a_replay(tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    done = command("attack", PARITY, "--bare", "--save", "notes.json", cwd=tmp_path)
    assert "exists and is not a replay file" in done.stderr
    assert (tmp_path / "notes.json").read_text() == "{}"


@pytest.mark.parametrize(
    ("stretch", "family", "members", "steps"),
    [
        ("period", "move", 2, range(178_200, 178_201)),
        ("recovery", "Rec.ZigDir", 2, range(20_000, 23_330)),
    ],
)
def test_the_exhaustive_mode_tries_each_burst_at_each_step(target, stretch, family, members, steps):
    every = Exhaustive(target, stretch, family)
    assert every.steps in steps
    tally = every.run(range(every.steps - 30, every.steps))
    assert (tally.bursts[family], tally.failures.total()) == (30 * members, 0)
    assert tally.in_recovery == (tally.trials if stretch == "recovery" else 0)


def test_the_exhaustive_mode_can_fail():
    plan = without("following the trail")
    tallies = (
        Exhaustive(plan.target, "recovery", "move", seed).run(range(5_800, 5_802))
        for seed in range(20)
    )
    failure = next(tally.first_failure for tally in tallies if tally.first_failure)
    assert rejudge(Recording(plan.target, failure.bursts, failure.step)).args == failure[2:]


def test_the_margin_is_charted(tmp_path):
    status, series = attack(SHUTTLE, "--margin", "m.svg", "--trials", 4, cwd=tmp_path)
    assert status == 0
    assert [points[0]["failures"] for points in series.values()] == [0, 0]
    assert all(sum(point["failures"] for point in points) for points in series.values())
    assert "<svg" in (tmp_path / "m.svg").read_text()


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_reports_what_there_is(jobs):
    arguments = ["attack", SHUTTLE, "--trials", 10**6, "--jobs", jobs, "--json"]
    status, output = interrupted_on_a_terminal(*arguments)
    report = json.loads(output)
    assert (status, report["interrupted"], report["bursts"]) == (130, True, 6 * report["trials"])


def test_a_cluster_loses_no_trial_when_a_worker_is_killed(target):
    plan, killed = Plan(target), []
    expected = plan.run(range(40))
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=2, **options) as cluster:

        def kill_one(tally, done):
            if done and not killed:
                killed.append(done)
                os.kill(cluster.workers[0].pid, signal.SIGKILL)
            return True

        tally = run_campaign(plan, range(40), scheduler=cluster.scheduler_address, go_on=kill_one)
    assert killed[0] < 40
    assert tally == expected


@pytest.mark.parametrize(
    "arguments", [["--bare", "--gap", "2"], ["--family", "move"], ["--margin", "m.gif"]], ids=str
)
def test_options_that_would_be_ignored_are_wrong_usage(arguments):
    assert command("attack", SHUTTLE, *arguments).returncode == 2
