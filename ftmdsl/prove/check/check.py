"""`ftmdsl check`: everything that can be said against some machines."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import Diagnostic, SourceError
from ftmdsl.model.model import Model
from ftmdsl.prove import DEFAULT_TIMEOUT
from ftmdsl.prove.check.dead import DeadCode, Examined, unused
from ftmdsl.prove.check.examine import Examination
from ftmdsl.prove.findings import Finding, from_diagnostic, place, real_path

_ALLOW = re.compile(r"#.*\ballow: *((?:dead|unused)(?: *, *(?:dead|unused))?)")


class Verdict(NamedTuple):
    """Each claim is "proved", "refuted" or "unknown"."""

    model: Model
    no_trap: str
    never_stuck: str


class Report(NamedTuple):
    findings: list[Finding]
    verdicts: list[Verdict]
    left_out: int  # findings of dead and unused code in libraries that were not asked about


def check(
    programs: Iterable[Program],
    params: Mapping[str, Any],
    paths: Iterable[Path] = (),
    timeout: float = DEFAULT_TIMEOUT,
    errors: Iterable[Diagnostic] = (),
) -> Report:
    """Dead and unused code is reported in the machines' own files, and in those under `paths`."""
    findings = [from_diagnostic("error", each) for each in errors]
    machines = []
    with limits.deep_recursion():
        for program in programs:
            try:
                model = compile_program(program, params)
            except SourceError as error:
                findings += [from_diagnostic("error", each) for each in error.diagnostics]
            else:
                machines.append(Examined(program, model, _examine(model, timeout)))
        # A machine that does not compile may be the one that uses the rest of a library.
        roots = [] if findings else [Path(os.path.realpath(each)) for each in paths]
        roots += [Path(real_path(machine.model.sources[0])) for machine in machines]
        idle, left_out = _idle(machines, roots)
    findings += [each for machine in machines for each in _faults(machine)] + idle
    once = {(place(each.span), each.kind, each.message): each for each in reversed(findings)}
    return Report([once[key] for key in sorted(once)], list(map(_verdict, machines)), left_out)


def _examine(model: Model, timeout: float) -> list[Examination]:
    examinations = [Examination(model, timeout)]
    if model.is_small:
        examinations[0].run_every_pair()
    else:
        examinations[0].ask_solver()
    if model.code:
        examinations.append(Examination(model.code.writer, timeout, is_writer=True))
        examinations[1].ask_solver()
    return examinations


def _faults(machine: Examined) -> list[Finding]:
    found = [finding for each in machine.examinations for finding in each.findings]
    with_witness = {each.span for each in found if each.kind == "trap"}
    warnings = (each for each in machine.model.warnings if each.span not in with_witness)
    return found + [from_diagnostic("warning", each) for each in warnings]


def _idle(machines: Sequence[Examined], roots: Sequence[Path]) -> tuple[list[Finding], int]:
    candidates: list[tuple[Finding, Examination | None]] = [*DeadCode(machines).findings()]
    candidates += [(each, None) for each in unused(machines)]
    findings, left_out = [], 0
    for finding, examination in candidates:
        if _is_allowed(finding):
            continue
        if not any(map(Path(real_path(finding.span.source)).is_relative_to, roots)):
            left_out += 1
        elif examination and finding.kind == "dead":
            reason = examination.why_dead(finding.span)
            findings.append(finding._replace(notes=(reason,) if reason else ()))
        else:
            findings.append(finding)
    return findings, left_out


def _is_allowed(finding: Finding) -> bool:
    comment = _ALLOW.search(finding.span.source.lines[finding.span.line - 1])
    return comment is not None and finding.kind.replace("unknown", "dead") in comment[1]


def _verdict(machine: Examined) -> Verdict:
    def status(kind: str) -> str:
        if any(each.kind == kind for one in machine.examinations for each in one.findings):
            return "refuted"
        return "unknown" if any(kind in one.unsettled for one in machine.examinations) else "proved"

    return Verdict(machine.model, status("trap"), status("stuck"))
