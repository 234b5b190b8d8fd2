"""`ftmdsl fmt`: gives a rule file its standard layout.

Only the space between tokens changes, and a `;` at the end of a line is dropped.
"""

from collections.abc import Iterator
from itertools import groupby

from ftmdsl.diagnostics import SourceError, display_width, error_at
from ftmdsl.source import Source, Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.comments import comments_on
from ftmdsl.syntax.formatter_lines import INDENT, Row, Spacing, rows_of
from ftmdsl.syntax.layout import Line, logical_lines
from ftmdsl.syntax.parser import parse
from ftmdsl.syntax.walking import walk

LINE_LENGTH = 100
_COMMENT_GAP = 4
_TIGHT_COMMENT_GAP = 2


def format_source(source: Source) -> str:
    """Raises SourceError if the text does not parse."""
    file, errors = parse(source)
    if errors:
        raise SourceError(*errors)
    return format_file(file)


def format_file(file: nodes.File) -> str:
    """For a file that was parsed without errors."""
    source = file.source
    lines = [_without_last_semicolon(line) for line in logical_lines(source, [])]
    names = {node.span.end for node in walk(file.declarations) if isinstance(node, nodes.Name)}
    rows = _Page(source, Spacing(names)).lay_out(lines)
    text = "".join(f"{line}\n" for line in _with_comments(rows))
    if text != source.text:
        _check_same_tokens(lines, Source(source.path, text))
    return text


class _Page:
    """Puts the rows of code in order with the comments and blank lines between them."""

    def __init__(self, source: Source, spacing: Spacing) -> None:
        self._source = source
        self._spacing = spacing
        self._comments = {each.line: each for each in comments_on(source, range(len(source.lines)))}
        self._rows: list[Row] = []
        self._margins = [0]  # the column at which the author began each open block

    def lay_out(self, lines: list[Line]) -> list[Row]:
        for position, line in enumerate(lines):
            opens_block = line.tokens[-2].text == ":"
            follows_block = position > 0 and lines[position - 1].depth > 0
            set_apart = line.depth == 0 and (opens_block or follows_block)
            self._add_line(line, set_apart)
        self._add_comments(len(self._source.lines) + 1, 0)
        return self._rows

    def _add_line(self, line: Line, set_apart: bool) -> None:
        first = line.tokens[0].span
        start = len(self._rows)
        self._add_comments(first.line, line.depth)
        self._margins[line.depth :] = [_column(first)]
        for position, row in enumerate(rows_of(line, self._spacing)):
            if position:
                self._add_comments_in_brackets(row)
            self._add(row)
            if set_apart and not position:
                self._set_apart(start)
            if comment := self._comments.get(row.number):
                row.comment = comment.text.rstrip()

    def _add_comments(self, before: int, depth: int) -> None:
        """A comment stays in the block that it was indented for, if that block is still open."""
        deepest = max(depth, len(self._margins) - 1)
        for comment in self._comments_before(before):
            if not self._continue_comment(comment):
                fitting = sum(margin <= _column(comment) for margin in self._margins) - 1
                deepest = max(depth, min(deepest, fitting))
                self._add(Row(comment.line, deepest * INDENT, comment.text.rstrip()))

    def _add_comments_in_brackets(self, following: Row) -> None:
        for comment in self._comments_before(following.number):
            if not self._continue_comment(comment):
                self._add(Row(comment.line, following.comment_indent, comment.text.rstrip()))

    def _comments_before(self, number: int) -> list[Span]:
        first = self._rows[-1].number + 1 if self._rows else 1
        return [self._comments[each] for each in range(first, number) if each in self._comments]

    def _continue_comment(self, comment: Span) -> bool:
        """Takes a comment that is lined up under one at the end of a line as its next line."""
        above = self._comments.get(comment.line - 1)
        if above is None or not self._rows[-1].comment or _column(above) != _column(comment):
            return False
        self._add(Row(comment.line, self._rows[-1].indent, "", comment=comment.text.rstrip()))
        return True

    def _add(self, row: Row) -> None:
        if self._rows:
            above = self._rows[-1]
            row.after_blank = row.number > above.number + 1 and not above.opens_block
        self._rows.append(row)

    def _set_apart(self, start: int) -> None:
        """Put a blank line above the last row, and above the comments that lead into it."""
        top = len(self._rows) - 1
        while top > start and not self._rows[top].after_blank:
            above = self._rows[top - 1]
            if above.indent or not above.text:
                break
            top -= 1
        self._rows[top].after_blank = top > 0


def _with_comments(rows: list[Row]) -> Iterator[str]:
    for run in _runs(rows):
        commented = [row for row in run if row.comment]
        longest = max((row.end for row in commented), default=0)
        room = LINE_LENGTH - max((display_width(row.comment) for row in commented), default=0)
        gaps = [gap for gap in (_COMMENT_GAP, _TIGHT_COMMENT_GAP) if longest + gap <= room]
        column = 0
        for row in run:
            if row.text:
                column = longest + gaps[0] if gaps else row.end + _TIGHT_COMMENT_GAP
            if row.after_blank:
                yield ""
            padding = " " * (column - row.end) if row.comment else ""
            yield " " * row.indent + row.text + padding + row.comment


def _runs(rows: list[Row]) -> Iterator[list[Row]]:
    """Neighbouring rows with one indentation, whose comments line up."""
    for _, level in groupby(rows, key=lambda row: row.indent):
        run: list[Row] = []
        for row in level:
            if row.after_blank:
                yield run
                run = []
            run.append(row)
        yield run


def _column(span: Span) -> int:
    return display_width(span.source.lines[span.line - 1][: span.column - 1].expandtabs(INDENT))


def _without_last_semicolon(line: Line) -> Line:
    *others, last, newline = line.tokens
    return Line(line.depth, [*others, newline]) if last.text == ";" else line


def _check_same_tokens(lines: list[Line], formatted: Source) -> None:
    """A last guard before a user's file is replaced. Moving a space can alter `"\\" [`."""
    again = iter(logical_lines(formatted, []))
    for line in lines:
        other = next(again, Line(0, []))
        same_text = [each.text for each in line.tokens] == [each.text for each in other.tokens]
        if line.depth != other.depth or not same_text:
            raise error_at(line.tokens[0].span, "formatting would change what this line means")
