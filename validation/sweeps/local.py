"""Works through a sweep's points on this machine's cores."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import TypeAlias

from gillespie.stopping import Stopped
from validation.sweeps.grid import Point
from validation.sweeps.tasks import Row, Work

Order: TypeAlias = tuple[str, Point, int]  # key, point, seed

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.5


def run_locally(
    work: Work,
    orders: list[Order],
    threads: int,
    stop: threading.Event,
    keep: Callable[[str, Row], None],
) -> None:
    """Calls `keep` on this thread for each point that finishes, until all have or `stop` is set."""
    waiting = deque(orders)
    done: queue.SimpleQueue[tuple[str, Row] | BaseException | None] = queue.SimpleQueue()
    count = min(threads, len(orders))

    def serve() -> None:
        try:
            while not stop.is_set():
                try:
                    key, point, seed = waiting.popleft()
                except IndexError:
                    break
                # The last points take over the cores that the others leave.
                share = -(-threads // min(count, len(waiting) + 1))
                done.put((key, work.row(point, seed, share, stop.is_set)))
        except Stopped:
            pass
        except BaseException as error:
            done.put(error)
        finally:
            done.put(None)

    # Daemons, because a solver or a user's function cannot be stopped, only left behind.
    for _ in range(count):
        threading.Thread(target=serve, name="sweep", daemon=True).start()
    serving, deadline = count, float("inf")
    while serving and (time.monotonic() < deadline or not done.empty()):
        if stop.is_set():
            deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
        try:
            news = done.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        if news is None:
            serving -= 1
        elif isinstance(news, KeyboardInterrupt):
            stop.set()
        elif isinstance(news, BaseException):
            raise news
        else:
            keep(*news)
