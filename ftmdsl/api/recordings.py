"""Opens the recorded run that `replay` or `view` is given."""

import os
import shlex
from dataclasses import replace
from pathlib import Path

from ftmdsl.api.arguments import PathLike
from ftmdsl.api.result import Result, Transcript
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.diagnostics import BadOption
from ftmdsl.faults.conditions import beyond_promise
from ftmdsl.faults.recording import Recording, load_recording
from ftmdsl.tolerant.hardened import HardenedMachine


def recording_of(given: PathLike | Result) -> Recording:
    if not isinstance(given, Result):
        return load_recording(Path(given))
    if given.recording is None:
        raise BadOption(
            "this result holds no run; give one of a failed attack, or of a run with bursts"
        )
    return given.recording


def warn_of_recording(
    out: Transcript, recording: Recording, given: PathLike | Result, has_own_rules: bool = True
) -> None:
    """Of a known flaw in the rules inside a replay file, and of bursts beyond the promise."""
    machine = recording.target.machine
    name = "FILE" if isinstance(given, Result) else shlex.quote(os.fspath(given))
    hint = (
        "the replay file keeps the rules that it was made with; to try the repaired ones, run"
        " `ftmdsl harden --refresh FOLDER` or harden the machine again, and then"
        f" `ftmdsl replay {name} --machine FOLDER/main.ftr`"
    )
    if has_own_rules:
        out.warn(*(replace(flaw, hint=hint) for flaw in known_flaws(machine.model)))
    if isinstance(machine, HardenedMachine) and (
        reason := beyond_promise(machine.geometry, recording.bursts)
    ):
        out.warn(f"warning: {reason}")
