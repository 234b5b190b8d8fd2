"""What the table and the simulator both offer."""

from __future__ import annotations

from typing import Any


class Trap(Exception):
    """The step reached a statement that traps."""


def in_field_order(values: Any, fields: Any) -> tuple[Any, ...]:
    """A state or cell, checked and turned from a dict into a tuple."""
    if values.keys() != fields.keys():
        names = ", ".join(sorted(map(str, values.keys() ^ fields.keys())))
        raise ValueError(f"missing or unknown fields: {names}")
    ordered = []
    for name, allowed in fields.items():
        value = values[name]
        right_type = type(value) is type(allowed[-1]) or value is None
        if not right_type or value not in allowed:
            raise ValueError(f"{name} cannot hold {value!r}")
        ordered.append(value)
    return tuple(ordered)


def by_name(values: Any, fields: Any) -> dict[str, Any]:
    return dict(zip(fields, values))  # noqa: B905 (`strict` needs Python 3.10)
