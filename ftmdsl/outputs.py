"""The guard that stands between a command and the file that it is told to write.

`convert m.yaml -o m.ftr` must work a second time, and must not destroy an m.ftr that a person
wrote, or converted once and has edited since. So it depends on what is there:

    one of the command's inputs                       refused, even with --force
    nothing, an empty file, a pipe or a device        written
    what we wrote there                               replaced
    a file that does not look like this output        refused
    what we wrote there, changed since                refused
    one that looks like this output, with no receipt  replaced, and a copy is kept

A receipt is an entry in the cache with the hashes of what we wrote to a path. Looks alone cannot
show that nobody has edited a file, and bbchallenge text cannot even carry a mark. There is no
receipt for a file from another computer, or from an older ftmdsl, hence the last line.
"""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from ftmdsl import cache
from ftmdsl.diagnostics import Error
from ftmdsl.files import check_not_input, is_stream, write_whole

# A checkout of another branch brings back an earlier output, so a receipt lists several.
_HASHES_IN_A_RECEIPT = 50


class Kind(NamedTuple):
    """A kind of output. One kind never replaces another."""

    title: str
    signs: tuple[bytes, ...]  # patterns, one of which matches at the start of each such file

    def describes(self, content: bytes) -> bool:
        return any(re.match(sign, content, re.DOTALL) for sign in self.signs)


CONVERTED = Kind(
    "the output of `ftmdsl convert`",
    (
        rb"# Converted from [^\n]+\.\n",
        rb"(?:#|;|%|//|<\?xml[^\n]*\n<!--) [^\n]*, converted by ftmdsl\.",
        # bbchallenge text as we write it, with no comment, space or verdict.
        rb"(?:(?:[0-9][LR][A-Z]|---|_)++\n)++\Z",
    ),
)
VIEW = Kind(
    "a picture or a page from `ftmdsl view`",
    (
        rb'<!DOCTYPE html>.{,1000}<meta name="generator" content="ftmdsl view">',
        # A palette, 160 dots an inch (0x189B a metre), and no other chunk before the pixels.
        rb"\x89PNG.{,40}PLTE.{,772}\0\0\0\x09pHYs(?:\0\0\x18\x9b){2}\x01.{8}IDAT",
        # Matplotlib's, without the date that it writes by default.
        rb"<\?xml.{,1000}/>\s*<dc:format>[^\n]*\s*<dc:creator>.{,100}Matplotlib",
    ),
)
CHART = Kind(
    "a chart from `ftmdsl attack`",
    (
        # Matplotlib's, of 900 by 360 pixels.
        rb"\x89PNG.{4,8}IHDR\0\0\x03\x84\0\0\x01\x68.{,40}Matplotlib",
        rb"<\?xml.{,2000}Matplotlib.*(?:trials at each point|chance of a fault at each step)",
    ),
)
GRADES = Kind(
    "a table of grades from `ftmdsl test`",
    (rb'\xef\xbb\xbf"file","status","passed",', rb'\{\s*"format": 1,\s*"passed":.*"step_limit"'),
)
REPLAY = Kind("a replay file", (rb'\s*\{.*"format"\s*:\s*"ftmdsl replay"',))


class Output(NamedTuple):
    path: Path
    kind: Kind
    force: bool = False

    def check(self) -> None:
        """Refuse now what `write` would refuse, before long work is spent on the content."""
        self._unvouched_content(None)

    def write(self, content: bytes) -> list[str]:
        """Gives notes for the user."""
        files, notes = {}, []
        if old := self._unvouched_content(content):
            copy = self.path.with_name(f".{self.path.name[:50]}.{_hash(old)[:8]}.bak")
            files[copy] = old
            notes.append(f"{self.path} may have been edited, so its old content is kept in {copy}")
        write_whole(files | {self.path: content})
        if not is_stream(self.path):
            hashes = dict.fromkeys([_hash(content), *self._written_before()])
            self._receipt().write(" ".join(list(hashes)[:_HASHES_IN_A_RECEIPT]).encode())
        return notes

    def _unvouched_content(self, new: bytes | None) -> bytes | None:
        """What to keep a copy of, if anything. Raises Error if the file may not be replaced."""
        check_not_input(self.path)
        if self.force:
            return None
        if os.path.exists(self.path) and self.path.is_block_device():
            raise self._refusal("is a disk")
        if is_stream(self.path) or not os.path.isfile(self.path):
            return None
        try:
            old = self.path.read_bytes()
        except OSError as error:
            raise self._refusal(f"exists and cannot be read ({error.strerror})") from None
        written = self._written_before()
        if not old or _hash(old) in written or (new and _hash(old) == _hash(new)):
            return None
        if not self.kind.describes(_with_line_feeds(old)):
            raise self._refusal(f"exists and is not {self.kind.title}")
        if written:
            raise self._refusal("has been changed since ftmdsl wrote it")
        return old

    def _refusal(self, reason: str) -> Error:
        return Error(f"{self.path} {reason}; choose another name, or give --force to replace it")

    def _receipt(self) -> cache.Entry:
        return cache.Entry("receipt", (os.path.realpath(self.path), self.kind.title))

    def _written_before(self) -> list[str]:
        return (self._receipt().read() or b"").decode().split()


def _hash(content: bytes) -> str:
    return hashlib.sha256(_with_line_feeds(content)).hexdigest()[:32]


def _with_line_feeds(content: bytes) -> bytes:
    """Git may check a file out with CRLF, which is no edit."""
    return content.replace(b"\r\n", b"\n")
