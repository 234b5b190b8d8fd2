"""`ftmdsl run --fault-rate` and `ftmdsl attack --noise`."""

import json
import math
import sys
from itertools import accumulate, islice

import pytest

import ftmdsl
from ftmdsl.faults.answer import clean_run, first_difference
from ftmdsl.faults.campaign.rate_sweep import Curve, Point, RateSweep
from ftmdsl.faults.chances import chance_of_promise, wilson_interval
from ftmdsl.faults.noise import Noise, NoisyRun
from ftmdsl.faults.target import Target
from tests.faults.support import PARITY, SHUTTLE, V, edited, hardened, invoke, reported
from tests.support import RULES

BB4 = RULES / "beavers" / "bb4.ftr"
HARDENED = RULES / "hardened" / "parity_hardened.ftr"
TWO_TAPES = """machine copy
cell:
    Sym: {"_", a, b}
tape w:
    Sym: {"_", a, b}
rule Main:
    if c.Sym == "_": halt
    else: w.Sym <- c.Sym; move c by 1, w by 1
"""
# Without faults it halts at once. A fault can send it off for ever, or into a trap.
FRAGILE = """machine fragile
state:
    q: {Start, Done, Away, Count}
cell:
    N: 0..1
rule Main:
    if q == Start: q <- Done
    elif q == Done: halt
    elif q == Away: move 1
    else: c.N <- c.N + 1
"""


def written(folder, text):
    (folder / "m.ftr").write_text(text)
    return folder / "m.ftr"


def noisy_with_gaps(target, gaps, **options):
    class Fixed(Noise):
        def gaps(self):
            return iter(gaps)

    return NoisyRun(target.origin, Fixed(0, **options), clean_run(target.origin))


def test_each_step_is_a_fault_with_the_given_chance():
    gaps = list(islice(Noise(0.25).gaps(), 20_000))
    for gap in range(4):
        assert gaps.count(gap) / len(gaps) == pytest.approx(0.25 * 0.75**gap, abs=0.01)
    assert sum(islice(Noise(1e-18).gaps(), 2_000)) / 2_000 == pytest.approx(1e18, rel=0.1)
    assert list(islice(Noise(1).gaps(), 3)) == [0, 0, 0]
    assert list(Noise(0).gaps()) == list(Noise(5e-324).gaps()) == []


@pytest.mark.parametrize("machine", [[BB4], [HARDENED, "--input=1"]], ids=["bare", "hardened"])
@pytest.mark.parametrize("rate", ["0", "10^-15"])
def test_with_no_fault_it_is_the_plain_run(machine, rate):
    plain = reported("run", *machine)[1]
    status, report = reported("run", *machine, "--fault-rate", rate)
    assert (status, report["correct"], report["bursts"]) == (0, True, 0)
    assert {key: report[key] for key in plain} == plain


def test_the_verdict_agrees_with_the_report_on_every_engine():
    plain, verdicts = reported("run", BB4)[1], set()
    for seed in range(12):
        options = "run", BB4, "--fault-rate=0.01", "--seed", seed
        report, *others = (reported(*options, "--engine", each)[1] for each in ("native", "python"))
        assert others == [report]
        same = all(report[key] == plain[key] for key in ("halted", "state", "tape", "tape_start"))
        assert report["correct"] is same
        verdicts.add(same)
    assert verdicts == {True, False}


@pytest.mark.long
def test_a_hardened_run_is_the_same_on_the_python_engine():
    options = "run", HARDENED, "--input=1", "--fault-rate=5e-6"
    native, python = (reported(*options, "--engine", each) for each in ("native", "python"))
    assert native == python and native[1]["bursts"]


def test_a_run_that_traps_or_never_halts_is_wrong(tmp_path):
    path = written(tmp_path, FRAGILE)
    start, outcomes = ftmdsl.load(path).start(), {}
    for seed in range(300):
        noisy = NoisyRun(start, Noise(0.3, seed=seed), clean_run(start))
        outcomes[noisy.finish().outcome] = seed
    status, report = reported("run", path, "--fault-rate=0.3", "--seed", outcomes["trapped"])
    assert (status, report["correct"], "trap" in report) == (1, False, True)

    class Once(Noise):
        def gaps(self):
            return iter([0])

    late = [NoisyRun(start, Once(0, seed=seed), clean_run(start)) for seed in range(20)]
    assert {each.run.steps for each in late if each.finish().outcome == "late"} == {1_000}


def test_a_run_that_fills_its_tape_is_wrong(tmp_path, monkeypatch):
    monkeypatch.setattr("ftmdsl.limits.TAPE_VALUES", 64)
    start = ftmdsl.load(written(tmp_path, FRAGILE)).start(engine="python")
    clean = clean_run(start)
    start.fault({"q": "Away"}, start.cell(0), 0)
    assert NoisyRun(start, Noise(0), clean).finish().outcome == "runaway"


def test_a_step_limit_that_cuts_the_run_short_gives_no_verdict():
    target = hardened(PARITY, "1")
    clean = clean_run(target.origin)
    noisy = NoisyRun(target.origin, Noise(2e-5), clean, max_steps=clean.steps)
    assert (noisy.finish().correct, noisy.run.steps) == (None, clean.steps)


def test_a_machine_with_no_answer_is_refused_or_gets_no_verdict():
    done = invoke("run", SHUTTLE, "--fault-rate=0.1")
    assert (done.exit_code, "without faults never halts" in done.stderr) == (1, True)
    status, report = reported("run", SHUTTLE, "--fault-rate=0.1", "--max-steps=50")
    assert (status, report["correct"], report["steps"]) == (0, None, 50)
    done = invoke("attack", SHUTTLE, "--noise", "--bare")
    assert (done.exit_code, "no answer" in done.stderr) == (1, True)


def test_an_answer_takes_in_the_further_tapes(tmp_path):
    path = written(tmp_path, TWO_TAPES)
    assert reported("run", path, "--input=ab", "--fault-rate=1e-9")[1]["correct"] is True
    machine, symbols = ftmdsl.load(path).for_faults("ab")
    clean = clean_run(machine.start(symbols))
    spoiled = clean.copy()
    spoiled.fault(spoiled.state, spoiled.cell(2) | {"w.Sym": "b"}, 0)
    assert first_difference(spoiled, clean) == "on cell 2, w.Sym is b, not _"


def test_a_rejection_is_right_whatever_it_leaves_behind():
    machine = ftmdsl.load(RULES / "course" / "same_words.ftr")
    yes, no, other_no = (clean_run(machine.start(text)) for text in ("a#a", "a#b", "ab#aa"))
    assert first_difference(other_no, no) is None
    assert first_difference(yes, no) == "it accepts, and should not"
    assert first_difference(no, yes) == "it should accept, and does not"


def test_a_hardened_machine_is_right_within_the_promise_and_swamped_at_rate_1():
    target = hardened(PARITY, "1")
    noisy = noisy_with_gaps(target, [1_000, V - 1])
    assert (noisy.finish().outcome, noisy.bursts, noisy.keeps_promise) == ("right", 2, True)
    noisy = noisy_with_gaps(target, [1_000, V - 2])
    assert (noisy.finish().outcome, noisy.keeps_promise) == ("right", False)
    status, report = reported("run", HARDENED, "--input=1", "--fault-rate=1")
    assert (status, report["outcome"], report["halted"]) == (0, "swamped", False)


def test_a_halt_that_a_fault_has_faked_does_not_end_the_noise(monkeypatch):
    """Or else the quiet steps that follow would make the last simulated step for it."""
    target = hardened(PARITY, "1")
    noisy = noisy_with_gaps(target, [])
    steps = clean_run(target.origin).steps
    monkeypatch.setattr(target.machine, "has_finished", lambda run: True)
    noisy.finish()
    assert noisy.run.steps == steps


@pytest.mark.long
def test_a_spoiled_machine_goes_wrong_within_the_promise():
    target = edited(hardened(PARITY, "1"), "m1/m1.ftr", "        Recover\n", "        pass\n")
    sweep = RateSweep("spoiled", [Curve(target)])
    list(sweep.measure([1e-6], 10, lambda work, numbers: work.run(numbers)))
    (point,) = sweep.curves[0].points
    assert point.right < 10 and point.broke_promise is not None


def test_a_recorded_run_is_replayed(tmp_path):
    options = "--fault-rate=0.01", "--seed=3", "--record", tmp_path / "r.json"
    report = reported("run", BB4, *options)[1]
    recording = json.loads((tmp_path / "r.json").read_text())
    assert (len(recording["bursts"]), recording["broke"]) == (report["bursts"], "trajectory")


@pytest.mark.parametrize(
    "options",
    [
        *(f"run --fault-rate={rate}" for rate in ("nan", "inf", "-0.1", "1.5", "", "often")),
        "run --fault-rate=0.1 --fault-at=3",
        "run --fault-rate=0 --fault-gap=3",
        "attack --fault-rate=0.1",
        "attack --chart=c.png",
        "attack --noise --chart=c.txt",
        "attack --noise --adversary=forge",
        "attack --noise --gap=5",
    ],
)
def test_wrong_usage_is_refused(options):
    assert invoke(*options.split(), BB4).exit_code == 2


@pytest.mark.parametrize("beta", [1, 30])
def test_the_prediction_is_the_share_of_histories_that_keep_the_promise(beta):
    steps, gap, rate, kept = 1_000, 200, 0.003, 0
    for seed in range(4_000):
        began, is_kept = -math.inf, True
        for step in accumulate(each + 1 for each in Noise(rate, seed=seed).gaps()):
            if step > steps:
                break
            if step - began >= beta:
                began, is_kept = step, is_kept and step - began >= gap
        kept += is_kept
    assert chance_of_promise(rate, steps, gap, beta) == pytest.approx(kept / 4_000, abs=0.02)


def test_the_prediction_for_a_very_long_run():
    steps, rate = 9 * 10**12, 3e-10
    pairs = steps * rate**2 * V
    assert chance_of_promise(rate, steps, V, 1) == pytest.approx(math.exp(-pairs), rel=1e-3)
    assert chance_of_promise(0.5, steps, V, 1) == 0


def test_wilsons_interval():
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert wilson_interval(0, 20) == pytest.approx((0, 0.1611), abs=1e-4)


def test_a_machine_wins_only_where_the_intervals_do_not_meet():
    def curve(target, counts):
        outcomes = ({"right": count, "wrong": 100 - count} for count in counts)
        return Curve(target, [Point(n, each, 0, 0, None) for n, each in enumerate(outcomes)])

    tough = hardened(PARITY, "1")
    bare = Target.of(ftmdsl.load(PARITY))
    sweep = RateSweep("", [curve(bare, [50, 50, 50]), curve(tough, [90, 60, 10])])
    assert (sweep.rates_won_by("hardened"), sweep.rates_won_by("bare")) == ([0], [2])


def test_a_sweep_counts_the_runs_that_run_makes_and_needs_no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "ftmdsl.views.picture.noise_chart", None)
    options = "--input=1", "--noise", "--trials=6", "--jobs=1", "--fault-rate=2e-5"
    status, sweep = reported("attack", PARITY, *options)
    runs = [
        reported("run", HARDENED, "--input=1", "--fault-rate=2e-5", "--seed", seed)[1]
        for seed in range(6)
    ]
    (point,) = sweep["hardened"]["points"]
    assert (status, sweep["bare"]["points"][0]["right"]) == (0, 6)
    assert point["right"] == sum(run["correct"] for run in runs)
    assert point["faults"] == sum(run["bursts"] for run in runs)


def test_the_usual_rates_go_from_safe_to_hopeless_and_are_drawn(tmp_path):
    for _ in range(2):
        options = "--noise", "--bare", "--trials=10", "--jobs=1", "--chart", tmp_path / "c.svg"
        points = reported("attack", BB4, *options)[1]["bare"]["points"]
    assert points[0]["predicted"] > 0.99 > points[1]["predicted"]
    assert [point["right"] == 0 for point in points].index(True) == len(points) - 1
    assert "bare, measured" in (tmp_path / "c.svg").read_text()
