"""Prints a listing's expressions as the rules write them, with the brackets that they need.

Python has the same operators, so the simulator's printer only overrides what differs.
"""

from collections.abc import Iterable

from ftmdsl.model.field import literal
from ftmdsl.model.listing import Node

# How tightly each kind of expression binds.
BODY, CONDITIONAL, OR, AND, NOT, COMPARISON, SUM, PRODUCT, UNARY, ATOM = range(10)


class InfixPrinter:
    def text(self, node: Node, at_least: int = CONDITIONAL) -> str:
        text, binding = self.shape(node)
        return text if binding >= at_least else f"({text})"

    def condition(self, node: Node, at_least: int = CONDITIONAL) -> str:
        return self.text(node, at_least)

    def listed(self, nodes: Iterable[Node]) -> str:
        return ", ".join([self.text(each) for each in nodes])

    def shape(self, node: Node) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        op, operands, datum = node[:3]
        match op:
            case "literal":
                return literal(datum), UNARY if isinstance(datum, int) and datum < 0 else ATOM
            case "symbol" | "constant" | "local" | "field" | "type":
                return datum, ATOM
            case "def" | "record" | "built-in":
                return f"{datum}({self.listed(operands)})" if operands else datum, ATOM
            case "member":
                owner = self.text(operands[0], ATOM)
                # `c.` is always the cell, even where something is named c.
                return f"({owner}).{datum}" if owner == "c" else f"{owner}.{datum}", ATOM
            case "index":
                return f"{self.text(operands[0], ATOM)}[{self.text(operands[1])}]", ATOM
            case "list":
                return f"[{self.listed(operands)}]", ATOM
            case "set":
                return f"{{{self.listed(operands)}}}", ATOM
            case "range":
                return "..".join(self.text(each, SUM) for each in operands), SUM
            case "optional":
                return f"{self.text(operands[0])} or empty", OR
            case "unary":
                return datum + self.text(operands[0], ATOM), UNARY
            case "binary":
                binding = SUM if datum in "+-" else PRODUCT
                left, right = self.text(operands[0], binding), self.text(operands[1], binding + 1)
                return f"{left} {datum} {right}", binding
            case "compare" | "in":
                operators = datum if op == "compare" else (datum,)
                first, *rest = (self.text(each, SUM) for each in operands)
                links = (f" {sign} {text}" for sign, text in zip(operators, rest, strict=True))
                return first + "".join(links), COMPARISON
            case "not":
                return f"not {self.condition(operands[0], ATOM)}", NOT
            case "and" | "or":
                parts = [self.condition(each, NOT) for each in operands]
                return f" {op} ".join(parts), AND if op == "and" else OR
            case "if":
                test, then = self.condition(operands[0], OR), self.text(operands[1], OR)
                return f"{then} if {test} else {self.text(operands[2])}", CONDITIONAL
        return " ".join(self.body_lines(node)), BODY

    def body_lines(self, node: Node) -> list[str]:
        """The body of a def, with a line for each `let` and each `if`."""
        lines = []
        while node.op in ("let", "case"):
            first, second = node.operands[:2]
            if node.op == "let":
                lines.append(f"let {node.datum} = {self.text(first)};")
            elif second.op in ("let", "case"):
                inner = [f"    {line}" for line in self.body_lines(second)]
                lines += [f"if {self.text(first, OR)}: (", *inner, ");"]
            else:
                lines.append(f"if {self.text(first, OR)}: {self.text(second)};")
            node = node.operands[-1]
        return [*lines, self.text(node)]
