"""`ftmdsl.test`."""

import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from ftmdsl import markup
from ftmdsl.api import arguments
from ftmdsl.api.arguments import MachineLike, Params, PathLike
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.diagnostics import BadOption, Error
from ftmdsl.engine.machine import Machine
from ftmdsl.files import read_source
from ftmdsl.formats import How, Reading
from ftmdsl.grading import COMPARISONS, report
from ftmdsl.grading.case_files import read_cases
from ftmdsl.grading.cases import Case, given_case
from ftmdsl.grading.grade import Exam, Grade, machine_files
from ftmdsl.grading.reference import Reference
from ftmdsl.grading.runner import Runner, word
from ftmdsl.loading import load
from ftmdsl.outputs import GRADES, Output
from ftmdsl.plain_values import plain
from ftmdsl.runtime.tape_text import INPUT_SEPARATORS
from ftmdsl.terminal import progress_bar

# A file, a dict from each input to its verdict or its output, or a list of inputs.
Cases: TypeAlias = PathLike | Mapping[str, bool | str] | Iterable[str]
_NEEDS = {"up_to": "against", "compare": "against", "symbols": "up_to", "force": "output"}


def test(
    paths: MachineLike | Iterable[MachineLike],
    *,
    cases: Cases | None = None,
    against: MachineLike | None = None,
    up_to: int | None = None,
    symbols: str | Iterable[str] | None = None,
    compare: str | None = None,
    max_steps: int | None = None,
    format: How = None,
    params: Params = None,
    output: PathLike | None = None,
    force: bool = False,
) -> Result:
    """Run each machine's `test` lines, or else the cases given. The result is ok if all pass.

    A machine that cannot be opened fails, and does not stop the others from being graded.
    """
    options = {"cases": cases, "against": against, "up_to": up_to, "symbols": symbols}
    _refuse_idle_options(options | {"compare": compare, "output": output, "force": force})
    arguments.check_choice("compare", compare, COMPARISONS)
    up_to, limit = arguments.count("up_to", up_to), arguments.count("max_steps", max_steps)
    sheet = None
    if output is not None:
        sheet = Output(arguments.path_ending_in("-o", output, (".csv", ".json")), GRADES, force)
    given = [x if isinstance(x, Machine) else os.fspath(x) for x in arguments.some(paths)]
    names = [each for each in given if isinstance(each, str)]
    if not names:
        arguments.refuse_reloading(format, params)
    with transcript() as out:
        listed = _cases(out, cases, has_reference=against is not None)
        reference = None
        if against is not None:
            right = against if isinstance(against, Machine) else load(against)
            reference = Reference(Runner(right, limit), compare)
        params = arguments.plain_params(params)
        exam = Exam(listed, reference, up_to, _symbols(symbols), limit, format, params)
        others = [Path(x) for x in (cases, against, output) if isinstance(x, str | os.PathLike)]
        machines = [each for each in given if isinstance(each, Machine)]
        files = machine_files(names, exam.has_own_cases, others)
        if sheet:
            sheet.check()
        grades = _grades(exam, [*files, *machines], names)
        html = None
        if exam.has_own_cases and (len(grades) > 1 or any(map(os.path.isdir, names))):
            out.say(*report.table(grades))
            html = markup.table(report.rows(grades)) + markup.text(out.lines[len(grades) + 1 :])
        else:
            _tell_in_full(out, grades, _run_options(format, params))
        data = report.as_json(grades)
        if sheet:
            out.wrote(sheet.path, sheet.write(_sheet_content(sheet.path, data)))
        return out.result(not data["passed"], data, html=html)


# Or else pytest would collect it from any test file that imports it.
test.__test__ = False  # type: ignore[attr-defined]


def _refuse_idle_options(options: Mapping[str, Any]) -> None:
    given = arguments.given_names(options)
    for name, needed in _NEEDS.items():
        if name in given and needed not in given:
            raise BadOption(f"{arguments.flag(name)} needs {arguments.flag(needed)}")
    if "against" in given and not given & {"up_to", "cases"}:
        raise BadOption("--against needs inputs: give --up-to N, or --cases FILE")


def _cases(out: Transcript, given: Cases | None, has_reference: bool) -> list[Case]:
    if given is None:
        return []
    if isinstance(given, str | os.PathLike):
        cases = read_cases(read_source(Path(given)), has_reference)
    else:
        wanted = given if isinstance(given, Mapping) else dict.fromkeys(given)
        cases = [given_case(plain(text), plain(result)) for text, result in wanted.items()]
    if not cases:
        raise BadOption("--cases lists none")
    bare = next((each for each in cases if each.wanted is None), None)
    if bare and not has_reference:
        place = f"{bare.span}: " if bare.span else ""
        out.warn(f"{place}note: an input with no result is taken to be accepted, as in JFLAP")
    return cases


def _symbols(given: str | Iterable[str] | None) -> list[str]:
    """A text of one word lists a symbol a character."""
    if given is None:
        return []
    if isinstance(given, str):
        words = [each for each in re.split(INPUT_SEPARATORS, given) if each]
        given = words[0] if len(words) == 1 else words
    if symbols := list(dict.fromkeys(word(plain(each)) for each in given)):
        return symbols
    raise BadOption("--symbols lists none")


def _grades(exam: Exam, machines: Sequence[str | Machine], names: Sequence[str]) -> list[Grade]:
    grades = []
    with progress_bar(len(machines), "machines") as show:
        for done, machine in enumerate(machines, 1):
            grade = exam.grade(machine)
            # In a folder a machine may well have no test. One that is named should have.
            is_named = isinstance(machine, Machine) or machine in names
            if is_named and not grade.cases and not grade.error:
                grade.error = Error(f"{grade.path} has no `test` line; add some, or give --cases")
            if grade.cases or grade.error:
                grades.append(grade)
            show(done)
    if not grades:
        missing = "machine" if exam.has_own_cases else "`test` line"
        raise Error(f"there is no {missing} in {', '.join(names)}")
    return grades


def _tell_in_full(out: Transcript, grades: Iterable[Grade], run_options: Sequence[str]) -> None:
    for each in grades:
        out.found(*each.warnings)
        if each.error:
            out.error(each.error, channel="finding")
        else:
            out.say(*report.in_full(each, run_options))


def _run_options(format: How, params: Mapping[str, Any]) -> list[str]:
    """Those that `ftmdsl run` needs to open the same machine."""
    words = (format if isinstance(format, Reading) else Reading(format)).flags()
    for name, value in params.items():
        words += ["-D", f"{name}={'empty' if value is None else json.dumps(value)}"]
    return words


def _sheet_content(path: Path, data: Mapping[str, Any]) -> bytes:
    if path.suffix.lower() == ".json":
        return (json.dumps(data, indent=2) + "\n").encode()
    # Without the byte-order mark, Excel garbles names that are not ASCII.
    return report.as_csv(data).encode("utf-8-sig")
