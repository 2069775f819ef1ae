"""The caller's side of the CBC process.

CBC overruns time limits and sometimes crashes, so it runs apart. It is a plain subprocess because
Celery's pool processes are daemonic and may not have `multiprocessing` children.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from pickline.milp.program import Answer, Program
from pickline.solving.monitor import Clock, OutOfTime

_POLL_SECONDS = 0.02
_OWN_SHARE = 0.9
"""CBC is told to stop early, so that it can hand over what it has before it would be killed."""


class Cbc:
    """Solves one program at a time. Close it to end the process."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._ready = False
        self._running: tuple[subprocess.Popen[bytes], Connection] | None = None

    def solve(self, program: Program, clock: Clock) -> Answer:
        if not clock.left:
            return Answer("unfinished")
        connection = self._start()
        try:
            self._await_ready(connection, clock)
        except OutOfTime:
            # It goes on starting. Killed for being slow, it would never get to a first program.
            return Answer("unfinished")
        except (EOFError, OSError):
            self.close()
            return Answer("crashed")
        self._seed += 1

        def exchange() -> Answer:
            try:
                connection.send((program, _OWN_SHARE * clock.left, self._seed))
                answer: Answer = connection.recv()
            except (EOFError, OSError):
                return Answer("crashed")
            return answer

        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(exchange)
            try:
                while clock.left and not future.done():
                    wait([future], _POLL_SECONDS)
            finally:
                overran = not future.done()
                if overran:
                    self._kill()
        answer = future.result()
        if overran or answer.status == "crashed":
            self.close()
        return Answer("unfinished") if overran else answer

    def close(self) -> None:
        if self._running:
            self._kill()
            self._running[1].close()
            self._running = None

    def _start(self) -> Connection:
        """Start the process, unless it runs."""
        if self._running is None:
            ours, theirs = Pipe()
            with theirs:
                process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "pickline.milp"],
                    stdin=theirs.fileno(),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    start_new_session=True,
                    env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                )
            self._running = (process, ours)
            self._ready = False
        return self._running[1]

    def _await_ready(self, connection: Connection, clock: Clock) -> None:
        while not self._ready:
            clock.check()
            self._ready = connection.poll(_POLL_SECONDS) and bool(connection.recv())

    def _kill(self) -> None:
        if self._running:
            self._running[0].kill()
            self._running[0].wait()
