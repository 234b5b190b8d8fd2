"""`ftmdsl replay`."""

from pathlib import Path

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.calling import call


@click.command("replay", short_help="Make a saved run again, and say why it breaks.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--machine", metavar="MACHINE", help="Give the same bursts to these rules instead.")
@options.as_json
def command(file: Path, machine: str | None, as_json: bool) -> None:
    """Make a saved run again, and if it breaks a condition, say why and exit 1.

    \b
    Examples:
      ftmdsl replay parity_hardened-1.replay.json
      ftmdsl replay parity_hardened-1.replay.json --machine tough/main.ftr
    """
    from ftmdsl.api.replay import replay

    call(replay, as_json, indent=None, file=file, machine=machine)
