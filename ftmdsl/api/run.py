"""`ftmdsl.run`."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from ftmdsl import limits
from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params, PathLike, open_machine
from ftmdsl.api.bursts import FaultRequest, refuse_tapes_with_faults
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.api.tracing import trace_steps
from ftmdsl.diagnostics import BadOption, Trap
from ftmdsl.engine.driving import LoopSearch, drive
from ftmdsl.engine.machine import Input, Run, Tapes
from ftmdsl.formats import How
from ftmdsl.outputs import REPLAY, Output
from ftmdsl.terminal import INTERRUPTED

# The fault lab is imported only when it is used, so that a plain run starts quickly.
if TYPE_CHECKING:
    from ftmdsl.faults.judged_run import JudgedRun
    from ftmdsl.faults.recording import Recording

# A report, the same in words, and the faults that the run had.
_Outcome: TypeAlias = "tuple[dict[str, Any], list[str], Recording | None]"


class Options(NamedTuple):
    """The keywords of `run`."""

    tape: Tapes | None
    max_steps: int | None
    params: Params
    format: How
    engine: str
    trace: bool
    fault_rate: float | None
    fault_at: int | Iterable[int]
    fault_gap: int | str | None
    adversary: str | None
    burst: int | None
    seed: int | None
    record: PathLike | None
    force: bool


def run(
    machine: MachineLike,
    input: Input | None = None,
    *,
    tape: Tapes | None = None,
    max_steps: int | None = None,
    params: Params = None,
    format: How = None,
    engine: str = "auto",
    trace: bool = False,
    fault_rate: float | None = None,
    fault_at: int | Iterable[int] = (),
    fault_gap: int | str | None = None,
    adversary: str | None = None,
    burst: int | None = None,
    seed: int | None = None,
    record: PathLike | None = None,
    force: bool = False,
) -> Result:
    """Run a machine to its end, with faults if asked, and report how it ended.

    The result is ok unless the machine traps, or breaks under faults that it promised to survive.
    `Machine.start` gives a run that can be stopped, read and changed on the way.
    """
    given = locals()
    (result,) = each_run(machine, [input], Options(*(given[name] for name in Options._fields)))
    return result


def each_run(
    machine: MachineLike, inputs: Sequence[Input | None], options: Options
) -> Generator[Result, None, None]:
    """A result for each input in turn, until Ctrl-C."""
    with transcript() as out:
        runs = _prepared(out, machine, inputs, options)
        for number, text in enumerate(inputs):
            if inputs[1:]:
                out.say(*([""] if number else []), f"input: {text or '(empty)'}")
            report, lines, recording = runs.pop(0)()
            out.say(*lines)
            data = {"input": text, **report} if inputs[1:] else report
            yield out.result(_status(report), data, recording=recording)
            if "interrupted" in report:
                return


def _prepared(
    out: Transcript, machine: MachineLike, inputs: Sequence[Input | None], options: Options
) -> list[Callable[[], _Outcome]]:
    """All are read first, so that a mistake in the last does not wait for the others to run."""
    limit = arguments.count("max_steps", options.max_steps)
    rate, engine = options.fault_rate, options.engine
    shape = options.adversary, options.burst, options.seed
    faults = FaultRequest(out, options.fault_at, options.fault_gap, *shape, rate is not None)
    if options.force and not options.record:
        raise BadOption("--force goes with --record")
    if options.record and inputs[1:]:
        raise BadOption("a replay file holds one run, so --record takes one --input")
    if rate is not None and faults.wanted:
        raise BadOption("--fault-rate does not go with --fault-at or --fault-gap")
    if rate is not None and not 0 <= rate <= 1:
        raise BadOption("--fault-rate takes a chance from 0 to 1")
    is_judged = faults.wanted or rate is not None or options.record is not None
    refuse_tapes_with_faults(options.tape, is_judged)
    loaded = open_machine(out, machine, options.format, options.params)
    record = Output(Path(options.record), REPLAY, options.force) if options.record else None
    if record:
        record.check()
    tracer = partial(trace_steps, out) if options.trace else None

    def prepared(text: Input | None) -> Callable[[], _Outcome]:
        if not is_judged:
            start = loaded.start(text, engine, options.tape)
            return partial(_run_plainly, out, start, limit, options.trace)
        fitted = loaded.for_faults(text)
        if rate is not None:
            from ftmdsl.api.noisy_run import run_under_noise
            from ftmdsl.faults.noise import Noise

            noise = Noise(float(rate), faults.adversary, faults.length or 1, faults.seed)
            return partial(run_under_noise, out, *fitted, engine, noise, limit, tracer, record)
        from ftmdsl.faults.judged_run import JudgedRun

        judged = JudgedRun(*fitted, engine, faults.injector, tracer)
        return partial(_run_with_faults, out, judged, limit, not options.trace, record)

    return list(map(prepared, inputs))


def _status(report: dict[str, Any]) -> int:
    # A broken condition is a finding only where the theorem had promised that it would hold.
    is_broken = report.get("broken") or report.get("correct") is False
    if "trap" in report or (is_broken and report.get("promised", True)):
        return 1
    return INTERRUPTED if "interrupted" in report else 0


def _run_plainly(out: Transcript, run: Run, max_steps: int | None, trace: bool) -> _Outcome:
    if trace:
        report = _trace_and_report(out, run, max_steps)
    else:
        report = _run_and_report(out, run, max_steps)
    return report, run.machine.report_lines(report), None


def _run_and_report(
    out: Transcript, run: Run, max_steps: int | None, **driving: Any
) -> dict[str, Any]:
    loops = LoopSearch(run) if max_steps is None else None
    ending: dict[str, Any] = {}
    try:
        if not drive(run, max_steps, loops=loops, **driving):
            ending = {"interrupted": True}
        elif loops and loops.found:
            ending = {"never_halts": True, **loops.found._asdict()}
    except Trap as trap:
        out.error(trap)
        ending = {"trap": trap.diagnostics[0].message}
    # Only JSON needs a long tape as a list.
    run.most_listed_cells = limits.LISTED_CELLS
    return ending | run.machine.report(run)


def _trace_and_report(out: Transcript, run: Run, max_steps: int | None) -> dict[str, Any]:
    from ftmdsl.formats.nondeterministic import SearchRun

    if not isinstance(run, SearchRun):
        advance = partial(trace_steps, out, run)
        return _run_and_report(out, run, max_steps, advance=advance, show_progress=False)
    # Which branch to show is known only when the search is over.
    report = _run_and_report(out, run, max_steps)
    for line in run.trace_lines():
        out.trace(line)
    return report


def _run_with_faults(
    out: Transcript,
    judged: JudgedRun,
    max_steps: int | None,
    show_progress: bool,
    record: Output | None,
) -> _Outcome:
    from ftmdsl.faults.conditions import verdict_line
    from ftmdsl.faults.naming import Naming
    from ftmdsl.faults.recording import Recording, encode_recording
    from ftmdsl.faults.target import Target

    run, injector = judged.run, judged.injector
    report = _run_and_report(
        out,
        run,
        max_steps,
        advance=judged.advance,
        show_progress=show_progress,
        may_finish=lambda: injector.is_quiet() and not judged.broken,
        next_change=injector.next_change,
    )
    if judged.broken and "trap" not in report:
        report["broken"] = judged.broken.as_json()
    # The verdict may need further steps, which are no part of the run that is reported.
    steps, ending = run.steps, run.machine.report_lines(report)
    lines = Naming(run.machine).burst_lines(injector.bursts) or ["no burst fell within the run"]
    for step in injector.steps_to_come() if injector.bursts else ():
        lines.append(f"no burst fell after {step:,} steps, since the run had ended")
    report["bursts"] = sum(burst.changes_something for burst in injector.bursts)
    broken = None
    if (injector.bursts or judged.broken) and "interrupted" not in report:
        broken = judged.verdict()
        report |= {"broken": broken and broken.as_json(), "promised": injector.keeps_promise}
        lines.append(f"verdict: {verdict_line(broken)}")
        if judged.looked_away_at:
            lines[-1] += f" (from step {judged.looked_away_at:,}, judged only after each burst)"
    target, bursts = Target.of(run.machine, judged.symbols), tuple(injector.bursts)
    recording = Recording(target, bursts, steps, broken.condition if broken else None)
    if record:
        out.save(record, encode_recording(recording))
    return report, lines + ending, recording
