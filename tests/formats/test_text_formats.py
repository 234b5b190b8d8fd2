"""bbchallenge, Morphett, NQL and Laconic."""

import json

import pytest

import ftmdsl
from ftmdsl.engine import ENGINES
from ftmdsl.engine.machine import BadInput
from tests.formats.support import machine, outcome, refusal, report, warnings


@pytest.mark.parametrize(
    "text",
    [
        "1RB1LB_1LA1RZ",
        "1RB1LB_1LA1RZ Halt 6 4\n",
        "1RB1LB_1LA1RZ,halt",
        "# a champion\n\n  1RB1LB_1LA1RZ\n",
        "1RB 1LB  1LA 1RH",
        "1RB 1LB 1LA 1R_",
        "1RB 1LB\t1LA 1RZ | None Halt 6 4",
    ],
)
def test_every_spelling_of_the_two_state_champion(text):
    steps, _, tape = outcome(text)
    assert (steps, tape) == (6, "1111")


def test_a_halting_state_is_not_a_missing_rule():
    assert outcome("1RZ---") == (1, "Z", "1")
    assert not report("1RZ---")["no_rule"]
    assert outcome("------") == outcome("... ...") == (0, "A", "")
    assert report("------")["no_rule"]


@pytest.mark.parametrize("limit", range(8))
def test_engines_agree_at_every_limit(limit):
    beaver = ftmdsl.load("1RB1LB_1LA1RZ")
    first, *others = (report(beaver, limit=limit, engine=engine) for engine in ENGINES)
    assert all(each == first for each in others)
    assert (first["steps"], first["halted"]) == (min(limit, 6), limit >= 6)


def test_a_closed_alphabet_refuses_other_input():
    with pytest.raises(BadInput, match="'2'"):
        ftmdsl.load("1RB1LB_1LA1RZ").start("102")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1RB1LB_1LA1R", "m:1:8: error: a row is made of entries of three characters"),
        ("1RB1LB_1LA", "m:1:8: error: rows differ in length"),
        ("1RB1LB_1XA1RZ", "m:1:8: error: `1XA` is not an entry"),
        ("1RB2LB_1LA1RZ", "m:1:4: error: this writes 2"),
        ("1RB 1LB  1LA 1R", "m:1:14: error: `1R` is not an entry"),
        ("1RB 1LB  1LA 1RZ  1xA 1LA", "m:1:19: error: `1xA` is not an entry"),
        ("0RA" * 11, "m:1:31: error: a row has at most 10 entries"),
        ("_".join(["0RA"] * 27), "there are at most 26 rows"),
        ("a = 0 R a 1 R b", "m:1:15: error: no line defines the state `b`"),
        ("a = 0 R a 1 R a\nb = 0 S a 1 R a", "m:2:7: error: a move is L or R"),
        ("a = 0 R a 1 R a\nb = 0 R", "m:2:1: error: expected `state = "),
        ("s:\n a -> s; R; b", "no state is marked START"),
        ("START s:\n a -> t; R; b", "m:2:7: error: there is no state `t`"),
        ("START s:\n a -> s; R; 1", "m:2:2: error: `1` is not one of a, b"),
        ("0 a b r 1\n1 a b . acc", "m:2:1: error: this is a dialect of Morphett text"),
        ("Dear reader,", "cannot tell what format this is"),
        ("", "this file is empty"),
    ],
)
def test_refusals_name_the_place_and_the_cause(text, message):
    assert message in refusal(text)


def test_a_wildcard_matches_symbols_that_no_rule_names():
    assert outcome("0 * * r 0\n0 _ x * halt", "ab?") == (4, "halt", "ab?x")


@pytest.mark.parametrize("engine", ENGINES)
def test_a_star_in_the_input_places_the_head(engine):
    found = report("0 b x r halt", "a*b", engine=engine)
    assert (found["steps"], found["tape"], found["head"]) == (1, "ax", 2)


def test_a_copy_of_a_run_keeps_its_count():
    run = machine("0 * * r 0").start("aa*b")
    run.advance(2)
    assert (run.copy().steps, run.copy().head) == (2, 4)


def test_for_input_gives_a_machine_that_starts_on_cell_0():
    plain, symbols = machine("0 b x r 1\n1 * y * halt").for_input("a*b?")
    assert symbols == ["a", "b", "?"]
    assert report(ftmdsl.Machine(plain.model), symbols)["tape"] == "axy"


def test_a_machine_that_stays_for_ever_has_not_halted():
    looping = machine("0 _ _ * 0")
    run = looping.start()
    run.advance(100)
    assert not run.halted
    assert looping.report_lines(looping.report(run))[0] == "step limit reached after 100 steps"


@pytest.mark.parametrize(("dropped", "tape"), [(0, "1"), (1, "2"), (2, "3"), (3, "4")])
def test_priority_is_not_file_order(dropped, tape):
    rules = ["0 a 1 * halt", "0 * 2 * halt", "* a 3 * halt", "* * 4 * halt"]
    assert outcome("\n".join(reversed(rules[dropped:])), "a") == (1, "halt", tape)


def test_the_files_own_input_is_only_a_default():
    text = "; $INITIAL_TAPE: a *b\n0 * * * halt\n"
    assert (report(text)["tape"], report(text)["head"]) == ("a_b", 2)
    assert report(text, "")["tape"] == ""


def test_what_morphett_drops_gets_a_warning():
    text = "0 _ a r 1\n0 _ b r 1\n1 _ cc r 1\nHalted _ _ r 0\n1 a b r 1 why\n1 a"
    assert warnings(text) == [
        "2: this replaces the rule for `0` on `_` at line 1",
        "3: this line is dropped: a symbol is one character",
        "4: this rule never runs: any state that starts with `halt` halts",
        "5: this is ignored",
        "6: this line is dropped: it lacks the symbol to write",
    ]
    assert outcome(text) == (1, "1", "b")


def test_a_flood_of_warnings_is_cut_short():
    assert warnings("0 _ a r halt\n" + "oops\n" * 50)[20:] == ["22: and 30 more warnings"]


def test_the_start_state_is_a_param():
    assert "hint: -D start=go starts in" in refusal("go _ a r halt")
    assert warnings("go _ a r halt", "morphett") == ["1: the start state `0` has no rules"]
    assert outcome(machine("go _ a r halt", start="go")) == (1, "halt", "a")
    with pytest.raises(ftmdsl.Error, match="no state `gone` to start in; did you mean `go`"):
        machine("go _ a r halt", start="gone")


def test_a_saved_morphett_machine():
    saved = {"program": "s b x r halt", "initialtape": "a*b", "initialstate": "s", "variant": "0"}
    assert outcome(json.dumps(saved)) == (1, "halt", "ax")
    walker = {"program": "0 a a l 1\n1 a x r halt\n1 _ y r halt", "initialtape": "a"}
    assert [outcome(json.dumps(walker | {"variant": each}))[2] for each in (0, 1)] == ["ya", "x"]


def test_nql_starts_at_its_entry():
    text = "f(x)[0] = 1 L HALT 0 L HALT\n!ENTRY = 1 R f(x)[0] 1 R HALT\n"
    assert outcome(text) == (2, "HALT", "11")


def test_laconic_has_next_move_write_in_that_order():
    two = "States: 2\nlast:\n\ta -> ACCEPT; -; b\nSTART first:\n  a -> last; L; b\n"
    assert outcome(two) == (2, "ACCEPT", "bb")
    four = "States: 9\nSTART s:\n _ -> s; -; H\n H -> ERROR; R; E\n"
    assert outcome(four) == (2, "ERROR", "E")
    assert warnings(four) == ["1: this count is wrong: the file has 1"]
