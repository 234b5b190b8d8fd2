"""Machines with several tapes, on every engine and as tracks of one, against a plain simulator."""

from collections import defaultdict
from itertools import product
from random import Random

import pytest

import ftmdsl
from ftmdsl.engine.machine import BadInput
from tests.support import machine_of
from tests.support.two_tapes import PALINDROME

ENGINES = ["native", "python", "table"]
HEADS = ["c", "w", "v"]


def random_table(random, tapes, states=3, stops=1):
    """From (state, scanned) to (state, written, moves), or to a word that stops the machine."""
    table = {
        pair: (
            random.randrange(states),
            tuple(random.choices(range(2), k=tapes)),
            tuple(random.choices([-1, 0, 1], k=tapes)),
        )
        for pair in product(range(states), product(range(2), repeat=tapes))
    }
    for pair in random.sample(list(table)[2**tapes :], stops):
        table[pair] = random.choice(["accept", "reject", "halt"])
    return table


def source_of(table):
    heads = HEADS[: len(next(iter(table))[1])]
    lines = ["machine m", "state:", "    q: 0..2", "cell:", "    S: 0..1"]
    for name in heads[1:]:
        lines += [f"tape {name}:", "    S: 0..1"]
    lines.append("rule Main:")
    for (state, scanned), action in table.items():
        tests = [f"{name}.S == {value}" for name, value in zip(heads, scanned, strict=True)]
        if not isinstance(action, str):
            writes = (f"{name}.S <- {value}" for name, value in zip(heads, action[1], strict=True))
            moves = (f"{name} by {move}" for name, move in zip(heads, action[2], strict=True))
            action = f"q <- {action[0]}; {'; '.join(writes)}; move {', '.join(moves)}"
        lines.append(f"    if q == {state} and {' and '.join(tests)}: {action}")
    return "\n".join(lines)


def history(table, inputs, steps):
    """The state, the heads, the cells that hold 1 and any word that stops it, after each step."""
    tapes = [defaultdict(int, enumerate(each)) for each in inputs]
    state, heads = 0, [0] * len(tapes)
    for _ in range(steps + 1):
        action = table[state, tuple(tape[head] for tape, head in zip(tapes, heads, strict=True))]
        ones = [{position for position, value in tape.items() if value} for tape in tapes]
        yield state, heads, ones, action if isinstance(action, str) else None
        if isinstance(action, str):
            return
        state, written, moves = action
        for tape, head, value in zip(tapes, heads, written, strict=True):
            tape[head] = value
        heads = [head + move for head, move in zip(heads, moves, strict=True)]


def ones_in(report):
    tapes = zip(report["tapes"], report["tape_starts"], strict=True)
    return [{at for at, value in enumerate(tape, start) if value} for tape, start in tapes]


@pytest.mark.parametrize("seed", range(4))
def test_every_engine_makes_the_steps_of_the_source(seed):
    random, count = Random(seed), 2 + seed % 2
    table = random_table(random, count, stops=seed // 2)
    machine = machine_of(source_of(table))
    for engine, _ in product(ENGINES, range(3)):
        first, *others = inputs = [random.choices(range(2), k=9) for _ in range(count)]
        expected = list(history(table, inputs, 400))
        run = machine.start(first, engine, dict(enumerate(others, 2)))
        for goal in 0, 1, 7, 150, 400:
            run.copy().advance(5)
            run.advance(goal - run.steps)
            assert run.steps == min(goal, len(expected) - 1)
            state, heads, ones, stop = expected[run.steps]
            report = machine.report(run)
            assert (report["state"], report["heads"], ones_in(report)) == (
                {"q": state},
                heads,
                ones,
            )
            assert report["halted"] == bool(stop)
            assert run.verdict == {"accept": True, "reject": False}.get(stop)


@pytest.mark.parametrize("seed", range(6))
def test_on_one_tape_it_passes_through_the_same_configurations(seed):
    random, count = Random(seed), 2 + seed % 2
    table = random_table(random, count, stops=seed // 3)
    input = random.choices(range(2), k=6)
    run = machine_of(source_of(table)).on_one_tape().start(input, "python")

    def true_cells(field):
        return {at for at, value in enumerate(run.track(field, -30, 30), -30) if value}

    for step, (state, heads, ones, stop) in enumerate(
        history(table, [input, *[[]] * (count - 1)], 20)
    ):
        assert (run.state["q"], run.head, run.halted) == (state, heads[0], bool(stop))
        assert [true_cells(name) for name in ["S", "w.S", "v.S"][:count]] == ones
        if step:
            assert [true_cells(f"Head[{k + 1}]") for k in range(count)] == [{h} for h in heads]
        run.advance(1)
        while not run.halted and not (
            (run.state["Tracks.Phase"], run.state["Tracks.Tape"]) == ("Seek", 1)
            and run.cell(run.head)["Head[1]"]
        ):
            run.advance(1)


def test_a_loop_that_is_found_goes_on_for_ever():
    found = 0
    for seed in range(16):
        random = Random(seed)
        table = random_table(random, 2, stops=seed % 2)
        # Far from the heads, so that only a search which looks ahead on both tapes can see them.
        inputs = [[0] * random.choice([0, 300]) + [1] for _ in range(2)]
        machine = machine_of(source_of(table))
        run = machine.start(inputs[0], "python", {2: inputs[1]})
        expected = list(history(table, inputs, 1200))
        for age in 0, 64, 700:
            run.advance(age - run.steps)
            if loop := machine.find_loop(run):
                found += 1
                assert len(expected) == 1201, seed
                for early, late in zip(expected[age + 100 :], expected[age + 100 + loop.period :]):  # noqa: B905
                    shifted = [a + b for a, b in zip(early[1], loop.shifts, strict=True)]
                    assert (late[0], late[1]) == (early[0], shifted), seed
    assert found > 8


def test_a_head_that_stays_is_no_loop_while_another_seeks_its_mark():
    machine = machine_of("""
        machine seek
        cell:
            S: 0..1
        tape w:
            S: 0..1
        rule Main:
            if w.S == 1: halt
            move w by 1
    """)
    assert machine.find_loop(machine.start("", "python", {"w": "0" * 5000 + "1"})) is None
    assert machine.find_loop(machine.start("", "python")) == (1, 0, [0, 1])


@pytest.mark.parametrize("engine", ENGINES)
def test_fields_of_any_width_a_first_tape_with_none_and_a_trap(engine):
    machine = machine_of("""
        machine odd
        state:
            Move: 0..200
        tape w:
            Small: 0..1
            Big: 0..5000000000 or empty
            Tracks: bool
        rule Main:
            Move++
            w.Big <- Move * 20000000
            w.Tracks <- true
            move c by 1, w by -1
    """)
    run = machine.start(engine=engine, tapes={"w": "11"})
    with pytest.raises(ftmdsl.Trap, match="Move is set outside"):
        run.advance(1000)
    assert (run.steps, run.heads) == (200, [200, -200])
    assert run.track("w.Big", -200, -197) == [None, 199 * 20000000, 198 * 20000000]
    assert machine.report(run)["tapes"] == [[], [1, 1]]


def test_a_step_has_a_move_for_each_tape():
    step = machine_of(PALINDROME).step({"q": "Match"}, {"Sym": "a", "w.Sym": "a"})
    assert step == ({"q": "Match"}, {"Sym": "a", "w.Sym": "a"}, (1, -1))


@pytest.mark.parametrize(
    ("tapes", "message"),
    [
        ({"v": "a"}, r"no further tape `v`; after the input's, it has w \(or 2\)"),
        ({1: "a"}, "no further tape `1`"),
        ({"w": "a", 2: "b"}, "tape 2 is filled twice"),
        ({"w": "x"}, "on tape 2, the input holds 'x'"),
    ],
)
def test_mistakes_in_further_tapes(tapes, message):
    with pytest.raises(BadInput, match=message):
        machine_of(PALINDROME).start("", "python", tapes)


def test_a_block_code_fills_the_first_tape_alone():
    machine = machine_of("""
        machine coded
        cell:
            S: 0..3
        tape w:
            S: 0..3
        encode 0..1 as 2 cells with Spread
        rule Spread(symbol, block, offset):
            c.S <- 1 + symbol + offset
        rule Main:
            if c.S == 0: halt
            w.S <- c.S
            move c by 1, w by 1
    """)
    for each in machine, machine.on_one_tape():
        run = each.start("01", "python")
        run.advance(100)
        assert run.halted and run.track("w.S", 0, 5) == run.track("S", 0, 5) == [1, 2, 2, 3, 0]
