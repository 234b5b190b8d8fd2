"""Past each limit comes a located refusal, and just inside it every back end works."""

import random

import pytest

from ftmdsl import SourceError, backends, limits
from tests.support import machine_of, model_of
from tests.support.agreement import assert_agreement, every_pair, random_pairs

HEAD = "machine m\nstate:\n    x: 0..3\n"


def nested_ifs(depth):
    lines = [f"{' ' * (n + 1)}if x != {n % 3 + 4}:" for n in range(depth)]
    return "\n".join(["rule Main:", *lines, " " * (depth + 1) + "x <- 1"])


def doubling(kind, depth):
    if kind == "rule":
        rules = [f"rule R{n}: R{n + 1}; R{n + 1}" for n in range(depth)]
        return "\n".join([*rules, f"rule R{depth}: x <- 1", "rule Main: R0"])
    defs = [f"def f{n + 1} = (f{n} + f{n} + 1) % 4" for n in range(depth)]
    return "\n".join(["def f0 = x", *defs, f"rule Main: x <- f{depth}"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (f"rule Main: x <- {'(' * 20_000}1{')' * 20_000}", "4:117: error: brackets nest deeper"),
        ("rule Main:\n for i in 0..1_000_000_000_000: pass", "5:11: error: unrolling"),
        ("rule Main:\n for i in 0..9999:\n  for k in 0..9999: pass", "error: unrolling"),
        (doubling("rule", 60), "error: unrolling"),
        (nested_ifs(500), "error: blocks nest deeper"),
        (f"rule Main: x <- {'0 + ' * 20_000}1", "error: this expression is deeper"),
        (f"rule Main: x <- {'-' * 20_000}1", "error: this expression is deeper"),
        (f"rule Main: x <- {'9' * 5_000}", "4:17: error: this number does not fit"),
        ("cell: a: array 0..999999999999 of bool\nrule Main: pass", "4:10: error: this passes"),
        ("\n".join(f"rule Main{n or ''}: Main{n + 1}" for n in range(999)), "calls nest deeper"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(source, message):
    with pytest.raises(SourceError) as refusal:
        model_of(HEAD + source)
    assert message in str(refusal.value)
    assert len(str(refusal.value)) < 2_000


@pytest.mark.parametrize(
    "source",
    [
        nested_ifs(limits.BLOCK_DEPTH - 2),
        f"rule Main: x <- {'(1 - ' * 99}x{')' * 99} % 4",
        f"rule Main: x <- ({'x + ' * 1_900}1) % 4",
        f"rule Main: x <- {' '.join(f'{n % 4} if x > {900 - n} else' for n in range(900))} 0",
    ],
    ids=["blocks", "brackets", "sum", "conditionals"],
)
def test_deep_programs_work_everywhere(source):
    machine = machine_of(HEAD + source)
    with limits.deep_recursion():
        assert_agreement(machine, every_pair(machine))


def test_shared_defs_do_not_grow_exponentially():
    models = [model_of(HEAD + doubling("def", count)) for count in (1, 100)]
    for backend in ("table", "sim", "c"):
        least, most = (len(backends.generate(each, backend, "guarded")) for each in models)
        assert most - least < 100 * 120


@pytest.mark.long
def test_thousands_of_branches():
    branches = [f"    {'el' * bool(n)}if q < {n + 1}: q <- {n * 7 % 3_500}" for n in range(3_500)]
    machine = machine_of("\n".join(["machine m\nstate: q: 0..3600\nrule Main:", *branches]))
    assert_agreement(machine, random_pairs(machine, random.Random(1), 20), with_c=False)


def test_a_table_too_large_to_list_is_refused():
    model = model_of("machine m\nstate: n: 0..999_999_999_999\nrule Main: pass")
    with pytest.raises(SourceError, match=r"m\.ftr:1:9: error: a full table would pass the limit"):
        backends.generate(model, "table", "full")
