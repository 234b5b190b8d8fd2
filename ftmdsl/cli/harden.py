"""`ftmdsl harden`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.cli.shared import fault_options, options
from ftmdsl.diagnostics import Error, printable
from ftmdsl.formats import How
from ftmdsl.runtime.tape_text import counted

if TYPE_CHECKING:
    from ftmdsl.tolerant.hardened import HardenedMachine


@click.command("harden", short_help="Write a machine's fault-tolerant simulator as rules.")
@options.machine
@fault_options.beta
@fault_options.variant
@click.option(
    "-o",
    "--output",
    "folder",
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder to write the rules to.",
)
@options.params
@options.source_format
@click.option(
    "--force", is_flag=True, help="Replace files that differ, and lose any edits to them."
)
@click.option(
    "--refresh",
    is_flag=True,
    help="Take a hardened folder in place of MACHINE, and update its rules. Keeps your edits.",
)
@options.as_json
def command(
    machine: str,
    beta: int | None,
    variant: str | None,
    folder: Path | None,
    params: dict[str, Any],
    source_format: How,
    force: bool,
    refresh: bool,
    as_json: bool,
) -> None:
    """Write the machine that simulates MACHINE under bursts of faults, as editable rules.

    \b
    Examples:
      ftmdsl harden rules/classics/parity.ftr -o tough
      ftmdsl run tough/main.ftr --input 1011 --fault-gap V
      ftmdsl harden 1RB1LB_1LA1RZ --beta 2 --variant universal -o beaver
      ftmdsl harden --refresh tough
    """
    from ftmdsl.api.harden import harden
    from ftmdsl.tolerant.main_file import MAIN

    fault_options.refuse_together(
        "refresh", ("beta", "variant", "folder", "params", "source_format", "force")
    )
    if refresh:
        path = Path(machine)
        _refresh(path.parent if path.name == MAIN else path, as_json)
        return
    if folder is None:
        raise click.UsageError("missing option '-o' / '--output'")
    chosen: dict[str, Any] = {"params": params, "format": source_format, "force": force}
    hardened = harden(machine, beta or 1, variant or "direct", output=folder, **chosen)
    geometry = hardened.geometry
    slowdown = [geometry.period(drift) for drift in (0, -1, 1)]
    if as_json:
        steps = dict(zip(("stay", "left", "right"), slowdown, strict=True))
        main = str(folder / MAIN)
        sizes = {"Q": geometry.Q, "V": geometry.V, "slowdown": steps}
        click.echo(json.dumps({"main": main, "variant": hardened.variant, **sizes}))
        return
    libraries = len(hardened.model.sources) - 1
    click.echo(printable(f"wrote {folder / MAIN} and {libraries} libraries"))
    if hardened.variant != "direct":
        click.echo(_form_of_p2(hardened, was_chosen=variant == "universal"))
    click.echo(f"Q = {geometry.Q:,} cells for each simulated cell")
    click.echo(f"V = {geometry.V:,} steps between bursts of up to β = {geometry.beta}")
    click.echo(
        "slowdown: {:,} steps to stay, {:,} to move left, {:,} to move right".format(*slowdown)
    )


def _form_of_p2(hardened: "HardenedMachine", was_chosen: bool) -> str:
    rows, is_table = len(hardened.model.constants["p2"]), hardened.variant == "table"
    line = f"p2 is a {hardened.variant} of {counted(rows, 'row' if is_table else 'instruction')}"
    if not was_chosen:
        return line
    if is_table:
        return f"{line}; a program would give no smaller V"
    has_table = hardened.model.machines["M2"].is_small
    return f"{line}; a table would {'give a larger V' if has_table else 'be too large'}"


def _refresh(folder: Path, as_json: bool) -> None:
    from ftmdsl.tolerant.folder import refresh

    changed, edited, flaws = refresh(folder)
    if as_json:
        click.echo(
            json.dumps({"changed": list(map(str, changed)), "edited": list(map(str, edited))})
        )
    else:
        done = f"refreshed {len(changed)} of the libraries in {folder}"
        click.echo(printable(done if changed else f"{folder} is up to date"))
        for path in edited:
            click.echo(printable(f"kept your edits in {path}"))
    for flaw in flaws:
        click.echo(flaw, err=True)
    if flaws:
        raise Error("your edits keep a known hole open, so it must be closed by hand")
