"""Lemmas about whole runs. docs/lemmas.md teaches how to write them.

    find         which files hold a machine's lemmas
    lower        source to `lemma.Lemma`, with `expressions` for what stands in its clauses
    conditions   a lemma to its verification conditions; its note says why they suffice
    instances    a condition to a query without quantifiers
    solve        a query to Z3, or to the cache
    explain      a refutation to a message
    prove        all of that, for many lemmas on many cores

A proof trusts `lower`, `expressions`, `symbols`, `conditions`, `instances` and `solve`, with
the compiler, `prove.sites`, `prove.translate` and Z3.
"""

DEFAULT_TIMEOUT = 60.0  # seconds for one query
