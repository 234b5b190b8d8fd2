"""The page in a real browser. Its steps must be the library's."""

import itertools
from random import Random

import pytest

import ftmdsl
from ftmdsl.faults.fault import Fault
from ftmdsl.model.evaluate import Halt, Transition, all_values, evaluator
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.views.events import event_log
from ftmdsl.views.output import render
from ftmdsl.views.page import checkpoints
from ftmdsl.views.playback import Playback, Request
from tests.support import ROOT, RULES, machine_of
from tests.support.programs import random_program
from tests.support.two_tapes import PALINDROME
from tests.views.support import (
    COUNTER,
    HOSTILE,
    HOSTILE_INPUT,
    INCREMENT,
    ISLAND_CELL,
    ISLAND_STEP,
    hardened,
    repair_story,
    story_of,
    view,
)

WIDE = """
machine wide
state:
    Big: -4000000000000000000..4000000000000000000
    Divisor: {-7, 3, -1000000007}
    Maybe: 9000000000000000..9223372036854775807 or empty
cell:
    Rest: -2000000000..2000000000
rule Main:
    Big <- Big // Divisor + min(Big % 1000, abs(Divisor), 500) * sign(Big) - lcm(c.Rest % 9, 6)
    c.Rest <- Big % Divisor
    if Maybe == empty: Maybe <- max(Big + 1, 9007199254740993)
    elif Maybe % 2 == 1: Maybe <- empty
    move sign(Big)
"""

# Tries the page's rules on each pair, by putting it into a configuration.
OUTCOMES = """pairs => pairs.map(([state, cell]) => {
  const { run } = viewer, now = viewer.timeline.at(run.first);
  now.preview();
  now.memory.set(state.map(toValue));
  now.memory.set(cell.map(toValue), now.address(now.head));
  const next = now.preview();
  const lines = next.sites.map((site) => run.sites[site][1]);
  if (!next.goesOn) return [run.sites[next.sites.at(-1)][2] ?? "halt", lines];
  return [[Array.from(next.state, String), Array.from(next.cell, String), next.moves[0]], lines];
})"""

CONFIGURATION = """([step, first, stop]) => {
  viewer.goTo(step);
  const { now, run } = viewer, cells = [];
  for (let at = first; at < stop; at++) {
    cells.push(...run.cellFields.map((_, n) => now.cellValue(at, n)));
  }
  return [now.head, run.stateFields.map((_, n) => now.stateValue(n)).join(), cells.join()];
}"""


def page_of(visit, tmp_path, playback, first=0):
    content, _ = render(playback, Request(range(first, playback.steps + 1)), "html")
    (tmp_path / "run.html").write_bytes(content)
    return visit(tmp_path / "run.html")


def numbers(playback, values):
    return [str(playback.layout.number(value)) for value in values]


def assert_same_outcomes(visit, tmp_path, machine, pairs):
    playback = Playback(machine.start(engine="python"), (), 0, "a test")
    given = [[numbers(playback, state), numbers(playback, cell)] for state, cell in pairs]
    found = page_of(visit, tmp_path, playback).evaluate(OUTCOMES, given)
    for pair, (theirs, lines) in zip(pairs, found, strict=True):
        outcome, step = evaluator(machine.model).trace(*pair)
        if isinstance(outcome, Transition):
            ours = [numbers(playback, outcome.state), numbers(playback, outcome.cell), outcome.move]
        else:
            ours = "halt" if isinstance(outcome, Halt) else outcome.message
        assert theirs == ours, pair
        # In order, among the lines of the conditions that led to them.
        remaining = iter(lines)
        assert all(statement.span.line in remaining for _, statement in step.fired), pair


def assert_same_configurations(page, playback, steps, cells):
    for step in steps:
        core = playback.at(step).run.core
        tape = [value for position in cells for value in core.cell(position)]
        expected = [core.head, *(",".join(numbers(playback, each)) for each in (core.state, tape))]
        assert page.evaluate(CONFIGURATION, [step, cells.start, cells.stop]) == expected, step


def random_pairs(model, count):
    random = Random(0)

    def any_value(field):
        present = field.type.present
        if field.type.nullable and random.random() < 0.4:
            return None
        if isinstance(present, range):
            return random.randrange(present.start, present.stop)
        return random.choice(present)

    groups = model.state_fields, model.cell_fields
    return [[tuple(map(any_value, fields)) for fields in groups] for _ in range(count)]


def fields_shown(page, table):
    rows = page.locator(f"#{table} tr").all_inner_texts()
    return dict(row.strip().split("\t") for row in rows)


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 60), marks=pytest.mark.long)])
def test_random_programs_step_as_in_the_library(visit, tmp_path, seeds):
    for seed in seeds:
        machine = machine_of(random_program(Random(seed)))
        groups = machine.model.state_fields, machine.model.cell_fields
        pairs = list(itertools.product(*map(all_values, groups)))
        assert_same_outcomes(visit, tmp_path, machine, Random(0).sample(pairs, min(80, len(pairs))))


def test_64_bit_values_and_floor_division(visit, tmp_path):
    machine = machine_of(WIDE)
    assert_same_outcomes(visit, tmp_path, machine, random_pairs(machine.model, 300))
    extreme = Fault(3, {"Big": 1 - 4 * 10**18, "Maybe": 2**63 - 2}, {"Rest": -5}, -1)
    playback = story_of(machine, "", 30, extreme)
    page = page_of(visit, tmp_path, playback, first=2)
    assert_same_configurations(page, playback, range(30, 1, -1), range(-30, 30))
    page.evaluate("viewer.goTo(4)")
    assert fields_shown(page, "state")["Maybe"] == str(2**63 - 2)


@pytest.mark.parametrize("name", ["parity_hardened", "bb2_universal"])
def test_the_papers_machine_in_any_state(visit, tmp_path, name):
    machine = ftmdsl.load(RULES / "hardened" / f"{name}.ftr")
    assert_same_outcomes(
        visit, tmp_path, ftmdsl.Machine(machine.model), random_pairs(machine.model, 200)
    )


def test_every_step_of_a_burst_and_its_recovery(visit, tmp_path):
    playback, steps = repair_story(70_000), range(ISLAND_STEP - 5, 27_000)
    page = page_of(visit, tmp_path, playback)
    script = """([first, stop]) => {
      const now = viewer.timeline.at(first), lines = [];
      for (let step = first; step < stop; step++) {
        now.advanceTo(step);
        const cell = viewer.run.cellFields.map((_, n) => now.cellValue(now.head, n));
        lines.push([now.head, ...now.memory.subarray(0, now.stateSize), ...cell].join());
      }
      return lines.join(" ");
    }"""
    player, modes = playback.at(0), []
    for step, line in zip(
        steps, page.evaluate(script, [steps.start, steps.stop]).split(), strict=True
    ):
        core = player.go_to(step).run.core
        assert line == ",".join(numbers(playback, (core.head, *core.state, *core.cell(core.head))))
        modes.append(core.state[0])
    assert [mode for mode, _ in itertools.groupby(modes)] == ["Normal", "Recovering", "Normal"]
    jumps = [60_000, 45_001, 44_999, 15_000, 14_999, ISLAND_STEP + 1, ISLAND_STEP, 0]
    assert_same_configurations(page, playback, jumps, range(-300, 2 * hardened().Q + 10))


def test_jumping_to_bursts_and_alarms_and_inspecting(visit, tmp_path):
    playback = repair_story(70_000)
    (alarm,) = event_log(playback, range(playback.steps + 1)).alarms
    page = page_of(visit, tmp_path, playback)
    page.click("#next-burst")
    assert page.input_value("#step") == f"{ISLAND_STEP:,}"
    assert "is a fault" in page.text_content("#coming")
    assert fields_shown(page, "cell")["c.Addr"] == f"{ISLAND_CELL} → 7"
    assert page.is_disabled("#next-burst")
    page.keyboard.press("a")
    assert page.input_value("#step") == f"{alarm.step - 1:,}"
    assert fields_shown(page, "state")["Mode"] == "Normal → Recovering"
    assert "else: Alarm" in page.text_content("#source")
    page.click("#source .line:has-text('Mode <- Recovering')")
    assert "Mode <- Recovering" in page.text_content("#source .wanted.fired")
    page.fill("#position", "1980")
    page.keyboard.press("Enter")
    cell = playback.at(alarm.step - 1).run.cell(1980)
    plain = {f"c.{name}": value_text(value) for name, value in cell.items()}
    assert fields_shown(page, "cell") == plain | {"c.Sw": "LastLeft"}
    assert "Stage = Start" in page.text_content("#simulated-state")
    page.click("#end")
    assert "Stage = Scan" in page.text_content("#simulated-state")
    page.click("#previous-burst")
    assert page.input_value("#step") == f"{ISLAND_STEP:,}"


def test_stepping_both_ways_and_clicking_a_cell(visit, tmp_path):
    assert view(INCREMENT, "--input", "1011", "-o", tmp_path / "run.html").exit_code == 0
    page = visit(tmp_path / "run.html")
    page.click("#end")
    assert page.text_content("#coming") == "The machine has halted."
    page.keyboard.press("ArrowUp")
    page.click("#back")
    page.click("#forward")
    assert page.text_content("#now") == "After 7 steps, the head is on cell 1"
    assert 'else: c.Bit <- "1"; Stage <- Done' in page.locator(".fired").last.text_content()
    x, y = page.evaluate("[viewer.diagram.x(3.5), viewer.diagram.y(6.5)]")
    page.click("#diagram", position={"x": x, "y": y})
    assert (page.input_value("#step"), page.input_value("#position")) == ("6", "3")
    assert fields_shown(page, "cell") == {"c.Bit": "0"}
    pixel = """([cell, step]) => [...viewer.diagram.pen.getImageData(
      viewer.diagram.x(cell + 0.2), viewer.diagram.y(step + 0.2), 1, 1).data]"""
    one, zero, also_one = (page.evaluate(pixel, place) for place in ([3, 1], [3, 8], [0, 8]))
    assert one == also_one != zero


def test_the_first_view_follows_the_options_and_can_be_moved_and_played(visit, tmp_path):
    options = "--max-steps", 400, "--cells", "-5:24", "--field", "c.Sw", "--field", "Zig.ZigDir"
    demo = RULES / "paper" / "zigzag_demo.ftr"
    assert view(demo, *options, "-o", tmp_path / "run.html").exit_code == 0
    page = visit(tmp_path / "run.html")
    assert page.evaluate("viewer.view") == {"left": -5, "right": 25, "top": 0, "bottom": 401}
    assert "Zig.ZigDir = 1" in page.text_content("#legend")
    page.select_option("#state-field", label="Addr")
    assert "Addr: 0" in page.text_content("#legend")
    page.click("#zoom-in")
    page.mouse.move(400, 400)
    page.mouse.down()
    page.mouse.move(300, 200)
    page.mouse.up()
    moved = page.evaluate("viewer.view")
    assert moved["top"] > 20
    assert moved["left"] > -2
    assert page.input_value("#step") == "0"
    page.click("#play")
    page.wait_for_function("() => viewer.now.step >= 3")
    page.click("#play")
    assert page.text_content("#play") == "Play"


def test_a_hundred_million_steps_zoom_to_single_ones_in_a_small_file(visit, tmp_path):
    playback = story_of(ftmdsl.load(COUNTER), "", 10**8)
    page = page_of(visit, tmp_path, playback)
    assert (tmp_path / "run.html").stat().st_size < 300_000
    assert page.evaluate("viewer.span") == 10**8 + 1
    page.mouse.move(300, 300)
    page.mouse.wheel(0, -240)
    page.wait_for_function("() => viewer.span < 3e7")
    page.fill("#step", "87,654,321")
    page.keyboard.press("Enter")
    page.click("#single")
    page.wait_for_selector("#diagram[aria-busy=false]")
    assert page.evaluate("viewer.span < 40 && Math.abs(viewer.view.top - 87654321) < 40")
    assert_same_configurations(page, playback, [87_654_321, 10**8], range(-30, 3))


def test_fewer_checkpoints_are_taken_when_they_are_large(visit, tmp_path, monkeypatch):
    playback = story_of(ftmdsl.load(RULES / "beavers" / "bb5.ftr"), "", 1_000_000)
    usual = len(checkpoints.take_checkpoints(playback, range(playback.steps + 1)).configurations)
    monkeypatch.setattr(checkpoints, "_MOST_TRACKS", 30)
    page = page_of(visit, tmp_path, playback)
    assert page.evaluate("viewer.run.checkpoints.length") < usual
    assert_same_configurations(page, playback, [999_999, 333_333], range(-2_000, 100))


def test_symbols_and_source_stay_text(visit, tmp_path):
    machine = tmp_path / "&lt;i&gt;.ftr"
    machine.write_text(HOSTILE, encoding="utf-8")
    assert view(machine, "--input", HOSTILE_INPUT, "-o", tmp_path / "run.html").exit_code == 0
    page = visit(tmp_path / "run.html")
    assert fields_shown(page, "state")["Mood"].startswith(
        "</script><script>window.pwned=1</script>"
    )
    assert "c.Sym = <b>x" in page.text_content("#legend")
    page.select_option("#file", label="&lt;i&gt;.ftr")
    assert '<img src=x onerror="window.pwned=1">' in page.text_content("#source")
    assert page.evaluate("[window.pwned, document.images.length]") == [None, 0]


def test_each_tape_keeps_its_own_head(visit, tmp_path):
    start = machine_of(PALINDROME).start("abbba" * 60, "python", {"w": "b" * 700})
    playback = Playback(start, (), 902, "a test")
    page = page_of(visit, tmp_path, playback)
    assert_same_configurations(page, playback, [3, 450, 700, 902], range(-5, 705))
    assert page.text_content("#now").endswith("the heads are on cells 300 and −1")
    assert page.text_content("#coming") == "The machine has accepted."
    page.select_option("#tape-field", "w.Sym")
    assert page.input_value("#position") == "-1"


def test_the_page_of_a_failure_says_why_and_opens_at_the_cause(visit, tmp_path):
    hole = ROOT / "tests" / "tolerant" / "regressions" / "runaway.replay.json"
    assert (
        view(hole, "--from", 620_000, "--to", 640_000, "-o", tmp_path / "run.html").exit_code == 0
    )
    page = visit(tmp_path / "run.html")
    assert "rule Plan did not update Rec.Best[OddWork].Count" in page.text_content("#why .cause")
    assert page.input_value("#step") == "624,973"
    assert fields_shown(page, "state")["Rec.Sw"] == "Plan1 → Vote2"
    # The first of the two bursts is outside the page.
    page.click("#why .fault button:visible")
    assert page.input_value("#step") == "623,653"
    assert "is a fault" in page.text_content("#coming")
