"""Writes a hardened folder, and brings an old one up to date without losing its owner's edits.

To tell an edit from a library that is merely old, one must know the text that was first written.
So the folder holds a record of it, the *base*. The first release wrote no record, and the base of
its folders is first_release.json, which must never change.
"""

import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.compiler.program import FORMAT_1, gather, hardened_format, parse_once, proof_sources
from ftmdsl.diagnostics import Diagnostic, Error, SourceError
from ftmdsl.files import (
    check_not_input,
    clean_text,
    find_rule_files,
    read_bytes,
    read_source,
    saved_like,
    write_whole,
)
from ftmdsl.locations import data_folder
from ftmdsl.model.model import Model
from ftmdsl.source import Source
from ftmdsl.tolerant import RULE_FILES
from ftmdsl.tolerant.main_file import MAIN, SIMULATED
from ftmdsl.tolerant.merge import Conflict, merge

BASE = ".ftmdsl-base.json"
BACKUP = f"{MAIN}.bak"
_HEADER = {"format": "ftmdsl hardened base", "version": 1}
_FIRST_RELEASE = Path(__file__).with_name("first_release.json")


class Refreshed(NamedTuple):
    changed: list[Path]
    edited: list[Path]  # the libraries that still differ from ours
    flaws: list[Diagnostic]  # that the owner's edits have kept in


def folder_files(hardened: Model) -> dict[str, str]:
    """For a machine that `harden` gave: its texts and its proofs', by path in a hardened folder."""
    return _by_name((*hardened.sources, *proof_sources(hardened.own_sources, read_source)))


def _by_name(sources: Iterable[Source]) -> dict[str, str]:
    rules = data_folder("rules")
    return {Path(each.path).relative_to(rules).as_posix(): each.text for each in sources}


def _is_library(name: str) -> bool:
    """Whether the file is ours, and not the main file or part of the simulated machine."""
    return name != MAIN and not name.startswith(f"{SIMULATED}/")


def write_folder(folder: Path, files: Mapping[str, str], force: bool) -> Path | None:
    """Without `force`, it replaces only files that are as some ftmdsl wrote them.

    The first format kept no record of a main file. So one for the same machine is replaced, but a
    copy of it is kept, and its path is the result.
    """
    backup = None
    try:
        recorded = _read_base(folder / BASE)
    except Error:
        if not force:
            raise
        recorded = {}
    released, contents = _read_base(_FIRST_RELEASE), {}
    for name, text in files.items():
        path = folder / name
        if path.is_file():
            old = clean_text(path.read_bytes().decode(errors="replace"))
            if old == text:
                continue
            check_not_input(path)
            if (
                name == MAIN
                and _is_first_format_of(old, text)
                and not os.path.lexists(folder / BACKUP)
            ):
                backup = folder / BACKUP
                contents[backup] = path.read_bytes()
            elif not force and old not in (recorded.get(name), released.get(name)):
                keep = f"keep your edits with `--refresh {folder}`, " if _is_library(name) else ""
                raise Error(
                    f"{path} exists and differs; {keep}choose another folder, or give --force"
                )
        contents[path] = text.encode()
    libraries = {name: text for name, text in files.items() if name != MAIN}
    check_not_input(folder / BASE)
    write_whole(contents | {folder / BASE: _base_document(recorded | libraries)})
    return backup


def _is_first_format_of(old: str, new: str) -> bool:
    """Whether two main files name the same machine, variant and beta, but in the two formats."""
    settings = re.compile(r'(?m)^(?:machine |param |import "m1/).*')
    is_old = hardened_format(parse_once(MAIN, old).file) == 1
    return is_old and settings.findall(old) == settings.findall(new)


def refresh(folder: Path) -> Refreshed:
    """Merge today's libraries into the folder's. On any conflict or error, nothing is written."""
    current, recorded = _libraries_for(folder), _read_base(folder / BASE)
    released = _read_base(_FIRST_RELEASE)
    merged: dict[Path, str] = {}
    edited: list[Path] = []
    conflicts: list[Diagnostic] = []
    for name, new in current.items():
        path, base = folder / name, recorded.get(name, released.get(name))
        if not path.exists():
            # One that its owner has removed stays away.
            if base is None:
                merged[path] = new
            continue
        source = read_source(path)
        if source.text == released.get(name):
            base = source.text
        text, found = merge(base or "", source.text, new)
        conflicts += [_conflict_error(source, each) for each in found]
        if text != source.text:
            merged[path] = text
        if text != new:
            edited.append(path)
    if conflicts:
        raise SourceError(*conflicts)
    flaws = _try_machines(folder, merged)
    contents = {path: _encoded_like(path, text) for path, text in merged.items()}
    if recorded | current != recorded:
        contents[folder / BASE] = _base_document(recorded | current)
    write_whole(contents)
    return Refreshed(list(merged), edited, flaws)


def _libraries_for(folder: Path) -> dict[str, str]:
    """Today's text of each library that the folder's variant needs."""
    tops = [f"m1/{name}" for name in RULE_FILES.values() if (folder / "m1" / name).is_file()]
    if not tops:
        raise Error(f"{folder} is not a folder from `ftmdsl harden`: it has no m1/direct.ftr")
    lines = [f'import "{top}"' for top in tops]
    lines += ["const HardenedFormat = 1"] if _is_of_format_1(folder) else []
    sources = gather(
        Source(str(data_folder("rules") / MAIN), "\n".join(lines)), read_source
    ).sources[1:]
    files = _by_name((*sources, *proof_sources(sources, read_source)))
    return {name.replace(FORMAT_1, ".ftr"): text for name, text in files.items()}


def _is_of_format_1(folder: Path) -> bool:
    """Its main file may have been renamed, so the folder's other machines are asked too."""
    sources = (read_source(path) for path in _main_files(folder))
    formats = [hardened_format(parse_once(each.path, each.text).file) for each in sources]
    if 1 in formats or 2 in formats:
        return 1 in formats
    return not (folder / SIMULATED).is_dir()


def _main_files(folder: Path) -> list[Path]:
    return [
        path
        for path in find_rule_files([folder])
        if not path.is_relative_to(folder / SIMULATED)
        and (path.name == MAIN or b"HardenedFormat" in read_bytes(path))
    ]


def _try_machines(folder: Path, merged: Mapping[Path, str]) -> list[Diagnostic]:
    """Compile the folder's hardened machines with the merged texts, and give their known flaws."""
    texts = {os.path.realpath(path): text for path, text in merged.items()}

    def read(path: Path) -> Source:
        text = texts.get(os.path.realpath(path))
        return read_source(path) if text is None else Source(str(path), text)

    flaws: list[Diagnostic] = []
    for path in _main_files(folder):
        program = gather(read(path), read)
        try:
            if program.files[0].machine:
                flaws += known_flaws(compile_program(program, {}))
        except SourceError as error:
            message = f"nothing was changed, since {path} would not compile once refreshed"
            raise Error(f"{message}:\n{error}") from None
    return flaws


def _conflict_error(source: Source, conflict: Conflict) -> Diagnostic:
    line = min(conflict.line, len(source.lines))
    return Diagnostic(
        source.at(line, length=len(source.lines[line - 1])),
        "nothing was changed, since the new rules change these lines, and so have you",
        "undo your edit here, refresh, and then make it again",
        notes=(
            "the new rules have:",
            *(f"- {each}" for each in conflict.removed),
            *(f"+ {each}" for each in conflict.added),
        ),
    )


def _encoded_like(path: Path, text: str) -> bytes:
    return saved_like(read_bytes(path), text) if path.exists() else text.encode()


def _read_base(path: Path) -> dict[str, str]:
    if not path.is_file():
        return {}
    try:
        document = json.loads(path.read_bytes())
        files: dict[str, str] = document["files"]
        if _HEADER.items() <= document.items() and all(type(v) is str for v in files.values()):
            return files
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError):
        pass
    raise Error(f"{path} is damaged, or from a newer ftmdsl; restore it, or delete it")


def _base_document(files: Mapping[str, str]) -> bytes:
    return json.dumps(_HEADER | {"files": dict(sorted(files.items()))}, indent=1).encode() + b"\n"
