"""Lowers `Main`, whether it is a rule or a routine."""

from ftmdsl.compiler.context import Context
from ftmdsl.compiler.facts import Facts
from ftmdsl.compiler.lower_declarations import Declarations
from ftmdsl.compiler.lower_statements import Statements
from ftmdsl.model.model import Block


def lower_main(context: Context, declarations: Declarations, rules: Statements) -> Block:
    """One step of the machine. For a routine, this adds fields to the state."""
    main = context.names.rules["Main"]
    if not main.is_routine:
        return rules.rule(main, main.name.span, {}, Facts())
    # Most machines have no routine, and need not wait for these.
    from ftmdsl.compiler.routines.flow import FlowBuilder
    from ftmdsl.compiler.routines.steps import StepBuilder

    flow = FlowBuilder(context, declarations, rules).flow(main, {})
    return () if context.errors else StepBuilder(flow, context, declarations).step()
