"""The configurations that the simulated machine goes through, to judge a run against."""

from ftmdsl.tolerant.decoding import scanned
from ftmdsl.tolerant.simulated import Configuration, Simulated


class Trajectory:
    """A machine that has stopped goes on as one that changes nothing and stays."""

    def __init__(self, simulated: Simulated, start: Configuration) -> None:
        self._simulated = simulated
        self._known = [start]

    def __getitem__(self, time: int) -> Configuration:
        while (known := len(self._known)) <= time:
            now = self._known[known - 1]
            state, symbol, drift = self._simulated.action(*scanned(now))
            tape = now.tape
            if symbol != tape.get(now.head, 0):
                tape = {n: each for n, each in {**tape, now.head: symbol}.items() if each}
            # Not `append`: another thread of a Dask worker may have just added the same step.
            self._known[known : known + 1] = [Configuration(state, now.head + drift, tape)]
        return self._known[time]

    def find(self, configuration: Configuration, times: range) -> int | None:
        return next((time for time in times if self[time] == configuration), None)

    def drift(self, time: int) -> int:
        return self[time + 1].head - self[time].head

    def is_outermost(self, time: int) -> bool:
        """Whether the head turns back from the furthest cell that has been written."""
        heads = [self[earlier].head for earlier in range(time + 1)]
        if self.drift(time) > 0:
            return heads[-1] == min(heads)
        return heads[-1] == max([*heads, *self[0].tape])

    def has_halted(self, time: int) -> bool:
        return self._simulated.has_halted(*scanned(self[time]))
