"""`check` speaks of a machine's own tapes, and not of the tracks that stand for them."""

import pytest

from ftmdsl.compiler.program import gather
from ftmdsl.files import read_source
from ftmdsl.source import Source
from ftmdsl.verification.check.check import check
from tests.support.two_tapes import PALINDROME


@pytest.mark.parametrize("padding", ["", "state:\n    Large: 0..1000000000\n"])
@pytest.mark.parametrize(
    ("last_move", "found"),
    [
        ("move c by 1, w by -1", []),
        ("move w by -1", []),
        ("move w by 0", [("stuck", 24)]),
        ("move w by 1; move 1; move w by -1", [("dead", 24)]),
    ],
)
def test_each_head_has_its_own_move(last_move, found, padding):
    text = PALINDROME.replace("move c by 1, w by -1", last_move) + padding
    report = check([gather(Source("m.ftr", text), read_source)], {})
    findings = [each for each in report.findings if each.kind != "unused"]
    assert [(each.kind, each.span.line) for each in findings] == found
