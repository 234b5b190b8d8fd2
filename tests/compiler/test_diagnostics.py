"""Pins whole messages. After a deliberate change: python -m tests.compiler.test_diagnostics"""

import re
from pathlib import Path

import pytest

from ftmdsl import SourceError
from tests.support import model_of

CASES = Path(__file__).with_name("diagnostics.txt")
# Six lines, before the source of every case.
PRELUDE = "machine m\nstate:\n    q: {Start, Done}\n    x: 0..3\ncell:\n    v: 0..1\n"


def cases():
    text = CASES.read_text(encoding="utf-8")
    return re.findall(r"^=== (.*?)\n(.*?)^---\n(.*?)(?=^===|\Z)", text, re.MULTILINE | re.DOTALL)


def messages(source):
    try:
        found = model_of(PRELUDE + source).warnings
    except SourceError as error:
        found = error.diagnostics
    return "".join(f"{each}\n" for each in found)


@pytest.mark.parametrize(("source", "expected"), [pytest.param(*c[1:], id=c[0]) for c in cases()])
def test_message(source, expected):
    assert expected
    assert messages(source) == expected


@pytest.mark.parametrize(
    "source",
    [
        "rule Main:\n    c.v <- 1\n    if x == 1: halt",
        "rule Go(stop):\n    c.v <- 1\n    if stop: halt\nrule Main:\n    if x == 0: Go(true)\n"
        "    else: Go(false)",
        'cell: Bit: {"0", "_"} = "0"\nrule Main: pass',
        'state: Seen: {"0", "_"}\nrule Main: pass',
    ],
)
def test_no_false_alarm(source):
    assert messages(source) == ""


if __name__ == "__main__":
    pinned = [f"=== {name}\n{source}---\n{messages(source)}" for name, source, _ in cases()]
    CASES.write_text("".join(pinned), encoding="utf-8")
