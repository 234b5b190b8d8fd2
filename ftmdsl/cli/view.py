"""`ftmdsl view`."""

import re
from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import fault_options, options, tape_option
from ftmdsl.cli.shared.calling import call
from ftmdsl.cli.shared.options import Count

_STEP = Count(0, 10**30)


def _parse_cells(context: click.Context, option: click.Parameter, text: str | None) -> range | None:
    if text is None:
        return None
    ends = re.fullmatch(r"(-?[0-9]{1,12})(?::|\.\.)(-?[0-9]{1,12})", text)
    if not ends or int(ends[1]) > int(ends[2]):
        raise click.BadParameter(f"expected FIRST:LAST, such as -10:25, not {text!r}")
    return range(int(ends[1]), int(ends[2]) + 1)


@click.command("view", short_help="Draw a run, or write a page that steps through it.")
@options.machine
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="A .png or .svg picture, or an .html page.",
)
@options.input_text
@tape_option.tapes
@options.max_steps
@options.params
@options.source_format
@click.option(
    "--field",
    multiple=True,
    metavar="NAME",
    help="Show this field: c.Name of the cells, or Name of the state. May be repeated.",
)
@click.option(
    "--from", "from_", type=_STEP, default=0, metavar="STEP", help="The first step shown."
)
@click.option("--to", type=_STEP, metavar="STEP", help="The last step shown.")
@click.option("--cells", callback=_parse_cells, metavar="FIRST:LAST", help="The cells shown.")
@click.option(
    "--close-up",
    type=Count(),
    metavar="N",
    help="In a hardened machine's picture, magnify the Nth burst; 0 for none.",
)
@options.force
@fault_options.bursts
def command(**given: Any) -> None:
    """Draw a run as a space-time picture, or write a page that steps through it.

    MACHINE may also be a replay file.

    \b
    Examples:
      ftmdsl view rules/classics/increment.ftr --input 1011 -o increment.svg
      ftmdsl view rules/beavers/bb5.ftr --from 1000 --to 3000 -o bb5.png
      ftmdsl view rules/hardened/parity_hardened.ftr --input 11 --fault-at 250000 -o burst.html
      ftmdsl view parity_hardened-1.replay.json --field c.Sw -o failure.png
    """
    from ftmdsl.api.view import view

    call(view, **given)
