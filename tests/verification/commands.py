"""Runs a command in this process, which spares each test the start of Python and of Z3."""

from contextlib import chdir
from subprocess import CompletedProcess

from click.testing import CliRunner

from ftmdsl.cli import main
from tests.support import ROOT


def command(*arguments, cwd=ROOT):
    with chdir(cwd):
        done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert "ftmdsl has a bug" not in done.stderr, done.stderr
    return CompletedProcess(arguments, done.exit_code, done.stdout, done.stderr)
