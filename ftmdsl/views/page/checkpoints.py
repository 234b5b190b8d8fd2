"""Whole configurations at intervals, from which the page works out every step between.

The tape is cut into blocks of cells, and a block into a track for each field. Equal tracks and
equal blocks are stored once, so a checkpoint costs little more than what is new in it.
"""

from __future__ import annotations

import hashlib
import marshal
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ftmdsl.diagnostics import Error
from ftmdsl.engine.core import Core
from ftmdsl.engine.reading import contents
from ftmdsl.views import colours, sampling
from ftmdsl.views.playback import Playback

BLOCK_CELLS = 256
MOST_TAPE_VALUES = 2**24
_MOST_CHECKPOINTS = 512
_LEAST_SPACING = 20_000
_LOOKS_BETWEEN = 48
# Past these, fewer checkpoints are made.
_MOST_TRACKS = 2**14
_MOST_REFERENCES = 2**21


class Checkpoints(NamedTuple):
    """page/checkpoints.js reads these."""

    configurations: list[dict[str, Any]]
    blocks: list[tuple[int, ...]]  # for each field, the number of a track
    tracks: bytes  # little-endian differences from one cell to the next, which compress well


def take_checkpoints(playback: Playback, steps: range) -> Checkpoints:
    count = min(_MOST_CHECKPOINTS, len(steps) // _LEAST_SPACING + 1)
    while (found := _Collector(playback).collect(steps, count)) is None:
        count = max(1, count // 4)
    return found


class _Collector:
    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self._type = np.dtype(f"<i{playback.layout.bits // 8}")
        self._tracks: dict[bytes, int] = {}
        self._blocks: dict[tuple[int, ...], int] = {}
        self._by_digest: dict[bytes, int] = {}
        self._tape: dict[int, int] = {}

    def collect(self, steps: range, count: int) -> Checkpoints | None:
        """None if that many would make the page too large."""
        player, cuts = self._playback.at(steps.start), sampling.spread(steps, count)
        run, number = player.run, self._playback.layout.number
        configurations: list[dict[str, Any]] = []
        references = 0
        stale = run.core.extent()
        for start, stop in pairwise(cuts):
            core = player.go_to(start).run.core
            blocks = self._read_tape(core, stale)
            references += len(blocks)
            if count > 1 and (len(self._tracks) > _MOST_TRACKS or references > _MOST_REFERENCES):
                return None
            state, heads = [str(number(value)) for value in core.state], [run.heads]
            looks = sampling.scattered(range(start, stop), _LOOKS_BETWEEN)
            heads += [player.go_to(step).run.heads for step in looks]
            self._check_size(run.core.extent())
            stray = (stop - start) // _LOOKS_BETWEEN + 2
            lows, highs = (list(map(end, zip(*heads, strict=True))) for end in (min, max))
            stale = range(min(lows) - stray, max(highs) + stray + 1)
            configurations.append(
                {
                    "step": start,
                    "heads": heads[0],
                    "state": state,
                    "firstBlock": blocks.start,
                    "blocks": [self._tape[index] for index in blocks],
                    # Roughly where each head goes before the next one.
                    "lows": lows,
                    "highs": highs,
                }
            )
        return Checkpoints(configurations, list(self._blocks), b"".join(self._tracks))

    def _read_tape(self, core: Core, stale: range) -> range:
        self._check_size(core.extent())
        blocks, changed = _blocks_over(core.extent()), _blocks_over(stale)
        known, self._tape = self._tape, {}
        for index in blocks:
            cells = range(index * BLOCK_CELLS, (index + 1) * BLOCK_CELLS)
            is_fresh = index in known and index not in changed
            self._tape[index] = known[index] if is_fresh else self._block(core, cells)
        return blocks

    def _check_size(self, extent: range) -> None:
        most = MOST_TAPE_VALUES // max(1, len(self._playback.model.cell_fields))
        if len(extent) > most:
            raise Error(
                f"the tape passes a page's limit of {most:,} cells;"
                " lower --max-steps, or draw a .png or .svg"
            )

    def _block(self, core: Core, cells: range) -> int:
        """Most blocks have been met before, and a digest tells so without decoding them."""
        digest = hashlib.blake2b(marshal.dumps(contents(core, cells), 2), digest_size=16).digest()
        if digest not in self._by_digest:
            fields = self._playback.model.cell_fields
            tracks = tuple(self._track(core, field.position, cells) for field in fields)
            self._by_digest[digest] = self._blocks.setdefault(tracks, len(self._blocks))
        return self._by_digest[digest]

    def _track(self, core: Core, field: int, cells: range) -> int:
        numbers = colours.numbers(self._playback.layout, core.track(field, cells))
        numbers[1:] -= numbers[:-1].copy()
        return self._tracks.setdefault(numbers.astype(self._type).tobytes(), len(self._tracks))


def _blocks_over(cells: range) -> range:
    return range(cells.start // BLOCK_CELLS, -(-cells.stop // BLOCK_CELLS))
