"""`ftmdsl run` with faults."""

import pytest

from tests.faults.support import PARITY, RELEASED_FOLDER, V, invoke, reported
from tests.support import RULES

HARDENED = RULES / "hardened" / "parity_hardened.ftr"


def test_lawful_bursts_get_a_verdict_and_no_warning():
    done = invoke("run", HARDENED, "--input=1", "--fault-at=5000", f"--fault-at={5000 + V}")
    assert (done.exit_code, done.stderr) == (0, "")
    assert "verdict: every condition holds\nhalted after" in done.stdout


def test_bursts_far_into_a_run_are_judged_and_the_run_ends_at_its_first_chance():
    """The judge looks away between these, and a period ends between each and its verdict."""
    bursts = [f"--fault-at={n * 10**9}" for n in (1, 2, 3)]
    status, report = reported("run", HARDENED, "--input=1", *bursts)
    assert (status, report["broken"], report["bursts"], report["halted"]) == (0, None, 3, True)
    assert 0 <= report["steps"] - 3 * 10**9 - V <= 52_800


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--fault-at=5000", "--fault-at=9000"], "closer than V"),
        (["--fault-gap=50000", "--max-steps=400000"], "closer than V"),
        (["--fault-at=5000", "--burst=3"], "longer than β"),
    ],
)
def test_bursts_beyond_the_promise_get_a_warning(tmp_path, options, words):
    done = invoke("run", HARDENED, "--input=1", *options, "--record", tmp_path / "r.json")
    assert (done.exit_code, done.stderr.count(words)) == (0, 1)
    replayed = invoke("replay", tmp_path / "r.json")
    assert words in replayed.stderr
    assert f"verdict: {replayed.stdout.splitlines()[-1]}\n" in done.stdout


def test_a_machine_that_dies_within_the_promise_ends_the_run_with_status_1(tmp_path):
    for path in RELEASED_FOLDER.rglob("*.ftr"):
        copy = tmp_path / path.relative_to(RELEASED_FOLDER)
        copy.parent.mkdir(exist_ok=True)
        copy.write_text(path.read_text("utf-8").replace("        Recover\n", "        pass\n"))
    options = "--fault-at=100", "--adversary=move", "--engine=python"
    status, report = reported("run", tmp_path / "main.ftr", *options)
    assert (status, report["broken"]["condition"], report["promised"]) == (1, "relief", True)


def test_a_bare_machine_gets_a_verdict_but_was_promised_nothing():
    status, report = reported("run", PARITY, "--input=1011", "--fault-at=3", "--seed=2")
    assert (status, report["broken"]["condition"], report["promised"]) == (0, "trajectory", False)


@pytest.mark.parametrize("options", [["--fault-at=2"], ["--fault-at=4", "--burst=3"]], ids=str)
def test_bursts_that_would_overlap_are_refused(options):
    done = invoke("run", PARITY, "--input=1011", "--fault-at=2", *options)
    assert (done.exit_code, "would overlap" in done.stderr) == (2, True)


def test_a_scheduled_burst_is_made_or_is_said_to_be_missed():
    options = "--fault-gap=1", "--burst=5", "--fault-at=21", "--fault-at=99", "--max-steps=40"
    lines = invoke("run", RULES / "classics" / "shuttle.ftr", *options).stdout
    assert all(f"fault after {step} steps" in lines for step in range(21, 26))
    assert "no burst fell after 99 steps" in lines


def test_a_record_replaces_its_own_output_and_nothing_else(tmp_path):
    source, record = tmp_path / "m.ftr", tmp_path / "r.json"
    source.write_bytes(PARITY.read_bytes())
    for step in 1, 2:
        done = invoke("run", source, "--input=11", "--fault-at", step, "--record", record)
        assert (done.exit_code, f'"step": {step}' in record.read_text()) == (0, True)
    record.write_text("{}")
    assert invoke("run", source, "--record", record).exit_code == 1
    assert invoke("run", source, "--record", source, "--force").exit_code == 2
    assert (record.read_text(), source.read_bytes()) == ("{}", PARITY.read_bytes())
    assert invoke("run", source, "--record", record, "--force").exit_code == 0
