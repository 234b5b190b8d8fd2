"""A machine's source files as the page shows them."""

from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from pygments.token import Comment, Keyword, Name, Number, Operator, String

from ftmdsl.highlight import FtrLexer
from ftmdsl.source import Source

# Longer files are left plain. They are tables from other tools, and colouring them is slow.
_MOST_COLOURED = 100_000
_CLASSES: tuple[tuple[Any, str], ...] = (
    (Comment, "comment"),
    (Keyword, "keyword"),
    (Operator.Word, "keyword"),
    (String, "literal"),
    (Number, "literal"),
    (Name.Function, "name"),
)


def listings(sources: Sequence[Source]) -> list[dict[str, Any]]:
    """Folders are left out where they can be, so that a page that is passed on gives none away."""
    paths = [PurePath(source.path) for source in sources]
    uses = Counter(path.name for path in paths)
    names = ["/".join(path.parts[-2:]) if uses[path.name] > 1 else path.name for path in paths]
    return [
        {"name": name, "lines": _lines(each)} for name, each in zip(names, sources, strict=True)
    ]


def _lines(source: Source) -> list[list[tuple[str, str]]]:
    """Each line as pieces of text with their classes."""
    if len(source.text) > _MOST_COLOURED:
        return [[("", line)] for line in source.lines]
    lines: list[list[tuple[str, str]]] = [[]]
    for _, kind, text in FtrLexer().get_tokens_unprocessed(source.text):
        style = next((name for family, name in _CLASSES if kind in family), "")
        first, *others = text.split("\n")
        lines[-1].append((style, first))
        lines += [[(style, piece)] for piece in others]
    return lines
