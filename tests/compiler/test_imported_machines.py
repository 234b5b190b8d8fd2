"""`import "m2.ftr" as M2`, and the rules that are imported by name."""

import textwrap
from random import Random

import pytest

import ftmdsl
from tests.support import RULES, command
from tests.support.agreement import assert_agreement, random_pairs
from tests.support.programs import random_program

WRAPPER = """
    machine wrapper
    import "m2.ftr" as M2
    state:
        Q: M2.State
        Last: M2.Step
    cell:
        A: M2.Cell
    rule Main:
        let result = M2.step(Q, c.A)
        Last <- result
        Q <- result.State
        c.A <- result.Cell
        move result.Move
"""
TALLY = """
    machine tally
    param most = 9
    state:
        Stage: {Count, Done}
        Ones: 0..most
        Seen: array 1..2 of 0..1 or empty = [1, empty]
    cell:
        Bit: 0..1 or empty
    def sign(x) = x
    rule Main:
        if c.Bit == empty: halt
        Ones <- Ones + sign(c.Bit)
        Seen[2] <- Seen[1]
        Seen[1] <- c.Bit
        move 1
"""


@pytest.fixture
def load(tmp_path):
    def load(main, m2=TALLY, **params):
        for name, text in ("main", main), ("m2", m2):
            (tmp_path / f"{name}.ftr").write_text(textwrap.dedent(text).lstrip("\n"), "utf-8")
        return ftmdsl.load(tmp_path / "main.ftr", **params)

    return load


def using(declarations, imported='import "m2.ftr" as M2'):
    return f"machine user\n{imported}\n{textwrap.dedent(declarations)}"


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(n, marks=pytest.mark.long) for n in range(6, 200))]
)
def test_the_step_is_that_of_the_machine_in_every_back_end(load, seed):
    machine = load(WRAPPER, random_program(Random(seed), verdicts=seed % 2))
    assert_agreement(machine, random_pairs(machine, Random(0), 60), with_c=seed % 6 == 0)


def test_the_types_start_as_the_machine_does_and_arrays_keep_their_indices(load):
    machine = load(
        using("""
        state:
            Q: array 1..3 of M2.State
            First: 0..1 or empty
            Second: 0..1 or empty
            Voted: M2.State
        rule Main:
            First <- M2.start.Seen[1]
            Second <- M2.step(M2.State(Count, 0, [0, 1]), M2.Cell(1)).State.Seen[2]
            Voted <- maj(Q)
            if maj(Q).Seen[2] == 1: halt
        """)
    )
    run = machine.start()
    assert [run.state[f"Q[2].Seen[{n}]"] for n in (1, 2)] == [1, None]
    run.advance(1)
    assert (run.state["First"], run.state["Second"]) == (1, 0)
    assert_agreement(machine, random_pairs(machine, Random(0), 100), with_c=False)


def test_names_stay_apart_and_params_can_be_set(load):
    main = using(
        """
        param size = 2
        const Done = 7
        state:
            Ones: bool
            Q: M2.State
            R: Other.State
        rule Main:
            Ones <- Q.Stage == "Done" and R.Stage == Count and Done == 7
        """,
        'import "m2.ftr" as M2(most = size + 1)\nimport "m2.ftr" as Other',
    )
    assert [load(main).state_fields[name] for name in ("Q.Ones", "R.Ones")] == [range(4), range(10)]
    assert load(main, size=4).state_fields["Q.Ones"] == range(6)


@pytest.mark.parametrize("name", ["course/balanced", "course/same_words", "classics/shuttle"])
def test_routines_and_further_tapes_come_as_one_tape(load, name):
    main = WRAPPER.replace("m2.ftr", f"ftmdsl:{name}.ftr")
    machine, inner = load(main), ftmdsl.load(RULES / f"{name}.ftr").on_one_tape()
    for state, cell in random_pairs(inner, Random(0), 100):
        try:
            wanted = inner.step(state, cell) or (state, cell, 0)
        except ftmdsl.Trap:
            wanted = state, cell, 0
        new_state, new_cell, move = machine.step(
            machine.start().state | {f"Q.{name}": value for name, value in state.items()},
            {f"A.{name}": value for name, value in cell.items()},
        )
        found = {n: new_state[f"Q.{n}"] for n in state}, {n: new_cell[f"A.{n}"] for n in cell}, move
        assert found == wanted


@pytest.mark.parametrize(
    ("main", "m2", "message"),
    [
        (
            using("rule Main: halt"),
            TALLY.replace("Seen[1]\n", "Sen[1]\n"),
            r"m2.ftr:13:16: .*`Sen`",
        ),
        (using("rule Main: halt"), "machine m\nrule Main halt\n", "m2.ftr:2:"),
        (using("rule Main: halt"), "const N = 1\n", "main.ftr:2:8: .*needs a `rule Main`"),
        (using("rule Main: halt"), 'import "main.ftr" as M\n', "m2.ftr:1:8: .*cannot use itself"),
        (using("", 'import "no.ftr" as M2'), TALLY, "main.ftr:2:8: .*no.ftr"),
        (using("", 'import "ftmdsl:no.ftr"'), TALLY, "main.ftr:2:8: .*no.ftr"),
        (using("", 'import "m2.ftr" as M2(mots = 1)'), TALLY, "2:23: .*did you mean `most`"),
        (using("", 'import "m2.ftr" as M2(1)'), TALLY, "`name = value`"),
        (using("", 'import "m2.ftr" as M2(most = 1, most = 2)'), TALLY, "set twice"),
        (using("", 'import "m2.ftr" as M2(most = n)'), TALLY, "main.ftr:2:30: .*unknown name `n`"),
        (using("const M2 = 1\nrule Main: halt"), TALLY, "`M2` is declared twice"),
        (using("rule Main: move M2.stepp"), TALLY, "(?s)`M2.stepp`.*did you mean `M2.step`"),
        (using("rule Main: move M2"), TALLY, "it has M2.State"),
        (using("state:\n    Q: M2.state\nrule Main: halt"), TALLY, "did you mean `M2.State`"),
        (using("rule Main: move M2.step(M2.blank, M2.start).Move"), TALLY, "do not mix"),
        (using("const S = M2.start\nrule Main: halt"), TALLY, "make it a `def`"),
        (using("const L = [1]\nrule Main: move L.index(1)"), TALLY, "there are no methods"),
        (
            using("state:\n    N: 0..2\nrule Main: move M2.step(M2.start, M2.Cell(N)).Move"),
            TALLY,
            "`c.Bit` of `tally` may be outside 0..1 or empty",
        ),
        (
            using("def abs(x) = 0\nrule Main: move M2.step(M2.start, M2.blank).Move"),
            "state:\n    N: -1..1\nrule Main: move abs(N)\n",
            "hides the built-in `abs`, which `M2` needs",
        ),
        (
            using("const T = M2.table\nrule Main: halt", 'import "m2.ftr" as M2(most = 9999)'),
            TALLY,
            "too many .* pairs for a table",
        ),
    ],
)
def test_a_mistake_is_told_in_the_file_that_has_it(load, main, m2, message):
    with pytest.raises(ftmdsl.SourceError, match=message):
        load(main, m2)


def test_the_table_numbers_the_start_and_the_blank_0(load):
    flip = """
        state:
            Q: {A, B} = B
        cell:
            Bit: 0..1 = 1
        rule Main:
            if Q == A: halt
            Q <- A
            c.Bit <- 1 - c.Bit
            move -1
    """
    numbers = "const N = [M2.number(M2.Cell(0)), M2.number(M2.blank), M2.states, M2.symbols]"
    constants = load(using(f"const T = M2.table\n{numbers}\nrule Main: halt"), flip).model.constants
    assert constants["T"] == ((0, 0, 1, 1, -1), (0, 1, 1, 0, -1), (1, 0, 1, 0, 0), (1, 1, 1, 1, 0))
    assert constants["N"] == (1, 0, 2, 2)


def test_the_commands_follow_an_edit_of_the_imported_machine(load, tmp_path):
    load(WRAPPER)
    assert command("build", "main.ftr", "-o", "old", cwd=tmp_path).returncode == 0
    load(WRAPPER, TALLY.replace("move 1", "move -1"))
    assert command("build", "main.ftr", "-o", "old", "--check", cwd=tmp_path).returncode == 1
    assert command("build", "main.ftr", "-o", "new", cwd=tmp_path).returncode == 0
    assert command("diff", "new/wrapper_table.py", "main.ftr", cwd=tmp_path).returncode == 0
    assert command("diff", "old/wrapper_table.py", "main.ftr", cwd=tmp_path).returncode == 1


def test_the_papers_rules_are_found_by_name_and_only_once(load):
    machine = load("""
        machine mover
        import "ftmdsl:paper/move.ftr"
        import "ftmdsl:../paper/./move.ftr"
        state:
            Addr: 0..3
        rule Main:
            if Addr == 3: halt
            Move(Addr, 1)
    """)
    run = machine.start()
    run.advance(10)
    assert (run.halted, run.head) == (True, 3)
