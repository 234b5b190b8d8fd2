"""Several tapes, verdicts and several inputs on the command line."""

import json
from pathlib import Path

import pytest

from tests.support.two_tapes import PALINDROME


@pytest.fixture
def run(ftmdsl):
    Path("m.ftr").write_text(PALINDROME)
    return lambda *arguments: ftmdsl("run", "m.ftr", "--engine", "python", *arguments)


def test_the_report_and_the_trace_are_in_the_sources_tapes_and_steps(run):
    lines = run("--input", "ab", "--tape", "w=bbb", "--trace").stdout.splitlines()
    assert lines[0].split(None, 1)[1] == (
        "at 0,0      Main: w.Sym: b -> a, move c by 1, w by 1  (m.ftr:16)"
    )
    assert lines[6:] == [
        "halted after 6 steps: it rejects",
        "state: q=Match",
        "tape 1: ab  (from cell 0, head on 0)",
        "tape 2: abb  (from cell 0, head on 1)",
    ]


def test_each_input_gets_a_report(run):
    done = run("--input", "aba", "--input", "ab", "--input", "", "--json")
    found = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(each["input"], each["accepted"], each["steps"]) for each in found] == [
        ("aba", True, 11),
        ("ab", False, 6),
        ("", True, 2),
    ]
    assert run("--input", "a", "--input", "b").stdout.count("it accepts") == 2


def test_a_run_that_has_not_stopped_has_no_verdict_in_words(run):
    assert run("--input", "aa", "--max-steps", 3).stdout.startswith(
        "step limit reached after 3 steps\n"
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--input", "a", "--input", "a_"], "the input holds '_', not one of a, b"),
        (["--tape", "ab"], "expected NAME=TEXT"),
        (["--tape", "2=a", "--tape", "2=b"], "two different texts"),
        (["--tape", "3=a"], "no further tape `3`"),
        (["--tape", "2=a", "--fault-at", "1"], "--tape cannot go with them"),
        (["--input", "a", "--input", "b", "--record", "x.json"], "takes one --input"),
    ],
)
def test_refusals(run, arguments, message):
    done = run(*arguments)
    assert done.status and not done.stdout and message in done.stderr


def test_faults_fall_on_one_tape_and_can_be_replayed(run, ftmdsl):
    first = run("--input", "abba", "--fault-at", 9, "--record", "m.replay.json", "--max-steps", 500)
    assert "Tracks.Phase" in first.stdout
    verdict = next(line for line in first.stdout.splitlines() if line.startswith("verdict"))
    assert verdict.removeprefix("verdict: ") in ftmdsl("replay", "m.replay.json").stdout


def test_a_loop_names_the_shift_of_each_head(ftmdsl):
    Path("m.ftr").write_text(PALINDROME.replace("accept", "move w by -1"))
    first = ftmdsl("run", "m.ftr", "--engine", "python").stdout.splitlines()[0]
    assert first.startswith("never halts: it repeats every 1 step, moving its heads by 0, -1;")
