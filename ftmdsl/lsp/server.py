"""Answers an editor's requests over standard input and output."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.lsp.server import LanguageServer
from pygls.uris import from_fs_path, to_fs_path

import ftmdsl
from ftmdsl import limits
from ftmdsl.compiler.program import imported_path, parse_once
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.lsp import references
from ftmdsl.lsp.checking import Checker
from ftmdsl.lsp.completion import complete
from ftmdsl.lsp.entities import Occurrence, Role
from ftmdsl.lsp.hover import describe
from ftmdsl.lsp.messages import HIGHLIGHTS, Messages, completion_item
from ftmdsl.lsp.project import Analysis, Project, identity
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.formatter import format_source


class Cursor(NamedTuple):
    path: str
    offset: int


class Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, because pygls also ends a line at a form feed when it applies a change.
        super().__init__("ftmdsl", ftmdsl.__version__, types.TextDocumentSyncKind.Full)
        self.project = Project()
        self.checker = Checker(self.project, self._publish)
        self.uris: dict[str, str] = {}  # of open files, as the client spells them

    @property
    def messages(self) -> Messages:
        return Messages(self.workspace.position_codec, self.project.mark_of)

    def path(self, document: Any) -> str:
        return to_fs_path(document.uri) or str(document.uri)

    def source(self, document: types.TextDocumentIdentifier) -> Source:
        return self.project.read(Path(self.path(document)))

    def cursor(self, params: Any) -> Cursor:
        source = self.source(params.text_document)
        return Cursor(source.path, self.messages.offset(source, params.position))

    def occurrence(self, params: Any) -> tuple[Analysis, Occurrence | None]:
        path, offset = self.cursor(params)
        analysis = next(self.project.analyses(path))
        return analysis, analysis.index.at(analysis.source_of(path), offset)

    def uri(self, path: str) -> str:
        return self.uris.get(identity(path)) or from_fs_path(path) or path

    def locations(self, spans: Iterable[Span]) -> list[types.Location]:
        return [types.Location(self.uri(s.source.path), self.messages.range(s)) for s in spans]

    def survey(self) -> None:
        """Find the rule files anew. Not every client tells of new ones, or tells at once."""
        uris = [self.workspace.root_uri, *(each.uri for each in self.workspace.folders.values())]
        self.project.survey({Path(path) for uri in uris if uri and (path := to_fs_path(uri))})

    def references(self, params: Any) -> Iterable[Occurrence]:
        self.survey()
        return references.find_references(self.project, *self.cursor(params)).occurrences

    def _publish(self, path: str, diagnostics: list[Diagnostic]) -> None:
        uri = self.uri(path)
        version = self.workspace.get_text_document(uri).version
        converted = [self.messages.diagnostic(each) for each in diagnostics]
        self.text_document_publish_diagnostics(
            types.PublishDiagnosticsParams(uri, converted, version)
        )


server = Server()


def serve() -> None:
    if not os.environ.get("FTMDSL_DEBUG"):
        # pygls logs a traceback even for a refused rename. The client is told of every failure.
        logging.getLogger("pygls").addHandler(logging.NullHandler())
    with limits.deep_recursion():
        server.start_io()


@server.feature(types.INITIALIZED)
def ask_for_news_of_files(ls: Server, params: types.InitializedParams) -> None:
    """The protocol has no way to ask for this among the server's capabilities."""
    workspace = ls.client_capabilities.workspace
    watching = workspace and workspace.did_change_watched_files
    if watching and watching.dynamic_registration:
        watchers = [types.FileSystemWatcher("**/*.ftr")]
        wanted = types.DidChangeWatchedFilesRegistrationOptions(watchers)
        request = types.Registration("rule-files", types.WORKSPACE_DID_CHANGE_WATCHED_FILES, wanted)
        ls.client_register_capability(types.RegistrationParams([request]))


@server.feature(types.TEXT_DOCUMENT_DID_OPEN)
def opened(ls: Server, params: types.DidOpenTextDocumentParams) -> None:
    path = ls.path(params.text_document)
    ls.uris[identity(path)] = params.text_document.uri
    ls.project.edit(path, params.text_document.text)
    ls.survey()
    ls.checker.schedule(path)


@server.feature(types.TEXT_DOCUMENT_DID_CHANGE)
def changed(ls: Server, params: types.DidChangeTextDocumentParams) -> None:
    path = ls.path(params.text_document)
    ls.project.edit(path, ls.workspace.get_text_document(params.text_document.uri).source)
    ls.checker.schedule(path)


@server.feature(types.TEXT_DOCUMENT_DID_CLOSE)
def closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    ls.project.close(ls.path(params.text_document))
    ls.checker.schedule()


@server.feature(types.TEXT_DOCUMENT_DID_SAVE)
@server.feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
@server.feature(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
def changed_on_disk(ls: Server, params: Any) -> None:
    ls.survey()
    ls.checker.schedule()


@server.feature(types.TEXT_DOCUMENT_HOVER)
def hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    analysis, found = ls.occurrence(params)
    if found is None:
        return None
    text = "\n\n---\n\n".join(describe(analysis, entity) for entity in found.entities)
    content = types.MarkupContent(types.MarkupKind.Markdown, text)
    return types.Hover(content, ls.messages.range(found.span))


@server.feature(types.TEXT_DOCUMENT_DEFINITION)
def definition(ls: Server, params: types.DefinitionParams) -> list[types.Location]:
    path, offset = ls.cursor(params)
    for each in parse_once(path, ls.source(params.text_document).text).file.declarations:
        if not isinstance(each, nodes.Import | nodes.MachineImport):
            continue
        if each.span.start <= offset <= each.path.span.end:
            return ls.locations([Source(str(imported_path(each)), "").at(length=0)])
    _, found = ls.occurrence(params)
    return ls.locations(entity.span for entity in found.entities) if found else []


@server.feature(types.TEXT_DOCUMENT_REFERENCES)
def all_references(ls: Server, params: types.ReferenceParams) -> list[types.Location]:
    found = ls.references(params)
    left_out = None if params.context.include_declaration else Role.DECLARES
    return ls.locations(each.span for each in found if each.role is not left_out)


@server.feature(types.TEXT_DOCUMENT_IMPLEMENTATION)
def updates(ls: Server, params: types.ImplementationParams) -> list[types.Location]:
    """The protocol's references have no kind, so the updates alone are offered here."""
    found = ls.references(params)
    return ls.locations(each.span for each in found if each.role is Role.UPDATES)


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_HIGHLIGHT)
def highlights(ls: Server, params: types.DocumentHighlightParams) -> list[types.DocumentHighlight]:
    analysis, found = ls.occurrence(params)
    return [
        types.DocumentHighlight(ls.messages.range(each.span), HIGHLIGHTS[each.role])
        for each in analysis.index.occurrences
        if found and each.span.source is found.span.source
        if not set(each.entities).isdisjoint(found.entities)
    ]


@server.feature(types.TEXT_DOCUMENT_PREPARE_RENAME)
def prepare_rename(ls: Server, params: types.PrepareRenameParams) -> types.Range | None:
    _, found = ls.occurrence(params)
    if found is None:
        return None
    source, start, end = found.span
    quotes = found.span.text[0] in "\"'"
    return ls.messages.range(Span(source, start + quotes, end - quotes))


@server.feature(types.TEXT_DOCUMENT_RENAME)
def rename(ls: Server, params: types.RenameParams) -> types.WorkspaceEdit:
    ls.survey()
    try:
        edits = references.rename(ls.project, *ls.cursor(params), params.new_name)
    except Error as refusal:
        raise JsonRpcException(str(refusal), types.LSPErrorCodes.RequestFailed) from None
    changes: dict[str, list[types.TextEdit]] = {}
    for span, text in edits:
        edit = types.TextEdit(ls.messages.range(span), text)
        changes.setdefault(ls.uri(span.source.path), []).append(edit)
    return types.WorkspaceEdit(changes)


@server.feature(types.TEXT_DOCUMENT_COMPLETION, types.CompletionOptions(["."]))
def completion(ls: Server, params: types.CompletionParams) -> types.CompletionList:
    choices = enumerate(complete(ls.project, *ls.cursor(params)))
    return types.CompletionList(False, [completion_item(*each) for each in choices])


@server.feature(types.TEXT_DOCUMENT_DOCUMENT_SYMBOL)
def outline(ls: Server, params: types.DocumentSymbolParams) -> list[types.DocumentSymbol]:
    source = ls.source(params.text_document)
    return list(ls.messages.outline(parse_once(source.path, source.text).file.declarations))


@server.feature(types.TEXT_DOCUMENT_FORMATTING)
def formatting(ls: Server, params: types.DocumentFormattingParams) -> list[types.TextEdit] | None:
    source = ls.source(params.text_document)
    try:
        text = format_source(source)
    except SourceError:
        return None
    whole = ls.messages.range(Span(source, 0, len(source.text)))
    return [] if text == source.text else [types.TextEdit(whole, text)]
