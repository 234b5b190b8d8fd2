"""Makes cases from a reference machine: what it does on every input up to some length."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import product

from ftmdsl.diagnostics import Error
from ftmdsl.engine.machine import Machine
from ftmdsl.grading.cases import Case, Result
from ftmdsl.grading.runner import Runner, joined, word

MOST_INPUTS = 1_000_000


class Reference:
    """One serves a whole folder of submissions, and runs each input once."""

    def __init__(self, runner: Runner, comparison: str | None) -> None:
        self._runner = runner
        self._comparison = comparison
        self._results: dict[str, Result] = {}

    def input_symbols(self, other: Machine) -> list[str]:
        """The input symbols, where the user has not listed them.

        Most formats do not tell the symbols of an input from a machine's own marks. One that the
        reference never writes can only come from the input. Any other is taken for a mark if the
        other machine lacks it, or if it is a capital, as the textbooks' X and Y are.
        """
        if listed := self._runner.machine.model.input_alphabet:
            return [word(each) for each in listed]
        theirs, certain = set(_symbols(other)), self._never_written
        if certain:
            theirs = {each for each in theirs if not each.isupper()}
        shared = [each for each in _symbols(self._runner.machine) if each in theirs | certain]
        if not shared:
            raise Error("the two machines share no symbol; list those of an input with --symbols")
        return shared

    def cases(self, inputs: Iterable[Case]) -> list[Case]:
        """The inputs, each with the reference's result unless it has a result of its own."""
        given = list(inputs)
        for case in given:
            if case.wanted is None and case.input not in self._results:
                self._results[case.input] = self._runner.run(case.input)
        results = [self._results[case.input] for case in given if case.wanted is None]
        if refusal := next((each for each in results if each.ending == "bad input"), None):
            raise Error(f"the reference {refusal.describe()}")
        comparison = self._comparison or _suitable_comparison(results)
        return [
            case._replace(wanted=case.wanted or self._wanted(self._results[case.input], comparison))
            for case in given
        ]

    def _wanted(self, result: Result, comparison: str) -> Result:
        if result.output is None:
            return result
        if comparison != "output" and result.accepted is None:
            raise Error("the reference gives no verdict, so only outputs can be compared")
        if comparison == "verdict" or (comparison == "both" and not result.accepted):
            # What a machine leaves on the tape when it rejects is nobody's concern.
            return result._replace(output=None)
        blank = self._runner.blank
        # The other machine may have another blank. A digit as the blank is a symbol of inputs too.
        output = result.output if blank.isalnum() else result.output.replace(blank, "_")
        accepted = None if comparison == "output" else result.accepted
        return result._replace(accepted=accepted, output=output)

    @cached_property
    def _never_written(self) -> set[str]:
        model = self._runner.machine.model
        if not model.is_small or model.code or not model.input_field:
            return set()
        written = set(map(word, self._runner.machine.written_symbols()))
        return set(_symbols(self._runner.machine)) - written


def all_inputs(symbols: Sequence[str], up_to: int) -> Iterator[Case]:
    """The shortest first."""
    total = 0
    for length in range(up_to + 1):
        total += len(symbols) ** length
        if total > MOST_INPUTS:
            raise Error(
                f"{len(symbols):,} symbols make over {MOST_INPUTS:,} inputs;"
                f" --up-to {length - 1} is the most"
            )
    for length in range(up_to + 1):
        yield from (Case(joined(each), None) for each in product(symbols, repeat=length))


def _suitable_comparison(results: Sequence[Result]) -> str:
    """A machine that never rejects is there for its output."""
    verdicts = {each.accepted for each in results}
    return "verdict" if False in verdicts else "both" if True in verdicts else "output"


def _symbols(machine: Machine) -> list[str]:
    field = machine.model.input_symbols
    if field is None or machine.model.input_alphabet:
        return [word(each) for each in machine.model.input_alphabet or ()]
    if field.type.size > MOST_INPUTS:
        raise Error(f"{machine.name} has too many symbols to try; list some with --symbols")
    # A blank is no part of an input, but the 0 of a binary machine is.
    is_digit = word(field.initial).isdigit()
    return [word(each) for each in field.values if each != field.initial or is_digit]
