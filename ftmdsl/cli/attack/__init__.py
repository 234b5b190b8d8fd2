"""`ftmdsl attack`: its options. modes.py does the work."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import fault_options, options
from ftmdsl.cli.shared.options import Count
from ftmdsl.faults import ADVERSARIES, AIMS, PLAIN_ADVERSARIES

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Python's process pool can wait on no more workers than this under Windows.
_MOST_JOBS = 61 if sys.platform == "win32" else 1024
# Each mode, and the options that it would ignore.
_NOT_WITH = {
    "bare": ("variant", "gap", "aims", "exhaustive", "margin", "demo"),
    "exhaustive": ("gap", "adversaries", "aims", "margin", "demo"),
    "margin": ("gap", "burst", "demo", "save"),
    "demo": ("gap", "burst", "adversaries", "aims", "trials", "save", "scheduler", "force"),
    "scheduler": ("jobs",),
}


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
    help="Runs of six bursts each.  [default: 220]",
)
@fault_options.seed
@click.option(
    "--adversary",
    "adversaries",
    type=click.Choice(ADVERSARIES),
    multiple=True,
    help="Use only these, besides the bursts that plant islands. May be repeated.",
)
@click.option(
    "--aim", "aims", type=click.Choice(AIMS), multiple=True, help="Aim only so. May be repeated."
)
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
@click.option("--demo", is_flag=True, help="Show the results of a bare and a hardened run.")
@click.option(
    "--jobs",
    type=Count(1, _MOST_JOBS),
    default=min(_CORES, _MOST_JOBS),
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
      ftmdsl attack tough/main.ftr --exhaustive recovery --family Rec.ZigDir
    """
    _check_usage(given)
    from ftmdsl.cli.attack.modes import Request, attack

    raise SystemExit(attack(Request(**given)))


def _check_usage(given: dict[str, Any]) -> None:
    """Every option must act. Those that depend on the machine are checked once it is loaded."""
    for mode, ignored in _NOT_WITH.items():
        fault_options.refuse_together(mode, ignored)
    named = fault_options.given_options()
    if given["family"] is not None and not given["exhaustive"]:
        raise click.UsageError("--family goes with --exhaustive")
    if given["force"] and not (given["save"] or given["margin"]):
        raise click.UsageError("--force goes with --save or --margin")
    if given["demo"] and "jobs" in named and given["jobs"] > 1:
        raise click.UsageError("--demo runs in one process, and does not go with --jobs")
    if given["exhaustive"] == "period" and "seed" in named:
        raise click.UsageError("--exhaustive period leaves nothing to chance, and takes no --seed")
    if given["bare"] and given["burst"] and given["beta"] not in (None, given["burst"]):
        raise click.UsageError("with --bare, --beta and --burst both give the length of a burst")
    if given["bare"] and not set(given["adversaries"]) <= set(PLAIN_ADVERSARIES):
        raise click.UsageError(f"with --bare, the adversaries are {', '.join(PLAIN_ADVERSARIES)}")
    if given["margin"] and given["margin"].suffix.lower() not in (".png", ".svg"):
        raise click.BadParameter("the name must end in .png or .svg", param_hint="--margin")
