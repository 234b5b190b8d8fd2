"""Fuzzes the .ftr front end with atheris: anything but a located error or a machine is a bug.

    pip install atheris
    python -m fuzz.rules -max_total_time=180 -max_len=1500 SCRATCH_FOLDER rules/classics rules/paper

What compiles must also go through the back ends, and they must agree on a step.
"""

import sys
from contextlib import suppress
from pathlib import Path
from random import Random

import atheris

with atheris.instrument_imports(
    include=["ftmdsl.syntax", "ftmdsl.compiler", "ftmdsl.model", "ftmdsl.files"]
):
    from ftmdsl.compiler.compile import compile_machine
    from ftmdsl.files import decode_source
    from ftmdsl.syntax.formatter import format_source
    from ftmdsl.syntax.grammar import tokenize

from ftmdsl import backends
from ftmdsl.diagnostics import Error, SourceError, Trap
from ftmdsl.engine.machine import Machine
from ftmdsl.source import Source
from ftmdsl.tokens import KEYWORDS

WORDS = [*sorted(KEYWORDS), *"()[]{},:.<+-*%01c", "..", "<-", "==", "//", "++", "len", "maj"]


def no_imports(path: Path) -> Source:
    raise Error("no imports here")


def mutate(data: bytes, most: int, seed: int) -> bytes:
    """Mostly by whole tokens, since few changes to single bytes get past the parser."""
    random, text = Random(seed), data.decode(errors="replace")
    spans = [token.span for token in tokenize(Source("", text))]
    if not spans or random.random() < 0.2:
        return atheris.Mutate(data, most)
    first, other = random.randrange(len(spans)), random.randrange(len(spans))
    old = spans[first].to(spans[min(first + random.choice((0, 0, 2)), len(spans) - 1)])
    new = spans[other].to(spans[min(other + random.choice((0, 0, 2, 4)), len(spans) - 1)]).text
    new = random.choice((new, new, new, random.choice(WORDS), f"[{old.text}]", ""))
    return (text[: old.start] + new + text[old.end :]).encode()[:most]


def try_one(data: bytes) -> None:
    try:
        source = decode_source("fuzzed.ftr", data)
        with suppress(SourceError):
            format_source(source)
        model = compile_machine(source, no_imports)
    except SourceError as error:
        str(error).encode()
        return
    backends.generate(model, "c")
    machine = Machine(model)
    reports = []
    for engine in ("python", "table") if model.pairs < 500 or not model.is_small else ("python",):
        with suppress(Trap):
            run = machine.start(engine=engine)
            run.advance(20)
            reports.append(run.report())
    assert reports[:1] == reports[-1:]


if __name__ == "__main__":
    atheris.Setup(sys.argv, try_one, custom_mutator=mutate)
    atheris.Fuzz()
