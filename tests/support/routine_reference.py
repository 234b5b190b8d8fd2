"""The reference interpreter for a `routine Main`. It knows nothing of places.

A routine is a Python generator that yields at the end of each step, so Python keeps where it is.
"""

from ftmdsl.syntax import nodes
from tests.support.reference import HALT, TRAP, Reference, Stop, Whole, whole


class Jump(Exception):
    """Its argument is "break", "continue" or "return"."""


class RoutineReference(Reference):
    """Each `step` goes on from the last. Its state has only the fields that the source declares."""

    def __init__(self, *arguments, **params):
        super().__init__(*arguments, **params)
        self.steps, self.has_updated = 0, False
        self.running = self.main()

    def run_one_step(self):
        next(self.running)

    def main(self):
        yield from self.routine(self.named["rule", "Main"], {})
        yield from self.finish_updates()
        raise Stop(HALT)

    def end_step(self):
        self.steps, self.has_updated = self.steps + 1, False
        yield

    def finish_updates(self):
        if self.has_updated:
            yield from self.end_step()

    def routine(self, declared, scope):
        try:
            yield from self.sequence(declared.body, scope)
        except Jump as jump:
            assert jump.args == ("return",)

    def sequence(self, block, scope):
        for statement in block:
            if isinstance(statement, nodes.Let):
                value = self.snapshot(self.find(statement.value, scope))
                scope = {**scope, statement.name.text: lambda value=value: value}
            else:
                yield from self.statement(statement, scope)

    def snapshot(self, found):
        if isinstance(found, Whole):
            return whole({key: self.snapshot(part()) for key, part in found.parts.items()})
        return self.read(found)

    def statement(self, statement, scope):
        match statement:
            case nodes.If():
                for _, condition, body in statement.branches:
                    if condition is None or self.number(condition, scope):
                        yield from self.sequence(body, scope)
                        break
            case nodes.While():
                while self.number(statement.condition, scope):
                    began = self.steps
                    if not (yield from self.round(statement.body, scope)):
                        break
                    if self.steps == began:
                        yield from self.end_step()
            case nodes.For():
                for n in self.range(statement.bounds, scope):
                    inner = {**scope, statement.variable.text: lambda n=n: n}
                    if not (yield from self.round(statement.body, inner)):
                        break
            case nodes.Return():
                raise Jump("return")
            case nodes.CallRule():
                yield from self.call_by_name(statement, scope)
            case nodes.Move() | nodes.MoveHeads() | nodes.Halt():
                yield from self.as_rule(statement, scope)
            case nodes.Update() | nodes.Increment():
                self.effect(statement, scope)
                self.old, self.has_updated = dict(self.new), True
            case _:
                self.effect(statement, scope)

    def round(self, body, scope):
        """Whether the loop goes on."""
        try:
            yield from self.sequence(body, scope)
        except Jump as jump:
            if jump.args == ("return",):
                raise
            return jump.args == ("continue",)
        return True

    def call_by_name(self, call, scope):
        callee = self.named.get(("rule", call.name.text))
        if callee is None and call.name.text in ("break", "continue"):
            raise Jump(call.name.text)
        if callee and callee.is_routine:
            yield from self.routine(callee, self.bind(callee, call.arguments, scope))
        else:
            yield from self.as_rule(call, scope)

    def as_rule(self, statement, scope):
        """It ends the step. If it halts, the updates before it first get a step of their own."""
        try:
            self.run([statement], scope)
        except Stop as stop:
            if stop.args == (TRAP,) or not self.has_updated:
                raise
            self.new, self.moves = dict(self.old), dict.fromkeys(self.heads, 0)
            yield from self.end_step()
            self.run([statement], scope)
        yield from self.end_step()
