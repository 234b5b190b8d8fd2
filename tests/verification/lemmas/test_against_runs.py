"""Whatever is proved of a random machine must hold on every small tape.

The oracle shares nothing with the checker. It runs a table in Python, and evaluates each clause
with Python's `eval`, since the clauses here are written in what the two languages have in common.

Random lemmas are nearly all false. So the candidate clauses are first sifted on a few runs only,
which leaves true ones and nearly true ones. The checker then strikes out what it cannot prove,
until it proves the rest, and the oracle tries that rest on all runs.
"""

import random
from functools import cache
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import pytest

from tests.verification.lemmas.support import verdicts_on

STATES = range(3)
WINDOW = range(-1, 2)  # the cells that differ among the small tapes
POSITIONS = range(-3, 5)
FAULTS = [None, None, "S", "c.A", "head", "state, c, head"]
PLAIN = [
    "S != {s}",
    "S == {s} or steps != {k}",
    "S != {s} or head {op} {k}",
    "S != {s} or c.A == {a}",
    "head {op} {k}",
    "abs(head) <= steps",
    "head == steps",
    "Low <= head",
    "Low {op} -{k}",
    "now({k}) == was({k})",
    "now(head - 1) == {a} or steps == 0",
    "N(head) - N(0) {op} {k}",
    "N(steps) - N(0) {op} steps - {a}",
    "V(steps) {op} {k}",
    "V(steps) == N(steps) - N(0)",
    "steps {op} {k}",
    "S == S0 or steps > 0",
]
EACH = [
    "c.A == old.A",
    "c.A {op} old.A",
    "c.A == old.A or Seen(x)",
    "c.A == old.A or x {op} head",
    "c.A == old.A or x >= Low",
    "c.A == old.A or abs(x) < steps",
    "c.A == {a} or not Seen(x)",
    "c.A == 0 or x {op} {k}",
    "not Seen(x) or x {op} {k}",
    "c.A {op} now(x + 1) or not Seen(x)",
    "c.A == was(x - 1) or not Seen(x)",
]
PREMISES = ["true", "old.A == 0 or 0 <= x < 3", "old.A == 1 or x < 0", "old.A <= was(x + 1)"]
SHARED = """
    count N(x) of old.A == 1
    fold V(i): 0..9 = 0 by V(i) + was(i)
    let first = (now(0) + S0) * 0
    ghost Low: int = first
    ghost Seen(k): bool = false
    assume each x: {premise}
    from head == 0 and S in {starts}
"""


class Problem(NamedTuple):
    table: dict  # (state, symbol) to (state, symbol, move), or to None for a halt
    premise: str
    starts: list
    fault: str | None  # what a fault may change, at the second step
    length: int  # the run ends after so many steps,
    final: int  # or in this state

    @property
    def until(self):
        return f"steps == {self.length} or S == {self.final}"


def random_problem(rng):
    drift = rng.choice([[1], [1, 1, 0], [-1, 0, 1]])
    table = {
        pair: (rng.choice(STATES), rng.choice([pair[1], 0, 1]), rng.choice(drift))
        for pair in product(STATES, (0, 1))
    }
    final = rng.choice([2, 3])
    if rng.random() < 0.3:
        table[2, rng.choice((0, 1))] = None
    starts = rng.choice([[0], [0, 1]])
    return Problem(
        table, rng.choice(PREMISES), starts, rng.choice(FAULTS), rng.choice([2, 3]), final
    )


def random_clauses(rng):
    def filled(template):
        op = rng.choice(["<=", ">=", "<", "!="])
        return template.format(s=rng.choice(STATES), a=rng.randrange(2), k=rng.randrange(3), op=op)

    clauses = [filled(each) for each in PLAIN] + [f"each x: {filled(each)}" for each in EACH]
    return list(dict.fromkeys(clauses))


def source(problem, keeps, shows, chained):
    lines = ["machine m", "state:", "    S: 0..2", "cell:", "    A: 0..1", "rule Main:"]
    for (state, symbol), action in problem.table.items():
        body = "S <- {}; c.A <- {}; move {}".format(*action) if action else "halt"
        lines.append(f"    if S == {state} and c.A == {symbol}: {body}")
    lines += ["def now(p) = at(p, c.A)", "def was(p) = at(p, old.A)", "def S0 = old(S)"]
    shared = SHARED.format(premise=problem.premise, starts=problem.starts)
    if problem.fault:
        shared += f"    fault when steps == 1: {problem.fault}\n"
    lines += ["lemma run:", shared, f"    until {problem.until}"]
    lines += [f"    rank {problem.length} - steps", f"    keep steps <= {problem.length}"]
    lines += ["    step: Low <- min(Low, new(head)); Seen(head) <- true"]
    lines += [f"    keep {each}" for each in keeps] + [f"    show {each}" for each in shows]
    # One step more, after the lemma's end.
    lines += ["lemma chain:", shared, "    use run", "    use Main when S != 2 and steps > 1"]
    lines += ["    show true", *(f"    show {each}" for each in chained)]
    return "\n".join(lines) + "\n"


class Moment(NamedTuple):
    state: int
    head: int
    tape: dict
    steps: int = 0
    low: int = 0
    seen: frozenset = frozenset()


def starts_of(problem):
    for state, beyond, *cells in product(problem.starts, (0, 1), *[(0, 1)] * len(WINDOW)):
        tape = {x: 0 if x < 0 else beyond for x in range(-12, 13)} | dict(
            zip(WINDOW, cells, strict=True)
        )
        start = Moment(state, 0, tape)
        if holds(f"each x: {problem.premise}", start, start):
            yield start


def successors(problem, now, with_faults=True):
    """None stands for a halt."""
    symbol = now.tape[now.head]
    actions = [problem.table[now.state, symbol]]
    if problem.fault and now.steps == 1 and with_faults:
        actions += product(
            STATES if problem.fault[0] in "Ss" else [now.state],
            (0, 1) if "c" in problem.fault else [symbol],
            (-1, 0, 1) if "head" in problem.fault else [0],
        )
    for action in dict.fromkeys(actions):
        if action is None:
            yield None
        else:
            head, tape = now.head + action[2], now.tape | {now.head: action[1]}
            yield Moment(
                action[0], head, tape, now.steps + 1, min(now.low, head), now.seen | {now.head}
            )


def moments(problem, start):
    """Each moment of each run, and whether the run ends there."""
    pending = [start]
    while pending:
        now = pending.pop()
        ends = now is None or holds(problem.until, start, now)
        yield now, ends
        if not ends:
            pending += successors(problem, now)


@cache
def compiled(clause):
    return compile(clause.removeprefix("each x: "), "clause", "eval")


def holds(clause, start, now):
    names = {
        "S": now.state,
        "S0": start.state,
        "head": now.head,
        "steps": now.steps,
        "true": True,
        "Low": now.low,
        "Seen": now.seen.__contains__,
        "now": now.tape.get,
        "was": start.tape.get,
        "N": lambda x: sum(start.tape[p] for p in range(-12, x)),
        "V": lambda i: sum(start.tape[p] for p in range(i)),
    }
    for x in POSITIONS if clause.startswith("each") else [now.head]:
        names.update(x=x, c=SimpleNamespace(A=now.tape[x]), old=SimpleNamespace(A=start.tape[x]))
        if not eval(compiled(clause), names):
            return False
    return True


def observations(problem, starts):
    """The (start, moment) pairs that keeps, shows and the chain's shows speak of."""
    during, ends, later = [], [], []
    for start in starts:
        for now, is_end in moments(problem, start):
            if now is not None:
                during.append((start, now))
            if now is not None and is_end:
                ends.append((start, now))
                if now.state != 2 and now.steps > 1:
                    (after,) = successors(problem, now, with_faults=False)
                    now = after._replace(low=now.low, seen=now.seen)
                later.append((start, now))
    return during, ends, later


def true_ones(clauses, observed):
    return [clause for clause in clauses if all(holds(clause, *each) for each in observed)]


def trial(seed):
    """How many clauses were proved, and how many false ones were offered."""
    rng = random.Random(seed)
    problem = random_problem(rng)
    starts = list(starts_of(problem))
    halts = any(now is None for start in starts for now, _ in moments(problem, start))
    few = observations(problem._replace(fault=None), rng.sample(starts, 2))
    offered = [true_ones(random_clauses(rng), observed) for observed in few]
    left = [list(each) for each in offered]
    # The chain knows only what the lemma shows.
    left[1] = list(dict.fromkeys(left[0] + left[1]))
    while True:
        text = source(problem, *left)
        verdicts = verdicts_on(text)
        failures = verdicts["run"].failures or verdicts["chain"].failures
        if not failures:
            break
        before = sum(map(len, left))
        for failure in failures:
            line = text.split("\n")[failure.span.line - 1].strip()
            keyword, _, clause = line.partition(" ")
            in_chain = failure.span.start > text.index("lemma chain")
            clauses = left[2 if in_chain else 0 if keyword == "keep" else 1]
            if failure.status != "refuted" or keyword not in ("keep", "show"):
                return 0, 0
            if clause in clauses:
                clauses.remove(clause)
        assert sum(map(len, left)) < before, failures
    assert {each.status for each in verdicts.values()} == {"proved"}
    assert not halts, text
    false = 0
    for proved, tried, observed in zip(left, offered, observations(problem, starts), strict=True):
        true = true_ones(dict.fromkeys(proved + tried), observed)
        assert set(proved) <= set(true), text
        false += len(set(tried) - set(true))
    return sum(map(len, left)), false


@pytest.fixture(autouse=True)
def report_every_failure(monkeypatch):
    monkeypatch.setattr("ftmdsl.verification.lemmas.prove._FAILURES_OF_A_LEMMA", 100)


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 200), marks=pytest.mark.long)])
def test_what_is_proved_holds_on_every_small_tape(seeds):
    proved, false = map(sum, zip(*map(trial, seeds), strict=True))
    print(f"{proved} clauses proved, {false} false ones offered")
    assert proved > 5 * len(seeds)
    assert false > 2 * len(seeds)
