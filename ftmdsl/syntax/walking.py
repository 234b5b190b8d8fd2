"""Visits the nodes of a syntax tree, whatever their kind."""

from collections.abc import Iterable, Iterator
from typing import Any

from ftmdsl.source import Span


def children(node: Any) -> Iterator[Any]:
    """The nodes directly inside a node, in source order."""
    for part in node:
        if type(part) is tuple:
            yield from (each for each in part if isinstance(each, tuple))
        elif isinstance(part, tuple) and not isinstance(part, Span):
            yield part


def walk(roots: Iterable[Any]) -> Iterator[Any]:
    """The nodes given and all those inside them, each before its children."""
    pending = list(roots)[::-1]
    while pending:
        node = pending.pop()
        yield node
        pending += list(children(node))[::-1]
