"""A machine's files, made fit to be kept elsewhere: in a hardened folder, or in a replay file."""

import os
import posixpath
import re
from pathlib import Path

from ftmdsl.locations import data_folder
from ftmdsl.model.model import Model

_INSTALLED = "ftmdsl-rules"  # the folder for copies of the rules that come with ftmdsl


def portable_files(model: Model) -> dict[str, str]:
    """Texts by relative path, the machine's own first. Each import leads to another of them."""
    names = _names(model)
    texts = {source.path: source.text for source in model.sources}
    places = {(each.written.source.path, each.written.start): each for each in model.links}
    # From the end of each file, so that the places of the imports before stay right.
    for (path, _), ((_, start, end), target) in sorted(places.items(), reverse=True):
        text, wanted = (
            texts[path],
            posixpath.relpath(names[target], posixpath.dirname(names[path]) or "."),
        )
        if posixpath.normpath(text[start + 1 : end - 1].replace("\\", "/")) != wanted:
            quote = "'" if '"' in wanted else '"'
            texts[path] = f"{text[:start]}{quote}{wanted}{quote}{text[end:]}"
    return {names[path]: text for path, text in texts.items()}


def _names(model: Model) -> dict[str, str]:
    rules = os.path.abspath(data_folder("rules"))
    paths = {source.path: Path(os.path.abspath(source.path)) for source in model.sources}
    own = model.sources[0].path
    is_outside = not paths[own].is_relative_to(rules)
    installed = {name for name, path in paths.items() if is_outside and path.is_relative_to(rules)}
    folder = os.path.commonpath([paths[name].parent for name in paths.keys() - installed])
    names = {
        name: posixpath.join(_INSTALLED, path.relative_to(rules).as_posix())
        if name in installed
        else path.relative_to(folder).as_posix()
        for name, path in paths.items()
    }
    # A machine may come from a string, or from a file in another format.
    if not re.fullmatch(r"[\w./ -]+\.ftr", names[own]):
        name = posixpath.join(posixpath.dirname(names[own]), f"{model.name}.ftr")
        names[own] = name if name not in names.values() else names[own]
    return names
