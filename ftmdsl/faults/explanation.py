"""Why a recorded run broke: what its bursts changed, which invariant failed first, and where."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ftmdsl.diagnostics import Trap
from ftmdsl.engine.machine import Run
from ftmdsl.faults.aftermath import Consequence, aftermath
from ftmdsl.faults.blame import Blame, blame, line_text
from ftmdsl.faults.conditions import Broken, beyond_promise, verdict_line
from ftmdsl.faults.fault import Burst, Fault, apply_fault
from ftmdsl.faults.invariants.monitor import Failure, Monitor, event_of, missing_name
from ftmdsl.faults.invariants.terms import Invariant
from ftmdsl.faults.naming import Naming
from ftmdsl.faults.recording import Recording, rejudge
from ftmdsl.faults.shrinking import shrink_in_place
from ftmdsl.faults.target import arena_for
from ftmdsl.model.evaluate import Step
from ftmdsl.runtime.tape_text import counted
from ftmdsl.source import Span
from ftmdsl.tolerant.hardened import HardenedMachine

# So many bursts are told: the last ones before the cause, and the first ones after it.
_BEFORE, _AFTER = 9, 3
_SHOWN_FIELDS = 16


class Entry(NamedTuple):
    """One thing that happened."""

    kind: str  # fault, cause, consequence, note or verdict
    step: int | None  # how many steps the run had made just before it
    text: str
    details: tuple[str, ...] = ()


class Strike(NamedTuple):
    """A fault, cut down to the changes that matter."""

    adversary: str
    fault: Fault
    head: int
    during: str  # what a hardened machine was doing
    spared: int  # how many of its changes do not matter


class Cause(NamedTuple):
    """The first invariant that failed."""

    step: int  # it is false after this many steps, and was true one step before
    invariant: Invariant
    evidence: str
    blame: Blame


@dataclass(frozen=True)
class Explanation:
    broken: Broken | None
    bursts: int  # that changed something
    strikes: tuple[Strike, ...]
    naming: Naming
    cause: Cause | None = None
    followed: tuple[Consequence, ...] = ()
    notes: tuple[str, ...] = ()

    def entries(self) -> list[Entry]:
        """In the order of time, with the verdict last."""
        timed = [self._fault_entry(each) for each in self.strikes]
        timed += [_cause_entry(self.cause)] if self.cause else []
        timed += [
            Entry("consequence", step - 1, f"at step {step:,}, {text}")
            for step, text in self.followed
        ]
        return [
            *sorted(timed, key=lambda entry: entry.step or 0),
            *(Entry("note", None, note) for note in self.notes),
            Entry("verdict", self.broken.step if self.broken else None, verdict_line(self.broken)),
        ]

    def lines(self) -> list[str]:
        return [
            line
            for entry in self.entries()
            for line in (entry.text, *(f"  {detail}" for detail in entry.details))
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "bursts": self.bursts,
            "broken": self.broken and self.broken.as_json(),
            "faults": [self._fault_json(each) for each in self.strikes],
            "cause": self.cause and _cause_json(self.cause),
            "followed": [each._asdict() for each in self.followed],
            "notes": list(self.notes),
        }

    def _fault_entry(self, strike: Strike) -> Entry:
        text = self.naming.fault_line(strike.adversary, strike.fault, _SHOWN_FIELDS)
        parts = [f"it fell on cell {strike.head:,}, in {strike.during}"] if strike.during else []
        if strike.spared:
            parts.append(f"{counted(strike.spared, 'more change')} can be left out")
        return Entry("fault", strike.fault.step, text, ("; ".join(parts),) if parts else ())

    def _fault_json(self, strike: Strike) -> dict[str, Any]:
        fault, naming = strike.fault, self.naming
        fields = {**fault.state, **{f"c.{name}": value for name, value in fault.cell.items()}}
        return {
            "step": fault.step,
            "adversary": strike.adversary,
            "head": strike.head,
            "during": strike.during or None,
            "changes": {
                naming.field(name): naming.names_of_values(name).get(value, value)  # type: ignore[arg-type]
                for name, value in fields.items()
            },
            "move": fault.move,
            "left_out": strike.spared,
        }


def explain(recording: Recording) -> Explanation:
    """Judges the run afresh. If it breaks no condition, nothing is cut down or blamed."""
    machine, broken = recording.target.machine, rejudge(recording)
    naming, bursts = Naming(machine), recording.bursts
    count = sum(burst.changes_something for burst in bursts)
    if not broken:
        return Explanation(None, count, _strikes(recording, dict(enumerate(bursts))), naming)
    bursts = tuple(each for each in bursts if each.faults[0].step < broken.step)
    recording = replace(recording, bursts=bursts, steps=broken.step)
    failure, notes = _first_failure(recording, naming)
    needed = _needed(recording, broken, failure)
    if idle := sum(burst is None for burst in needed.values()):
        notes.append(f"it breaks in the same way without {counted(idle, 'burst')}, not shown")
    if untold := len(bursts) - len(needed):
        notes.append(f"the run has {counted(untold, 'more burst')}, not shown")
    explanation = Explanation(
        broken, count, _strikes(recording, needed), naming, notes=tuple(notes)
    )
    if not failure:
        return explanation
    followed = aftermath(arena_for(recording.target), failure, recording.faults, broken.step)
    return replace(explanation, cause=_cause(recording, failure), followed=tuple(followed))


def _first_failure(recording: Recording, naming: Naming) -> tuple[Failure | None, list[str]]:
    """And what the reader must know to weigh it."""
    machine = recording.target.machine
    if not isinstance(machine, HardenedMachine):
        return None, ["the machine is not hardened, so no lemma speaks of it"]
    if name := missing_name(machine):
        return None, [f"the invariants of the lemmas speak of `{name}`, which these rules lack"]
    monitor = Monitor(arena_for(recording.target), naming)
    failure = monitor.first_failure(recording.faults, recording.steps)
    if not failure and beyond_promise(machine.geometry, recording.bursts):
        return None, ["no rule broke an invariant, but the bursts are more than the lemmas allow"]
    if not failure:
        return None, ["no invariant that is evaluated has failed; `ftmdsl prove` tries them all"]
    earlier = [each for each in recording.bursts if each.faults[0].step < failure.after.steps]
    if beyond_promise(machine.geometry, earlier):
        return failure, ["the bursts are more than the lemmas allow, so that rule may be right"]
    return failure, []


def _needed(
    recording: Recording, broken: Broken, failure: Failure | None
) -> dict[int, Burst | None]:
    """A change matters if the run needs it to break that condition, or to come to that step."""
    cause = failure.after if failure else None
    before = sum(not cause or each.faults[0].step < cause.steps for each in recording.bursts)
    numbers = range(max(0, before - _BEFORE), min(before + _AFTER, len(recording.bursts)))

    def is_alike(smaller: Recording, found: Broken) -> bool:
        if found.condition != broken.condition or not cause:
            return found.condition == broken.condition
        run = _played(smaller, cause.steps)
        return (run.head, event_of(run)) == (cause.head, event_of(cause.run))

    return shrink_in_place(recording, numbers, is_alike)


def _played(recording: Recording, steps: int, run: Run | None = None) -> Run:
    """The run after that many steps, or where it stops. It may go on from an earlier one."""
    target = recording.target
    run = run or (target.origin.copy() if target.bare else arena_for(target).start())
    with suppress(Trap):
        for fault in recording.faults:
            if run.steps <= fault.step < steps:
                run.advance(fault.step - run.steps)
                apply_fault(run, fault)
        run.advance(max(0, steps - run.steps))
    return run


def _strikes(recording: Recording, needed: dict[int, Burst | None]) -> tuple[Strike, ...]:
    naming, strikes, run = Naming(recording.target.machine), [], None
    for number, burst in sorted(needed.items()):
        if burst is None:
            continue
        whole = {fault.step: fault for fault in recording.bursts[number].faults}
        spared = sum(map(_size, whole.values())) - sum(map(_size, burst.faults))
        for fault in burst.faults:
            run = _played(recording, fault.step, run)
            during = "" if recording.target.bare else _activity(run, naming)
            is_last = fault is burst.faults[-1]
            strikes.append(Strike(burst.adversary, fault, run.head, during, spared * is_last))
    return tuple(strikes)


def _size(fault: Fault) -> int:
    return len(fault.state) + len(fault.cell) + (fault.move is not None)


def _activity(run: Run, naming: Naming) -> str:
    state = run.state
    if state["Mode"] == "Normal":
        return f"sweep {naming.value('Sw', state['Sw'])}"
    return f"the pass {naming.value('Rec.Sw', state['Rec.Sw'])} of a recovery"


def _cause(recording: Recording, failure: Failure) -> Cause:
    model, violation, before = recording.target.machine.model, failure.violation, failure.before
    if before:
        core = before.run.core
        found = blame(model, model.body, Step(core.state, core.cell(core.head)), violation)
    else:
        assert model.code
        writer = model.code.writer
        found = blame(model, writer.body, Step(writer.start, writer.blank), violation)
    found = found._replace(
        remark=found.remark.format(failure.after.naming.field(violation.subject))
    )
    return Cause(failure.after.steps, violation.invariant, violation.evidence, found)


def _place(span: Span) -> str:
    return f"{span.source.path}:{span.line}"


def _cause_entry(cause: Cause) -> Entry:
    (lemma, clause, words, _), found = cause.invariant, cause.blame
    named = f"`{clause}` of the lemma `{lemma}`" if clause else f"the lemma `{lemma}`"
    details = [
        cause.evidence,
        f"rule {found.rules[-1]} {found.remark}, at {_place(found.span)}: {line_text(found.span)}",
        ", ".join(f"`{name}` is at {_place(span)}" for name, span in found.definitions),
    ]
    text = f"at step {cause.step:,}, the first invariant fails, {named}: {words}"
    return Entry("cause", max(0, cause.step - 1), text, tuple(filter(None, details)))


def _cause_json(cause: Cause) -> dict[str, Any]:
    invariant, found = cause.invariant, cause.blame
    return {
        "step": cause.step,
        "lemma": invariant.lemma,
        "clause": invariant.clause or None,
        "invariant": invariant.words,
        "evidence": cause.evidence,
        "rule": found.rules[-1],
        "called_from": list(found.rules[:-1]),
        "file": found.span.source.path,
        "line": found.span.line,
        "text": line_text(found.span),
        "defs": [
            {"name": name, "file": span.source.path, "line": span.line}
            for name, span in found.definitions
        ],
    }
