"""What routines mean, step by step, and what the compiler makes of them."""

import difflib
import itertools
import re

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.diagnostics import SourceError
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.model import Halt, expressions, statements
from tests.support import RULES, machine_of, model_of

HEAD = 'machine m\nstate:\n    x: 0..3\n    y: 0..3\ncell:\n    Sym: {"_", a, b}\n'


def course(name):
    return (RULES / "course" / f"{name}.ftr").read_text(encoding="utf-8")


def run(model, word=""):
    """The number of steps, the last state by name, and what stopped the run."""
    state, head, tape = model.start, 0, {n: (symbol,) for n, symbol in enumerate(word)}
    for steps in range(1_000):
        outcome = evaluator(model).step(state, tape.get(head, model.blank))
        if not isinstance(outcome, Transition):
            return steps, dict(zip(map(str, model.state_fields), state, strict=True)), outcome
        state, tape[head], move = outcome
        head += move
    raise AssertionError("it does not stop")


def main_of(lines, others=""):
    body = "".join(f"    {line}\n" for line in lines.split("\n"))
    return model_of(f"{HEAD}{others}\nroutine Main:\n{body}")


def test_the_steps_of_balanced():
    model = model_of(course("balanced"))
    assert [run(model, word)[0] for word in ("", "ab", "aabb")] == [0, 5, 14]


@pytest.mark.parametrize(
    ("name", "symbols", "is_member"),
    [
        ("balanced", "ab", lambda word: word == "a" * (len(word) // 2) + "b" * (len(word) // 2)),
        ("same_words", "ab#", lambda word: bool(re.fullmatch(r"([ab]*)#\1", word))),
    ],
)
def test_the_examples_accept_their_languages(name, symbols, is_member):
    model = model_of(course(name))
    for length in range(6):
        for word in map("".join, itertools.product(symbols, repeat=length)):
            assert run(model, word)[2].verdict == is_member(word), word


def test_binary_sum_adds():
    machine = machine_of(course("binary_sum"))
    for first, second in itertools.product(range(9), repeat=2):
        adding = machine.start(f"{first:b}+{second:b}", "python")
        adding.advance(100)
        assert "".join(machine.report(adding)["tape"]) == f"{first + second:b}"


@pytest.mark.parametrize(
    ("lines", "steps", "x", "y"),
    [
        ("pass", 0, 0, 0),
        ("move 0", 1, 0, 0),
        ("x <- 1; y <- x + 1; x <- y + 1", 1, 3, 2),
        ("x <- 0; accept", 1, 0, 0),
        ("x <- 1; move 1; reject", 1, 1, 0),
        ("let old = x; assert old == 0; halt", 0, 0, 0),
        ("if x == 1: y <- 1\nhalt", 0, 0, 0),
        ("while x < 3: x++", 3, 3, 0),
        ("while x < 3: x++; move 1", 3, 3, 0),
        ("while x < 3: move 1; x++", 4, 3, 0),
        ("while x < 2:\n    x++\n    while y < x: y++", 2, 2, 2),
        ("while true:\n    x++\n    if x < 3: continue\n    break", 3, 3, 0),
        ("for i in 1..3:\n    if i == 3: break\n    x <- x + i", 1, 3, 0),
        ("x <- 2; let old = x; x <- 0; move 1; move 1; y <- old", 3, 0, 2),
        ("x <- 1; Swap; Swap; Swap", 3, 0, 1),
        ("x <- 1; Stop", 1, 1, 0),
        ("Stop", 0, 0, 0),
        ("Raise(y, x + 1)", 1, 2, 3),
    ],
)
def test_steps_and_results(lines, steps, x, y):
    others = (
        "rule Swap: x <- y; y <- x\n"
        "rule Stop: y <- 3; halt\n"
        "routine Raise(p, v):\n    x <- 2\n    p <- v\n    if p == 3: return\n    p <- 0\n"
    )
    made, state, ending = run(main_of(lines, others))
    assert (made, state["x"], state["y"]) == (steps, x, y)
    assert isinstance(ending, Halt)


@pytest.mark.parametrize(
    ("lines", "kind"),
    [
        ("x <- 3; x++; x <- 0; assert false", "range"),
        ("x <- 1; assert x == 0; x <- 4", "assert"),
        ("let unused = 1 // x; halt", "division"),
        ("x <- 3; y <- [0, 1][x]; move 2", "index"),
    ],
)
def test_the_first_trap_ends_the_step_with_nothing_changed(lines, kind):
    steps, state, trap = run(main_of(lines))
    assert (steps, state["x"], trap.kind) == (0, 0, kind)


def test_a_value_is_in_the_state_only_while_it_is_needed():
    model = main_of("let brief = c.Sym\nlet kept = brief\nmove 1\nc.Sym <- kept\nmove 1\nmove 1")
    assert [each.name for each in model.state_fields] == ["x", "y", "Place", "Main_kept"]
    assert run(model, "a")[1] == run(model, "b")[1]


def test_the_added_fields_give_way_to_declared_names():
    model = main_of("let v = x; move 1; Place <- v", "state:\n    Place: 0..3\nconst Main_v = 1")
    assert [each.name for each in model.state_fields][2:] == ["Place", "Place_", "Main_v_"]


def test_a_block_code_works_beside_a_routine():
    machine = machine_of(
        HEAD + "encode 0..1 as 2 cells with Twice\n"
        "rule Twice(n, block, offset): c.Sym <- [a, b][(n + offset + 2 * block + 4) % 2]\n"
        "routine Main:\n    while c.Sym != b: move 1\n"
    )
    for engine in ("python", "native"):
        result = machine.start("0", engine=engine)
        result.advance(9)
        assert (result.halted, result.head) == (True, 1)


@pytest.mark.parametrize(
    "piece",
    [
        "if c.Sym == a: x <- (x + {n}) % 4\nif x == y: move 1",
        "while c.Sym == a: move 1\nx <- (x + y) % 4",
    ],
)
def test_the_size_is_linear(piece):
    def size(count):
        body = main_of("\n".join(piece.format(n=n) for n in range(count))).body
        return len([*statements(body), *expressions(body)])

    assert size(80) < 2.4 * size(40)


EDITED = """\
routine Left:
    while c.Sym == a: move -1
    move 1
routine Right:
    while c.Sym == b: move 1
{}
    move -1
routine Main:
    Left
    move 0
    Right
    Left
    move 1
    x <- 1
"""


@pytest.mark.parametrize("added", ["    c.Sym <- a", "    move 0; let v = x; move 0; y <- v"])
def test_an_edit_changes_only_the_rows_of_its_routine(added):
    def rows(text):
        table = backends.generate(model_of(HEAD + text), "table", "guarded")
        listed = table.partition("\nROWS = [\n")[2].partition("\n]\n")[0]
        return re.findall(r'^    \(".*\n(?:        .*\n?)*', listed, re.MULTILINE)

    before, after = rows(EDITED.format("")), rows(EDITED.format(added))
    changed = [row for row in difflib.ndiff(before, after) if row[0] in "+-"]
    assert changed
    assert all(row[2:].lstrip().startswith('("at_Main_Right') for row in changed)


def test_a_place_keeps_its_name_when_another_routine_gains_a_step():
    def places(ending):
        others = f"routine Go:\n    while c.Sym == a: move 1\n    {ending}"
        return set(main_of("Go; x <- 1; move 1; move 1", others).state_fields[2].values)

    assert places("pass") < places("move 1")


@pytest.mark.parametrize(
    ("lines", "marked", "message"),
    [
        ("break", "break", "this `break` is in no loop of its routine"),
        ("while true: Leave\nroutine Leave: continue", "continue", "in no loop of its routine"),
        ("return 1", "1", "a routine returns no value"),
        ("let n = 0; n++", "n", "declare a field under `state:`"),
        ("let n = x; n <- 1", "n", "`n` is not a field"),
        ("while x: move 1", "x", "expected a bool"),
        ("while x < 3\n        x++", "", "`while` needs a colon"),
        ("Go\nroutine Go: Main", "Main", "the cycle is Main -> Go -> Main"),
        ("Go(1)\nroutine Go: pass", "Go(1)", "takes 0 arguments"),
        ("acept", "acept", "did you mean `accept`?"),
        ("pass\nroutine Unused: move z", "z", "unknown name `z`"),
        ("x <- Go\nroutine Go: pass", "Go", "is a routine, and has no value"),
        ("pass\nencode bool as 1 cells with Main", "Main", "by a rule, not a routine"),
    ],
)
def test_mistakes(lines, marked, message):
    with pytest.raises(SourceError) as raised:
        model_of(f"{HEAD}routine Main:\n    {lines}\n")
    (error,) = raised.value.diagnostics
    assert error.span.text == marked
    assert message in str(error)


def test_what_follows_a_jump_gets_a_warning():
    (warning,) = main_of("accept; x <- 1").warnings
    assert warning.message == "this never runs, because it follows `accept`"


def test_calls_that_double_are_refused(monkeypatch):
    monkeypatch.setattr(ftmdsl.limits, "UNROLLED_SIZE", 2_000)
    doubling = "".join(f"routine R{n}: R{n + 1}; R{n + 1}\n" for n in range(40))
    with pytest.raises(SourceError, match="passes the limit"):
        main_of("R0", f"{doubling}routine R40: move 1")
