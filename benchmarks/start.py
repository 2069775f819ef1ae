"""The first start, with nothing compiled. Arguments: other checkouts to compare with."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from benchmarks.common import heading, row
from tests.support.data import ROOT

PROGRAM = [sys.executable, "-P", "-m", "pickline"]


def uncompiled(checkout, folder):
    """The environment for a copy of the packages that has no machine code yet."""
    tool = tomllib.loads((checkout / "pyproject.toml").read_text())["tool"]["setuptools"]
    for package, source in tool["package-dir"].items():
        without_kernels = shutil.ignore_patterns("*.nbi", "*.nbc")
        shutil.copytree(checkout / source, folder / "source" / package, ignore=without_kernels)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "source"], check=True)
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(folder / "cache"))
    return os.environ | caches | {"PYTHONPATH": str(folder / "source")}


def start(environment, home):
    """The seconds from `pickline up` to a first route's result, and until all queues take work."""
    environment = environment | {"PICKLINE_HOME": str(home)}
    submit = [*PROGRAM, "submit", "route", ROOT / "examples/route.json", "--wait"]
    began = time.perf_counter()
    with subprocess.Popen([*PROGRAM, "up"], env=environment, stderr=subprocess.PIPE) as service:
        try:
            while subprocess.run(submit, env=environment, capture_output=True).returncode:
                assert service.poll() is None
            routed = time.perf_counter() - began
            next(line for line in service.stderr if b"ready for" in line)
            return routed, time.perf_counter() - began
        finally:
            service.terminate()
            service.stderr.read()


if __name__ == "__main__":
    heading("Checkout", "Start", "A first route's result, s", "All queues take work, s")
    for checkout in (ROOT, *map(Path, sys.argv[1:])):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            environment = uncompiled(checkout, folder)
            for turn in ("first", "later"):
                times = start(environment, folder / turn)
                row(checkout.name, turn, *(f"{seconds:.1f}" for seconds in times))
