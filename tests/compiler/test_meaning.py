"""What one step means, with results worked out from the language reference."""

from itertools import groupby

import pytest

import ftmdsl
from ftmdsl.model.field import count_of
from tests.support import machine_of, model_of
from tests.support.agreement import steppers
from tests.support.reference import HALT, TRAP

DECLARATIONS = """\
machine m
const Rows = [[5, 6], [7]]
record Pair:
    a: 0..9
    b: 0..9
state:
    x: -9..9
    y: -9..9
    e: 0..9 or empty
    p: Pair
cell:
    Row: array 1..2 of 0..9
def twice(n) = n + n
def half(n):
    let rest = n % 2
    if rest == 1: return -1
    return n // 2
rule Bump(n): n++
rule Ignore(n): pass
rule UsesX: y <- x
rule Shadows(x): UsesX
"""
STATE = {"x": 2, "y": -7, "e": None, "p.a": 1, "p.b": 2}
CELL = {"Row[1]": 3, "Row[2]": 4}
CASES = {
    "x <- y; y <- x": {"x": -7, "y": 2},
    "x <- 1; x <- 3; move 1; move -1": {"x": 3, "move": -1},
    "x++; x++": {"x": 3},
    "x <- e <- x + 1": {"x": 3, "e": 3},
    "x <- y // 2; y <- y % 3": {"x": -4, "y": 2},
    "x <- 7 // -2; y <- 7 % -x": {"x": -4, "y": -1},
    "x <- -x * 2 + 1 - 2--1": {"x": -4},
    "x <- maj(1, 2, 2, 1); y <- maj(x, y, y)": {"x": 1},
    "x <- lcm(x, 3, -2); y <- max(c.Row) - len(Rows)": {"x": 6, "y": 2},
    "x <- twice(half(8)); y <- half(y)": {"x": 8, "y": -1},
    "if y < 0 < x < 2: halt": {},
    "if e != empty and e > 1: halt": {},
    "if e in 0..9 or e not in {empty}: halt": {},
    "Bump(c.Row[x]); Bump(p.a)": {"Row[2]": 5, "p.a": 2},
    "Ignore(1 // 0); let z = e + 1": {},
    "Shadows(5)": {"y": 2},
    "p <- Pair(p.b, p.a)": {"p.a": 2, "p.b": 1},
    "if p == Pair(1, 2): c.Row <- Rows[x - 2]": {"Row[1]": 5, "Row[2]": 6},
    "for i in 1..2: c.Row[i] <- c.Row[3 - i]": {"Row[1]": 4, "Row[2]": 3},
    "x <- 1; halt; x <- 99": HALT,
    "x <- 99; halt": TRAP,
    "x <- 99; x <- 1": TRAP,
    "x <- e": TRAP,
    "move x": TRAP,
    "x <- 1 // (x - 2)": TRAP,
    "x <- Rows[1][x - 1]": TRAP,
    "x <- Rows[x - 3][0]": TRAP,
    "c.Row[x + 1] <- 0": TRAP,
    "if e < 1: pass": TRAP,
    "x <- abs(e)": TRAP,
    "assert x > 2": TRAP,
}
RECTANGULAR = DECLARATIONS.replace("[7]", "[7, 8]")


@pytest.mark.parametrize("body", CASES)
def test_every_implementation_gives_the_documented_result(body):
    declarations = RECTANGULAR if "c.Row <- Rows" in body else DECLARATIONS
    expected = changes = CASES[body]
    if isinstance(changes, dict):
        state, cell = ({k: changes.get(k, v) for k, v in old.items()} for old in (STATE, CELL))
        expected = state, cell, changes.get("move", 0)
    for name, step in steppers(machine_of(f"{declarations}rule Main:\n    {body}")).items():
        assert step(STATE, CELL) == expected, name


def test_initial_values():
    run = machine_of("""
        machine m
        state:
            a: -2..2
            b: 3..5
            d: {7, 0}
            e: bool or empty
            f: array 0..1 of 0..3 = [2, 1]
        cell:
            g: {X, Y} = Y
        rule Main: halt
        """).start()
    assert run.state == {"a": 0, "b": 3, "d": 7, "e": None, "f[0]": 2, "f[1]": 1}
    assert run.cell(-5) == {"g": "Y"}


def test_imports_are_relative_added_once_and_share_one_namespace(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a.ftr").write_text('import "b.ftr"\nrule Grow: n <- n + step\n')
    (tmp_path / "lib" / "b.ftr").write_text('import "../lib/a.ftr"\nparam step = 1\nstate: b: bool')
    main = tmp_path / "m.ftr"
    main.write_text(
        'machine m\nimport "lib/a.ftr"\nimport "lib/b.ftr"\nstate: n: 0..9\nrule Main: Grow\n'
    )
    machine = ftmdsl.load(main, step=4)
    assert list(machine.state_fields) == ["b", "n"]
    assert machine.step({"b": False, "n": 1}, {})[0]["n"] == 5
    with pytest.raises(ftmdsl.Error, match="did you mean `step`"):
        ftmdsl.load(main, stpe=4)
    with pytest.raises(ftmdsl.SourceError, match="`step` is an integer, but is set to a symbol"):
        ftmdsl.load(main, step="four")


def test_a_block_code_spreads_each_symbol():
    machine = machine_of("""
        machine m
        cell:
            Bit: 0..1
            Block: 0..9 or empty
        encode 0..7 as 3 cells with Binary
        rule Binary(number, block, offset):
            c.Bit <- number // [4, 2, 1][offset] % 2
            c.Block <- block % 10
        rule Main: halt
        """)
    run = machine.start("61")
    assert run.track("Bit", 0, 7) == [1, 1, 0, 0, 0, 1, 0]
    assert run.track("Block", 0, 7) == [0, 0, 0, 1, 1, 1, None]


def test_state_fields_are_grouped_by_their_block():
    model = model_of(
        """
        machine m
        state:
            a: bool
            b: array 1..2 of bool
        cell: x: bool
        state: d: bool
        rule Main: pass
        """
    )
    groups = groupby(model.state_fields, key=lambda field: field.block)
    assert [[field.name for field in group] for _, group in groups] == [
        ["a", "b[1]", "b[2]"],
        ["d"],
    ]


def test_the_values_of_a_very_wide_type_can_be_counted_and_compared():
    most = 2**63 - 1
    source = f"machine m\nstate: n: -{most}..{most} or empty\nrule Main: pass"
    first, second = (model_of(source).state_fields[0].values for _ in range(2))
    assert count_of(first) == 2**64
    assert first == second != range(3)
    assert repr(first) == f"RangeOrEmpty(range(-{most}, {most + 1}))"
