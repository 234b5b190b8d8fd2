"""Keeps the editor's diagnostics up to date.

One key in a library can change the diagnostics of many machines, and compiling them all would lag
behind the typing. So the edited file is checked at once through one machine, and the others follow
in a pause. The next key cancels whatever is still waiting.
"""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ftmdsl.diagnostics import Diagnostic, Error
from ftmdsl.lsp.project import Analysis, Project, identity

# Long enough to merge the changes that piled up during the last check.
_GATHERING_SECONDS = 0.005
# A library's other machines wait for a pause in the typing.
_PAUSE_SECONDS = 0.4

Publish = Callable[[str, list[Diagnostic]], None]


class Checker:
    def __init__(self, project: Project, publish: Publish) -> None:
        self._project = project
        self._publish = publish
        self._checked: dict[str, Analysis] = {}  # by root
        self._shown: dict[str, list[Diagnostic]] = {}  # by file
        self._edited: dict[str, None] = {}
        self._task: asyncio.Task[None] | None = None

    def schedule(self, *edited: str) -> None:
        """Check again after a change. The files given get an answer even if it is the same."""
        self._edited.update(dict.fromkeys(map(identity, edited)))
        if self._task:
            self._task.cancel()
        self._task = asyncio.create_task(self._check())

    async def _check(self) -> None:
        await asyncio.sleep(_GATHERING_SECONDS)
        buffers = self._project.buffers
        edited = [buffers[each].path for each in self._edited if each in buffers]
        for root in dict.fromkeys(self._project.roots(path)[0] for path in edited):
            self._take(root)
        self._show(self._edited)
        self._edited = {}
        await asyncio.sleep(_PAUSE_SECONDS if edited else 0)
        roots = {root: None for each in buffers.values() for root in self._project.roots(each.path)}
        self._checked = {root: each for root, each in self._checked.items() if root in roots}
        self._show(())
        for root in roots:
            self._take(root)
            self._show(())
            await asyncio.sleep(_GATHERING_SECONDS)

    def _take(self, root: str) -> None:
        self._checked.pop(root, None)
        with suppress(Error):  # the file has just gone
            self._checked[root] = self._project.analysis(root)

    def _show(self, regardless: Iterable[str]) -> None:
        found: dict[str, dict[object, Diagnostic]] = {each: {} for each in self._shown}
        for analysis in self._checked.values():
            for each in analysis.diagnostics:
                file = identity(each.span.source.path)
                buffer = self._project.buffers.get(file)
                # What another machine found in older text would mark the wrong place.
                if buffer is None or buffer.text == each.span.source.text:
                    shown = each if file == analysis.root else _through(analysis, each)
                    found.setdefault(file, {}).setdefault((each.span.start, each.message), shown)
        for file in {*found, *regardless}:
            diagnostics = list(found.get(file, {}).values())
            if file in regardless or diagnostics != self._shown.get(file):
                self._shown[file] = diagnostics
                self._publish(file, diagnostics)


def _through(analysis: Analysis, found: Diagnostic) -> Diagnostic:
    """A library may be right for one machine and wrong for another, so the note says which."""
    return replace(found, notes=(*found.notes, f"found through {Path(analysis.root).name}"))
