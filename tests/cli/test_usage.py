"""What is the same in every command: counts, and the form of an error."""

import json
import shutil
from pathlib import Path

import click
import pytest

from ftmdsl.backends import BACKENDS
from ftmdsl.cli import COMMANDS, main
from tests.support import ROOT, RULES, command

COUNTER = RULES / "classics" / "counter.ftr"


@pytest.mark.parametrize("text", ["2500", "2_500", "2,500", "2.5e3", "25E+2", "50^2", "50**2"])
def test_a_count_may_be_written_as_people_write_it(ftmdsl, text):
    done = ftmdsl("run", COUNTER, "--max-steps", text, "--json")
    assert json.loads(done.stdout)["steps"] == 2_500


@pytest.mark.parametrize(
    ("option", "text", "complaint"),
    [
        ("--max-steps", "2,50", "not a whole number"),
        ("--max-steps", "2.55e1", "not a whole number"),
        ("--max-steps", "9^9999", "not a whole number"),
        ("--max-steps", "-1", "below the least, 0"),
        ("--burst", "1e6", "above the most, 100,000"),
        ("--fault-at", "100,200", "write 100200, or repeat the option"),
    ],
)
def test_other_counts_are_refused(ftmdsl, option, text, complaint):
    done = ftmdsl("run", COUNTER, option, text)
    assert done.status == 2
    assert done.stderr.startswith(f"error: invalid value for '{option}'")
    assert complaint in done.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_wrong_usage_reads_like_any_other_error(ftmdsl, name):
    done = ftmdsl(name, "--zzz")
    first, second = done.stderr.splitlines()
    assert done.status == 2
    assert first.startswith("error: no such option")
    assert second.startswith("  hint: see `")
    assert second.endswith(f"ftmdsl {name} --help`")


def test_every_option_is_explained():
    commands = [main.get_command(click.Context(main), name) for name in COMMANDS]
    options = [each for c in commands for each in c.params if isinstance(each, click.Option)]
    assert options
    assert [each.name for each in options if not each.help] == []


def test_a_folder_in_place_of_a_machine_points_to_a_file_in_it(tmp_path):
    command("harden", "1RB1LB_1LA1RZ", "-o", "tough", cwd=tmp_path)
    done = command("run", "tough", cwd=tmp_path)
    assert done.stderr.endswith("it is a folder; name a file, such as tough/main.ftr\n")


def test_an_adversary_without_bursts_is_pointed_out():
    arguments = "run", COUNTER, "--max-steps", "9", "--adversary", "blank"
    assert "--adversary does nothing without --fault-at" in command(*arguments).stderr
    assert command(*arguments, "--fault-at", "1").stderr == ""


def test_the_workers_of_a_campaign_do_not_repeat_the_lack_of_a_compiler(tmp_path):
    parity, env = RULES / "classics" / "parity.ftr", {"CC": "no-such-compiler"}
    bare = command(
        "attack", parity, "--bare", "--trials", "9", "--jobs", "2", cwd=tmp_path, env=env
    )
    assert bare.stderr.count("no C compiler") == 1
    assert "install gcc or clang" in command("attack", parity, env=env).stderr


def single_valued_options():
    for name in COMMANDS:
        for each in main.get_command(click.Context(main), name).params:
            if isinstance(each, click.Option) and not (each.multiple or each.is_flag):
                yield name, each


def test_no_option_keeps_the_last_of_two_values(ftmdsl):
    found = list(single_valued_options())
    assert len(found) > 40
    for name, option in found:
        samples = {"output": ["1.svg", "2.svg"], "cells": ["0:1", "0:2"], "fault_rate": "01"}
        samples["columns"] = ["state,read,write,move,next", "state,read,next,write,move"]
        first, second = getattr(option.type, "choices", samples.get(option.name, "12"))[:2]
        done = ftmdsl(name, option.opts[0], first, f"{option.opts[-1]}={second}")
        assert (done.status, "takes one value" in done.stderr) == (2, True), (name, done.stderr)


def test_one_value_may_be_given_twice(ftmdsl):
    done = ftmdsl("run", COUNTER, "--max-steps", "1e2", "--max-steps", "100", "--json", "--json")
    assert json.loads(done.stdout)["steps"] == 100


@pytest.mark.parametrize(("second", "status"), [("Q=5", 0), ("Q=6", 2)])
def test_a_param_has_one_value(ftmdsl, second, status):
    swing = RULES / "paper" / "swing_demo.ftr"
    assert ftmdsl("build", swing, "-D", "Q=5", "-D", second, "--backend=c").status == status


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["latex", "m.ftr"], "try `ftmdsl build --backend latex`"),
        (["biuld"], "did you mean `build`?"),
        (["build"], "missing argument 'PATH...'\n"),
        (["--zzz"], "error: no such option"),
    ],
)
def test_wrong_usage_points_to_the_right_one(ftmdsl, arguments, words):
    done = ftmdsl(*arguments)
    assert (done.status, words in done.stderr) == (2, True), done.stderr


def test_our_own_output_in_place_of_a_machine_is_named(ftmdsl):
    shutil.copy(COUNTER, ".")
    ftmdsl("build", "counter.ftr", *(f"--backend={name}" for name in BACKENDS))
    for path in Path("generated").iterdir():
        assert "the rules that it was built from: counter.ftr" in ftmdsl("run", path).stderr
    replay = ROOT / "tests" / "faults" / "format_1.replay.json"
    assert "this is a replay file" in ftmdsl("run", replay).stderr
