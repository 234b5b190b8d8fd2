"""Expands rules into the model's statements, with every possible trap made explicit."""

import re
from collections.abc import Iterator
from typing import assert_never

from ftmdsl import limits
from ftmdsl.compiler import habits, operators
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import Declarations
from ftmdsl.compiler.lower_expressions import Scope
from ftmdsl.compiler.operands import Hazard, Hazards, Meaning, Scalar, combine, describe, merge
from ftmdsl.diagnostics import Diagnostic, error_at, nearest
from ftmdsl.model import expr
from ftmdsl.model.domain import Domain, Kind, between
from ftmdsl.model.expr import FALSE, NOTHING, TRUE, Expr, Label, const
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import Block, Branch, Call, Halt, If, Move, Statement, Trap, Update
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.tokens import LONE_KEYWORDS, STATEMENT_KEYWORDS

_KEYWORDS = STATEMENT_KEYWORDS | LONE_KEYWORDS
_DIRECTIONS = between(-1, 1)


class Statements:
    def __init__(self, context: Context, declarations: Declarations) -> None:
        self._context = context
        self._declarations = declarations
        self._expressions = declarations.expressions
        self._depth = 0
        self.reachable = True  # false in a branch that constants rule out, which gets no warnings
        self.has_verdicts = False
        self._expansions: dict[tuple[object, ...], tuple[Block, int]] = {}

    def rule(self, rule: nodes.Rule, use: Span, scope: Scope, facts: Facts) -> Block:
        if rule.is_routine:
            message = f"`{rule.name.text}` is a routine, which only a routine can call"
            raise error_at(use, message, "a rule is one step, and a routine lasts many")
        self._context.used.add(rule.name)
        # Like calls share one expansion, so rules that double at each level are refused at once.
        key: tuple[object, ...] = (rule.name, facts, self._depth, self.reachable, *scope.values())
        if self._context.origins.are_kept:
            key += tuple(map(id, scope.values()))  # equal arguments may be worded differently
        if key in self._expansions:
            self._context.spend(use, self._expansions[key][1])
        else:
            spent = self._context.spent
            with self._context.expanding(rule.name, use):
                body = self._block(rule.body, scope, facts)
            self._expansions[key] = body, self._context.spent - spent
        return (Call(use, rule.name.text, self._expansions[key][0]),)

    def find_rule(self, name: nodes.Name) -> nodes.Rule:
        names = self._context.names
        if name.text not in names.rules:
            own = nearest(name.text, names.rules)
            hint = own or habits.RULES.get(name.text) or nearest(name.text, _KEYWORDS)
            if name.text in names.values:
                hint = f"`{name.text}` is a value; a statement updates a field or calls a rule"
            raise error_at(name.span, f"unknown rule `{name.text}`", hint)
        return names.rules[name.text]

    def _block(self, block: nodes.Block, scope: Scope, facts: Facts) -> Block:
        made: list[Statement] = []
        for statement in block:
            self._context.spend(statement.span)
            if isinstance(statement, nodes.Let):
                value = self._expressions.local(statement.name, statement.value, scope)
                scope = {**scope, statement.name.text: value}
            else:
                made += self._context.attempt(self.statement, statement, scope, facts) or ()
        return tuple(made)

    def statement(self, node: nodes.Statement, scope: Scope, facts: Facts) -> Block:
        node = self._context.names.statement(node)
        if isinstance(node, nodes.Update | nodes.Increment | nodes.Assert | nodes.CallRule):
            node = node._replace(span=self._context.origins.of(node.span, node, scope))
        match node:
            case nodes.Update(span, targets, value):
                places = [(each, self._expressions.meaning(each, scope)) for each in targets]
                given = self._expressions.meaning(value, scope)
                return tuple(s for each in places for s in self._update(span, *each, given, facts))
            case nodes.Increment(span, target, operator):
                place = self._expressions.meaning(target, scope)
                old = operators.number(target.span, place)
                new = operators.arithmetic(span, operator, old, Scalar(const(1)))
                return self._update(span, target, place, new, facts)
            case nodes.If():
                return self._if(node, scope, facts)
            case nodes.CallRule(span, name):
                rule = self.find_rule(name)
                inner = self._expressions.bind(node, rule.parameters, scope)
                return self.rule(rule, span, inner, facts)
            case nodes.Move(span, direction):
                return self._move(span, direction, 0, scope, facts)
            case nodes.MoveHeads():
                return self._move_heads(node, scope, facts)
            case nodes.For():
                return self._for(node, scope, facts)
            case nodes.Assert(span, condition):
                test = self._expressions.condition(condition, scope)
                failure = Hazard(expr.negate(test.expr), Trap(span, "assert", "an assertion fails"))
                return self.checks(span, merge(test.hazards, (failure,)), facts)
            case nodes.Halt(span, verdict):
                self.has_verdicts = self.has_verdicts or verdict is not None
                return (Halt(span, verdict),)
            case nodes.Return(span):
                hint = "put the rest under `else`, or write a `routine`; `halt` ends the run"
                raise error_at(span, "a rule cannot `return`", hint)
            case nodes.While(span, condition):
                hint = "a rule is one step: write `routine` in place of `rule`"
                raise error_at(span.to(condition.span), "only a routine can have `while`", hint)
            case nodes.LoopJump(span, keyword):
                hint = "a rule's loop is unrolled: put the rest of it under an `if`"
                raise error_at(span, f"only a routine can have `{keyword}`", hint)
            case nodes.Pass() | nodes.Let():
                return ()  # `_block` has put the name of a `let` in scope
        assert_never(node)

    def _move_heads(self, node: nodes.MoveHeads, scope: Scope, facts: Facts) -> Block:
        tapes = self._context.names.tapes
        made: list[Statement] = []
        moved: set[str] = set()
        for span, tape, direction in node.moves:
            if tape.text not in tapes:
                hint = f"the heads are {', '.join(tapes)}; `tape {tape.text}:` declares another"
                raise error_at(tape.span, f"unknown tape `{tape.text}`", hint)
            if tape.text in moved:
                raise error_at(tape.span, f"this moves `{tape.text}` twice")
            moved.add(tape.text)
            made += self._move(span, direction, tapes[tape.text], scope, facts)
        return tuple(made)

    def _move(
        self, span: Span, direction: nodes.Expression, tape: int, scope: Scope, facts: Facts
    ) -> Block:
        span = self._context.origins.of(span, direction, scope)
        step = self._expressions.number(direction, scope)
        outside = outside_type(step.expr, facts.domain(step.expr), _DIRECTIONS)
        trap = Trap(span, "move", "the move is not -1, 0 or 1", step.expr)
        checks = self.checks(span, merge(step.hazards, (Hazard(outside, trap),)), facts)
        return (*checks, Move(span, step.expr, tape))

    def _for(self, loop: nodes.For, scope: Scope, facts: Facts) -> Block:
        made: list[Statement] = []
        for value in self.turns(loop.bounds, scope):
            inner = {**scope, loop.variable.text: Scalar(const(value))}
            made += self._block(loop.body, inner, facts)
        return tuple(made)

    def turns(self, bounds: nodes.Range, scope: Scope) -> Iterator[int]:
        """The values of a `for`. It refuses early a loop that would unroll past the limit."""
        low, high = (self._declarations.integer(end, scope) for end in bounds[1:])
        self._context.spend(bounds.span, max(0, high - low + 1))
        for value in range(low, high + 1):
            spent = self._context.spent
            yield value
            # The first turn may also pay for defs, but the second shows what the rest will cost.
            if value == low + 1:
                self._context.foresee(bounds.span, (self._context.spent - spent) * (high - value))

    def branch_condition(self, condition: nodes.Expression | None, scope: Scope) -> Scalar:
        """True for `else`, and false after a mistake, so that the branch is still checked."""
        if condition is None:
            return Scalar(TRUE)
        return self._context.attempt(self._expressions.condition, condition, scope) or Scalar(FALSE)

    def _if(self, chain: nodes.If, scope: Scope, facts: Facts) -> Block:
        if self._depth >= limits.BLOCK_DEPTH:
            message = (
                f"with calls put in, blocks nest deeper than the limit of {limits.BLOCK_DEPTH}"
            )
            self._context.refuse(chain.branches[0].span, message)
        branches: list[Branch] = []
        was_reachable = open_chain = self.reachable
        self._depth += 1
        for heading, condition, body in chain.branches:
            span = self._context.origins.of(heading, condition, scope)
            self.reachable = open_chain
            test = self.branch_condition(condition, scope)
            branches += self.trap_branches(span, test.hazards, facts)
            self.reachable = open_chain and test.expr is not FALSE
            made = self._block(body, scope, facts.assuming(test.expr))
            branches.append(Branch(span, test.expr, made if self.reachable else ()))
            open_chain = open_chain and test.expr is not TRUE
            facts = facts.assuming(test.expr, False)
        self._depth -= 1
        self.reachable = was_reachable
        return (If(tuple(branches)),)

    def _update(
        self, span: Span, target: nodes.Expression, place: Meaning, given: Meaning, facts: Facts
    ) -> Block:
        made: list[Statement] = []

        def write(place: Scalar, value: Scalar) -> Scalar:
            if not place.places:
                raise error_at(target.span, f"`{target.span.text}` is not a field")
            self._context.spend(span, len(place.places))
            made.extend(self.checks(span, merge(value.hazards, place.hazards), facts))
            new = expr.named(Label("value"), value.expr) if place.places[1:] else value.expr
            branches = tuple(
                Branch(None, when, self._write(span, field, new, facts))
                for when, field in place.places
            )
            made.extend(branches[0].body if branches[0].condition is TRUE else [If(branches)])
            return place

        if isinstance(place, Scalar) and isinstance(given, Scalar) and place.places:
            _check_fits(span, place.places[0][1], given)
        combine(span, [place, given], write)
        return tuple(made)

    def _write(self, span: Span, field: Field, value: Expr, facts: Facts) -> Block:
        outside = outside_type(value, facts.domain(value), field.domain, field)
        if outside is FALSE:
            return (Update(span, field, value),)
        trap = Trap(span, "range", f"{field} is set outside {field.type.brief()}", value, span)
        checks = self.checks(span, (Hazard(outside, trap),), facts)
        always_traps = checks == (If((Branch(None, TRUE, (trap,)),)),)
        return checks if always_traps else (*checks, Update(span, field, value))

    def checks(self, site: Span, hazards: Hazards, facts: Facts) -> Block:
        branches = self.trap_branches(site, hazards, facts)
        return (If(tuple(branches)),) if branches else ()

    def trap_branches(self, site: Span, hazards: Hazards, facts: Facts) -> list[Branch]:
        branches = []
        for condition, trap in hazards:
            if condition is TRUE and self.reachable and trap.kind != "assert":
                self._warn(trap)
            if (possible := facts.simplify(condition)) is not FALSE:
                branches.append(Branch(None, possible, (trap._replace(site=site),)))
        return branches

    def _warn(self, trap: Trap) -> None:
        known = trap.culprit is not None and trap.culprit.is_constant
        notes = (f"the value is {show(trap.culprit.datum)}",) if trap.culprit and known else ()
        message = f"this always traps: {trap.message}"
        from_the_end = trap.kind == "index" and "[-1]" in trap.span.text
        hint = "an index does not count from the end" if from_the_end else None
        self._context.warnings[trap.span] = Diagnostic(trap.span, message, hint, "warning", notes)


def _check_fits(span: Span, field: Field, given: Scalar) -> None:
    kind = field.domain.kind
    if given.expr.domain.kind not in (kind, Kind.EMPTY):
        hint = None
        if given.expr.is_constant and field.holds(str(given.expr.datum)):
            hint = f'write `"{given.expr.datum}"`'
        elif glued := re.search(r"(\w+)<-(\w+)", span.text.partition("<-")[2]):
            hint = f"to compare with a negative number, write `{glued[1]} < -{glued[2]}`"
        raise error_at(span, f"`{field}` holds {kind.value}, not {describe(given)}", hint)


def outside_type(value: Expr, values: Domain, allowed: Domain, field: Field | None = None) -> Expr:
    """The condition under which a value is not allowed."""
    if value.is_constant:
        return const(not allowed.admits(value.datum))
    value = operators.shared(value)
    is_empty = expr.apply("==", value, NOTHING) if values.nullable else FALSE
    if values.members is not None and (
        values.members is allowed.members or all(map(allowed.admits, values.members))
    ):
        return FALSE if allowed.nullable else is_empty
    if field is not None and allowed.members is not None:
        if allowed.kind is Kind.BOOL:
            return FALSE if allowed.nullable else is_empty
        return expr.negate(expr.member(value, field.values))
    number = expr.apply("filled", value) if value.domain.nullable else value
    too_low = expr.apply("<", number, const(allowed.low)) if values.low < allowed.low else FALSE
    too_high = expr.apply(">", number, const(allowed.high)) if values.high > allowed.high else FALSE
    beyond = expr.any_of([too_low, too_high])
    if allowed.nullable:
        return expr.all_of([expr.negate(is_empty), beyond])
    return expr.any_of([is_empty, beyond])
