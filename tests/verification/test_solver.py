"""Ctrl-C stops every command that is waiting for the solver."""

import os
import signal
import threading

import pytest
import z3
from click.testing import CliRunner

from ftmdsl.cli import main
from ftmdsl.verification.solver import interruptible
from ftmdsl.watch import describe_change
from tests.support import model_of

CUBES = """\
machine cubes
state:
    X: 1..1000000
    Y: 1..1000000
    Z: 1..1000000
rule Main:
    assert X * X * X + Y * Y * Y != Z * Z * Z
    move 1
"""
PLAIN = CUBES.replace("assert", "# assert")


@pytest.fixture(autouse=True)
def hearing_ctrl_c():
    """A shell's background job starts deaf to it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def ctrl_c_in_the_first_query(monkeypatch):
    check = z3.Solver.check
    timer = threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT])

    def interrupted_check(solver, *assumptions):
        monkeypatch.setattr(z3.Solver, "check", check)
        timer.start()
        return check(solver, *assumptions)

    monkeypatch.setattr(z3.Solver, "check", interrupted_check)
    yield
    timer.cancel()


@pytest.mark.parametrize("arguments", ["check cubes.ftr", "diff cubes.ftr plain.ftr"])
def test_a_command_is_interrupted(tmp_path, monkeypatch, ctrl_c_in_the_first_query, arguments):
    (tmp_path / "cubes.ftr").write_text(CUBES)
    (tmp_path / "plain.ftr").write_text(PLAIN)
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(main, arguments)
    assert (done.exit_code, done.output) == (130, "interrupted\n")


def test_watching_is_interrupted(ctrl_c_in_the_first_query):
    with pytest.raises(KeyboardInterrupt):
        list(describe_change(model_of(CUBES), model_of(PLAIN)))


def test_ctrl_c_is_not_lost_while_z3_frees_a_term(monkeypatch):
    term = z3.Int("x", z3.Context())
    monkeypatch.setattr(z3.z3, "Z3_dec_ref", lambda *_: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt), interruptible():
        del term
        monkeypatch.undo()


def test_a_timeout_must_be_a_number():
    done = CliRunner().invoke(main, "check 1RB1LB_1LA1RZ --timeout nan")
    assert (done.exit_code, "not a number" in done.output) == (2, True)
