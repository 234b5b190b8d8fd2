"""The course format, turingmachinesimulator.com, Automatarium, Tursi, JFLAP 8 and plain tables."""

import json

import pytest

import ftmdsl
from ftmdsl.formats import Reading
from ftmdsl.formats.importing import import_all
from tests.formats.support import machine, opened, outcome, refusal, report, warnings

COURSE = """
#Q = {scan, back,
      done}  ; a set may go on
#S = {a,b}
#G = {a,b,_}
#q0 = scan
#B = _
#F = {done}
#N = 2

scan *_ ** r* scan
scan a_ aa rr scan  ; fewer stars
scan __ __ *l back
back ** *b ** done
done ** ** ** scan
"""
SITE = """
// An accepting state does not stop the run.
Name: even
INIT: even
accept: even

even,1
odd,1,>
odd, 1

even , 1 , >
"""


def test_the_rule_with_the_fewest_stars_wins_and_a_final_state_stops():
    found = report(COURSE, "aba")
    assert (found["steps"], found["state"], found["accepted"]) == (5, "done", True)
    assert found["tapes"] == [[*"aba"], [*"ab"]]
    assert warnings(COURSE) == [
        "14: this never runs: the course format stops in the final state `done`"
    ]


def test_headers_may_be_left_out():
    assert outcome("#S = { 1 }\ninit 1 0 r init\ninit _ * * halt", "11") == (3, "halt", "00")


def test_a_tie_is_an_error_only_when_it_is_met():
    tied = machine("#q0 = s\n#N = 2\ns a* ** r* s\ns *_ ** l* t\ns b_ b_ r* s\n")
    assert outcome(tied, "b") == (2, "t", "b")
    with pytest.raises(ftmdsl.Trap) as caught:
        report(tied, "ba")
    assert str(caught.value).startswith("m:4:1: error: `s` has two moves on `a`, `_`")
    assert "the other is at m:3:1" in str(caught.value)


def test_an_input_must_lie_in_the_input_alphabet():
    with pytest.raises(ftmdsl.Error, match="holds 'c', not one of a, b"):
        report(COURSE, "ac")


@pytest.mark.parametrize(("word", "accepted"), [("", True), ("1", False), ("11", True)])
def test_the_site_judges_the_state_in_which_no_rule_applies(word, accepted):
    found = report(SITE, word)
    assert (found["steps"], found["accepted"]) == (len(word), accepted)


def project(*transitions, **more):
    states = [{"id": 0, "isFinal": False}, {"id": 1, "isFinal": True, "name": "end"}]
    keys = ("from", "to", "read", "write", "direction")
    rules = [dict(zip(keys, each, strict=True)) for each in transitions]
    found = {"projectType": "TM", "initialState": 0, "states": states, "transitions": rules}
    return json.dumps(found | more)


@pytest.mark.parametrize(
    ("read", "matched"),
    [("ab", "ab"), ("[8-b]", "9ab"), ("!a", "λ9bc~"), ("!(a&b)", "λ9c~"), ("~", "~"), ("", "λ")],
)
def test_what_an_automatarium_rule_reads(read, matched):
    loaded = machine(project((0, 1, read, "x", "R")))
    assert "".join(each for each in "λ9abc~" if report(loaded, each)["accepted"]) == matched


def test_automatarium_erases_with_an_empty_write_and_holds_an_input():
    assert outcome(project((0, 1, "a", "", "S"), tests={"single": "ab"})) == (1, "end", "b")


def test_tursi_has_a_wildcard_only_if_it_is_declared():
    text = "#! start s #! end t\ns ## ? R s # a comment\ns ? ? r s\ns * ! = t\n"
    assert outcome(text, "#a") == (1, "s", "?a")
    assert outcome(text + "#! wildcard ?", "#a") == (3, "t", "#a!")


def test_tursi_jumps_and_writes_its_input_anywhere():
    text = "#! start s\n#! fill _\n#! write -1< ab 1 c\ns _ x -2 t\nt a A 3 u\nu c C N halt\n"
    assert outcome(text)[1:] == ("halt", "AbxC")
    assert warnings(text)[0] == "4: this jump counts a step a cell, and one in Tursi"


def jflap8(*rules):
    def state(number):
        return f"<name>q{number}</name><id>{number}</id>"

    def part(kind, text):
        return f'<structure type="{kind}">{text}</structure>'

    transitions = "".join(
        f"<transition><from>{state(a)}</from><to>{state(b)}</to>"
        f"<read0>{read}</read0><write0>{write}</write0><move0>R</move0></transition>"
        for a, read, write, b in rules
    )
    inside = [
        part("start_state", f"<state>{state(0)}</state>"),
        part("transition_set", transitions),
        part("final_states", f"<state>{state(1)}</state>"),
        part("state_set", f"<state>{state(0)}</state><state>{state(1)}</state>"),
    ]
    return part("editor_panel", part("turing", "<tapes>1</tapes>" + "".join(inside)))


def test_jflap_8_runs_through_a_final_state_and_has_no_wildcard():
    loaded = machine(jflap8((0, "~", "a", 1), (1, "~", "b", 0)))
    assert [report(loaded, word)["accepted"] for word in ("~", "~~", "x")] == [True, False, False]


def test_jflap_8_symbols_may_be_words():
    assert outcome(jflap8((0, "one", "two", 1)), "one one") == (1, "q1", "twoone")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            "# flips\ngo 0 go 1 R\ngo 1 go 0 R  # and so on\ngo blank end _ L\n",
            "state,read,next,write,move",
        ),
        ("go;0;1;R;go\r\n;;;;\r\ngo;1;0;right;go\r\ngo;;;L;end\r\n", "state,read,write,move,next"),
        (
            "\ufeffFlip,,,,\nMove,State,Read,Write,Next state\n"
            "R,go,0,1,go\nR,go,1,0,go\nL,go,_,_,end",
            None,
        ),
        ("state\tread\twrite\tmove\tnext\ngo\t0\t1\t1\tgo\ngo\t1\t0\t1\tgo\ngo\t\t\t-1\tend", None),
    ],
)
def test_a_table_is_read_in_the_order_given(text, columns):
    reading = Reading(columns=tuple(columns.split(",")) if columns else ())
    assert outcome(machine(text, reading), "001") == (4, "end", "110")


def test_a_table_may_have_further_columns_and_is_warned_of_a_slip():
    text = "no,state , read,write,move,next,note\n1,go,0,1,R,Go,first\n2,go,1,0,R,go\n"
    assert outcome(text, "10") == (2, "Go", "01")
    assert warnings(text) == ["2: `Go` has no rules"]


def test_a_tables_blank_is_not_guessed():
    text, columns = "s a s b R\ns B t x L\n", ("state", "read", "next", "write", "move")
    assert "--blank 'B'" in refusal(text, Reading(columns=columns))
    assert outcome(machine(text, Reading(columns=columns, blank="B")), "a") == (2, "t", "bx")


@pytest.mark.parametrize(
    "text",
    [
        "id,table\n7,1RB1LB_1LA1RZ\n",
        '\ufeff"machine";"steps"\r\n"1RB1LB_1LA1RZ";6\r\n;\r\n',
        "sep=,\nBeavers,\nid,table\n7,1RB1LB_1LA1RZ\n",
        "7\t1RB1LB_1LA1RZ\thalt\n",
        "https://bbchallenge.org/1RB1LB_1LA1RZ&status=halt&s=100",
    ],
)
def test_bbchallenge_tables_and_links(text):
    assert outcome(text) == (6, "Z", "1111")


def test_a_letter_in_a_bbchallenge_input_is_the_state_and_the_head():
    assert outcome("1RB1LB_1LA1RZ", "1B1") == (1, "Z", "11")
    with pytest.raises(ftmdsl.Error, match="no such state"):
        report("1RB1LB_1LA1RZ", "1C1")


def test_an_empty_wrapper_leaves_the_machine_beside_it():
    assert (
        outcome("source code: |\nblank: _\nstart state: a\ntable:\n  a: {_: {R: b}}\n  b:")[0] == 1
    )


def test_a_no_break_space_before_morphetts_input_is_no_blank():
    assert outcome("0 a b r halt\n;\xa0$INITIAL_TAPE:\xa0a") == (1, "halt", "b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 a 0 b R\n0 _ 1 _ L\n1 b 2 c R\n", "columns state, read, next, write, move"),
        (
            "0 1 0 x R\n0 * 1 * R\n1 1 1 y R\n1 blank 2 blank L",
            "columns state, read, next, write, move",
        ),
        ("0 a 0 r R\n0 _ 1 l L\n", "columns state, read, next, write, move"),
        ("q0,a,b,R,q0\nq0,_,_,L,q1\n", "--columns state,read,write,move,next"),
        ("start: 1\n0 a b r 1\n1 a b r halt\n", "m:1:1: error: this is not certainly Morphett"),
        ("3\n0 a b r 1\n1 a b r 2\n", "m:1:1: error: this is not certainly Morphett"),
        ("0 a b r 0\n0 blank x r halt\n", "m:2:3: error: this is not certainly Morphett"),
        ("0 a b r 0\n0 B B l halt\n", "`B` may be one"),
        ("#Q = {q}\n#z0 = z\n", "pushdown automaton"),
        ("#q0 = s\n#N = 2\ns a b r s\n", "m:3:3: error: expected 2 characters"),
        ("#q0 = s\n#Q = {s,\ns a b r s\n", "m:2:1: error: this `{` is not closed"),
        ("init: a\naccept: a\na,1\na,1,r\n", "m:4:1: error: a move is `<`"),
        ("init: a\naccept: a\na,1\n", "lacks its second line"),
        ("init: a\naccept: a\na,1\na,1,>\na,1\na,1,<\n", "m:5:1: error: `a` has two moves on `1`"),
        (project(projectType="FSA"), "is a finite automaton"),
        (project((0, 5, "a", "a", "R")), "no state has the id 5"),
        ("#! fill ab\ns a a R s", "one character for `fill`"),
        ("#! end z\ns a a R z\nt a a R z", "could start this in `s` or in `t`"),
        ("https://bbchallenge.org/12345", "by its number"),
    ],
)
def test_what_is_not_certain_is_refused(text, message):
    assert message in refusal(text)


def test_a_mistyped_row_of_a_list_is_not_skipped():
    with pytest.raises(ftmdsl.SourceError, match="m:3:"):
        import_all(opened("id,table\n1,1RB1LB_1LA1RZ\n2,1RB1LB_1LA1R\n"), {})


def test_a_one_way_tape_stops_a_left_move_at_cell_0():
    text = "0 * * l 1\n1 _ y r halt\n1 * x r halt"
    assert outcome(text, "a")[2] == "ya"
    one_way = machine(text, Reading(one_way=True))
    assert [outcome(one_way, word)[2] for word in ("a", "a*b")] == ["x", "xb"]
    assert report(machine("0 * * l 0", Reading(one_way=True)), "ab*c")["head"] == 0


def test_a_run_may_go_through_final_states():
    text = "#q0 = s\n#F = {f}\ns a a r f\nf b b r s\n"
    assert report(text, "ab")["accepted"]
    through = machine(text, Reading(through_finals=True))
    assert [report(through, word)["accepted"] for word in ("ab", "aba")] == [False, True]


def test_an_option_that_does_not_apply_is_refused():
    with pytest.raises(ftmdsl.Error, match="--run-through-finals is not for m"):
        opened("1RB1LB_1LA1RZ", Reading(through_finals=True))
