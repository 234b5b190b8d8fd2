"""What is known of a call of an imported machine's step, beyond what its text shows.

Given values of the machine's own types, the step cannot trap, and its results are of those types
too. The text of the def hides that: it may divide by `1 if n == 0 else n`. Left at that, every use
of a result would get checks that can never fail.
"""

from ftmdsl.compiler.machines.shapes import Shape, meaning_of, scalars_of, shape_of
from ftmdsl.compiler.operands import Meaning, Scalar, combine
from ftmdsl.diagnostics import error_at
from ftmdsl.model import expr
from ftmdsl.model.domain import Domain, Kind
from ftmdsl.model.field import Field, ScalarType
from ftmdsl.model.model import Model
from ftmdsl.source import Span
from ftmdsl.syntax import nodes


def result_shape(model: Model) -> dict[str, Shape]:
    """The parts of the record `Step`."""
    types = {"Move": ScalarType(range(-1, 2))}
    types |= dict.fromkeys(("Halts", "Traps", "Accepts"), ScalarType((False, True)))
    plain = {n: Field(n, False, 0, each, each.default(), model.span) for n, each in types.items()}
    return {"State": shape_of(model.state_fields), "Cell": shape_of(model.cell_fields), **plain}


def arguments_of(
    call: nodes.Call, model: Model, given: list[Meaning]
) -> list[tuple[Field, Scalar]]:
    """The value for each field of the state and of the cell, which must be sure to fit it."""
    found = []
    shapes = shape_of(model.state_fields), shape_of(model.cell_fields)
    for written, shape, meaning in zip(call.arguments, shapes, given, strict=True):
        for field, value in scalars_of(written.span, shape, meaning):
            if not _is_within(value.expr.domain, field.domain):
                message = f"here `{field}` of `{model.name}` may be outside {field.type.brief()}"
                hint = "keep the value in a field of the right type, or bound it with min and max"
                raise error_at(written.span, message, hint)
            found.append((field, value))
    return found


def shared(span: Span, name: str, argument: Meaning) -> Meaning:
    """Names even the small parts of an argument, since a large step reads each very many times."""

    def named(part: Scalar) -> Scalar:
        if part.expr.size == 1:
            return part
        return part._replace(expr=expr.narrowed(expr.Label(name), part.expr, part.expr.domain))

    return combine(span, [argument], named)


def without_needless_checks(span: Span, model: Model, result: Meaning, may_trap: bool) -> Meaning:
    """`may_trap` tells whether an argument can. Then the result keeps all its hazards."""
    shape = result_shape(model)
    parts = iter(scalars_of(span, shape, result))

    def narrowed(field: Field) -> Scalar:
        _, value = next(parts)
        fits = _is_within(value.expr.domain, field.domain)
        known = (
            value.expr if fits else expr.narrowed(expr.Label(field.name), value.expr, field.domain)
        )
        return Scalar(known, value.hazards if may_trap else ())

    return meaning_of(shape, narrowed)


def _is_within(values: Domain, allowed: Domain) -> bool:
    if values.nullable and not allowed.nullable:
        return False
    if values.members is not None:
        return all(map(allowed.admits, values.members))
    if allowed.members is None or allowed.kind is Kind.BOOL:
        return allowed.low <= values.low and values.high <= allowed.high
    is_short = values.high - values.low < len(allowed.members)
    return is_short and all(map(allowed.admits, range(values.low, values.high + 1)))
