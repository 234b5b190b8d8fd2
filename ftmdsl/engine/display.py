"""A machine as a table, and a run as its tape, in HTML for a notebook."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
from typing import Any, Protocol

from ftmdsl import markup
from ftmdsl.diagnostics import Error, Trap
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model
from ftmdsl.runtime.tape_text import counted, value_text

# A machine with more states or symbols is shown by its fields.
_MOST_STATES, _MOST_SYMBOLS = 32, 12
_MOST_FIELDS = 12
_CELLS_ON_EACH_SIDE = 14
_STOPS = {True: "accept", False: "reject", None: "halt"}
_MOVES = {-1: "←", 0: "·", 1: "→"}


class Configuration(Protocol):
    @property
    def state(self) -> Mapping[str, Value]: ...

    def cell(self, position: int) -> Mapping[str, Value]: ...


def machine_html(model: Model, title: str, step: Callable[[Any, Any], Any]) -> str:
    """`step` is `Machine.step`."""
    states, symbols = (
        math.prod(field.type.size for field in fields)
        for fields in (model.state_fields, model.cell_fields)
    )
    if states <= _MOST_STATES and symbols <= _MOST_SYMBOLS:
        try:
            rows = _transitions(model, step)
        except Error:
            pass  # It is nondeterministic, and has no one next step.
        else:
            title += f": {counted(states, 'state')}, {counted(symbols, 'symbol')}"
            key = "an entry gives the cell written, the move and the next state"
            return markup.framed(markup.text([title]) + markup.table(rows) + markup.caption(key))
    shown = [*model.state_fields[:_MOST_FIELDS], *model.cell_fields[:_MOST_FIELDS]]
    rows = [[str(each), each.type.brief(), value_text(each.initial)] for each in shown]
    html = markup.text([title]) + markup.table([["field", "values", "at first"], *rows])
    return markup.framed(html + _left_out(len(model.fields) - len(shown)))


def _transitions(model: Model, step: Callable[[Any, Any], Any]) -> list[list[str]]:
    def entry(state: Mapping[str, Value], cell: Mapping[str, Value]) -> str:
        try:
            outcome = step(state, cell)
        except Trap:
            return "trap"
        if outcome is None:
            stop = evaluator(model).step(tuple(state.values()), tuple(cell.values()))
            return _STOPS[stop.verdict if isinstance(stop, Halt) else None]
        after, written, move = outcome
        arrows = "".join(_MOVES[each] for each in (move if isinstance(move, tuple) else [move]))
        return f"{_joined(written.values())} {arrows} {_joined(after.values())}"

    cells = _combinations(model.cell_fields)
    corner = " \\ ".join(", ".join(map(str, x)) for x in (model.state_fields, model.cell_fields))
    return [[corner, *(_joined(cell.values()) for cell in cells)]] + [
        [_joined(state.values()), *(entry(state, cell) for cell in cells)]
        for state in _combinations(model.state_fields)
    ]


def _combinations(fields: Sequence[Field]) -> list[dict[str, Value]]:
    choices = ([(field.name, value) for value in field.values] for field in fields)
    return list(map(dict, product(*choices)))


def _joined(values: Iterable[Value]) -> str:
    return ",".join(map(value_text, values))


def run_html(title: str, seen: Configuration, tapes: Sequence[tuple[int, Sequence[str]]]) -> str:
    """Each tape is given as its head and the names of its fields, and is shown near that head."""
    state = [f"{name} = {value_text(value)}" for name, value in seen.state.items()]
    html = markup.text([title, ", ".join(state[:_MOST_FIELDS])])
    for head, names in tapes:
        positions = range(head - _CELLS_ON_EACH_SIDE, head + _CELLS_ON_EACH_SIDE + 1)
        cells = list(map(seen.cell, positions))
        shown = names[:_MOST_FIELDS]
        tracks = {name: [value_text(cell[name]) for cell in cells] for name in shown}
        html += markup.tape(tracks, positions, head) if tracks else ""
    counts = [len(state), *(len(names) for _, names in tapes)]
    return markup.framed(html + _left_out(sum(max(0, n - _MOST_FIELDS) for n in counts)))


def _left_out(fields: int) -> str:
    return markup.caption(f"and {counted(fields, 'more field')}") if fields else ""
