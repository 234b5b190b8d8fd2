import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support import RULES, command


def git(folder, *arguments):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    alone = {**os.environ, "GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    done = subprocess.run(
        ["git", *identity, *arguments], cwd=folder, env=alone, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


@pytest.fixture
def project(tmp_path):
    (tmp_path / "my rules").mkdir()
    for name in ("beaver", "bb2", "bb3"):
        shutil.copy(RULES / "beavers" / f"{name}.ftr", tmp_path / "my rules")
    git(tmp_path, "init")
    git(tmp_path, "add", ".")
    git(tmp_path, "commit", "-m", "Start")
    return tmp_path


def verdicts(*arguments, cwd):
    done = command("diff", "--json", *arguments, cwd=cwd)
    report = json.loads(done.stdout)
    assert done.returncode == (0 if report["equal"] else 1)
    return {each["name"]: each["verdict"] for each in report["machines"]}


def test_a_revision_has_its_own_libraries(project):
    rules = project / "my rules"
    assert verdicts("--rev", "HEAD", rules, cwd=project) == {"bb2": "equal", "bb3": "equal"}
    edit(rules / "beaver.ftr", "move direction", "move -direction")
    both = {"bb2": "different", "bb3": "different"}
    assert verdicts("--rev", "HEAD", "beaver.ftr", cwd=rules) == both
    assert verdicts("HEAD:my rules/bb2.ftr", "bb2.ftr", cwd=rules) == {"bb2": "different"}


def test_machines_added_moved_removed_and_broken(project):
    rules = project / "my rules"
    (rules / "bb2.ftr").rename(rules / "two.ftr")
    (rules / "bb3.ftr").unlink()
    shutil.copy(RULES / "beavers" / "bb4.ftr", rules)
    (rules / "broken.ftr").write_text("machine broken\nrule Main:\n    x++\n")
    assert verdicts("--rev", "HEAD", ".", cwd=project) == {
        "bb2": "equal",
        "bb3": "removed",
        "bb4": "added",
        "broken": "error",
    }


def test_rules_against_their_tables(project):
    command("build", "my rules", cwd=project)
    edit(project / "my rules" / "bb2.ftr", "Go(1, L, A)", "Go(0, L, A)")
    assert verdicts("generated", "my rules", cwd=project) == {"bb2": "different", "bb3": "equal"}


def test_as_a_git_diff_driver(project):
    driver = f"{shlex.quote(sys.executable)} -m ftmdsl diff --git-driver --"
    git(project, "config", "diff.ftmdsl.command", driver)
    (project / ".gitattributes").write_text("*.ftr diff=ftmdsl\n")
    rules = project / "my rules"
    edit(rules / "bb2.ftr", "Go(1, L, A)", "Go(0, L, A)")
    (rules / "bb3.ftr").unlink()
    (rules / "new.ftr").write_text("machine new\nrule\n")
    git(project, "add", "-N", "my rules/new.ftr")
    shown = git(project, "diff")
    assert "old: c.Sym <- 1  new: c.Sym <- 0" in shown
    assert "removed machine bb3" in shown
    assert "new.ftr:2:" in shown


def test_a_foreign_machine(project):
    assert list(verdicts("my rules/bb2.ftr", "1RB1LB_1LA1RZ", cwd=project).values()) == ["equal"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["bb2.ftr"], 2, "give two machines"),
        ([".", "bb2.ftr"], 2, "is a folder"),
        (["bb2.ftr", "bb3.ftr", "-D", "beta=2"], 2, "no param is named"),
        (["bb2.ftr", "beaver.ftr"], 1, "is a library"),
        (["bb2.ftr", "bb9.ftr"], 1, "no such file"),
        (["--rev", "nowhere", "."], 1, "no revision `nowhere`"),
        (["--rev", "HEAD", "absent"], 1, "cannot find absent"),
        (["HEAD:bb2.ftr", "bb2.ftr"], 1, "has no such file"),
    ],
)
def test_mistakes(project, arguments, status, words):
    done = command("diff", *arguments, cwd=project / "my rules")
    assert (done.returncode, words in done.stderr) == (status, True), done.stderr
