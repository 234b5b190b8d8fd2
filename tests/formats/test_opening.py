"""Recognising formats and encodings, and the commands that take foreign machines."""

import json
import subprocess
import sys

import pytest

import ftmdsl
from tests.formats.support import converted, jff, opened, outcome, state, transition, warnings
from tests.formats.test_jflap import COPY
from tests.support import ROOT, RULES, command

ACCENTED = {
    "morphett": "; café\n0 _ é r halt\n",
    "yaml": "blank: ' '\nstart state: a\ntable:\n  a:\n    ' ': {write: é, R: halt}\n  halt:\n",
    "jflap": jff(
        state(0, "initial"), state(1, "final", name="halt"), transition(0, 1, ("", "é", "R"))
    ),
}


@pytest.mark.parametrize("name", ACCENTED)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_however_a_file_was_saved(name, encoding):
    data = ACCENTED[name].replace("\n", "\r\n").encode(encoding)
    assert opened(data).format == name
    assert outcome(data) == (1, "halt", "é")


def test_xml_is_read_in_the_code_page_that_it_declares():
    text = '<?xml version="1.0" encoding="windows-1251"?>' + ACCENTED["jflap"].replace("é", "ж")
    assert outcome(text.encode("cp1251")) == (1, "halt", "ж")


def test_a_guessed_code_page_gets_a_warning_where_it_matters():
    assert not warnings("; café\n0 _ a r halt".encode("cp1252"))
    assert warnings("; à\n0 _ é r halt".encode("cp1252")) == [
        "2: this file is not Unicode, and this is taken for `é`"
    ]


def test_a_comment_in_another_code_page_does_no_harm():
    assert outcome("; zpäť\n0 _ a r halt".encode("cp1250")) == (1, "halt", "a")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("const x = L + 1", "ftr"),
        ("# a library\nrule Go:\n    let x = r + 1", "ftr"),
        ("input a b r input", "morphett"),
        ("; adds, start state: 0\n0 a b r 0", "morphett"),
        ("1RB1LB a b r 0", "morphett"),
        ("input: '1'\ntable:", "yaml"),
    ],
)
def test_formats_that_resemble_each_other(text, name):
    assert opened(text).format == name


def test_content_decides_and_a_given_format_overrides(tmp_path):
    path = tmp_path / "lies.ftr"
    path.write_text("0 _ a r halt")
    assert outcome(ftmdsl.load(path)) == (1, "halt", "a")
    with pytest.raises(ftmdsl.SourceError, match="expected `state = "):
        ftmdsl.load(path, "nql")
    with pytest.raises(ValueError, match="must be one of"):
        ftmdsl.load(path, "dot")


def test_a_param_may_be_named_format(tmp_path):
    path = tmp_path / "m.ftr"
    path.write_text("machine m\nparam format = 1\nrule Main: halt")
    assert ftmdsl.load(path, format=2).model.params == {"format": 2}


def test_a_line_picks_a_machine_from_a_list(tmp_path):
    path = tmp_path / "list.txt"
    path.write_text("1RZ---\n\n1RB1LB_1LA1RZ\n")
    assert "the first of 2 machines" in ftmdsl.load(path).model.warnings[0].message
    assert outcome(ftmdsl.load(f"{path}:3"))[0] == 6
    with pytest.raises(ftmdsl.Error, match="no machine on line 2"):
        ftmdsl.load(f"{path}:2")
    assert command("convert", path, "--to", "bbchallenge").stdout == "1RZ---\n1RB1LB_1LA1RZ\n"


def test_a_file_that_is_missing_is_not_taken_for_a_machine():
    with pytest.raises(ftmdsl.Error, match="no such file"):
        ftmdsl.load("1RB1LB.txt")


def test_run_says_why_it_stopped():
    assert command("run", "1RB---_1LA---").stdout.startswith(
        "halted after 2 steps: no rule for state A on 1\n"
    )
    assert json.loads(command("run", "--json", "--", "------").stdout)["no_rule"]


def test_build_takes_named_files_but_not_those_in_folders(tmp_path):
    (tmp_path / "my list.txt").write_text("1RZ---\n1LZ---\n")
    (tmp_path / "ignored.tm").write_text("0 _ a r halt")
    done = command("build", ".", "my list.txt", "--backend", "c", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    built = sorted(each.name for each in (tmp_path / "generated").iterdir())
    assert built == ["my_list_1.c", "my_list_2.c"]


def test_build_shows_a_readers_warnings(tmp_path):
    (tmp_path / "m.txt").write_text("0 _ a r halt\noops")
    done = command("build", "m.txt", "--backend", "c", "--format", "morphett", cwd=tmp_path)
    assert done.stderr.startswith("m.txt:2:1: warning: this line is dropped")


def test_convert_writes_the_format_of_the_extension(tmp_path):
    (tmp_path / "m.txt").write_text("0 * * r 0\n0 _ x * halt")
    done = command("convert", "m.txt", "--input", "ab?", "-o", "m.yml", cwd=tmp_path)
    assert "step counts change" in done.stderr
    assert outcome(ftmdsl.load(tmp_path / "m.yml", "yaml")) == (5, "halt", "ab?x")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["m.tm", "--to", "morphett", "-o", "./m.tm"], 2),
        (["m.tm", "-o", "kept.txt"], 2),
        (["m.tm", "-D", "width=2", "--to", "yaml", "-o", "kept.txt"], 2),
        (["m.tm", "--format", "jff", "--to", "yaml", "-o", "kept.txt"], 1),
    ],
)
def test_a_refused_conversion_changes_no_file(tmp_path, arguments, status):
    contents = {"m.tm": "0 _ a r halt", "kept.txt": "kept"}
    for name, text in contents.items():
        (tmp_path / name).write_text(text)
    assert command("convert", *arguments, cwd=tmp_path).returncode == status
    assert {each.name: each.read_text() for each in tmp_path.iterdir()} == contents


def test_converted_text_is_already_formatted(tmp_path):
    (tmp_path / "m.ftr").write_text(converted(ACCENTED["morphett"], "ftr").text, encoding="utf-8")
    (tmp_path / "n.ftr").write_text(converted(COPY, "ftr").text, encoding="utf-8")
    assert command("fmt", "--check", tmp_path).returncode == 0


def test_a_rule_file_loads_no_reader_and_no_pass_that_it_does_not_need():
    code = "import sys, ftmdsl; ftmdsl.load(sys.argv[1]); print(*sys.modules)"
    arguments = [sys.executable, "-c", code, RULES / "beavers" / "bb2.ftr"]
    modules = subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True).stdout.split()
    assert "ftmdsl.formats.detect" in modules
    assert not {"ruamel.yaml", "defusedxml", "ftmdsl.formats.table"} & set(modules)
    assert not {"ftmdsl.model.listing", "ftmdsl.compiler.routines.flow"} & set(modules)
