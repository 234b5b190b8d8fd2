"""`ftmdsl check`."""

from typing import Any

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import call
from ftmdsl.verification import DEFAULT_TIMEOUT


@click.command("check", short_help="Prove that rules never trap or stick, and find dead code.")
@options.paths
@options.source_format
@options.params
@click.option(
    "--strict", is_flag=True, help="Exit 1 on any finding but advice, and on any unknown."
)
@options.timeout(DEFAULT_TIMEOUT)
@options.as_json
def command(**given: Any) -> None:
    """Prove that no (state, cell) pair traps or is stuck, and find dead code.

    \b
    Examples:
      ftmdsl check rules/classics/increment.ftr
      ftmdsl check --strict rules/
      ftmdsl check rules/paper/zigzag_demo.ftr -D beta=2 --json
    """
    from ftmdsl.api.check import check

    call(check, **given)
