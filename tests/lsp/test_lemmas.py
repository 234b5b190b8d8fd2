import pytest

from ftmdsl.lsp.hover import describe
from ftmdsl.lsp.project import Project
from ftmdsl.lsp.references import rename
from tests.lsp.test_completion import offered
from tests.lsp.test_navigation import VOTES, project_of

LEMMAS = """\
def is_late = steps > n
lemma first:
    given n, v: Vote
    ghost Seen(k): bool
    step: Seen(k) <- k == head
    keep each x in 0..n: old.Info == v.Info or Seen(x) or old(Best).Info == 0
    until is_late
    rank n - steps
lemma second:
    given n, v: Vote
    use first(n = n + 1)
    show true
"""


def renamed(text, cursor):
    edits = rename(project_of(m=text), "/project/m.ftr", text.index(cursor), "z")
    return [each.span.line - VOTES.count("\n") for each in edits]


@pytest.mark.parametrize(
    ("cursor", "lines"),
    [
        ("n, v", [1, 3, 6, 8, 10, 11, 11]),
        ("first:", [2, 11]),
        ("Seen(x", [4, 5, 6]),
        ("k): bool", [4, 5, 5]),
        ("x in 0", [6, 6]),
    ],
)
def test_rename_finds_the_names_of_lemmas(cursor, lines):
    assert renamed(VOTES + LEMMAS, cursor) == lines


@pytest.mark.parametrize("cursor", ["Info: 0..1\n    Drift", "Info: 0..1\n    Hold"])
def test_rename_finds_fields_in_lemmas(cursor):
    assert 6 in renamed(VOTES + LEMMAS, cursor)


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("    |", "keep show let", "move Mode"),
        ("    use |", "first", "Mode"),
        ("    keep each x: |", "head n Seen Mode old", "move"),
        ("    show old.|", "Info Hold", "Mode"),
        ("    show v.|", "Info Drift", "Hold"),
        ("|", "lemma rule", "keep"),
    ],
)
def test_completion(typed, wanted, unwanted):
    found = set(offered(f"{VOTES}{LEMMAS}{typed}\n"))
    assert set(wanted.split()) <= found
    assert found.isdisjoint(unwanted.split())


def test_hover_shows_a_lemma():
    text = VOTES + LEMMAS
    analysis = project_of(m=text).analysis("/project/m.ftr")
    (entity,) = analysis.index.at(
        analysis.source_of("/project/m.ftr"), text.index("first(")
    ).entities
    assert "until is_late" in describe(analysis, entity)


def test_a_file_of_proofs_is_checked_and_renamed_with_its_machine(tmp_path):
    machine, proofs = tmp_path / "m.ftr", tmp_path / "proofs" / "m.ftr"
    proofs.parent.mkdir()
    machine.write_text(VOTES)
    proofs.write_text("lemma a:\n    show Mode == Idel\n")
    project = Project()
    project.edit(str(proofs), proofs.read_text())
    project.survey([tmp_path])
    (analysis,) = project.analyses(str(proofs))
    assert [each.hint for each in analysis.diagnostics] == ["did you mean `Idle`?"]
    project.close(str(proofs))
    assert not project.analysis(str(machine)).diagnostics
    edits = rename(project, str(machine), VOTES.index("Mode"), "Way")
    assert str(proofs) in {each.span.source.path for each in edits}
