"""Spreads trials over processes or a Dask cluster. The counts do not depend on how."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager
from itertools import islice
from typing import Protocol

from ftmdsl.diagnostics import Error
from ftmdsl.engine import selection
from ftmdsl.faults.campaign.tally import Tally

_BATCH = 4
# A result is safe only once it has been fetched, so submitting must not hold that up for long.
_SUBMITTED_AT_ONCE = 50


class Work(Protocol):
    def run(self, numbers: range) -> Tally: ...


class _Workers(Protocol):
    """Either method may raise Error, after which no more can be done."""

    capacity: int  # how many batches to keep submitted

    def submit(self, work: Work, numbers: range) -> None: ...

    def finished(self) -> Iterator[tuple[range, Tally]]:
        """The batches that are newly done. Waits a moment at most."""


class CutShort(Error):
    """The workers were lost. What they had found until then still stands."""

    def __init__(self, reason: str, tally: Tally) -> None:
        # Pickle makes an exception again from these.
        super().__init__(reason, tally)
        self.tally = tally

    def __str__(self) -> str:
        return str(self.args[0])


def run_campaign(
    work: Work,
    numbers: range,
    jobs: int = 1,
    scheduler: str | None = None,
    go_on: Callable[[Tally, int], bool] = lambda tally, done: True,
    note: Callable[[str], None] = lambda text: None,
) -> Tally:
    """`go_on` hears how many numbers are done, and can end the campaign with what it has."""
    batches = (numbers[start : start + _BATCH] for start in range(0, len(numbers), _BATCH))
    whole, done, pending = Tally(), 0, 0
    if scheduler is None and (jobs == 1 or len(numbers) <= _BATCH):
        for batch in batches:
            whole.add(work.run(batch))
            done += len(batch)
            if not go_on(whole, done):
                break
        return whole
    with _workers(jobs, scheduler, note) as workers:
        try:
            while done < len(numbers) and go_on(whole, done):
                for batch in islice(batches, min(workers.capacity - pending, _SUBMITTED_AT_ONCE)):
                    workers.submit(work, batch)
                    pending += 1
                for batch, tally in workers.finished():
                    whole.add(tally)
                    done, pending = done + len(batch), pending - 1
        except BrokenProcessPool:
            reason = "a worker process died; is there enough memory for this many --jobs?"
            raise CutShort(reason, whole) from None
        except Error as error:
            raise CutShort(str(error), whole) from None
    return whole


def _workers(
    jobs: int, scheduler: str | None, note: Callable[[str], None]
) -> AbstractContextManager[_Workers]:
    if scheduler is None:
        return _processes(jobs)
    from ftmdsl.faults.campaign.cluster import connected

    return connected(scheduler, note)


class _Processes:
    def __init__(self, executor: Executor, jobs: int) -> None:
        self.capacity = 2 * jobs
        self._executor = executor
        self._pending: dict[Future[Tally], range] = {}

    def submit(self, work: Work, numbers: range) -> None:
        self._pending[self._executor.submit(work.run, numbers)] = numbers

    def finished(self) -> Iterator[tuple[range, Tally]]:
        done = wait(self._pending, timeout=0.2, return_when=FIRST_COMPLETED).done
        for future in sorted(done, key=lambda each: each.exception() is not None):
            yield self._pending.pop(future), future.result()


@contextmanager
def _processes(jobs: int) -> Iterator[_Processes]:
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(jobs, initializer=_prepare_worker, initargs=(selection.said,))
    try:
        yield _Processes(executor, jobs)
    finally:
        try:
            # Without the wait, Python's exit races with the pool and prints a traceback.
            executor.shutdown(wait=True, cancel_futures=True)
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()


def _prepare_worker(said: set[str]) -> None:
    selection.said.update(said)
    # Workers are deaf to Ctrl-C, so that the parent can report what they have found.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A parent that is killed cannot stop its workers, and they would hold its output open."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
