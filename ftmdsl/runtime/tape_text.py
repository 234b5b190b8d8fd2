"""Reading an input, and reporting a configuration."""

from __future__ import annotations

import json
import re
from typing import Any

# A longer tape is shown in run-length form, and that is cut short after so many symbols.
PLAIN_CELLS = 200
SHOWN_SYMBOLS = 2_000
# A repeated word is no longer than this, and is written as a power only if that saves room.
LONGEST_WORD = 32
LEAST_REPEATED_CELLS = 8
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


def has_long_symbols(symbols: Any) -> bool:
    sample = symbols if isinstance(symbols[-1], str) else (*symbols[:2], symbols[-1])
    return any(len(str(each)) > 1 for each in sample if type(each) in (int, str))


def read_input(text: str, symbols: Any) -> list[Any]:
    """One character a cell or, where symbols are longer, one word a cell."""
    longer = has_long_symbols(symbols)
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
            where = f"symbol {words.index(word) + 1} of {len(words)}"
            raise ValueError(
                f"the input holds {word!r}, not one of {shown}{more} ({where})"
            )
    return [meanings[word][0] for word in words]


def trim(values: list[Any], start: int, blank: Any) -> tuple[list[Any], int]:
    """The values from the first to the last that is not blank, and where they start."""
    first, stop = 0, len(values)
    while stop and values[stop - 1] == blank:
        stop -= 1
    while first < stop and values[first] == blank:
        first += 1
    return values[first:stop], start + first if stop else 0


def tape_report(values: list[Any], start: int, blank: Any) -> dict[str, Any]:
    """The keys of a report that describe the tape."""
    tape, tape_start = trim(values, start, blank)
    count = len(tape) - tape.count(blank)
    return {"tape": tape, "tape_start": tape_start, "nonblank": count}


def repeats_until(tape: Any, start: int, width: int) -> int:
    """The index up to which the tape repeats the `width` values that it has at `start`."""
    if hasattr(tape, "repeats_until"):  # It is too long to be a list.
        return int(tape.repeats_until(start, width))
    stop, stride = start + width, 16
    while stride and stop < len(tape):
        end = min(stop + stride, len(tape))
        if tape[stop:end] == tape[stop - width : end - width]:
            stop, stride = end, min(2 * stride, 2**16)
        else:
            stride //= 2
    return stop


def longest_power(tape: Any, start: int) -> tuple[list[Any], int]:
    """The word whose repetition covers the most cells from `start`, and its count."""
    ahead = tape[start : start + 2 * LONGEST_WORD]
    word, count = ahead[:1], 1
    for width in range(1, len(ahead) // 2 + 1):
        # If a shorter word covers this one twice, they stop repeating at the same cell.
        is_new = len(word) * count < 2 * width
        if is_new and ahead[:width] == ahead[width : 2 * width]:
            times = (repeats_until(tape, start, width) - start) // width
            if times > 2 and width * times >= max(
                LEAST_REPEATED_CELLS, len(word) * count
            ):
                word, count = ahead[:width], times
    return word, count


def run_length_text(tape: Any) -> str:
    """As in `1 (010)^4095 1^12`, the way that busy beavers' tapes are quoted."""
    powers: list[tuple[list[str], int]] = []
    start = shown = 0
    while start < len(tape) and shown < SHOWN_SYMBOLS:
        word, count = longest_power(tape, start)
        texts = [
            json.dumps(text) if text in ("(", ")", "^", " ") else text
            for text in map(value_text, word)
        ]
        if count == 1 and powers and powers[-1][1] == 1:
            powers[-1][0].extend(texts)
        else:
            powers.append((texts, count))
        start += len(word) * count
        shown += len(word) if count == 1 else len(word) + 6
    gap = "" if all(len(text) == 1 for texts, _ in powers for text in texts) else " "
    parts = []
    for texts, count in powers:
        text = gap.join(texts)
        if count > 1:
            text = f"({text})^{count}" if len(texts) > 1 else f"{text}^{count}"
        parts.append(text)
    if start < len(tape):
        parts.append(f"... ({len(tape) - start:,} more cells)")
    return " ".join(parts)


def tape_line(tape: Any) -> str:
    if len(tape) > PLAIN_CELLS:
        return run_length_text(tape)
    words = [value_text(value) for value in tape]
    return ("" if all(len(word) == 1 for word in words) else " ").join(words)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}" if count == 1 else f"{count:,} {thing}s"


def loop_text(report: dict[str, Any]) -> str:
    period, shift = report["period"], report["shift"]
    side = "right" if shift > 0 else "left"
    place = f"{counted(abs(shift), 'cell')} further {side}" if shift else "in place"
    return f"repeats every {counted(period, 'step')}, {place}"


def report_lines(report: dict[str, Any]) -> list[str]:
    ending = "halted" if report["halted"] else "step limit reached"
    ending = "interrupted" if "interrupted" in report else ending
    ending = "trapped" if "trap" in report else ending
    if "never_halts" in report:
        ending = f"never halts: it {loop_text(report)}; stopped"
    lines = [f"{ending} after {counted(report['steps'], 'step')}"]
    # Only with verdicts:
    if "accepted" in report and ending == "halted":
        lines[0] += ": it accepts" if report["accepted"] else ": it rejects"
    if report["state"]:
        fields = report["state"].items()
        lines.append(
            "state: " + " ".join(f"{name}={value_text(v)}" for name, v in fields)
        )
    tape, where = report["tape"], f"from cell {report['tape_start']}"
    if len(tape) > PLAIN_CELLS:
        where += f"; {len(tape):,} cells, {report['nonblank']:,} not blank"
    shown = f"{tape_line(tape)}  ({where})" if tape else "(blank)"
    return [*lines, f"head:  {report['head']}", f"tape:  {shown}"]
