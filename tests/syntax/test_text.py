import codecs
import re

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.tokens import quote
from tests.support import machine_of, model_of

CLEAN = """\
# Café: counts to three.
machine accents

state:
    n: 0..3

cell:
    Sym: {"_", "é", "€"}

rule Main:
    if n < 3:
        n++
        c.Sym <- (
            "é" if n == 0 else "€"
        )
        move 1
    else:
        halt
"""
SAVED = {
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big end first": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16, no mark": CLEAN.encode("utf-16-le"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "tabs": CLEAN.replace("    ", "\t").encode(),
    "two spaces": CLEAN.replace("    ", "  ").encode(),
    "no final newline": CLEAN.rstrip().encode(),
    "a comment at the end": (CLEAN + "  # done").encode(),
    "trailing spaces": CLEAN.replace("\n", " \t\n").encode(),
    "no-break spaces": CLEAN.replace(" ", "\xa0").encode(),
    "other comments": re.sub("\n", '  # ( " \n\n# x\n', CLEAN).encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_the_way_a_file_was_saved_changes_nothing(how, tmp_path):
    (tmp_path / "m.ftr").write_bytes(SAVED[how])
    model = ftmdsl.load(tmp_path / "m.ftr").model
    for backend in ("table", "sim", "c"):
        assert backends.generate(model, backend) == backends.generate(model_of(CLEAN), backend)


def test_binary_data_is_refused_with_its_place(tmp_path):
    (tmp_path / "m.ftr").write_bytes(b"machine m\nstate:\x81\n")
    with pytest.raises(ftmdsl.SourceError, match=r"m\.ftr:2:7: error: this is not text"):
        ftmdsl.load(tmp_path / "m.ftr")


def test_the_papers_signs_are_read_as_ascii():
    template = """
        machine m
        state:
            δ: -1..1 or empty
        rule Main:
            if δ {} {} and {}1 {} δ {} 0: δ {} {}δ
        """
    fancy = model_of(template.format("≠", "∅", "−", "≤", "≥", "←", "−"))
    plain = model_of(template.format("!=", "empty", "-", "<=", ">=", "<-", "-"))
    assert backends.generate(fancy, "sim") == backends.generate(plain, "sim")


@pytest.mark.parametrize(
    "symbol", ["\\", '"', '" ', "\\\\", "'", "a\nb", "#", "\u202e", "😀", '\\"']
)
def test_any_symbol_can_be_quoted(symbol):
    machine = machine_of(f"machine m\ncell: s: {{{quote(symbol)}, x}}\nrule Main: halt")
    assert machine.cell_fields == {"s": (symbol, "x")}


def test_a_lone_backslash_needs_no_escape():
    machine = machine_of('machine m\ncell: s: {"\\", "a"}\nrule Main: c.s <- "\\"')
    assert machine.step({}, {"s": "a"}) == ({}, {"s": "\\"}, 0)


def test_keywords_are_names_where_they_cannot_be_keywords():
    machine = machine_of("""
        machine state
        state:
            state: {run, halt}
            move: -1..1
            c: bool
        cell:
            type: {a, b}
        rule Main:
            state <- halt
            move <- -1
            c <- c.type == a
            move move
        """)
    state = {"state": "run", "move": 1, "c": False}
    assert machine.step(state, {"type": "a"}) == (
        {"state": "halt", "move": -1, "c": True},
        {"type": "a"},
        1,
    )
