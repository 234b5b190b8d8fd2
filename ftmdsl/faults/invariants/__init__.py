"""The invariants of the lemmas in rules/m1/proofs/, evaluated on one run of the paper's machine.

    terms       a configuration, and what it means for an invariant to fail in one
    progress    health.ftr: how far the simulation has come, and the tape that goes with that
    sweep       the lemmas `coordination` and `sweep`
    content     the lemmas `encoding`, `work` and `precautions`
    program     what `work` says of the interpreter of a straight-line program
    passes      what every pass of a recovery keeps, and the lemmas `locate`, `mark` and `mop`
    rounds      the lemmas `calculate`, `correction_from_tape` and `plan`
    monitor     follows a run, and asks at each point the lemma that speaks of it

They are restated here, and not read from the proofs, for three reasons. A replay file holds no
proofs, and today's do not compile with the rules of version 0.1.0. The lemmas call defs of the
rules, such as `healthy_recovery`, so they would share the very mistake that is sought. And a clause
with `each`, evaluated cell by cell, would take minutes where comparing whole tracks takes seconds.
tests/faults/test_invariants.py holds these to the lemmas' own defs.
"""
