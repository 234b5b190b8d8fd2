"""The paper's definitions of a healthy configuration, of islands and of stains (Section 4.1).

On a healthy tape, M1's state determines the Core of every cell, and each colony repeats one
codeword. Cells that depart from the first are islands, and from the second stains.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.tolerant.decoding import base_colony, most_common, read_digits
from ftmdsl.tolerant.geometry import Geometry, Role, direction


class Health(NamedTuple):
    """Islands and stains are intervals of tape positions."""

    head_is_free: bool  # in normal mode, with a state that fits the head's true position
    islands: list[range]  # where c.Core is wrong, or a cell is marked
    stains: list[range]  # where c.Info or c.State is not part of a codeword

    @property
    def is_healthy(self) -> bool:
        return self.head_is_free and not self.islands and not self.stains


def inspect(geometry: Geometry, run: Run, reach: int | None = None) -> Health:
    """Compare a configuration with the healthy one that its state calls for.

    With `reach`, only that many colonies on each side of the head's are looked at.
    """
    state = run.state_view
    front = Role(state["Addr"], state["Sw"], state["Drift"])
    base = base_colony(geometry, state, run.head) * geometry.Q
    head_is_free = (
        state["Mode"] == "Normal"
        and front.sweep <= geometry.last(front.drift)
        and front.addr in geometry.swept(front.sweep, front.drift)
        and run.head + direction(front.sweep) * state["ZigDepth"] == base + front.addr
    )
    colonies = _colonies(geometry, run, reach)
    stained = (
        position
        for colony in colonies
        for position in _stained_cells(geometry, run, colony, base, front.sweep)
    )
    return Health(head_is_free, _islands(geometry, run, colonies), _intervals(stained))


def most_islands_in_a_colony(geometry: Geometry, run: Run) -> int:
    islands = _islands(geometry, run, _colonies(geometry, run, None))
    counts = Counter(island.start // geometry.Q for island in islands)
    return max(counts.values(), default=0)


def _colonies(geometry: Geometry, run: Run, reach: int | None) -> range:
    extent, middle = run.core.extent(), run.head // geometry.Q
    first, stop = extent.start // geometry.Q, (extent.stop - 1) // geometry.Q + 1
    if reach is None:
        return range(first, stop)
    return range(max(first, middle - reach), min(stop, middle + reach + 1))


def _islands(geometry: Geometry, run: Run, colonies: range) -> list[range]:
    state = run.state_view
    front = Role(state["Addr"], state["Sw"], state["Drift"])
    base = base_colony(geometry, state, run.head) * geometry.Q
    # The front's own cell is written before the zig that starts there.
    has_written = state["ZigDepth"] > 0 or state["ZigDir"] > 0
    # The first address right of the border between the cells behind the front and those ahead.
    border = front.addr + 1 if has_written == (direction(front.sweep) > 0) else front.addr
    return _intervals(
        position
        for colony in colonies
        for position in _wrong_cells(geometry, run, colony * geometry.Q, base, front, border)
    )


def _wrong_cells(
    geometry: Geometry, run: Run, start: int, base: int, front: Role, border: int
) -> Iterator[int]:
    size = geometry.Q
    tracks = [run.track(name, start, start + size) for name in ("Addr", "Sw", "Drift", "Rec.Sw")]
    # Within a colony, all that changes from cell to cell is the address and the side of the front.
    first = start - base
    sides = [side(front.sweep, front.drift, first) for side in (geometry.behind, geometry.ahead)]
    if front.sweep == geometry.adopt and first == 0:
        # This sweep replaces the drift, so the state cannot say what the cells should hold.
        sides = [role._replace(drift=most_common(_drifts_of(role, *tracks[1:3]))) for role in sides]
    left, right = sides if direction(front.sweep) > 0 else reversed(sides)
    split = max(0, min(border - first, size))
    for role, offsets in (left, range(split)), (right, range(split, size)):
        for offset in _misfits(tracks, role, offsets, geometry.is_outer(role)):
            yield start + offset


def _misfits(
    tracks: list[list[Any]], role: Role, offsets: range, may_be_blank: bool
) -> Iterator[int]:
    """Nearly all cells fit, so whole stretches are compared, and halved only if they differ."""
    addrs, sweeps, drifts, marks = tracks
    part, count = slice(offsets.start, offsets.stop), len(offsets)

    def is_all(track: list[Any], value: int | None) -> bool:
        return (track if count == len(track) else track[part]).count(value) == count

    fits = (may_be_blank and is_all(sweeps, None)) or (
        is_all(sweeps, role.sweep)
        and is_all(drifts, role.drift)
        and addrs[part] == _counted_from(role.addr, len(addrs))[part]
    )
    if fits and is_all(marks, None):
        return
    if count == 1:
        yield offsets.start
    else:
        for half in offsets[: count // 2], offsets[count // 2 :]:
            yield from _misfits(tracks, role, half, may_be_blank)


@lru_cache(maxsize=4)
def _counted_from(first: int, count: int) -> list[int]:
    return list(range(first, first + count))


def _drifts_of(role: Role, sweeps: list[Any], drifts: list[Any]) -> list[int]:
    pairs = zip(sweeps, drifts, strict=True)
    return [drift for sweep, drift in pairs if sweep == role.sweep] or [role.drift]


def _stained_cells(geometry: Geometry, run: Run, colony: int, base: int, sweep: int) -> list[int]:
    is_base = colony * geometry.Q == base
    if is_base and sweep == geometry.adopt:
        return []  # Half of it holds the old codeword and half the new.
    start = colony * geometry.Q
    zone = geometry.code_zone
    stained = set()
    # Only the base's State is in use.
    for track in (
        geometry.coding.fields("Info", "State") if is_base else geometry.coding.fields("Info")
    ):
        digits = read_digits(geometry, run, colony, [track])
        for addr, value in enumerate(
            run.track(track, start + zone.start, start + zone.stop), zone.start
        ):
            if value != digits[(addr - geometry.copies.start) % geometry.pieces]:
                stained.add(start + addr)
    return sorted(stained)


def _intervals(positions: Iterable[int]) -> list[range]:
    found: list[range] = []
    for position in positions:
        if found and found[-1].stop == position:
            found[-1] = range(found[-1].start, position + 1)
        else:
            found.append(range(position, position + 1))
    return found
