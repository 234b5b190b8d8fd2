"""The function for each command. What the commands print is tested with the commands."""

import json
import os
import pickle
import pkgutil
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import ftmdsl
from tests.api.test_runs import COUNTDOWN, INCREMENT, PARITY, TWO_TAPES
from tests.faults.support import invoke
from tests.formats.test_search import HOLDS_AB
from tests.support import ROOT, RULES

BALANCED, BB2 = RULES / "course" / "balanced.ftr", "1RB1LB_1LA1RZ"
ACCEPTOR = "machine m\ncell:\n    Bit: bool\nrule Main:\n    if c.Bit: accept\n    else: reject\n"
MARKUP = '"<b>&"'
HOSTILE = f"""
    machine hostile
    state:
        Word: {{{MARKUP}, done}}
    cell:
        Sym: {{{MARKUP}, a}}
    rule Main:
        if Word == done: halt
        elif Word == done: c.Sym <- {MARKUP}
        else: Word <- done
    test "a" gives {MARKUP}
"""


@pytest.fixture(autouse=True)
def prints_nothing(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    yield
    assert tuple(capfd.readouterr()) == ("", "")


def python(script):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def test_no_module_hides_a_function():
    before = {name: getattr(ftmdsl, name) for name in ftmdsl.__all__}
    for module in pkgutil.walk_packages(ftmdsl.__path__, "ftmdsl."):
        if module.name != "ftmdsl.__main__":
            import_module(module.name)
    assert {name: getattr(ftmdsl, name) for name in ftmdsl.__all__} == before
    assert all(map(callable, before.values()))


def test_importing_is_light_and_needs_no_extra():
    loaded = python(
        "import sys, ftmdsl; print(*(x for x in sys.modules if x.startswith('ftmdsl')))\n"
        "from ftmdsl import *; print(*sys.modules)"
    ).splitlines()
    assert loaded[0] == "ftmdsl"
    assert not {"z3", "numpy", "matplotlib", "click", "black"} & set(loaded[1].split())


@pytest.mark.long
def test_pytest_does_not_collect_the_function_test():
    Path("test_mine.py").write_text("from ftmdsl import *\ndef test_it(): assert test\n")
    options = "['-q', '--collect-only', '-p', 'no:cacheprovider', '--disable-plugin-autoload']"
    listed = python(f"import pytest; pytest.main({options})")
    assert [line for line in listed.splitlines() if "::" in line] == ["test_mine.py::test_it"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ftmdsl.check(PARITY), ["check", PARITY]),
        (lambda: ftmdsl.diff(BB2, "1RB1LB_1LA0RZ"), ["diff", BB2, "1RB1LB_1LA0RZ"]),
        (
            lambda: ftmdsl.run(PARITY, "101", fault_rate=0.2, seed=1, trace=True),
            ["run", PARITY, "--input", 101, "--fault-rate", 0.2, "--seed", 1, "--trace"],
        ),
        (lambda: ftmdsl.test([str(BALANCED)]), ["test", BALANCED]),
        (
            lambda: ftmdsl.attack(BB2, bare=True, trials=np.int64(8), seed=3, save="f.json"),
            ["attack", BB2, "--bare", "--trials", 8, "--seed", 3, "--save", "f.json", "--jobs", 1],
        ),
    ],
)
def test_a_result_is_what_the_command_prints(call, words):
    result, done = call(), invoke(*words)
    assert (f"{result}\n", result.ok, bool(result)) == (done.stdout, *[done.exit_code == 0] * 2)
    assert result.data == json.loads(invoke(*words, "--json").stdout)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_machine_builds_the_same_files_as_its_path():
    name = RULES / "paper" / "zigzag_demo.ftr"
    built = ftmdsl.build(name, "out", params={"beta": np.int64(2)}, backend="table")
    assert built.written == (Path("out/zigzag_demo_table.py"),)
    assert ftmdsl.build(ftmdsl.load(name, beta=2), "out", backend="table", check=True).ok
    stale = ftmdsl.build(ftmdsl.load(name), "out", backend="table", check=True)
    assert not stale and "it was built with beta=2" in str(stale)
    assert stale.data["stale"] == [str(built.written[0])]


def test_a_machine_from_text_is_checked_with_its_own_params():
    result = ftmdsl.check(ftmdsl.loads(COUNTDOWN, start=2), strict=True)
    assert not result.ok and result.data["machines"][0]["no_trap"] == "refuted"
    assert str(result).startswith("<string>:7:")


def test_two_machines_from_text_are_compared():
    three, five = ftmdsl.loads(COUNTDOWN), ftmdsl.loads(COUNTDOWN, start=5)
    assert ftmdsl.diff(three, ftmdsl.loads(COUNTDOWN, start=3))
    assert not ftmdsl.diff(three, five)
    edited = ftmdsl.diff(three, ftmdsl.loads(COUNTDOWN.replace("N--", "N <- 0")))
    assert edited.data["machines"][0]["verdict"] == "different" and "N <- 0" in str(edited)
    assert ftmdsl.diff(ftmdsl.load(BB2), RULES / "beavers" / "bb2.ftr").data["machines"]


def test_the_lemmas_of_a_machine_are_proved_or_refuted():
    proved = ftmdsl.prove(ftmdsl.load(INCREMENT), lemma="adds_one")
    assert proved.ok and "<td" in proved._repr_html_()
    shutil.copytree(RULES / "classics", "mine")
    spoiled = Path("mine/increment.ftr")
    spoiled.write_text(spoiled.read_text().replace('c.Bit <- "0"', 'c.Bit <- "1"'))
    assert not ftmdsl.prove(ftmdsl.load(spoiled), fail_fast=True).ok
    with pytest.raises(ftmdsl.Error, match="no lemma in <string>"):
        ftmdsl.prove(ftmdsl.loads(COUNTDOWN))


def test_cases_may_be_a_dict_and_machines_may_be_loaded():
    increment, parity = ftmdsl.load(INCREMENT), ftmdsl.load(PARITY)
    graded = ftmdsl.test([increment, parity], cases={"1011": "1100", "1": "10"})
    assert [each["status"] for each in graded.data["machines"]] == ["passed", "failed"]
    assert ftmdsl.test(BALANCED, cases={"": True}).ok and not ftmdsl.test(
        BALANCED, cases={"": False}
    )
    assert ftmdsl.test(INCREMENT, against=increment, up_to=3, symbols=[0, 1]).ok
    with pytest.raises(TypeError, match="a case is a text"):
        ftmdsl.test(increment, cases={"1": 10})


def test_a_submission_that_provably_loops_has_failed():
    (looping,) = ftmdsl.test("1RB---_0RA---", cases={"": "1"}).data["machines"]
    assert (looping["status"], looping["failures"][0]["got"]["ending"]) == ("failed", "never halts")
    counter = RULES / "classics" / "counter.ftr"
    (slow,) = ftmdsl.test(counter, cases={"": "1"}, max_steps=2e4).data["machines"]
    assert slow["status"] == "step limit"


def test_a_machine_is_converted_there_and_back():
    rules = ftmdsl.convert(ftmdsl.load(BB2))
    assert str(ftmdsl.convert(ftmdsl.loads(rules.data["text"]), to="bbchallenge")) == BB2
    assert ftmdsl.convert(ftmdsl.loads(TWO_TAPES), "m.jff").written == (Path("m.jff"),)
    assert "<transition>" in str(ftmdsl.convert(ftmdsl.loads(HOLDS_AB), to="jff"))
    assert len(ftmdsl.load("m.jff").start("a").heads) == 2


def test_the_file_of_a_loaded_machine_is_never_overwritten():
    Path("m.txt").write_text(BB2)
    with pytest.raises(ftmdsl.Error, match="is an input"):
        ftmdsl.convert(ftmdsl.load("m.txt"), "m.txt", to="yaml", force=True)
    assert Path("m.txt").read_text() == BB2


def test_fmt_lays_out_a_file_or_a_machine():
    untidy = "machine m\nrule Main:\n  halt\n"
    tidy = str(ftmdsl.fmt(ftmdsl.loads(untidy)))
    Path("m.ftr").write_text(untidy)
    assert "+    halt" in str(ftmdsl.fmt("m.ftr", diff=True)) and not ftmdsl.fmt(".", check=True)
    assert ftmdsl.fmt("m.ftr").written and Path("m.ftr").read_text() == f"{tidy}\n"


def test_a_failed_attack_writes_nothing_and_can_be_viewed_and_replayed():
    failed = ftmdsl.attack(ftmdsl.load(PARITY), np.array([1, 0, 1]), bare=True, trials=8)
    picture = ftmdsl.view(pickle.loads(pickle.dumps(failed)))
    assert not failed.ok and picture.data["bursts"] == 1 and os.listdir() == []
    assert '<img src="data:image/png;base64,iVBOR' in picture._repr_html_()
    assert ftmdsl.replay(failed).data == failed.data["why"]
    with pytest.raises(ValueError, match="holds no run"):
        ftmdsl.view(picture)


def test_a_result_with_a_tape_too_long_to_list_is_pickled():
    tape = pickle.loads(pickle.dumps(ftmdsl.run("1RB---_0RA---", max_steps=1e17))).data["tape"]
    assert (len(tape), tape[-3:]) == (10**17 - 1, [1, 0, 1])


def test_a_function_works_in_another_thread():
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(ftmdsl.attack, BB2, bare=True, trials=4).result().ok


def test_harden_takes_a_path_and_writes_a_folder():
    hardened = ftmdsl.harden(str(PARITY), output="tough")
    assert ftmdsl.harden("tough", refresh=True).V == hardened.V
    with pytest.raises(ValueError, match="hardened already, for β = 1"):
        ftmdsl.attack(hardened, beta=2)


@pytest.mark.parametrize(
    ("call", "complaint"),
    [
        (lambda: ftmdsl.attack(BB2, demo=True, gap=0), "--demo does not go with --gap"),
        (lambda: ftmdsl.attack(BB2, adversary="randm"), "--adversary takes random"),
        (lambda: ftmdsl.attack(BB2, trials=2.5), "trials must be a whole number"),
        (lambda: ftmdsl.build(BB2, backend=["rust"]), "--backend takes"),
        (lambda: ftmdsl.check([]), "at least one machine"),
        (lambda: ftmdsl.check(ftmdsl.load(BB2), params={"n": 1}), "loaded already"),
        (lambda: ftmdsl.convert(BB2, to="png"), "--to takes"),
        (lambda: ftmdsl.diff(ftmdsl.load(BB2), rev="HEAD"), "takes paths"),
        (lambda: ftmdsl.prove(INCREMENT, timeout=0), "not a number of seconds"),
        (lambda: ftmdsl.test(BB2, cases=[]), "lists none"),
        (lambda: ftmdsl.view(BB2, cells=(5, 1)), "the first and the last"),
        (lambda: ftmdsl.view(BB2, "x.gif"), "must end in"),
    ],
)
def test_a_bad_argument_is_a_value_error(call, complaint):
    with pytest.raises(ValueError, match=complaint):
        call()
    assert os.listdir() == []


def test_loads_takes_any_format_and_says_when_load_is_meant():
    assert ftmdsl.loads("\ufeffmachine m\r\nrule Main:\r\n    halt\r\n").start().halted
    table = ftmdsl.Reading(columns=["state", "read", "next", "write", "move"])
    assert ftmdsl.loads("s,_,t,1,R", table).step({"q": "s"}, {"Sym": "_"})[0] == {"q": "t"}
    with pytest.raises(ftmdsl.Error, match="which `load` takes"):
        ftmdsl.loads(str(PARITY))
    with pytest.raises(ftmdsl.Error, match=r"`ftmdsl\.loads` takes text"):
        ftmdsl.check(COUNTDOWN)
    with pytest.raises(TypeError, match="see `load`"):
        ftmdsl.loads(PARITY)


class Parsed(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_users_text_stays_text_in_html():
    machine = ftmdsl.loads(HOSTILE)
    Path("<b>&.ftr").write_text(machine.model.sources[0].text)
    graded = ftmdsl.test([machine, "<b>&.ftr"], cases={"a": "<b>&"})
    for shown in machine, machine.start(), ftmdsl.check(machine), ftmdsl.test(machine), graded:
        page = Parsed(shown)
        assert "b" not in page.tags and "<b>&" in "".join(page.texts)


def test_a_machine_is_shown_as_its_table_and_a_run_as_its_tapes():
    assert {"1 → B", "1 ← A", "halt"} <= set(Parsed(ftmdsl.load(BB2)).texts)
    assert {"accept", "reject"} <= set(Parsed(ftmdsl.loads(ACCEPTOR)).texts)
    assert "trap" in Parsed(ftmdsl.loads(COUNTDOWN)).texts
    run = ftmdsl.loads(TWO_TAPES).start("ab", "python")
    run.advance()
    assert {"head on cell 2", "head on cell -2"} <= set(Parsed(run).texts)
    choosing = ftmdsl.loads(HOLDS_AB)
    assert "field" in Parsed(choosing).texts and "a" in Parsed(choosing.start("ab")).texts
    far = ftmdsl.load("1RB---_0RA---").start()
    far.advance(1e17)
    assert f"head on cell {10**17:,}" in Parsed(far).texts
