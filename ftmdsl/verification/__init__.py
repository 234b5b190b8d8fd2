"""Questions about every (state, cell) pair: traps, dead code and equivalence.

A question is a boolean `Expr` over the fields. `sites` builds such goals from a model, and
`solver` finds a pair that meets one, or proves that none does.
"""

DEFAULT_TIMEOUT = 10.0  # seconds for one query
REPORT_FORMAT = 1  # of the JSON reports
