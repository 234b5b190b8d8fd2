"""Likely slips in a machine's states: one that no run reaches, and one that is misspelled.

Neither is certain to be a mistake. A fault may put a machine in any state, and a state with no
rules may be meant to halt. So these findings are advice, and do not fail `--strict`.
"""

import difflib
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from ftmdsl import limits
from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.model.expr import const, negate
from ftmdsl.model.field import Field, show
from ftmdsl.model.model import Model, expressions
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.verification.check.dead import Examined, in_rules_and_defs
from ftmdsl.verification.check.reach import Reached, reached_values
from ftmdsl.verification.declared import Declared
from ftmdsl.verification.findings import Finding, Place, place
from ftmdsl.verification.sites import GOES_ON, both, has_value, pairs_with, result_of, same, sites
from ftmdsl.verification.solver import Solver, Undecided

_MOST_A_FIELD = 10
_ALIKE = 0.75  # by difflib's measure, one wrong or exchanged letter in four


def advice(machines: Sequence[Examined], timeout: float) -> Iterator[Finding]:
    """A type may serve several fields and machines. Its value is reached if any reaches it."""
    unreached: dict[Field, list[Finding]] = {}
    in_use: set[Place] = set()
    for machine in machines:
        model, is_imported = machine.model, _is_imported(machine.model)
        declared = Declared(machine.program.declarations, model.constants)
        reached = reached_values(model, is_imported or model.code is not None, timeout)
        for field in model.fields:
            spans = declared.member_spans(field)
            for value, span in spans.items():
                if reached is None or value in reached[field]:
                    in_use.add(place(span))
                elif not is_imported or field is model.state_fields[0]:
                    unreached.setdefault(field, []).append(_unreachable(model, field, value, span))
            if field.domain.kind is Kind.SYMBOL and not field.in_cell:
                yield from _misspelled(machine, field, spans, reached, timeout)
    for findings in unreached.values():
        left = [each for each in findings if place(each.span) not in in_use]
        in_use.update(place(each.span) for each in left)
        if len(left) > _MOST_A_FIELD:
            note = f"nor {len(left) - _MOST_A_FIELD:,} more of this field's values"
            left[_MOST_A_FIELD - 1 :] = [left[_MOST_A_FIELD - 1]._replace(notes=(note,))]
        yield from left


def _is_imported(model: Model) -> bool:
    """From another tool's format. Its first field is then the state's name."""
    return model.span.source.path.endswith("(as .ftr)")


def _unreachable(model: Model, field: Field, value: Value, span: Span) -> Finding:
    message = f"no run reaches {field} = {show(value)}, on any input"
    hint = None if _is_imported(model) else "if only faults lead here, add `# allow: unreachable`"
    return Finding("unreachable", span, message, model.name, hint=hint)


def _misspelled(
    machine: Examined,
    field: Field,
    spans: dict[Value, Span],
    reached: Reached | None,
    timeout: float,
) -> Iterator[Finding]:
    model = machine.model
    if _is_imported(model):
        if field is not model.state_fields[0] or model.pairs > limits.FORCED_TABLE_PAIRS:
            return
        lacking = [each for each in spans if _only_stops(model, field, each, timeout)]
    else:
        tested = set(_tested_symbols(machine))
        lacking = [each for each in spans if each not in tested]
        # The one value that no condition names has the `else` for its rules.
        if len(lacking) == 1 and not _only_stops(model, field, lacking[0], timeout):
            return
    with_rules = {str(each) for each in spans.keys() - lacking}
    entered = (v for v in lacking if v != field.initial and (not reached or v in reached[field]))
    likely = ((value, _meant(str(value), with_rules)) for value in entered)
    for value, meant in islice((each for each in likely if each[1]), _MOST_A_FIELD):
        uses = (n.span for n in in_rules_and_defs(machine.program) if _symbol_of(n) == value)
        message = f"the next state `{value}` has no rules of its own"
        hint = f"did you mean `{meant}`?"
        yield Finding("misspelled", next(uses, spans[value]), message, model.name, hint=hint)


def _tested_symbols(machine: Examined) -> Iterator[Value]:
    """Those that a condition names, directly or through a constant or a rule's argument."""
    for each in machine.examinations:
        for node in expressions(each.model.written):
            if node.op == "in":
                yield from node.datum
            elif node.op in ("==", "!="):
                yield from (operand.datum for operand in node.operands if operand.is_constant)


def _symbol_of(node: object) -> object:
    if isinstance(node, nodes.Name):
        return node.text
    return node.value if isinstance(node, nodes.Literal) else None


def _only_stops(model: Model, field: Field, value: Value, timeout: float) -> bool:
    """Whether every step with this value halts, traps, or leaves the value and does not move."""
    if (model.is_small or _is_imported(model)) and len(model.tapes) == 1:
        outcomes = (evaluator(model).step(*pair) for pair in pairs_with(model, {field: value}))
        steps = (each for each in outcomes if isinstance(each, Transition))
        return all(each.move == 0 and each.state[field.position] == value for each in steps)
    result = result_of(sites(model.body))
    stays = both(result.stays, same(result.new(field), const(value)))
    goes_on = both(has_value(field, value), same(result.ending, GOES_ON), negate(stays))
    try:
        return Solver(model, timeout).find(goes_on) is None
    except Undecided:
        return False


def _meant(name: str, with_rules: set[str]) -> str | None:
    """The state that this name is most likely a slip for."""
    # Morphett's tool stops in any state whose name starts so, and authors elsewhere do the same.
    if name.casefold().startswith("halt"):
        return None
    by_folded = {each.casefold(): each for each in sorted(with_rules) if not _in_series(name, each)}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=_ALIKE)
    return by_folded[close[0]] if close and abs(len(close[0]) - len(name)) <= 2 else None


def _in_series(one: str, other: str) -> bool:
    """`q11` and `q12` are alike only because they are numbered."""
    return re.sub("[0-9]+", "0", one) == re.sub("[0-9]+", "0", other)
