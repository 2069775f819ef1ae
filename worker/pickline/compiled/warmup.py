"""Compile the solvers' kernels, or load them from the cache, before any job has to wait for it."""

import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Collection
from multiprocessing.process import BaseProcess

from pickline.compiled.cache import before_compiling
from pickline.kinds import KINDS

_GROUPS = ("batch",), ("stackup", "route", "wave")
"""The cart search takes as long to compile as all else, so two processes each take a group."""
_NEEDS = {"batch": ("batch", "route"), "plan": ("batch", "route", "wave")}
_PAUSE_SECONDS = 0.1
_FORKING = multiprocessing.get_context("fork")


class _NotCompiled(Exception):
    pass


class Warmup:
    """Loads what is in the cache at once, and has other processes compile the rest meanwhile."""

    def __init__(self, names: Collection[str]) -> None:
        self.pending = [name for name in KINDS if name in names and not _load(name)]
        self._began = time.monotonic()
        needed = {need for name in self.pending for need in _NEEDS.get(name, [name])}
        self._compiled = {name: _FORKING.RawValue("b", False) for name in needed}
        self._helpers: dict[str, BaseProcess] = {}
        for group in _GROUPS:
            solvers = [name for name in group if name in needed]
            if not solvers:
                continue
            helper = _FORKING.Process(
                target=self._compile, args=[solvers, os.getpid()], daemon=True
            )
            helper.start()
            self._helpers |= dict.fromkeys(solvers, helper)

    def load_what_is_ready(self) -> None:
        """What a helper failed at, or could not save, is compiled here."""
        for name in self.pending.copy():
            if all(map(self._is_done, _NEEDS.get(name, [name]))):
                with before_compiling(lambda: None):
                    KINDS[name].warm()
                self.pending.remove(name)

    def progress(self) -> str:
        done = sum(map(self._is_done, self._compiled))
        seconds = time.monotonic() - self._began
        return (
            f"compiling for {', '.join(self.pending)}: {done} of {len(self._compiled)} solvers "
            f"done after {seconds:.0f} s. Only the first start does this, for about a minute"
        )

    def stop(self) -> None:
        for helper in self._helpers.values():
            helper.kill()
            helper.join()

    def _is_done(self, name: str) -> bool:
        return bool(self._compiled[name].value) or not self._helpers[name].is_alive()

    def _compile(self, names: list[str], parent: int) -> None:
        def end_if_orphaned() -> None:
            if os.getppid() != parent:
                os._exit(1)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        for name in names:
            with before_compiling(end_if_orphaned):
                KINDS[name].warm()
            self._compiled[name].value = True


def warm(names: Collection[str] = KINDS, show: Callable[[str], None] = lambda _: None) -> None:
    warmup = Warmup(names)
    try:
        while warmup.pending:
            show(warmup.progress())
            time.sleep(_PAUSE_SECONDS)
            warmup.load_what_is_ready()
    finally:
        warmup.stop()


def _load(name: str) -> bool:
    def refuse() -> None:
        raise _NotCompiled

    try:
        with before_compiling(refuse):
            KINDS[name].warm()
    except _NotCompiled:
        return False
    return True
