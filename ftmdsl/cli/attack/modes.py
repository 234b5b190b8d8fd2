"""Carries out `ftmdsl attack`."""

import json
import os
from collections.abc import Iterable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import click

from ftmdsl.cli import INTERRUPTED
from ftmdsl.cli.shared.open_machine import open_machine
from ftmdsl.cli.shared.terminal import caught_interrupt, progress_bar
from ftmdsl.diagnostics import Error, printable
from ftmdsl.engine.machine import Machine
from ftmdsl.faults import ADVERSARIES, AIMS
from ftmdsl.faults.campaign import summary
from ftmdsl.faults.campaign.exhaustive import Exhaustive
from ftmdsl.faults.campaign.run import Work, run_campaign
from ftmdsl.faults.campaign.tally import Failure, Tally
from ftmdsl.faults.campaign.trials import Plan, margin_plans
from ftmdsl.faults.demonstration import demonstrate, same_outcome
from ftmdsl.faults.recording import Recording, check_replaceable, rejudge, save
from ftmdsl.faults.shrinking import shrink
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.runtime.tape_text import tape_line
from ftmdsl.tolerant.hardened import HardenedMachine, harden

# Ten turns for each adversary alone, and as many for all of them mixed.
_TRIALS = 20 * len(ADVERSARIES)
_MARGIN_TRIALS = 6 * len(ADVERSARIES)


class Request(NamedTuple):
    machine: str
    input_text: str | None
    beta: int | None
    variant: str | None
    params: dict[str, Any]
    source_format: str | None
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
    as_json: bool


def attack(request: Request) -> int:
    """Gives the exit status."""
    if request.save:
        check_replaceable(request.save)
    original, machine = _machines(request)
    if request.demo:
        return _demo(request, original, machine)
    target = Target.of(machine, request.input_text)
    # Compiled once here, rather than by every worker.
    (target if target.bare else arena_for(target)).start()
    adversaries, aims = request.adversaries or ADVERSARIES, request.aims or AIMS
    length = request.burst or (request.beta if request.bare else None)
    plan = Plan(target, request.seed, length, request.gap, adversaries, aims)
    if request.margin:
        return _margin(request, plan, request.margin)
    if request.exhaustive:
        every = Exhaustive(
            target, request.exhaustive, request.family or "move", request.seed, request.burst
        )
        every.check_family()
        tally, completed = _campaign(request, every, range(every.steps)[: request.trials], "steps")
    else:
        tally, completed = _campaign(request, plan, range(request.trials or _TRIALS), "trials")
    report = summary.as_json(target, tally) | ({} if completed else {"interrupted": True})
    lines = [*summary.as_lines(report), *["interrupted"] * (not completed)]
    _show(request, None, lines)
    lines = []
    if tally.first_failure:
        report["replay"], lines = _save_failure(request, target, tally.first_failure, completed)
    _show(request, report, lines)
    return 1 if tally.first_failure else 0 if completed else INTERRUPTED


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
        params = request.params | {"beta": request.beta}
        loaded = open_machine(request.machine, request.source_format, params)
    return loaded, loaded


def _campaign(request: Request, work: Work, numbers: range, unit: str) -> tuple[Tally, bool]:
    with caught_interrupt() as pressed, progress_bar(len(numbers), unit) as show:

        def go_on(tally: Tally, done: int) -> bool:
            show(done)
            return not pressed.is_set()

        tally = run_campaign(work, numbers, request.jobs, request.scheduler, go_on)
    return tally, not pressed.is_set()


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
        save(recording, path)
    except Error as error:
        # The report is still worth having.
        click.echo(f"error: {error}", err=True)
        return None, []
    broken = rejudge(recording)
    verdict = broken.args if broken else (failure.condition, failure.step, failure.detail)
    return str(path), [
        f"the first failure, from trial {failure.trial}, is saved in {path}:",
        *(f"  {line}" for line in summary.burst_lines(recording.bursts)),
        f"  {summary.broken_line(*verdict)}",
    ]


def _margin(request: Request, plan: Plan, chart: Path) -> int:
    from ftmdsl.views.picture.margin_chart import draw_margin

    series: dict[str, list[dict[str, int]]] = {}
    for axis, plans in margin_plans(plan).items():
        for value, each in plans.items():
            numbers = range(request.trials or _MARGIN_TRIALS)
            tally, completed = _campaign(request, each, numbers, f"trials at {axis} {value}")
            if not completed:
                _show(request, series | {"interrupted": True}, ["interrupted"])
                return INTERRUPTED
            point = {axis: value, "trials": tally.trials, "failures": tally.failures.total()}
            series.setdefault(axis, []).append(point)
            _show(
                request,
                None,
                [f"--{axis} {value}: {point['failures']} of {tally.trials} trials fail"],
            )
    geometry = arena_for(plan.target).geometry
    draw_margin(chart, plan.target.machine.name, series, geometry.V, geometry.beta)
    _show(request, series, [f"wrote {chart}"])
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
