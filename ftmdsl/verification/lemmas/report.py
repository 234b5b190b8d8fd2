"""Verdicts on lemmas, as diagnostics, as a summary and as JSON."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import z3

from ftmdsl.diagnostics import Diagnostic
from ftmdsl.model.field import show
from ftmdsl.runtime.tape_text import counted
from ftmdsl.source import Span
from ftmdsl.verification.findings import location
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.prove import Failure, Verdict

TRUSTED = (f"Z3 {z3.get_version_string()}", "the compiler", "the checker of lemmas")
_SLOWEST_SHOWN = 5
_WIDTH = 98
_HINTS = {
    "refuted": "no run need reach these values; if none does, the lemma has to say why",
    "unknown": "give a longer --timeout, or split the lemma with `cases`",
    "vacuous": "anything follows from what cannot hold, so this is no proof",
}


def diagnostics(verdicts: Sequence[Verdict]) -> Iterator[Diagnostic]:
    for verdict in verdicts:
        for failure in verdict.failures:
            message = f"{verdict.lemma.name}: {failure.message}"
            yield Diagnostic(
                failure.span, message, _HINTS[failure.status], notes=(*_notes(failure),)
            )


def _notes(failure: Failure) -> Iterator[str]:
    if failure.case:
        yield f"in the case {failure.case}"
    if refutation := failure.refutation:
        if refutation.part:
            yield f"decided by {_quoted(refutation.part)}"
        for span in refutation.lines:
            yield f"the rules ran {_quoted(span)}"
        for moment, values in refutation.values.items():
            # A line may break only between two values.
            listed = (
                f"{name} = {show(value)}".replace(" ", "\0") for name, value in values.items()
            )
            text = f"{moment}: {', '.join(listed)}"
            for line in textwrap.wrap(
                text,
                _WIDTH,
                subsequent_indent="    ",
                break_long_words=False,
                break_on_hyphens=False,
            ):
                yield line.replace("\0", " ")


def _quoted(span: Span) -> str:
    return f"{span.source.path}:{span.line}: {textwrap.shorten(span.text, 80, placeholder=' ...')}"


def summary(theory: Theory, verdicts: Sequence[Verdict], verbose: bool) -> Iterator[str]:
    model = theory.model
    params = "".join(f", {name} = {_param(value)}" for name, value in model.params.items())
    unknown = ", ".join(theory.machine.unknowns)
    yield f"{model.name}{params}" + (f", for any {unknown} of the same shape:" if unknown else ":")
    for verdict in verdicts:
        yield f"  {verdict.status:<11} {verdict.lemma.name}{_remarks(verdict, verbose)}"
        slowest = sorted(verdict.timings, key=lambda each: -each.seconds)[:_SLOWEST_SHOWN]
        for seconds, condition, span, case in slowest if verbose else ():
            yield f"{seconds:20.2f} s  {condition}, line {span.line}{f', {case}' if case else ''}"
    tally = Counter(each.status for each in verdicts)
    yield f"  {tally['proved']} of {counted(len(verdicts), 'lemma')} proved"


def rows(verdicts: Sequence[Verdict], verbose: bool) -> list[tuple[str, str, str]]:
    """For a table, with its heading."""
    cells = [(x.lemma.name, x.status, _remarks(x, verbose).removeprefix(": ")) for x in verdicts]
    return [("lemma", "status", ""), *cells]


def _param(value: Any) -> str:
    return "[...]" if isinstance(value, tuple | dict) else show(value)


def _remarks(verdict: Verdict, verbose: bool) -> str:
    lemma, remarks = verdict.lemma, []
    if lemma.unproved:
        remarks.append(lemma.unproved)
    if verdict.rests_on:
        remarks.append(f"rests on {', '.join(verdict.rests_on)}")
    if lemma.until and not lemma.ends:
        remarks.append("it has no rank, so the run need not end")
    if verbose:
        queries = "1 query" if verdict.queries == 1 else f"{verdict.queries:,} queries"
        remarks.append(f"{queries}, {verdict.cached:,} cached, {verdict.seconds:.1f} s")
    return f": {'; '.join(remarks)}" if remarks else ""


def as_json(theory: Theory, verdicts: Sequence[Verdict]) -> dict[str, Any]:
    return {
        "name": theory.model.name,
        "file": theory.model.span.source.path,
        "params": dict(theory.model.params),
        "unknown_lists": theory.machine.unknowns,
        "lemmas": [
            {
                "name": each.lemma.name,
                **location(each.lemma.span),
                "status": each.status,
                "ends": each.lemma.ends,
                "uses": [used.name for used in each.lemma.used],
                "rests_on": each.rests_on,
                "queries": each.queries,
                "cached": each.cached,
                "seconds": round(each.seconds, 3),
                "failures": [_failure_as_json(failure) for failure in each.failures],
            }
            for each in verdicts
        ],
    }


def _failure_as_json(failure: Failure) -> dict[str, Any]:
    refutation = failure.refutation
    return {
        "status": failure.status,
        **location(failure.span),
        "message": failure.message,
        "case": failure.case or None,
        "rules": [location(each) for each in refutation.lines] if refutation else [],
        "witness": refutation.values if refutation else None,
    }
