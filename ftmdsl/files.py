"""Reading users' files however they were saved, and writing files whole."""

import codecs
import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from ftmdsl import limits
from ftmdsl.diagnostics import Error, SourceError, error_at, nearest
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


def read_bytes(path: Path) -> bytes:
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
    found: dict[Path, Path] = {}
    for path in paths:
        for file in sorted(_visible_rule_files(path)) if path.is_dir() else [path]:
            found.setdefault(file.resolve(), file)
    return list(found.values())


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its place, then rename them, so that a failure spoils none."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{os.urandom(8).hex()}.tmp")
            staged[target].write_bytes(data)
            if target.is_file():
                shutil.copymode(target, staged[target])
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)


def _visible_rule_files(folder: Path) -> Iterable[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for name in names:
            if name.lower().endswith(".ftr") and not name.startswith("."):
                yield Path(parent, name)


def _not_text(source: Source, offset: int) -> SourceError:
    span = source.at(column=offset + 1)
    return error_at(span, "this is not text", "save the file as UTF-8")
