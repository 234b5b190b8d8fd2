"""Builds Z3's terms through its C interface.

Z3's Python operators check and convert the sorts of their operands, which takes longer than most
queries take to solve. The model's expressions are typed already, so these functions do neither.
Z3 itself still refuses operands of the wrong sort.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import z3

Formula: TypeAlias = Any  # Z3 ships no types


def _binary(make: Callable[..., Any], result: type) -> Callable[[Formula, Formula], Formula]:
    return lambda left, right: result(make(left.ctx.ref(), left.ast, right.ast), left.ctx)


def _of_many(make: Callable[..., Any], result: type) -> Callable[..., Formula]:
    def build(*operands: Formula) -> Formula:
        context = operands[0].ctx
        return result(make(context.ref(), len(operands), _array(operands)), context)

    return build


def _array(operands: Sequence[Formula]) -> Any:
    return (z3.Ast * len(operands))(*[each.ast for each in operands])


equal = _binary(z3.Z3_mk_eq, z3.BoolRef)
less = _binary(z3.Z3_mk_lt, z3.BoolRef)
at_most = _binary(z3.Z3_mk_le, z3.BoolRef)
all_of = _of_many(z3.Z3_mk_and, z3.BoolRef)
any_of = _of_many(z3.Z3_mk_or, z3.BoolRef)
add = _of_many(z3.Z3_mk_add, z3.ArithRef)
subtract = _of_many(z3.Z3_mk_sub, z3.ArithRef)


def negate(condition: Formula) -> Formula:
    return z3.BoolRef(z3.Z3_mk_not(condition.ctx.ref(), condition.ast), condition.ctx)


def choose(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    made = z3.Z3_mk_ite(condition.ctx.ref(), condition.ast, then.ast, otherwise.ast)
    return (z3.BoolRef if z3.is_bool(then) else z3.ArithRef)(made, condition.ctx)


def unknown(name: str, arguments: Sequence[Formula], is_bool: bool, context: z3.Context) -> Formula:
    """The function of that name, from integers, applied to the arguments."""
    # Z3 keeps these two sorts for as long as the context lives.
    integer = z3.Z3_mk_int_sort(context.ref())
    result = z3.Z3_mk_bool_sort(context.ref()) if is_bool else integer
    sorts = (z3.Sort * len(arguments))(*[integer] * len(arguments))
    symbol = z3.Z3_mk_string_symbol(context.ref(), name)
    declared = z3.Z3_mk_func_decl(context.ref(), symbol, len(arguments), sorts, result)
    function = z3.FuncDeclRef(declared, context)
    made = z3.Z3_mk_app(context.ref(), function.ast, len(arguments), _array(arguments))
    return (z3.BoolRef if is_bool else z3.ArithRef)(made, context)
