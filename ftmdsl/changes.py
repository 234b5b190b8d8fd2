"""Says what an edit changed in a machine, briefly enough to read after every save."""

from collections.abc import Iterator
from itertools import takewhile

from ftmdsl.model.model import Model
from ftmdsl.syntax.layout import logical_lines

_QUERY_SECONDS = 2.0
_SHOWN_LINES = 40
_NAMED = ("param", "const", "type", "record", "def", "rule")
_VERDICTS = {
    "equal": "no change in behaviour",
    "renamed": "states were renamed",
    "different": "behaviour changed",
    "unknown": "behaviour may have changed; `ftmdsl diff` can give the solver more time",
}


def describe_change(old: Model, new: Model) -> Iterator[str]:
    if list(_lines(old)) == list(_lines(new)):
        yield f"{new.name}: no change in behaviour (only comments or layout changed)"
        return
    try:
        from ftmdsl.prove.diff.diff import diff
        from ftmdsl.prove.diff.report import as_text
    except ModuleNotFoundError as error:
        if error.name != "z3":
            raise
        before, after = _declarations(old), _declarations(new)
        edited = [each for each in before | after if before.get(each) != after.get(each)]
        yield f"{new.name}: edited {', '.join(edited) or 'the order of the declarations'}"
        yield "  with the `prove` extra installed, this would say what changed in behaviour"
        return
    found = diff(old, new, _QUERY_SECONDS)
    lines = [line for line in as_text(found, ("the old rules", "the new")) if line]
    yield f"{new.name}: {_VERDICTS[found.verdict]}"
    details = [line for line in lines if not line.startswith(("--- ", "+++ "))]
    yield from (f"  {line}" for line in details[:_SHOWN_LINES])
    if len(details) > _SHOWN_LINES:
        yield f"  and {len(details) - _SHOWN_LINES:,} more lines, which `ftmdsl diff` can show"


def _lines(model: Model) -> Iterator[tuple[int, list[str]]]:
    for source in model.sources:
        for line in logical_lines(source, []):
            yield line.depth, [token.text for token in line.tokens]


def _declarations(model: Model) -> dict[str, list[object]]:
    """The tokens of the declarations, under labels such as `rule Move`."""
    found: dict[str, list[object]] = {}
    for depth, texts in _lines(model):
        if depth == 0:
            name = "".join(takewhile(lambda text: text not in ("(", "=", ":"), texts[1:]))
            tokens = found.setdefault(f"{texts[0]} {name}" if texts[0] in _NAMED else texts[0], [])
        tokens.append((depth, texts))
    return found
