"""Carries out `ftmdsl attack`: a campaign, the exhaustive mode, the margin or the demo."""

import json
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import click

from ftmdsl.cli import INTERRUPTED, explain
from ftmdsl.cli.shared.open_machine import open_machine
from ftmdsl.cli.shared.terminal import caught_interrupt, progress_bar
from ftmdsl.diagnostics import Error, printable
from ftmdsl.engine.machine import Machine
from ftmdsl.faults import ADVERSARIES, AIMS
from ftmdsl.faults.campaign import summary
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.run import CutShort, Work, run_campaign
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.campaign.trials import Plan, margin_plans
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.demonstration import demonstrate, same_outcome
from ftmdsl.faults.recording import Recording, encode_recording, rejudge
from ftmdsl.faults.shrinking import shrink
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.formats import How
from ftmdsl.outputs import CHART, REPLAY, Output
from ftmdsl.runtime.tape_text import tape_line
from ftmdsl.tolerant.hardened import HardenedMachine, harden

_TRIALS = 220
_MARGIN_TRIALS = 66


class Request(NamedTuple):
    machine: str
    input_text: str | None
    beta: int | None
    variant: str | None
    params: dict[str, Any]
    source_format: How
    trials: int | None
    seed: int
    adversaries: tuple[str, ...]
    aims: tuple[str, ...]
    burst: int | None
    gap: int | None
    bare: bool
    exhaustive: str | None
    family: str | None
    margin: Path | None
    demo: bool
    jobs: int
    scheduler: str | None
    save: Path | None
    force: bool
    as_json: bool


def attack(request: Request) -> int:
    """Gives the exit status."""
    original, machine = _machines(request)
    if request.demo:
        return _demo(request, original, machine)
    if request.save:
        Output(request.save, REPLAY, request.force).check()
    plan = _plan(request, Target.of(machine, request.input_text))
    if request.margin:
        return _margin(request, plan, Output(request.margin, CHART, request.force))
    work: Work = plan
    numbers, unit = range(request.trials or _TRIALS), "trials"
    if request.exhaustive:
        family = "move" if request.family is None else request.family
        work = every = Exhaustive(plan.target, request.exhaustive, family, plan.seed, plan.length)
        every.check_family()
        numbers, unit = range(every.steps)[: request.trials], "steps"
    tally, ending = _campaign(request, work, numbers, unit)
    if not tally.trials and not ending:
        raise Error("no burst changed anything, so nothing was tested")
    report = summary.as_json(plan, tally) | ending
    _show(request, None, summary.as_lines(report))
    for aim in request.aims:
        if tally.trials and not tally.aims[aim]:
            _note(f"no burst could be aimed at `{aim}`, so they all fell elsewhere")
    lines: list[str] = []
    if tally.first_failure:
        may_shrink = "interrupted" not in ending
        report["replay"], lines = _save_failure(
            request, plan.target, tally.first_failure, may_shrink
        )
    _show(request, report, lines)
    return 1 if tally.first_failure else _status(ending)


def _plan(request: Request, target: Target) -> Plan:
    # Either way the machine is compiled here, once, rather than by every worker.
    if target.bare:
        target.origin.copy()
        length = request.burst or request.beta
    else:
        arena = arena_for(target)
        arena.check_fit_for_campaigns()
        if set(request.aims) == {"program"} and not arena.geometry.program:
            raise click.UsageError("--aim program needs --variant universal, which has a program")
        length = request.burst
    adversaries, aims = request.adversaries or ADVERSARIES, request.aims or AIMS
    return Plan(target, request.seed, length, request.gap, adversaries, aims)


def _machines(request: Request) -> tuple[Machine, Machine]:
    """The one in the file, and the one to attack."""
    loaded = open_machine(request.machine, request.source_format, request.params)
    if not isinstance(loaded, HardenedMachine):
        if request.bare:
            return loaded, loaded
        return loaded, harden(loaded, request.beta or 1, request.variant or "direct")
    variant = "universal" if loaded.geometry.program else "direct"
    if request.bare or request.demo or request.variant not in (None, variant):
        flag = "--bare" if request.bare else "--demo" if request.demo else "--variant"
        raise click.UsageError(f"{flag} needs the original machine, and this one is hardened")
    if request.beta not in (None, loaded.geometry.beta):
        if "beta" in request.params:
            raise click.UsageError("--beta and -D beta give different values")
        params = request.params | {"beta": request.beta}
        loaded = open_machine(request.machine, request.source_format, params)
    return loaded, loaded


def _campaign(
    request: Request, work: Work, numbers: range, unit: str
) -> tuple[Tally, dict[str, Any]]:
    """What was found, and the keys of the report that say why it ended early, if it did."""
    with caught_interrupt() as pressed, progress_bar(len(numbers), unit) as show:

        def go_on(tally: Tally, done: int) -> bool:
            show(done)
            return not pressed.is_set()

        try:
            tally = run_campaign(work, numbers, request.jobs, request.scheduler, go_on, _note)
        except CutShort as cut:
            if not cut.tally.trials:
                raise
            click.echo(explain(cut), err=True)
            return cut.tally, {"cut_short": str(cut)}
    return tally, {"interrupted": True} if pressed.is_set() else {}


def _status(ending: dict[str, Any]) -> int:
    if "interrupted" in ending:
        return INTERRUPTED
    return 1 if ending else 0


def _note(text: str) -> None:
    click.echo(printable(f"note: {text}"), err=True)


def _save_failure(
    request: Request, target: Target, failure: Failure, may_shrink: bool
) -> tuple[str | None, list[str]]:
    recording = Recording(target, failure.bursts, failure.step, failure.condition)
    if may_shrink:
        with caught_interrupt() as pressed:
            recording = shrink(recording, stop=pressed.is_set)
    names = (Path(f"{target.machine.name}-{n}.replay.json") for n in count(1))
    path = request.save or next(name for name in names if not os.path.lexists(name))
    try:
        for note in Output(path, REPLAY, request.force).write(encode_recording(recording)):
            _note(note)
    except Error as error:
        # The report is still worth having.
        click.echo(explain(error), err=True)
        return None, []
    broken = rejudge(recording) or Broken(failure.condition, failure.step, failure.detail)
    return str(path), [
        f"the first failure, from trial {failure.trial}, is saved in {path}:",
        *(f"  {line}" for line in summary.burst_lines(recording.bursts)),
        f"  {broken}",
    ]


def _margin(request: Request, plan: Plan, chart: Output) -> int:
    from ftmdsl.views.picture.margin_chart import draw_margin

    chart.check()
    series: dict[str, list[dict[str, int]]] = {}
    for axis, plans in margin_plans(plan).items():
        for value, each in plans.items():
            numbers = range(request.trials or _MARGIN_TRIALS)
            tally, ending = _campaign(request, each, numbers, f"trials at {axis} {value}")
            if ending:
                _show(request, series | ending, ["interrupted"])
                return _status(ending)
            point = {axis: value, "trials": tally.trials, "failures": tally.failures.total()}
            series.setdefault(axis, []).append(point)
            line = f"--{axis} {value}: {point['failures']} of {tally.trials} trials fail"
            _show(request, None, [line])
    geometry = arena_for(plan.target).geometry
    kind, name = chart.path.suffix[1:].lower(), plan.target.machine.name
    for note in chart.write(draw_margin(kind, name, series, geometry.V, geometry.beta)):
        _note(note)
    _show(request, series, [f"wrote {chart.path}"])
    # Only the first point of each series is within the promise.
    return int(any(points[0]["failures"] for points in series.values()))


def _demo(request: Request, original: Machine, hardened: Machine) -> int:
    fitted, symbols = original.for_faults(request.input_text)
    hardened = hardened.for_input(request.input_text)[0]
    assert isinstance(hardened, HardenedMachine)
    showings = demonstrate(fitted, hardened, symbols, request.seed)
    rows = [("", "bursts", "steps", "tape", "")]
    for title, bursts, report in showings:
        verdict = "right" if same_outcome(report, showings[0].report) else "wrong"
        verdict += "" if report["halted"] else ", and not halted"
        tape = tape_line(report["tape"][:40]) or "(blank)"
        rows.append((title, f"{bursts:,}", f"{report['steps']:,}", tape, verdict if bursts else ""))
    document = {each.title: each.report | {"bursts": each.bursts} for each in showings}
    _show(request, document, map(str.rstrip, summary.table(rows)))
    return int(not same_outcome(showings[-1].report, showings[0].report))


def _show(request: Request, document: object, lines: Iterable[str]) -> None:
    if not request.as_json:
        for line in lines:
            click.echo(printable(line))
    elif document is not None:
        click.echo(json.dumps(document))
