"""`ftmdsl.build`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ftmdsl.api import arguments
from ftmdsl.api.arguments import Machines, Params, PathLike
from ftmdsl.api.result import Result, Transcript, transcript
from ftmdsl.backends import BACKENDS, DEFAULT_BACKENDS, TABLE_FORMS
from ftmdsl.building import Options, generate_all, generate_one, stale_files, write_stale
from ftmdsl.building.importers import with_importers
from ftmdsl.building.origins import Orphan, find_orphans
from ftmdsl.diagnostics import BadOption
from ftmdsl.engine.machine import Machine
from ftmdsl.formats import How

_USUAL_FOLDER = "generated"


def build(
    paths: Machines,
    output: PathLike | None = None,
    *,
    format: How = None,
    params: Params = None,
    backend: str | Iterable[str] = DEFAULT_BACKENDS,
    table: str = "auto",
    check: bool = False,
    prune: bool = False,
    force: bool = False,
) -> Result:
    """Compile machines to tables and standalone simulators, in `output` or else in generated/.

    With `check` nothing is written, and the result is ok if no file is stale or orphaned.
    """
    if check and (prune or force):
        raise BadOption(f"{'--prune' if prune else '--force'} cannot go with --check")
    options = build_options(output, format, params, backend, table)
    with transcript() as out:
        if isinstance(paths, Machine):
            program, own_params = arguments.program_of(paths, format, params)
            sources, generated = [], generate_one(program, replace(options, params=own_params))
        else:
            sources = sources_of(out, paths, format)
            generated = generate_all(sources, options)
        out.warn(*(line for each in generated.warnings for line in each.split("\n")))
        folder, files = options.folder, generated.files
        if output is None:
            _point_to_output_above(out, files)
        orphans = find_orphans(sources, folder, files)
        if check:
            stale, removed = _report_stale(out, folder, files), []
        else:
            stale = write_stale(folder, files, force)
            for path in stale:
                out.wrote(path)
            removed = _remove(out, [x for x in orphans if prune and (x.is_certain or force)])
        kept = [each for each in orphans if each.path not in removed]
        _report_orphans(out, kept)
        if not stale and not orphans:
            out.say(f"{folder} is up to date")
        listed = {
            "files": [folder / name for name in files],
            "stale": stale,
            "orphans": [each.path for each in kept],
            "removed": removed,
        }
        data = {key: list(map(str, each)) for key, each in listed.items()}
        return out.result(check and bool(stale or orphans), data)


def build_options(
    output: PathLike | None, format: How, params: Params, backend: str | Iterable[str], table: str
) -> Options:
    backends = arguments.several(backend) or DEFAULT_BACKENDS
    arguments.check_choice("backend", backends, BACKENDS)
    arguments.check_choice("table", table, TABLE_FORMS)
    if table != "auto" and "table" not in backends:
        raise BadOption("--table does nothing without --backend table")
    folder = Path(_USUAL_FOLDER if output is None else output)
    return Options(backends, table, arguments.plain_params(params), format, folder)


def sources_of(out: Transcript, given: Machines, format: How) -> list[Path]:
    """The paths given, and the machines that a library among them stands for."""
    paths = arguments.paths_of(given)
    if format not in (None, "ftr") and all(map(os.path.isdir, paths)):
        raise BadOption("--format is for files that are named: a folder gives only .ftr files")
    sources, notes = with_importers(paths)
    out.note(*notes)
    return sources


def _report_stale(out: Transcript, folder: Path, files: Mapping[str, str]) -> list[Path]:
    stale = stale_files(folder, files)
    for path, reason in stale.items():
        out.found(f"{path} is stale: {reason}" if reason else f"{path} is stale")
    if stale:
        out.found("run the same command without --check to bring the output up to date")
    return list(stale)


def _remove(out: Transcript, orphans: Sequence[Orphan]) -> list[Path]:
    for orphan in orphans:
        orphan.path.unlink()
        out.say(f"removed {orphan.path}")
    return [orphan.path for orphan in orphans]


def _report_orphans(out: Transcript, orphans: Sequence[Orphan]) -> None:
    for orphan in orphans:
        verb = "is" if orphan.is_certain else "seems to be"
        out.found(f"{orphan.path} {verb} an orphan: {orphan.reason}")
    if any(each.is_certain for each in orphans):
        out.found("build with --prune to remove the orphans")
    if not all(each.is_certain for each in orphans):
        out.found("if no other rules share the output folder, build with --prune --force")


def _point_to_output_above(out: Transcript, files: Mapping[str, str]) -> None:
    """For `cd rules; ftmdsl build .`, which leaves the project's own output as it was."""
    for above in Path.cwd().parents:
        if any(os.path.exists(above / _USUAL_FOLDER / name) for name in files):
            other = os.path.relpath(above / _USUAL_FOLDER)
            out.note(
                f"this uses ./{_USUAL_FOLDER}, but {other} has these files; -o {other} uses that"
            )
            return
