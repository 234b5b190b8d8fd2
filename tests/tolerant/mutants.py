"""Small edits all over rules/m1/, called *mutants*. mutation_run.py asks the lemmas about them."""

import hashlib
import math
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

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
PROGRAM = RULES / "hardened" / "bb2_program.ftr"

# The files that are edited, and the machines in which an edit is judged. The direct variant has one
# piece to a symbol and no track for the result, which hides some mistakes in three shared files.
MACHINES = {
    "bits": [UNIVERSAL],
    "calculate": [DIRECT],
    "code": [DIRECT, UNIVERSAL],
    "colonies": [DIRECT],
    "compute": [DIRECT, UNIVERSAL],
    "coordinated": [DIRECT],
    "correction": [DIRECT],
    "direct": [DIRECT],
    "fields": [DIRECT],
    "locate": [DIRECT],
    "m1": [DIRECT],
    "mark": [DIRECT],
    "mop": [DIRECT],
    "passes": [DIRECT],
    "plan": [DIRECT],
    "program": [PROGRAM],
    "recovery": [DIRECT],
    "simulated": [UNIVERSAL],
    "transfer": [DIRECT, UNIVERSAL],
    "universal": [UNIVERSAL],
}

OFF_BY_ONE = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "=="}
DROPPABLE = (nodes.Update, nodes.Increment, nodes.CallRule, nodes.Move)
# An edit of one of these changes what is checked of the rules, but not what they do.
NOT_MUTATED = (nodes.Require, nodes.Import)


class Mutant(NamedTuple):
    span: Span
    new: str
    kind: str = ""  # statement, constant, comparison, condition or majority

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
    found = [replacing("code", "const Copies = 5", "const Copies = 3")._replace(kind="majority")]
    for file in MACHINES:
        source = read_source(M1 / f"{file}.ftr")
        found += _mutants_under(parse_once(source.path, source.text).file.declarations)
    return found


def sample(percent, seed):
    """Every edit of a majority, and that share, rounded up, of each other kind in each file.

    A larger share holds all that a smaller one does.
    """
    groups = defaultdict(list)
    for mutant in sorted(
        all_mutants(), key=lambda m: hashlib.sha256(f"{seed} {m}".encode()).digest()
    ):
        groups[mutant.file, mutant.kind].append(mutant)
    chosen = []
    for (_, kind), group in groups.items():
        chosen += group if kind == "majority" else group[: math.ceil(len(group) * percent / 100)]
    return sorted(chosen, key=lambda each: (each.file, each.span.start, str(each)))


def _mutants_under(node):
    if isinstance(node, tuple) and not isinstance(node, (Span, *NOT_MUTATED)):
        yield from _mutants_of(node)
        for part in node:
            yield from _mutants_under(part)


def _mutants_of(node):
    match node:
        case _ if isinstance(node, DROPPABLE):
            yield Mutant(node.span, "pass", "statement")
        case nodes.Literal(value=bool(value)):
            yield Mutant(node.span, "false" if value else "true", "constant")
        case nodes.Literal(value=int(value)):
            yield from (Mutant(node.span, f"({value + by})", "constant") for by in (-1, 1))
        case nodes.Comparison():
            for operator, (left, right) in zip(
                node.operators, pairwise(node.operands), strict=True
            ):
                between = Span(node.span.source, left.span.end, right.span.start)
                whole = left.span.to(right.span)
                changed = between.text.replace(operator, OFF_BY_ONE[operator])
                yield Mutant(whole, left.span.text + changed + right.span.text, "comparison")
        case nodes.Logical():
            neutral = "true" if node.operator == "and" else "false"
            yield from (Mutant(operand.span, neutral, "condition") for operand in node.operands)
        case nodes.Call(name=nodes.Name(text="maj"), arguments=(array,)):
            yield Mutant(node.span, f"{array.span.text}[1]", "majority")
        case nodes.Call(name=nodes.Name(text="maj")):
            yield from (Mutant(node.span, vote.span.text, "majority") for vote in node.arguments)


def theory_of(machine, read=read_source, names=None):
    """Raises SourceError."""
    program = with_proofs(gather(read(machine), read), read)
    if program.errors:
        raise SourceError(*program.errors)
    return Theory(program, {}, names)


def verdicts(mutant, names):
    """On the named lemmas, up to the first that fails. Raises SourceError."""
    theory = theory_of(MACHINES[mutant.file][0], mutant.read, names)
    asked = [each for each in theory.lemmas if each.name in names]
    return prove(theory, asked, Options(stop_at_failure=True, skip_used=True))
