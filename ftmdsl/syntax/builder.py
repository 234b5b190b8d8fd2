"""Builds a node of the syntax tree for each rule of the grammar, as the parser reduces it."""

from typing import Any

from ftmdsl import limits
from ftmdsl.diagnostics import error_at
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.tokens import Token, unquote

Parts = list[Any]

_WORDS = {"true": True, "false": False, "empty": None}


def _span(parts: Parts) -> Span:
    first: Span = parts[0].span
    return first.to(parts[-1].span)


def _nodes(parts: Parts) -> tuple[Any, ...]:
    return tuple(part for part in parts if not isinstance(part, Token))


def _name(token: Token) -> nodes.Name:
    return nodes.Name(token.span, token.text)


def _through(first: Token, block: nodes.Block) -> Span:
    return first.span.to(block[-1].span)


def _logical(parts: Parts) -> nodes.Logical:
    return nodes.Logical(_span(parts), parts[1].text, _nodes(parts))


def _variables_and_expressions(parts: Parts) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    """Of a clause that may begin with `each`, whose variables come as a list."""
    found = _nodes(parts)
    return (tuple(found[0]), found[1:]) if isinstance(found[0], list) else ((), found)


class Builder:
    """Each method is named for a grammar rule, and takes its tokens and nodes in order."""

    def start(self, parts: Parts) -> Parts:
        return parts

    def machine(self, parts: Parts) -> nodes.Machine:
        return nodes.Machine(_span(parts), _name(parts[1]))

    def import_file(self, parts: Parts) -> nodes.Import:
        # A path has no escapes, so that a backslash can separate folders.
        path = parts[1].text[1:-1].replace("\\", "/")
        return nodes.Import(_span(parts), nodes.Literal(parts[1].span, path))

    def import_machine(self, parts: Parts) -> nodes.MachineImport:
        span, path = self.import_file(parts)
        for binding in parts[4]:
            if not isinstance(binding.target, nodes.Name):
                raise error_at(binding.span, "a param is set as `name = value`")
        return nodes.MachineImport(span, path, _name(parts[3]), parts[4])

    def constant(self, parts: Parts) -> nodes.Constant:
        return nodes.Constant(_span(parts), _name(parts[1]), parts[3], parts[0].text == "param")

    def require(self, parts: Parts) -> nodes.Require:
        message = unquote(parts[3].text) if len(parts) > 3 else None
        return nodes.Require(_span(parts), parts[1], message)

    def type_alias(self, parts: Parts) -> nodes.TypeAliasDeclaration:
        return nodes.TypeAliasDeclaration(_span(parts), _name(parts[1]), parts[3])

    def record(self, parts: Parts) -> nodes.Record:
        return nodes.Record(_span(parts), _name(parts[1]), parts[3])

    def fields(self, parts: Parts) -> nodes.Fields:
        return nodes.Fields(_span(parts), parts[0].text == "cell", parts[2])

    def tape(self, parts: Parts) -> nodes.Tape:
        return nodes.Tape(_span(parts), _name(parts[1]), parts[3])

    def input_track(self, parts: Parts) -> nodes.Input:
        return nodes.Input(_span(parts), *_nodes(parts))

    def encode(self, parts: Parts) -> nodes.Encode:
        return nodes.Encode(_span(parts), parts[1], parts[2], parts[4], _name(parts[7]))

    def definition(self, parts: Parts) -> nodes.Definition:
        keyword, name, parameters, sign, body, *_ = parts
        if sign.text == "=":
            body = (nodes.Return(body.span, body),)
        return nodes.Definition(_through(keyword, body), name, parameters, body)

    def rule(self, parts: Parts) -> nodes.Rule:
        keyword, name, parameters, _, body = parts
        is_routine = keyword.text == "routine"
        return nodes.Rule(_through(keyword, body), _name(name), parameters, body, is_routine)

    def test(self, parts: Parts) -> nodes.Test:
        span, given, expectation = _span(parts), unquote(parts[1].text), parts[2].text
        if expectation == "gives":
            return nodes.Test(span, given, None, unquote(parts[3].text))
        return nodes.Test(span, given, expectation == "accepts", None)

    def defined_name(self, parts: Parts) -> nodes.Name:
        if len(parts) > 1 and parts[0].text != "c":
            raise error_at(_span(parts), "the name of a def is `Name` or `c.Name`")
        return nodes.Name(_span(parts), "".join(part.text for part in parts))

    def parameters(self, parts: Parts) -> tuple[nodes.Name, ...]:
        return tuple(_name(part) for part in parts if part.type == "NAME")

    def field_block(self, parts: Parts) -> nodes.Group:
        fields = _nodes(parts)
        return nodes.Group(_span(list(fields)), fields)

    def field(self, parts: Parts) -> nodes.Field:
        return nodes.Field(_span(parts), _name(parts[0]), parts[2], parts[3])

    def field_group(self, parts: Parts) -> nodes.Field:
        group = self.field_block(parts)
        return nodes.Field(parts[0].span.to(group.span), _name(parts[0]), group, None)

    def initial(self, parts: Parts) -> nodes.Expression | None:
        return parts[1] if parts else None

    def optional_type(self, parts: Parts) -> nodes.OptionalType:
        return nodes.OptionalType(_span(parts), parts[0])

    def array_type(self, parts: Parts) -> nodes.ArrayType:
        return nodes.ArrayType(_span(parts), parts[1], parts[3])

    def range(self, parts: Parts) -> nodes.Range:
        return nodes.Range(_span(parts), parts[0], parts[2])

    def set(self, parts: Parts) -> nodes.Set:
        return nodes.Set(_span(parts), _nodes(parts))

    def block(self, parts: Parts) -> nodes.Block:
        return _nodes(parts)

    def if_chain(self, parts: Parts) -> nodes.If:
        return nodes.If(_through(parts[0], parts[-1].body), tuple(parts))

    def if_branch(self, parts: Parts) -> nodes.Branch:
        return nodes.Branch(_span(parts[:2]), parts[1], parts[3])

    def else_branch(self, parts: Parts) -> nodes.Branch:
        return nodes.Branch(parts[0].span, None, parts[2])

    def for_loop(self, parts: Parts) -> nodes.For:
        return nodes.For(_through(parts[0], parts[5]), _name(parts[1]), parts[3], parts[5])

    def while_loop(self, parts: Parts) -> nodes.While:
        return nodes.While(_through(parts[0], parts[3]), parts[1], parts[3])

    def update(self, parts: Parts) -> nodes.Update:
        return nodes.Update(_span(parts), _nodes(parts[:-1]), parts[-1])

    def increment(self, parts: Parts) -> nodes.Increment:
        return nodes.Increment(_span(parts), parts[0], "+" if parts[1].text == "++" else "-")

    def call_rule(self, parts: Parts) -> nodes.CallRule:
        return nodes.CallRule(*(self.call(parts) if parts[1:] else self.call([parts[0], parts])))

    def move(self, parts: Parts) -> nodes.Move:
        return nodes.Move(_span(parts), parts[1])

    def move_heads(self, parts: Parts) -> nodes.MoveHeads:
        return nodes.MoveHeads(_span(parts), _nodes(parts))

    def head_move(self, parts: Parts) -> nodes.HeadMove:
        return nodes.HeadMove(_span(parts), _name(parts[0]), parts[2])

    def let(self, parts: Parts) -> nodes.Let:
        return nodes.Let(_span(parts), _name(parts[1]), parts[3])

    def assertion(self, parts: Parts) -> nodes.Assert:
        return nodes.Assert(_span(parts), parts[1])

    def halt(self, parts: Parts) -> nodes.Halt:
        return nodes.Halt(parts[0].span)

    def nothing(self, parts: Parts) -> nodes.Pass:
        return nodes.Pass(parts[0].span)

    def result(self, parts: Parts) -> nodes.Return:
        return nodes.Return(_span(parts), parts[1] if parts[1:] else None)

    def lemma(self, parts: Parts) -> nodes.Lemma:
        clauses = _nodes(parts)
        return nodes.Lemma(parts[0].span.to(clauses[-1].span), _name(parts[1]), clauses)

    def unknown_list(self, parts: Parts) -> nodes.UnknownList | nodes.UnknownFunction:
        keyword, name, parameters, _, written = parts[:5]
        span = _span([keyword, written])
        if parameters:
            return nodes.UnknownFunction(span, _name(name), parameters, written)
        return nodes.UnknownList(span, _name(name), written)

    def unknown_step(self, parts: Parts) -> nodes.UnknownStep:
        return nodes.UnknownStep(_span(parts), self.machine_type([_name(parts[1]), *parts[2:4]]))

    def givens(self, parts: Parts) -> nodes.Givens:
        return nodes.Givens(_span(parts), _nodes(parts))

    def given(self, parts: Parts) -> nodes.Given:
        name, parameters, *typed = parts
        written = typed[-1] if typed else None
        return nodes.Given(_span([name, *parameters, *typed]), _name(name), parameters, written)

    def count(self, parts: Parts) -> nodes.Count:
        return nodes.Count(_span(parts), _name(parts[1]), _name(parts[3]), parts[6])

    def fold(self, parts: Parts) -> nodes.Fold:
        return nodes.Fold(_span(parts), _name(parts[1]), _name(parts[3]), *_nodes(parts))

    def ghosts(self, parts: Parts) -> nodes.Ghosts:
        ghosts = (nodes.Ghost(span, name, (), *typed) for span, name, *typed in parts[2].fields)
        return nodes.Ghosts(_span(parts), tuple(ghosts))

    def ghost(self, parts: Parts) -> nodes.Ghosts:
        ghost = nodes.Ghost(_span(parts[1:]), _name(parts[1]), *_nodes(parts))
        return nodes.Ghosts(_span(parts), (ghost,))

    def ghost_step(self, parts: Parts) -> nodes.GhostStep:
        return nodes.GhostStep(_through(parts[0], parts[2]), parts[2])

    def claims(self, parts: Parts) -> nodes.Claims:
        variables, conditions = _variables_and_expressions(parts)
        return nodes.Claims(_span([parts[0], conditions[-1]]), parts[0].text, variables, conditions)

    def each(self, parts: Parts) -> Parts:
        return list(_nodes(parts))

    def variable(self, parts: Parts) -> nodes.Variable:
        return nodes.Variable(_span(parts), _name(parts[0]), parts[2] if parts[1:] else None)

    def until(self, parts: Parts) -> nodes.Until:
        return nodes.Until(_span(parts), parts[1])

    def terms(self, parts: Parts) -> nodes.Terms:
        return nodes.Terms(_span(parts), parts[0].text, *_variables_and_expressions(parts))

    def fault(self, parts: Parts) -> nodes.Fault:
        return nodes.Fault(_span(parts), parts[1], _nodes(parts[2:]))

    def use(self, parts: Parts) -> nodes.Use:
        keyword, name, bindings, manner, end, *block = parts
        throughout = isinstance(manner, Token)
        condition = None if throughout else manner
        body = block[0] if block else ()
        span = keyword.span.to(end.span)
        return nodes.Use(span, _name(name), bindings, condition, throughout, body)

    def when(self, parts: Parts) -> nodes.Expression | None:
        return parts[1] if parts else None

    def bindings(self, parts: Parts) -> tuple[nodes.Binding, ...]:
        return _nodes(parts)

    def binding(self, parts: Parts) -> nodes.Binding:
        return nodes.Binding(_span(parts), parts[0] if parts[1:] else None, parts[-1])

    def unproved(self, parts: Parts) -> nodes.Unproved:
        return nodes.Unproved(_span(parts), unquote(parts[1].text) if len(parts) > 2 else None)

    def conditional(self, parts: Parts) -> nodes.Conditional:
        return nodes.Conditional(_span(parts), parts[0], parts[2], parts[4])

    disjunction = conjunction = staticmethod(_logical)

    def comparison(self, parts: Parts) -> nodes.Comparison:
        operators = tuple(token.text for token in parts[1::2])
        return nodes.Comparison(_span(parts), operators, tuple(parts[::2]))

    def membership(self, parts: Parts) -> nodes.Membership:
        return nodes.Membership(_span(parts), parts[0], parts[1].text == "not", parts[-1])

    def unary(self, parts: Parts) -> nodes.Unary:
        return nodes.Unary(_span(parts), parts[0].text, parts[1])

    def binary(self, parts: Parts) -> nodes.Binary:
        return nodes.Binary(_span(parts), parts[1].text, parts[0], parts[2])

    def member(self, parts: Parts) -> nodes.Member:
        return nodes.Member(_span(parts), parts[0], _name(parts[2]))

    def index(self, parts: Parts) -> nodes.Index:
        return nodes.Index(_span(parts), parts[0], parts[2])

    def name(self, parts: Parts) -> nodes.Name:
        return _name(parts[0])

    named_type = name

    def machine_type(self, parts: Parts) -> nodes.Name:
        owner, words = parts[0], [parts[2].text]
        while isinstance(owner, nodes.Member):
            words.insert(0, owner.name.text)
            owner = owner.owner
        if not isinstance(owner, nodes.Name):
            raise error_at(parts[2].span, "a value has only fields: no types, and no methods")
        return nodes.Name(_span(parts[:3]), ".".join([owner.text, *words]))

    def machine_call(self, parts: Parts) -> nodes.Call:
        name, arguments = self.machine_type(parts), parts[3]
        return nodes.Call(_span([name, arguments[-1]]), name, _nodes(arguments))

    def call(self, parts: Parts) -> nodes.Call:
        name, arguments = parts
        return nodes.Call(_span([name, arguments[-1]]), _name(name), _nodes(arguments))

    def arguments(self, parts: Parts) -> Parts:
        return parts

    def literal(self, parts: Parts) -> nodes.Literal:
        token = parts[0]
        if token.type == "STRING":
            return nodes.Literal(token.span, unquote(token.text))
        if token.type != "INTEGER":
            return nodes.Literal(token.span, _WORDS[token.text])
        digits = token.text.replace("_", "").lstrip("0") or "0"
        if len(digits) > len(str(limits.LARGEST_INTEGER)) or int(digits) > limits.LARGEST_INTEGER:
            raise error_at(token.span, "this number does not fit in 64 bits")
        return nodes.Literal(token.span, int(digits))

    def list_literal(self, parts: Parts) -> nodes.ListLiteral:
        return nodes.ListLiteral(_span(parts), _nodes(parts))

    def parenthesized(self, parts: Parts) -> nodes.Parenthesized:
        return nodes.Parenthesized(_span(parts), parts[1])
