"""Files as they are now, or as git has them at some revision."""

import os
import re
import subprocess
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ftmdsl import limits
from ftmdsl.diagnostics import Error
from ftmdsl.files import decode_source, read_bytes, visible_files
from ftmdsl.source import Source

# The modes that git gives to what is not a plain file.
LINK, _SUBMODULE = "120000", "160000"
_INDEX = ""  # as in git's `:path`
_MOST_LINKS = 40  # in one path, as on Linux
# A colon between braces belongs to the revision, as in `HEAD@{2026-01-01 12:00}:path`.
_REVISION_AND_PATH = re.compile(r"((?:\{[^}]*\}|[^:{])*):(.*)", re.DOTALL)
_WINDOWS_DRIVE = re.compile(r"[A-Za-z]:[\\/]")
_LOCATING_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_COMMON_DIR")


class Files:
    """The disk, with some files replaced: by the text of another, or by the null device."""

    def __init__(self, name: str = "", replaced: Mapping[Path, Path] | None = None) -> None:
        self.name = name  # goes before a path, as in HEAD:rules/main.ftr
        self._replaced = {_unfollowed(path): other for path, other in (replaced or {}).items()}

    def resolve(self, path: Path) -> Path:
        """The absolute path, with symbolic links followed."""
        if _unfollowed(path) in self._replaced:
            return _unfollowed(path)
        return Path(os.path.realpath(path))

    def has_version_of(self, path: Path) -> bool:
        """False where a revision has to fall back on the disk."""
        return True

    def read(self, path: Path) -> Source:
        return decode_source(str(path), self.data(path))

    def data(self, path: Path) -> bytes:
        return read_bytes(self._replaced.get(self.resolve(path), path))

    def is_file(self, path: Path) -> bool:
        other = self._replaced.get(self.resolve(path), path)
        return other != Path(os.devnull) and other.exists() and not other.is_dir()

    def under(self, folder: Path) -> Iterator[Path]:
        return visible_files(folder)


def _unfollowed(path: Path) -> Path:
    """The absolute path of the file itself, even if it is a symbolic link."""
    return Path(os.path.realpath(path.parent), path.name)


class _Repository(NamedTuple):
    top: Path
    environment: Mapping[str, str]

    def git(self, failure: str, *arguments: str) -> bytes:
        try:
            done = subprocess.run(
                ["git", *arguments],
                cwd=self.top,
                env=self.environment,
                capture_output=True,
                check=False,
            )
        except FileNotFoundError:
            raise Error("reading a revision needs git, which is not installed") from None
        if done.returncode:
            said = done.stderr.decode(errors="replace").expandtabs(4).strip().splitlines()
            raise Error("\n".join([failure, *(f"  git: {line}" for line in said if line)]))
        return done.stdout


def _repository_near(path: Path) -> _Repository:
    """The repository that holds the path, or that held it."""
    real = Path(os.path.realpath(path)) if path.is_dir() else _unfollowed(path)
    folder = next(each for each in [real, *real.parents] if each.is_dir())
    # In a linked worktree, git gives its hooks GIT_DIR alone, which would make any folder pass
    # for the top. So the variables count only where they also name the working tree.
    environment = _without_locating_variables()
    work_tree = os.environ.get("GIT_WORK_TREE")
    if work_tree and folder.is_relative_to(os.path.realpath(work_tree)):
        given = (name for name in _LOCATING_VARIABLES if name in os.environ)
        environment |= {name: os.path.abspath(os.environ[name]) for name in given}
    failure = f"cannot find the git repository of {path}"
    top = _Repository(folder, environment).git(failure, "rev-parse", "--show-toplevel")
    return _Repository(Path(os.path.realpath(os.fsdecode(top.rstrip(b"\r\n")))), environment)


def _without_locating_variables() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if name not in _LOCATING_VARIABLES}


class _Entry(NamedTuple):
    repository: _Repository
    mode: str
    object_name: str


class Revision(Files):
    """Symbolic links and submodules are as the revision has them, whatever is on the disk.

    Only a path outside the repository is read from the disk.
    """

    def __init__(self, revision: str, near: Path) -> None:
        super().__init__(f"{revision}:")
        repository = _repository_near(near)
        self.top = repository.top
        self._entries: dict[Path, _Entry] = {}
        self._contents: dict[str, bytes] = {}
        self._list(repository, revision, f"git has no revision `{revision}`")

    def resolve(self, path: Path) -> Path:
        pending = list(reversed(path.absolute().parts))
        reached, links = Path(), 0
        while pending:
            part = pending.pop()
            reached = reached.parent if part == ".." else reached / part
            self._enter_submodule(reached)
            if (target := self._link_target(reached)) is not None and links < _MOST_LINKS:
                pending += reversed(Path(target).parts)
                reached, links = reached.parent, links + 1
        return reached

    def has_version_of(self, path: Path) -> bool:
        return self.resolve(path).is_relative_to(self.top)

    def data(self, path: Path) -> bytes:
        real = self.resolve(path)
        if not real.is_relative_to(self.top):
            return read_bytes(real)
        failure = f"cannot read {self.name}{path}"
        if not self.is_file(path):
            raise Error(f"{failure}: that revision has no such file")
        data = self._content(self._entries[real], failure)
        if len(data) > limits.FILE_BYTES:
            raise Error(f"{failure}: it is over the limit of {limits.FILE_BYTES >> 20} MiB")
        return data

    def is_file(self, path: Path) -> bool:
        real = self.resolve(path)
        if not real.is_relative_to(self.top):
            return real.is_file()
        return real in self._entries and self._entries[real].mode != LINK

    def under(self, folder: Path) -> Iterator[Path]:
        real = self.resolve(folder)
        for path, entry in list(self._entries.items()):
            if real not in path.parents:
                continue
            inside = path.relative_to(real)
            if any(part.startswith(".") for part in inside.parts):
                continue
            if entry.mode == _SUBMODULE:
                # One that is not checked out has no files on the disk either.
                if (path / ".git").exists():
                    yield from self.under(folder / inside)
            elif entry.mode != LINK or self.is_file(path):
                yield folder / inside

    def _list(self, repository: _Repository, revision: str, failure: str) -> None:
        if revision == _INDEX:
            listing = repository.git(failure, "ls-files", "--stage", "-z")
        else:
            listing = repository.git(failure, "ls-tree", "-r", "-z", "--end-of-options", revision)
        for line in listing.split(b"\0")[:-1]:
            about, _, path = os.fsdecode(line).partition("\t")
            if revision == _INDEX:
                mode, object_name, merge_stage = about.split()
                if merge_stage != "0":
                    continue
            else:
                mode, _, object_name = about.split()
            self._entries[repository.top / path] = _Entry(repository, mode, object_name)

    def _enter_submodule(self, path: Path) -> None:
        """If the path is a submodule, its entry gives way to those of its files."""
        entry = self._entries.get(path)
        if entry is None or entry.mode != _SUBMODULE:
            return
        failure = f"cannot read the submodule {self.name}{os.path.relpath(path)}"
        if not (path / ".git").exists():
            raise Error(f"{failure}: run `git submodule update --init`")
        self._list(_Repository(path, _without_locating_variables()), entry.object_name, failure)
        del self._entries[path]

    def _link_target(self, path: Path) -> str | None:
        if not path.is_relative_to(self.top):
            return os.readlink(path) if path.is_symlink() else None
        entry = self._entries.get(path)
        if entry is None or entry.mode != LINK:
            return None
        return os.fsdecode(self._content(entry, f"cannot read {self.name}{path}"))

    def _content(self, entry: _Entry, failure: str) -> bytes:
        name = entry.object_name
        if name not in self._contents:
            self._contents[name] = entry.repository.git(failure, "cat-file", "blob", name)
        return self._contents[name]


def locate(argument: str) -> tuple[Files, Path]:
    """A path, or REVISION:PATH. As in git, that path is from the top, unless it starts `./`."""
    parts = _REVISION_AND_PATH.fullmatch(argument)
    if parts is None or _WINDOWS_DRIVE.match(argument) or os.path.lexists(argument):
        return Files(), Path(argument)
    revision, rest = parts.groups()
    is_line_of_list = rest.isdigit() and os.path.isfile(revision)
    if is_line_of_list:
        return Files(), Path(argument)
    if revision == _INDEX:
        rest = rest.removeprefix("0:")
    files = Revision(revision, Path())
    if rest.startswith(("./", "../")):
        return files, Path(rest)
    return files, Path(os.path.relpath(files.top / rest))
