"""From the values that a notebook has, such as numpy's, to Python's own. It needs no numpy."""

import operator
from typing import Any


def plain(value: Any) -> Any:
    """A numpy array becomes a list, and a numpy scalar an int, a bool, a float or a str."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
    return value


def whole_number(value: Any, name: str) -> int:
    """Takes 1e6 too, since that is how people write a million."""
    if type(value) is int:
        return value
    value = plain(value)
    if isinstance(value, float):
        if not value.is_integer():
            raise ValueError(f"{name} must be a whole number, not {value!r}")
        # The float 1e23 is 99999999999999991611392, and its shortest text says what was meant.
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return int(int(whole + fraction) * 10 ** int(exponent or 0) // 10 ** len(fraction))
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
