"""Tells of grades: in full for one machine, and a row each for a class."""

import csv
import io
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ftmdsl.diagnostics import SourceError, printable
from ftmdsl.grading.cases import Result, shown
from ftmdsl.grading.grade import Failure, Grade
from ftmdsl.text_tables import aligned

FORMAT = 1
_SHOWN_FAILURES = 10
_COLUMNS = ("file", "status", "passed", "failed", "step_limit", "cases", "first_problem")


def status(grade: Grade) -> str:
    if grade.error:
        return "error"
    if len(grade.failures) > grade.undecided:
        return "failed"
    return "step limit" if grade.undecided else "passed"


def in_full(grade: Grade, run_options: Sequence[str]) -> Iterator[str]:
    """Against a reference only the shortest failure is shown: the rest mostly repeat it."""
    failures = _worst_first(grade)[: 1 if grade.scope else _SHOWN_FAILURES]
    for failure in failures:
        case = failure.case
        yield f"{case.span or grade.path}: on the input {shown(case.input)}"
        yield f"  wanted: {_wanted(failure)}"
        yield f"  got:    {failure.found.describe()}"
        if grade.has_file:
            yield f"  trace:  {_trace_command(grade.path, failure, run_options)}"
    line = f"{grade.path}: {_score(grade)}"
    if len(failures) < len(grade.failures):
        line += "; the shortest is shown" if grade.scope else f"; {len(failures)} are shown"
    yield line
    if grade.scope:
        yield f"  tried: {grade.scope}"


def rows(grades: Sequence[Grade]) -> list[tuple[str, str, str, str]]:
    """With a heading."""
    found = [("file", "status", "passed", "first problem")]
    for grade in grades:
        score = "" if grade.error else f"{grade.passed:,}/{grade.cases:,}"
        found.append((printable(grade.path), status(grade), score, _first_problem(grade)))
    return found


def table(grades: Sequence[Grade]) -> Iterator[str]:
    yield from aligned(rows(grades))
    passed = sum(status(each) == "passed" for each in grades)
    yield f"{passed:,} of {len(grades):,} machines passed"
    for scope in dict.fromkeys(each.scope for each in grades if each.scope):
        yield f"  tried: {scope}"


def as_csv(data: Mapping[str, Any]) -> str:
    """From what `as_json` gives."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(_COLUMNS)
    for machine in data["machines"]:
        row = (machine[column] for column in _COLUMNS)
        writer.writerow(_as_text(each) if isinstance(each, str) else each for each in row)
    return text.getvalue()


def as_json(grades: Sequence[Grade]) -> dict[str, Any]:
    def result(each: Result) -> dict[str, Any]:
        return {"ending": each.ending, "accepted": each.accepted, "output": each.output}

    def failure(each: Failure) -> dict[str, Any]:
        return {"input": each.case.input, "wanted": result(each.wanted), "got": result(each.found)}

    machines = [
        _row(grade) | {"tried": grade.scope or None, "failures": list(map(failure, grade.failures))}
        for grade in grades
    ]
    passed = all(status(grade) == "passed" for grade in grades)
    return {"format": FORMAT, "passed": passed, "machines": machines}


def _row(grade: Grade) -> dict[str, Any]:
    counts = grade.passed, len(grade.failures) - grade.undecided, grade.undecided, grade.cases
    cells = grade.path, status(grade), *counts, _first_problem(grade)
    return dict(zip(_COLUMNS, cells, strict=True))


def _as_text(cell: str) -> str:
    """A spreadsheet runs `=x.jff` as a formula, and turns `007` into 7. An apostrophe stops both.

    One that expects semicolons splits at them even between quotes, so each starts a cell too.
    """
    cell = re.sub(r"(?<=;)(?=[\s\"]*[-=+@])", "'", printable(cell))
    return cell if not cell or cell[0].isalpha() else f"'{cell}"


def _score(grade: Grade) -> str:
    parts = [f"{grade.passed:,} passed"]
    if failed := len(grade.failures) - grade.undecided:
        parts.append(f"{failed:,} failed")
    if grade.undecided:
        parts.append(f"{grade.undecided:,} reached the step limit")
    return ", ".join(parts)


def _worst_first(grade: Grade) -> list[Failure]:
    return sorted(grade.failures, key=lambda each: each.is_undecided)


def _wanted(failure: Failure) -> str:
    if failure.wanted.ending == "halted":
        return failure.wanted.describe()
    return f"as the reference, which {failure.wanted.describe()}"


def _first_problem(grade: Grade) -> str:
    if isinstance(grade.error, SourceError):
        first = grade.error.diagnostics[0]
        return f"line {first.span.line}: {first.message}"
    if grade.error:
        return str(grade.error)
    if not grade.failures:
        return ""
    failure = _worst_first(grade)[0]
    found = failure.found.describe()
    return f"on {shown(failure.case.input)} it {found} (wanted: {_wanted(failure)})"


def _trace_command(path: str, failure: Failure, run_options: Sequence[str]) -> str:
    text = failure.case.input
    words = ["ftmdsl", "run", f"./{path}" if path.startswith("-") else path]
    words += [f"--input={text}"] if text.startswith("-") else ["--input", text]
    if failure.found.ending in ("never halts", "step limit"):
        words += ["--max-steps", str(min(failure.found.steps, 1000))]
    return shlex.join([*words, *run_options, "--trace"])
