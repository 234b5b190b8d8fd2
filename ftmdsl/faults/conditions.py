"""What a machine under faults is judged by, and what the theorem asks of the bursts in return."""

from collections.abc import Iterable
from typing import Any

from ftmdsl.faults.fault import Burst
from ftmdsl.tolerant.geometry import Geometry

CONDITIONS = {
    "total": "the machine never traps or halts",
    "nearby": "the head stays near the simulated head",
    "relief": "within V steps of a burst, the machine is back in normal mode",
    "trajectory": "the machine is in a configuration that it also has without faults",
    "progress": "the computation goes forward",
    "result": "once the simulated machine has halted on cell 0, f gives its result",
}
_NO_PROMISE = ", so the theorem promises nothing"


class Broken(Exception):
    """The first condition that a run broke."""

    def __init__(self, condition: str, step: int, detail: str) -> None:
        super().__init__(condition, step, detail)
        self.condition = condition
        self.step = step
        self.detail = detail

    @property
    def headline(self) -> str:
        return f"at step {self.step:,}, it is not true that {CONDITIONS[self.condition]}"

    def __str__(self) -> str:
        return f"{self.headline}: {self.detail}"

    def as_json(self) -> dict[str, Any]:
        return {"condition": self.condition, "step": self.step, "detail": self.detail}


def verdict_line(broken: Broken | None) -> str:
    return str(broken) if broken else "every condition holds"


def beyond_promise(geometry: Geometry, bursts: Iterable[Burst]) -> str | None:
    """Why the theorem promises nothing about these bursts, or None if it covers them."""
    last_fault = None
    for burst in bursts:
        steps = [fault.step for fault in burst.faults if fault.changes_something]
        if not steps:
            continue
        if (length := steps[-1] - steps[0] + 1) > geometry.beta:
            return f"a burst of {length:,} steps is longer than β = {geometry.beta}{_NO_PROMISE}"
        if last_fault is not None and steps[0] - last_fault < geometry.V:
            return (
                f"the faults after {last_fault:,} and {steps[0]:,} steps are closer than"
                f" V = {geometry.V:,}{_NO_PROMISE}"
            )
        last_fault = steps[-1]
    return None
