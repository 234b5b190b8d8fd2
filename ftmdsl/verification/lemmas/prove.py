"""Checks lemmas: splits their conditions into jobs, runs those, and draws the verdicts."""

import multiprocessing
import signal
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count, islice, product
from typing import Literal, NamedTuple, TypeAlias

import z3

from ftmdsl import limits
from ftmdsl.cache import Entry
from ftmdsl.diagnostics import Error
from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import TRUE, Expr, const
from ftmdsl.model.field import show
from ftmdsl.source import Span
from ftmdsl.verification.lemmas import DEFAULT_TIMEOUT, symbols
from ftmdsl.verification.lemmas.conditions import Condition, Example, conditions
from ftmdsl.verification.lemmas.explain import Refutation, explain
from ftmdsl.verification.lemmas.folding import Folding, stated_values
from ftmdsl.verification.lemmas.instances import Instances
from ftmdsl.verification.lemmas.lemma import Lemma
from ftmdsl.verification.lemmas.lower import Theory
from ftmdsl.verification.lemmas.solve import Core, Memory, Queries
from ftmdsl.verification.lemmas.symbols import Substitution
from ftmdsl.verification.solver import Undecided

Failing: TypeAlias = Literal["refuted", "vacuous", "unknown"]
# `conditional` is proved if the lemmas that it uses are true, and one of those is not proved.
Status: TypeAlias = Literal["proved", "conditional", "unproved", "skipped"] | Failing

_FAILURES_OF_A_LEMMA = 3  # after so many, the rest of it is not tried
_WATCH_SECONDS = 0.5
_CACHED_KEYS = 20_000  # for each lemma, over its versions, its machines and their params


class Options(NamedTuple):
    timeout: float = DEFAULT_TIMEOUT
    jobs: int = 1
    stop_at_failure: bool = False
    all_values: bool = False
    use_cache: bool = True
    skip_used: bool = False  # whether to leave out the lemmas that those asked for use


class Failure(NamedTuple):
    status: Failing
    span: Span
    message: str
    case: str = ""
    refutation: Refutation | None = None


class Timing(NamedTuple):
    seconds: float  # of CPU time
    condition: str
    span: Span
    case: str


@dataclass
class Verdict:
    lemma: Lemma
    status: Status = "skipped"
    failures: list[Failure] = field(default_factory=list)
    rests_on: list[str] = field(default_factory=list)  # the lemmas that are not proved
    queries: int = 0
    cached: int = 0
    timings: list[Timing] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return sum(each.seconds for each in self.timings)


class _Job(NamedTuple):
    lemma: Lemma
    number: int  # among those of the lemma
    condition: Condition | Example
    case: tuple[Value, ...]


class _Done(NamedTuple):
    number: int
    failures: list[Failure]
    keys: list[str]
    cores: dict[str, Core]
    cached: int
    timings: list[Timing]


class _Store:
    """One lemma's entry in the cache: a word for each key, and `place=core` for each core."""

    def __init__(self, name: str, use_cache: bool) -> None:
        self._entry = Entry("lemma", name) if use_cache else None
        words = ((self._entry and self._entry.read()) or b"").decode().split()
        self.keys = [word for word in words if "=" not in word]
        cores = (word.split("=") for word in words if "=" in word)
        self.cores = {place: int(core, 16) for place, core in cores}
        self._new_keys: list[str] = []
        self._new_cores: dict[str, Core] = {}

    def add(self, done: _Done) -> None:
        self._new_keys += done.keys
        self._new_cores |= done.cores

    def save(self) -> None:
        """The newest come first, and the oldest are dropped."""
        if self._entry and not set(self._new_keys) <= set(self.keys):
            keys = dict.fromkeys([*self._new_keys, *self.keys])
            cores = self._new_cores | self.cores | self._new_cores
            words = (f"{place}={core:x}" for place, core in cores.items())
            kept = [*islice(keys, _CACHED_KEYS), *islice(words, _CACHED_KEYS)]
            self._entry.write(" ".join(kept).encode())


def with_used(lemmas: Sequence[Lemma]) -> list[Lemma]:
    """These and all that they rest on, each after those that it uses."""
    found: dict[Lemma, None] = {}

    def add(lemma: Lemma) -> None:
        if lemma not in found:
            for each in lemma.used:
                add(each)
            found[lemma] = None

    for lemma in lemmas:
        add(lemma)
    return list(found)


def prove(
    theory: Theory,
    lemmas: Sequence[Lemma] | None = None,
    options: Options = Options(),  # noqa: B008
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Verdict]:
    """The verdicts on these lemmas, or on all, and on those that they use."""
    asked = theory.lemmas if lemmas is None else lemmas
    verdicts = {lemma: Verdict(lemma) for lemma in with_used(asked)}
    tried = [lemma for lemma in verdicts if lemma in asked or not options.skip_used]
    stores = {lemma: _Store(lemma.name, options.use_cache) for lemma in tried}
    answered = {key for store in stores.values() for key in store.keys}
    memories = {lemma: Memory(answered, dict(store.cores)) for lemma, store in stores.items()}
    with limits.deep_recursion():
        jobs = [job for lemma in tried if lemma.unproved is None for job in _jobs(theory, lemma)]
        worker = _Worker(jobs, memories, options)
        left = dict.fromkeys(range(len(jobs)))
        try:
            for done in _results(worker, options.jobs):
                del left[done.number]
                lemma = jobs[done.number].lemma
                stores[lemma].add(done)
                _record(verdicts[lemma], done)
                progress(len(jobs) - len(left), len(jobs))
                if done.failures and options.stop_at_failure:
                    break
        finally:
            # Also after Ctrl-C, so that the work is not lost.
            for store in stores.values():
                store.save()
    unfinished = {jobs[number].lemma for number in left} | (verdicts.keys() - tried)
    for lemma, verdict in verdicts.items():
        _conclude(verdict, [verdicts[each] for each in lemma.used], lemma in unfinished)
    return list(verdicts.values())


def _record(verdict: Verdict, done: _Done) -> None:
    known = {(str(each.span), each.message) for each in verdict.failures}
    verdict.failures += [f for f in done.failures if (str(f.span), f.message) not in known]
    verdict.queries += len(done.keys) + len(done.failures)
    verdict.cached += done.cached
    verdict.timings += done.timings


def _conclude(verdict: Verdict, used: list[Verdict], is_unfinished: bool) -> None:
    for each in used:
        verdict.rests_on += each.rests_on
        if each.status not in ("proved", "conditional"):
            verdict.rests_on.append(each.lemma.name)
    verdict.rests_on = list(dict.fromkeys(verdict.rests_on))
    if verdict.lemma.unproved is not None:
        verdict.status = "unproved"
    elif verdict.failures:
        worst_first: list[Failing] = ["refuted", "vacuous", "unknown"]
        verdict.status = min((each.status for each in verdict.failures), key=worst_first.index)
    elif not is_unfinished:
        verdict.status = "conditional" if verdict.rests_on else "proved"


def _jobs(theory: Theory, lemma: Lemma) -> Iterator[_Job]:
    numbers = count()
    for condition in conditions(theory.rules, lemma):
        subjects = condition.cases if isinstance(condition, Condition) else ()
        for case in product(*(symbols.values_of(each.domain) for each in subjects)):
            yield _Job(lemma, next(numbers), condition, case)


class _Worker:
    def __init__(self, jobs: list[_Job], memories: dict[Lemma, Memory], options: Options) -> None:
        self.jobs = jobs
        self._memories = memories
        self._options = options
        # One failure of a goal is enough, whatever the other cases would give.
        self._failed: dict[Lemma, set[int]] = defaultdict(set)
        # A context takes Z3 longer to make than an easy query, so a lemma's jobs share one.
        self._lemma: Lemma | None = None
        self._context: Callable[[], z3.Context] = z3.Context
        self._prepared: tuple[Condition, list[_Query]] | None = None

    def run(self, number: int) -> _Done:
        lemma, place, condition, case = self.jobs[number]
        if lemma is not self._lemma:
            self._lemma, self._context = lemma, cache(z3.Context)
        queries = Queries(self._memories[lemma], self._options.timeout, self._context)
        failures, timings = [], []
        started = time.process_time()
        if isinstance(condition, Example):
            outcomes = iter([(condition.span, self._exemplify(condition, queries))])
            name = label = ""
        else:
            name, label = condition.name, _label(lemma, case)
            outcomes = self._decide(lemma, place, condition, case, queries)
        for span, failure in outcomes:
            if failure:
                failures.append(failure._replace(case=label))
            timings.append(Timing(time.process_time() - started, name or "example", span, label))
            started = time.process_time()
        return _Done(number, failures, queries.keys, queries.cores, queries.cached, timings)

    def _exemplify(self, example: Example, queries: Queries) -> Failure | None:
        hypotheses = Instances(example.known).hypotheses(TRUE, example.points)
        try:
            if queries.is_possible(hypotheses):
                return None
        except Undecided:
            return Failure("unknown", example.span, f"out of time on whether {example.failure}")
        return Failure("vacuous", example.span, example.failure)

    def _decide(
        self,
        lemma: Lemma,
        place: int,
        condition: Condition,
        case: tuple[Value, ...],
        queries: Queries,
    ) -> Iterator[tuple[Span, Failure | None]]:
        failed = self._failed[lemma]
        enough = 1 if self._options.stop_at_failure else _FAILURES_OF_A_LEMMA
        in_case = Folding(zip(condition.cases, map(const, case), strict=True))
        stated = []
        if any(goal.trace for goal in condition.goals):
            plain = [fact.condition for fact in condition.known.facts if not fact.variables]
            stated = list(stated_values(in_case(plain) or ()))
        in_step = Folding(stated)
        for query in self._queries(condition):
            goal = condition.goals[query.number]
            if id(goal) in failed or len(failed) >= enough:
                continue
            folded = in_case([*query.hypotheses, query.negation])
            if folded and stated:
                folded = in_step(folded)
            if folded is None:
                continue
            asked = [*in_case.equations, *in_step.equations, *folded]
            failure = None
            try:
                if witness := queries.counterexample(asked, f"{place}/{query.number}"):
                    shown = explain(
                        lemma,
                        condition,
                        goal,
                        query.unknowns,
                        witness,
                        asked,
                        self._options.all_values,
                    )
                    failure = Failure("refuted", shown.span, goal.failure, refutation=shown)
            except Undecided:
                failure = Failure("unknown", goal.claim.span, f"out of time: {goal.failure}")
            if failure:
                failed.add(id(goal))
            yield goal.claim.span, failure

    def _queries(self, condition: Condition) -> list["_Query"]:
        """The cases of a condition come one after another, and share these."""
        if self._prepared is None or self._prepared[0] is not condition:
            self._prepared = condition, list(_queries_of(condition))
        return self._prepared[1]


class _Query(NamedTuple):
    number: int  # of the goal
    unknowns: dict[Expr, Expr]  # by the goal's variables
    hypotheses: list[Expr]
    negation: Expr


def _queries_of(condition: Condition) -> Iterator[_Query]:
    instances = Instances(condition.known)
    # Goals share these by name, so that they share the instances of the facts too.
    named: dict[str, Expr] = {}
    for number, goal in enumerate(condition.goals):
        unknowns = {
            each: named.setdefault(each.datum.name, symbols.variable(each.datum.name, moment="for"))
            for each in goal.claim.variables
        }
        wanted = Substitution(unknowns)(goal.view(goal.claim.condition))
        if wanted is not TRUE:
            hypotheses = instances.hypotheses(wanted, unknowns.values())
            if wanted not in hypotheses:
                yield _Query(number, unknowns, hypotheses, expr.negate(wanted))


def _label(lemma: Lemma, case: tuple[Value, ...]) -> str:
    subjects = zip(lemma.cases, case, strict=False)
    return ", ".join(
        f"{subject.datum.name if subject.op == 'field' else span.text} = {show(value)}"
        for (span, subject), value in subjects
    )


_forked_worker: _Worker  # each process of the pool has its own copy


def _results(worker: _Worker, processes: int) -> Iterator[_Done]:
    numbers = range(len(worker.jobs))
    # Expressions cannot be sent to another process, so it has to inherit them.
    if processes == 1 or "fork" not in multiprocessing.get_all_start_methods():
        yield from map(worker.run, numbers)
        return
    with multiprocessing.get_context("fork").Pool(processes, _start_process, [worker]) as pool:
        started = multiprocessing.active_children()
        results = pool.imap_unordered(_run_in_process, numbers)
        while all(each.is_alive() for each in started):
            try:
                yield results.next(_WATCH_SECONDS)
            except multiprocessing.TimeoutError:
                continue
            except StopIteration:
                return
    # The pool would wait for ever for the job that was lost.
    raise Error("a solver's process was killed, perhaps for lack of memory; try `--jobs 1`")


def _start_process(worker: _Worker) -> None:
    global _forked_worker
    _forked_worker = worker
    # Ctrl-C reaches every process. The parent ends the others.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run_in_process(number: int) -> _Done:
    return _forked_worker.run(number)
