"""Reads a generated table back into a model. The file is parsed as data, and never executed."""

import ast
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from ftmdsl import backends, limits
from ftmdsl.compiler.context import Context, GiveUp
from ftmdsl.compiler.operands import AlreadyReported
from ftmdsl.diagnostics import error_at
from ftmdsl.model.domain import Value
from ftmdsl.model.evaluate import Outcome, Transition
from ftmdsl.model.expr import TRUE, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    Halt,
    If,
    Model,
    Move,
    Statement,
    Trap,
    Update,
    Values,
    statements,
)
from ftmdsl.runtime import row_syntax
from ftmdsl.runtime.arrays import array_fields
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.diff import read_guarded
from ftmdsl.verification.diff.read_guarded import TableCompiler, Text
from ftmdsl.verification.diff.read_rows import GuardedRows, require
from ftmdsl.verification.sites import has_value

_VERSION = re.compile(rf"{backends.MARK}, format ([0-9]{{1,9}})")
_NAME = re.compile(r'^"""The transition table of the Turing machine\s([^\s.]+)', re.MULTILINE)
_REBUILD = "run `ftmdsl build` again"
_DAMAGED = "this is not data that ftmdsl writes"


class _Declared(NamedTuple):
    node: ast.expr
    type: ScalarType
    initial: Value


def is_generated(source: Source) -> bool:
    return backends.MARK in source.text[:1000].lstrip().partition("\n")[0]


def is_full_table(model: Model) -> bool:
    names_rules = (isinstance(each, Call) for each in statements(model.written))
    return is_generated(model.span.source) and not any(names_rules)


def read_table(source: Source) -> Model:
    version = _VERSION.search(source.text)
    if not version or int(version[1]) not in (1, 2):
        raise error_at(source.at(), "this is not a table of format 1 or 2", _REBUILD)
    name = _NAME.search(source.text)
    if not name:
        hint = "compare the `_table.py` file, or the rules"
        raise error_at(source.at(), "this generated file is not a table", hint)
    with limits.deep_recursion():
        return _Reader(source, _assignments(source)).model(name[1])


def _assignments(source: Source) -> dict[str, ast.expr]:
    try:
        module = ast.parse(source.text)
    except SyntaxError as error:
        raise error_at(
            source.at(error.lineno or 1), f"this is not Python: {error.msg}", _REBUILD
        ) from None
    except (RecursionError, MemoryError):
        raise error_at(source.at(), "this is nested too deeply to read", _REBUILD) from None
    return {
        target.id: each.value
        for each in module.body
        if isinstance(each, ast.Assign)
        for target in each.targets
        if isinstance(target, ast.Name)
    }


class _Reader:
    def __init__(self, source: Source, module: Mapping[str, ast.expr], prefix: str = "") -> None:
        """The table of an imported machine has a prefix before each name."""
        self._source, self._module, self._prefix = source, module, prefix
        self._context: Context | None = None  # the compiler's, for format 2
        self._assigned = {k[len(prefix) :]: v for k, v in module.items() if k.startswith(prefix)}

    def model(self, name: str) -> Model:
        params = self._data("PARAMS") if "PARAMS" in self._assigned else {}
        constants = dict(params)
        if "STATE_TYPES" in self._assigned:
            compiler = self._compiler(constants)
            state = self._fields(False, self._declared(compiler, "STATE_TYPES", "START"))
            cell = self._fields(True, self._declared(compiler, "CELL_TYPES", "BLANK"))
            body = self._rows(compiler, state + cell)
        else:
            state = self._fields(False, self._listed("STATE_FIELDS", "START", _type))
            cell = self._fields(True, self._listed("CELL_FIELDS", "BLANK", _type))
            is_full = "ROWS" not in self._assigned
            body = self._full(state, cell) if is_full else self._format_1_rows(state + cell)
        with self._reading(self._node("INPUT_TRACK")):
            track = ast.literal_eval(self._node("INPUT_TRACK"))
            input_field = None if track is None else {each.name: each for each in cell}[track]
        span, sources = self._source.at(), (self._source,)
        return Model(name, span, state, cell, input_field, body, None, params, constants, sources)

    def _compiler(self, constants: dict[str, Any]) -> TableCompiler:
        """Adds the table's constants to the dict."""
        records = self._data("RECORDS")
        data = partial(read_guarded.data, records=records)
        makers: dict[str, Callable[[Span, str, Any], nodes.Declaration]] = {
            "RECORDS": read_guarded.record,
            **({"PARAMS": data} if constants else {}),
            "LISTS": data,
            "CONSTANTS": read_guarded.constant,
            "TYPES": read_guarded.type_alias,
            "TERMS": read_guarded.definition,
        }
        declared = []
        for part, make in makers.items():
            for name, node in self._entries(part):
                with self._reading(node) as span:
                    declared.append(make(span, name, ast.literal_eval(node)))
        machines = {}
        for alias, node in self._entries("MACHINES") if "MACHINES" in self._assigned else ():
            with self._reading(node):
                prefix = self._text(node).text
                require(prefix.startswith(self._prefix) and prefix != self._prefix)
                machines[alias] = _Reader(self._source, self._module, prefix).model(alias)
        with self._reading(self._node("SYMBOLS")):
            symbols = ast.literal_eval(self._node("SYMBOLS"))
            compiler = TableCompiler(self._source, declared, symbols, machines)
        self._context = compiler.context
        with self._reading(self._node("CONSTANTS")):
            for each in declared:
                if isinstance(each, nodes.Constant):
                    constants[each.name.text] = compiler.constant(each.name)
        return compiler

    def _text_type(self, compiler: TableCompiler, node: ast.expr) -> ScalarType:
        span, text = self._text(node)
        return compiler.type(span, row_syntax.parse_type(text))

    def _text(self, node: ast.expr) -> Text:
        text = ast.literal_eval(node)
        require(isinstance(text, str))
        return Text(self._span(node), text)

    def _rows(self, compiler: TableCompiler, fields: Sequence[Field]) -> Block:
        listed: Any = self._node("ROWS")
        block: list[Statement] = []
        with self._reading(listed) as span:
            compiler.declare(fields, span)
            for row in listed.elts:
                with self._reading(row):
                    rule, guard, effects = row.elts
                    clauses = [self._parsed(each, read_guarded.clause) for each in guard.elts]
                    actions = [self._parsed(each, read_guarded.effect) for each in effects.elts]
                    block += compiler.row(self._text(rule), clauses, actions)
        return tuple(block)

    def _parsed(self, node: ast.expr, parse: Callable[[Span, str], Any]) -> Any:
        with self._reading(node):
            return parse(*self._text(node))

    def _data(self, name: str) -> dict[str, Any]:
        with self._reading(self._node(name)):
            return dict(ast.literal_eval(self._node(name)))

    def _node(self, name: str) -> ast.expr:
        if name not in self._assigned:
            raise error_at(self._source.at(), f"this table has no {self._prefix}{name}", _REBUILD)
        return self._assigned[name]

    def _span(self, node: ast.expr) -> Span:
        line = self._source.lines[min(node.lineno, len(self._source.lines)) - 1]
        return self._source.at(node.lineno, len(line) - len(line.lstrip()) + 1, len(line.strip()))

    @contextmanager
    def _reading(self, node: ast.expr) -> Iterator[Span]:
        """Whatever is wrong with the data, the remedy is the same."""
        span = self._span(node)
        try:
            yield span
            if self._context and self._context.errors:
                raise AlreadyReported
        except (AlreadyReported, GiveUp):
            assert self._context
            raise error_at(next(iter(self._context.errors)), _DAMAGED, _REBUILD) from None
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise error_at(span, _DAMAGED, _REBUILD) from None

    def _entries(self, name: str) -> Iterator[tuple[Any, ast.expr]]:
        return self._items(self._node(name))

    def _items(self, node: Any) -> Iterator[tuple[Any, ast.expr]]:
        with self._reading(node):
            for key, value in zip(node.keys, node.values, strict=True):
                with self._reading(value):
                    yield ast.literal_eval(key), value

    def _fields(self, in_cell: bool, declared: Mapping[str, _Declared]) -> tuple[Field, ...]:
        fields: list[Field] = []
        for name, (node, values, initial) in declared.items():
            with self._reading(node) as span:
                fields.append(Field(name, in_cell, len(fields), values, initial, span))
                require(isinstance(name, str) and fields[-1].holds(initial))
        return tuple(fields)

    def _listed(
        self, types: str, initials: str, type_of: Callable[[ast.expr], ScalarType]
    ) -> dict[str, _Declared]:
        """The fields of a table that lists each flat name, in two dicts."""
        found, initial = {}, self._data(initials)
        for name, node in self._entries(types):
            with self._reading(node):
                require(name not in found)
                found[name] = _Declared(node, type_of(node), initial[name])
        return found

    def _declared(self, compiler: TableCompiler, types: str, initials: str) -> Any:
        if isinstance(self._assigned.get(initials), ast.Dict):
            return self._listed(types, initials, partial(self._text_type, compiler))
        with self._reading(self._node(types)):
            require(isinstance(self._node(types), ast.Dict))
            return self._flattened(compiler, self._node(types))

    def _flattened(self, compiler: TableCompiler, node: ast.expr) -> Any:
        """One field, or a dict of them by flat name."""
        if not isinstance(node, ast.Dict):
            span, text = self._text(node)
            written, initial = row_syntax.parse_field(text)
            return _Declared(node, compiler.type(span, written), compiler.value(span, initial))
        found: dict[str, _Declared] = {}
        for key, inner in self._items(node):
            with self._reading(inner) as span:
                new = {key: (element := self._flattened(compiler, inner))}
                if array := row_syntax.parse_array(key):
                    indices = compiler.type(span, array[1])
                    count = indices.size * (len(element) if isinstance(element, dict) else 1)
                    require(isinstance(indices.present, range) and count <= limits.FIELDS)
                    new = array_fields(array[0], indices.present, element)  # type: ignore[arg-type]
                require(all(k not in found and type(v) is _Declared for k, v in new.items()))
                found |= new
        return found

    def _format_1_rows(self, fields: Sequence[Field]) -> Block:
        rows = GuardedRows(fields)
        for name, node in self._entries("LISTS"):
            with self._reading(node):
                rows.add_list(name, ast.literal_eval(node))
        for name, node in self._entries("TERMS"):
            with self._reading(node):
                rows.add_term(name, ast.literal_eval(node))
        listed: Any = self._node("ROWS")
        with self._reading(listed):
            for node in listed.elts:
                with self._reading(node) as span:
                    rows.add_row(span, *ast.literal_eval(node))
            return rows.block()

    def _full(self, state: Sequence[Field], cell: Sequence[Field]) -> Block:
        def checked(states: Values, cells: Values) -> Values:
            require(type(states) is type(cells) is tuple and len(states) == len(state))
            require(all(f.holds(v) for f, v in zip([*state, *cell], states + cells, strict=True)))
            return states + cells

        rows: dict[Values, tuple[Span, Outcome]] = {}
        for pair, node in self._entries("TRANSITIONS"):
            with self._reading(node) as span:
                new = Transition(*ast.literal_eval(node))
                checked(new.state, new.cell)
                require(type(new.move) is int and abs(new.move) <= 1)
                rows[checked(*pair)] = span, new
        for pair, node in self._entries("TRAPS"):
            with self._reading(node) as span:
                rows[checked(*pair)] = span, Trap(span, "assert", str(ast.literal_eval(node)))
        for pair, node in self._entries("VERDICTS") if "VERDICTS" in self._assigned else ():
            with self._reading(node) as span:
                verdict = ast.literal_eval(node)
                require(type(verdict) is bool)
                rows[checked(*pair)] = span, Halt(span, verdict)
        halt = Halt(self._span(self._node("TRANSITIONS")))
        return _decision_tree([*state, *cell], 0, rows, halt)


def _decision_tree(
    fields: Sequence[Field], depth: int, rows: Mapping[Values, tuple[Span, Outcome]], halt: Halt
) -> Block:
    if not rows:
        return (halt,)
    if depth == len(fields):
        ((old, (span, outcome)),) = rows.items()
        if not isinstance(outcome, Transition):
            return (outcome,)
        columns = zip(fields, old, outcome.state + outcome.cell, strict=True)
        updates = [Update(span, field, const(new)) for field, was, new in columns if new != was]
        return (*updates, Move(span, const(outcome.move)))
    if fields[depth].type.size == 1:
        return _decision_tree(fields, depth + 1, rows, halt)
    groups: dict[Any, dict[Values, tuple[Span, Outcome]]] = {}
    for pair, row in rows.items():
        groups.setdefault(pair[depth], {})[pair] = row
    branches = [
        Branch(
            None, has_value(fields[depth], value), _decision_tree(fields, depth + 1, group, halt)
        )
        for value, group in groups.items()
    ]
    return (If((*branches, Branch(None, TRUE, (halt,)))),)


def _type(node: Any) -> ScalarType:
    """`range(a, b)`, `(None, *range(a, b))`, `RangeOrEmpty(range(a, b))` or a tuple."""
    match node:
        case ast.Call(ast.Name("range"), [_] | [_, _] as ends):
            numbers = range(*map(ast.literal_eval, ends))
            require(max(-numbers[0], numbers[-1]) <= limits.LARGEST_INTEGER)
            return ScalarType(numbers)
        case ast.Call(ast.Name("RangeOrEmpty"), [inner]) | ast.Tuple(
            [ast.Constant(None), ast.Starred(inner)]
        ):
            return _type(inner)._replace(nullable=True)
    values = ast.literal_eval(node)
    present = tuple(each for each in values if each is not None)
    require(type(values) is tuple and len(set(values)) == len(values))
    require({type(each) for each in present} in ({int}, {str}) or present == (False, True))
    return ScalarType(present, None in values)
