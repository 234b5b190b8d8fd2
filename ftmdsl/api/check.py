"""`ftmdsl.check`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ftmdsl import markup
from ftmdsl.api import arguments
from ftmdsl.api.arguments import Machines, Params
from ftmdsl.api.build import sources_of
from ftmdsl.api.result import Result, transcript
from ftmdsl.building import name_clashes
from ftmdsl.diagnostics import Diagnostic
from ftmdsl.engine.machine import Machine
from ftmdsl.formats import How
from ftmdsl.loading import programs_under
from ftmdsl.runtime.tape_text import counted
from ftmdsl.verification import DEFAULT_TIMEOUT, REPORT_FORMAT
from ftmdsl.verification.findings import evidence

# What needs Z3 is imported only when it is used, so that `from ftmdsl import *` works without it.
if TYPE_CHECKING:
    from ftmdsl.verification.check.check import Report, Verdict

_CLAIMS = {
    "no_trap": {"proved": "no trap", "refuted": "can trap", "unknown": "traps unknown"},
    "never_stuck": {
        "proved": "never stuck",
        "refuted": "can get stuck",
        "unknown": "stuck unknown",
    },
    "right_program": {
        "proved": "p2 computes M2's step",
        "refuted": "p2 is wrong",
        "unknown": "p2 unknown",
    },
}


def check(
    paths: Machines,
    *,
    format: How = None,
    params: Params = None,
    strict: bool = False,
    timeout: float = DEFAULT_TIMEOUT,
) -> Result:
    """Prove that no (state, cell) pair traps or is stuck, and find dead code.

    A mistake in a file is a finding too, and spoils the result. With `strict`, so does any other
    finding but advice.
    """
    from ftmdsl.verification.check.check import check as examine
    from ftmdsl.verification.solver import interruptible

    timeout = arguments.seconds(timeout)
    with transcript() as out:
        errors: list[Diagnostic] = []
        if isinstance(paths, Machine):
            program, params = arguments.program_of(paths, format, params)
            programs, named = [program], []
        else:
            named, params = arguments.paths_of(paths), arguments.plain_params(params)
            programs, errors = programs_under(sources_of(out, named, format), params, format)
        with interruptible():
            report = examine(programs, params, named, timeout, errors + name_clashes(programs))
        failed = any(
            each.kind == "error" or (strict and not each.is_advice) for each in report.findings
        )
        out.found(*(finding.diagnostic() for finding in report.findings))
        rows = [(each.model.name, _scope(each), _claims(each)) for each in report.verdicts]
        html = markup.text(out.lines) + markup.table([("machine", "evidence", "verdict"), *rows])
        out.say(*(": ".join(filter(None, row)) for row in rows), _total(report))
        return out.result(failed, _as_json(report, failed), html=html + markup.text(out.lines[-1:]))


def _as_json(report: Report, failed: bool) -> dict[str, Any]:
    return {
        "format": REPORT_FORMAT,
        "passed": not failed,
        "machines": [
            {
                "name": each.model.name,
                "file": each.model.span.source.path,
                "no_trap": each.no_trap,
                "never_stuck": each.never_stuck,
                **({"right_program": each.right_program} if each.right_program else {}),
            }
            for each in report.verdicts
        ],
        "findings": [each.as_json() for each in report.findings],
        "left_out": report.left_out,
    }


def _claims(verdict: Verdict) -> str:
    statuses = ((getattr(verdict, claim), words) for claim, words in _CLAIMS.items())
    return ", ".join(words[status] for status, words in statuses if status)


def _scope(verdict: Verdict) -> str:
    """How the claims were shown, if all were."""
    if any(getattr(verdict, claim) not in ("proved", None) for claim in _CLAIMS):
        return ""
    return evidence(verdict.model.pairs, by_solver=not verdict.model.is_small)


def _total(report: Report) -> str:
    line = counted(len(report.findings), "finding") if report.findings else "no findings"
    if advice := sum(each.is_advice for each in report.findings):
        line += f", {advice:,} only advice, which --strict lets pass"
    if report.left_out:
        line += f" (dead or unused code at {counted(report.left_out, 'place')} in imported"
        line += " libraries is left out; name their folder to see it)"
    return line
