"""`import "parity.ftr" as M2`: one machine as types and defs of another.

The imported machine is compiled on its own, so no name of one file can disturb the other. Its
model is then turned back into declarations, such as `record M2.State` and `def M2.step`. From there
on they are compiled, listed and proved like any that the user wrote.
"""
