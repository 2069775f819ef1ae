"""The first start, with nothing compiled, against a later one."""

import shutil
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks.common import fresh_stack, heading, row, seconds
from pickline.jobs.celery.broker import QUEUES
from tests.support.data import ROOT

PROGRAM = ["-m", "pickline"]
EXAMPLES = ROOT / "examples"
SMALL_PLAN = (
    *("solve", "plan", EXAMPLES / "orders.csv", "--stock", EXAMPLES / "stock.csv"),
    *("--site", EXAMPLES / "layout.toml", "--capacity", "12", "--time-limit", "1"),
)


@contextmanager
def uncompiled():
    """The environment for a copy of the source that has no machine code yet."""
    with tempfile.TemporaryDirectory() as folder:
        source, cache = Path(folder, "source"), str(Path(folder, "cache"))
        shutil.copytree(ROOT / "worker", source, ignore=shutil.ignore_patterns("*.nbi", "*.nbc"))
        yield {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache}


def seconds_until_served(environment):
    """For each queue, from the start of `pickline worker`."""
    with fresh_stack("SQLite") as (stack, _):
        stack.env |= environment
        served = {}
        began = time.perf_counter()
        stack.spawn("worker", program=PROGRAM)
        while len(served) < len(QUEUES):
            time.sleep(0.2)
            for name, queue in stack.client.health().queues.items():
                if queue.slots:
                    served.setdefault(name, time.perf_counter() - began)
        return served


def seconds_to_solve(environment):
    with fresh_stack("SQLite") as (stack, _):
        stack.env |= environment

        def solve():
            assert stack.spawn(*map(str, SMALL_PLAN), program=PROGRAM).wait(600) == 0

        return seconds(solve)


if __name__ == "__main__":
    heading("Seconds until", "First start", "Later")
    with uncompiled() as environment:
        first = seconds_until_served(environment)
        later = seconds_until_served(environment)
    for name in first:
        row(f"The queue `{name}` takes work", f"{first[name]:.0f}", f"{later[name]:.0f}")
    with uncompiled() as environment:
        times = [seconds_to_solve(environment) for _ in range(2)]
    row("`solve plan` has a small plan", *(f"{took:.0f}" for took in times))
