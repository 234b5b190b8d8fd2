"""Turns the model's expressions back into syntax, as the body of a def."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS
from ftmdsl.model.expr import OPPOSITE, ConstantList, Expr, subexpressions
from ftmdsl.model.field import Field
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.tokens import KEYWORDS

# A smaller expression is written out wherever it is used.
_SHARED_FROM_SIZE = 16


class Spelling:
    """Every node gets the same span, which is that of the import."""

    def __init__(self, span: Span, parameters: Iterable[str]) -> None:
        self.span = span
        self.statements: list[nodes.Statement] = []
        self.fields: dict[Field, nodes.Expression] = {}  # how the def reads each
        self._taken = {"c", *KEYWORDS, *BUILT_IN_FUNCTIONS, *parameters}
        self._named: dict[Expr | ConstantList, nodes.Expression] = {}
        self._worth_naming: set[Expr] = set()

    def name(self, text: str) -> nodes.Name:
        return nodes.Name(self.span, text)

    def call(self, function: str, *arguments: nodes.Expression) -> nodes.Call:
        return nodes.Call(self.span, self.name(function), arguments)

    def data(self, value: Any) -> nodes.Expression:
        if isinstance(value, tuple):
            return nodes.ListLiteral(self.span, tuple(map(self.data, value)))
        return nodes.Literal(self.span, value)

    def let(self, wish: str, value: nodes.Expression) -> nodes.Name:
        first = "".join(ch if f"_{ch}".isidentifier() else "_" for ch in wish.replace("]", ""))
        name, numbers = first, count(2)
        while name in self._taken:
            name = f"{first}_{next(numbers)}"
        self._taken.add(name)
        self.statements.append(nodes.Let(self.span, self.name(name), value))
        return self.name(name)

    def return_if(self, condition: nodes.Expression, result: nodes.Expression) -> None:
        branch = nodes.Branch(self.span, condition, (nodes.Return(self.span, result),))
        self.statements.append(nodes.If(self.span, (branch,)))

    def foresee(self, roots: Sequence[Expr]) -> None:
        """Tells of all that will be spelled, so that what is used twice can get a `let`."""
        uses = Counter(
            [*roots, *(each for node in subexpressions(roots) for each in node.operands)]
        )
        sizes: dict[Expr, int] = {}
        for node in subexpressions(roots):
            sizes[node] = 1 + sum(sizes[each] for each in node.operands)
            is_term = node.op == "term"
            is_large = is_term or sizes[node] >= _SHARED_FROM_SIZE
            # A term that is used once is needed only if it keeps the whole from growing too deep.
            if (uses[node] > 1 and is_large) or (is_term and node.datum.name == "part"):
                self._worth_naming.add(node)
                sizes[node] = 1

    def named(self, wish: str, value: Expr) -> nodes.Expression:
        """As a `let` of that name, unless it is only a constant or a field."""
        return self._shared(wish, value) if value.operands else self.of(value)

    def of(self, value: Expr) -> nodes.Expression:
        if value in self._worth_naming:
            return self._shared(value.datum.name if value.op == "term" else "value", value)
        return self._named.get(value) or self._written_out(value)

    def _shared(self, wish: str, value: Expr) -> nodes.Expression:
        if value not in self._named:
            self._named[value] = self.let(wish, self._written_out(value))
        return self._named[value]

    def _written_out(self, value: Expr) -> nodes.Expression:
        span, op, datum = self.span, value.op, value.datum
        operands = tuple([self.of(each) for each in value.operands])
        match op:
            case "const":
                return self.data(datum)
            case "field":
                return self.fields[datum]
            case "term":
                return operands[0]
            case "lookup":
                if datum not in self._named:
                    self._named[datum] = self.let(datum.label.name, self.data(datum.data))
                found = self._named[datum]
                for position in operands:
                    found = nodes.Index(span, found, position)
                return found
            case "in":
                members = nodes.Set(span, tuple(map(self.data, datum)))
                return nodes.Membership(span, operands[0], False, members)
            case "filled":
                is_empty = nodes.Comparison(span, ("==",), (operands[0], self.data(None)))
                return nodes.Conditional(span, self.data(0), is_empty, operands[0])
            case "if":
                return nodes.Conditional(span, operands[1], operands[0], operands[2])
            case "and" | "or":
                return nodes.Logical(span, op, operands)
            case "not" | "neg":
                return nodes.Unary(span, "-" if op == "neg" else op, operands[0])
        if op in OPPOSITE:
            return nodes.Comparison(span, (op,), operands)
        if op not in BUILT_IN_FUNCTIONS:
            return nodes.Binary(span, op, *operands)
        # The rules would take a lone vote for an array.
        return operands[0] if op == "maj" and len(operands) == 1 else self.call(op, *operands)
