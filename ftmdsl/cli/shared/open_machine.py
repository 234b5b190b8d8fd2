"""Opens the machine that a command names."""

from collections.abc import Mapping
from typing import Any

import click

from ftmdsl.engine.machine import Machine
from ftmdsl.loading import load


def open_machine(name: str, source_format: str | None, params: Mapping[str, Any]) -> Machine:
    """Shows its warnings too."""
    machine = load(name, source_format, **params)
    for warning in machine.model.warnings:
        click.echo(warning, err=True)
    return machine
