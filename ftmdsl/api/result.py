"""What a command says as it works, and the result that keeps it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ftmdsl import markup
from ftmdsl.diagnostics import Diagnostic, Error, error_text, printable
from ftmdsl.files import is_stream, noting_inputs
from ftmdsl.outputs import Output
from ftmdsl.terminal import Channel, is_attended, tell

if TYPE_CHECKING:
    from ftmdsl.faults.recording import Recording


@dataclass(frozen=True, repr=False)
class Result:
    """What a command found. It is true if it is `ok`, and its `str` is the command's text."""

    exit_status: int
    data: dict[str, Any]  # what --json prints
    text: str
    warnings: tuple[str, ...] = ()
    written: tuple[Path, ...] = ()
    html: str | None = None  # for a notebook, in place of the text
    recording: "Recording | None" = None  # of a run with faults, for `replay` and `view`

    @property
    def ok(self) -> bool:
        """Whether the command would exit with 0."""
        return not self.exit_status

    def __bool__(self) -> bool:
        # Otherwise `assert ftmdsl.check(path)` could never fail.
        return self.ok

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return "\n".join([*self.warnings, self.text])

    def _repr_html_(self) -> str:
        body = markup.text([self.text])
        if self.html is not None:
            body = self.html + markup.text(f"wrote {path}" for path in self.written)
        return markup.framed(markup.text(self.warnings) + body, self.ok)


class Transcript:
    """Keeps what is said, and passes it on at once if a terminal is listening."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._warnings: list[str] = []
        self._written: list[Path] = []

    def say(self, *lines: str | Diagnostic, channel: Channel = "report") -> None:
        for line in lines:
            self._add(channel, printable(line) if isinstance(line, str) else str(line))

    def found(self, *findings: str | Diagnostic) -> None:
        self.say(*findings, channel="finding")

    def trace(self, line: str) -> None:
        """A trace on a terminal may never end, so there it is not kept."""
        if is_attended():
            tell("aside", printable(line))
        else:
            self.say(line)

    def emit(self, content: bytes, text: str) -> None:
        """The content of a file, for standard output, and the same as text."""
        self.lines.append(text.removesuffix("\n"))
        tell("report", content)

    def warn(self, *warnings: str | Diagnostic) -> None:
        self.say(*warnings, channel="warning")

    def note(self, *notes: str) -> None:
        self.warn(*(f"note: {note}" for note in notes))

    def error(self, error: Error, channel: Channel = "error") -> None:
        """One that spoils a part of the work, and lets the rest go on."""
        self._add(channel, error_text(error))

    def warn_of(self, error: Error) -> None:
        self.error(error, channel="warning")

    def wrote(self, path: Path, notes: Iterable[str] = (), remark: str = "") -> None:
        self.note(*notes)
        self.count_as_written(path)
        # A stream may be standard output itself, where this line would spoil the content.
        self.say(f"wrote {path} {remark}".rstrip(), channel="error" if is_stream(path) else "aside")

    def save(self, output: Output, content: bytes) -> None:
        """Writes a file with no line to say so."""
        self.note(*output.write(content))
        self.count_as_written(output.path)

    def count_as_written(self, *paths: Path) -> None:
        self._written += paths

    def result(self, exit_status: int, data: dict[str, Any], **more: Any) -> Result:
        kept = "\n".join(self.lines), tuple(self._warnings), tuple(self._written)
        return Result(int(exit_status), data, *kept, **more)

    def _add(self, channel: Channel, text: str) -> None:
        (self._warnings if channel == "warning" else self.lines).append(text)
        tell(channel, text)


@contextmanager
def transcript() -> Iterator[Transcript]:
    """For the whole of a function's work, during which no file that it reads is overwritten."""
    with noting_inputs():
        yield Transcript()
