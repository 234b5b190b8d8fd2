"""The options for hardening, and for putting bursts into a single run."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ftmdsl.api.bursts import SINGLE_RUN_ADVERSARIES
from ftmdsl.cli.shared.options import Count
from ftmdsl.limits import LONGEST_BURST
from ftmdsl.tolerant import VARIANTS

beta = click.option(
    "--beta", type=Count(1), metavar="N", help="The longest burst to resist.  [default: 1]"
)
variant = click.option(
    "--variant",
    type=click.Choice(VARIANTS),
    help="Put the machine into M1's rules (direct), or onto its tape as a table or a program. "
    "universal takes whichever of those two gives the smaller V.  [default: direct]",
)
burst = click.option(
    "--burst", type=Count(1, LONGEST_BURST), metavar="N", help="Steps in a burst.  [default: β]"
)
seed = click.option(
    "--seed", type=int, metavar="N", help="Fixes every random choice.  [default: 0]"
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


def _parse_gap(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    """What is no number is left to the library, which knows whether the machine has a V."""
    with suppress(click.BadParameter):
        return Count(1).convert(text, option, context)
    return text


def bursts(command: Callable[..., None]) -> Callable[..., None]:
    """The options that a `FaultRequest` is made from."""
    decorators = [
        click.option(
            "--fault-at",
            type=Count(),
            multiple=True,
            metavar="STEP",
            help="Start a burst after this many steps. May be repeated.",
        ),
        click.option(
            "--fault-gap",
            metavar="N|V",
            callback=_parse_gap,
            help="Make random bursts, N to 2N steps apart.",
        ),
        click.option(
            "--adversary",
            type=click.Choice(SINGLE_RUN_ADVERSARIES),
            help="What the bursts do.  [default: random]",
        ),
        burst,
        seed,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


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
