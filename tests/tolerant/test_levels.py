"""A hardened machine can be hardened again, and is decoded through both levels."""

import json

import pytest

import ftmdsl
from tests.faults.support import RELEASED_FOLDER, invoke
from tests.support import machine_of

ONCE = """
    machine once
    state: Done: bool
    cell: Bit: 0..1
    rule Main:
        if Done: halt
        Done <- true
        c.Bit <- 1 - c.Bit
"""


def test_a_hardened_folder_is_hardened_again(tmp_path):
    assert invoke("harden", RELEASED_FOLDER / "main.ftr", "-o", tmp_path).exit_code == 0
    two = ftmdsl.load(tmp_path / "main.ftr")
    assert two.cell_fields["Info.Addr"] == range(-1980, 3960)
    assert two.model.code.size == 1980**2


def test_one_level_has_nothing_further_to_decode():
    one = ftmdsl.harden(machine_of(ONCE))
    with pytest.raises(ftmdsl.Error, match="not a hardened one"):
        one.decode(one.start(engine="python")).decode()


@pytest.mark.long
def test_the_outer_level_makes_the_steps_of_the_inner(tmp_path):
    one = ftmdsl.harden(machine_of(ONCE))
    two = ftmdsl.harden(one, output=tmp_path)
    inner, outer = one.start("1"), two.start("1")
    for _ in range(30):
        before = inner.head
        inner.advance(1)
        outer.advance(two.geometry.period(inner.head - before))
    outer.fault(outer.state | {"Sw": 5}, outer.cell(outer.head) | {"Addr": 7}, 1)
    outer.advance(two.V)
    seen = two.decode(outer)
    while (inner.state, inner.head) != (seen.state, seen.head):
        assert inner.steps < 40
        inner.advance(1)
    assert [seen.cell(at) for at in range(-2, 1990)] == [inner.cell(at) for at in range(-2, 1990)]
    assert (seen.decode().state, one.decode(seen).cell(0)) == ({"Done": False}, {"Bit": 1})
    done = invoke("run", tmp_path / "main.ftr", "--input", "1", "--max-steps", "1e6", "--json")
    report = json.loads(done.stdout)
    assert (report["state"], report["tape"], report["result"]) == ({"Done": False}, [1], 1)
