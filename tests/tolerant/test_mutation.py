"""The mutation run calls an edit harmless only if it is, and the manual gives its true score."""

from collections import Counter
from functools import cache

import pytest

from tests.support import ROOT
from tests.tolerant.mutants import DIRECT, all_mutants, replacing, sample, theory_of
from tests.tolerant.mutation_judge import Original, judge
from tests.tolerant.mutation_run import read_results

original = cache(Original)


def long(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def step_of(*edit):
    return original(DIRECT).with_step_of(theory_of(DIRECT, replacing(*edit).read, ()))


def test_a_sample_has_every_kind_in_every_file_and_all_majorities():
    every, few, more = all_mutants(), sample(1, seed=1), sample(30, seed=1)
    assert {(m.file, m.kind) for m in few} == {(m.file, m.kind) for m in every}
    assert {str(m) for m in every if m.kind == "majority"} <= set(map(str, few))
    assert set(map(str, few)) < set(map(str, more)) != set(map(str, sample(30, seed=2)))
    assert len(set(map(str, sample(100, seed=1)))) == len(every)


@pytest.mark.parametrize(
    ("file", "old", "new", "is_same"),
    [
        ("colonies", "if dir(sweep) > 0", "if dir(sweep) >= 0", True),
        ("locate", "move sign(Rec.Lead)", "pass", False),
        ("mop", "c.Rec.Addr <- 0", "pass", False),
        long("mark", "Rec.Trail <- 0", "pass", False),
        long("mop", "c.Rec.Addr <- 0", "c.Rec.Addr <- 0; assert c.Addr != 7", False),
    ],
)
def test_a_step_is_the_same_only_if_it_moves_writes_and_traps_alike(file, old, new, is_same):
    assert original(DIRECT).has_same_step(step_of(file, old, new)) == is_same


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("code", "Role(address, Settle, 0)", "Role(address, Adopt, 0)"),
        long("passes", "Phase: 0..E - 1", "Phase: 0..E"),
        long("fields", "Mode: {Normal, Recovering}", "Mode: {Recovering, Normal}"),
    ],
)
def test_an_edit_of_the_fields_or_the_code_gets_no_shortcut(file, old, new):
    assert step_of(file, old, new) is None


@pytest.mark.parametrize(
    ("file", "old", "new", "ending"),
    [
        ("fields", "Settle + 1 ", "Settle + 2 ", "refused"),
        ("locate", "move sign(Rec.Lead)", "pass", "refuted"),
        long("mop", "c.Rec.Addr <- 0", "pass", "harmless"),
        # Only a forged state meets this edit, so the lemmas on undisturbed runs are spared.
        long("plan", "if at_pass_end: ClearCounts", "pass", "refuted"),
        # The lemma `calculate` moves with this edit. A later one, which takes no step, fails.
        long("correction", "Noise = 5 * Z // 2", "Noise = 6 * Z // 2", "refuted"),
    ],
)
def test_endings(file, old, new, ending):
    assert judge(replacing(file, old, new), ["locate", "undisturbed_alarm"]).word == ending


def test_the_manual_gives_the_score_of_the_stored_results():
    score = Counter(each.word for each in read_results().values())
    rows = [line.split("|") for line in (ROOT / "docs/theorem.md").read_text("utf-8").splitlines()]
    told = {row[1].strip(): row[2].strip() for row in rows if len(row) > 3}
    assert {word: int(told[word]) for word in score} == score
