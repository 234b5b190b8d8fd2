"""Lowers a routine, with every call put in, to a graph whose points are simple statements.

Each statement is lowered as if it were a rule of its own, so its expressions read the fields as
they are when it runs. Nothing here knows yet where steps begin.
"""

from __future__ import annotations

import enum
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ftmdsl.compiler.context import Context
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import Declarations
from ftmdsl.compiler.lower_expressions import Scope
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.compiler.operands import (
    Array,
    Meaning,
    Record,
    Scalar,
    combine,
    is_constant,
    leaves,
    merge,
)
from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import FALSE, TRUE, Expr, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Halt
from ftmdsl.source import Span
from ftmdsl.syntax import nodes


class Role(enum.Enum):
    ACT = enum.auto()  # an update, an `assert` or a `let`; the step goes on
    STEP = enum.auto()  # a move, or a call of a rule; the step ends
    TEST = enum.auto()  # of an `if` or a `while`
    ROUND_END = enum.auto()  # of a `while`, whose test is next
    HALT = enum.auto()
    LABEL = enum.auto()  # stands for the next point while the graph is being made


@dataclass(eq=False)
class Activation:
    """One call of a routine."""

    name: str  # such as "Main.Seek", or "Main.Seek-2" for the second call of Seek in Main
    routine: str
    span: Span
    caller: Activation | None
    calls: Counter[str] = field(default_factory=Counter)


class Way(NamedTuple):
    """One way out of a test. The first whose condition holds is taken."""

    span: Span | None
    condition: Expr
    target: Point | None  # None if it traps, or if constants rule it out
    trap: Block = ()


@dataclass(eq=False)
class Point:
    role: Role
    span: Span
    activation: Activation
    loops: int  # how many `while` loops are around it; a loop's own test is outside it
    block: Block = ()
    remembers: dict[Field, Expr] = field(default_factory=dict)
    ways: list[Way] = field(default_factory=list)
    next: Point | None = None
    number: int = 0  # in the order of the text

    def successors(self) -> Iterator[Point]:
        yield from (way.target for way in self.ways if way.target)
        if self.next:
            yield self.next


class Flow(NamedTuple):
    points: list[Point]  # the first is where the machine starts
    after_calls: list[Point]  # where each call of a routine begins, and where it comes back to


class _Loop(NamedTuple):
    round_end: Point
    after: Point


class _Frame(NamedTuple):
    """What the statements of one block share."""

    activation: Activation
    after_return: Point
    loops: int = 0
    loop: _Loop | None = None


class FlowBuilder:
    def __init__(self, context: Context, declarations: Declarations, rules: Statements) -> None:
        self._context = context
        self._expressions = declarations.expressions
        self._rules = rules
        # A condition tells nothing about a later statement, since an update may come between.
        self._facts = Facts()
        self._points: list[Point] = []
        self._after_calls: list[Point] = []
        self._memories: dict[tuple[Span, str, ScalarType, Kind], Field] = {}
        self._here: Point  # the label that the next statement will follow

    def flow(self, routine: nodes.Rule, scope: Scope) -> Flow:
        """After a mistake, which the context records, the graph is of no use."""
        name = routine.name
        activation = Activation(name.text, name.text, name.span, None)
        frame = _Frame(activation, Point(Role.LABEL, name.span, activation, 0))
        self._here = self._label(frame)
        self._body(routine, scope, frame)
        self._add(Role.HALT, name.span, frame, (Halt(name.span),))
        if self._context.errors:
            return Flow([], [])
        for point in self._points:
            point.next = point.next and _past_labels(point.next)
            point.ways = [
                way._replace(target=way.target and _past_labels(way.target)) for way in point.ways
            ]
        return Flow(self._points, list(map(_past_labels, self._after_calls)))

    def _label(self, frame: _Frame) -> Point:
        return Point(Role.LABEL, frame.activation.span, frame.activation, frame.loops)

    def _add(self, role: Role, span: Span, frame: _Frame, block: Block = ()) -> Point:
        point = Point(role, span, frame.activation, frame.loops, block, number=len(self._points))
        self._points.append(point)
        self._jump(point, frame)
        if role in (Role.ACT, Role.STEP):
            point.next = self._here
        return point

    def _jump(self, target: Point, frame: _Frame) -> None:
        self._here.next = target
        self._here = self._label(frame)

    def _go_on_at(self, label: Point) -> None:
        self._here.next = label
        self._here = label

    def _body(self, routine: nodes.Rule, scope: Scope, frame: _Frame) -> None:
        self._context.used.add(routine.name)
        self._after_calls += [self._here, frame.after_return]
        with self._context.expanding(routine.name, frame.activation.span):
            self._block(routine.body, scope, frame)
        self._go_on_at(frame.after_return)

    def _block(self, block: nodes.Block, scope: Scope, frame: _Frame) -> None:
        previous = None
        for node in map(self._context.names.statement, block):
            self._context.spend(node.span)
            if isinstance(previous, nodes.Halt | nodes.Return | nodes.LoopJump):
                message = f"this never runs, because it follows `{previous.span.text}`"
                self._context.warnings[node.span] = Diagnostic(node.span, message, None, "warning")
            if isinstance(node, nodes.Let):
                value = self._context.attempt(self._let, node, scope, frame)
                scope = {**scope, node.name.text: value}
            else:
                self._context.attempt(self._statement, node, scope, frame)
            previous = node

    def _statement(self, node: nodes.Statement, scope: Scope, frame: _Frame) -> None:
        match node:
            case nodes.If():
                self._if(node, scope, frame)
            case nodes.While():
                self._while(node, scope, frame)
            case nodes.For(_, variable, bounds, body):
                after = self._label(frame)
                for value in self._rules.turns(bounds, scope):
                    loop = _Loop(self._label(frame), after)
                    inner = {**scope, variable.text: Scalar(const(value))}
                    self._block(body, inner, frame._replace(loop=loop))
                    self._go_on_at(loop.round_end)
                self._go_on_at(after)
            case nodes.LoopJump(span, keyword):
                if frame.loop is None:
                    raise error_at(span, f"this `{keyword}` is in no loop of its routine")
                self._jump(frame.loop.after if keyword == "break" else frame.loop.round_end, frame)
            case nodes.Return(_, value):
                if value is not None:
                    hint = "put it in a field, and write `return` alone"
                    raise error_at(value.span, "a routine returns no value", hint)
                self._jump(frame.after_return, frame)
            case nodes.CallRule(name=name) if self._rules.find_rule(name).is_routine:
                self._call(node, scope, frame)
            case nodes.Pass():
                pass
            case _:
                _check_targets(node, scope)
                block = self._rules.statement(node, scope, self._facts)
                self._add(_ROLES.get(type(node), Role.ACT), node.span, frame, block)

    def _call(self, call: nodes.CallRule, scope: Scope, frame: _Frame) -> None:
        routine, caller = self._rules.find_rule(call.name), frame.activation
        inner = self._expressions.bind(call, routine.parameters, scope)
        caller.calls[call.name.text] += 1
        name, count = f"{caller.name}.{call.name.text}", caller.calls[call.name.text]
        activation = Activation(
            name if count == 1 else f"{name}-{count}", call.name.text, call.span, caller
        )
        self._body(routine, inner, _Frame(activation, self._label(frame), frame.loops))

    def _if(self, chain: nodes.If, scope: Scope, frame: _Frame) -> None:
        test, after = self._add(Role.TEST, chain.branches[0].span, frame), self._label(frame)
        for branch in chain.branches:
            self._branch(test, branch, scope, frame)
            self._jump(after, frame)
        self._otherwise(test, after)

    def _while(self, loop: nodes.While, scope: Scope, frame: _Frame) -> None:
        header = loop.span.to(loop.condition.span)
        test = self._add(Role.TEST, header, frame)
        ends = _Loop(self._label(frame), self._label(frame))
        inside = frame._replace(loops=frame.loops + 1, loop=ends)
        self._branch(test, nodes.Branch(header, loop.condition, loop.body), scope, inside)
        self._go_on_at(ends.round_end)
        self._add(Role.ROUND_END, header, inside).next = test
        self._otherwise(test, ends.after)

    def _branch(self, test: Point, branch: nodes.Branch, scope: Scope, frame: _Frame) -> None:
        span, written, body = branch
        span = self._context.origins.of(span, written, scope)
        was_reachable, is_open = self._rules.reachable, _is_open(test)
        self._rules.reachable = was_reachable and is_open
        condition = self._rules.branch_condition(written, scope)
        for _, when, trap in self._rules.trap_branches(span, condition.hazards, self._facts):
            test.ways.append(Way(None, when, None, trap))
        is_possible = is_open and condition.expr is not FALSE
        self._here = self._label(frame)
        test.ways.append(Way(span, condition.expr, self._here if is_possible else None))
        self._rules.reachable = was_reachable and is_possible
        self._block(body, scope, frame)
        self._rules.reachable = was_reachable

    def _otherwise(self, test: Point, after: Point) -> None:
        if _is_open(test):
            test.ways.append(Way(None, TRUE, after))
        self._here = after

    def _let(self, let: nodes.Let, scope: Scope, frame: _Frame) -> Meaning:
        """Works the value out now, and gives what reads it back."""
        written = self._expressions.meaning(let.value, scope)
        value = combine(let.span, [written], lambda scalar: scalar)  # a table's row as an array
        hazards = merge(*(leaf.hazards for leaf in leaves(value)))
        checks = self._rules.checks(let.span, hazards, self._facts)
        origins = self._context.origins
        span = origins.of(let.span, let.value, scope) if isinstance(value, Scalar) else let.span
        point = self._add(Role.ACT, span, frame, checks)

        def remembered(part: Meaning, name: str) -> Meaning:
            if isinstance(part, Record):
                return Record({k: remembered(v, f"{name}_{k}") for k, v in part.parts.items()})
            if isinstance(part, Array):
                items = (remembered(item, f"{name}_{n}") for n, item in enumerate(part.items))
                return Array(tuple(items), part.first)
            assert isinstance(part, Scalar)
            if part.expr.domain.kind is Kind.EMPTY:
                return Scalar(expr.NOTHING)
            if part.expr.is_constant:
                return Scalar(part.expr)
            memory = self._memory(let.name.span, name, part.expr)
            point.remembers[memory] = part.expr
            return Scalar(expr.read(memory))

        result = remembered(value, f"{frame.activation.routine}_{let.name.text}")
        return origins.local(result, let.value, scope) if is_constant(value) else result

    def _memory(self, span: Span, name: str, value: Expr) -> Field:
        """A field that is in no state yet. No routine is active twice, so its calls share it."""
        values = _type_of(value)
        memory = Field(name, False, -1, values, values.default(), span)
        return self._memories.setdefault((span, name, values, value.domain.kind), memory)


_ROLES: dict[type, Role] = {
    nodes.Move: Role.STEP,
    nodes.MoveHeads: Role.STEP,
    nodes.CallRule: Role.STEP,
    nodes.Halt: Role.HALT,
}


def _past_labels(point: Point) -> Point:
    while point.role is Role.LABEL:
        assert point.next, "every label leads somewhere"
        point = point.next
    return point


def _is_open(test: Point) -> bool:
    """Whether none of its branches so far is sure to be taken."""
    return not any(way.condition is TRUE and way.target for way in test.ways)


def _check_targets(node: nodes.Statement, scope: Scope) -> None:
    targets: tuple[nodes.Expression, ...] = ()
    if isinstance(node, nodes.Update):
        targets = node.targets
    elif isinstance(node, nodes.Increment):
        targets = (node.target,)
    for target in targets:
        local = scope.get(target.text) if isinstance(target, nodes.Name) else None
        if isinstance(local, Scalar) and not local.places:
            hint = "it names one value; for one that changes, declare a field under `state:`"
            raise error_at(target.span, f"`{target.span.text}` is not a field", hint)


def _type_of(value: Expr) -> ScalarType:
    if value.op == "field":
        own: ScalarType = value.datum.type
        return own
    kind, low, high, members, nullable = value.domain
    if kind is Kind.BOOL:
        return ScalarType((False, True), nullable)
    if members is None or (kind is Kind.INT and len(members) > high - low):
        return ScalarType(range(low, high + 1), nullable)
    return ScalarType(tuple(sorted(members)), nullable)  # type: ignore[type-var]
