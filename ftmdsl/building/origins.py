"""Where generated files came from, and which of them have lost their machine.

When rules/add.ftr is deleted, or its machine renamed, generated/add_table.py stays behind: it is
an orphan. A file that a build did not write need not be one, since another folder of rules may
share the output folder. So each generated file records its source, and a build looks only at
those whose source lies under the paths that it was given.
"""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ftmdsl import backends
from ftmdsl.building.importers import MACHINE_LINE, machine_files, repository_of, surroundings
from ftmdsl.files import find_rule_files, visible_files
from ftmdsl.formats.detect import ARGUMENT

_HEADER_CHARACTERS = 4_000


class Orphan(NamedTuple):
    path: Path
    reason: str
    is_certain: bool  # that it was generated from the paths given


def source_label(source: Path, folder: Path) -> str:
    """How a file in the output folder names its source, such as `rules/add.ftr`.

    The path starts from the lowest folder that holds both, so it is the same in every copy of
    the project, whatever the current folder. For output that is in no git repository it starts
    from the source's repository, so a trial build into /tmp equals the project's own.
    """
    source, folder = _absolute(source), _absolute(folder)
    repository = None if repository_of(folder) else repository_of(source)
    shared = (each for each in source.parents if folder.is_relative_to(each))
    # On Windows, two drives have no folder in common.
    return source.relative_to(repository or next(shared, source.anchor)).as_posix()


def find_orphans(paths: Sequence[Path], folder: Path, built: Collection[str]) -> list[Orphan]:
    """`built` holds the names of the files that a build of the paths writes to the folder."""
    alive = {_machine_of(name) for name in built}
    # Where case is ignored, Add_table.py may be the very file that is now written as add_table.py.
    twins = {name.casefold(): folder / name for name in built}
    orphans, unlabelled = [], []
    for path in sorted(folder.iterdir()) if os.path.isdir(folder) else []:
        machine = _machine_of(path.name)
        if machine is None or machine in alive or not (header := _header(path, machine)):
            continue
        if (twin := twins.get(path.name.casefold())) and twin.exists() and twin.samefile(path):
            continue
        if (label := backends.source_of(header)) is None:
            unlabelled.append(path)
        elif label != ARGUMENT and (orphan := _judge(path, label, paths)):
            orphans.append(orphan)
    if unlabelled and any(map(os.path.isdir, paths)):
        orphans += _judge_by_name(unlabelled, list({surroundings(p) for p in [*paths, folder]}))
    return orphans


def _judge_by_name(files: Sequence[Path], project: Sequence[Path]) -> Iterator[Orphan]:
    """Files of format 1 record no source, so the whole project is searched for their machines."""
    known = {name for each in machine_files(project) for name in MACHINE_LINE.findall(each.text)}
    # A machine in another tool's format is named after its file.
    ours = (".ftr", *(Path(f"_{each.suffix}").suffix for each in backends.BACKENDS.values()))
    for folder in project:
        stems = (each.stem for each in visible_files(folder) if each.suffix.lower() not in ours)
        known.update(re.sub(r"\W", "_", stem) for stem in stems)
    for path in files:
        if _machine_of(path.name) not in known:
            reason = "it does not record its source, and the project has no machine of its name"
            yield Orphan(path, reason, is_certain=False)


def _judge(path: Path, label: str, paths: Sequence[Path]) -> Orphan | None:
    """For a file whose machine this build did not find."""
    folder, given = _absolute(path.parent), list(map(_absolute, paths))
    above = [folder, *folder.parents]
    starts = [*above, *filter(None, map(repository_of, given))]
    places = {each / label: each for each in starts if source_label(each / label, folder) == label}
    if present := set(filter(os.path.lexists, places)):
        was_read = present <= set(map(_absolute, find_rule_files(paths)))
        reason = f"{label} no longer holds the machine {_machine_of(path.name)}"
        start = places[min(present)] if was_read else None
    else:
        reason = f"{label} is gone"
        start = next(
            (places[each] for each in places if any(map(each.is_relative_to, given))), None
        )
    # Two repositories may both have a rules/ and share an output folder outside them.
    return Orphan(path, reason, is_certain=start in above) if start else None


def _machine_of(file_name: str) -> str | None:
    suffixes = (each.suffix for each in backends.BACKENDS.values())
    return next((file_name.removesuffix(s) for s in suffixes if file_name.endswith(s)), None)


def _header(path: Path, machine: str) -> str | None:
    """The start of the file, if ftmdsl generated it under this name. A user's copy has another."""
    with suppress(OSError):
        if path.is_file():
            with path.open(encoding="utf-8", errors="replace") as file:
                header = file.read(_HEADER_CHARACTERS)
            named = re.search(r"Turing machine ([^\s.]+)\.", header)
            if backends.MARK in header.partition("\n")[0] and (not named or named[1] == machine):
                return header
    return None


def _absolute(path: Path) -> Path:
    # Links stay as they are written, since where they lead may differ between computers.
    return Path(os.path.abspath(path))
