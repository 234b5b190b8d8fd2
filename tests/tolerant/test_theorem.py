"""A seeded slice of the campaigns, and the paper's lemmas about recovery."""

from dataclasses import replace
from functools import partial
from random import Random

import pytest

import ftmdsl
from ftmdsl.compiler.compile import compile_machine
from ftmdsl.faults import ADVERSARIES
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Plan, Trial
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.recording import load_recording, rejudge
from ftmdsl.faults.target import arena_for
from ftmdsl.files import read_source
from ftmdsl.model.portable import portable_files
from ftmdsl.source import Source
from ftmdsl.tolerant.decoding import decode
from ftmdsl.tolerant.geometry import RELIEF_RECOVERIES
from ftmdsl.tolerant.health import inspect
from tests.faults.support import PARITY, hardened
from tests.support import ROOT, RULES, module_from
from tests.support.agreement import assert_agreement
from tests.tolerant.removals import QUICK, without

REGRESSIONS = ROOT / "tests" / "tolerant" / "regressions"


BEAVER = RULES / "beavers" / "bb4.ftr"
long = partial(pytest.param, marks=pytest.mark.long)


@pytest.mark.parametrize(
    ("settings", "trials"),
    [
        ({}, 24),
        ({"path": PARITY, "text": "101", "variant": "universal"}, 12),
        long({"path": BEAVER}, 66),
        long({"path": PARITY, "text": "101"}, 44),
        long({"beta": 2}, 24),
        long({"beta": 3}, 24),
        long({"beta": 8}, 12),
        long({"variant": "universal"}, 44),
        long({"path": PARITY, "text": "101", "variant": "program"}, 24),
        long({"path": PARITY, "text": "11", "beta": 2, "variant": "universal"}, 12),
    ],
    ids=lambda each: str(each).replace(str(RULES), ""),
)
def test_no_adversary_wins_and_relief_is_quick_and_local(settings, trials):
    plan = Plan(hardened(**settings), seed=1)
    tally, geometry = plan.run(range(trials)), arena_for(plan.target).geometry
    assert tally.first_failure is None
    assert set(tally.bursts) >= set(ADVERSARIES)
    assert "path" in settings or tally.in_recovery >= tally.bursts.total() // 10
    assert tally.longest_relief <= RELIEF_RECOVERIES * geometry.recovery_steps
    assert tally.widest_relief <= 5 * geometry.E
    assert tally.most_islands <= 2


def trial_with_an_island(seed, **settings):
    """Now and then a zig finds the island early, so this may take more than one try."""
    arena, random = arena_for(hardened(**settings)), Random(seed)
    for _ in range(10):
        trial = Trial(Judge(arena), random, Tally(), None)
        patience = trial.plant_island()
        if inspect(arena.geometry, trial.judge.run).islands:
            break
    return trial, patience


@pytest.mark.parametrize("variant", ["direct", long("universal")])
@pytest.mark.parametrize("seed", range(4))
def test_an_undisturbed_alarm_removes_an_old_island_within_one_recovery(seed, variant):
    trial, patience = trial_with_an_island(seed, variant=variant)
    judge, geometry = trial.judge, trial.geometry
    (island,) = inspect(geometry, judge.run).islands
    assert len(island) <= geometry.beta
    assert Aiming(judge, trial.random).to_alarm(patience)
    start, before, heads = judge.run.steps, decode(geometry, judge.run), []
    while judge.recovering:
        assert decode(geometry, judge.run) == before
        heads.append(judge.run.head)
        judge.wait_for_event(200)
    assert judge.run.steps - start <= geometry.recovery_steps
    assert (min(heads) % geometry.E, max(heads) - min(heads) + 1) == (0, 2 * geometry.E)
    health = inspect(geometry, judge.run)
    assert (health.head_is_free, health.islands) == (True, [])


def test_the_checker_tells_islands_from_stains():
    arena = arena_for(hardened())
    run = arena.start()
    run.advance(3_000)
    for spoiled in ({"Info": 1}, {"Sw": 5}, {"Rec.Sw": 7}):
        fork = run.copy()
        state, cell, move = fork.machine.step(fork.state, fork.cell(fork.head))
        fork.fault(state, cell | spoiled, move)
        health, here = inspect(arena.geometry, fork), [range(run.head, run.head + 1)]
        assert (health.stains, health.islands) == ((here, []) if "Info" in spoiled else ([], here))
    run.fault(state, cell, -move)
    assert not inspect(arena.geometry, run).head_is_free


@pytest.mark.parametrize("name", [long("parity_hardened"), long("bb2_universal")])
def test_the_generated_table_and_simulator_agree_through_a_recovery(name):
    machine = ftmdsl.load(RULES / "hardened" / f"{name}.ftr")
    table, simulator = (
        module_from((ROOT / "generated" / f"{name}_{kind}.py").read_text(encoding="utf-8"))
        for kind in ("table", "sim")
    )
    run = machine.start()
    run.advance(10_000)
    run.fault(run.state, run.cell(run.head) | {"Sw": 9}, 0)
    pairs, modes = [], []
    for _ in range(machine.geometry.recovery_steps + 1_000):
        pairs.append((run.state, run.cell(run.head)))
        modes.append(run.state["Mode"])
        head = run.head
        run.advance(1)
        native = run.state, run.cell(head), run.head - head
        assert table["step"](*pairs[-1]) == simulator["step"](*pairs[-1]) == native
    assert (modes[100], modes[-1]) == ("Recovering", "Normal")
    assert_agreement(machine, pairs[::97], with_c=False)


@pytest.mark.parametrize(
    "name", ["runaway", long("half_made_seed"), long("skipped_program"), long("piled_up")]
)
def test_what_broke_earlier_rules_does_not_break_these(name):
    recording = load_recording(REGRESSIONS / f"{name}.replay.json")
    assert rejudge(recording).condition == recording.broke
    # Its own main file, with today's libraries.
    main = Source(str(RULES / "main.ftr"), recording.target.files[0][1])
    files = tuple(portable_files(compile_machine(main, read_source)).items())
    assert rejudge(replace(recording, target=replace(recording.target, files=files))) is None


@pytest.mark.long
@pytest.mark.parametrize("part", QUICK)
def test_a_campaign_notices_a_missing_part(part):
    plan = without(part)
    assert any(plan.run(range(number, number + 1)).failures for number in range(300))
