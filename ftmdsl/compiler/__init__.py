"""Syntax trees to one checked `Model`. `compile.compile_machine` is the way in."""
