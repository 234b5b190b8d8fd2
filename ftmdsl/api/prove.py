"""`ftmdsl.prove`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ftmdsl import markup
from ftmdsl.api import arguments
from ftmdsl.api.arguments import Machines, Params
from ftmdsl.api.result import Result, transcript
from ftmdsl.compiler.compile import check_params, declared_params
from ftmdsl.compiler.names import Names
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import UsageError, nearest
from ftmdsl.engine.machine import Machine
from ftmdsl.limits import MOST_JOBS
from ftmdsl.terminal import progress_bar
from ftmdsl.verification import REPORT_FORMAT
from ftmdsl.verification.lemmas import DEFAULT_TIMEOUT
from ftmdsl.verification.lemmas.find import programs_with_lemmas, with_lemmas

# What needs Z3 is imported only when it is used, so that `from ftmdsl import *` works without it.
if TYPE_CHECKING:
    from ftmdsl.verification.lemmas.lower import Theory
    from ftmdsl.verification.lemmas.prove import Options, Verdict


def prove(
    paths: Machines,
    *,
    lemma: str | Iterable[str] = (),
    params: Params = None,
    timeout: float = DEFAULT_TIMEOUT,
    jobs: int = 1,
    fail_fast: bool = False,
    allow_unproved: bool = False,
    verbose: bool = False,
) -> Result:
    """Prove the lemmas of each machine, or only those named. The result is ok if all are proved."""
    from ftmdsl.verification.lemmas import report
    from ftmdsl.verification.lemmas.lower import Theory
    from ftmdsl.verification.lemmas.prove import Options

    processes = arguments.count("jobs", jobs, 1, MOST_JOBS) or 1
    chosen = Options(arguments.seconds(timeout), processes, fail_fast, verbose)
    names = arguments.several(lemma)
    with transcript() as out:
        if isinstance(paths, Machine):
            program, params = arguments.program_of(paths, None, params)
            programs = [with_lemmas(program)]
        else:
            params = arguments.plain_params(params)
            programs = programs_with_lemmas(arguments.paths_of(paths))
            check_params(params, [name for each in programs for name in declared_params(each)])
        _check_names(names, programs)
        machines, html = [], ""
        for theory in [Theory(program, params, names or None) for program in programs]:
            if verdicts := _prove(theory, chosen):
                machines.append(report.as_json(theory, verdicts))
                failures = list(report.diagnostics(verdicts))
                title, *lines = report.summary(theory, verdicts, verbose)
                out.found(*failures)
                out.say(title, *lines)
                html += markup.text([*map(str, failures), title])
                html += markup.table(report.rows(verdicts, verbose))
            if fail_fast and any(each.failures for each in verdicts):
                break
        out.say(f"trusted: {', '.join(report.TRUSTED)}")
        accepted = {"proved", "conditional", "unproved"} if allow_unproved else {"proved"}
        passed = all(each["status"] in accepted for one in machines for each in one["lemmas"])
        data = {"format": REPORT_FORMAT, "passed": passed, "trusted": list(report.TRUSTED)}
        html += markup.text(out.lines[-1:])
        return out.result(not passed, data | {"machines": machines}, html=html)


def _check_names(names: Iterable[str], programs: Sequence[Program]) -> None:
    known = [name for program in programs for name in Names(program.declarations).lemmas]
    for name in names:
        if name not in known:
            hint = nearest(name, known) or f"there is {', '.join(known)}"
            raise UsageError(f"no lemma is named `{name}`; {hint}")


def _prove(theory: Theory, chosen: Options) -> list[Verdict]:
    from ftmdsl.verification.lemmas.prove import prove as prove_theory
    from ftmdsl.verification.solver import interruptible

    with interruptible(), ExitStack() as stack:
        bars: list[Callable[[int], None]] = []

        def show(done: int, total: int) -> None:
            if not bars:
                bars.append(stack.enter_context(progress_bar(total, "cases")))
            bars[0](done)

        return prove_theory(theory, None, chosen, show)
