"""A machine as C: a standalone program, or a library for the native engine."""
