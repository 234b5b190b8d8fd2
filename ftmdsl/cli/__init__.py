"""The command line. Each command is a module with a `command`, imported only when it is used."""

import atexit
import copy
import gc
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import click

import ftmdsl
from ftmdsl.diagnostics import BadOption, Error, error_text, nearest
from ftmdsl.files import noting_inputs
from ftmdsl.terminal import INTERRUPTED, Channel, listening

COMMANDS = (
    "build",
    "run",
    "test",
    "check",
    "prove",
    "diff",
    "harden",
    "attack",
    "replay",
    "view",
    "convert",
    "fmt",
    "lsp",
    "new",
)
# The extra that provides each optional package.
EXTRAS = {
    "z3": "prove",
    "matplotlib": "view",
    "numpy": "view",
    "PIL": "view",
    "pygments": "view",
    "pygls": "editor",
    "lsprotocol": "editor",
    "distributed": "cluster",
}
# What people type for a command that has another name here.
_MEANT = {
    **dict.fromkeys(("latex", "tex", "pdf"), "build --backend latex"),
    **dict.fromkeys(("compile", "generate", "make", "table"), "build"),
    **dict.fromkeys(("clean", "prune"), "build --prune"),
    **dict.fromkeys(("import", "export"), "convert"),
    **dict.fromkeys(("draw", "plot", "show"), "view"),
    **dict.fromkeys(("lint", "verify"), "check"),
    "watch": "build --watch",
    "simulate": "run",
    "trace": "run --trace",
    "init": "new",
    "help": "--help",
    "version": "--version",
}
# What a shell reports of a program that SIGPIPE has ended.
PIPE_CLOSED = 141
# Of click's own messages. Ours may start with a file's name, whose case must stay.
_CLICK_OPENINGS = ("Invalid value", "Missing ", "No such option", "Got unexpected", "Option '")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            meant = _MEANT.get(cmd_name.lower())
            hint = f"try `ftmdsl {meant}`" if meant else nearest(cmd_name, COMMANDS)
            ctx.fail(f"there is no command `{cmd_name}`" + (f"; {hint}" if hint else ""))
        command: click.Command = import_module(f"{__name__}.{cmd_name}").command
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _reporting_errors(ctx):
            return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            _refuse_contradictions(click.Context(command, ctx, name), arguments)
        return name, command, arguments

    def invoke(self, ctx: click.Context) -> Any:
        # Compiling makes many objects and little garbage; collecting it costs a third of the time.
        gc.set_threshold(100_000, 50, 100)
        # Nor is there any use in collecting it on the way out.
        atexit.register(gc.freeze)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        with _reporting_errors(ctx), noting_inputs(), listening(show):
            return super().invoke(ctx)


def show(channel: Channel, text: str | bytes) -> None:
    click.echo(text, nl=isinstance(text, str), err=channel not in ("report", "aside"))


@contextmanager
def _reporting_errors(ctx: click.Context) -> Iterator[None]:
    """Turns an exception into a message and an exit status."""
    try:
        yield
    except (click.exceptions.Exit, click.exceptions.NoArgsIsHelpError, click.Abort):
        raise
    except click.UsageError as error:
        click.echo(explain(error), err=True)
        click.echo(f"  hint: see `{(error.ctx or ctx).command_path} --help`", err=True)
        ctx.exit(error.exit_code)
    except BadOption as error:
        click.echo(explain(error), err=True)
        click.echo(f"  hint: see `{ctx.command_path} {ctx.invoked_subcommand} --help`", err=True)
        ctx.exit(error.exit_status)
    except click.ClickException:
        raise
    except BrokenPipeError:
        _drop_unwritable_output()
        ctx.exit(PIPE_CLOSED)
    except KeyboardInterrupt:
        click.echo("interrupted", err=True)
        ctx.exit(INTERRUPTED)
    except Exception as error:
        if os.environ.get("FTMDSL_DEBUG"):
            raise
        click.echo(explain(error), err=True)
        _drop_unwritable_output()
        ctx.exit(getattr(error, "exit_status", 1))


def _drop_unwritable_output() -> None:
    """Python would try to write it once more on the way out, complain, and exit with 120."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with suppress(OSError):
                stream.close()


def _refuse_contradictions(ctx: click.Context, arguments: list[str]) -> None:
    """Refuse `--seed 1 --seed 2`, of which click would keep the last in silence.

    The arguments are parsed once more, by a command whose options all keep every value.
    """
    options = [each for each in ctx.command.get_params(ctx) if isinstance(each, click.Option)]
    single = [each for each in options if not (each.multiple or each.is_flag or each.count)]
    collecting = [copy.copy(each) for each in single]
    for each in collecting:
        each.multiple = True
    collecting += [each for each in options if each not in single]
    parser = click.Command(None, params=[*collecting], add_help_option=False).make_parser(ctx)
    given, _, _ = parser.parse_args(list(arguments))
    for option in single:
        texts = given.get(option.name or "", [])
        for other in texts[1:]:
            # By value, since 1e3 is 1000.
            if option.process_value(ctx, other) != option.process_value(ctx, texts[0]):
                name = max(option.opts, key=len)
                ctx.fail(f"{name} takes one value, and is given both {texts[0]!r} and {other!r}")


def explain(error: Exception) -> str:
    if isinstance(error, Error | OSError):
        return error_text(error)
    package = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
    if package in EXTRAS:
        extra = EXTRAS[package]
        text = f"this needs the `{extra}` extra: in ftmdsl's folder, run pip install '.[{extra}]'"
    elif isinstance(error, click.UsageError):
        message = re.sub(r"(?<!\.)\.$", "", error.format_message())
        text = message[:1].lower() + message[1:] if message.startswith(_CLICK_OPENINGS) else message
    elif isinstance(error, MemoryError):
        text = "out of memory"
    else:
        text = f"ftmdsl has a bug ({error!r}); set FTMDSL_DEBUG=1 to see where"
    return error_text(Error(text))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(ftmdsl.__version__, prog_name="ftmdsl", message="%(prog)s %(version)s")
def main() -> None:
    """A rule language and compiler for Turing machines.

    \b
    Examples:
      ftmdsl build rules/
      ftmdsl run rules/classics/increment.ftr --input 1011
      ftmdsl attack rules/classics/parity.ftr --input 1011 --demo
    """
