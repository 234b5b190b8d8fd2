"""Finds the machines on each side of a diff, and pairs them off."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from ftmdsl import backends
from ftmdsl.compiler.compile import compile_program, declared_params
from ftmdsl.compiler.program import Program, gather
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.files import decode_source
from ftmdsl.formats.detect import open_bytes, open_source
from ftmdsl.formats.importing import import_one, params_of
from ftmdsl.model.model import Model
from ftmdsl.prove.diff.git import Files
from ftmdsl.prove.diff.read_table import is_generated, read_table
from ftmdsl.prove.findings import real_path
from ftmdsl.source import Source


class Side(NamedTuple):
    """A file, read but not yet compiled."""

    files: Files
    source: Source
    program: Program | None  # None for a table
    warnings: tuple[Diagnostic, ...] = ()  # about a foreign file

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
        return declared_params(self.program) if self.program else []

    @property
    def sources(self) -> list[Source]:
        return [each.source for each in self.program.files] if self.program else [self.source]

    def model(self, params: Mapping[str, Any]) -> Model:
        try:
            if self.program is None:
                return read_table(self.source)
            return compile_program(self.program, params)
        except SourceError as error:
            if not self.files.name:
                raise
            note = f"this is in {self.label}"
            noted = (replace(each, notes=(*each.notes, note)) for each in error.diagnostics)
            raise SourceError(*noted) from None


Match: TypeAlias = tuple[Side | None, Side | None]
_TABLE_SUFFIX = backends.BACKENDS["table"].suffix


class Reading(NamedTuple):
    """The options that say how a file is read."""

    source_format: str | None
    params: Mapping[str, Any]


def side_of(files: Files, path: Path, reading: Reading) -> Side:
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
        return Side(files, opened.source, gather(opened.source, files.read))
    known = params_of(opened.format)
    imported = import_one(opened, {k: v for k, v in reading.params.items() if k in known})
    return Side(files, Source(str(path), ""), imported.program(), imported.warnings)


def match_folders(old: Files, old_folder: Path, new: Files, new_folder: Path) -> list[Match]:
    """By path within the folder, and what is left by the machine's name."""
    before, after = dict(_machines(old, old_folder)), dict(_machines(new, new_folder))
    gone = [side for path, side in before.items() if path not in after]
    matches: list[Match] = []
    for path, side in after.items():
        twin = before.get(path) or next((each for each in gone if each.name == side.name), None)
        if twin in gone:
            gone.remove(twin)
        matches.append((twin, side))
    return matches + [(side, None) for side in gone]


def match_versions(old: Files, new: Files, path: Path, reading: Reading) -> list[Match]:
    """Libraries stand for the machines under the current folder that import them."""
    if old.is_file(path) or new.is_file(path):
        sides = (
            side_of(each, path, reading) if each.is_file(path) else None for each in (old, new)
        )
        before, after = (side if side and not side.is_library else None for side in sides)
        matches = [(before, after)] if before or after else []
    elif path.is_dir() or any(old.under(path)):
        matches = match_folders(old, path, new, path)
    else:
        raise Error(f"cannot find {path}")

    def imports_it(side: Side | None) -> bool:
        sources = side.sources if side else []
        return any(Path(real_path(each)).is_relative_to(path.resolve()) for each in sources)

    return matches or [
        match for match in match_folders(old, Path(), new, Path()) if any(map(imports_it, match))
    ]


def _machines(files: Files, folder: Path) -> Iterator[tuple[Path, Side]]:
    """A table counts only where its rules are not in the folder too."""
    paths = sorted(files.under(folder))
    names = set()
    for path in (each for each in paths if each.name.lower().endswith(".ftr")):
        if not (side := side_of(files, path, Reading("ftr", {}))).is_library:
            names.add(side.name)
            yield path.relative_to(folder), side
    for path in (each for each in paths if each.name.endswith(_TABLE_SUFFIX)):
        if path.name.removesuffix(_TABLE_SUFFIX) not in names and is_generated(
            source := files.read(path)
        ):
            yield path.relative_to(folder), Side(files, source, None)
