"""From a story to a file."""

from pathlib import Path

from ftmdsl.files import write_whole
from ftmdsl.views import page, picture
from ftmdsl.views.chronicle import chronicle_of
from ftmdsl.views.story import Request, Story


def write(story: Story, request: Request, path: Path) -> list[str]:
    """The path's suffix chooses the kind. Gives notes for the user."""
    kind = path.suffix.lower()[1:]
    chronicle = chronicle_of(story, request.steps)
    if kind == "html":
        write_whole({path: page.render(story, request, chronicle).encode()})
    else:
        write_whole({path: picture.render(story, request, chronicle, kind)})
    if chronicle and chronicle.until < request.steps[-1]:
        return [
            f"there are too many events to follow past step {chronicle.until:,}, so later alarms,"
            " islands and simulated steps are left out; --from moves the window"
        ]
    return []
