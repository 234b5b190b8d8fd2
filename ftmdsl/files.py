"""Reading users' files however they were saved, and writing files whole."""

import codecs
import errno
import os
import shutil
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from ftmdsl import limits
from ftmdsl.diagnostics import Error, SourceError, UsageError, error_at, nearest
from ftmdsl.source import Source

# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOS_END_OF_FILE = "\x1a"
_LONGEST_CHAIN_OF_LINKS = 40
_inputs: ContextVar[set[Path] | None] = ContextVar("inputs", default=None)


def detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:4096]
    if sample.count(0) * 4 > len(sample):
        return "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_source(path: str, data: bytes) -> Source:
    encoding = detect_encoding(data)
    try:
        source = Source(path, clean_text(data.decode(encoding)))
    except UnicodeDecodeError as error:
        readable = clean_text(data[: error.start].decode(encoding, "replace"))
        raise _not_text(Source(path, readable + "\ufffd"), len(readable)) from None
    if "\0" in source.text:
        raise _not_text(source, source.text.index("\0"))
    return source


def clean_text(text: str) -> str:
    unmarked = text.lstrip("\ufeff").removesuffix(_DOS_END_OF_FILE)
    return unmarked.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def saved_like(original: bytes, text: str) -> bytes:
    """In the same encoding and with the same line ends, which belong to the user's system."""
    encoding = detect_encoding(original)
    if original.decode(encoding).partition("\n")[0].endswith("\r"):
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8-sig" if original.startswith(codecs.BOM_UTF8) else encoding)


def read_bytes(path: Path) -> bytes:
    note_input(path)
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        hint = nearest(path.name, (sibling.name for sibling in path.parent.glob("*")))
        raise Error(f"cannot read {path}: no such file" + (f"; {hint}" if hint else "")) from None
    except IsADirectoryError:
        inside = find_rule_files([path])
        example = min(inside, key=lambda file: len(file.parts), default=None)
        hint = f"; name a file, such as {example}" if example else ""
        raise Error(f"cannot read {path}: it is a folder{hint}") from None
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise Error(f"cannot read {path}: it is over the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def read_source(path: Path) -> Source:
    return decode_source(str(path), read_bytes(path))


def find_rule_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, and the .ftr files under the folders named, once each and in order."""
    found: dict[str, Path] = {}
    for path in paths:
        inside = (each for each in visible_files(path) if each.suffix.lower() == ".ftr")
        for file in sorted(inside) if os.path.isdir(path) else [path]:
            found.setdefault(os.path.realpath(file), file)
    return list(found.values())


def visible_files(folder: Path) -> Iterator[Path]:
    """At any depth, but not those that are hidden or in a hidden folder."""
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (Path(parent, name) for name in names if not name.startswith("."))


def _not_text(source: Source, offset: int) -> SourceError:
    span = source.at(column=offset + 1)
    return error_at(span, "this is not text", "save the file as UTF-8")


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Within this, every file that is read counts as an input for `check_not_input`.

    Noting them where they are read leaves out no library, however it came to be imported.
    """
    token = _inputs.set(set())
    try:
        yield
    finally:
        _inputs.reset(token)


def note_input(path: Path) -> None:
    if (inputs := _inputs.get()) is not None:
        inputs.add(path)


def check_not_input(path: Path) -> None:
    """Under any name: `path` may be a link or a hard link to an input."""
    if not os.path.isfile(path):
        return
    for each in sorted(_inputs.get() or ()):
        if os.path.exists(each) and path.samefile(each):
            alias = "" if each == path else f" (as {each})"
            raise UsageError(f"{path} is an input of this command{alias}; write to another file")


def is_stream(path: Path) -> bool:
    """Whether it is written into and not replaced: a pipe, a device, or such as /dev/stdout."""
    if _descriptor(path) is not None:
        return True
    return os.path.exists(path) and not (path.is_file() or path.is_dir())


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, then rename them, so that a failure spoils none.

    A link is followed. This replaces whatever is there: outputs.py decides whether it may.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            if not is_stream(path):
                target = _link_target(path)
                if not os.path.lexists(target.parent):
                    target.parent.mkdir(parents=True, exist_ok=True)
                staged[path] = target.with_name(f".{os.urandom(8).hex()}.tmp")
                staged[path].write_bytes(data)
        for path, data in contents.items():
            if path not in staged:
                _write_into_stream(path, data)
            elif _can_stand_in(staged[path], path):
                staged[path].replace(_link_target(path))
            else:
                # The staged copy has shown that there is room.
                staged[path].unlink()
                path.write_bytes(data)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            with suppress(OSError):
                temporary.unlink()


def _link_target(path: Path) -> Path:
    """It need not exist. Raises OSError for a loop of links, and for a folder."""
    with suppress(FileNotFoundError):
        if stat.S_ISDIR(path.stat().st_mode):
            raise IsADirectoryError(errno.EISDIR, "it is a folder")
    return Path(os.path.realpath(path))


def _can_stand_in(new: Path, old: Path) -> bool:
    """Give `new` the owner and mode of `old`. False if renaming would still lose something."""
    if not old.exists():
        return True
    wanted, given = old.stat(), new.stat()
    if wanted.st_nlink > 1:
        return False
    if (given.st_uid, given.st_gid) != (wanted.st_uid, wanted.st_gid):
        try:
            os.chown(new, wanted.st_uid, wanted.st_gid)
        except OSError:
            return False
    shutil.copymode(old, new)
    return True


def _write_into_stream(path: Path, data: bytes) -> None:
    # Opening /dev/stdout anew would empty the log that the shell has opened for appending.
    descriptor = _descriptor(path)
    with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
        stream.write(data)


def _descriptor(path: Path) -> int | None:
    """The number of our own open file that the path leads to, as /dev/stdout leads to 1."""
    folders = {os.path.realpath(each) for each in ("/dev/fd", "/proc/self/fd")}
    for _ in range(_LONGEST_CHAIN_OF_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / path.readlink()
    return None
