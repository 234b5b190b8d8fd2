"""The options for hardening, and for putting bursts into a single run."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ftmdsl.cli.shared.options import Count
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults import ADVERSARIES
from ftmdsl.limits import LONGEST_BURST
from ftmdsl.tolerant import VARIANTS

if TYPE_CHECKING:
    from ftmdsl.faults.injection import Injector

beta = click.option(
    "--beta", type=Count(1), metavar="N", help="The longest burst to resist.  [default: 1]"
)
variant = click.option(
    "--variant",
    type=click.Choice(VARIANTS),
    help="Put the machine into M1's rules, or onto its tape as a program.  [default: direct]",
)
burst = click.option(
    "--burst", type=Count(1, LONGEST_BURST), metavar="N", help="Steps in a burst.  [default: β]"
)
seed = click.option(
    "--seed", type=int, default=0, show_default=True, metavar="N", help="Fixes every random choice."
)


class Rate(click.types.FloatParamType):
    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        text = str(value).strip()
        try:
            rate = float(re.sub(r"^10\^", "1e", text))
        except ValueError:
            rate = math.nan
        if not 0 <= rate <= 1:
            self.fail(f"{text!r} is not a chance from 0 to 1, such as 0.01 or 1e-6", param, ctx)
        return rate


@dataclass
class FaultRequest:
    steps: tuple[int, ...]
    gap: str | None
    adversary: str
    length: int | None
    seed: int
    _has_warned: bool = False

    @property
    def wanted(self) -> bool:
        return bool(self.steps) or self.gap is not None

    def injector(self, run: Run) -> Injector:
        from ftmdsl.faults.injection import Injector, Schedule

        gap = self._gap(run.machine) if self.gap is not None else None
        schedule = Schedule(self.steps, gap, self.adversary, self.length, self.seed)
        return Injector(run, schedule, self._warn)

    def _warn(self, text: str) -> None:
        """Only once, though `view` may make the run twice."""
        if not self._has_warned:
            click.echo(f"warning: {text}", err=True)
        self._has_warned = True

    def _gap(self, machine: Machine) -> int:
        gap = getattr(machine, "V", "") if self.gap == "V" else self.gap
        try:
            return Count(1).convert(gap, None, None)
        except click.BadParameter:
            message = "give a number from 1 or, for a hardened machine, V"
            raise click.BadParameter(message, param_hint="--fault-gap") from None


def faults(command: Callable[..., None]) -> Callable[..., None]:
    """Adds the options, and passes them as one FaultRequest named `faults`."""

    @click.option(
        "--fault-at",
        type=Count(),
        multiple=True,
        metavar="STEP",
        help="Start a burst after this many steps. May be repeated.",
    )
    @click.option("--fault-gap", metavar="N|V", help="Make random bursts, N to 2N steps apart.")
    @click.option(
        "--adversary",
        # Sly rehearses in a campaign's own build of the machine.
        type=click.Choice([name for name in ADVERSARIES if name != "sly"]),
        default="random",
        show_default=True,
        help="What the bursts do.",
    )
    @burst
    @seed
    @wraps(command)
    def gathered(**given: Any) -> None:
        names = ("fault_at", "fault_gap", "adversary", "burst", "seed")
        request = FaultRequest(*(given.pop(name) for name in names))
        idle = [flag for name, flag in given_options().items() if name in names]
        if idle and not request.wanted and given.get("fault_rate") is None:
            verb = "do" if idle[1:] else "does"
            note = f"note: {' and '.join(idle)} {verb} nothing without --fault-at or --fault-gap"
            click.echo(note, err=True)
        command(faults=request, **given)

    return gathered


def replay_path(name: str, text: str) -> Callable[[Any], Any]:
    return click.option(
        name, type=click.Path(path_type=Path, dir_okay=False), metavar="FILE", help=text
    )


def given_options() -> dict[str, str]:
    """The flag of each option that is on the command line, by its name in the code."""
    context = click.get_current_context()
    return {
        str(each.name): max(each.opts, key=len)
        for each in context.command.params
        if context.get_parameter_source(str(each.name)) is ParameterSource.COMMANDLINE
    }


def refuse_together(mode: str, ignored: Iterable[str]) -> None:
    """If the option `mode` is given, refuse those that it would ignore."""
    given = given_options()
    for other in ignored:
        if mode in given and other in given:
            raise click.UsageError(f"{given[mode]} does not go with {given[other]}")
