"""Real `pickline` processes, forked from a server that has done the imports.

A new interpreter needs seconds for its imports and kernels, and the tests start hundreds.
"""

import multiprocessing
import os
import signal
import sys
from contextlib import chdir
from multiprocessing import forkserver
from pathlib import Path

from celery.platforms import set_pdeathsig

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.support.preloaded"])


class Forked:
    """Like `subprocess.Popen`, in a session of its own, with its output appended to two files."""

    def __init__(self, arguments, env, stdout, stderr):
        # The server finds the module to preload through its working directory.
        with chdir(Path(__file__).parents[2]):
            forkserver.ensure_running()
        self._process = _CONTEXT.Process(
            target=_run, args=(arguments, env, os.getcwd(), stdout, stderr)
        )
        self._process.start()
        self.pid = self._process.pid
        self.terminate, self.kill = self._process.terminate, self._process.kill

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        assert self.poll() is not None, f"the process still runs after {timeout} s"
        return self.poll()


def _run(arguments, env, folder, stdout, stderr):
    from pickline.cli import main

    os.setsid()
    set_pdeathsig("SIGKILL")
    signal.signal(signal.SIGINT, signal.default_int_handler)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(env)
    for number, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_WRONLY | os.O_APPEND), number)
    sys.argv = ["pickline", *arguments]
    main()
