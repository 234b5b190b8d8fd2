"""Record types for the simulator."""

from __future__ import annotations

import keyword
import unicodedata
from typing import Any


def attribute(part: str) -> str:
    """The name of a record's part in Python. No two parts get the same."""
    if part.startswith("__") or unicodedata.normalize("NFKC", part) != part:
        return f"u{part.encode().hex()}_"
    return f"{part}_" if keyword.iskeyword(part) or part.endswith("_") else part


def record(*parts: str) -> Any:
    """A class with these parts. Records are equal if the parts of each name are."""
    names = [attribute(part) for part in parts]
    # Written out as namedtuple's are, since loops here would slow every step.
    tests = ", ".join(f"a.{name} == b.{name}" for name in names)
    lines = [f"def __init__(self_, {', '.join(names)}):"]
    lines += [f"    self_.{name} = {name}" for name in names]
    lines += [f"def __eq__(a, b): return False not in ({tests},)"]
    members: dict[str, Any] = {"__slots__": names}
    exec("\n".join(lines), {}, members)
    return type("Record", (), members)
