"""Pictures of a run, and the page that steps through one. These need the `view` extra."""

SUFFIXES = (".png", ".svg", ".html")
