"""The def `M2.step` of a machine that the rules import, made from that machine's own step."""

from __future__ import annotations

from typing import Any

from ftmdsl.runtime.fields import nested_fields
from ftmdsl.runtime.interface import Trap


def imported_step(run: Any, fields: Any, key: Any = str, record_of: Any = dict) -> Any:
    """`fields` has those of the state and of the cell, and `run` takes all their values.

    It gives the new values and the move, None at `halt`, or a verdict in a list.
    The def takes plain data, in which `key` gives a part's key.
    """
    count = len(fields[0]) + len(fields[1])
    state_shape, cell_shape = (
        # A record needs a part, so "Nothing" stands in for none.
        nested_fields({name: n for n, name in enumerate(each, first)})
        or {"Nothing": None}
        for each, first in ((fields[0], 0), (fields[1], len(fields[0])))
    )

    def spread(shape: Any, value: Any, values: list[Any]) -> None:
        if isinstance(shape, dict):
            for position, (name, part) in enumerate(shape.items()):
                inner = value[position if isinstance(name, int) else key(name)]
                spread(part, inner, values)
        elif shape is not None:
            values[shape] = value

    def built(shape: Any, values: list[Any]) -> Any:
        if not isinstance(shape, dict):
            return 0 if shape is None else values[shape]
        parts = {name: built(part, values) for name, part in shape.items()}
        return parts if isinstance(next(iter(parts)), int) else record_of(parts)

    def step(state: Any, cell: Any) -> Any:
        values = [0] * (count + 1)
        spread(state_shape, state, values)
        spread(cell_shape, cell, values)
        try:
            after = run(tuple(values[:count])) or ["halt"]
        except Trap:
            after = ["trap"]
        ending = after[-1] if isinstance(after[-1], str) else None
        values = values if ending else after
        result = {
            "State": built(state_shape, values),
            "Cell": built(cell_shape, values),
        }
        result.update(Move=values[-1], Halts=ending not in (None, "trap"))
        return record_of(
            {**result, "Traps": ending == "trap", "Accepts": ending == "accept"}
        )

    return step
