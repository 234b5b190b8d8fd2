"""The cache keeps the hypotheses that each query needed. They save time, and decide nothing."""

import re

import pytest

from ftmdsl.cache import Entry
from ftmdsl.verification.lemmas.prove import Options, prove
from tests.verification.lemmas.support import theory_of

MACHINE = """\
machine m
state:
    N: 0..9
cell:
    A: bool
rule Main:
    pass
lemma bounded:
    given a, b, d
    assume a < {a}
    assume b < {b}
    assume d == a or d == {other}
    show d < 10
"""


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FTMDSL_CACHE", str(tmp_path))


def outcome(a=5, b=5, other="0"):
    """The status, and how many queries went to the solver. One asks if the lemma is vacuous."""
    (verdict,) = prove(theory_of(MACHINE.format(a=a, b=b, other=other)))
    return verdict.status, verdict.queries - verdict.cached


def test_an_edit_outside_the_core_is_proved_only_once():
    assert outcome() == ("proved", 2)
    assert outcome(b=6) == ("proved", 2)
    assert outcome(b=7) == ("proved", 1)


def test_an_edit_may_need_another_core():
    assert outcome() == ("proved", 2)
    assert outcome(other="b")[0] == "proved"
    assert outcome(other="b", b=11)[0] == "refuted"
    assert outcome(a=11)[0] == "refuted"


@pytest.mark.parametrize("core", range(9))
def test_no_core_changes_an_answer(core):
    outcome(other="b")
    entry = Entry("lemma", "bounded")
    spoiled, count = re.subn(r"=\w+", f"={core}", entry.read().decode())
    assert count == 1
    for a, b, status in (6, 6, "proved"), (11, 6, "refuted"), (6, 11, "refuted"):
        entry.write(spoiled.encode())
        assert outcome(a, b, "b")[0] == status


def test_a_lemma_whose_used_lemmas_are_skipped_is_not_called_proved():
    text = MACHINE.format(a=11, b=5, other="0") + "lemma user:\n    use bounded(10, 0, 10)\n"
    theory = theory_of(text + "    show false\n")
    verdicts = prove(theory, theory.lemmas[-1:], Options(skip_used=True))
    assert [each.status for each in verdicts] == ["skipped", "conditional"]
