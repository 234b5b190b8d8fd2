"""One HTML file that holds a run, its machine, and the viewer in page/."""

from __future__ import annotations

import base64
import html
import json
import re
import zlib
from collections.abc import Mapping
from typing import Any

from ftmdsl.backends import javascript
from ftmdsl.diagnostics import Error
from ftmdsl.faults.fault import Burst
from ftmdsl.locations import PACKAGE
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field
from ftmdsl.runtime.tape_text import value_text
from ftmdsl.tolerant.decoding import Decoded
from ftmdsl.tolerant.hardened import HardenedMachine
from ftmdsl.views import checkpoints, colours, sampling
from ftmdsl.views.chronicle import Chronicle
from ftmdsl.views.colours import Colouring
from ftmdsl.views.listing import listings
from ftmdsl.views.story import Request, Story

FORMAT = 1
# The browser makes every step from a checkpoint, and counts steps in floating point.
MOST_STEPS = 10**10
LAST_STEP = 2**52
_SCRIPTS = (
    *("step", "checkpoints", "simulation", "timeline", "colours", "raster", "elements"),
    *("marks", "diagram", "inspector", "source", "viewer", "controls"),
)


def render(story: Story, request: Request, chronicle: Chronicle | None) -> str:
    steps = request.steps
    if steps[-1] - steps[0] > MOST_STEPS or steps[-1] > LAST_STEP:
        raise Error(
            f"a page holds at most {MOST_STEPS:,} steps, and none past {LAST_STEP:,};"
            " choose some with --from and --to, or draw a .png or .svg"
        )
    script = javascript.translate(story.model, story.layout)
    taken = checkpoints.take_checkpoints(story, steps)
    data = {
        "format": FORMAT,
        "title": story.title,
        "first": steps[0],
        "last": steps[-1],
        "cells": request.cells and [request.cells.start, request.cells.stop],
        "blockCells": checkpoints.BLOCK_CELLS,
        "checkpoints": taken.configurations,
        "blocks": taken.blocks,
        "bursts": _bursts(story, steps),
        **_machine(story, script),
        **_colourings(story, request),
        "hardened": story.hardened and chronicle and _hardened(story.hardened, chronicle),
    }
    parts = {
        "title": html.escape(story.title),
        "style": _read("viewer.css"),
        "data": _packed(json.dumps(data, separators=(",", ":")).encode()),
        "tracks": _packed(taken.tracks),
        "wide": json.dumps(story.layout.bits > 32),
        "rules": script.code,
        "scripts": "\n".join(_read(f"{name}.js") for name in _SCRIPTS),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], _read("viewer.html"))


def _read(name: str) -> str:
    return (PACKAGE / "views" / "page" / name).read_text(encoding="utf-8")


def _packed(data: bytes) -> str:
    """Base64 also keeps users' text away from the HTML parser."""
    return base64.b64encode(zlib.compress(data)).decode()


def _machine(story: Story, script: javascript.Script) -> dict[str, Any]:
    """Values go as decimal strings, since JSON's numbers lose the low bits of large ones."""
    model, layout = story.model, story.layout

    def described(field: Field) -> dict[str, Any]:
        initial = str(layout.number(field.initial))
        return {"name": str(field), "kind": field.domain.kind.name, "initial": initial}

    sources = list(dict.fromkeys([*model.sources, *(site.span.source for site in script.sites)]))
    return {
        "stateFields": list(map(described, model.state_fields)),
        "cellFields": list(map(described, model.cell_fields)),
        "symbols": list(map(value_text, layout.symbols)),
        "sources": listings(sources),
        "sites": [[sources.index(span.source), span.line, trap] for span, trap in script.sites],
    }


def _bursts(story: Story, steps: range) -> list[dict[str, Any]]:
    model, player = story.model, story.at(steps.start)
    positions = {str(field): field.position for field in model.fields}

    def changes(values: Mapping[str, Value], prefix: str) -> list[tuple[int, str]]:
        number = story.layout.number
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

    return [burst for burst in map(described, story.bursts) if burst["faults"]]


def _colourings(story: Story, request: Request) -> dict[str, Any]:
    model = story.model
    found = sampling.colourings(story, request.steps, model.fields)
    tape = [_colouring(each) for each in found if each.fields[0].in_cell]
    state = [_colouring(each) for each in found if not each.fields[0].in_cell]
    asked = [*request.fields]
    if story.hardened:
        geometry = story.hardened.geometry
        near, far = (colours.by_role(story.layout, story.hardened, each) for each in (True, False))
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


def _hardened(machine: HardenedMachine, chronicle: Chronicle) -> dict[str, Any]:
    simulated = machine.simulated

    def described(decoded: Decoded) -> str:
        state = ", ".join(f"{name} = {value_text(each)}" for name, each in decoded.state.items())
        return state + " (halted)" * decoded.halted

    return {
        "Q": machine.Q,
        "until": chronicle.until,
        "alarms": [alarm._asdict() for alarm in chronicle.alarms],
        "stages": [
            {"rule": rule, "colour": colours.RULES[rule], "start": steps.start, "stop": steps.stop}
            for rule, steps in chronicle.stages
        ],
        "blemishes": [
            {"kind": kind, "cell": cell, "start": steps.start, "stop": steps.stop}
            for kind, cell, steps in chronicle.blemishes
        ],
        "blemishColours": colours.BLEMISHES,
        "symbols": [value_text(simulated.track_value(n)) for n in range(len(simulated.symbols))],
        "scenes": [
            {
                "step": step,
                "state": described(Decoded(simulated, configuration)),
                "head": configuration.head,
                "tape": configuration.tape,
            }
            for step, configuration in chronicle.scenes
        ],
    }
