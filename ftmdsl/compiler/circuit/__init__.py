"""Compiles a machine's step to a straight-line program over bits, for rules/m1/program.ftr.

codes       how a state or a cell is written in bits
gates       a circuit, which is simplified as it is built
words       arithmetic on rows of its wires
from_model  the circuit for a machine's step
registers   that circuit as instructions over registers
"""
