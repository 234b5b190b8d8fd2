"""The paper's definitions of a healthy configuration, of islands and of stains (Section 4.1)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from ftmdsl.engine.machine import Run
from ftmdsl.tolerant.decoding import base_colony, most_common, read_code
from ftmdsl.tolerant.geometry import Geometry, Role, direction


class Health(NamedTuple):
    """Islands and stains are intervals of tape positions."""

    head_is_free: bool  # in normal mode, with a state that fits the head's true position
    workspace: range
    islands: list[range]  # where c.Core is wrong, or a cell is marked
    stains: list[range]  # where c.Info or c.State is not part of a codeword

    @property
    def is_healthy(self) -> bool:
        return self.head_is_free and not self.islands and not self.stains

    def most_islands_in_a_colony(self, size: int) -> int:
        return max(Counter(island.start // size for island in self.islands).values(), default=0)


def inspect(geometry: Geometry, run: Run) -> Health:
    """Compare a configuration with the healthy one that its state calls for."""
    state: Mapping[str, Any] = run.state
    front = Role(state["Addr"], state["Sw"], state["Drift"])
    base = base_colony(geometry, state, run.head) * geometry.Q
    cells = geometry.extended_base(front.sweep, front.drift)
    head_is_free = (
        state["Mode"] == "Normal"
        and front.sweep <= geometry.last(front.drift)
        and front.addr in geometry.swept(front.sweep, front.drift)
        and run.head + direction(front.sweep) * state["ZigDepth"] == base + front.addr
    )
    has_written = state["ZigDepth"] > 0 or state["ZigDir"] > 0
    extent = run.core.extent()
    colonies = range(extent.start // geometry.Q, (extent.stop - 1) // geometry.Q + 1)
    wrong = (
        position
        for colony in colonies
        for position in _wrong_cells(geometry, run, colony * geometry.Q, base, front, has_written)
    )
    stained = (
        position
        for colony in colonies
        for position in _stained_cells(geometry, run, colony, base, front.sweep)
    )
    workspace = range(base + cells.start, base + cells.stop)
    return Health(head_is_free, workspace, _intervals(wrong), _intervals(stained))


def _wrong_cells(
    geometry: Geometry, run: Run, start: int, base: int, front: Role, has_written: bool
) -> Iterator[int]:
    size = geometry.Q
    addrs, sweeps, drifts, marks = (
        run.track(name, start, start + size) for name in ("Addr", "Sw", "Drift", "Rec.Sw")
    )
    # Within a colony, all that changes from cell to cell is the address and the side of the front.
    first = start - base
    behind, ahead = (
        side(front.sweep, front.drift, first) for side in (geometry.behind, geometry.ahead)
    )
    if front.sweep == geometry.adopt and first == 0:
        # This sweep replaces the drift, so the state cannot say what the cells should hold.
        behind, ahead = (
            role._replace(drift=most_common(_drifts_of(role, sweeps, drifts)))
            for role in (behind, ahead)
        )
    heading = direction(front.sweep)
    for offset, (addr, sweep, drift, mark) in enumerate(
        zip(addrs, sweeps, drifts, marks, strict=True)
    ):
        passed = (front.addr - first - offset) * heading + has_written > 0
        role = behind if passed else ahead
        fits = addr == role.addr + offset and sweep == role.sweep and drift == role.drift
        if mark is not None or not (fits or (sweep is None and geometry.is_outer(role))):
            yield start + offset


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
    for track in ["Info", "State"] if is_base else ["Info"]:
        number = read_code(geometry, run, colony, [track])
        digits = [number >> n & 1 for n in range(geometry.pieces)] if geometry.program else [number]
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
