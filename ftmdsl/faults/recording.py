"""Replay files: a machine, its input and the bursts that it had, in one JSON file."""

import base64
import json
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ftmdsl import limits
from ftmdsl.diagnostics import Trap, error_at
from ftmdsl.faults import bare
from ftmdsl.faults.conditions import Broken
from ftmdsl.faults.fault import Burst, Fault, apply_fault
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Target, arena_for
from ftmdsl.files import read_source
from ftmdsl.source import Source, Span

KIND = "ftmdsl replay"
VERSION = 1


@dataclass(frozen=True)
class Recording:
    target: Target
    bursts: tuple[Burst, ...]
    steps: int  # the length of the run
    broke: str | None = None  # the condition that was broken at the end, if any

    @property
    def faults(self) -> list[Fault]:
        return [fault for burst in self.bursts for fault in burst.faults]

    def aimed_at(self, target: Target) -> "Recording":
        """The same bursts, for other rules. Old ones may name a record by its number."""
        numbered = getattr(target.machine, "numbered_fields", None)
        if numbered is None:
            return replace(self, target=target)

        def spelled_out(fault: Fault) -> Fault:
            try:
                state, cell = (
                    each.spelled_out(x) for each, x in zip(numbered, fault[1:3], strict=True)
                )
            except ValueError:
                return fault  # It is refused when its step comes.
            return fault._replace(state=state, cell=cell)

        bursts = (
            each._replace(faults=tuple(map(spelled_out, each.faults))) for each in self.bursts
        )
        return replace(self, target=target, bursts=tuple(bursts))


def rejudge(recording: Recording, start: Judge | None = None) -> Broken | None:
    """Make the recorded run again, and give the first condition that it breaks.

    `start` is a judge that has seen the beginning of it already.
    """
    try:
        if recording.target.bare:
            _rejudge_bare(recording)
        else:
            judge = start or Judge(arena_for(recording.target), may_look_away=True)
            to_come = [each for each in recording.bursts if each.faults[0].step >= judge.run.steps]
            play(judge, to_come).wait(recording.steps - judge.run.steps)
            judge.finish()
    except Broken as broken:
        return broken
    return None


def _rejudge_bare(recording: Recording) -> None:
    run = recording.target.origin.copy()
    # The judge comes to the same trap, and names it.
    with suppress(Trap):
        for fault in recording.faults:
            run.advance(fault.step - run.steps)
            apply_fault(run, fault)
        run.advance(max(0, recording.steps - run.steps))
    bare.judge_bare(recording.target.origin, run, recording.bursts)


def play(judge: Judge, bursts: Sequence[Burst]) -> Judge:
    for burst in bursts:
        judge.wait(burst.faults[0].step - judge.run.steps)
        judge.before_burst()
        for fault in burst.faults:
            judge.wait(fault.step - judge.run.steps)
            apply_fault(judge.run, fault)
        judge.after_burst(burst.faults[0].step)
    return judge


def encode_recording(recording: Recording) -> bytes:
    target = recording.target
    packed = zlib.compress(json.dumps(target.files).encode(), 9)
    document = {
        "format": KIND,
        "version": VERSION,
        "broke": recording.broke,
        "steps": recording.steps,
        "bursts": [
            burst._asdict() | {"faults": [fault._asdict() for fault in burst.faults]}
            for burst in recording.bursts
        ],
        "input": target.symbols,
        "params": dict(target.params),
        "bare": target.bare,
        # The rules go with it, so that it means the same after they are edited or upgraded.
        "sources": base64.b64encode(packed).decode(),
    }
    return json.dumps(document, indent=1).encode() + b"\n"


def looks_like_recording(text: str) -> bool:
    return text.lstrip().startswith("{") and f'"{KIND}"' in text


def load_recording(path: Path) -> Recording:
    source = read_source(path)
    try:
        document = json.loads(source.text)
    except json.JSONDecodeError as error:
        message = f"this is not a replay file: {error.msg.lower()}"
        raise error_at(source.at(error.lineno, error.colno), message) from None
    except (RecursionError, ValueError):
        document = None
    if not isinstance(document, dict) or document.get("format") != KIND:
        raise error_at(source.at(), "this is not a replay file", "`ftmdsl attack` writes them")
    if document.get("version") != VERSION:
        message = f"this replay file has version {document.get('version')}, not {VERSION}"
        raise error_at(_near(source, "version"), message, "a newer ftmdsl may read it")
    try:
        return _from_document(document)
    except KeyError as error:
        raise error_at(source.at(), f"this replay file lacks {error}") from None
    except (AttributeError, TypeError, ValueError, zlib.error) as error:
        raise error_at(source.at(), f"this replay file is damaged: {error}") from None


def _near(source: Source, key: str) -> Span:
    return source.at(column=max(0, source.text.find(f'"{key}"')) + 1)


def _from_document(document: dict[str, Any]) -> Recording:
    packed = base64.b64decode(document["sources"], validate=True)
    sources = json.loads(zlib.decompressobj().decompress(packed, limits.FILE_BYTES))
    files = tuple((_typed(name, str), _typed(text, str)) for name, text in sources)
    params = tuple((name, _frozen(value)) for name, value in document["params"].items())
    target = Target(
        files, params, _frozen(_typed(document["input"], list)), _typed(document["bare"], bool)
    )
    bursts = tuple(
        Burst(
            _typed(each["adversary"], str),
            _typed(each["aim"], str),
            tuple(map(_fault, each["faults"])),
        )
        for each in document["bursts"]
    )
    recording = Recording(target, bursts, _typed(document["steps"], int), document["broke"])
    steps = [fault.step for fault in recording.faults]
    if not files or not all(burst.faults for burst in bursts):
        raise ValueError("it holds an empty list")
    if steps != sorted(set(steps)) or min([*steps, recording.steps]) < 0:
        raise ValueError("its faults are not in the order of their steps")
    return recording


def _fault(each: dict[str, Any]) -> Fault:
    if each["move"] not in (-1, 0, 1, None):
        raise ValueError(f"{each['move']!r} is not a move")
    state, cell = _typed(each["state"], dict), _typed(each["cell"], dict)
    return Fault(_typed(each["step"], int), state, cell, each["move"])


def _typed(value: Any, wanted: type) -> Any:
    if type(value) is not wanted:
        raise ValueError(f"{json.dumps(value)[:40]} stands where {wanted.__name__} is expected")
    return value


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        raise ValueError("an object stands where a value is expected")
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
