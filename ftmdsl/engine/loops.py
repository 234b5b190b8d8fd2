"""Proves that a run never halts, when it repeats itself in place or drifts over blank tape.

Take two moments of a run with the same state, `period` steps apart, between which the head has
moved by `shift`. Say that the shift is to the right. If the tape is the same at both, as seen from
the head, from the leftmost cell that the head visited in between to the end of the tape, then the
second period reads what the first did. So does the third, and so on for ever. With no shift, only
the cells visited need be the same. This is the recurrence of Lin and Rado (1965).

With several tapes, the same must hold of each tape, for one period but with a shift of its own.

To find such moments without looking at every step, a copy of the run makes n single steps and then
n leaps of n steps, as in Shanks's baby-step giant-step method. If the period is at most n^2, one of
the leaps lands a whole period after one of the single steps. A glance near the head suggests such
a pair, and only the comparison above is believed.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

from ftmdsl.engine.core import Core
from ftmdsl.engine.reading import OnlyTape, tapes_of
from ftmdsl.engine.tapes import Tape
from ftmdsl.runtime.simulation import TapeFull

_LEAST_LOOKS, _MOST_LOOKS = 8, 2**15
_GLANCE_CELLS = 8  # on each side of the head
_MOST_CELLS_COMPARED = 2**24


class Loop(NamedTuple):
    """From now on, the run does the same every `period` steps, `shift` cells further right."""

    period: int
    shift: int


class LoopOnTapes(NamedTuple):
    period: int
    shift: int
    shifts: list[int]  # of every head; `shift` is the first


AnyLoop: TypeAlias = Loop | LoopOnTapes


def find_loop(core: Core, age: int) -> AnyLoop | None:
    """The shortest loop, if one is found. None proves nothing. The run is left as it is.

    The older a run is, in steps, the longer the periods that are tried: up to 4 * sqrt(age). So
    a search costs little beside the run itself, and gives the same answer on every engine.
    """
    try:
        return _search(core, age)
    except TapeFull:
        return None


def _search(core: Core, age: int) -> AnyLoop | None:
    looks = max(_LEAST_LOOKS, min(2 * math.isqrt(math.isqrt(age)), _MOST_LOOKS))
    scout = core.copy()
    glances: dict[Hashable, int] = {}  # with the last step at which each was seen
    for _ in range(looks):
        glances.update(dict.fromkeys(_glances(scout), scout.steps))
        scout.advance(1)
    visited = [range(tape.head, tape.head + 1) for tape in tapes_of(core)]
    for _ in range(looks):
        # Between two looks, a head cannot stray further than the steps that it makes.
        visited = [
            range(min(cells.start, tape.head - looks), max(cells.stop, tape.head + looks + 1))
            for cells, tape in zip(visited, tapes_of(scout), strict=True)
        ]
        for step in {glances[each] for each in _glances(scout) if each in glances}:
            earlier = _advanced(core, step - core.steps)
            if _repeats(earlier, scout, visited):
                return _shortest(earlier, scout.steps - earlier.steps, visited)
        goal = scout.steps + looks
        scout.advance(looks)
        if scout.steps < goal:
            break
    return None


def _glances(core: Core) -> Iterator[Hashable]:
    """What is sure to repeat in a drift to the left, and in one to the right."""
    tapes = tapes_of(core)
    around = (range(each.head - _GLANCE_CELLS, each.head + _GLANCE_CELLS + 1) for each in tapes)
    near = core.state, *(tuple(tape.read(cells)) for tape, cells in zip(tapes, around, strict=True))
    if len(tapes) > 1:
        yield near  # Each head may drift its own way.
        return
    written = tapes[0].written()
    for way in -1, 1:
        yield near, way, _cells_ahead(written, core.head, way)


def _cells_ahead(written: range, head: int, way: int) -> int:
    """From the head's cell, in that direction, to where the tape is blank for ever."""
    if not written:
        return 0
    return max(0, written.stop - head if way > 0 else head + 1 - written.start)


def _repeats(earlier: Core, later: Core, visited: Sequence[range]) -> bool:
    """For each tape, `visited` holds every cell that its head was on between the two."""
    if later.steps == earlier.steps or later.state != earlier.state:
        return False
    return all(map(_tape_repeats, tapes_of(earlier), tapes_of(later), visited))


def _tape_repeats(earlier: Tape | OnlyTape, later: Tape | OnlyTape, visited: range) -> bool:
    head, shift = earlier.head, later.head - earlier.head
    ends = [visited.start, visited.stop]
    if shift:
        way = 1 if shift > 0 else -1
        ahead = _cells_ahead(earlier.written(), head, way)
        if ahead != _cells_ahead(later.written(), later.head, way):
            return False
        ends.append(head + way * (ahead + 1))
    cells = range(min(ends), max(ends))
    return len(cells) <= _MOST_CELLS_COMPARED and all(
        earlier.read(part) == later.read(range(part.start + shift, part.stop + shift))
        for part in _outward(cells, head)
    )


def _outward(cells: range, head: int) -> Iterator[range]:
    """The cells in parts, those nearest the head first, so that most differences are soon met."""
    near, far = 0, 64
    while head - near > cells.start or head + near < cells.stop:
        yield range(max(head - far, cells.start), max(head - near, cells.start))
        yield range(min(head + near, cells.stop), min(head + far, cells.stop))
        near, far = far, min(2 * far, far + 2**16)


def _shortest(start: Core, period: int, visited: Sequence[range]) -> AnyLoop:
    """Every period is a multiple of the shortest."""
    for factor in _prime_factors(period):
        if _repeats(start, _advanced(start, period // factor), visited):
            period //= factor
    moments = zip(tapes_of(start), tapes_of(_advanced(start, period)), strict=True)
    shifts = [later.head - earlier.head for earlier, later in moments]
    return LoopOnTapes(period, shifts[0], shifts) if shifts[1:] else Loop(period, shifts[0])


def _prime_factors(number: int) -> Iterator[int]:
    for factor in range(2, math.isqrt(number) + 1):
        while number % factor == 0:
            number //= factor
            yield factor
    if number > 1:
        yield number


def _advanced(core: Core, steps: int) -> Core:
    twin = core.copy()
    twin.advance(steps)
    return twin
