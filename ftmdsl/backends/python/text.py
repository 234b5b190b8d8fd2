"""Python source for values and fields, laid out within the width of a line.

Black takes about a millisecond a line, and real machines have tens of thousands. So lines are
written in black's style from the start, and black itself sees only those that need breaking.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from ftmdsl.backends.templating import Line
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.runtime.long_range import RangeOrEmpty

WIDTH = 100
INDENT = "    "
_BLACK_WIDTH = 88
_LONGEST_STRING = 50
# Where a long text is best broken, best first.
_BREAKS = ("(?<=:) ", " (?=else |or )", " (?=and |<- |cannot )", "(?<=,) ", " ")


def literal(value: Any) -> str:
    if isinstance(value, tuple):
        return tupled([literal(each) for each in value])
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
    if not isinstance(value, str):
        return repr(value)
    if value.isalnum():
        return f'"{value}"'
    quote = "'" if value.count('"') > value.count("'") else '"'
    return quote + "".join("\\" + ch if ch == quote else repr(ch)[1:-1] for ch in value) + quote


def tupled(items: Sequence[str]) -> str:
    return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"


def pieces(text: str, room: int) -> list[str]:
    """String literals, each at most `room` wide, that Python joins into the text."""
    room = max(room, 20)
    found = []
    while len(text) > room or len(literal(text)) > room:
        end = room - 2
        while len(literal(text[:end])) > room:
            end -= 1
        spaces = ([*re.compile(each).finditer(text, end // 3, end)] for each in _BREAKS)
        end = next((places[-1].end() for places in spaces if places), end)
        found.append(literal(text[:end]))
        text = text[end:]
    return [*found, literal(text)]


def breakable(value: Any) -> str:
    """A literal that black can break across lines, however long a string it is."""
    parts = pieces(value, _LONGEST_STRING) if isinstance(value, str) else [literal(value)]
    return parts[0] if len(parts) == 1 else f"({' '.join(parts)})"


def data(prefix: str, value: Any, depth: int = 0, suffix: str = "") -> str:
    """A value on one line if it fits, and otherwise an item to a line."""
    margin = INDENT * depth
    line = f"{margin}{prefix}{literal(value)}{suffix}"
    fits = len(line) <= _BLACK_WIDTH and (line.isascii() or not isinstance(value, tuple))
    if fits or not value or isinstance(value, int):
        return line
    if isinstance(value, str):
        room = _BLACK_WIDTH - len(margin + INDENT)
        inner = [margin + INDENT + each for each in pieces(value, room)]
    elif isinstance(value, dict):
        inner = [data(f"{literal(key)}: ", each, depth + 1, ",") for key, each in value.items()]
    else:
        inner = [data("", each, depth + 1, ",") for each in value]
    opener, closer = "{}" if isinstance(value, dict) else "()"
    return "\n".join([f"{margin}{prefix}{opener}", *inner, f"{margin}{closer}{suffix}"])


def dictionary(name: str, entries: Iterable[str]) -> str:
    lines = list(entries)
    return "\n".join([f"{name} = {{", *lines, "}"]) if lines else f"{name} = {{}}"


def data_dictionary(name: str, entries: Iterable[tuple[str, Any]]) -> str:
    """With an entry to a line, so that a change to one shows alone."""
    return dictionary(name, (data(f"{literal(key)}: ", value, 1, ",") for key, value in entries))


def input_track(model: Model) -> str:
    return data("INPUT_TRACK = ", model.input_field and model.input_field.name)


def field_values(prefix: str, field: Field, depth: int = 0, suffix: str = "") -> str:
    present = field.type.present
    if not isinstance(present, range):
        return data(prefix, tuple(field.values), depth, suffix)
    text = f"range({present.start}, {present.stop})".replace("(0, ", "(")
    if field.type.nullable:
        text = f"RangeOrEmpty({text})" if needs_long_range([field]) else f"(None, *{text})"
    return entry(prefix, text, depth, suffix)


def needs_long_range(fields: Iterable[Field | None]) -> bool:
    return any(field and isinstance(field.values, RangeOrEmpty) for field in fields)


def entry(prefix: str, text: str, depth: int, suffix: str, pretty: bool = True) -> str:
    """An assignment or, at any depth, an entry of a dict."""
    line = f"{INDENT * depth}{prefix}{text}{suffix}"
    if not pretty or (len(line) <= _BLACK_WIDTH and line.isascii()):
        return line
    if depth:
        margin = INDENT * (depth - 1)
        lines = _blackened(f"x = {{{line}}}", _BLACK_WIDTH - len(margin))
        return "\n".join(margin + each for each in lines[1:-1])
    return "\n".join(_blackened(line, _BLACK_WIDTH))


def lay_out(lines: Iterable[Line], pretty: bool) -> str:
    texts = []
    for depth, text in lines:
        margin = INDENT * depth
        fits = len(margin) + len(text) <= _BLACK_WIDTH and text.isascii()
        if pretty and not fits and not text.startswith("#"):
            texts += [margin + part for part in _blackened(text, _BLACK_WIDTH - len(margin))]
        else:
            texts.append(margin + text if text else "")
    return "\n".join(texts)


@lru_cache(maxsize=4096)
def _blackened(statement: str, width: int) -> list[str]:
    import black

    before = ["if x:", "    pass"] if statement.startswith(("elif ", "else:")) else []
    after = ["    pass"] if statement.endswith(":") else []
    whole = "\n".join([*before, statement, *after])
    lines = black.format_str(whole, mode=black.Mode(line_length=max(width, 8))).split("\n")[:-1]
    return lines[len(before) : len(lines) - len(after)]
