"""Nondeterministic machines."""

import itertools
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ftmdsl
from ftmdsl.formats import Reading
from ftmdsl.formats.importing import import_one
from ftmdsl.formats.search import Search
from ftmdsl.formats.table import Tape
from tests.formats.support import converted, jff, machine, opened, report, state, transition

# Guesses where `ab` begins.
HOLDS_AB = jff(
    state(0, "initial"),
    state(1),
    state(2, "final", name="yes"),
    transition(0, 0, ("a", "a", "R")),
    transition(0, 0, ("b", "b", "R")),
    transition(0, 1, ("a", "X", "R")),
    transition(1, 2, ("b", "b", "S")),
)
CHOICES = Reading(choices=True)


def test_it_accepts_if_some_branch_does():
    loaded = machine(HOLDS_AB)
    for word in ("".join(x) for n in range(6) for x in itertools.product("ab", repeat=n)):
        assert report(loaded, word)["accepted"] == ("ab" in word), word


def test_the_accepting_branch_is_shown():
    loaded = machine(HOLDS_AB)
    run = loaded.start("baab")
    run.advance(2)
    fork = run.copy()
    run.advance(100)
    assert (fork.steps, fork.halted) == (2, False)
    lines = loaded.report_lines(loaded.report(run))
    assert lines[0].startswith("halted after 4 steps: this branch accepts")
    assert lines[3:] == ["tape:  baXb  (from cell 0)", "path:  q0 ×3 → q1 → yes"]


def test_a_branch_that_runs_in_a_circle_ends():
    found = report(machine("0 _ _ * 0\n0 _ _ r 1\n1 _ _ l 0\n0 a a r halt", CHOICES))
    assert (found["halted"], found["accepted"]) == (True, False)


def test_an_endless_branch_does_not_hide_one_that_accepts():
    found = report(machine("0 _ a r 0\n0 _ b l 1\n1 a a l halt-accept", CHOICES))
    assert (found["steps"], found["accepted"], found["tape"]) == (3, True, "ab")


def test_a_search_that_is_cut_short_is_no_rejection(monkeypatch):
    loaded = machine("0 _ a r 0\n0 _ b r 0\n0 c c r halt", CHOICES)
    assert report(loaded, limit=3)["accepted"] is None
    monkeypatch.setattr("ftmdsl.formats.search.MOST_CONFIGURATIONS", 100)
    found = report(loaded)
    assert (found["halted"], found["accepted"], found["out_of_room"]) == (False, None, True)


def test_hardening_and_stepping_name_the_two_rules():
    loaded = machine(HOLDS_AB)
    for need in (ftmdsl.harden, lambda m: m.step({"q": "q0"}, {"Sym": "b"})):
        with pytest.raises(ftmdsl.SourceError, match=r"(?s)m:7:1.*the other is at m:5:1"):
            need(loaded)


def test_choices_survive_in_jflap_and_in_a_diagram():
    assert report(converted(HOLDS_AB, "jflap").text, "aab")["accepted"]
    assert converted(HOLDS_AB, "dot").text.count("q0 -> ") == 2


@st.composite
def deterministic(draw):
    tapes = draw(st.integers(1, 2))
    lines = ["#q0 = 0", "#F = {3}", f"#N = {tapes}"]
    words = lambda letters: "".join(draw(st.sampled_from(letters)) for _ in range(tapes))  # noqa: E731
    for source in "012":
        for reads in [*map("".join, itertools.product("_a", repeat=tapes)), "*" * tapes]:
            if draw(st.integers(0, 4)):
                target = draw(st.sampled_from("0011223"))
                lines.append(f"{source} {reads} {words('_ab*')} {words('lr*')} {target}")
    return "\n".join(lines)


@settings(max_examples=40)
@given(deterministic(), st.text("ab", max_size=3), st.booleans())
def test_the_search_and_the_compiler_agree_where_there_is_no_choice(text, word, one_way):
    reading = Reading(one_way=one_way)
    table = replace(import_one(opened(text, reading), {}).table, overlap="choice")
    search = Search(table, [Tape(tuple(word)), Tape()][: table.tapes])
    search.advance(12)
    branch = search.shown
    found = report(machine(text, reading), word, limit=branch.steps)
    assert (found["steps"], found["state"]) == (branch.steps, branch.state)
    assert found.get("heads", [found["head"]]) == list(branch.positions)
    assert found["accepted"] == (search.outcome == "accepted")
    for number, tape in enumerate(found.get("tapes", [found["tape"]])):
        assert "".join(tape) == "".join(search.cells(branch, number)[0]).strip("_")
