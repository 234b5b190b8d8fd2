"""`ftmdsl test`: runs machines on inputs whose results are known. docs/testing.md is the reference.

A *case* is an input and the result wanted. Cases come from a machine's own `test` lines, from a
file (`case_files`), or from a reference machine (`reference`). `runner` finds what a machine does
on one input, `grade` holds that against the cases, and `report` tells of it.
"""

DEFAULT_STEP_LIMIT = 1_000_000
COMPARISONS = ("verdict", "output", "both")
