"""From a playback to the content of a file."""

from ftmdsl.views.events import event_log
from ftmdsl.views.page import html
from ftmdsl.views.picture import figure
from ftmdsl.views.playback import Playback, Request


def render(playback: Playback, request: Request, kind: str) -> tuple[bytes, list[str]]:
    """The kind is `png`, `svg` or `html`. Also gives notes for the user."""
    log = event_log(playback, request.steps, may_sample=kind != "html")
    if kind == "html":
        content = html.render(playback, request, log).encode()
    else:
        content = figure.render(playback, request, log, kind)
    notes = []
    if log and log.until < request.steps[-1]:
        notes.append(
            f"there are too many events to follow past step {log.until:,}, so later alarms,"
            " islands and simulated steps are left out; --from moves the window"
        )
    return content, notes
