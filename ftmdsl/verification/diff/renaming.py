"""Finds a renaming of states under which two full tables are the same.

Names carry meaning
-------------------
Exchange `Accept` and `Reject` in a machine, and the new table is a renaming of the old one, though
every answer is now wrong. So a renaming that `keeps_names` may bring in new names, but a name that
both machines have must stay with its states. Numbers and bools count as names, so counting down
is not counting up. The letters of bbchallenge carry no meaning, and may be permuted.

The search
----------
Each table is a graph of states. Two states can correspond only if they write and move alike, and
so do their neighbours, which gives each state a colour. The start must become the start, and that
decides every state that a run reaches. The others are tried against each state of their colour.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from string import ascii_uppercase
from typing import NamedTuple

from ftmdsl.model.domain import Kind, Value
from ftmdsl.model.evaluate import Outcome, Transition, all_values, evaluator
from ftmdsl.model.field import Field
from ftmdsl.model.model import Halt, Model, Values

_REFINEMENTS = 6
# States that no run reaches make this graph isomorphism, so the search has to have an end.
_STEPS_A_PAIR = 20
_LEAST_STEPS = 200_000


class _Graph(NamedTuple):
    states: list[Values]
    start: int
    successors: list[list[int]]  # for each cell that neither halts nor traps
    colours: list[Hashable]


def is_lettered(model: Model) -> bool:
    """Whether the states are named as bbchallenge's: A, B, C and so on, and a letter to halt."""
    if len(model.state_fields) != 1:
        return False
    names = model.state_fields[0].values
    if model.state_fields[0].type.size > len(ascii_uppercase) or set(names) - set(ascii_uppercase):
        return False
    step, cells = evaluator(model).step, list(all_values(model.cell_fields))
    running = {
        name for name in names if any(isinstance(step((name,), cell), Transition) for cell in cells)
    }
    # Two states that halt are two answers, whatever they are called.
    return len(names) - len(running) <= 1 and running <= set(ascii_uppercase[: len(names)])


def find_renaming(old: Model, new: Model, keeps_names: bool) -> dict[Values, Values] | None:
    """The cells of both must have the same fields. The start must become the start."""
    if old.pairs != new.pairs:
        return None
    plain = [_graph(old, old.cell_fields), _graph(new, old.cell_fields)]
    if keeps_names:
        plain = [_with_names(plain[0], old, new), _with_names(plain[1], new, old)]
    graphs = _coloured(plain)
    if Counter(graphs[0].colours) != Counter(graphs[1].colours):
        return None
    image = _Search(*graphs, _LEAST_STEPS + _STEPS_A_PAIR * old.pairs).run()
    if image is None:
        return None
    return {graphs[0].states[a]: graphs[1].states[b] for a, b in sorted(image.items())}


def _graph(model: Model, order: Sequence[Field]) -> _Graph:
    states = list(all_values(model.state_fields))
    numbers = {state: number for number, state in enumerate(states)}
    names = [field.name for field in order]
    places = [names.index(field.name) for field in model.cell_fields]
    cells = [tuple(cell[at] for at in places) for cell in all_values(order)]
    cell_numbers = {cell: number for number, cell in enumerate(cells)}
    graph = _Graph(states, numbers[model.start], [], [])
    for state in states:
        row = [evaluator(model).step(state, cell) for cell in cells]
        graph.successors.append([numbers.get(e.state, 0) for e in row if isinstance(e, Transition)])
        graph.colours.append(tuple(_deed(each, cell_numbers) for each in row))
    return graph


def _deed(outcome: Outcome, cell_numbers: Mapping[Values, int]) -> Hashable:
    """All that a step does, but for choosing the next state."""
    if isinstance(outcome, Transition):
        return cell_numbers.get(outcome.cell), outcome.move
    return ("halt", outcome.verdict) if isinstance(outcome, Halt) else "trap"


def gained_symbols(old: Model, new: Model, new_names: Mapping[str, str]) -> set[Value]:
    """The symbols that are new to a field of the state. `new_names` pairs the fields."""
    earlier = {new_names.get(field.name): field for field in old.state_fields}
    return {
        value
        for field in new.state_fields
        if field.domain.kind is Kind.SYMBOL
        for value in field.type.present
        if field.name not in earlier or not earlier[field.name].holds(value)
    }


def _with_names(graph: _Graph, model: Model, other: Model) -> _Graph:
    """Each state's colour takes in those of its values that the other machine has too."""
    twins = {field.name: field for field in other.state_fields}
    elsewhere = gained_symbols(model, other, {name: name for name in twins})
    names: list[dict[Value, Hashable]] = []
    for field in model.state_fields:
        # A symbol keeps its meaning even if its field is renamed.
        names.append({value: value for value in elsewhere})
        others = set(twins[field.name].values) if field.name in twins else set()
        # Numbers that were moved to another range are all new names. False is 0, and true 1.
        if field.domain.kind is Kind.SYMBOL or others == set(field.values):
            names[-1] |= {value: (field.name, value) for value in others}

    def names_in(state: Values) -> frozenset[Hashable]:
        return frozenset(known[v] for known, v in zip(names, state, strict=True) if v in known)

    return graph._replace(
        colours=list(zip(graph.colours, map(names_in, graph.states), strict=True))
    )


def _coloured(graphs: list[_Graph]) -> tuple[_Graph, _Graph]:
    """Colours that take in the neighbourhood: states of different colours cannot correspond."""
    for round_ in range(_REFINEMENTS + 1):
        palette: dict[Hashable, int] = {}
        for position, graph in enumerate(graphs):
            colours = _with_neighbours(graph) if round_ else graph.colours
            numbered: list[Hashable] = [palette.setdefault(each, len(palette)) for each in colours]
            graphs[position] = graph._replace(colours=numbered)
    return graphs[0], graphs[1]


def _with_neighbours(graph: _Graph) -> list[Hashable]:
    arrivals: list[Counter[Hashable]] = [Counter() for _ in graph.states]
    for colour, targets in zip(graph.colours, graph.successors, strict=True):
        for edge, target in enumerate(targets):
            arrivals[target][edge, colour] += 1
    return [
        (colour, tuple(graph.colours[each] for each in targets), frozenset(arriving.items()))
        for colour, targets, arriving in zip(graph.colours, graph.successors, arrivals, strict=True)
    ]


class _Search:
    """Choosing a state's image decides that of every state that it leads to."""

    def __init__(self, old: _Graph, new: _Graph, steps: int) -> None:
        self._old, self._new = old, new
        self._steps = steps
        self._image: dict[int, int] = {}
        self._used: set[int] = set()
        self._candidates: dict[Hashable, list[int]] = {}
        for state, colour in enumerate(new.colours):
            self._candidates.setdefault(colour, []).append(state)

    def run(self) -> dict[int, int] | None:
        if not self._extend(self._old.start, self._new.start):
            return None
        choices: list[tuple[int, int, int]] = []  # state, candidate tried, images before it
        all_used: Counter[Hashable] = Counter()  # how many leading candidates are taken
        state = option = 0
        while state < len(self._old.states):
            if state in self._image:
                state, option = state + 1, 0
                continue
            colour, known = self._old.colours[state], len(self._image)
            candidates = self._candidates[colour]
            while candidates[all_used[colour]] in self._used:
                all_used[colour] += 1
                self._steps -= 1
            option = max(option, all_used[colour])
            if self._steps < 0 or (option == len(candidates) and not choices):
                return None
            if option == len(candidates):
                state, option, known = choices.pop()
                all_used.clear()
            elif self._extend(state, candidates[option]):
                choices.append((state, option, known))
                continue
            while len(self._image) > known:
                self._used.remove(self._image.popitem()[1])
            option += 1
        return self._image

    def _extend(self, state: int, image: int) -> bool:
        pending = [(state, image)]
        while pending:
            self._steps -= 1
            a, b = pending.pop()
            if self._image.get(a) == b:
                continue
            if a in self._image or b in self._used or self._old.colours[a] != self._new.colours[b]:
                return False
            self._image[a] = b
            self._used.add(b)
            pending += zip(self._old.successors[a], self._new.successors[b], strict=True)
        return True
