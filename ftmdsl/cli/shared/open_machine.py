"""Opens the machine that a command names, and shows what its user should be warned of."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.engine.machine import Machine
from ftmdsl.formats import How
from ftmdsl.loading import load

if TYPE_CHECKING:
    from ftmdsl.faults.recording import Recording


def open_machine(name: str, source_format: How, params: Mapping[str, Any]) -> Machine:
    machine = load(name, source_format, **params)
    for warning in machine.model.warnings:
        click.echo(warning, err=True)
    return machine


def warn_of_recording(recording: Recording, name: str, has_own_rules: bool = True) -> None:
    """Of a known flaw in the rules inside a replay file, and of bursts beyond the promise."""
    from ftmdsl.faults.conditions import beyond_promise
    from ftmdsl.tolerant.hardened import HardenedMachine

    machine = recording.target.machine
    hint = (
        "the replay file keeps the rules that it was made with; to try the repaired ones, run"
        " `ftmdsl harden --refresh FOLDER` or harden the machine again, and then"
        f" `ftmdsl replay {shlex.quote(name)} --machine FOLDER/main.ftr`"
    )
    for flaw in known_flaws(machine.model) if has_own_rules else ():
        click.echo(replace(flaw, hint=hint), err=True)
    if isinstance(machine, HardenedMachine) and (
        reason := beyond_promise(machine.geometry, recording.bursts)
    ):
        click.echo(f"warning: {reason}", err=True)
