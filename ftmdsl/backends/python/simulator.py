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
from ftmdsl.backends.python.declarations import Array, Entries, Scalar, declarations, nodes_of
from ftmdsl.backends.python.functions import FunctionWriter, PythonPrinter
from ftmdsl.backends.python.sites import find_sites
from ftmdsl.backends.python.text import INDENT, breakable, entry, literal, tupled
from ftmdsl.backends.templating import Line, features_of, fill, listed_machines, runtime
from ftmdsl.model.listing import Node, within
from ftmdsl.model.model import Model
from ftmdsl.runtime.fields import nested_fields
from ftmdsl.runtime.records import attribute

_TEMPLATES = Path(__file__).parent / "templates"
# The runtime's modules that the constants at the top of the file may need, and the rest.
_EARLY = ("arithmetic", "arrays", "long_range", "records")
_LATE = ("interface", "fields", "stepping", "tape_text", "simulation", "script")
_IMPORTED = ("imported", "imported_rules")
# The names that the templates and the printer use, beside those of the runtime.
_OWN_NAMES = """
    STATE_FIELDS CELL_FIELDS START BLANK INPUT_TRACK INPUT_SYMBOLS INPUT_FACTS BLANK_SYMBOL
    BLOCK_CELLS MOST_CELLS RESULTS STATE_SIZE STEPPING Lock abs annotations apply arguments at at_c
    c cache cell fill_cell fill_state lcm len load max min new old_state output partial put range
    remembered rule starting_tape state status step transition traps_when_used write_cell
"""
_VERDICT_NAMES = ("halt", "str", "verdict", "verdict_of")
# A def that would take more nodes than this, with all its calls put in, keeps its results.
_MOST_WORK = 10_000


def render(model: Model, input_facts: Mapping[str, Any] | None = None) -> str:
    """A machine from another tool has facts on how that tool reads an input."""
    module = _Module(model, pretty=True)
    listing = model.listing
    fields = [field for each in listed_machines(model) for field in each.fields]
    declared = nodes_of((*module.state, *module.cell))
    top = [*listing.constants.values(), *listing.types.values(), *declared]
    used = {each.datum for node in top for each in within(node) if each.op == "built-in"}
    is_early = {
        "arithmetic": bool(used & {"sign", "maj"}),
        "arrays": any("[" in each.name for each in fields),
        "long_range": python_text.needs_long_range([*fields, model.input_symbols]),
        "records": bool(model.listing.records),
    }
    early = [name for name in _EARLY if is_early[name]]
    late = [name for name in ("arithmetic", "records") if not is_early[name]]
    parts = module.parts()
    imports = ["from threading import Lock"]
    imports += [f"from functools import {'cache, partial' if model.is_small else 'partial'}"]
    imports += ["from math import lcm"] if "lcm(" in "".join(map(str, parts.values())) else []
    symbols = model.allowed_input
    late += [*_LATE, *([] if model.is_small else ["tracing"])]
    late += _IMPORTED if listing.machines else ()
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

    code = runtime([], [*_EARLY, *_LATE, *_IMPORTED, "tracing", "foreign_input"])
    found = global_names(symtable.symtable(f"{code.imports}\n{code.late}", "runtime", "exec"))
    return frozenset([*keyword.kwlist, *_OWN_NAMES.split(), *found])


def _spell(wish: str) -> str:
    # Python reads identifiers in this normal form, so two spellings could be one variable.
    name = unicodedata.normalize("NFKC", flat(wish))
    return "field" + name if name.startswith("__") else name


class _Module:
    def __init__(self, model: Model, pretty: bool, is_imported: bool = False) -> None:
        self._is_imported = is_imported
        self._model = model
        self._pretty = pretty
        self.listing = listing = model.listing
        if listing.sites is None:
            blocks = [model.written, *([model.code.writer.written] if model.code else [])]
            sites = (each for block in blocks for each in find_sites(block).items())
            self.trapping = {route[-1] for route, site in sites if site.traps}
        else:
            self.trapping = {span for span, site in listing.sites.items() if site.traps}
        self.state = declarations(listing, model.state_fields)
        self.cell = declarations(listing, model.cell_fields)
        self._state_names = list(nested_fields({each.name: each for each in model.state_fields}))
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
        self._lazy_defs: set[str] = set()

    def written_parameters(self, rule: str) -> Sequence[str]:
        if rule not in self._rules:
            writer = FunctionWriter(self)
            written = writer.rule(rule, self.listing.rules[rule])
            self._rules[rule] = writer.lines, written
            self._lazy_defs |= writer.lazy_defs
        return self._rules[rule][1]

    def parts(self) -> dict[str, Any]:
        """The texts that the templates arrange."""
        model, listing = self._model, self.listing
        for rule in listing.rules:
            self.written_parameters(rule)
        functions = [self._rules[name][0] for name in listing.rules]
        steps = {f"{alias}.step": alias for alias in listing.machines}
        definitions = {k: self._definition(k) for k in listing.definitions if k not in steps}
        functions += [[*self._decorators(name), *lines] for name, lines in definitions.items()]
        return {
            "names": "\n\n".join(filter(None, map("\n".join, self._names()))),
            "state_fields": self._fields("STATE_FIELDS", self.state, self._values),
            "cell_fields": self._fields("CELL_FIELDS", self.cell, self._values),
            "start": self._fields("START", self.state, self._initial),
            "blank": self._fields("BLANK", self.cell, self._initial),
            "input_track": python_text.input_track(model),
            "functions": "\n\n\n".join(map(self._laid_out, functions)),
            "load": self._laid_out(list(self._load())),
            "state_variables": [self.namer.name(("value", x), x) for x in self._state_names],
            "machines": [self._machine(alias) for alias in listing.machines],
            "imported_steps": [
                self._assigned("value", step, f"{self._machine_name(alias)}()")
                for step, alias in steps.items()
            ],
            "main": self.namer.name(("rule", "Main"), "Main"),
            "encode": self._encode(listing.encoder) if listing.encoder else "",
        }

    def _machine_name(self, alias: str) -> str:
        return self.namer.name(("machine", alias), f"machine_{alias}")

    def _machine(self, alias: str) -> str:
        """An imported machine is written as its own simulator is, inside a function."""
        model = self._model.machines[alias]
        parts = _Module(model, self._pretty, is_imported=True).parts()
        body = fill(_TEMPLATES / "imported.py.jinja", model, **parts)
        body = re.sub(r"(?m)^# fmt: .*\n", "", body).replace("\n\n\n", "\n\n").rstrip()
        return f"def {self._machine_name(alias)}():\n" + re.sub(r"(?m)^(?=.)", INDENT, body)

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

    def _values(self, field: Scalar) -> str:
        return self._type(field.type)

    def _initial(self, field: Scalar) -> str:
        return self._printer.text(field.initial)

    def _fields(self, name: str, entries: Entries, text: Callable[[Scalar], str]) -> str:
        return python_text.dictionary(name, self._entries(entries, text, 1))

    def _entries(
        self, entries: Entries, text: Callable[[Scalar], str], depth: int
    ) -> Iterator[str]:
        def line(code: str, further: int = 0) -> str:
            return entry("", code, depth + further, ",", self._pretty)

        for name, declared in entries:
            if not isinstance(declared, Array):
                yield line(f"{literal(name)}: {text(declared)}")
                continue
            (first, element), *others = declared.element
            bounds, margin = self._printer.text(declared.bounds), INDENT * depth
            if isinstance(element, Scalar) and not first and not others:
                yield line(f"**array_fields({literal(name)}, {bounds}, {text(element)})")
                continue
            yield from [f"{margin}**array_fields(", line(literal(name), 1), line(bounds, 1)]
            yield f"{margin}{INDENT}{{"
            yield from self._entries(declared.element, text, depth + 2)
            yield from [f"{margin}{INDENT}}},", f"{margin}),"]

    def _definition(self, name: str) -> list[Line]:
        writer = FunctionWriter(self)
        writer.definition(name, self.listing.definitions[name])
        self._lazy_defs |= writer.lazy_defs
        return writer.lines

    def _decorators(self, name: str) -> list[Line]:
        if self._work_of(name) > _MOST_WORK:
            return [Line(0, "@remembered")]  # which puts a trap off too
        return [Line(0, "@traps_when_used")] if name in self._lazy_defs else []

    def _work_of(self, name: str) -> int:
        if name not in self._work:
            nodes = list(within(self.listing.definitions[name].body))
            steps = {f"{alias}.step" for alias in self.listing.machines}
            called = (each.datum for each in nodes if each.op == "def")
            callees = (self._work_of(each) for each in called if each not in steps)
            self._work[name] = len(nodes) + sum(each for each in callees if each <= _MOST_WORK)
        return self._work[name]

    def _load(self) -> Iterator[Line]:
        """The lines that put a state in the rules' variables."""
        variables = {name: self.namer.name(("value", name), name) for name in self._state_names}
        scope = "nonlocal" if self._is_imported else "global"
        yield from (Line(1, f"{scope} {each}") for each in variables.values())
        if variables:
            yield Line(1, "fill_state(state)")
        yield from (Line(1, f"{v} = old_state.{attribute(name)}") for name, v in variables.items())
        if any(work > _MOST_WORK for work in self._work.values()):
            yield Line(1, "RESULTS.clear()")

    def _encode(self, rule: str) -> str:
        arguments = [Node("code", (), f"arguments[{position}]") for position in range(3)]
        return self._laid_out([Line(2, FunctionWriter(self).call(rule, arguments))])
