"""Reads cases from a table as a spreadsheet saves it, or from one of JFLAP's lists of inputs.

Every cell stays text, so `0011` keeps its zeros. A row that cannot be read is an error, and is
never skipped: a grade must not rest on fewer cases than the teacher wrote.
"""

import csv
import io
import re
from collections.abc import Iterator

from ftmdsl.diagnostics import error_at, nearest
from ftmdsl.grading.cases import Case, Result
from ftmdsl.source import Source, Span
from ftmdsl.text_tables import Row, likeliest_delimiter, role_of

_YES = ("accept", "accepts", "accepted", "yes", "true", "wahr", "vrai", "verdadero")
_NO = ("reject", "rejects", "rejected", "no", "false", "falsch", "faux", "falso")
_VERDICTS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
# These could be outputs, so they count only under a title that says "verdict".
_SHORT_VERDICTS = dict.fromkeys("1yta", True) | dict.fromkeys("0nfr", False)
_EMPTY_WORDS = ("ε", "ϵ", "λ", "eps", "epsilon", "lambda", "(empty)", "<empty>", '""')
_ROWS_ABOVE_HEADER = 10
_TITLES = {
    "input": r"(test )?(inputs?( (word|string|tape|1))?|words?|strings?)",
    "verdict": r"(expected |should )?(verdicts?|accept(s|ed)?( or | )?(reject(s|ed)?)?)",
    "output": r"(expected |final )?(outputs?( (word|string|tape|1))?|tape|gives)",
    "either": r"expect(ed|s)?( (result|value|answer))?|results?|answers?|wanted",
}


def read_cases(source: Source, has_reference: bool = False) -> list[Case]:
    """A row of a table may lack its result only if there is a reference machine to ask."""
    delimiter = _delimiter(source)
    rows = list(_table_rows(source, delimiter) if delimiter else _list_rows(source))
    header = _find_header(rows)
    if header is not None:
        columns = _columns(rows[header])
        cases = [_titled_case(row, columns, len(rows[header].cells)) for row in rows[header + 1 :]]
    elif delimiter or _is_paired(rows):
        cases = [_untitled_case(row) for row in rows]
    else:
        cases = [case for row in rows for case in _listed_cases(row)]
    bare = next((case for case in cases if case.wanted is None), None)
    if bare and bare.span and (delimiter or header is not None) and not has_reference:
        raise error_at(bare.span, "this row has no result", "add one, or give --against")
    if not cases:
        raise error_at(source.at(), "this file holds no case")
    return cases


def _delimiter(source: Source) -> str | None:
    """The one that splits the most lines. None for a list, whose words only spaces part."""
    if declared := re.match(r'"?sep=(.)"?\n', source.text):
        return declared[1]
    lines = [re.sub(r'"[^"]*"', "", line) for line in source.lines if line.strip()]
    best, split = likeliest_delimiter(lines, "\t;,|", 2)
    # In a list such as `1,1 accept`, the sign is a symbol of the input.
    spaced = sum(bool(re.fullmatch(r"(?i)\S*[^\s,;|] +(accept|reject)\s*", each)) for each in lines)
    return best if 2 * split >= len(lines) > 0 and spaced < split else None


def _table_rows(source: Source, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(source.text), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for cells in reader:
            span, line = _line_span(source, line), reader.line_num + 1
            if any(cell.strip() for cell in cells) and not re.match(r'"?sep=."?$', span.text):
                yield Row([cell.strip() for cell in cells], span)
    except csv.Error as error:
        raise error_at(_line_span(source, line), f"bad CSV: {error}") from None


def _list_rows(source: Source) -> Iterator[Row]:
    for number, line in enumerate(source.lines, 1):
        if words := line.split():
            cells = [re.sub(r'^"(.+)"$', r"\1", each) for each in words]
            yield Row(cells, _line_span(source, number))


def _line_span(source: Source, number: int) -> Span:
    number = min(number, len(source.lines))
    return source.at(number, 1, len(source.lines[number - 1]))


def _role(title: str) -> str:
    return role_of(re.sub(r"\(.*\)", "", title), _TITLES)


def _find_header(rows: list[Row]) -> int | None:
    """A title or a date may stand above it, but no case: there, `word,accept` is one too."""
    first_case = None
    for number, row in enumerate(rows[:_ROWS_ABOVE_HEADER]):
        has_verdict = any(cell.lower() in _VERDICTS for cell in row.cells)
        if "input" in map(_role, row.cells) and not (first_case and has_verdict):
            if first_case:
                raise error_at(first_case.span, "this case stands above the header")
            return number
        if has_verdict:
            first_case = first_case or row
    return None


def _columns(header: Row) -> dict[str, int]:
    """The place of each column that has a role. Others, such as comments, are not read."""
    columns: dict[str, int] = {}
    for place, title in enumerate(header.cells):
        if role := _role(title):
            if role in columns:
                message = f"`{header.cells[columns[role]]}` and `{title}` mean the same; keep one"
                raise error_at(header.span, message)
            columns[role] = place
    if len(columns) == 1 and sum(map(bool, header.cells)) > 1:
        hint = "title one `expected`, `verdict` or `output`"
        raise error_at(header.span, "no column here is known to hold the results", hint)
    return columns


def _titled_case(row: Row, columns: dict[str, int], width: int) -> Case:
    if any(row.cells[width:]):
        raise error_at(row.span, "this row has more cells than the header")
    padded = row.cells + [""] * width
    cells = {role: padded[place] for role, place in columns.items()}
    accepted, output = None, cells.get("output") or None
    if verdict := cells.get("verdict", "").lower():
        accepted = (_VERDICTS | _SHORT_VERDICTS).get(verdict)
        if accepted is None:
            hint = nearest(verdict, _VERDICTS) or "write accept or reject"
            raise error_at(row.span, f"`{cells['verdict']}` is not a verdict", hint)
    if either := cells.get("either"):
        said = _verdict(row, either)
        if (output if said is None else accepted) is not None:
            raise error_at(row.span, "this row gives its result twice")
        accepted, output = (accepted, either) if said is None else (said, output)
    if cells.keys() == {"input", "output"}:
        output = cells["output"]
    return _case(row, cells["input"], accepted, output)


def _untitled_case(row: Row) -> Case:
    text, *results = row.cells
    verdicts = [said for each in results if (said := _verdict(row, each)) is not None]
    outputs = [each for each in results if each and each.lower() not in _VERDICTS]
    if len(verdicts) > 1 or len(outputs) > 1:
        hint = "for other columns, add a header with `input`, and `verdict` or `output`"
        raise error_at(row.span, "expected an input, then a verdict, an output or both", hint)
    return _case(row, text, next(iter(verdicts), None), next(iter(outputs), None))


def _is_paired(rows: list[Row]) -> bool:
    """Whether every line of a list is an input and its result."""
    return len(rows) > 1 and all(len(row.cells) == 2 for row in rows)


def _listed_cases(row: Row) -> list[Case]:
    """JFLAP's batch mode reads `input verdict` a line, and its Multiple Run any words at all."""
    if _verdict(row, row.cells[-1]) is None:
        return [_case(row, each, None, None) for each in row.cells]
    return [_untitled_case(row if row.cells[1:] else row._replace(cells=["", *row.cells]))]


def _verdict(row: Row, text: str) -> bool | None:
    """None for an output. One that is nearly a verdict is a slip."""
    is_near = text.lower() not in _VERDICTS and re.match("(?i)ac+e|rej", text)
    if is_near and (hint := nearest(text, _VERDICTS)):
        raise error_at(row.span, f"`{text}` is not a verdict", hint)
    return _VERDICTS.get(text.lower())


def _case(row: Row, text: str, accepted: bool | None, output: str | None) -> Case:
    if accepted is None and output is None:
        return Case(_word(row, text), None, row.span)
    wanted = Result("halted", accepted, output and _word(row, output))
    return Case(_word(row, text), wanted, row.span)


def _word(row: Row, cell: str) -> str:
    if re.fullmatch(r"[0-9]([.,][0-9]+)?E\+[0-9]+", cell):
        hint = "format the column as text, type the word again, and save"
        raise error_at(row.span, f"a spreadsheet has rounded a word to the number {cell}", hint)
    # The two ways to keep a spreadsheet from dropping leading zeros.
    if kept := re.fullmatch(r'="(.*)"|\'([0-9]+)', cell):
        return kept[1] or kept[2] or ""
    return "" if cell.lower() in _EMPTY_WORDS else cell
