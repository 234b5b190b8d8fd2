"""`ftmdsl check`: compiles some machines, examines each, and gathers the findings in order."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ftmdsl import limits
from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import Diagnostic, SourceError
from ftmdsl.model.model import Model
from ftmdsl.verification import DEFAULT_TIMEOUT
from ftmdsl.verification.check.advice import advice
from ftmdsl.verification.check.dead import DeadCode, Examined, unused
from ftmdsl.verification.check.examine import Examination
from ftmdsl.verification.check.transition_program import check_program
from ftmdsl.verification.findings import Finding, Place, from_diagnostic, place, real_path

_ALLOW = re.compile(r"#.*\ballow: *(\w+(?: *, *\w+)*)")


class Verdict(NamedTuple):
    """Each claim is "proved", "refuted" or "unknown"."""

    model: Model
    no_trap: str
    never_stuck: str
    right_program: str | None  # of a hardened machine that runs a straight-line program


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
                # On the tracks of one tape, the head walks on even where the source is stuck.
                model = model.original or model
                machines.append(Examined(program, model, _examine(model, timeout)))
        programs_checked = [check_program(each.program, each.model, timeout) for each in machines]
        # A machine that does not compile may be the one that uses the rest of a library.
        roots = [] if findings else [Path(os.path.realpath(each)) for each in paths]
        roots += [Path(real_path(machine.model.sources[0])) for machine in machines]
        dead = dict(DeadCode(machines).findings())
        idle, left_out = _in_scope([*dead, *unused(machines), *advice(machines, timeout)], roots)
        findings += [_explained(each, dead[each]) if each.kind == "dead" else each for each in idle]
    dead_places = {place(each.span) for each in dead if each.kind == "dead"}
    findings += [each for machine in machines for each in _faults(machine, dead_places)]
    findings += [each for _, found in programs_checked for each in found]
    verdicts = list(map(_verdict, machines, (status for status, _ in programs_checked)))
    once = {(place(each.span), each.kind, each.message): each for each in reversed(findings)}
    return Report([once[key] for key in sorted(once)], verdicts, left_out)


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


def _faults(machine: Examined, dead_places: set[Place]) -> list[Finding]:
    """With the warnings of `build`, less those that a trap or dead code tells better."""
    found = [finding for each in machine.examinations for finding in each.findings]
    told = dead_places | {place(each.span) for each in found if each.kind == "trap"}
    warnings = (each for each in machine.model.warnings if place(each.span) not in told)
    flaws = list(known_flaws(machine.model))
    return found + [
        from_diagnostic("flaw" if each in flaws else "warning", each) for each in warnings
    ]


def _in_scope(findings: Iterable[Finding], roots: Sequence[Path]) -> tuple[list[Finding], int]:
    """Those under the roots that no comment allows, and how many are elsewhere."""
    wanted = [each for each in findings if not _is_allowed(each)]
    inside = [
        each for each in wanted if any(map(Path(real_path(each.span.source)).is_relative_to, roots))
    ]
    return inside, len(wanted) - len(inside)


def _explained(dead: Finding, examination: Examination) -> Finding:
    reason = examination.why_dead(dead.span)
    return dead._replace(notes=(reason,)) if reason else dead


def _is_allowed(finding: Finding) -> bool:
    """`# allow: dead` also covers code that the solver had no time to show dead or live."""
    comment = _ALLOW.search(finding.span.source.lines[finding.span.line - 1])
    return comment is not None and finding.kind.replace("unknown", "dead") in comment[1]


def _verdict(machine: Examined, right_program: str | None) -> Verdict:
    def status(kind: str) -> str:
        if any(each.kind == kind for one in machine.examinations for each in one.findings):
            return "refuted"
        return "unknown" if any(kind in one.unsettled for one in machine.examinations) else "proved"

    return Verdict(machine.model, status("trap"), status("stuck"), right_program)
