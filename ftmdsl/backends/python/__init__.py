"""The transition table and the standalone simulator, both Python modules."""
