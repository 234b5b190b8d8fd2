"""Python source for values and fields, and black's layout for long statements.

Black takes about a millisecond a line, and real machines have tens of thousands. So lines are
written in black's style from the start, and black itself sees only those that need breaking.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from ftmdsl.backends.block_writer import Line
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.runtime.long_range import RangeOrEmpty

_WIDTH = 88
INDENT = "    "


def literal(value: Any) -> str:
    if isinstance(value, tuple):
        return tupled([literal(each) for each in value])
    if not isinstance(value, str):
        return repr(value)
    quote = "'" if value.count('"') > value.count("'") else '"'
    return quote + "".join("\\" + ch if ch == quote else repr(ch)[1:-1] for ch in value) + quote


def tupled(items: Sequence[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


def data(prefix: str, value: Any, depth: int = 0, suffix: str = "") -> str:
    """Nested tuples on one line if they fit, and otherwise an item to a line."""
    margin = INDENT * depth
    line = f"{margin}{prefix}{literal(value)}{suffix}"
    if not isinstance(value, tuple) or not value or (len(line) <= _WIDTH and line.isascii()):
        return line
    items = (data("", each, depth + 1, ",") for each in value)
    return "\n".join([f"{margin}{prefix}(", *items, f"{margin}){suffix}"])


def dictionary(name: str, entries: Iterable[str]) -> str:
    lines = list(entries)
    return "\n".join([f"{name} = {{", *lines, "}"]) if lines else f"{name} = {{}}"


def field_values(prefix: str, field: Field, depth: int = 0, suffix: str = "") -> str:
    present = field.type.present
    if not isinstance(present, range):
        return data(prefix, tuple(field.values), depth, suffix)
    text = f"range({present.start}, {present.stop})".replace("(0, ", "(")
    if field.type.nullable:
        text = f"RangeOrEmpty({text})" if needs_long_range([field]) else f"(None, *{text})"
    return f"{INDENT * depth}{prefix}{text}{suffix}"


def needs_long_range(fields: Iterable[Field | None]) -> bool:
    return any(field and isinstance(field.values, RangeOrEmpty) for field in fields)


def declarations(model: Model) -> str:
    """The constants that both modules start with."""

    def types(name: str, fields: Sequence[Field]) -> str:
        return dictionary(name, (field_values(f"{literal(f.name)}: ", f, 1, ",") for f in fields))

    def initial(name: str, fields: Sequence[Field]) -> str:
        return dictionary(name, (data(f"{literal(f.name)}: ", f.initial, 1, ",") for f in fields))

    return "\n".join(
        [
            types("STATE_FIELDS", model.state_fields),
            types("CELL_FIELDS", model.cell_fields),
            initial("START", model.state_fields),
            initial("BLANK", model.cell_fields),
            f"INPUT_TRACK = {literal(model.input_field and model.input_field.name)}",
        ]
    )


def lay_out(lines: Iterable[Line], pretty: bool) -> str:
    """The body of a function."""
    texts = []
    for depth, text in lines:
        margin = INDENT * (depth + 1)
        fits = len(margin) + len(text) <= _WIDTH and text.isascii()
        if pretty and not fits and not text.startswith("#"):
            texts += [margin + part for part in _blackened(text, _WIDTH - len(margin))]
        else:
            texts.append(margin + text)
    return "\n".join(texts)


@lru_cache(maxsize=4096)
def _blackened(statement: str, width: int) -> list[str]:
    import black

    needs_if = statement.startswith(("elif ", "else:"))
    needs_body = statement.endswith(":")
    whole = "if x:\n    pass\n" * needs_if + statement + "\n    pass" * needs_body
    lines = black.format_str(whole, mode=black.Mode(line_length=max(width, 8))).split("\n")[:-1]
    return lines[2 * needs_if : len(lines) - needs_body]
