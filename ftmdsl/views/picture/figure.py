"""Lays out a space-time picture, and writes it as PNG or SVG."""

from __future__ import annotations

import io
import logging
import textwrap
import warnings
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec

from ftmdsl.diagnostics import printable
from ftmdsl.faults.fault import Burst
from ftmdsl.model.field import Field
from ftmdsl.views import colours, sampling
from ftmdsl.views.colours import INK, Colouring
from ftmdsl.views.events import EventLog
from ftmdsl.views.picture import hardened_panels, panels
from ftmdsl.views.picture.hardened_panels import overlap
from ftmdsl.views.picture.legend import EDGE, Legend, shortened
from ftmdsl.views.picture.panels import Frame
from ftmdsl.views.picture.png import with_palette
from ftmdsl.views.playback import Playback, Request

_DPI = 160
_CAPTION_LINE_INCHES = 0.16
_BOX_INCHES = 0.3
_STRIP_INCHES = 0.8
_MOST_STRIPS = 4
_FONTS = (
    "DejaVu Sans",
    "Noto Sans CJK SC",
    "Droid Sans Fallback",
    "Microsoft YaHei",
    "PingFang SC",
)
STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.edgecolor": EDGE,
    "axes.linewidth": 0.6,
    "text.color": INK,
    "axes.labelcolor": INK,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in [("color", EDGE), ("labelcolor", INK), ("labelsize", 8.5)]
    },
    # Users' symbols stay text, `$x$` too.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "ftmdsl",
}


class _CloseUp(NamedTuple):
    title: str
    frame: Frame
    origin: int


def render(playback: Playback, request: Request, log: EventLog | None, kind: str) -> bytes:
    # It would log each fallback font that has no bold face.
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": [*(name for name in _FONTS if name in installed), "sans-serif"]}
    output = io.BytesIO()
    with matplotlib.style.context(["default", STYLE, fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _Picture(playback, request, log).draw()
        figure.savefig(output, format=kind, dpi=_DPI, metadata={"Date": None})
    return output.getvalue() if kind == "svg" else with_palette(output, _DPI)


class _Picture:
    def __init__(self, playback: Playback, request: Request, log: EventLog | None) -> None:
        self._playback = playback
        self._log = log
        self._legend = Legend()
        asked = sampling.colourings(playback, request.steps, _fields(playback, request))
        self._tapes: list[Colouring | None] = [each for each in asked if each.fields[0].in_cell]
        self._tapes = self._tapes or [None]
        self._strips = [each for each in asked if not each.fields[0].in_cell]
        whole = self._frame_of(request.steps)
        paths = (whole.path.on_tape(each.fields[0].tape if each else 0) for each in self._tapes)
        # One for each panel of tape, with the head and the cells of the tape that it shows.
        self._frames = [
            Frame(whole.player, path, request.cells or _cells_in_use(path)) for path in paths
        ]
        self._frame = self._frames[0]
        self._close_ups = self._magnify(request.close_up) if request.close_up else []

    def draw(self) -> Figure:
        widths, height = self._sizes()
        side = 4.5 if self._close_ups else 0
        width = max(sum(widths) + 1.1 + side, 4.2)
        figure = Figure(layout="constrained")
        # The legend's height is known only once the panels are drawn.
        caption = self._caption(width)
        rows = figure.add_gridspec(3 if caption else 2, 1, hspace=0)
        top, bottom = (figure.add_subfigure(rows[n]) for n in range(2))
        ratios = [*widths, side - 1.1] if side else widths
        columns = top.add_gridspec(1, len(ratios), width_ratios=ratios)
        self._draw_main(top, [columns[n] for n in range(len(widths))])
        if side and self._log:
            self._draw_close_ups(top, columns[-1], self._log)
        top.suptitle(self._title(width), x=0.008, ha="left", size=10.5, weight="bold")
        heights = [height + 1.05, self._legend.height(width)]
        if caption:
            heights.append(len(caption) * _CAPTION_LINE_INCHES + 0.1)
            place = figure.add_subfigure(rows[2])
            place.text(0.008, 1, "\n".join(caption), va="top", size=9, in_layout=False)
        rows.set_height_ratios(heights)
        figure.set_size_inches(width, sum(heights))
        self._legend.draw(bottom, width)
        return figure

    def _title(self, width: float) -> str:
        return textwrap.fill(shortened(self._playback.title, 240), int(width * 10.5))

    def _caption(self, width: float) -> list[str]:
        """The cause of a failure. The rest of the explanation is too long for a picture."""
        cause = self._playback.cause
        notes = [entry.text for entry in self._playback.why if entry.kind == "note"]
        texts = [cause.text, *(f"    {each}" for each in cause.details), *notes] if cause else []
        wrapper = textwrap.TextWrapper(int(width * 13.5), subsequent_indent=" " * 8)
        return [line for text in texts for line in wrapper.wrap(shortened(printable(text), 400))]

    def _sizes(self) -> tuple[list[float], float]:
        """In inches: the width of each of the main panels, and their height."""
        frame, height = self._frame, 5.0
        if len(frame.path.steps) <= panels.BOXED_STEPS and not self._close_ups:
            height = max(0.5, len(frame.steps) * _BOX_INCHES * 0.85)
        beside = [1.15 if self._close_ups else 1.5] if self._log else []
        tapes = [max(self._width_of(each), 1.0) for each in self._frames]
        return tapes + [_STRIP_INCHES] * len(self._strips) + beside, height

    def _width_of(self, frame: Frame) -> float:
        if frame.is_boxed:
            return len(frame.cells) * _BOX_INCHES
        width = 3.3 if self._close_ups else min(6.4, 8 / len(self._frames))
        return min(width, max(2.5, len(frame.cells) * 0.12)) if len(frame.cells) < 64 else width

    def _draw_main(self, place: SubFigure, slots: list[SubplotSpec]) -> None:
        playback, frame, log = self._playback, self._frame, self._log
        first = place.add_subplot(slots[0])
        others = [place.add_subplot(slot, sharey=first) for slot in slots[1:]]
        remaining = iter([first, *others])
        for colouring, own_frame, axes in zip(self._tapes, self._frames, remaining, strict=False):
            self._draw_tape(axes, own_frame, colouring)
            axes.tick_params(labelleft=axes is first)
            title = shortened(colouring.title, 30) if colouring else "the tape"
            if self._close_ups:
                title = f"(a) The run: {title}" if colouring else "(a) The run"
            axes.set_title(title)
            if log:
                hardened_panels.number_colonies(axes, log, frame.cells)
        for colouring, axes in zip(self._strips, remaining, strict=False):
            panels.draw_state(axes, playback, frame, colouring, self._legend)
            axes.set_title(shortened(colouring.title, 12), loc="center")
        if log and playback.hardened:
            simulated = playback.hardened.simulated
            last_tape = [first, *others][len(self._tapes) - 1]
            hardened_panels.draw_stages(last_tape, log, frame, self._legend)
            hardened_panels.draw_simulated(others[-1], simulated, log, frame, self._legend)
            others[-1].set_title("simulated\nmachine", loc="center")
        first.set(ylabel="step", ylim=panels.edges(frame.steps)[::-1])
        if self._close_ups:
            name = "(c)" if self._close_ups[1:] else "(b)"
            panels.outline(first, frame, self._close_ups[-1].frame, name)

    def _draw_close_ups(self, place: SubFigure, slot: SubplotSpec, log: EventLog) -> None:
        ratios = [2, 3][: len(self._close_ups)]
        rows = slot.subgridspec(len(ratios), 1, height_ratios=ratios)
        for n, (title, frame, origin) in enumerate(self._close_ups):
            axes = place.add_subplot(rows[n])
            self._draw_tape(axes, frame, self._tapes[0], origin)
            axes.set(
                title=textwrap.fill(f"({'bc'[n]}) {title}", 42), ylabel="steps after the burst"
            )
            if n + 1 < len(ratios):
                axes.set_xlabel("")
            hardened_panels.draw_stages(axes, log, frame, self._legend)
            if n == 0:
                hardened_panels.name_a_zig(axes, frame, origin - 10, log.geometry.Z - 1)
            else:
                hardened_panels.name_the_mending(axes, log, frame)

    def _draw_tape(
        self, axes: Axes, frame: Frame, colouring: Colouring | None, origin: int = 0
    ) -> None:
        playback, log, legend = self._playback, self._log, self._legend
        if colouring is None and playback.hardened:
            geometry = playback.hardened.geometry
            sweeps = (frame.steps.stop - frame.steps.start) / geometry.steps_over(geometry.Q)
            colouring = colours.by_role(
                playback.layout, playback.hardened, sweeps < sampling.ROWS / 3
            )
        panels.draw_tape(axes, playback, frame, colouring, legend)
        if log:
            hardened_panels.draw_colonies(axes, log, frame, legend)
            hardened_panels.draw_damage(axes, log, frame, legend)
            hardened_panels.draw_alarms(axes, log, frame, legend)
        if (cause := playback.cause) and (cause.step or 0) + 1 in frame.steps:
            line = axes.axhline((cause.step or 0) + 1, color=colours.BURST, linestyle="--", lw=1)
            legend.add("first invariant fails", line)
        panels.number_axes(axes, frame.cells, frame.steps, origin)
        axes.set_xlabel("cell")

    def _frame_of(self, steps: range) -> Frame:
        player = self._playback.at(steps.start)
        path = sampling.follow(player, steps, [each.fields[0] for each in self._strips])
        return Frame(player, path, _padded(path.visited, 6))

    def _magnify(self, burst: Burst) -> list[_CloseUp]:
        """The steps around a burst, and the recovery that comes of it."""
        log, playback, start = self._log, self._playback, burst.faults[0].step
        if log is None:
            return []
        zig = log.geometry.steps_over(log.geometry.stride)
        whole, stop = range(playback.steps + 1), burst.faults[-1].step + 1
        frame = self._frame_of(overlap(range(start - 2 * zig, stop + 2 * zig), whole))
        found = [_CloseUp(f"The burst, after {start:,} steps", frame, start)]
        later = [each.faults[0].step for each in playback.bursts if each.faults[0].step > start]
        for recovery in log.recoveries:
            if recovery.steps.stop > stop and recovery.steps.start <= min(
                later, default=whole.stop
            ):
                margin = len(recovery.steps) // 10 + zig
                steps = range(recovery.steps.start - margin, recovery.steps.stop + margin)
                outcome = "in" if recovery.ended else "unfinished after"
                title = f"The recovery, {outcome} {len(recovery.steps):,} steps"
                return [*found, _CloseUp(title, self._frame_of(overlap(steps, whole)), start)]
        return found


def _fields(playback: Playback, request: Request) -> list[Field]:
    """Those asked for. By default, every tape and the first few fields of the state."""
    model, fields = playback.model, list(request.fields)
    if playback.hardened:
        return fields
    tapes = () if any(field.in_cell for field in fields) else model.tracks
    return [*tapes, *(fields or model.state_fields[:_MOST_STRIPS])]


def _cells_in_use(path: sampling.Path) -> range:
    """Where the head goes, and the rest of the written tape unless it would dwarf that."""
    cells, written = path.visited, path.written
    both = range(min(cells.start, written.start), max(cells.stop, written.stop))
    return _padded(both if len(both) <= max(panels.BOXED_CELLS - 2, 3 * len(cells)) else cells, 25)


def _padded(cells: range, parts: int) -> range:
    margin = max(1, len(cells) // parts)
    return range(cells.start - margin, cells.stop + margin)
