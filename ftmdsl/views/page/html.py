"""One HTML file that holds a run, its machine, and the viewer in static/."""

from __future__ import annotations

import base64
import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import jinja2
from pygments.token import Comment, Keyword, Name, Number, Operator, String

from ftmdsl.backends import javascript
from ftmdsl.diagnostics import Error
from ftmdsl.faults.fault import Burst
from ftmdsl.faults.naming import Naming
from ftmdsl.highlight import FtrLexer
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.source import Source
from ftmdsl.tolerant.decoding import Decoded
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views import colours, sampling
from ftmdsl.views.colours import Colouring
from ftmdsl.views.events import EventLog
from ftmdsl.views.page import checkpoints
from ftmdsl.views.playback import Playback, Request

FORMAT = 1
# The browser makes every step from a checkpoint, and counts steps in floating point.
MOST_STEPS = 10**10
LAST_STEP = 2**52
_SCRIPTS = (
    *("step", "checkpoints", "simulation", "timeline", "colours", "raster", "elements"),
    *("marks", "diagram", "inspector", "source", "why", "viewer", "controls"),
)
# Longer files are left plain. They are tables from other tools, and colouring them is slow.
_MOST_COLOURED = 100_000
_CLASSES: tuple[tuple[Any, str], ...] = (
    (Comment, "comment"),
    (Keyword, "keyword"),
    (Operator.Word, "keyword"),
    (String, "literal"),
    (Number, "literal"),
    (Name.Function, "name"),
)


def render(playback: Playback, request: Request, log: EventLog | None) -> str:
    steps = request.steps
    if steps[-1] - steps[0] > MOST_STEPS or steps[-1] > LAST_STEP:
        raise Error(
            f"a page holds at most {MOST_STEPS:,} steps, and none past {LAST_STEP:,};"
            " choose some with --from and --to, or draw a .png or .svg"
        )
    script = javascript.translate(playback.model, playback.layout)
    taken = checkpoints.take_checkpoints(playback, steps)
    data = {
        "format": FORMAT,
        "title": playback.title,
        "first": steps[0],
        "last": steps[-1],
        "cells": request.cells and [request.cells.start, request.cells.stop],
        "blockCells": checkpoints.BLOCK_CELLS,
        "checkpoints": taken.configurations,
        "blocks": taken.blocks,
        "bursts": _bursts(playback, steps),
        "why": [entry._asdict() for entry in playback.why],
        **_machine(playback, script),
        **_colourings(playback, request),
        "hardened": playback.hardened and log and _hardened(playback.hardened, log),
    }
    folder = jinja2.FileSystemLoader(Path(__file__).with_name("static"))
    pages = jinja2.Environment(loader=folder, autoescape=True, keep_trailing_newline=True)
    return pages.get_template("viewer.html").render(
        title=playback.title,
        data=_packed(json.dumps(data, separators=(",", ":")).encode()),
        tracks=_packed(taken.tracks),
        wide=playback.layout.bits > 32,
        tapes=len(playback.model.tapes),
        rules=script.code,
        scripts=_SCRIPTS,
    )


def _packed(data: bytes) -> str:
    """Base64 also keeps users' text away from the HTML parser."""
    return base64.b64encode(zlib.compress(data)).decode()


def _machine(playback: Playback, script: javascript.Script) -> dict[str, Any]:
    """Values go as decimal strings, since JSON's numbers lose the low bits of large ones."""
    model, layout, naming = playback.model, playback.layout, Naming(playback.start.machine)

    def described(field: Field) -> dict[str, Any]:
        initial = str(layout.number(field.initial))
        return {
            "name": naming.field(str(field)),
            "kind": field.domain.kind.name,
            "initial": initial,
            "tape": field.tape,
            "names": naming.names_of_values(str(field)),
        }

    sources = list(dict.fromkeys([*model.sources, *(site.span.source for site in script.sites)]))
    return {
        "stateFields": list(map(described, model.state_fields)),
        "cellFields": list(map(described, model.cell_fields)),
        "tapes": [tape.name for tape in model.tapes],
        "trackFields": [field.position for field in model.tracks],
        "symbols": list(map(value_text, layout.symbols)),
        "sources": _listings(sources),
        "sites": [[sources.index(span.source), span.line, *rest] for span, *rest in script.sites],
    }


def _bursts(playback: Playback, steps: range) -> list[dict[str, Any]]:
    model, player = playback.model, playback.at(steps.start)
    positions = {str(field): field.position for field in model.fields}

    def changes(values: Mapping[str, Value], prefix: str) -> list[tuple[int, str]]:
        number = playback.layout.number
        return [(positions[prefix + name], str(number(value))) for name, value in values.items()]

    def described(burst: Burst) -> dict[str, Any]:
        faults = [
            {
                "step": fault.step,
                "head": player.go_to(fault.step).run.head,
                "state": changes(fault.state, ""),
                "cell": changes(fault.cell, "c."),
                "move": fault.move,
            }
            for fault in burst.faults
            if fault.step in steps[:-1]
        ]
        return {"adversary": burst.adversary, "faults": faults}

    return [burst for burst in map(described, playback.bursts) if burst["faults"]]


def _colourings(playback: Playback, request: Request) -> dict[str, Any]:
    model = playback.model
    found = sampling.colourings(playback, request.steps, model.fields)
    tape = [_colouring(each) for each in found if each.fields[0].in_cell]
    state = [_colouring(each) for each in found if not each.fields[0].in_cell]
    asked = [*request.fields]
    if playback.hardened:
        geometry = playback.hardened.geometry
        near, far = (
            colours.by_role(playback.layout, playback.hardened, each) for each in (True, False)
        )
        crossing = geometry.steps_over(geometry.Q)
        tape.insert(0, _colouring(near) | {"far": _colouring(far), "farFrom": crossing / 3})
        asked += [field for field in model.state_fields if field.name == "Sw"]
    elif model.input_field:
        asked.append(model.input_field)
    return {"tapeColourings": tape, "stateColourings": state, "asked": list(map(str, asked))}


def _colouring(colouring: Colouring) -> dict[str, Any]:
    shades = [
        {
            "label": label,
            "colour": colour,
            "tests": [[field.position, *map(str, numbers)] for field, *numbers in tests],
        }
        for label, colour, tests in colouring.shades
    ]
    field = colouring.field and colouring.field.position
    return {"title": colouring.title, "shades": shades, "field": field, "grades": colouring.grades}


def _hardened(machine: HardenedMachine, log: EventLog) -> dict[str, Any]:
    simulated = machine.simulated
    places = {symbol: place for place, symbol in enumerate(log.symbols())}

    def described(decoded: Decoded) -> str:
        state = ", ".join(f"{name} = {value_text(each)}" for name, each in decoded.state.items())
        ending = {True: "accepted", False: "rejected", None: "halted"}[decoded.accepted]
        return f"{state} ({ending})" if decoded.halted else state

    return {
        "Q": machine.Q,
        "until": log.until,
        "alarms": [alarm._asdict() for alarm in log.alarms],
        "stages": [
            {"rule": rule, "colour": colours.RULES[rule], "start": steps.start, "stop": steps.stop}
            for rule, steps in log.stages
        ],
        "damage": [
            {"kind": kind, "cell": cell, "start": steps.start, "stop": steps.stop}
            for kind, cell, steps in log.damage
        ],
        "damageColours": colours.DAMAGE,
        "symbols": [value_text(simulated.track_value(symbol)) for symbol in places],
        "snapshots": [
            {
                "step": step,
                "state": described(Decoded(simulated, configuration)),
                "head": configuration.head,
                "tape": {cell: places[symbol] for cell, symbol in configuration.tape.items()},
            }
            for step, configuration in log.snapshots
        ],
    }


def _listings(sources: Sequence[Source]) -> list[dict[str, Any]]:
    """Folders are left out where they can be, so that a page that is passed on gives none away."""
    paths = [PurePath(source.path) for source in sources]
    uses = Counter(path.name for path in paths)
    names = ["/".join(path.parts[-2:]) if uses[path.name] > 1 else path.name for path in paths]
    return [
        {"name": name, "lines": _lines(each)} for name, each in zip(names, sources, strict=True)
    ]


def _lines(source: Source) -> list[list[tuple[str, str]]]:
    """Each line as pieces of text with their classes."""
    if len(source.text) > _MOST_COLOURED:
        return [[("", line)] for line in source.lines]
    lines: list[list[tuple[str, str]]] = [[]]
    for _, kind, text in FtrLexer().get_tokens_unprocessed(source.text):
        style = next((name for family, name in _CLASSES if kind in family), "")
        first, *others = text.split("\n")
        lines[-1].append((style, first))
        lines += [[(style, piece)] for piece in others]
    return lines
