"""`ftmdsl run --fault-rate`: one run under random noise, with its report and its verdict."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ftmdsl import limits
from ftmdsl.api.result import Transcript
from ftmdsl.diagnostics import Error, SourceError
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.faults.answer import NoAnswer, clean_run
from ftmdsl.faults.fault import Burst
from ftmdsl.faults.injection import check_adversary
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.noise import Ending, Noise, NoisyRun
from ftmdsl.faults.recording import Recording, encode_recording, rejudge
from ftmdsl.faults.target import Target
from ftmdsl.model.domain import Value
from ftmdsl.outputs import Output
from ftmdsl.runtime.simulation import TapeFull
from ftmdsl.runtime.tape_text import counted
from ftmdsl.terminal import caught_interrupt, progress_bar
from ftmdsl.tolerant.hardened import HardenedMachine

_SHOWN_BURSTS = 5


def run_under_noise(
    out: Transcript,
    machine: Machine,
    symbols: Sequence[Value],
    engine: str,
    noise: Noise,
    max_steps: int | None,
    tracer: Callable[[Run, int], None] | None,
    record: Output | None,
) -> tuple[dict[str, Any], list[str], Recording | None]:
    """A report, the same in words, and the recording if one is asked for."""
    check_adversary(noise.adversary, machine)
    start, clean, no_answer = machine.start(symbols, engine), None, None
    try:
        clean = clean_run(start, max_steps)
    except NoAnswer as reason:
        if max_steps is None:
            raise Error(f"{reason}; give --max-steps to run it all the same") from None
        no_answer = Ending(None, str(reason))
    noisy = NoisyRun(start, noise, clean, max_steps, tracer)
    bursts: list[Burst] = []

    def keep(burst: Burst) -> None:
        # A long run has millions, and each can take kilobytes.
        if burst.changes_something and (record or len(bursts) < _SHOWN_BURSTS):
            bursts.append(burst)

    noisy.on_burst = keep
    _drive(noisy, max_steps, show_progress=not tracer)
    ending = no_answer or noisy.ending or Ending(None, "the run was interrupted")
    report, configuration = _report(out, noisy)
    report |= {"bursts": noisy.bursts, "promised": noisy.keeps_promise}
    report |= {"correct": ending.correct, "outcome": ending.outcome}
    recording = None
    if record:
        recording = _judged(Recording(Target.of(machine, symbols), tuple(bursts), noisy.run.steps))
        out.save(record, encode_recording(recording))
    word = {True: "right", False: "wrong", None: "none"}[ending.correct]
    verdict = f"verdict: {word} ({ending.detail})"
    return report, [*_fault_lines(noisy, noise, bursts), verdict, *configuration], recording


def _drive(noisy: NoisyRun, limit: int | None, show_progress: bool) -> None:
    """The run has no ending after Ctrl-C."""
    with caught_interrupt() as pressed, progress_bar(limit, "steps") as show:
        try:
            while not noisy.ending and not pressed.is_set():
                noisy.stride()
                if show_progress:
                    show(noisy.run.steps)
        except KeyboardInterrupt:
            # A second Ctrl-C may have come in the middle of a step.
            if pressed.is_set():
                raise


def _report(out: Transcript, noisy: NoisyRun) -> tuple[dict[str, Any], list[str]]:
    run, steps = noisy.settled or noisy.run, noisy.run.steps
    ending: dict[str, Any] = {} if noisy.ending else {"interrupted": True}
    if noisy.trap:
        out.error(noisy.trap)
        ending = {"trap": noisy.trap.diagnostics[0].message}
    run.most_listed_cells = limits.LISTED_CELLS
    with suppress(SourceError, TapeFull):
        report = ending | run.machine.report(run) | {"steps": steps}
        is_given_up = noisy.ending and noisy.ending.outcome in ("late", "swamped", "runaway")
        if isinstance(run.machine, HardenedMachine) and not noisy.settled:
            # The tape can decode to a halt or a trap by chance.
            report["halted"] = False
            report |= {"accepted": False} if "accepted" in report else {}
            report = {key: report[key] for key in report if key != "trap"} | ending
        first, *rest = run.machine.report_lines(report)
        if is_given_up:
            first = first.replace("step limit reached", "given up")
        return report, [first, *rest]
    line = f"stopped after {counted(steps, 'step')}, with a tape too long to show"
    return ending | {"steps": steps, "halted": False, "tape": None}, [line]


def _fault_lines(noisy: NoisyRun, noise: Noise, bursts: list[Burst]) -> list[str]:
    lines = Naming(noisy.run.machine).burst_lines(bursts[:_SHOWN_BURSTS])
    if noisy.bursts > _SHOWN_BURSTS:
        lines.append("...")
    total = counted(noisy.bursts, "fault" if noise.length == 1 else "burst") + " in all"
    if isinstance(noisy.run.machine, HardenedMachine) and noisy.bursts:
        total += f", {'within' if noisy.keeps_promise else 'beyond'} the theorem's promise"
    return [*lines, total]


def _judged(recording: Recording) -> Recording:
    """A replay file names the first condition that the judge finds broken, and not the answer."""
    broken = rejudge(recording)
    return replace(recording, broke=broken.condition) if broken else recording
