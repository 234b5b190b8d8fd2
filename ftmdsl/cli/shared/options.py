"""Options that mean the same in every command."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from ftmdsl.engine import ENGINES
from ftmdsl.formats import COLUMNS, READ, How, Reading, canonical
from ftmdsl.tokens import unquote

_Command = TypeVar("_Command", bound=Callable[..., Any])
_WORDS = {"true": True, "false": False, "empty": None}
_GROUPED = re.compile(r"[0-9]{1,3}(,[0-9]{3})+")
_SCIENTIFIC = re.compile(r"([0-9]{1,30})(?:\.([0-9]{1,30}))?[eE]\+?([0-9]{1,3})")
_POWER = re.compile(r"([0-9]{1,30})(?:\^|\*\*)([0-9]{1,2})")


class Count(click.types.IntParamType):
    def __init__(self, least: int = 0, most: int | None = None) -> None:
        self._least, self._most = least, most

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> int:
        text = str(value).strip()
        number = _whole_number(text)
        if number is None:
            self.fail(f"{text!r} is not a whole number, such as 5000, 1e6 or 10^8", param, ctx)
        if "," in text and param and param.multiple:
            self.fail(f"{text!r} may be a list; write {number}, or repeat the option", param, ctx)
        if number < self._least:
            self.fail(f"{text} is below the least, {self._least}", param, ctx)
        if self._most is not None and number > self._most:
            self.fail(f"{text} is above the most, {self._most:,}", param, ctx)
        return number


def _whole_number(text: str) -> int | None:
    if power := _POWER.fullmatch(text):
        return int(int(power[1]) ** int(power[2]))
    if scientific := _SCIENTIFIC.fullmatch(text):
        whole, fraction, exponent = scientific.groups("")
        number, rest = divmod(int(whole + fraction) * 10 ** int(exponent), 10 ** len(fraction))
        return None if rest else int(number)
    try:
        return int(text.replace(",", "") if _GROUPED.fullmatch(text) else text)
    except ValueError:
        return None


class FormatChoice(click.Choice[str]):
    """Also takes the usual extensions, such as `jff`."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return canonical(str(choice).lower())


def _parse_params(
    context: click.Context, option: click.Parameter, definitions: tuple[str, ...]
) -> dict[str, Any]:
    params: dict[str, Any] = {}
    for definition in definitions:
        name, equals, text = (part.strip() for part in definition.partition("="))
        if not equals or not name or not text:
            raise click.BadParameter(f"expected NAME=VALUE, not {definition!r}")
        value = _parse_value(text)
        # By `repr`, since Python takes `true` for 1.
        if repr(params.setdefault(name, value)) != repr(value):
            raise click.BadParameter(f"{name} is given two different values")
    return params


def _parse_value(text: str) -> Any:
    if re.fullmatch(r"[-+]?[0-9]{1,40}(_[0-9]{3}){0,9}", text):
        return int(text)
    if text.startswith("[") and text.endswith("]"):
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise click.BadParameter(f"write a list as in JSON, not {text!r}") from None
    if len(text) > 1 and text[0] == text[-1] == '"':
        return unquote(text)
    return _WORDS.get(text, text)


def _parse_columns(text: str) -> tuple[str, ...]:
    columns = tuple(re.split(r"[\s,;]+", text.strip().lower()))
    if sorted(columns) != sorted(COLUMNS):
        raise click.BadParameter(f"list {', '.join(COLUMNS)}, each once, in the file's order")
    return columns


def _note_reading(context: click.Context, option: click.Parameter, value: Any) -> Any:
    if value:
        value = _parse_columns(value) if option.name == "columns" else value
        context.meta.setdefault("reading", {})[option.name] = value
    return value


def _reading(context: click.Context, option: click.Parameter, name: str | None) -> How:
    given = context.meta.get("reading", {})
    return Reading(name, **given) if given else name


def source_format(command: _Command) -> _Command:
    """The options on how to read a file. The command gets them together, as a `How`.

    Click takes eager options first, so the rest are known by the time that it comes to --format.
    """
    part = partial(click.option, is_eager=True, expose_value=False, callback=_note_reading)
    flag = partial(part, is_flag=True)
    decorators = [
        click.option(
            "--format",
            "source_format",
            type=FormatChoice(READ),
            callback=_reading,
            help="The format to read. By default it is recognised by content.",
        ),
        part(
            "--columns", metavar="ORDER", help="Read a table, such as state,read,next,write,move."
        ),
        part("--blank", metavar="SYMBOL", help="The blank of that table.  [default: _]"),
        flag("--one-way", help="A left move at cell 0 stays put."),
        flag("--run-through-finals", "through_finals", help="Do not stop in a final state."),
        flag("--choices", help="Take repeated rules for choices, and search every branch."),
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command


paths = click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
machine = click.argument("machine")
params = click.option(
    "-D",
    "params",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_parse_params,
    help="Set a param. May be repeated.",
)
input_text = click.option(
    "--input",
    "input_text",
    metavar="TEXT",
    help="The tape from cell 0: a character a cell, or symbols separated by spaces or commas.",
)
max_steps = click.option(
    "--max-steps", type=Count(), metavar="N", help="Stop after this many steps."
)
engine = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="auto",
    show_default=True,
    help="What makes the steps. auto is native, or python without a C compiler.",
)


def timeout(default: float) -> Callable[[_Command], _Command]:
    return click.option(
        "--timeout",
        type=click.FloatRange(min=0, min_open=True),
        default=default,
        show_default=True,
        metavar="SECONDS",
        help="The time for each query, after which its answer is unknown.",
    )


as_json = click.option("--json", "as_json", is_flag=True, help="Report as JSON.")
force = click.option(
    "--force",
    is_flag=True,
    help="Replace a file that ftmdsl did not write, or that was edited since. Never an input.",
)
