"""Fills the templates, and copies the runtime's source into them."""

import json
import re
import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ftmdsl.backends import FORMAT, MARK
from ftmdsl.locations import PACKAGE
from ftmdsl.model.model import Model

_IMPORT = re.compile(r"^(?:import .*|from \S+ import (?:\([^)]*\)|.*))\n", re.MULTILINE)
# A comment `# Only with verdicts:`, and the one statement after it, with all that is indented more.
_OPTIONAL = re.compile(r"^(\n*)( *)# Only with ([a-z ]+):\n(.+\n(?:\2[ )].*\n)*)", re.MULTILINE)
_PARAMS_WIDTH = 88


class Line(NamedTuple):
    depth: int
    text: str


class Runtime(NamedTuple):
    imports: str
    early: str  # code that the top of the file needs
    late: str


def fill(template: Path, model: Model | None = None, **values: Any) -> str:
    notice = f"{MARK}, format {FORMAT}. Do not edit: change the rules and build again."
    found = _environment(template.parent).get_template(template.name)
    params = _param_lines(model) if model else []
    return found.render(model=model, notice=notice, header=[notice, *params], **values)


def features_of(model: Model) -> list[str]:
    """What the machine needs of the runtime, beyond what every machine does."""
    has_verdicts = any(each.has_verdicts for each in listed_machines(model))
    return ["verdicts"] * has_verdicts + ["imports"] * bool(model.listing.machines)


def listed_machines(model: Model) -> list[Model]:
    """The machine, and those at any depth whose rules its files hold."""
    imported = (model.machines[alias] for alias in model.listing.machines)
    return [model, *(inner for each in imported for inner in listed_machines(each))]


def _param_lines(model: Model) -> list[str]:
    """In ASCII, with nothing that could end a comment or name the file's encoding."""
    values = {name: "empty" if v is None else json.dumps(v) for name, v in model.params.items()}
    text = ", ".join(f"{name} = {values[name]}" for name in sorted(values))
    text = re.sub("coding(?=[:=])", r"codin\\u0067", text)
    lines = textwrap.wrap(text, _PARAMS_WIDTH, break_on_hyphens=False)
    # In C, a backslash at the end would carry the comment on to the next line.
    return [
        f"Params: {line}." if line.endswith(("\\", "??/")) else f"Params: {line}" for line in lines
    ]


def runtime(
    early: Sequence[str],
    late: Sequence[str],
    imports: Sequence[str] = (),
    features: Collection[str] = (),
) -> Runtime:
    """Modules of `ftmdsl.runtime` joined into two texts, with their imports gathered.

    A statement under a comment such as `# Only with verdicts:` is kept if that is a feature.
    """

    def if_wanted(found: re.Match[str]) -> str:
        blank_lines, _, feature, statement = found.groups()
        return blank_lines + statement if feature in features else ""

    lines = {f"{line}\n" for line in imports}
    bodies = {}
    for module in (*early, *late):
        text = (PACKAGE / "runtime" / f"{module}.py").read_text(encoding="utf-8")
        text = _OPTIONAL.sub(if_wanted, text)
        lines.update(_IMPORT.findall(text))
        bodies[module] = _IMPORT.sub("", text.split('"""', 2)[2]).strip()
    kept = [line for line in lines if not line.startswith(("from ftmdsl", "from __future__"))]
    ordered = sorted(_merged(kept), key=lambda line: (line.startswith("from"), line))
    first, last = ("\n\n\n".join(bodies[module] for module in part) for part in (early, late))
    return Runtime("".join(ordered).strip(), first, last)


def _merged(imports: Iterable[str]) -> Iterator[str]:
    """With one line for all that comes from one module."""
    names: dict[str, set[str]] = {}
    for line in imports:
        module, found, listed = line.strip().partition(" import ")
        if found:
            names.setdefault(module, set()).update(listed.split(", "))
        else:
            yield line
    yield from (f"{module} import {', '.join(sorted(each))}\n" for module, each in names.items())


@cache
def _environment(folder: Path) -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
