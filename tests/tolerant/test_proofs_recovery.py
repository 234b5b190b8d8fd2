"""The lemmas on recovery say what they seem to: real runs fit them, and spoiled rules do not.

That they are proved is checked by `ftmdsl prove` in CI.
"""

import shutil
from pathlib import Path

import pytest

import ftmdsl
from ftmdsl.compiler.program import gather, with_proofs
from ftmdsl.files import read_source
from ftmdsl.model.field import show
from ftmdsl.source import Source
from ftmdsl.tolerant.geometry import RELIEF_RECOVERIES
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.prove import Options, prove
from tests.faults.support import RELEASED_FOLDER, SHUTTLE, invoke
from tests.support import RULES
from tests.tolerant import mutants
from tests.tolerant.mutants import replacing


def described(values, prefix=""):
    return " and ".join(f"{prefix}{name} == {show(value)}" for name, value in values.items())


def statuses(lemmas):
    """Of lemmas about the hardened parity.ftr, given as a name and the clauses of each."""
    text = read_source(mutants.DIRECT).text
    for name, clauses in lemmas.items():
        text += f"\nlemma {name}:\n" + "".join(f"    {clause}\n" for clause in clauses)
    program = with_proofs(gather(Source(str(mutants.DIRECT), text), read_source), read_source)
    verdicts = prove(Theory(program, {}, lemmas), None, Options(use_cache=False))
    return {each.lemma.name: each.status for each in verdicts}


def snapshot(run, cells):
    return [
        f"from head == {run.head} and {described(run.state)}",
        *(f"from at({x}, {described(run.cell(x), 'c.')})" for x in cells),
    ]


@pytest.mark.long
def test_a_real_alarm_and_its_recovery_fit_the_lemmas():
    machine = ftmdsl.load(mutants.DIRECT)
    geometry, run = machine.geometry, machine.start()
    front = geometry.Q + 400
    while run.head < front:
        run.advance(front - run.head)
    # A fault that leaves the state alone makes an island under the head.
    run.fault(run.state, run.cell(front) | {"Sw": 3}, 0)
    run.advance(1)
    cells = [front - 1, front + 1, front - 500]
    truth = [
        f"let p = Progress(0, TfSt, {front}, 0, 1)",
        f"let origin = {geometry.Q}",
        "let earlier = origin",
    ]
    lemmas = {
        "at_the_alarm": [
            *truth,
            *snapshot(run, [front, *cells]),
            "show meets_old_island(p) and is_real_alarm(p) and alarm_centre == front(p)",
            "show is_around(p) and overshoot(p, head) < Lookback and not sound(p, head)",
            *(f"show at({x}, sound(p, {x}))" for x in cells),
            f"show K == {geometry.recovery_steps}",
            f"show DisturbedSteps == K + {RELIEF_RECOVERIES} * K",
        ]
    }
    alarm = run.steps
    while run.state["Mode"] != "Normal":
        run.advance(1)
    assert run.steps - alarm <= geometry.recovery_steps
    lemmas["at_the_relief"] = [
        *truth,
        *snapshot(run, [front, *cells]),
        "show is_relieved(p, now(p), 1)",
        *(f"show at({x}, sound(now(p), {x}))" for x in [front, *cells]),
    ]
    assert statuses(lemmas) == dict.fromkeys(lemmas, "proved")


def test_the_released_rules_are_refuted_at_the_step_of_their_hole(tmp_path):
    old = Path(shutil.copytree(RELEASED_FOLDER, tmp_path / "old"))
    shutil.copytree(RULES / "m1" / "proofs", old / "m1" / "proofs")
    done = invoke("prove", old / "main.ftr", "--lemma", "forged_passes", "--jobs", "1")
    assert done.exit_code == 1
    # The last step of Plan 1 leaves forged counts to the second round.
    (message,) = (each for each in done.output.split("error:") if "starts_round(Vote2)" in each)
    before = message[message.index("before:") : message.index("after:")]
    assert "Rec.Sw = 10" in before
    assert "Rec.Addr = 1319" in before


@pytest.mark.long
@pytest.mark.parametrize(
    ("path", "leaves_marks"), [(RELEASED_FOLDER / "main.ftr", True), (mutants.DIRECT, False)]
)
def test_a_forged_way_home_from_a_zig_leaves_no_marks_behind(path, leaves_marks):
    machine = ftmdsl.load(path)
    geometry, run = machine.geometry, machine.start()
    bottom = geometry.stride - geometry.Z
    run.advance(geometry.stride + geometry.Z - 2)
    assert run.head == bottom
    homing, blank, move = machine.step(run.state, run.cell(bottom))
    run.fault(homing, blank | {"Sw": 3}, move)

    # The first zig of the third sweep meets that island. Mark then comes back over it.
    run.advance(2 * geometry.steps_over(geometry.Q) + geometry.Z)
    assert run.state["Mode"] != "Normal"
    while (run.state["Rec.Sw"], run.head) != (geometry.stage["MarkRight"], bottom):
        run.advance(max(1, abs(run.head - bottom)))
    run.fault(homing | {"Sw": 3}, blank, move)

    run.advance(geometry.recovery_steps + geometry.E)
    marks = run.track("Rec.Sw", -geometry.E, geometry.E)
    assert run.state["Mode"] == "Normal"
    assert any(mark is not None for mark in marks) == leaves_marks


def test_a_hardened_folder_is_proved_with_its_edits(tmp_path):
    folder = tmp_path / "tough"
    invoke("harden", SHUTTLE, "-o", folder)
    command = "prove", folder / "main.ftr", "--lemma", "locate", "--jobs", "1"
    assert invoke(*command).exit_code == 0
    rules = folder / "m1" / "locate.ftr"
    rules.write_text(rules.read_text("utf-8").replace("E // 2", "E // 4"), "utf-8")
    done = invoke(*command)
    assert (done.exit_code, "refuted" in done.output) == (1, True)


@pytest.mark.long
@pytest.mark.parametrize(
    ("file", "old", "new", "lemma"),
    [
        ("plan", "    if at_pass_end: ClearCounts\n", "", "forged_passes"),
        ("plan", "Rec.Sw != Plan2 or c.Rec.Core == planned", "true", "plan"),
        ("mark", "    Rec.Trail <- 0\n", "", "mark"),
        ("passes", "min(RecZ - 1,", "min(RecZ - 2,", "forged_passes"),
        ("passes", "if mopping: return not marked", "if mopping: return true", "mop_from_anywhere"),
        ("calculate", "best.Count--", "pass", "calculate"),
        ("correction", "sweep + 1, drift, drift)", "sweep, drift, drift)", "correction"),
        ("correction", "Noise = 5 * Z // 2", "Noise = 2 * Z", "lead_back"),
        ("recovery", "Rec.Addr - Rec.Exit * E", "E", "mop"),
    ],
)
def test_spoiled_rules_are_refuted(file, old, new, lemma):
    verdicts = mutants.verdicts(replacing(file, old, new), [lemma])
    assert "refuted" in [each.status for each in verdicts]
