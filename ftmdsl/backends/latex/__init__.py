"""The rules as LaTeX listings. This back end alone reads the source, not the model."""
