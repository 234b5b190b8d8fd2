"""The arrays behind a picture hold what the run holds."""

import tracemalloc
from dataclasses import replace

import pytest

import ftmdsl
from ftmdsl.faults.fault import Fault
from ftmdsl.views import colours, sampling
from tests.support import machine_of
from tests.views.support import COUNTER, hardened, repair_story, story_of

RUNAWAY = "machine away\ncell:\n    Bit: 0..1\nrule Main:\n    c.Bit <- 1\n    move 1\n"


def painted(playback, steps, cells, colouring):
    player = playback.at(steps.start)
    path = sampling.follow(player, steps)
    return path, sampling.paint_tape(playback, player, path, cells, colouring).rgb


def hex_of(rgb):
    return "#" + bytes(rgb).hex()


@pytest.mark.parametrize("steps", [range(200), range(500, 900), range(3_000_000)])
def test_each_row_is_the_tape_at_one_of_its_steps(steps):
    playback = story_of(ftmdsl.load(COUNTER), "", steps[-1], Fault(77, {}, {"Bit": "1"}, 1))
    colouring = colours.by_field(playback.layout, playback.model.input_field)
    colour_of = {shade.label: shade.colour for shade in colouring.shades}
    cells = range(-22, 4)
    path, image = painted(playback, steps, cells, colouring)
    player = playback.at(0)
    assert len(image) == min(len(steps), sampling.ROWS)
    for row, start, stop in zip(image, path.rows[:-1], path.rows[1:], strict=True):
        run = player.go_to(path.steps[(start + stop) // 2]).run
        values = run.track("Bit", cells.start, cells.stop)
        assert list(map(hex_of, row)) == [colour_of[value] for value in values]


def test_a_wide_tape_is_sampled():
    steps = range(1_000_001)
    playback = story_of(machine_of(RUNAWAY), "", steps[-1])
    colouring = colours.by_field(playback.layout, playback.model.input_field)
    _, image = painted(playback, steps, steps, colouring)
    written = (image != 255).any(axis=2).mean(axis=1)
    assert written[:: sampling.ROWS // 4] == pytest.approx([0, 0.25, 0.5, 0.75], abs=0.01)


def test_a_hundred_million_steps_take_little_memory(monkeypatch):
    playback = story_of(ftmdsl.load(COUNTER), "", 10**8)
    colouring = colours.by_field(playback.layout, playback.model.input_field)
    monkeypatch.setattr(sampling, "ROWS", 60)  # tracing is slow
    tracemalloc.start()
    try:
        path, _ = painted(playback, range(playback.steps + 1), range(-30, 3), colouring)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert path.steps[-1] == 10**8
    assert peak < 8_000_000


def test_cells_get_the_colours_of_their_roles():
    playback, size = repair_story(), hardened().Q
    colouring = colours.by_role(playback.layout, hardened(), sweeps=True)
    label_of = {shade.colour: shade.label for shade in colouring.shades}

    def roles(step, *cells):
        rows = [painted(playback, range(step, step + 1), range(n, n + 1), colouring) for n in cells]
        return [label_of[hex_of(image[0][0])] for _, image in rows]

    assert roles(3_000, -1, 5, size - 1, size) == [
        *("blank", "workspace, swept right", "workspace, swept left", "outer cells")
    ]
    assert roles(4_000, 800) == ["Mark"]


def test_a_wide_hardened_tape_is_sampled_from_its_bytes():
    playback, cells = repair_story(), range(-40_000, 40_000)
    colouring = colours.by_role(playback.layout, hardened(), sweeps=True)
    slow = replace(playback, start=hardened().start("10", engine="python"))
    fast, slowly = (
        painted(each, range(4_000, 4_001), cells, colouring) for each in (playback, slow)
    )
    assert len({hex_of(rgb) for rgb in fast[1][0]}) > 3
    assert (fast[1] == slowly[1]).all()


def test_a_scale_fits_the_values_in_use():
    text = "machine m\nstate:\n    N: 0..1000000\nrule Main:\n    N++\n"
    playback = story_of(machine_of(text), "", 100)
    (colouring,) = sampling.colourings(playback, range(101), playback.model.state_fields)
    assert [colouring.shades[n].label for n in (0, -1)] == ["0", "≥ 100"]
