"""Files as they are now, or as git has them at some revision."""

import os
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path

from ftmdsl import limits
from ftmdsl.diagnostics import Error
from ftmdsl.files import decode_source, read_bytes
from ftmdsl.source import Source


class Files:
    """The disk, with some files replaced: by the text of another, or by the null device."""

    def __init__(self, name: str = "", replaced: Mapping[Path, Path] | None = None) -> None:
        self.name = name  # goes before a path, as in HEAD:rules/main.ftr
        self._replaced = {path.resolve(): other for path, other in (replaced or {}).items()}

    def read(self, path: Path) -> Source:
        return decode_source(str(path), self.data(path))

    def data(self, path: Path) -> bytes:
        return read_bytes(self._replaced.get(path.resolve(), path))

    def is_file(self, path: Path) -> bool:
        other = self._replaced.get(path.resolve(), path)
        return other != Path(os.devnull) and other.exists() and not other.is_dir()

    def under(self, folder: Path) -> Iterator[Path]:
        """Every file but the hidden ones."""
        for parent, folders, names in os.walk(folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            yield from (Path(parent, name) for name in names if not name.startswith("."))


class Revision(Files):
    def __init__(self, revision: str, near: Path) -> None:
        """Of the repository that holds, or held, the path `near`."""
        super().__init__(f"{revision}:")
        folder = next(each for each in [near.resolve(), *near.resolve().parents] if each.is_dir())
        top = _git(folder, f"{near} is not in a git repository", "rev-parse", "--show-toplevel")
        self.top = Path(os.fsdecode(top.rstrip(b"\r\n"))).resolve()
        unknown = f"git has no revision `{revision}`"
        listing = _git(self.top, unknown, "ls-tree", "-r", "-l", "-z", "--end-of-options", revision)
        self._blobs: dict[Path, tuple[str, int]] = {}
        for line in listing.split(b"\0")[:-1]:
            about, _, path = os.fsdecode(line).partition("\t")
            mode, _, blob, size = about.split()
            if mode.startswith("100"):
                self._blobs[self.top / path] = blob, int(size)

    def data(self, path: Path) -> bytes:
        if not path.resolve().is_relative_to(self.top):
            return read_bytes(path)
        failure = f"cannot read {self.name}{path}"
        if not self.is_file(path):
            raise Error(f"{failure}: that revision has no such file")
        blob, size = self._blobs[path.resolve()]
        if size > limits.FILE_BYTES:
            raise Error(f"{failure}: it is over the limit of {limits.FILE_BYTES >> 20} MiB")
        return _git(self.top, failure, "cat-file", "blob", blob)

    def is_file(self, path: Path) -> bool:
        return path.resolve() in self._blobs

    def under(self, folder: Path) -> Iterator[Path]:
        real = folder.resolve()
        inside = (path.relative_to(real) for path in self._blobs if real in path.parents)
        return (folder / path for path in inside if not any(p.startswith(".") for p in path.parts))


def locate(argument: str) -> tuple[Files, Path]:
    """A path, or REVISION:PATH. As in git, that path is from the top, unless it starts `./`."""
    revision, colon, rest = argument.partition(":")
    is_line_of_list = rest.isdigit() and os.path.isfile(revision)
    if not (revision and colon) or is_line_of_list or os.path.lexists(argument):
        return Files(), Path(argument)
    files = Revision(revision, Path())
    if rest.startswith(("./", "../")):
        return files, Path(rest)
    return files, Path(os.path.relpath(files.top / rest))


def _git(folder: Path, failure: str, *arguments: str) -> bytes:
    try:
        done = subprocess.run(["git", *arguments], cwd=folder, capture_output=True, check=False)
    except FileNotFoundError:
        raise Error("reading a revision needs git, which is not installed") from None
    if done.returncode:
        raise Error(failure)
    return done.stdout
