"""Hardening takes any machine that compiles, and still serves what the first release stored."""

import shutil
from pathlib import Path

import pytest

import ftmdsl
from ftmdsl.faults.fault import Burst, Fault
from ftmdsl.faults.recording import Recording
from ftmdsl.faults.target import Target
from ftmdsl.tolerant.health import inspect
from ftmdsl.verification.lemmas.find import programs_with_lemmas
from tests.faults.support import PARITY, RELEASED_FOLDER, invoke
from tests.support import RULES, machine_of
from tests.tolerant.test_simulation import assert_simulates, long

# Its names are those of M1 and of the lemmas, on purpose.
LARGE = """machine large
param Q = 1000
state:
    Mode: {Normal, p, head} = head
    Sum: -Q..Q = 5
    Info: array 1..3 of 0..999 or empty = [7, empty, 9]
cell:
    Addr: 0..99 or empty
    State:
        On: bool = true
        x: {a, b}
rule Main:
    if c.Addr == empty and Mode == p: accept
    if c.Addr == empty:
        Mode <- p
        move -1
    elif Mode == head:
        Sum <- (Sum * 3 - c.Addr) % Q - 500
        Info[c.Addr % 3 + 1] <- abs(Sum) // 2
        move 1
    else:
        c.Addr <- (Sum if Info[2] == empty else Info[2]) % 100
        c.State.On <- Sum < 0
        move -1
"""


@pytest.fixture
def large(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("large.ftr").write_text(LARGE, "utf-8")
    return ftmdsl.load("large.ftr")


def test_a_machine_of_many_pairs_is_simulated_in_its_own_fields(large):
    assert large.model.pairs > 10**15
    hardened = ftmdsl.harden(large)
    assert hardened.cell_fields["Info.State.x"] == ("a", "b")
    assert hardened.cell_fields["Hold[2].State.Sum"] == range(-1000, 1001)
    assert_simulates(large, hardened, "4 17 0", 9)


def test_its_folder_stands_alone_and_keeps_the_params(large):
    assert invoke("harden", "large.ftr", "-D", "Q=2000", "-o", "tough").exit_code == 0
    Path("large.ftr").unlink()
    assert len(Path("tough/main.ftr").read_text("utf-8").splitlines()) <= 10
    moved = ftmdsl.load(Path(shutil.move("tough", "elsewhere")) / "main.ftr")
    assert moved.cell_fields["State.Sum"] == range(-2000, 2001)
    assert invoke("build", "elsewhere").exit_code == 0
    assert {each.name for each in Path("generated").glob("*.py")} == {
        "large_hardened_sim.py",
        "large_hardened_table.py",
    }
    run = moved.start("4 17", engine="python")
    assert moved.decode(run).state == large.start().state
    assert moved.decode(run).cell(1) == {"Addr": 17, "State.On": True, "State.x": "a"}


@pytest.mark.long
@pytest.mark.parametrize(
    "line",
    [
        "run tough/main.ftr --input 4,17 --fault-gap V",
        "attack tough/main.ftr --input 4,17 --trials 20 --jobs 1",
        "view tough/main.ftr --input 4,17 -o large.png",
        "view tough/main.ftr --input 4,17 -o large.html",
        "check tough --strict",
        "prove tough/main.ftr --lemma faultless_period --lemma encoding",
        "harden --refresh tough",
    ],
)
def test_every_command_takes_it(large, line):
    assert invoke("harden", "large.ftr", "-o", "tough").exit_code == 0
    assert invoke(*line.split()).exit_code == 0


@pytest.mark.parametrize(
    ("text", "input"),
    [
        long("cell:\n  Bit: 0..1\nrule Main: c.Bit <- 1 - c.Bit; move 1", "01", id="no state"),
        long("state:\n  N: 0..2\nrule Main: N <- (N + 1) % 3; move N - 1", "", id="no cell"),
        pytest.param(
            "cell:\n  Bit: 0..1\n  At: 0..9\nencode 0..3 as 2 cells with Binary\n"
            "rule Binary(n, block, offset): c.Bit <- n // (2 - offset) % 2; c.At <- block\n"
            "rule Main: c.Bit <- 1 - c.Bit; move 1",
            "21",
            id="a block code",
        ),
    ],
)
@pytest.mark.parametrize("variant", [long("direct"), "universal", long("program")])
def test_machines_of_unusual_shapes(text, input, variant):
    machine = machine_of(f"machine odd\n{text}\n")
    assert_simulates(machine, ftmdsl.harden(machine, variant=variant), input, 4)


def test_imports_from_anywhere_are_copied_into_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lib").mkdir()
    Path("lib/size.ftr").write_text("const Size = 3\n")
    imports = f'import "{tmp_path.as_posix()}/lib/size.ftr"\nimport "ftmdsl:paper/move.ftr"'
    rules = "state:\n  Addr: 0..Size\ncell:\n  Bit: bool\nrule Main: Move(Addr, 1)\n"
    Path("m.ftr").write_text(f"machine m\n{imports}\n{rules}")
    assert invoke("harden", "m.ftr", "-o", "tough").exit_code == 0
    shutil.rmtree("lib")
    sources = ftmdsl.load("tough/main.ftr").model.sources
    assert {Path(each.path).parts[0] for each in sources} == {"tough"}


def test_an_example_follows_its_source(tmp_path):
    rules = Path(shutil.copytree(RULES, tmp_path / "rules"))
    example, source = rules / "hardened" / "parity_hardened.ftr", rules / "classics" / "parity.ftr"
    build = "build", example, "-o", tmp_path / "generated", "--backend", "table"
    assert invoke(*build).exit_code == 0
    source.write_text(source.read_text("utf-8").replace('c.Bit == "1"', 'c.Bit == "0"'), "utf-8")
    assert invoke(*build, "--check").exit_code == 1
    report = invoke("diff", RULES / "hardened" / example.name, example)
    assert report.exit_code == 1
    assert "parity.ftr:" in report.stdout.partition("\n\n")[0]


def test_the_numbered_fields_of_the_first_release_still_read_and_write():
    machine = ftmdsl.harden(ftmdsl.load(PARITY))
    old = ftmdsl.load(RELEASED_FOLDER / "main.ftr")
    assert old.cell_fields["Info"] == range(len(old.model.constants["SymbolValues"]))
    assert (machine.cell_fields["Info"], machine.state_fields["State[2]"]) == (range(4), range(8))
    run = machine.start("10", engine="python")
    assert run.track("Info", 0, 1) + run.track("Info", 3000, 3001) == [2, 1]
    run.fault(run.state | {"State[1]": 5}, run.cell(0) | {"Hold[3].Info": 3}, 0)
    assert (run.state["State[1].Stage"], run.state["State[1].Odd"]) == ("Return", True)
    assert (run.cell(0)["Hold[3].Info"], run.cell(0)["Hold[3].Info.Bit"]) == (3, "Home")
    assert machine.step(run.state, run.cell(0) | {"Info": 1})[1]["Info"] == 1
    assert machine.result(run.cell(0) | {"Info": 1}) == "0"
    with pytest.raises(ValueError, match="Info cannot hold 4"):
        run.fault(run.state, run.cell(0) | {"Info": 4}, 0)


@pytest.mark.parametrize("variant", ["direct", "universal"])
def test_a_main_file_of_format_1_runs_on_the_installed_rules(variant, tmp_path):
    stored = RELEASED_FOLDER.with_name("format_1_universal.txt")
    text = (stored if variant == "universal" else RELEASED_FOLDER / "main.ftr").read_text("utf-8")
    (tmp_path / "main.ftr").write_text(text.replace('"m1/', f'"{RULES.as_posix()}/m1/'), "utf-8")
    machine = ftmdsl.load(tmp_path / "main.ftr")
    run = machine.start(engine="python")
    start = machine.decode(run).state
    run.advance(machine.geometry.period(0))
    assert inspect(machine.geometry, run).is_healthy
    assert machine.decode(run).state != start
    assert not machine.model.warnings


def test_an_old_replay_file_is_given_to_a_machine_of_today():
    old = Target.of(ftmdsl.load(RELEASED_FOLDER / "main.ftr"))
    burst = Burst("random", "anywhere", (Fault(5, {"State[2]": 1}, {"Info": 0}, None),))
    new = Recording(old, (burst,), 10).aimed_at(Target.of(ftmdsl.harden(PARITY)))
    (fault,) = new.faults
    assert fault.state == {"State[2].Stage": "Start", "State[2].Odd": True}
    assert fault.cell == {"Info.Bit": "_"}


def test_the_lemmas_of_the_simulated_machine_do_not_disturb_its_folder(tmp_path):
    lemma = "lemma obvious:\n    show true\n"
    (tmp_path / "m.ftr").write_text(f"machine m\ncell: Bit: 0..1\nrule Main: halt\n{lemma}")
    assert invoke("harden", tmp_path / "m.ftr", "-o", tmp_path / "tough").exit_code == 0
    found = programs_with_lemmas([tmp_path])
    assert [each.files[0].machine.name.text for each in found] == ["m", "m_hardened"]
