"""Habits from Python get the right hint.

In habits.txt each case is a line of rules, with `⏎` for a line break, then what is marked and
the hint. A line `=== TEXT` gives the text that stands before each of the cases below it.
"""

import re
from pathlib import Path

import pytest

from ftmdsl.source import Source
from ftmdsl.syntax.parser import parse

FIELDS = "state:\n    N: 0..3\n"


def cases():
    text = Path(__file__).with_name("habits.txt").read_text(encoding="utf-8")
    for header, section in re.findall(r"^===(.*)\n((?:(?!===).*\n)*)", text, re.MULTILINE):
        for case, marked, hint in re.findall(r"^(\S.*)\n    at (.*?)  hint: (.*)", section, re.M):
            yield pytest.param(header.strip(), case, marked, hint, id=case)


def first_error(header, case):
    margin = "    " if header else ""
    lines = "".join(f"{margin}{line}\n" for line in case.split("⏎"))
    return parse(Source("m.ftr", f"{FIELDS}{header}\n{lines}")).errors[0]


@pytest.mark.parametrize(("header", "case", "marked", "hint"), list(cases()))
def test_habit(header, case, marked, hint):
    error = first_error(header, case)
    assert (error.span.text or "the end", error.hint) == (marked, hint)


@pytest.mark.parametrize(
    ("case", "hint"),
    [
        ("if L[0 == 1: halt", "add `]`"),
        ("if (N = 1): halt", "to compare, write `==`"),
        ("if not (N = 1): halt", "to compare, write `==`"),
        ("for i in 0..3", "`for` needs a colon at the end"),
        ("for i in 0..3: N = i", "to update a field, write `<-`"),
        ("mvoe 1", "did you mean `move`?"),
    ],
)
def test_an_ordinary_slip_is_not_taken_for_a_habit(case, hint):
    assert first_error("rule Main:", case).hint == hint
