"""Drives the native engine. test_sanitizers.py runs this in a process of its own.

Its argument is the number of compiled machines to try, with ten times as many tables.
"""

import sys

from tests.engine.native.support import (
    COUNTER,
    assert_counts_as_it_stops,
    assert_stops_cleanly,
    beaver,
    grouped_program,
    play,
    program_of,
    random_machine,
)

size = int(sys.argv[1])
for seed in range(20 * size):
    play(program_of(random_machine(seed // 2).model), seed)
    play(grouped_program(seed // 20), seed, can_watch=True)
    assert_counts_as_it_stops(seed)

for text, steps in (COUNTER, 10**10), ("1SB1SB_0SA0SA", 10**20), ("1LA1LA", 2**60):
    run = beaver(text).start(engine="native")
    run.advance(steps)
    extent = run.core.extent()
    assert run.steps == steps
    assert run.core.written(0)[0] == extent
    assert run.core.repetition(0, extent, 64) == extent.stop
    assert run.core.track(0, [-1, 2**62, -9]) == [run.core.cell(n)[0] for n in (-1, 2**62, -9)]
    assert run.cell(-(10**30)) == run.cell(10**30)

assert_stops_cleanly("halt", [0, 1, *range(505, 520), 2_500])
print("agreed")
