"""C text for the model's values, names and expressions."""

import re
import unicodedata
from collections import Counter

from ftmdsl.backends.identifiers import Namer, flat
from ftmdsl.backends.value_layout import Layout
from ftmdsl.model.domain import Value
from ftmdsl.model.expr import OPPOSITE, Expr
from ftmdsl.model.field import Field

_RESERVED_IN_C = """
    alignas alignof asm auto bool break case char const constexpr continue default do double else
    enum extern false float for goto if inline int long nullptr register restrict return short
    signed sizeof static static_assert struct switch thread_local true typedef typeof
    typeof_unqual union unsigned void volatile while NULL offsetof unreachable linux unix i386
    mips sparc sun EMPTY ALWAYS_INLINE MAY_INLINE NEVER_INLINE MOST_CELLS BLOCK_CELLS FIELD TERM
    SHARED_TERM TERM_FUNCTION WATCHED
"""
_USED_BY_TRANSITION = """
    s c old_s old_c move trap Value Cell State Place STEPPED HALTED TRAPPED SYMBOL_TEXTS
    absolute sign min max filled floor_div floor_mod natural_mod lcm maj is_among ftmdsl_reached
    Outcome Progress transition write_cell ftmdsl_run Visit STRETCH journal remember
"""
_SYSTEM_NAME = re.compile(r"_.*|FTMDSL_.*|[A-Z0-9_]+_(MIN|MAX|WIDTH|C)|u?int\w*_t")
_LOGICAL, _COMPARISON, _ATOM = 2, 5, 9
_ARITHMETIC = {"+": 6, "-": 6, "*": 7, "//": 7, "%": 7}
_FUNCTIONS = {"abs": "absolute", "//": "floor_div", "%": "floor_mod"}
_INT_MAX = 2**31 - 1
# A term of up to this many nodes, with its own terms put in, is a function, so it costs nothing on
# paths that do not need it. A larger one is a variable: terms that each use the one before twice
# would take exponential time as functions.
_FUNCTION_SIZE = 5_000
# Inlining larger ones at every call would make the C compiler ten times slower.
_INLINE_SIZE = 50


def ascii_name(wish: str) -> str:
    def spelled(ch: str) -> str:
        if ch.isascii() and (ch.isalnum() or ch == "_"):
            return ch
        words = unicodedata.name(ch, f"U{ord(ch):04X}").lower().split(" with ")[0].split()
        word = words[-1] if "letter" in words else "_".join(words)
        return re.sub(r"\W", "_", word.capitalize() if ch.isupper() else word)

    name = "".join(map(spelled, wish))
    return "f_" + name if _SYSTEM_NAME.fullmatch(name) else name


def string(text: str) -> str:
    """Octal escapes have a fixed length, and leave no quote, comment mark or trigraph."""
    data = text.encode("utf-8", "replace")
    plain = {byte for byte in data if 32 <= byte < 127 and byte not in b'"\\?*'}
    return '"' + "".join(chr(b) if b in plain else f"\\{b:03o}" for b in data) + '"'


class CPrinter:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        # Updates are made in place, so these fields must be read from where they were saved.
        self.overwritten: set[Field] = set()
        self._function = ""
        self._expansions: dict[Expr, tuple[int, frozenset[Field]]] = {}
        self._calls: Counter[str] = Counter()
        self._names = Namer(ascii_name, (_RESERVED_IN_C + _USED_BY_TRANSITION).split())
        self._members = {in_cell: Namer(ascii_name, _RESERVED_IN_C.split()) for in_cell in (0, 1)}

    def begin(self, function: str) -> None:
        """Each function has terms of its own, since their first parameter's type differs."""
        self._function = function
        self.overwritten = set()

    def member(self, field: Field) -> str:
        return self._members[field.in_cell].name(field.name, flat(field.name))

    def place(self, field: Field) -> str:
        return f"{'c' if field.in_cell else 's'}->{self.member(field)}"

    def name(self, expr: Expr) -> str:
        if expr.op == "lookup":
            return self._names.name(expr.datum.digest, f"{flat(expr.datum.name)}_LIST")
        return self._names.name(
            (self._function, expr),
            f"{flat(expr.name)}_of" if self.is_function(expr) else flat(expr.name),
        )

    def is_function(self, term: Expr) -> bool:
        return self._expansion(term)[0] <= _FUNCTION_SIZE

    def is_inline(self, term: Expr) -> bool:
        """Whether inlining adds little code. Known once all its calls are printed."""
        return self._calls[self.name(term)] <= 1 or self._expansion(term)[0] <= _INLINE_SIZE

    def reads(self, expr: Expr) -> frozenset[Field]:
        return self._expansion(expr)[1]

    def _expansion(self, expr: Expr) -> tuple[int, frozenset[Field]]:
        """Its size with all terms put in, and the fields that it reads."""
        if expr not in self._expansions:
            parts = [self._expansion(each) for each in expr.operands]
            own = frozenset([expr.datum] if expr.op == "field" else [])
            # A vote compares every two of its operands.
            own_size = 2 * len(parts) ** 2 if expr.op == "maj" else 1
            size = own_size + sum(size for size, _ in parts)
            self._expansions[expr] = size, own.union(*(fields for _, fields in parts))
        return self._expansions[expr]

    def _owner(self, expr: Expr, in_cell: bool) -> str:
        stale = any(f.in_cell == in_cell for f in self.reads(expr) & self.overwritten)
        owner = "c" if in_cell else "s"
        return f"old_{owner}" if stale else owner

    def literal(self, value: Value) -> str:
        if isinstance(value, str):
            return self._names.name(value, f"SYM_{value}")
        return "EMPTY" if value is None else str(int(value))

    def text(self, expr: Expr, at_least: int = 0) -> str:
        text, binding = self._shape(expr)
        return text if binding >= at_least else f"({text})"

    def _shape(self, expr: Expr) -> tuple[str, int]:
        op, operands = expr.op, expr.operands
        if op == "const":
            return self.literal(expr.datum), _ATOM
        if op == "field":
            return f"{self._owner(expr, expr.datum.in_cell)}->{self.member(expr.datum)}", _ATOM
        if op == "term" and self.is_function(expr):
            self._calls[self.name(expr)] += 1
            return (
                f"{self.name(expr)}({self._owner(expr, False)}, {self._owner(expr, True)})",
                _ATOM,
            )
        if op == "term":
            return self.name(expr), _ATOM
        if op == "lookup":
            return self.name(expr) + "".join(f"[{self.text(each)}]" for each in operands), _ATOM
        if op == "if":
            condition, then = (self.text(each, _LOGICAL) for each in operands[:2])
            return f"{condition} ? {then} : {self.text(operands[2])}", 1
        if op in ("and", "or"):
            sign = " && " if op == "and" else " || "
            return sign.join(self.text(each, _COMPARISON) for each in operands), _LOGICAL
        if op in ("not", "neg"):
            binding = _COMPARISON if op == "not" else _ATOM - 1
            return ("!" if op == "not" else "-") + self.text(operands[0], _ATOM), binding
        if op in OPPOSITE:
            left, right = (self.text(each, _COMPARISON + 1) for each in operands)
            return f"{left} {op} {right}", _COMPARISON
        if op == "in":
            return self._membership(expr)
        if op == "maj":
            return f"maj({_array([self.text(each) for each in operands])})", _ATOM
        if op == "%" and operands[1].is_constant and operands[1].datum > 0:
            return self._remainder(*operands)
        rounds = op in ("//", "%") and any(each.domain.low < 0 for each in operands)
        if op in _ARITHMETIC and not rounds:
            return self._arithmetic(expr), _ARITHMETIC[op]
        return f"{_FUNCTIONS.get(op, op)}({', '.join(map(self.text, operands))})", _ATOM

    def _arithmetic(self, expr: Expr) -> str:
        first, second = expr.operands
        binding = _ARITHMETIC[expr.op]
        left = self.text(first, binding)
        if max(-expr.domain.low, expr.domain.high) > _INT_MAX:
            left = "(Value)" + self.text(first, _ATOM)
        return f"{left} {expr.op[0]} {self.text(second, binding + 1)}"

    def _remainder(self, dividend: Expr, divisor: Expr) -> tuple[str, int]:
        """Unsigned division is much the quickest, and adding a multiple changes no remainder."""
        shift = -(min(0, dividend.domain.low) // divisor.datum) * divisor.datum
        if max(dividend.domain.high, 0) + shift + divisor.datum > _INT_MAX:
            return f"floor_mod({self.text(dividend)}, {divisor.datum})", _ATOM
        shifted = (
            f"{self.text(dividend, _ARITHMETIC['+'])} + {shift}" if shift else self.text(dividend)
        )
        return f"natural_mod({shifted}, {divisor.datum})", _ATOM

    def _membership(self, expr: Expr) -> tuple[str, int]:
        (item,) = expr.operands
        members = [self.literal(each) for each in expr.datum]
        if item.operands and item.op != "term":
            return f"is_among({self.text(item)}, {_array(members)})", _ATOM
        return " || ".join(f"{self.text(item)} == {each}" for each in members), _LOGICAL


def _array(items: list[str]) -> str:
    return f"{len(items)}, (const Value[]){{{', '.join(items)}}}"
