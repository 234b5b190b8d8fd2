"""What was edited in the source, and machines in which only some of those edits are made.

An edit to one def changes every statement that uses it, so the models cannot tell a reviewer what
was edited. The syntax trees can. Declarations are matched by name, and the statements of a rule or
a def are lined up, which gives a `Cause` for each edited statement. To find what one cause does,
the two versions are blended, and the blend is compiled like any other machine.
"""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from ftmdsl.compiler.compile import compile_program
from ftmdsl.compiler.program import Program, parse_once
from ftmdsl.diagnostics import Error
from ftmdsl.model.model import Model
from ftmdsl.source import Span
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import children
from ftmdsl.verification.diff.edits import line_up
from ftmdsl.verification.diff.read_table import is_generated

# The declarations that bear on what a machine does, with the words that reports use for them.
_KINDS = {
    nodes.Constant: "const",
    nodes.Definition: "def",
    nodes.Rule: "rule",
    nodes.TypeAliasDeclaration: "type",
    nodes.Record: "record",
    nodes.Fields: "field",
    nodes.Tape: "tape",
    nodes.Input: "input",
    nodes.Encode: "encode",
    nodes.MachineImport: "import",
}
_VALUES = ("param", "const", "def")
# Kinds that share their names with another kind.
_NAMESPACES = {"param": "const", "def": "const", "record": "type", "routine": "rule"}


class Cause(NamedTuple):
    how: Literal["edited", "added", "removed", "renamed"]
    kind: str  # "param", "routine", or one of _KINDS
    name: str
    span: Span  # of the statement or the declaration
    is_in_old: bool = False  # whether that text is only in the old version
    old_name: str | None = None

    @property
    def title(self) -> str:
        return f"{self.kind} {self.name}".rstrip()


# Given the edits to make, gives the nodes that stand at one place of the blend.
_Blend: TypeAlias = Callable[[Collection[Cause]], tuple[Any, ...]]
_Title: TypeAlias = tuple[str, str]  # a declaration's kind and name


def files_of(model: Model) -> tuple[nodes.File, ...]:
    """A table has none."""
    sources = (each for each in model.own_sources if not is_generated(each))
    return tuple(parse_once(each.path, each.text).file for each in sources)


class Causes:
    def __init__(self, old: Model, new: Model, renamed: Collection[tuple[str, str]] = ()) -> None:
        """Words that were `renamed`, old to new, do not make an edit of each line that has them."""
        self.found: list[Cause] = []
        self._models = old, new
        self._old_words = {new_word: old_word for old_word, new_word in renamed}
        self._keys: dict[int, tuple[Any, int]] = {}
        self._numbers: dict[Hashable, int] = {}
        self._blends: list[_Blend] = []
        before, after = dict(_declarations(old)), dict(_declarations(new))
        gone = {title: node for title, node in before.items() if title not in after}
        added = {title: node for title, node in after.items() if title not in before}
        old_titles = self._renamed_declarations(gone, added)
        # A const that became a param or a def is the same declaration, edited.
        by_name = {(_NAMESPACES.get(kind, kind), name): (kind, name) for kind, name in gone}
        for title, node in after.items():
            kind, name = title
            if twin := by_name.get((_NAMESPACES.get(kind, kind), name)):
                old_titles[title] = twin
            old_title = old_titles.get(title, title)
            if old_title not in before:
                self._keep(node, Cause("added", kind, name, node.span))
            elif old_title[1] == name or kind == "field":
                self._blends.append(self._declaration(before[old_title], node, title))
            else:
                self._keep(node, Cause("renamed", kind, name, node.span, old_name=old_title[1]))
                self._keep(before[old_title])
        for title in (each for each in gone if each not in old_titles.values()):
            self._keep(gone[title], Cause("removed", *title, gone[title].span, is_in_old=True))
        # An edit inside an imported machine is a cause like any other.
        self._machines = {
            alias: Causes(_as_written(old.machines.get(alias, used)), _as_written(used), renamed)
            for alias, used in ({**old.machines, **new.machines}).items()
        }
        self.found += (cause for each in self._machines.values() for cause in each.found)

    @property
    def edits(self) -> list[Cause]:
        """The causes that a blend may make or leave. It has the declarations of both versions."""
        return [each for each in self.found if each.how == "edited"]

    def blend(self, made: Collection[Cause]) -> Model | None:
        """None if these edits do not compile without the others."""
        old, new = self._models
        undone = {each.name for each in self.edits if each.kind in _VALUES and each not in made}
        params = {**old.params, **new.params}
        params |= {name: old.params[name] for name in undone & old.params.keys()}
        try:
            return compile_program(self._program(made), params)
        except Error:
            return None

    def _program(self, made: Collection[Cause]) -> Program:
        old, new = self._models
        declarations = tuple(node for blend in self._blends for node in blend(made))
        own = files_of(new)[0]
        # The compiler also checks what the machine's own file declares and never uses.
        head = own._replace(declarations=(own.machine,) if own.machine else ())
        machines = {alias: each._program(made) for alias, each in self._machines.items()}
        return Program((head, *files_of(new), *files_of(old)), declarations, (), machines=machines)

    def _keep(self, node: nodes.Declaration, *causes: Cause) -> None:
        self.found += causes
        self._blends.append(lambda made: (node,))

    def _renamed_declarations(
        self, gone: dict[_Title, Any], added: dict[_Title, Any]
    ) -> dict[_Title, _Title]:
        """The old title of each new declaration that is an old one under another name."""

        def likeness(title: _Title, node: Any) -> Hashable:
            if isinstance(node, nodes.Fields):
                return node.in_cell, self._key(node.group.fields[0].name)
            has_name = hasattr(node, "name")
            return title[0], self._key(node._replace(name=None) if has_name else node)

        candidates = {likeness(*each): each[0] for each in gone.items()}
        alike = (
            (title, candidates.pop(likeness(title, node), None)) for title, node in added.items()
        )
        old_titles = {title: old_title for title, old_title in alike if old_title}
        for (_, new_name), (_, old_name) in old_titles.items():
            self._old_words[new_name.removeprefix("c.")] = old_name.removeprefix("c.")
        self._keys.clear()
        return old_titles

    def _declaration(self, old: Any, new: Any, title: _Title) -> _Blend:
        has_body = type(old) is type(new) and isinstance(new, nodes.Rule | nodes.Definition)
        if has_body and self._key(_heading(old)) == self._key(_heading(new)):
            return self._inside(old, new, "body", title)
        return self._whole(old, new, title)

    def _pair(self, old: Any, new: Any, title: _Title) -> _Blend:
        """Of two statements or two branches, either of which may be missing."""
        if type(old) is type(new) and self._key(old) != self._key(new):
            if isinstance(new, nodes.If):
                chain = self._inside(old, new, "branches", title)
                return lambda made: tuple(each for each in chain(made) if each.branches)
            if isinstance(new, nodes.Branch | nodes.For | nodes.While):
                header = self._whole(old._replace(body=()), new._replace(body=()), title)
                inner = self._inside(old, new, "body", title)
                return lambda made: (header(made)[0]._replace(body=inner(made)[0].body),)
        return self._whole(old, new, title)

    def _inside(self, old: Any, new: Any, part: str, title: _Title) -> _Blend:
        keys = [self._key, lambda node: self._key(_head(node)), type]
        lined_up = line_up(getattr(old, part), getattr(new, part), keys)
        blends = [self._pair(before, after, title) for before, after in lined_up]
        return lambda made: (
            new._replace(**{part: tuple(node for blend in blends for node in blend(made))}),
        )

    def _whole(self, old: Any, new: Any, title: _Title) -> _Blend:
        if self._key(old) == self._key(new):
            return lambda made: (new,)
        span = self._narrowed(old, new) if old and new else (new or old).span
        cause = Cause("edited", *title, span, is_in_old=new is None)
        self.found.append(cause)
        before, after = ((node,) if node else () for node in (old, new))
        return lambda made: after if cause in made else before

    def _narrowed(self, old: Any, new: Any) -> Span:
        """In a node of several lines, the place where the first difference starts."""
        span: Span = new.span
        for before, after in zip(children(old), children(new), strict=False):
            if self._key(before) != self._key(after):
                inner = self._narrowed(before, after) if type(before) is type(after) else span
                return span if inner.line == span.line else inner
        return span

    def _key(self, node: Any) -> Hashable:
        """Equal for nodes that are the same but for layout, parentheses and renamed words."""
        if isinstance(node, str):
            return self._old_words.get(node, node)
        if not isinstance(node, tuple):
            return repr(node)  # so that `true` is not 1
        if isinstance(node, nodes.Parenthesized):
            return self._key(node.inner)
        if id(node) not in self._keys:
            parts = type(node), *(self._key(each) for each in node if not isinstance(each, Span))
            # The node is kept, so that no other gets its id.
            self._keys[id(node)] = node, self._numbers.setdefault(parts, len(self._numbers))
        return self._keys[id(node)][1]


def _as_written(model: Model) -> Model:
    return model.original or model


def _declarations(model: Model) -> Iterator[tuple[_Title, nodes.Declaration]]:
    """A block of fields is split, so that each field is a declaration of its own."""
    for node in (each for file in files_of(model) for each in file.declarations):
        if isinstance(node, nodes.Fields):
            prefix = "c." if node.in_cell else ""
            for field in node.group.fields:
                alone = node._replace(span=field.span, group=nodes.Group(field.span, (field,)))
                yield ("field", prefix + field.name.text), alone
        elif isinstance(node, nodes.Input | nodes.Encode):
            yield (_KINDS[type(node)], ""), node
        elif isinstance(node, nodes.Constant) and node.is_param:
            yield ("param", node.name.text), node
        elif isinstance(node, nodes.Rule):
            yield (node.keyword, node.name.text), node
        elif type(node) in _KINDS:
            yield (_KINDS[type(node)], node.name.text), node  # type: ignore[union-attr]


def _heading(node: nodes.Rule | nodes.Definition) -> tuple[Any, ...]:
    """All but the name and the body."""
    return node.parameters, isinstance(node, nodes.Rule) and node.is_routine


def _head(node: Any) -> Sequence[Any]:
    """What shows two unequal statements or branches to be versions of one."""
    match node:
        case (
            nodes.Branch(condition=condition) | nodes.If(branches=(nodes.Branch(_, condition), *_))
        ):
            return "if", condition
        case nodes.Update(targets=targets):
            return targets
        case nodes.Increment(target=target):
            return (target,)
        case nodes.CallRule(name=name) | nodes.Let(name=name):
            return type(node).__name__, name
    return (type(node).__name__,)
