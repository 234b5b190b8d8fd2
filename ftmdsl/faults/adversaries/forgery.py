"""States of the paper's machine that look right for the place where the head is.

A state of random values sets off an alarm at its first step, which tests little. These agree with
the head's position and with themselves, as a state of another sweep or another recovery would.
"""

from collections.abc import Mapping
from typing import Any

from ftmdsl.faults.adversaries.generic import Attack, Fields
from ftmdsl.tolerant.geometry import Geometry, Role, direction

_RIGHTWARD = ("LocateVote", "MarkRight", "Count1", "Plan1", "Count2", "Plan2", "Mop2")
# Those in which a fresh cell is not checked, or a zig checks only that nothing is marked.
_UNCHECKED = ("LocateVote", "LocateCount", "Seed", "MarkLeft", "MarkRight", "Mop1", "Mop2")
_CLASSES = 4  # of the cells that vote: see calculate.ftr


def overwrite(values: dict[str, Any], fields: Fields, changes: Mapping[str, Any]) -> None:
    """Make the changes that the machine's types allow. An edited machine may lack some fields."""
    for name, value in changes.items():
        if name in fields and value in fields[name]:
            values[name] = value


def to_stride_end(addr: int, heading: int, stride: int) -> int:
    """How far it is to the next cell from which a zig starts."""
    return (-addr - 1 if heading > 0 else addr) % stride


def role_fields(role: Role, prefix: str = "") -> dict[str, Any]:
    return {f"{prefix}Addr": role.addr, f"{prefix}Sw": role.sweep, f"{prefix}Drift": role.drift}


def normal_state(role: Role, depth: int = 0, homeward: bool = False) -> dict[str, Any]:
    zig = {"ZigDepth": depth, "ZigDir": 1 if homeward else -1}
    return {"Mode": "Normal", **role_fields(role), **zig}


class Forger:
    """Each forgery is the changes to a state, for a head that will be on `position`."""

    def __init__(self, attack: Attack, geometry: Geometry) -> None:
        self._attack = attack
        self._random = attack.random
        self._geometry = geometry

    def role(self, position: int) -> Role:
        """A sweep and drift that can go together, with an address that suits the position."""
        geometry, random = self._geometry, self._random
        now = self._attack.run.state_view
        drift = now["Drift"] if random.random() < 0.5 else random.choice((-1, 0, 1))
        last = geometry.last(drift)
        special = (1, geometry.adopt, geometry.extend_right, geometry.extend_left, last - 1, last)
        nearby = now["Sw"] + random.choice((-2, -1, -1, 1, 1, 2))
        sweep = random.choice([random.randint(1, last), random.choice(special), nearby, nearby])
        sweep = (sweep - 1) % last + 1
        cells = geometry.extended_base(sweep, drift)
        addr = random.choice(cells[position % geometry.Q :: geometry.Q])
        if random.random() < 0.2:
            addr = random.choice([addr + random.randint(-3, 3), random.choice(cells)])
        return Role(addr, sweep, drift)

    def normal(self, position: int) -> dict[str, Any]:
        geometry = self._geometry
        addr, sweep, drift = role = self.role(position)
        if self._random.random() < 0.4:
            return normal_state(role)
        heading = direction(sweep)
        least = to_stride_end(addr, heading, geometry.stride)
        depth = self._random.choice(range(least, geometry.Z, geometry.stride))
        homeward = depth == 0 or (depth < geometry.Z - 1 and self._random.random() < 0.7)
        return normal_state(Role(addr + heading * depth, sweep, drift), depth, homeward)

    def recovery(self, position: int) -> dict[str, Any]:
        geometry, random = self._geometry, self._random
        stage = random.choice(random.choice((_UNCHECKED, list(geometry.stage))))
        offset = self._offset(position)
        if geometry.stage[stage] < geometry.stage["Seed"]:
            offset = random.randint(0, 2 * geometry.locate_reach)
        seed = offset + random.randrange(geometry.rec_z)
        if stage in ("MarkLeft", "MarkRight"):
            seed = offset + (geometry.rec_z if stage == "MarkLeft" else -1) * random.randint(1, 9)
        seed = max(4 * geometry.E // 10, min(seed, 16 * geometry.E // 10))
        heading = 1 if stage in _RIGHTWARD else -1
        depth = to_stride_end(offset, heading, geometry.rec_stride) if "Mop" in stage else 0
        state = self._recovering(stage, offset + heading * depth, depth, homeward=depth > 0)
        front = position + random.choice((0, random.randint(-geometry.E, geometry.E)))
        return self._tallies() | self._plan(position - offset, front) | state | {"Rec.Seed": seed}

    def closing_zig(self, position: int) -> dict[str, Any]:
        """The last steps of Mop: they cross any unmarked cells, and resume wherever they say."""
        geometry, random = self._geometry, self._random
        depth = random.randrange(1, geometry.rec_z)
        exits = random.random() < 0.3
        stop = 2 * geometry.E - 1 if exits else max(depth, self._offset(position + depth))
        homeward = depth == geometry.rec_z - 1 or random.random() < 0.7
        plan = self._plan(position + depth - stop, position + depth)
        plan["Rec.Exit"] = 1 if exits else 0
        return plan | self._recovering("Mop2", stop, depth, homeward)

    def registers(self, left_end: int) -> dict[str, Any]:
        """Findings that a recovery of the interval from `left_end` could have made elsewhere."""
        geometry, random = self._geometry, self._random
        size, window = 2 * geometry.E, 2 * geometry.locate_reach + 1
        case = random.choice(("NoCase", "AllBlank", "AllLeftOuter", "AllRightOuter", "AroundFront"))
        groups = [
            {"Rec.Phase": random.randrange(geometry.E), "Rec.Lead": random.choice((1, window))},
            {"Rec.Seed": random.randint(4 * geometry.E // 10, 16 * geometry.E // 10)},
            {"Rec.Trail": random.choice((-size, 0, size))},
            self._votes(left_end),
            self._plan(left_end, left_end + random.randrange(size)) | {"Rec.Delta.Case": case},
        ]
        chosen = [group for group in groups if random.random() < 0.8] or groups
        return {name: value for group in chosen for name, value in group.items()}

    def _votes(self, left_end: int) -> dict[str, Any]:
        """A candidate for each class of cells, which has no votes, some, or all that there are."""
        size, random = 2 * self._geometry.E, self._random
        is_landslide = random.random() < 0.5
        votes: dict[str, int] = {}
        for number in range(1, _CLASSES + 1):
            origin, sweep, drift = self.role(left_end)
            count = size if is_landslide else random.choice((0, random.randrange(size), size))
            claim = {"Origin": origin, "Sw": sweep, "Drift": drift}
            votes |= {f"Rec.Best[{number}].Claim.{name}": value for name, value in claim.items()}
            votes[f"Rec.Best[{number}].Count"] = count
        return votes

    def _offset(self, position: int) -> int:
        """In an aligned interval, in any interval, or near an end of one."""
        size, random = 2 * self._geometry.E, self._random
        aligned = position % self._geometry.E + random.choice((0, self._geometry.E))
        near_end = random.randint(-2 * self._geometry.Z, 2 * self._geometry.Z) % size
        return random.choice((aligned, aligned, random.randrange(size), near_end))

    def _recovering(self, stage: str, offset: int, depth: int, homeward: bool) -> dict[str, Any]:
        return {
            "Mode": "Recovering",
            "Rec.Sw": self._geometry.stage[stage],
            "Rec.Addr": offset,
            "Rec.ZigDepth": depth,
            "Rec.ZigDir": 1 if homeward else -1,
        }

    def _tallies(self) -> dict[str, Any]:
        fields = self._attack.run.machine.state_fields
        tallies = ("Rec.Best", "Rec.Trail", "Rec.Phase", "Rec.Lead")
        chosen = {name: fields[name] for name in fields if name.startswith(tallies)}
        return self._attack.noise(chosen) if self._random.random() < 0.7 else {}

    def _plan(self, left_end: int, front_position: int) -> dict[str, Any]:
        front = self.role(front_position)
        return role_fields(front, "Rec.Delta.Front.") | {
            "Rec.Delta.Case": "AroundFront",
            "Rec.Delta.Origin": front.addr - (front_position - left_end),
            "Rec.Delta.OldDrift": front.drift,
            "Rec.Exit": self._random.choice((-1, 0, 0, 1)),
        }
