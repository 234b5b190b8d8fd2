"""Fills the templates, and copies the runtime's source into them."""

import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ftmdsl.backends import FORMAT, MARK
from ftmdsl.locations import PACKAGE

_IMPORT = re.compile(r"^(?:import|from) .*\n", re.MULTILINE)


class Runtime(NamedTuple):
    imports: str
    code: str


def fill(template: Path, **values: Any) -> str:
    notice = f"{MARK}, format {FORMAT}. Do not edit: change the rules and build again."
    return _environment(template.parent).get_template(template.name).render(notice=notice, **values)


def runtime(*modules: str, imports: tuple[str, ...] = ()) -> Runtime:
    """Modules of `ftmdsl.runtime` joined into one, with their imports gathered."""
    lines = {f"{line}\n" for line in imports}
    bodies = []
    for module in modules:
        text = (PACKAGE / "runtime" / f"{module}.py").read_text(encoding="utf-8")
        lines.update(_IMPORT.findall(text))
        bodies.append(_IMPORT.sub("", text.split('"""', 2)[2]).strip())
    kept = [line for line in lines if not line.startswith(("from ftmdsl", "from __future__"))]
    ordered = sorted(kept, key=lambda line: (line.startswith("from"), line))
    return Runtime("".join(ordered).strip(), "\n\n\n".join(bodies))


@cache
def _environment(folder: Path) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
