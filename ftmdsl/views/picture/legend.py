"""Gathers what a picture's panels have drawn, and explains just that."""

import math

from matplotlib.artist import Artist
from matplotlib.figure import SubFigure
from matplotlib.patches import Patch

from ftmdsl.views.colours import RULES, Colouring

EDGE = "#8a939e"
ROW_INCHES = 0.21
_SCALE_INCHES = 0.42
_LETTER_INCHES = 0.068
_HANDLE_INCHES = 0.45


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


class Legend:
    def __init__(self) -> None:
        self._colours: dict[str, Artist] = {}
        self._marks: dict[str, Artist] = {}
        self._scales: dict[str, Colouring] = {}

    def add(self, label: str, mark: Artist) -> None:
        self._marks.setdefault(label, mark)

    def add_colour(self, label: str, colour: str) -> None:
        self._colours.setdefault(label, Patch(facecolor=colour, edgecolor=EDGE, linewidth=0.5))

    def add_shades(self, colouring: Colouring, used: set[int]) -> None:
        prefix = f"{shortened(colouring.title, 24)} = " if colouring.field else ""
        listed = colouring.shades[: len(colouring.shades) - colouring.grades]
        for index, shade in enumerate(listed):
            if index in used:
                self.add_colour(prefix + shortened(shade.label, 24), shade.colour)
        if colouring.grades:
            self._scales[colouring.title] = colouring

    def height(self, width: float) -> float:
        rows = math.ceil(len(self._entries) / self._columns(width))
        return rows * ROW_INCHES + len(self._scales) * _SCALE_INCHES + 0.1

    def draw(self, place: SubFigure, width: float) -> None:
        entries, height = self._entries, self.height(width)
        place.legend(
            entries.values(),
            entries.keys(),
            loc="upper center",
            ncols=self._columns(width),
            frameon=False,
            borderaxespad=0,
            handlelength=1.4,
            handletextpad=0.5,
            columnspacing=1.5,
        ).set_in_layout(False)
        for row, colouring in enumerate(reversed(self._scales.values())):
            bottom = (row + 0.6) * _SCALE_INCHES
            axes = place.add_axes((0.35, bottom / height, 0.45, 0.12 / height))
            grades = colouring.grades
            axes.imshow(colouring.rgb()[None, -grades:], aspect="auto", interpolation="none")
            marks = sorted({(grades - 1) * n // 2 for n in range(3)})
            axes.set_xticks(
                marks, [shortened(colouring.shades[n - grades].label, 16) for n in marks]
            )
            axes.set_yticks([0], [shortened(colouring.title, 24)])
            axes.tick_params(left=False)

    @property
    def _entries(self) -> dict[str, Artist]:
        passes = {rule: self._colours[rule] for rule in RULES if rule in self._colours}
        others = {label: each for label, each in self._colours.items() if label not in passes}
        return others | self._marks | {f"recovery: {rule}": each for rule, each in passes.items()}

    def _columns(self, width: float) -> int:
        """As many as fit. Matplotlib fills them one after another."""
        labels = list(self._entries)
        for rows in range(1, len(labels)):
            columns = [labels[start : start + rows] for start in range(0, len(labels), rows)]
            widths = [max(map(len, each)) * _LETTER_INCHES + _HANDLE_INCHES for each in columns]
            if sum(widths) <= width:
                return len(columns)
        return 1
