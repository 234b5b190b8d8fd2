"""Reading an input, and reporting a configuration."""

from __future__ import annotations

import json
import re
from typing import Any

SHOWN_CELLS = 2_000
INPUT_SEPARATORS = r"[\s,]+"


def value_text(value: Any) -> str:
    if value is None:
        return "empty"
    if isinstance(value, str):
        return value if value.isprintable() and value else json.dumps(value)
    return str(value).lower()


def read_symbol(word: str, symbols: Any) -> list[Any]:
    """The symbol that a word stands for, in a list, or no symbol."""
    sample = symbols[-1]
    if isinstance(sample, bool):
        truths = {"0": False, "1": True, "false": False, "true": True}
        found: list[Any] = [truths[word]] if word in truths else []
    elif isinstance(sample, int):
        found = [int(word)] if re.fullmatch("-?(0|[1-9][0-9]{0,18})", word) else []
    else:
        found = [word]
    found += [None] if word in ("empty", "∅", "_") else []
    return [value for value in found if value in symbols][:1]


def read_input(text: str, symbols: Any) -> list[Any]:
    """One character a cell or, where symbols are longer, one word a cell."""
    sample = symbols if isinstance(symbols[-1], str) else (*symbols[:2], symbols[-1])
    longer = any(len(str(each)) > 1 for each in sample if type(each) in (int, str))
    known = {ch for ch in set(text) if read_symbol(ch, symbols)}
    words = [word for word in re.split(INPUT_SEPARATORS, text) if word]
    all_words = all(read_symbol(word, symbols) for word in set(words))
    if not longer and (known == set(text) or not all_words):
        words = [ch for ch in text if ch in known or not re.match(INPUT_SEPARATORS, ch)]
    elif not all_words and known == set(text):
        words = list(text)
    meanings = {word: read_symbol(word, symbols) for word in dict.fromkeys(words)}
    for word, found in meanings.items():
        if not found:
            shown = ", ".join(map(value_text, symbols[:12]))
            more = ", ..." if symbols[12:13] else ""
            raise ValueError(f"the input holds {word!r}, not one of {shown}{more}")
    return [meanings[word][0] for word in words]


def trim(values: list[Any], start: int, blank: Any) -> tuple[list[Any], int]:
    """The values from the first to the last that is not blank, and where they start."""
    first, stop = 0, len(values)
    while stop and values[stop - 1] == blank:
        stop -= 1
    while first < stop and values[first] == blank:
        first += 1
    return values[first:stop], start + first if stop else 0


def tape_line(tape: list[Any]) -> str:
    words = [value_text(value) for value in tape[:SHOWN_CELLS]]
    text = ("" if all(len(word) == 1 for word in words) else " ").join(words)
    hidden = len(tape) - len(words)
    return f"{text} ... ({hidden:,} more cells; --json has all)" if hidden else text


def report_lines(report: dict[str, Any]) -> list[str]:
    ending = "halted" if report["halted"] else "step limit reached"
    ending = "interrupted" if "interrupted" in report else ending
    ending = "trapped" if "trap" in report else ending
    steps, tape = report["steps"], report["tape"]
    state = (f"{name}={value_text(value)}" for name, value in report["state"].items())
    where = f"  (from cell {report['tape_start']})" if tape else "(blank)"
    return [
        f"{ending} after {steps:,} step{'s' * (steps != 1)}",
        f"state: {' '.join(state)}",
        f"head:  {report['head']}",
        f"tape:  {tape_line(tape)}{where}",
    ]
