"""Finds the points at which a step can begin, names them, and finds what each must remember.

A round of a `while` that began in this step ends the step when it comes back to its test, while one
that began earlier goes on to the test. So a position within a step is a point together with the
number of loops around it whose round began earlier. Those are always the outermost ones. No step
comes to the same position twice.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ftmdsl.compiler.context import Context
from ftmdsl.compiler.routines.flow import Activation, Flow, Point, Role
from ftmdsl.model.expr import subexpressions
from ftmdsl.model.field import Field
from ftmdsl.model.model import Call, Halt, Trap, Update, expressions, statements


class Position(NamedTuple):
    point: Point
    old_rounds: int

    def at(self, point: Point) -> "Position":
        return Position(point, min(self.old_rounds, point.loops))

    def successors(self) -> Iterator["Position"]:
        """Those that the same step may come to next."""
        if not self.ends_step:
            yield from map(self.at, self.point.successors())

    @property
    def ends_step(self) -> bool:
        if self.point.role is Role.ROUND_END:
            return self.old_rounds < self.point.loops
        return self.point.role is Role.STEP

    def order(self) -> tuple[int, int]:
        """A step goes through positions in this order."""
        return -self.old_rounds, self.point.number


def start_of_step(place: Point) -> Position:
    return Position(place, place.loops)


def place_after(point: Point) -> Point:
    """Where the next step begins, if one ends at this point."""
    assert point.next
    return _resumed(point.next)


def _resumed(point: Point) -> Point:
    """To begin at the end of a round is to begin at the loop's test."""
    return place_after(point) if point.role is Role.ROUND_END else point


class Places:
    def __init__(self, flow: Flow, context: Context) -> None:
        self.start = flow.points[0]
        self.positions: set[Position] = set()  # all that any step may come to
        found = self._explore(context)
        names = _names(flow)
        self.names = {point: names[point] for point in flow.points if point in found}
        self.needed = _needed_values(flow.points)

    def _explore(self, context: Context) -> set[Point]:
        places = {self.start}
        seen: set[tuple[Position, bool]] = set()
        pending = [(start_of_step(self.start), False)]
        while pending:
            if (visit := pending.pop()) in seen:
                continue
            seen.add(visit)
            position, has_updated = visit
            point = position.point
            context.spend(point.span)
            self.positions.add(position)
            ends = [place_after(point)] if position.ends_step else []
            if has_updated and _has(point, Halt):
                ends.append(point)  # the updates take a step before the machine stops
            places.update(ends)
            pending += [(start_of_step(each), False) for each in ends]
            has_updated = has_updated or _has(point, Update)
            pending += [(each, has_updated) for each in position.successors()]
        return places


def _has(point: Point, kind: type) -> bool:
    return any(isinstance(each, kind) for each in statements(point.block))


def _names(flow: Flow) -> dict[Point, str]:
    """`Main.Seek`, `Main.Seek.2`, and so on, for the points of that call that could be places.

    Whether a point is one may depend on other routines: the statement after a call is a place only
    if the routine can end with a move. It is counted either way, so that an edit in one routine
    renames nothing in another.
    """
    possible = set(map(_resumed, flow.after_calls))
    for point in flow.points:
        if point.role in (Role.STEP, Role.ROUND_END):
            possible.add(place_after(point))
        is_call = point.role is Role.STEP and isinstance(point.block[-1], Call)
        if is_call or point.role is Role.HALT:
            possible.add(point)
    counts: dict[Activation, int] = defaultdict(int)
    names = {}
    for point in flow.points:
        if point in possible:
            counts[point.activation] += 1
            name, count = point.activation.name, counts[point.activation]
            names[point] = name if count == 1 else f"{name}.{count}"
    return names


def _needed_values(points: list[Point]) -> dict[Point, frozenset[Field]]:
    """For each point, the values of `let` that may be read from there on."""
    memories = {memory for point in points for memory in point.remembers}
    needed: dict[Point, frozenset[Field]] = dict.fromkeys(points, frozenset())
    reads = {point: _reads(point) & memories for point in points if memories}
    has_grown = bool(memories)
    while has_grown:
        has_grown = False
        for point in reversed(points):
            later = frozenset().union(*(needed[each] for each in point.successors()))
            now = later.difference(point.remembers) | reads[point]
            has_grown = has_grown or now != needed[point]
            needed[point] = now
    return needed


def _reads(point: Point) -> frozenset[Field]:
    blocks = [point.block, *(way.trap for way in point.ways)]
    traps = (each for block in blocks for each in statements(block) if isinstance(each, Trap))
    roots = [*point.remembers.values(), *(way.condition for way in point.ways)]
    roots += [trap.culprit for trap in traps if trap.culprit]
    nodes = [*expressions(point.block), *subexpressions(roots)]
    return frozenset(each.datum for each in nodes if each.op == "field")
