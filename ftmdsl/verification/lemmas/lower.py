"""Compiles a machine as its lemmas see it, and then the lemmas, each after those that it uses."""

from collections.abc import Container, Mapping
from contextlib import suppress
from typing import Any

from ftmdsl import limits
from ftmdsl.compiler.compile import compile_program, with_machines
from ftmdsl.compiler.context import Context, GiveUp
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import ScalarLayout
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS, LEMMA_BUILT_INS, Names
from ftmdsl.compiler.operands import Scalar, TableRow
from ftmdsl.compiler.program import Program, parse_once
from ftmdsl.compiler.routines.lower_main import lower_main
from ftmdsl.diagnostics import SourceError, error_at, nearest
from ftmdsl.model import expr
from ftmdsl.model.domain import kind_of, of_values
from ftmdsl.model.expr import const
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import Model, prune
from ftmdsl.syntax import nodes
from ftmdsl.verification.lemmas import symbols
from ftmdsl.verification.lemmas.clauses import Lowering, new_unknown
from ftmdsl.verification.lemmas.expressions import MachineDeclarations
from ftmdsl.verification.lemmas.lemma import Encoder, Lemma, Rules, Vocabulary, stops
from ftmdsl.verification.lemmas.symbols import HEAD, INT, STEPS, Function, Substitution
from ftmdsl.verification.lemmas.unknown_steps import UnknownStep
from ftmdsl.verification.sites import result_of, sites

_INT_TYPE = f"type int = {INT.present[0]}..{INT.present[-1]}\n"


class Theory:
    """A machine and its lemmas, each after those that it uses. Raises SourceError.

    Given `names`, it compiles only the lemmas of those names, and those that they use.
    """

    def __init__(
        self, program: Program, params: Mapping[str, Any], names: Container[str] | None = None
    ) -> None:
        program = _with_types_of_lemmas(with_machines(program, params))
        self.program = program
        self.model: Model = compile_program(program, params)
        self.context = Context(program)
        self.machine = MachineDeclarations(self.context, params)
        self._lemmas: dict[str, Lemma] = {}
        with limits.deep_recursion(), suppress(GiveUp):
            for each in program.declarations:
                if isinstance(each, nodes.UnknownList):
                    self.context.attempt(self._leave_unknown, each)
                elif isinstance(each, nodes.UnknownFunction):
                    self.context.attempt(self._declare_function, each)
                elif isinstance(each, nodes.UnknownStep):
                    self.context.attempt(self._leave_step_unknown, each.name)
            self.rules = self._rules()
            for declared in self.context.names.lemmas.values():
                if names is None or declared.name.text in names:
                    self.context.attempt(self.lemma, declared.name)
        if self.context.errors:
            raise SourceError(*self.context.errors.values())
        self.lemmas = list(self._lemmas.values())

    def lemma(self, name: nodes.Name) -> Lemma:
        declared = self.context.names.lemmas.get(name.text)
        if declared is None:
            hint = nearest(name.text, self.context.names.lemmas)
            raise error_at(name.span, f"unknown lemma `{name.text}`", hint)

        def work() -> Lemma:
            # This refuses lemmas that use each other in a circle.
            with self.context.expanding(declared.name, name.span):
                lemma = self._lemmas[name.text] = Lowering(self, declared).lemma()
            return lemma

        return self.context.once(declared.name, work)

    def _declare_function(self, declared: nodes.UnknownFunction) -> None:
        names, functions, name = self.context.names, self.machine.unknown_functions, declared.name
        taken = (*names.values, *names.symbols, *names.types, *functions, *LEMMA_BUILT_INS)
        if name.text in (*taken, *BUILT_IN_FUNCTIONS, "c", "state"):
            raise error_at(name.span, f"`{name.text}` has a meaning already", "choose another name")
        layout = self.machine.layout(declared.type, None)
        functions[name.text] = new_unknown(name, "unknown", declared.parameters, layout)

    def _leave_step_unknown(self, name: nodes.Name) -> None:
        alias, _, member = name.text.partition(".")
        if member != "step" or alias not in self.model.machines:
            raise error_at(name.span, f"`{name.text}` is not the step of an imported machine")
        self.machine.unknown_steps[alias] = UnknownStep(name.text, self.model.machines[alias])

    def _leave_unknown(self, declared: nodes.UnknownList) -> None:
        name = declared.name
        level: list[Any] = [self.model.constants.get(name.text)]
        shape: list[int] = []
        while level and all(isinstance(row, tuple) for row in level):
            lengths = {len(row) for row in level}
            if len(lengths) > 1:
                raise error_at(name.span, f"the rows of `{name.text}` differ in length")
            shape += lengths
            level = [item for row in level for item in row]
        if not shape or not level or any(isinstance(item, tuple | dict) for item in level):
            raise error_at(name.span, f"`{name.text}` is not a constant list of scalars")
        layout = self.machine.layout(declared.type, None)
        if not isinstance(layout, ScalarLayout):
            raise error_at(declared.type.span, "the entries of a list have a scalar type")
        values = layout.type.domain()
        for entry in level:
            if not (entry is None or kind_of(entry) is values.kind) or not values.admits(entry):
                message = f"`{name.text}` holds {show(entry)}, which is outside this type"
                raise error_at(declared.type.span, message)
        table = Function(expr.Label(name.text), (), tuple(shape), values)
        lengths_of_rows = tuple(
            Function(expr.Label("length"), (), tuple(shape[:axis]), of_values([shape[axis]]))
            for axis in range(1, len(shape))
        )
        self.machine.unknown_lists[name.text] = TableRow(table, lengths_of_rows, (), ())

    def _rules(self) -> Rules:
        """Compiled again, so that nothing is simplified by the entries of an unknown list."""
        names = self.context.names
        for name, each in names.values.items():
            if isinstance(each, nodes.Field | nodes.Constant):
                self.context.attempt(self.machine.resolve, name, each.name.span)
        if len(names.tapes) > 1 and names.lemmas:
            first = next(iter(names.lemmas.values())).name
            self.context.refuse(first.span, "lemmas are about machines with one tape")
        body = lower_main(self.context, self.machine, Statements(self.context, self.machine))
        if self.context.errors:
            raise GiveUp
        state = tuple(expr.read(field) for field in self.machine.state_fields)
        tracks = {
            field: symbols.function(field.name, 1, field.domain, is_track=True)
            for field in self.machine.cell_fields
        }
        old, new = (
            Vocabulary(
                {each: symbols.copy_of(each, moment) for each in (*state, HEAD, STEPS)},
                {track: track.copy(moment) for track in tracks.values()},
            )
            for moment in ("old", "new")
        )
        return Rules(state, tracks, old, new, prune(body), self._encoder(tracks))

    def _encoder(self, tracks: Mapping[Field, Function]) -> Encoder | None:
        declared = [each for each in self.program.declarations if isinstance(each, nodes.Encode)]
        if not declared or self.model.code is None:
            return None
        symbol, _, offset = self.model.code.writer.state_fields
        types = {"symbol": symbol.type, "block": INT, "offset": offset.type}
        parameters = tuple(symbols.variable(*each) for each in types.items())
        rule = self.context.names.rules[declared[0].rule.text]
        names = [each.text for each in rule.parameters]
        scope = dict(zip(names, map(Scalar, parameters), strict=True))
        body = Statements(self.context, self.machine).rule(rule, rule.span, scope, Facts())
        reached = list(sites(prune(body)))
        result = result_of(reached)
        on_blank = Substitution({expr.read(field): const(field.initial) for field in tracks})
        fails = on_blank(stops(reached))
        cell = {
            track: expr.choose(fails, const(field.initial), on_blank(result.new(field)))
            for field, track in tracks.items()
        }
        return Encoder(parameters, cell, fails)


def _with_types_of_lemmas(program: Program) -> Program:
    """With `int`, and `input` for the symbols of a block code, unless those names are taken."""
    added = list(parse_once("", _INT_TYPE).file.declarations)
    for each in [each for each in program.declarations if isinstance(each, nodes.Encode)][:1]:
        added.append(
            nodes.TypeAliasDeclaration(each.span, nodes.Name(each.span, "input"), each.type)
        )
    taken = Names(program.declarations).types
    free = (each for name, each in Names(added).types.items() if name not in taken)
    return program._replace(declarations=(*program.declarations, *free))
