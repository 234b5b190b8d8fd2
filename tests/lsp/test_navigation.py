from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftmdsl.compiler.names import BUILT_IN_FUNCTIONS, LEMMA_BUILT_INS
from ftmdsl.diagnostics import Error
from ftmdsl.lsp.entities import Kind
from ftmdsl.lsp.hover import BUILT_INS, describe
from ftmdsl.lsp.project import Project
from ftmdsl.lsp.references import find_references, rename
from tests.support import MACHINES, model_of
from tests.support.programs import programs

VOTES = """\
machine m
type Drift = -1..1
record Vote:
    Info: 0..1
    Drift: Drift
state:
    Info: 0..1
    Mode: {Idle, Busy}
    Best: Vote
cell:
    Info: 0..1
    Hold: array 1..2 of Vote
def c.Top = c.Hold[1]
def flipped(v) = Vote(1 - v.Info, v.Drift)
rule Clear(vote):
    let part = vote.Info
    part <- 0
rule Main:
    if Mode == "Idle": Clear(c.Hold[Info + 1])
    for j in 1..2: c.Hold[j].Drift <- flipped(Best).Drift
    c.Top.Drift <- c.Hold[2].Info
    c.Info <- Info
"""


def project_of(**texts):
    project = Project()
    for name, text in texts.items():
        project.edit(f"/project/{name}.ftr", text)
    return project


def roles(text, cursor):
    found = find_references(project_of(m=text), "/project/m.ftr", text.index(cursor))
    return [(each.span.line, each.role.name.lower()) for each in found.occurrences]


def renamed(project, offset, new_name, path="/project/m.ftr"):
    texts = {}
    for span, new in reversed(rename(project, path, offset, new_name)):
        name = Path(span.source.path).stem
        text = texts.get(name, span.source.text)
        texts[name] = text[: span.start] + new + text[span.end :]
    return texts


@pytest.mark.parametrize(
    ("cursor", "expected"),
    [
        ("Info: 0..1\n    Drift", [(4, "declares"), (14, "reads"), (16, "updates"), (21, "reads")]),
        ("Info: 0..1\n    Mode", [(7, "declares"), (19, "reads"), (22, "reads")]),
        ("Info: 0..1\n    Hold", [(11, "declares"), (22, "updates")]),
        ("Drift =", [(2, "declares"), (5, "reads")]),
        ("Hold:", [(12, "declares"), *((n, "updates") for n in (13, 19, 20)), (21, "reads")]),
        ("Best:", [(9, "declares"), (20, "reads")]),
        ("Top =", [(13, "declares"), (21, "updates")]),
        ("Idle,", [(8, "declares"), (19, "reads")]),
        ("j in", [(20, "declares"), (20, "reads")]),
    ],
)
def test_namesakes_are_told_apart_and_updates_are_followed_through_aliases(cursor, expected):
    model_of(VOTES)
    assert roles(VOTES, cursor) == expected


def test_a_let_hides_a_field_only_after_itself_and_in_its_block():
    text = "state:\n  n: 0..1\nrule R:\n  if true:\n    let n = n\n    move n\n  move n\n"
    assert roles(text, "n: 0") == [(2, "declares"), (5, "reads"), (7, "reads")]


def test_cycles_end():
    text = "type T = T\nconst L = [L[0]]\ndef f(x) = f(x.a)\nstate:\n  s: T\ndef g = s.a + L[0].a\n"
    assert roles(text, "x.a") == [(3, "declares"), (3, "reads")]


def test_a_symbol_is_renamed_in_quotes_too():
    after = renamed(project_of(m=VOTES), VOTES.index("Idle"), "Calm")
    assert after == {"m": VOTES.replace("Idle", "Calm")}


def test_a_rename_reaches_the_other_machines_of_a_library():
    machine = 'machine m\nimport "lib.ftr"\nconst Step = 1\n'
    apart = "machine apart\nconst Step = 1\nrule Main: move Step\n"
    project = project_of(m=machine, other=machine, apart=apart, lib="rule Main: move Step\n")
    after = machine.replace("Step", "D")
    expected = {"m": after, "other": after, "lib": "rule Main: move D\n"}
    assert renamed(project, machine.index("Step"), "D") == expected


@pytest.mark.parametrize(
    ("text", "cursor", "new_name", "reason"),
    [
        (VOTES, "Best", "two words", "is not a name"),
        (VOTES, "Best", "else", "is a keyword"),
        (VOTES, "Best", "Mode", "declared twice"),
        (VOTES, "Main", "Start", "needs a `rule Main`"),
        (
            VOTES.replace("j].Drift", "j].Info").replace("t).Drift", "t).Info * Info"),
            "j in",
            "Info",
            "already means",
        ),
        (VOTES, "..", "x", "nothing to rename"),
        (VOTES + "    Best.Info <-\n", "Best", "Top", "first mend /project/m.ftr:23"),
    ],
)
def test_a_rename_that_would_change_the_machine_is_refused(text, cursor, new_name, reason):
    with pytest.raises(Error, match=reason):
        rename(project_of(m=text), "/project/m.ftr", text.index(cursor), new_name)


@settings(max_examples=15)
@given(programs(), st.data())
def test_renaming_there_and_back_restores_a_random_program(text, data):
    project = project_of(m=text)
    occurrences = project.analysis("/project/m.ftr").index.occurrences
    declared = [e.span for e in occurrences if e.role.name == "DECLARES" and e.span.text.isalnum()]
    span = data.draw(st.sampled_from([each for each in declared if each.text != "Main"]))
    there = renamed(project, span.start, "Fresh")["m"]
    model_of(there)
    assert renamed(project_of(m=there), there.index("Fresh"), span.text)["m"] == text


def test_every_name_that_a_bundled_machine_uses_is_found_and_described():
    built_in = {*BUILT_INS, *LEMMA_BUILT_INS, "bool", "int", "c", "state"}
    built_in |= {"State", "Cell", "Move"}  # of an imported machine's step
    project = Project()
    seen = set()
    for path in MACHINES:
        analysis = project.analysis(str(path))
        for each in analysis.index.occurrences:
            # A def among the proofs may use names that only a later lemma will declare.
            if each.span not in seen and "m1/proofs" not in Path(each.span.source.path).as_posix():
                assert each.entities or each.span.text in built_in, str(each.span)
                seen.add(each.span)
                for entity in each.entities:
                    if entity.span == each.span and entity.kind is not Kind.SYMBOL:
                        assert each.span.text in describe(analysis, entity)
    assert seen


def test_every_built_in_function_is_described():
    assert set(BUILT_INS) == set(BUILT_IN_FUNCTIONS)
