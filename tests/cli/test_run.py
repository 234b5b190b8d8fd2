import json
import os
import pty
import select
import signal
import subprocess
import sys
import termios

import pytest

from ftmdsl import __version__, load
from ftmdsl.cli import COMMANDS
from tests.support import RULES, command

BB2 = RULES / "beavers" / "bb2.ftr"
PARITY = RULES / "hardened" / "parity_hardened.ftr"


def test_the_three_endings_are_told_apart(ftmdsl, tmp_path):
    assert ftmdsl("run", BB2).stdout.startswith("halted after 6 steps\n")
    limited = ftmdsl("run", BB2, "--max-steps", 5)
    assert (limited.status, limited.stdout.split("\n")[0]) == (
        0,
        "step limit reached after 5 steps",
    )
    (tmp_path / "m.ftr").write_text("machine m\nstate: n: 0..2\nrule Main: n++\n")
    trapped = ftmdsl("run", "m.ftr")
    assert (trapped.status, trapped.stdout.split("\n")[0]) == (1, "trapped after 2 steps")
    assert trapped.stderr.startswith("m.ftr:3:12: error: n is set outside 0..2\n")


@pytest.mark.parametrize("engine", ["auto", "native", "python", "table"])
def test_json(ftmdsl, engine):
    assert json.loads(ftmdsl("run", BB2, "--json", "--engine", engine).stdout) == {
        "steps": 6,
        "halted": True,
        "state": {"q": "Z"},
        "head": 0,
        "tape": [1, 1, 1, 1],
        "tape_start": -2,
        "nonblank": 4,
    }


def test_a_trace_names_the_rules_that_fired():
    lines = command("run", "rules/beavers/bb2.ftr", "--trace").stdout.splitlines()
    effects = "Main > Go: q: A -> B, c.Sym: 0 -> 1, move 1"
    assert lines[0] == f"     1  at 0    {effects}  (rules/beavers/beaver.ftr:14)"
    assert lines[6] == "halted after 6 steps"


def test_without_a_compiler_auto_falls_back_and_says_so_once(tmp_path):
    env = {"PATH": str(tmp_path), "CC": "", "FTMDSL_CACHE": str(tmp_path)}
    script = f"import ftmdsl\nfor _ in 'ab': ftmdsl.load({str(BB2)!r}).start().advance(9)"
    done = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | env, capture_output=True, text=True
    )
    assert (
        done.stderr == "note: there is no C compiler (`cc`, `gcc`, `clang`),"
        " so the slower Python engine is used\n"
    )
    assert command("run", BB2, env=env).stdout.startswith("halted after 6 steps")
    assert command("run", BB2, "--engine", "native", env=env).returncode == 1


def test_the_cache_survives_concurrent_processes_and_damage(tmp_path):
    script = [
        sys.executable,
        "-m",
        "ftmdsl",
        "run",
        RULES / "paper" / "plurality_demo.ftr",
        "--input=abb",
    ]
    env = os.environ | {"FTMDSL_CACHE": str(tmp_path)}
    for _ in range(2):
        runs = [
            subprocess.Popen(script, env=env, stdout=subprocess.PIPE, text=True) for _ in range(2)
        ]
        assert all("Winner=b" in run.communicate()[0] for run in runs)
        assert 1 <= len(list(tmp_path.glob("*.so"))) <= 2
        for path in tmp_path.iterdir():
            path.write_bytes(path.read_bytes()[:2000])


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    done = command(
        "run", BB2, "--engine=native", env={"FTMDSL_CACHE": str(tmp_path / "file" / "x")}
    )
    assert done.stdout.startswith("halted after 6 steps")


def interrupted_on_a_terminal(*arguments):
    """Press Ctrl-C once the progress bar shows. Gives the status and the standard output."""
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    script = [sys.executable, "-m", "ftmdsl", *map(str, arguments)]
    process = subprocess.Popen(
        script, stdout=subprocess.PIPE, stderr=terminal, text=True, start_new_session=True
    )
    try:
        shown = b""
        while b"/s]" not in shown:
            assert select.select([screen], [], [], 120)[0], "no progress bar"
            shown += os.read(screen, 4096)
        os.killpg(process.pid, signal.SIGINT)
        output = process.communicate(timeout=120)[0]
    finally:
        process.kill()
        os.close(screen)
        os.close(terminal)
    return process.returncode, output


@pytest.mark.parametrize("engine", ["native", "python"])
def test_ctrl_c_reports_the_configuration_that_was_reached(engine):
    path = RULES / "classics" / "counter.ftr"
    status, output = interrupted_on_a_terminal("run", path, "--engine", engine, "--json")
    report = json.loads(output)
    assert (status, report.pop("interrupted")) == (130, True)
    run = load(path).start()
    run.advance(report["steps"])
    assert run.report() == report


def test_a_hardened_machine_is_shown_decoded_and_stops_when_that_halts(ftmdsl):
    for faults in ([], ["--fault-gap", "V"], ["--fault-at", "5000", "--adversary", "forge"]):
        report = json.loads(ftmdsl("run", PARITY, "--input", "1011", "--json", *faults).stdout)
        assert (report["halted"], report["tape"], report["result"]) == (True, ["1"], "1")
        assert report["state"] == {"Stage": "Done", "Odd": True}
        assert (report.get("bursts", 0) > 0) == bool(faults)


def test_a_scheduled_fault_changes_a_bare_run_and_can_be_replayed(ftmdsl):
    faults = ["--fault-at", 2, "--adversary", "move", "--max-steps", 50]
    done = ftmdsl("run", BB2, *faults, "--record", "r.json")
    assert done.stdout.startswith("fault after 2 steps (move): move ")
    replayed = ftmdsl("replay", "r.json")
    assert (replayed.status, replayed.stdout.split("\n")[0]) == (1, done.stdout.split("\n")[0])


def test_version(ftmdsl):
    assert ftmdsl("--version").stdout == f"ftmdsl {__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_with_examples(ftmdsl, name):
    assert f"ftmdsl {name}" in ftmdsl(name, "--help").stdout.split("Example")[1]
