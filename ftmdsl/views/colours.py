"""Which colour a cell or a state gets. Pictures and the page read the same lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ftmdsl.backends.value_layout import Layout
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.field import Field
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views.events import RULE_OF_STAGE

Numbers: TypeAlias = NDArray[np.int64]

INK = "#1c2430"
PAPER = "#ffffff"
BURST = "#e0192d"
DAMAGE = {"island": BURST, "stain": "#7a1fa2"}
RULES = {
    "Locate": "#ab98dc",
    "Mark": "#fbe8a0",
    "Calculate": "#f9c46b",
    "Plan": "#e9955a",
    "Mop": "#93cf9c",
}
# Light enough to carry text and the head's path, and never the red of a burst.
_OF_CELLS = (
    *("#8ab9e3", "#f6c26b", "#93cf9c", "#c9a7de", "#ece584", "#7fd0cf"),
    *("#d2a98b", "#f3b3d3", "#b5bcc6", "#b9c96a", "#9c9fe6", "#e9955a"),
)
_OF_STATES = (
    *("#bfe3c0", "#d9c4ea", "#fbe3a6", "#a9dbe0", "#f5c2c7", "#c7ccd4"),
    *("#dfe79c", "#b4c3f2", "#e6c9a8", "#86c7a5", "#b79fd1", "#e8b567"),
)
_RAMP = ("#fdf6c8", "#c2e3a8", "#7cc7b4", "#5aaad0", "#6388d0", "#8a68bc")
_MOST_GRADES = 48


class Test(NamedTuple):
    """The field's number is among those from `low` to `high`, `stride` apart."""

    field: Field
    low: int
    high: int
    stride: int = 1


class Shade(NamedTuple):
    label: str
    colour: str
    tests: tuple[Test, ...]


class Colouring(NamedTuple):
    """The first shade whose tests all hold is taken, or failing that the last."""

    title: str
    shades: tuple[Shade, ...]
    field: Field | None = None  # if it shows just one
    grades: int = 0  # so many of the last shades make a scale

    @property
    def fields(self) -> list[Field]:
        return list(dict.fromkeys(test.field for shade in self.shades for test in shade.tests))

    def rgb(self) -> NDArray[np.uint8]:
        return np.array([_channels(shade.colour) for shade in self.shades], np.uint8)

    def choose(self, numbers_of: Callable[[Field], Numbers]) -> NDArray[np.intp]:
        """Which shade each of many cells or states gets."""
        columns = {field: numbers_of(field) for field in self.fields}
        chosen = np.full(next(iter(columns.values())).shape, len(self.shades) - 1, np.intp)
        for index in reversed(range(len(self.shades) - 1)):
            holds = np.ones(chosen.shape, bool)
            for field, low, high, stride in self.shades[index].tests:
                holds &= (low <= columns[field]) & (columns[field] <= high)
                if stride > 1:
                    holds &= columns[field] % stride == low % stride
            chosen[holds] = index
        return chosen


def numbers(layout: Layout, values: Sequence[Value]) -> Numbers:
    known = {value: layout.number(value) for value in set(values)}
    return np.fromiter(map(known.__getitem__, values), np.int64, len(values))


def is_graded(field: Field) -> bool:
    return field.type.size > len(_OF_CELLS)


def palette(values: Sequence[Value], blank: Value) -> list[str]:
    """Colours for a cell's values. They repeat if there are many."""
    written = {value: n for n, value in enumerate(each for each in values if each != blank)}
    return [
        PAPER if each == blank else _OF_CELLS[written[each] % len(_OF_CELLS)] for each in values
    ]


def by_field(layout: Layout, field: Field, seen: Iterable[int] = ()) -> Colouring:
    """A colour for each value, or a scale that spans the integers `seen`."""

    def exactly(value: Value, colour: str) -> Shade:
        number = layout.number(value)
        return Shade(value_text(value), colour, (Test(field, number, number),))

    if not is_graded(field):
        # Fields of the state stand side by side, so each starts on another colour.
        of_state = (_OF_STATES * 2)[3 * field.position % len(_OF_STATES) :]
        colours = palette(field.values, field.initial) if field.in_cell else of_state
        return Colouring(str(field), tuple(map(exactly, field.values, colours)), field)
    scale = _scale(layout, field, sorted(seen))
    empty = [exactly(None, PAPER)] if field.type.nullable else []
    return Colouring(str(field), (*empty, *scale), field, len(scale))


def _scale(layout: Layout, field: Field, seen: list[int]) -> list[Shade]:
    present = field.type.present
    if isinstance(present, range):
        low, high = (seen[0], seen[-1]) if seen else (present[0], present[-1])
        count = min(_MOST_GRADES, high - low + 1)
        tops: list[Value] = [low + (high - low) * n // max(1, count - 1) for n in range(count)]
    else:
        ordered = sorted(present, key=layout.number)
        count = min(_MOST_GRADES, len(ordered))
        tops = [ordered[(len(ordered) - 1) * n // (count - 1)] for n in range(count)]
    labels = list(map(value_text, tops))
    if field.domain.kind is Kind.INT and count > 1:
        if tops[0] != field.domain.low:
            labels[0] = f"≤ {labels[0]}"
        if tops[-1] != field.domain.high:
            labels[-1] = f"≥ {labels[-1]}"
    # Where each value has a grade of its own, every other is pale, to tell neighbours apart.
    is_striped = count < _MOST_GRADES
    grades = [_grade(n / max(1, count - 1), is_striped and n % 2 == 1) for n in range(count)]
    tests = [(Test(field, layout.empty, layout.number(top)),) for top in tops]
    return list(map(Shade, labels, grades, tests))


def by_role(layout: Layout, machine: HardenedMachine, sweeps: bool) -> Colouring:
    """The part that each cell of the paper's machine plays.

    `sweeps` shades the two directions apart. In a picture of very many sweeps that only flickers.
    """
    geometry, fields = machine.geometry, {each.name: each for each in machine.model.cell_fields}

    def has(name: str, low: int, high: int | None = None, stride: int = 1) -> Test:
        return Test(fields[name], low, low if high is None else high, stride)

    marked = []
    for rule, stages in groupby(RULE_OF_STAGE, RULE_OF_STAGE.__getitem__):
        passes = [geometry.stage[stage] for stage in stages]
        marked.append(Shade(rule, RULES[rule], (has("Rec.Sw", passes[0], passes[-1]),)))
    outer = [
        Shade(
            "outer cells",
            "#e7e9ec",
            (has("Sw", geometry.last(drift)), has("Drift", drift), has("Addr", 0, geometry.Q - 1)),
        )
        for drift in (-1, 1)
    ]
    swept = [
        Shade("workspace, swept right", "#a3c7e8", (has("Sw", 1, geometry.last_right, 2),)),
        Shade("workspace, swept left", "#d6e7f6", ()),
    ]
    workspace = swept if sweeps else [Shade("workspace", "#a3c7e8", ())]
    blank = Shade("blank", PAPER, (has("Sw", layout.empty),))
    return Colouring("the cells' roles", (*marked, blank, *outer, *workspace))


def _channels(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))


def _grade(fraction: float, is_pale: bool) -> str:
    anchors = np.array([_channels(colour) for colour in _RAMP])
    if is_pale:
        anchors += (255 - anchors) // 3
    places = np.linspace(0, 1, len(_RAMP))
    return "#" + bytes(round(np.interp(fraction, places, each)) for each in anchors.T).hex()
