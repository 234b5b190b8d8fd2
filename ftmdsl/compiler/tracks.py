"""Turns a model with several tapes into one with a single tape.

Several tapes on one
--------------------
A table, a proof and the paper's construction all speak of one tape. So each tape becomes a *track*,
which is some fields of the cell, and each head becomes a mark, `c.Head[k]`:

    c.Sym      a a b b        the first tape, with its head on cell 2
    c.Head[1]  . . x .
    c.w.Sym    a a _ _        the tape `w`, with its head on cell 1
    c.Head[2]  . x . .

Between two steps of the source, the real head rests on the first mark, and the state holds a copy
of each other scanned cell, such as `w.Sym`. So one real step can run the source's rules, or halt.
The real head then *seeks* each other mark in turn, writes the copy back, and takes the mark off.
It *lands* where the mark belongs, sets it, and copies the cell there. At last it seeks the first
mark again. The state knows on which side each mark lies, so no walk goes further than it must.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from ftmdsl import limits
from ftmdsl.compiler.listings import list_model
from ftmdsl.model import expr
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import FALSE, TRUE, Expr, const, read
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import (
    Block,
    Branch,
    Call,
    If,
    Model,
    Move,
    Statement,
    Trap,
    Update,
    rewritten,
)

_DIRECTIONS = ScalarType(range(-1, 2))


def on_one_tape(model: Model) -> Model:
    """The same machine with a track for each tape, and with `model` as its `original`."""
    return _Tracks(model).model() if len(model.tapes) > 1 else model


def with_moves_in_state(model: Model) -> Model:
    """One step of a machine with several tapes, in the form that the back ends take.

    Its cell is all the scanned cells. Its state ends with a field for each further tape, in which
    a step leaves that head's move. It is for an engine that keeps the tapes apart by itself.
    """
    new = _Fields(model)
    name = new.unused_name("Move")
    moves = {k: new.state_field(f"{name}[{k + 1}]", _DIRECTIONS, 0) for k in _further(model)}

    def move(old: Move) -> Block:
        return (Update(old.span, moves[old.tape], old.direction) if old.tape else old,)

    resets = (Update(model.span, field, const(0)) for field in moves.values())
    return new.model((*resets, *_translated(model, new.tracks, move)))


class _Fields:
    """The fields of a model with one tape, as they are added to those of one with several."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.tracks = {each: replace(each, tape=0) for each in model.cell_fields if each.tape}
        self._state = list(model.state_fields)
        self._cell = [self.tracks.get(each, each) for each in model.cell_fields]

    def unused_name(self, wish: str) -> str:
        taken = {each.name.replace("[", ".").partition(".")[0] for each in self._model.fields}
        while wish in taken or wish in self._model.constants:
            wish += "_"
        return wish

    def state_field(self, name: str, values: ScalarType, initial: Value) -> Field:
        # It joins the last `state:` block, since the native engine takes each block for a group.
        block = self._state[-1].block if self._state else 0
        position, span = len(self._state), self._model.span
        self._state.append(Field(name, False, position, values, initial, span, block))
        return self._state[-1]

    def cell_flag(self, name: str) -> Field:
        values = ScalarType((False, True))
        self._cell.append(Field(name, True, len(self._cell), values, False, self._model.span))
        return self._cell[-1]

    def model(self, body: Block) -> Model:
        model, code = self._model, self._model.code
        if code:
            code = code._replace(writer=replace(code.writer, cell_fields=tuple(self._cell)))
        return replace(
            model,
            state_fields=tuple(self._state),
            cell_fields=tuple(self._cell),
            written=(Call(model.span, "Main", body),),
            code=code,
            lister=list_model,  # without the source's words, whose fields have moved
        )


class _Tracks:
    """Tapes are counted from 0 here, and from 1 in the fields that users see."""

    def __init__(self, source: Model) -> None:
        self._source = source
        self._new = new = _Fields(source)
        self._count = count = len(source.tapes)
        own, head = new.unused_name("Tracks"), new.unused_name("Head")
        # All the heads begin on cell 0, before any mark is set.
        phases = ScalarType(("Begin", "Seek", "Land"))
        self._phase = new.state_field(f"{own}.Phase", phases, "Begin")
        self._tape = new.state_field(f"{own}.Tape", ScalarType(range(1, count + 1)), 1)
        self._shifts = {
            k: new.state_field(f"{own}.Shift[{k + 1}]", _DIRECTIONS, 0) for k in _further(source)
        }
        sides = ScalarType((-1, 1))
        self._sides = [new.state_field(f"{own}.Side[{k + 1}]", sides, -1) for k in range(count)]
        self._copies = {
            each: new.state_field(each.name, each.type, each.initial) for each in new.tracks
        }
        self._marks = [new.cell_flag(f"{head}[{k + 1}]") for k in range(count)]

    def model(self) -> Model:
        body = _chain((_equals(self._tape, k + 1), self._visit(k)) for k in range(self._count))
        source = self._source
        return replace(self._new.model((body,)), original=source, lister=source.lister)

    def _visit(self, tape: int) -> Block:
        """What a step does while it is that tape's turn."""
        return (
            _chain(
                [
                    (_equals(self._phase, "Land"), self._land(tape)),
                    (expr.negate(self._is_marked(tape)), self._walk(read(self._sides[tape]))),
                    (TRUE, self._write_back(tape) if tape else self._step_of_source()),
                ]
            ),
        )

    def _step_of_source(self) -> Block:
        def move(old: Move) -> Block:
            if old.tape:
                return (Update(old.span, self._shifts[old.tape], old.direction),)
            return old, *self._note_sides(old.direction)

        # The last update wins, so the rules' own moves replace this one.
        return *self._lift(0, const(0)), *_translated(self._source, self._copies, move)

    def _write_back(self, tape: int) -> Block:
        shift, tracks = self._shifts[tape], self._new.tracks
        fields = self._source.tapes[tape].fields
        return (
            *(self._set(tracks[each], read(self._copies[each])) for each in fields),
            *self._lift(tape, read(shift)),
            self._set(shift, const(0)),
        )

    def _land(self, tape: int) -> Block:
        fields = self._source.tapes[tape].fields if tape else ()
        return (
            self._set(self._marks[tape], TRUE),
            *(self._set(self._copies[each], read(self._new.tracks[each])) for each in fields),
            self._set(self._tape, const((tape + 1) % self._count + 1)),
            self._set(self._phase, const("Seek")),
        )

    def _lift(self, tape: int, direction: Expr) -> Block:
        """Takes a mark off, and goes to where it belongs."""
        marks = (
            self._set(mark, FALSE if k == tape else self._is_marked(k))
            for k, mark in enumerate(self._marks)
        )
        return *marks, *self._walk(direction), self._set(self._phase, const("Land"))

    def _walk(self, direction: Expr) -> Block:
        return Move(self._source.span, direction), *self._note_sides(direction)

    def _note_sides(self, direction: Expr) -> Block:
        """A mark that the head leaves lies behind it."""
        behind = expr.choose(expr.apply("==", direction, const(1)), const(-1), const(1))
        updates = tuple(
            self._set(side, expr.choose(self._is_marked(k), behind, read(side)))
            for k, side in enumerate(self._sides)
        )
        # A rule of its own, so that a listing need not repeat it after each move.
        field = direction.datum.name.rpartition(".")[2] if direction.op == "field" else "move"
        side = {const(-1): "left", const(1): "right"}.get(behind, f"behind_{field}")
        return (Call(self._source.span, f"Tracks.leave_marks_{side}", updates),)

    def _is_marked(self, tape: int) -> Expr:
        return expr.any_of([read(self._marks[tape]), _equals(self._phase, "Begin")])

    def _set(self, field: Field, value: Expr) -> Update:
        return Update(self._source.span, field, value)


def _further(model: Model) -> range:
    return range(1, len(model.tapes))


def _equals(field: Field, value: Value) -> Expr:
    return expr.apply("==", read(field), const(value))


def _chain(cases: Iterable[tuple[Expr, Sequence[Statement]]]) -> If:
    return If(tuple(Branch(None, condition, tuple(body)) for condition, body in cases))


def _translated(
    model: Model, fields: Mapping[Field, Field], move: Callable[[Move], Block]
) -> Block:
    """Its statements, with those fields replaced, and with what `move` makes of each move."""

    @cache
    def expression(old: Expr) -> Expr:
        if old.op == "field":
            return read(fields.get(old.datum, old.datum))
        return expr.rebuilt(old, tuple(map(expression, old.operands)))

    def block(old: Block) -> Block:
        made: list[Statement] = []
        for statement in old:
            new = rewritten(statement, block, expression)
            if isinstance(new, Update):
                new = new._replace(field=fields.get(new.field, new.field))
            elif isinstance(new, Trap) and new.culprit:
                new = new._replace(culprit=expression(new.culprit))
            made += move(new) if isinstance(new, Move) else (new,)
        return tuple(made)

    with limits.deep_recursion():
        return block(model.written)
