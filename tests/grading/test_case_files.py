import pytest

from ftmdsl import SourceError
from ftmdsl.files import decode_source
from ftmdsl.grading.case_files import read_cases

VERDICTS = [("0011", True, None), ("010", False, None), ("", True, None)]


def read(text, encoding="utf-8"):
    cases = read_cases(decode_source("cases.csv", text.encode(encoding)))
    return [
        (case.input, case.wanted.accepted, case.wanted.output) if case.wanted else case.input
        for case in cases
    ]


@pytest.mark.parametrize(
    "text",
    [
        "input,expected\n0011,accept\n010,reject\n,accept\n",
        "0011,accept\n010,reject\n,accept",
        "\ufeffInput;Verdict\r\n0011;ACCEPT\r\n;\r\n010;Rejected\r\n\r\nε;Yes\r\n",
        "sep=;\nword;accepted?\n0011;1\n010;0\nλ;1\n",
        '"0011"\t"TRUE"\n"010"\t"FALSE"\n""\t"TRUE"\n',
        '="0011", accept\n\'010, reject\n="", accept\n',
        'Homework 3,,\n,,\nResult,Note,Input\naccept,"long, even",0011\nreject,,010\naccept,,\n',
        "0011,accept,,\n010,reject,,\n,accept,,\n,,,\n",
        "0011 Accept\n010   reject\naccept\n",
    ],
)
def test_verdicts_however_they_are_saved(text):
    assert read(text) == VERDICTS


def test_unicode_text_from_a_spreadsheet():
    assert read("0011\taccept\r\n010\treject\r\nε\taccept\r\n", "utf-16") == VERDICTS


@pytest.mark.parametrize(
    "text",
    [
        "input,output\n001,010\n1,\n",
        "001;010\n1;ε\n",
        "input,expected\n001,010\n1,ε",
        "001 010\n1 λ",
    ],
)
def test_outputs_keep_their_zeros(text):
    assert read(text) == [("001", None, "010"), ("1", None, "")]


def test_a_verdict_and_an_output():
    assert read("01,10,accept\n1,reject\n") == [("01", True, "10"), ("1", False, None)]


def test_a_list_of_inputs():
    assert read("ab\n\naabb abab b\nλ\n") == ["ab", "aabb", "abab", "b", ""]


def test_a_comma_may_be_a_symbol_in_a_list():
    assert read("1,1 accept\n1,0 reject\n") == [("1,1", True, None), ("1,0", False, None)]


def test_a_word_like_a_title_is_a_case_below_the_first_row():
    assert read("a,reject\nword,accept\n") == [("a", False, None), ("word", True, None)]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("\n\n", 1, "holds no case"),
        ("input,expected\n", 1, "holds no case"),
        ("a,accept\nb,acept\n", 2, "not a verdict"),
        ("input,verdict\na,maybe\n", 2, "not a verdict"),
        ("input,expected\na,accept,b\n", 2, "more cells"),
        ("input,score\na,3\n", 1, "no column"),
        ("a,accept\nb,\n", 2, "no result"),
        ("a,b,c\n", 1, "expected an input"),
        ('a,accept\n"b,reject\nc,reject\n', 2, "bad CSV"),
        ("1,accept\n1.01E+11,reject\n", 2, "rounded"),
        ("a,accept\ninput,expected\nb,reject\n", 1, "above the header"),
    ],
)
def test_what_cannot_be_read_is_refused_at_its_line(text, line, message):
    with pytest.raises(SourceError, match=message) as refusal:
        read(text)
    assert refusal.value.diagnostics[0].span.line == line
