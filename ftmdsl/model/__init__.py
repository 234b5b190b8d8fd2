"""Syntax trees to one checked machine, which every back end reads.

`compile.compile_machine` is the way in. `machine` and `expr` define what comes out.
"""
