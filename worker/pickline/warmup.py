"""Compile the solvers' kernels, or load them from the cache, before any job has to wait for it."""

import multiprocessing
import signal
from collections.abc import Collection

from pickline.kinds import KINDS


def warm(names: Collection[str] = KINDS) -> None:
    """The wave's kernels share nothing with the others, so a second process compiles them."""
    if "plan" in names or ("wave" in names and len(names) > 1):
        helper = multiprocessing.get_context("fork").Process(target=_warm_wave, daemon=True)
        helper.start()
        KINDS["batch" if {"batch", "plan"} & set(names) else "route"].warm()
        helper.join()
    for name in KINDS.keys() & set(names):
        KINDS[name].warm()


def _warm_wave() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    KINDS["wave"].warm()
