"""Flattens the rules into the rows of a guarded table.

Every call is put in, so a row's guard is the whole condition under which it takes effect. Written
out, the first test of `Main` would stand in every row, and editing it would change them all. So
the condition under which a rule is called is a term, `Simulate:runs`, with which the rule's guards
begin. A rule that is called in several places takes its caller's guard instead, which needs no
numbered names. A `let` is a term too, such as `ReadCopies:offset(piece)`. So is a long condition
that many rows would repeat. It is named after what its branch does, as in `Simulate:calls_EndZig`,
since that stays the same when the condition is edited.

The last write wins, so order matters. Still, a row joins the earlier rows of its rule whenever no
row in between writes the same field, or halts, in the same step.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import NamedTuple, TypeAlias, assert_never

from ftmdsl.backends.python.guards import Chain, Guard, negated, without_else
from ftmdsl.backends.python.infix import ATOM, BODY, SUM, InfixPrinter
from ftmdsl.backends.python.sites import Route, find_sites
from ftmdsl.model import listing
from ftmdsl.model.listing import Block, Definition, Node, Site, substituted, within
from ftmdsl.model.model import HALT_WORDS, Model
from ftmdsl.runtime import guarded
from ftmdsl.runtime.row_syntax import parse_type
from ftmdsl.source import Span

# An argument of more nodes than this gets a name, or calls that pass it on could double it.
_LARGEST_ARGUMENT = 60
# A condition gets a name if its copies have more nodes than this. A line's margin counts as three.
_MOST_REPEATED = 52
_SHORT_CONDITION = 4  # nodes; a name would be no shorter
_TRAPS = ("trap check: ", "trap assert: ")
_FAILURES = {
    "division": "division by zero",
    "empty": "empty is used as a value",
    "index": "an index is out of range",
}
# For each field, and for "move", "halt" and "any": the last group that may do it in this step.
_Latest: TypeAlias = dict[Hashable, int]


class Row(NamedTuple):
    guard: tuple[str, ...]
    effects: list[str]


class Group(NamedTuple):
    rule: str
    rows: list[Row]


class _Place(NamedTuple):
    """Where in the rules we are, with all calls put in."""

    rule: str
    calls: Route
    guard: Guard
    values: Mapping[str, Node]  # of parameters, loop variables and lets


def flatten(model: Model) -> "Flattener":
    """The result has `groups` of rows, and the `terms` that they need beside the defs."""
    draft = Flattener(model, frozenset())
    repeated = draft.most_repeated()
    return Flattener(model, repeated) if repeated else draft


class Flattener:
    def __init__(self, model: Model, named_branches: frozenset[Span]) -> None:
        self.groups: list[Group] = []
        self.terms: dict[str, Definition] = {}
        self._model = model
        self._named_branches = named_branches
        self._origins: dict[str, tuple[Span, int]] = {}  # of a clause: its branch, and its size
        self._sites = find_sites(model.written) if model.listing.sites is None else {}
        self._text = InfixPrinter().text
        self._last_group: dict[str, int] = {}
        self._latest: _Latest = {}
        self._namesakes: dict[str, dict[Definition, int]] = defaultdict(dict)
        self._lets: dict[str, dict[str, Node]] = defaultdict(dict)  # uses of their terms, by rule
        self._named_rules = _worth_naming(model.listing.rules)
        self._block(model.listing.rules["Main"].body, _Place("Main", (), (), {}))

    def most_repeated(self) -> frozenset[Span]:
        clauses = [each[len("if ") :] for _, rows in self.groups for row in rows for each in row[0]]
        conjunctions = (each.body for each in self.terms.values() if each.body.op == "and")
        clauses += [self._text(part) for each in conjunctions for part in each.operands]
        copies: dict[Span, list[int]] = defaultdict(list)
        for span, size in filter(None, map(self._origins.get, clauses)):
            copies[span].append(size + 3)
        return frozenset(
            span for span, sizes in copies.items() if sizes[2:] and sum(sizes) > _MOST_REPEATED
        )

    def _block(self, block: Block, place: _Place) -> None:
        for statement in block:
            if isinstance(statement, listing.Let):
                use = self._lets[place.rule][statement.name] = self._lifted(place.rule, *statement)
                values = {**place.values, statement.name: substituted(use, place.values)}
                place = place._replace(values=values)
            else:
                self._statement(statement, place)
            if isinstance(statement, listing.Halt):
                return

    def _statement(self, statement: listing.Statement, place: _Place) -> None:
        put_in = partial(substituted, values=place.values)
        match statement:
            case listing.Update(span, target, value):
                target, value = put_in(target), put_in(value)
                site = self._site(place, span)
                field, new = self._text(target), self._text(value)
                if site.traps:
                    message = _message(site.traps, f"{field} is set outside its type")
                    self._add(place, message, f"{field} cannot hold {self._tested(value, place)}")
                self._add(place, f"{field} <- {new}", does=tuple(site.writes))
            case listing.Move(span, direction):
                step = put_in(direction)
                if traps := self._site(place, span).traps:
                    message = _message(traps, "the move is not -1, 0 or 1")
                    self._add(place, message, f"{self._tested(step, place, SUM)} not in -1..1")
                self._add(place, f"move {self._text(step)}", does=("move",))
            case listing.Assert(span, condition):
                self._check(put_in(condition), span, place)
                failing = place._replace(guard=(*place.guard, negated(put_in(condition))))
                self._add(failing, "trap assert: an assertion fails")
            case listing.Halt(_, verdict):
                self._add(place, HALT_WORDS[verdict], does=("halt",))
            case listing.Trap(_, kind, message):
                self._add(place, f"trap {'assert' if kind == 'assert' else 'check'}: {message}")
            case listing.For(variable, bounds, body):
                for turn in self._bounds(put_in(bounds)):
                    values = {**place.values, variable: Node("literal", (), turn)}
                    self._block(body, place._replace(values=values))
            case listing.If(branches):
                self._if(branches, place)
            case listing.Call():
                self._call(statement, place)
            case listing.Let():
                pass  # `_block` has put its name in scope
            case _:
                assert_never(statement)

    def _if(self, branches: Sequence[listing.Branch], place: _Place) -> None:
        chain = Chain(self._model.constants, partial(self._conjunction, place.rule))
        after: _Latest = {}
        for span, condition, body in branches:
            if condition is None:
                guard = chain.reached()
            else:
                test = substituted(condition, place.values)
                if self._site(place, span).traps:
                    reached = place._replace(guard=place.guard + chain.reached())
                    self._check(test, span, reached)
                guard = chain.branch(test, self._condition(span, condition, body, place))
            # No step takes two branches, so their rows may come in any order.
            before = self._latest
            self._latest = dict(before)
            self._block(body, place._replace(guard=place.guard + guard))
            after |= {what: max(n, after.get(what, 0)) for what, n in self._latest.items()}
            self._latest = before
        self._latest = after

    def _site(self, place: _Place, span: Span) -> Site:
        listed = self._model.listing.sites
        return self._sites.get((*place.calls, span), Site()) if listed is None else listed[span]

    def _tested(self, value: Node, place: _Place, *tightness: int) -> str:
        """A value as a guard shows it. A conditional one gets a name, so no guard has an `else`."""
        if any(each.op == "if" for each in within(value)):
            value = self._term(place.rule, "value", Definition((), value))
        return self._text(value, *tightness)

    def _condition(self, span: Span, condition: Node, body: Block, place: _Place) -> Node:
        if span in self._named_branches:
            return substituted(self._lifted(place.rule, _deed(body), condition), place.values)
        test = substituted(condition, place.values)
        size = sum(1 for _ in within(without_else(test)))
        if size > _SHORT_CONDITION:
            for each in test, negated(test):
                self._origins[self._text(without_else(each))] = span, size
        return test

    def _call(self, call: listing.Call, place: _Place) -> None:
        rule, guard = self._model.listing.rules[call.rule], place.guard
        if guard and call.rule in self._named_rules:
            guard = (self._conjunction(call.rule, "runs", guard),)
        values = {}
        for name, argument in zip(rule.parameters, call.arguments, strict=True):
            values[name] = substituted(argument, place.values)
            if any(islice(within(values[name]), _LARGEST_ARGUMENT, None)):
                values[name] = self._term(call.rule, name, Definition((), values[name]))
        self._block(rule.body, _Place(call.rule, (*place.calls, call.span), guard, values))

    def _lifted(self, rule: str, name: str, value: Node) -> Node:
        """A use of a new term, whose parameters are the locals that the value mentions."""
        value = substituted(value, self._lets[rule])
        mentioned = dict.fromkeys(each.datum for each in within(value) if each.op == "local")
        return self._term(rule, name, Definition(tuple(mentioned), value))

    def _bounds(self, ends: Node) -> range:
        """They may depend on the call, so they are worked out as the table would."""
        terms = {**self._model.listing.definitions, **self.terms}
        new = [name for name in terms if not self._calculator.knows(name)]
        self._calculator.define(
            {heading(k, terms[k]): self._text(terms[k].body, BODY) for k in new}
        )
        step = {guarded.OLD: self._model.start + self._model.blank, guarded.CALLS: 0}
        _, *trees = parse_type(self._text(ends))
        low, high = (self._calculator.reader(tree)(step, {}) for tree in trees)
        return range(low, high + 1)

    @cached_property
    def _calculator(self) -> guarded.Expressions:
        model = self._model
        known = {**{name: name for name in model.listing.symbols}, **model.constants}
        return guarded.Expressions(known, model.listing.records, list(map(str, model.fields)))

    def _conjunction(self, rule: str, name: str, conditions: Sequence[Node]) -> Node:
        first, *rest = map(without_else, conditions)
        whole = Node("and", (first, *rest)) if rest else first
        return self._term(rule, name, Definition((), whole))

    def _term(self, rule: str, wish: str, definition: Definition) -> Node:
        first_choice = f"{rule}:{wish}"
        rivals = self._namesakes[first_choice]
        number = rivals.setdefault(definition, len(rivals))
        name = f"{first_choice}'{number}" if number else first_choice
        self.terms[name] = definition
        return Node("def", tuple(Node("local", (), each) for each in definition.parameters), name)

    def _check(self, condition: Node, span: Span, place: _Place) -> None:
        if traps := self._site(place, span).traps - {"assert"}:
            self._add(place, _message(traps), f"{self._text(condition, ATOM)} traps")

    def _add(self, place: _Place, effect: str, *tests: str, does: Sequence[Hashable] = ()) -> None:
        clauses = [*(self._text(without_else(each)) for each in place.guard), *tests]
        row = Row(tuple(f"if {clause}" for clause in clauses), [effect])
        must_follow = ["any"] if "halt" in does else ["halt", *does]
        number = self._last_group.get(place.rule, -1)
        if number < max(self._latest.get(what, 0) for what in must_follow):
            number = self._last_group[place.rule] = len(self.groups)
            self.groups.append(Group(place.rule, []))
        for what in ("any", *does):
            self._latest[what] = max(number, self._latest.get(what, 0))
        _append(self.groups[number].rows, row)


def heading(name: str, definition: Definition) -> str:
    """The key of a term in the table."""
    return f"{name}({', '.join(definition.parameters)})" if definition.parameters else name


def _deed(body: Block) -> str:
    """What a branch does first, as part of a name."""
    for statement, _ in _flat(body, in_loop=False):
        match statement:
            case listing.Call(rule=rule):
                return f"calls_{rule}"
            case listing.Update(target=target):
                names = (each.datum for each in within(target) if each.op in ("member", "field"))
                return f"sets_{next(names, 'a_field').removeprefix('c.')}"
            case listing.Move():
                return "moves"
            case listing.Halt():
                return "halts"
    return "branches"


def _append(rows: list[Row], row: Row) -> None:
    """Effects under one guard share a row. The range checks between them go before it."""
    position = len(rows)
    while position and _is_check(rows[position - 1], row.guard):
        position -= 1
    if position and rows[position - 1].guard == row.guard and not _ends_step(rows[position - 1]):
        effects, row = row.effects, rows.pop(position - 1)
        row.effects.extend(effects)
    rows.append(row)


def _is_check(row: Row, guard: tuple[str, ...]) -> bool:
    return row.effects[0].startswith(_TRAPS) and row.guard[:-1] == guard


def _ends_step(row: Row) -> bool:
    return row.effects[-1] in HALT_WORDS.values() or row.effects[-1].startswith(_TRAPS)


def _message(kinds: frozenset[str], outside: str = "") -> str:
    reasons = (_FAILURES.get(kind, outside) for kind in sorted(kinds))
    return f"trap check: {', or '.join(reasons)}"


def _worth_naming(rules: Mapping[str, listing.Rule]) -> set[str]:
    """The rules that are put in only once, and that branch. One that does not has a single row."""
    copies: Counter[str] = Counter()
    branching: set[str] = set()

    def visit(name: str, times: int) -> None:
        if copies[name] > 1:
            return
        copies[name] += times
        for statement, repeats in _flat(rules[name].body, in_loop=False):
            if isinstance(statement, listing.Call):
                visit(statement.rule, 2 if repeats else copies[name])
            calls_branching = isinstance(statement, listing.Call) and statement.rule in branching
            if isinstance(statement, listing.If) or calls_branching:
                branching.add(name)

    visit("Main", 1)
    return {name for name in branching if copies[name] == 1}


def _flat(block: Block, in_loop: bool) -> Iterator[tuple[listing.Statement, bool]]:
    """The statements at any depth, and whether each is in a loop."""
    for statement in block:
        yield statement, in_loop
        if isinstance(statement, listing.For):
            yield from _flat(statement.body, in_loop=True)
        elif isinstance(statement, listing.If):
            for branch in statement.branches:
                yield from _flat(branch.body, in_loop)
