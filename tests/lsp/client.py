"""An editor, as far as `ftmdsl lsp` can tell: pygls's client, talking to a real process."""

import asyncio
import sys

from lsprotocol import types
from pygls.lsp.client import LanguageClient

_PATIENCE_SECONDS = 30


class Editor:
    def __init__(self, root, encoding="utf-16", watches_files=False):
        self._runner = asyncio.Runner()
        self._client = LanguageClient("tests", "1")
        self._versions = {}
        self._news = asyncio.Event()
        self.published = {}
        self._client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda p: self._receive(p))
        self.registered = []
        self._client.feature(types.CLIENT_REGISTER_CAPABILITY)(
            lambda p: self.registered.extend(p.registrations)
        )
        self._run(self._client.start_io(sys.executable, "-m", "ftmdsl", "lsp", "--stdio"))
        general = types.GeneralClientCapabilities(position_encodings=[encoding])
        watching = types.DidChangeWatchedFilesClientCapabilities(dynamic_registration=watches_files)
        workspace = types.WorkspaceClientCapabilities(did_change_watched_files=watching)
        capabilities = types.ClientCapabilities(general=general, workspace=workspace)
        self.ask(
            "initialize", types.InitializeParams(capabilities, root_uri=root and root.as_uri())
        )
        self._client.initialized(types.InitializedParams())

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.ask("shutdown", None)
        self._client.exit(None)
        self._run(self._client.stop())
        complaints = self._run(self._client._server.stderr.read())
        self._runner.close()
        assert (self._client._server.returncode, complaints) == (0, b"")

    def type(self, path, text):
        """Put text in a file's buffer, without saving it. Returns the first diagnostics for it."""
        uri = path.as_uri()
        version = self._versions[uri] = self._versions.get(uri, 0) + 1
        self.published.pop(uri, None)
        if version == 1:
            item = types.TextDocumentItem(uri, "ftr", version, text)
            self._client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        else:
            document = types.VersionedTextDocumentIdentifier(version, uri)
            change = types.TextDocumentContentChangeWholeDocument(text)
            self.tell(
                "textDocument/didChange", types.DidChangeTextDocumentParams(document, [change])
            )
        return self.diagnostics(path, lambda _: self.published[uri].version == version)

    def close(self, path):
        del self._versions[path.as_uri()]
        document = types.TextDocumentIdentifier(path.as_uri())
        self.tell("textDocument/didClose", types.DidCloseTextDocumentParams(document))

    def diagnostics(self, path, until):
        async def wait():
            while not (found := self.published.get(path.as_uri())) or not until(found.diagnostics):
                self._news.clear()
                await self._news.wait()
            return list(found.diagnostics)

        return self._run(wait())

    def tell(self, method, params):
        self._client.protocol.notify(method, params)

    def ask(self, method, params):
        async def request():
            return await self._client.protocol.send_request_async(method, params)

        return self._run(request())

    def about(self, method, path, position=None, **more):
        """Send the request `textDocument/<method>`."""
        method = f"textDocument/{method}"
        if position:
            more["position"] = types.Position(*position)
        document = types.TextDocumentIdentifier(path.as_uri())
        return self.ask(method, types.METHOD_TO_TYPES[method][2](text_document=document, **more))

    def _receive(self, params):
        self.published[params.uri] = params
        self._news.set()

    def _run(self, work):
        return self._runner.run(asyncio.wait_for(work, _PATIENCE_SECONDS))
