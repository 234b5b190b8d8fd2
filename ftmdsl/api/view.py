"""`ftmdsl.view`."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from textwrap import shorten
from typing import TYPE_CHECKING

from ftmdsl import markup
from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params, PathLike, open_machine
from ftmdsl.api.bursts import FaultRequest, refuse_tapes_with_faults
from ftmdsl.api.recordings import recording_of, warn_of_recording
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.diagnostics import BadOption, Error, nearest
from ftmdsl.engine.driving import drive
from ftmdsl.engine.machine import Input, Machine, Run, Tapes
from ftmdsl.faults.fault import Burst
from ftmdsl.faults.recording import Recording, looks_like_recording
from ftmdsl.files import clean_text, detect_encoding, read_bytes
from ftmdsl.formats import How
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.outputs import VIEW, Output
from ftmdsl.plain_values import whole_number
from ftmdsl.terminal import INTERRUPTED
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views import SUFFIXES

# What needs matplotlib is imported only when it is used, so that `from ftmdsl import *` works
# without it.
if TYPE_CHECKING:
    from ftmdsl.views.dry_run import DryRunResult
    from ftmdsl.views.playback import Playback

_LAST_STEP, _FARTHEST_CELL = 10**30, 10**12


def view(
    machine: MachineLike | Result,
    output: PathLike | None = None,
    *,
    input: Input | None = None,
    tape: Tapes | None = None,
    max_steps: int | None = None,
    params: Params = None,
    format: How = None,
    field: str | Iterable[str] = (),
    from_: int = 0,
    to: int | None = None,
    cells: range | tuple[int, int] | None = None,
    close_up: int | None = None,
    force: bool = False,
    fault_at: int | Iterable[int] = (),
    fault_gap: int | str | None = None,
    adversary: str | None = None,
    burst: int | None = None,
    seed: int | None = None,
) -> Result:
    """Draw a run as a space-time picture, which a notebook shows.

    `output` also writes it as .png or .svg, or else writes an .html page that steps through the
    run. In place of a machine, this takes a replay file or a result that has a failure.
    """
    path = None if output is None else arguments.path_ending_in("-o", output, SUFFIXES)
    kind = path.suffix.lower()[1:] if path else "png"
    first = arguments.count("from", from_, 0, _LAST_STEP) or 0
    last, close_up = arguments.count("to", to, 0, _LAST_STEP), arguments.count("close_up", close_up)
    ends = arguments.count("max_steps", max_steps), last
    limit, positions = min((x for x in ends if x is not None), default=None), _positions(cells)
    if last is not None and last < first:
        raise BadOption("--to is before --from")
    if close_up and kind == "html":
        raise BadOption("--close-up is for a picture, and does nothing in a page")
    if force and not path:
        raise BadOption("--force is for a file, so it needs -o")
    # Imported first, so that a missing extra is reported before a long run and not after it.
    from ftmdsl.views import dry_run
    from ftmdsl.views.output import render
    from ftmdsl.views.playback import Request

    with transcript() as out:
        faults = FaultRequest(out, fault_at, fault_gap, adversary, burst, seed)
        if recording := _recording(out, machine, format):
            if input is not None or tape or params or faults.wanted:
                raise BadOption("a replay file has its own input, params and bursts")
            fields = _fields(recording.target.machine.model, arguments.several(field))
            staged = dry_run.replay(recording, limit, drive)
        else:
            assert not isinstance(machine, Result)
            refuse_tapes_with_faults(tape, faults.wanted)
            start = _start(open_machine(out, machine, format, params), input, tape, faults.wanted)
            fields = _fields(start.machine.model, arguments.several(field))
            rehearsal = dry_run.DryRun(start, faults.injector, drive)
            if limit is None:
                staged = rehearsal.of_natural_length([first, *faults.steps], kind != "html")
            else:
                staged = rehearsal.of_length(limit, at_least=last or first)
        playback = staged.playback
        if first > playback.steps:
            raise Error(f"there is no step {first:,} to show ({playback.title})")
        steps = range(first, playback.steps + 1)
        magnified = _burst(playback, steps, close_up, has_failed=staged.broken is not None)
        _remark(out, staged, faults)
        content, notes = render(playback, Request(steps, positions, fields, magnified), kind)
        out.note(*notes)
        if path:
            out.wrote(path, Output(path, VIEW, force).write(content), f"({playback.title})")
        else:
            out.say(playback.title)
        status = 1 if staged.trap else 0 if staged.completed else INTERRUPTED
        data = {"steps": playback.steps, "bursts": len(playback.bursts), "ending": playback.ending}
        html = None if kind == "html" else markup.picture(content, kind, playback.title)
        return out.result(status, data, html=html)


def _positions(cells: range | tuple[int, int] | None) -> range | None:
    """A pair is the first and the last, as on the command line."""
    if cells is None:
        return None
    if not isinstance(cells, range) and len(cells) == 2:
        first, last = (whole_number(each, "a cell") for each in cells)
        cells = range(first, last + 1)
    if not isinstance(cells, range) or not cells or cells.step != 1:
        raise BadOption("--cells takes the first and the last, such as (-10, 25), or a range")
    if max(-cells[0], cells[-1]) >= _FARTHEST_CELL:
        raise BadOption("--cells must be less than 10^12 from cell 0")
    return cells


def _recording(out: Transcript, given: MachineLike | Result, format: How) -> Recording | None:
    if not isinstance(given, str | os.PathLike | Result):
        return None
    if not isinstance(given, Result):
        # A pipe can be read only once, and that is left to the machine's reader.
        if format or not os.path.isfile(given):
            return None
        data = read_bytes(Path(given))
        if not looks_like_recording(clean_text(data.decode(detect_encoding(data), "replace"))):
            return None
    recording = recording_of(given)
    warn_of_recording(out, recording, given)
    return recording


def _start(machine: Machine, input: Input | None, tapes: Tapes | None, has_faults: bool) -> Run:
    """As `ftmdsl run` starts it, so that both count the same steps and make the same bursts."""
    from ftmdsl.views.playback import begin

    if not tapes and (has_faults or isinstance(machine, HardenedMachine)):
        return begin(*machine.for_faults(input))
    return machine.start(input, tapes=tapes)


def _fields(model: Model, names: Sequence[str]) -> tuple[Field, ...]:
    """`c.` may be left out where the state has no field of that name."""
    exact = {str(field): field for field in model.fields}
    known = {field.name: field for field in model.cell_fields} | exact
    for name in names:
        if name not in known:
            hint = nearest(name, exact) or f"it has {shorten(', '.join(exact), 300) or 'none'}"
            raise BadOption(f"--field: {model.name} has no field `{name}`; {hint}")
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
        raise BadOption(f"--close-up: the picture has {len(shown)} bursts of a hardened machine")
    return shown[number - 1]


def _remark(out: Transcript, staged: DryRunResult, faults: FaultRequest) -> None:
    if staged.trap:
        out.warn_of(staged.trap)
    if staged.is_cut_short:
        out.note("the machine does not halt soon; --max-steps sets the length")
    if faults.wanted and not staged.playback.bursts:
        out.note("no burst fell within the run")
    elif late := [step for step in faults.steps if step >= staged.playback.steps]:
        out.note(f"the run ends before --fault-at {min(late)}")
