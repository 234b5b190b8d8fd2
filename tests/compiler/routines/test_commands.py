"""The commands take a machine with routines like any other."""

import random

import pytest

from ftmdsl import backends
from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.source import Source
from ftmdsl.syntax.formatter import format_source
from ftmdsl.verification.check.check import check
from ftmdsl.verification.diff.read_table import read_table
from tests.support import RULES, command, model_of
from tests.support.routine_programs import random_routines

BALANCED = RULES / "course" / "balanced.ftr"
HEAD = 'machine m\nstate:\n    x: 0..3\ncell:\n    Sym: {"_", a, b}\nroutine Main:\n'


def findings(text):
    report = check([gather(Source("m.ftr", text), read_source)], {})
    return [(each.kind, each.span.text) for each in report.findings]


@pytest.mark.parametrize("path", sorted(BALANCED.parent.glob("*.ftr")), ids=lambda path: path.stem)
def test_check_finds_nothing_in_the_examples(path):
    assert findings(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    ("lines", "found"),
    [
        ("x <- 1; c.Sym <- [a, b][x]; x <- 0", []),
        ("while true:\n        x <- 1\n        if c.Sym == a: break\n        move 1", []),
        ("x <- 1\n    if x == 2: move 1", [("dead", "if x == 2")]),
        ("while x == 1: pass", [("stuck", "while x == 1")]),
        # A fault may set x to 3 after the test.
        ("while x < 3: move 1; x++", [("trap", "x++")]),
    ],
)
def test_check(lines, found):
    assert findings(f"{HEAD}    {lines}\n") == found


def test_a_trace_names_the_routine_and_the_line():
    lines = command("run", BALANCED, "--input", "ab", "--trace").stdout.splitlines()
    assert "Main > Seek: move 1" in lines[1]
    assert lines[1].endswith("balanced.ftr:11)")


def test_diff_blames_the_edit_in_its_routine(tmp_path):
    edited = tmp_path / "balanced.ftr"
    edited.write_text(BALANCED.read_text().replace("not found: move d", "not found: move -d"))
    done = command("diff", BALANCED, edited)
    assert done.returncode == 1
    assert "routine Seek" in done.stdout


def test_a_lemma_can_name_a_place(tmp_path):
    lemma = (
        "lemma seeks:\n"
        "    given n\n"
        '    assume each x: (old.Sym == "_") == (x >= n)\n'
        '    from Place == "Main.Seek" and head <= n\n'
        '    until c.Sym == "_"\n'
        "    show Place == {}\n"
        '    keep Place == "Main.Seek" and head <= n\n'
        "    keep each x: c.Sym == old.Sym\n"
        "    rank n - head\n"
    )
    path = tmp_path / "balanced.ftr"
    for place, status in ('"Main.Seek"', 0), ('"Main"', 1):
        path.write_text(BALANCED.read_text() + lemma.format(place))
        done = command("prove", path)
        assert done.returncode == status, done.stdout + done.stderr


@pytest.mark.parametrize("seed", range(4))
def test_diff_reads_the_table_back(seed):
    chance = random.Random(seed)
    model = model_of(random_routines(chance))
    read = read_table(Source("t.py", backends.generate(model, "table", "guarded")))

    def outcome(model, pair):
        found = evaluator(model).step(*pair)
        return found if isinstance(found, Transition) else getattr(found, "verdict", "trap")

    for _ in range(100):
        halves = model.state_fields, model.cell_fields
        pair = [tuple(chance.choice(each.values) for each in half) for half in halves]
        assert outcome(read, pair) == outcome(model, pair)


def test_formatting():
    text = 'routine  Go( d ) :\n  while( d>0 ):move c by-1,w by(d)\n  return\ntest"a"gives"b"\n'
    assert format_source(Source("m.ftr", text)) == (
        "routine Go(d):\n"
        "    while (d > 0): move c by -1, w by (d)\n"
        "    return\n"
        "\n"
        'test "a" gives "b"\n'
    )
