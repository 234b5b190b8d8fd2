"""`unknown M2.step`: an imported machine's step as functions of which only the types are known."""

from ftmdsl.compiler.machines.calls import result_shape
from ftmdsl.compiler.machines.shapes import meaning_of
from ftmdsl.compiler.operands import Meaning, Scalar
from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Kind
from ftmdsl.model.expr import NOTHING, TRUE, Expr, const
from ftmdsl.model.field import Field
from ftmdsl.model.model import Model
from ftmdsl.verification.lemmas.symbols import Function, function


class UnknownStep:
    def __init__(self, name: str, model: Model) -> None:
        self._name = name
        self._shape = result_shape(model)
        self._functions: dict[Field, Function] = {}

    def __call__(self, arguments: list[tuple[Field, Scalar]]) -> Meaning:
        operands = [each for field, value in arguments for each in _as_numbers(field, value.expr)]
        for hazard in (hazard for _, value in arguments for hazard in value.hazards):
            # Whether the true step would then trap depends on whether it uses that argument.
            raise error_at(
                hazard.trap.span,
                f"this may trap, so it cannot be given to the unknown `{self._name}`",
            )

        def part(field: Field) -> Scalar:
            if field not in self._functions:
                name = f"{self._name}.{field}"
                self._functions[field] = function(name, len(operands), field.domain)
            return Scalar(self._functions[field](*operands))

        return meaning_of(self._shape, part)


def _as_numbers(field: Field, value: Expr) -> list[Expr]:
    """Arguments that tell all the field's values apart. The solver takes a symbol for a number."""
    present = value
    if field.domain.kind is Kind.BOOL:
        present = _flag(expr.apply("==", value, TRUE))
    elif value.domain.nullable:
        present = expr.choose(expr.apply("==", value, NOTHING), const(field.type.present[0]), value)
    return [present, _flag(expr.apply("==", value, NOTHING))] if field.type.nullable else [present]


def _flag(condition: Expr) -> Expr:
    return expr.choose(condition, const(1), const(0))
