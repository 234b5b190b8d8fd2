"""Writes another tool's machine as .ftr text, which the ordinary compiler then takes."""
