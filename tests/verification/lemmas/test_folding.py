"""Values that the hypotheses state are put into a step, and only those."""

import pytest

from ftmdsl.verification.lemmas.prove import prove
from tests.verification.lemmas.support import theory_of, verdicts_on

MACHINE = """\
machine m
state:
    Mode: 0..2
    N: 0..9
cell:
    A: bool
rule Main:
    if Mode == 0: N <- min(N + 1, 5)
    else: N <- {other}
lemma small:
    from N == 0 and ({mode})
    keep {mode}
    keep N <= 5
"""


def test_an_edit_of_another_mode_is_not_proved_again(tmp_path, monkeypatch):
    monkeypatch.setenv("FTMDSL_CACHE", str(tmp_path))
    prove(theory_of(MACHINE.format(mode="Mode == 0", other=8)))
    (verdict,) = prove(theory_of(MACHINE.format(mode="Mode == 0", other=9)))
    assert (verdict.status, verdict.cached) == ("proved", verdict.queries)


@pytest.mark.parametrize(
    ("mode", "status"),
    [
        ("0 == Mode", "proved"),
        ("not (Mode != 0 or N > 7)", "proved"),
        ("Mode == 1", "refuted"),
        ("Mode != 0", "refuted"),
        ("not (Mode == 0 or N > 9)", "refuted"),
        ("Mode == 0 or N < 6", "refuted"),
        ("not (Mode != 0 and N > 5)", "refuted"),
        ("Mode == 0 and Mode == 1", "vacuous"),
    ],
)
def test_only_a_value_that_is_certain_is_put_in(mode, status):
    assert verdicts_on(MACHINE.format(mode=mode, other=9))["small"].status == status
