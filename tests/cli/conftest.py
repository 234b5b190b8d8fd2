from typing import NamedTuple

import pytest
from click.testing import CliRunner

from ftmdsl.cli import main


class Done(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def ftmdsl(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder that is made the current one."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FTMDSL_DEBUG", raising=False)

    def run(*arguments, input=None):
        words = [str(each) for each in arguments]
        result = CliRunner().invoke(main, words, input, catch_exceptions=False, prog_name="ftmdsl")
        assert "ftmdsl has a bug" not in result.stderr, result.stderr
        return Done(result.exit_code, result.stdout, result.stderr)

    return run
