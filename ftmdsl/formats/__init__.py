"""Other tools' files, to and from machines. docs/formats.md is the reference.

Reading goes from a file to a `Table` and on to .ftr text, which the ordinary compiler takes.
Writing goes from a compiled model to a `Grid` and on to the other tool's text.
Each format's module is imported only when it is used.
"""

# The name of each format, and how messages speak of it.
TITLES = {
    "ftr": ".ftr",
    "bbchallenge": "bbchallenge text",
    "yaml": "turingmachine.io YAML",
    "morphett": "Morphett text",
    "jflap": "JFLAP",
    "nql": "NQL",
    "laconic": "Laconic",
    "dot": "Graphviz",
}
READ = ("ftr", "bbchallenge", "yaml", "morphett", "jflap", "nql", "laconic")
WRITTEN = ("ftr", "bbchallenge", "yaml", "morphett", "jflap", "dot")
OTHER_NAMES = {"jff": "jflap", "yml": "yaml", "gv": "dot", "graphviz": "dot"}
