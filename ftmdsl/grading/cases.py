"""What a run comes to, and what a case wants of it."""

from typing import Literal, NamedTuple, TypeAlias

from ftmdsl.source import Span
from ftmdsl.tokens import quote

Ending: TypeAlias = Literal["halted", "never halts", "step limit", "trap", "bad input"]
_SHOWN_CHARACTERS = 200


class Result(NamedTuple):
    """In a case, a verdict or an output of None is not compared."""

    ending: Ending = "halted"
    accepted: bool | None = None
    output: str | None = None  # the input track, without the blanks at its ends
    steps: int = 0
    reason: str = ""  # for a trap or a bad input

    def describe(self) -> str:
        match self.ending:
            case "step limit":
                return f"has not stopped at the step limit of {self.steps:,}"
            case "never halts":
                return "repeats itself for ever"
            case "trap":
                return f"traps: {self.reason}"
            case "bad input":
                return f"refuses the input: {self.reason}"
        parts = []
        if self.accepted is not None:
            parts.append("accepts" if self.accepted else "rejects")
        if self.output is not None:
            parts.append(f"gives {shown(self.output)}")
        return " and ".join(parts) or "halts with no verdict"


class Case(NamedTuple):
    input: str
    wanted: Result | None  # None in a bare list of inputs
    span: Span | None = None


def given_case(text: object, wanted: object) -> Case:
    """From a program, which gives a verdict as a bool and an output as text."""
    if not isinstance(text, str) or not isinstance(wanted, bool | str | None):
        message = "a case is a text, with True, False or the text of its output"
        raise TypeError(f"{message}, not {text!r} with {wanted!r}")
    if isinstance(wanted, bool):
        return Case(text, Result(accepted=wanted))
    return Case(text, None if wanted is None else Result(output=wanted))


def shown(text: str) -> str:
    hidden = len(text) - _SHOWN_CHARACTERS
    return quote(text) if hidden <= 0 else f"{quote(text[:-hidden])} and {hidden:,} more"
