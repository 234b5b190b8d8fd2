"""What a picture adds for the paper's machine: colonies, recoveries and the simulated machine."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.decoding import Decoded
from ftmdsl.tolerant.simulated import Simulated
from ftmdsl.views import colours, sampling
from ftmdsl.views.colours import DAMAGE, INK, PAPER, RULES
from ftmdsl.views.events import EventLog, Snapshot
from ftmdsl.views.picture.legend import EDGE, Legend, shortened
from ftmdsl.views.picture.panels import LABEL_BOX, Frame, boxes, edges, one, write_symbol

_MOST_BORDERS = 40
_MOST_ALARMS = 12
_MOST_BOXED_SNAPSHOTS = 28
_MOST_BOXED_CELLS = 12
# A band thinner than this share of the panel has no room for a label.
_LABELLED_SHARE = 1 / 36


def overlap(some: range, other: range) -> range:
    return range(max(some.start, other.start), min(some.stop, other.stop))


def colonies_of(log: EventLog, cells: range) -> range:
    return range(cells[0] // log.geometry.Q, cells[-1] // log.geometry.Q + 1)


def draw_colonies(axes: Axes, log: EventLog, frame: Frame, legend: Legend) -> None:
    borders = colonies_of(log, frame.cells)[1:]
    if 0 < len(borders) <= _MOST_BORDERS:
        style: dict[str, Any] = {"color": "#6b7480", "linewidth": 0.6, "dashes": (4, 3)}
        for colony in borders:
            axes.axvline(colony * log.geometry.Q - 0.5, **style)
        legend.add("colony border", Line2D([], [], **style))


def number_colonies(axes: Axes, log: EventLog, cells: range) -> None:
    size, colonies = log.geometry.Q, colonies_of(log, cells)
    ticks = MaxNLocator(8, integer=True, min_n_ticks=1).tick_values(colonies[0], colonies[-1])
    parts = {int(n): overlap(range(int(n) * size, (int(n) + 1) * size), cells) for n in ticks}
    least = min(size, len(cells) // 8)
    shown = {n: part for n, part in parts.items() if len(part) >= max(1, least)}
    prefix = "colony " if len(cells) <= 5 * size else ""
    top = axes.secondary_xaxis("top")
    labels = [f"{prefix}{n}".replace("-", "−") for n in shown]
    top.set_xticks([sum(edges(part)) / 2 for part in shown.values()], labels)
    top.tick_params(length=0, pad=2)
    if not prefix:
        top.set_xlabel("colony", labelpad=2)


def draw_damage(axes: Axes, log: EventLog, frame: Frame, legend: Legend) -> None:
    for kind, gloss, width in (("stain", "spoiled data", 3.2), ("island", "a spoiled cell", 1.6)):
        places = [
            (one(each.cell), steps)
            for each in log.damage
            if each.kind == kind and each.cell in frame.cells
            if (steps := overlap(each.steps, frame.steps))
        ]
        if places:
            # The outline keeps one cell visible among thousands.
            fill = "none" if frame.is_boxed else DAMAGE[kind]
            boxes(axes, places, facecolor=fill, edgecolor=DAMAGE[kind], lw=width, zorder=1.8)
            legend.add(f"{kind} ({gloss})", Line2D([], [], color=DAMAGE[kind], linewidth=2.5))


def name_a_zig(axes: Axes, frame: Frame, before: int, depth: int) -> None:
    """Point to the bottom of the last whole zig before that step."""
    path = frame.path
    heads = path.heads[: np.searchsorted(path.steps, before)]
    heading = np.sign(heads[-1] - heads[0]) if len(heads) else 0
    for n in reversed(range(depth, len(heads) - 1)):
        if heads[n - depth] - heads[n] == heading * depth != 0:
            _name(axes, "a zig", heads[n], path.steps[n], -int(heading))
            return


def name_the_mending(axes: Axes, log: EventLog, frame: Frame) -> None:
    """Point to the end of the last island in view, if none outlasts it."""
    islands = [
        each
        for each in log.damage
        if each.kind == "island" and each.cell in frame.cells and overlap(each.steps, frame.steps)
    ]
    last = max(islands, key=lambda each: each.steps.stop, default=None)
    if last and last.steps.stop in frame.steps:
        side = 1 if last.cell < sum(edges(frame.cells)) / 2 else -1
        _name(axes, "island\nmended", last.cell, last.steps.stop, side, rise=10)


def _name(axes: Axes, text: str, cell: int, step: int, side: int, rise: int = 0) -> None:
    axes.annotate(
        text,
        (cell, step),
        ((16 + rise) * side, rise),
        textcoords="offset points",
        ha="left" if side > 0 else "right",
        va="center",
        size=8.5,
        bbox=LABEL_BOX,
        arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0},
        in_layout=False,
    )


def draw_alarms(axes: Axes, log: EventLog, frame: Frame, legend: Legend) -> None:
    alarms = [alarm for alarm in log.alarms if alarm.step in frame.steps]
    if alarms:
        style: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": INK, "ls": "none"}
        size, width = (15, 1.0) if len(alarms) <= _MOST_ALARMS else (6, 0.5)
        steps, heads = zip(*alarms, strict=True)
        axes.plot(heads, steps, markersize=size, mew=width, zorder=5, **style)
        legend.add("alarm", Line2D([], [], markersize=9, mew=1.1, **style))


def draw_stages(axes: Axes, log: EventLog, frame: Frame, legend: Legend) -> None:
    """A bar down the right side, named where there is room."""
    steps = frame.steps
    stages = [(rule, part) for rule, its in log.stages if (part := overlap(its, steps))]
    if not stages:
        return
    bar = axes.inset_axes((1, 0, 0.035, 1), sharey=axes)
    bar.set_xlim(edges(one(0)))
    bar.set_axis_off()
    for rule, colour in RULES.items():
        if places := [(one(0), part) for each, part in stages if each == rule]:
            boxes(bar, places, facecolor=colour, edgecolor=colour, linewidth=0.3)
            legend.add_colour(rule, colour)
    if sum(len(part) for _, part in stages) < len(steps) / 8:
        return
    last = -np.inf
    # A pass that a fault has forged mostly ends at once, and its name would crowd out the next.
    for rule, part in (stage for stage in stages if len(stage[1]) > 2):
        middle = sum(edges(part)) / 2
        if middle - last > 2 * _LABELLED_SHARE * len(steps) and len(stages) < 24:
            bar.annotate(rule, (0.5, middle), (3, 0), textcoords="offset points", va="center")
            last = middle


def draw_simulated(
    axes: Axes, simulated: Simulated, log: EventLog, frame: Frame, legend: Legend
) -> None:
    """One band for each configuration, level with the steps at which the tape decodes to it."""
    stops = [snapshot.step for snapshot in log.snapshots[1:]] + [log.until + 1]
    bands = [
        (snapshot, part)
        for snapshot, stop in zip(log.snapshots, stops, strict=True)
        if (part := overlap(range(snapshot.step, stop), frame.steps))
    ]
    used = [
        n
        for snapshot, _ in bands
        for n in (snapshot.configuration.head, *snapshot.configuration.tape)
    ]
    cells = range(min(used, default=0), max(used, default=0) + 1)
    symbols = log.symbols()
    values = list(dict.fromkeys(map(simulated.track_value, symbols)))
    colour_of = dict(zip(values, colours.palette(values, values[0]), strict=True))
    axes.set(xlim=edges(cells), xlabel="its cell")
    room = max(1, min(5, 14 // len(str(-max(-cells.start, cells.stop)))))
    axes.xaxis.set_major_locator(MaxNLocator(room, integer=True, min_n_ticks=1))
    axes.tick_params(left=False, labelleft=False)
    if len(bands) <= _MOST_BOXED_SNAPSHOTS and len(cells) <= _MOST_BOXED_CELLS:
        _box_snapshots(axes, simulated, bands, cells, frame.steps)
        return
    shades = np.array([to_rgb(colour_of[simulated.track_value(each)]) for each in symbols])
    places = {symbol: place for place, symbol in enumerate(symbols)}
    rows = [_blended(snapshot, cells, places, shades) for snapshot, _ in bands]
    starts = [part.start for _, part in bands]
    steps = sampling.spread(frame.steps, sampling.ROWS)[:-1]
    image = (
        [rows[n - 1] for n in np.searchsorted(starts, steps, "right")] if bands else [shades[:1]]
    )
    top, bottom = edges(frame.steps)
    axes.imshow(image, extent=(*edges(cells), bottom, top), aspect="auto", interpolation="none")
    # Samples of a head that sweeps to and fro would join up into a path that it never took.
    if not log.is_sampled:
        heads = [snapshot.configuration.head for snapshot, _ in bands]
        axes.plot(heads, [sum(edges(part)) / 2 for _, part in bands], color=INK, linewidth=0.7)
    shown = {0}.union(*(snapshot.configuration.tape.values() for snapshot, _ in bands))
    present = set(map(simulated.track_value, shown))
    for value in [each for each in values if each in present][:12]:
        legend.add_colour(f"simulated {shortened(value_text(value), 12)}", colour_of[value])


def _blended(
    snapshot: Snapshot, cells: range, places: dict[int, int], shades: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A row of colours, in which neighbouring cells are blended if there are many.

    `places` tells where each symbol's colour is among the shades.
    """
    tape, symbols = snapshot.configuration.tape, np.zeros(len(cells), np.intp)
    symbols[np.fromiter(tape, np.intp) - cells.start] = np.fromiter(
        map(places.get, tape.values()), np.intp
    )
    cuts = sampling.spread(range(len(cells)), sampling.COLUMNS // 4)
    sums: NDArray[np.float64] = np.add.reduceat(shades[symbols], cuts[:-1])
    return np.clip(sums / np.diff(cuts)[:, None], 0, 1)


def _box_snapshots(
    axes: Axes,
    simulated: Simulated,
    bands: list[tuple[Snapshot, range]],
    cells: range,
    steps: range,
) -> None:
    """The symbols are written out, so colour is kept for the head."""
    grid = [(one(cell), part) for cell in cells for _, part in bands]
    boxes(axes, grid, facecolor=PAPER, edgecolor=EDGE, linewidth=0.5)
    heads = [(one(snapshot.configuration.head), part) for snapshot, part in bands]
    boxes(axes, heads, facecolor="#d6e7f6", edgecolor=INK, linewidth=1.2, clip_on=False, zorder=2.6)
    for snapshot, part in bands:
        if len(part) < _LABELLED_SHARE * len(steps):
            continue
        middle = sum(edges(part)) / 2
        for cell in cells:
            is_blank = cell not in snapshot.configuration.tape
            value = simulated.track_value(snapshot.configuration.tape.get(cell, 0))
            write_symbol(axes, cell, middle, value, is_blank)
        text = shortened(state_text(Decoded(simulated, snapshot.configuration)), 18)
        place = edges(cells)[1], middle
        axes.annotate(text, place, (4, 0), textcoords="offset points", va="center", size=8)


def state_text(decoded: Decoded) -> str:
    """Briefly: a bool is named if it is true."""
    parts = [
        name if value is True else value_text(value)
        for name, value in decoded.state.items()
        if value is not False
    ]
    return ", ".join(parts)
