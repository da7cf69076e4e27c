"""Runs the blocks of an ensemble on Dask distributed, with the same result as threads give."""

import threading
from collections import deque
from collections.abc import Callable
from typing import Any

from gillespie.engines.tally import ROW, Block, new_sums
from gillespie.parallel.runner import Gathered, Job, Span
from gillespie.parallel.stopping import CtrlC, Stopped, check_for_stop
from gillespie.parallel.workers import WorkerDeath, Workers, connect


def _run_block(job: Job, span: Span, may_give_up: bool, cancelled: Callable[[], bool]) -> Block:
    block = job.new_block(span)
    alone = Gathered(block.sums)

    def should_stop() -> bool:
        if cancelled():
            raise Stopped
        return may_give_up and alone.is_hopeless([block])

    return job.work_on(block, job.new_walker(), should_stop)


def run_on_cluster(job: Job, scheduler: Any, report: Callable[[float], None]) -> Gathered:
    """Do the job's runs, or those that finish before a signal stops it."""
    gathered = Gathered(new_sums(job.engine.network))
    stop = threading.Event()
    unsent = deque(job.spans())
    sent: deque[Span] = deque()
    arrived: dict[Span, Block] = {}
    with connect(scheduler) as client, Workers(client, job) as workers, CtrlC(stop):
        while (unsent or sent) and not stop.is_set():
            check_for_stop()
            # A slow block holds the later ones in memory, so only a few may run ahead.
            room = workers.capacity() - len(sent)
            for _ in range(min(room, len(unsent))):
                sent.append(unsent.popleft())
                workers.submit(sent[-1], _run_block, sent[-1], not gathered.finished)
            if news := workers.poll():
                span, block = news
                if isinstance(block, WorkerDeath):
                    raise MemoryError(f"The block from run {span[0]:,} failed. {block}")
                arrived[span] = block
            if gathered.is_hopeless(list(arrived.values())):
                break
            # Sums are added in order, so that they round as they do on threads.
            while sent and sent[0] in arrived:
                block = arrived.pop(sent[0])
                if block.cursor[ROW] < len(block.status):
                    # Its worker gave up, not knowing that runs of other blocks had finished.
                    workers.submit(sent[0], _run_block, sent[0], False)
                else:
                    gathered.add(block)
                    sent.popleft()
            report(gathered.started)
        for span in sorted(arrived):
            gathered.add(arrived[span])
    gathered.interrupted = stop.is_set() and gathered.finished < job.runs
    return gathered
