"""Opens the machine that a command names, and shows what its user should be warned of."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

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
    from ftmdsl.api import recordings
    from ftmdsl.api.result import Transcript

    recordings.warn_of_recording(Transcript(), recording, name, has_own_rules)
