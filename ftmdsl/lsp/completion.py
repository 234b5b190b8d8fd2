"""What may be typed at the cursor. The line being typed is read as tokens, not parsed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ftmdsl.compiler.names import LEMMA_BUILT_INS, MACHINE_DEFS, MACHINE_TYPES
from ftmdsl.diagnostics import SourceError
from ftmdsl.lsp.entities import Entity, Kind, is_stand_in
from ftmdsl.lsp.hover import BUILT_INS
from ftmdsl.lsp.index import Index
from ftmdsl.lsp.project import Project
from ftmdsl.lsp.shapes import Shape
from ftmdsl.source import Source
from ftmdsl.syntax import nodes
from ftmdsl.syntax.grammar import tokenize
from ftmdsl.syntax.layout import logical_lines
from ftmdsl.tokens import (
    CLAUSE_CONNECTIVES,
    CLAUSE_KEYWORDS,
    CLOSERS,
    DECLARATION_KEYWORDS,
    EXPECTATION_KEYWORDS,
    LATE_DECLARATION_KEYWORDS,
    LONE_KEYWORDS,
    OPENERS,
    RESERVED_WORDS,
    STATEMENT_KEYWORDS,
    Token,
    is_plain_name,
)

_IN_EXPRESSIONS = RESERVED_WORDS - {"elif"}
_IN_STATEMENTS = STATEMENT_KEYWORDS | LONE_KEYWORDS | {"if", "elif", "else", "while"}
_IN_TYPES = ("bool", "array", "of", "or", "empty")
_BEFORE_A_NEW_NAME = {"machine", "param", "const", "type", "record", "def", "rule", "let", "for"}
_BEFORE_A_NEW_NAME |= {"routine", "tape"}
_HOLDS_TYPES = {"state", "cell", "tape", "record", "type", "encode"}


class Choice(NamedTuple):
    text: str
    entity: Entity | None = None  # None for a keyword or a built-in function


def complete(project: Project, path: str, offset: int) -> list[Choice]:
    """The editor narrows these down by the part of the word already typed."""
    text = project.read(Path(path)).text
    if _in_comment_or_string(text[text.rfind("\n", 0, offset) + 1 : offset]):
        return []
    # A letter at the cursor gives even an empty line a token, and so a place in its block.
    probed = project.with_texts({path: f"{text[:offset]}x{text[offset:]}"})
    analysis = probed.analysis(project.roots(path)[0])
    choices: dict[str, Choice] = {}
    with suppress(SourceError):
        for choice in _Cursor(analysis.index, analysis.source_of(path), offset).choices():
            choices.setdefault(choice.text, choice)
    return list(choices.values())


def _in_comment_or_string(line: str) -> bool:
    tokens = tokenize(Source("", line))
    return any(token.type == "COMMENT" or token.text in ("'", '"') for token in tokens)


class _Cursor:
    def __init__(self, index: Index, source: Source, offset: int) -> None:
        self._index = index
        lines = [line for line in logical_lines(source, []) if line.tokens[0].span.start <= offset]
        line = lines[-1]
        top = next((each for each in reversed(lines) if each.depth == 0), line)
        self._declaration = top.tokens[0].text
        self._at_top = line.depth == 0
        self._is_clause = self._declaration == "lemma" and line.depth == 1
        self._start = line.tokens[0].span
        self._before = [token for token in line.tokens if token.span.end <= offset]

    def choices(self) -> Iterator[Choice]:
        before, names = self._before, self._index.names
        previous = before[-1].text if before else ""
        starts_statement = previous in ("", ":", ";")
        if previous == ".":
            yield from self._members(before[:-1])
        elif not before and self._at_top:
            yield from _words(DECLARATION_KEYWORDS | LATE_DECLARATION_KEYWORDS)
        elif not before and self._is_clause:
            yield from _words(CLAUSE_KEYWORDS | {"let"})
        elif self._is_clause and len(before) == 1 and previous == "use":
            yield from self._declared(names.lemmas.values())
        elif previous in _BEFORE_A_NEW_NAME and len(before) == 1:
            return
        elif self._declaration == "test":
            yield from _words(EXPECTATION_KEYWORDS if len(before) == 2 else ())
        elif previous == "with":
            yield from self._declared(names.rules.values())
        elif self._declaration in _HOLDS_TYPES:
            if before:
                yield from self._declared(names.types.values())
                yield from self._values(Kind.CONST, Kind.PARAM)
                yield from self._symbols()
                yield from _words(_IN_TYPES)
        elif starts_statement and not (self._is_clause and before[0].text not in ("step", "use")):
            yield from self._locals()
            yield from self._declared(names.rules.values())
            yield from self._values(Kind.FIELD, Kind.DEF)
            yield from _words(_IN_STATEMENTS)
        else:
            yield from self._locals()
            yield from self._values(*Kind)
            yield from self._symbols()
            yield from self._declared(t for t in names.types.values() if type(t) is nodes.Record)
            yield from _words([*BUILT_INS, *_IN_EXPRESSIONS])
            if self._declaration == "lemma":
                yield from _words([*LEMMA_BUILT_INS, *CLAUSE_CONNECTIVES])

    def _members(self, owner: list[Token]) -> Iterator[Choice]:
        if owner and owner[-1].text in self._index.names.machines:
            yield from _words([*MACHINE_TYPES, *MACHINE_DEFS])
        elif _is_cell(owner) and not self._shapes(owner):
            for choice in self._values(*Kind):
                if choice.text.startswith("c."):
                    yield Choice(choice.text.removeprefix("c."), choice.entity)
        else:
            yield from self._declared(self._index.shapes.fields(self._shapes(owner)))

    def _shapes(self, tokens: list[Token]) -> list[Shape]:
        """The records or arrays that the operand at the end of the tokens may be."""
        shapes = self._index.shapes
        if not tokens:
            return []
        *rest, last = tokens
        if last.text in CLOSERS:
            owners = self._shapes(_before_bracket(tokens))
            return shapes.of_element(owners) if last.text == "]" else owners
        name = last.text
        if rest and rest[-1].text == ".":
            if not _is_cell(rest[:-1]):
                return shapes.of_member(self._shapes(rest[:-1]), name)
            name = f"c.{name}"
        types = self._declared(self._index.names.types.values())
        visible = [*self._locals(), *self._values(*Kind), *types]
        return shapes.of_entity(next((each.entity for each in visible if each.text == name), None))

    def _locals(self) -> Iterator[Choice]:
        source, start, _ = self._start
        for local in reversed(self._index.locals):
            if local.scope.source is source and local.scope.start <= start < local.scope.end:
                yield Choice(local.entity.name, local.entity)
        if self._declaration == "lemma":
            yield from (Choice(*each) for each in self._index.lemma_names.items())
        # Those of this line, which may not parse yet.
        texts = [token.text for token in self._before]
        yield from (Choice(b) for a, b in pairwise(texts) if a in ("for", "let"))
        if self._at_top and texts[:1] in (["def"], ["rule"], ["routine"]) and texts[2:3] == ["("]:
            parameters = texts[3 : texts.index(")")] if ")" in texts else []
            yield from (Choice(each) for each in parameters if each != ",")

    def _values(self, *kinds: Kind) -> Iterator[Choice]:
        choices = self._declared(self._index.names.values.values())
        return (each for each in choices if each.entity and each.entity.kind in kinds)

    def _declared(
        self, declarations: Iterable[nodes.Field | nodes.Declaration]
    ) -> Iterator[Choice]:
        for entity in map(self._index.entity, declarations):
            if not is_stand_in(entity.node.name):
                yield Choice(entity.name, entity)

    def _symbols(self) -> Iterator[Choice]:
        symbols = self._index.symbols.items()
        return (Choice(text, entity) for text, entity in symbols if is_plain_name(text))


def _words(words: Iterable[str]) -> Iterator[Choice]:
    return map(Choice, sorted(words))


def _is_cell(tokens: list[Token]) -> bool:
    texts = [token.text for token in tokens[-2:]]
    return texts[-1:] in (["c"], ["old"]) and texts[:-1] != ["."]


def _before_bracket(tokens: list[Token]) -> list[Token]:
    """The tokens before the bracket that the last one closes."""
    depth = 0
    for position in reversed(range(len(tokens))):
        depth += (tokens[position].text in CLOSERS) - (tokens[position].text in OPENERS)
        if depth == 0:
            return tokens[:position]
    return []
