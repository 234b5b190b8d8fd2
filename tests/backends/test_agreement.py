"""The table, the simulator, the C and the library against the plain interpreter."""

import random
import re

import pytest
from hypothesis import given, settings

import ftmdsl
from ftmdsl.tokens import KEYWORDS
from tests.support import MACHINES, ROOT, machine_of
from tests.support.agreement import assert_agreement, every_pair, random_pairs
from tests.support.programs import programs

HOSTILE = r"""
machine β
const class = [1, 0]
const min_ = ["*/", "\"]
state:
    int: {"\", "*/", "\"\"\"", "'", "??/", "{{ x }}", β, "a\nb", None, "%s"}
    lambda: 0..1
    state: bool
    move: -1..1
    µ: 0..1
    μ: 0..1
    c_x: 0..1
    next_lambda: 0..1
    __debug__: bool
    NULL: bool
    INT8_MAX: bool
cell:
    x: 0..1
    EMPTY: 0..1 or empty
def Trap = (lambda + µ + μ + c_x + c.x + next_lambda) % 2
def s = int == "*/" and state or __debug__ and not NULL or INT8_MAX
rule goto(for_):
    int <- min_[for_]
rule Main:
    if s: goto(class[Trap])
    elif int == "\"\"\"": int <- "??/"
    elif int == "a\nb": int <- None if state else "{{ x }}"
    else: lambda <- µ + μ
    µ <- μ; c_x <- c.x; c.x <- c_x; next_lambda <- lambda; c.EMPTY <- Trap
    move move
"""
WIDE = """
machine wide
state:
    big: -4_000_000_000_000_000_000..4_000_000_000_000_000_000
    gap: -2147483648..2147483647 or empty
    small: -128..127
rule Main:
    if gap != empty: big <- big // 3 + gap * 1_000_000_007 % -999_999_999_989 + small * 100_000_000
    gap <- empty if big % 5 == 0 else big % 2147483647 - lcm(small, 1001)
    small <- -small if small > -128 else big % 7
"""

WHOLES = """
machine wholes
record Pair:
    b: 0..2
    a: 0..2 or empty
param start = Pair(1, empty)
const Size = twice(1)
state:
    c: array -1..0 of 0..1
    Rec:
        a: 0..2 or empty
        b: 0..Size
    let: {traps, hold}
cell:
    Row: array 1..2 of Pair
def twice(n) = 2 * n
def either(first, k):
    let other = c.Row[k]
    if k == 0: return first
    return other
rule Fill(row, count):
    for i in 1..count:
        let place = row[i]
        place.b <- i
rule Main:
    let size = Rec.b
    if let == traps and Rec == c.Row[1]: either(Rec, size) <- start
    elif [c[0], c[-1]] == c: Fill(c.Row, 2); let <- hold
    elif c.Row != [Rec, start]:
        let size = size + Rec.a
        Fill([Rec, Rec], 1); Fill(c.Row, 0); c <- [c[0], size % 2]
    if Rec.a not in 1..Rec.b: move c[size - 1]
    else: halt
"""
ARRAYS = """
machine arrays
const Ends = [-1, 1]
const High = 2
record Row:
    Marks: array 0..High - 1 of {"a = b", "[0..1]"} = "[0..1]"
    class: 1..High
state:
    Grid: array Ends[0]..Ends[1] of array 1..High of 0..High = High
    Rows: array 1..High of Row
    Unlike: array 0..1 of array 0..1 of bool or empty = [true, empty]
cell:
    One: array High..High of Row = [Row(["a = b", "[0..1]"], High)]
def half(n) = 2 // n if n != 1 else 0
def either(first, second) = first if Unlike[0][0] == true else second
rule Main:
    Grid[0][1] <- either(half(Grid[1][2]) - 1, -half(Grid[-1][1]) % 2)
    if Rows[Grid[0][2]].class == 1: Rows[Grid[0][2]] <- c.One[2]
"""
LONG = "x" * 30
LONG_NAMES = f"""
machine m{LONG}
param p{LONG} = "{"a long symbol, " * 10}"
state:
    a{LONG}: {{s{LONG}, t{LONG}, "{"a long symbol, " * 10}"}}
    b{LONG}: 0..2
cell: c{LONG}: {{s{LONG}, t{LONG}}}
def d{LONG}(e{LONG}, f{LONG}) = e{LONG} + f{LONG} * e{LONG} - b{LONG}
rule R{LONG}(g{LONG}):
    if a{LONG} == p{LONG} or c.c{LONG} == a{LONG}: g{LONG} <- d{LONG}(g{LONG}, b{LONG})
rule Main:
    if c.c{LONG} in {{s{LONG}, "{"y" * 120}", t{LONG}}}: R{LONG}(b{LONG})
"""
AWKWARD = {
    "hostile names": HOSTILE,
    "64 bits": WIDE,
    "wholes": WHOLES,
    "arrays": ARRAYS,
    "long names": LONG_NAMES,
}


@pytest.mark.parametrize("path", MACHINES, ids=lambda path: path.stem)
def test_the_example_machines(path):
    machine = ftmdsl.load(path).on_one_tape()
    small = machine.model.pairs < 2_000
    pairs = every_pair(machine) if small else random_pairs(machine, random.Random(1), 100)
    assert_agreement(machine, pairs)


@settings(max_examples=8)
@given(programs(verdicts=True))
def test_random_programs(source):
    machine = machine_of(source)
    assert_agreement(machine, every_pair(machine))


@pytest.mark.long
@settings(max_examples=1_000)
@given(programs(verdicts=True))
def test_many_random_programs(source):
    machine = machine_of(source)
    assert_agreement(machine, every_pair(machine))


def test_the_widest_type():
    most = 2**63 - 1
    machine = machine_of(f"machine m\nstate: n: -{most}..{most} or empty\nrule Main: n <- -n")
    assert_agreement(machine, [({"n": value}, {}) for value in (None, most, -most, 0)])


@pytest.mark.parametrize("source", AWKWARD.values(), ids=AWKWARD)
def test_awkward_programs(source):
    machine = machine_of(source)
    assert_agreement(machine, random_pairs(machine, random.Random(1), 400))


def test_a_user_may_take_any_name_that_the_generated_files_use():
    files = [ROOT / "generated" / f"parity_hardened_{end}.py" for end in ("sim", "table")]
    own = "".join(each.read_text().partition("# What follows")[2] for each in files)
    own += "load write_cell starting_tape RESULTS remembered MOST_CELLS annotations lcm"
    names = sorted(set(re.findall(r"\b[A-Za-z_]\w*", own, re.ASCII)) - KEYWORDS - {"x", "c"})
    declared = "\n".join(f"const {name} = 1" for name in names)
    machine = machine_of(
        f"machine m\nstate: x: 0..9999\ncell: y: array 0..1 of bool\n{declared}\n"
        f"rule Main: x <- [{', '.join(names)}][x % 99] + x // 2; c.y[x % 3] <- true"
    )
    assert_agreement(machine, random_pairs(machine, random.Random(1), 20), with_c=False)
