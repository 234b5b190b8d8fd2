"""`ftmdsl.attack`: a campaign, the exhaustive mode, the margin, the noise or the demo."""

import os
import shlex
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl import markup
from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params, PathLike, open_machine
from ftmdsl.api.noise import sweep_rates
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.diagnostics import BadOption, Error
from ftmdsl.engine.machine import Input, Machine
from ftmdsl.faults import ADVERSARIES, AIMS, PLAIN_ADVERSARIES
from ftmdsl.faults.campaign import summary
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.rate_sweep import Curve, NoisyTrials, RateSweep
from ftmdsl.faults.campaign.run import CutShort, Work, run_campaign
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.campaign.trials import Plan, margin_plans
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.demonstration import demonstrate, same_outcome
from ftmdsl.faults.explanation import explain
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.recording import Recording, encode_recording, rejudge
from ftmdsl.faults.shrinking import shrink
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.formats import How
from ftmdsl.limits import LONGEST_BURST, MOST_JOBS
from ftmdsl.outputs import CHART, REPLAY, Output
from ftmdsl.plain_values import whole_number
from ftmdsl.runtime.tape_text import tape_line
from ftmdsl.terminal import INTERRUPTED, caught_interrupt, progress_bar
from ftmdsl.text_tables import aligned
from ftmdsl.tolerant import VARIANTS
from ftmdsl.tolerant.hardened import HardenedMachine, harden

_TRIALS = 220
_MARGIN_TRIALS = 66
_NOISE_TRIALS = 100
# Each mode, and the options that it would ignore.
_NOT_WITH = {
    "bare": ("variant", "gap", "aim", "exhaustive", "margin", "demo"),
    "exhaustive": ("gap", "adversary", "aim", "margin", "demo"),
    "margin": ("gap", "burst", "demo", "save"),
    "demo": ("gap", "burst", "adversary", "aim", "trials", "save", "scheduler", "force"),
    "noise": ("gap", "burst", "aim", "exhaustive", "margin", "demo", "save"),
    "scheduler": ("jobs",),
}


class Request(NamedTuple):
    """The options of `attack`, with numbers as ints and lists as tuples."""

    input: Input | None
    beta: int | None
    variant: str | None
    trials: int | None
    seed: int | None
    adversary: tuple[str, ...]
    aim: tuple[str, ...]
    burst: int | None
    gap: int | None
    bare: bool
    exhaustive: str | None
    family: str | None
    margin: Path | bool | None
    noise: bool
    fault_rate: tuple[float, ...]
    chart: Path | bool | None
    demo: bool
    jobs: int | None
    scheduler: str | None
    save: Path | bool | None
    force: bool


def attack(
    machine: MachineLike,
    input: Input | None = None,
    *,
    beta: int | None = None,
    variant: str | None = None,
    params: Params = None,
    format: How = None,
    trials: int | None = None,
    seed: int | None = None,
    adversary: str | Iterable[str] = (),
    aim: str | Iterable[str] = (),
    burst: int | None = None,
    gap: int | None = None,
    bare: bool = False,
    exhaustive: str | None = None,
    family: str | None = None,
    margin: PathLike | bool | None = None,
    noise: bool = False,
    fault_rate: float | Iterable[float] = (),
    chart: PathLike | bool | None = None,
    demo: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    save: PathLike | bool | None = None,
    force: bool = False,
) -> Result:
    """Run a machine under bursts of faults. The result is ok if none breaks it.

    The machine is hardened first, unless it is hardened already or `bare` is set. `replay` and
    `view` take a result that has a failure. `save=True` puts that in a new file here, and
    `margin=True` or `chart=True` draws the chart without writing it.
    """
    request = Request(
        input=input,
        beta=arguments.count("beta", beta, 1),
        variant=variant,
        trials=arguments.count("trials", trials, 1),
        seed=None if seed is None else whole_number(seed, "seed"),
        adversary=arguments.several(adversary),
        aim=arguments.several(aim),
        burst=arguments.count("burst", burst, 1, LONGEST_BURST),
        gap=arguments.count("gap", gap),
        bare=bare,
        exhaustive=exhaustive,
        family=family,
        margin=_chart_path("--margin", margin),
        noise=noise,
        fault_rate=tuple(map(float, arguments.several(fault_rate))),
        chart=_chart_path("--chart", chart),
        demo=demo,
        jobs=arguments.count("jobs", jobs, 1, MOST_JOBS),
        scheduler=scheduler,
        save=save if save is None or isinstance(save, bool) else Path(save),
        force=force,
    )
    _check_usage(request)
    with transcript() as out:
        original, attacked = _machines(out, request, machine, format, params)
        if demo:
            return _demo(out, request, original, attacked)
        if noise:
            return _noise(out, request, original, attacked)
        if isinstance(request.save, Path):
            Output(request.save, REPLAY, force).check()
        plan = _plan(request, Target.of(attacked, input))
        return _margin(out, request, plan) if margin else _find_failures(out, request, plan)


def _chart_path(flag: str, given: PathLike | bool | None) -> Path | bool | None:
    if given is None or isinstance(given, bool):
        return given
    return arguments.path_ending_in(flag, given, (".png", ".svg"))


def _check_usage(request: Request) -> None:
    """Every option must act. Those that depend on the machine are checked once it is loaded."""
    arguments.check_choice("variant", request.variant, VARIANTS)
    arguments.check_choice("adversary", request.adversary, ADVERSARIES)
    arguments.check_choice("aim", request.aim, AIMS)
    arguments.check_choice("exhaustive", request.exhaustive, ("period", "recovery"))
    given = arguments.given_names(request._asdict()) - ({"save"} if request.save is True else set())
    for mode, ignored in _NOT_WITH.items():
        arguments.refuse_together(given, mode, ignored)
    if "family" in given and not request.exhaustive:
        raise BadOption("--family goes with --exhaustive")
    if request.force and not given & {"save", "margin", "chart"}:
        raise BadOption("--force goes with --save, --margin or --chart")
    if given & {"fault_rate", "chart"} and not request.noise:
        raise BadOption("--fault-rate and --chart go with --noise")
    if not all(0 <= rate <= 1 for rate in request.fault_rate):
        raise BadOption("--fault-rate takes a chance from 0 to 1")
    if request.noise and (request.adversary[1:] or set(request.adversary) - set(PLAIN_ADVERSARIES)):
        raise BadOption(f"--noise takes one adversary of {', '.join(PLAIN_ADVERSARIES)}")
    if request.noise and request.bare and request.beta:
        raise BadOption("--noise with --bare hardens nothing, and takes no --beta")
    if request.demo and (request.jobs or 1) > 1:
        raise BadOption("--demo runs in one process, and does not go with --jobs")
    if request.exhaustive == "period" and "seed" in given:
        raise BadOption("--exhaustive period leaves nothing to chance, and takes no --seed")
    if request.bare and request.burst and request.beta not in (None, request.burst):
        raise BadOption("with --bare, --beta and --burst both give the length of a burst")
    if request.bare and not set(request.adversary) <= set(PLAIN_ADVERSARIES):
        raise BadOption(f"with --bare, the adversaries are {', '.join(PLAIN_ADVERSARIES)}")


def _find_failures(out: Transcript, request: Request, plan: Plan) -> Result:
    work: Work = plan
    numbers, unit = range(request.trials or _TRIALS), "trials"
    if request.exhaustive:
        family = "move" if request.family is None else request.family
        work = every = Exhaustive(plan.target, request.exhaustive, family, plan.seed, plan.length)
        every.check_family()
        numbers, unit = range(every.steps)[: request.trials], "steps"
    tally, ending = _campaign(out, request, work, numbers, unit)
    if not tally.trials and not ending:
        raise Error("no burst changed anything, so nothing was tested")
    report = summary.as_json(plan, tally) | ending
    out.say(*summary.as_lines(report))
    for aim in request.aim:
        if tally.trials and not tally.aims[aim]:
            out.note(f"no burst could be aimed at `{aim}`, so they all fell elsewhere")
    recording = None
    if failure := tally.first_failure:
        recording = Recording(plan.target, failure.bursts, failure.step, failure.condition)
        if "interrupted" not in ending:
            with caught_interrupt() as pressed:
                recording = shrink(recording, stop=pressed.is_set)
        report["replay"] = _saved(out, request, recording)
        report["why"] = _explained(out, failure, recording, report["replay"], not ending)
    # Two lines of title come before the table.
    rows = summary.adversary_rows(report)
    before, after = out.lines[:2], out.lines[2 + len(rows) :]
    html = markup.text(before) + markup.table(rows, numbers=True) + markup.text(after)
    return out.result(1 if failure else _status(ending), report, html=html, recording=recording)


def _plan(request: Request, target: Target) -> Plan:
    # Either way the machine is compiled here, once, rather than by every worker.
    if target.bare:
        target.origin.copy()
        length = request.burst or request.beta
    else:
        arena = arena_for(target)
        arena.check_fit_for_campaigns()
        if set(request.aim) == {"program"} and not arena.geometry.program:
            raise BadOption("--aim program needs --variant universal, which has a program")
        length = request.burst
    adversaries, aims = request.adversary or ADVERSARIES, request.aim or AIMS
    return Plan(target, request.seed or 0, length, request.gap, adversaries, aims)


def _machines(
    out: Transcript, request: Request, machine: MachineLike, format: How, params: Params
) -> tuple[Machine, Machine]:
    """The one that was given, and the one to attack."""
    loaded = open_machine(out, machine, format, params)
    if not isinstance(loaded, HardenedMachine):
        if request.bare:
            return loaded, loaded
        return loaded, harden(loaded, request.beta or 1, request.variant or "direct")
    family = "universal" if loaded.geometry.program else "direct"
    if request.bare or request.demo or request.variant not in (None, family, loaded.variant):
        flag = "--bare" if request.bare else "--demo" if request.demo else "--variant"
        raise BadOption(f"{flag} needs the original machine, and this one is hardened")
    if request.beta not in (None, loaded.geometry.beta):
        if loaded is machine:
            raise BadOption(f"this machine is hardened already, for β = {loaded.geometry.beta}")
        if "beta" in (params or {}):
            raise BadOption("--beta and -D beta give different values")
        loaded = open_machine(out, machine, format, {**(params or {}), "beta": request.beta})
    return loaded, loaded


def _campaign(
    out: Transcript, request: Request, work: Work, numbers: range, unit: str
) -> tuple[Tally, dict[str, Any]]:
    """What was found, and the keys of the report that say why it ended early, if it did."""
    with caught_interrupt() as pressed, progress_bar(len(numbers), unit) as show:

        def go_on(tally: Tally, done: int) -> bool:
            show(done)
            return not pressed.is_set()

        jobs = request.jobs or 1
        try:
            tally = run_campaign(work, numbers, jobs, request.scheduler, go_on, out.note)
        except CutShort as cut:
            if not cut.tally.trials:
                raise
            out.warn_of(cut)
            return cut.tally, {"cut_short": str(cut)}
    return tally, {"interrupted": True} if pressed.is_set() else {}


def _status(ending: dict[str, Any]) -> int:
    if "interrupted" in ending:
        return INTERRUPTED
    return 1 if ending else 0


def _saved(out: Transcript, request: Request, recording: Recording) -> str | None:
    """The name of the replay file, if one is written."""
    if not request.save:
        return None
    names = (Path(f"{recording.target.machine.name}-{n}.replay.json") for n in count(1))
    unused = (name for name in names if not os.path.lexists(name))
    path = request.save if isinstance(request.save, Path) else next(unused)
    try:
        out.save(Output(path, REPLAY, request.force), encode_recording(recording))
    except Error as error:
        # The report is still worth having.
        out.warn_of(error)
        return None
    return str(path)


def _explained(
    out: Transcript, failure: Failure, recording: Recording, path: str | None, has_time: bool
) -> dict[str, Any] | None:
    """Tells why the first failure broke, and gives that as JSON."""
    saved = f", is saved in {path}" if path else ""
    out.say(f"the first failure, from trial {failure.trial}{saved}:")
    why = explain(recording) if has_time else None
    if why and why.broken:
        out.say(*(f"  {line}" for line in why.lines()))
        if path:
            out.say(f"to step through it: ftmdsl view {shlex.quote(path)} -o failure.html")
        return why.as_json()
    lines = Naming(recording.target.machine).burst_lines(recording.bursts)
    broken = rejudge(recording) or Broken(failure.condition, failure.step, failure.detail)
    out.say(*(f"  {line}" for line in (*lines, broken)))
    return None


def _margin(out: Transcript, request: Request, plan: Plan) -> Result:
    from ftmdsl.views.picture.margin_chart import draw_margin

    path = request.margin
    chart = Output(path, CHART, request.force) if isinstance(path, Path) else None
    if chart:
        chart.check()
    series: dict[str, list[dict[str, int]]] = {}
    for axis, plans in margin_plans(plan).items():
        for value, each in plans.items():
            numbers = range(request.trials or _MARGIN_TRIALS)
            tally, ending = _campaign(out, request, each, numbers, f"trials at {axis} {value}")
            if ending:
                out.say("interrupted")
                return out.result(_status(ending), series | ending)
            point = {axis: value, "trials": tally.trials, "failures": tally.failures.total()}
            series.setdefault(axis, []).append(point)
            out.say(f"--{axis} {value}: {point['failures']} of {tally.trials} trials fail")
    geometry = arena_for(plan.target).geometry
    kind = chart.path.suffix[1:].lower() if chart else "png"
    picture = draw_margin(kind, plan.target.machine.name, series, geometry.V, geometry.beta)
    if chart:
        out.wrote(chart.path, chart.write(picture))
    # Only the first point of each series is within the promise.
    has_failed = any(points[0]["failures"] for points in series.values())
    html = markup.picture(picture, kind, "failures as gaps shrink and bursts grow")
    return out.result(has_failed, series, html=html)


def _noise(out: Transcript, request: Request, original: Machine, attacked: Machine) -> Result:
    machines = dict.fromkeys([original, attacked])
    curves = [Curve(Target.of(each, request.input)) for each in machines]
    (adversary,) = request.adversary or ("random",)
    sweep = RateSweep(original.name, curves, adversary, request.seed or 0)
    ending: dict[str, Any] = {}

    def campaign(work: NoisyTrials, numbers: range) -> Tally | None:
        tally, why = _campaign(out, request, work, numbers, f"trials at {work.noise.rate:g}")
        ending.update(why)
        return None if ending else tally

    trials = request.trials or _NOISE_TRIALS
    has_failed, document, html = sweep_rates(
        out, sweep, request.fault_rate, trials, campaign, request.chart, request.force
    )
    if ending:
        out.say("interrupted")
    return out.result(1 if has_failed else _status(ending), document | ending, html=html)


def _demo(out: Transcript, request: Request, original: Machine, hardened: Machine) -> Result:
    fitted, symbols = original.for_faults(request.input)
    hardened = hardened.for_input(request.input)[0]
    assert isinstance(hardened, HardenedMachine)
    showings = demonstrate(fitted, hardened, symbols, request.seed or 0)
    rows = [("", "bursts", "steps", "tape", "")]
    for title, bursts, report in showings:
        verdict = "right" if same_outcome(report, showings[0].report) else "wrong"
        verdict += "" if report["halted"] else ", and not halted"
        tape = tape_line(report["tape"][:40]) or "(blank)"
        rows.append((title, f"{bursts:,}", f"{report['steps']:,}", tape, verdict if bursts else ""))
    document = {each.title: each.report | {"bursts": each.bursts} for each in showings}
    out.say(*aligned(rows, numbers=True))
    is_right = same_outcome(showings[-1].report, showings[0].report)
    return out.result(not is_right, document, html=markup.table(rows, numbers=True))
