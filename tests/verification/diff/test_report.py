"""The report answers a reviewer: what was edited, and what does it do?"""

import json
import re
import shutil

import pytest

from ftmdsl.verification.diff.report import Report
from ftmdsl.verification.diff.report_json import as_json
from tests.support import RULES
from tests.verification.commands import command
from tests.verification.diff.test_diff import BOTH_SIZES, PALINDROME, edited

MACHINE = """\
machine m
param top = 9
const Limit = 4
const Double = 2 * Limit
const Out = 1
const Home = 2
state:
    x: 0..top
    Pass: Out..Home
    Mode: {Up, Down}
    Rec:
        Seen: bool
        Row: array 1..2 of bool
cell:
    Mark: {Blank, Dot}
def is_low(n) = n < Double
def is_marked = c.Mark == Dot
rule Turn(next):
    Mode <- next
    Pass <- Home
rule Main:
    if Mode == Up and is_low(x) and not is_marked:
        x++
        move 1
    elif Pass == Out:
        Turn(Down)
        Rec.Seen <- not Rec.Row[1]
    else:
        c.Mark <- Dot
        move -1
"""


def report(*replacements, text=MACHINE, **params):
    found = edited(*replacements, text=text, **params)
    return found, list(Report(found, ("a", "b")).lines())


def blamed_lines(found):
    return [[cause.span.line for cause in each.causes] for each in found.step.differences]


@BOTH_SIZES
def test_a_constant_and_those_that_follow_come_first_and_then_a_new_trap(top):
    found, lines = report(("Limit = 4", "Limit = top"), top=top)
    assert lines[2].startswith("edited const Limit from 4 to")
    assert lines[3].startswith("  and so Double from 8 to")
    assert lines[5] == f"new trap at m.ftr:23:9: x is set outside 0..{top}"
    assert lines[6].startswith(f"  when x = {top}, Mode = Up, c.Mark = Blank (")
    assert [each["name"] for each in as_json(found)["constants"]] == ["Limit", "Double"]


@BOTH_SIZES
def test_two_defs_in_one_condition_each_have_a_witness(top):
    found, lines = report(("n < Double", "n <= Double"), ("== Dot", "== Dot and x > 0"), top=top)
    assert lines[2:4] == [
        "edited def is_low, at m.ftr:16:17",
        "edited def is_marked, at m.ftr:17:17",
    ]
    witnesses = [each["witness"]["state"]["x"] for each in as_json(found)["differences"]]
    assert (blamed_lines(found), witnesses) == ([[16], [17]], [8, 0])


@BOTH_SIZES
def test_each_edit_in_one_rule_has_a_witness_or_is_cleared(top):
    edits = ("move 1", "move 0"), ("Pass == Out", "Pass != Home"), ("move -1", "move 0")
    found, lines = report(*edits, top=top)
    assert blamed_lines(found) == [[24], [30]]
    assert "edited rule Main, at m.ftr:25:5; it changes no step by itself" in lines


@BOTH_SIZES
def test_edits_that_compile_only_together_are_blamed_together(top):
    edits = ("(next)", ""), ("<- next", "<- Up"), ("Turn(Down)", "Turn"), ("move 1", "move 0")
    assert blamed_lines(report(*edits, top=top)[0]) == [[24], [18, 26]]


def test_a_const_that_became_a_param_is_one_edit():
    found, _ = report(("const Limit = 4", "param Limit = 3"), ("move -1", "move 0"))
    assert blamed_lines(found) == [[3], [30]]


def test_a_renamed_def_is_one_line():
    _, lines = report(("is_low", "is_small"), ("move 1", "move 0"))
    assert lines[2:5] == [
        "edited rule Main, at m.ftr:24:9",
        "renamed def is_low -> is_small, at m.ftr:16:1",
        "",
    ]


@BOTH_SIZES
def test_numbers_stand_under_their_names(top):
    _, lines = report(("Pass <- Home", "Pass <- Out"), top=top)
    assert "Pass = Out" in lines[5]
    assert lines[7].split() == ["Pass", "Home", "Out"]


@BOTH_SIZES
@pytest.mark.parametrize(
    ("replacements", "told"),
    [
        ([("Mode", "Way")], ["renamed field Mode -> Way"]),
        ([("c.Mark", "c.Ink"), ("Mark:", "Ink:")], ["renamed field c.Mark -> c.Ink"]),
        ([("Rec", "Log")], ["renamed field Rec -> Log"]),
        ([("Row", "Line")], ["renamed field Rec.Row -> Rec.Line"]),
        ([("Up", "Rise"), ("Down", "Fall")], ["renamed in Mode: Up -> Rise, Down -> Fall"]),
        (
            [("Seen: bool", "Seen: 0..1"), ("not Rec.Row[1]", "0 if Rec.Row[1] else 1")],
            ["renamed in Rec.Seen: false -> 0, true -> 1"],
        ),
    ],
)
def test_a_rename_is_told_and_the_machines_compared_under_it(top, replacements, told):
    found, lines = report(*replacements, top=top)
    assert (found.verdict, [line.strip() for line in lines[1:]]) == ("renamed", told)
    found, lines = report(*replacements, ("move -1", "move 0"), top=top)
    assert (found.verdict, blamed_lines(found)) == ("different", [[30]])
    assert set(told) <= set(lines)
    pairs = [
        json.dumps([each["state"], each["cell"]]) for each in as_json(found)["transitions"] or ()
    ]
    assert len(pairs) == len(set(pairs))


@BOTH_SIZES
@pytest.mark.parametrize(
    "replacements",
    [
        [("Dot", "Dash")],  # inputs are written in the cell's symbols
        [
            ("Mode", "Way"),
            ("{Up, Down}", "{Up, Down} = Down"),
            ("== Up", "== Down"),
            ("(Down)", "(Up)"),
        ],
        [("Seen: bool", "Seen: 0..1 = 1"), ("not Rec.Row[1]", "1 if Rec.Row[1] else 0")],
    ],
)
def test_what_is_more_than_a_rename(top, replacements):
    assert report(*replacements, top=top)[0].verdict == "different"


def test_versions_of_a_field_with_no_value_in_common_are_told_apart():
    edits = ("{Up, Down}", "{Rise, Fall, Rest}"), ("Up", "Rise"), ("Down", "Fall")
    witness = as_json(report(*edits)[0])["differences"][0]["state"]
    assert {"Mode", "Mode (old)"} <= witness.keys()


def test_a_new_symbol_that_traps():
    found, lines = report(('"_", a, b}', '"_", a, b, d}'), text=PALINDROME)
    assert lines[4].startswith("new trap at m.ftr:27:25: First is set outside")
    assert lines[5].startswith("  when Stage = Take, c.Letter = d (")
    assert "transitions on the new values: 18, of which 3 trap" in lines
    assert len(as_json(found)["new_transitions"]) == 18


@BOTH_SIZES
@pytest.mark.parametrize(
    ("effect", "words"), [("move 1", "move 1"), ("x--", "new trap at m.ftr:25")]
)
def test_what_a_new_stage_does(top, effect, words):
    branch = f"    elif Mode == Rest: Mode <- Up; {effect}\n    elif Pass"
    _, lines = report(("Down}", "Down, Rest}"), ("    elif Pass", branch), top=top)
    assert any("Mode = Rest" in line for line in lines)
    assert any(words in line for line in lines)
    assert not any("changes no step" in line for line in lines)


@pytest.fixture
def versions(tmp_path):
    for side in ("old", "new"):
        for folder in ("m1", "paper", "hardened", "classics", "beavers"):
            shutil.copytree(RULES / folder, tmp_path / side / folder)
    return tmp_path


def test_an_edit_to_a_library_is_told_once_unless_all_is_asked_for(versions):
    for side in ("old", "new"):
        shutil.rmtree(versions / side / "hardened")
    path = versions / "new" / "paper" / "move.ftr"
    path.write_text(path.read_text("utf-8").replace("    move d", "    move -d"), "utf-8")
    brief, whole = (
        command("diff", "old", "new", *more, cwd=versions).stdout for more in ([], ["--all"])
    )
    assert (brief.count("edited rule Move"), whole.count("edited rule Move")) == (1, 2)
    assert "also differs" in brief
    assert ("more, which" in brief, "more, which" in whole) == (True, False)


def edits_all_over(every):
    """The file and the place of one `==`, `<` or `+` in so many, outside comments."""
    spots = [
        (path.name, found.start(1))
        for path in sorted((RULES / "m1").glob("*.ftr"))
        if path.stem not in ("universal", "simulated", "bits", "program")
        for found in re.finditer(
            r"^(?!require)[^#\n]*? (==|<|\+) ", path.read_text("utf-8"), re.MULTILINE
        )
    ]
    return spots[::every]


@pytest.mark.parametrize("every", [25, pytest.param(1, marks=pytest.mark.long)])
def test_one_edit_to_the_papers_machine_is_named_and_fits_on_a_screen(versions, every):
    different = 0
    for name, at in edits_all_over(every):
        path = versions / "new" / "m1" / name
        text = path.read_text("utf-8")
        swapped = {"=": "!", "<": ">", "+": "-"}[text[at]]
        path.write_text(text[:at] + swapped + text[at + 1 :], "utf-8")
        sides = (f"{side}/hardened/parity_hardened.ftr" for side in ("old", "new"))
        lines = command("diff", *sides, cwd=versions).stdout.splitlines()
        path.write_text(text, "utf-8")
        if lines[1:]:
            different += 1
            number = text.count("\n", 0, at) + 1
            assert lines[2].startswith("edited")
            assert f"{name}:{number}:" in lines[2]
            assert len(lines) < 60
    assert different >= 3
