"""The standalone simulator: each rule and each def as a Python function, and a run loop."""

import keyword
import re
import symtable
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ftmdsl import limits
from ftmdsl.backends.identifiers import Namer, flat
from ftmdsl.backends.python import text as python_text
from ftmdsl.backends.python.functions import FunctionWriter, PythonPrinter
from ftmdsl.backends.python.sites import find_sites
from ftmdsl.backends.python.text import breakable, entry, literal, tupled
from ftmdsl.backends.templating import Line, features_of, fill, runtime
from ftmdsl.model.field import Field
from ftmdsl.model.listing import Node, within
from ftmdsl.model.model import Model
from ftmdsl.runtime.records import attribute

_TEMPLATES = Path(__file__).parent / "templates"
# The runtime's modules that the constants at the top of the file may need, and the rest.
_EARLY = ("arithmetic", "long_range", "records")
_LATE = ("interface", "fields", "stepping", "tape_text", "simulation", "script")
# The names that the templates and the printer use, beside those of the runtime.
_OWN_NAMES = """
    STATE_FIELDS CELL_FIELDS START BLANK INPUT_TRACK INPUT_SYMBOLS INPUT_FACTS BLANK_SYMBOL
    BLOCK_CELLS
    MOST_CELLS RESULTS STATE_SIZE STEPPING Lock abs annotations apply arguments at at_c c cache cell
    lcm len load max min new output partial put range remembered rule starting_tape state status
    step transition write_cell
"""
_VERDICT_NAMES = ("halt", "str", "verdict", "verdict_of")
# A def that would take more nodes than this, with all its calls put in, keeps its results.
_MOST_WORK = 10_000


def render(model: Model, input_facts: Mapping[str, Any] | None = None) -> str:
    """A machine from another tool has facts on how that tool reads an input."""
    module = _Module(model, pretty=True)
    listing = model.listing
    top = [*listing.constants.values(), *listing.types.values(), *listing.field_types.values()]
    used = {each.datum for node in top for each in within(node) if each.op == "built-in"}
    is_early = {
        "arithmetic": bool(used & {"sign", "maj"}),
        "long_range": python_text.needs_long_range([*model.fields, model.input_symbols]),
        "records": bool(model.listing.records),
    }
    early = [name for name in _EARLY if is_early[name]]
    late = [name for name in ("arithmetic", "records") if not is_early[name]]
    parts = module.parts()
    imports = ["from threading import Lock"]
    imports += [f"from functools import {'cache, partial' if model.is_small else 'partial'}"]
    imports += ["from math import lcm"] if "lcm(" in "".join(parts.values()) else []
    symbols = model.allowed_input
    late += [*_LATE, *([] if model.is_small else ["tracing"])]
    features = features_of(model)
    if input_facts:
        late.append("foreign_input")
        features.append("foreign input")
    return fill(
        _TEMPLATES / "simulator.py.jinja",
        model,
        standalone=True,
        runtime=runtime(early, late, imports, features),
        input_facts=input_facts and python_text.data_dictionary("INPUT_FACTS", input_facts.items()),
        input_symbols=symbols and python_text.field_values("INPUT_SYMBOLS = ", symbols),
        blank_symbol=symbols and entry("BLANK_SYMBOL = ", breakable(symbols.initial), 0, ""),
        **parts,
    )


def functions(model: Model) -> str:
    """A module with `transition`, and `write_cell` for a block code, to run inside ftmdsl."""
    with limits.deep_recursion():
        return fill(_TEMPLATES / "engine.py.jinja", model, **_Module(model, pretty=False).parts())


def transition_of(model: Model) -> Callable[..., Any]:
    names: dict[str, Any] = {}
    exec(compile(functions(model), f"<{model.name}>", "exec"), names)
    transition: Callable[..., Any] = names["transition"]
    return transition


@cache
def _reserved() -> frozenset[str]:
    """Every name that the module defines or looks up for itself."""

    def global_names(scope: symtable.SymbolTable) -> Iterator[str]:
        yield from (each.get_name() for each in scope.get_symbols() if each.is_global())
        for inner in scope.get_children():
            yield from global_names(inner)

    code = runtime([], [*_EARLY, *_LATE, "tracing", "foreign_input"])
    found = global_names(symtable.symtable(f"{code.imports}\n{code.late}", "runtime", "exec"))
    return frozenset([*keyword.kwlist, *_OWN_NAMES.split(), *found])


def _spell(wish: str) -> str:
    # Python reads identifiers in this normal form, so two spellings could be one variable.
    name = unicodedata.normalize("NFKC", flat(wish))
    return "field" + name if name.startswith("__") else name


class _Module:
    def __init__(self, model: Model, pretty: bool) -> None:
        self._model = model
        self._pretty = pretty
        self.listing = listing = model.listing
        blocks = [model.written, model.code.writer.written] if model.code else [model.written]
        if listing.spells_out_traps:
            blocks = []
        sites = (each for block in blocks for each in find_sites(block).items())
        self.trapping = {route[-1] for route, site in sites if site.traps}
        self._state_names = list(dict.fromkeys(_steps(each)[0] for each in model.state_fields))
        # Values, rules and types may share a name in the rules. Values keep it here.
        own = _VERDICT_NAMES if model.has_verdicts else ()
        self.namer = Namer(_spell, _reserved().union(own))
        values = [*self._state_names, *listing.constants, *listing.definitions, *listing.symbols]
        types = [*listing.records, *listing.types]
        for kind, names in ("value", values), ("rule", listing.rules), ("type", types):
            for name in sorted(names):
                self.namer.name((kind, name), name)
        self._printer = PythonPrinter(self.namer)
        self._rules: dict[str, tuple[list[Line], list[str]]] = {}
        self._work: dict[str, int] = {}

    def written_parameters(self, rule: str) -> Sequence[str]:
        if rule not in self._rules:
            writer = FunctionWriter(self)
            written = writer.rule(rule, self.listing.rules[rule])
            self._rules[rule] = writer.lines, written
        return self._rules[rule][1]

    def parts(self) -> dict[str, str]:
        """The texts that the templates arrange."""
        model, listing = self._model, self.listing
        for rule in listing.rules:
            self.written_parameters(rule)
        functions = [self._rules[name][0] for name in listing.rules]
        functions += [self._definition(name) for name in listing.definitions]
        return {
            "names": "\n\n".join(filter(None, map("\n".join, self._names()))),
            "state_fields": self._fields("STATE_FIELDS", model.state_fields),
            "cell_fields": self._fields("CELL_FIELDS", model.cell_fields),
            "start": python_text.start(model),
            "functions": "\n\n\n".join(map(self._laid_out, functions)),
            "load": self._laid_out(list(self._load())),
            "structures": "\n".join(self._structures()),
            "main": self.namer.name(("rule", "Main"), "Main"),
            "encode": self._encode(listing.encoder) if listing.encoder else "",
        }

    def _laid_out(self, lines: list[Line]) -> str:
        return python_text.lay_out(lines, self._pretty)

    def _assigned(self, kind: str, name: str, text: str) -> str:
        return entry(f"{self.namer.name((kind, name), name)} = ", text, 0, "", self._pretty)

    def _names(self) -> Iterator[list[str]]:
        """Paragraphs of symbols, records, constants and types."""
        listing = self.listing
        yield [self._assigned("value", name, breakable(name)) for name in listing.symbols]
        yield [
            self._assigned("type", name, f"record({', '.join(map(literal, parts))})")
            for name, parts in listing.records.items()
        ]
        yield [self._constant(name, node) for name, node in listing.constants.items()]
        yield [
            self._assigned("type", name, self._type(each)) for name, each in listing.types.items()
        ]

    def _constant(self, name: str, node: Node) -> str:
        is_data = all(each.op in ("list", "literal", "unary") for each in within(node))
        if node.op == "list" and is_data:
            prefix = f"{self.namer.name(('value', name), name)} = "
            return python_text.data(prefix, self._model.constants[name])
        return self._assigned("value", name, self._printer.text(node))

    def _type(self, node: Node) -> str:
        if node.op == "set":
            return tupled([self._printer.text(each) for each in node.operands])
        if node.op == "type" and node.datum not in self.listing.types:
            return "(False, True)"
        if node.op != "optional":
            return self._printer.text(node)
        inner = meant = node.operands[0]
        while meant.op == "type" and meant.datum in self.listing.types:
            meant = self.listing.types[meant.datum]
        if meant.op == "optional":
            return self._type(inner)
        if python_text.needs_long_range(self._model.fields):
            return f"or_empty({self._type(inner)})"
        return f"(None, *{self._type(inner)})"

    def _fields(self, name: str, fields: Sequence[Field]) -> str:
        types = ((each.name, self._type(self.listing.field_types[str(each)])) for each in fields)
        entries = (entry(f"{literal(key)}: ", text, 1, ",", self._pretty) for key, text in types)
        return python_text.dictionary(name, entries)

    def _definition(self, name: str) -> list[Line]:
        writer = FunctionWriter(self)
        writer.definition(name, self.listing.definitions[name])
        is_costly = self._work_of(name) > _MOST_WORK
        return [Line(0, "@remembered"), *writer.lines] if is_costly else writer.lines

    def _work_of(self, name: str) -> int:
        if name not in self._work:
            nodes = list(within(self.listing.definitions[name].body))
            callees = (self._work_of(each.datum) for each in nodes if each.op == "def")
            self._work[name] = len(nodes) + sum(each for each in callees if each <= _MOST_WORK)
        return self._work[name]

    def _variable(self, field: Field) -> str:
        outermost, *rest = _steps(field)
        name = f"c.{outermost}" if field.in_cell else outermost
        steps = (each if each.startswith("[") else f".{attribute(each)}" for each in rest)
        return self._printer.text(Node("field", (), name)) + "".join(steps)

    def _load(self) -> Iterator[Line]:
        """The body of the function that puts a state and a cell in the rules' variables."""
        model = self._model
        for field in model.state_fields:
            if len(_steps(field)) == 1:
                yield Line(1, f"global {self._variable(field)}")
        for whole, fields in ("state", model.state_fields), ("cell", model.cell_fields):
            names = [self._variable(field) for field in fields]
            if len(names) > 4:
                yield from [Line(1, "("), *(Line(2, f"{each},") for each in names)]
                yield Line(1, f") = {whole}")
            elif names:
                yield Line(1, f"{', '.join(names) if names[1:] else tupled(names)} = {whole}")
        if any(work > _MOST_WORK for work in self._work.values()):
            yield Line(1, "RESULTS.clear()")

    def _structures(self) -> Iterator[str]:
        """The records and arrays of the state, which `load` fills in."""
        nested = (steps[0] for steps in map(_steps, self._model.state_fields) if steps[1:])
        for name in dict.fromkeys(nested):
            yield self._assigned("value", name, f"places(STATE_FIELDS).{attribute(name)}")

    def _encode(self, rule: str) -> str:
        arguments = [Node("code", (), f"arguments[{position}]") for position in range(3)]
        return self._laid_out([Line(2, FunctionWriter(self).call(rule, arguments))])


def _steps(field: Field) -> list[str]:
    """`Hold[1].Info` as Hold, [1] and Info."""
    return re.findall(r"\[[^\]]+\]|[^.\[]+", field.name)
