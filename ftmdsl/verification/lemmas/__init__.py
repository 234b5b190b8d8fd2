"""Lemmas about whole runs. docs/lemmas.md teaches how to write them.

    find         which files hold a machine's lemmas
    lower        source to `lemma.Lemma`s, by way of `clauses` and `expressions`
    conditions   a lemma to its verification conditions; its note says why they suffice
    instances    a condition to a query without quantifiers
    folding      a query to a smaller one, with the values that are known put in
    solve        a query to Z3, or to the cache
    explain      a refutation to a message
    prove        all of that, for many lemmas on many cores
    report       verdicts to text and JSON

A proof trusts all of these but `find`, `explain` and `report`. It also trusts the compiler,
`verification.sites`, `verification.translate` and Z3.
"""

DEFAULT_TIMEOUT = 60.0  # seconds for one query
