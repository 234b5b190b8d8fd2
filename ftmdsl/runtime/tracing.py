"""Speeds up a transition function by compiling the paths that a run takes through it.

Rules and defs as functions read well, but a step of a large machine then makes dozens
of calls. So a step may be made on Traced values, which note each operation and
each test. A step through `if dir(Sw) > 0: Addr <- Addr + 1` leaves the trace

    t0 = state[2] % 2;  test t0 == 1;  t2 = state[1] + 1;  return ...

The trace is compiled to a function with no calls in it. A step that fails one of its
tests leaves by an exit, and is made in the ordinary way, as is one that halts or traps.
An exit that is taken often gets a trace of its own, which starts from the failed test.
"""

from __future__ import annotations

import operator
import re
from functools import partial
from itertools import count
from typing import Any

LONGEST_TRACE = 400
LONGEST_CHAIN = 40  # of traces that each start at an exit of the last
MOST_TRACES = 2_000


class Trace:
    """Lines of Python in order. One that starts with `if` is a test that held."""

    def __init__(self) -> None:
        self.lines: dict[str, None] = {}
        self.names: dict[str, str] = {}

    def computed(self, code: str, value: Any) -> Traced:
        if code not in self.names:
            self.names[code] = f"t{len(self.lines)}"
            self.lines[f"{self.names[code]} = {code}"] = None
        return Traced(self, self.names[code], value)

    def tested(self, code: str, holds: bool) -> bool:
        self.lines[f"if {code}" if holds else f"if not {code}"] = None
        return holds


class Traced:
    """A value that is not None, whose repr is the code that computes it."""

    def __init__(self, trace: Trace, code: str, value: Any) -> None:
        self.trace, self.code, self.value = trace, code, value

    def __repr__(self) -> str:
        return self.code

    def __bool__(self) -> bool:
        return self.trace.tested(self.code, bool(self.value))

    def __index__(self) -> Any:
        """To look a value up, the trace must settle on it."""
        self.trace.tested(f"{self} == {self.value!r}", True)
        return self.value

    def __hash__(self) -> int:
        return hash(self.__index__())

    def __pos__(self) -> Traced:
        return self

    def __neg__(self) -> Traced:
        return self.trace.computed(f"-{self}", -self.value)

    def __abs__(self) -> Traced:
        return self.trace.computed(f"abs({self})", abs(self.value))


def add_traced_operator(name: str, sign: str) -> None:
    def operate(trace: Trace, left: Any, right: Any) -> Any:
        if {type(left), type(right)} - {Traced, int, bool, str, type(None)}:
            return NotImplemented  # the other operand knows what to do
        if sign in ("//", "%") and right == 0:
            raise ZeroDivisionError
        values = [
            each.value if type(each) is Traced else each for each in (left, right)
        ]
        code, result = f"{left!r} {sign} {right!r}", getattr(operator, name)(*values)
        note = trace.tested if isinstance(result, bool) else trace.computed
        return note(code, result)

    setattr(Traced, f"__{name}__", lambda self, other: operate(self.trace, self, other))
    setattr(
        Traced, f"__r{name}__", lambda self, other: operate(self.trace, other, self)
    )


TRACED_SIGNS = {"add": "+", "sub": "-", "mul": "*", "floordiv": "//", "mod": "%"}
TRACED_SIGNS.update(eq="==", ne="!=", lt="<", le="<=", gt=">", ge=">=")
for traced_operator in TRACED_SIGNS.items():
    add_traced_operator(*traced_operator)


class Tracer:
    """`transition` gives what the function does. Both take tuples in field order."""

    def __init__(
        self, function: Any, state_fields: Any, cell_fields: Any, traced_after: int = 12
    ) -> None:
        """An exit is traced once that many steps have taken it."""
        self._traced_after = traced_after
        self._function = function
        self._fields = {"state": state_fields, "cell": cell_fields}
        self._exits: dict[str, Any] = {}
        self._room = MOST_TRACES
        self._add_exit("start", 0, 0)
        exec("def transition(state, cell): return start(state, cell)", self._exits)
        self.transition = self._exits["transition"]

    def _add_exit(self, name: str, position: int, depth: int) -> None:
        self._exits[name] = partial(self._leave, name, position, depth, count(1))

    def _leave(
        self, name: str, position: int, depth: int, uses: Any, *pair: Any
    ) -> Any:
        result = self._function(*pair)
        if result and next(uses) == self._traced_after:
            self._exits[name] = self._function
            lines = (
                self._traced(*pair) if self._room > 0 and depth < LONGEST_CHAIN else []
            )
            if 0 < len(lines) <= LONGEST_TRACE:
                self._room -= 1
                self._compile(name, lines, position, depth)
        return result

    def _traced(self, state: Any, cell: Any) -> list[str]:
        trace = Trace()
        old = [self._inputs(trace, "state", state), self._inputs(trace, "cell", cell)]
        *new, move = self._function(*old)
        changes, results = [], []
        for name, before, after in ("state", old[0], new[0]), ("cell", old[1], new[1]):
            changed = [n for n, value in enumerate(after) if value is not before[n]]
            changes += [f"new_{name} = list({name})"] if changed else []
            changes += [f"new_{name}[{n}] = {after[n]!r}" for n in changed]
            results.append(f"tuple(new_{name})" if changed else name)
        return [*trace.lines, *changes, f"return {', '.join(results)}, {move!r}"]

    def _inputs(self, trace: Trace, name: str, values: Any) -> tuple[Any, ...]:
        inputs: list[Any] = []
        for position, allowed in enumerate(self._fields[name].values()):
            code, value = f"{name}[{position}]", values[position]
            # Nothing can stand in for None, so the trace settles that at once.
            is_none = allowed[0] is None and trace.tested(
                f"{code} is None", value is None
            )
            inputs.append(None if is_none else Traced(trace, code, value))
        return tuple(inputs)

    def _compile(self, name: str, lines: list[str], start: int, depth: int) -> None:
        """The tests before `start` have passed. Of the other lines there, few are needed."""
        body, needed = [], set()
        for position, line in reversed(list(enumerate(lines))):
            is_test = line.startswith("if ")
            if position < start and (is_test or line.split()[0] not in needed):
                continue
            needed.update(re.findall(r"t[0-9]+", line))
            if is_test:
                self._add_exit(f"{name}_{position}", position, depth + 1)
                line = f"if not ({line[3:]}): return {name}_{position}(state, cell)"
            body.append(line)
        exec("\n ".join([f"def {name}(state, cell):", *reversed(body)]), self._exits)
