"""What expressions mean inside a lemma: those of rules, and the head, the tape and the past.

The defs that a lemma calls are expanded here too. So they may use `head` and `old`, and the
lemma's own names, as a library may use its importer's fields.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ftmdsl.compiler import operators
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.lower_declarations import Declarations
from ftmdsl.compiler.lower_expressions import Expressions, Scope
from ftmdsl.compiler.lower_statements import outside_type
from ftmdsl.compiler.operands import (
    Array,
    Hazard,
    Meaning,
    Record,
    Scalar,
    TableRow,
    combine,
    leaves,
    merge,
)
from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import TRUE, Expr, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Trap
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.lemmas.lemma import Given, Lemma, Rules
from ftmdsl.verification.lemmas.symbols import (
    FAULTY,
    HEAD,
    HERE,
    STEPS,
    Function,
    Substitution,
    giving,
    values_of,
)
from ftmdsl.verification.lemmas.unknown_steps import UnknownStep
from ftmdsl.verification.sites import same

_VALUES = {"head": HEAD, "steps": STEPS, "faulty": FAULTY}
_SIGNATURES = {
    "old": "old(value)",
    "new": "new(value)",
    "initial": "initial(value)",
    "at": "at(position, value)",
    "encoded": "encoded(symbol, block, offset)",
}


class MachineDeclarations(Declarations):
    """The machine's own declarations, but for what is left unknown."""

    def __init__(self, context: Context, params: Mapping[str, Any]) -> None:
        super().__init__(context, params)
        self.unknown_lists: dict[str, TableRow] = {}
        self.unknown_steps: dict[str, UnknownStep] = {}  # by the machine's name
        self.unknown_functions: dict[str, Given] = {}
        self.expressions = _ExpressionsOverUnknowns(context, self, self.unknown_steps)

    @property
    def unknowns(self) -> list[str]:
        steps = (f"{each}.step" for each in self.unknown_steps)
        return [*self.unknown_lists, *self.unknown_functions, *steps]

    def resolve(self, name: str, use: Span) -> Meaning:
        return self.unknown_lists.get(name) or super().resolve(name, use)


class _ExpressionsOverUnknowns(Expressions):
    def __init__(
        self, context: Context, declarations: Declarations, steps: Mapping[str, UnknownStep]
    ) -> None:
        super().__init__(context, declarations)
        self._unknown_steps = steps

    def step_of(
        self,
        alias: str,
        call: nodes.Call,
        arguments: list[tuple[Field, Scalar]],
        expand: Callable[[], Meaning],
    ) -> Meaning:
        if alias not in self._unknown_steps:
            return super().step_of(alias, call, arguments, expand)
        return self._unknown_steps[alias](arguments)

    def meaning(self, node: nodes.Expression, scope: Scope) -> Meaning:
        match node:
            case nodes.Call(_, nodes.Name(text="len"), (listed,)):
                row = None if "len" in self._context.names.values else self.meaning(listed, scope)
                if isinstance(row, TableRow) and isinstance(row.table, Function):
                    return Scalar(const(row.table.shape[len(row.indices)]), row.hazards)
        return super().meaning(node, scope)


class LemmaDeclarations(Declarations):
    """The machine's constants and fields as one lemma sees them: it cannot update a field."""

    def __init__(
        self, context: Context, machine: MachineDeclarations, rules: Rules, lemma: Lemma
    ) -> None:
        super().__init__(context, {})
        self._machine = machine
        self._on_tape = Substitution(
            {expr.read(field): track(HERE) for field, track in rules.tracks.items()}
        )
        self.expressions: LemmaExpressions = LemmaExpressions(
            context, self, machine.unknown_steps, rules, lemma
        )
        self.expressions.functions |= machine.unknown_functions

    def resolve(self, name: str, use: Span) -> Meaning:
        meaning = self._machine.resolve(name, use)
        is_field = isinstance(self._context.names.values[name], nodes.Field)
        return replaced(meaning, self._on_tape) if is_field else meaning


class LemmaExpressions(_ExpressionsOverUnknowns):
    def __init__(
        self,
        context: Context,
        declarations: Declarations,
        steps: Mapping[str, UnknownStep],
        rules: Rules,
        lemma: Lemma,
    ) -> None:
        super().__init__(context, declarations, steps)
        self._rules = rules
        self._lemma = lemma
        self.values: dict[str, Meaning] = {}  # the lemma's own names
        self.functions: dict[str, Given] = {}

    def meaning(self, node: nodes.Expression, scope: Scope) -> Meaning:
        found = self._of_lemmas(node, scope) or super().meaning(node, scope)
        if isinstance(found, Scalar) and isinstance(node, nodes.Comparison | nodes.Membership):
            self._lemma.spans[found.expr] = node.span
        return found

    def carried(self, replace: Substitution, value: Expr) -> Expr:
        """Replaces in the value, and remembers where its comparisons were written."""
        spans = self._lemma.spans
        for node in expr.subexpressions([value]):
            if node in spans:
                spans.setdefault(replace(node), spans[node])
        return replace(value)

    def to_old(self) -> Substitution:
        ghosts = {each: ghost.initial for each, ghost in self._lemma.ghosts.items()}
        return giving({**self._rules.old.values, **ghosts}, self._rules.old.tracks)

    def old(self, meaning: Meaning) -> Meaning:
        return replaced(meaning, self.to_old())

    def _new(self, meaning: Meaning) -> Meaning:
        ghosts = {each: ghost.new for each, ghost in self._lemma.ghosts.items()}
        return replaced(
            meaning, giving({**self._rules.new.values, **ghosts}, self._rules.new.tracks)
        )

    def _of_lemmas(self, node: nodes.Expression, scope: Scope) -> Meaning | None:
        """None for an expression that means what it does in a rule."""
        match node:
            case nodes.Name(text=text) if self._is_free(text, scope):
                return self._value(node)
            case nodes.Member(span, nodes.Name(text="old"), name) if self._is_free("old", scope):
                # Not a part of the record `old`, so that a def such as `c.Core` is found too.
                return self.old(self.meaning(nodes.Member(span, nodes.Name(span, "c"), name), {}))
            case nodes.Call(name=nodes.Name(text=text)) if self._is_free(text, {}):
                return self._application(node, scope)
        return None

    def _is_free(self, name: str, scope: Scope) -> bool:
        """The machine's names come first, so that its defs mean here what they mean in rules."""
        names = self._context.names
        return name not in scope and name not in names.values and name not in names.symbols

    def _value(self, name: nodes.Name) -> Meaning | None:
        text = name.text
        if text in self.values:
            return self.values[text]
        if text in self.functions:
            raise error_at(name.span, f"`{text}` is a function", f"write `{text}(...)`")
        if text in _VALUES:
            return Scalar(_VALUES[text])
        if text == "old":
            return self.old(self._all_fields(name.span, in_cell=True))
        if text in ("c", "state"):
            return self._all_fields(name.span, in_cell=text == "c")
        return None

    def _all_fields(self, span: Span, in_cell: bool) -> Record:
        return Record(
            {
                each.name.text: self._declarations.value(nodes.Name(span, name))
                for name, each in self._context.names.values.items()
                if isinstance(each, nodes.Field) and name.startswith("c.") == in_cell
            }
        )

    def _application(self, call: nodes.Call, scope: Scope) -> Meaning | None:
        text, arguments = call.name.text, call.arguments
        if text in self._context.names.types:
            return None
        if text in self.functions:
            given = self.functions[text]
            if len(arguments) != len(given.parameters):
                listed = ", ".join(each.datum.name for each in given.parameters)
                raise error_at(call.span, f"write `{text}({listed})`")
            numbers = [self.number(each, scope) for each in arguments]
            return _applied(given, numbers)
        if text == "lcm":
            found = super().meaning(call, scope)
            if not all(each.expr.domain.is_bounded for each in leaves(found)):
                raise error_at(call.span, "`lcm` takes only integers that have bounds")
            return found
        if text == "where" and arguments:
            return self._where(call, scope)
        if text not in _SIGNATURES:
            return None
        if len(arguments) != _SIGNATURES[text].count(",") + 1:
            raise error_at(call.span, f"write `{_SIGNATURES[text]}`")
        if text == "encoded":
            return self._encoded(call, scope)
        value = self.meaning(arguments[-1], scope)
        if text == "initial":
            return self._initial(value)
        if text == "at":
            return _with(value, {HERE: self.number(arguments[0], scope)})
        return self.old(value) if text == "old" else self._new(value)

    def _initial(self, meaning: Meaning) -> Meaning:
        values = {each: const(each.datum.initial) for each in self._rules.state}
        values |= {track(HERE): const(field.initial) for field, track in self._rules.tracks.items()}
        return replaced(meaning, giving(values, {}))

    def _encoded(self, call: nodes.Call, scope: Scope) -> Meaning:
        encoder = self._rules.encoder
        if encoder is None:
            raise error_at(call.span, "this machine has no `encode` line")
        arguments: dict[Expr, Scalar] = {}
        for parameter, written in zip(encoder.parameters, call.arguments, strict=True):
            for _, value in pairs(written.span, Scalar(parameter), self.meaning(written, scope)):
                arguments[parameter] = fitted(written.span, value, parameter)
        failure = Hazard(encoder.fails, Trap(call.span, "assert", "the encoding rule stops"))
        cell = _each_scalar(
            self._all_fields(call.span, in_cell=True),
            lambda field: Scalar(encoder.cell[field.expr.datum], merge((failure,))),
        )
        return _with(cell, arguments)

    def _where(self, call: nodes.Call, scope: Scope) -> Meaning:
        supposed: dict[Expr, Scalar] = {}

        for equation in call.arguments[1:]:
            if not isinstance(equation, nodes.Comparison) or equation.operators != ("==",):
                raise error_at(equation.span, "write `where(value, Field == value, ...)`")
            sides = [self.meaning(each, scope) for each in equation.operands]
            for field, value in pairs(equation.span, *sides):
                if field.op != "field" and not is_cell_field(field):
                    raise error_at(equation.span, "the left side must be a field")
                supposed[field] = fitted(equation.span, value, field)
        return _with(self.meaning(call.arguments[0], scope), supposed)


def is_cell_field(node: Expr) -> bool:
    return isinstance(node.datum, Function) and node.datum.is_track and node.operands == (HERE,)


def truth(span: Span, meaning: Meaning) -> Expr:
    """A condition that would trap in a rule is false in a lemma."""
    test = operators.condition(span, meaning)
    return expr.all_of([is_defined(test), test.expr])


def is_defined(value: Scalar) -> Expr:
    return expr.negate(expr.any_of(hazard.condition for hazard in value.hazards))


def fitted(span: Span, value: Scalar, unknown: Expr) -> Scalar:
    """A value that can replace the unknown. Outside its type it traps, and is padded."""
    allowed, values = unknown.domain, value.expr.domain
    if allowed.kind is Kind.INT and allowed.members is None:
        outside = outside_type(value.expr, values, allowed)
        padding = const(max(allowed.low, min(0, allowed.high)))
    else:
        members = values_of(allowed)
        is_listed = values.kind is not Kind.INT or values.members is not None
        always_fits = is_listed and set(values_of(values)) <= set(members)
        outside = expr.negate(TRUE if always_fits else expr.member(value.expr, members))
        padding = const(members[-1])
    hazard = Hazard(outside, Trap(span, "range", "a value is outside its type"))
    return Scalar(expr.choose(outside, padding, value.expr), merge(value.hazards, (hazard,)))


def replaced(meaning: Meaning, replace: Callable[[Expr], Expr]) -> Meaning:
    return _each_scalar(
        meaning,
        lambda scalar: Scalar(
            replace(scalar.expr),
            merge(tuple(Hazard(replace(when), trap) for when, trap in scalar.hazards)),
        ),
    )


def pairs(span: Span, unknowns: Meaning, values: Meaning) -> list[tuple[Expr, Scalar]]:
    """Each unknown with its value. The two must have one shape."""
    found = []

    def pair(unknown: Scalar, value: Scalar) -> Scalar:
        found.append((unknown.expr, value))
        return value

    combine(span, [unknowns, values], pair)
    return found


def _applied(function: Given, arguments: list[Scalar]) -> Meaning:
    given = dict(zip(function.parameters, arguments, strict=True))
    is_there = expr.all_of(same(parameter, each.expr) for parameter, each in given.items())
    hazards = merge(*(each.hazards for each in arguments))

    def apply(part: Scalar) -> Scalar:
        # An update of a ghost writes its field where the parameters have these values. Every
        # other case goes to the second place, which nothing reads.
        places = ((is_there, part.places[0][1]), part.places[1]) if part.places else ()
        return Scalar(part.expr.datum(*(each.expr for each in arguments)), hazards, places)

    return _each_scalar(function.value, apply)


def _with(meaning: Meaning, values: Mapping[Expr, Scalar]) -> Meaning:
    """With values in place of unknowns. It traps wherever one of those does."""
    hazards = merge(*(value.hazards for value in values.values()))
    result = replaced(meaning, Substitution({each: value.expr for each, value in values.items()}))
    return _each_scalar(result, lambda scalar: Scalar(scalar.expr, merge(hazards, scalar.hazards)))


def _each_scalar(meaning: Meaning, change: Callable[[Scalar], Scalar]) -> Meaning:
    if isinstance(meaning, Scalar):
        return change(meaning)
    if isinstance(meaning, Record):
        return Record({name: _each_scalar(part, change) for name, part in meaning.parts.items()})
    if isinstance(meaning, Array):
        return Array(tuple(_each_scalar(item, change) for item in meaning.items), meaning.first)
    indices = tuple(change(Scalar(index)).expr for index in meaning.indices)
    hazards = change(Scalar(TRUE, meaning.hazards)).hazards
    return TableRow(meaning.table, meaning.lengths, indices, hazards)
