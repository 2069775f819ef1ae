"""The whole service, in a home that is thrown away."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from celery.platforms import set_pdeathsig

from pickline.cli.console import progress
from pickline.client import Client
from pickline.errors import ServiceUnavailable
from pickline.settings import Settings


@contextmanager
def throwaway_service(with_pages: bool) -> Iterator[tuple[Client, Settings]]:
    """The pages listen on loopback, on any free port."""
    # The demo must not reach a real deployment that the environment points at.
    for name in [name for name in os.environ if name.startswith("PICKLINE_")]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as folder:
        home = Path(folder)
        log = home / "up.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "pickline", "up", *["--port=0"] * with_pages],
                env=os.environ | {"PICKLINE_HOME": folder, "PICKLINE_LOG_FORMAT": "text"},
                stdout=file,
                stderr=file,
                start_new_session=True,
                preexec_fn=lambda: set_pdeathsig("SIGTERM"),
            )
        try:
            _await_workers(process, home, log)
            with Client(home=home) as client:
                yield client, Settings.load(home=home)
        finally:
            process.terminate()
            process.wait()


def _await_workers(process: subprocess.Popen[bytes], home: Path, log: Path) -> None:
    with progress() as show:
        while not _is_ready(home):
            if process.poll() is not None:
                raise ServiceUnavailable(f"The service did not start: {log.read_text()[-2000:]}")
            said = re.findall("compiling for .*", log.read_text())
            show(said[-1] if said else "waiting for the workers")
            time.sleep(0.3)


def _is_ready(home: Path) -> bool:
    with suppress(ServiceUnavailable), Client(home=home) as client:
        return client.health().ok
    return False
