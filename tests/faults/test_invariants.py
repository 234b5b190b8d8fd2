"""The invariants in ftmdsl/faults/invariants/ against the lemmas that they restate.

The lemmas' own defs are compiled as `ftmdsl prove` compiles them, and evaluated on configurations
of real runs, whole and spoiled.
"""

import ast
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random

import pytest

import ftmdsl
from ftmdsl.compiler.program import gather, with_proofs
from ftmdsl.faults import invariants
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Plan, Trial, _Series
from ftmdsl.faults.fault import Fault, apply_fault
from ftmdsl.faults.invariants.content import Content, Hit
from ftmdsl.faults.invariants.monitor import Monitor, advance_to_change
from ftmdsl.faults.invariants.passes import PLAN, Shape
from ftmdsl.faults.invariants.progress import Progress, claimed
from ftmdsl.faults.invariants.rounds import Rounds
from ftmdsl.faults.invariants.sweep import Sweep
from ftmdsl.faults.invariants.terms import CORE, ZIG, Moment
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.target import Arena, arena_for
from ftmdsl.files import read_source
from ftmdsl.model.evaluate import Step
from ftmdsl.source import Source
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.symbols import Function
from tests.faults.support import PARITY, V, hardened
from tests.support import RULES

PROBES = (
    "possible(p)",
    "follows(p)",
    "at(x, core_is_sound(p, x))",
    "at(x, acceptable(p, x))",
    "resumed_near(p, q, D)",
    "healthy_recovery",
    "sweeping(p, q) and steps == clock(cells_done(q)) - old(clock(cells_done(p)))",
    "at(x, swept(p, q, x))",
    "at(x, cell_content(p, x)) and register_content(p)",
    "is_fair_outcome(p, D) and leads_to_outcome(p)",
    "at(x, c.Rec.Core == corrected(x))",
)
GIVENS = """
lemma probe:
    given p: Progress, q: Progress, D, x, m: Scan, harm: Harm, result_piece: Piece
    given origin, side: Direction, dark: bool, filled_low, filled_high
    let conclusion = Rec.Delta
    let trail = Rec.Trail
"""


@cache
def probes(name):
    def read(path):
        source = read_source(Path(path))
        # M2 is known here, and the probes go at the end of the proofs.
        text = re.sub(r"(?m)^unknown .*", "", source.text)
        if Path(path).parts[-2:] == ("proofs", "m1.ftr"):
            text += GIVENS + "".join(f"    show {each}\n" for each in PROBES)
        return Source(source.path, text)

    program = with_proofs(gather(read(RULES / "hardened" / f"{name}.ftr"), read), read)
    (lemma,) = Theory(program, {}, ["probe"]).lemmas
    return dict(zip(PROBES, (claim.condition for claim in lemma.shows), strict=True))


class Lemmas(Step):
    """Evaluates the lemmas' expressions on a configuration, and on the one at their start."""

    def __init__(self, now, start=None, machine="parity_hardened", **givens):
        super().__init__((), ())
        self.probes, self.moments = probes(machine), {"": now, "old": start or now}
        self.givens = {"steps": now.steps - (start or now).steps, "filled_low": 0, "filled_high": 0}
        for name, value in givens.items():
            if isinstance(value, Progress):
                parts = value.base, value.sweep, value.addr, value.was, value.will
                value = dict(zip(("Base", "Sw", "Addr", "Was", "Will"), parts, strict=True))
            parts = value if isinstance(value, dict) else {"": value}
            self.givens |= {f"{name}.{part}".rstrip("."): each for part, each in parts.items()}

    def holds(self, words):
        (condition,) = (each for text, each in self.probes.items() if words in text)
        return self.value(condition)

    def value(self, expr):
        if expr.op == "field":
            moment = self.moments.get(getattr(expr.datum, "moment", ""), self.moments[""])
            return {**moment.state, "head": moment.head, **self.givens}[expr.datum.name]
        if isinstance(expr.datum, Function):
            cell = self.moments[expr.datum.moment].run.cell(self.value(expr.operands[0]))
            return cell[expr.datum.label.name]
        return super().value(expr)


@cache
def arena(name="parity_hardened"):
    machine = ftmdsl.load(RULES / "hardened" / f"{name}.ftr")
    return Arena(machine, ["1", "0"] if name == "parity_hardened" else [])


def followed(steps, faults=(), name="parity_hardened"):
    """The configuration after so many steps, and the true progress that the monitor has for it."""
    monitor = Monitor(arena(name), Naming(arena(name).machine))
    assert monitor.first_failure(faults, steps) is None
    return monitor.now, monitor.truth


def moments(random, count, name="parity_hardened"):
    """From the first two work periods."""
    monitor = Monitor(arena(name), Naming(arena(name).machine))
    for steps in sorted(random.sample(range(2 * arena(name).geometry.longest_period), count)):
        assert monitor.first_failure((), steps) is None
        yield monitor.now, monitor.truth


def spoiled(now, random, state=(), cell=(), position=None):
    """With another value in one of these fields. The head and the count of steps stay."""
    run, machine = now.run.copy(), now.run.machine
    position = now.head if position is None else position
    values, cells = run.state, run.cell(position)
    name, is_state = random.choice([(each, True) for each in state] + [(e, False) for e in cell])
    held, allowed = (values, machine.state_fields) if is_state else (cells, machine.cell_fields)
    nearby = [held[name] + n for n in (-1, 1) if type(held[name]) is int]
    held[name] = random.choice(
        [random.choice(allowed[name]), *(n for n in nearby if n in allowed[name])]
    )
    for goal in position, now.head:
        while run.head != goal:
            run.core.fault(run.core.state, run.core.cell(run.head), 1 if goal > run.head else -1)
        if goal == position:
            run.fault(values, cells, 0)
    changed = Moment(run, now.naming)
    changed.steps = now.steps
    return changed


def assert_both_ways(verdicts, least=5):
    """Each pair is ours and the lemmas'. They agree, and neither answer is rare."""
    counts = Counter(verdicts)
    assert counts.keys() == {(True, True), (False, False)}, counts
    assert min(counts.values()) >= least, counts


def test_every_invariant_names_a_lemma_and_a_def_of_the_proofs():
    text = "".join(path.read_text("utf-8") for path in (RULES / "m1").rglob("*.ftr"))
    kinds = {"lemma": "lemma", "clause": "def|let|const", "words": None, "keeper": "rule|def"}
    declared = {kind: {"", *re.findall(rf"\b(?:{kind}) (\w+)", text)} for kind in kinds.values()}
    named = []
    for path in Path(invariants.__file__).parent.glob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and re.search(
                "Invariant$|_replace", ast.unparse(call.func)
            ):
                given = [
                    *zip(kinds, call.args, strict=False),
                    *((k.arg, k.value) for k in call.keywords),
                ]
                named += [
                    (kinds[key], each.value)
                    for key, each in given
                    if isinstance(each, ast.Constant)
                ]
    assert len(named) > 100
    assert [name for kind, name in named if kind and name not in declared[kind]] == []


@pytest.mark.long
def test_a_free_head_and_a_sound_cell_are_those_of_the_lemmas():
    random, verdicts = Random(1), {"follows": [], "core_is_sound": [], "acceptable": []}
    for whole, p in moments(random, 60):
        x = p.front + random.choice([-1, 0, 1, random.randrange(-2500, 2500)])
        for now in whole, spoiled(whole, random, (*CORE, *ZIG), (*CORE, "Rec.Sw"), x):
            lemmas, cells = Lemmas(now, p=p, x=x), range(x - 2, x + 3)
            ours = (
                p.is_followed(now),
                x not in p.wrong_cores(now, cells),
                x not in p.unacceptable(now, cells),
            )
            for name, verdict in zip(verdicts, ours, strict=True):
                verdicts[name].append((verdict, lemmas.holds(name)))
    for each in verdicts.values():
        assert_both_ways(each)


@pytest.mark.long
def test_where_a_recovery_may_resume_is_as_in_the_lemmas():
    random, (now, start), possible, near = Random(2), followed(0), [], []
    noise, last = arena().machine.model.constants["Noise"], arena().geometry.last_right
    for _ in range(1500):
        was, will = random.choices((-1, 0, 1), k=2)
        addr = random.choice((-1980, 0, 700, 1980, 3960)) + random.randint(-90, 90)
        p = replace(start, sweep=random.randint(1, last), addr=addr, was=was, will=will)
        possible.append((p.is_possible, Lemmas(now, p=p).holds("possible")))
        sweep = random.choice((p.sweep, p.next_sweep, p.sweep - 1 or last))
        q = p.taken_up(sweep, addr + random.choice((0, 1980, -1980)) + random.randint(-60, 60))
        q = random.choice((q, q.after_cells(0)))
        if p.is_possible and q.is_possible:
            damage = random.randrange(noise)
            theirs = Lemmas(now, p=p, q=q, D=damage).holds("resumed_near")
            near.append((p.may_resume_at(q, damage, noise), theirs))
    assert_both_ways(possible)
    assert_both_ways(near, least=30)


def recovery():
    """The start of each pass of one recovery, and the true progress."""
    now, truth = followed(3_010, [Fault(3_000, {"Mode": "Recovering"}, {}, None)])
    while now.recovering:
        yield now, truth
        run = now.run.copy()
        advance_to_change(arena(), run, V)
        now = Moment(run, now.naming)


@pytest.mark.long
def test_a_possible_state_of_a_recovery_is_that_of_the_lemmas():
    random, shape, verdicts = Random(3), Shape(arena().machine), []
    fields = ["Rec.Sw", "Rec.Addr", "Rec.ZigDepth", "Rec.ZigDir", "Rec.Seed", "Rec.Exit"]
    for start, _ in recovery():
        for _ in range(40):
            now = spoiled(start.after(random.randrange(40)), random, fields)
            if now.recovering and now.state["Rec.Sw"] >= shape.stage["Seed"]:
                verdicts.append(
                    (shape.is_healthy(now.state), Lemmas(now).holds("healthy_recovery"))
                )
    assert_both_ways(verdicts, least=30)


@pytest.mark.long
def test_a_sweep_is_held_to_what_its_lemma_keeps():
    random, geometry, verdicts = Random(4), arena().geometry, []
    for start, p in moments(random, 120):
        sweep = Sweep(geometry, start, None)
        whole = start.after(random.randrange(min(sweep.most_steps, 500)))
        x = random.choice([p.front, whole.head, whole.head + 30])
        q = replace(p, addr=claimed(geometry, whole).addr)
        state = ("Addr", "Sw", *ZIG)
        for now in whole, spoiled(whole, random, state, (*CORE, "Rec.Sw"), x):
            lemmas = Lemmas(now, start, p=p, q=q, x=x)
            theirs = lemmas.holds("sweeping") and lemmas.holds("swept")
            verdicts.append((not any(sweep.violations(now)), theirs))
    assert_both_ways(verdicts, least=50)


@pytest.mark.long
@pytest.mark.parametrize("name", ["parity_hardened", "bb2_universal"])
def test_the_content_is_that_of_the_lemma_work(name):
    random, machine, verdicts = Random(5), arena(name).machine, []
    geometry, m2, trajectory = machine.geometry, machine.simulated, arena(name).trajectory
    tracks = [each for each in machine.cell_fields if re.match("Info|State|Hold|Prog|Stru", each)]
    registers = [each for each in machine.state_fields if re.match(r"(Info|State)\[", each)]
    for whole, p in moments(random, 300, name):
        state, head, tape = trajectory[p.time]
        m = {"State": state, "Symbol": tape.get(head, 0), "Shown": False}
        if not geometry.program:
            m |= {
                f"State.{k}": v
                for k, v in zip(m2.state_fields, m2.state_values(state), strict=True)
            }
            m |= {"Symbol.Bit": m2.symbol_values(m["Symbol"])[0]}
        x = random.choice([p.base, p.neighbour]) + random.choice([1, *[730, 740, 1000, 1253] * 2])
        hits, harm = [], {"Stain": -(10**6), "Spot": 0, "When": -1}
        if random.random() < 0.3:
            hits = [Hit(x + random.randint(-90, 90), p.time, random.randint(1, p.sweep))]
            harm |= {"Spot": hits[0].position, "When": hits[0].sweep}
        # A wrong drift is excused on all of a stain here, and there on the burst's own cells.
        cell = [each for each in tracks if not (hits and each.endswith("Drift"))]
        now = spoiled(whole, random, registers[:: 3 if geometry.program else 7], cell, x)
        lemmas = Lemmas(now, None, name, p=p, x=x, m=m, harm=harm, result_piece=0)
        ours = not any(Content(machine, p, trajectory, hits).violations(now, now, range(0)))
        verdicts.append((ours, lemmas.holds("cell_content")))
    assert_both_ways(verdicts, least=30)


@pytest.mark.long
def test_a_fair_conclusion_and_a_right_plan_are_those_of_the_lemmas():
    random, shape, fair, planned = Random(6), Shape(arena().machine), [], []
    starts = {shape.name(now.state): (now, truth) for now, truth in recovery()}
    (compare, p), (plan, _), (confirm, _) = (starts[x] for x in ("Compare1", "Plan1", "Plan2"))
    rounds = Rounds(shape, compare, [p])
    origin, damage = rounds.cells.start, len(p.wrong_cores(compare, rounds.cells))
    givens = {"p": p, "D": damage, "origin": origin, "side": 0, "dark": False}
    delta = [f"Rec.Delta.{each}" for each in ("Origin", "OldDrift", *(f"Front.{x}" for x in CORE))]
    for _ in range(100):
        now = spoiled(plan, random, delta)
        q = p.taken_up(now.state["Rec.Delta.Front.Sw"], now.state["Rec.Delta.Front.Addr"])
        ours = not any(rounds.violations(compare, now, rounds.cells))
        fair.append((ours, Lemmas(now, q=q, **givens).holds("is_fair_outcome")))
        x = random.choice(rounds.cells)
        now = spoiled(confirm, random, (), (*PLAN, "Drift"), x)
        theirs = Lemmas(now, q=rounds.outcome(now.state), x=x, **givens).holds("corrected")
        planned.append((x not in rounds.objections(now), theirs))
    assert_both_ways(fair)
    assert_both_ways(planned)


def blamed(target, numbers):
    """The invariants that fail in these trials of a campaign, all of which the judge passes."""
    found = []
    for number in numbers:
        trial = Trial(Judge(arena_for(target)), Random(f"0 {number}"), Tally(), None)
        _Series(Plan(target), trial, number).run()
        faults = [fault for burst in trial.bursts for fault in burst.faults]
        monitor = Monitor(arena_for(target), Naming(target.machine))
        if failure := monitor.first_failure(faults, trial.judge.run.steps):
            found.append((number, failure.violation))
    return found


def test_the_right_rules_are_not_blamed():
    assert blamed(hardened(), [23]) == []


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "numbers"),
    [
        ({}, range(24)),
        ({"path": PARITY, "text": "1011"}, range(12, 18)),
        ({"beta": 2}, range(6, 14)),
        ({"variant": "universal"}, range(12, 15)),
    ],
    ids=["shuttle", "parity", "beta 2", "universal"],
)
def test_the_right_rules_are_not_blamed_in_a_campaign(options, numbers):
    assert blamed(hardened(**options), numbers) == []


@pytest.mark.long
def test_a_long_calm_is_skipped_and_the_burst_after_it_followed():
    late = 1000 * V
    monitor = Monitor(arena_for(hardened()), Naming(hardened().machine))
    fault = Fault(late, {"Mode": "Recovering"}, {"Addr": 7}, None)
    assert monitor.first_failure([fault], late + V) is None
    run = arena_for(hardened()).start()
    run.advance(late)
    apply_fault(run, fault)
    run.advance(V - 1)
    assert (monitor.now.head, monitor.now.state) == (run.head, run.state)
    assert monitor.truth.is_followed(monitor.now)
