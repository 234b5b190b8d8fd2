"""From a playback to a file."""

from pathlib import Path

from ftmdsl.files import write_whole
from ftmdsl.views.events import event_log
from ftmdsl.views.page import html
from ftmdsl.views.picture import figure
from ftmdsl.views.playback import Playback, Request


def write(playback: Playback, request: Request, path: Path) -> list[str]:
    """The path's suffix chooses the kind. Gives notes for the user."""
    kind = path.suffix.lower()[1:]
    log = event_log(playback, request.steps)
    if kind == "html":
        write_whole({path: html.render(playback, request, log).encode()})
    else:
        write_whole({path: figure.render(playback, request, log, kind)})
    if log and log.until < request.steps[-1]:
        return [
            f"there are too many events to follow past step {log.until:,}, so later alarms,"
            " islands and simulated steps are left out; --from moves the window"
        ]
    return []
