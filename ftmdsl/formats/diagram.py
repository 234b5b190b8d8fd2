"""What every drawing of a machine needs: a place for each state, and a label for each arrow."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

from ftmdsl.formats.grid import Grid
from ftmdsl.formats.table import MOVE_LETTERS

MOST_ON_A_CIRCLE = 16


def labels(grid: Grid) -> dict[tuple[str, str], list[tuple[str, str]]]:
    """For each arrow its lines, each as what is read and what is done, such as `a b` and `X, R`."""
    found: defaultdict[tuple[str, str], defaultdict[str, list[str]]]
    found = defaultdict(lambda: defaultdict(list))
    for state, (read, write, move, target) in grid.entries():
        moves = _for_each_tape([MOVE_LETTERS[each] for each in move])
        action = moves if write == read else f"{_for_each_tape(write)}, {moves}"
        found[state, target][action].append(_for_each_tape(read))
    return {
        ends: [(" ".join(reads), action) for action, reads in actions.items()]
        for ends, actions in found.items()
    }


def _for_each_tape(texts: Sequence[str]) -> str:
    shown = [each.replace(" ", "␣") for each in texts]
    return shown[0] if len(shown) == 1 else f"({','.join(shown)})"


def layout(grid: Grid) -> dict[str, tuple[float, float]]:
    """A few states on a circle, where no arrow crosses a state; many in winding rows.

    Neighbours are 1 apart. The corner at (0, 0) is the top left one.
    """
    order = _breadth_first(grid)
    places: dict[str, tuple[float, float]] = {}
    if len(order) <= MOST_ON_A_CIRCLE:
        order = _with_short_arrows(order, grid)
        turn = 2 * math.pi / len(order)
        radius = 1 / (2 * math.sin(turn / 2)) if len(order) > 1 else 0
        for number, state in enumerate(order):
            angle = number * turn
            places[state] = radius * (1 - math.cos(angle)), radius * (1 - math.sin(angle))
        return places
    width = math.isqrt(len(order) - 1) + 1
    for number, state in enumerate(order):
        row, column = divmod(number, width)
        column = width - 1 - column if row % 2 else column
        # Staggered, so that an arrow to the next state but one passes beside the one between.
        places[state] = column, row + column % 2 / 3
    return places


def _with_short_arrows(order: list[str], grid: Grid) -> list[str]:
    """Moves a state to another place on the circle for as long as that shortens the arrows."""
    arrows = {(state, entry.target) for state, entry in grid.entries()}

    def length(order: list[str]) -> int:
        gaps = (abs(order.index(one) - order.index(other)) for one, other in arrows)
        return sum(min(gap, len(order) - gap) for gap in gaps)

    def moved(old: int, new: int) -> list[str]:
        rest = order[:old] + order[old + 1 :]
        return [*rest[:new], order[old], *rest[new:]]

    # The start state stays first, on the left.
    moves = list(permutations(range(1, len(order)), 2))
    while True:
        best = min((moved(*each) for each in moves), key=length, default=order)
        if length(best) >= length(order):
            return order
        order = best


def _breadth_first(grid: Grid) -> list[str]:
    order, seen = [grid.start], {grid.start}
    for state in order:
        for entry in grid.states[state] or ():
            if entry.target not in seen:
                seen.add(entry.target)
                order.append(entry.target)
    return order + [state for state in grid.states if state not in seen]
