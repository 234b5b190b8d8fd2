"""Making machines from text, and the little that JFLAP files need."""

import os
import textwrap
from pathlib import Path
from xml.sax.saxutils import escape

import pytest

from ftmdsl import SourceError
from ftmdsl.formats.detect import open_bytes
from ftmdsl.formats.exporting import export_imported, export_model
from ftmdsl.formats.importing import import_one
from ftmdsl.loading import load_opened

# Other people's files, and what the original tools make of them. The project holds no copy.
# A folder of other people's machine files, which are not ours to ship.
CORPUS = Path(os.environ["FTMDSL_CORPUS"]) if os.environ.get("FTMDSL_CORPUS") else None
needs_corpus = pytest.mark.skipif(CORPUS is None, reason="FTMDSL_CORPUS is not set")


def opened(text, source_format=None):
    data = text if isinstance(text, bytes) else textwrap.dedent(text).lstrip("\n").encode()
    return open_bytes("m", data, source_format)


def machine(text, source_format=None, **params):
    return load_opened(opened(text, source_format), params)


def report(loaded, input=None, limit=1000, engine="python"):
    """With the tape as one string, and the state as its name."""
    loaded = machine(loaded) if isinstance(loaded, str | bytes) else loaded
    run = loaded.start(input, engine)
    run.advance(limit)
    found = loaded.report(run)
    return found | {"tape": "".join(map(str, found["tape"])), "state": found["state"].get("q")}


def outcome(loaded, input=None):
    found = report(loaded, input)
    return found["steps"], found["state"], found["tape"]


def warnings(text, source_format=None):
    found = machine(text, source_format).model.warnings
    return [f"{each.span.line}: {each.message}" for each in found]


def refusal(text, source_format=None):
    with pytest.raises(SourceError) as caught:
        machine(text, source_format)
    return str(caught.value)


def converted(text, target):
    source = opened(text)
    if source.format == "ftr":
        return export_model(load_opened(source, {}).model, target)
    return export_imported(import_one(source, {}), target)


def state(number, *marks, name=None, block=None):
    element, tag = ("block", f"<tag>{block}</tag>") if block else ("state", "")
    inside = tag + "".join(f"<{mark}/>" for mark in marks)
    named = f' name="{name}"' if name else ""
    return f'<{element} id="{number}"{named}>{inside}</{element}>\n'


def transition(source, target, *tapes):
    """Each tape is (read, write, move)."""
    parts = (
        f'<{name} tape="{number}">{escape(text)}</{name}>'
        for number, tape in enumerate(tapes, 1)
        for name, text in zip(("read", "write", "move"), tape, strict=True)
    )
    return f"<transition><from>{source}</from><to>{target}</to>{''.join(parts)}</transition>\n"


def jff(*parts, tapes=1, kind="turing"):
    heading = f"<structure><type>{kind}</type><tapes>{tapes}</tapes><automaton>\n"
    return heading + "".join(parts) + "</automaton></structure>\n"
