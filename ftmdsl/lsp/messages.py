"""Turns spans, diagnostics and declarations into the protocol's types."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from lsprotocol import types
from pygls.workspace import PositionCodec

from ftmdsl.diagnostics import Diagnostic
from ftmdsl.lsp.completion import Choice
from ftmdsl.lsp.entities import Kind, Role, declared_kind, is_stand_in
from ftmdsl.lsp.hover import BUILT_INS, comment_on, signature
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.tokens import KEYWORDS

HIGHLIGHTS = {
    Role.DECLARES: types.DocumentHighlightKind.Text,
    Role.READS: types.DocumentHighlightKind.Read,
    Role.UPDATES: types.DocumentHighlightKind.Write,
}
# The names that SymbolKind and CompletionItemKind share.
_ICONS = {
    Kind.MACHINE: "Module",
    Kind.CONST: "Constant",
    Kind.PARAM: "Constant",
    Kind.TYPE: "Class",
    Kind.RECORD: "Struct",
    Kind.FIELD: "Field",
    Kind.DEF: "Function",
    Kind.RULE: "Function",
    Kind.PARAMETER: "Variable",
    Kind.LET: "Variable",
    Kind.FOR: "Variable",
    Kind.SYMBOL: "EnumMember",
    Kind.LEMMA: "Function",
    Kind.GIVEN: "Variable",
    Kind.VARIABLE: "Variable",
}


class Messages:
    """Columns are counted in the units that the client chose, by default those of UTF-16."""

    def __init__(self, codec: PositionCodec, mark_of: Callable[[Source], str]) -> None:
        self._mark_of = mark_of
        self._units = codec.client_num_units

    def offset(self, source: Source, position: types.Position) -> int:
        if position.line >= len(source.lines):
            return len(source.text)
        offset, left = source.line_starts[position.line], position.character
        if position.line == 0:
            left -= self._units(self._mark_of(source))
        for character in source.lines[position.line]:
            left -= self._units(character)
            if left < 0:
                break
            offset += 1
        return offset

    def range(self, span: Span) -> types.Range:
        return types.Range(self._position(span), self._position(span._replace(start=span.end)))

    def diagnostic(self, found: Diagnostic) -> types.Diagnostic:
        hints = [f"hint: {found.hint}"] if found.hint else []
        return types.Diagnostic(
            self.range(found.span),
            "\n".join([found.message, *found.notes, *hints]),
            types.DiagnosticSeverity[found.severity.title()],
            source="ftmdsl",
        )

    def outline(self, declarations: Iterable[Any]) -> Iterator[types.DocumentSymbol]:
        for each in declarations:
            if isinstance(each, nodes.Fields):
                name = "cell" if each.in_cell else "state"
                whole, first = (
                    self.range(each.span),
                    self.range(each.span._replace(end=each.span.start + len(name))),
                )
                fields = list(self.outline(each.group.fields))
                yield types.DocumentSymbol(
                    name, types.SymbolKind.Namespace, whole, first, children=fields
                )
            elif hasattr(each, "name") and not is_stand_in(each.name):
                group = getattr(each, "type", None)
                yield types.DocumentSymbol(
                    each.name.text,
                    types.SymbolKind[_ICONS[declared_kind(each)]],
                    self.range(each.span),
                    self.range(each.name.span),
                    _detail(each),
                    children=list(self.outline(getattr(group, "fields", ()))),
                )

    def _position(self, span: Span) -> types.Position:
        mark = self._mark_of(span.source) if span.line == 1 else ""
        before = span.source.lines[span.line - 1][: span.column - 1]
        return types.Position(span.line - 1, self._units(mark + before))


def completion_item(rank: int, choice: Choice) -> types.CompletionItem:
    text, entity = choice
    detail, documentation = BUILT_INS.get(text, (None, None))
    icon = "Function" if detail else "Keyword" if text in KEYWORDS else "Variable"
    if entity:
        icon = _ICONS[entity.kind]
        detail, documentation = signature(entity).partition("\n")[0], comment_on(entity) or None
    return types.CompletionItem(
        text,
        kind=types.CompletionItemKind[icon],
        detail=detail,
        documentation=documentation,
        sort_text=f"{rank:06}",
    )


def _detail(declaration: Any) -> str | None:
    if parameters := getattr(declaration, "parameters", ()):
        return f"({', '.join(each.text for each in parameters)})"
    written = getattr(declaration, "type", None)
    return None if isinstance(written, nodes.Group | None) else " ".join(written.span.text.split())
