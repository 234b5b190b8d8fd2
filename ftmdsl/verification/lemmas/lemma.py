"""A lemma once its names are resolved. `conditions` says what each part means."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ftmdsl.compiler.operands import Meaning
from ftmdsl.model.expr import Expr, any_of
from ftmdsl.model.field import Field
from ftmdsl.model.model import Block, Halt, Trap
from ftmdsl.source import Span
from ftmdsl.verification.lemmas.symbols import Function
from ftmdsl.verification.sites import Result, Site, result_of, sites


def stops(reached: Iterable[Site]) -> Expr:
    """The condition on which a step halts or traps."""
    return any_of(guard for statement, guard, _ in reached if isinstance(statement, Halt | Trap))


class Vocabulary(NamedTuple):
    """The unknowns by which clauses speak of one configuration."""

    values: dict[Expr, Expr]  # by the head, `steps` and each field of the state
    tracks: dict[Function, Function]  # by the track of each field of the cell


class Encoder(NamedTuple):
    """The machine's block code."""

    parameters: tuple[Expr, ...]  # the symbol, the block and the offset
    cell: dict[Function, Expr]  # by track
    fails: Expr


@dataclass(frozen=True, eq=False)
class Rules:
    """The machine as its lemmas see it, with the `unknown` lists left unknown."""

    state: tuple[Expr, ...]
    tracks: dict[Field, Function]
    old: Vocabulary
    new: Vocabulary
    body: Block
    encoder: Encoder | None

    @cached_property
    def sites(self) -> list[Site]:
        return list(sites(self.body))

    @cached_property
    def result(self) -> Result:
        return result_of(self.sites)


class Claim(NamedTuple):
    """A condition that holds for all integer values of the variables."""

    span: Span
    keyword: str
    variables: tuple[Expr, ...]
    condition: Expr


class Given(NamedTuple):
    """A `given`, a `count` or a `fold`. The last two have a definition, and need no argument."""

    name: str
    keyword: str
    parameters: tuple[Expr, ...]
    value: Meaning  # each scalar is a variable, or a function applied to the parameters
    definition: tuple[Claim, ...] = ()


class Ghost(NamedTuple):
    """One scalar of a ghost. That of a function is its value at `symbols.parameter`s."""

    field: Field  # what statements update
    initial: Expr
    new: Expr  # the unknown that `new(...)` makes of it


class Fault(NamedTuple):
    span: Span
    condition: Expr
    targets: frozenset[Expr | Function]  # the head, fields of the state, and tracks


class Argument(NamedTuple):
    parameters: tuple[Expr, ...]
    value: Expr


class Use(NamedTuple):
    span: Span
    lemma: Lemma | None  # None for `use Main`, which is one step of the rules
    arguments: dict[Expr, Argument]  # by each scalar of the other lemma's givens
    fitting: tuple[Claim, ...]  # that the arguments are of the right types
    condition: Expr
    throughout: bool
    ghosts: dict[Expr, Expr]  # the other lemma's, by those of this one that have their names
    step: Block

    @property
    def is_run(self) -> bool:
        """Whether it moves the machine on."""
        return not self.throughout and (self.lemma is None or not self.lemma.is_pure)


@dataclass(eq=False)
class Lemma:
    name: str
    span: Span
    givens: list[Given] = field(default_factory=list)
    ghosts: dict[Expr, Ghost] = field(default_factory=dict)
    fitting: list[Claim] = field(default_factory=list)  # that first values have their types
    step: Block = ()
    premises: list[Claim] = field(default_factory=list)  # `assume` and `from`
    keeps: list[Claim] = field(default_factory=list)
    shows: list[Claim] = field(default_factory=list)
    until: Claim | None = None
    rank: list[tuple[Span, Expr]] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    cases: list[tuple[Span, Expr]] = field(default_factory=list)
    points: list[Argument] = field(default_factory=list)
    is_loop: bool = False  # whether it has `keep` or `until`
    unproved: str | None = None  # the author's reason, which may be ""
    lets: dict[str, Expr] = field(default_factory=dict)  # by flat names, for messages
    spans: dict[Expr, Span] = field(default_factory=dict)  # of conditions, for messages

    @property
    def has_runs(self) -> bool:
        return any(use.is_run for use in self.uses if use.lemma is not self)

    @property
    def is_pure(self) -> bool:
        """Whether it speaks of one configuration only."""
        return not self.is_loop and not self.has_runs

    @property
    def is_stepwise(self) -> bool:
        """Whether its `keep` clauses hold after every step."""
        return self.is_loop and not self.has_runs

    @property
    def ends(self) -> bool:
        """Whether it claims that its end is reached."""
        if not self.is_loop:
            return True
        if self.until is None:
            return False
        beside = (use.lemma for use in self.uses if use.throughout and use.lemma)
        return bool(self.rank) or self.unproved is not None or any(each.ends for each in beside)

    @property
    def used(self) -> list[Lemma]:
        others = (use.lemma for use in self.uses if use.lemma and use.lemma is not self)
        return list(dict.fromkeys(others))
