"""What the benchmarks share. Each prints Markdown tables, with ratios from one run."""

import random
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path

from tests.support.stack import Postgres, Stack

DATABASES = ("SQLite", "PostgreSQL")


def heading(*columns):
    print()
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(work, repeat=1):
    """The quickest of some runs."""
    times = []
    for _ in range(repeat):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]


def peak_megabytes():
    """This process's peak and that of its largest child, added up."""
    scopes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return sum(resource.getrusage(scope).ru_maxrss for scope in scopes) / unit


def in_fresh_process(module, call):
    """The words that a call prints, from a process whose peak memory is its own."""
    command = [sys.executable, "-c", f"import benchmarks.{module} as m; m.{call}"]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.split()


@contextmanager
def fresh_stack(database, **settings):
    """A migrated database and a Redis, with no worker yet. Gives the stack and its PostgreSQL."""
    with tempfile.TemporaryDirectory() as folder:
        if database == "SQLite":
            with Stack(Path(folder), **settings) as stack:
                yield stack.start_parts(), None
        else:
            with (
                closing(Postgres()) as server,
                Stack(Path(folder), server.new_database(), **settings) as stack,
            ):
                yield stack.start_parts(), server


def floor_of(aisles, blocks=1, cells=90):
    """Aisles 3 apart with cells 1 apart, and cross-aisles of width 1 between the blocks."""
    cross_aisles = [block * (cells // blocks + 1) for block in range(blocks + 1)]
    layout = {"aisles": [3 * aisle for aisle in range(aisles)], "cross_aisles": cross_aisles}
    return {"layout": layout, "depot": {"aisle": "0", "y": 0}}


def random_picks(floor, count, seed):
    rng = random.Random(seed)
    layout = floor["layout"]
    ys = [y for y in range(layout["cross_aisles"][-1]) if y not in layout["cross_aisles"]]
    aisles = len(layout["aisles"])
    return [
        {"id": f"p{n}", "aisle": str(rng.randrange(aisles)), "y": rng.choice(ys)}
        for n in range(count)
    ]
