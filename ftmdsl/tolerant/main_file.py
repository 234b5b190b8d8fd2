"""Writes M1's own file for a simulated machine."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ftmdsl.backends.templating import fill
from ftmdsl.model.domain import Value
from ftmdsl.model.field import Field, literal
from ftmdsl.model.model import Model
from ftmdsl.tolerant import VARIANTS
from ftmdsl.tolerant.simulated import number_machine

MAIN = "main.ftr"
_WIDTH = 100
_CHAINED_SYMBOLS = 64


def main_file(model: Model, beta: int, variant: str, library: str) -> str:
    if variant not in VARIANTS:
        raise ValueError(f"the variant must be one of {', '.join(VARIANTS)}, not {variant!r}")
    if not isinstance(beta, int) or beta < 1:
        raise ValueError(f"beta must be a whole number from 1, not {beta!r}")
    m2 = number_machine(model)
    assert model.input_field
    constants: dict[str, Any] = {
        "StateFields": m2.state_fields,
        "StateValues": m2.states,
        "CellFields": m2.cell_fields,
        "SymbolValues": m2.symbols,
        "InputTrack": m2.input_track,
        "Halts": tuple(sorted(m2.halts)),
        "Traps": tuple(sorted(m2.traps)),
    }
    if m2.accepts is not None:
        constants["Accepts"] = tuple(sorted(m2.accepts))
    if variant == "universal":
        bits = max(1, (max(len(m2.states), len(m2.symbols)) - 1).bit_length())
        transitions = {
            "Bits": bits,
            "Weight": tuple(2**power for power in range(bits)),
            "p2": tuple((*pair, *action) for pair, action in m2.actions.items()),
        }
    else:
        rows = [[m2.actions[q, a] for a in range(len(m2.symbols))] for q in range(len(m2.states))]
        transitions = {
            name: tuple(tuple(action[part] for action in row) for row in rows)
            for part, name in enumerate(["NextState", "NextSymbol", "NextDrift"])
        }
    return fill(
        Path(__file__).with_name("hardened.ftr.jinja"),
        name=model.name,
        variant=variant,
        library=library,
        beta=beta,
        constants=[_constant(name, value) for name, value in constants.items()],
        transitions=[_constant(name, value) for name, value in transitions.items()],
        input_type=_type_of(model.input_field),
        alphabet=model.input_alphabet
        and _type_of(model.input_field.narrowed(model.input_alphabet)),
        has_verdicts=model.has_verdicts,
        blank=literal(model.input_field.initial),
        numbering="\n".join(_numbering(list(m2.input_numbers().items()), "    ")),
    )


def _type_of(field: Field) -> str:
    """With every symbol quoted, since M1 has constants named E, Q and Z."""
    present, nullable = field.type
    if isinstance(present, range) or isinstance(present[0], bool):
        return str(field.type)
    return "{" + ", ".join(map(literal, present)) + "}" + (" or empty" if nullable else "")


def _numbering(numbers: Sequence[tuple[Value, int]], margin: str) -> list[str]:
    if len(numbers) > _CHAINED_SYMBOLS:
        half = len(numbers) // 2
        first = ", ".join(literal(value) for value, _ in numbers[:half])
        inner = _numbering(numbers[:half], margin + "    ")
        return [f"{margin}if symbol in {{{first}}}:", *inner, *_numbering(numbers[half:], margin)]
    tests = [f"{margin}if symbol == {literal(value)}: return {n}" for value, n in numbers[1:]]
    return [*tests, f"{margin}return {numbers[0][1]}"]


def _constant(name: str, value: Any) -> str:
    line = f"const {name} = {_text(value)}"
    if len(line) <= _WIDTH or not isinstance(value, tuple):
        return line
    rows = textwrap.indent("\n".join(f"{_text(row)}," for row in value), "    ")
    return f"const {name} = [\n{rows}\n]"


def _text(value: Any) -> str:
    return f"[{', '.join(map(_text, value))}]" if isinstance(value, tuple) else literal(value)
