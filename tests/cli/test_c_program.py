"""The generated C program reads its input as `ftmdsl run` does."""

import itertools
import json
import subprocess
from pathlib import Path

import pytest

from ftmdsl import Error, load

PIECES = ["0", "1", "12", "-", "+", "_", "∅", "empty", "true", " ", ",", "\t", "\u2003", "é"]
TEXTS = [
    *map("".join, itertools.product(PIECES, repeat=2)),
    *(f"{a}{gap}{b}" for a in ("1", "empty") for gap in PIECES for b in ("0", "∅")),
    *("", "0 empty 1", "-1,-0", "-01"),
]


def compiled(ftmdsl, symbols):
    Path("m.ftr").write_text(f"machine m\ncell:\n    v: {symbols}\nrule Main: halt\n", "utf-8")
    ftmdsl("build", "m.ftr", "--backend=c")
    subprocess.run(["cc", "-std=c11", "-Wall", "-Werror", "-o", "m", "generated/m.c"], check=True)
    return lambda *arguments: subprocess.run(["./m", *arguments], capture_output=True, text=True)


@pytest.mark.parametrize(
    "symbols",
    [
        "0..1 or empty",
        "-1..12 or empty",
        "bool or empty",
        '{"_", "0", "1", " ", "é"}',
        '{"0", "12", "1", ","} or empty',
    ],
)
def test_both_take_and_refuse_the_same_input(ftmdsl, symbols):
    program, machine = compiled(ftmdsl, symbols), load("m.ftr")
    taken = 0
    for text in TEXTS:
        done = program("--input", text)
        try:
            expected = machine.start(text, engine="python").report()
        except Error:
            assert done.returncode == 1, text
        else:
            assert json.loads(done.stdout or "{}").get("tape") == expected["tape"], text
            taken += 1
    assert 20 < taken < len(TEXTS)


def test_an_option_acts_or_is_refused(ftmdsl):
    program = compiled(ftmdsl, "0..1")
    assert json.loads(program("--input=11", "--max-steps=0").stdout)["tape"] == [1, 1]
    for arguments in ("--input 1 --input 0", "--input", "--inputs 1", "--max-steps -1"):
        assert program(*arguments.split()).returncode == 2
