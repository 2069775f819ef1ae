"""Starting, stopping, watching and cleaning up."""

import json
import shutil
import signal
import stat
import subprocess
import sys
import urllib.request
from datetime import timedelta
from urllib.parse import urlsplit

import psutil
import pytest
import redis
import sqlalchemy as sa

from pickline.service.embedded import free_port
from pickline.storage.database import Unflushed
from tests.support.data import ROOT
from tests.support.stack import Stack, family_of, is_alive
from tests.support.tls import tls_proxy
from tests.support.waiting import eventually
from tests.support.work import EXAMPLES, Dock, long_wave, route_to


@pytest.mark.parametrize(
    "command", [["status"], ["jobs"], ["env"], ["submit", "route", EXAMPLES / "route.json"]]
)
def test_with_no_service_a_command_says_how_to_start_one(empty, command):
    assert "pickline up" in empty.cli(*command, code=1).stderr


def test_the_embedded_stack_is_private_single_and_leaves_nothing_behind(empty, tmp_path):
    up = empty.start("up")
    assert empty.json("status")[0]["ok"]
    (urls,) = empty.json("env")
    url = urlsplit(urls["redis_url"])
    family = family_of(up.pid)
    listening = [c.laddr for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert listening == [("127.0.0.1", url.port)]
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", url.port, protocol=2, retry=None).ping()
    assert empty.redis.config_get("appendonly") == {"appendonly": "yes"}
    holders = [
        path
        for path in empty.home.rglob("*")
        if path.is_file() and url.password.encode() in path.read_bytes()
    ]
    assert [stat.S_IMODE(path.stat().st_mode) for path in holders] == [0o600, 0o600]
    assert url.password not in empty.cli("status").stdout

    assert "already running" in empty.cli("up", code=None).stderr
    with Stack(tmp_path / "odd ?%# home") as other:
        other.start("up", "-Q", "route")
        assert other.client.wait(other.client.submit("route", route_to(1)), 60).result
        assert (other.home / "pickline.db").exists() and not empty.client.jobs()
        assert "No worker serves wave" in other.cli("status", code=1).stderr
        other.cli("status", "--local")

    empty.signal_all(up, signal.SIGINT)
    assert up.wait(60) == 0
    assert not any(map(is_alive, family))
    assert all(json.loads(line)["level"] == "info" for line in up.log.read_text().splitlines())


def test_a_worker_refuses_a_database_at_another_revision(parts):
    parts.sql("UPDATE alembic_version SET version_num = '9999'")
    assert "pickline migrate" in parts.cli("worker", code=1).stderr
    assert "upgrade pickline" in parts.cli("migrate", code=1).stderr


@pytest.mark.parametrize(
    ("setting", "url"),
    [
        ("database_url", "postgresql://me:hunter2-secret@127.0.0.1:{}/db"),
        ("database_url", "postgresql://me@127.0.0.1:{}/db?password=hunter2-secret"),
        ("database_url", "postgresql://me:x@hunter2-secret@127.0.0.1:{}/db"),
        ("redis_url", "redis://:hunter2-secret@127.0.0.1:{}/0"),
        ("redis_url", "redis://:hunter2/secret@127.0.0.1:{}/0"),
    ],
)
def test_passwords_stay_out_of_errors(empty, setting, url):
    empty.env[f"PICKLINE_{setting.upper()}"] = url.format(free_port())
    done = empty.cli("status", "--json", code=None)
    assert done.returncode and "hunter2" not in done.stdout + done.stderr


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    eventually(lambda: port in [c.laddr.port for c in psutil.net_connections() if not c.raddr])
    page = opener.open(f"http://127.0.0.1:{port}/metrics").read().decode()
    return dict(line.rsplit(" ", 1) for line in page.splitlines())


def test_a_count_that_is_not_known_is_not_given_as_zero(postgres, tmp_path):
    with Stack(tmp_path / "home", url := postgres.new_database()) as stack:
        stack.start("up", "-Q", "route", "--metrics-port", port := free_port())
        postgres.sql(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")
        metrics = scrape(port)
        assert metrics["pickline_up"] == "0.0"
        assert metrics['pickline_worker_slots{queue="route"}'] == "2.0"
        assert not [name for name in metrics if name.startswith("pickline_queue_depth")]
        assert stack.json("status", code=1)[0]["unknown"] == ["queued", "running"]


def test_logs_name_the_job_and_metrics_count_it(empty):
    port = free_port()
    empty.start("up", "-Q", "route,conveyor", "--metrics-port", port)
    job = empty.client.wait(empty.client.submit("route", route_to(1)), 60)
    empty.client.submit("stackup", {"bins": []})
    Dock(empty).finish()
    for _ in range(2):
        metrics = scrape(port)
        assert metrics['pickline_jobs_total{kind="wave",status="failed"}'] == "0.0"
        assert metrics['pickline_jobs_total{kind="route",status="succeeded"}'] == "1.0"
    assert metrics['pickline_job_duration_seconds_count{kind="route"}'] == "1.0"
    assert metrics['pickline_queue_depth{queue="stackup"}'] == "1.0"
    assert metrics['pickline_line_backlog{line="dock"}'] == "0.0"
    assert float(metrics['pickline_decision_latency_seconds{line="dock",quantile="0.99"}']) > 0
    entries = [json.loads(line) for line in empty.logs().splitlines()]
    assert [e["status"] for e in entries if e.get("job_id") == job.id] == ["succeeded"]
    assert any(entry.get("line") == "dock" for entry in entries)


def test_prune_deletes_only_what_has_ended(parts):
    parts.start("worker", "-Q", "route,conveyor")
    client = parts.client
    client.wait(client.submit("route", route_to(1)), 60)
    waiting, live, ended = (
        client.submit("stackup", {"bins": []}),
        Dock(parts, "live"),
        Dock(parts, "ended"),
    )
    live.send(20)
    ended.finish()
    last_seq = ended.line.close(60).decisions
    assert client.prune(timedelta(hours=1)) == (0, 0)
    assert parts.json("prune", "--older-than", "0s") == [{"jobs": 1, "lines": 1}]
    assert parts.sql("SELECT id FROM instances") == [(waiting.id,)]
    assert not parts.sql("SELECT 1 FROM results") and not parts.redis.keys("pickline:line:ended:*")
    live.finish()
    Dock(parts, "ended", seq_before=last_seq).finish()


def test_redis_over_tls_works_and_its_certificate_is_verified(empty, tmp_path):
    plain = urlsplit(empty.start_parts().settings.redis())
    with tls_proxy(plain.port, tmp_path / "ca.pem") as port:
        url = f"rediss://:{plain.password}@127.0.0.1:{port}/0"
        empty.env["PICKLINE_REDIS_URL"] = url
        stored = empty.cli("submit", "route", EXAMPLES / "route.json")
        assert "certificate verify failed" in stored.stderr
        empty.env["PICKLINE_REDIS_URL"] = f"{url}?ssl_ca_certs={tmp_path / 'ca.pem'}"
        worker = empty.start("worker", "-Q", "route,conveyor")
        done = empty.cli("submit", "route", EXAMPLES / "route.json", "--wait")
        assert "succeeded" in done.stdout and "Redis" not in done.stderr
        Dock(empty).finish()
        assert {
            c.raddr.port for p in family_of(worker.pid) for c in p.net_connections() if c.raddr
        } == {port}
        empty.kill(worker)


def test_submitting_and_querying_load_no_solver_and_help_loads_no_service():
    def loaded(code):
        command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
        return set(
            subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
        )

    assert not loaded("import pickline.client, pickline.cli.running") & {"numba", "mip", "numpy"}
    assert not loaded("import pickline.cli") & {"pydantic", "sqlalchemy", "celery"}


def test_ctrl_c_in_solve_keeps_the_best_wave(empty, tmp_path):
    (path := tmp_path / "wave.json").write_text(json.dumps(long_wave()))
    solving = empty.spawn("solve", "wave", path, "--json")
    eventually(lambda: "best" in solving.log.read_text())
    family = psutil.Process(solving.pid).children(recursive=True)
    empty.signal_all(solving, signal.SIGINT)
    solving.wait(60)
    outcome = json.loads(solving.log.read_text().splitlines()[-1])
    assert (outcome["status"], outcome["result"]["status"]) == ("cancelled", "feasible")
    assert not any(map(is_alive, family))


def test_a_line_works_while_the_cart_search_is_still_being_compiled(empty, tmp_path):
    without_kernels = shutil.ignore_patterns("*.nbi", "*.nbc")
    shutil.copytree(ROOT / "worker", tmp_path / "source", ignore=without_kernels)
    nowhere = str(tmp_path / "cache")
    empty.env |= {
        "PYTHONPATH": str(tmp_path / "source"),
        "NUMBA_CACHE_DIR": nowhere,
        "XDG_CACHE_HOME": nowhere,
    }
    worker = empty.start_parts().spawn("worker", "-Q", "plan,conveyor", program=["-m", "pickline"])
    line = empty.client.line("early")
    line.open(1, 1)
    line.feed([{"bin": "b", "pallet": "P", "last": True}], confirm=True, timeout=120)
    assert line.status().stacked == 1
    assert "compiling for plan" in worker.log.read_text()
    health = empty.client.health()
    assert not health.queues["plan"].slots
    assert "Those for plan start within about a minute" in health.problems[0]


def test_statements_that_skip_the_flush_are_compiled_only_once():
    engine, query = sa.create_engine("sqlite://"), sa.select(1).where(Unflushed())
    with engine.connect() as connection:
        hits = [connection.execute(query).context.cache_hit.name for _ in range(2)]
    assert hits == ["CACHE_MISS", "CACHE_HIT"]
