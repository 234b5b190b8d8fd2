import itertools
import random
from collections import Counter

import pytest

import ftmdsl
from ftmdsl import limits
from ftmdsl.runtime import simulation
from tests.support import RULES, machine_of
from tests.support.agreement import random_pairs
from tests.support.reference import Reference

ENGINES = ["native", "python", "table"]
every_engine = pytest.mark.parametrize("engine", ENGINES)
# With `pad`, too large to tabulate, so that the native engine compiles its rules.
COUNTDOWN = """
    machine countdown
    param pad = 0
    state:
        n: 0..3 = 3
        Pad: 0..pad
    cell:
        Seen: bool
    rule Main:
        c.Seen <- true
        move -1
        n--
    """


def finished(name, text=None, engine="auto"):
    run = ftmdsl.load(RULES / f"{name}.ftr").start(text, engine)
    run.advance(10**8)
    assert run.halted
    return run


@every_engine
@pytest.mark.parametrize(
    ("states", "steps", "ones"), [(2, 6, 4), (3, 21, 5), (4, 107, 13), (5, 47_176_870, 4_098)]
)
def test_the_champions_match_their_published_figures(states, steps, ones, engine):
    report = finished(f"beavers/bb{states}", engine=engine).report()
    assert (report["steps"], sum(report["tape"])) == (steps, ones)


def test_the_classics():
    for number in range(20):
        bits = f"{number:b}"
        assert "".join(finished("classics/increment", bits).report()["tape"]) == f"{number + 1:b}"
        assert finished("classics/parity", bits).report()["tape"] == [str(bits.count("1") % 2)]
        word = bits[1:].translate(str.maketrans("01", "ab"))
        accepted = finished("classics/palindrome", word).state["Stage"] == "Accept"
        assert accepted == (word == word[::-1])


def test_plurality_finds_every_letter_that_fills_more_than_a_third():
    machine = ftmdsl.load(RULES / "paper" / "plurality_demo.ftr")
    for word in ["aaaaacdcdbbbb", "abbcbac", *map("".join, itertools.product("abcd", repeat=6))]:
        run = machine.start(word)
        run.advance(100)
        most = max(Counter(word).values())
        if 3 * most > len(word):
            assert word.count(run.state["Winner"]) == most, word


@every_engine
@pytest.mark.parametrize("name", ["beavers/bb5", "classics/counter", "paper/zigzag_demo"])
def test_whole_runs_with_faults_and_copies_follow_the_plain_interpreter(name, engine, monkeypatch):
    monkeypatch.setattr(simulation, "REMEMBERED_CROSSINGS", 50)
    path, dice = RULES / f"{name}.ftr", random.Random(1)
    machine = ftmdsl.load(path)
    reference, run = Reference(path.read_text(), path), machine.start(engine=engine)
    state, blank, tape, head = run.state, run.cell(0), {}, 0
    for faulty_state, faulty_cell in random_pairs(machine, dice, 40):
        steps = dice.choice([0, 1, 7, 300])
        original, run = run, run.copy()
        original.advance(50)
        run.advance(steps)
        for _ in range(steps):
            if (result := reference.step(state, tape.get(head, blank))) != "halt":
                state, tape[head], move = result
                head += move
        assert (run.state, run.head) == (state, head)
        assert all(run.cell(position) == cell for position, cell in tape.items())
        move = dice.choice([-1, 0, 1])
        run.fault(faulty_state, faulty_cell, move)
        state, tape[head], head = faulty_state, faulty_cell, head + move


@every_engine
@pytest.mark.parametrize("pad", [0, 10**6])
def test_a_trap_is_located_and_changes_nothing(engine, pad):
    run = machine_of(COUNTDOWN, pad=pad).start(engine=engine)
    run.advance(3)
    with pytest.raises(ftmdsl.Trap, match=r"(?s)m\.ftr:11:5: error: n is set outside.*value is -1"):
        run.advance(10)
    assert (run.steps, run.head, run.halted) == (3, -3, False)
    assert run.track("Seen", -3, 1) == [False, True, True, True]


@pytest.mark.parametrize("engine", ["python", "table"])
@pytest.mark.parametrize("way", [-1, 1])
def test_a_flat_tape_grows_both_ways_up_to_its_limit(engine, way, monkeypatch):
    monkeypatch.setattr(limits, "TAPE_VALUES", 2**14)
    source = COUNTDOWN.replace("n--", f"move {way}")
    run = machine_of(source).start(engine=engine)
    run.advance(10_000)
    assert (run.head, len(run.report()["tape"])) == (10_000 * way, 10_000)
    with pytest.raises(ftmdsl.SourceError, match="passes the limit of 16,384 cells"):
        run.advance(10**9)


@pytest.mark.parametrize(
    ("track", "text", "values"),
    [
        ("0..1", "101", [1, 0, 1]),
        ("0..1", "1 0, 1", [1, 0, 1]),
        ("0..20", "11", [11]),
        ("-1..20", "11 -1,2", [11, -1, 2]),
        ("bool", "10", [True, False]),
        ("bool", "true false", [True, False]),
        ("0..1 or empty", "1_0", [1, None, 0]),
        ("0..1 or empty", "1 empty", [1, None]),
        ('{"_", " ", ",", a}', "a ,a", ["a", " ", ",", "a"]),
        ("{a, b, ab}", "ab", ["ab"]),
        ("{a, b, ab}", "aba", ["a", "b", "a"]),
        ("{a, b}", ["b", "a"], ["b", "a"]),
    ],
)
def test_input(track, text, values):
    machine = machine_of(f"machine m\ncell:\n  o: bool\n  v: {track}\ninput c.v\nrule Main: halt")
    assert repr(machine.symbols_of(text)) == repr(values)
    assert machine.start(text).track("v", 0, len(values)) == values


def test_misuse_is_refused_and_changes_nothing():
    machine = ftmdsl.load(RULES / "beavers" / "bb2.ftr")
    run = machine.start()
    for misuse, message in [
        (lambda: run.fault({"q": "Q"}, {"Sym": 0}, 0), "q cannot hold 'Q'"),
        (lambda: run.fault({"q": "B"}, {"Sym": True}, 0), "Sym cannot hold True"),
        (lambda: run.fault({"q": "B"}, {}, 0), "missing or unknown fields: Sym"),
        (lambda: run.fault({"q": "B"}, {"Sym": 1}, 2), "a move is -1, 0 or 1"),
        (lambda: run.advance(-1), "cannot go back"),
        (lambda: machine.start("012"), "the input holds '2'"),
        (lambda: machine.start(engine="steam"), "the engine must be one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            misuse()
    assert run.report() == machine.start().report()
