"""Expressions and types, as they were written, in LaTeX's math mode."""

from collections.abc import Container, Iterable
from typing import Any

from ftmdsl.backends.latex.escape import escape
from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS
from ftmdsl.syntax import nodes
from ftmdsl.tokens import is_plain_name

_OPERATORS = {
    "==": "=",
    "!=": r"\neq",
    "<=": r"\leq",
    ">=": r"\geq",
    "*": r"\cdot",
    "%": r"\bmod",
}
_SHORT_RANGES = {"0..1": r"\{0,1\}", "1..2": r"\{1,2\}", "-1..1": r"\{-1,0,1\}"}


def word(keyword: str) -> str:
    """A keyword between two operands."""
    return rf" \ftrinfix{{{keyword}}} "


def name(text: str) -> str:
    return rf"\ftrname{{{escape(text)}}}"


def rule_name(text: str) -> str:
    return rf"\ftrrulename{{{escape(text)}}}"


def listed(items: Iterable[str]) -> str:
    return r",\allowbreak ".join(items)


def parameter_list(parameters: tuple[nodes.Name, ...]) -> str:
    return f"({listed(name(each.text) for each in parameters)})" if parameters else ""


def keyword(text: str) -> str:
    return rf"\ftrprefix{{{text}}}"


def value(data: Any) -> str:
    if isinstance(data, tuple):
        return f"[{listed(map(value, data))}]"
    if isinstance(data, dict):
        return f"({listed(map(value, data.values()))})"
    if isinstance(data, str):
        return rf"\ftrsymbol{{{escape(data)}}}" if is_plain_name(data) else _quoted(data)
    if isinstance(data, bool):
        return rf"\ftrsymbol{{{str(data).lower()}}}"
    return r"\emptyset" if data is None else str(data)


def _quoted(symbol: str) -> str:
    return rf"\ftrstring{{{escape(symbol)}}}"


class Math:
    def __init__(self, symbols: Container[str]) -> None:
        self._symbols = symbols

    def all(self, items: Iterable[Any]) -> str:
        return listed(map(self.of, items))

    def of(self, node: Any) -> str:
        match node:
            case nodes.Name(text=text):
                return value(text) if text in self._symbols else name(text)
            case nodes.Literal(_, str(text)):
                return _quoted(text)
            case nodes.Literal():
                return value(node.value)
            case nodes.ListLiteral(items=items):
                return f"[{self.all(items)}]"
            case nodes.Parenthesized(inner=inner):
                return f"({self.of(inner)})"
            case nodes.Member(_, owner, member):
                return f"{self.of(owner)}.{name(member.text)}"
            case nodes.Index(_, owner, position):
                return f"{self.of(owner)}[{self.of(position)}]"
            case nodes.Call(_, nodes.Name(text="abs"), (argument,)):
                return rf"\lvert {self.of(argument)}\rvert "
            case nodes.Call(_, nodes.Name(text=text), arguments):
                function = rf"\ftrsymbol{{{text}}}" if text in BUILT_IN_FUNCTIONS else name(text)
                return f"{function}({self.all(arguments)})"
            case nodes.Unary(_, "not", operand):
                return rf"\ftrprefix{{not}} {self.of(operand)}"
            case nodes.Unary(_, operator, operand):
                return f"{{{operator}}}{self.of(operand)}"
            case nodes.Binary(_, "//", left, right):
                return rf"\lfloor {self._operand(left)} / {self.of(right)}\rfloor "
            case nodes.Binary(_, operator, left, right):
                sign = _OPERATORS.get(operator, operator)
                return f"{self._operand(left)} {sign} {self._operand(right)}"
            case nodes.Logical(_, operator, operands):
                return word(operator).join(map(self.of, operands))
            case nodes.Comparison(_, operators, (first, *others)):
                links = zip(operators, others, strict=True)
                rest = (f" {_OPERATORS.get(sign, sign)} {self.of(each)}" for sign, each in links)
                return self.of(first) + "".join(rest)
            case nodes.Membership(_, item, negated, collection):
                sign = r"\notin" if negated else r"\in"
                return f"{self.of(item)} {sign} {self.of(collection)}"
            case nodes.Conditional(_, then, condition, otherwise):
                parts = self.of(then), word("if"), self.of(condition), word("else")
                return "".join(parts) + self.of(otherwise)
            case nodes.Range(span) if span.text in _SHORT_RANGES:
                return _SHORT_RANGES[span.text]
            case nodes.Range(_, low, high):
                return rf"\{{{self.of(low)},\dots,{self.of(high)}\}}"
            case nodes.Set(members=members):
                return rf"\{{{self.all(members)}\}}"
        raise AssertionError(node)

    def type(self, node: nodes.Type) -> str:
        match node:
            case nodes.Name(text=text):
                return name(text)
            case nodes.OptionalType(inner=inner):
                return self.type(inner) + word("or") + value(None)
            case nodes.ArrayType(_, bounds, element):
                return rf"\ftrprefix{{array}} {self.of(bounds)}{word('of')}{self.type(element)}"
        return self.of(node)

    def _operand(self, node: nodes.Expression) -> str:
        """On paper, `a + b mod c` would be read as `(a + b) mod c`."""
        is_remainder = isinstance(node, nodes.Binary) and node.operator == "%"
        return f"({self.of(node)})" if is_remainder else self.of(node)
