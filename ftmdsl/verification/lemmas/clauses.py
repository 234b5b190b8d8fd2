"""Compiles one lemma: resolves the names in its clauses, and checks that they fit together."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Protocol, assert_never

from ftmdsl.compiler.context import Context, GiveUp
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import ArrayLayout, Layout, RecordLayout, ScalarLayout
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.compiler.names import LEMMA_BUILT_INS, declared_twice, set_members
from ftmdsl.compiler.operands import (
    AlreadyReported,
    Array,
    Meaning,
    Record,
    Scalar,
    combine,
    leaves,
)
from ftmdsl.compiler.program import Program
from ftmdsl.diagnostics import Diagnostic, SourceError, error_at
from ftmdsl.model import expr
from ftmdsl.model.expr import TRUE, Expr, const
from ftmdsl.model.model import Block, Halt, Move, Update, expressions, prune
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.lemmas import symbols
from ftmdsl.verification.lemmas.expressions import (
    LemmaDeclarations,
    MachineDeclarations,
    fitted,
    is_cell_field,
    is_defined,
    pairs,
    replaced,
    truth,
)
from ftmdsl.verification.lemmas.lemma import Argument, Claim, Fault, Ghost, Given, Lemma, Rules, Use
from ftmdsl.verification.lemmas.symbols import FAULTY, HEAD, HERE, INT, Function, Substitution
from ftmdsl.verification.sites import same, sites

_MOST_CASES = 10_000


class Surroundings(Protocol):
    """What a lemma needs of its machine, and of the other lemmas."""

    program: Program
    context: Context
    machine: MachineDeclarations
    rules: Rules

    def lemma(self, name: nodes.Name) -> Lemma: ...


class Lowering:
    """Of one lemma. It has a context of its own, because its names change what defs mean."""

    def __init__(self, theory: Surroundings, declared: nodes.Lemma) -> None:
        self._theory = theory
        self._declared = declared
        self._lemma = Lemma(declared.name.text, declared.name.span)
        self._context = Context(theory.program)
        self._context.names = theory.context.names  # with the fields that routines add
        self._declarations = LemmaDeclarations(
            self._context, theory.machine, theory.rules, self._lemma
        )
        self._expressions = self._declarations.expressions
        self._names: dict[str, nodes.Name] = {
            each.name.text: each.name
            for each in theory.program.declarations
            if isinstance(each, nodes.UnknownFunction)
        }
        self._parameters: dict[str, Scalar] = {}  # of the ghosts that are functions

    def lemma(self) -> Lemma:
        clauses = self._declared.clauses
        naming = (nodes.Givens, nodes.Count, nodes.Fold, nodes.Ghosts, nodes.Let)
        with suppress(GiveUp):
            for clause in sorted(clauses, key=lambda each: not isinstance(each, naming)):
                failed = self._context.attempt(self._clause, clause) is None
                # A missing name would only cause noise. And if the mistake lies in another
                # lemma, this one has no error of its own, but must not go on without the clause.
                if failed and (isinstance(clause, naming) or not self._context.errors):
                    raise GiveUp
            if not self._context.errors:
                self._context.report(
                    *(Diagnostic(*each) for each in _misfits(self._lemma, self._declared))
                )
            if not self._context.errors:
                return self._lemma
        self._theory.context.report(*self._context.errors.values())
        raise AlreadyReported

    def _clause(self, clause: nodes.Clause) -> bool:
        lemma = self._lemma
        match clause:
            case nodes.Givens(givens=givens):
                for given in givens:
                    self._given(given.name, "given", given.parameters, self._layout(given.type))
            case nodes.Count():
                self._count(clause)
            case nodes.Fold():
                self._fold(clause)
            case nodes.Ghosts(ghosts=ghosts):
                for ghost in ghosts:
                    self._ghost(ghost)
            case nodes.Let():
                self._let(clause)
            case nodes.GhostStep(span, body):
                lemma.step += self._ghost_block(span, body)
            case nodes.Claims():
                self._claims(clause)
            case nodes.Until(span, condition):
                if lemma.until:
                    raise error_at(span, "a lemma has one `until`", "join the two with `or`")
                lemma.until = Claim(condition.span, "until", (), self._truth(condition, {}))
                lemma.is_loop = True
            case nodes.Terms():
                self._terms(clause)
            case nodes.Fault():
                self._fault(clause)
            case nodes.Use():
                self._use(clause)
            case nodes.Unproved(reason=reason):
                lemma.unproved = reason or ""
            case _:
                assert_never(clause)
        return True

    # Names

    def _name(self, name: nodes.Name) -> None:
        names = self._context.names
        other = self._names.get(name.text) or getattr(names.values.get(name.text), "name", None)
        if other:
            raise SourceError(declared_twice(name, other))
        if name.text in names.symbols or name.text in (*LEMMA_BUILT_INS, "c", "state"):
            what = "a symbol" if name.text in names.symbols else "built in"
            raise error_at(name.span, f"`{name.text}` is {what}", "choose another name")
        self._names[name.text] = name

    def _layout(self, written: nodes.Type | None) -> Layout:
        if written is None:
            return ScalarLayout(INT, 0)
        names = self._context.names
        names.symbols |= {
            each for member in set_members(written) if (each := names.as_symbol(member))
        }
        return self._declarations.layout(written, None)

    def _given(
        self, name: nodes.Name, keyword: str, parameters: Sequence[nodes.Name], layout: Layout
    ) -> Given:
        self._name(name)
        given = new_unknown(name, keyword, parameters, layout)
        self._lemma.givens.append(given)
        self._declare(given)
        return given

    def _declare(self, given: Given) -> None:
        if given.parameters:
            self._expressions.functions[given.name] = given
        else:
            self._expressions.values[given.name] = given.value

    def _count(self, count: nodes.Count) -> None:
        # The condition comes first, so that it cannot mention the count.
        (x,) = _variables([count.variable])
        counts = self._at_start(self._truth(count.condition, _scope([x])), [x])
        given = self._given(count.name, "count", [count.variable], ScalarLayout(INT, 0))
        counted = next(leaves(given.value)).expr.datum
        following = expr.apply("+", counted(x), expr.choose(counts, const(1), const(0)))
        step = same(counted(symbols.plus(x, 1)), following)
        self._lemma.givens[-1] = given._replace(
            definition=(Claim(count.span, "count", (x,), step),)
        )

    def _fold(self, fold: nodes.Fold) -> None:
        layout = self._layout(fold.type)
        first = self._initial(fold, {})
        given = self._given(fold.name, "fold", [fold.variable], layout)
        (i,) = given.parameters
        following = replaced(
            self._meaning(fold.following, _scope([i])), lambda e: self._at_start(e, [i])
        )
        own = {leaf.expr.datum for leaf in leaves(given.value)}
        for use in symbols.applications(_roots(following)):
            if use.datum in own and use.operands != (i,):
                message = f"the next value may depend only on `{fold.name.text}({i.datum.name})`"
                raise error_at(fold.following.span, message)
        starts, steps = [], []
        for (now, start), (_, after) in zip(
            pairs(fold.span, given.value, first),
            pairs(fold.following.span, given.value, following),
            strict=True,
        ):
            # A next value always exists, so the definition cannot contradict the type.
            value = fitted(fold.following.span, after, now)
            new = expr.choose(is_defined(value), value.expr, now)
            starts.append(same(now.datum(const(0)), start.expr))
            steps.append(same(now.datum(symbols.plus(i, 1)), new))
        step = symbols.implies(expr.apply(">=", i, const(0)), expr.all_of(steps))
        definition = (
            Claim(fold.span, "fold", (), expr.all_of(starts)),
            Claim(fold.span, "fold", (i,), step),
        )
        self._lemma.givens[-1] = given._replace(definition=definition)

    def _ghost(self, ghost: nodes.Ghost) -> None:
        name = ghost.name.text
        parameters = tuple(map(symbols.parameter, range(len(_variables(ghost.parameters)))))
        scope = {
            written.text: Scalar(each)
            for written, each in zip(ghost.parameters, parameters, strict=True)
        }
        fields = {}

        def part(path: str, scalar: ScalarLayout) -> Scalar:
            unknown = _unknown(path, scalar, parameters)
            field, unread = (symbols.variable(path, scalar.type).datum for _ in range(2))
            fields[unknown] = field
            places = ((TRUE, field), (TRUE, unread)) if parameters else ((TRUE, field),)
            return Scalar(unknown, (), places)

        first = self._initial(ghost, scope)
        self._name(ghost.name)
        value = _shaped(name, self._layout(ghost.type), part)
        self._declare(Given(name, "ghost", parameters, value))
        self._parameters = scope | self._parameters
        for unknown, initial in pairs(ghost.span, value, first):
            new = symbols.copy_of(unknown, "new")
            self._lemma.ghosts[unknown] = Ghost(fields[unknown], initial.expr, new)

    def _initial(self, declared: nodes.Ghost | nodes.Fold, scope: Mapping[str, Scalar]) -> Meaning:
        """The first value, which the lemma must then prove to be of the type."""
        layout, name, initial = self._layout(declared.type), declared.name.text, declared.initial
        if initial is None:
            return _shaped(name, layout, lambda _, scalar: Scalar(const(scalar.initial)))
        parameters = [each.expr for each in scope.values()]
        given = replaced(self._meaning(initial, scope), lambda e: self._at_start(e, parameters))
        if isinstance(given, Scalar):
            for_all_parts = given
            given = _shaped(name, layout, lambda *_: for_all_parts)
        types = _shaped(name, layout, lambda path, part: Scalar(_unknown(path, part, ())))
        span = initial.span
        first = combine(span, [types, given], lambda typed, part: fitted(span, part, typed.expr))
        fits = expr.all_of(is_defined(each) for each in leaves(first))
        self._lemma.fitting.append(Claim(span, "type", tuple(parameters), fits))
        return first

    def _let(self, let: nodes.Let) -> None:
        value = self._expressions.meaning(let.value, {})
        self._name(let.name)
        self._expressions.values[let.name.text] = value
        if not any(map(_is_about_step, expr.subexpressions(_roots(value)))):
            self._lemma.lets |= _flat(let.name.text, value)

    # Expressions

    def _meaning(self, node: nodes.Expression, scope: Mapping[str, Meaning]) -> Meaning:
        meaning = self._expressions.meaning(node, scope)
        self._check_timeless(node.span, _roots(meaning))
        return meaning

    def _check_timeless(self, span: Span, roots: Iterable[Expr]) -> None:
        for node in expr.subexpressions(roots):
            if _is_about_step(node):
                word = "faulty" if node is FAULTY else "new"
                raise error_at(span, f"`{word}` has a meaning only where ghosts are updated")

    def _truth(self, node: nodes.Expression, scope: Mapping[str, Meaning]) -> Expr:
        return truth(node.span, self._meaning(node, scope))

    def _number(self, node: nodes.Expression, scope: Mapping[str, Meaning]) -> Expr:
        number = self._expressions.number(node, scope).expr
        self._check_timeless(node.span, [number])
        return number

    def _placed(self, value: Expr, variables: Sequence[Expr]) -> Expr:
        """With `c` as the cell at the first variable, or else under the head."""
        return self._expressions.carried(
            Substitution({HERE: variables[0] if variables else HEAD}), value
        )

    def _at_start(self, value: Expr, variables: Sequence[Expr]) -> Expr:
        return self._expressions.carried(self._expressions.to_old(), self._placed(value, variables))

    def _ranges(self, variables: Sequence[nodes.Variable]) -> tuple[tuple[Expr, ...], Expr]:
        """The variables of an `each`, and the condition that they are in their ranges."""
        unknowns = _variables([each.name for each in variables])
        tests = [
            self._truth(nodes.Membership(span, name, False, bounds), _scope(unknowns))
            for span, name, bounds in variables
            if bounds
        ]
        return unknowns, expr.all_of(tests)

    # Clauses

    def _claims(self, claims: nodes.Claims) -> None:
        lemma, keyword = self._lemma, claims.keyword
        variables, in_range = self._ranges(claims.variables)
        is_premise = keyword in ("assume", "from")
        close = self._at_start if is_premise else self._placed
        listed = lemma.premises if is_premise else lemma.keeps if keyword == "keep" else lemma.shows
        for each in claims.conditions:
            condition = symbols.implies(in_range, self._truth(each, _scope(variables)))
            listed.append(Claim(each.span, keyword, variables, close(condition, variables)))
        lemma.is_loop |= keyword == "keep"

    def _terms(self, terms: nodes.Terms) -> None:
        lemma = self._lemma
        if terms.keyword == "rank":
            if lemma.rank:
                raise error_at(terms.span, "a lemma has one `rank`", "write `rank first, second`")
            lemma.rank = [(each.span, self._number(each, {})) for each in terms.terms]
        elif terms.keyword == "points":
            variables, in_range = self._ranges(terms.variables)
            if variables[1:] or in_range is not TRUE:
                raise error_at(terms.span, "`points each` takes one variable, with no range")
            for each in terms.terms:
                point = self._placed(self._number(each, _scope(variables)), variables)
                lemma.points.append(Argument(variables, point))
        else:
            for each in terms.terms:
                lemma.cases += [(each.span, leaf.expr) for leaf in leaves(self._meaning(each, {}))]
            count = 1.0
            for _, subject in lemma.cases:
                values = subject.domain
                present = (
                    values.high - values.low + 1 if values.members is None else len(values.members)
                )
                count *= present + values.nullable
            if count > _MOST_CASES:
                hint = "split by a condition, as in `cases head < 0`"
                raise error_at(terms.span, f"this makes more than {_MOST_CASES:,} cases", hint)

    def _fault(self, fault: nodes.Fault) -> None:
        targets: set[Expr | Function] = set()
        for written in fault.targets:
            found = [leaf.expr for leaf in leaves(self._meaning(written, {}))]
            for each in found:
                if is_cell_field(each):
                    targets.add(each.datum)
                elif each is HEAD or each in self._theory.rules.state:
                    targets.add(each)
                else:
                    hint = "a fault changes fields, or `state`, `c` or `head`"
                    raise error_at(written.span, f"`{written.span.text}` is not a field", hint)
        condition = self._truth(fault.condition, {}) if fault.condition else TRUE
        self._lemma.faults.append(Fault(fault.span, condition, frozenset(targets)))

    def _ghost_block(self, span: Span, body: nodes.Block) -> Block:
        if not body:
            return ()
        rule = nodes.Rule(span, nodes.Name(span, "step"), (), body)
        taken = {*self._names, *self._context.names.values, *self._context.names.symbols}
        scope = {name: each for name, each in self._parameters.items() if name not in taken}
        block = prune(
            Statements(self._context, self._declarations).rule(rule, span, scope, Facts())
        )
        own = {ghost.field: each.operands for each, ghost in self._lemma.ghosts.items()}
        parameters = {each for operands in own.values() for each in operands}
        for statement, guard, _ in sites(block):
            if isinstance(statement, Move | Halt):
                raise error_at(statement.span, "a lemma can update ghosts, but not move or halt")
            if isinstance(statement, Update) and statement.field in own:
                foreign = parameters - set(own[statement.field])
                if not foreign.isdisjoint(expr.subexpressions([guard, statement.value])):
                    message = f"`{statement.field}` cannot depend on a parameter of another ghost"
                    raise error_at(statement.span, message)
        return block

    def _use(self, use: nodes.Use) -> None:
        other = self._used_lemma(use)
        if use.throughout and not (other and other.is_stepwise):
            message = "only a lemma whose `keep` holds at every step can be used throughout"
            raise error_at(use.span, message, "it needs `keep`, and must use no runs")
        if other and other is not self._lemma and not other.ends and not use.throughout:
            hint = "give it `until` and `rank`, or use it `throughout`"
            raise error_at(use.span, f"`{other.name}` is not known to end", hint)
        arguments, fitting = self._arguments(use, other.givens if other else [])
        own = {symbols.name_of(ghost): ghost for ghost in self._lemma.ghosts}
        ghosts = {}
        for theirs in other.ghosts if other else ():
            if ours := own.get(name := symbols.name_of(theirs)):
                if ours.domain != theirs.domain or ours.operands != theirs.operands:
                    message = f"the ghost `{name}` has another type in `{use.name.text}`"
                    raise error_at(use.name.span, message)
                ghosts[ours] = theirs
        condition = self._truth(use.condition, {}) if use.condition else TRUE
        block = self._ghost_block(use.span, use.body)
        if FAULTY in expressions(block):
            raise error_at(use.span, "`faulty` has a meaning only in `step`")
        made = Use(use.span, other, arguments, fitting, condition, use.throughout, ghosts, block)
        self._lemma.uses.append(made)

    def _used_lemma(self, use: nodes.Use) -> Lemma | None:
        if use.name.text == self._lemma.name:
            return self._lemma
        if use.name.text == "Main" and "Main" not in self._context.names.lemmas:
            return None
        return self._theory.lemma(use.name)

    def _arguments(
        self, use: nodes.Use, givens: Sequence[Given]
    ) -> tuple[dict[Expr, Argument], tuple[Claim, ...]]:
        written = _by_name(use, givens)
        arguments: dict[Expr, Argument] = {}
        fitting = []
        for given in givens:
            binding = written.get(given.name)
            if binding is None and given.name not in self._names:
                if given.definition:
                    continue
                hint = f"write `{given.name} = ...`, or declare a name `{given.name}` in this lemma"
                raise error_at(
                    use.span, f"`{use.name.text}` needs a value for `{given.name}`", hint
                )
            binding = binding or nodes.Binding(use.span, None, nodes.Name(use.span, given.name))
            variables, value = self._argument(binding, given)
            for unknown, scalar in pairs(binding.span, given.value, value):
                scalar = fitted(binding.span, scalar, unknown)
                arguments[unknown] = Argument(variables, self._placed(scalar.expr, variables))
                fits = self._placed(is_defined(scalar), variables)
                fitting.append(Claim(binding.span, "type", variables, fits))
        return arguments, tuple(fitting)

    def _argument(self, binding: nodes.Binding, given: Given) -> tuple[tuple[Expr, ...], Meaning]:
        span, target, value = binding
        parameters = target.arguments if isinstance(target, nodes.Call) else ()
        if given.parameters and not parameters and isinstance(value, nodes.Name):
            # A function or a def is passed by its name.
            parameters = tuple(nodes.Name(span, each.datum.name) for each in given.parameters)
            value = nodes.Call(span, value, parameters)
        names = [each for each in parameters if isinstance(each, nodes.Name)]
        if not len(names) == len(parameters) == len(given.parameters):
            listed = ", ".join(each.datum.name for each in given.parameters)
            raise error_at(span, f"write `{given.name}{f'({listed})' if listed else ''} = ...`")
        variables = _variables(names)
        return variables, self._meaning(value, _scope(variables))


def _misfits(lemma: Lemma, declared: nodes.Lemma) -> Iterator[tuple[Span, str, str | None]]:
    """The clauses that have no meaning in this kind of lemma."""
    first = {type(clause): clause.span for clause in reversed(declared.clauses)}
    by_induction = [use for use in lemma.uses if use.lemma is lemma]
    if not lemma.shows and not lemma.is_loop:
        yield lemma.span, "this lemma claims nothing", "give it `show`, `keep` or `until`"
    if lemma.is_loop and lemma.until is None and (lemma.shows or lemma.rank):
        yield lemma.span, "`show` and `rank` speak of an end, but this lemma has no `until`", None
    if lemma.rank and not lemma.is_loop and not by_induction:
        yield lemma.rank[0][0], "this `rank` bounds nothing", "a run needs `until`"
    if nodes.GhostStep in first and not lemma.is_loop:
        yield first[nodes.GhostStep], "only a lemma with `keep` or `until` takes steps", None
    if lemma.faults and lemma.is_pure:
        yield lemma.faults[0].span, "this lemma takes no steps, so no fault can happen", None
    if by_induction and not (lemma.is_pure and lemma.rank):
        hint = "only a lemma that takes no steps may, and it needs a `rank` that falls"
        yield by_induction[0].span, f"`{lemma.name}` uses itself", hint
    for use in lemma.uses:
        if use.throughout and not lemma.is_stepwise:
            yield use.span, "`throughout` needs a lemma that has `keep`, and uses no runs", None
        if use.step and lemma.is_loop and not use.is_run:
            yield use.span, "no step is taken here, so no ghost can be updated", None
    for fault in lemma.faults if lemma.has_runs else ():
        read = {
            node.datum for node in expr.subexpressions([fault.condition]) if not node.is_constant
        }
        if any(each.datum in read for each in lemma.ghosts):
            hint = "ghosts stand still during a run that is used; say when by `steps`"
            yield fault.span, "a fault cannot depend on a ghost in a lemma that uses runs", hint


def _by_name(use: nodes.Use, givens: Sequence[Given]) -> dict[str, nodes.Binding]:
    in_order = [each.name for each in givens if each.keyword == "given"]
    names = [each.name for each in givens]
    written: dict[str, nodes.Binding] = {}
    for position, binding in enumerate(use.bindings):
        target = binding.target.name if isinstance(binding.target, nodes.Call) else binding.target
        if target is None and position < len(in_order):
            name = in_order[position]
        elif isinstance(target, nodes.Name) and target.text in names:
            name = target.text
        else:
            hint = f"it has {', '.join(names) or 'none'}"
            raise error_at(binding.span, f"`{use.name.text}` has no such given", hint)
        if written.setdefault(name, binding) is not binding:
            raise error_at(binding.span, f"`{name}` is given twice")
    return written


def new_unknown(
    name: nodes.Name, keyword: str, parameters: Sequence[nodes.Name], layout: Layout
) -> Given:
    variables = _variables(parameters)
    value = _shaped(name.text, layout, lambda path, part: Scalar(_unknown(path, part, variables)))
    return Given(name.text, keyword, variables, value)


def _variables(names: Sequence[nodes.Name]) -> tuple[Expr, ...]:
    first: dict[str, nodes.Name] = {}
    for name in names:
        if first.setdefault(name.text, name) is not name:
            raise SourceError(declared_twice(name, first[name.text]))
    return tuple(symbols.variable(name.text) for name in names)


def _scope(variables: Iterable[Expr]) -> dict[str, Meaning]:
    return {each.datum.name: Scalar(each) for each in variables}


def _shaped(path: str, layout: Layout, make: Callable[[str, ScalarLayout], Scalar]) -> Meaning:
    """A value of the type, with each scalar made from its flat name."""
    if isinstance(layout, RecordLayout):
        parts = layout.parts.items()
        return Record({name: _shaped(f"{path}.{name}", part, make) for name, (_, part) in parts})
    if isinstance(layout, ArrayLayout):
        items = enumerate(layout.items, layout.first)
        return Array(tuple(_shaped(f"{path}[{n}]", item, make) for n, item in items), layout.first)
    return make(path, layout)


def _unknown(name: str, layout: ScalarLayout, parameters: Sequence[Expr]) -> Expr:
    if not parameters:
        return symbols.variable(name, layout.type)
    return symbols.function(name, len(parameters), symbols.domain_of(layout.type))(*parameters)


def _is_about_step(node: Expr) -> bool:
    return node is FAULTY or getattr(node.datum, "moment", "") == "new"


def _flat(path: str, meaning: Meaning) -> dict[str, Expr]:
    parts: list[tuple[str, Meaning]] = []
    if isinstance(meaning, Scalar):
        return {path: meaning.expr}
    if isinstance(meaning, Record):
        parts = [(f"{path}.{name}", part) for name, part in meaning.parts.items()]
    elif isinstance(meaning, Array):
        parts = [(f"{path}[{n}]", item) for n, item in enumerate(meaning.items, meaning.first)]
    return {name: value for part in parts for name, value in _flat(*part).items()}


def _roots(meaning: Meaning) -> list[Expr]:
    """Every expression in a meaning, with the conditions on which it traps."""
    roots: list[Expr] = []

    def note(each: Expr) -> Expr:
        roots.append(each)
        return each

    replaced(meaning, note)
    return roots
