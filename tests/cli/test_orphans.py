"""Generated files whose machine is gone, and libraries in place of machines."""

import os
import re
import shutil
from pathlib import Path

import pytest

from ftmdsl.building.importers import with_importers
from tests.support import RULES


def write_machine(path, name=None, head=""):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"machine {name or path.stem}\n{head}\nrule Main: halt\n")


def machines_in(folder="generated"):
    return {re.split("[_.]", name)[0] for name in os.listdir(folder)}


def as_format_1(folder="generated"):
    """Which records no source."""
    for path in Path(folder).iterdir():
        first, _, rest = path.read_text().split("\n", 2)
        path.write_text(re.sub(r"format \d", "format 1", first) + "\n" + rest)


@pytest.fixture
def build(ftmdsl, tmp_path, monkeypatch):
    """In a project whose two folders of rules share one output folder."""
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    for path in ("rules/a.ftr", "rules/deep/b.ftr", "rules2/c.ftr"):
        write_machine(path)

    def build(*arguments):
        return ftmdsl("build", "--backend=c", *arguments)

    assert build("rules").status == build("rules2").status == 0
    return build


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda: shutil.rmtree("rules/deep"), "rules/deep/b.ftr is gone"),
        (lambda: write_machine("rules/deep/b.ftr", "d"), "no longer holds the machine b"),
        (lambda: Path("rules/deep/b.ftr").write_text("const K = 1\n"), "no longer holds"),
    ],
)
def test_orphans_are_reported_and_removed_on_request(build, change, reason):
    build("rules/deep", "--backend=table", "--backend=sim", "--backend=latex")
    change()
    for done, status in ((build("rules"), 0), (build("rules", "--check"), 1)):
        assert (done.status, done.stderr.count(reason)) == (status, 4)
        assert "up to date" not in done.stdout
    assert build("rules2", "--prune").stdout == "generated is up to date\n"
    assert build("rules/a.ftr", "--prune").stdout == "generated is up to date\n"
    assert build("rules", "--prune").stdout.count("removed generated/b") == 4
    assert machines_in() - {"d"} == {"a", "c"}
    assert build("rules", "--check").status == 0


def test_only_what_was_generated_from_the_folder_is_removed(build):
    Path("rules/other.txt").write_text("1RB1LB_1LA1RZ\n")
    write_machine("rules/.drafts/hidden.ftr")
    build("rules/other.txt", "rules/.drafts/hidden.ftr", "1RA1RZ", "--backend=latex")
    Path("generated/mine.c").write_text("int main(void) {}\n")
    shutil.copy("generated/a.c", "generated/saved.c")
    Path("rules2/c.ftr").unlink()
    before = sorted(os.listdir("generated"))
    done = build("rules", "--prune", "--force")
    assert (done.stderr, sorted(os.listdir("generated"))) == ("", before)


def test_the_output_is_the_same_from_any_folder_and_in_any_copy(build, monkeypatch):
    shutil.copytree(".", "../copy")
    monkeypatch.chdir("../copy/rules")
    assert build(".", "-o", "../generated", "--check").status == 0
    assert build(Path.cwd() / "deep" / "b.ftr", "-o", "../generated", "--check").status == 0
    assert "but ../generated has these files; -o ../generated" in build(".").stderr


def test_output_outside_the_repository_is_the_same_and_its_orphans_are_doubtful(build):
    os.mkdir(".git")
    build("rules", "-o", "../out")
    assert Path("../out/a.c").read_text() == Path("generated/a.c").read_text()
    Path("rules/a.ftr").unlink()
    assert "a.c seems to be an orphan" in build("rules", "-o", "../out", "--prune").stderr
    assert build("rules", "-o", "../out", "--prune", "--force").stdout == "removed ../out/a.c\n"


def test_files_of_format_1_are_judged_by_name_and_need_force(build):
    Path("my-table.txt").write_text("1RB1LB_1LA1RZ\n")
    build("my-table.txt")
    as_format_1()
    Path("rules/deep/b.ftr").unlink()
    assert "a.c is stale: another version of ftmdsl wrote it" in build("rules", "--check").stderr
    done = build("rules", "--prune")
    assert re.findall(r"(\S+) seems to be an orphan", done.stderr) == ["generated/b.c"]
    assert build("rules", "--check").status == 1
    assert build("rules", "--prune", "--force").stdout == "removed generated/b.c\n"
    assert machines_in() == {"a", "c", "my"}


def test_check_says_why_a_file_is_stale(build):
    Path("rules/a.ftr").rename("rules/moved.ftr")
    Path("generated/b.c").unlink()
    assert build("rules", "--check").stderr.splitlines()[:2] == [
        "generated/b.c is stale: it is missing",
        "generated/a.c is stale: it was built from rules/a.ftr",
    ]


def test_check_names_the_params_that_differ(build):
    params = [f"param long_name_{number} = [1, 2]" for number in range(9)]
    write_machine("rules/a.ftr", head="\n".join([*params, "param z = 1"]))
    build("rules", "--backend=sim", "-D", "z=2")
    reason = "is stale: it was built with z=2, and this build has z=1"
    assert build("rules", "--backend=sim", "--check").stderr.count(reason) == 2


@pytest.fixture
def library(build):
    Path("rules/lib").mkdir()
    Path("rules/lib/inner.ftr").write_text("const K = 1\n")
    Path("rules/lib/outer.ftr").write_text('import "inner.ftr"\n')
    write_machine("rules/a.ftr", head='import "lib/outer.ftr"')
    write_machine("rules2/c.ftr", head='import "../rules/lib/inner.ftr"')


@pytest.mark.parametrize(
    ("paths", "machines"),
    [
        (["rules/lib"], {"a", "c"}),
        (["rules/lib/inner.ftr"], {"a", "c"}),
        (["rules/lib/outer.ftr"], {"a"}),
        (["rules/lib/outer.ftr", "rules/deep"], {"a", "b"}),
        (["rules/lib/inner.ftr", "rules/a.ftr"], {"a"}),
    ],
)
def test_a_library_stands_for_the_machines_that_import_it(build, library, paths, machines):
    assert build(*paths, "--backend=latex", "-o", "out").status == 0
    assert machines_in("out") == machines


def test_importers_are_found_throughout_the_repository(build, library, monkeypatch):
    os.mkdir(".git")
    monkeypatch.chdir("rules/lib")
    assert "that import it: ../a.ftr, ../../rules2/c.ftr" in build(".").stderr


def test_a_library_that_nothing_imports_is_an_error(build):
    Path("rules/unused.ftr").write_text("const K = 1\n")
    done = build("rules/unused.ftr")
    assert (done.status, "imports rules/unused.ftr" in done.stderr) == (1, True)


def test_the_papers_library_stands_for_the_hardened_examples():
    found = with_importers([RULES / "m1"]).paths[1:]
    assert sorted(each.resolve() for each in found) == sorted((RULES / "hardened").glob("*.ftr"))
