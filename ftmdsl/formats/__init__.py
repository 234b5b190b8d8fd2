"""Other tools' files, to and from machines. docs/formats.md is the reference.

Reading goes from a file to a `ForeignMachine` and on to .ftr text, which the ordinary compiler
takes. Writing goes from a compiled model to a `Grid` and on to the other tool's text.
"""

from typing import NamedTuple, TypeAlias


class Format(NamedTuple):
    """Readers and writers are modules under tools/, each imported only when it is used."""

    title: str  # how messages speak of it
    reader: str | None = None  # has `read(source, reading)`, which gives a ForeignMachine
    writer: str | None = None  # has `write(grid)`, which gives the text and the grid as written
    other_names: tuple[str, ...] = ()
    start_is_param: bool = False  # its files do not name the start state
    reports_acceptance: bool = False  # it has final states
    holds_a_list: bool = False  # a machine a line: the reader has `machine_lines` and `read_line`
    holds_head_position: bool = False  # nothing is lost if the head does not start on cell 0
    most_tapes: int = 1
    holds_choices: bool = False  # two rules may apply at once


class Reading(NamedTuple):
    """How to read a file, where the file does not say."""

    format: str | None = None  # by default the content tells
    columns: tuple[str, ...] = ()  # the order of a table's columns
    blank: str | None = None  # of such a table
    one_way: bool = False  # a left move at cell 0 stays put
    through_finals: bool = False  # a final state accepts only if no rule applies there
    choices: bool = False  # Morphett's repeated rules are choices

    def flags(self) -> list[str]:
        """As the command line says it."""
        texts = {
            "--format": self.format,
            "--columns": ",".join(self.columns),
            "--blank": self.blank,
        }
        switches = {
            "--one-way": self.one_way,
            "--run-through-finals": self.through_finals,
            "--choices": self.choices,
        }
        given = [f"{flag}={text}" for flag, text in texts.items() if text]
        return given + [flag for flag, is_on in switches.items() if is_on]


# Mostly there is only a format to name, or nothing.
How: TypeAlias = Reading | str | None
COLUMNS = ("state", "read", "write", "move", "next")
_ANY_NUMBER = 1000
_DIAGRAM = Format(
    "",
    reports_acceptance=True,
    holds_head_position=True,
    most_tapes=_ANY_NUMBER,
    holds_choices=True,
)
FOREIGN = {
    "bbchallenge": Format("bbchallenge text", "bbchallenge", "bbchallenge", holds_a_list=True),
    "yaml": Format("turingmachine.io YAML", "yaml.read", "yaml.write", ("yml",)),
    "morphett": Format(
        "Morphett text", "morphett", "morphett", start_is_param=True, holds_head_position=True
    ),
    "jflap": Format(
        "JFLAP",
        "jflap.read",
        "jflap.write",
        ("jff",),
        reports_acceptance=True,
        most_tapes=5,
        holds_choices=True,
    ),
    "tmsim": Format(
        "turingmachinesimulator.com text",
        "tmsim",
        "tmsim",
        ("turingmachinesimulator", "turingmachinesimulator.com"),
        reports_acceptance=True,
        most_tapes=_ANY_NUMBER,
    ),
    "course": Format("the course format", "course", reports_acceptance=True),
    "automatarium": Format(
        "Automatarium", "automatarium", None, ("ao",), reports_acceptance=True, holds_choices=True
    ),
    "tursi": Format("Tursi", "tursi"),
    "columns": Format("a table of five columns", "columns", start_is_param=True),
    "nql": Format("NQL", "nql"),
    "laconic": Format("Laconic", "laconic"),
    "dot": _DIAGRAM._replace(title="Graphviz", writer="dot", other_names=("gv", "graphviz")),
    "tikz": _DIAGRAM._replace(title="TikZ", writer="tikz", other_names=("tex",)),
}
FORMATS = {"ftr": Format(".ftr", reports_acceptance=True, most_tapes=_ANY_NUMBER), **FOREIGN}
READ = ("ftr", *(name for name, each in FOREIGN.items() if each.reader))
WRITTEN = ("ftr", *(name for name, each in FOREIGN.items() if each.writer))


def canonical(name: str) -> str:
    """The key in FORMATS for another name of a format, such as `jff`. Any other name stays."""
    return next((key for key, each in FORMATS.items() if name in each.other_names), name)
