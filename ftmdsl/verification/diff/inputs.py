"""Finds the machines on each side of a diff, and pairs them off."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ftmdsl import backends
from ftmdsl.compiler.compile import compile_program, declared_params
from ftmdsl.compiler.program import PROOFS_FOLDER, Program, gather
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.files import decode_source
from ftmdsl.formats import How
from ftmdsl.formats.detect import detect, open_bytes, open_source
from ftmdsl.formats.importing import Imported, import_one, params_of
from ftmdsl.model.model import Model
from ftmdsl.source import Source
from ftmdsl.verification.diff.git import Files
from ftmdsl.verification.diff.read_table import is_generated, read_table


class Side(NamedTuple):
    """A file, read but not yet compiled."""

    files: Files
    source: Source
    program: Program | None  # None for a table
    imported: Imported | None = None  # for a file in another tool's format
    own_params: Mapping[str, Any] | None = None  # of a machine that is loaded already

    @property
    def label(self) -> str:
        return self.files.name + self.source.path

    @property
    def name(self) -> str | None:
        """None for a library."""
        if self.program is None:
            return Path(self.source.path).name.removesuffix(_TABLE_SUFFIX)
        machine = self.program.files[0].machine
        return machine and machine.name.text

    @property
    def is_library(self) -> bool:
        return self.program is not None and self.name is None and not self.program.errors

    @property
    def params(self) -> list[str]:
        return declared_params(self.program) if self.program and self.own_params is None else []

    @property
    def sources(self) -> list[Source]:
        return list(self.program.sources) if self.program else [self.source]

    def model(self, params: Mapping[str, Any]) -> Model:
        try:
            if self.program is None:
                return read_table(self.source)
            return compile_program(self.program, self.own_params or params)
        except SourceError as error:
            raise SourceError(*map(self.noted, error.diagnostics)) from None

    def noted(self, diagnostic: Diagnostic) -> Diagnostic:
        """A place in a revision is written like one on the disk, so a note says which it is."""
        if not self.files.name:
            return diagnostic
        return replace(diagnostic, notes=(*diagnostic.notes, f"this is in {self.label}"))


Match: TypeAlias = tuple[Side | None, Side | None]
_TABLE_SUFFIX = backends.BACKENDS["table"].suffix
# Only in files with these names is a machine of another tool looked for.
_FOREIGN_SUFFIXES = (".yaml", ".yml", ".jff", ".txt", ".tm", ".tm2", ".tm4")


class ReadOptions(NamedTuple):
    """The options that say how a file is read."""

    source_format: How
    params: Mapping[str, Any]


def side_of(files: Files, path: Path, reading: ReadOptions) -> Side:
    """A table, or a machine in any format that `load` takes."""
    if files.name or os.path.lexists(path):
        data = files.data(path)
        with suppress(SourceError):
            if is_generated(source := decode_source(str(path), data)):
                return Side(files, source, None)
        is_ftr = path.suffix.lower() == ".ftr"
        opened = open_bytes(str(path), data, "ftr" if is_ftr else reading.source_format)
    else:
        opened = open_source(str(path), reading.source_format)
    if opened.format == "ftr":
        return Side(files, opened.source, gather(opened.source, files.read, files.resolve))
    known = params_of(opened.format)
    imported = import_one(opened, {k: v for k, v in reading.params.items() if k in known})
    return Side(files, Source(str(path), ""), imported.program(), imported)


def match_folders(old: Files, old_folder: Path, new: Files, new_folder: Path) -> list[Match]:
    return _paired(dict(_machines(old, old_folder)), dict(_machines(new, new_folder)))


def match_versions(
    old: Files, new: Files, path: Path, top: Path, reading: ReadOptions
) -> list[Match]:
    """The machines at the path, and those under `top` that import a file there."""
    if old.is_file(path) or new.is_file(path):
        sides = (
            side_of(each, path, reading) if each.is_file(path) else None for each in (old, new)
        )
        before, after = (side if side and not side.is_library else None for side in sides)
        if before or after:
            return [(before, after)]
        matches = []
    elif path.is_dir() or any(old.under(path)):
        matches = match_folders(old, path, new, path)
    else:
        raise Error(f"cannot find {path}")

    def is_at_path(side: Side, source: Source) -> bool:
        file = Path(source.path)
        places = side.files.resolve(file), side.files.resolve(file.parent) / file.name
        return any(each.is_relative_to(side.files.resolve(path)) for each in places)

    everywhere = (dict(_machines(each, top, skips_unreadable=True)) for each in (old, new))
    for match in _paired(*everywhere):
        found = [side for side in match if side]
        imports_it = any(is_at_path(side, each) for side in found for each in side.sources[1:])
        if imports_it and not any(is_at_path(side, side.source) for side in found):
            matches.append(match)
    return matches


def left_out(
    old: Files, old_folder: Path, new: Files, new_folder: Path, matches: Sequence[Match]
) -> Iterator[str]:
    """Says which files of the folders changed, and could matter, though no match covers them."""
    covered = {
        side.files.resolve(Path(source.path))
        for match in matches
        for side in match
        if side
        for source in side.sources
    }
    folders = (old, old_folder), (new, new_folder)
    inside = {path.relative_to(folder) for files, folder in folders for path in files.under(folder)}
    for name in sorted(inside):
        is_proof = PROOFS_FOLDER in name.parts  # no step depends on a lemma
        if is_proof or name.suffix.lower() not in (".ftr", *_FOREIGN_SUFFIXES):
            continue
        versions = [(f, folder / name) for f, folder in folders if f.is_file(folder / name)]
        if not versions or any(files.resolve(path) in covered for files, path in versions):
            continue
        with suppress(Error):
            sources = [files.read(path) for files, path in versions]
            if len(sources) == 2 and sources[0].text == sources[1].text:
                continue
            if name.suffix.lower() == ".ftr":
                yield f"{sources[-1].path}, which changed, but which no machine imports"
            elif detect(sources[-1]):
                yield f"{sources[-1].path}, which changed, but is in another format; name it"


def _paired(before: Mapping[Path, Side], after: Mapping[Path, Side]) -> list[Match]:
    """By path within the folder, and what is left by the machine's name."""
    gone = [side for path, side in before.items() if path not in after]
    matches: list[Match] = []
    for path, side in after.items():
        twin = before.get(path) or next((each for each in gone if each.name == side.name), None)
        if twin in gone:
            gone.remove(twin)
        matches.append((twin, side))
    return matches + [(side, None) for side in gone]


def _machines(
    files: Files, folder: Path, skips_unreadable: bool = False
) -> Iterator[tuple[Path, Side]]:
    """A table counts only where its rules are not in the folder too."""
    paths = sorted(files.under(folder))
    excused = [Error] if skips_unreadable else []
    names = set()
    for path in (each for each in paths if each.name.lower().endswith(".ftr")):
        with suppress(*excused):
            if not (side := side_of(files, path, ReadOptions("ftr", {}))).is_library:
                names.add(side.name)
                yield path.relative_to(folder), side
    for path in (each for each in paths if each.name.endswith(_TABLE_SUFFIX)):
        if path.name.removesuffix(_TABLE_SUFFIX) not in names:
            with suppress(*excused):
                if is_generated(source := files.read(path)):
                    yield path.relative_to(folder), Side(files, source, None)
