"""`ftmdsl harden`."""

import json
from pathlib import Path
from typing import Any

import click

from ftmdsl.cli.shared import fault_options, options
from ftmdsl.cli.shared.open_machine import open_machine
from ftmdsl.diagnostics import Error
from ftmdsl.files import write_whole


@click.command("harden", short_help="Write a machine's fault-tolerant simulator as rules.")
@options.machine
@fault_options.beta
@fault_options.variant
@click.option(
    "-o",
    "--output",
    "folder",
    required=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder to write the rules to.",
)
@options.params
@options.source_format
@click.option(
    "--force", is_flag=True, help="Replace files that differ, and lose any edits to them."
)
@options.as_json
def command(
    machine: str,
    beta: int | None,
    variant: str | None,
    folder: Path,
    params: dict[str, Any],
    source_format: str | None,
    force: bool,
    as_json: bool,
) -> None:
    """Write the machine that simulates MACHINE under bursts of faults, as editable rules.

    \b
    Examples:
      ftmdsl harden rules/classics/parity.ftr -o tough
      ftmdsl run tough/main.ftr --input 1011 --fault-gap V
      ftmdsl harden 1RB1LB_1LA1RZ --beta 2 --variant universal -o beaver
    """
    from ftmdsl.tolerant.hardened import harden
    from ftmdsl.tolerant.main_file import MAIN, hardened_files

    original = open_machine(machine, source_format, params)
    hardened = harden(original, beta or 1, variant or "direct")
    geometry, files = hardened.geometry, hardened_files(hardened.model)
    contents = {folder / name: text.encode() for name, text in files.items()}
    for path, content in contents.items():
        if not force and path.exists() and path.read_bytes().replace(b"\r\n", b"\n") != content:
            raise Error(f"{path} exists and differs; choose another folder, or give --force")
    write_whole(contents)
    slowdown = [geometry.period(drift) for drift in (0, -1, 1)]
    if as_json:
        steps = dict(zip(("stay", "left", "right"), slowdown, strict=True))
        main = str(folder / MAIN)
        click.echo(json.dumps({"main": main, "Q": geometry.Q, "V": geometry.V, "slowdown": steps}))
        return
    click.echo(f"wrote {folder / MAIN} and {len(files) - 1} libraries")
    click.echo(f"Q = {geometry.Q:,} cells for each simulated cell")
    click.echo(f"V = {geometry.V:,} steps between bursts of up to β = {geometry.beta}")
    click.echo(
        "slowdown: {:,} steps to stay, {:,} to move left, {:,} to move right".format(*slowdown)
    )
