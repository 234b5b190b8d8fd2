"""What each name in a program refers to.

Values (constants, defs and state fields), rules, types and cell fields are four separate sets
of names, so `Drift: Drift` is a fine field. A symbol is what a name means when it is no value.
"""

from collections.abc import Container, Iterable, Iterator
from typing import TypeVar

from ftmdsl.diagnostics import Diagnostic, SourceError, error_at, nearest
from ftmdsl.syntax import nodes
from ftmdsl.syntax.walking import walk
from ftmdsl.tokens import LONE_KEYWORDS

ValueDeclaration = nodes.Constant | nodes.Definition | nodes.Field
TypeDeclaration = nodes.TypeAliasDeclaration | nodes.Record
BUILT_IN_FUNCTIONS = ("abs", "sign", "min", "max", "lcm", "maj", "len", "indexed")
# What `import ... as` declares: types, and defs with their parameters.
MACHINE_TYPES = ("State", "Cell", "Step", "Input")
MACHINE_DEFS = {
    "start": (),
    "blank": (),
    "step": ("state", "cell"),
    "track": ("cell",),
    "blank_input": (),
    "block": (),
    "encoded": ("symbol", "block", "offset"),
    "states": (),
    "symbols": (),
    "weights": (),
    "number": ("cell",),
    "table": (),
    "program": (),
    "banks": (),
    "width": (),
    "bits": ("cell",),
    "powers": (),
    "code": ("cell",),
}
LEMMA_BUILT_INS = ("head", "steps", "faulty", "old", "new", "initial", "at", "where", "encoded")

_Named = TypeVar(
    "_Named",
    bound=ValueDeclaration | TypeDeclaration | nodes.Rule | nodes.Lemma | nodes.MachineImport,
)
_OTHER_LANGUAGES = {"True": "true", "False": "false", "None": "empty", "null": "empty"}


class Names:
    def __init__(self, declarations: Iterable[nodes.Declaration]) -> None:
        self.values: dict[str, ValueDeclaration] = {}  # those of the cell as "c.Name"
        self.types: dict[str, TypeDeclaration] = {}
        self.rules: dict[str, nodes.Rule] = {}
        self.lemmas: dict[str, nodes.Lemma] = {}
        self.machines: dict[str, nodes.MachineImport] = {}
        self.tapes = {"c": 0}  # their numbers, by the names of their scanned cells
        further_tapes: list[nodes.Tape] = []
        self.errors: list[Diagnostic] = []
        written_types: list[nodes.Type] = []
        imported_types: list[nodes.Type] = []
        for each in declarations:
            if isinstance(each, nodes.Fields):
                written_types.append(each.group)
                for field in each.group.fields:
                    self._declare(self.values, field, "c." if each.in_cell else "")
            elif isinstance(each, nodes.Tape):
                written_types.append(each.type)
                further_tapes.append(each)
            elif isinstance(each, nodes.Constant | nodes.Definition):
                self._declare(self.values, each)
            elif isinstance(each, nodes.Rule):
                self._declare(self.rules, each)
            elif isinstance(each, nodes.Lemma):
                self._declare(self.lemmas, each)
            elif isinstance(each, nodes.MachineImport):
                self._declare(self.machines, each)
            elif isinstance(each, TypeDeclaration):
                (imported_types if "." in each.name.text else written_types).append(each.type)
                self._declare(self.types, each)
            elif isinstance(each, nodes.Encode):
                written_types.append(each.type)
        # Last, so that their fields follow those of the first tape.
        for tape in further_tapes:
            self._declare_tape(tape)
        self.symbols = self._symbols_in(written_types)
        # A name means one of these only if it means nothing else, so they cannot disturb the file.
        self.imported_symbols = self._symbols_in(imported_types)
        for name, machine in self.machines.items():
            if name == "c":
                self.errors.append(Diagnostic(machine.name.span, "`c.` is the scanned cell"))
            elif name in self.values:
                self.errors.append(declared_twice(machine.name, self.values[name].name))

    def _symbols_in(self, types: Iterable[nodes.Type]) -> set[str]:
        members = (member for each in types for member in set_members(each))
        return {symbol for member in members if (symbol := self.as_symbol(member))}

    def is_member(self, name: str) -> bool:
        """Whether it is a name such as `M2.step`, of an imported machine."""
        return "." in name and name.partition(".")[0] in self.machines

    def member_name(self, node: nodes.Member, local: Container[str]) -> str | None:
        """The one name that `c.Bit` or `M2.start` is, or None for a part of a record."""
        if not isinstance(node.owner, nodes.Name):
            return None
        owner, name = node.owner.text, f"{node.owner.text}.{node.name.text}"
        is_machine = owner in self.machines or name in self.values
        return name if owner == "c" or (is_machine and owner not in local) else None

    def statement(self, node: nodes.Statement) -> nodes.Statement:
        """`accept` and the like parse as calls. They are keywords unless a rule has the name."""
        if not isinstance(node, nodes.CallRule) or node.span != node.name.span:
            return node
        word = node.name.text
        if word not in LONE_KEYWORDS or word in self.rules:
            return node
        if word in ("accept", "reject"):
            return nodes.Halt(node.span, word == "accept")
        return nodes.LoopJump(node.span, word)

    def as_symbol(self, member: nodes.Expression) -> str | None:
        """The symbol that a member of a type's set declares, if it declares one."""
        if isinstance(member, nodes.Name):
            is_constant = isinstance(self.values.get(member.text), nodes.Constant)
            return None if is_constant else member.text
        value = member.value if isinstance(member, nodes.Literal) else None
        return value if isinstance(value, str) else None

    def used_by_lemmas(self) -> set[nodes.Name]:
        """The declared names that lemmas mention, directly or through defs and rules.

        Only `ftmdsl prove` compiles lemmas, so this goes by spelling, and may find too many.
        """
        used: set[nodes.Name] = set()
        pending: list[object] = list(self.lemmas.values())
        while pending:
            for node in walk([pending.pop()]):
                mentioned: list[ValueDeclaration | nodes.Rule | None] = []
                if isinstance(node, nodes.Name):
                    mentioned = [self.values.get(node.text), self.rules.get(node.text)]
                elif isinstance(node, nodes.Member):
                    mentioned = [self.values.get(f"c.{node.name.text}")]
                for each in mentioned:
                    if each is not None and each.name not in used:
                        used.add(each.name)
                        pending.append(each)
        return used

    def unknown_value(self, name: nodes.Name, local: Iterable[str] = ()) -> SourceError:
        text = name.text
        if self.is_member(text) or text in self.machines:
            hint: str | None = member_hint(text)
        elif f"c.{text}" in self.values:
            hint = f"`{text}` is a field of the cell: write `c.{text}`"
        elif text.startswith("c.") and text[2:] in self.values:
            hint = f"`{text[2:]}` is not in the cell: write it without `c.`"
        elif text in _OTHER_LANGUAGES:
            hint = f"write `{_OTHER_LANGUAGES[text]}`"
        elif text in self.rules:
            hint = f"`{text}` is a {self.rules[text].keyword}, and has no value"
        elif text in self.types:
            hint = f"`{text}` is a type"
        elif "." in text and not text.startswith("c."):
            hint = "there are no methods: use `len`, `min`, `max`, `in`, or a `def`"
        elif text == "c":
            hint = "name a field of the cell, as in `c.Name`"
        else:
            symbols = (symbol for symbol in self.symbols if symbol.isidentifier())
            hint = nearest(text, [*self.values, *local, *symbols, *BUILT_IN_FUNCTIONS])
            if text in LEMMA_BUILT_INS and not hint:
                hint = "it has a meaning only in lemmas, and in the defs that they call"
        return error_at(name.span, f"unknown name `{text}`", hint)

    def _declare_tape(self, tape: nodes.Tape) -> None:
        """Its scanned cell is a record of fields, so `w.Sym` is read as any other member is."""
        name = tape.name
        if name.text == "c":
            message, hint = "`c` is the first tape", "declare its fields under `cell:`"
            self.errors.append(Diagnostic(name.span, message, hint))
        elif rival := self.values.get(f"c.{name.text}"):
            self.errors.append(declared_twice(name, rival.name))
        else:
            if name.text not in self.values:
                self.tapes[name.text] = len(self.tapes)
            self._declare(self.values, nodes.Field(tape.span, name, tape.type, None))

    def _declare(self, table: dict[str, _Named], declaration: _Named, prefix: str = "") -> None:
        name = declaration.name
        first = table.setdefault(prefix + name.text, declaration)
        if first is not declaration:
            self.errors.append(declared_twice(name, first.name))


def member_hint(name: str) -> str:
    alias, _, member = name.partition(".")
    if member in MACHINE_TYPES:
        return f"`{name}` is a type"
    known = [f"{alias}.{each}" for each in (*MACHINE_TYPES, *MACHINE_DEFS)]
    return (nearest(name, known) if member else None) or f"it has {', '.join(known[:7])} and more"


def declared_twice(name: nodes.Name, first: nodes.Name) -> Diagnostic:
    return Diagnostic(
        name.span, f"`{name.text}` is declared twice", f"the other is at {first.span}"
    )


def set_members(written: nodes.Type) -> Iterator[nodes.Expression]:
    match written:
        case nodes.Set(members=members):
            yield from members
        case nodes.OptionalType(inner=inner) | nodes.ArrayType(element=inner):
            yield from set_members(inner)
        case nodes.Group(fields=fields):
            for field in fields:
                yield from set_members(field.type)
