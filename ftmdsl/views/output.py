"""From a playback to a file."""

from pathlib import Path

from ftmdsl.outputs import VIEW, Output
from ftmdsl.views.events import event_log
from ftmdsl.views.page import html
from ftmdsl.views.picture import figure
from ftmdsl.views.playback import Playback, Request


def write(playback: Playback, request: Request, path: Path, force: bool = False) -> list[str]:
    """The path's suffix chooses the kind. Gives notes for the user."""
    kind = path.suffix.lower()[1:]
    log = event_log(playback, request.steps, may_sample=kind != "html")
    if kind == "html":
        content = html.render(playback, request, log).encode()
    else:
        content = figure.render(playback, request, log, kind)
    notes = Output(path, VIEW, force).write(content)
    if log and log.until < request.steps[-1]:
        notes.append(
            f"there are too many events to follow past step {log.until:,}, so later alarms,"
            " islands and simulated steps are left out; --from moves the window"
        )
    return notes
