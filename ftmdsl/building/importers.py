"""From a library to the machines that import it.

A library has no `machine` line, so there is nothing in it to build or to check. Whoever names
rules/m1/ means the machines that are made from it. Imports point only one way, so those are
found by reading the rule files around the library.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ftmdsl.compiler.program import gather
from ftmdsl.diagnostics import Error
from ftmdsl.files import find_rule_files, read_source
from ftmdsl.source import Source

# Far quicker than parsing, and it also finds a machine that has syntax errors.
MACHINE_LINE = re.compile(r"^machine[ \t]+(\w+)", re.MULTILINE)


class Expanded(NamedTuple):
    paths: list[Path]  # those given, and then the importers
    notes: list[str]  # for the user


def with_importers(paths: Sequence[Path]) -> Expanded:
    """Add the importers of each library, and of each folder that holds only libraries.

    A library that is named together with a machine that imports it adds no others.
    """
    expanded = Expanded(list(paths), [])
    for path in filter(_holds_only_libraries, paths):
        libraries = {os.path.realpath(file) for file in find_rule_files([path])}
        if any(_importers(libraries, paths)):
            continue
        around = surroundings(path)
        found = [Path(os.path.relpath(each)) for each in _importers(libraries, [around])]
        if found:
            names = ", ".join(map(str, found))
            expanded.notes.append(f"{path} stands for the machines that import it: {names}")
        else:
            expanded.notes.append(f"no machine under {around} imports {path}")
        expanded.paths.extend(each for each in found if each not in expanded.paths)
    return expanded


def surroundings(path: Path) -> Path:
    """The folder in which to look for the other files of the project that `path` is part of.

    That is its git repository. Without one it is the folder above the path's own, or the current
    folder if that is higher still.
    """
    path = Path(os.path.abspath(path))
    above = path.parent if path.is_dir() else path.parent.parent
    return repository_of(path) or (Path.cwd() if above.is_relative_to(Path.cwd()) else above)


def repository_of(path: Path) -> Path | None:
    """The top folder of the git repository that holds an absolute path."""
    return next((each for each in (path, *path.parents) if os.path.exists(each / ".git")), None)


def machine_files(paths: Sequence[Path]) -> Iterator[Source]:
    """The rule files that have a `machine` line, without those that cannot be read."""
    for file in filter(_is_rule_file, find_rule_files(paths)):
        with suppress(Error):
            if MACHINE_LINE.search((source := read_source(file)).text):
                yield source


def _is_rule_file(path: Path) -> bool:
    # A pipe can be read only once, so looking into it would take its text from the build.
    return path.suffix.lower() == ".ftr" and os.path.isfile(path)


def _holds_only_libraries(path: Path) -> bool:
    files = find_rule_files([path])
    return bool(files) and all(map(_is_rule_file, files)) and not any(machine_files(files))


def _importers(libraries: set[str], paths: Sequence[Path]) -> Iterator[str]:
    for source in machine_files(paths):
        if "import" in source.text:
            imported = gather(source, read_source).sources[1:]
            if any(os.path.realpath(each.path) in libraries for each in imported):
                yield source.path
