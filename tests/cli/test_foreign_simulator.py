"""A simulator that is built from another tool's file runs as `ftmdsl run` does."""

import json
import runpy
import sys
from pathlib import Path

import pytest

YAML = """\
input: '11'
blank: ' '
start state: a
table:
  a:
    1: {write: 0, R}
    ' ': {L: d}
  d:
"""
NUMERIC = YAML.replace("' '", "'2'")
MORPHETT = "; $INITIAL_TAPE: ab*cd\n0 a * r 0\n0 _ ! l 1\n0 * * r 0\n1 _ * * halt\n1 * * l 1\n"
ONE_WAY = "; $INITIAL_TAPE: ab*c\n0 a x l 1\n0 * * l 0\n1 x y * halt\n"


@pytest.mark.parametrize(
    ("name", "text", "flags", "inputs"),
    [
        ("m.yaml", YAML, [], ["", "1x1", "1,1"]),
        ("m.yaml", NUMERIC, [], ["17", "1x", "13"]),
        ("m.txt", MORPHETT, [], ["hi?", "é*$ z", "**"]),
        ("m.txt", ONE_WAY, ["--one-way"], ["aq*z"]),
    ],
)
def test_its_own_input_and_symbols_that_no_rule_names(
    ftmdsl, monkeypatch, capsys, name, text, flags, inputs
):
    Path(name).write_text(text)
    assert ftmdsl("build", name, *flags, "-o", ".").status == 0
    modules = [runpy.run_path(each) for each in ("m_sim.py", "m_table.py")]
    assert [*modules[0]["CELL_FIELDS"]["Sym"]] == [*modules[1]["CELL_FIELDS"]["Sym"]]
    for given in [[], *(["--input", each] for each in inputs)]:
        options = ["--json", "--max-steps", "99", *given]
        expected = json.loads(ftmdsl("run", name, *flags, "--engine", "python", *options).stdout)
        monkeypatch.setattr(sys, "argv", ["m_sim.py", *options])
        # The script would leave this process open to SIGPIPE.
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit, match="0"):
            runpy.run_path("m_sim.py", run_name="__main__")
        found = json.loads(capsys.readouterr().out)
        for key in "steps", "halted", "head", "tape", "tape_start":
            assert found[key] == expected[key], (given, key)


def test_a_new_input_in_the_file_is_not_hidden_by_the_cache(ftmdsl):
    for own in "11", "111":
        Path("m.yaml").write_text(YAML.replace("'11'", f"'{own}'"))
        ftmdsl("build", "m.yaml", "-o", ".")
        assert runpy.run_path("m_sim.py")["INPUT_FACTS"]["input"] == own
