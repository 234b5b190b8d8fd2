"""Prints expressions with Python's operators and as few brackets as keep their shape."""

from abc import ABC, abstractmethod

from ftmdsl.model.domain import Value
from ftmdsl.model.expr import OPPOSITE, Expr

COMPARISON, ATOM = 5, 9
_BINDING = {"if": 1, "or": 2, "and": 3, "not": 4, "+": 6, "-": 6, "*": 7, "//": 7, "%": 7, "neg": 8}
_BINDING |= dict.fromkeys([*OPPOSITE, "in"], COMPARISON)


class InfixPrinter(ABC):
    @abstractmethod
    def literal(self, value: Value) -> str: ...

    @abstractmethod
    def name(self, expr: Expr) -> str:
        """Of a field, a term, or the table of a lookup."""

    def text(self, expr: Expr, at_least: int = 0) -> str:
        text, binding = self.shape(expr)
        return text if binding >= at_least else f"({text})"

    def shape(self, expr: Expr) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        op, operands = expr.op, expr.operands
        binding = _BINDING.get(op, ATOM)
        if op == "const":
            text = self.literal(expr.datum)
        elif op in ("field", "term"):
            text = self.name(expr)
        elif op == "if":
            condition, then = (self.text(each, 2) for each in operands[:2])
            text = f"{then} if {condition} else {self.text(operands[2])}"
        elif op in ("and", "or"):
            text = f" {op} ".join(self.text(each, _BINDING["not"]) for each in operands)
        elif op in ("not", "neg"):
            text = ("not " if op == "not" else "-") + self.text(operands[0], ATOM)
        elif op == "in":
            members = ", ".join(map(self.literal, expr.datum))
            text = f"{self.text(operands[0], binding + 1)} in {{{members}}}"
        elif binding < ATOM:
            left = self.text(operands[0], binding + (binding == COMPARISON))
            text = f"{left} {op} {self.text(operands[1], binding + 1)}"
        else:
            function = self.name(expr) if op == "lookup" else op
            text = f"{function}({', '.join(map(self.text, operands))})"
        return text, binding
