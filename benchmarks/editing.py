"""How long an editor waits for `ftmdsl lsp`, on the paper's machine and through a real client."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

from benchmarks.harness import Row, seconds
from ftmdsl.files import find_rule_files, read_source
from tests.lsp.client import Editor

RULES = Path(__file__).parents[1] / "rules"
LIBRARY = RULES / "m1" / "mop.ftr"
ROUNDS = 15


def measure() -> Iterator[Row]:
    for machine in find_rule_files([RULES / "hardened"]):
        with Editor(RULES) as editor:
            editor.type(machine, read_source(machine).text)
            times = _diagnostics(editor)
            yield Row(f"diagnostics after an edit to {machine.stem}", times, "ms", at_most=300)


def _diagnostics(editor: Editor) -> list[float]:
    """Each edit is new text with a new mistake in a rule, so that no cache holds the answer."""
    text = read_source(LIBRARY).text
    numbers = count()

    def edit() -> None:
        name = f"Missing{next(numbers)}"
        [found] = editor.type(LIBRARY, f"{text}    move {name}\n")
        assert name in found.message

    editor.type(LIBRARY, text)
    return [1000 * each for each in seconds(edit, ROUNDS)]
