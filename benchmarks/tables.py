"""The classical machines that the benchmarks run."""

import tempfile
from pathlib import Path
from random import Random
from typing import TypeAlias

import ftmdsl

# For each state and symbol: the symbol written, the move and the next state. State 0 starts, and
# the state after the last one halts.
Table: TypeAlias = list[list[tuple[int, int, int]]]

CHAMPION = "1RB1LC_1RC1RB_1RD0LE_1LA1LD_1RZ0LA"
CHAMPION_STEPS = 47_176_870
ANTIHYDRA = "1RB1RA_0LC1LE_1LD1LC_1LA0LB_1LF1RE_1RZ0RA"
COUNTER = "1RB1LA_0LA0RB"
BOUNCER = "1RB1LA_1LA1RB"


def table_of(text: str) -> Table:
    """From the notation of the busy beaver literature."""
    rows = text.split("_")
    return [
        [
            (int(write), 1 if move == "R" else -1, min(ord(state) - ord("A"), len(rows)))
            for write, move, state in zip(row[::3], row[1::3], row[2::3], strict=True)
        ]
        for row in rows
    ]


def random_table(random: Random, states: int, symbols: int) -> Table:
    """It never halts, so that there is something to time."""
    return [
        [
            (random.randrange(symbols), random.choice((-1, 1)), random.randrange(states))
            for _ in range(symbols)
        ]
        for _ in range(states)
    ]


def chaotic_table(random: Random, states: int, symbols: int) -> Table:
    """Sweeps to and fro, scrambling that many symbols besides the blank, so little repeats.

    Even states move left and odd ones right. Each half is a random reversible automaton.
    """
    halves = [range(0, states, 2), range(1, states, 2)]
    table = [
        [(1, (1, -1)[state % 2], random.choice(halves[1 - state % 2]))] for state in range(states)
    ]
    for move, half in zip((-1, 1), halves, strict=True):
        entries = [(write + 1, move, state) for state in half for write in range(symbols)]
        random.shuffle(entries)
        for state in half:
            table[state] += [entries.pop() for _ in range(symbols)]
    return table


def machine_of(table: Table) -> ftmdsl.Machine:
    rows = [[list(entry) for entry in row] for row in table]
    source = f"""\
machine table
const Table = {rows}
state:
    q: 0..{len(table)}
cell:
    Sym: 0..{len(table[0]) - 1}
rule Main:
    if q == {len(table)}: halt
    c.Sym <- Table[q][c.Sym][0]
    move Table[q][c.Sym][1]
    q <- Table[q][c.Sym][2]
"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.ftr")
        path.write_text(source, encoding="utf-8")
        return ftmdsl.load(path)
