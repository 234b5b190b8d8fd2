"""Hardening: the paper's machine M1 for a given M2, and reading M2 back from M1's tape."""

from collections.abc import Container

# The file in rules/m1/ for each way of applying M2's step. The last two are the universal variant.
RULE_FILES = {"direct": "direct.ftr", "table": "universal.ftr", "program": "program.ftr"}
# `universal` stands for whichever of its two forms gives the smaller V.
VARIANTS = ("direct", "universal", "table", "program")


def variant_of(constants: Container[str]) -> str:
    """That of a hardened machine with constants of these names. It is never `universal`."""
    return "direct" if "p2" not in constants else "program" if "Banks" in constants else "table"
