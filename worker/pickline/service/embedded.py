"""The embedded Redis of `pickline up`: one for each home, on loopback, with a password."""

import fcntl
import os
import re
import secrets
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from celery.platforms import set_pdeathsig

from pickline.errors import Conflict, ServiceUnavailable
from pickline.service.redis_program import program_for
from pickline.settings import Settings
from pickline.storage.redis_link import RedisLink

_START_SECONDS = 120
_UNREADABLE = re.compile(
    "Can't handle RDB|Wrong signature|Bad file format|Unknown command|Error reading"
)
_CONFIG = """\
bind 127.0.0.1
port {port}
requirepass {password}
appendonly yes
appendfsync everysec
save ""
maxmemory-policy noeviction
logfile redis.log
"""


@contextmanager
def home_lock(home: Path) -> Iterator[None]:
    """The lock is the process's own, so forked workers do not hold it and a kill frees it."""
    with (home / "up.lock").open("w") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise Conflict(
                f"`pickline up` is already running in {home}. For a second one, set PICKLINE_HOME."
            ) from None
        yield


class EmbeddedRedis:
    """It keeps its port and password from one start to the next, so that clients reconnect."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._folder = settings.folder / "redis"
        self._process: subprocess.Popen[bytes] | None = None

    def keep_running(self) -> None:
        if self._process is None or self._process.poll() is not None:
            self._start()

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()

    def _start(self) -> None:
        port, password = self._address()
        self._folder.mkdir(mode=0o700, exist_ok=True)
        program = program_for(self._settings, self._folder)
        log = self._folder / "redis.log"
        log_from = log.stat().st_size if log.exists() else 0
        _write_private(self._folder / "redis.conf", _CONFIG.format(port=port, password=password))
        _write_private(self._settings.redis_url_file, f"redis://:{password}@127.0.0.1:{port}/0\n")
        # In a session of its own, Ctrl-C reaches it only after the workers have stopped.
        self._process = subprocess.Popen(
            [program, "redis.conf"],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=lambda: set_pdeathsig("SIGTERM"),
        )
        deadline = time.monotonic() + _START_SECONDS
        while not self._answers():
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure(program, log_from)
            time.sleep(0.02)

    def _failure(self, program: str, log_from: int) -> ServiceUnavailable:
        log = self._folder / "redis.log"
        said = log.read_bytes()[log_from:].decode(errors="replace") if log.exists() else ""
        if not _UNREADABLE.search(said):
            return ServiceUnavailable(f"The embedded Redis did not start. See {log}.")
        return ServiceUnavailable(
            f"{program} cannot read the data in {self._folder}. If another server wrote it, set "
            f"PICKLINE_REDIS_SERVER to that program, or unset it if this home ran without. Or else "
            "move the folder away: jobs and decisions come back from the database, but events and "
            f"Celery messages that were not yet stored are lost. See {log}."
        )

    def _address(self) -> tuple[int, str]:
        if not self._settings.redis_url_file.exists():
            return free_port(), secrets.token_hex(24)
        # A server that outlived a killed `pickline up` still has the append-only file open.
        with suppress(ServiceUnavailable), RedisLink(self._settings)() as redis:
            redis.shutdown()
        earlier = urlsplit(self._settings.redis())
        for _ in range(30):
            with suppress(OSError):
                return free_port(earlier.port or 0), earlier.password or secrets.token_hex(24)
            time.sleep(0.1)
        return free_port(), secrets.token_hex(24)

    def _answers(self) -> bool:
        with suppress(ServiceUnavailable), RedisLink(self._settings)() as redis:
            return bool(redis.ping())
        return False


def free_port(wanted: int = 0) -> int:
    with socket.create_server(("127.0.0.1", wanted)) as probe:
        return int(probe.getsockname()[1])


def _write_private(path: Path, text: str) -> None:
    draft = path.with_suffix(".new")
    with open(draft, "w", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
    draft.replace(path)
