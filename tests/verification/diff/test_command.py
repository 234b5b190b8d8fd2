import json
import os
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support import RULES
from tests.verification.commands import command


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


def commit(folder):
    git(folder, "init")
    git(folder, "add", ".")
    git(folder, "commit", "-m", "Work")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def importer(library):
    return f'machine m\nimport "{library}"\nrule Main: move K\n'


def use_driver(folder):
    driver = f"{shlex.quote(sys.executable)} -m ftmdsl diff --git-driver --"
    git(folder, "config", "diff.ftmdsl.command", driver)
    (folder / ".gitattributes").write_text("*.ftr diff=ftmdsl\n")


@pytest.fixture
def project(tmp_path):
    (tmp_path / "my rules").mkdir()
    for name in ("beaver", "bb2", "bb3"):
        shutil.copy(RULES / "beavers" / f"{name}.ftr", tmp_path / "my rules")
    commit(tmp_path)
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
    use_driver(project)
    rules = project / "my rules"
    edit(rules / "bb2.ftr", "Go(1, L, A)", "Go(0, L, A)")
    edit(rules / "beaver.ftr", "a tape of bits", "a tape of bytes")
    (rules / "bb3.ftr").unlink()
    (rules / "new.ftr").write_text("machine new\nrule\n")
    git(project, "add", "-N", "my rules/new.ftr")
    shown = git(project, "diff")
    assert "old: c.Sym <- 1  new: c.Sym <- 0" in shown
    assert "removed machine bb3" in shown
    assert "new.ftr:2:" in shown
    assert "+# What the busy beavers share: a tape of bytes" in shown
    assert "not compared: edits to other files" in shown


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
        (["C:\\x.ftr", "bb2.ftr"], 1, "cannot read C:\\x.ftr: no such file"),
        (["--rev", "nowhere", "."], 1, "git: fatal: Not a valid object name"),
        (["--all", "--json", "bb2.ftr", "bb3.ftr"], 2, "cannot go with"),
        ([], 2, "PATH...`"),
        (["--rev", "", "."], 2, "needs a revision"),
        (["--git-driver", "--json", "bb2.ftr"], 2, "cannot go with"),
        (["--git-driver", "--rev", "HEAD", "bb2.ftr"], 2, "cannot go with"),
        (["--format", "yaml", "bb2.ftr", "bb3.ftr"], 2, "does not apply"),
        (["--format", "yaml", "--rev", "HEAD", "."], 2, "does not apply"),
    ],
)
def test_mistakes(project, arguments, status, words):
    done = command("diff", *arguments, cwd=project / "my rules")
    assert (done.returncode, words in done.stderr) == (status, True), done.stderr


@pytest.mark.parametrize(
    ("link", "target", "library"),
    [("lib.ftr", "../{}/lib.ftr", "lib.ftr"), ("vendor", "../{}", "vendor/lib.ftr")],
)
def test_a_revision_has_its_own_symbolic_links(tmp_path, link, target, library):
    libraries = {"v1/lib.ftr": "const K = 1\n", "v2/lib.ftr": "const K = -1\n"}
    write(tmp_path, {**libraries, "rules/m.ftr": importer(library)})
    link = tmp_path / "rules" / link
    link.symlink_to(target.format("v1"))
    commit(tmp_path)
    assert verdicts("--rev", "HEAD", "rules", cwd=tmp_path) == {"m": "equal"}
    link.unlink()
    link.symlink_to(target.format("v2"))
    for path in ("rules/m.ftr", f"rules/{library}"):
        assert verdicts("--rev", "HEAD", path, cwd=tmp_path) == {"m": "different"}
    if link.suffix:
        use_driver(tmp_path)
        assert "old: move 1  new: move -1" in git(tmp_path, "diff")
    commit(tmp_path)
    link.unlink()
    write(tmp_path, {f"rules/{library}": "const K = -1\n"})
    assert verdicts("HEAD~1:rules/m.ftr", "HEAD:rules/m.ftr", cwd=tmp_path) == {"m": "different"}
    assert verdicts("--rev", "HEAD", "rules", cwd=tmp_path) == {"m": "equal"}


def test_two_files_of_a_revision_are_not_one_for_being_linked_on_the_disk(tmp_path):
    machine = importer("a.ftr") + 'import "b.ftr"\n'
    write(tmp_path, {"m.ftr": machine, "a.ftr": "const J = 1\n", "b.ftr": "const K = J\n"})
    commit(tmp_path)
    (tmp_path / "b.ftr").unlink()
    (tmp_path / "b.ftr").symlink_to("a.ftr")
    write(tmp_path, {"a.ftr": "const K = 1\n"})
    assert verdicts("--rev", "HEAD", "m.ftr", cwd=tmp_path) == {"m": "equal"}


def test_a_folder_stands_also_for_the_machines_that_import_from_it(tmp_path):
    files = {"lib/lib.ftr": "const K = 1\n", "lib/demo.ftr": "machine demo\nrule Main: halt\n"}
    write(tmp_path, {**files, "app/m.ftr": importer("../lib/lib.ftr"), "app/junk.ftr": "abcdefg\0"})
    commit(tmp_path)
    edit(tmp_path / "lib" / "lib.ftr", "1", "0")
    both = {"demo": "equal", "m": "different"}
    assert verdicts("--rev", "HEAD", "lib", cwd=tmp_path) == both
    assert verdicts("--rev", "HEAD", cwd=tmp_path / "lib") == both


def test_an_import_from_outside_the_repository_is_not_compared(tmp_path):
    write(tmp_path, {"lib.ftr": "const K = 1\n", "project/m.ftr": importer("../lib.ftr")})
    commit(tmp_path / "project")
    shown = command("diff", "--rev", "HEAD", cwd=tmp_path / "project").stdout
    assert "not compared: earlier versions of ../lib.ftr" in shown


def test_imports_from_a_submodule(tmp_path):
    write(tmp_path, {"vendor/lib.ftr": "const K = 1\n", "m.ftr": importer("vendor/lib.ftr")})
    write(tmp_path, {"vendor/demo.ftr": "machine demo\nrule Main: halt\n"})
    commit(tmp_path / "vendor")
    commit(tmp_path)
    assert verdicts("--rev", "HEAD", cwd=tmp_path) == {"m": "equal", "demo": "equal"}
    edit(tmp_path / "vendor" / "lib.ftr", "1", "0")
    commit(tmp_path / "vendor")
    assert verdicts("--rev", "HEAD", "m.ftr", cwd=tmp_path) == {"m": "different"}


def test_in_a_hook_of_a_linked_worktree(project, tmp_path_factory, monkeypatch):
    linked = tmp_path_factory.mktemp("worktrees") / "linked"
    git(project, "worktree", "add", linked)
    monkeypatch.setenv("GIT_DIR", str(project / ".git" / "worktrees" / "linked"))
    assert verdicts("--rev", "HEAD", "my rules/bb2.ftr", cwd=linked) == {"bb2": "equal"}


def test_the_index_and_a_revision_with_a_colon(project):
    path = "my rules/bb2.ftr"
    edit(project / path, "Go(1, L, A)", "Go(0, L, A)")
    git(project, "add", ".")
    assert verdicts(f":{path}", path, cwd=project) == {"bb2": "equal"}
    assert verdicts(f"HEAD@{{2099-01-01 00:00}}:{path}", path, cwd=project) == {"bb2": "different"}


def test_what_was_not_compared_is_said(project):
    write(project, {"spare.ftr": "const K = 1\n", "b.txt": "1RB1LB_1LA1RZ\n", "notes.txt": "Hi\n"})
    write(project, {"my rules/proofs/bb2.ftr": "const Steps = 6\n"})
    shown = command("diff", "--rev", "HEAD", cwd=project).stdout.splitlines()
    assert [line.partition(",")[0] for line in shown[1:]] == [
        "not compared: b.txt",
        "not compared: spare.ftr",
    ]
    command("build", "my rules", "--backend", "table", cwd=project)
    assert "not compared: the block code" in command("diff", *["generated"] * 2, cwd=project).stdout
    report = json.loads(command("diff", "--json", *["generated"] * 2, cwd=project).stdout)
    assert all(each["not_compared"] for each in report["machines"])


JFLAP = """<structure><type>turing</type><automaton>
<state id="0" name="start"><initial/></state>
<state id="1" name="yes"><final/></state><state id="2" name="no"></state>
<transition><from>0</from><to>1</to><read>a</read><write>a</write><move>R</move></transition>
<transition><from>0</from><to>2</to><read>b</read><write>b</write><move>R</move></transition>
</automaton></structure>"""
YAML = """blank: ' '
start state: start
table:
  start: {a: {R: good}, b: {R: bad}}
  good:
  bad:
"""
MORPHETT = "0 a a r halt-accept\n0 b b r halt-reject\n"


@pytest.mark.parametrize(
    ("text", "old", "new", "verdict"),
    [
        (JFLAP, '"yes"', '"fine"', "renamed"),
        (JFLAP, "<final/>", "", "different"),
        (
            JFLAP,
            '<final/></state><state id="2" name="no">',
            '</state><state id="2" name="no"><final/>',
            "different",
        ),
        (YAML, "good", "fine", "renamed"),
        (YAML, "good}, b: {R: bad", "bad}, b: {R: good", "different"),
        (MORPHETT, "accept\n0 b b r halt-reject", "reject\n0 b b r halt-accept", "different"),
        ("1RB1RY_1LA1RZ", "Y_1LA1RZ", "Z_1LA1RY", "renamed"),
    ],
    ids=range(7),
)
def test_names_and_final_states_in_other_formats(tmp_path, text, old, new, verdict):
    write(tmp_path, {"a.txt": text, "b.txt": text})
    edit(tmp_path / "b.txt", old, new)
    assert verdicts("a.txt", "b.txt", cwd=tmp_path) == {"b": verdict}


def test_a_known_flaw_is_told_even_of_equal_machines():
    released = "tests/tolerant/stored/format_1/main.ftr"
    done = command("diff", released, released)
    assert (done.returncode, done.stderr.count(": warning: ")) == (0, 1)
