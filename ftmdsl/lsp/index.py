"""Finds what every name in a program refers to, in code that never runs as well."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, assert_never

from ftmdsl.compiler.names import Names
from ftmdsl.compiler.program import Program
from ftmdsl.lsp.entities import Entity, Kind, Local, Occurrence, Role, declared_kind, is_stand_in
from ftmdsl.lsp.shapes import Shapes
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import children

Scope = Mapping[str, Entity]
# What is done with an expression: it is read, updated, or given another name.
Use = Role | Entity


class Index:
    def __init__(self, program: Program) -> None:
        self.names = Names(program.declarations)
        self.occurrences: list[Occurrence] = []
        self.locals: list[Local] = []
        self.symbols: dict[str, Entity] = {}
        self._entities: dict[nodes.Name, Entity] = {}
        self._referents: dict[nodes.Name, Entity] = {}
        self._members: list[tuple[nodes.Member, Occurrence]] = []
        self._within = ""
        self.shapes = Shapes(self.names, self._referents)
        for name, value in self.names.values.items():
            self.entity(value).name = name
        # A def may use the names of any lemma that calls it, and `use` passes them on by name.
        # So each such name is one thing, however many lemmas declare it.
        self.lemma_names: dict[str, Entity] = {
            each.name.text: self.entity(each)
            for each in program.declarations
            if isinstance(each, nodes.UnknownFunction)
        }
        for lemma in self.names.lemmas.values():
            for each in _declared_in(lemma):
                shared = self.lemma_names.setdefault(each.name.text, self.entity(each))
                self._entities[each.name] = shared
        for declaration in program.declarations:
            self._declaration(declaration)
        self._resolve_members()
        self._spread_updates()

    def entity(self, declaration: Any) -> Entity:
        name = declaration.variable if isinstance(declaration, nodes.For) else declaration.name
        return self._named(name, declared_kind(declaration), declaration)

    def at(self, source: Source, offset: int) -> Occurrence | None:
        """The name under the cursor, or just before it."""
        touching = (
            each
            for each in self.occurrences
            if each.span.source is source and each.span.start <= offset <= each.span.end
        )
        return next((each for each in touching if each.entities), None)

    def _named(self, name: nodes.Name, kind: Kind, node: Any) -> Entity:
        if name not in self._entities:
            self._entities[name] = Entity(kind, name.text, _last_word(name.span), node)
        return self._entities[name]

    def _note(self, span: Span, entity: Entity | None, use: Use) -> Occurrence:
        role, alias = (use, None) if isinstance(use, Role) else (Role.READS, use)
        self.occurrences.append(
            Occurrence(span, [entity] if entity else [], role, self._within, alias)
        )
        return self.occurrences[-1]

    def _declare(self, declaration: Any) -> Entity:
        entity = self.entity(declaration)
        if not is_stand_in(nodes.Name(entity.span, entity.name)):
            self._note(entity.span, entity, Role.DECLARES)
        return entity

    def _refer(self, name: nodes.Name, declaration: Any) -> None:
        self._note(name.span, declaration and self.entity(declaration), Role.READS)

    def _refer_to_machine(self, member: nodes.Name) -> None:
        """Notes the `M2` of `M2.step`."""
        alias = member.text.partition(".")[0]
        span = member.span._replace(end=member.span.start + len(alias))
        self._refer(nodes.Name(span, alias), self.names.machines.get(alias))

    def _declaration(self, node: nodes.Declaration) -> None:
        name = getattr(node, "name", None)
        self._within = name.text if name else ""
        match node:
            case nodes.Rule() | nodes.Definition():
                entity = self._declare(node)
                parameters = self._parameters(node)
                for each in parameters:
                    self._note(each.span, each, Role.DECLARES)
                    self.locals.append(Local(each, node.span))
                self._block(node.body, {each.name: each for each in parameters}, entity)
            case nodes.Constant(value=value):
                self._bind(self._declare(node), value, {})
            case nodes.TypeAliasDeclaration(type=written) | nodes.Record(type=written):
                self._declare(node)
                self._type(written)
            case nodes.Machine():
                self._declare(node)
            case nodes.MachineImport(params=params):
                self._declare(node)
                self._read([each.value for each in params], {})
            case nodes.UnknownStep(name=name):
                self._refer_to_machine(name)
            case nodes.Fields(group=group):
                self._type(group)
            case nodes.Tape(span, name, group):
                self._declare(nodes.Field(span, name, group, None))
                self._type(group)
            case nodes.Input(_, track, alphabet):
                self._read([track], {})
                if isinstance(alphabet, nodes.Name):
                    self._type(alphabet)
                elif alphabet:
                    self._read([alphabet], {})
            case nodes.Encode(_, written, blank, size, rule):
                self._type(written)
                self._read([size, blank] if blank else [size], {})
                self._refer(rule, self.names.rules.get(rule.text))
            case nodes.Lemma(clauses=clauses):
                entity = self._declare(node)
                for clause in clauses:
                    self._clause(clause, entity)
            case nodes.UnknownFunction(type=written):
                self._declare(node)
                self._variables(node.parameters, node)
                self._type(written)
            case nodes.UnknownList(_, listed, written):
                self._read([listed], {})
                self._type(written)
            case _:
                self._read(children(node), {})

    def _clause(self, node: Any, lemma: Entity) -> None:
        match node:
            case nodes.Givens(_, declared) | nodes.Ghosts(_, declared):
                for each in declared:
                    self._clause(each, lemma)
            case nodes.Given() | nodes.Ghost() | nodes.Count() | nodes.Fold():
                self._note(node.name.span, self.entity(node), Role.DECLARES)
                if isinstance(node, nodes.Count | nodes.Fold):
                    scope = self._variables([node.variable], node)
                else:
                    scope = self._variables(node.parameters, node)
                if written := getattr(node, "type", None):
                    self._type(written)
                values = (
                    getattr(node, each, None) for each in ("initial", "condition", "following")
                )
                self._read(filter(None, values), scope)
            case nodes.Let(_, name, value):
                self._note(name.span, self.entity(node), Role.DECLARES)
                self._bind(self.entity(node), value, {})
            case nodes.Claims(_, _, variables, values) | nodes.Terms(_, _, variables, values):
                scope = self._variables([each.name for each in variables], node)
                self._read([*(each.bounds for each in variables if each.bounds), *values], scope)
            case nodes.GhostStep(body=body):
                self._block(body, self._ghost_parameters(lemma.node), lemma)
            case nodes.Use(_, name, bindings, condition, _, body):
                self._refer(
                    name, self.names.lemmas.get(name.text) or self.names.rules.get(name.text)
                )
                for _, target, value in bindings:
                    parameters = target.arguments if isinstance(target, nodes.Call) else ()
                    scope = self._variables([p for p in parameters if type(p) is nodes.Name], node)
                    self._read(filter(None, [getattr(target, "name", target), value]), scope)
                self._read([condition] if condition else [], {})
                self._block(body, self._ghost_parameters(lemma.node), lemma)
            case _:
                self._read(children(node), {})

    def _variables(self, names: Iterable[nodes.Name], owner: Any) -> Scope:
        scope = {name.text: self._named(name, Kind.VARIABLE, owner) for name in names}
        for each in scope.values():
            self._note(each.span, each, Role.DECLARES)
            self.locals.append(Local(each, owner.span))
        return scope

    def _ghost_parameters(self, lemma: nodes.Lemma) -> Scope:
        """An update of all the values of a ghost names the ghost's own parameter."""
        ghosts = [each for each in _declared_in(lemma) if isinstance(each, nodes.Ghost)]
        taken = {*self.names.values, *(each.name.text for each in _declared_in(lemma))}
        return {
            name.text: self._named(name, Kind.VARIABLE, ghost)
            for ghost in reversed(ghosts)
            for name in ghost.parameters
            if name.text not in taken
        }

    def _parameters(self, node: nodes.Rule | nodes.Definition) -> list[Entity]:
        return [self._named(name, Kind.PARAMETER, node) for name in node.parameters]

    def _type(self, node: nodes.Type) -> None:
        match node:
            case nodes.Name(text=text) if "." in text:
                self._refer_to_machine(node)
            case nodes.Name(text=text):
                self._refer(node, self.names.types.get(text))
            case nodes.Range(_, low, high):
                self._read([low, high], {})
            case nodes.Set(members=members):
                for member in members:
                    if symbol := self.names.as_symbol(member):
                        entity = self._symbol(symbol, member.span)
                        if entity.node is None:
                            entity.span, entity.node = member.span, node
                        self._note(member.span, entity, Role.DECLARES)
                    else:
                        self._read([member], {})
            case nodes.Group(fields=fields):
                for field in fields:
                    self._declare(field)
                    self._type(field.type)
                    self._read([field.initial] if field.initial else [], {})
            case _:
                for inner in children(node):
                    self._type(inner)

    def _symbol(self, text: str, span: Span) -> Entity:
        return self.symbols.setdefault(text, Entity(Kind.SYMBOL, text, span, None))

    def _block(self, block: nodes.Block, scope: Scope, owner: Entity) -> None:
        for node in map(self.names.statement, block):
            match node:
                case nodes.Let(span, name, value):
                    entity = self._declare(node)
                    self._bind(entity, value, scope)
                    scope = {**scope, name.text: entity}
                    self.locals.append(
                        Local(entity, Span(span.source, span.end, block[-1].span.end))
                    )
                case nodes.For(span, variable, bounds, body):
                    entity = self._declare(node)
                    self._read([bounds], scope)
                    self.locals.append(Local(entity, span))
                    self._block(body, {**scope, variable.text: entity}, owner)
                case nodes.While(_, condition, body):
                    self._read([condition], scope)
                    self._block(body, scope, owner)
                case nodes.If(branches=branches):
                    for _, test, body in branches:
                        self._read([test] if test else [], scope)
                        self._block(body, scope, owner)
                case nodes.Update(_, targets, value):
                    for target in targets:
                        self._expression(target, scope, Role.UPDATES)
                    self._read([value], scope)
                case nodes.Increment(target=target):
                    self._expression(target, scope, Role.UPDATES)
                case nodes.CallRule(_, name, arguments):
                    rule = self.names.rules.get(name.text)
                    self._refer(name, rule)
                    self._arguments(rule, arguments, scope)
                case nodes.Return(value=result):
                    if result:
                        self._bind(owner, result, scope)
                case nodes.MoveHeads(moves=moves):
                    for _, tape, direction in moves:
                        if tape.text != "c":
                            self._refer(tape, self.names.values.get(tape.text))
                        self._read([direction], scope)
                case nodes.Move() | nodes.Assert() | nodes.Halt() | nodes.LoopJump() | nodes.Pass():
                    self._read(children(node), scope)
                case _:
                    assert_never(node)

    def _bind(self, entity: Entity, value: nodes.Expression, scope: Scope) -> None:
        entity.stands_for.append(value)
        self._expression(value, scope, entity)

    def _arguments(self, callee: Any, given: tuple[nodes.Expression, ...], scope: Scope) -> None:
        takes = isinstance(callee, nodes.Rule | nodes.Definition)
        parameters = self._parameters(callee) if takes else []
        for parameter, argument in zip(parameters, given, strict=False):
            self._bind(parameter, argument, scope)
        self._read(given[len(parameters) :], scope)

    def _read(self, expressions: Iterable[Any], scope: Scope) -> None:
        for each in expressions:
            self._expression(each, scope, Role.READS)

    def _expression(self, node: Any, scope: Scope, use: Use) -> None:
        match node:
            case nodes.Name(span, text):
                self._value(node, scope.get(text) or self._global(text, span), use)
            case nodes.Member(span, nodes.Name(text=cell), name) if self._is_cell(cell, scope):
                self._value(name, self._global(f"c.{name.text}", span), use)
            case nodes.Member(_, nodes.Name() as owner) if self.names.member_name(node, scope):
                self._refer_to_machine(owner)
            case nodes.Member(_, owner, name):
                self._expression(owner, scope, use)
                self._members.append((node, self._note(name.span, None, use)))
            case nodes.Index(_, owner, position):
                self._expression(owner, scope, use)
                self._read([position], scope)
            case nodes.Parenthesized() | nodes.ListLiteral():
                for inner in children(node):
                    self._expression(inner, scope, use)
            case nodes.Conditional(_, then, condition, otherwise):
                self._expression(then, scope, use)
                self._read([condition], scope)
                self._expression(otherwise, scope, use)
            case nodes.Call(_, name, arguments) if self.names.is_member(name.text):
                self._refer_to_machine(name)
                self._read(arguments, scope)
            case nodes.Call(_, name, arguments):
                callee: Any = self.names.values.get(name.text)
                if not isinstance(callee, nodes.Definition):
                    callee = self.names.types.get(name.text)
                found = self.entity(callee) if callee else self.lemma_names.get(name.text)
                self._value(name, found, use)
                self._arguments(callee, arguments, scope)
            case nodes.Literal(span, str(text)) if text in self.names.symbols:
                self._note(span, self._symbol(text, span), Role.READS)
            case _:
                self._read(children(node), scope)

    def _is_cell(self, text: str, scope: Scope) -> bool:
        return text == "c" or (text == "old" and text not in {*scope, *self.names.values})

    def _global(self, text: str, span: Span) -> Entity | None:
        if text in self.names.values:
            return self.entity(self.names.values[text])
        if text in self.names.machines:
            return self.entity(self.names.machines[text])
        return (
            self._symbol(text, span) if text in self.names.symbols else self.lemma_names.get(text)
        )

    def _value(self, name: nodes.Name, entity: Entity | None, use: Use) -> None:
        if entity:
            self._referents[name] = entity
        is_constant = entity and entity.kind in (Kind.CONST, Kind.PARAM, Kind.SYMBOL, Kind.RECORD)
        self._note(name.span, entity, Role.READS if is_constant else use)

    def _resolve_members(self) -> None:
        """Look up each `.Name` last: what a parameter holds is known once every call is seen."""
        for member, occurrence in self._members:
            fields = self.shapes.fields(self.shapes.of(member.owner))
            found = (each for each in fields if each.name.text == member.name.text)
            occurrence.entities = [self.entity(each) for each in found]

    def _spread_updates(self) -> None:
        by_alias: dict[Entity | None, list[Occurrence]] = {}
        for each in self.occurrences:
            by_alias.setdefault(each.alias, []).append(each)
        pending = [each for each in self.occurrences if each.role is Role.UPDATES]
        while pending:
            for entity in pending.pop().entities:
                for each in by_alias.pop(entity, ()):
                    each.role = Role.UPDATES
                    pending.append(each)


def _declared_in(lemma: nodes.Lemma) -> Iterator[Any]:
    for clause in lemma.clauses:
        if isinstance(clause, nodes.Givens | nodes.Ghosts):
            yield from clause[1]
        elif isinstance(clause, nodes.Count | nodes.Fold | nodes.Let):
            yield clause


def _last_word(span: Span) -> Span:
    """`Name` in `c.Name`."""
    return span._replace(start=span.end - len(span.text.rpartition(".")[2].lstrip()))
