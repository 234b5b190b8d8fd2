import re
from pathlib import Path

import pytest
from hypothesis import given, settings

from ftmdsl import SourceError, backends, load
from ftmdsl.files import read_source
from ftmdsl.model.evaluate import Transition, tabulate
from ftmdsl.source import Source
from ftmdsl.verification.diff.diff import diff
from ftmdsl.verification.diff.read_table import read_table
from tests.backends.test_agreement import ARRAYS
from tests.support import ROOT, RULES, model_of
from tests.support.programs import programs
from tests.verification.diff.test_diff import MACHINE

FORMAT_1 = Path(__file__).with_name("format_1")


def table(form, old="", new=""):
    text = backends.generate(model_of(MACHINE), "table", form)
    assert old in text
    return Source("m_table.py", text.replace(old, new, 1))


@pytest.mark.parametrize(
    "name", [pytest.param("parity_hardened", marks=pytest.mark.long), "bb2_universal"]
)
def test_the_papers_machine_equals_its_table(name):
    model = load(RULES / "hardened" / f"{name}.ftr").model
    read = read_table(Source("t.py", backends.generate(model, "table")))
    assert diff(model, read).verdict == "equal"


@pytest.mark.parametrize(
    ("stored", "rules"),
    [
        ("walker_full.txt", FORMAT_1 / "walker.ftr"),
        ("walker_guarded.txt", FORMAT_1 / "walker.ftr"),
        ("hardened.txt", ROOT / "tests/tolerant/stored/format_1/main.ftr"),
    ],
    ids=["full", "guarded", "hardened"],
)
def test_a_table_of_format_1_equals_the_new_one_from_the_same_rules(stored, rules):
    old = read_table(read_source(FORMAT_1 / stored))
    text = backends.generate(load(rules).model, "table", "guarded")
    assert diff(old, read_table(Source("t.py", text))).verdict == "equal"
    spoiled = text.replace('"move 1"', '"move 0"', 1)
    assert diff(old, read_table(Source("t.py", spoiled))).verdict != "equal"


@settings(max_examples=12)
@given(programs())
def test_random_programs_are_read_back(source):
    def outcomes(model):
        return [new if isinstance(new, Transition) else type(new) for *_, new in tabulate(model)]

    model = model_of(source)
    read = read_table(Source("t.py", backends.generate(model, "table", "guarded")))
    assert outcomes(read) == outcomes(model)


@pytest.mark.parametrize("form", ["full", "guarded"])
def test_params_are_read_back(form):
    assert read_table(table(form)).params == {"top": 9}


def test_every_kind_of_type_is_read_back():
    types = ["0..99999 or empty", "-1..1 or empty", "bool or empty", '{"a\\"", β}', "{3, -1}"]
    fields = "".join(f"    f{n}: {each}\n" for n, each in enumerate(types))
    model = model_of(f"machine m\nstate:\n{fields}rule Main:\n    halt\n")
    read = read_table(Source("t.py", backends.generate(model, "table")))
    assert [each.type for each in read.fields] == [each.type for each in model.fields]


def test_arrays_are_read_back():
    model = model_of(ARRAYS)
    text = backends.generate(model, "table")
    read = read_table(Source("t.py", text))
    assert [(str(f), f.type, f.initial) for f in read.fields] == [
        (str(f), f.type, f.initial) for f in model.fields
    ]
    for damaged in "Rows[1..99999999999]", "Rows[2..1]", "Rows", "Grid[1..High]":
        with pytest.raises(SourceError, match=r"not data|holds no value"):
            read_table(Source("t.py", text.replace("Rows[1..High]", damaged)))


def test_a_table_that_lists_its_start_apart_is_read():
    text = re.sub(r'^(    "\w+": .*) = \w+(",)$', r"\1\2", table("guarded").text, flags=re.M)
    text += 'START = {"x": 0, "Mode": "Up"}\nBLANK = {"Mark": 0}\n'
    assert diff(model_of(MACHINE), read_table(Source("t.py", text))).verdict == "equal"


def test_the_two_forms_are_equal_and_an_edited_row_is_not():
    full = read_table(table("full"))
    assert diff(full, read_table(table("guarded"))).verdict == "equal"
    (found,) = diff(full, read_table(table("guarded", "move -1", "move 0"))).step.differences
    assert (found.rule, "move 0" in found.span.text) == ("Walk", True)


def test_a_table_is_never_executed(tmp_path):
    trace = tmp_path / "ran"
    call = f"open({str(trace)!r}, 'w')"
    assert read_table(table("full", "START =", f"{call}\nSTART =")).name == "m"
    with pytest.raises(SourceError, match="not data"):
        read_table(table("full", 'INPUT_TRACK = "Mark"', f"INPUT_TRACK = {call}"))
    assert not trace.exists()


@pytest.mark.parametrize(
    ("form", "old", "new", "words"),
    [
        ("full", "format 2", "format 99", "not a table of format 1 or 2"),
        ("full", "START = {", "START = {{", "not Python"),
        ("full", "TRAPS = ", "OTHER = ", "has no TRAPS"),
        ("full", '((0, "Up"), (0,)):', '((0, "Sideways"), (0,)):', "not data"),
        ("full", "range(10)", "range(0)", "not data"),
        ("guarded", "x + 1", "x + Mode", "not data"),
        ("guarded", "x + 1", "x +", "not data"),
        ("guarded", "x + 1", "nothing(x)", "not data"),
        ("guarded", '"halt"', '"stop"', "not data"),
        ("guarded", "if x < top", "if x", "not data"),
    ],
)
def test_a_damaged_table_is_refused_on_its_line(form, old, new, words):
    with pytest.raises(SourceError, match=words) as caught:
        read_table(table(form, old, new))
    if words == "not data":
        assert new in caught.value.diagnostics[0].span.text
