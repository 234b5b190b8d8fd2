"""Writes M1's own file, which names the simulated machine, and a copy of that machine's files."""

import re
from pathlib import Path
from typing import Any

from ftmdsl.backends.templating import fill
from ftmdsl.compiler.program import parse_once
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.model.field import literal
from ftmdsl.model.model import Model
from ftmdsl.model.portable import portable_files
from ftmdsl.syntax import nodes
from ftmdsl.tolerant import RULE_FILES, VARIANTS
from ftmdsl.tolerant.forms import quicker_form

MAIN = "main.ftr"
SIMULATED = "m2"  # the folder of the copy


def own_files(model: Model, beta: int, variant: str) -> dict[str, str]:
    """By their paths in a hardened folder, with the main file first."""
    copies = {
        f"{SIMULATED}/{name}": _as_library(name, text)
        for name, text in portable_files(model).items()
    }
    return {MAIN: main_file(model, beta, variant, next(iter(copies)), "m1"), **copies}


def main_file(model: Model, beta: int, variant: str, simulated: str, library: str) -> str:
    if variant not in VARIANTS:
        raise ValueError(f"the variant must be one of {', '.join(VARIANTS)}, not {variant!r}")
    if not isinstance(beta, int) or beta < 1:
        raise ValueError(f"beta must be a whole number from 1, not {beta!r}")
    form = quicker_form(on_one_tape(model), beta) if variant == "universal" else variant
    params = ", ".join(f"{name} = {_text(value)}" for name, value in _set_params(model).items())
    return fill(
        Path(__file__).with_name("hardened.ftr.jinja"),
        name=model.name,
        suffix={"direct": "hardened", "table": "universal"}.get(variant, variant),
        rules=RULE_FILES[form],
        simulated=simulated,
        params=f"({params})" if params else "",
        library=library,
        beta=beta,
    )


def _as_library(path: str, text: str) -> str:
    """Without its `machine` line, or a build of the folder would take it for a second machine."""
    machine = parse_once(path, text).file.machine
    return f"{text[: machine.span.start]}# {text[machine.span.start :]}" if machine else text


def _set_params(model: Model) -> dict[str, Any]:
    """Those whose value is not plainly the one in the file. A record is always that one."""
    files = (parse_once(each.path, each.text).file for each in model.own_sources)
    written = {
        each.name.text: re.sub(r"\s", "", each.value.span.text)
        for file in files
        for each in file.declarations
        if isinstance(each, nodes.Constant)
    }
    return {
        name: value
        for name, value in model.params.items()
        if not _has_record(value) and _text(value).replace(", ", ",") != written[name]
    }


def _has_record(value: Any) -> bool:
    return any(map(_has_record, value)) if isinstance(value, tuple) else isinstance(value, dict)


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, tuple) else literal(value)
