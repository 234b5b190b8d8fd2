import json
import textwrap

import pytest

from ftmdsl.loading import programs_under
from ftmdsl.verification.check.check import check
from tests import support
from tests.support import RULES
from tests.verification.commands import command

SMALL, LARGE = "0..9", "0..999999"
BOTH_SIZES = pytest.mark.parametrize("size", [SMALL, LARGE])


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.ftr").write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")


def findings(*paths, **options):
    programs, errors = programs_under(paths, {})
    return check(programs, {}, paths, errors=errors, **options).findings


def in_main(folder, size, body, declarations=""):
    """The body starts on line 8."""
    head = f"machine m\nstate:\n    x: {size}\n    y: {size}\ncell:\n    e: 0..3 or empty\n"
    body = textwrap.indent(textwrap.dedent(body).strip("\n"), "    ")
    write(folder, m=f"{head}rule Main:\n{body}\n    assert x + y >= 0\n{declarations}\n")
    return findings(folder)


def named(witness):
    return {str(field): value for field, value in witness.items()}


@BOTH_SIZES
@pytest.mark.parametrize(
    ("statement", "words", "witness"),
    [
        ("y <- x - 1", "is set outside", {"x": 0}),
        ("move 2 if y == 7 else 1", "the move is not", {"y": 7}),
        ("y <- [1, 2][2 if x == 3 else 0]", "an index is outside", {"x": 3}),
        ("y <- 4 // abs(x - 5)", "division by zero", {"x": 5}),
        ("y <- c.e + 1", "empty is used", {"c.e": None}),
        ("assert x != 4 or c.e != 2", "an assertion fails", {"x": 4, "c.e": 2}),
    ],
)
def test_each_trap_has_a_witness_of_just_the_fields_that_matter(
    tmp_path, size, statement, words, witness
):
    (found,) = in_main(tmp_path, size, statement + "\nmove 1" * ("move" not in statement))
    assert (found.kind, found.span.line, named(found.witness)) == ("trap", 8, witness)
    assert words in found.message


@BOTH_SIZES
def test_guards_and_earlier_halts_rule_traps_out(tmp_path, size):
    body = """
        if x == y: halt
        if c.e != empty and c.e > 1: y <- 9 // abs(x - y)
        move 1
    """
    assert in_main(tmp_path, size, body) == []


def test_one_pair_in_a_million_million(tmp_path):
    body = "assert 3 * x + y != 1024689 or x - y != -530865\nmove 1"
    assert in_main(tmp_path, LARGE, body.replace("1024689", "1024690")) == []
    (found,) = in_main(tmp_path, LARGE, body)
    assert named(found.witness) == {"x": 123456, "y": 654321}


@BOTH_SIZES
def test_stuck_pairs_are_located(tmp_path, size):
    body = """
        if x == 1: halt
        elif x == 2: y <- 5
        elif x != 3: move 1
    """
    found = [(f.kind, f.span.line, named(f.witness)) for f in in_main(tmp_path, size, body)]
    assert found == [("stuck", 8, {"x": 3}), ("stuck", 9, {"x": 2, "y": 5})]


@BOTH_SIZES
def test_dead_code_says_what_happens_instead(tmp_path, size):
    body = """
        y <- 1
        move -1
        if x > 3: y <- 2
        elif x > 5:
            if y == 0: halt
        else: y <- 3
        if x == 0:
            c.e <- 1
            halt
        move 1
    """
    found = in_main(tmp_path, size, body)
    assert [(each.kind, each.span.line) for each in found] == [("dead", n) for n in (8, 9, 11, 15)]
    assert "m.ftr:10:5 is taken instead" in found[2].notes[0]
    assert "halts at" in found[3].notes[0]


@BOTH_SIZES
@pytest.mark.parametrize(
    ("body", "declarations", "dead_lines"),
    [
        ("Go(1)\nGo(2)", "rule Go(d):\n    if d == 1: x <- 1\n    else: y <- 1", []),
        ("Go(1)", "rule Go(d):\n    if d == 1: x <- 1\n    else: y <- 1", [13]),
        ("if debug: halt", "param debug = false", []),
        ("if n > 1: x <- 1\nelse: x <- 2", "const n = 2", []),
        ("if false: halt", "", [8]),
        ("if x >= 0: y <- 1\nelse: assert false", "", []),
        ("if x < 0: halt  # allow: dead", "", []),
        ("if x < 0: halt  # allow: unused", "", [8]),
        ("y <- y", "", []),
    ],
)
def test_what_counts_as_dead(tmp_path, size, body, declarations, dead_lines):
    found = in_main(tmp_path, size, f"{body}\nmove 1", declarations)
    assert [(each.kind, each.span.line) for each in found] == [("dead", n) for n in dead_lines]


@BOTH_SIZES
@pytest.mark.parametrize(
    ("body", "line", "reason"),
    [
        ("if x == 0: halt\nmove 1\ny <- 0\nmove -1", 9, "m.ftr:11:5 comes later"),
        ("if x == 0: halt\ny <- 1\nif x == 1: halt\ny <- 2\nmove 1", 9, "m.ftr:11:5 comes later"),
        ("if x == 0: halt\nif x > 2: move 1\nelse:\n    y <- 1\n    halt", 11, "m.ftr:12:9"),
        ("if x == 0:\n    halt\n    y <- 1\nmove 1", 10, "halts at"),
        ("if x == 0:\n    halt\n    assert y > 0\nmove 1", 10, "m.ftr:9:9"),
        (
            "if x == 0:\n    if y > 0: halt\n    if y < 1: halt\n    assert y > 3\nmove 1",
            11,
            "halts",
        ),
        ("if x == 0: halt\nif x > 2: move 1\nelif x > 3: halt\nelse: move -1", 10, "taken instead"),
    ],
)
def test_dead_code_has_its_true_cause(tmp_path, size, body, line, reason):
    (found,) = in_main(tmp_path, size, body)
    assert (found.kind, found.span.line, reason in found.notes[0]) == ("dead", line, True)


@pytest.mark.parametrize(("assertion", "count"), [("y >= 0", 1), ("false", 0)])
def test_a_constant_assertion_after_halt(tmp_path, assertion, count):
    found = in_main(tmp_path, SMALL, f"if x == 0:\n    halt\n    assert {assertion}\nmove 1")
    assert [each.message for each in found] == ["this assertion can never be reached"] * count


def test_unused_declarations(tmp_path):
    declarations = """\
const K = 1
const ForScripts = 1  # allow: unused
def twice(n) = 2 * n
rule Idle:
    pass
state:
    Row: array 1..2 of bool
    Rec:
        Kept: bool
        Spare: bool
"""
    found = in_main(tmp_path, SMALL, "Rec.Kept <- true\nmove 1", declarations)
    assert [each.message.removesuffix(" is never used") for each in found] == [
        "the const `K`",
        "the def `twice`",
        "the rule `Idle`",
        "the field `Row`",
        "the field `Rec.Spare`",
    ]


def test_a_library_is_judged_by_all_its_importers(tmp_path):
    write(
        tmp_path,
        lib="rule Go(d):\n    if d == 1: move 1\n    else: move -1\nrule Stop:\n    halt\n",
        a='machine a\nimport "lib.ftr"\nrule Main:\n    Go(1)\n',
        b='machine b\nimport "lib.ftr"\ncell:\n    On: bool\nrule Main:\n'
        "    if c.On: Go(-1)\n    else: Stop\n",
    )
    assert findings(tmp_path) == []
    assert findings(tmp_path / "a.ftr") == []
    found = findings(tmp_path / "a.ftr", tmp_path / "lib.ftr")
    assert [(each.kind, each.span.line) for each in found] == [("dead", 3), ("unused", 4)]


def test_a_library_alone_stands_for_its_importers(tmp_path):
    (tmp_path / "lib").mkdir()
    write(tmp_path / "lib", lib="rule Go: move 1\nrule Spare: halt\n")
    write(tmp_path, a='machine a\nimport "lib/lib.ftr"\nrule Main: Go\n')
    for path in ("lib", "lib/lib.ftr"):
        done = command("check", path, cwd=tmp_path)
        assert (done.returncode, done.stdout[:2]) == (0, "a:")
        assert "`Spare` is never used" in done.stderr


def test_the_block_code_is_checked_on_the_blank(tmp_path):
    write(
        tmp_path,
        m="""
        machine m
        cell:
            At: 0..2
        encode 0..1 as 4 cells with Spread
        rule Spread(symbol, block, offset):
            assert c.At == 0
            c.At <- offset
        rule Main:
            move 1
        """,
    )
    (found,) = findings(tmp_path)
    assert (found.span.line, named(found.witness)) == (7, {"offset": 3})


def test_a_query_out_of_time_is_unknown_and_fails_strict(tmp_path):
    assert in_main(tmp_path, LARGE, "assert 2 * x != 2 * y + 1\nmove 1") == []
    done = command("check", "--strict", "--timeout", "0.0001", "--json", tmp_path)
    report = json.loads(done.stdout)
    assert done.returncode == 1
    assert report["machines"][0]["no_trap"] == "unknown"
    assert {each["kind"] for each in report["findings"]} == {"unknown"}
    assert "proved" not in command("check", "--timeout", "0.0001", tmp_path).stdout


def test_findings_are_warnings_unless_strict(tmp_path):
    in_main(tmp_path, "0..top", "x++", "param top = 3")
    done = command("check", "m.ftr", "-D", "top=7", cwd=tmp_path)
    assert done.returncode == 0
    assert done.stderr.startswith("m.ftr:8:5: warning: this can trap")
    assert "when x = 7\n" in done.stderr
    done = command("check", "--strict", "--json", "m.ftr", cwd=tmp_path)
    (found,) = json.loads(done.stdout)["findings"]
    assert (done.returncode, found["witness"]) == (1, {"state": {"x": 3}, "cell": {}})


def test_errors_are_those_of_build(tmp_path):
    fine = "machine same\nrule Main:\n    halt\n"
    write(tmp_path, a=fine, b=fine, c="machine c\nrule Main:\n    x++\n", d="machine d\nrule\n")
    checked, built = (command(each, ".", cwd=tmp_path) for each in ("check", "build"))
    assert checked.returncode == 1
    assert checked.stderr.count(": error: ") == 3
    assert sorted(checked.stderr.splitlines()) == sorted(built.stderr.splitlines())


def test_a_foreign_machine():
    done = command("check", "--strict", "--format", "bbchallenge", "1RB1LB_1LA1RZ")
    assert (done.returncode, "ran all 6 pairs" in done.stdout) == (0, True)


def test_a_format_that_no_file_would_have_is_refused():
    assert command("check", "--format", "yaml", RULES / "beavers").returncode == 2


def test_the_papers_machine_is_clean():
    assert findings(RULES / "m1", RULES / "hardened", RULES / "paper") == []


@pytest.mark.parametrize("arguments", [("build", "-o", "out"), ("run", "--max-steps", "5")])
def test_build_and_run_never_import_z3(tmp_path, arguments):
    machine = RULES / "beavers" / "bb2.ftr"
    done = support.command(*arguments, machine, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "click" in imported
    assert "z3" not in imported
