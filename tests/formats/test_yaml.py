import json
import textwrap

import pytest

from tests.formats.support import outcome, refusal, report, warnings

FLIP = """\
input: '0110'
blank: ' '
start state: flip
synonyms:
  finish: {L: done}
table:
  flip:
    0: {write: 1, R}
    1: {write: 0, R: }
    ' ': finish
  done:
"""


def with_row(row, input="1"):
    rules = textwrap.indent(row, "    ")
    return f"input: '{input}'\nblank: ' '\nstart state: a\ntable:\n  a:\n{rules}\n  h:\n"


def download(code):
    return (
        f"name: flip\nsource code: |\n{textwrap.indent(code, '  ')}positions:\n  flip: {{x: 1}}\n"
    )


@pytest.mark.parametrize(
    "text",
    [
        FLIP,
        "---\n" + FLIP,
        download(FLIP),
        FLIP.replace(": ", ":\xa0").replace("  ", "\xa0\xa0"),
        "name: flip\nsource code: " + json.dumps(FLIP.replace("\n", "\r\n")),
        json.dumps({"name": "flip", "source code": FLIP}),
        FLIP.replace(": {", ":\t{").replace("finish\n", "finish\t# tabs\n\t\n"),
    ],
)
def test_bare_and_downloaded(text):
    assert outcome(text) == (5, "done", "1001")
    assert not warnings(text)


def test_a_message_points_into_the_downloaded_file():
    assert refusal(download(FLIP.replace("L: done", "L: dome"))).startswith(
        "m:7:17: error: the table has no state `dome`"
    )


def test_a_symbol_with_no_rule_stops_the_run():
    found = report(FLIP, "0x1")
    assert (found["steps"], found["tape"], found["no_rule"]) == (1, "1x1", True)


@pytest.mark.parametrize(
    ("key", "input"),
    [("[0, 1]", "01"), ("0,1", "01"), ("','", ","), ("[0, ',', 1]", "0,1"), ("[-, +, =]", "-+=")],
)
def test_keys_that_list_symbols(key, input):
    assert outcome(with_row(f"{key}: R", input)) == (len(input), "a", input)


def test_overlapping_keys_go_by_javascripts_order():
    digits = with_row("[0, 1]: {write: x, R: h}\n1: {write: y, R: h}")
    assert outcome(digits) == (1, "h", "x")
    assert warnings(digits) == ["7: for `1`, line 6 overrides this"]
    assert outcome(with_row("[p, q]: {write: x, R: h}\np: {write: y, R: h}", "p"))[2] == "y"


def test_anchors_and_merges():
    text = """
        shared: &skip {0: R, 1: R}
        blank: ' '
        start state: on
        table:
          on:
            <<: *skip
            1: {write: x, R: no}
          no: *skip
    """
    assert outcome(text, "0101") == (4, "no", "0x01")
    assert not warnings(text)


def test_what_the_site_ignores_or_mangles_gets_a_warning():
    text = "final state: h\n" + with_row("11: R\n~: R\n0: R").replace("'1'", "0011")
    assert warnings(text) == [
        "1: the key `final state` is ignored",
        "7: `11` never matches a symbol",
        "8: `null` never matches a symbol",
        "2: turingmachine.io would take this for a number and change it",
    ]
    assert outcome(text) == (2, "a", "0011")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1: {write: x}", "m:6:8: error: an instruction needs exactly one move"),
        ("1: {L, R}", "exactly one move"),
        ("1: {N: h}", "m:6:9: error: `N` is not `write`, `L` or `R`"),
        ("1: {R:h}", "put a space after the colon"),
        ("1: R h", "a fork of turingmachine.io's format, with quadruples"),
        ("1:", "this symbol has no instruction"),
        ("1: {write: xy, R}", "must be one character"),
        ("1: R\n'1': L", "m:7:5: error: the key `1` is here twice"),
        ("1: {R", "bad YAML"),
        ("1: *nothing", "bad YAML"),
        ("1: &loop {<<: *loop}", "form a cycle"),
        ("1: " + "[" * 600, "bad YAML"),
        ("1: !!python/object/apply:print [text]", "a list is not an instruction"),
    ],
)
def test_refusals(row, message):
    assert message in refusal(with_row(row))


def test_a_fork_with_several_tapes():
    assert "m:1:1: error: this is a fork" in refusal("tapes: 2\n" + FLIP)


def test_aliases_are_never_expanded():
    levels = ["l0: &l0 [x, x]", *(f"l{n + 1}: &l{n + 1} [*l{n}, *l{n}]" for n in range(60))]
    merges = ["m0: &m0 {}", *(f"m{n + 1}: &m{n + 1} {{<<: [*m{n}, *m{n}]}}" for n in range(60))]
    text = "\n".join([*levels, *merges, with_row("<<: *m60\n1: R")])
    assert outcome(text) == (1, "a", "1")


def test_aliases_cannot_multiply_past_the_limit(monkeypatch):
    monkeypatch.setattr("ftmdsl.formats.table.MOST_RULES", 50)
    rows = "".join(f"  s{n}: *row\n" for n in range(20))
    text = f"blank: 0\nstart state: a\ntable:\n  a: &row {{[0, 1, 2]: R}}\n{rows}"
    assert "passes the limit of 50 rules" in refusal(text)
