import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.support import ROOT, RULES
from tests.verification.commands import command

CLASSICS = RULES / "classics"
COUNTER = """\
machine counter
param most = 3
state:
    N: 0..9
cell:
    A: bool
def is_full = N == most
rule Main:
    if N < most: N++
"""
FILLS = """\
lemma fills:
    from N == 0
    until is_full
    keep N <= most and N == steps
    rank most - N
    show steps <= 3
"""
# Z3 cannot tell that this has no solution.
HARD = """\
lemma hard:
    given a, b, n
    assume a > 0 < b
    show a * a * a + b * b * b != n * n * n
"""


@pytest.fixture
def prove(tmp_path, monkeypatch):
    monkeypatch.setenv("FTMDSL_CACHE", str(tmp_path / "cache"))
    (tmp_path / "proofs").mkdir()
    (tmp_path / "m.ftr").write_text(COUNTER)

    def run(lemmas, *arguments):
        (tmp_path / "proofs" / "m.ftr").write_text(lemmas)
        return command("prove", "--jobs", 1, *(arguments or ["m.ftr"]), cwd=tmp_path)

    return run


def lemmas_in(done):
    machines = json.loads(done.stdout)["machines"]
    return {each["name"]: each for machine in machines for each in machine["lemmas"]}


def test_the_classics_are_proved_on_both_cores():
    arguments = [sys.executable, "-m", "ftmdsl", "prove", CLASSICS, "--jobs", "2", "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    statuses = {name: each["status"] for name, each in lemmas_in(done).items()}
    assert statuses == dict.fromkeys(
        ["adds_one", "decides", "scans", "returns", "finds_parity"], "proved"
    )


@pytest.mark.parametrize(
    ("name", "right", "wrong"),
    [
        ("increment", 'c.Bit <- "0"; move -1', "move -1"),
        ("parity", "Odd <- not Odd", "Odd <- true"),
        ("parity", 'c.Bit <- "_"; move -1', "move -1"),
        ("palindrome", "c.Letter == First", "c.Letter != First"),
        ("palindrome", "else: Stage <- Reject", "else: Stage <- Accept"),
    ],
)
def test_a_spoiled_classic_is_refuted(tmp_path, name, right, wrong):
    shutil.copytree(CLASSICS / "proofs", tmp_path / "proofs")
    text = (CLASSICS / f"{name}.ftr").read_text()
    assert right in text
    (tmp_path / f"{name}.ftr").write_text(text.replace(right, wrong))
    done = command("prove", f"{name}.ftr", "--jobs", 1, "--fail-fast", cwd=tmp_path)
    assert done.returncode == 1
    assert "refuted" in done.stdout


def test_a_refutation_names_the_clause_the_rule_and_the_values(prove):
    done = prove("lemma low:\n    from N == 0\n    keep N >= 0 and N < 3\n")
    assert done.returncode == 1
    assert done.stderr.replace(os.sep, "/").split("\n") == [
        "proofs/m.ftr:3:10: error: low: this `keep` may not hold after a step",
        "        keep N >= 0 and N < 3",
        "             ^^^^^^^^^^^^^^^^",
        "  decided by proofs/m.ftr:3: N < 3",
        "  the rules ran m.ftr:9: N++",
        "  before: N = 2",
        "  after: N = 3",
        "  hint: no run need reach these values; if none does, the lemma has to say why",
        "",
    ]


def test_a_halt_is_shown_where_it_stands(tmp_path):
    (tmp_path / "m.ftr").write_text(COUNTER + "    else: halt\nlemma goes_on:\n    keep true\n")
    done = command("prove", "m.ftr", "--jobs", 1, cwd=tmp_path)
    assert done.stderr.startswith("m.ftr:10:11: error: goes_on: the machine may halt or trap")


def test_params_and_chosen_lemmas(prove):
    both = FILLS + "lemma wrong:\n    show N == 0\n"
    done = prove(both, "m.ftr", "--lemma", "fills")
    assert (done.returncode, done.stdout.split("\n")[:2]) == (
        0,
        ["counter, most = 3:", "  proved      fills"],
    )
    assert "trusted: Z3" in done.stdout
    assert prove(both).returncode == 1
    assert prove(FILLS, "m.ftr", "-D", "most=4").returncode == 1
    assert prove(FILLS, "m.ftr", "-D", "mots=4").returncode == 2
    misspelt = prove(FILLS, "m.ftr", "--lemma", "fils")
    assert (misspelt.returncode, "did you mean `fills`?" in misspelt.stderr) == (2, True)


def test_only_proofs_exit_0(prove):
    hoped = 'lemma hope:\n    unproved "hard"\n    show N < 5\n'
    hoped += "lemma top:\n    use hope\n    show N < 6\n"
    done = prove(hoped)
    assert done.returncode == 1
    assert "unproved    hope: hard\n  conditional top: rests on hope\n" in done.stdout
    assert prove(hoped, "m.ftr", "--allow-unproved").returncode == 0
    assert prove(hoped + "    show N < 2\n", "m.ftr", "--allow-unproved").returncode == 1
    assert prove("lemma a:\n    from N > 9\n    show false\n").returncode == 1
    slow = prove(HARD, "m.ftr", "--timeout", 0.2, "--json")
    assert (slow.returncode, lemmas_in(slow)["hard"]["status"]) == (1, "unknown")
    stopped = prove("lemma a:\n    show N == 0\n" + FILLS, "m.ftr", "--fail-fast", "--json")
    assert [each["status"] for each in lemmas_in(stopped).values()] == ["refuted", "skipped"]


def test_a_path_must_lead_to_a_lemma_and_a_lemma_to_a_machine(prove, tmp_path):
    assert "no lemma in m.ftr" in prove("# None yet.\n").stderr
    assert "belongs to no machine" in prove(FILLS, "proofs").stderr
    assert prove(FILLS, ".").stdout.count("proved      fills") == 1
    (tmp_path / "proofs" / "forgotten.ftr").write_text("lemma lost:\n    show false\n")
    assert "forgotten.ftr:1:7: error: this lemma belongs to no machine" in prove(FILLS, ".").stderr
    assert prove(FILLS, "m.ftr", CLASSICS / "shuttle.ftr").returncode == 1


def test_the_cache_spares_only_what_is_unchanged(prove, tmp_path):
    def counts(lemmas):
        found = lemmas_in(prove(lemmas, "m.ftr", "--json"))["fills"]
        return found["status"], found["queries"] - found["cached"]

    _, cold = counts(FILLS)
    assert cold > 3
    assert counts("# A comment.\n" + FILLS) == ("proved", 0)
    assert counts(FILLS.replace("steps <= 3", "steps <= 4")) == ("proved", 1)
    assert counts(FILLS.replace("steps <= 3", "steps <= 2")) == ("refuted", 1)
    for entry in (tmp_path / "cache").glob("lemma-*1"):
        entry.write_bytes(entry.read_bytes() + b" 0")
    assert counts(FILLS) == ("proved", cold)
    (tmp_path / "m.ftr").write_text(COUNTER.replace("N++", "N <- N + 2"))
    assert counts(FILLS)[0] == "refuted"


def test_lemmas_add_nothing_to_generated_files(tmp_path):
    built = []
    for text in COUNTER, COUNTER + FILLS:
        (tmp_path / "m.ftr").write_text(text)
        assert command("build", "m.ftr", "-o", "out", cwd=tmp_path).returncode == 0
        files = (each for each in (tmp_path / "out").rglob("*.*") if each.suffix != ".tex")
        built.append({each.name: each.read_bytes() for each in files})
    assert built[0] == built[1] != {}


def test_other_commands_leave_proofs_alone(prove, tmp_path):
    prove(FILLS)
    assert "is_full" not in command("check", ".", cwd=tmp_path).stderr
    prove("lemma broken(:\n")
    assert command("build", ".", "-o", "out", cwd=tmp_path).returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="signals a group of processes")
def test_ctrl_c_ends_every_process(tmp_path):
    # The first machine's report tells that the second is under way.
    (tmp_path / "a.ftr").write_text(COUNTER + FILLS)
    (tmp_path / "b.ftr").write_text(COUNTER + HARD)
    arguments = [sys.executable, "-m", "ftmdsl", "prove", tmp_path, "--jobs", "2"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, cwd=ROOT, start_new_session=True, **pipes) as running:
        running.stdout.readline()
        time.sleep(0.3)
        os.killpg(running.pid, signal.SIGINT)
        # The pipes close only when the workers have gone too.
        _, errors = running.communicate(timeout=30)
    assert (running.returncode, errors) == (130, b"interrupted\n")
