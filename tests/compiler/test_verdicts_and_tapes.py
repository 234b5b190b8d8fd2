"""Verdicts, input symbols, `test` lines and further tapes, as the model keeps them."""

import pytest

from ftmdsl.diagnostics import SourceError
from ftmdsl.model.model import Halt, Move, statements
from tests.support import machine_of, model_of

HEAD = 'machine m\ntape w:\n    Sym: {"_", a}\ncell:\n    Sym: {"_", a, b}\n'
ONE_TAPE = 'machine m\ncell:\n    Sym: {"_", a, b}\n'


def test_verdicts_input_symbols_and_tests():
    model = model_of(
        ONE_TAPE + "input c.Sym of {b, a}\n"
        "rule Main:\n    if c.Sym == a: accept\n    if c.Sym == b: reject\n    halt\n"
        'test "a" accepts\ntest "" rejects\ntest "ab" gives "ab"\n'
    )
    halts = [each.verdict for each in statements(model.body) if isinstance(each, Halt)]
    assert halts == [True, False, None]
    assert model.has_verdicts
    assert model.input_alphabet == ("b", "a")
    expected = [("a", True, None), ("", False, None), ("ab", None, "ab")]
    assert [each[1:] for each in model.tests] == expected


def test_the_first_tape_comes_first_wherever_it_is_declared():
    model = model_of(HEAD + "rule Main:\n    w.Sym <- a\n    move w by -1, c by 1\n").original
    tapes = [(tape.name, list(map(str, tape.fields))) for tape in model.tapes]
    assert tapes == [("c", ["c.Sym"]), ("w", ["w.Sym"])]
    assert str(model.input_field) == "c.Sym"
    moves = [each for each in statements(model.body) if isinstance(each, Move)]
    assert [(each.tape, each.direction.datum) for each in moves] == [(1, -1), (0, 1)]


def test_every_new_keyword_is_still_a_name():
    machine = machine_of(
        """
        machine test
        state:
            tape: {routine, accepts, gives, reject}
            test: 0..3
            by: 0..1 = 1
            while: array 0..0 of bool
        rule accept: test++
        rule break: tape <- gives
        rule while(continue): while[0] <- continue
        rule Main:
            accept; break
            while(by in {0, by})
            move by
        """
    )
    assert not machine.model.has_verdicts
    state = {"tape": "routine", "test": 0, "by": 1, "while[0]": False}
    new = {"tape": "gives", "test": 1, "by": 1, "while[0]": True}
    assert machine.step(state, {}) == (new, {}, 1)


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        ("rule Main: move v by 1", "v", "unknown tape `v`"),
        ("rule Main: move w by 1, w by 0", "w", "this moves `w` twice"),
        ("rule Main:\n    move c by 1, w 1", "1", "name each head"),
        ("rule Main: halt\ntape c: X: bool", "c", "`c` is the first tape"),
        ("rule Main: halt\nstate: w: bool", "w", "declared twice"),
        ("rule Main: halt\ninput w.Sym", "w.Sym", "the input is on the first tape"),
        ("rule Main: halt\ninput c.Sym of {a, z}", "{a, z}", 'never holds "z"'),
        ('rule Main: halt\ntest "a" accept', "accept", 'write `test "ab" accepts`'),
        ("rule Main: accept(1)", "accept", "write it alone"),
        ("rule Main: break", "break", "only a routine can have `break`"),
        ("rule Main: return", "return", "a rule cannot `return`"),
        ("rule Main:\n    while true: move 1", "while true", "only a routine can have `while`"),
        ("rule Main: Go\nroutine Go: move 1", "Go", "only a routine can call"),
        ("rule Main: move f\ndef f: return", "return", "a def returns a value"),
    ],
)
def test_mistakes(text, marked, message):
    with pytest.raises(SourceError) as raised:
        model_of(f"{HEAD}{text}\n")
    (error,) = raised.value.diagnostics
    assert error.span.text == marked
    assert message in str(error)
