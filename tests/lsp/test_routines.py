"""The language server knows routines, tests and further tapes."""

import re

import pytest

from ftmdsl.lsp.hover import describe
from ftmdsl.lsp.references import find_references
from tests.lsp.test_completion import offered
from tests.lsp.test_navigation import project_of, renamed

COPY = """\
machine m
cell:
    Sym: {"_", a}
tape w:
    Sym: {"_", a}
input c.Sym of {a}
routine Copy(last):
    while c.Sym != last:
        let seen = c.Sym
        w.Sym <- seen
        move c by 1, w by 1
routine Main:
    Copy("_")
    accept
"""


@pytest.mark.parametrize(
    ("cursor", "lines"),
    [("w:", [4, 10, 11]), ("Sym <- seen", [5, 10]), ("last)", [7, 8]), ("seen =", [9, 10])],
)
def test_references(cursor, lines):
    found = find_references(project_of(m=COPY), "/project/m.ftr", COPY.index(cursor))
    assert [each.span.line for each in found.occurrences] == lines


@pytest.mark.parametrize(("cursor", "old"), [("w:", "w"), ("Copy(", "Copy"), ("a}", "a")])
def test_rename(cursor, old):
    text = renamed(project_of(m=COPY), COPY.index(cursor), "Other")["m"]
    assert text == re.sub(rf"\b{old}\b", "Other", COPY)


def test_hover_shows_a_routine():
    project = project_of(m=COPY)
    analysis = project.analysis("/project/m.ftr")
    found = analysis.index.at(analysis.source_of("/project/m.ftr"), COPY.index('Copy("'))
    assert "routine Copy(last)" in describe(analysis, found.entities[0])


@pytest.mark.parametrize(
    ("typed", "wanted"),
    [
        ("    |", "while accept break Copy"),
        ("    w.|", "Sym"),
        ("ro|", "routine tape test"),
        ('test "a" |', "accepts rejects gives"),
    ],
)
def test_completion(typed, wanted):
    assert set(offered(COPY + typed)) >= set(wanted.split())
