"""Verdicts and the symbols of `input ... of`, in generated files, `diff` and hardening."""

import json
import subprocess
import sys

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.engine.native.toolchain import find_compiler
from ftmdsl.source import Source
from ftmdsl.verification.diff.diff import diff
from ftmdsl.verification.diff.read_table import read_table
from ftmdsl.verification.diff.report_json import as_json
from tests.support import machine_of, model_of, module_from
from tests.support.two_tapes import PALINDROME

# The last symbol decides. Its fields take the names that the generated code needs for itself.
LAST = """\
machine last
param top = 0
state:
    verdict: {"_", a, b, h, X}
    str: 0..top
cell:
    Sym: {"_", a, b, h, X}
input c.Sym of {a, b, h}
rule Main:
    if c.Sym != "_":
        verdict <- c.Sym
        move 1
    elif verdict == a: accept
    elif verdict == b: reject
    else: halt
"""
ACCEPTED = {"ba": True, "ab": False, "ah": False}


@pytest.mark.parametrize(
    ("backend", "form"), [("table", "full"), ("table", "guarded"), ("sim", "auto")]
)
def test_generated_modules_keep_the_verdict(backend, form):
    module = module_from(backends.generate(model_of(LAST), backend, form))
    for last, verdict in {"a": True, "b": False, "h": None}.items():
        state = {"verdict": last, "str": 0}
        assert module["step"](state, {"Sym": "_"}) is None
        assert module["verdict"](state, {"Sym": "_"}) is verdict
        assert module["verdict"](state, {"Sym": "a"}) is None


@pytest.mark.parametrize("backend", ["table", "sim", "c"])
def test_a_machine_without_verdicts_has_no_word_of_them(backend):
    plain = LAST.replace("accept", "halt").replace("reject", "halt").replace("verdict", "seen")
    text = backends.generate(model_of(plain), backend, "guarded")
    assert not [word for word in ("verdict", "accept", "Only with") if word in text]


@pytest.mark.parametrize("backend", ["sim", "c"])
def test_generated_programs_report_the_verdict_and_refuse_other_symbols(backend, tmp_path):
    source = tmp_path / f"last{backends.BACKENDS[backend].suffix}"
    source.write_text(backends.generate(model_of(LAST), backend), encoding="utf-8")
    program = [sys.executable, source] if backend == "sim" else [tmp_path / "last"]
    if backend == "c":
        subprocess.run([*find_compiler(), "-Wall", "-Werror", "-o", *program, source], check=True)

    def run(*arguments):
        return subprocess.run([*program, "--json", *arguments], capture_output=True, text=True)

    for text, accepted in ACCEPTED.items():
        assert json.loads(run("--input", text).stdout)["accepted"] is accepted
    assert json.loads(run("--input", "aa", "--max-steps", "1").stdout)["accepted"] is False
    refused = run("--input", "aX")
    assert (refused.returncode, refused.stdout) == (1, "") and "X" in refused.stderr


@pytest.mark.parametrize("form", ["source", "large source", "full", "guarded"])
@pytest.mark.parametrize("word", ["accept", "reject", "halt"])
def test_diff_tells_the_three_endings_apart(form, word):
    def side(text):
        model = model_of(text, top=10**9 if form == "large source" else 0)
        if "source" in form:
            return model
        return read_table(Source("last_table.py", backends.generate(model, "table", form)))

    found = diff(side(LAST), side(LAST.replace("accept", word)))
    assert found.verdict == ("equal" if word == "accept" else "different")
    if word != "accept":
        first = as_json(found)["differences"][0]
        assert first["old"] == {"halt": True, "accepted": True}
        assert first["new"].get("accepted") is {"reject": False, "halt": None}[word]


def test_diff_sees_other_input_symbols():
    found = diff(model_of(LAST), model_of(LAST.replace("of {a, b, h}", "of {b, a}")))
    assert found.verdict == "different"
    assert found.changes == [("alphabet", None, "a, b, h", "b, a")]


def test_a_hardened_machine_gives_the_verdict_and_refuses_other_symbols():
    hardened = ftmdsl.harden(machine_of(LAST))
    for text, accepted in ACCEPTED.items():
        run = hardened.start(text)
        assert hardened.report(run)["accepted"] is False
        run.advance(5 * hardened.geometry.longest_period)
        assert hardened.report(run)["halted"]
        assert hardened.report(run)["accepted"] is hardened.decode(run).accepted is accepted
        first, *_, last = hardened.report_lines(hardened.report(run))
        assert first.endswith("steps of the hardened machine, which decodes to")
        assert last == ("it accepts" if accepted else "it rejects")
    assert hardened.model.input_symbols.values == ("_", "a", "b", "h")
    for input in "aX", ["a", "_"]:
        with pytest.raises(ValueError, match="the input holds"):
            hardened.start(input)


@pytest.mark.long
def test_a_hardened_machine_with_two_tapes_gives_the_verdict_and_the_first_tape():
    hardened = ftmdsl.harden(machine_of(PALINDROME))
    for text, accepted in {"aba": True, "ab": False}.items():
        run = hardened.start(text)
        run.advance(100 * hardened.geometry.longest_period)
        report = hardened.report(run)
        assert (report["halted"], report["accepted"], report["tape"]) == (True, accepted, [*text])
