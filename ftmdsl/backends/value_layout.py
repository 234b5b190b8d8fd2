"""How the generated C stores a machine's values. The native engine reads the same layout."""

from collections.abc import Iterator

from ftmdsl.model.domain import Domain, Value, of_values
from ftmdsl.model.model import Model, expressions


class Layout:
    def __init__(self, model: Model) -> None:
        domains = list(_domains(model))
        self.bits = 32 if max(map(_bits_needed, domains), default=0) <= 32 else 64
        self.empty: int = -(2 ** (self.bits - 1))
        listed = {each.members for each in domains if each.members}
        self.symbols = sorted({m for members in listed for m in members if isinstance(m, str)})
        self._numbers = {symbol: number for number, symbol in enumerate(self.symbols)}

    def width(self, values: Domain) -> int:
        """Bits of storage. One value stands for `empty` everywhere, so it needs them all."""
        if values.nullable:
            return self.bits
        if any(isinstance(member, str) for member in values.members or ()):
            values = values._replace(high=len(self.symbols))
        return next(bits for bits in (8, 16, 32, 64) if bits >= _bits_needed(values))

    def number(self, value: Value) -> int:
        if value is None:
            return self.empty
        return self._numbers[value] if isinstance(value, str) else int(value)


def _bits_needed(values: Domain) -> int:
    return max(-values.low, values.high).bit_length() + 1


def _domains(model: Model) -> Iterator[Domain]:
    yield from (field.domain for field in model.fields)
    for expr in expressions(model.body):
        yield expr.domain
        if expr.op == "in":
            yield from (of_values([member]) for member in expr.datum)
    if model.code:
        yield from _domains(model.code.writer)
