"""Reduces any stretch of a run to arrays of a fixed size.

A row of a picture stands for some consecutive steps. It shows the tape at the middle one, and
the head and the state at several.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftmdsl.engine.core import Core
from ftmdsl.engine.native.compiled import StructCodec
from ftmdsl.engine.native.core import NativeCore
from ftmdsl.engine.reading import tapes_of
from ftmdsl.engine.tapes import TapesCore
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field
from ftmdsl.views import colours
from ftmdsl.views.colours import Colouring, Numbers
from ftmdsl.views.playback import Playback, Player

ROWS = 720
COLUMNS = 1024
_LOOKS_IN_A_ROW = 48
# A wider window is drawn from a sample of its cells.
_MOST_CELLS_READ = 2**15
_SAMPLED_CELLS = 2**11


@dataclass(frozen=True)
class Path:
    """The head and some of the state's fields, at steps that are spread over a window."""

    window: range
    steps: list[int]
    heads: Numbers
    states: dict[Field, list[Value]]
    rows: NDArray[np.intp]  # where each row's looks start, and where the last one's end
    written: range  # at the end, from the first cell that is not blank to the last
    # Those two are of the first tape. These are the same for each further one.
    further: tuple[tuple[Numbers, range], ...] = ()

    def on_tape(self, number: int) -> Path:
        """The same steps, as the head of that tape makes them."""
        heads, written = [(self.heads, self.written), *self.further][number]
        return replace(self, heads=heads, written=written, further=())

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
    heads: list[list[int]] = []
    states: dict[Field, list[Value]] = {field: [] for field in fields}
    for step in steps:
        heads.append(player.go_to(step).run.heads)
        state = run.core.state if fields else ()
        for field, values in states.items():
            values.append(state[field.position])
    rows = np.array(spread(range(len(steps)), ROWS))
    written = (each.written() or range(each.head, each.head + 1) for each in tapes_of(run.core))
    first, *further = zip(np.array(heads).T, written, strict=True)
    return Path(window, steps, first[0], states, rows, first[1], tuple(further))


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
            chosen = colouring.choose(_numbers_at(playback, run.core, positions[first:stop]))
            line[first:stop] = rgb[chosen]
            used.update(np.flatnonzero(np.bincount(chosen)).tolist())
        image[row] = np.add.reduceat(line, columns[:-1]) // widths
        previous = look
    return Raster(image, used)


def _within_reach(path: Path, first: int, last: int) -> range:
    """The cells that the head may have been on between two looks."""
    steps, heads = path.steps[first : last + 1], path.heads[first : last + 1]
    stray = min(2**61, max(map(int.__sub__, steps[1:], steps)) // 2)
    return range(int(heads.min()) - stray, int(heads.max()) + stray + 1)


def _numbers_at(playback: Playback, core: Core, positions: Numbers) -> Callable[[Field], Numbers]:
    """Gives a function from a field to its numbers in those cells."""
    span = range(positions[0], positions[-1] + 1)
    wanted = span if len(span) == len(positions) else positions.tolist()
    if isinstance(core, TapesCore):
        return lambda field: colours.numbers(playback.layout, core.track(field.position, wanted))
    if not isinstance(core, NativeCore):
        cells = list(map(core.cell, wanted))
        return lambda field: colours.numbers(playback.layout, [c[field.position] for c in cells])
    if not isinstance(core.program.cells, StructCodec):
        return lambda field: colours.numbers(playback.layout, core.track(field.position, wanted))
    # Compiled rules store the very numbers that are wanted, so NumPy can use their bytes.
    codec, data = core.program.cells, core.raw(wanted)

    def numbers_of(field: Field) -> Numbers:
        column = codec.column(field.position)
        stored = np.ndarray(len(wanted), f"i{column.size}", data, column.offset, (codec.size,))
        return stored.astype(np.int64)

    return numbers_of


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
            tapes, state = tapes_of(core), core.state
            for each in wide:
                at, head = each.position, tapes[each.tape].head
                near = range(head - 512, head + 512)
                seen[each].update(core.track(at, near) if each.in_cell else [state[at]])
    return [
        colours.by_field(playback.layout, field, [each for each in values if isinstance(each, int)])
        for field, values in seen.items()
    ]
