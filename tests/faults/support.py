"""Machines that several tests attack. Each costs seconds to compile, so they are few."""

import json
from dataclasses import replace
from functools import cache

from click.testing import CliRunner

import ftmdsl
from ftmdsl.cli import main
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.target import Target
from tests.support import ROOT, RULES

SHUTTLE = RULES / "classics" / "shuttle.ftr"
PARITY = RULES / "classics" / "parity.ftr"
RELEASED_FOLDER = ROOT / "tests" / "tolerant" / "stored" / "format_1"
V = 331_374  # of the direct variant at beta 1


def invoke(*arguments):
    """Run a command in this process, where machines that are compiled already stay so."""
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert "ftmdsl has a bug" not in done.stderr, done.stderr
    return done


def reported(*arguments):
    done = invoke(*arguments, "--json")
    return done.exit_code, json.loads(done.stdout)


@cache
def hardened(path=SHUTTLE, text=None, beta=1, variant="direct"):
    return Target.of(ftmdsl.harden(ftmdsl.load(path), beta, variant), text)


def edited(target, name, old, new):
    files = dict(target.files)
    assert files[name].count(old) == 1, (name, old)
    files[name] = files[name].replace(old, new)
    return replace(target, files=tuple(files.items()))


def burst(step, state=None, cell=None):
    return Burst("field", "anywhere", (Fault(step, state or {}, cell or {}, None),))
