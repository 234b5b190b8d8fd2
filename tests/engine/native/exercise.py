"""Drives both native engines. test_sanitizers.py runs this in a process of its own."""

from ftmdsl.engine.native.compiled import CompiledProgram
from ftmdsl.engine.native.core import NativeCore
from tests.engine.native.support import (
    CHAMPION,
    COUNTER,
    Stepper,
    assert_same,
    assert_stops_cleanly,
    beaver,
    eager,
    play,
    random_machine,
)

for seed in range(70):
    play(random_machine(seed // 2), eager(seed % 7, (40, 2**12, 2**20)[seed % 3], 0), seed)

for text, steps in (COUNTER, 10**10), ("1SB1SB_0SA0SA", 10**20), ("1LA1LA", 10**6):
    run = beaver(text).start(engine="native")
    run.advance(steps)
    assert run.steps == steps

model = beaver(CHAMPION).model
compiled, stepper = NativeCore(CompiledProgram(model), []), Stepper(model)
compiled.advance(100_000)
stepper.advance(100_000)
assert_same(compiled, stepper)
assert_stops_cleanly("halt", [0, 1, *range(505, 520), 2_500])
print("agreed")
