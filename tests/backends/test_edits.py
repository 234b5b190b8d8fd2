"""A diff of the generated files is as large as the edit, for edits all over the paper's machine."""

import difflib
import random
import re
from functools import cache
from pathlib import Path

import pytest

from ftmdsl import SourceError, backends
from ftmdsl.compiler.compile import compile_machine
from ftmdsl.files import read_source
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.parser import parse
from ftmdsl.syntax.walking import walk
from tests.support import RULES

DIRECT, UNIVERSAL, PROGRAM = "parity_hardened", "bb2_universal", "bb2_program"
USERS = {"universal": UNIVERSAL, "bits": UNIVERSAL, "program": PROGRAM}
LIBRARIES = [*sorted((RULES / "m1").glob("*.ftr")), *(RULES / "paper").glob("[sz]*g.ftr")]
TEXTS = {path.resolve(): path.read_text("utf-8") for path in LIBRARIES}
OTHER_SIGN = {"==": "!=", "!=": "==", "<": "<=", "<=": "<", ">": ">=", ">=": ">"}


def generated(machine, edited, **params):
    def read(path):
        text = edited.get(Path(path).resolve())
        return read_source(path) if text is None else Source(str(path), text)

    model = compile_machine(read_source(RULES / "hardened" / f"{machine}.ftr"), read, params)
    return [backends.generate(model, backend).splitlines() for backend in ("table", "sim")]


@cache
def unedited(machine):
    return generated(machine, {})


def changed_lines(edited, machine=None, **params):
    machine = machine or USERS.get(" ".join(path.stem for path in edited), DIRECT)
    changed = []
    for old, new in zip(unedited(machine), generated(machine, edited, **params), strict=True):
        for kind, *ends in difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
            changed += [] if kind == "equal" else old[slice(*ends[:2])] + new[slice(*ends[2:])]
    return changed


def size(lines):
    return sum(len(line.encode()) + 1 for line in lines)


def found(kind):
    for path, text in TEXTS.items():
        declarations = parse(Source(str(path), text))[0].declarations
        yield from ((path, each) for each in walk(declarations) if isinstance(each, kind))


def replacing(path, span, text):
    edited = TEXTS[path][: span.start] + text + TEXTS[path][span.end :]
    return f"{path.name}:{span.line}: {text}", {path: edited}


def constant_edits():
    for path, constant in found(nodes.Constant):
        for change in ("+ 1", "* 2"):
            yield replacing(path, constant.value.span, f"{constant.value.span.text} {change}")


def guard_edits():
    for path, branch in found(nodes.Branch):
        if test := branch.condition:
            text = test.span.text
            flipped = re.sub(r"[<>=!]=|[<>]", lambda sign: OTHER_SIGN[sign[0]], text, count=1)
            variants = {flipped, f"not ({text})", f"({text}) and Addr != 7"} - {text}
            yield from (replacing(path, test.span, each) for each in sorted(variants))


def renamings():
    for _, definition in found(nodes.Definition):
        name = definition.name.text
        # These names also stand for other things, which a search cannot tell apart.
        if name not in ("Core", "c.Core", "digit"):
            pattern = rf"(?<![\w.]){name}\b(?!\.ftr)"
            new = name[:-1] + "X"
            yield name, new, {path: re.sub(pattern, new, text) for path, text in TEXTS.items()}


def check_sizes(edits, most):
    sizes = {}
    for label, edited in edits:
        try:
            sizes[label] = size(changed_lines(edited))
        except SourceError:
            continue  # the edit breaks a `require`
    assert any(sizes.values())
    assert {label: each for label, each in sizes.items() if each >= most} == {}


def check_renamings(edits):
    for old, new, edited in edits:
        changes = (changed_lines(edited, each) for each in (DIRECT, UNIVERSAL, PROGRAM))
        lines = next(filter(None, changes), None)
        assert lines
        assert [line for line in lines if old not in line and new not in line] == []


def some(edits, count):
    return random.Random(1).sample(list(edits), count)


def test_a_constant():
    check_sizes(some(constant_edits(), 3), 3_000)


def test_a_guard():
    check_sizes(some(guard_edits(), 5), 1_200)


def test_a_renamed_def():
    check_renamings(some(renamings(), 2))


@pytest.mark.long
def test_every_constant():
    check_sizes(constant_edits(), 3_000)


@pytest.mark.long
def test_every_guard():
    check_sizes(guard_edits(), 1_200)


@pytest.mark.long
def test_every_renamed_def():
    check_renamings(renamings())


def test_a_param_leaves_a_small_trace():
    lines = changed_lines({}, beta=2)
    assert lines.count("# Params: beta = 2") == 2
    assert size(lines) < 500


@pytest.mark.parametrize("machine", [DIRECT, UNIVERSAL])
def test_comments_moved_declarations_and_an_unrelated_rule_change_nothing(machine):
    def shuffled(path, text):
        declarations = parse(Source(str(path), text))[0].declarations
        # The order of these decides the order of the fields.
        fixed = [each for each in declarations if isinstance(each, nodes.Fields | nodes.Import)]
        free = [each for each in declarations if each not in fixed]
        random.Random(1).shuffle(free)
        unrelated = f"rule Spare_{path.stem}: Addr <- left_end(c.Sw, 1 // Drift)\n"
        return unrelated + "".join(f"# Moved.\n{each.span.text}\n" for each in free + fixed)

    edited = {path: shuffled(path, text) for path, text in TEXTS.items()}
    assert changed_lines(edited, machine) == []
