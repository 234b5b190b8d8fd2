"""Calls a function of the library as a command."""

import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NoReturn

import click

from ftmdsl.cli import show
from ftmdsl.terminal import Channel, listening

if TYPE_CHECKING:
    from ftmdsl.api.result import Result

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
# Where a shared option has another name in the library.
_KEYWORDS = {"source_format": "format", "input_text": "input", "tapes": "tape"}


def call(
    function: Callable[..., "Result"], as_json: bool = False, indent: int | None = 2, **given: Any
) -> NoReturn:
    """Prints the text as it comes, or else the data at the end, and exits as the result says."""
    with printing(is_brief=as_json):
        result = function(**as_keywords(given))
    if as_json:
        click.echo(json.dumps(result.data, indent=indent))
    raise SystemExit(result.exit_status)


def printing(is_brief: bool) -> AbstractContextManager[None]:
    """If it is brief, standard output is left to the caller, who prints the result's data."""

    def show_briefly(channel: Channel, text: str | bytes) -> None:
        if channel not in ("report", "finding"):
            show("warning", text)

    return listening(show_briefly if is_brief else show)


def as_keywords(given: dict[str, Any]) -> dict[str, Any]:
    return {_KEYWORDS.get(name, name): value for name, value in given.items()}
