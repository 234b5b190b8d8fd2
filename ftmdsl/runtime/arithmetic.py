"""The built-in functions that Python lacks."""

from __future__ import annotations

from typing import Any


def sign(number: int) -> int:
    return (number > 0) - (number < 0)


def maj(*votes: Any) -> Any:
    """The most frequent vote, and the earliest on a tie."""
    return max(dict.fromkeys(votes), key=votes.count)
