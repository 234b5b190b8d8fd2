"""The universal variant on a real machine of 748 states, where that file is at hand."""

from itertools import count
from random import Random

import pytest

import ftmdsl
from ftmdsl.faults import ADVERSARIES
from ftmdsl.faults.adversaries.aims import Aiming
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.faults.campaign.trials import Trial
from ftmdsl.faults.judge import Judge
from ftmdsl.faults.target import Target, arena_for
from tests.formats.support import CORPUS, needs_corpus


@pytest.mark.long
@needs_corpus
def test_twenty_correct_steps_under_attack():
    machine = ftmdsl.load(CORPUS / "nql" / "sorear_zf2.tm")
    hardened = ftmdsl.harden(machine, variant="table")
    trial = Trial(Judge(arena_for(Target.of(hardened))), Random(0), Tally(), None)
    # An adversary may find nothing to change, so the turns are counted apart from the bursts.
    turns = count()
    while trial.judge.time < 20 or len(trial.bursts) < 8:
        turn = next(turns)
        aim = ["program", "code", "turn"][turn % 3]
        # With no earlier step to replay, that adversary would change nothing, and this never end.
        trial.remember()
        Aiming(trial.judge, trial.random).take(aim)
        trial.burst(ADVERSARIES[turn % len(ADVERSARIES)], aim)
        trial.judge.settle()
    bare, seen = machine.start(), hardened.decode(trial.judge.run)
    bare.advance(trial.judge.time)
    assert len(trial.bursts) >= 8
    assert (seen.state, seen.head) == (bare.state, bare.head)
    assert all(seen.cell(position) == bare.cell(position) for position in range(-25, 25))
