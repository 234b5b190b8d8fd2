"""Turns users' names into identifiers of a target language, without clashes."""

from collections.abc import Callable, Hashable, Iterable


class Namer:
    def __init__(self, spell: Callable[[str], str], reserved: Iterable[str]) -> None:
        self._spell = spell
        self._taken = set(reserved)
        self._names: dict[Hashable, str] = {}

    def name(self, thing: Hashable, wish: str) -> str:
        """The same thing always gets the same identifier, and no other thing gets it."""
        if thing not in self._names:
            name = self._spell(wish)
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._names[thing] = name
        return self._names[thing]


def flat(name: str) -> str:
    """`c.Hold[1].Info` as `c_Hold_1_Info`."""
    return name.replace("]", "").replace("[-", "_minus").replace("[", "_").replace(".", "_")
