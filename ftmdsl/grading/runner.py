"""Runs one machine, in any format, on many inputs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ftmdsl.diagnostics import SourceError
from ftmdsl.engine.driving import LoopSearch, drive
from ftmdsl.engine.machine import Machine, Run
from ftmdsl.engine.starting_tape import BadInput
from ftmdsl.formats.table import says_yes
from ftmdsl.grading import DEFAULT_STEP_LIMIT
from ftmdsl.grading.cases import Result
from ftmdsl.model.domain import Value
from ftmdsl.runtime.tape_text import INPUT_SEPARATORS, has_long_symbols, trim
from ftmdsl.terminal import listening

# Compiling a machine to C takes about as long as this many steps in Python. Most submissions
# never need that many, and so a folder of them does not start the compiler once for each.
_STEPS_IN_PYTHON = 2_000_000
# Most cases are over by then, and a search would take longer than they do.
_STEPS_BEFORE_LOOP_SEARCH = 4096
# How other tools, and people, write a blank.
_BLANKS = ("_", " ", "□")


class Runner:
    def __init__(self, machine: Machine, step_limit: int | None = None) -> None:
        self.machine = machine
        self._period = machine.steps_between_looks()
        # A hardened machine takes a whole work period for each step of the one that it simulates.
        default = DEFAULT_STEP_LIMIT * (self._period or 1)
        self.step_limit = default if step_limit is None else step_limit
        self._python_steps_left = 0 if self._period else _STEPS_IN_PYTHON
        field = machine.model.input_symbols
        self.blank = word(field.initial) if field else "_"
        self._accepting = {
            (name, value)
            for name, values in machine.state_fields.items()
            if isinstance(values[-1], str)
            for value in values
            if isinstance(value, str) and says_yes(value)
        }

    def run(self, text: str) -> Result:
        try:
            run, loops = self._finish(text)
        except BadInput as error:
            return Result("bad input", reason=str(error))
        except SourceError as error:
            first = error.diagnostics[0]
            return Result("trap", reason=f"{first.message}, at {first.span}")
        if loops:
            return Result("never halts", steps=run.steps)
        report = run.machine.report(run)
        if "trap" in report:
            return Result("trap", reason=report["trap"])
        if not report["halted"]:
            return Result("step limit", steps=run.steps)
        output = joined([word(value) for value in report["tape"]])
        return Result("halted", self._verdict(report), output, report["steps"])

    def same_output(self, wanted: str, found: str) -> bool:
        """Blanks at the ends aside, and however a blank is written."""
        return wanted == found or self._cells(wanted) == self._cells(found)

    def _finish(self, text: str) -> tuple[Run, bool]:
        """The run at its end, and whether it is proved to repeat for ever."""
        if self._python_steps_left > 0:
            run = self.machine.start(text, "python")
            loops = _drive(run, min(self.step_limit, self._python_steps_left))
            self._python_steps_left -= run.steps
            if self._python_steps_left > 0:
                return run, loops
        run = self.machine.start(text)
        return run, _drive(run, self.step_limit)

    def _verdict(self, report: Mapping[str, Any]) -> bool | None:
        """Where a format has no verdicts, people name a state `accept`, and stop in it."""
        if "accepted" in report:
            return bool(report["accepted"])
        if not self._accepting:
            return None
        return any(each in self._accepting for each in report["state"].items())

    def _cells(self, text: str) -> list[str]:
        field = self.machine.model.input_symbols
        symbols = field.values if field else ()
        words = list(text)
        if symbols and has_long_symbols(symbols):
            words = [each for each in re.split(INPUT_SEPARATORS, text) if each]
        has_words = symbols and isinstance(symbols[-1], str)
        blanks = [each for each in _BLANKS if not (has_words and each in symbols)]
        return trim([self.blank if each in blanks else each for each in words], 0, self.blank)[0]


def _drive(run: Run, limit: int) -> bool:
    """Whether it loops."""
    if not run.machine.steps_between_looks():
        run.advance(min(limit, _STEPS_BEFORE_LOOP_SEARCH))
        if run.halted:
            return False
    loops = LoopSearch(run)
    # The progress bar and Ctrl-C belong to the whole exam, and not to one case.
    with listening(None):
        drive(run, limit, loops=loops)
    return loops.found is not None


def word(value: Value) -> str:
    """A symbol as an input writes it."""
    if value is None:
        return "_"
    return str(int(value)) if isinstance(value, bool) else str(value)


def joined(words: Sequence[str]) -> str:
    return "".join(words) if all(len(each) == 1 for each in words) else " ".join(words)
