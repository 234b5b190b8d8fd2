"""A table and a simulator that are printed from the model alone do what the rules say."""

import random
from dataclasses import replace

import pytest

from ftmdsl import backends
from ftmdsl.compiler.listings.from_model import list_model
from ftmdsl.loading import machine_for
from tests.support import machine_of, model_of, module_from
from tests.support.agreement import assert_agreement, random_pairs
from tests.support.programs import random_program


@pytest.mark.parametrize("seed", range(4))
def test_random_rules(seed):
    chance = random.Random(seed)
    machine = machine_for(
        replace(model_of(random_program(chance, verdicts=True)), lister=list_model)
    )
    assert_agreement(machine, random_pairs(machine, chance, 60), with_c=False)


NAMED = """
machine m
const Top = 90
const Left = -1
const Back = -1
param Stride = 7
state:
    n: 0..Top
    Mode: {Up, Down}
    Row: array 0..1 of 0..Top
cell:
    Sym: {"_", a, b}
def full = n == Top
def scaled(x) = Stride * x
rule Go(d):
    if Mode == Up: move d
"""
ROUTINE = """
routine Seek(d, found):
    while not found: move d
routine Main:
    while not full:
        let before = scaled(n) % Top
        n <- n + Stride
        if full: Mode <- Down
        Row[n % 2] <- before
        Go(Left)
        Go(Back)
        Seek(Back, c.Sym == a)
        if Row[0] > scaled(before): reject
"""
TAPES = """
tape w: k: 0..Top
rule Main:
    if full: Go(Left)
    else: w.k <- scaled(w.k); move w by Back
"""


def texts(source):
    model = model_of(source)
    return [backends.generate(model, each, "guarded") for each in ("table", "sim")]


@pytest.mark.parametrize(
    ("main", "wanted"),
    [
        (
            ROUTINE,
            {"n <- n + Stride", "if n + Stride == Top", "Mode <- Down", "if not full", "move Back"}
            | {"if c.Sym != a", "move Left", "Go_Left", "Go_Back"},
        ),
        (TAPES, {"if not full", "w.k <- scaled(w.k)", "Tracks.Shift[2] <- Back", "Go_Left"}),
    ],
    ids=["routine", "tapes"],
)
def test_constants_and_defs_keep_their_names(main, wanted):
    table = module_from(texts(NAMED + main)[0])
    assert wanted <= {x for rule, guard, effects in table["ROWS"] for x in (rule, *guard, *effects)}
    assert table["TERMS"]["scaled(x)"] == "Stride * x"
    machine = machine_of(NAMED + main).on_one_tape()
    assert_agreement(machine, random_pairs(machine, random.Random(1), 200), with_c=False)


@pytest.mark.parametrize("main", [ROUTINE, TAPES], ids=["routine", "tapes"])
def test_a_changed_constant_changes_only_its_own_line(main):
    source = NAMED + main
    for old, new in zip(texts(source), texts(source.replace("= 90", "= 91")), strict=True):
        changed = set(new.splitlines()) - set(old.splitlines())
        # The type of a `let` that the state keeps is worked out, so it has no words.
        (line,) = (each for each in changed if '"Main_before":' not in each)
        assert "Top" in line


@pytest.mark.parametrize(
    "main",
    [
        "routine Main: Row[n % 2] <- 1; n <- Row[n % 2]; Mode <- Up if Row == [1, 1] else Down",
        "state: e: 0..1 or empty\nroutine Main:\n e <- empty\n if n == 0 or e + 1 == 1: move 1",
        "routine Main:\n while true: n <- 1\nstate: Place: bool",
        "routine Main:\n move 1\n n <- Top + 1",
        "def f(Tracks) = Tracks + 1\ntape w: k: 0..3\nrule Main: n <- f(w.k)",
        "def f(twice) = twice + 1\ntape w: k: 0..3\n"
        "rule Main:\n    let twice = (n + w.k) % 9 + (n + w.k) % 9\n    n <- f(twice) + f(1)",
        "".join(f"routine R{k}(x): R{k + 1}((x + x) % Top)\n" for k in range(30))
        + "routine R30(x): n <- x\nroutine Main: R0(n)",
    ],
    ids=[
        "a changed array",
        "empty",
        "one place",
        "a lone trap",
        "an added name",
        "a let's name",
        "doubling",
    ],
)
def test_what_has_no_words_is_still_right(main):
    machine = machine_of(f"{NAMED}{main}\n").on_one_tape()
    assert_agreement(machine, random_pairs(machine, random.Random(1), 100), with_c=False)
