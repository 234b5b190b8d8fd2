"""A mutant is reported different exactly when enumeration says that it is."""

import random
import re
from itertools import islice

import pytest

from ftmdsl import backends
from ftmdsl.diagnostics import SourceError
from ftmdsl.source import Source
from ftmdsl.verification.diff.causes import Causes
from ftmdsl.verification.diff.compare import Comparison
from ftmdsl.verification.diff.read_table import read_table
from ftmdsl.verification.diff.renames import guess_renames, respelled
from tests.support import model_of
from tests.support.programs import random_program
from tests.verification.oracle import behaviour, matches

SWAPS = {
    " + ": " - ",
    " // ": " % ",
    " * ": " + ",
    " < ": " <= ",
    " >= ": " > ",
    " == ": " != ",
    " and ": " or ",
    "min(": "max(",
    "abs(": "sign(",
    "true": "false",
    "++": "--",
    " 0": " 1",
    " 1": " 2",
    " 2": " 0",
    "-1": "1",
    "halt": "pass",
    "elif": "if",
}


def mutants(text, chooser):
    """Each with the rule that was edited, or None for a def."""
    start = text.index("cell:") + text[text.index("cell:") :].index("\n", 6)
    spots = list(re.compile("|".join(map(re.escape, SWAPS))).finditer(text, start))
    for spot in chooser.sample(spots, min(3, len(spots))):
        mutant = text[: spot.start()] + SWAPS[spot[0]] + text[spot.end() :]
        kind, name = re.findall(r"^(rule|def) (\w+)", text[: spot.start()], re.MULTILINE)[-1]
        try:
            model_of(mutant)
        except SourceError:
            continue
        yield mutant, name if kind == "rule" else None


def table_of(model, form):
    return read_table(Source("m_table.py", backends.generate(model, "table", form)))


def compared(old, new, how, causes=None):
    comparison = Comparison(old, new, 120, causes)
    how(comparison)
    assert not comparison.unknown
    return comparison


def changed_pairs(text, mutant):
    rows = zip(behaviour(text), behaviour(mutant), strict=True)
    return [(old[:2], repr(old) != repr(new)) for old, new in rows]


def check_program(seed):
    """Yields whether each mutant differs."""
    chooser = random.Random(seed)
    text = random_program(chooser)
    model = model_of(text)
    guarded, full = table_of(model, "guarded"), table_of(model, "full")
    assert not compared(guarded, model, Comparison.ask_solver).differences
    assert not compared(full, model, Comparison.run_every_pair).differences
    for mutant, rule in mutants(text, chooser):
        pairs = changed_pairs(text, mutant)
        count = sum(changed for _, changed in pairs)
        new = model_of(mutant)
        listed = compared(model, new, Comparison.run_every_pair)
        asked = compared(model, new, Comparison.ask_solver)
        assert len(listed.transitions) == count
        for each in (listed, asked, compared(guarded, new, Comparison.ask_solver)):
            assert bool(each.differences) == bool(count)
            for found in each.differences:
                assert {changed for pair, changed in pairs if matches(found.witness, *pair)} == {
                    True
                }
        blamed = {each.rule for each in asked.differences}
        assert blamed == {each.rule for each in listed.differences}
        # An edited `let` or loop shows in the rules that it is passed to.
        if count and rule and rule != "Main" and "let " not in text:
            assert rule in blamed
        yield bool(count)


@pytest.mark.parametrize(
    "seeds", [range(3, 7), pytest.param(range(7, 100), marks=pytest.mark.long)]
)
def test_mutants(seeds):
    differs = [each for seed in seeds for each in check_program(seed)]
    assert set(differs) == {True, False}


@pytest.mark.parametrize(
    "seeds", [range(3, 7), pytest.param(range(7, 100), marks=pytest.mark.long)]
)
def test_two_mutations_are_blamed_alike_by_the_solver_and_by_running(seeds):
    blamed_counts = set()
    for chooser in map(random.Random, seeds):
        text = random_program(chooser)
        for once, _ in islice(mutants(text, chooser), 1):
            for twice, _ in islice(mutants(once, chooser), 2):
                old, new = model_of(text), model_of(twice)
                causes = Causes(old, new)
                listed = compared(old, new, Comparison.run_every_pair, causes)
                asked = compared(old, new, Comparison.ask_solver, causes)
                assert listed.suspects == asked.suspects
                assert bool(listed.suspects) == bool(listed.transitions)
                assert bool(listed.new_traps) == bool(asked.new_traps)
                blamed_counts.add(len(listed.suspects))
    assert {0, 1} <= blamed_counts


@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 200), marks=pytest.mark.long)])
def test_a_machine_in_new_names_does_the_same(seeds):
    renamed_values = 0
    for seed in seeds:
        text = random_program(random.Random(seed))
        old = model_of(text)
        new = model_of(re.sub(r"\b(B|x|Mark)\b", r"\1_2", text))
        renames = guess_renames(old, new)
        renamed_values += sum(len(each.values) for each in renames)
        for how in (Comparison.run_every_pair, Comparison.ask_solver):
            comparison = compared(respelled(old, renames), new, how)
            assert len(comparison.joint.compared) == len(new.fields)
            assert not comparison.differences
    assert renamed_values
