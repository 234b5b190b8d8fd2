"""The project that `ftmdsl new` writes."""

import os
import re
import unicodedata
from pathlib import Path

import jinja2

from ftmdsl.building import Options, generate_all, write_stale
from ftmdsl.diagnostics import Error, UsageError
from ftmdsl.files import write_whole
from ftmdsl.tokens import is_plain_name


def create_project(folder: Path) -> Path:
    """Returns the machine's file. The folder may hold hidden files, such as `.git`."""
    name = _machine_name(Path(os.path.realpath(folder)).name)
    machine = folder / "rules" / f"{name}.ftr"
    templates = {
        machine: "machine.ftr",
        folder / "README.md": "README.md",
        folder / ".pre-commit-config.yaml": "pre-commit-config.yaml",
    }
    present = folder.iterdir() if folder.exists() else ()
    if any(each in templates or not each.name.startswith(".") for each in present):
        raise Error(f"{folder} is not empty; choose another name")
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    load = jinja2.Environment(loader=loader, keep_trailing_newline=True).get_template
    write_whole(
        {path: load(f"{each}.jinja").render(name=name).encode() for path, each in templates.items()}
    )
    options = Options(folder=folder / "generated")
    write_stale(options.folder, generate_all([machine], options).files)
    return machine


def _machine_name(folder_name: str) -> str:
    name = re.sub(r"[-. ]+", "_", unicodedata.normalize("NFC", folder_name))
    if not is_plain_name(name):
        rule = "start with a letter, and use letters, digits, `-` and `_`"
        reason = "it is a keyword" if name.isidentifier() else rule
        raise UsageError(f"`{folder_name}` cannot name a machine: {reason}")
    return name
