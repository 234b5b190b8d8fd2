"""Runs a machine as compiled C."""
