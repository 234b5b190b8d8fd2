"""`ftmdsl replay`."""

import json
from dataclasses import replace
from pathlib import Path

import click

from ftmdsl.cli.shared import options
from ftmdsl.cli.shared.open_machine import open_machine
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
    from ftmdsl.faults.campaign.summary import broken_line, burst_lines
    from ftmdsl.faults.recording import load_recording, rejudge
    from ftmdsl.faults.target import Target

    recording = load_recording(file)
    if machine:
        other = open_machine(machine, None, dict(recording.target.params))
        recording = replace(recording, target=Target.of(other, recording.target.symbols))
    broken = rejudge(recording)
    if as_json:
        verdict = broken and dict(zip(("condition", "step", "detail"), broken.args, strict=True))
        click.echo(json.dumps({"bursts": len(recording.bursts), "broken": verdict}))
    else:
        ending = broken_line(*broken.args) if broken else "every condition holds"
        click.echo("\n".join(map(printable, [*burst_lines(recording.bursts), ending])))
    if broken:
        raise SystemExit(1)
