"""The transition table: every pair listed, or guarded rows."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ftmdsl import limits
from ftmdsl.backends.identifiers import Namer
from ftmdsl.backends.python import simulator
from ftmdsl.backends.python import text as python_text
from ftmdsl.backends.python.declarations import Array, Entries, declarations
from ftmdsl.backends.python.infix import AND, NOT, InfixPrinter
from ftmdsl.backends.python.rows import Group, flatten, heading
from ftmdsl.backends.python.text import (
    INDENT,
    WIDTH,
    data,
    data_dictionary,
    dictionary,
    literal,
    pieces,
)
from ftmdsl.backends.templating import features_of, fill, runtime
from ftmdsl.diagnostics import error_at
from ftmdsl.model.evaluate import all_values, evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.listing import Definition, Node
from ftmdsl.model.model import Halt, Model, Values
from ftmdsl.runtime.interface import Trap

_TEMPLATES = Path(__file__).parent / "templates"
_GUARDED_RUNTIME = ("arithmetic", "arrays", "long_range", "fields", "row_syntax", "guarded")
_PRINTER = InfixPrinter()


def render(model: Model, form: str = "auto") -> str:
    # With several tapes, nearly all the pairs would only be of the head's walk from mark to mark.
    if form == "full" or (form == "auto" and model.is_small and not model.original):
        early = ["long_range"] if python_text.needs_long_range(model.fields) else []
        code = runtime(early, ["interface"])
        return fill(_TEMPLATES / "full.py.jinja", model, runtime=code, **_full(model))
    late = ["interface", *_GUARDED_RUNTIME, *["imported"] * bool(model.listing.machines), "tracing"]
    code = runtime([], late, features=features_of(model))
    parts = _guarded(model, "", Namer(_spell, ()))
    return fill(_TEMPLATES / "guarded.py.jinja", model, runtime=code, alias=None, **parts)


def _spell(wish: str) -> str:
    return unicodedata.normalize("NFKC", wish)  # as Python reads it


def _full(model: Model) -> dict[str, str]:
    if model.pairs > limits.FORCED_TABLE_PAIRS:
        message = f"a full table would pass the limit of {limits.FORCED_TABLE_PAIRS:,} rows"
        raise error_at(model.span, message, "use `--table guarded`")
    # The simulator's code is some fifty times as quick as evaluating the model.
    step = simulator.transition_of(model)
    state_text, cell_text = cache(literal), cache(literal)  # two, since (0,) == (False,)
    transitions, traps, verdicts = [], [], []
    cells = list(all_values(model.cell_fields))
    for state in all_values(model.state_fields):
        for cell in cells:
            key = f"{INDENT}({state_text(state)}, {cell_text(cell)}):"
            try:
                new = step(state, cell)
            except Trap as trap:
                traps.append(_pair(f"{key} {literal(str(trap))},", (state, cell), str(trap)))
                continue
            if new:
                line = f"{key} ({state_text(new[0])}, {cell_text(new[1])}, {new[2]}),"
                transitions.append(_pair(line, (state, cell), new))
            elif model.has_verdicts:
                halt = evaluator(model).step(state, cell)
                if isinstance(halt, Halt) and halt.verdict is not None:
                    verdicts.append(_pair(f"{key} {halt.verdict},", (state, cell), halt.verdict))

    def types(name: str, fields: Sequence[Field]) -> str:
        entries = (python_text.field_values(f"{literal(f.name)}: ", f, 1, ",") for f in fields)
        return dictionary(name, entries)

    return {
        "params": data_dictionary("PARAMS", sorted(model.params.items())),
        "state_fields": types("STATE_FIELDS", model.state_fields),
        "cell_fields": types("CELL_FIELDS", model.cell_fields),
        "start": data_dictionary("START", ((f.name, f.initial) for f in model.state_fields)),
        "blank": data_dictionary("BLANK", ((f.name, f.initial) for f in model.cell_fields)),
        "input_track": python_text.input_track(model),
        "transitions": dictionary("TRANSITIONS", transitions),
        "traps": dictionary("TRAPS", traps),
        "verdicts": dictionary("VERDICTS", verdicts),
    }


def _pair(line: str, pair: tuple[Values, Values], outcome: Any) -> str:
    if len(line) <= WIDTH:
        return line
    return f"{data('', pair, 1, ':')}\n{data('', outcome, 2, ',')}"


def _guarded(model: Model, prefix: str, prefixes: Namer) -> dict[str, Any]:
    """The parts of an imported machine's table have a prefix, as in `M2_ROWS`."""
    listing, flat = model.listing, flatten(model)
    values = {name: model.constants[name] for name in sorted(listing.constants)}
    lists = {name: value for name, value in values.items() if _is_plain_list(value)}
    known = {*lists, *model.params}
    constants = {name: node for name, node in listing.constants.items() if name not in known}
    elsewhere = listing.encoder_only | {f"{alias}.step" for alias in listing.machines}
    definitions = {k: v for k, v in listing.definitions.items() if k not in elsewhere}
    for word in ("STATE", "CELL"):  # with `_TYPES`, these are taken
        prefixes.name((prefix, word, "taken"), prefix + word)
    imported = {x: prefixes.name((prefix, x), prefix + x) + "_" for x in listing.machines}

    def texts(name: str, nodes: Iterable[tuple[str, Node]]) -> str:
        return dictionary(name, (_term(key, Definition((), node)) for key, node in nodes))

    def types(name: str, fields: Sequence[Field]) -> str:
        return dictionary(name, _declared(declarations(listing, fields), 1))

    terms = [
        f"{INDENT}# When each rule runs, its lets, and its conditions that many rows share",
        *(_term(name, flat.terms[name]) for name in flat.terms),
        f"{INDENT}# The defs",
        *(_term(name, definition) for name, definition in definitions.items()),
    ]
    symbols = [data("", name, 1, ",") for name in listing.symbols]
    parts = {
        "params": data_dictionary("PARAMS", sorted(model.params.items())),
        "symbols": "\n".join(["SYMBOLS = (", *symbols, ")"]) if symbols else "SYMBOLS = ()",
        "constants": texts("CONSTANTS", constants.items()),
        "lists": data_dictionary("LISTS", lists.items()),
        "records": data_dictionary("RECORDS", listing.records.items()),
        "types": texts("TYPES", listing.types.items()),
        "state_types": types("STATE_TYPES", model.state_fields),
        "cell_types": types("CELL_TYPES", model.cell_fields),
        "input_track": python_text.input_track(model),
        "rows": "\n".join(["ROWS = [", *(x for each in flat.groups for x in _rows(each)), "]"]),
        "terms": dictionary("TERMS", terms if flat.terms or definitions else ()),
        "machines": data_dictionary("MACHINES", imported.items()),
    }
    tables = [
        fill(_TEMPLATES / "rows.py.jinja", inner, alias=alias, **_guarded(inner, own, prefixes))
        for alias, own in imported.items()
        for inner in [model.machines[alias]]
    ]
    return {name: prefix + text for name, text in parts.items()} | {"tables": tables}


def _is_plain_list(value: Any) -> bool:
    return isinstance(value, tuple) and all(
        isinstance(each, int | str | None) or _is_plain_list(each) for each in value
    )


def _declared(entries: Entries, depth: int) -> Iterator[str]:
    margin = INDENT * depth
    for name, declared in entries:
        if isinstance(declared, Array):
            name, parts = f"{name}[{_PRINTER.text(declared.bounds)}]", declared.element
            (first, declared), *others = parts
            if first or others or isinstance(declared, Array):
                key = f"\n{margin}".join(pieces(name, WIDTH - len(margin) - len(": {")))
                yield from [f"{margin}{key}: {{", *_declared(parts, depth + 1), f"{margin}}},"]
                continue
        yield _entry(name, [" = ".join(map(_PRINTER.text, declared))], depth)


def _rows(group: Group) -> Iterator[str]:
    """A line for each clause and each effect, so that an edit changes no more than it must."""
    yield f"{INDENT}# rule {group.rule}"
    for guard, effects in group.rows:
        yield f"{INDENT}({literal(group.rule)},"
        yield from _strings(guard, ",")
        yield from _strings(effects, "),")


def _strings(texts: Sequence[str], suffix: str) -> list[str]:
    margin = INDENT * 2
    lines = []
    for text in texts:
        first, *rest = pieces(text, WIDTH - len(margin) - len(INDENT) - len(",)),"))
        lines += [f"{margin} {first}", *(f"{margin}{INDENT}{each}" for each in rest)]
        lines[-1] += ","
    if not lines:
        return [f"{margin}(){suffix}"]
    lines[0] = f"{margin}({lines[0].lstrip()}"
    lines[-1] = f"{lines[-1] if len(texts) == 1 else lines[-1][:-1]}){suffix}"
    return lines


def _term(name: str, definition: Definition) -> str:
    head, body = heading(name, definition), definition.body
    parts = _PRINTER.body_lines(body)
    if body.op in ("and", "or") and len(_one_line(head, parts[0], 1)) > WIDTH:
        binding = AND if body.op == "and" else NOT
        first, *rest = (_PRINTER.text(each, binding) for each in body.operands)
        parts = [first, *(f"{body.op} {each}" for each in rest)]
    return _entry(head, parts, 1)


def _entry(key: str, parts: Sequence[str], depth: int) -> str:
    """An entry of a dict. Its text is the parts, each of which begins a line."""
    if len(parts) == 1 and len(line := _one_line(key, parts[0], depth)) <= WIDTH:
        return line
    texts = [*(f"{each} " for each in parts[:-1]), parts[-1]]
    outer, margin = INDENT * depth, INDENT * (depth + 1)
    room = WIDTH - len(margin + INDENT)
    lines = [margin + f"\n{margin}{INDENT}".join(pieces(text, room)) for text in texts]
    head = f"\n{outer}".join(pieces(key, WIDTH - len(outer) - len(": (")))
    return "\n".join([f"{outer}{head}: (", *lines, f"{outer}),"])


def _one_line(key: str, text: str, depth: int) -> str:
    return f"{INDENT * depth}{literal(key)}: {literal(text)},"
