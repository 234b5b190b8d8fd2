"""The table, the simulator, the C and the library against the plain interpreter."""

import random

import pytest
from hypothesis import given, settings

import ftmdsl
from tests.support import MACHINES, machine_of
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


@pytest.mark.parametrize("path", MACHINES, ids=lambda path: path.stem)
def test_the_example_machines(path):
    machine = ftmdsl.load(path)
    small = machine.model.pairs < 2_000
    pairs = every_pair(machine) if small else random_pairs(machine, random.Random(1), 400)
    assert_agreement(machine, pairs)


@settings(max_examples=80)
@given(programs())
def test_random_programs(source):
    machine = machine_of(source)
    assert_agreement(machine, every_pair(machine))


def test_the_widest_type():
    most = 2**63 - 1
    machine = machine_of(f"machine m\nstate: n: -{most}..{most} or empty\nrule Main: n <- -n")
    assert_agreement(machine, [({"n": value}, {}) for value in (None, most, -most, 0)])


@pytest.mark.parametrize("source", [HOSTILE, WIDE], ids=["hostile names", "64-bit values"])
def test_awkward_programs(source):
    machine = machine_of(source)
    assert_agreement(machine, random_pairs(machine, random.Random(1), 1_000))
