import pytest

from ftmdsl.lsp.completion import complete
from tests.lsp.test_navigation import VOTES, project_of


def offered(text):
    """At the `|`."""
    project = project_of(m=text.replace("|", ""))
    return [choice.text for choice in complete(project, "/project/m.ftr", text.index("|"))]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("c.|", ["Info", "Hold", "Top"]),
        ("if max(1, c.Ho|", ["Info", "Hold", "Top"]),
        ("Info <- c.Hold[min(Info, 1) + 1].|", ["Info", "Drift"]),
        ("for k in 1..2: c.Top.D| <- 1", ["Info", "Drift"]),
        ("Clear(flipped(Best).|)", ["Info", "Drift"]),
        ("if (true and\n        Best.|", ["Info", "Drift"]),
        ("Info.|", []),
        ("# c.|", []),
        ('if Mode == "I|', []),
        ("let |", []),
    ],
)
def test_exactly(line, expected):
    assert offered(f"{VOTES}    {line}\n") == expected
    assert offered(VOTES.replace("rule Main:\n", f"rule Main:\n    {line}\n")) == expected


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("    |", "Clear Mode c.Info move if", "Idle rule vote j"),
        ("    if Mode == |", "Idle Best c.Top flipped maj Vote empty", "Clear move"),
        ("    for k in 1..2: move |", "k", "j"),
        ("ru|", "rule def state", "Mode move"),
        ("state:\n    More: |", "Vote Drift bool array", "Best Clear"),
        ("def twice(x) = 2 * |", "x Info", "v vote"),
        ("rule New(d):\n    |", "d Clear", "vote"),
        ("rule New(d):\n    let a = 1\n    if true:\n        let b = 2\n    move |", "a d", "b"),
        ("rule New(d):\n    let a = 1\n    move |\n    let b = 2", "a d", "b"),
    ],
)
def test_among_others(typed, wanted, unwanted):
    found = set(offered(VOTES + typed))
    assert found >= set(wanted.split())
    assert not found & set(unwanted.split())


def test_a_parameter_has_the_fields_of_its_arguments():
    assert offered(VOTES.replace("    part <- 0", "    vote.|")) == ["Info", "Drift"]


def test_a_file_cut_off_anywhere_gets_an_answer():
    answers = [offered(VOTES[:end] + "|") for end in range(0, len(VOTES), 3)]
    assert sum(map(bool, answers)) > len(answers) / 2


def test_an_imported_machine_offers_its_members():
    text = 'machine m\nimport "ftmdsl:classics/parity.ftr" as M2\nrule Main: move M2.|\n'
    assert {"State", "start", "step"} <= set(offered(text))
