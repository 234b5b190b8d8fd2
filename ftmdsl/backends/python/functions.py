"""One rule or def of the listing as a Python function.

Reads go to variables that hold the values from before the step, and writes go to the list `new`.
`at.Rec.Sw` is a field's position in that list. A parameter that the rule writes through comes
twice, as the value `zig` and as the place `at_zig`.

Python evaluates arguments at once, but in the rules one that is not used may not trap. So the few
that can trap are wrapped in `lazily`, which gives a stand-in that traps when it is used. Arithmetic
passes a stand-in on, and a def can be marked to return one. So a new way to trap changes the line
where it arises, and not every line that the value then passes through.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Protocol, assert_never

from ftmdsl.backends.identifiers import Namer
from ftmdsl.backends.python.infix import ATOM, COMPARISON, CONDITIONAL, SUM, UNARY, InfixPrinter
from ftmdsl.backends.python.text import breakable, tupled
from ftmdsl.backends.templating import Line
from ftmdsl.model import listing
from ftmdsl.model.listing import Block, Listing, Node, as_expression
from ftmdsl.model.model import HALT_WORDS
from ftmdsl.runtime.records import attribute
from ftmdsl.source import Span

# CPython nests each `elif` in the one before and gives up at about 3,000. It also refuses more than
# 20 nested loops, and expressions that are some hundreds deep.
_MOST_CHAINED, _MOST_LOOPS, _DEEPEST = 400, 18, 40
_NOWHERE = Node("code", (), "Nowhere()")


class Program(Protocol):
    """What a function needs to know of the others."""

    listing: Listing
    namer: Namer
    trapping: set[Span]  # the statements that may trap

    def written_parameters(self, rule: str) -> Sequence[str]: ...


class PythonPrinter(InfixPrinter):
    """Prints the expressions of one function, or of the module's top."""

    def __init__(self, namer: Namer) -> None:
        self.lines: list[Line] = []
        self.lazy_defs: set[str] = set()  # those that must return a trap, and not raise it
        self._indent = 0
        self._globals = namer
        self._locals = namer.inner()
        self._depth = 0

    def line(self, text: str) -> None:
        self.lines.append(Line(self._indent, text))

    def local(self, name: str) -> str:
        return self._locals.name(name, name)

    def text(self, node: Node, at_least: int = CONDITIONAL) -> str:
        outer = self._depth
        is_too_deep = outer >= _DEEPEST and self._indent > 0 and bool(node.operands)
        self._depth = 0 if is_too_deep else outer + 1
        text = super().text(node, CONDITIONAL if is_too_deep else at_least)
        self._depth = outer
        if not is_too_deep:
            return text
        name = self.helper(f"part{len(self.lines)}")
        self.lines += [Line(self._indent + 1, f"return {text}"), Line(0, "")]
        return f"{name}()"

    def helper(self, wish: str) -> str:
        """Begins an inner function."""
        name = self._locals.name(len(self.lines), wish)
        if self.lines[-1].text:
            self.line("")
        self.line(f"def {name}():")
        return name

    def condition(self, node: Node, at_least: int = CONDITIONAL) -> str:
        return f"truth({self.text(node)})" if node.may_be_empty else self.text(node, at_least)

    def lazy(self, node: Node) -> str:
        defs = _defs_that_may_raise(node)
        if defs is None:
            return f"lazily(lambda: {self.text(node)})"
        self.lazy_defs.update(defs)
        return self.text(node)

    def shape(self, node: Node) -> tuple[str, int]:
        op, operands, datum = node[:3]
        match op:
            case "code":
                return datum, ATOM
            case "literal":
                return breakable(datum), UNARY if isinstance(datum, int) and datum < 0 else ATOM
            case "local":
                return self.local(datum), ATOM
            case "field" if datum.startswith("c."):
                return f"c.{attribute(datum[2:])}", ATOM
            case "symbol" | "constant" | "field":
                return self._globals.name(("value", datum), datum), ATOM
            case "def" | "record":
                name = self._globals.name(("value" if op == "def" else "type", datum), datum)
                return f"{name}({', '.join([self.lazy(each) for each in operands])})", ATOM
            case "built-in":
                is_of_records = datum == "maj" and node.form != "scalar"
                return self._built_in("majority" if is_of_records else datum, operands), ATOM
            case "member":
                return f"{self.text(operands[0], ATOM)}.{attribute(datum)}", ATOM
            case "index" if node.may_trap:
                return f"item({self.listed(operands)})", ATOM
            case "list":
                return tupled([self.lazy(each) for each in operands]), ATOM
            case "compare":
                return self._compare(node), COMPARISON
            case "in":
                return self._membership(node)
            case "type":
                return self._globals.name(("type", datum), datum), ATOM
            case "range":
                return self._range(*operands), ATOM
        return super().shape(node)

    def _built_in(self, name: str, operands: Sequence[Node]) -> str:
        if len(operands) > 1 or name in ("abs", "sign", "len"):
            return f"{name}({self.listed(operands)})"
        spread = {"maj": "*elements", "majority": "*elements", "lcm": "*numbers"}.get(
            name, "numbers"
        )
        return f"{name}({spread}({self.listed(operands)}))"

    def _compare(self, node: Node) -> str:
        signs, operands = node.datum, node.operands
        if any(each.form == "array" for each in operands):
            texts = [f"whole({self.text(each)})" for each in operands]
        else:
            texts = [self.text(each, SUM) for each in operands]
        left, right = operands[0], operands[-1]
        # `is` would overlook a trap that has been put off.
        is_plain = not left.may_trap and left.op in ("field", "member", "local", "def")
        if is_plain and right[:3] == ("literal", (), None):
            signs = {("==",): ("is",), ("!=",): ("is not",)}.get(signs, signs)
        links = (f" {sign} {text}" for sign, text in zip(signs, texts[1:], strict=True))
        return texts[0] + "".join(links)

    def _membership(self, node: Node) -> tuple[str, int]:
        item, collection = node.operands
        if collection.op == "range":
            low, high = collection.operands
            if item.may_be_empty or high.may_be_empty or high.may_trap:
                test = Node("code", (), f"within({self.listed([item, low, high])})")
            else:
                test = Node("compare", (low, item, high), ("<=", "<="))
            return self.shape(test if node.datum == "in" else Node("not", (test,)))
        is_set = collection.op == "set" and bool(collection.operands)
        is_list = collection.op == "constant" and not item.may_trap
        if item.form == "scalar" and (is_set or is_list):
            return super().shape(node)
        if collection.op == "set":
            collection = collection._replace(op="list")
        return f"whole({self.text(item)}) {node.datum} whole({self.text(collection)})", COMPARISON

    def _range(self, low: Node, high: Node) -> str:
        one = Node("literal", (), 1)
        if high.op == "literal":
            stop = high._replace(datum=high.datum + 1)
        elif high.op == "binary" and high.datum == "-" and high.operands[1][:3] == one[:3]:
            stop = high.operands[0]
        else:
            stop = Node("binary", (high, one), "+")
        return f"range({self.listed([stop] if low[:3] == ('literal', (), 0) else [low, stop])})"


class FunctionWriter(PythonPrinter):
    def __init__(self, program: Program) -> None:
        super().__init__(program.namer)
        self._program = program
        self._written: set[str] = set()  # the locals that stand for places
        self._chained = 0
        self._loops: list[str] = []
        self.line("")  # for the heading, which depends on what the body writes
        self._indent = 1

    def definition(self, name: str, definition: listing.Definition) -> None:
        self._result(definition.body)
        self._heading(("value", name), map(self.local, definition.parameters))

    def rule(self, name: str, rule: listing.Rule) -> list[str]:
        """Gives the parameters that the rule writes through."""
        self._block(rule.body)
        written = [each for each in rule.parameters if each in self._written]
        parameters = [*map(self.local, rule.parameters), *map(self._place_of, written)]
        self._heading(("rule", name), parameters)
        return written

    def _heading(self, key: tuple[str, str], parameters: Iterable[str]) -> None:
        self.lines[0] = Line(0, f"def {self._globals.name(key, key[1])}({', '.join(parameters)}):")

    def _nested(self, heading: str | None, write: Callable[[], object]) -> None:
        if heading:
            self.line(heading)
        self._indent += 1
        write()
        self._indent -= 1

    def _result(self, node: Node) -> None:
        while node.op in ("let", "case"):
            first, second = node.operands[:2]
            if node.op == "let":
                self.line(f"{self.local(node.datum)} = {self.lazy(first)}")
            else:
                self._nested(f"if {self.condition(first)}:", partial(self._result, second))
            node = node.operands[-1]
        self.line(f"return {self.text(node)}")

    def _block(self, block: Block, last_line: str | None = None) -> None:
        lets = []
        for statement in block:
            if isinstance(statement, listing.Let):
                self.line(f"{self.local(statement.name)} = {self.lazy(statement.value)}")
                lets.append((len(self.lines), statement))
            else:
                self._statement(statement)
        # Only now is it known which lets are written through, each of which may name an earlier.
        for position, let in reversed(lets):
            if let.name in self._written:
                self.lines, later = self.lines[:position], self.lines[position:]
                self.line(f"{self._place_of(let.name)} = {self.lazy(self._place(let.value))}")
                self.lines += later
        if last_line or not block:
            self.line(last_line or "pass")

    def _statement(self, statement: listing.Statement) -> None:
        match statement:
            case listing.Update(span, target, value):
                self._update(span, target, value)
            case listing.Move(span, direction):
                step = self.text(direction)
                is_checked = span in self._program.trapping
                self.line(f"new[MOVE] = {f'direction({step})' if is_checked else step}")
            case listing.Assert(_, condition):
                self.line(f"if {self.text(Node('not', (condition,)))}:")
                self.lines.append(Line(self._indent + 1, 'raise Trap("an assertion fails")'))
            case listing.Halt(_, None):
                self.line("raise Halt")
            case listing.Halt(_, verdict):
                self.line(f'raise Halt("{HALT_WORDS[verdict]}")')
            case listing.Trap(message=message):
                self.line(f"raise Trap({breakable(message)})")
            case listing.For():
                self._for(statement)
            case listing.If(branches):
                self._if(branches)
            case listing.Call(_, rule, arguments):
                self.line(self.call(rule, arguments))
            case listing.Let():
                pass  # `_block` has written it
            case _:
                assert_never(statement)

    def call(self, rule: str, arguments: Sequence[Node]) -> str:
        given = dict(zip(self._program.listing.rules[rule].parameters, arguments, strict=True))
        places = [self._place(given[each]) for each in self._program.written_parameters(rule)]
        texts = [self.lazy(each) for each in (*arguments, *places)]
        return f"{self._globals.name(('rule', rule), rule)}({', '.join(texts)})"

    def _update(self, span: Span, target: Node, value: Node) -> None:
        place, new = self.text(self._place(target)), self.text(value)
        is_plain = target.form == "scalar" and span not in self._program.trapping
        self.line(f"new[{place}] = {new}" if is_plain else f"put({place}, {new})")

    def _for(self, loop: listing.For) -> None:
        if len(self._loops) % _MOST_LOOPS == _MOST_LOOPS - 1:
            self._loops.append("")
            self._apart("loop", partial(self._for, loop))
        else:
            heading = f"for {self.local(loop.variable)} in {self.text(loop.bounds)}:"
            self._loops.append(loop.variable)
            self._nested(heading, partial(self._block, loop.body))
        self._loops.pop()

    def _if(self, branches: Sequence[listing.Branch]) -> None:
        tests = [each.condition and self.condition(each.condition) for each in branches]
        outer = self._chained

        def returning() -> None:
            for test, branch in zip(tests, branches, strict=True):
                if test:
                    self._nested(f"if {test}:", partial(self._block, branch.body, "return"))
                else:
                    self._block(branch.body)

        if outer + len(branches) > _MOST_CHAINED and len(branches) > 8:
            self._apart("choose", returning)
            return
        for position, (test, branch) in enumerate(zip(tests, branches, strict=True)):
            self._chained = outer + position
            heading = "else:" if not test else f"{'elif' if position else 'if'} {test}:"
            self._nested(heading, partial(self._block, branch.body))
        self._chained = outer

    def _apart(self, wish: str, write: Callable[[], None]) -> None:
        """Writes statements as an inner function, and calls it."""
        name = self.helper(wish)
        self._nested(None, write)
        self.line("")
        self.line(f"{name}()")

    def _place_of(self, name: str) -> str:
        return self._locals.name(("place", name), f"at_{name}")

    def _place(self, node: Node) -> Node:
        """An expression for the positions of the fields that the node stands for."""
        op, operands, datum = node[:3]
        if op == "field":
            whole, name = ("at_c", datum[2:]) if datum.startswith("c.") else ("at", datum)
            return Node("code", (), f"{whole}.{attribute(name)}")
        if op == "local" and datum not in self._loops:
            self._written.add(datum)
            return Node("code", (), self._place_of(datum))
        if op == "def":
            parameters, body = self._program.listing.definitions[datum]
            inlined = as_expression(body, dict(zip(parameters, operands, strict=True)))
            return self._place(inlined)._replace(may_trap=node.may_trap)
        if op in ("member", "index"):
            return node._replace(operands=(self._place(operands[0]), *operands[1:]))
        if op == "if":
            return node._replace(operands=(operands[0], *map(self._place, operands[1:])))
        if op in ("record", "list"):
            return node._replace(operands=tuple(map(self._place, operands)))
        return _NOWHERE


def _defs_that_may_raise(node: Node) -> set[str] | None:
    """Those whose calls are all that can raise a trap in the expression. None if more can."""
    # A local has been put off already, and a record, a list or a call puts off each of its parts.
    if not node.may_trap or node.op in ("local", "code", "record", "list"):
        return set()
    if node.op == "def":
        return {node.datum}
    operands = node.operands
    is_arithmetic = node.op in ("unary", "binary") and (node.op, node.datum) != ("unary", "+")
    if is_arithmetic and node.datum in ("//", "%"):
        is_arithmetic = operands[1].op == "literal" and bool(operands[1].datum)
    if node.op != "member" and (not is_arithmetic or any(x.may_be_empty for x in operands)):
        return None
    found: set[str] = set()
    for each in map(_defs_that_may_raise, operands):
        if each is None:
            return None
        found |= each
    return found
