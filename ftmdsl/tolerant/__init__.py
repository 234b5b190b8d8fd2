"""Hardening: the paper's machine M1 for a given M2, and reading M2 back from M1's tape."""

VARIANTS = ("direct", "universal")
