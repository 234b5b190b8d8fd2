"""The YAML of turingmachine.io."""
