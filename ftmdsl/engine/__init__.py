"""Runs machines: natively, in specialised Python, or from the table."""

ENGINES = ("auto", "native", "python", "table")
