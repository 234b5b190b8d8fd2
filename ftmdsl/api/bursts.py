"""The options with which `run` and `view` put bursts into a single run."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from ftmdsl.api import arguments
from ftmdsl.api.result import Transcript
from ftmdsl.diagnostics import BadOption
from ftmdsl.engine.machine import Machine, Run, Tapes
from ftmdsl.faults import ADVERSARIES
from ftmdsl.limits import LONGEST_BURST
from ftmdsl.plain_values import whole_number

if TYPE_CHECKING:
    from ftmdsl.faults.injection import Injector

# Sly rehearses in a campaign's own build of the machine.
SINGLE_RUN_ADVERSARIES = tuple(name for name in ADVERSARIES if name != "sly")


class FaultRequest:
    def __init__(
        self,
        out: Transcript,
        fault_at: int | Iterable[int],
        fault_gap: int | str | None,
        adversary: str | None,
        burst: int | None,
        seed: int | None,
        has_noise: bool = False,
    ) -> None:
        arguments.check_choice("adversary", adversary, SINGLE_RUN_ADVERSARIES)
        self.steps = tuple(arguments.count("fault_at", x) or 0 for x in arguments.several(fault_at))
        self.gap = fault_gap
        self.adversary = adversary or "random"
        self.length = arguments.count("burst", burst, 1, LONGEST_BURST)
        self.seed = whole_number(seed or 0, "seed")
        self._out, self._has_warned = out, False
        shaping = {"--adversary": adversary, "--burst": burst, "--seed": seed}
        idle = [flag for flag, value in shaping.items() if value is not None]
        if idle and not self.wanted and not has_noise:
            verb = "do" if idle[1:] else "does"
            out.note(f"{' and '.join(idle)} {verb} nothing without --fault-at or --fault-gap")

    @property
    def wanted(self) -> bool:
        return bool(self.steps) or self.gap is not None

    def injector(self, run: Run) -> Injector:
        from ftmdsl.faults.injection import Injector, Schedule

        gap = self._gap(run.machine)
        schedule = Schedule(self.steps, gap, self.adversary, self.length, self.seed)
        return Injector(run, schedule, self._warn)

    def _warn(self, text: str) -> None:
        """Only once, though `view` may make the run twice."""
        if not self._has_warned:
            self._out.warn(f"warning: {text}")
        self._has_warned = True

    def _gap(self, machine: Machine) -> int | None:
        gap = getattr(machine, "V", "V") if self.gap == "V" else self.gap
        if isinstance(gap, str):
            raise BadOption("--fault-gap takes a number from 1 or, for a hardened machine, V")
        return arguments.count("fault_gap", gap, 1)


def refuse_tapes_with_faults(tapes: Tapes | None, has_faults: bool) -> None:
    if tapes and has_faults:
        raise BadOption(
            "faults fall on the machine laid out on one tape, whose further tapes start blank,"
            " so --tape cannot go with them"
        )
