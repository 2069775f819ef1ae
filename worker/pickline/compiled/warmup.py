"""Compile the solvers' kernels, or load them from the cache, before any job has to wait for it.

The work is cut into steps, which two helper processes share. A queue waits only for the steps that
most of its jobs need. A job that needs another before a helper has got to it compiles that itself.
"""

import gc
import multiprocessing
import os
import signal
import time
from collections.abc import Callable, Collection
from pkgutil import resolve_name

from pickline.compiled.cache import before_compiling
from pickline.kinds import KINDS

_STEPS = {
    "routes on grids": "pickline.routing:warm_grids",
    "carts": "pickline.batching:warm_annealing",
    "stack-up": "pickline.stackup:warm",
    "other routes": "pickline.routing:warm",
    "waves": "pickline.wave:warm",
    "covering": "pickline.batching:warm_covering",
    "zones": "pickline.rounds:warm",
}
"""In their turn. The cart search takes nearly as long as all the others together."""
_CARTS = "routes on grids", "carts", "other routes"
_NEEDS = {
    "route": ("routes on grids",),
    "stackup": ("stack-up",),
    "wave": ("waves",),
    "batch": _CARTS,
    "plan": (*_CARTS, "waves"),
}
_MAY_NEED = {"route": ("other routes",), "batch": ("covering",), "plan": ("covering", "zones")}
_HELPERS = 2
_OBJECTS_A_COLLECTION = 200_000
_WANTED, _WAITING, _TAKEN, _DONE = range(4)
_PAUSE_SECONDS = 0.1
_FORKING = multiprocessing.get_context("fork")


class _NotCompiled(Exception):
    pass


class Warmup:
    """Loads what is in the cache at once, and has other processes compile the rest meanwhile."""

    def __init__(self, names: Collection[str], in_full: bool = True) -> None:
        """Without `in_full`, it leaves out the steps that few jobs need."""
        kinds = [name for name in KINDS if name in names]
        tables = (_NEEDS, _MAY_NEED) if in_full else (_NEEDS,)
        asked = {step for table in tables for kind in kinds for step in table.get(kind, ())}
        missing = [step for step in _STEPS if step in asked and not _load(step)]
        self._states = {step: _FORKING.RawValue("b", _WAITING) for step in missing}
        self.pending = [kind for kind in kinds if self._steps_for(kind)]
        """The kinds whose jobs cannot start yet."""
        self._began = time.monotonic()
        self._lock = _FORKING.Lock() if missing else None
        self._helpers = [
            _FORKING.Process(target=self._compile, args=[os.getpid()], daemon=True)
            for _ in missing[:_HELPERS]
        ]
        for helper in self._helpers:
            helper.start()

    @property
    def is_compiling(self) -> bool:
        return any(helper.is_alive() for helper in self._helpers)

    def hurry(self, kind: str) -> None:
        """Jobs of this kind wait, so its steps go first."""
        for step in self._steps_for(kind):
            if self._lock and self._lock.acquire(timeout=_PAUSE_SECONDS):
                if self._states[step].value == _WAITING:
                    self._states[step].value = _WANTED
                self._lock.release()

    def load_what_is_ready(self) -> None:
        """What the helpers failed at, or could not save, is compiled here."""
        for kind in self.pending.copy():
            are_done = all(self._states[step].value == _DONE for step in self._steps_for(kind))
            if are_done or not self.is_compiling:
                with before_compiling(lambda: None):
                    for step in self._steps_for(kind):
                        resolve_name(_STEPS[step])()
                self.pending.remove(kind)

    def progress(self) -> str:
        done = sum(state.value == _DONE for state in self._states.values())
        seconds = time.monotonic() - self._began
        kinds = ", ".join(self.pending) or "later jobs"
        return (
            f"compiling for {kinds}: {done} of {len(self._states)} "
            f"steps done after {seconds:.0f} s. Only the first start does this, for about a minute"
        )

    def stop(self) -> None:
        for helper in self._helpers:
            helper.kill()
            helper.join()

    def _steps_for(self, kind: str) -> list[str]:
        return [step for step in _NEEDS[kind] if step in self._states]

    def _compile(self, parent: int) -> None:
        def end_if_orphaned() -> None:
            if os.getppid() != parent:
                os._exit(1)

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        # Compiling makes millions of objects, and the collector would take a sixth of its time.
        gc.freeze()
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        while step := self._take_step():
            with before_compiling(end_if_orphaned):
                resolve_name(_STEPS[step])()
            self._states[step].value = _DONE

    def _take_step(self) -> str | None:
        assert self._lock
        with self._lock:
            step = min(self._states, key=lambda step: self._states[step].value)
            if self._states[step].value >= _TAKEN:
                return None
            self._states[step].value = _TAKEN
            return step


def warm(
    names: Collection[str] = KINDS,
    show: Callable[[str], None] = lambda _: None,
    in_full: bool = True,
) -> None:
    warmup = Warmup(names, in_full)
    try:
        while warmup.pending or warmup.is_compiling:
            show(warmup.progress())
            time.sleep(_PAUSE_SECONDS)
            warmup.load_what_is_ready()
    finally:
        warmup.stop()


def _load(step: str) -> bool:
    def refuse() -> None:
        raise _NotCompiled

    try:
        with before_compiling(refuse):
            resolve_name(_STEPS[step])()
    except _NotCompiled:
        return False
    return True
