"""Declarations and statements as the rows of an algorithm2e listing."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any, NamedTuple, assert_never

from ftmdsl.backends.latex.escape import prose
from ftmdsl.backends.latex.lemmas import clause
from ftmdsl.backends.latex.math import Math, keyword, name, parameter_list, rule_name, value, word
from ftmdsl.compiler.names import Names
from ftmdsl.model.model import HALT_WORDS
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.comments import comments_above, comments_beside
from ftmdsl.syntax.walking import children


class Row(NamedTuple):
    depth: int
    text: str
    characters: int  # roughly, on the page
    opens_block: bool = False  # its text lacks the last argument, which holds the deeper rows
    leads: bool = False  # a comment, which stays with the next row


class Rows:
    def __init__(self, math: Math, names: Names, constants: Mapping[str, Any]) -> None:
        self._math = math
        self._names = names
        self._constants = constants

    def body(self, rule: nodes.Rule | nodes.Definition) -> Iterator[Row]:
        yield from _comment([*comments_above(rule.span), *comments_beside(rule.name.span)], 0)
        yield from self._block(rule.body, 0, rule.name.span)

    def lemma(self, lemma: nodes.Lemma) -> Iterator[Row]:
        yield from _comment([*comments_above(lemma.span), *comments_beside(lemma.name.span)], 0)
        for node in lemma.clauses:
            yield from _comment(comments_above(node.span), 0)
            head, header = clause(self._math, node), node.span._replace(end=node.span.start)
            if isinstance(node, nodes.Claims) and len(node.conditions) > 1:
                yield _opener(r"\ftrblock", head, header, 0)
                for each in node.conditions:
                    yield from _comment(comments_above(each.span), 1)
                    yield _line(self._math.of(each), each.span, 1)
            elif isinstance(node, nodes.Claims):
                yield _line(head + self._math.all(node.conditions), node.span, 0)
            elif isinstance(node, nodes.GhostStep | nodes.Use) and node.body:
                yield _opener(r"\ftrblock", head, header, 0)
                yield from self._block(node.body, 1, header)
            else:
                yield _line(head, node.span, 0)

    def declaration(self, node: nodes.Declaration) -> Iterator[Row]:
        yield from _comment(comments_above(node.span), 0)
        match node:
            case nodes.Record(span, named, group):
                yield from self._group(rf"\ftrprefix{{record}} {name(named.text)}", span, group, 0)
            case nodes.Tape(span, named, group):
                yield from self._group(rf"\ftrprefix{{tape}} {name(named.text)}", span, group, 0)
            case nodes.Fields(span, in_cell, group):
                yield from self._group(keyword("cell" if in_cell else "state"), span, group, 0)
            case nodes.Constant(_, named, nodes.ListLiteral() as items, False) if _is_tall(items):
                yield from self._tall(f"{keyword('const')} {name(named.text)} = [", items, "]", 0)
            case nodes.TypeAliasDeclaration(_, named, nodes.Set() as members) if _is_tall(members):
                head = rf"{keyword('type')} {name(named.text)} = \{{"
                yield from self._tall(head, members, r"\}", 0)
            case _:
                yield _line(self._one_line(node), node.span, 0)

    def _one_line(self, node: nodes.Declaration) -> str:
        math = self._math
        match node:
            case nodes.Constant(_, named, written, is_param):
                # A param shows the value that this build gave it.
                data = self._constants[named.text]
                steps = [value(data)] if is_param else [math.of(written)]
                if type(data) is int and written.span.text != str(data) and not is_param:
                    steps.append(value(data))
                kind = keyword("param" if is_param else "const")
                return f"{kind} " + " = ".join([name(named.text), *steps])
            case nodes.Definition(_, named, parameters, (nodes.Return(value=result),)) if result:
                head = name(named.text) + parameter_list(parameters)
                return f"{keyword('def')} {head} = {math.of(result)}"
            case nodes.Require(condition=condition):
                return f"{keyword('require')} {math.of(condition)}"
            case nodes.TypeAliasDeclaration(_, named, written):
                return f"{keyword('type')} {name(named.text)} = {math.type(written)}"
            case nodes.UnknownList(_, named, written):
                return rf"{keyword('unknown')} {name(named.text)}\colon {math.type(written)}"
            case nodes.UnknownFunction(_, named, parameters, written):
                head = name(named.text) + parameter_list(parameters)
                return rf"{keyword('unknown')} {head}\colon {math.type(written)}"
            case nodes.UnknownStep(_, named):
                return f"{keyword('unknown')} {name(named.text)}"
            case nodes.MachineImport(_, path, named, params):
                given = ", ".join(
                    f"{math.of(each.target)} = {math.of(each.value)}" for each in params
                )
                head = f"{keyword('import')} {math.of(path)}{word('as')}{name(named.text)}"
                return f"{head}({given})" if given else head
            case nodes.Input(_, track, alphabet):
                symbols = word("of") + math.type(alphabet) if alphabet else ""
                return f"{keyword('input')} {math.of(track)}{symbols}"
            case nodes.Test(span, given, accepted, output):
                head = f"{keyword('test')} {math.of(nodes.Literal(span, given))}"
                if output is not None:
                    return head + word("gives") + math.of(nodes.Literal(span, output))
                return head + word("accepts" if accepted else "rejects")
            case nodes.Encode(_, written, blank, size, rule):
                symbols = math.type(written) + (f" = {math.of(blank)}" if blank else "")
                parts = symbols, word("as"), math.of(size), word("cells with"), rule_name(rule.text)
                return f"{keyword('encode')} " + "".join(parts)
        raise AssertionError(node)

    def _group(self, head: str, span: Span, group: nodes.Group, depth: int) -> Iterator[Row]:
        yield _opener(r"\ftrblock", head, span._replace(end=span.start), depth)
        for field in group.fields:
            if field.span.line != span.line:
                yield from _comment(comments_above(field.span), depth + 1)
            label = name(field.name.text)
            initial = f" = {self._math.of(field.initial)}" if field.initial else ""
            if isinstance(field.type, nodes.Group):
                yield from self._group(label + "{:}", field.span, field.type, depth + 1)
            elif isinstance(field.type, nodes.Set) and _is_tall(field.type):
                yield from self._tall(
                    rf"{label}\colon \{{", field.type, rf"\}}{initial}", depth + 1
                )
            else:
                text = rf"{label}\colon {self._math.type(field.type)}{initial}"
                yield _line(text, field.span, depth + 1)

    def _tall(
        self, head: str, node: nodes.ListLiteral | nodes.Set, tail: str, depth: int
    ) -> Iterator[Row]:
        """A row for each line of the source, so that a page can end between them."""
        yield Row(depth, rf"\ftrblock{{${head}$}}", 0, opens_block=True)
        items = node[1]
        for _, line in groupby(items, key=lambda item: item.span.line):
            run = list(line)
            ending = tail if run[-1] is items[-1] else ","
            yield _line(self._math.all(run) + ending, run[0].span.to(run[-1].span), depth + 1)

    def _block(self, block: nodes.Block, depth: int, header: Span) -> Iterator[Row]:
        for number, line in groupby(block, key=lambda statement: statement.span.line):
            run = list(line)
            first = run[0]
            if isinstance(first, nodes.If):
                yield from self._chain(first.branches, depth)
                continue
            has_own_line = number != _last_line(header)
            if has_own_line:
                yield from _comment(comments_above(first.span), depth)
            if isinstance(first, nodes.For):
                low, high = map(self._math.of, first.bounds[1:])
                test = rf"{name(first.variable.text)} = {low},\dots,{high}"
                span = first.span.to(first.bounds.span)
                yield from self._suite("For", "For", test, span, first.body, depth)
            elif isinstance(first, nodes.While):
                test, span = self._math.of(first.condition), first.span.to(first.condition.span)
                yield from self._suite("While", "While", test, span, first.body, depth)
            else:
                yield _line(self._simple(run), first.span.to(run[-1].span), depth, has_own_line)

    def _chain(self, branches: tuple[nodes.Branch, ...], depth: int) -> Iterator[Row]:
        for position, (span, condition, body) in enumerate(branches, 1):
            yield from _comment(comments_above(span), depth)
            kind = "Else" if condition is None else "If" if position == 1 else "ElseIf"
            # The `u` forms print no `end`, in the styles that print one.
            macro = kind if position == len(branches) else f"u{kind}"
            test = self._math.of(condition) if condition else ""
            yield from self._suite(kind, macro, test, span, body, depth)

    def _suite(
        self, kind: str, macro: str, test: str, header: Span, body: nodes.Block, depth: int
    ) -> Iterator[Row]:
        if body[0].span.line == _last_line(header):
            whole = header.to(body[-1].span)
            note, size = _note(whole)
            argument = f"{{${test}$}}" if test else ""
            yield Row(depth, rf"\l{kind}{argument}{{${self._simple(body)}${note}}}", size)
        else:
            yield _opener(f"\\{macro}", test, header, depth)
            yield from self._block(body, depth + 1, header)

    def _simple(self, statements: Iterable[nodes.Statement]) -> str:
        return r";\allowbreak\ ".join(map(self._statement, statements))

    def _statement(self, node: nodes.Statement) -> str:
        math = self._math
        node = self._names.statement(node)
        match node:
            case nodes.Update(_, targets, given):
                return r" \gets ".join(map(math.of, [*targets, given]))
            case nodes.Increment(_, target, operator):
                return math.of(target) + f"{{{operator}}}" * 2
            case nodes.CallRule(_, named, arguments):
                return rule_name(named.text) + (f"({math.all(arguments)})" if arguments else "")
            case nodes.Let(_, named, given):
                return f"{keyword('let')} {name(named.text)} = {math.of(given)}"
            case nodes.Move() | nodes.Assert() | nodes.Return() | nodes.Pass():
                # A keyword, which is the node's name, and at most one operand.
                operands = map(math.of, children(node))
                return " ".join([keyword(type(node).__name__.lower()), *operands])
            case nodes.MoveHeads(_, moves):
                heads = (name(tape.text) + word("by") + math.of(step) for _, tape, step in moves)
                return f"{keyword('move')} {', '.join(heads)}"
            case nodes.Halt(_, verdict):
                return keyword(HALT_WORDS[verdict])
            case nodes.LoopJump(_, jump):
                return keyword(jump)
            case nodes.If() | nodes.For() | nodes.While():
                raise AssertionError("a statement with a block never shares a row")
        assert_never(node)


def _is_tall(node: nodes.ListLiteral | nodes.Set) -> bool:
    return len({item.span.line for item in node[1]}) > 1


def _last_line(span: Span) -> int:
    return span._replace(start=span.end).line


def _comment(lines: list[str], depth: int) -> Iterator[Row]:
    if text := " ".join(lines).strip():
        yield Row(depth, rf"\ftrcomment{{{prose(text)}}}", len(text), leads=True)


def _note(span: Span, wanted: bool = True) -> tuple[str, int]:
    """The comment for the end of a row, and the length of the whole row."""
    text = " ".join(comments_beside(span)).strip() if wanted else ""
    size = len(" ".join(span.text.split())) + len(text)
    return rf"\ftrnote{{{prose(text)}}}" if text else "", size


def _line(math: str, span: Span, depth: int, with_note: bool = True) -> Row:
    note, size = _note(span, with_note)
    return Row(depth, rf"${math}${note}\;", size)


def _opener(macro: str, math: str, span: Span, depth: int) -> Row:
    note, size = _note(span)
    if macro == r"\ftrblock":
        return Row(depth, f"{macro}{{${math}${note}}}", size, opens_block=True)
    # Braced, because a bracket in the comment would end the optional argument.
    text = macro + (f"({{{note}}})" if note else "") + (f"{{${math}$}}" if math else "")
    return Row(depth, text, size, opens_block=True)
