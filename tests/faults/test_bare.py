"""The judge of a machine that is not hardened."""

import pytest

import ftmdsl
from ftmdsl.faults.campaign.trials import Plan
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.recording import Recording, rejudge
from ftmdsl.faults.target import Target
from tests.faults.support import PARITY, burst, invoke, reported
from tests.support import RULES, machine_of

CHAMPION = RULES / "beavers" / "bb5.ftr"
WIDE = f"machine wide\nstate: n: -{9 * 10**18}..{9 * 10**18} or empty\nrule Main: move 1"


def standing_still(target, step, length):
    """A burst that only delays the run."""
    run = target.origin.copy()
    run.advance(step)
    faults = (Fault(step + n, run.state, run.cell(run.head), 0) for n in range(length))
    return Burst("replay", "anywhere", tuple(faults))


@pytest.mark.parametrize(("step", "length"), [(100, 1), (5_000, 1), (100, 1_600), (10**6, 3)])
def test_a_harmless_burst_passes_however_late_or_long(step, length):
    target = Target.of(ftmdsl.load(CHAMPION))
    assert rejudge(Recording(target, (standing_still(target, step, length),), step + 1_000)) is None


@pytest.mark.parametrize("step", [100, 5_000, 50_000])
def test_a_harmful_one_fails_however_late(step):
    target = Target.of(machine_of("machine m\ncell: b: 0..2\nrule Main: c.b <- 1; move 1"))
    assert rejudge(Recording(target, (burst(step, cell={"b": 2}),), 0)).condition == "trajectory"


def test_a_burst_that_sets_the_run_back_fails():
    target = Target.of(machine_of("machine m\nstate: n: 0..9999\nrule Main: n++"))
    assert rejudge(Recording(target, (burst(900, {"n": 0}),), 0)).condition == "progress"


def test_a_trap_is_blamed_on_the_burst_only_if_it_is_new():
    rules = "machine m\nstate:\n  n: 0..20\n  Bad: bool\nrule Main:\n  assert not Bad\n  n++"
    target = Target.of(machine_of(rules))
    assert rejudge(Recording(target, (burst(5, {"n": 9}),), 0)) is None
    assert rejudge(Recording(target, (burst(5, {"Bad": True}),), 0)).condition == "total"


def test_a_bare_machine_breaks_and_the_replay_says_how(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, report = reported("attack", PARITY, "--input=1011", "--bare", "--trials=30", "--jobs=1")
    assert status == 1
    assert 0 < report["failures"] < report["bursts"] == 30
    status, replayed = reported("replay", report["replay"])
    assert (status, replayed["broken"]["condition"]) == (1, "trajectory")


@pytest.mark.parametrize("adversary", ["random", "field", "nudge"])
def test_a_field_too_wide_for_len_can_be_attacked(adversary):
    tally = Plan(Target.of(machine_of(WIDE)), adversaries=(adversary,)).run(range(20))
    assert tally.failures.total() > 10


def test_a_campaign_in_which_no_burst_changes_anything_is_an_error(tmp_path):
    (tmp_path / "m.ftr").write_text("machine m\nrule Main: move 1\n")
    done = invoke("attack", tmp_path / "m.ftr", "--bare", "--adversary=blank", "--trials=2")
    assert (done.exit_code, "no burst changed anything" in done.stderr) == (1, True)
