"""The generated files hold an imported machine's own rules, and mean what the model does."""

import difflib
from random import Random

import pytest

import ftmdsl
from ftmdsl import backends
from ftmdsl.model.evaluate import Transition, evaluator
from ftmdsl.source import Source
from ftmdsl.verification.diff.read_table import read_table
from tests.backends.test_agreement import ARRAYS, HOSTILE
from tests.support import RULES, module_from
from tests.support.agreement import assert_agreement, random_pairs

COUNTER = """
machine counter
const Top = 900
state:
    Mode: {Up, Down}
    n: 0..Top
cell:
    Bit: 0..1
def full = n == Top
rule Count(by): n <- n + by
rule Main:
    if full: Mode <- Down
    elif Mode == Down and c.Bit == 1: accept
    else: Count(2 // c.Bit)
    move 1
"""


def wrapper(file, alias="M2", main="rule", cell="c.A"):
    return (
        f'machine wrapper\nimport "{file}.ftr" as {alias}\n'
        f"state:\n    Q: {alias}.State\n    Last: {alias}.Step\n    k: 0..2\n"
        f"cell:\n    A: {alias}.Cell\n    Row: array 0..1 of {alias}.Cell\n"
        f"{main} Main:\n    Last <- {alias}.step(Q, {cell})\n    Q <- {alias}.step(Q, c.A).State\n"
    )


def loaded(folder, *texts):
    """The first is the file 0.ftr, and so on."""
    for number, text in enumerate(texts):
        (folder / f"{number}.ftr").write_text(text, "utf-8")
    return ftmdsl.load(folder / "0.ftr")


CASES = {
    "plain": (["M2"], [wrapper(1), COUNTER]),
    "hostile names": (["M2"], [wrapper(1), HOSTILE]),
    "arrays": (["M2"], [wrapper(1), ARRAYS]),
    "no fields": (["M2"], [wrapper(1), "machine none\nrule Main: reject\n"]),
    "two levels": (["STATE"], [wrapper(1, "STATE"), wrapper(2, "CELL"), COUNTER]),
    "from a routine": (["M2"], [wrapper(1, main="routine"), COUNTER]),
    "an argument may trap": ([], [wrapper(1, cell="c.Row[k]"), COUNTER]),
}


@pytest.mark.parametrize(("imported", "texts"), CASES.values(), ids=CASES)
def test_both_files_agree_with_the_model(tmp_path, imported, texts):
    machine = loaded(tmp_path, *texts)
    table = backends.generate(machine.model, "table", "guarded")
    assert list(module_from(table).get("MACHINES", ())) == imported
    assert max(map(len, (table + backends.generate(machine.model, "sim")).splitlines())) <= 100
    pairs = list(random_pairs(machine, Random(0), 60))
    assert_agreement(machine, pairs, with_c=False)
    read = read_table(Source("t.py", table))
    for pair in pairs:
        old = [tuple(each.values()) for each in pair]
        ours, theirs = (evaluator(each).step(*old) for each in (machine.model, read))
        assert ours == theirs if isinstance(ours, Transition) else type(ours) is type(theirs)


def test_a_table_that_imports_itself_is_refused(tmp_path):
    table = backends.generate(loaded(tmp_path, wrapper(1), COUNTER).model, "table")
    with pytest.raises(ftmdsl.SourceError, match="not data"):
        read_table(Source("t.py", table.replace('"M2": "M2_"', '"M2": ""')))


def test_an_edit_to_a_hardened_machines_source_makes_a_small_diff(tmp_path):
    main = (RULES / "hardened" / "parity_hardened.ftr").read_text("utf-8")
    main = main.replace("../classics/parity", "1").replace("../m1/", "ftmdsl:m1/")

    def lines(source):
        model = loaded(tmp_path, main, source).model
        return [x for end in ("table", "sim") for x in backends.generate(model, end).splitlines()]

    diff = difflib.unified_diff(lines(COUNTER), lines(COUNTER.replace("n == Top", "n >= Top")), n=0)
    assert [line[1:].strip() for line in diff if line.startswith("+ ")] == [
        '"full": "n >= Top",',
        "return n >= Top",
    ]
