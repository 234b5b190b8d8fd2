"""Reads an input as the tool does whose file the machine came from."""

from __future__ import annotations

import re
from typing import Any


class ForeignInput:
    """Turns text into cells, a character a cell. With no text, it takes the file's own input.

    A character that no rule names goes on the tape as it is. The rules were compiled to
    expect one such symbol, which they can only copy, so they treat all of them alike.
    """

    def __init__(self, blank: Any, track: str, facts: Any) -> None:
        self._blank, self._track, self._facts = blank, track, facts
        self._is_numeric = isinstance(blank[track], int)
        self._text, self._head = facts["input"], facts["head"]

    def __call__(self, text: str | None) -> list[Any]:
        if text is not None:
            self._text, self._head = self._read(text)
        return [
            tuple({**self._blank, self._track: self._value(each)}.values())
            for each in self._text
        ]

    def place_head(self, run: Any) -> None:
        """A run starts on cell 0, so steps that are not counted carry the head along."""
        for position in range(self._head):
            state, cell = run.state, run.cell(position)
            if self._facts["one_way"]:
                # Their last fields say that the run has begun, and where the tape ends.
                state, cell = (*state[:-1], True), (*cell[:-1], position == 0)
            run.fault(state, cell, 1)
        run.steps = 0

    def spell(self, tape: list[Any]) -> list[Any]:
        """Digits are numbers only while there are no other symbols."""
        is_mixed = self._is_numeric and re.search("[^0-9]", self._text)
        return list(map(str, tape)) if is_mixed else tape

    def _read(self, text: str) -> tuple[str, int]:
        head, allowed = 0, self._facts["allowed"]
        if self._facts["marks_head"]:
            head = max(0, text.find("*"))
            text = re.sub(r"\s", "_", text.replace("*", ""))
        for symbol in text:
            if allowed is not None and symbol not in allowed:
                listed = ", ".join(allowed)
                raise ValueError(f"the input holds {symbol!r}, not one of {listed}")
        return text, head

    def _value(self, symbol: str) -> Any:
        return int(symbol) if self._is_numeric and symbol in "0123456789" else symbol
