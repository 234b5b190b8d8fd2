"""The declarations that `import ... as M2` adds. docs/language.md lists them for users."""

from collections.abc import Callable, Collection, Iterator, Sequence

from ftmdsl import limits
from ftmdsl.compiler.circuit.codes import BitCode
from ftmdsl.compiler.circuit.registers import compile_step
from ftmdsl.compiler.machines.calls import result_shape
from ftmdsl.compiler.machines.shapes import NO_FIELD, Shape, is_array, shape_of
from ftmdsl.compiler.machines.spelling import Spelling
from ftmdsl.compiler.names import MACHINE_DEFS
from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.evaluate import Transition, tabulate
from ftmdsl.model.expr import FALSE
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Model
from ftmdsl.model.numbering import Numbering
from ftmdsl.model.outcome import effects_of, outcome_of
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import walk


def mentioned(alias: str, declarations: Sequence[nodes.Declaration]) -> set[str]:
    found = set()
    for node in walk(declarations):
        match node:
            case nodes.Member(_, nodes.Name(text=owner), name) if owner == alias:
                found.add(name.text)
            case nodes.Name(text=text) if text.startswith(f"{alias}."):
                found.add(text.partition(".")[2])
    return found


def declarations(
    imported: nodes.MachineImport, model: Model, wanted: Collection[str]
) -> list[nodes.Declaration]:
    """The types, and those of the defs that are wanted: some are costly, or cannot be made."""
    members = Members(imported, model)
    with limits.deep_recursion():
        return [
            *members.types(),
            *(members.definition(each) for each in MACHINE_DEFS if each in wanted),
        ]


class Members:
    """It has a method for each def, which gives what that returns."""

    def __init__(self, imported: nodes.MachineImport, model: Model) -> None:
        self._alias = imported.name.text
        self._span = imported.name.span
        self._model = model
        self._state, self._cell = shape_of(model.state_fields), shape_of(model.cell_fields)
        self._symbols = model.input_symbols or NO_FIELD
        self._spelling = Spelling(self._span, ())  # of the def that is being made

    def definition(self, name: str) -> nodes.Definition:
        spelling = self._spelling = Spelling(self._span, MACHINE_DEFS[name])
        result = nodes.Return(self._span, getattr(self, name)())
        parameters = tuple(map(spelling.name, MACHINE_DEFS[name]))
        return nodes.Definition(
            self._span, self._name(name), parameters, (*spelling.statements, result)
        )

    def _name(self, member: str) -> nodes.Name:
        return nodes.Name(self._span, f"{self._alias}.{member}")

    # Types

    def types(self) -> Iterator[nodes.Declaration]:
        yield from self._records("State", self._state)
        yield from self._records("Cell", self._cell)
        parts = tuple(
            nodes.Field(self._span, self._spelling.name(name), self._type(name, part), None)
            for name, part in result_shape(self._model).items()
        )
        yield nodes.Record(self._span, self._name("Step"), nodes.Group(self._span, parts))
        symbols, alphabet = self._symbols, self._model.input_alphabet
        if alphabet:
            symbols = symbols.narrowed([*dict.fromkeys([symbols.initial, *alphabet])])
        yield nodes.TypeAliasDeclaration(
            self._span, self._name("Input"), self._scalar(symbols.type)
        )

    def _records(self, path: str, shape: Shape) -> Iterator[nodes.Record]:
        """A record inside another is named for its place, as `M2.State.Rec`."""
        if isinstance(shape, Field):
            return
        if is_array(shape):
            yield from self._records(path, next(iter(shape.values())))
            return
        fields = []
        for name, part in shape.items():
            inner = f"{path}.{name}"
            yield from self._records(inner, part)
            initial = self._initial(inner, part)
            written = self._type(inner, part)
            fields.append(nodes.Field(self._span, self._spelling.name(name), written, initial))
        yield nodes.Record(self._span, self._name(path), nodes.Group(self._span, tuple(fields)))

    def _type(self, path: str, shape: Shape) -> nodes.Type:
        if isinstance(shape, Field):
            return self._scalar(shape.type)
        if not is_array(shape):
            return self._name(path)
        element = self._type(path, next(iter(shape.values())))
        # The compiler tells an array from those inside it by their spans.
        span = Span(self._span.source, self._span.start, self._span.start + _depth(shape))
        return nodes.ArrayType(span, self._range(min(shape), max(shape)), element)

    def _scalar(self, scalar: ScalarType) -> nodes.Type:
        present = scalar.present
        written: nodes.Type
        if isinstance(present, range):
            written = self._range(present[0], present[-1])
        elif present and isinstance(present[0], bool):
            written = self._spelling.name("bool")
        else:
            written = nodes.Set(self._span, tuple(map(self._spelling.data, present)))
        return nodes.OptionalType(self._span, written) if scalar.nullable else written

    def _range(self, low: int, high: int) -> nodes.Range:
        return nodes.Range(self._span, *map(self._spelling.data, (low, high)))

    # Records as values

    def _built(
        self, path: str, shape: Shape, value_of: Callable[[Field], nodes.Expression]
    ) -> nodes.Expression:
        if isinstance(shape, Field):
            return value_of(shape)
        if not is_array(shape):
            parts = (self._built(f"{path}.{name}", each, value_of) for name, each in shape.items())
            return self._spelling.call(self._name(path).text, *parts)
        items = tuple(self._built(path, each, value_of) for each in shape.values())
        listed = nodes.ListLiteral(self._span, items)
        return self._indexed(min(shape), listed) if min(shape) else listed

    def _indexed(self, first: int, items: nodes.Expression) -> nodes.Expression:
        return self._spelling.call("indexed", self._spelling.data(first), items)

    def _initial(self, path: str, shape: Shape) -> nodes.Expression:
        return self._built(path, shape, lambda field: self._spelling.data(field.initial))

    def _read_from(self, whole: nodes.Expression, shape: Shape, name: str = "") -> None:
        """Tells the spelling where each field is in a parameter."""
        if isinstance(shape, Field):
            self._spelling.fields[shape] = whole
        elif is_array(shape):
            # Arrays match by their length, so the one that is given may start elsewhere.
            array = self._spelling.let(name, self._indexed(min(shape), whole))
            for index, part in shape.items():
                element = nodes.Index(self._span, array, self._spelling.data(index))
                self._read_from(element, part, f"{name}_{index}")
        else:
            for key, part in shape.items():
                member = nodes.Member(self._span, whole, self._spelling.name(key))
                self._read_from(member, part, f"{name}_{key}" if name else key)

    # The defs for running the machine

    def start(self) -> nodes.Expression:
        return self._initial("State", self._state)

    def blank(self) -> nodes.Expression:
        return self._initial("Cell", self._cell)

    def step(self) -> nodes.Expression:
        model, spelling, effects = self._model, self._spelling, effects_of(self._model)
        state, cell = map(spelling.name, MACHINE_DEFS["step"])
        self._read_from(state, self._state)
        self._read_from(cell, self._cell)
        new = [(f"new_{field}", effects.new[field]) for field in model.fields]
        new.append(("direction", effects.new[None]))
        stops, verdicts = effects.stops, effects.verdicts()
        spelling.foresee([stops, *verdicts, *(value for _, value in new)])

        def result(values: Sequence[nodes.Expression]) -> nodes.Expression:
            """From a value for each field, and then the other parts."""
            given = dict(zip(model.fields, values, strict=False)) | {NO_FIELD: spelling.data(0)}
            wholes = [self._built("State", self._state, given.__getitem__)]
            wholes.append(self._built("Cell", self._cell, given.__getitem__))
            return spelling.call(self._name("Step").text, *wholes, *values[len(model.fields) :])

        if stops is not FALSE:
            spelling.named("ending", effects.ending)
            unchanged = [*(spelling.fields[field] for field in model.fields), spelling.data(0)]
            spelling.return_if(
                spelling.of(stops), result([*unchanged, *map(spelling.of, verdicts)])
            )
        return result([*(spelling.named(*each) for each in new), *map(spelling.data, [False] * 3)])

    # The defs for its input

    def track(self) -> nodes.Expression:
        self._read_from(self._spelling.name("cell"), self._cell)
        return self._spelling.fields[self._model.input_field or NO_FIELD]

    def blank_input(self) -> nodes.Expression:
        return self._spelling.data(self._symbols.initial)

    def block(self) -> nodes.Expression:
        return self._spelling.data(self._model.code.size if self._model.code else 1)

    def encoded(self) -> nodes.Expression:
        code, spelling = self._model.code, self._spelling
        if code is None:
            given = {self._symbols: spelling.name("symbol")}
            return self._built(
                "Cell", self._cell, lambda field: given.get(field) or spelling.data(field.initial)
            )
        writer = code.writer
        spelling.fields |= zip(
            writer.state_fields, map(spelling.name, MACHINE_DEFS["encoded"]), strict=True
        )
        spelling.fields |= {field: spelling.data(field.initial) for field in writer.cell_fields}
        cell = outcome_of(writer).cell
        spelling.foresee(cell)
        # By name, since with several tapes the writer has the first tape's fields alone.
        written = {
            field.name: spelling.named(f"new_{field}", value)
            for field, value in zip(writer.cell_fields, cell, strict=True)
        }
        return self._built(
            "Cell", self._cell, lambda each: written.get(each.name) or spelling.data(each.initial)
        )

    # The defs for its table, in which states and cells are numbers

    def _numberings(self) -> tuple[Numbering, Numbering]:
        if not self._model.is_small:
            message = f"`{self._model.name}` has too many (state, cell) pairs for a table"
            hint = f"the limit is {limits.FULL_TABLE_PAIRS:,}"
            raise error_at(self._span, message, hint)
        return Numbering(self._model.state_fields), Numbering(self._model.cell_fields)

    def states(self) -> nodes.Expression:
        return self._spelling.data(self._numberings()[0].size)

    def symbols(self) -> nodes.Expression:
        return self._spelling.data(self._numberings()[1].size)

    def weights(self) -> nodes.Expression:
        bits = max(1, (max(each.size for each in self._numberings()) - 1).bit_length())
        return self._spelling.data(tuple(2**power for power in range(bits)))

    def number(self) -> nodes.Expression:
        self._read_from(self._spelling.name("cell"), self._cell)
        number = self._numberings()[1].expression()
        self._spelling.foresee([number])
        return self._spelling.of(number)

    def table(self) -> nodes.Expression:
        states, symbols = self._numberings()
        rows = []
        for state, cell, outcome in tabulate(self._model):
            new = outcome if isinstance(outcome, Transition) else Transition(state, cell, 0)
            pair = states.number(state), symbols.number(cell)
            rows.append((*pair, states.number(new.state), symbols.number(new.cell), new.move))
        return self._spelling.data(tuple(sorted(rows)))

    # The defs for its straight-line program, in which states and cells are rows of bits

    def program(self) -> nodes.Expression:
        return self._spelling.data(
            tuple(each.row for each in compile_step(self._model).instructions)
        )

    def banks(self) -> nodes.Expression:
        return self._spelling.data(compile_step(self._model).banks)

    def width(self) -> nodes.Expression:
        return self._spelling.data(compile_step(self._model).bits)

    def bits(self) -> nodes.Expression:
        self._read_from(self._spelling.name("cell"), self._cell)
        bits = self._cell_bits()
        self._spelling.foresee(bits)
        return nodes.ListLiteral(self._span, tuple(map(self._spelling.of, bits)))

    def _cell_bits(self) -> list[expr.Expr]:
        return BitCode(self._model.cell_fields).expressions() or [expr.const(0)]

    # Lemmas take such a row as one number.

    def _powers(self) -> tuple[int, ...]:
        """Past the limit on integers there is only the first, so that a `require` can tell."""
        count = compile_step(self._model).bits
        return tuple(2**n for n in range(count if 2**count <= limits.LARGEST_INTEGER else 1))

    def powers(self) -> nodes.Expression:
        return self._spelling.data(self._powers())

    def code(self) -> nodes.Expression:
        self._read_from(self._spelling.name("cell"), self._cell)
        number = expr.const(0)
        for power, bit in zip(self._powers(), self._cell_bits(), strict=False):
            number = expr.apply("+", expr.apply("*", bit, expr.const(power)), number)
        self._spelling.foresee([number])
        return self._spelling.of(number)


def _depth(shape: Shape) -> int:
    return 0 if isinstance(shape, Field) else 1 + max(map(_depth, shape.values()))
