"""`ftmdsl replay`."""

import json
from dataclasses import replace
from pathlib import Path

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.open_machine import open_machine, warn_of_recording
from ftmdsl.diagnostics import printable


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
    from ftmdsl.faults.explanation import explain
    from ftmdsl.faults.recording import load_recording
    from ftmdsl.faults.target import Target

    recording = load_recording(file)
    if machine is not None:
        other = open_machine(machine, None, dict(recording.target.params))
        recording = replace(recording, target=Target.of(other, recording.target.symbols))
    warn_of_recording(recording, str(file), has_own_rules=machine is None)
    explanation = explain(recording)
    if as_json:
        click.echo(json.dumps(explanation.as_json()))
    else:
        click.echo("\n".join(map(printable, explanation.lines())))
    if explanation.broken:
        raise SystemExit(1)
