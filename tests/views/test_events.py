"""The events that views draw, against a run that is watched at every step."""

from dataclasses import replace

import pytest

from ftmdsl.faults.fault import Fault
from ftmdsl.tolerant.decoding import decode
from ftmdsl.tolerant.health import inspect
from ftmdsl.views import events
from ftmdsl.views.events import event_log
from tests.views.support import ISLAND_CELL, ISLAND_STEP, hardened, repair_story, story_of


@pytest.fixture(scope="module")
def playback():
    return repair_story(70_000)


@pytest.fixture(scope="module")
def log(playback):
    return event_log(playback, range(playback.steps + 1))


def test_a_recovery_starts_and_ends_where_the_mode_changes(playback, log):
    player = playback.at(ISLAND_STEP)
    recovering, heads = [], set()
    for step in range(ISLAND_STEP, 30_000):
        if player.go_to(step).run.state["Mode"] != "Normal":
            recovering.append(step)
            heads.add(player.run.head)
    (recovery,) = log.recoveries
    assert list(recovery.steps) == recovering
    assert set(recovery.cells) == heads
    assert log.alarms == [(recovering[0], ISLAND_CELL)]
    rules = [stage.rule for stage in recovery.stages]
    assert rules == ["Locate", "Mark", "Calculate", "Plan", "Calculate", "Plan", "Mop"]
    assert [step for stage in recovery.stages for step in stage.steps] == recovering


def test_damage_lasts_exactly_as_long_as_the_wrong_value(playback, log):
    assert {(each.kind, each.cell) for each in log.damage} == {
        ("island", ISLAND_CELL),
        ("stain", ISLAND_CELL),
    }
    for kind, cell, steps in log.damage:
        name, wrong = ("Addr", 7) if kind == "island" else ("Info.Bit", "0")
        around = (steps.start - 1, steps.start, steps[-1], steps.stop)
        is_wrong = [playback.at(step).run.cell(cell)[name] == wrong for step in around]
        assert is_wrong == [False, True, True, False]
    assert inspect(hardened().geometry, playback.at(playback.steps).run).is_healthy


def test_a_stain_also_ends_when_the_new_codeword_has_its_value(log):
    playback = repair_story(70_000, info="Home")
    assert playback.at(70_000).run.cell(ISLAND_CELL)["Info.Bit"] == "Home"
    assert event_log(playback, range(70_001)).damage == log.damage


def test_the_simulated_machine_steps_where_decoding_says(playback, log):
    first, second = log.snapshots
    geometry = hardened().geometry
    assert decode(geometry, playback.at(second.step - 1).run) == first.configuration
    assert decode(geometry, playback.at(second.step).run) == second.configuration
    assert (first.configuration.head, second.configuration.head) == (0, 1)


def test_an_alarm_is_seen_after_a_fault_that_forges_the_first_pass():
    forged = {"Mode": "Recovering", "Rec.Sw": 1, "Rec.Lead": 40}
    playback = story_of(hardened(), "10", 3_000, Fault(1_000, forged, {}, None))
    found = event_log(playback, range(3_001))
    assert [alarm.step for alarm in found.alarms] == [1_002]
    assert not found.recoveries[0].ended


def test_the_python_engine_gives_the_same_events():
    playback = repair_story(5_000)
    slow = replace(playback, start=hardened().start("10", engine="python"))
    fast, slowly = (event_log(each, range(5_001)) for each in (playback, slow))
    assert fast.alarms
    assert fast == slowly


def test_skipping_calm_stretches_misses_no_event(monkeypatch):
    monkeypatch.setattr(events, "_SAMPLED_SNAPSHOTS", 4)
    playback = repair_story(2_000_000)
    whole, sampled = (event_log(playback, range(2_000_001), each) for each in (False, True))
    assert sampled.is_sampled and sampled.recoveries and sampled.damage
    assert replace(sampled, is_sampled=False, snapshots=whole.snapshots) == whole
    for step, configuration in sampled.snapshots:
        assert decode(hardened().geometry, playback.at(step).run) == configuration


def test_it_stops_and_says_where_when_there_are_too_many_events(playback, monkeypatch):
    monkeypatch.setattr(events, "MOST_ENTRIES", 3)
    found = event_log(playback, range(playback.steps + 1))
    assert [stage.rule for stage in found.stages] == ["Locate", "Mark", "Calculate"]
    assert found.until == found.stages[-1].steps.start
