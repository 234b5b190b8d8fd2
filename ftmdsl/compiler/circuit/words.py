"""Arithmetic on the wires of a circuit.

A `Word` is an integer in two's complement, lowest bit first. Its last bit is the sign, which stands
for all higher bits too. Results are exact: each has as many bits as any operands could need.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

from ftmdsl.compiler.circuit.gates import ONE, ZERO, Bit, Circuit, negated

Word: TypeAlias = tuple[Bit, ...]


def constant(number: int) -> Word:
    return tuple(number >> place & 1 for place in range(_width(number)))


def unsigned(bits: Sequence[Bit]) -> Word:
    return _trimmed((*bits, ZERO))


def lowest(word: Word, count: int) -> Word:
    return word[:count] + word[-1:] * (count - len(word))


def narrowed(word: Word, low: int, high: int) -> Word:
    """Without the bits that are not needed for a value from `low` to `high`."""
    if low == high:
        return constant(low)
    if low >= 0:
        return unsigned(lowest(word, high.bit_length()))
    return _trimmed(lowest(word, max(_width(low), _width(high))))


def _width(number: int) -> int:
    return max(number, -number - 1).bit_length() + 1


def _trimmed(bits: Sequence[Bit]) -> Word:
    count = len(bits)
    while count > 1 and bits[count - 1] == bits[count - 2]:
        count -= 1
    return tuple(bits[:count])


def _side_by_side(left: Word, right: Word, spare: int = 0) -> list[tuple[Bit, Bit]]:
    count = max(len(left), len(right)) + spare
    return list(zip(lowest(left, count), lowest(right, count), strict=True))


def _complement(word: Word) -> Word:
    return tuple(map(negated, word))


class Arithmetic:
    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit

    def choose(self, condition: Bit, then: Word, otherwise: Word) -> Word:
        pairs = _side_by_side(then, otherwise)
        return _trimmed([self._circuit.choose(condition, *pair) for pair in pairs])

    def equal(self, left: Word, right: Word) -> Bit:
        differences = (self._circuit.parity(*pair) for pair in _side_by_side(left, right))
        return negated(self._circuit.any_of(differences))

    def less(self, left: Word, right: Word) -> Bit:
        return self.subtract(left, right)[-1]

    def add(self, left: Word, right: Word, carry: Bit = ZERO) -> Word:
        bits = []
        for pair in _side_by_side(left, right, spare=1):
            bits.append(self._circuit.parity(*pair, carry))
            carry = self._circuit.majority(*pair, carry)
        return _trimmed(bits)

    def subtract(self, left: Word, right: Word) -> Word:
        return self.add(left, _complement(right), ONE)

    def negative_if(self, condition: Bit, word: Word) -> Word:
        flipped = tuple(self._circuit.parity(bit, condition) for bit in word)
        return self.add(flipped, constant(0), condition)

    def absolute(self, word: Word) -> Word:
        if word[-1] == ZERO:
            return word
        return unsigned(lowest(self.negative_if(word[-1], word), len(word)))

    def sign(self, word: Word) -> Word:
        return self._circuit.any_of(word), word[-1]

    def multiply(self, left: Word, right: Word) -> Word:
        # One addition for each bit of the right side that may be 1.
        right, left = sorted((left, right), key=lambda word: len(word) - word.count(ZERO))
        product = constant(0)
        for place, bit in enumerate(right):
            row = self.choose(bit, (ZERO,) * place + left, constant(0))
            is_sign = place == len(right) - 1
            product = self.subtract(product, row) if is_sign else self.add(product, row)
            product = product[: len(left) + place + 1]
        return _trimmed(product)

    def divide(self, left: Word, right: Word) -> tuple[Word, Word]:
        """The quotient, rounded down, and the remainder. The divisor is not 0."""
        shift = len(right) - 2
        if shift >= 0 and right == constant(2**shift):
            return left[shift:] or left[-1:], unsigned(lowest(left, shift))
        left, divisor = self.negative_if(right[-1], left), self.absolute(right)
        # For a negative x, x // d is ~(~x // d), and x % d is d + ~(~x % d).
        is_negative = left[-1]
        quotient, rest = self._long_division(
            self.choose(is_negative, _complement(left), left), divisor
        )
        quotient = self.choose(is_negative, _complement(quotient), quotient)
        rest = self.choose(is_negative, self.add(divisor, _complement(rest)), rest)
        return quotient, self.negative_if(right[-1], rest)

    def _long_division(self, left: Word, right: Word) -> tuple[Word, Word]:
        """Neither is negative. The remainder for a divisor of 0 means nothing."""
        quotient, rest = [], constant(0)
        for bit in reversed(left[:-1]):
            rest = _trimmed((bit, *rest))
            difference = self.subtract(rest, right)
            quotient.append(negated(difference[-1]))
            width = min(len(rest), len(right)) - 1
            rest = unsigned(lowest(self.choose(difference[-1], rest, difference), width))
        return unsigned(quotient[::-1]), rest

    def lcm(self, left: Word, right: Word) -> Word:
        left, right = self.absolute(left), self.absolute(right)
        divisor, rest = left, right
        # Euclid's algorithm: every two rounds at least halve the second number.
        for _ in range(2 * len(right)):
            goes_on = self._circuit.any_of(rest)
            remainder = self.choose(goes_on, self._long_division(divisor, rest)[1], rest)
            divisor, rest = self.choose(goes_on, rest, divisor), remainder
        # The divisor is 0 only if both are, and then so is the product.
        return self.multiply(self._long_division(left, divisor)[0], right)

    def look_up(self, key: Sequence[Bit], entries: Mapping[int, int]) -> Word:
        """The entry for the number that the bits of the key spell. There is one."""
        if len(distinct := set(entries.values())) == 1:
            return constant(distinct.pop())
        half = 2 ** (len(key) - 1)
        lower = {number: entry for number, entry in entries.items() if number < half}
        upper = {number - half: entry for number, entry in entries.items() if number >= half}
        if not lower or not upper or upper.items() <= lower.items():
            return self.look_up(key[:-1], lower or upper)
        return self.choose(key[-1], self.look_up(key[:-1], upper), self.look_up(key[:-1], lower))

    def translate(self, word: Word, entries: Mapping[int, int]) -> Word:
        """The entry for the word's value, or anything if there is none."""
        if len(shifts := {entry - number for number, entry in entries.items()}) == 1:
            return self.add(word, constant(shifts.pop()))
        width = (max(entries) - min(entries)).bit_length()
        by_low_bits = {number % 2**width: entry for number, entry in entries.items()}
        return self.look_up(lowest(word, width), by_low_bits)
