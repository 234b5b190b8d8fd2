"""Describes a name: its declaration, what that works out to, and the comments on it."""

import re
import textwrap
from contextlib import suppress
from typing import Any

from ftmdsl.compiler.context import Context, GiveUp
from ftmdsl.compiler.lower_declarations import ArrayLayout, Declarations, Layout, ScalarLayout
from ftmdsl.compiler.operands import AlreadyReported, constant_data
from ftmdsl.diagnostics import SourceError
from ftmdsl.lsp.entities import Entity, Kind, Role
from ftmdsl.lsp.project import Analysis
from ftmdsl.model.field import show
from ftmdsl.syntax import nodes
from ftmdsl.syntax.comments import comments_above, comments_beside

_SHOWN_CHARACTERS = 400
_SHOWN_LINES = 12
_SHOWN_USERS = 12

BUILT_INS = {
    "abs": ("abs(x)", "The absolute value."),
    "sign": ("sign(x)", "-1, 0 or 1."),
    "min": ("min(x, ...)", "The least of the arguments, or of one array."),
    "max": ("max(x, ...)", "The greatest of the arguments, or of one array."),
    "lcm": ("lcm(x, ...)", "The least common multiple."),
    "maj": ("maj(x, ...)", "The most frequent argument, and the earliest on a tie."),
    "indexed": ("indexed(first, array)", "The same elements, indexed from `first`."),
    "len": ("len(array)", "The number of elements."),
}


def describe(analysis: Analysis, entity: Entity) -> str:
    """As Markdown."""
    code = "\n".join(dict.fromkeys([signature(entity), *_worked_out(analysis, entity)]))
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    parts = [f"{fence}ftr\n{code}\n{fence}", _plain(comment_on(entity))]
    if entity.kind is Kind.FIELD:
        parts += [
            _users(analysis, entity, Role.UPDATES, "Updated"),
            _users(analysis, entity, Role.READS, "Read"),
        ]
    return "\n\n".join(filter(None, parts))


def signature(entity: Entity) -> str:
    """The declaration as written, shortened."""
    node = entity.node
    match entity.kind:
        case Kind.RULE:
            return _header(node)
        case Kind.PARAMETER:
            return f"{entity.name}    # a parameter of {_header(node)}"
        case Kind.SYMBOL:
            return f"{show(entity.name)}    # a symbol of {_shorten(node.span.text)}"
        case Kind.VARIABLE:
            return f"{entity.name}    # any integer"
        case Kind.FOR:
            return f"for {entity.name} in {node.bounds.span.text}"
    margin = " " * (node.span.column - 1)
    first, *others = textwrap.dedent(margin + node.span.text).split("\n")
    if len(others) > _SHOWN_LINES:
        others[_SHOWN_LINES:] = ["    ..."]
    prefix = "c." if entity.kind is Kind.FIELD and entity.name.startswith("c.") else ""
    return "\n".join(map(_shorten, [prefix + first, *others]))


def comment_on(entity: Entity) -> str:
    """The comment lines just above a declaration, and the comment at the end of its line."""
    if entity.kind in (Kind.PARAMETER, Kind.SYMBOL, Kind.VARIABLE):
        return ""
    return "\n".join([*comments_above(entity.span), *comments_beside(entity.span)])


def _header(node: nodes.Rule | nodes.Definition) -> str:
    keyword = node.keyword if isinstance(node, nodes.Rule) else "def"
    names = ", ".join(each.text for each in node.parameters)
    return f"{keyword} {node.name.text}" + (f"({names})" if names else "")


def _worked_out(analysis: Analysis, entity: Entity) -> list[str]:
    """The declaration again with its constants put in, unless it has a mistake."""
    declarations = Declarations(Context(analysis.checked), {})
    node = entity.node
    with suppress(SourceError, AlreadyReported, GiveUp):
        if entity.kind in (Kind.CONST, Kind.PARAM):
            value = constant_data(declarations.constant(node.value, {}))
            return [_shorten(f"{entity.kind} {entity.name} = {_value(value)}")]
        if entity.kind in (Kind.FIELD, Kind.TYPE) and not isinstance(node.type, nodes.Group):
            is_field = entity.kind is Kind.FIELD
            layout = declarations.layout(node.type, node.initial if is_field else None)
            if not is_field:
                return [_shorten(f"type {entity.name} = {_type(layout)}")]
            initial = f" = {show(layout.initial)}" if isinstance(layout, ScalarLayout) else ""
            return [_shorten(f"{entity.name}: {_type(layout)}{initial}")]
    return []


def _value(data: Any) -> str:
    if isinstance(data, dict):
        return "(" + ", ".join(f"{name}: {_value(part)}" for name, part in data.items()) + ")"
    return "[" + ", ".join(map(_value, data)) + "]" if isinstance(data, tuple) else show(data)


def _type(layout: Layout) -> str:
    if isinstance(layout, ScalarLayout):
        return str(layout.type)
    if isinstance(layout, ArrayLayout):
        last = layout.first + len(layout.items) - 1
        return f"array {layout.first}..{last} of {_type(layout.items[0])}"
    parts = (f"{name}: {_type(part)}" for name, (_, part) in layout.parts.items())
    return f"({', '.join(parts)})"


def _users(analysis: Analysis, entity: Entity, role: Role, verb: str) -> str:
    occurrences = (each for each in analysis.index.occurrences if entity in each.entities)
    users = list(dict.fromkeys(e.within for e in occurrences if e.role is role and e.within))
    listed = ", ".join(f"`{name}`" for name in users[:_SHOWN_USERS])
    more = f" and {len(users) - _SHOWN_USERS} more" if len(users) > _SHOWN_USERS else ""
    return f"{verb} in {listed}{more}." if users else ""


def _shorten(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + " ..."


def _plain(comment: str) -> str:
    """Outside `code`, a comment is text: its `*` is a product, and it loads no picture."""
    return re.sub(r"(`[^`\n]+`)|([\\*_<\[`])", lambda found: found[1] or "\\" + found[2], comment)
