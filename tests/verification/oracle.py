"""What a machine does on every pair, according to the plain interpreter of syntax trees."""

from tests.support import machine_of
from tests.support.agreement import every_pair
from tests.support.reference import Reference


def behaviour(text):
    """A list of (state, cell, outcome)."""
    step = Reference(text).step
    return [(state, cell, step(state, cell)) for state, cell in every_pair(machine_of(text))]


def matches(witness, state, cell):
    return all((cell if f.in_cell else state)[f.name] == value for f, value in witness.items())
