"""Each form proves what is true, and cannot be made to prove what is false."""

import re
from pathlib import Path

import pytest

from ftmdsl.diagnostics import SourceError
from tests.verification.lemmas.support import theory_of, verdicts_on

# It adds one to each cell, modulo 4, and walks right for ever unless it is stopped.
WALKER = """\
machine walker
const Next = [1, 2, 3, 0]
state:
    Stop: bool
    Spare: 0..3 or empty
cell:
    A: 0..3
    B: bool
encode 0..3 as 2 cells with Spread
rule Spread(symbol, block, offset):
    if offset == 1: c.A <- symbol + block
rule Main:
    if Stop: halt
    c.A <- Next[c.A]
    move 1
"""
# Lemmas for the cases to use.
HELPERS = """
lemma walks:
    given n
    from not Stop and n >= 0
    until steps == n
    show head == old(head) + n and not Stop
    keep not Stop and head == old(head) + steps and steps <= n
    rank n - steps

lemma shaky:
    given n
    from not Stop and n >= 0
    until steps == n
    show head <= old(head) + n and not Stop
    keep not Stop and head <= old(head) + steps and steps <= n
    rank n - steps
    fault when steps < 3: c.A

lemma always:
    ghost G: int = 0
    from not Stop
    until steps == 9
    step: G++
    keep not Stop and head == old(head) + G and G == steps <= 9
    rank 9 - steps
    show G == 9
"""


def cases(name):
    _, *sections = Path(__file__).with_name(name).read_text(encoding="utf-8").split("\n## ")
    titled = (each.split("\n", 1) for each in sections)
    return [pytest.param(title, WALKER + HELPERS + text, id=title) for title, text in titled]


@pytest.mark.parametrize(("title", "text"), cases("true_and_false.txt"))
def test_the_true_lemma_is_proved_and_the_false_one_refuted(title, text):
    for choice, expected in (r"\1", "proved"), (r"\2", "refuted"):
        verdict = verdicts_on(re.sub("«(.*?)¦(.*?)»", choice, text), "it")["it"]
        assert verdict.status == expected, verdict.failures
        assert not verdict.rests_on


@pytest.mark.parametrize(("title", "text"), cases("vacuous.txt"))
def test_hypotheses_that_cannot_hold_are_no_proof(title, text):
    assert verdicts_on(text, "it")["it"].status == "vacuous"


@pytest.mark.parametrize(("title", "text"), cases("refused.txt"))
def test_what_has_no_meaning_is_refused(title, text):
    with pytest.raises(SourceError, match=re.escape(title)):
        theory_of(text)


def test_nothing_rests_on_a_lemma_in_silence():
    verdicts = verdicts_on(
        WALKER
        + "lemma hope:\n    unproved\n    show head == 0\n"
        + "lemma wrong:\n    show Stop\n"
        + "lemma middle:\n    use hope\n    show head <= 0\n"
        + "lemma top:\n    use middle\n    use wrong\n    show head < 1\n"
    )
    assert {name: (each.status, each.rests_on) for name, each in verdicts.items()} == {
        "hope": ("unproved", []),
        "wrong": ("refuted", []),
        "middle": ("conditional", ["hope"]),
        "top": ("conditional", ["hope", "wrong"]),
    }
