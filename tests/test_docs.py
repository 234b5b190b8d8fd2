"""Runs the examples of the README and the manual, each page in a scratch folder with rules/.

A block titled with a file name is written to that file, or if it is a `diff`, applied to it. In a
`console` block each `$` line is run, and must print the lines below it, where `...` stands for
anything. A `python` block is run too. An `ftr` block with no title is a quotation, and its first
line names the file, as in `# rules/m1/mop.ftr`.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, RULES

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
IMAGES = ROOT / "docs" / "images"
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


def edit(path, diff):
    old, new = ("".join(re.findall(rf"^\{sign}(.*\n)", diff, re.MULTILINE)) for sign in "-+")
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1, f"{path} does not have this once:\n{old}"
    path.write_text(text.replace(old, new), encoding="utf-8")


# These spend their time on compiling the paper's machine and on drawing, which other tests cover.
SLOW = ("researcher.md", "beavers.md", "viewing.md", "machine.md", "acceleration.md")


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
        if language == "diff":
            edit(tmp_path / title, text)
        elif title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line, expected in COMMAND.findall(text):
                done = shell(line, tmp_path)
                succeeded = matches(expected, done.stdout) if expected else done.returncode == 0
                assert succeeded, f"$ {line}\n{done.stdout}"


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links_of(page):
    """Each file and anchor of this project that the page links to or shows."""
    prose = re.sub("`.*?`", "", prose_of(page))
    links = re.findall(r'(?:\]\(|<img src=")([^)":#]*)(?:#([^)"]*))?[)"]', prose)
    return [((page.parent / path).resolve() if path else page, anchor) for path, anchor in links]


def anchors_of(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_anchors_lead_somewhere(page):
    for target, anchor in links_of(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors_of(target), f"{target.name}#{anchor}"


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links_of(PAGES[0])} == set()


def test_every_picture_is_shown():
    shown = {target for page in PAGES for target, _ in links_of(page)}
    assert set(IMAGES.glob("*.png")) - shown == set()


def test_quoted_rules_are_in_their_files():
    quoted = set()
    for page in PAGES:
        for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if language == "ftr" and not title:
                source, _, lines = text.partition("\n")
                assert source.startswith("# rules/"), f"{page.name} does not say whence:\n{text}"
                rules = (ROOT / source.removeprefix("# ")).read_text(encoding="utf-8")
                assert matches(f"...{lines}...", rules), f"{page.name} misquotes:\n{text}"
                quoted.add(source)
    assert "# rules/m1/m1.ftr" in quoted


@pytest.mark.long
def test_the_pictures_can_be_drawn_again(tmp_path):
    shutil.copytree(RULES, tmp_path / "rules")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    subprocess.run([sys.executable, IMAGES / "draw.py"], cwd=tmp_path, check=True)
    drawn = {path.name for path in (tmp_path / "docs" / "images").glob("*.png")}
    in_guide = {target.name for target, _ in links_of(ROOT / "docs" / "guide.md")}
    assert {name for name in in_guide if name.endswith(".png")} <= drawn
