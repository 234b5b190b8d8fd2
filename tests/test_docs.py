"""Runs the examples of the README and the manual, each page in a scratch folder with rules/.

A block titled with a file name is written to that file. In a `console` block each `$` line is run,
and must print the lines below it, where `...` stands for anything. A `python` block is run too.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, RULES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def shell(line, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        line,
        shell=True,
        cwd=folder,
        env=os.environ | {"PATH": path, "FTMDSL_DEBUG": ""},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def matches(expected, output):
    pattern = re.escape(expected).replace(re.escape("...\n"), ".*").replace(re.escape("..."), ".*")
    return re.fullmatch(pattern, output, re.DOTALL)


# These spend their time on compiling the paper's machine and on drawing, which other tests cover.
SLOW = ("viewing.md", "machine.md", "acceleration.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=pytest.mark.long if page.name in SLOW else ()) for page in PAGES],
    ids=lambda page: page.name,
)
def test_examples(page, tmp_path, monkeypatch):
    shutil.copytree(RULES, tmp_path / "rules")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line, expected in COMMAND.findall(text):
                done = shell(line, tmp_path)
                succeeded = matches(expected, done.stdout) if expected else done.returncode == 0
                assert succeeded, f"$ {line}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for link in re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", re.sub("`.*?`", "", prose)):
        assert (page.parent / link).exists(), link


def test_the_paper_index_names_files_and_tests_that_exist():
    text = (ROOT / "docs" / "machine.md").read_text(encoding="utf-8")
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    files = {path.name for folder in ("rules", "ftmdsl") for path in (ROOT / folder).rglob("*")}
    named = re.findall(r"`(test_\w+)`", text)
    assert named
    assert [name for name in named if f"def {name}" not in tests] == []
    assert set(re.findall(r"`(\w+\.(?:ftr|py))`", text)) - {"main.ftr"} <= files
