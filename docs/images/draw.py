"""Draws the pictures of the guide from real runs: python docs/images/draw.py [NAME...]

A whole run is drawn by `ftmdsl view`. A close-up is put together from the panels of that command,
so that it can have a fault that was chosen to show one idea, and labels. Run this in the root of
the checkout.
"""

import io
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from subprocess import run as run_command

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ftmdsl
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.model.domain import Value
from ftmdsl.views import colours, sampling
from ftmdsl.views.colours import INK
from ftmdsl.views.events import event_log
from ftmdsl.views.picture import hardened_panels, panels
from ftmdsl.views.picture.figure import STYLE
from ftmdsl.views.picture.legend import EDGE, Legend
from ftmdsl.views.picture.png import with_palette
from ftmdsl.views.playback import Playback, begin

FOLDER = Path("docs/images")
WIDTH_INCHES, DPI = 7.2, 130
HARDENED, INPUT = "rules/hardened/parity_hardened.ftr", "10"
M1 = ftmdsl.load(HARDENED)
GEOMETRY = M1.geometry
Q = GEOMETRY.Q
SWEEP = GEOMETRY.steps_over(Q)

# The arguments of `ftmdsl view` for each picture that is wholly its work.
VIEWS = {
    "increment": "rules/classics/increment.ftr --input 1011",
    "bb4": "rules/beavers/bb4.ftr",
    "fault": "rules/classics/parity.ftr --input 1011 --fault-at 2 --adversary nudge --seed 1",
    "burst": f"{HARDENED} --input {INPUT} --fault-at 325025 --adversary stealth --seed 3",
}


def fault(step: int, state: Mapping[str, Value] = {}, cell: Mapping[str, Value] = {}) -> Burst:
    return Burst("chosen", "anywhere", (Fault(step, state, cell, None),))


def play(steps: int, *bursts: Burst) -> Playback:
    return Playback(begin(*M1.for_faults(INPUT)), bursts, steps, "")


def first_step(playback: Playback, start: int, wanted: Mapping[str, Value]) -> int:
    """The first step from `start` on at which the state has those values."""
    player = playback.at(start)
    while not wanted.items() <= player.run.state.items():
        assert player.run.steps < playback.steps, f"the run never has {wanted}"
        player.go_to(player.run.steps + 1)
    return player.run.steps


def field_of(record: str) -> str:
    """The first flat field of a record, or the field itself if it is a scalar."""
    names = (str(field) for field in M1.model.fields)
    return next(name for name in names if f"{name}.".startswith(f"{record}."))


class Sheet:
    """Panels of one window of a run, side by side, over a legend."""

    def __init__(
        self, playback: Playback, steps: range, cells: range, widths: Sequence[float] = (1,)
    ) -> None:
        self.playback, self.legend = playback, Legend()
        self.log = event_log(playback, steps)
        player = playback.at(steps.start)
        path = sampling.follow(player, steps, playback.model.state_fields)
        self.frame = panels.Frame(player, path, cells)
        self.figure = Figure(layout="constrained")
        self.rows = self.figure.add_gridspec(2, 1, hspace=0)
        top, self.bottom = (self.figure.add_subfigure(self.rows[n]) for n in range(2))
        self.axes = top.subplots(1, len(widths), sharey=True, width_ratios=widths, squeeze=False)[0]
        self.axes[0].set_ylabel("step")

    def colouring(self, name: str) -> colours.Colouring:
        field = next(each for each in self.playback.model.fields if str(each) == name)
        return colours.by_field(self.playback.layout, field)

    def tape(self, n: int = 0, track: str | None = None) -> Axes:
        """Coloured by one track, or else by the part that each cell plays."""
        axes, frame, legend = self.axes[n], self.frame, self.legend
        if track:
            colouring = self.colouring(field_of(track))
            # The panels of a sheet share their colours, so the legend names values and not fields.
            colouring = colouring if frame.is_boxed else colouring._replace(field=None)
            legend = Legend() if frame.is_boxed else legend
            axes.set_title(field_of(track), loc="center")
        else:
            colouring = colours.by_role(self.playback.layout, M1, sweeps=True)
        panels.draw_tape(axes, self.playback, frame, colouring, legend)
        hardened_panels.draw_colonies(axes, self.log, frame, legend)
        if not track:
            hardened_panels.draw_damage(axes, self.log, frame, legend)
            hardened_panels.draw_alarms(axes, self.log, frame, legend)
            hardened_panels.draw_stages(axes, self.log, frame, legend)
        panels.number_axes(axes, frame.cells, frame.steps)
        axes.set_xlabel("cell")
        return axes

    def strip(self, n: int, name: str) -> None:
        panels.draw_state(self.axes[n], self.playback, self.frame, self.colouring(name), Legend())
        self.axes[n].set_title(name, loc="center")

    def finish(self, height: float = 3.6, has_legend: bool = True) -> Figure:
        heights = [height, self.legend.height(WIDTH_INCHES) if has_legend else 0.01]
        self.rows.set_height_ratios(heights)
        self.figure.set_size_inches(WIDTH_INCHES, sum(heights))
        if has_legend:
            self.legend.draw(self.bottom, WIDTH_INCHES)
        return self.figure


def label(axes: Axes, text: str, x: float, y: float, right: float = 0, up: float = 0) -> None:
    """Write at that point of the data, or point to it from so many printer's points away."""
    arrow = {"arrowstyle": "->", "color": INK, "linewidth": 0.7, "shrinkA": 0}
    axes.annotate(
        text,
        (x, y),
        (right, up),
        textcoords="offset points",
        ha="left" if right > 0 else "right" if right < 0 else "center",
        va="center",
        bbox=panels.LABEL_BOX,
        arrowprops=arrow if right or up else None,
        in_layout=False,
        zorder=9,
    )


def span(axes: Axes, text: str, left: float, right: float, y: float) -> None:
    arrow = {"arrowstyle": "<->", "color": INK, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (left, y), (right, y), arrowprops=arrow, in_layout=False)
    label(axes, text, (left + right) / 2, y)


def name_stretches(axes: Axes, stretches: Mapping[str, tuple[int, int]]) -> None:
    """Name stretches of time at the right, each given by its first and last step."""
    place = axes.get_yaxis_transform()
    for text, (start, stop) in stretches.items():
        bar = {"arrowstyle": "|-|,widthA=0.25,widthB=0.25", "shrinkA": 1, "shrinkB": 1}
        axes.annotate("", (1.03, start), (1.03, stop), xycoords=place, arrowprops=bar | {"lw": 0.7})
        middle = 1.03, (start + stop) / 2
        axes.annotate(text, middle, (7, 0), place, "offset points", va="center")


def colonies() -> Figure:
    """The tape at the start, a row for each of three tracks."""
    run, cells = M1.start(INPUT), range(-Q // 8, 2 * Q + Q // 8)
    figure = Figure((WIDTH_INCHES, 2.9), layout="constrained")
    above, symbols, addresses = figure.subplots(3, sharex=True, height_ratios=(1, 2.4, 1.6))
    decoded, track = M1.decode(run), field_of("c.Info").removeprefix("c.")
    for colony in range(2):
        above.barh(0, Q, left=colony * Q, color="#d6e7f6", edgecolor=INK, linewidth=0.8)
        (symbol,) = decoded.cell(colony).values()
        above.text(
            (colony + 0.5) * Q, 0, f"M2's cell {colony} holds {symbol}", ha="center", va="center"
        )
        symbols.barh(0.5, Q, 1, colony * Q, fill=False, edgecolor=EDGE, linewidth=0.8, zorder=2)
    values = run.track(track, cells.start, cells.stop)
    shades = colours.palette(list(M1.cell_fields[track]), values[0])
    for value, shade in zip(M1.cell_fields[track], shades, strict=True):
        if value != values[0]:
            symbols.fill_between(cells, 0, 1, where=[each == value for each in values], color=shade)
    zone, copies = GEOMETRY.code_zone, GEOMETRY.copies
    symbols.vlines([start + each for start in (0, Q) for each in copies], 0, 1, INK, linewidth=1)
    label(symbols, "the code zone: every\ncell has the symbol", zone[len(zone) // 3], 0.95, 0, 24)
    label(symbols, "the five that are read", Q + copies[2], 0.95, 0, 24)
    addresses.plot(cells, run.track("Addr", cells.start, cells.stop), color=INK, linewidth=1)
    above.set_axis_off()
    symbols.set(ylim=(0, 2.2), yticks=[0.5], yticklabels=["c.Info"], frame_on=False)
    symbols.tick_params(bottom=False, left=False)
    addresses.set(xlim=panels.edges(cells), xlabel="M1's cell", ylabel="c.Addr", frame_on=False)
    addresses.set(xticks=[0, Q, 2 * Q], xticklabels=["0", "Q", "2Q"], ylim=(-60, Q))
    addresses.set(yticks=[0, Q - 1], yticklabels=["0", "Q − 1"])
    return figure


def sweeps() -> Figure:
    end = GEOMETRY.period(1)
    sheet = Sheet(play(end + 3 * SWEEP), range(end + 3 * SWEEP), range(-100, 2 * Q + 100))
    axes, computed = sheet.tape(), GEOMETRY.settle * SWEEP
    hardened_panels.number_colonies(axes, sheet.log, sheet.frame.cells)
    phases = {
        "compute, in the base": (0, computed),
        "transfer the state\nto the neighbour": (computed, end),
        "the next work period": (end, end + 3 * SWEEP - 1),
    }
    name_stretches(axes, phases)
    return sheet.finish()


def repetitions() -> Figure:
    """Between the reading and the writing of the second, a fault sets the registers to Done."""
    registers = [field_of(f"State[{n + 1}]") for n in range(len(GEOMETRY.copies))]
    forged = {name: M1.state_fields[name][-1] for name in registers}
    end = GEOMETRY.settle * SWEEP
    sheet = Sheet(play(end, fault(3 * SWEEP + 900, forged)), range(end), range(Q), [1] * 4)
    tracks = ["c.Hold[1].Info", "c.Hold[2].Info", "c.Hold[3].Info", "c.Info"]
    final, calm = (each.at(end).run.cell(Q // 2) for each in (sheet.playback, play(end)))
    for n, track in enumerate(tracks):
        axes, name = sheet.tape(n, track), field_of(track).removeprefix("c.")
        axes.set_xticks([0, Q - 1], ["0", "Q"])
        label(axes, "correct" if final[name] == calm[name] else "wrong", Q / 2, 7.1 * SWEEP)
    names = ["repetition 1", "repetition 2", "repetition 3", "majority, twice"]
    name_stretches(
        axes, {name: (2 * n * SWEEP, 2 * (n + 1) * SWEEP - 1) for n, name in enumerate(names)}
    )
    return sheet.finish()


def transfer() -> Figure:
    start, end = GEOMETRY.settle * SWEEP, GEOMETRY.period(1)
    sheet = Sheet(play(end), range(start, end), range(2 * Q), [1] * 4)
    for n, track in enumerate(["c.Hold[1].State", "c.Hold[2].State", "c.Hold[3].State", "c.State"]):
        axes = sheet.tape(n, track)
        axes.set_title(track, loc="center")
        axes.set(xticks=[Q / 2, 3 * Q / 2], xticklabels=["base", "neighbour"], xlabel="")
    turns = [start, *range(start + 4 * SWEEP, end, 4 * SWEEP), end]
    names = ["extend", "carry 1", "carry 2", "carry 3", "majority, twice"]
    name_stretches(axes, {name: (turns[n], turns[n + 1]) for n, name in enumerate(names)})
    return sheet.finish()


def alarm() -> Figure:
    """In the middle of a stride of sweep 3, a fault makes the state believe in sweep 5."""
    start = first_step(play(3 * SWEEP), 2 * SWEEP, {"Addr": 506})
    playback = play(start + 8, fault(start + 5, {"Sw": 5}))
    sheet = Sheet(playback, range(start, start + 8), range(504, 519), [6, 0.8, 1.4])
    axes = sheet.tape(0, "c.Sw")
    sheet.strip(1, "Sw")
    sheet.strip(2, "Mode")
    label(axes, "sweep 5 expects\na 4 here", 512.4, start + 5.7, 22, 32)
    axes.texts[-1].get_bbox_patch().set_alpha(1)
    return sheet.finish(2.6, has_legend=False)


def zigs() -> Figure:
    """In the middle of sweep 3, a fault turns the head round, as if the sweep had ended."""
    turn = first_step(play(3 * SWEEP), 2 * SWEEP, {"Addr": 517})
    burst = Burst("chosen", "anywhere", (Fault(turn, {"Sw": 4, "Addr": 517}, {}, 0),))
    sheet = Sheet(play(turn + 45, burst), range(turn - 150, turn + 38), range(440, 545))
    axes = sheet.tape()
    label(axes, "the front", 485.5, turn - 108, 30, 8)
    label(axes, "a zig", 464, turn - 94, -20, 0)
    span(axes, "a stride", 485.5, 503.5, turn - 75)
    label(axes, "the fault: sweep 3\nbecomes sweep 4", 517.5, turn - 3, 8, 42)
    label(axes, "the false sweep fits\nevery cell that it meets", 509, turn + 9, -70, 0)
    step, head = sheet.log.alarms[0]
    label(axes, "its zig finds\nsweep 2", head + 2, step - 2, 30, 22)
    return sheet.finish()


def recovery() -> tuple[Playback, dict[str, int]]:
    """A fault in sweep 3 spoils a cell's address. Also gives the first step of each pass."""
    start = first_step(play(3 * SWEEP), 2 * SWEEP, {"Addr": 492})
    playback = play(start + GEOMETRY.recovery_steps, fault(start, cell={"Addr": 7}))
    return playback, passes_of(playback, start)


def passes_of(playback: Playback, step: int) -> dict[str, int]:
    starts = {}
    for name, number in GEOMETRY.stage.items():
        if not name.startswith("Locate"):
            wanted = {"Mode": "Recovering", "Rec.Sw": number}
            starts[name] = step = first_step(playback, step, wanted)
    return starts


def marking() -> Figure:
    playback, starts = recovery()
    steps = range(starts["Approach"] - 700, starts["Vote1"])
    sheet = Sheet(playback, steps, range(-100, 1500))
    axes = sheet.tape()
    span(axes, "R, of 2E cells", 0, 2 * GEOMETRY.E, steps[-250])
    label(axes, "the alarm, and the seed", 530, starts["Seed"], 40, 0)
    label(axes, "marking, with zigs", 900, starts["Vote1"] - 1620, 45, 22)
    label(axes, "over its own marks", 330, starts["MarkRight"] + 330, -8, -32)
    return sheet.finish()


def votes() -> Figure:
    """The counters of the two classes of workspace cells, against the head's place in R."""
    playback, starts = recovery()
    figure = Figure((WIDTH_INCHES, 2.9), layout="constrained")
    player, size = playback.at(starts["Count1"]), 2 * GEOMETRY.E
    states = [player.go_to(starts["Count1"] + n + 1).run.state for n in range(size)]
    axes = figure.subplots()
    for best, colour, cell in (("Rec.Best[2]", "#2b6cb0", 920), ("Rec.Best[3]", "#c96a20", 1220)):
        counts = [state[f"{best}.Count"] for state in states]
        axes.plot(counts, color=colour, linewidth=1.8)
        text = f"{counts[-1]} cells claim sweep {states[-1][f'{best}.Claim.Sw']}"
        label(axes, text, cell, counts[cell], -8, 18)
    delta = playback.at(starts["Plan1"]).run.state
    front = delta["Rec.Delta.Front.Addr"] - delta["Rec.Delta.Origin"]
    axes.axvline(front, color=INK, linewidth=0.8, dashes=(4, 3))
    label(axes, f"so the front is\nput at cell {front}", front, 730, -25, 0)
    axes.set(xlabel="the head's cell in R, during the counting pass", ylabel="count so far")
    axes.set(xlim=(0, size))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def old_island() -> tuple[Burst, dict[str, int]]:
    """A fault at the far end of a zig, in a colony that M2 leaves, and the passes much later."""
    leaving = GEOMETRY.period(1) - SWEEP // 3
    bottom = first_step(play(leaving + SWEEP), leaving, {"ZigDepth": GEOMETRY.Z - 1})
    island = fault(bottom, cell={"Addr": 7})
    calm = play(3 * GEOMETRY.V, island)
    start = event_log(calm, range(bottom, calm.steps)).alarms[0].step
    assert start - bottom > GEOMETRY.V, "a second burst must keep the promise"
    return island, passes_of(calm, start)


def plans() -> Figure:
    island, starts = old_island()
    forging = starts["Plan1"] + 300
    steps = range(starts["Approach"] - 1500, starts["Mop1"] + 3000)
    playback = play(steps[-1], island, fault(forging, {"Rec.Delta.Front.Drift": 1}))
    sheet = Sheet(playback, steps, range(560, 3300))
    axes = sheet.tape()
    first, second = sheet.log.alarms[-2:]
    label(axes, "an old island sets off a recovery", first.head + 50, first.step, 100, -4)
    label(axes, "a fault falsifies the first plan", 1010, forging, 148, 0)
    label(axes, "the second differs: a new alarm", second.head + 50, second.step, 100, 0)
    return sheet.finish()


def trail() -> Figure:
    """At the far end of R, a fault puts the state into normal mode."""
    island, starts = old_island()
    burst = fault(starts["Count1"] + 20, {"Mode": "Normal", "Addr": 200})
    calm = play(2 * GEOMETRY.V + starts["Count1"], island, burst)
    end = event_log(calm, range(starts["Approach"], calm.steps)).recoveries[-1].steps.stop
    steps = range(starts["Approach"] - 2000, end + 4000)
    sheet = Sheet(play(steps[-1], island, burst), steps, range(-400, 4300))
    axes = sheet.tape()
    seeds = [steps for rule, steps in sheet.log.stages if rule == "Mark"]
    texts = [
        "a fault cuts this recovery short",
        "the next is too far to the left",
        "R moves toward the front",
        "and after the old marks",
    ]
    for text, marking_steps in zip(texts, seeds, strict=True):
        label(axes, text, 3300, marking_steps.start + 3000)
    return sheet.finish(4.2)


def mop() -> Figure:
    playback, starts = recovery()
    end = first_step(playback, starts["Mop2"], {"Mode": "Normal"})
    playback = play(end + 1500, *playback.bursts)
    sheet = Sheet(playback, range(starts["Mop1"] - 500, end + 1500), range(-100, 1500))
    axes = sheet.tape()
    label(axes, "from the right end to the front", 900, starts["Mop1"] + 1620, 0, -42)
    label(axes, "then from the left end", 250, starts["Mop2"] + 965, 0, -42)
    label(axes, "the island is mended,\nand the sweep goes on", 510, end, 60, 22)
    return sheet.finish()


CLOSE_UPS: list[Callable[[], Figure]] = [
    *(colonies, sweeps, repetitions, transfer, alarm, zigs, marking, votes, plans, mop, trail)
]


def draw(name: str) -> None:
    path = FOLDER / f"{name}.png"
    if name in VIEWS:
        view = [sys.executable, "-m", "ftmdsl", "view", *VIEWS[name].split()]
        run_command([*view, "-o", str(path), "--force"], check=True)
        return
    png = io.BytesIO()
    with matplotlib.style.context(["default", STYLE]):
        {each.__name__: each for each in CLOSE_UPS}[name]().savefig(png, format="png", dpi=DPI)
    path.write_bytes(with_palette(png, DPI))
    print(f"wrote {path}")


if __name__ == "__main__":
    for wanted in sys.argv[1:] or [*VIEWS, *(each.__name__ for each in CLOSE_UPS)]:
        draw(wanted)
