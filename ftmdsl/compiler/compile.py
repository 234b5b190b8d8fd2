"""The pipeline from a machine's source to its model."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ftmdsl import limits
from ftmdsl.compiler import operators
from ftmdsl.compiler.context import Context, GiveUp
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.known_flaws import known_flaws
from ftmdsl.compiler.listings import list_model, make_listing
from ftmdsl.compiler.lost_updates import lost_updates
from ftmdsl.compiler.lower_declarations import Declarations, ScalarLayout
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.compiler.operands import Record, Scalar, constant_data
from ftmdsl.compiler.program import Program, Reader, gather
from ftmdsl.compiler.routines.lower_main import lower_main
from ftmdsl.compiler.tracks import on_one_tape
from ftmdsl.diagnostics import Diagnostic, Error, SourceError, error_at, nearest
from ftmdsl.model import expr
from ftmdsl.model.field import Field, ScalarType, literal
from ftmdsl.model.model import (
    Block,
    BlockCode,
    Model,
    Move,
    Test,
    Unused,
    Update,
    Values,
    expressions,
    statements,
)
from ftmdsl.source import Source
from ftmdsl.syntax import nodes

if TYPE_CHECKING:
    from ftmdsl.model.listing import Listing

_Single = TypeVar("_Single", nodes.Machine, nodes.Input, nodes.Encode)
_SHORT_PERIOD = 64


class UnknownParam(Error):
    """A value was given for a param that no machine declares."""

    exit_status = 2


def compile_machine(source: Source, read: Reader, params: Mapping[str, Any] | None = None) -> Model:
    """Raises SourceError with every mistake found. `read` is the only way to other files."""
    program = gather(source, read)
    if not program.errors:
        check_params(params or {}, declared_params(program))
    return compile_program(program, params or {})


def compile_program(program: Program, params: Mapping[str, Any]) -> Model:
    """Params that the program does not declare are ignored.

    The model has one tape. If the source has several, the model with those is its `original`.
    """
    if program.errors:
        raise SourceError(*program.errors)
    machine = program.files[0].machine
    if machine is None:
        hint = "a machine's file has a line `machine name`"
        raise error_at(program.files[0].source.at(), "this file is a library, not a machine", hint)
    return _compiled(program, machine, params)


def with_machines(program: Program, params: Mapping[str, Any]) -> Program:
    """With each imported machine compiled, and its members declared. Raises SourceError."""
    if program.errors:
        raise SourceError(*program.errors)
    for imported in program.declarations:
        if isinstance(imported, nodes.MachineImport) and imported.name.text not in program.models:
            from ftmdsl.compiler.machines import members

            alias, used = imported.name.text, program.machines[imported.name.text]
            own = used.files[0]
            # Any file with a `Main` will do, so that a copy need not be a machine for `build`.
            name = nodes.Name(imported.path.span, Path(own.source.path).stem)
            machine = own.machine or nodes.Machine(imported.span, name)
            model = _compiled(used, machine, _params_for(imported, program, params))
            added = members.declarations(
                imported, model, members.mentioned(alias, program.declarations)
            )
            program = program._replace(
                declarations=(*program.declarations, *added),
                models={**program.models, alias: model},
            )
    return program


def _params_for(
    imported: nodes.MachineImport, program: Program, params: Mapping[str, Any]
) -> dict[str, Any]:
    """The values may use the importer's constants, and the machines imported before this one."""
    given: dict[str, Any] = {}
    if not imported.params:
        return given
    context = Context(program)
    with limits.deep_recursion(), suppress(GiveUp):
        for _, name, value in imported.params:
            assert isinstance(name, nodes.Name)
            try:
                check_params(
                    {name.text: None}, declared_params(program.machines[imported.name.text])
                )
            except UnknownParam as error:
                raise error_at(name.span, str(error)) from None
            if name.text in given:
                raise error_at(name.span, f"`{name.text}` is set twice")
            meaning = context.attempt(Declarations(context, params).constant, value, {})
            if isinstance(meaning, Record):
                raise error_at(value.span, "a param cannot be set to a record")
            given[name.text] = meaning and constant_data(meaning)
    if context.errors:
        raise SourceError(*context.errors.values())
    return given


def _compiled(program: Program, machine: nodes.Machine, params: Mapping[str, Any]) -> Model:
    program = with_machines(program, params)
    context = Context(program)
    with limits.deep_recursion(), suppress(GiveUp):
        model = _Compiler(program, context, params).model(machine)
        if not context.errors:
            warnings = (*model.warnings, *lost_updates(model.body), *known_flaws(model))
            return on_one_tape(replace(model, warnings=warnings))
    order = {file.source: position for position, file in enumerate(program.files)}
    errors = sorted(
        context.errors.values(), key=lambda e: (order.get(e.span.source, 0), e.span.start)
    )
    raise SourceError(*errors)


def declared_params(program: Program) -> list[str]:
    constants = (each for each in program.declarations if isinstance(each, nodes.Constant))
    return [each.name.text for each in constants if each.is_param]


def check_params(given: Mapping[str, Any], declared: list[str]) -> None:
    for name in given:
        if name not in declared:
            listed = (
                f"there is {', '.join(sorted(set(declared)))}" if declared else "there are none"
            )
            raise UnknownParam(f"no param is named `{name}`; {nearest(name, declared) or listed}")


class _Compiler:
    def __init__(self, program: Program, context: Context, params: Mapping[str, Any]) -> None:
        self._program = program
        self._context = context
        self._declarations = Declarations(context, params)
        self._statements = Statements(context, self._declarations)

    def model(self, machine: nodes.Machine) -> Model:
        attempt = self._context.attempt
        self._single(nodes.Machine)
        constants = self._constants()
        self._requirements()
        self._fields_and_types()
        body = attempt(self._main, machine)
        has_verdicts = self._statements.has_verdicts
        input_field = attempt(self._input_field)
        code = attempt(self._block_code, machine)
        alphabet = attempt(self._alphabet, code.writer.state_fields[0] if code else input_field)
        self._context.used |= self._context.names.used_by_lemmas()
        unused = self._unused()
        imported = (each for used in self._program.models.values() for each in used.warnings)
        warnings = (*self._program.warnings, *imported, *self._context.warnings.values())
        lister = self._lister()
        self._check_uncalled()
        return Model(
            name=machine.name.text,
            span=machine.name.span,
            state_fields=tuple(self._declarations.state_fields),
            cell_fields=tuple(self._declarations.cell_fields),
            input_field=input_field,
            written=body or (),
            code=code,
            params={name: constants.get(name) for name in declared_params(self._program)},
            constants=constants,
            sources=self._program.sources,
            machines=self._program.models,
            borrowed=self._program.sources[len(self._program.files) :],
            links=self._program.links,
            warnings=warnings,
            unused=unused,
            lister=lister,
            has_verdicts=has_verdicts,
            input_alphabet=alphabet,
            tests=tuple(
                Test(*each)
                for each in self._program.files[0].declarations
                if isinstance(each, nodes.Test)
            ),
        )

    def _lister(self) -> Callable[[Model], "Listing"]:
        # What is lowered from here on is no part of the machine, and must not show in its listing.
        meanings, self._context.meanings = self._context.meanings, {}
        if self._context.origins.are_kept:
            written = self._context.names, meanings, self._context.origins
            return partial(list_model, written=written)
        encode = self._single(nodes.Encode)
        encoder = encode.rule.text if encode else None
        return partial(make_listing, names=self._context.names, meanings=meanings, encoder=encoder)

    def _single(self, kind: type[_Single]) -> _Single | None:
        found = [each for each in self._program.declarations if isinstance(each, kind)]
        for extra in found[1:]:
            message = f"a machine has one `{kind.__name__.lower()}` line"
            self._context.report(
                Diagnostic(extra.span, message, f"the other is at {found[0].span}")
            )
        return found[0] if found else None

    def _constants(self) -> dict[str, Any]:
        constants = {}
        for name, each in self._context.names.values.items():
            if isinstance(each, nodes.Constant):
                meaning = self._context.attempt(self._declarations.resolve, name, each.name.span)
                if meaning is not None:
                    constants[name] = constant_data(meaning)
        return constants

    def _requirements(self) -> None:
        def is_met(requirement: nodes.Require) -> bool:
            condition = requirement.condition
            value = self._declarations.constant(condition, {})
            return operators.condition(condition.span, value).expr is expr.TRUE

        for each in self._program.declarations:
            if isinstance(each, nodes.Require) and self._context.attempt(is_met, each) is False:
                # What follows from constants that the author ruled out would only be noise.
                message = each.message or "this requirement is not met"
                self._context.refuse(each.condition.span, message)

    def _fields_and_types(self) -> None:
        for name, each in self._context.names.values.items():
            if isinstance(each, nodes.Field):
                self._context.attempt(self._declarations.resolve, name, each.name.span)
                if name == "c" and isinstance(each.type, nodes.Group):
                    self._context.report(Diagnostic(each.name.span, "`c.` is the scanned cell"))
        for declared in self._context.names.types.values():
            self._context.attempt(self._declarations.layout, declared.name, None)

    def _main(self, machine: nodes.Machine) -> Block:
        rules = self._context.names.rules
        if "Main" not in rules:
            raise error_at(
                machine.name.span,
                "a machine needs a `rule Main` or a `routine Main`",
                _rename("Main", rules),
            )
        main = rules["Main"]
        if main.parameters:
            raise error_at(main.parameters[0].span, "`Main` takes no parameters")
        return lower_main(self._context, self._declarations, self._statements)

    def _input_line(self) -> nodes.Input | None:
        """A machine may repeat its library's `input` line, to add the symbols."""
        match [each for each in self._program.declarations if isinstance(each, nodes.Input)]:
            case [one, other] if one.track.span.text == other.track.span.text:
                if (one.alphabet is None) != (other.alphabet is None):
                    return other if one.alphabet is None else one
        return self._single(nodes.Input)

    def _input_field(self) -> Field | None:
        declared = self._input_line()
        if declared is None:
            return next((each for each in self._declarations.cell_fields if not each.tape), None)
        track = self._declarations.expressions.meaning(declared.track, {})
        if (
            not isinstance(track, Scalar)
            or track.expr.op != "field"
            or not track.expr.datum.in_cell
        ):
            raise error_at(
                declared.track.span, "the input track must be one scalar field of the cell"
            )
        field: Field = track.expr.datum
        if field.tape:
            raise error_at(declared.track.span, "the input is on the first tape, whose cell is `c`")
        return field

    def _alphabet(self, symbols: Field | None) -> Values | None:
        declared = self._input_line()
        if declared is None or declared.alphabet is None or symbols is None:
            return None
        span, layout = declared.alphabet.span, self._declarations.layout(declared.alphabet, None)
        if not isinstance(layout, ScalarLayout):
            raise error_at(span, "input symbols must have a scalar type")
        if layout.type.size > limits.FULL_TABLE_PAIRS:
            raise error_at(span, f"this passes the limit of {limits.FULL_TABLE_PAIRS:,} symbols")
        for value in layout.type.values():
            if not symbols.holds(value):
                hint = f'write `"{value}"`' if symbols.holds(str(value)) else None
                raise error_at(span, f"`{symbols}` never holds {literal(value)}", hint)
        return tuple(layout.type.values())

    def _block_code(self, machine: nodes.Machine) -> BlockCode | None:
        encode = self._single(nodes.Encode)
        if encode is None:
            return None
        symbols = self._declarations.layout(encode.type, encode.blank)
        if not isinstance(symbols, ScalarLayout):
            raise error_at(encode.type.span, "input symbols must have a scalar type")
        size = self._declarations.integer(encode.size, {})
        if not 1 <= size <= limits.BLOCK_CODE_CELLS:
            raise error_at(encode.size.span, f"a block has 1 to {limits.BLOCK_CODE_CELLS:,} cells")
        rule = self._statements.find_rule(encode.rule)
        if rule.is_routine:
            raise error_at(encode.rule.span, "a block code is written by a rule, not a routine")
        if len(rule.parameters) != 3:
            raise error_at(rule.name.span, "an encoding rule takes (symbol, block, offset)")
        blocks = ScalarLayout(ScalarType(range(limits.TAPE_VALUES // size + 1)), 0)
        layouts = symbols, blocks, ScalarLayout(ScalarType(range(size)), 0)
        arguments = tuple(
            Field(name.text, False, position, *layouts[position][:2], name.span)
            for position, name in enumerate(rule.parameters)
        )
        scope = {field.name: Scalar(expr.read(field)) for field in arguments}
        body = self._statements.rule(rule, encode.rule.span, scope, Facts())
        touched = [each.datum for each in expressions(body) if each.op == "field"]
        touched += [each.field for each in statements(body) if isinstance(each, Update)]
        moves = (each for each in statements(body) if isinstance(each, Move))
        if any(each.tape for each in (*touched, *moves)):
            raise error_at(rule.name.span, "an encoding rule cannot use a further tape")
        for field in touched:
            if not field.in_cell and field not in arguments:
                raise error_at(rule.name.span, f"an encoding rule cannot use the state's `{field}`")
        cells = tuple(each for each in self._declarations.cell_fields if not each.tape)
        writer = Model(
            machine.name.text, encode.span, arguments, cells, None, body, None, {}, {}, ()
        )
        return BlockCode(size, writer, self._period(encode.size) or size)

    def _period(self, size: nodes.Expression) -> int | None:
        """In `as Block * Q cells`, the block is probably made of stretches of Q cells."""
        if not isinstance(size, nodes.Binary) or size.operator != "*":
            return None
        last = self._declarations.integer(size.right, {})
        return last if last > _SHORT_PERIOD else None

    def _unused(self) -> tuple[Unused, ...]:
        return tuple(
            Unused(each.name.span, each.span.text.split(None, 1)[0], each.name.text)
            for each in self._program.declarations
            if isinstance(each, nodes.Rule | nodes.Definition | nodes.Constant)
            and each.name not in self._context.used
            and not self._context.names.is_member(each.name.text)
        )

    def _check_uncalled(self) -> None:
        """Libraries are spared: a rule that this machine does not call may need other fields."""
        for each in self._program.files[0].declarations:
            if (
                isinstance(each, nodes.Rule | nodes.Definition)
                and each.name not in self._context.used
            ):
                scope = dict.fromkeys(name.text for name in each.parameters)
                if isinstance(each, nodes.Rule) and each.is_routine:
                    from ftmdsl.compiler.routines.flow import FlowBuilder

                    builder = FlowBuilder(self._context, self._declarations, self._statements)
                    self._context.attempt(builder.flow, each, scope)
                elif isinstance(each, nodes.Rule):
                    self._context.attempt(self._statements.rule, each, each.span, scope, Facts())
                else:
                    self._context.attempt(
                        self._declarations.expressions.result_of, each.body, scope
                    )


def _rename(wanted: str, names: Mapping[str, object]) -> str | None:
    alike = [name for name in names if name.casefold() == wanted.casefold()]
    return f"rename `{alike[0]}` to `{wanted}`" if alike else None
