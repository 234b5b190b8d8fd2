"""Runs batches of trials on a Dask cluster, whose workers must have this very ftmdsl.

Dask sends a class by its name, so a worker with another ftmdsl would judge by its own rules, and
say nothing. Here a batch travels as bytes, with a fingerprint of our source that the worker checks
first. Since the scheduler sees only those bytes, it needs no ftmdsl at all.
"""

import hashlib
import logging
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ftmdsl.diagnostics import Error
from ftmdsl.faults.campaign.tally import Tally
from ftmdsl.locations import PACKAGE

_SOURCE_SUFFIXES = (".py", ".c", ".h", ".jinja")
_POLL_SECONDS = 0.05
_SECONDS_BEFORE_NOTE = 2


def _fingerprint() -> str:
    """The version number is not enough: two checkouts can have the same one."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.*")):
        if name.endswith(_SOURCE_SUFFIXES):
            digest.update(name.encode() + (PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Taken on import, since the files may be upgraded under a worker that goes on with the old code.
FINGERPRINT = _fingerprint()


def _worker_task() -> Callable[[str, bytes], tuple[str | None, bytes]]:
    """Dask sends a nested function as code and not by name, so any worker can run this one."""

    def run_batch(fingerprint: str, batch: bytes) -> tuple[str | None, bytes]:
        """What went wrong, or else the pickled tally."""
        try:
            import ftmdsl
        except ImportError as error:
            return f"a worker cannot import ftmdsl ({error}); install it there", b""
        try:
            from ftmdsl.faults.campaign.cluster import FINGERPRINT as theirs
        except ImportError:
            theirs = ""
        if theirs != fingerprint:
            found = f"{getattr(ftmdsl, '__version__', 'no version')} in {ftmdsl.__path__[0]}"
            return f"a worker has another ftmdsl ({found}); install this one, and restart it", b""
        try:
            work, numbers = pickle.loads(batch)
            return None, pickle.dumps(work.run(numbers))
        except ftmdsl.Error as error:
            return f"on a worker: {error}", b""

    return run_batch


class Cluster:
    """Dask runs a batch again if its worker dies."""

    capacity = 2_000

    def __init__(self, client: Any, note: Callable[[str], None]) -> None:
        self._client = client
        self._note = note
        self._task = _worker_task()
        self._pending: dict[Any, range] = {}
        self._looked_for_workers = time.monotonic()
        self._has_workers = True

    def submit(self, work: object, numbers: range) -> None:
        batch = pickle.dumps((work, numbers))
        with self._losses():
            self._pending[self._client.submit(self._task, FINGERPRINT, batch, pure=False)] = numbers

    def finished(self) -> Iterator[tuple[range, Tally]]:
        time.sleep(_POLL_SECONDS)
        done = [future for future in self._pending if future.done()]
        # Those that went well come first, so that a loss takes none of them with it.
        for future in sorted(done, key=lambda each: each.status != "finished"):
            with self._losses():
                problem, tally = future.result()
            if problem:
                raise Error(problem)
            yield self._pending.pop(future), pickle.loads(tally)
        if not done and time.monotonic() - self._looked_for_workers > _SECONDS_BEFORE_NOTE:
            self._look_for_workers()

    def _look_for_workers(self) -> None:
        """A cluster may start workers on demand, so having none is no reason to give up."""
        with self._losses():
            has_workers = bool(self._client.nthreads())
        if self._has_workers and not has_workers:
            self._note("the cluster has no worker; waiting for one to join (Ctrl-C stops)")
        self._has_workers, self._looked_for_workers = has_workers, time.monotonic()

    @contextmanager
    def _losses(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise Error("a batch of trials killed one worker after another") from None
        except Exception as error:
            # Dask has many ways to say this, and no one class for them.
            if isinstance(error, OSError) or self._client.status != "running":
                raise Error("the Dask scheduler was lost") from None
            if type(error).__name__.endswith("CancelledError"):
                raise Error(f"the cluster cancelled a batch of trials: {error}") from None
            raise


@contextmanager
def connected(address: str, note: Callable[[str], None]) -> Iterator[Cluster]:
    from distributed import Client

    # The client logs a traceback for each loss, which is reported here in one line.
    logging.disable()
    try:
        try:
            client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None
        with client:
            yield Cluster(client, note)
    finally:
        logging.disable(logging.NOTSET)
