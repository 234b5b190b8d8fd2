"""What readers share: lines and words with their places kept for messages, and JSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ftmdsl.diagnostics import error_at
from ftmdsl.source import Source, Span

_WORD = re.compile(r"\S+")
_LINE = re.compile(r"\S(?:.*\S)?")


def lines(source: Source) -> Iterator[Span]:
    """Those that hold anything, without the space around them."""
    for match in _LINE.finditer(source.text):
        yield Span(source, *match.span())


def words(line: Span) -> list[Span]:
    found = _WORD.finditer(line.source.text, line.start, line.end)
    return [Span(line.source, *match.span()) for match in found]


def part(span: Span, start: int, end: int) -> Span:
    return Span(span.source, span.start + start, span.start + end)


def is_one_character(text: str) -> bool:
    """As Java and JavaScript count, to which an emoji is two."""
    return len(text) == 1 and text <= "\uffff" and not "\ud800" <= text <= "\udfff"


def code_lines(source: Source, comment_sign: str) -> Iterator[Span]:
    """The lines without their comments, less those that hold nothing else."""
    for line in lines(source):
        if code := line.text.partition(comment_sign)[0].rstrip():
            yield part(line, 0, len(code))


def json_object(source: Source) -> dict[str, Any]:
    try:
        found = json.loads(source.text)
        json.dumps(found, ensure_ascii=False).encode()
    except json.JSONDecodeError as error:
        raise error_at(Span(source, error.pos, error.pos), f"bad JSON: {error.msg}") from None
    except UnicodeEncodeError:
        message = "this holds an escape that stands for half a character"
        raise error_at(source.at(), message) from None
    except (ValueError, RecursionError):
        raise error_at(source.at(), "bad JSON: too deeply nested, or too long a number") from None
    if not isinstance(found, dict):
        raise error_at(source.at(), "expected a JSON object, in braces")
    return found
