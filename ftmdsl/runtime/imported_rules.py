"""Runs the rules of an imported machine, as a simulator has them, for the def `M2.step`."""

from __future__ import annotations

from functools import cache
from typing import Any

from ftmdsl.runtime.imported import imported_step
from ftmdsl.runtime.records import attribute, record
from ftmdsl.runtime.stepping import Halt, as_trap, whole


def step_of_rules(main: Any, load: Any, new: Any, *fields: Any) -> Any:
    def run(values: Any) -> Any:
        load(values[: len(fields[0])], values[len(fields[0]) :])
        try:
            main()
        except Halt as halt:
            return list(halt.args)
        except (TypeError, ZeroDivisionError) as error:
            raise as_trap(error) from None
        return new

    def record_of(parts: Any) -> Any:
        return record_type(*parts)(*parts.values())

    record_type = cache(record)
    step = imported_step(run, fields, attribute, record_of)
    return lambda state, cell: step(whole(state), whole(cell))
