"""Decides one mutant of the paper's machine, as cheaply as it can.

    refused     the rules or the lemmas no longer compile, as when a `require` fails
    refuted     `ftmdsl prove` refutes a lemma of the edited files
    vacuous     it finds that the hypotheses of one cannot hold
    harmless    the Main Theorem holds of the edited machine, at beta = 1
    undecided   nothing is refuted, but a query ran out of time

To prove every lemma again takes long, so there are two shortcuts to `harmless`. Both need the edit
to leave the fields and the block code as they were, and both rest on the proof of the original.

    same step   The solver shows that the step is the original's, on every state and cell.
    old lemmas  The original lemmas hold of the edited step. Only those that take a step depend on
                it, and only where the solver cannot show that the two steps agree.

Lemmas use the rules' own defs and constants, so an edit may change their text as well. That the
old lemmas fail is therefore no refutation. It only suggests which of the new ones to try first.
"""

from copy import copy
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import z3

from ftmdsl import limits
from ftmdsl.compiler.operands import AlreadyReported
from ftmdsl.diagnostics import SourceError
from ftmdsl.model import expr
from ftmdsl.model.model import Update, expressions, rewritten
from ftmdsl.verification.lemmas.conditions import Condition, conditions
from ftmdsl.verification.lemmas.instances import Instances
from ftmdsl.verification.lemmas.lemma import stops
from ftmdsl.verification.lemmas.prove import Options, prove
from ftmdsl.verification.lemmas.solve import Memory, Queries
from ftmdsl.verification.lemmas.symbols import Function, Substitution
from ftmdsl.verification.sites import same
from ftmdsl.verification.solver import Undecided
from tests.tolerant.mutants import MACHINES, theory_of

TIMEOUT = 180.0  # seconds for one query


class Ending(NamedTuple):
    word: str
    reason: str  # the lemma, the error, or the way in which it was shown harmless


def judge(mutant, suspects=(), timeout=TIMEOUT):
    """`suspects` are the names of lemmas that may refute it, the likeliest first."""
    reasons = []
    for machine in MACHINES[mutant.file]:
        try:
            with limits.deep_recursion():
                ending = _judge_in(machine, mutant, list(suspects), timeout)
        except SourceError as error:
            return Ending("refused", error.diagnostics[0].message)
        if ending.word != "harmless":
            return ending
        reasons.append(ending.reason)
    return Ending("harmless", ", ".join(dict.fromkeys(reasons)))


def _judge_in(machine, mutant, suspects, timeout):
    original, edited = _original(machine), _Edited(theory_of(machine, mutant.read, ()))
    rules = original.with_step_of(edited.theory)
    if rules and original.has_same_step(rules):
        return Ending("harmless", "same step")
    suspects = [name for name in suspects if name in original.names]
    if found := edited.refutation(suspects[:1], timeout):
        return found
    if rules:
        failing = original.failing_lemma(rules, timeout)
        if failing is None:
            return Ending("harmless", "old lemmas")
        suspects.insert(0, failing)
    if found := edited.refutation([*suspects, *original.names], timeout):
        return found
    if left := [name for name in original.names if name not in edited.proved]:
        return Ending("undecided", ", ".join(left))
    return Ending("harmless", "new proof")


def _lemma(theory, name):
    """Compiles it, if that has not been done. Raises SourceError."""
    try:
        return theory.lemma(theory.context.names.lemmas[name].name)
    except AlreadyReported:
        raise SourceError(*theory.context.errors.values()) from None


def _verdict(theory, lemma, timeout):
    options = Options(timeout, stop_at_failure=True, skip_used=True)
    return prove(theory, [lemma], options)[-1]


def _holds(verdict):
    """Its own proof is right. The lemmas that it uses have their own turns."""
    return verdict.status in ("proved", "conditional")


class _Edited:
    """The edited files. Their lemmas are compiled and proved one at a time."""

    def __init__(self, theory):
        self.theory = theory
        self.proved = set()

    def refutation(self, names, timeout):
        for name in dict.fromkeys(names):
            if name in self.proved:
                continue
            verdict = _verdict(self.theory, _lemma(self.theory, name), timeout)
            if verdict.status in ("refuted", "vacuous"):
                return Ending(verdict.status, name)
            if _holds(verdict):
                self.proved.add(name)
        return None


class Original:
    """The unedited files."""

    def __init__(self, machine):
        self._theory = theory_of(machine, names=())
        self._rules = self._theory.rules
        self.names = list(self._theory.context.names.lemmas)

    def with_step_of(self, other):
        """Our rules with the other theory's step, or None if more than the step differs."""
        ours, theirs = self._rules, other.rules
        if _layout(ours) != _layout(theirs):
            return None
        fields = dict(zip(_fields(theirs), _fields(ours), strict=True))
        values = {expr.read(their): expr.read(our) for their, our in fields.items()}
        values |= zip(theirs.encoder.parameters, ours.encoder.parameters, strict=True)
        known = {_signature(each): each for each in _unknown_functions(ours)}
        functions = {each: known.get(_signature(each), each) for each in _unknown_functions(theirs)}
        renamed = Substitution(values, functions)
        encoders = [(e.fails, *e.cell.values()) for e in (ours.encoder, theirs.encoder)]
        if _is_possible([_differ(encoders[0], map(renamed, encoders[1]))]):
            return None

        def carried(block):
            new = (rewritten(each, carried, renamed) for each in block)
            return tuple(
                s._replace(field=fields[s.field]) if isinstance(s, Update) else s for s in new
            )

        return replace(ours, body=carried(theirs.body))

    def has_same_step(self, rules):
        return not _is_possible([self._steps_differ(rules)])

    def failing_lemma(self, rules, timeout):
        """The name of one of our lemmas that is not proved of those rules, if there is one."""
        theory, differ = copy(self._theory), self._steps_differ(rules)
        theory.rules = rules
        for lemma, steps in self._steps.items():
            met = ([*known.hypotheses(view(differ), ()), view(differ)] for view, known in steps)
            if any(map(_is_possible, met)) and not _holds(_verdict(theory, lemma, timeout)):
                return lemma.name
        return None

    @cached_property
    def _steps(self):
        """For each lemma, the places where it takes a step, and what it knows there."""
        # Each step comes with the goal that it does not trap, which is left out if none can.
        assert stops(self._rules.sites) is not expr.FALSE
        found = {}
        for name in self.names:
            lemma, steps = _lemma(self._theory, name), {}
            for each in conditions(self._rules, lemma):
                for goal in each.goals if isinstance(each, Condition) else ():
                    if goal.trace and goal.trace.sites is self._rules.sites:
                        steps.setdefault(goal.trace.view, Instances(each.known))
            found[lemma] = [
                (view, known)
                for view, known in steps.items()
                if _is_possible(known.hypotheses(expr.TRUE, ()))
            ]
        return found

    def _steps_differ(self, rules):
        ours, theirs = (
            (stops(each.sites), each.result.move, *map(each.result.new, _fields(each)))
            for each in (self._rules, rules)
        )
        return _differ(ours, theirs)


_original = cache(Original)
_context = cache(z3.Context)


def _fields(rules):
    return [*(each.datum for each in rules.state), *rules.tracks]


def _layout(rules):
    """All that the lemmas know of a machine, but for its step and its encoding rule."""
    fields = [*_fields(rules), *(each.datum for each in rules.encoder.parameters)]
    return [(each.name, each.in_cell, each.type, each.initial) for each in fields]


def _unknown_functions(rules):
    """Those that stand for M2's transitions."""
    return {each.datum for each in expressions(rules.body) if isinstance(each.datum, Function)}


def _signature(function):
    return function.label, function.shape, function.domain


def _differ(ours, theirs):
    return expr.any_of(expr.negate(same(*pair)) for pair in zip(ours, theirs, strict=True))


def _is_possible(conditions):
    """True also if the solver cannot tell."""
    try:
        return Queries(Memory((), {}), TIMEOUT, _context).is_possible(conditions)
    except Undecided:
        return True
