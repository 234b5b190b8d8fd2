"""From every format to every other: the same verdict and tape, or a note on what was lost."""

import json

import pytest

from ftmdsl import Error, load
from ftmdsl.formats import FORMATS, READ, WRITTEN
from ftmdsl.formats.exporting import export_model
from tests.formats.support import converted, jff, machine, opened, report, state, transition
from tests.formats.test_more_formats import jflap8, project
from tests.support import RULES

# Each turns the first 0 that it meets into a 1. Those with verdicts accept if there was one.
SOURCES = {
    "bbchallenge": "1RZ1RA",
    "yaml": "blank: _\nstart state: s\ntable:\n"
    " s: {1: R, 0: {write: 1, R: yes}, _: {L: no}}\n yes:\n no:",
    "morphett": "0 1 1 r 0\n0 0 1 * halt-accept\n0 _ _ * halt-reject",
    "jflap": jff(
        state(0, "initial"),
        state(1, "final"),
        transition(0, 0, ("1", "1", "R")),
        transition(0, 1, ("0", "1", "S")),
    ),
    "tmsim": "init: s\naccept: t\ns,1\ns,1,>\ns,0\nt,1,>\nt,1\nt,1,>",
    "course": "#q0 = s\n#F = {t}\n#N = 2\ns 1_ 11 rr s\ns 0* 1* ** t",
    "automatarium": project((0, 0, "1", "1", "R"), (0, 1, "0", "1", "S")),
    "tursi": "#! start s\n#! end t\n#! fill _\ns 1 1 R s\ns 0 1 N t",
    "columns": "state,read,write,move,next\ns,1,1,R,s\ns,0,1,S,t",
    "nql": "s = 1 R HALT 1 R s",
    "laconic": "START s:\n a -> ACCEPT; R; b\n b -> s; R; b",
}
TARGETS = [name for name in WRITTEN if name in READ]


def test_every_format_has_a_sample():
    assert [opened(text).format for text in SOURCES.values()] == list(SOURCES)
    assert set(SOURCES) == set(READ) - {"ftr"}


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "text",
    [*SOURCES.values(), jflap8((0, "1", "1", 0), (0, "0", "1", 1))],
    ids=[*SOURCES, "jflap8"],
)
def test_the_same_run_or_a_note(text, target):
    original = machine(text)
    if target == "bbchallenge" and len(original.model.tapes) > 1:
        with pytest.raises(Error, match="has 10 symbols, and this machine needs"):
            converted(text, target)
        return
    there, notes = converted(text, target)
    told = {note.text: note.items for note in notes}
    loaded = machine(there)
    renamed = dict(
        map(json.loads, each.split(" is ")) for each in told.get("symbols are renamed", ())
    )
    for word in ("ab", "bba") if "START" in text else ("1101", "11"):
        before = report(original, word)
        after = report(loaded, "".join(renamed.get(each, each) for each in word))
        assert before["halted"] and after["halted"]
        if not any("tracks" in each for each in told) or target == "ftr":
            assert after["tape"] == "".join(renamed.get(each, each) for each in before["tape"])
        if not any("step counts change" in each or "one more step" in each for each in told):
            assert after["steps"] == before["steps"]
        if "accepted" in before and (FORMATS[target].reports_acceptance or target == "ftr"):
            assert after["accepted"] == before["accepted"]
        elif "accepted" in before:
            assert any("has no verdicts" in each for each in told)


@pytest.mark.parametrize("target", ["jflap", "tmsim"])
def test_the_state_that_says_no_is_not_final(target):
    loaded = machine(converted(SOURCES["yaml"], target).text)
    assert [report(loaded, word)["accepted"] for word in ("10", "11")] == [True, False]


@pytest.mark.parametrize("target", ["dot", "tikz"])
def test_a_diagram_of_several_tapes_has_the_machines_own_states(target):
    text = converted(SOURCES["course"], target).text
    assert text.count(r"\node[" if target == "tikz" else "[label=") == (
        2 if target == "tikz" else 4
    )


@pytest.mark.parametrize("target", ["jflap", "tmsim"])
@pytest.mark.parametrize("name", ["balanced", "same_words"])
def test_routines_keep_their_verdicts_and_tapes(name, target):
    original = load(RULES / "course" / f"{name}.ftr")
    loaded = machine(export_model(original.model, target).text)
    assert len(loaded.model.tapes) == len(original.model.tapes)
    for case in original.model.tests:
        assert report(loaded, case.input)["accepted"] == case.accepted
