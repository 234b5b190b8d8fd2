"""A plain interpreter of the syntax tree, kept to test everything else against.

It follows the language reference word for word and shares only the parser with the compiler.
It trusts that the program is well typed. Of an imported machine it takes the compiler's types and
defs, but for `step`, which runs that machine's own rules here.
"""

import math
import operator
from collections import Counter
from functools import partial
from typing import NamedTuple

from ftmdsl.compiler.compile import with_machines
from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.source import Source
from ftmdsl.syntax import nodes

HALT, ACCEPT, REJECT, TRAP = "halt", "accept", "reject", "trap"
ENDINGS = {None: HALT, True: ACCEPT, False: REJECT}  # by verdict
ARITHMETIC = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
}
ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
FUNCTIONS = {
    "abs": abs,
    "sign": lambda x: 0 if x == 0 else x // abs(x),
    "min": lambda *x: min(x),
    "max": lambda *x: max(x),
    "lcm": math.lcm,
}


class Stop(Exception):
    pass


class Place(NamedTuple):
    name: str


class Whole(NamedTuple):
    """A record or an array: a function for each part, so that parts are evaluated on demand."""

    parts: dict


def number(value):
    if value is None:
        raise Stop(TRAP)
    return value


class Reference:
    def __init__(self, text, path="m.ftr", **params):
        program = with_machines(gather(Source(str(path), text), read_source), params)
        declarations = program.declarations
        self.params = params
        self.machines = {
            alias: Reference(model.sources[0].text, model.sources[0].path, **model.params)
            for alias, model in program.models.items()
        }
        self.named = {}
        for each in declarations:
            kind = {nodes.Rule: "rule", nodes.Record: "type", nodes.TypeAliasDeclaration: "type"}
            if hasattr(each, "name") and not isinstance(each, nodes.Machine | nodes.MachineImport):
                self.named[kind.get(type(each), "value"), each.name.text] = each
        self.types, self.fields, self.constants = {}, {}, {}
        for each in declarations:
            for field in each.group.fields if isinstance(each, nodes.Fields) else ():
                name = "c." * each.in_cell + field.name.text
                self.fields[name] = self.lay_out(name, field.type)
        self.heads = ["c"]
        for each in declarations:
            if isinstance(each, nodes.Tape):
                self.heads.append(each.name.text)
                self.fields[each.name.text] = self.lay_out(f"c.{each.name.text}", each.type)

    def step(self, state, cell):
        """(state, cell, move), HALT, ACCEPT, REJECT or TRAP.

        With further tapes, the cell has their fields too, as "w.Sym", and the move is a tuple.
        """
        self.old = {**state, **{f"c.{name}": value for name, value in cell.items()}}
        self.new, self.moves = dict(self.old), dict.fromkeys(self.heads, 0)
        try:
            self.run_one_step()
        except Stop as stop:
            return stop.args[0]
        move = tuple(self.moves.values()) if self.heads[1:] else self.moves["c"]
        return {n: self.new[n] for n in state}, {n: self.new[f"c.{n}"] for n in cell}, move

    def run_one_step(self):
        self.run(self.named["rule", "Main"].body, {})

    def lay_out(self, name, written, nullable=False):
        match written:
            case nodes.OptionalType():
                return self.lay_out(name, written.inner, True)
            case nodes.Name(text=text) if text != "bool":
                return self.lay_out(name, self.named["type", text].type, nullable)
            case nodes.Group():
                types = {each.name.text: each.type for each in written.fields}
                return whole({k: self.lay_out(f"{name}.{k}", types[k]) for k in types})
            case nodes.ArrayType():
                indices = self.range(written.bounds, {})
                return whole({k: self.lay_out(f"{name}[{k}]", written.element) for k in indices})
            case nodes.Range():
                values = self.range(written, {})
            case nodes.Set():
                values = [self.value(member, {}) for member in written.members]
            case _:
                values = [False, True]
        self.types[name] = values, nullable
        return Place(name)

    def range(self, bounds, scope):
        return range(self.number(bounds.low, scope), self.number(bounds.high, scope) + 1)

    def run(self, block, scope):
        """Gives what a def returns."""
        for statement in block:
            match statement:
                case nodes.Let():
                    scope = {**scope, statement.name.text: self.later(statement.value, scope)}
                case nodes.Return():
                    return self.find(statement.value, scope)
                case nodes.If():
                    for _, condition, body in statement.branches:
                        if condition is None or self.number(condition, scope):
                            if returns(body):
                                return self.run(body, scope)
                            self.run(body, scope)
                            break
                case nodes.For():
                    for n in self.range(statement.bounds, scope):
                        self.run(statement.body, {**scope, statement.variable.text: lambda n=n: n})
                case nodes.CallRule(name=name) if ("rule", name.text) not in self.named:
                    raise Stop({"accept": ACCEPT, "reject": REJECT}[name.text])
                case nodes.CallRule():
                    rule = self.named["rule", statement.name.text]
                    self.run(rule.body, self.bind(rule, statement.arguments, scope))
                case _:
                    self.effect(statement, scope)
        return None

    def effect(self, statement, scope):
        match statement:
            case nodes.Update():
                for target in statement.targets:
                    self.write(self.find(target, scope), self.find(statement.value, scope))
            case nodes.Increment():
                new = ARITHMETIC[statement.operator](self.number(statement.target, scope), 1)
                self.write(self.find(statement.target, scope), new)
            case nodes.Move():
                self.move("c", self.value(statement.direction, scope))
            case nodes.MoveHeads():
                for _, tape, direction in statement.moves:
                    self.move(tape.text, self.value(direction, scope))
            case nodes.Assert():
                if not self.value(statement.condition, scope):
                    raise Stop(TRAP)
            case nodes.Halt():
                raise Stop(HALT)

    def move(self, head, direction):
        if direction not in (-1, 0, 1):
            raise Stop(TRAP)
        self.moves[head] = direction

    def write(self, target, found):
        if isinstance(target, Whole):
            keys = list(target.parts)
            given = keys if isinstance(keys[0], str) else list(found.parts)
            for key, other in zip(keys, given, strict=True):
                self.write(target.parts[key](), found.parts[other]())
            return
        value, (values, nullable) = self.read(found), self.types[target.name]
        if not (nullable if value is None else value in values):
            raise Stop(TRAP)
        self.new[target.name] = value

    def later(self, node, scope):
        return lambda: self.find(node, scope)

    def bind(self, callee, arguments, scope):
        pairs = zip(callee.parameters, arguments, strict=True)
        return {name.text: self.later(argument, scope) for name, argument in pairs}

    def read(self, found):
        if isinstance(found, Whole):
            values = {key: self.read(part()) for key, part in found.parts.items()}
            return values if isinstance(next(iter(values)), str) else list(values.values())
        return self.old[found.name] if isinstance(found, Place) else found

    def value(self, node, scope):
        return self.read(self.find(node, scope))

    def number(self, node, scope):
        return number(self.value(node, scope))

    def name(self, text, scope):
        if text in scope:
            return scope[text]()
        if text in self.fields:
            return self.fields[text]
        declaration = self.named.get(("value", text))
        if isinstance(declaration, nodes.Definition):
            return self.run(declaration.body, {})
        if declaration is None:
            return text
        if text not in self.constants:
            self.constants[text] = self.params.get(text, self.find(declaration.value, {}))
        return self.constants[text]

    def find(self, node, scope):
        """A value, a Place or a Whole."""
        match node:
            case nodes.Literal():
                return node.value
            case nodes.Name():
                return self.name(node.text, scope)
            case nodes.Member(owner=nodes.Name(text="c")):
                return self.name(f"c.{node.name.text}", {})
            case nodes.Member(owner=nodes.Name(text=text)) if text in self.machines.keys() - scope:
                return self.name(f"{text}.{node.name.text}", {})
            case nodes.Member():
                return self.find(node.owner, scope).parts[node.name.text]()
            case nodes.Index():
                parts, position = self.find(node.owner, scope).parts, self.value(node[2], scope)
                if position not in parts:
                    raise Stop(TRAP)
                return parts[position]()
            case nodes.Parenthesized():
                return self.find(node.inner, scope)
            case nodes.ListLiteral():
                return Whole({n: self.later(item, scope) for n, item in enumerate(node.items)})
            case nodes.Conditional():
                chosen = node.then if self.number(node.condition, scope) else node.otherwise
                return self.find(chosen, scope)
            case nodes.Call():
                return self.call(node.name.text, node.arguments, scope)
        return self.operation(node, scope)

    def call(self, name, arguments, scope):
        alias, _, member = name.partition(".")
        if member == "step" and self.machines[alias].is_plain():
            return self.machines[alias].step_for(*(self.value(each, scope) for each in arguments))
        if definition := self.named.get(("value", name)):
            return self.run(definition.body, self.bind(definition, arguments, scope))
        if record := self.named.get(("type", name)):
            pairs = zip(record.type.fields, arguments, strict=True)
            return Whole({field.name.text: self.later(each, scope) for field, each in pairs})
        if name == "len":
            return len(self.find(arguments[0], scope).parts)
        given = [self.find(argument, scope) for argument in arguments]
        if name == "indexed":
            return Whole(dict(enumerate(given[1].parts.values(), given[0])))
        if isinstance(given[0], Whole) and not is_record(given[0]):
            given = [part() for part in given[0].parts.values()]
        if name == "maj":
            return self.majority(given)
        return FUNCTIONS[name](*(number(self.read(each)) for each in given))

    def majority(self, votes):
        if not isinstance(votes[0], Whole):
            return Counter(map(self.read, votes)).most_common(1)[0][0]

        def part(place, key):
            keys = (key if is_record(each) else list(each.parts)[place] for each in votes)
            return self.majority([v.parts[k]() for v, k in zip(votes, keys, strict=True)])

        return Whole({key: partial(part, place, key) for place, key in enumerate(votes[0].parts)})

    def is_plain(self):
        """Whether its fields and its steps are just those that the text shows."""
        return not (self.named["rule", "Main"].is_routine or self.heads[1:])

    def step_for(self, state, cell):
        """What `M2.step` gives to a machine that imports this one, for two records as dicts."""
        wholes = [
            {
                name[len(prefix) :]: each
                for name, each in self.fields.items()
                if name.startswith("c.") == bool(prefix)
            }
            for prefix in ("", "c.")
        ]
        flat = {}
        for places, given in zip(wholes, (state, cell), strict=True):
            flat |= flattened(whole(places), given)
        old = (
            {name: value for name, value in flat.items() if not name.startswith("c.")},
            {name[2:]: value for name, value in flat.items() if name.startswith("c.")},
        )
        outcome = self.step(*old)
        new_state, new_cell, move = outcome if isinstance(outcome, tuple) else (*old, 0)
        new = new_state | {f"c.{name}": value for name, value in new_cell.items()}
        parts = [filled(whole(each), new) if each else whole({"Nothing": 0}) for each in wholes]
        parts += [move, outcome in (HALT, ACCEPT, REJECT), outcome == TRAP, outcome == ACCEPT]
        names = "State", "Cell", "Move", "Halts", "Traps", "Accepts"
        return whole(dict(zip(names, parts, strict=True)))

    def operation(self, node, scope):
        match node:
            case nodes.Unary():
                operand = self.number(node.operand, scope)
                return {"not": not operand, "-": -operand, "+": operand}[node.operator]
            case nodes.Binary():
                left, right = self.number(node.left, scope), self.number(node.right, scope)
                if node.operator in ("//", "%") and right == 0:
                    raise Stop(TRAP)
                return ARITHMETIC[node.operator](left, right)
            case nodes.Logical():
                truths = (self.number(each, scope) for each in node.operands)
                return all(truths) if node.operator == "and" else any(truths)
            case nodes.Comparison():
                links = zip(node.operators, node.operands, node.operands[1:], strict=False)
                return all(self.compare(*link, scope) for link in links)
            case nodes.Membership():
                item, collection = self.value(node.item, scope), node.collection
                if isinstance(collection, nodes.Range):
                    members = self.range(collection, scope)
                elif isinstance(collection, nodes.Set):
                    members = [self.value(each, scope) for each in collection.members]
                else:
                    members = self.value(collection, scope)
                return (item in members) != node.negated
        raise AssertionError(node)

    def compare(self, op, left, right, scope):
        if op in ORDER:
            return ORDER[op](self.number(left, scope), self.number(right, scope))
        return (self.value(left, scope) == self.value(right, scope)) == (op == "==")


def whole(parts):
    return Whole({key: lambda part=part: part for key, part in parts.items()})


def is_record(found):
    return isinstance(next(iter(found.parts), ""), str)


def flattened(places, value):
    if isinstance(places, Place):
        return {places.name: value}
    values = [value[key] for key in places.parts] if is_record(places) else value
    parts = zip(places.parts.values(), values, strict=True)
    return {name: each for part, inner in parts for name, each in flattened(part(), inner).items()}


def filled(places, values):
    if isinstance(places, Place):
        return values[places.name]
    return whole({key: filled(part(), values) for key, part in places.parts.items()})


def returns(block):
    last = block[-1]
    return isinstance(last, nodes.Return) or (
        isinstance(last, nodes.If) and returns(last.branches[-1].body)
    )
