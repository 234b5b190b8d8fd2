import json
import random
import textwrap

import pytest

from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.model import Model
from ftmdsl.verification.check.reach import reached_values
from tests.support import model_of
from tests.verification.commands import command

BOTH_SIZES = pytest.mark.parametrize("top", [1, 10**6])
MACHINE = """\
machine m
state:
    Stage: {{{stages}}}
    n: 0..{top}
cell:
    Bit: {{"_", "0", "1"}}
    Note: {{Clean, Seen, Lost}}
rule Main:
    n <- 0
    if Stage == Done: halt
    elif Stage == Start:
        c.Note <- Seen
        if c.Bit == "1": Stage <- {next}
        move 1
    elif c.Note == Lost: Stage <- Done
    else: Stage <- Start
"""


def advice(folder, text, name="m.ftr"):
    (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
    done = command("check", "--strict", "--json", name, cwd=folder)
    found = json.loads(done.stdout)["findings"]
    assert (done.returncode == 0) == all(each["advice"] for each in found)
    return [each for each in found if each["advice"]]


@BOTH_SIZES
def test_values_that_no_run_reaches(tmp_path, top):
    text = MACHINE.format(stages="Start, Back, Done", next="Back", top=top)
    assert [(each["line"], each["message"]) for each in advice(tmp_path, text)] == [
        (3, "no run reaches Stage = Done, on any input"),
        (7, "no run reaches c.Note = Lost, on any input"),
    ]
    assert "2 findings, 2 only advice" in command("check", "m.ftr", cwd=tmp_path).stdout
    assert len(advice(tmp_path, text.replace("Lost}", "Lost}  # allow: unreachable"))) == 1
    assert advice(tmp_path, text.replace("<- Seen", "<- Lost if c.Note == Seen else Seen")) == []


def test_a_type_is_judged_by_all_its_fields(tmp_path):
    text = """\
        machine m
        type Letter = {"_", a, b}
        state:
            Held: Letter
        cell:
            Sym: Letter
        rule Main:
            if c.Sym == a: Held <- a
            move 1
    """
    assert advice(tmp_path, text) == []


@pytest.mark.parametrize("is_small", [True, False])
def test_no_value_of_a_run_is_missed(monkeypatch, is_small):
    monkeypatch.setattr(Model, "is_small", is_small)
    missing = 0
    for chooser in map(random.Random, range(25)):
        pick = chooser.choice
        rows = "".join(
            f"    if q == {pick('ABCD')} and c.Sym == {pick('01')} and c.Mark == {pick('xxy')}:"
            f" q <- {pick('ABCDE')}; c.Mark <- {pick('xyz')}; move {pick([-1, 0, 1])}\n"
            for _ in range(10)
        )
        head = (
            "machine m\nstate:\n    q: {A, B, C, D, E}\ncell:\n    Sym: 0..1\n    Mark: {x, y, z}\n"
        )
        model = model_of(f"{head}rule Main:\n    move 1\n{rows}")
        reached = reached_values(model, any_cell=False, timeout=60)
        (q,), (_, mark) = model.state_fields, model.cell_fields
        missing += 5 - len(reached[q])
        for _ in range(10):
            tape, state, head = {n: (pick([0, 1]), "x") for n in range(20)}, model.start, 0
            for _ in range(50):
                step = evaluator(model).step(state, tape.get(head, model.blank))
                assert isinstance(step, Transition)
                assert step.state[0] in reached[q]
                assert step.cell[1] in reached[mark]
                state, tape[head], head = step.state, step.cell, head + step.move
    assert missing > 0


@BOTH_SIZES
@pytest.mark.parametrize(
    ("stages", "next_stage", "hints"),
    [
        ("Start, Back, Done, Strat", "Strat", ["did you mean `Start`?"]),
        ("Start, Back, Done, start", "start", ["did you mean `Start`?"]),
        ("Start, Done, Stark", "Stark", []),  # the `else` is its rule
        ("Start, Back, Done, Other", "Other", []),
    ],
)
def test_a_misspelled_stage(tmp_path, top, stages, next_stage, hints):
    found = advice(tmp_path, MACHINE.format(stages=stages, next=next_stage, top=top))
    found = [each for each in found if each["kind"] == "misspelled"]
    assert [(each["line"], each["hint"]) for each in found] == [(13, hint) for hint in hints]


YAML = """\
blank: ' '
start state: right
table:
  right: {{1: R, ' ': {{L: {0}}}, 0: {{R: carry1}}}}
  carry1: {{1: {{R: right}}}}
  {0}:
"""


@pytest.mark.parametrize(
    "table",
    [YAML, "0 * * r right\nright 1 1 r {0}\nright 0 0 r carry1\ncarry1 * * r right\n"],
    ids=["yaml", "morphett"],
)
@pytest.mark.parametrize(
    ("name", "meant"),
    [("rigth", "right"), ("Right", "right"), ("cary1", "carry1"), ("carry2", None), ("done", None)],
)
def test_a_misspelled_state_in_another_format(tmp_path, table, name, meant):
    hints = [each["hint"] for each in advice(tmp_path, table.format(name), "m.txt")]
    assert hints == ([f"did you mean `{meant}`?"] if meant else [])
