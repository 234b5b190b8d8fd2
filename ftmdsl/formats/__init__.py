"""Other tools' files, to and from machines. docs/formats.md is the reference.

Reading goes from a file to a `ForeignMachine` and on to .ftr text, which the ordinary compiler
takes. Writing goes from a compiled model to a `Grid` and on to the other tool's text.
"""

from typing import NamedTuple


class Format(NamedTuple):
    """Readers and writers are named by their module, which is imported only when it is used."""

    title: str  # how messages speak of it
    reader: str | None = None  # has `read(source)`, which gives a ForeignMachine
    writer: str | None = None  # has `write(grid)`, which gives the text and the grid as written
    other_names: tuple[str, ...] = ()
    start_is_param: bool = False  # its files do not name the start state
    reports_acceptance: bool = False  # its halting states are final states
    holds_a_list: bool = False  # a machine a line: the reader has `machine_lines` and `read_line`
    holds_head_position: bool = False  # nothing is lost if the head does not start on cell 0


FOREIGN = {
    "bbchallenge": Format("bbchallenge text", "bbchallenge", "bbchallenge", holds_a_list=True),
    "yaml": Format("turingmachine.io YAML", "yaml.read", "yaml.write", ("yml",)),
    "morphett": Format(
        "Morphett text", "morphett", "morphett", start_is_param=True, holds_head_position=True
    ),
    "jflap": Format("JFLAP", "jflap.read", "jflap.write", ("jff",), reports_acceptance=True),
    "nql": Format("NQL", "nql"),
    "laconic": Format("Laconic", "laconic"),
    "dot": Format("Graphviz", None, "dot", ("gv", "graphviz"), holds_head_position=True),
}
FORMATS = {"ftr": Format(".ftr"), **FOREIGN}
READ = ("ftr", *(name for name, each in FOREIGN.items() if each.reader))
WRITTEN = ("ftr", *(name for name, each in FOREIGN.items() if each.writer))


def canonical(name: str) -> str:
    """The key in FORMATS for another name of a format, such as `jff`. Any other name stays."""
    return next((key for key, each in FORMATS.items() if name in each.other_names), name)
