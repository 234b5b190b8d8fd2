"""The options for hardening, and for putting bursts into a single run."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click
from click.core import ParameterSource

from ftmdsl.cli.shared.options import Count
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults import ADVERSARIES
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
    "--burst", type=Count(1, 100_000), metavar="N", help="Steps in a burst.  [default: β]"
)
seed = click.option(
    "--seed", type=int, default=0, show_default=True, metavar="N", help="Fixes every random choice."
)


class FaultRequest(NamedTuple):
    steps: tuple[int, ...]
    gap: str | None
    adversary: str
    length: int | None
    seed: int

    @property
    def wanted(self) -> bool:
        return bool(self.steps or self.gap)

    def injector(self, run: Run, advance: Callable[[int], None] | None = None) -> Injector:
        from ftmdsl.faults.injection import Injector, Schedule

        gap = self._gap(run.machine) if self.gap else None
        return Injector(
            run, Schedule(self.steps, gap, self.adversary, self.length, self.seed), advance
        )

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
        source = click.get_current_context().get_parameter_source
        idle = [name for name in names if source(name) is ParameterSource.COMMANDLINE]
        if idle and not request.wanted:
            note = f"note: --{idle[0]} does nothing without --fault-at or --fault-gap"
            click.echo(note, err=True)
        command(faults=request, **given)

    return gathered


def replay_path(default: str | None, text: str, name: str) -> Callable[[Any], Any]:
    kind = click.Path(path_type=Path, dir_okay=False)
    return click.option(
        name, type=kind, default=default, show_default=True, metavar="FILE", help=text
    )
