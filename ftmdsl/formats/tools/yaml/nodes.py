"""YAML as located text, lists and mappings, the way turingmachine.io's parser sees it.

Only the node graph is built. An alias is a second reference to one node, and is never copied.
"""

import re
import warnings
from typing import Any, NamedTuple

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode
from ruamel.yaml.reader import ReaderError

from ftmdsl import limits
from ftmdsl.diagnostics import error_at
from ftmdsl.formats.table import MOST_RULES
from ftmdsl.source import Span

_MOST_VISITS = 8 * MOST_RULES
# That parser takes a tab for a space, except as indentation or as a quoted symbol.
_SPACING_TABS = re.compile(r"""(^[ \t]++(?=[^\s#])|'\t'|"\t")|\t""", re.MULTILINE)
# Text that is copied from a web page comes with these.
_NO_BREAK_SPACES = re.compile(r"""(?<!['"])\xa0|\xa0(?!['"])""")


class Entry(NamedTuple):
    key: Node
    value: Node


class Document:
    def __init__(self, region: Span) -> None:
        self._region = region
        self._visits = 0
        self._merged: dict[int, dict[str, Entry]] = {}
        text = _NO_BREAK_SPACES.sub(" ", region.text)
        self.root = self._compose(_SPACING_TABS.sub(lambda tab: tab[1] or " ", text))

    def span(self, node: Node) -> Span:
        return self._between(node.start_mark.index, node.end_mark.index)

    def text(self, node: Node, what: str) -> str:
        """A scalar as it is written, whatever number it resembles."""
        if not isinstance(node, ScalarNode):
            raise error_at(self.span(node), f"{what} must be plain text, not a list or a mapping")
        if re.search("[\ud800-\udfff]", node.value):
            raise error_at(self.span(node), "this escape stands for half a character")
        self.visit(node, len(node.value) // 8)
        return str(node.value)

    def entries(self, node: Node, what: str, depth: int = 0) -> dict[str, Entry]:
        """By key, as JavaScript spells it, and with `<<` merged in."""
        if not isinstance(node, MappingNode):
            raise error_at(self.span(node), f"{what} must be a mapping, with lines `key: value`")
        if depth > limits.BRACKET_DEPTH:
            raise error_at(self.span(node), "these `<<` merges nest too deeply, or form a cycle")
        if id(node) not in self._merged:
            self._merged[id(node)] = self._merge(node, depth)
        self.visit(node, len(self._merged[id(node)]))
        return self._merged[id(node)]

    def visit(self, node: Node, cost: int) -> None:
        self._visits += cost
        if self._visits > _MOST_VISITS:
            message = f"with its aliases expanded, this passes the limit of {_MOST_VISITS:,} values"
            raise error_at(self.span(node), message)

    def _merge(self, node: MappingNode, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        own: dict[str, Node] = {}
        for key, value in node.value:
            if str(key.tag).endswith(":merge"):
                for base in value.value if isinstance(value, SequenceNode) else [value]:
                    for name, entry in self.entries(base, "what `<<` merges", depth + 1).items():
                        entries.setdefault(name, entry)
                continue
            name = self._key(key)
            if name in own:
                hint = f"the other is at {self.span(own[name])}"
                raise error_at(self.span(key), f"the key `{name}` is here twice", hint)
            own[name], entries[name] = key, Entry(key, value)
        return entries

    def _key(self, key: Node) -> str:
        if not isinstance(key, SequenceNode):
            return "null" if is_null(key) else self.text(key, "a key")
        self.visit(key, len(key.value))
        return ",".join("" if is_null(each) else self.text(each, "a symbol") for each in key.value)

    def _compose(self, text: str) -> Node:
        try:
            with warnings.catch_warnings(action="ignore"):
                root: Any = YAML(typ="safe", pure=True).compose(text)
        except MarkedYAMLError as error:
            at = (error.problem_mark or error.context_mark).index
            hint = "quote a symbol that YAML reserves, as in '#', and indent with spaces"
            raise error_at(self._between(at, at), f"bad YAML: {error.problem}", hint) from None
        except ReaderError as error:
            place = self._between(error.position, error.position)
            raise error_at(place, "bad YAML: a control character") from None
        except RecursionError:
            raise error_at(self._between(0, 0), "bad YAML: it nests too deeply") from None
        # The library lets these out for a bad directive or escape.
        except (YAMLError, ValueError, OverflowError, AssertionError) as error:
            raise error_at(self._between(0, 0), f"bad YAML: {error}") from None
        if not isinstance(root, Node):
            raise error_at(self._between(0, 0), "this holds no machine")
        return root

    def _between(self, start: int, end: int) -> Span:
        source, offset, last = self._region
        return Span(source, min(offset + start, last), min(offset + end, last))


def is_null(node: Node) -> bool:
    return isinstance(node, ScalarNode) and str(node.tag).endswith(":null")
