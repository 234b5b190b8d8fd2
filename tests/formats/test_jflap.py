from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftmdsl import SourceError
from ftmdsl.engine import ENGINES
from tests.formats.support import (
    converted,
    jff,
    machine,
    outcome,
    refusal,
    report,
    state,
    transition,
    warnings,
)

ENDS = state(0, "initial"), state(7, "final", name="yes")
COPY = jff(
    *ENDS,
    transition(0, 0, ("a", "~", "R"), ("", "a", "L")),
    transition(0, 0, ("b", "~", "R"), ("", "b", "L")),
    transition(0, 7, ("", "", "S"), ("~", "~", "R")),
    tapes=2,
)


def one_rule(read, write="z", move="R"):
    return jff(*ENDS, transition(0, 7, (read, write, move)))


def test_the_layouts_of_versions_4_to_7():
    seven = one_rule("a").replace(' tape="1"', "").replace("<tapes>1</tapes>", "")
    four = seven.replace("<automaton>", "").replace("</automaton>", "")
    blocks = state(0, "initial", block="Machine0"), state(7, "final", name="yes", block="Machine7")
    six = jff(*blocks, transition(0, 7, ("a", "z", "R")), "<Machine0/><Machine7/>")
    pasted = '\n <?xml version="1.0" encoding="UTF-16"?>' + seven
    for text in (four, six, seven, pasted.encode()):
        assert outcome(text, "a") == (1, "yes", "z")
        assert report(text, "a")["accepted"]
        assert not report(text, "b")["accepted"]


@pytest.mark.parametrize(
    ("read", "matched", "unmatched"),
    [("~", "a□?", ""), ("", "□", "a "), (" ", " ", "□"), ("!a", "b□", "a"), ("!", "a", "□")],
)
def test_what_a_read_matches(read, matched, unmatched):
    loaded = machine(one_rule(read))
    for symbol in matched + unmatched:
        assert report(loaded, symbol)["accepted"] == (symbol in matched)


def test_a_variable_carries_a_symbol():
    text = jff(
        *ENDS,
        state(1),
        transition(0, 1, ("x,y}w", "", "R")),
        transition(0, 1, ("z", "", "R")),
        transition(1, 7, ("", "w", "R")),
    )
    assert [outcome(text, symbol)[2] for symbol in "xyz"] == ["x", "y", "w"]
    assert outcome(converted(text, "morphett").text, "y")[2] == "y"


def test_blocks_nest_and_are_reused():
    seek = state(0, "initial", "final"), transition(0, 0, ("!", "~", "R"))
    append = state(0, "initial", block="seek"), state(1), transition(0, 1, ("", "!", "L"))
    text = jff(
        state(0, "initial", name="first", block="append"),
        state(1, name="second", block="append"),
        state(2, "final"),
        '<transition block="true"><from>0</from><to>1</to><read>~</read></transition>',
        transition(1, 2, ("a", "a", "S")),
        f"<append>{''.join(append)}</append><seek>{''.join(seek)}</seek>",
        kind="turingbb",
    )
    assert outcome(text, "aa") == (7, "second/q1", "aa!!")


def test_what_jflap_overrides_gets_a_warning():
    text = jff(
        *ENDS,
        transition(0, 7, ("!a,b", "1", "R")),
        transition(0, 7, ("c", "2", "R")),
        transition(7, 0, ("a", "a", "R")),
    )
    assert warnings(text) == [
        "4: `!a,b` excludes only `a` in JFLAP",
        "4: on `c` this gives way to the transition at line 5",
        "6: this never runs: JFLAP stops in the final state `yes`",
    ]
    assert [outcome(text, symbol)[2] for symbol in "abc"] == ["a", "1", "2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (jff(*ENDS, transition(0, 41, ("a", "a", "R"))), "m:4:27: error: no state has the id 41"),
        (jff(*ENDS, kind="fa"), "m:1:12: error: this JFLAP file is a finite automaton"),
        ('<structure type="pda"/>', "this JFLAP 8 file is of type `pda`"),
        ("<html/>", "not a JFLAP file"),
        (jff(state(0)), "no state here is marked initial"),
        (jff(*ENDS, state(7)), "two states have the id 7"),
        (jff(*ENDS, tapes=9), "1 to 5 tapes"),
        (jff(state(0, "initial", block="gone.jff")), "`gone.jff` is not in this file"),
        (jff(state(0, block="b"), f"<b>{state(0, block='b')}</b>"), "`b` holds itself"),
        (one_rule("xy"), "<read> takes one character"),
        (one_rule("x", move="r"), "a move is L, R or S"),
        (one_rule("x")[:-5], "bad XML"),
        ('<!DOCTYPE s [<!ENTITY a "aa">]>' + one_rule("x"), "XML entities"),
    ],
)
def test_refusals(text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("reads", [("a", "a"), ("a", "~"), ("!b", "!c"), ("a,b}w", "a")])
def test_what_needs_one_next_step_names_the_two_rules(reads):
    rules = [transition(0, 7, (read, "z", move)) for read, move in zip(reads, "LR", strict=True)]
    with pytest.raises(SourceError) as caught:
        converted(jff(*ENDS, *rules), "ftr")
    message = str(caught.value)
    assert message.startswith("m:5:1: error: this needs one next step")
    assert "nondeterministic: `q0` has two moves" in message
    assert "the other is at m:4:1" in message


def test_an_external_entity_is_not_read(tmp_path):
    (tmp_path / "scratch").write_text("private")
    declaration = f'<!DOCTYPE s [<!ENTITY e SYSTEM "{(tmp_path / "scratch").as_uri()}">]>'
    message = refusal(declaration + one_rule("x").replace(">z<", ">&e;<"))
    assert "XML entities" in message
    assert "private" not in message


def test_blocks_cannot_multiply_past_the_limit(monkeypatch):
    monkeypatch.setattr("ftmdsl.formats.table.MOST_RULES", 5000)
    twice = [state(0, "initial", block=f"b{n}") + state(1, block=f"b{n}") for n in range(40)]
    inner = [f"<b{n}>{body}</b{n}>" for n, body in enumerate([*twice[1:], state(0, "initial")])]
    assert "passes the limit" in refusal(jff(twice[0], *inner))


@pytest.mark.parametrize("engine", ENGINES)
def test_several_tapes_are_reported_in_their_own_terms(engine):
    copier = machine(COPY)
    run = copier.start("aab", engine)
    run.advance(2)
    fork = run.copy()
    run.advance(100)
    assert (fork.steps, fork.halted) == (2, False)
    assert copier.report_lines(copier.report(run)) == [
        "halted after 4 steps: yes is a final state, so it accepts",
        "state: q=yes",
        "tape 1: aab  (from cell 0, head on 3)",
        "tape 2: baa  (from cell -2, head on -2)",
    ]


def test_several_tapes_convert_to_one():
    text, notes = converted(COPY, "morphett")
    assert "the 2 tapes become tracks of one tape, and step counts change" in notes[0].text
    assert "yes" in report(text, "aab")["state"]


@st.composite
def several_tapes(draw):
    tapes = draw(st.integers(2, 3))
    symbols = st.sampled_from(["", "a"])
    action = st.tuples(st.sampled_from(["", "a", "~"]), st.sampled_from("LRS"))
    effects = st.tuples(st.integers(0, 1), st.tuples(*[action] * tapes))
    keys = [(q, draw(st.tuples(*[symbols] * tapes))) for q in (0, 1) for _ in range(4 * tapes)]
    return tapes, {key: draw(effects) for key in keys}


@settings(max_examples=25)
@given(several_tapes(), st.text("a", max_size=3))
def test_tracks_agree_with_separate_tapes(drawn, input):
    count, rules = drawn
    arrows = (
        transition(q, target, *((read, *act) for read, act in zip(reads, actions, strict=True)))
        for (q, reads), (target, actions) in rules.items()
    )
    loaded = machine(jff(state(0, "initial"), state(1), *arrows, tapes=count))
    run = loaded.start(input, "python")
    tapes = [defaultdict(str, enumerate(input if n == 0 else "")) for n in range(count)]
    q, heads, steps = 0, [0] * count, 0
    for _ in range(15):
        rule = rules.get((q, tuple(tapes[n][heads[n]] for n in range(count))))
        assert run.halted == (rule is None)
        if rule:
            q, steps = rule[0], steps + 1
            for n, (write, move) in enumerate(rule[1]):
                tapes[n][heads[n]] = tapes[n][heads[n]] if write == "~" else write
                heads[n] += "LSR".index(move) - 1
        run.advance(1)
        found = loaded.report(run)
        assert (found["steps"], found["state"], found["heads"]) == (steps, {"q": f"q{q}"}, heads)
        for tape, shown, start in zip(tapes, found["tapes"], found["tape_starts"], strict=True):
            marked = {at for at, symbol in enumerate(shown, start) if symbol == "a"}
            assert marked == {at for at, symbol in tape.items() if symbol}
