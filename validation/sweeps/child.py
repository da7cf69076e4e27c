"""A child process that does points for one thread, where threads would queue for the GIL.

multiprocessing is not used: it would run a user's script again in each child, unless guarded.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from validation.sweeps.fingerprint import describe_function
from validation.sweeps.grid import Point
from validation.sweeps.tasks import Row, Work

_START = "from validation.sweeps.child import serve; serve()"


class Child:
    """Its methods raise ChildProcessError once the process has ended."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is the parent's to answer
        )

    def takes(self, work: Work) -> bool:
        """Whether the child can load the task, and finds it the same as it is here."""
        try:
            return bool(self._ask(pickle.dumps(work)) == describe_function(work.task))
        except Exception:
            return False

    def row(self, point: Point, seed: int, threads: int) -> Row:
        return self._ask((point, seed, threads))

    def _ask(self, message: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        try:
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError("Its process died, perhaps for lack of memory.") from None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        with suppress(OSError), self._process:
            pass


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a task prints must not mix with the answers
    messages: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent is gone, even if by kill -9

    def answer(message: Any) -> None:
        pickle.dump(message, answers)
        sys.stdout.flush()
        answers.flush()

    threading.Thread(target=listen, daemon=True).start()
    try:
        work = pickle.loads(messages.get())
    except Exception:  # a function of a script or a notebook
        os._exit(0)
    answer(describe_function(work.task))
    try:
        while True:
            answer(work.row(*messages.get(), lambda: False))
    finally:
        os._exit(1)  # an orderly exit would abort on the listener's hold of standard input
