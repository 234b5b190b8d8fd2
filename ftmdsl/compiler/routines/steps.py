"""Makes the model's one step: a branch for each place, which runs from there to the step's end.

    routine Main:                   if Place == "Main":
        while c.Sym == a: move 1        if c.Sym == a: move 1
        c.Sym <- b                      else: c.Sym <- b; move -1; Place <- "Main.2"
        move -1                     elif Place == "Main.2":
                                        halt

Where ways join, what follows is copied into each, which reads best. But copies of copies would
grow exponentially, so a long sequel is shared instead: it comes once, after the places, under the
condition that some way has reached it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ftmdsl import limits
from ftmdsl.compiler.context import Context
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import Declarations
from ftmdsl.compiler.operators import shared
from ftmdsl.compiler.origins import Origin, origin
from ftmdsl.compiler.routines.flow import Activation, Flow, Point, Role
from ftmdsl.compiler.routines.places import Places, Position, place_after, start_of_step
from ftmdsl.compiler.routines.values import Substitution, halting_condition, note_updates
from ftmdsl.model import expr
from ftmdsl.model.expr import FALSE, TRUE, Expr, Label, const
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Block, Branch, Call, If, Statement, Update, statements
from ftmdsl.source import Span

# A sequel of more statements than this is shared, not copied.
MOST_COPIED = 40
# So is one whose tests nest deeper than this, since a rule that it calls may nest deeply too.
_MOST_NESTED = 12


@dataclass
class _Path:
    """What is known on the way to a position. Its expressions read the step's old values."""

    is_taken: Expr
    values: dict[Field, Expr]  # of the fields that were updated, and of every `let`
    has_updated: Expr
    facts: Facts
    place: Point | None  # where the step began, if that is known
    held: frozenset[Field]  # the values of `let` that the old state may hold
    origins: dict[Field, Origin]  # of the values that one statement gave

    def assuming(self, condition: Expr, facts: Facts) -> _Path:
        is_taken = shared(expr.all_of([self.is_taken, condition]))
        values, origins = dict(self.values), dict(self.origins)
        return replace(self, is_taken=is_taken, values=values, origins=origins, facts=facts)


class StepBuilder:
    """Adds the fields for the place and for remembered values to the declarations."""

    def __init__(self, flow: Flow, context: Context, declarations: Declarations) -> None:
        self._context = context
        self._places = places = Places(flow, context)
        self._main = places.start.activation
        while self._main.caller:
            self._main = self._main.caller
        names = ScalarType(tuple(places.names.values()))
        place = Field("Place", False, -1, names, places.names[places.start], self._main.span)
        kept = frozenset().union(*(places.needed[each] for each in places.names))
        memories = (each for point in flow.points for each in point.remembers if each in kept)
        self._memories = declarations.add_state_fields([place, *dict.fromkeys(memories)])
        self._place = self._memories.pop(place)
        self._arrivals: dict[Position, list[_Path]] = {each: [] for each in _to_share(places)}
        self._sequels: Counter[Activation] = Counter()

    def step(self) -> Block:
        branches = []
        for place, name in self._places.names.items():
            is_here = expr.apply("==", expr.read(self._place), const(name))
            held = self._places.needed[place]
            values = {each: expr.read(self._memories[each]) for each in held}
            path = _Path(is_here, values, FALSE, Facts(), place, held, {})
            if body := self._go_to(start_of_step(place), path):
                branches.append(Branch(None, is_here, body))
        made: list[Statement] = [If(tuple(branches))] if branches else []
        for position, paths in self._arrivals.items():
            if paths:
                path = self._joined(position.point, paths)
                made.append(If((Branch(None, path.is_taken, self._run(position, path)),)))
        return (Call(self._main.span, self._main.routine, tuple(made)),)

    def _joined(self, point: Point, paths: list[_Path]) -> _Path:
        self._sequels[point.activation] += 1
        name = f"{point.activation.name}.sequel{self._sequels[point.activation]}".replace("-", "_")

        def chosen(what: str, options: list[Expr]) -> Expr:
            self._context.spend(point.span, len(options))
            value = options[-1]
            for path, option in zip(paths[:-1], options[:-1], strict=True):
                value = expr.choose(path.is_taken, option, value)
            return self._checked(point, expr.named(Label(f"{name}.{what}", unique=True), value))

        # A `let` has no position, and matters only while it is needed.
        fields = dict.fromkeys(each for path in paths for each in path.values)
        values = {
            each: chosen(str(each), [path.values.get(each) or expr.read(each) for path in paths])
            for each in fields
            if each.position >= 0 or each in self._places.needed[point]
        }
        is_taken = expr.any_of(path.is_taken for path in paths)
        return _Path(
            self._checked(point, expr.named(Label(f"{name}.is_reached", unique=True), is_taken)),
            values,
            chosen("has_updated", [path.has_updated for path in paths]),
            Facts(),
            None,
            frozenset().union(*(path.held for path in paths)),
            {},
        )

    def _checked(self, point: Point, value: Expr) -> Expr:
        if value.depth > limits.EXPRESSION_DEPTH:
            message = f"one step does more than fits {limits.EXPRESSION_DEPTH:,} nested operations"
            self._context.refuse(point.span, f"{message}; `move 0` ends a step")
        return value

    def _go_to(self, position: Position, path: _Path) -> Block:
        if position in self._arrivals:
            self._arrivals[position].append(path)
            return ()
        return self._run(position, path)

    def _run(self, position: Position, path: _Path) -> Block:
        """From the position to the end of the step, or to a shared sequel."""
        made: list[Statement] = []
        while True:
            point = position.point
            self._context.spend(point.span)
            if point.role is Role.TEST:
                return (*made, self._test(position, path))
            present = Substitution(path.values, path.origins)
            block = present.block(point.block, path.facts)
            if point.role is Role.HALT or position.ends_step:
                _extend(made, point.activation, self._ending(point, block, path))
                return tuple(made)
            _extend(made, point.activation, block)
            remembered = {
                memory: expr.named(Label(memory.name), present.expression(value))
                for memory, value in point.remembers.items()
            }
            path.values.update(remembered)
            note_updates(block, path.values)
            updated = [each.field for each in statements(block) if isinstance(each, Update)]
            for field in (*remembered, *updated):
                self._checked(point, path.values[field])
                path.origins.pop(field, None)
            given = present.span(point.span) if remembered else _lone_update(block)
            if isinstance(given, Origin) and len([*remembered, *updated]) == 1:
                path.origins |= dict.fromkeys([*remembered, *updated], given)
            if updated:
                path.has_updated = TRUE
            (position,) = position.successors()
            if position in self._arrivals:
                return (*made, *self._go_to(position, path))

    def _test(self, position: Position, path: _Path) -> If:
        present, facts, untaken = Substitution(path.values, path.origins), path.facts, TRUE
        branches: list[Branch] = []
        for span, written, target, trap in position.point.ways:
            condition = facts.simplify(present.expression(written))
            body: Block = ()
            if condition is not FALSE and untaken is not FALSE:
                inside = facts.assuming(condition)
                if target:
                    is_taken = expr.all_of([untaken, condition])
                    body = self._go_to(position.at(target), path.assuming(is_taken, inside))
                else:
                    body = present.block(trap, inside)
            if not span and condition is TRUE and (inner := _lone_test(body)):
                branches += inner.branches  # as `elif`
            elif span or body or (target and condition is not FALSE):
                branches.append(Branch(present.span(span), condition, body))
            facts = facts.assuming(condition, False)
            untaken = shared(expr.all_of([untaken, expr.negate(condition)]))
        return If(tuple(branches))

    def _ending(self, point: Point, block: Block, path: _Path) -> Block:
        """The last statement of a step, or a `halt`."""
        whole = block
        if point.role is not Role.HALT:
            whole += tuple(self._save(place_after(point), point.span, path))
        # A step that halts changes nothing, so earlier updates get a step of their own. The next
        # one then comes to this statement with the same values, and halts.
        must_wait = expr.all_of([path.has_updated, halting_condition(block)])
        if must_wait is FALSE:
            return whole
        waiting = tuple(self._save(point, point.span, path))
        if must_wait is TRUE:
            return waiting
        return (If((Branch(None, must_wait, waiting), Branch(None, TRUE, whole))),)

    def _save(self, place: Point, span: Span, path: _Path) -> Iterator[Update]:
        """What the next step needs to go on from the place."""
        needed = self._places.needed[place]
        for memory in sorted(needed | path.held, key=lambda each: self._memories[each].position):
            field = self._memories[memory]
            # A value that is left behind would make two states of what is one.
            value = path.values[memory] if memory in needed else const(field.initial)
            if value is not expr.read(field):
                given = path.origins.get(memory) if memory in needed else None
                worded = given and origin(span, given.syntax, given.scope, given.present)
                yield Update(worded or span, field, value)
        if place is not path.place:
            yield Update(span, self._place, const(self._places.names[place]))


def _lone_update(block: Block) -> Span | None:
    """The span of an update that a statement is sure to make, unless it traps."""
    return block[-1].span if block and isinstance(block[-1], Update) else None


def _lone_test(block: Block) -> If | None:
    """The `if` or `while` that is all of the block. A check for a trap is neither."""
    match block:
        case (If(branches) as test,) if any(each.span for each in branches):
            return test
    return None


def _extend(made: list[Statement], activation: Activation, block: Block) -> None:
    """Adds statements inside the calls that lead to them, which a trace then names."""
    while block and activation.caller:
        block = (Call(activation.span, activation.routine, block),)
        activation = activation.caller
    made += block


def _to_share(places: Places) -> list[Position]:
    """In the order in which a step may come to them."""
    ways_in = Counter(map(start_of_step, places.names))
    ways_in.update(each for position in places.positions for each in position.successors())
    sizes: dict[Position, int] = {}
    depths: dict[Position, int] = {}
    chosen = []
    for position in sorted(places.positions, key=Position.order, reverse=True):
        later = list(position.successors())
        own = sum(1 for _ in statements(position.point.block))
        size = max(1, own) + sum(sizes[each] for each in later)
        depth = max((depths[each] for each in later), default=0)
        if position.point.role is Role.TEST:
            depth += 1
        if (ways_in[position] > 1 and size > MOST_COPIED) or depth > _MOST_NESTED:
            chosen.append(position)
            size, depth = 1, 0
        sizes[position], depths[position] = size, depth
    return chosen[::-1]
