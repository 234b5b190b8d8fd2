"""Every place that names one thing, through all the programs that share its files; and rename."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from ftmdsl.diagnostics import Error
from ftmdsl.lsp.entities import Entity, Occurrence, Role
from ftmdsl.lsp.project import Analysis, Project, identity
from ftmdsl.source import Source, Span
from ftmdsl.tokens import is_plain_name, quote


class References(NamedTuple):
    occurrences: list[Occurrence]  # one for each place, in order
    analyses: list[Analysis]  # of the programs that hold them


class Edit(NamedTuple):
    span: Span
    text: str


def find_references(project: Project, path: str, offset: int) -> References:
    """A library may use a name that each of its machines declares. Those all count as one."""
    found: dict[tuple[str, int], Occurrence] = {}
    followed: dict[Analysis, set[Entity]] = {}
    users: dict[str, list[Analysis]] = {}
    pending = {path: {offset}}
    while pending:
        path, offsets = pending.popitem()
        if path not in users:
            users[path] = list(project.analyses(path))
        for analysis in users[path]:
            known = followed.setdefault(analysis, set())
            for each in _follow(analysis, analysis.source_of(path), offsets, known):
                place = identity(each.span.source.path), each.span.start
                if place not in found:
                    pending.setdefault(each.span.source.path, set()).add(each.span.start)
                if place not in found or each.role is Role.UPDATES:
                    found[place] = each
    return References([found[place] for place in sorted(found)], list(followed))


def _follow(
    analysis: Analysis, source: Source, offsets: Iterable[int], known: set[Entity]
) -> list[Occurrence]:
    starts = (analysis.index.at(source, offset) for offset in offsets)
    new = {entity for start in starts if start for entity in start.entities} - known
    known |= new
    return [each for each in analysis.index.occurrences if not new.isdisjoint(each.entities)]


def rename(project: Project, path: str, offset: int, new_name: str) -> list[Edit]:
    """Raises Error unless every program means the same afterwards."""
    new_name = unicodedata.normalize("NFC", new_name.strip())
    if not is_plain_name(new_name):
        raise Error(f"`{new_name}` is {'a keyword' if new_name.isidentifier() else 'not a name'}")
    occurrences, analyses = find_references(project, path, offset)
    if not occurrences:
        raise Error("there is nothing to rename here")
    for error in (error for each in analyses for error in each.program.errors):
        raise Error(f"a line that cannot be read may use the name; first mend {error.span}")
    edits = [
        Edit(each.span, quote(new_name) if each.span.text[0] in "\"'" else new_name)
        for each in occurrences
    ]
    renamed = project.with_texts(_applied(edits))
    # With the same files open, since lemmas are checked only then.
    unchanged = project.with_texts({span.source.path: span.source.text for span, _ in edits})
    for root in (each.program.files[0].source.path for each in analyses):
        before, after = unchanged.analysis(root), renamed.analysis(root)
        if len(_errors(after)) > len(_errors(before)):
            fresh = [each for each in _errors(after) if each not in _errors(before)]
            raise Error(f"the new name would cause an error: {(fresh or _errors(after))[0]}")
        if _bindings(after) != _bindings(before):
            raise Error(f"`{new_name}` already means something else where this name is used")
    return edits


def _applied(edits: list[Edit]) -> dict[str, str]:
    texts: dict[str, str] = {}
    paths: dict[str, str] = {}
    for span, new in reversed(edits):
        path = paths.setdefault(identity(span.source.path), span.source.path)
        text = texts.get(path, span.source.text)
        texts[path] = text[: span.start] + new + text[span.end :]
    return texts


def _errors(analysis: Analysis) -> list[str]:
    return [each.message for each in analysis.diagnostics if each.severity == "error"]


def _bindings(analysis: Analysis) -> list[list[int]]:
    """Which occurrences name the same thing, whatever it is called."""
    numbers: dict[Entity, int] = {}
    return [
        [numbers.setdefault(entity, len(numbers)) for entity in each.entities]
        for each in analysis.index.occurrences
    ]
