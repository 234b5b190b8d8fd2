"""Spreads trials over processes or a Dask cluster. The counts do not depend on how."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Protocol

from ftmdsl.diagnostics import Error
from ftmdsl.faults.campaign.tally import Tally

_BATCH = 4
_CLUSTER_BATCHES = 2_000


class Work(Protocol):
    def run(self, numbers: range) -> Tally: ...


def run_campaign(
    work: Work,
    numbers: range,
    jobs: int = 1,
    scheduler: str | None = None,
    go_on: Callable[[Tally, int], bool] = lambda tally, done: True,
) -> Tally:
    """`go_on` hears how many numbers are done, and can end the campaign with what it has."""
    batches = (numbers[start : start + _BATCH] for start in range(0, len(numbers), _BATCH))
    whole, done = Tally(), 0
    if scheduler is None and (jobs == 1 or len(numbers) <= _BATCH):
        for batch in batches:
            whole.add(work.run(batch))
            done += len(batch)
            if not go_on(whole, done):
                break
        return whole
    pending: dict[Future[Tally], range] = {}
    with _cluster(scheduler) if scheduler else _processes(jobs) as executor:
        while go_on(whole, done):
            room = (_CLUSTER_BATCHES if scheduler else 2 * jobs) - len(pending)
            for _, batch in zip(range(room), batches, strict=False):
                pending[executor.submit(work.run, batch)] = batch
            if not pending:
                break
            for future in wait(pending, timeout=0.2, return_when=FIRST_COMPLETED).done:
                whole.add(future.result())
                done += len(pending.pop(future))
        for future in pending:
            future.cancel()
    return whole


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    # Workers are deaf to Ctrl-C, so that the parent can report what they have found.
    deafen = signal.SIGINT, signal.SIG_IGN
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(jobs, initializer=signal.signal, initargs=deafen)
    try:
        yield executor
    except BrokenProcessPool:
        raise Error("a worker process died; is there enough memory for this many --jobs?") from None
    finally:
        try:
            # Without the wait, Python's exit races with the pool and prints a traceback.
            executor.shutdown(wait=True, cancel_futures=True)
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    """Dask runs a batch again if its worker dies."""
    from distributed import Client

    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError, RuntimeError) as error:
        raise Error(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
