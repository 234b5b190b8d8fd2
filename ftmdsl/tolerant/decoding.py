"""Reads M2's configuration from M1's tape and state, by the majorities that M1 itself takes.

M2's step counts as made from the sweep Adopt on, since its three results are then on the tape.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import product
from typing import Any

from ftmdsl.diagnostics import Error, error_at
from ftmdsl.engine.machine import Run
from ftmdsl.model.domain import Value
from ftmdsl.runtime.interface import by_name
from ftmdsl.tolerant.coding import Track
from ftmdsl.tolerant.geometry import Geometry, direction
from ftmdsl.tolerant.resuming import resumed
from ftmdsl.tolerant.simulated import Configuration, Simulated

_MOST_COLONIES = 2**22


class Decoded:
    """The simulated machine at one moment."""

    def __init__(
        self, simulated: Simulated, configuration: Configuration, inner: Any = None
    ) -> None:
        """`inner` is the simulated machine as a HardenedMachine, if it is one."""
        self._inner = inner
        self._simulated = simulated
        self._configuration = configuration

    @property
    def head(self) -> int:
        return self._configuration.head

    @property
    def state(self) -> dict[str, Value]:
        m2 = self._simulated
        return by_name(m2.state_values(self._configuration.state), m2.state_fields)

    @property
    def halted(self) -> bool:
        return self._simulated.has_halted(*scanned(self._configuration))

    @property
    def accepted(self) -> bool | None:
        """None if the machine has no verdicts."""
        m2 = self._simulated
        return m2.ending(*scanned(self._configuration)) == "accept" if m2.has_verdicts else None

    def cell(self, position: int) -> dict[str, Value]:
        m2 = self._simulated
        return by_name(m2.symbol_values(self._configuration.tape.get(position, 0)), m2.cell_fields)

    def decode(self) -> "Decoded":
        """What this machine simulates in its turn."""
        if self._inner is None:
            raise Error(
                "the simulated machine is not a hardened one, so there is nothing to decode"
            )
        found: Decoded = self._inner.decode(self.as_run())
        return found

    def as_run(self, engine: str = "python") -> Run:
        """Of a simulated machine that is hardened itself."""
        return resumed(self._inner, self._simulated, self._configuration, engine)


def scanned(configuration: Configuration) -> tuple[int, int]:
    return configuration.state, configuration.tape.get(configuration.head, 0)


def base_colony(geometry: Geometry, state: Mapping[str, Any], head: int) -> int:
    """A recovery leaves Addr alone, and centres its interval within about E/2 of the front."""
    near_front = head + direction(state["Sw"]) * state["ZigDepth"]
    if state["Mode"] != "Normal" and state["Rec.Sw"] >= geometry.stage["Seed"]:
        near_front = head - state["Rec.Addr"] + geometry.E
    return int(near_front - state["Addr"] + geometry.Q // 2) // geometry.Q


def decode(geometry: Geometry, run: Run, colonies: range | None = None) -> Configuration:
    """With `colonies`, the others are taken to be blank."""
    state = run.state_view
    base, sweep = base_colony(geometry, state, run.head), state["Sw"]
    extent = run.core.extent()
    first, stop = extent.start // geometry.Q, extent.stop // geometry.Q + 1
    if colonies is not None:
        first, stop = max(first, colonies.start), min(stop, colonies.stop)
    tape = dict(enumerate(_symbols(geometry, run, range(first, stop)), first))
    number = read_code(geometry, run, base, "State")
    drift = state["Drift"] if sweep > geometry.settle else 0
    if geometry.adopt <= sweep <= geometry.settle:
        # The tracks are half rewritten, but the Holds are complete.
        tape[base] = read_code(geometry, run, base, "Info", held=True)
        number = read_code(geometry, run, base, "State", held=True)
        drift = read_digits(geometry, run, base, _held("Drift"))[0]
    written = {position: symbol for position, symbol in tape.items() if symbol}
    return Configuration(number, base + drift, written)


def _symbols(geometry: Geometry, run: Run, colonies: range) -> list[int]:
    """As `read_code` of each colony's Info, but reading one address of all the colonies at once."""
    if len(colonies) > _MOST_COLONIES:
        message = f"the simulated tape passes the limit of {_MOST_COLONIES:,} cells"
        raise error_at(run.machine.model.span, message, "set a lower step limit")
    size = geometry.Q

    def digits_at(field: int, address: int) -> list[Any]:
        return run.core.track(
            field, range(colonies.start * size + address, colonies.stop * size, size)
        )

    columns = []
    for part, piece in product(geometry.coding.parts("Info"), range(geometry.pieces)):
        read = partial(digits_at, run.machine.cell_positions[f"Info{part}"])
        addresses = [copy + piece for copy in geometry.copies]
        majority = len(addresses) // 2 + 1
        copies = list(map(read, addresses[:majority]))
        digits = copies[0]
        if copies.count(digits) < majority:
            copies += map(read, addresses[majority:])
            digits = list(map(cache(most_common), zip(*copies, strict=True)))
        columns.append(digits)
    distinct = set(zip(*columns, strict=True))
    numbers = {digits: geometry.coding.number("Info", digits) for digits in distinct}
    return list(map(numbers.__getitem__, zip(*columns, strict=True)))


def read_code(geometry: Geometry, run: Run, colony: int, track: Track, held: bool = False) -> int:
    """The state or the symbol that a colony holds: on that track, or else in its three Holds."""
    coding, names = geometry.coding, _held(track) if held else [track]
    digits = [
        digit
        for part in coding.parts(track)
        for digit in read_digits(geometry, run, colony, [name + part for name in names])
    ]
    return coding.number(track, digits)


def read_digits(geometry: Geometry, run: Run, colony: int, fields: list[str]) -> list[Any]:
    """Each is the majority of its five copies, and each copy the majority of the fields."""
    copies, positions = geometry.copies, run.machine.cell_positions
    digits = []
    for start in range(colony * geometry.Q, colony * geometry.Q + geometry.pieces):
        cells = range(start + copies.start, start + copies.stop, copies.step)
        held = [run.core.track(positions[field], cells) for field in fields]
        agree = held.count(held[0]) == len(held)
        votes = held[0] if agree else list(map(most_common, zip(*held, strict=True)))
        digits.append(most_common(votes))
    return digits


def most_common(votes: Sequence[Any]) -> Any:
    """Of those that tie, the first."""
    if 2 * votes.count(votes[0]) >= len(votes):
        return votes[0]
    return max(dict.fromkeys(votes), key=votes.count)


def _held(track: str) -> list[str]:
    return [f"Hold[{j}].{track}" for j in (1, 2, 3)]
