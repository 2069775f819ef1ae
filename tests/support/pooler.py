"""PgBouncer in transaction mode, in front of a test's PostgreSQL."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from celery.platforms import set_pdeathsig

from pickline.service.embedded import free_port
from tests.support.waiting import eventually

PGBOUNCER = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
needs_pgbouncer = pytest.mark.skipif(not PGBOUNCER, reason="PgBouncer is not installed")


@contextmanager
def pgbouncer(server):
    """Gives its port. With two sessions for all clients, whatever is left in one is soon met."""
    port = free_port()
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).chmod(0o755)
        (folder / "users").write_text(f'"pickline" "{server.password}"\n')
        (folder / "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={server.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "pool_mode = transaction\ndefault_pool_size = 2\nserver_login_retry = 1\n"
            "auth_type = scram-sha-256\nauth_file = users\nadmin_users = pickline\n"
        )
        with subprocess.Popen(
            [PGBOUNCER, "-q", "ini"],
            cwd=folder,
            user="nobody" if os.geteuid() == 0 else None,
            preexec_fn=lambda: set_pdeathsig("SIGKILL"),
        ) as process:
            try:
                eventually(lambda: server.is_ready(port))
                yield port
            finally:
                process.kill()
