"""The generated files as people meet them: read, diffed and run by themselves."""

import difflib
import json
import re
import subprocess
import sys

import black
import pytest
from hypothesis import given, settings

import ftmdsl
from ftmdsl import backends
from tests.backends.test_agreement import AWKWARD
from tests.support import MACHINES, ROOT, RULES, command, model_of, module_from
from tests.support.programs import programs

GENERATED = ROOT / "generated"
RUNS = [
    ("beavers/bb4", []),
    ("classics/increment", ["--input", "1011"]),
    ("classics/palindrome", ["--input", "a b b a b", "--max-steps", "9"]),
    ("classics/parity", ["--input", "1,Home,1"]),
    ("paper/plurality_demo", ["--input", "abbcbac"]),
    ("paper/zigzag_demo", ["--max-steps", "7000"]),
]


def is_black(code):
    return black.format_str(code, mode=black.Mode()) == code


def changed_lines(old, new, backend):
    texts = (backends.generate(model_of(each), backend, "guarded") for each in (old, new))
    return [line for line in difflib.ndiff(*map(str.splitlines, texts)) if line[0] in "+-"]


def test_generated_holds_each_machine_and_nothing_else():
    wanted = {path.stem + suffix for path in MACHINES for suffix in ("_table.py", "_sim.py")}
    assert {path.name for path in GENERATED.glob("*.py")} == wanted


@pytest.mark.parametrize(
    "name",
    [
        "bb5_table",
        "bb5_sim",
        "parity_hardened_table",
        pytest.param("bb2_universal_sim", marks=pytest.mark.long),
    ],
)
def test_black_would_change_nothing(name):
    assert is_black((GENERATED / f"{name}.py").read_text(encoding="utf-8"))


@pytest.mark.parametrize("source", AWKWARD.values(), ids=AWKWARD)
def test_awkward_programs_are_laid_out_as_black_would_and_within_100_columns(source):
    model = model_of(source)
    listed = "full" if model.pairs < 100 else "guarded"
    for backend, form in {("table", listed), ("table", "guarded"), ("sim", "auto")}:
        text = backends.generate(model, backend, form)
        assert [line for line in text.splitlines() if len(line) > 100] == []
        assert is_black(text.partition("\n\n\n# What follows")[0] + "\n")


def test_no_line_passes_100_columns_and_no_name_holds_a_hash():
    for path in GENERATED.glob("*.py"):
        text = path.read_text(encoding="utf-8")
        assert max(map(len, text.splitlines())) <= 100
        assert not re.search(r"_[0-9a-f]{4}\b", text)


@pytest.mark.parametrize("name", ["parity_hardened", "bb2_universal"])
def test_each_row_stands_alone(name):
    table = module_from((GENERATED / f"{name}_table.py").read_text())
    clauses = [clause for _, guard, _ in table["ROWS"] for clause in guard]
    assert all(re.fullmatch(r"if (?!.*\b(else|elif)\b).*", clause) for clause in clauses)
    assert table["TERMS"]["in_base(address)"] == "0 <= address < Q"
    assert table["CONSTANTS"]["E"] == "30 * Z"


def test_an_assertion_can_be_told_from_a_range_check():
    model = model_of("machine m\nstate: n: 0..3\nrule Main: assert n != 1; n++")
    assert module_from(backends.generate(model, "table", "guarded"))["ROWS"] == [
        ("Main", ("if n == 1",), ("trap assert: an assertion fails",)),
        ("Main", ("if n cannot hold n + 1",), ("trap check: n is set outside its type",)),
        ("Main", (), ("n <- n + 1",)),
    ]


@settings(max_examples=4)
@given(programs())
def test_black_would_change_nothing_in_random_programs(source):
    text = backends.generate(model_of(source), "sim")
    assert is_black(text.partition("\n\n\n# What follows")[0] + "\n")


def test_bytes_do_not_depend_on_the_hash_seed(tmp_path):
    paths = RULES / "hardened" / "parity_hardened.ftr", RULES / "classics" / "parity.ftr"
    for seed in "12":
        env = {"PYTHONHASHSEED": seed, "FTMDSL_CACHE": str(tmp_path / f"cache{seed}")}
        everything = ["--backend=table", "--backend=sim", "--backend=c"]
        assert not command("build", *paths, "-o", tmp_path / seed, *everything, env=env).returncode
    first, second = ({f.name: f.read_bytes() for f in (tmp_path / n).iterdir()} for n in "12")
    assert len(first) == 3 * len(paths)
    assert first == second


def test_a_changed_statement_changes_only_its_row():
    source = (RULES / "classics" / "parity.ftr").read_text()
    edited = source.replace("        halt\n", "        move 1\n")
    assert changed_lines(source, edited, "table") == [
        '-         ("halt",)),',
        '+         ("move 1",)),',
    ]


def test_guarded_rows_grow_with_the_program_and_not_with_its_paths():
    def size(count):
        ifs = [f"    if n % {k + 100} == 0: n <- {k + 100}" for k in range(count)]
        elifs = [f"    {'el' * bool(k)}if n < {k + 100}: move 1" for k in range(count)]
        model = model_of("\n".join(["machine m\nstate: n: 0..999999\nrule Main:", *ifs, *elifs]))
        return len(repr(module_from(backends.generate(model, "table"))["ROWS"]))

    assert size(200) < 2.1 * size(100)


def test_the_full_table_is_plain_data():
    table = module_from((GENERATED / "bb2_table.py").read_text())
    assert table["TRANSITIONS"][("A",), (1,)] == (("B",), (1,), -1)
    assert (table["START"], table["BLANK"]) == ({"q": "A"}, {"Sym": 0})
    assert table["STATE_FIELDS"] == ftmdsl.load(RULES / "beavers" / "bb2.ftr").state_fields
    assert table["step"]({"q": "Z"}, {"Sym": 0}) is None
    with pytest.raises(ValueError, match="Sym cannot hold 2"):
        table["step"]({"q": "A"}, {"Sym": 2})


def standalone(name, *arguments):
    """-I -S: with no site-packages, so nothing but the standard library."""
    script = [sys.executable, "-I", "-S", GENERATED / f"{name}_sim.py", *arguments]
    return subprocess.run(script, capture_output=True, text=True)


def compiled(path, folder):
    source = folder / "machine.c"
    source.write_text(backends.generate(ftmdsl.load(path).model, "c"), encoding="utf-8")
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror"]
    subprocess.run(["cc", *flags, "-o", folder / "machine", source], check=True)
    return folder / "machine"


@pytest.mark.parametrize(("name", "arguments"), RUNS, ids=[name for name, _ in RUNS])
def test_the_simulator_and_the_c_program_report_as_run_does(name, arguments, tmp_path):
    path = RULES / f"{name}.ftr"
    expected = json.loads(command("run", path, *arguments, "--json").stdout)
    assert json.loads(standalone(path.stem, *arguments, "--json").stdout) == expected
    assert standalone(path.stem, *arguments).stdout == command("run", path, *arguments).stdout
    assert json.loads(subprocess.check_output([compiled(path, tmp_path), *arguments])) == expected


def test_the_hardened_simulators_encode_their_own_input(tmp_path):
    path = RULES / "hardened" / "parity_hardened.ftr"
    run = ftmdsl.load(path).start("101")
    run.advance(60_000)
    arguments = ["--input", "101", "--max-steps", "60000", "--json"]
    assert json.loads(standalone(path.stem, *arguments).stdout) == run.report()
    assert (
        json.loads(subprocess.check_output([compiled(path, tmp_path), *arguments])) == run.report()
    )


def test_the_simulator_runs_the_champion():
    report = json.loads(standalone("bb5", "--json").stdout)
    assert (report["steps"], sum(report["tape"])) == (47_176_870, 4_098)


def test_the_simulator_refuses_a_bad_input():
    done = standalone("increment", "--input", "12")
    assert done.returncode == 1
    assert done.stderr.startswith("error: the input holds '2', not one of _, 0, 1")


@pytest.mark.parametrize("source", ["rules/m.ftr", 'a\n"b"\\', "coding: β.ftr"])
def test_the_source_is_recorded_as_text(source):
    plain = backends.generate(model_of("machine m\nrule Main: halt"), "table")
    marked = backends.with_source(plain, "table", source)
    assert (backends.source_of(plain), backends.source_of(marked)) == (None, source)
    assert module_from(marked.encode())["step"]({}, {}) is None
