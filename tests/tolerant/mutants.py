"""Makes small edits all over rules/m1/, one at a time, and asks the lemmas about each.

A proof is worth little if it would accept any rules. So each edit, or *mutant*, should end in one
of these ways:

    refuted     a lemma no longer holds
    refused     the rules no longer compile, as when a `require` fails
    harmless    every lemma is still proved at beta = 1, the Main Theorem among them

Any other ending is `undecided`: a query ran out of time, or a lemma is not proved yet.

    python -m tests.tolerant.mutants --sample 50 --seed 1 --log mutants.jsonl

A refutation takes seconds, but a harmless mutant takes a whole proof. So `--quick` tries only the
lemmas that are likely to refute each edit. With `--log`, a later run goes on where the last one
stopped, and tries again what that left undecided.
"""

import json
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import NamedTuple

import click

from ftmdsl.compiler.program import gather, parse_once, with_proofs
from ftmdsl.diagnostics import SourceError
from ftmdsl.files import read_source
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.prove import Options, prove
from tests.support import RULES

M1 = RULES / "m1"
DIRECT = RULES / "hardened" / "parity_hardened.ftr"
UNIVERSAL = RULES / "hardened" / "bb2_universal.ftr"

# The lemmas most likely to refute an edit of each file. They are tried first, to save time.
LIKELY = {
    "calculate": ["calculate", "correction_from_tape"],
    "code": ["encoding_is_total", "encoding", "work", "precautions"],
    "colonies": ["coordination", "sweep"],
    "compute": ["work", "precautions"],
    "coordinated": ["coordination"],
    "correction": ["correction"],
    "direct": ["encoding", "work", "precautions"],
    "fields": ["encoding", "work"],
    "locate": ["locate"],
    "m1": ["sweep", "work"],
    "mark": ["mark"],
    "mop": ["mop"],
    "passes": ["locate", "mark", "plan", "mop"],
    "plan": ["plan", "correction"],
    "recovery": ["sweep", "locate", "mark", "calculate", "plan", "mop"],
    "transfer": ["work", "precautions"],
    "universal": ["encoding", "work", "precautions"],
}

OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "=="}
DROPPABLE = (nodes.Update, nodes.Increment, nodes.CallRule, nodes.Move)
# An edit of one of these changes what is checked of the rules, but not what they do.
NOT_MUTATED = (nodes.Require, nodes.Import)


class Mutant(NamedTuple):
    span: Span
    new: str

    def __str__(self):
        old = " ".join(self.span.text.split())
        return f"{self.file}.ftr:{self.span.line}:{self.span.column}: {old} => {self.new}"

    @property
    def file(self):
        return Path(self.span.source.path).stem

    def read(self, path):
        """Reads a file of rules, with the edit in it if it is the one."""
        source, span = read_source(path), self.span
        if Path(path).resolve() != Path(span.source.path).resolve():
            return source
        return Source(source.path, source.text[: span.start] + self.new + source.text[span.end :])


def replacing(file, old, new):
    """The mutant that replaces some text, which the file must hold exactly once."""
    source = read_source(M1 / f"{file}.ftr")
    assert source.text.count(old) == 1, (file, old)
    start = source.text.index(old)
    return Mutant(Span(source, start, start + len(old)), new)


def all_mutants():
    found = [replacing("code", "const Copies = 5", "const Copies = 3")]
    for file in LIKELY:
        source = read_source(M1 / f"{file}.ftr")
        found += _mutants_under(parse_once(source.path, source.text).file.declarations)
    return found


def _mutants_under(node):
    if isinstance(node, tuple) and not isinstance(node, (Span, *NOT_MUTATED)):
        yield from _mutants_of(node)
        for part in node:
            yield from _mutants_under(part)


def _mutants_of(node):
    match node:
        case _ if isinstance(node, DROPPABLE):
            yield Mutant(node.span, "pass")
        case nodes.Literal(value=bool(value)):
            yield Mutant(node.span, "false" if value else "true")
        case nodes.Literal(value=int(value)):
            yield from (Mutant(node.span, f"({value + change})") for change in (-1, 1))
        case nodes.Comparison():
            for operator, (left, right) in zip(
                node.operators, pairwise(node.operands), strict=True
            ):
                between = Span(node.span.source, left.span.end, right.span.start)
                whole = left.span.to(right.span)
                changed = between.text.replace(operator, OFF_BY_ONE[operator])
                yield Mutant(whole, left.span.text + changed + right.span.text)
        case nodes.Logical():
            neutral = "true" if node.operator == "and" else "false"
            yield from (Mutant(operand.span, neutral) for operand in node.operands)
        case nodes.Call(name=nodes.Name(text="maj"), arguments=(array,)):
            yield Mutant(node.span, f"{array.span.text}[1]")
        case nodes.Call(name=nodes.Name(text="maj")):
            yield from (Mutant(node.span, vote.span.text) for vote in node.arguments)


def verdicts(mutant, names=None, timeout=60.0, machine=None):
    """On the named lemmas or on all, up to the first that fails. Raises SourceError."""
    machine = machine or machines_with(mutant)[0]
    program = with_proofs(gather(mutant.read(machine), mutant.read), mutant.read)
    if program.errors:
        raise SourceError(*program.errors)
    return prove(Theory(program, {}, names), None, Options(timeout, stop_at_failure=True))


def machines_with(mutant):
    """An edit of a shared file may be harmless in one variant only, as where Pieces is 1."""
    return {"direct": [DIRECT], "universal": [UNIVERSAL]}.get(mutant.file, [DIRECT, UNIVERSAL])


def judge(mutant, timeout, quick):
    """How the mutant ends, and the lemma or the error that decided it."""
    likely, machines = LIKELY[mutant.file], machines_with(mutant)
    attempts = [(likely, machines[0])]
    if not quick:
        attempts += [(None, machine) for machine in machines]
    for names, machine in attempts:
        try:
            found = verdicts(mutant, names, timeout, machine)
        except SourceError as error:
            return "refused", error.diagnostics[0].message
        for verdict in found:
            if verdict.status == "unknown":
                return "undecided", f"out of time on {verdict.lemma.name}"
            if verdict.status == "unproved":
                return "undecided", f"{verdict.lemma.name} is unproved"
            if verdict.failures:
                return "refuted", verdict.lemma.name
    return ("undecided", f"not refuted by {', '.join(likely)}") if quick else ("harmless", "")


@click.command(help=__doc__.splitlines()[0])
@click.option("--sample", type=click.IntRange(1), help="Try only this many, chosen at random.")
@click.option("--seed", default=1, show_default=True, help="For that choice.")
@click.option(
    "--file", "files", multiple=True, type=click.Choice(list(LIKELY)), help="Edit only it."
)
@click.option("--log", type=click.Path(path_type=Path), help="Keep the results here, and resume.")
@click.option("--quick", is_flag=True, help="Try only the likely lemmas.")
@click.option("--timeout", default=60.0, show_default=True, help="Seconds for each query.")
def main(sample, seed, files, log, quick, timeout):
    mutants = [each for each in all_mutants() if not files or each.file in files]
    Random(seed).shuffle(mutants)
    lines = log.read_text("utf-8").splitlines() if log and log.exists() else []
    results = {each["edit"]: each for each in map(json.loads, lines)}
    score = Counter()
    for mutant in mutants[:sample]:
        known = results.get(str(mutant))
        if known is None or (known["ending"] == "undecided" and not quick):
            started = time.process_time()
            ending, reason = judge(mutant, timeout, quick)
            seconds = round(time.process_time() - started, 1)
            result = {"edit": str(mutant), "ending": ending, "by": reason, "seconds": seconds}
            results[str(mutant)] = result
            if log:
                with log.open("a", encoding="utf-8") as file:
                    print(json.dumps(result), file=file)
        result = results[str(mutant)]
        score[result["ending"]] += 1
        click.echo(f"{result['ending']:10}{mutant}  [{result['by']}]")
    endings = ", ".join(f"{count} {ending}" for ending, count in score.most_common())
    click.echo(f"{score.total()} of {len(mutants)} mutants tried: {endings}")
    if score["undecided"]:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
