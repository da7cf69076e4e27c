"""Runs the blocks of an ensemble on Dask distributed, with the same result as threads give."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from copolymer.errors import InputError, shown
from gillespie.runner import Gathered, Job
from gillespie.tally import Block, new_sums

_CONNECT_SECONDS = 10


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A client for a scheduler's address. A client that is given is used, and left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"scheduler = {shown(scheduler)} needs Dask. Install copolymer's dask extra, "
            'as in pip install ".[dask]".'
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        if not isinstance(scheduler, str) or not scheduler:
            raise ValueError("not an address")
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach scheduler = {shown(scheduler)}: {error}. "
            "Start a Dask scheduler, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        yield client


def _run_block(job: Job, span: tuple[int, int]) -> Block:
    block = job.new_block(span)
    progress = Gathered(block.sums)
    return job.work_on(block, job.engine.new_walker(), lambda: progress.is_hopeless([block]))


def _same(job: Job) -> Job:
    return job


def run_on_cluster(job: Job, scheduler: Any, report: Callable[[float], None]) -> Gathered:
    gathered = Gathered(new_sums(job.engine.network))
    pending: deque[Any] = deque()
    with connect(scheduler) as client:
        # A task's result, unlike scattered data, is made again if its worker dies.
        shared = client.submit(_same, job, pure=False)
        spans = job.spans()
        try:
            while not gathered.is_hopeless([]):
                room = 3 * max(sum(client.nthreads().values()), 2) - len(pending)
                for _, span in zip(range(room), spans, strict=False):
                    pending.append(client.submit(_run_block, shared, span, pure=False))
                if not pending:
                    break
                gathered.add(pending[0].result())
                pending.popleft()
                report(gathered.started)
        except KeyboardInterrupt:
            gathered.interrupted = True
        finally:
            client.cancel(list(pending))
    return gathered
