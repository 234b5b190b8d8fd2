import pytest

from ftmdsl.model.field import show
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.formatter import format_source
from ftmdsl.syntax.late_keywords import LATE_WORDS
from ftmdsl.syntax.parser import parse
from tests.backends.test_latex import latex, typeset
from tests.verification.lemmas.support import verdicts_on

# Every form, with keywords for names, laid out as the formatter would.
AWKWARD_LEMMA = """\
unknown unknown: 0..1

lemma lemma:
    given each, when(by): bool, keep: array 1..2 of bool
    count count(x) of when(x)
    fold fold(i): int = by by -by
    ghost:
        step: int = 0
        rank:
            show: bool
    ghost ghost(k): bool
    let until = each + 1
    step:
        step <- step + 1
        if from: move <- 1
    assume each == 1
    from (each - 1) * 2 > 0 or when
    # A block of conditions.
    keep each each, x in -1..each:
        rank.show or each == x
        use
    show:
        -each < 0
    until until
    rank -rank, 1
    cases cases
    points each x: x + 1
    fault when when: state, c
    fault: head
    use use(1, each = 2, when(x) = x < 0) when when
    use throughout throughout
    use Main: step++
    unproved "hard"
"""


def test_every_form_parses_with_keywords_for_names():
    file, errors = parse(Source("m.ftr", AWKWARD_LEMMA))
    assert not errors
    clauses = file.declarations[1].clauses
    assert {type(each) for each in clauses} == set(nodes.Clause.__args__)
    claims = [
        (c.keyword, len(c.variables), len(c.conditions)) for c in clauses if type(c) is nodes.Claims
    ]
    assert claims == [("assume", 0, 1), ("from", 0, 1), ("keep", 2, 2), ("show", 0, 1)]
    uses = [(c.name.text, bool(c.condition), c.throughout) for c in clauses if type(c) is nodes.Use]
    assert uses == [("use", True, False), ("throughout", False, True), ("Main", False, False)]


def test_the_formatter_lays_out_lemmas():
    untidy = AWKWARD_LEMMA.replace(", ", " ,").replace(": ", " :  ").replace("from (", "from(")
    untidy = untidy.replace("\n\n", "\n").replace("rank -", "rank- ").replace("    ", "  ")
    assert format_source(Source("m.ftr", untidy)) == AWKWARD_LEMMA


@pytest.mark.parametrize("word", sorted(LATE_WORDS))
def test_a_keyword_of_lemmas_is_a_name_in_rules_and_in_lemmas(word):
    text = f"""\
machine {word}
state:
    {word}: bool
rule {word}:
    {word} <- true
rule Main:
    {word}
lemma {word}:
    from {word}
    keep {word} and ({word} or {word})
"""
    assert verdicts_on(text)[word].status == "proved"
    # Generated files show symbols so, and must not change.
    assert show(word) == word


def test_each_broken_clause_is_reported():
    text = (
        "lemma a:\n    keep 1 +\n    kep x\n    step:\n        x <-\n        y <- 1\n    show )\n"
    )
    assert [each.span.line for each in parse(Source("m.ftr", text)).errors] == [2, 3, 5, 7]


def test_latex_sets_every_form(tmp_path):
    machine = "machine m\ncell:\n    A: bool\nrule Main:\n    halt\n"
    assert "ftrlemma" not in latex(machine)
    text = latex(machine + AWKWARD_LEMMA)
    assert r"\ftrprefix{until} \ftrname{until}" in text
    assert r"\forall \ftrname{each}" in text
    (tmp_path / "m.tex").write_text(text)
    assert "Output written" in typeset(tmp_path / "m.tex")
