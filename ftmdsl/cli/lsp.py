"""`ftmdsl lsp`."""

import sys

import click


@click.command("lsp", short_help="Serve an editor as a language server.")
@click.option(
    "--stdio",
    is_flag=True,
    expose_value=False,
    help="Accepted because editors pass it. There is no other transport.",
)
def command() -> None:
    """Serve an editor by the Language Server Protocol, on standard input and output.

    The editor starts this command. docs/editing.md has the settings for VS Code, Neovim and Helix.

    \b
    Example:
      ftmdsl lsp
    """
    if sys.stdin is None or sys.stdout is None:
        raise click.UsageError("the server needs standard input and output, and one is closed")
    from ftmdsl.lsp.server import serve

    serve()
