"""Turns users' names into identifiers of a target language, without clashes."""

from collections.abc import Callable, Hashable, Iterable


class Namer:
    def __init__(self, spell: Callable[[str], str], reserved: Iterable[str]) -> None:
        self._spell = spell
        self._taken = set(reserved)
        self._outer: set[str] = set()
        self._names: dict[Hashable, str] = {}

    def name(self, thing: Hashable, wish: str) -> str:
        """The same thing always gets the same identifier, and no other thing gets it."""
        if thing not in self._names:
            name = self._spell(wish)
            while name in self._taken or name in self._outer:
                name += "_"
            self._taken.add(name)
            self._names[thing] = name
        return self._names[thing]

    def inner(self) -> "Namer":
        """A namer for one function, whose names hide none of these."""
        namer = Namer(self._spell, ())
        namer._outer = self._taken
        return namer


def flat(name: str) -> str:
    """`c.Hold[1].Info` as `c_Hold_1_Info`."""
    return name.replace("]", "").replace("[-", "_minus").replace("[", "_").replace(".", "_")
