"""What a lemma claims, and the verification conditions that prove it.

The claim
---------
A *configuration* is a state, a head and a tape. A *run* goes from one to the next by steps. A
step is one of the rules, or else a fault. `fault when P: fields` allows a fault wherever P holds,
and never forces one. It gives those fields any values, moves the head by at most one cell if
`head` is listed, and changes nothing else. `steps` counts both kinds.

Take any values of the givens, any start that meets `assume` and `from`, and any run from there
that has only finitely many faults. The lemma claims that the run comes, with no halt or trap, to a
configuration where `until` and `show` hold for some values of the ghosts. That is its *end*. A
loop that has no rank need not end: it claims only that the run neither halts nor traps unless it
has ended.

`count` and `fold` are givens too, with a definition that some function always meets. So their
definitions may be assumed, and when the lemma is used they need no argument.

Loops
-----
A lemma with `keep` or `until` is proved as a loop is, by induction over its *moves*. A
*checkpoint* is any configuration in which the `keep` clauses hold.

entry   The start is a checkpoint.
exit    At a checkpoint where `until` holds, `show` does.
step    From any other, a step of the rules neither halts nor traps, and leads to a checkpoint. The
        rank falls, and stays at least 0. Then `step:` has updated the ghosts, without a trap.
fault   The same for each fault that is allowed there, but for the rank: faults are finitely many.
use     Where the `when` of a `use` of a run holds (the first, if several do), that whole run is
        the move, in place of a step or a fault: a fault there is the first step of that run. With
        no rank to fall, the run must take at least one step.

A loop that uses no run is *stepwise*. Every configuration up to the first at which `until` holds
is then a checkpoint. If it has no faults either, each step lowers the rank, so `steps + rank` is
at most the first rank. That is known at every checkpoint without being stated.

Chains
------
Any other lemma is a chain. Its `use` clauses are followed once, in order, each if its `when`
holds, and `show` must hold after the last. `use Main` is one step of the rules. A chain that uses
no run is *pure*: it ends where it starts. It may use itself, on givens of a lower rank.

Using a lemma
-------------
To use L in some configuration, prove there that the arguments have their types, that those for
counts and folds meet the definitions, and that L's `assume` and `from` hold. All that is then known
of the later configuration is L's `until` and `show`, with `old` meaning the one where it was used.

A fault that we allow could strike in the middle of L's run, so L must allow it too. We prove this
of a configuration at any time before L's end, of which we know L's `keep` if L is stepwise, and
otherwise nothing. It is no circle to rely on L's `show` for how long that is. Take the first fault
that L does not allow. The run before it is one of L's, and would have gone on without faults to an
end where `show` holds. So that fault falls at one of the times that the proof covers.

`use L throughout` starts the stepwise L together with us. We prove that L's `until` does not hold
before ours, that L allows our faults, and that ghosts of the same name start and change alike. So
our run is the first part of one of L's. L's `keep` is known at each checkpoint, no step halts or
traps, and if L ends then so do we.

Vacuity
-------
Anything follows from hypotheses that cannot hold. So we also ask for an example of a start, of a
checkpoint that ends the loop, of one that does not, and of one where each fault is allowed. Clauses
with `each` are tried only at some positions, so this catches mistakes, but not every one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ftmdsl.compiler.operands import leaves
from ftmdsl.model import expr
from ftmdsl.model.expr import FALSE, TRUE, Expr, const
from ftmdsl.model.model import Block, Update
from ftmdsl.source import Span
from ftmdsl.verification.lemmas import symbols
from ftmdsl.verification.lemmas.lemma import Argument, Claim, Fault, Lemma, Rules, Use, stops
from ftmdsl.verification.lemmas.symbols import (
    FAULTY,
    HEAD,
    HERE,
    STEPS,
    Body,
    Function,
    Substitution,
    implies,
)
from ftmdsl.verification.sites import Site, same, sites

Ghosts: TypeAlias = Mapping[Expr, Expr]


class Configuration(NamedTuple):
    values: Mapping[Expr, Expr]  # by HEAD, STEPS and each field of the state
    tracks: Mapping[Function, Body]


class Fact(NamedTuple):
    """Holds for all values of the variables."""

    variables: tuple[Expr, ...]
    condition: Expr


class Sequence(NamedTuple):
    """The step of a count or a fold, which holds for all values of the variable."""

    keyword: str
    functions: tuple[Function, ...]
    step: Fact


class Known(NamedTuple):
    facts: tuple[Fact, ...] = ()
    sequences: tuple[Sequence, ...] = ()
    points: tuple[Argument, ...] = ()  # where to instantiate the facts; only a hint

    def plus(self, *conditions: Expr) -> Known:
        return self._replace(facts=(*self.facts, *(Fact((), each) for each in conditions)))

    def claims(self, claims: Iterable[Claim], view: Substitution, when: Expr = TRUE) -> Known:
        added = (Fact(each.variables, implies(when, view(each.condition))) for each in claims)
        return self._replace(facts=(*self.facts, *added))


class Trace(NamedTuple):
    """The statements of a step, by which a message can name the line that is to blame."""

    sites: list[Site]
    view: Substitution


class Goal(NamedTuple):
    """To prove: for all values of its variables, the claim holds in the view."""

    failure: str  # what it means if not
    claim: Claim
    view: Substitution
    after: str = ""  # what to call the view's configuration, if a step has led to it
    trace: Trace | None = None


class Condition(NamedTuple):
    """Goals that are proved from the same hypotheses."""

    name: str
    known: Known
    goals: list[Goal]
    cases: tuple[Expr, ...]  # to split by
    view: Substitution  # of the start or the checkpoint, for messages


class Example(NamedTuple):
    """Hypotheses that must be able to hold."""

    span: Span
    failure: str
    known: Known
    points: tuple[Expr, ...] = ()  # more positions at which they must


def conditions(rules: Rules, lemma: Lemma) -> list[Condition | Example]:
    proof = _Proof(rules, lemma)
    return proof.loop() if lemma.is_loop else proof.chain()


@dataclass(frozen=True)
class _Instance:
    """A lemma with a start, and with values for its givens."""

    rules: Rules
    lemma: Lemma
    start: Configuration
    values: dict[Expr, Expr] = field(default_factory=dict)
    functions: dict[Function, Body] = field(default_factory=dict)

    def view(
        self,
        now: Configuration,
        ghosts: Ghosts,
        after: tuple[Configuration, Ghosts, Expr] | None = None,
    ) -> Substitution:
        """What its clauses say at `now`. `after` gives `new` and `faulty` their meanings."""
        rules = self.rules
        values = {**self.values, **ghosts, **self._timed(now), HERE: now.values[HEAD]}
        functions = {**self.functions, **now.tracks}
        others = [(rules.old, self.start)]
        if after:
            later, later_ghosts, values[FAULTY] = after
            others.append((rules.new, later))
            values |= {self.lemma.ghosts[each].new: new for each, new in later_ghosts.items()}
        for vocabulary, other in others:
            values |= {vocabulary.values[each]: value for each, value in self._timed(other).items()}
            functions |= {vocabulary.tracks[each]: body for each, body in other.tracks.items()}
        return symbols.giving(values, functions)

    def _timed(self, now: Configuration) -> dict[Expr, Expr]:
        """A lemma counts `steps` from its own start."""
        time, started = now.values[STEPS], self.start.values[STEPS]
        return {
            **now.values,
            STEPS: const(0) if time is started else expr.apply("-", time, started),
        }

    def first_ghosts(self) -> Ghosts:
        view = self.view(self.start, {})
        return {each: view(ghost.initial) for each, ghost in self.lemma.ghosts.items()}

    def any_ghosts(self, moment: str) -> dict[Expr, Expr]:
        return {each: symbols.copy_of(each, moment) for each in self.lemma.ghosts}

    def updated(self, ghosts: Ghosts, trace: Trace) -> Ghosts:
        by_field = {ghost.field: each for each, ghost in self.lemma.ghosts.items()}
        new, view = dict(ghosts), trace.view
        for statement, guard, _ in trace.sites:
            if isinstance(statement, Update) and (ghost := by_field.get(statement.field)):
                new[ghost] = expr.choose(view(guard), view(statement.value), new[ghost])
        return new

    def at_start(self) -> Substitution:
        return self.view(self.start, self.first_ghosts())

    def until(self, view: Substitution) -> Expr:
        return view(self.lemma.until.condition) if self.lemma.until else FALSE

    def defined(self, known: Known, passed: Mapping[Expr, Argument]) -> Known:
        """With the definitions of the counts and folds that got no argument."""
        view = self.at_start()
        for given in self.lemma.givens:
            unknowns = [leaf.expr for leaf in leaves(given.value)]
            if given.definition and unknowns[0] not in passed:
                *first, step = given.definition
                functions = tuple(view(each).datum for each in unknowns)
                added = Sequence(
                    given.keyword, functions, Fact(step.variables, view(step.condition))
                )
                known = known.claims(first, view)._replace(sequences=(*known.sequences, added))
        return known

    def at_checkpoint(self, known: Known, view: Substitution) -> Known:
        lemma = self.lemma
        known = known.claims(lemma.keeps, view)
        if lemma.is_stepwise and not lemma.faults and len(lemma.rank) == 1:
            ((_, rank),) = lemma.rank
            steps, now, first = view(STEPS), view(rank), self.at_start()(rank)
            known = known.plus(
                expr.apply("<=", expr.apply("+", steps, now), first),
                implies(expr.apply(">", steps, const(0)), expr.apply(">=", now, const(0))),
            )
        return known

    def allows(self, fault: Fault, view: Substitution) -> Expr:
        wide_enough = (each for each in self.lemma.faults if each.targets >= fault.targets)
        return expr.any_of(view(each.condition) for each in wide_enough)


class _Place(NamedTuple):
    """Where a proof has got to."""

    known: Known
    now: Configuration
    ghosts: Ghosts


class _Beside(NamedTuple):
    """A lemma that is used throughout, with its ghosts at the checkpoint."""

    use: Use
    instance: _Instance
    ghosts: Ghosts


class _Proof:
    def __init__(self, rules: Rules, lemma: Lemma) -> None:
        self._rules = rules
        self._lemma = lemma
        start = self._any_configuration("at the start")
        start = start._replace(values={**start.values, STEPS: const(0)})
        self._own = _Instance(rules, lemma, start)
        self._cases: tuple[Expr, ...] = ()
        self._from = self._own.at_start()
        self._found: list[Condition | Example] = []

    def chain(self) -> list[Condition | Example]:
        place = self._start()
        self._split(place)
        for use in self._lemma.uses:
            when = self._view(place)(use.condition)
            after = self._follow(use, place, when)
            place = _Place(
                after.known,
                _either(when, after.now, place.now),
                {g: expr.choose(when, after.ghosts[g], old) for g, old in place.ghosts.items()},
            )
            place = place._replace(known=self._with_points(place))
        self._prove("exit", place.known, self._shows(place))
        return self._found

    def loop(self) -> list[Condition | Example]:
        lemma, start = self._lemma, self._start()
        self._prove("entry", start.known, self._keeps(start, "at the start"))
        place, beside = self._checkpoint(start)
        self._split(place)
        for use in lemma.uses:
            if not use.is_run and not use.throughout:
                # Only what is known changes: the ghosts of a checkpoint stay as they are.
                when = self._view(place)(use.condition)
                place = place._replace(known=self._follow(use, place, when).known)
        ended = self._own.until(self._view(place))
        if lemma.until:
            failure = "`keep` and `until` never hold together"
            self._found.append(Example(lemma.until.span, failure, place.known.plus(ended)))
            self._prove("exit", place.known.plus(ended), self._shows(place))
        place = place._replace(known=place.known.plus(expr.negate(ended)))
        failure = "no step is ever taken: `keep` holds only together with `until`, if at all"
        self._found.append(Example(lemma.span, failure, place.known))
        for use, other, ghosts in beside:
            goes_on = expr.negate(other.until(other.view(place.now, ghosts)))
            failure = f"`{other.lemma.name}` may end before this lemma does"
            self._prove("throughout", place.known, [_goal(failure, use.span, goes_on)])
        for use in lemma.uses:
            if use.is_run:
                when = self._view(place)(use.condition)
                self._run(use, place._replace(known=place.known.plus(when)))
                place = place._replace(known=place.known.plus(expr.negate(when)))
        for fault in lemma.faults:
            self._fault(fault, place, beside)
        self._step(place, beside)
        return self._found

    # Places

    def _start(self) -> _Place:
        own, lemma = self._own, self._lemma
        view = own.at_start()
        known = own.defined(Known(), {}).claims(lemma.premises, view)
        place = _Place(known, own.start, own.first_ghosts())
        place = place._replace(known=self._with_points(place))
        failure = "`assume` and `from` never hold together"
        self._found.append(Example(lemma.span, failure, place.known, _far_and_near(place.known)))
        goals = [
            Goal("this may trap, or be outside its type", each, view) for each in lemma.fitting
        ]
        self._prove("entry", place.known, goals)
        return place

    def _checkpoint(self, start: _Place) -> tuple[_Place, list[_Beside]]:
        own, lemma = self._own, self._lemma
        now, ghosts = self._any_configuration("before"), own.any_ghosts("before")
        # All premises stay true. But one about the whole first tape seldom helps, and costs time.
        lasting = [
            each for each in lemma.premises if each.keyword == "assume" or not each.variables
        ]
        known = own.defined(Known(), {}).claims(lasting, own.at_start())
        known = known.plus(expr.apply(">=", now.values[STEPS], const(0)))
        known = own.at_checkpoint(known, own.view(now, ghosts))
        beside = []
        for use in lemma.uses:
            if use.throughout:
                other = self._enter(use, start, TRUE)
                first = other.first_ghosts()
                self._prove("entry", start.known, list(_alike(use, start.ghosts, first, "start")))
                theirs = other.any_ghosts(f"before, in {other.lemma.name}")
                theirs |= {their: ghosts[our] for our, their in use.ghosts.items()}
                view = other.view(now, theirs)
                known = other.at_checkpoint(other.defined(known, use.arguments), view)
                known = known.claims(other.lemma.shows, view, other.until(view))
                beside.append(_Beside(use, other, theirs))
        place = _Place(known, now, ghosts)
        return place._replace(known=self._with_points(place)), beside

    def _any_configuration(self, moment: str) -> Configuration:
        rules = self._rules
        return Configuration(
            {each: symbols.copy_of(each, moment) for each in (*rules.state, HEAD, STEPS)},
            {track: track.copy(moment) for track in rules.tracks.values()},
        )

    def _view(self, place: _Place) -> Substitution:
        return self._own.view(place.now, place.ghosts)

    def _with_points(self, place: _Place) -> Known:
        view = self._view(place)
        points = [Argument((), HEAD), *self._lemma.points]
        added = (Argument(variables, view(point)) for variables, point in points)
        return place.known._replace(points=(*place.known.points, *added))

    def _split(self, place: _Place) -> None:
        self._from = self._view(place)
        self._cases = tuple(self._from(subject) for _, subject in self._lemma.cases)

    # Moves

    def _step(self, place: _Place, beside: list[_Beside]) -> None:
        after, trace = self._stepped(place.now)
        goes_on = _goes_on("the machine may halt or trap", self._lemma.span, trace)
        if not beside:
            self._prove("step", place.known, [goes_on])
        place = place._replace(known=place.known.plus(trace.view(goes_on.claim.condition)))
        moved = self._ghost_step("step", place, after, FALSE, beside)
        goals = [
            *self._keeps(moved, "after a step", "after"),
            *self._falls(place, moved, "at a step"),
        ]
        self._prove("step", moved.known, [goal._replace(trace=trace) for goal in goals])

    def _fault(self, fault: Fault, place: _Place, beside: list[_Beside]) -> None:
        now, spoiled = place.now, self._any_configuration("from the fault")
        known = place.known.plus(self._view(place)(fault.condition))
        if not self._lemma.has_runs:
            self._found.append(Example(fault.span, "this fault is never allowed", known))
        for _, other, ghosts in beside:
            allowed = other.allows(fault, other.view(now, ghosts))
            failure = f"`{other.lemma.name}` does not allow this fault"
            self._prove("fault", known, [_goal(failure, fault.span, allowed)])
        head = now.values[HEAD]
        values = {
            each: spoiled.values[each] if each in fault.targets else value
            for each, value in now.values.items()
        }
        values[STEPS] = symbols.plus(now.values[STEPS], 1)
        known = known.plus(
            expr.apply("<=", expr.apply("abs", expr.apply("-", values[HEAD], head)), const(1))
        )
        written = {each: spoiled.tracks[each](head) for each in now.tracks if each in fault.targets}
        after = Configuration(values, _written(now, written))
        moved = self._ghost_step("fault", place._replace(known=known), after, TRUE, beside)
        self._prove("fault", moved.known, self._keeps(moved, "after a fault", "after"))

    def _run(self, use: Use, place: _Place) -> None:
        moved = self._follow(use, place, TRUE)
        name = _name(use)
        goals = [
            *self._keeps(moved, f"after `{name}`"),
            *self._falls(place, moved, f"over `{name}`"),
        ]
        if not self._lemma.rank:
            later = expr.apply(">", moved.now.values[STEPS], place.now.values[STEPS])
            goals.append(_goal("with no `rank`, this must take at least one step", use.span, later))
        self._prove(f"after {name}", self._with_points(moved), goals)

    def _stepped(self, now: Configuration) -> tuple[Configuration, Trace]:
        """After a step of the rules, if that neither halts nor traps."""
        rules, head = self._rules, now.values[HEAD]
        cell = {expr.read(field): now.tracks[track](head) for field, track in rules.tracks.items()}
        view = Substitution({**now.values, **cell})
        values = {each: view(rules.result.new(each.datum)) for each in rules.state}
        values[HEAD] = expr.apply("+", head, view(rules.result.move))
        values[STEPS] = symbols.plus(now.values[STEPS], 1)
        updated = rules.result.updated
        written = {track: view(updated[f]) for f, track in rules.tracks.items() if f in updated}
        return Configuration(values, _written(now, written)), Trace(rules.sites, view)

    def _ghost_step(
        self, name: str, place: _Place, after: Configuration, faulty: Expr, beside: list[_Beside]
    ) -> _Place:
        view = self._own.view(place.now, place.ghosts, (after, place.ghosts, faulty))
        moved = self._update(name, self._lemma.step, view, place._replace(now=after))
        for use, other, ghosts in beside:
            view = other.view(place.now, ghosts, (after, ghosts, faulty))
            theirs = other.updated(ghosts, Trace(list(sites(other.lemma.step)), view))
            self._prove(name, moved.known, list(_alike(use, moved.ghosts, theirs, "change")))
        return moved

    def _update(
        self, name: str, block: Block, view: Substitution, place: _Place, when: Expr = TRUE
    ) -> _Place:
        """The place with its ghosts updated by the block."""
        trace = Trace(list(sites(block)), view)
        goes_on = _goes_on("this may trap", self._lemma.span, trace)
        parameters = max((each.operands for each in self._lemma.ghosts), key=len, default=())
        goes_on = goes_on._replace(claim=goes_on.claim._replace(variables=parameters))
        self._prove(name, place.known.plus(when), [goes_on])
        read = set(expr.subexpressions([goes_on.claim.condition]))
        proved = goes_on.claim._replace(variables=tuple(p for p in parameters if p in read))
        known = place.known.claims([proved], view, when)
        return _Place(known, place.now, self._own.updated(place.ghosts, trace))

    # Other lemmas

    def _follow(self, use: Use, place: _Place, when: Expr) -> _Place:
        """The place after a use. Only where `when` holds is anything proved or learned."""
        name = _name(use)
        if use.lemma is None:
            after, trace = self._stepped(place.now)
            goes_on = _goes_on("the machine may halt or trap", use.span, trace)
            goals = [goes_on]
            for fault in self._lemma.faults:
                never = expr.negate(self._view(place)(fault.condition))
                goals.append(_goal("a fault may strike in place of this step", use.span, never))
            self._prove("use Main", place.known.plus(when), goals)
            known = place.known.plus(implies(when, trace.view(goes_on.claim.condition)))
            moved = _Place(known, after, place.ghosts)
        else:
            moved = self._conclude(use, self._enter(use, place, when), place, when)
        view = self._own.view(place.now, place.ghosts, (moved.now, moved.ghosts, FALSE))
        return self._update(f"use {name}", use.step, view, moved, when)

    def _enter(self, use: Use, place: _Place, when: Expr) -> _Instance:
        """Proves that the other lemma applies here."""
        lemma, view = use.lemma, self._view(place)
        assert lemma is not None
        other = _Instance(self._rules, lemma, place.now)
        to_prove = list(lemma.premises)
        for given in lemma.givens:
            unknowns = [leaf.expr for leaf in leaves(given.value)]
            to_prove += given.definition if unknowns[0] in use.arguments else ()
            for each in unknowns:
                if each not in use.arguments:
                    other.functions[each.datum] = each.datum.copy(f"in {lemma.name}")
                elif given.parameters:
                    parameters, value = use.arguments[each]
                    other.functions[each.datum] = symbols.body_of(parameters, view(value))
                else:
                    other.values[each] = view(use.arguments[each].value)
        theirs = other.at_start()
        goals = [Goal("this may trap, or be outside its type", each, view) for each in use.fitting]
        place_of_use = f"{use.span.source.path}:{use.span.line}"
        failure = f"may not hold where `{lemma.name}` is used, at {place_of_use}"
        goals += [Goal(f"this `{each.keyword}` {failure}", each, theirs) for each in to_prove]
        if lemma is self._lemma:
            falls = _lower(
                [theirs(r) for _, r in lemma.rank], [self._own.at_start()(r) for _, r in lemma.rank]
            )
            goals.append(_goal("the rank may fail to fall, or fall below 0", use.span, falls))
        known = other.defined(place.known, use.arguments).plus(when)
        self._prove(f"use {lemma.name}", known, goals)
        return other

    def _conclude(self, use: Use, other: _Instance, place: _Place, when: Expr) -> _Place:
        lemma = other.lemma
        moment = f"after {lemma.name}"
        after = self._any_configuration(moment) if use.is_run else place.now
        ghosts = other.any_ghosts(moment)
        view = other.view(after, ghosts)
        ended = other.until(view) if lemma.is_loop else TRUE
        known = other.defined(place.known, use.arguments).claims(lemma.shows, view, when)
        started, finished = place.now.values[STEPS], after.values[STEPS]
        known = known.plus(implies(when, ended), expr.apply("<=", started, finished))
        for fault in self._lemma.faults if use.is_run else ():
            middle = self._any_configuration(f"during {lemma.name}")
            theirs = other.view(middle, other.any_ghosts(f"during {lemma.name}"))
            time = middle.values[STEPS]
            during = known.plus(
                when, expr.apply("<=", started, time), expr.apply("<", time, finished)
            )
            if lemma.is_stepwise:
                during = other.at_checkpoint(during, theirs).plus(expr.negate(other.until(theirs)))
            during = during.plus(self._own.view(middle, place.ghosts)(fault.condition))
            during = self._with_points(_Place(during, middle, place.ghosts))
            failure = f"a fault that `{lemma.name}` does not allow may strike during its run"
            goal = _goal(failure, use.span, other.allows(fault, theirs))
            self._prove(f"use {lemma.name}", during, [goal])
        received = {ours: ghosts[theirs] for ours, theirs in use.ghosts.items()}
        return _Place(known, after, {**place.ghosts, **received})

    # Goals

    def _prove(self, name: str, known: Known, goals: list[Goal]) -> None:
        if goals := [goal for goal in goals if goal.claim.condition is not TRUE]:
            self._found.append(Condition(name, known, goals, self._cases, self._from))

    def _keeps(self, place: _Place, where: str, after: str = "") -> list[Goal]:
        view, failure = self._view(place), f"this `keep` may not hold {where}"
        return [Goal(failure, each, view, after) for each in self._lemma.keeps]

    def _shows(self, place: _Place) -> list[Goal]:
        view = self._view(place)
        return [Goal("this `show` does not follow", each, view) for each in self._lemma.shows]

    def _falls(self, before: _Place, after: _Place, where: str) -> Iterator[Goal]:
        if rank := self._lemma.rank:
            first, second = self._view(before), self._view(after)
            falls = _lower([second(each) for _, each in rank], [first(each) for _, each in rank])
            failure = f"the rank may fail to fall, or fall below 0, {where}"
            yield _goal(failure, rank[0][0].to(rank[-1][0]), falls)


def _far_and_near(known: Known) -> tuple[Expr, ...]:
    """Cell 0, and on either side a cell that is far beyond every integer that the facts name."""
    bound = {each for fact in known.facts for each in fact.variables}
    far = const(10**9)
    for node in expr.subexpressions(fact.condition for fact in known.facts):
        if node.op == "field" and not node.domain.is_bounded and node not in bound:
            far = expr.apply("+", far, expr.apply("abs", node))
    return const(0), far, expr.apply("neg", far)


def _goal(failure: str, span: Span, condition: Expr, variables: tuple[Expr, ...] = ()) -> Goal:
    return Goal(failure, Claim(span, "", variables, condition), Substitution({}))


def _goes_on(failure: str, span: Span, trace: Trace) -> Goal:
    claim = Claim(span, "goes on", (), expr.negate(stops(trace.sites)))
    return Goal(failure, claim, trace.view, trace=trace)


def _alike(use: Use, ours: Ghosts, theirs: Ghosts, verb: str) -> Iterator[Goal]:
    for our, their in use.ghosts.items():
        failure = f"the ghost `{symbols.name_of(our)}` may {verb} otherwise in `{_name(use)}`"
        yield _goal(failure, use.span, same(ours[our], theirs[their]), our.operands)


def _lower(new: list[Expr], old: list[Expr]) -> Expr:
    """In the order of a dictionary, in which no chain falls for ever."""
    falls = FALSE
    for after, before in zip(reversed(new), reversed(old), strict=True):
        here = expr.all_of([expr.apply("<=", const(0), after), expr.apply("<", after, before)])
        falls = expr.any_of([here, expr.all_of([same(after, before), falls])])
    return falls


def _written(now: Configuration, cell: Mapping[Function, Expr]) -> dict[Function, Body]:
    """The tape with these fields of the scanned cell replaced."""

    def track(old: Body, value: Expr) -> Body:
        return lambda at: expr.choose(same(at, now.values[HEAD]), value, old(at))

    return {**now.tracks, **{each: track(now.tracks[each], value) for each, value in cell.items()}}


def _either(when: Expr, first: Configuration, second: Configuration) -> Configuration:
    def track(one: Body, other: Body) -> Body:
        return lambda at: expr.choose(when, one(at), other(at))

    if when is TRUE or first is second:
        return first
    return Configuration(
        {
            each: expr.choose(when, value, second.values[each])
            for each, value in first.values.items()
        },
        {each: track(body, second.tracks[each]) for each, body in first.tracks.items()},
    )


def _name(use: Use) -> str:
    return use.lemma.name if use.lemma else "Main"
