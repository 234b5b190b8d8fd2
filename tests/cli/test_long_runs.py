"""`ftmdsl run` on machines that loop, run for very long, or write very long tapes."""

import json
import re
from random import Random

import pytest

from ftmdsl import harden, load
from ftmdsl.engine.driving import drive
from ftmdsl.runtime.tape_text import read_input, report_lines, tape_line

CHAMPION = "1RB1LC_1RC1RB_1RD0LE_1LA1LD_1RZ0LA"


@pytest.mark.parametrize("engine", ["native", "python", "table"])
@pytest.mark.parametrize(
    "rules, period, shift, words",
    [
        ("0 _ _ r 1\n1 _ _ l 0\n", 2, 0, "every 2 steps, in place"),
        ("0 _ 1 l 0\n", 1, -1, "every 1 step, 1 cell further left"),
    ],
)
def test_a_loop_ends_a_run_that_has_no_limit(ftmdsl, tmp_path, engine, rules, period, shift, words):
    (tmp_path / "m.txt").write_text(rules)
    done = ftmdsl("run", "m.txt", "--engine", engine)
    assert done.status == 0
    assert done.stdout.startswith(f"never halts: it repeats {words}; stopped after 64 steps\n")
    report = json.loads(ftmdsl("run", "m.txt", "--engine", engine, "--json").stdout)
    assert report.items() >= {"never_halts": True, "period": period, "shift": shift}.items()
    limited = json.loads(ftmdsl("run", "m.txt", "--max-steps", 1001, "--json").stdout)
    assert limited["steps"] == 1001 and "never_halts" not in limited


def test_a_loop_is_not_reported_while_a_fault_is_to_come(ftmdsl):
    done = ftmdsl("run", "0RB---_0LA---", "--fault-at", 10**6, "--adversary", "move", "--json")
    assert json.loads(done.stdout)["steps"] > 10**6


@pytest.mark.long
def test_a_hardened_machine_loops_if_the_simulated_one_does(ftmdsl):
    ftmdsl("harden", "1LA1LA", "-o", "drifter")
    for faults in [], ["--fault-gap", "V"]:
        done = ftmdsl("run", "drifter/main.ftr", *faults)
        assert done.status == 0
        assert "the simulated machine repeats every 1 step, 1 cell further left" in done.stdout


def test_the_hardened_champion_ends_at_the_first_look_after_its_halt():
    bare, hardened = load(CHAMPION).start(), harden(load(CHAMPION))
    run, earlier = hardened.start(), hardened.start()
    assert drive(run, None)
    bare.advance(10**8)
    report, look = hardened.report(run), hardened.steps_between_looks()
    assert all(report[key] == value for key, value in bare.report().items() if key != "steps")
    earlier.advance(run.steps - look)
    assert run.steps % look == 0 and not hardened.has_finished(earlier)


def test_a_tape_that_is_too_long_to_list_is_still_described(ftmdsl):
    options = "run", "1RB---_0RA---", "--max-steps", 10**17
    assert f"tape:  (10)^{5 * 10**16 - 1} 1  (from cell 0; " in ftmdsl(*options).stdout
    report = json.loads(ftmdsl(*options, "--json").stdout)
    assert (report["tape"], report["nonblank"]) == (None, 5 * 10**16)
    assert report["tape_text"] == f"(10)^{5 * 10**16 - 1} 1"


@pytest.mark.parametrize("text", ["1RB1LA_1LA1RB", "1RB0RC_1LB1LD_0RA0LD_1LA1RC"])
def test_every_engine_prints_a_long_tape_alike(text):
    machine = load(text)
    native, python = machine.start(engine="native"), machine.start(engine="python")
    for run in native, python:
        run.advance(10**6)
    native.most_listed_cells = 0
    assert not isinstance(native.report()["tape"], list)
    assert report_lines(native.report()) == report_lines(python.report())


def expanded(text):
    powers = re.findall(r"\(?(\d+)\)?(?:\^(\d+))?", text)
    return [int(digit) for word, count in powers for digit in word * int(count or 1)]


def test_the_run_length_form_spells_the_tape():
    for seed in range(200):
        random, tape = Random(seed), []
        while len(tape) <= 200:
            tape += random.choices((0, 1, 2), k=random.randint(1, 9)) * random.choice((1, 2, 3, 40))
        assert expanded(tape_line(tape)) == tape


@pytest.mark.parametrize(
    "tape, text",
    [
        ([1] * 200, "1" * 200),
        ([1] * 201, "1^201"),
        ([7] + ["ab", "c"] * 150, "7 (ab c)^150"),
        (["^"] * 300 + [" "], '"^"^300 " "'),
    ],
)
def test_the_run_length_form(tape, text):
    assert tape_line(tape) == text


def test_a_tape_with_no_pattern_is_cut_short():
    assert re.search(r"\.\.\. \(9\d,\d+ more cells\)$", tape_line(Random(0).choices("ab", k=10**5)))


def test_a_bad_symbol_of_a_long_input_is_located():
    with pytest.raises(ValueError, match=r"holds '2', not one of 0, 1 \(symbol 301 of 302\)"):
        read_input("0" * 300 + "21", (0, 1))


def test_a_machine_with_no_state_has_no_line_for_it(ftmdsl, tmp_path):
    (tmp_path / "m.ftr").write_text("machine m\ncell: Bit: 0..1\nrule Main: halt\n")
    assert ftmdsl("run", "m.ftr").stdout == "halted after 0 steps\nhead:  0\ntape:  (blank)\n"
