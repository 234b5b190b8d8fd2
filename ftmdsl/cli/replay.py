"""`ftmdsl replay`."""

import json
from dataclasses import replace
from pathlib import Path

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.open_machine import open_machine, warn_of_recording
from ftmdsl.diagnostics import printable


@click.command("replay", short_help="Make a saved run again, and name what breaks.")
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--machine", metavar="MACHINE", help="Give the same bursts to these rules instead.")
@options.as_json
def command(file: Path, machine: str | None, as_json: bool) -> None:
    """Make a saved run again, and exit 1 naming the first condition that it breaks.

    \b
    Examples:
      ftmdsl replay parity_hardened-1.replay.json
      ftmdsl replay parity_hardened-1.replay.json --machine tough/main.ftr
    """
    from ftmdsl.faults.campaign.summary import burst_lines
    from ftmdsl.faults.conditions import verdict_line
    from ftmdsl.faults.recording import load_recording, rejudge
    from ftmdsl.faults.target import Target

    recording = load_recording(file)
    if machine is not None:
        other = open_machine(machine, None, dict(recording.target.params))
        recording = replace(recording, target=Target.of(other, recording.target.symbols))
    warn_of_recording(recording, str(file), has_own_rules=machine is None)
    broken = rejudge(recording)
    if as_json:
        bursts = sum(burst.changes_something for burst in recording.bursts)
        click.echo(json.dumps({"bursts": bursts, "broken": broken and broken.as_json()}))
    else:
        lines = [*burst_lines(recording.bursts), verdict_line(broken)]
        click.echo("\n".join(map(printable, lines)))
    if broken:
        raise SystemExit(1)
