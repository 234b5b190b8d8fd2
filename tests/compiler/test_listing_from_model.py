"""A table and a simulator that are printed from the model alone do what the rules say."""

import random
from dataclasses import replace

import pytest

from ftmdsl.compiler.listings.from_model import list_model
from ftmdsl.loading import machine_for
from tests.support import model_of
from tests.support.agreement import assert_agreement, random_pairs
from tests.support.programs import random_program


@pytest.mark.parametrize("seed", range(4))
def test_random_rules(seed):
    chance = random.Random(seed)
    machine = machine_for(
        replace(model_of(random_program(chance, verdicts=True)), lister=list_model)
    )
    assert_agreement(machine, random_pairs(machine, chance, 60), with_c=False)
