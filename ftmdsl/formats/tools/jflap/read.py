"""JFLAP's `.jff` files, versions 4 to 7. Building blocks are written out at each use."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

from ftmdsl import limits
from ftmdsl.diagnostics import Diagnostic, error_at
from ftmdsl.formats import Reading
from ftmdsl.formats.table import ForeignMachine, Rule, check_size, plain_tape, unused_name
from ftmdsl.formats.tools.jflap import version8
from ftmdsl.formats.tools.jflap.nodes import Element, parse
from ftmdsl.formats.tools.jflap.transitions import BLANK, by_rank, read_transition, tape_count
from ftmdsl.source import Source

_EXTRAS = {"x": "positions", "label": "labels", "note": "notes"}
_OTHER_KINDS = {
    "fa": "a finite automaton",
    "pda": "a pushdown automaton",
    "mealy": "a Mealy machine",
    "moore": "a Moore machine",
    "grammar": "a grammar",
    "re": "a regular expression",
    "lsystem": "an L-system",
}


@dataclass(eq=False)
class _State:
    name: str
    element: Element
    inner: _Diagram | None
    transitions: list[Rule] = field(default_factory=list)

    @cached_property
    def is_final(self) -> bool:
        return self.element.first("final") is not None


@dataclass(eq=False)
class _Diagram:
    states: dict[str, _State]  # by id
    initial: _State


# The blocks that enclose a state, from the outside in, and last the state.
_Path = tuple[_State, ...]


def read(source: Source, reading: Reading) -> ForeignMachine:
    root = parse(source)
    if root.name == "structure" and "type" in root.attributes and not root.first("type"):
        return version8.read(root)
    _check_kind(root)
    return _Document(root).table().stopping_in_finals(reading)


def _check_kind(root: Element) -> None:
    kind = root.first("type")
    if root.name != "structure" or not kind:
        raise error_at(root.span, "this XML is not a JFLAP file: it lacks <structure><type>")
    if (name := kind.text.strip()) not in ("turing", "turingbb"):
        what = _OTHER_KINDS.get(name, f"of type `{name}`")
        raise error_at(kind.span, f"this JFLAP file is {what}, not a Turing machine")


class _Document:
    def __init__(self, root: Element) -> None:
        self._root = root
        self._by_name: dict[str, Element] = {}
        for element in root.descendants():
            self._by_name.setdefault(element.name, element)
        self._tapes = tape_count(root.first("tapes") or self._by_name.get("tapes"))
        self._diagrams: dict[Element, _Diagram | None] = {}
        self._warnings: list[Diagnostic] = []
        self._names: dict[_Path, str] = {}
        self._taken: set[str] = set()
        self._finals: list[str] = []
        self._size = 0

    def table(self) -> ForeignMachine:
        top = self._diagram(self._root.first("automaton") or self._root, ())
        if top is None:
            raise error_at(self._root.span, "this machine has no states")
        states: dict[str, list[Rule] | None] = {}
        self._write_out(top, (), [], states)
        rules = [rule for each in states.values() for rule in each or ()]
        variables = {rule.store for rule in rules} & {rule.actions[0].write for rule in rules}
        return ForeignMachine(
            "jflap",
            self._root.span,
            states,
            self._entered((top.initial,)),
            (BLANK,),
            self._tapes,
            tuple(sorted(filter(None, variables))),
            read_tape=plain_tape,
            finals=tuple(self._finals),
            overlap="choice",
            extras=tuple(what for name, what in _EXTRAS.items() if name in self._by_name),
            warnings=tuple(dict.fromkeys(self._warnings)),
        )

    def _diagram(self, element: Element, enclosing: tuple[Element, ...]) -> _Diagram | None:
        """None if it has no states, which is how version 6.4 writes a block that is plain."""
        if element in enclosing:
            raise error_at(element.span, f"the building block `{element.name}` holds itself")
        if len(enclosing) > limits.BLOCK_DEPTH:
            raise error_at(element.span, f"blocks nest past the limit of {limits.BLOCK_DEPTH}")
        if element not in self._diagrams:
            states = self._states(element, enclosing)
            self._transitions(element, states)
            diagram = _Diagram(states, self._initial(element, states)) if states else None
            self._diagrams[element] = diagram
        return self._diagrams[element]

    def _states(self, diagram: Element, enclosing: tuple[Element, ...]) -> dict[str, _State]:
        states: dict[str, _State] = {}
        for element in diagram.all("state", "block"):
            number = element.attributes.get("id", "").strip()
            if not number or number in states:
                fault = f"two states have the id {number}" if number else "this state has no id"
                raise error_at(element.span, fault)
            inner = None
            if tag := element.first("tag"):
                if (name := tag.text.strip()) in self._by_name:
                    inner = self._diagram(self._by_name[name], (*enclosing, diagram))
                elif not name.startswith("Machine"):
                    raise error_at(tag.span, f"the building block `{name}` is not in this file")
            states[number] = _State(element.attributes.get("name") or f"q{number}", element, inner)
        return states

    def _transitions(self, diagram: Element, states: dict[str, _State]) -> None:
        for element in diagram.all("transition"):
            ends = []
            for name in ("from", "to"):
                if not (end := element.first(name)):
                    raise error_at(element.span, f"this transition has no <{name}>")
                if (number := end.text.strip()) not in states:
                    raise error_at(end.span, f"no state has the id {number or '``'}")
                ends.append(number)
            transition = read_transition(element, ends[1], self._tapes, self._warnings)
            states[ends[0]].transitions.append(transition)

    def _initial(self, diagram: Element, states: dict[str, _State]) -> _State:
        marked = [state for state in states.values() if state.element.first("initial")]
        if not marked:
            raise error_at(diagram.span, "no state here is marked initial")
        if len(marked) > 1:
            message = f"`{marked[0].name}` is marked initial, and so is `{marked[1].name}`"
            raise error_at(marked[1].element.span, message)
        return marked[0]

    def _write_out(
        self,
        diagram: _Diagram,
        blocks: _Path,
        outer_rules: list[Rule],
        states: dict[str, list[Rule] | None],
    ) -> None:
        """Where a state has no rule, those that leave its block apply in the same step."""
        for state in diagram.states.values():
            path = (*blocks, state)
            rules = [
                rule._replace(target=self._entered((*blocks, diagram.states[rule.target])))
                for rule in by_rank(state.transitions, self._warnings)
            ]
            rules += [rule._replace(rank=rule.rank + 2) for rule in outer_rules]
            self._size += len(rules) + len(path)
            check_size(state.element.span, self._size)
            if _accepts(path):
                states[self._entered(path)] = rules or None
                self._finals.append(self._entered(path))
            elif not state.inner:
                states[self._entered(path)] = rules
            elif len(path) > limits.BLOCK_DEPTH:
                message = f"blocks nest past the limit of {limits.BLOCK_DEPTH}"
                raise error_at(state.element.span, message)
            else:
                self._write_out(state.inner, path, rules, states)

    def _entered(self, path: _Path) -> str:
        """The name of the plain state where a transition to this one arrives."""
        while path[-1].inner and not _accepts(path):
            path = (*path, path[-1].inner.initial)
        if path not in self._names:
            self._names[path] = unused_name("/".join(each.name for each in path), self._taken)
            self._taken.add(self._names[path])
        return self._names[path]


def _accepts(path: _Path) -> bool:
    """Final states inside a block are ordinary ones."""
    return len(path) == 1 and path[0].is_final
