"""Reduces any stretch of a run to arrays of a fixed size.

A row of a picture stands for some consecutive steps. It shows the tape at the middle one, and
the head and the state at several.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftmdsl.engine.machine import Run
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field
from ftmdsl.model.model import Values
from ftmdsl.views import colours
from ftmdsl.views.colours import Colouring, Numbers
from ftmdsl.views.playback import Playback, Player

ROWS = 720
COLUMNS = 1024
_LOOKS_IN_A_ROW = 48
# A wider window is drawn from a sample of its cells.
_MOST_CELLS_READ = 2**17
_SAMPLED_CELLS = 2**11


@dataclass(frozen=True)
class Path:
    """The head and some of the state's fields, at steps that are spread over a window."""

    window: range
    steps: list[int]
    heads: Numbers
    states: dict[Field, list[Value]]
    rows: NDArray[np.intp]  # where each row's looks start, and where the last one's end
    written: range  # the cells that are not blank at the end, or as many as is quick to tell

    @property
    def visited(self) -> range:
        return range(int(self.heads.min()), int(self.heads.max()) + 1)


class Raster(NamedTuple):
    rgb: NDArray[np.uint8]
    used: set[int]  # which shades appear


def spread(steps: range, count: int) -> list[int]:
    """Cuts the steps into at most `count` parts, and gives their starts and the last one's stop."""
    size = steps.stop - steps.start
    count = min(count, size)
    return [steps.start + size * n // count for n in range(count + 1)]


def scattered(numbers: range, count: int) -> list[int]:
    """One from each of equal parts. Even spacing would beat against a machine's own rhythm."""
    random, cuts = Random(0), spread(numbers, count)
    return list(map(random.randrange, cuts, cuts[1:]))


def follow(player: Player, window: range, fields: Sequence[Field] = ()) -> Path:
    player = player.copy()
    run, steps = player.run, scattered(window, ROWS * _LOOKS_IN_A_ROW)
    steps[0], steps[-1] = window[0], window[-1]
    heads: list[int] = []
    states: dict[Field, list[Value]] = {field: [] for field in fields}
    for step in steps:
        heads.append(player.go_to(step).run.head)
        state = run.core.state if fields else ()
        for field, values in states.items():
            values.append(state[field.position])
    rows = np.array(spread(range(len(steps)), ROWS))
    return Path(window, steps, np.array(heads), states, rows, _written(run))


def _written(run: Run) -> range:
    extent, blank = run.core.extent(), run.machine.model.blank
    probes = scattered(extent, _MOST_CELLS_READ // 8) if extent else []
    used = [position for position in probes if run.core.cell(position) != blank]
    return range(used[0], used[-1] + 1) if used else range(run.head, run.head + 1)


def paint_tape(
    playback: Playback, player: Player, path: Path, cells: range, colouring: Colouring
) -> Raster:
    player = player.copy()
    is_whole = len(cells) <= _MOST_CELLS_READ
    positions = np.array(cells if is_whole else scattered(cells, _SAMPLED_CELLS))
    columns = np.array(spread(range(len(positions)), COLUMNS))
    widths, rgb = np.diff(columns)[:, None], colouring.rgb().astype(np.uint32)
    line = np.zeros((len(positions), 3), np.uint32)
    image = np.zeros((len(path.rows) - 1, len(widths), 3), np.uint8)
    used: set[int] = set()
    previous = None
    for row, look in enumerate((path.rows[:-1] + path.rows[1:]) // 2):
        run = player.go_to(path.steps[look]).run
        stale = cells if previous is None else _within_reach(path, previous, look)
        first, stop = np.searchsorted(positions, [stale.start, stale.stop])
        if first < stop:
            chosen = _shades(playback, run, colouring, positions[first:stop])
            line[first:stop] = rgb[chosen]
            used.update(np.flatnonzero(np.bincount(chosen)).tolist())
        image[row] = np.add.reduceat(line, columns[:-1]) // widths
        previous = look
    return Raster(image, used)


def _within_reach(path: Path, first: int, last: int) -> range:
    """The cells that the head may have been on between two looks."""
    steps, heads = path.steps[first : last + 1], path.heads[first : last + 1]
    stray = min(2**40, max(map(int.__sub__, steps[1:], steps)) // 2)
    return range(int(heads.min()) - stray, int(heads.max()) + stray + 1)


def _shades(
    playback: Playback, run: Run, colouring: Colouring, positions: Numbers
) -> NDArray[np.intp]:
    span = range(positions[0], positions[-1] + 1)
    apart: list[Values] = []
    if len(span) > len(positions):
        apart = list(map(run.core.cell, positions.tolist()))

    def numbers_of(field: Field) -> Numbers:
        values = [cell[field.position] for cell in apart] or run.core.track(field.position, span)
        return colours.numbers(playback.layout, values)

    return colouring.choose(numbers_of)


def paint_state(playback: Playback, path: Path, colouring: Colouring) -> Raster:
    """Each row is shared among the values in proportion to their time."""
    chosen = colouring.choose(lambda field: colours.numbers(playback.layout, path.states[field]))
    shares = (np.arange(_LOOKS_IN_A_ROW) + 0.5) / _LOOKS_IN_A_ROW
    rows = [
        np.sort(row)[(shares * len(row)).astype(int)] for row in np.split(chosen, path.rows[1:-1])
    ]
    return Raster(colouring.rgb()[np.array(rows)], set(chosen.tolist()))


def colourings(playback: Playback, window: range, fields: Iterable[Field]) -> list[Colouring]:
    """A wide type seldom has all its values in use, so its scale is fitted to a sample."""
    seen: dict[Field, set[Value]] = {field: set() for field in fields}
    wide = [each for each in seen if colours.is_graded(each) and each.domain.kind is Kind.INT]
    if wide and not playback.hardened:
        player = playback.at(window.start)
        for step in [window[0], *scattered(window, 256), window[-1]]:
            core = player.go_to(step).run.core
            near, state = range(core.head - 512, core.head + 512), core.state
            for each in wide:
                at = each.position
                seen[each].update(core.track(at, near) if each.in_cell else [state[at]])
    return [
        colours.by_field(playback.layout, field, [each for each in values if isinstance(each, int)])
        for field, values in seen.items()
    ]
