"""`ftmdsl attack`."""

from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import fault_options, options
from ftmdsl.cli.shared.calling import CORES, call
from ftmdsl.cli.shared.options import Count
from ftmdsl.faults import ADVERSARIES, AIMS
from ftmdsl.limits import MOST_JOBS


@click.command("attack", short_help="Run a machine under bursts of faults, and judge it.")
@options.machine
@options.input_text
@fault_options.beta
@fault_options.variant
@options.params
@options.source_format
@click.option(
    "--trials",
    type=Count(1),
    metavar="N",
    help="Runs of six bursts each, or runs at each rate.  [default: 220; with --noise, 100]",
)
@fault_options.seed
@click.option(
    "--adversary",
    type=click.Choice(ADVERSARIES),
    multiple=True,
    help="Use only these, besides the bursts that plant islands. May be repeated.",
)
@click.option("--aim", type=click.Choice(AIMS), multiple=True, help="Aim only so. May be repeated.")
@fault_options.burst
@click.option("--gap", type=Count(), metavar="N", help="Between bursts.  [default: V]")
@click.option("--bare", is_flag=True, help="Attack the machine as it is, one burst a trial.")
@click.option(
    "--exhaustive",
    type=click.Choice(["period", "recovery"]),
    help="Try every burst of a family at every step of this, or at its first --trials steps.",
)
@click.option(
    "--family",
    metavar="move|blank|FIELD",
    help="For --exhaustive: wrong moves, a wiped cell, or values of a field.  [default: move]",
)
@click.option(
    "--margin",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="CHART",
    help="Chart failures as gaps shrink and bursts grow, as .png or .svg.",
)
@click.option(
    "--noise",
    is_flag=True,
    help="Measure the chance of the right answer, bare and hardened, under random faults.",
)
@click.option(
    "--fault-rate",
    type=fault_options.Rate(),
    multiple=True,
    metavar="P",
    help="For --noise: try only these rates. May be repeated.",
)
@click.option(
    "--chart",
    type=click.Path(path_type=Path, dir_okay=False),
    metavar="FILE",
    help="For --noise: draw the chances, as .png or .svg.",
)
@click.option("--demo", is_flag=True, help="Show the results of a bare and a hardened run.")
@click.option(
    "--jobs",
    type=Count(1, MOST_JOBS),
    metavar="N",
    help="Processes.  [default: one a core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster.")
@fault_options.replay_path("--save", "Where a failure goes.  [default: a new file here]")
@options.force
@options.as_json
def command(**given: Any) -> None:
    """Run a machine under bursts of faults, and exit 1 if any breaks it.

    MACHINE is hardened first, unless it is a main.ftr from `ftmdsl harden`. The first failure is
    cut down and saved for `ftmdsl replay` and `ftmdsl view`.

    \b
    Examples:
      ftmdsl attack rules/classics/parity.ftr --input 1011 --demo
      ftmdsl attack rules/beavers/bb4.ftr --trials 1000 --seed 7
      ftmdsl attack rules/beavers/bb4.ftr --bare
      ftmdsl attack rules/beavers/bb4.ftr --noise --chart noise.png
      ftmdsl attack tough/main.ftr --exhaustive recovery --family Rec.ZigDir
    """
    from ftmdsl.api.attack import attack

    if not (given["jobs"] or given["demo"] or given["scheduler"]):
        given["jobs"] = min(CORES, MOST_JOBS)
    call(attack, indent=None, **given | {"save": given["save"] or True})
