import csv
import io
import json
import shlex

import pytest
from click.testing import CliRunner

from ftmdsl.cli import main
from ftmdsl.engine import machine as engine
from tests.support import RULES

# Accepts the words of a and b that have an even number of a.
EVEN = """\
0 a a r odd
0 b b r 0
0 _ _ * halt-accept
odd a a r 0
odd b b r odd
odd _ _ * halt-reject
"""
EVEN_YAML = """\
blank: ' '
start state: even
table:
  even: {a: {write: X, R: odd}, b: R, ' ': {L: accept}}
  odd: {a: {write: X, R: even}, b: R}
  accept:
"""
WRONG = EVEN.replace("odd b b r odd", "odd b b r 0")
ENDLESS = EVEN.replace("odd _ _ * halt-reject", "odd _ _ r odd")
CASES = "input,expected\n,accept\na,reject\nab,reject\naba,accept\n"


@pytest.fixture
def ftmdsl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"even.txt": EVEN, "even.yaml": EVEN_YAML, "wrong.txt": WRONG, "endless.txt": ENDLESS}
    for name, text in (files | {"cases.csv": CASES}).items():
        (tmp_path / name).write_text(text)
    return lambda line: CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.mark.parametrize("name", ["even.txt", "even.yaml"])
def test_a_right_machine_passes_in_any_format(ftmdsl, name):
    done = ftmdsl(f"test {name} --cases cases.csv")
    assert (done.exit_code, done.output) == (0, f"{name}: 4 passed\n")


def test_a_failure_shows_a_command_that_traces_it(ftmdsl):
    done = ftmdsl("test wrong.txt --cases cases.csv")
    assert done.exit_code == 1
    place, wanted, got, trace = done.output.splitlines()[:4]
    assert place == 'cases.csv:4:1: on the input "ab"'
    assert (wanted, got) == ("  wanted: rejects", "  got:    accepts")
    assert "q=halt-accept" in ftmdsl(trace.partition("ftmdsl ")[2]).output
    assert done.output.endswith("wrong.txt: 2 passed, 2 failed\n")


def test_a_machines_own_test_lines(ftmdsl, tmp_path):
    rules = 'machine m\ncell: Sym: {"_", a, b}\ninput c.Sym of {a}\nrule Main:\n'
    rules += '    if c.Sym == "_": accept\n    c.Sym <- b\n    move 1\n'
    (tmp_path / "m.ftr").write_text(rules + 'test "a" accepts\ntest "aa" gives "bb"\n')
    (tmp_path / "untested.ftr").write_text(rules.replace("machine m", "machine n"))
    assert ftmdsl("test .").output == "m.ftr: 2 passed\n"
    assert "every input of a up" in ftmdsl("test untested.ftr --against m.ftr --up-to 2").output
    (tmp_path / "m.ftr").write_text(rules + 'test "a" rejects\n')
    done = ftmdsl("test .")
    assert done.exit_code == 1
    assert done.output.startswith('m.ftr:8:1: on the input "a"\n  wanted: rejects\n')


def test_the_step_limit_is_no_rejection(ftmdsl):
    done = ftmdsl("test endless.txt --cases cases.csv --max-steps 50")
    assert done.exit_code == 1
    assert "has not stopped at the step limit of 50" in done.output
    assert done.output.endswith("2 passed, 2 reached the step limit\n")


def test_two_machines_that_both_run_on_are_not_called_alike(ftmdsl):
    assert ftmdsl("test endless.txt --against endless.txt --up-to 1 --max-steps 9").exit_code == 1


def test_a_machine_without_verdicts_rejects_nothing(ftmdsl, tmp_path):
    (tmp_path / "c.csv").write_text("1,reject\n")
    done = ftmdsl(f"test {RULES}/classics/increment.ftr --cases c.csv")
    assert done.exit_code == 1
    assert "halts with no verdict" in done.output


def test_outputs_are_compared_as_text(ftmdsl, tmp_path):
    (tmp_path / "c.csv").write_text("0011,0100\n1011,_1100_\n01,010\n2,10\n")
    done = ftmdsl(f"test {RULES}/classics/increment.ftr --cases c.csv --json")
    (report,) = json.loads(done.output)["machines"]
    found = [(each["input"], each["got"]["ending"]) for each in report["failures"]]
    assert found == [("01", "halted"), ("2", "bad input")]


def test_a_hardened_machine_is_tested_as_the_one_that_it_simulates(ftmdsl, tmp_path):
    (tmp_path / "c.csv").write_text("1,1\n")
    assert ftmdsl(f"test {RULES}/hardened/parity_hardened.ftr --cases c.csv").exit_code == 0


def test_machines_need_share_only_the_symbols_of_the_input(ftmdsl):
    for line in ("even.txt --against even.yaml", "even.yaml --against even.txt"):
        done = ftmdsl(f"test {line} --up-to 5")
        assert done.exit_code == 0
        assert "63 passed\n  tried: every input of a, b up to length 5" in done.output
    assert ftmdsl("test even.txt --against even.yaml --up-to 5 --compare output").exit_code == 1


def test_the_shortest_difference_is_shown(ftmdsl):
    done = ftmdsl("test wrong.txt --against even.yaml --up-to 6")
    assert done.exit_code == 1
    assert done.output.startswith('wrong.txt: on the input "ab"\n')


def test_a_machine_that_forgets_a_symbol_is_still_tried_on_it(ftmdsl, tmp_path):
    (tmp_path / "only_a.txt").write_text("".join(x for x in EVEN.splitlines(True) if "b" not in x))
    assert 'the input "b"' in ftmdsl("test only_a.txt --against even.yaml --up-to 2").output


def test_a_reference_that_never_rejects_is_compared_by_its_output(ftmdsl, tmp_path):
    (tmp_path / "flip.txt").write_text("0 0 1 r 0\n0 1 0 r 0\n0 _ _ * halt-accept\n")
    (tmp_path / "ones.txt").write_text("0 0 1 r 0\n0 1 1 r 0\n0 _ _ * halt-accept\n")
    assert (
        'wanted: accepts and gives "0"'
        in ftmdsl("test ones.txt --against flip.txt --up-to 2").output
    )


def test_a_class_is_graded_past_broken_files_and_without_the_compiler(
    ftmdsl, tmp_path, monkeypatch
):
    folder = tmp_path / "class"
    (folder / "zoë").mkdir(parents=True)
    files = {
        "007": EVEN,
        "=1+1;=2.txt": WRONG,
        "essay.ftr": "rule Main: halt",
        "zoë/m.yaml": EVEN_YAML,
    }
    for name, text in (files | {"cases.csv": CASES, ".DS_Store": "x"}).items():
        (folder / name).write_text(text)
    engines, prepare = set(), engine.prepare
    monkeypatch.setattr(
        engine, "prepare", lambda model, how: engines.add(how) or prepare(model, how)
    )
    monkeypatch.chdir(folder)
    for _ in range(2):
        done = ftmdsl("test . --cases cases.csv -o grades.csv")
        assert done.exit_code == 1
        assert "2 of 4 machines passed" in done.output
    rows = list(csv.reader(io.StringIO((folder / "grades.csv").read_text("utf-8-sig"))))
    assert [row[:3] for row in rows[1:]] == [
        ["'007", "passed", "4"],
        ["'=1+1;'=2.txt", "failed", "2"],
        ["essay.ftr", "error", "0"],
        ["zoë/m.yaml", "passed", "4"],
    ]
    assert engines == {"python"}


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("even.txt", 1, "has no `test` line"),
        (".", 1, "there is no `test` line"),
        ("even.txt --up-to 3", 2, "--up-to needs --against"),
        ("even.txt --against even.yaml", 2, "needs inputs"),
        ("even.txt --against even.yaml --up-to 1e9", 1, "--up-to 18 is the most"),
        ("even.txt --cases cases.csv -o cases.csv", 2, "is an input of this command"),
    ],
)
def test_refusals(ftmdsl, line, status, message):
    done = ftmdsl(f"test {line}")
    assert done.exit_code == status
    assert message in done.output
