"""`ftmdsl prove`."""

from typing import Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import CORES, call
from ftmdsl.limits import MOST_JOBS
from ftmdsl.verification.lemmas import DEFAULT_TIMEOUT


@click.command("prove", short_help="Prove lemmas about whole runs.")
@options.paths
@click.option(
    "--lemma",
    metavar="NAME",
    multiple=True,
    help="Prove only this lemma, and those that it uses. May be repeated.",
)
@options.params
@options.timeout(DEFAULT_TIMEOUT)
@click.option(
    "--jobs",
    type=options.Count(1, MOST_JOBS),
    default=min(CORES, MOST_JOBS),
    metavar="N",
    help="How many processes to use. By default, one for each core.",
)
@click.option("--fail-fast", is_flag=True, help="Stop at the first failure.")
@click.option(
    "--allow-unproved", is_flag=True, help="Exit 0 even if some lemmas are marked `unproved`."
)
@click.option(
    "--verbose", is_flag=True, help="Show every value of a witness, and the slowest queries."
)
@options.as_json
def command(**given: Any) -> None:
    """Prove the lemmas of each machine. Exits 0 only if every one is proved.

    \b
    Examples:
      ftmdsl prove rules/classics/
      ftmdsl prove rules/classics/increment.ftr --lemma adds_one --json
    """
    from ftmdsl.api.prove import prove

    call(prove, **given)
