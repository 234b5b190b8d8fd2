"""`ftmdsl view`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.cli.shared import fault_options, options, tape_option
from ftmdsl.cli.shared.open_machine import open_machine, warn_of_recording
from ftmdsl.cli.shared.options import Count
from ftmdsl.cli.shared.written import report_written
from ftmdsl.diagnostics import Error, nearest, printable
from ftmdsl.engine.driving import drive
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.files import clean_text, detect_encoding, read_bytes
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.terminal import INTERRUPTED
from ftmdsl.views import SUFFIXES

if TYPE_CHECKING:
    from ftmdsl.faults.fault import Burst
    from ftmdsl.faults.recording import Recording
    from ftmdsl.views.dry_run import DryRunResult
    from ftmdsl.views.playback import Playback

_STEP = Count(0, 10**30)


def _parse_cells(context: click.Context, option: click.Parameter, text: str | None) -> range | None:
    if text is None:
        return None
    ends = re.fullmatch(r"(-?[0-9]{1,12})(?::|\.\.)(-?[0-9]{1,12})", text)
    if not ends or int(ends[1]) > int(ends[2]):
        raise click.BadParameter(f"expected FIRST:LAST, such as -10:25, not {text!r}")
    return range(int(ends[1]), int(ends[2]) + 1)


def _check_output(context: click.Context, option: click.Parameter, path: Path) -> Path:
    if path.suffix.lower() not in SUFFIXES:
        raise click.BadParameter(f"the name must end in one of {', '.join(SUFFIXES)}")
    return path


@click.command("view", short_help="Draw a run, or write a page that steps through it.")
@options.machine
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    callback=_check_output,
    metavar="FILE",
    help="A .png or .svg picture, or an .html page.",
)
@options.input_text
@tape_option.tapes
@options.max_steps
@options.params
@options.source_format
@click.option(
    "--field",
    "names",
    multiple=True,
    metavar="NAME",
    help="Show this field: c.Name of the cells, or Name of the state. May be repeated.",
)
@click.option(
    "--from", "first", type=_STEP, default=0, metavar="STEP", help="The first step shown."
)
@click.option("--to", "last", type=_STEP, metavar="STEP", help="The last step shown.")
@click.option("--cells", callback=_parse_cells, metavar="FIRST:LAST", help="The cells shown.")
@click.option(
    "--close-up",
    type=Count(),
    metavar="N",
    help="In a hardened machine's picture, magnify the Nth burst; 0 for none.",
)
@options.force
@fault_options.faults
def command(
    machine: str,
    output: Path,
    input_text: str | None,
    tapes: dict[str, str],
    max_steps: int | None,
    params: dict[str, Any],
    source_format: str | None,
    names: tuple[str, ...],
    first: int,
    last: int | None,
    cells: range | None,
    close_up: int | None,
    force: bool,
    faults: fault_options.FaultRequest,
) -> None:
    """Draw a run as a space-time picture, or write a page that steps through it.

    MACHINE may also be a replay file.

    \b
    Examples:
      ftmdsl view rules/classics/increment.ftr --input 1011 -o increment.svg
      ftmdsl view rules/beavers/bb5.ftr --from 1000 --to 3000 -o bb5.png
      ftmdsl view rules/hardened/parity_hardened.ftr --input 11 --fault-at 250000 -o burst.html
      ftmdsl view parity_hardened-1.replay.json --field c.Sw -o failure.png
    """
    if last is not None and last < first:
        raise click.UsageError("--to is before --from")
    is_picture = output.suffix.lower() != ".html"
    if close_up and not is_picture:
        raise click.UsageError("--close-up is for a picture, and does nothing in a page")
    # Imported first, so that a missing extra is reported before a long run and not after it.
    from ftmdsl.views import dry_run
    from ftmdsl.views.output import write
    from ftmdsl.views.playback import Request

    limit = min((each for each in (max_steps, last) if each is not None), default=None)
    recording = None if source_format else _recording(machine)
    if recording:
        if input_text is not None or tapes or params or faults.wanted:
            raise click.UsageError("a replay file has its own input, params and bursts")
        warn_of_recording(recording, machine)
        fields = _fields(recording.target.machine.model, names)
        staged = dry_run.replay(recording, limit, drive)
    else:
        tape_option.refuse_with_faults(tapes, faults.wanted)
        loaded = open_machine(machine, source_format, params)
        start = _start(loaded, input_text, tapes, faults.wanted)
        fields = _fields(start.machine.model, names)
        rehearsal = dry_run.DryRun(start, faults.injector, drive)
        if limit is None:
            staged = rehearsal.of_natural_length([first, *faults.steps], is_picture)
        else:
            staged = rehearsal.of_length(limit, at_least=last or first)
    playback = staged.playback
    if first > playback.steps:
        raise Error(f"there is no step {first:,} to show ({playback.title})")
    steps = range(first, playback.steps + 1)
    burst = _burst(playback, steps, close_up, has_failed=staged.broken is not None)
    _remark(staged, faults)
    notes = write(playback, Request(steps, cells, fields, burst), output, force)
    report_written(output, notes, f"({playback.title})")
    if staged.trap or not staged.completed:
        raise SystemExit(1 if staged.trap else INTERRUPTED)


def _recording(name: str) -> Recording | None:
    from ftmdsl.faults.recording import load_recording, looks_like_recording

    # A pipe can be read only once, and that is left to the machine's reader.
    if not os.path.isfile(name):
        return None
    data = read_bytes(Path(name))
    text = clean_text(data.decode(detect_encoding(data), "replace"))
    return load_recording(Path(name)) if looks_like_recording(text) else None


def _start(
    machine: Machine, input_text: str | None, tapes: dict[str, str], has_faults: bool
) -> Run:
    """As `ftmdsl run` starts it, so that both count the same steps and make the same bursts."""
    from ftmdsl.tolerant.hardened import HardenedMachine
    from ftmdsl.views.playback import begin

    if not tapes and (has_faults or isinstance(machine, HardenedMachine)):
        return begin(*machine.for_faults(input_text))
    return machine.start(input_text, tapes=tapes)


def _fields(model: Model, names: Sequence[str]) -> tuple[Field, ...]:
    """`c.` may be left out where the state has no field of that name."""
    exact = {str(field): field for field in model.fields}
    known = {field.name: field for field in model.cell_fields} | exact
    for name in names:
        if name not in known:
            hint = nearest(name, exact) or f"it has {shorten(', '.join(exact), 300) or 'none'}"
            message = printable(f"{model.name} has no field `{name}`; {hint}")
            raise click.BadParameter(message, param_hint="--field")
    return tuple(dict.fromkeys(known[name] for name in names))


def _burst(playback: Playback, steps: range, number: int | None, has_failed: bool) -> Burst | None:
    """The one to magnify: by default the first in view, or the last one before a failure."""
    if number == 0:
        return None
    hardened = playback.hardened
    shown = [each for each in playback.bursts if each.faults[0].step + 1 in steps[1:] and hardened]
    if number is None:
        is_far_off = hardened and steps.stop - steps.start > 4 * hardened.geometry.recovery_steps
        if not (shown and is_far_off):
            return None
        return shown[-1] if has_failed else shown[0]
    if number > len(shown):
        message = f"the picture has {len(shown)} bursts of a hardened machine"
        raise click.BadParameter(message, param_hint="--close-up")
    return shown[number - 1]


def _remark(staged: DryRunResult, faults: fault_options.FaultRequest) -> None:
    if staged.trap:
        click.echo(staged.trap, err=True)
    if staged.is_cut_short:
        click.echo("note: the machine does not halt soon; --max-steps sets the length", err=True)
    if faults.wanted and not staged.playback.bursts:
        click.echo("note: no burst fell within the run", err=True)
    elif late := [step for step in faults.steps if step >= staged.playback.steps]:
        click.echo(f"note: the run ends before --fault-at {min(late)}", err=True)
