"""Helpers that several test files use."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

from ftmdsl.compiler.compile import compile_machine
from ftmdsl.files import read_source
from ftmdsl.loading import machine_for
from ftmdsl.source import Source

ROOT = Path(__file__).parents[2]
RULES = ROOT / "rules"
MACHINES = [
    each for each in sorted(RULES.rglob("*.ftr")) if "\nmachine " in each.read_text("utf-8")
]


def model_of(text, **params):
    return compile_machine(Source("m.ftr", textwrap.dedent(text).lstrip("\n")), read_source, params)


def machine_of(text, **params):
    return machine_for(model_of(text, **params))


def command(*arguments, cwd=ROOT, env=None, input=None):
    """Run `ftmdsl` as a user would. No command may ever end in a crash."""
    done = subprocess.run(
        [sys.executable, "-m", "ftmdsl", *map(str, arguments)],
        cwd=cwd,
        env={**os.environ, "FTMDSL_DEBUG": "", **(env or {})},
        input=input,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert "ftmdsl has a bug" not in done.stderr, done.stderr
    return done


def module_from(code):
    """The names that a generated module defines."""
    names = {"__name__": "generated"}
    exec(compile(code, "<generated>", "exec"), names)
    return names
