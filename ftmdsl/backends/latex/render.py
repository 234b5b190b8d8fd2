"""A machine's rules as algorithm2e listings. Unlike the other back ends, it shows the source."""

import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeGuard

from ftmdsl.backends.latex.escape import escape
from ftmdsl.backends.latex.math import Math, keyword, name, parameter_list, rule_name
from ftmdsl.backends.latex.rows import Row, Rows
from ftmdsl.backends.templating import fill
from ftmdsl.compiler.names import Names
from ftmdsl.compiler.program import parse_once
from ftmdsl.model.model import Model
from ftmdsl.syntax import nodes
from ftmdsl.syntax.formatter import format_file

# algorithm2e cannot break a listing, so a long one is cut into pieces that fit a 12-point page.
_PAGE_LINES = 32
_LINE_CHARACTERS = 75
_INDENT_CHARACTERS = 3
_PARTS = {
    "constants": (
        nodes.MachineImport,
        nodes.Constant,
        nodes.Require,
        nodes.UnknownList,
        nodes.UnknownFunction,
        nodes.UnknownStep,
    ),
    "fields": (
        nodes.TypeAliasDeclaration,
        nodes.Record,
        nodes.Fields,
        nodes.Tape,
        nodes.Input,
        nodes.Encode,
    ),
    "definitions": (nodes.Definition,),
    "tests": (nodes.Test,),
}


class Listing(NamedTuple):
    command: str  # that sets it: ftrpart, ftrdef, ftrrule or ftrlemma
    key: str
    caption: str
    pieces: list[str]


def render(model: Model) -> str:
    # Formatted first, so that the layout of the source cannot move a comment.
    written = (parse_once(each.path, each.text).file for each in model.own_sources)
    files = [parse_once(each.source.path, format_file(each)).file for each in written]
    declarations = [each for file in files for each in file.declarations]
    names = Names(declarations)
    rows = Rows(Math(names.symbols - names.values.keys()), names, model.constants)
    listings = []
    long_defs = [each for each in declarations if _is_long_def(each)]
    for part, kinds in _PARTS.items():
        chosen = [
            each for each in declarations if isinstance(each, kinds) and each not in long_defs
        ]
        if chosen:
            pieces = _pieces(row for each in chosen for row in rows.declaration(each))
            listings.append(Listing("ftrpart", part, part.title(), pieces))
    for command, spell, owners in (
        ("ftrrule", rule_name, names.rules.values()),
        ("ftrdef", name, long_defs),
    ):
        for each in owners:
            heading = spell(each.name.text) + parameter_list(each.parameters)
            # The same lines mean something else in a rule, whose updates are simultaneous.
            is_routine = isinstance(each, nodes.Rule) and each.is_routine
            caption = f"${keyword('routine')} {heading}$" if is_routine else f"${heading}$"
            listings.append(Listing(command, each.name.text, caption, _pieces(rows.body(each))))
    for lemma in names.lemmas.values():
        caption = f"${rule_name(lemma.name.text)}$"
        listings.append(Listing("ftrlemma", lemma.name.text, caption, _pieces(rows.lemma(lemma))))
    return fill(
        Path(__file__).with_name("listings.tex.jinja"),
        name=model.name,
        title=escape(model.name),
        listings=listings,
    )


def _is_long_def(node: nodes.Declaration) -> TypeGuard[nodes.Definition]:
    return isinstance(node, nodes.Definition) and list(map(type, node.body)) != [nodes.Return]


def _pieces(rows: Iterable[Row]) -> list[str]:
    pieces: list[list[Row]] = [[]]
    height = 0
    for group in _unbreakable(rows):
        needed = sum(map(_height, group))
        if height and height + needed > _PAGE_LINES:
            height = group[0].depth
            pieces.append([Row(depth, r"\ftrmore", 0, opens_block=True) for depth in range(height)])
        pieces[-1] += group
        height += needed
    return ["\n".join(_nested(piece)) for piece in pieces]


def _unbreakable(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Groups the rows that a page break should not part.

    An outermost block stays whole if it fits a page. No group ends in a header or a comment.
    """
    for block in _runs(rows, lambda last, row: row.depth > 0 or last.leads):
        if sum(map(_height, block)) <= _PAGE_LINES:
            yield block
        else:
            yield from _runs(block, lambda last, row: last.opens_block or last.leads)


def _runs(rows: Iterable[Row], joins: Callable[[Row, Row], bool]) -> list[list[Row]]:
    runs: list[list[Row]] = []
    for row in rows:
        if not (runs and joins(runs[-1][-1], row)):
            runs.append([])
        runs[-1].append(row)
    return runs


def _height(row: Row) -> int:
    room = max(_LINE_CHARACTERS - row.depth * _INDENT_CHARACTERS, _LINE_CHARACTERS // 3)
    return 1 + row.characters // room


def _nested(rows: list[Row]) -> Iterator[str]:
    depth = 0
    for row in [*rows, Row(0, "", 0)]:
        while depth > row.depth:
            depth -= 1
            yield "  " * depth + "}"
        # Wrapped, because TeX refuses a very long line. A line break is read as a space.
        yield from textwrap.wrap(
            row.text + "{" * row.opens_block,
            width=200,
            initial_indent="  " * depth,
            subsequent_indent="  " * (depth + 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
        depth += row.opens_block
