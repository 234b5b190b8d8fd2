"""Declares the fields of an array once, for all its elements."""

from __future__ import annotations

from typing import Any


def array_fields(name: str, indices: range, element: Any) -> dict[str, Any]:
    """{"A[1]": x, "A[2]": x} for the element x, and {"A[1].B": x, ...} for {"B": x}."""
    parts = element if isinstance(element, dict) else {"": element}
    return {
        f"{name}[{index}]{'.' if part and part[0] != '[' else ''}{part}": value
        for index in indices
        for part, value in parts.items()
    }
