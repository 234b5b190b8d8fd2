"""Hardened folders: writing them, the warning about old ones, and their refresh."""

import json
import shutil
from pathlib import Path

import pytest

import ftmdsl
from ftmdsl.tolerant import folder as folder_module
from ftmdsl.tolerant.merge import merge
from tests.faults.support import RELEASED_FOLDER, SHUTTLE, invoke
from tests.support import RULES

PLAN = "    c.Rec.Core <- planned\n"


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    """A folder as the first release wrote it."""
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copytree(RELEASED_FOLDER, "old"))


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder): path.read_bytes() for path in files}


def edit(path, old, new):
    text = Path(path).read_text("utf-8")
    assert text.count(old) == 1
    Path(path).write_text(text.replace(old, new), "utf-8")


def has_hole(folder="old"):
    return any(
        "known hole" in str(each) for each in ftmdsl.load(f"{folder}/main.ftr").model.warnings
    )


@pytest.mark.parametrize(
    "line",
    [
        "run old/main.ftr --max-steps 1 --engine python",
        "build old --backend c",
        "attack old/main.ftr --demo",
        "diff old/main.ftr old/main.ftr",
        "convert old/main.ftr --to yaml",
        "harden old/main.ftr -o new",
        pytest.param("view old/main.ftr --to 9 -o old.html", marks=pytest.mark.long),
    ],
)
def test_every_command_warns_of_the_hole(line):
    # The second build comes from the cache.
    for _ in range(2 if line.startswith("build") else 1):
        assert "ftmdsl harden --refresh old" in invoke(*line.split()).stderr


def test_a_strict_check_warns_of_the_hole_and_still_passes():
    done = invoke("check", "--strict", "old")
    assert done.exit_code == 0
    assert "ftmdsl harden --refresh old" in done.stderr


@pytest.mark.parametrize(
    ("file", "old_text", "new_text", "still_has_it"),
    [
        ("main.ftr", "beta = 1", "beta = 3", True),
        ("m1/plan.ftr", PLAN, f"{PLAN}    # if at_pass_end: ClearCounts\n", True),
        ("m1/plan.ftr", PLAN, f"{PLAN}    if Rec.Addr == 0: ClearCounts\n", True),
        ("m1/plan.ftr", PLAN, f"{PLAN}    if at_pass_end: Rec.Best[1].Count <- 0\n", True),
        ("m1/plan.ftr", PLAN, f"{PLAN}    if at_pass_end: ClearCounts\n", False),
        ("m1/recovery.ftr", "Plan1: Plan\n", "Plan1: Plan; ClearCounts\n", False),
    ],
)
def test_the_warning_follows_what_the_rules_do(old, file, old_text, new_text, still_has_it):
    edit(old / file, old_text, new_text)
    assert has_hole() == still_has_it


def test_an_unedited_folder_is_refreshed_or_hardened_again_into_a_new_one(old):
    shutil.copytree(old, "again")
    main = (old / "main.ftr").read_bytes()
    for line in ["--refresh", "old"], [SHUTTLE, "-o", "new"]:
        done = invoke("harden", *line)
        assert (done.exit_code, done.stderr) == (0, "")
    assert ((old / "main.ftr").read_bytes(), has_hole()) == (main, False)
    assert invoke("prove", "old/main.ftr", "--lemma", "encoding", "--jobs", 1).exit_code == 0
    assert invoke("harden", SHUTTLE, "-o", "again", "--beta", 2).exit_code == 1
    done = invoke("harden", SHUTTLE, "-o", "again")
    assert (done.exit_code, "kept as again/main.ftr.bak" in done.stderr) == (0, True)
    assert contents("again").items() >= {**contents("new"), Path("main.ftr.bak"): main}.items()
    assert invoke("harden", "--refresh", "old").stdout == "old is up to date\n"


def test_a_refresh_keeps_every_edit_and_the_way_that_files_are_saved(old):
    edits = {
        "main.ftr": ("beta = 1", "beta = 2"),
        "m1/plan.ftr": (PLAN, "    c.Rec.Core <- planned  # mine\n"),
        "m1/fields.ftr": ("# The constants and", "# My constants and"),
        "m1/transfer.ftr": ("rule Transfer:", "const Mine = 1\n\nrule Transfer:"),
    }
    for name, change in edits.items():
        edit(old / name, *change)
    plan = old / "m1" / "plan.ftr"
    plan.write_bytes(b"\xef\xbb\xbf" + plan.read_bytes().replace(b"\n", b"\r\n"))
    done = invoke("harden", "--refresh", "old")
    assert (done.exit_code, done.stdout.count("kept your edits"), has_hole()) == (0, 3, False)
    assert all(new in (old / name).read_text("utf-8") for name, (_, new) in edits.items())
    saved = plan.read_bytes()
    assert (saved[:3], saved.count(b"\n")) == (b"\xef\xbb\xbf", saved.count(b"\r\n"))


@pytest.mark.parametrize(
    ("file", "old_text", "new_text", "words"),
    [
        ("plan", PLAN, f"{PLAN}    Rec.Lead <- 0\n", "old/m1/plan.ftr:28:1: error: nothing was"),
        ("calculate", "rule ClearCounts", "rule Clear", "would not compile"),
    ],
)
def test_a_conflict_changes_nothing(old, file, old_text, new_text, words):
    edit(old / "m1" / f"{file}.ftr", old_text, new_text)
    before = contents(old)
    done = invoke("harden", "--refresh", "old")
    assert (done.exit_code, words in done.stderr, contents(old)) == (1, True, before), done.stderr


def test_a_later_release_refreshes_what_this_one_wrote(tmp_path, monkeypatch):
    invoke("harden", SHUTTLE, "-o", "new")
    edit("new/m1/transfer.ftr", "rule Transfer:", "const Mine = 1\nrule Transfer:")
    later = Path(shutil.copytree(RULES, tmp_path / "later"))
    (later / "m1" / "extra.ftr").write_text("const Extra = 1\n")
    edit(later / "m1" / "plan.ftr", "if at_pass_end: ClearCounts", "ClearCounts")
    edit(later / "m1" / "transfer.ftr", "rule CarryDigit", 'import "extra.ftr"\nrule CarryDigit')
    monkeypatch.setattr(folder_module, "data_folder", lambda name: later)
    report = json.loads(invoke("harden", "--refresh", "new", "--json").stdout)
    assert (len(report["changed"]), report["edited"]) == (3, ["new/m1/transfer.ftr"])
    assert {"Mine", "Extra"} <= set(ftmdsl.load("new/main.ftr").model.constants)


def test_a_refresh_that_leaves_the_hole_open_says_so():
    invoke("harden", SHUTTLE, "-o", "new")
    edit("new/m1/plan.ftr", "    if at_pass_end: ClearCounts\n", "")
    done = invoke("harden", "--refresh", "new")
    assert (done.exit_code, "closed by hand" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    ("owners", "new", "merged"),
    [
        ("A b c", "a B c", "A B c"),
        ("a B c", "a B c", "a B c"),
        ("a c", "a b c d", "a c d"),
        ("a B x y c", "a b x c", "a B x y c"),
        ("a B c", "a b#why c", "a B c"),
        ("a B c", "a X c", None),
        ("a B c", "a c", None),
        ("a b x c", "a b y c", None),
        ("a", "a b x c", None),
    ],
)
def test_merging(owners, new, merged):
    text, conflicts = merge(*(each.replace(" ", "\n") for each in ("a b c", owners, new)))
    assert (None if conflicts else text.replace("\n", " ")) == merged


def test_harden_replaces_an_edit_only_if_told_to(old):
    (old / "m1" / "mop.ftr").write_text("# mine\n")
    before = contents(old)
    assert "mop.ftr exists and differs" in invoke("harden", SHUTTLE, "-o", old).stderr
    assert contents(old) == before
    assert invoke("harden", SHUTTLE, "-o", old, "--force").exit_code == 0
    assert not has_hole()


@pytest.mark.parametrize("name", ["main.ftr", "m1/mop.ftr"])
def test_harden_never_replaces_its_input(name):
    Path("own/m1").mkdir(parents=True)
    shutil.copy(SHUTTLE, f"own/{name}")
    Path("importer.ftr").write_text(f'machine importer\nimport "own/{name}"\n')
    for source in f"own/{name}", "importer.ftr":
        done = invoke("harden", source, "-o", "own", "--force")
        assert (done.exit_code, contents("own")) == (2, {Path(name): SHUTTLE.read_bytes()})


@pytest.mark.parametrize("option", ["--beta=2", "--variant=direct", "-onew", "-Dx=1", "--force"])
def test_a_refresh_takes_no_option_that_it_would_ignore(option):
    assert invoke("harden", "--refresh", "old", option).exit_code == 2


@pytest.mark.parametrize("text", ["", "[]", '{"files": {}}', '{"files": 1}'])
def test_a_damaged_base_is_named(old, text):
    (old / ".ftmdsl-base.json").write_text(text)
    assert ".ftmdsl-base.json is damaged" in invoke("harden", "--refresh", "old").stderr
