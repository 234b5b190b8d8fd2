"""From a playback to a file."""

from pathlib import Path

from ftmdsl.files import write_whole
from ftmdsl.views.events import chronicle_of
from ftmdsl.views.page import html
from ftmdsl.views.picture import figure
from ftmdsl.views.playback import Playback, Request


def write(playback: Playback, request: Request, path: Path) -> list[str]:
    """The path's suffix chooses the kind. Gives notes for the user."""
    kind = path.suffix.lower()[1:]
    chronicle = chronicle_of(playback, request.steps)
    if kind == "html":
        write_whole({path: html.render(playback, request, chronicle).encode()})
    else:
        write_whole({path: figure.render(playback, request, chronicle, kind)})
    if chronicle and chronicle.until < request.steps[-1]:
        return [
            f"there are too many events to follow past step {chronicle.until:,}, so later alarms,"
            " islands and simulated steps are left out; --from moves the window"
        ]
    return []
