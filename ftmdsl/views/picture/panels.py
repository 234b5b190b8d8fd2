"""The parts of a picture that any machine has: the tape, the head, the state and the bursts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.views import sampling
from ftmdsl.views.colours import BURST, INK, PAPER, Colouring
from ftmdsl.views.picture.legend import Legend, shortened
from ftmdsl.views.playback import Playback, Player
from ftmdsl.views.sampling import Path, Raster

# Up to these sizes each step and cell is a box, with its value written in it.
BOXED_STEPS = 48
BOXED_CELLS = 40
# Past this many crossings of the panel, the head's path would hide the tape.
_MOST_CROSSINGS = 220
_RANGE_PARTS = 180
LABEL_BOX = {"boxstyle": "round,pad=0.2", "facecolor": PAPER, "edgecolor": "none", "alpha": 0.85}


class Frame(NamedTuple):
    """A rectangle of space and time, and the run at its first step."""

    player: Player
    path: Path
    cells: range

    @property
    def steps(self) -> range:
        return self.path.window

    @property
    def is_boxed(self) -> bool:
        return len(self.path.steps) <= BOXED_STEPS and len(self.cells) <= BOXED_CELLS


def edges(numbers: range) -> tuple[float, float]:
    """A step or a cell is centred on its number."""
    return numbers.start - 0.5, numbers.stop - 0.5


def corners(cells: range, steps: range) -> list[tuple[float, float]]:
    (left, right), (top, bottom) = edges(cells), edges(steps)
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def boxes(axes: Axes, places: Iterable[tuple[range, range]], **style: Any) -> None:
    """Rectangles, each given as its cells and its steps."""
    shapes = PolyCollection([corners(*place) for place in places], joinstyle="miter", **style)
    axes.add_collection(shapes, autolim=False)


def one(number: int) -> range:
    return range(number, number + 1)


def outline(axes: Axes, frame: Frame, part: Frame, name: str) -> None:
    """Mark the part that another panel magnifies, and name it on the side that has more room."""
    boxes(axes, [(part.cells, part.steps)], facecolor="none", edgecolor=INK, linewidth=1)
    left, right = edges(part.cells)
    is_left = part.cells.start - frame.cells.start > frame.cells.stop - part.cells.stop
    cell, offset, side = (left, (-9, 0), "right") if is_left else (right, (9, 0), "left")
    place = cell, sum(edges(part.steps)) / 2
    axes.annotate(
        name, place, offset, textcoords="offset points", ha=side, va="center", bbox=LABEL_BOX
    )


def number_axes(axes: Axes, cells: range, steps: range, origin: int = 0) -> None:
    """Time runs down. Steps are labelled from `origin`."""
    axes.set(xlim=edges(cells), ylim=edges(steps)[::-1])
    room = max(2, min(10, 28 // len(f"{max(-cells.start, cells.stop):,}")))
    for axis, bins in ((axes.xaxis, room), (axes.yaxis, 10 if origin == 0 else 6)):
        axis.set_major_locator(MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: _number(x)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda y, _: _number(y - origin)))
    if origin:
        ticks = axes.yaxis.get_major_locator().tick_values(steps[0] - origin, steps[-1] - origin)
        axes.set_yticks([tick + origin for tick in ticks if int(tick) + origin in steps])


def _number(value: float) -> str:
    return (f"{round(value):,}" if abs(value) < 1e13 else f"{value:.6g}").replace("-", "−")


def draw_tape(
    axes: Axes, playback: Playback, frame: Frame, colouring: Colouring | None, legend: Legend
) -> None:
    """There is no colouring for a machine whose cells have no field."""
    if colouring:
        raster = sampling.paint_tape(playback, frame.player, frame.path, frame.cells, colouring)
        _show(axes, raster, frame.cells, frame.steps)
        legend.add_shades(colouring, raster.used)
    if frame.is_boxed:
        grid = [(one(cell), one(step)) for cell in frame.cells for step in frame.steps]
        boxes(axes, grid, facecolor="none", edgecolor="#dfe3e8", linewidth=0.5)
        if colouring and colouring.field:
            _write_values(axes, frame, colouring.field)
    _draw_head(axes, frame, legend)
    _draw_bursts(axes, playback, frame, legend)


def _show(axes: Axes, raster: Raster, cells: range, steps: range) -> None:
    top, bottom = edges(steps)
    extent = (*edges(cells), bottom, top)
    axes.imshow(raster.rgb, extent=extent, aspect="auto", interpolation="none")


def _write_values(axes: Axes, frame: Frame, field: Field) -> None:
    player = frame.player.copy()
    for step in frame.steps:
        values = player.go_to(step).run.core.track(field.position, frame.cells)
        for cell, value in zip(frame.cells, values, strict=True):
            write_symbol(axes, cell, step, value, is_blank=value == field.initial)


def write_symbol(axes: Axes, x: float, y: float, value: Value, is_blank: bool) -> None:
    text = "" if value is None else shortened(value_text(value), 5)
    size = {1: 9.0, 2: 8.0, 3: 7.0, 4: 6.5}.get(len(text), 5.5)
    colour = "#9aa3ae" if is_blank else INK
    axes.text(x, y, text, ha="center", va="center", size=size, color=colour, in_layout=False)


def _draw_head(axes: Axes, frame: Frame, legend: Legend) -> None:
    path = frame.path
    steps = np.array(path.steps, float)
    if frame.is_boxed:
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": INK, "linewidth": 1.5}
        places = zip(map(one, path.heads.tolist()), map(one, path.steps), strict=True)
        boxes(axes, places, zorder=3, **style)
        legend.add("head", Patch(**style))
        return
    inside = np.clip(path.heads, frame.cells.start, frame.cells.stop)
    crossings = np.abs(np.diff(inside)).sum() / len(frame.cells)
    if crossings <= _MOST_CROSSINGS:
        width = (
            0.9 if crossings < 12 else 0.6 if crossings < 60 else 0.4 if crossings < 130 else 0.25
        )
        turns = _turning_points(path, len(frame.cells) / 250)
        axes.plot(path.heads[turns], steps[turns], color=INK, linewidth=width, snap=False)
        legend.add("head", Line2D([], [], color=INK, linewidth=1))
        return
    cuts = sampling.spread(range(len(steps)), min(_RANGE_PARTS, int(crossings) // 6))
    times = np.add.reduceat(steps, cuts[:-1]) / np.diff(cuts)
    for extreme in (np.minimum, np.maximum):
        axes.plot(extreme.reduceat(path.heads, cuts[:-1]), times, color=INK, linewidth=0.6)
    legend.add("range of the head (sampled)", Line2D([], [], color=INK, linewidth=0.7))


def _turning_points(path: Path, least_move: float) -> list[int]:
    """The looks at which the head is furthest out in a row, less wobbles too small to see."""
    kept, starts = [0], path.rows[:-1].tolist()
    for start, row in zip(starts, np.split(path.heads, starts[1:]), strict=True):
        for look in sorted({start + int(row.argmin()), start + int(row.argmax())}):
            has_moved = abs(path.heads[look] - path.heads[kept[-1]]) >= least_move
            if has_moved or look - kept[-1] >= 2 * len(row):
                kept.append(look)
    return [*kept, len(path.steps) - 1]


def _draw_bursts(axes: Axes, playback: Playback, frame: Frame, legend: Legend) -> None:
    """A burst is drawn on the cell that it first writes, at the step that first shows it."""
    steps = [burst.faults[0].step for burst in playback.bursts]
    steps = [step for step in steps if frame.steps.start <= step < frame.steps[-1]]
    if not steps:
        return
    player = frame.player.copy()
    heads = [player.go_to(step).run.head for step in steps]
    style: dict[str, Any] = {"marker": "*", "color": BURST, "mec": PAPER, "mew": 0.6, "ls": "none"}
    # In a box, the star keeps to a corner and leaves the value to be read.
    aside = 0.42 if frame.is_boxed else 0
    places = np.array(heads) + aside, np.array(steps, float) + 1 - aside
    axes.plot(*places, markersize=14 if len(steps) < 12 else 7, zorder=6, **style)
    legend.add("burst", Line2D([], [], markersize=13, **style))


def draw_state(
    axes: Axes, playback: Playback, frame: Frame, colouring: Colouring, legend: Legend
) -> None:
    raster = sampling.paint_state(playback, frame.path, colouring)
    _show(axes, raster, one(0), frame.steps)
    axes.set(xticks=[], xlim=edges(one(0)))
    axes.tick_params(left=False, labelleft=False)
    if len(frame.path.steps) > BOXED_STEPS:
        legend.add_shades(colouring, raster.used)
        return
    assert colouring.field is not None
    rows = [(one(0), one(step)) for step in frame.steps]
    boxes(axes, rows, facecolor="none", edgecolor=PAPER, linewidth=0.5)
    for step, value in zip(frame.steps, frame.path.states[colouring.field], strict=True):
        text = shortened(value_text(value), 11)
        axes.text(0, step, text, ha="center", va="center", size=8, in_layout=False)
