"""The deployment files' commands as plain processes, and the package as it is installed."""

import configparser
import os
import re
import shutil
import sqlite3
import ssl
import subprocess
import sys
import sysconfig
import zipfile
from contextlib import closing, suppress

import httpx
import psutil
import pytest
import trustme
import yaml

from pickline.jobs.celery.broker import QUEUES
from pickline.service.embedded import free_port
from tests.support.data import ROOT
from tests.support.stack import QUICK, Stack
from tests.support.waiting import eventually
from tests.support.web import PROGRAMS, Web, nginx_arguments
from tests.support.work import Dock, route_to

DEPLOY = ROOT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_compose_commands_serve_every_queue(postgres, tmp_path):
    with Stack(tmp_path / "home", postgres.new_database()) as stack:
        stack.redis_server.keep_running()
        stack.cli(*COMPOSE["migrate"]["command"])
        for service in COMPOSE.values():
            if "migrate" in service.get("depends_on", {}):
                stack.start(
                    *(free_port() if word == "9464" else word for word in service["command"])
                )
        stack.cli(*COMPOSE["route"]["healthcheck"]["test"][2:])
        assert {worker["queue"] for worker in stack.json("status")[0]["workers"]} == set(QUEUES)


def test_the_systemd_commands_run(empty):
    def command(unit):
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        parser.read(DEPLOY / "systemd" / unit)
        home = f"Environment=PICKLINE_HOME=%S/{parser['Service']['StateDirectory']}"
        assert home in (DEPLOY / "systemd" / unit).read_text().splitlines()
        command = parser["Service"]["ExecStart"]
        return command.replace("%i", r"route\x3d4").replace("%I", "route=4").split()[1:]

    empty.redis_server.keep_running()
    empty.cli(*command("pickline-migrate.service"))
    empty.start(*command("pickline-worker@.service"))
    assert empty.client.wait(empty.client.submit("route", route_to(1)), 60).result.distance == 8


def test_the_web_commands_serve_the_pages(empty):
    in_compose = yaml.safe_load((DEPLOY / "compose.web.yaml").read_text())["services"]["web"]
    unit = (DEPLOY / "systemd/pickline-web.service").read_text()
    in_unit = re.search(r"^ExecStart=\S+ (.*)", unit, re.MULTILINE)[1].split()
    empty.start_parts()
    for command in (in_compose["command"], in_unit):
        web = Web(empty)
        on_loopback = {"0.0.0.0": "127.0.0.1", "8000": web.port}
        web.process = empty.spawn(*(on_loopback.get(word, word) for word in command))
        assert "Shifts" in web.answering().api.get("/").text


def caddy(folder, port, web):
    on_loopback = "{\nadmin off\nskip_install_trust\nauto_https disable_redirects\n"
    config = (DEPLOY / "Caddyfile").read_text().replace("{\n", on_loopback, 1)
    certificate = f"tls {folder}/fullchain.pem {folder}/key.pem"
    config = config.replace("reverse_proxy", f"bind 127.0.0.1\n{certificate}\nreverse_proxy")
    (folder / "Caddyfile").write_text(config)
    env = dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder))
    env |= {"PICKLINE_DOMAIN": f"localhost:{port}", "PICKLINE_SERVER": f"127.0.0.1:{web.port}"}
    return ["run"], env


def nginx(folder, port, web):
    config = (DEPLOY / "nginx.conf").read_text().replace(":8000", f":{web.port}")
    config = config.replace("listen 443", f"listen 127.0.0.1:{port}")
    config = re.sub("/etc/ssl/pickline|/var/log/nginx", str(folder), config)
    return nginx_arguments(folder, config), {}


@pytest.mark.parametrize("configure", [caddy, nginx])
def test_behind_a_proxy_the_cookie_is_secure_streams_flow_and_no_log_has_the_token(
    empty, configure
):
    if not (program := shutil.which(configure.__name__, path=PROGRAMS)):
        pytest.skip(f"{configure.__name__} is not installed")
    web, port, folder = Web(empty.start_parts()).serve(), free_port(), empty.home / "proxy"
    folder.mkdir()
    issuer, authority = trustme.CA(), ssl.create_default_context()
    issuer.configure_trust(authority)
    certificate = issuer.issue_cert("localhost")
    certificate.cert_chain_pems[0].write_to_path(folder / "fullchain.pem")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    arguments, env = configure(folder, port, web)
    with open(folder / "error.log", "w") as log:
        proxy = subprocess.Popen([program, *arguments], cwd=folder, env=env, stderr=log)
    try:
        url, link = f"https://localhost:{port}", f"/?token={web.tokens.token}"
        browser = httpx.Client(base_url=url, verify=authority, trust_env=False, timeout=60)

        def signed_in():
            with suppress(httpx.TransportError):
                return browser.get(link)

        assert "Secure" in eventually(signed_in, 60).headers["Set-Cookie"]
        with browser.stream("GET", "/live") as stream:
            assert any("live_shifts" in line for line in stream.iter_lines())
        large = {"content": b" " * 2**21 + b"{}"}
        large["headers"] = {"Origin": url, "Content-Type": "application/json"}
        assert "no shift" in browser.post("/api/shifts/none/close", **large).json()["detail"]
        web.process.kill()
        web.process.wait()
        assert browser.get(link).status_code == 502
    finally:
        proxy.kill()
        proxy.wait()
    assert not any(web.tokens.token in log.read_text() for log in folder.glob("*.log"))


def test_the_deployment_has_no_default_password_and_no_root():
    assert set(re.findall(r"\$\{\w+(..)", (DEPLOY / "compose.yaml").read_text())) == {":?"}
    assert re.findall(r"^USER (.*)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]
    assert {"--appendonly", "noeviction", "--requirepass"} <= set(COMPOSE["redis"]["command"])


def test_a_restored_backup_makes_the_same_decisions_again(tmp_path):
    with (
        Stack(tmp_path / "live", **QUICK) as live,
        Stack(tmp_path / "restored", **QUICK) as restored,
    ):
        live.start("up", "-Q", "conveyor")
        dock, job = Dock(live), live.client.submit("route", route_to(1))
        dock.send(70)
        dock.await_stored()
        manual = (ROOT / "docs/operations.md").read_text()
        backing_up = re.search(r'^sqlite3 \S+ "(.*)"$', manual, re.MULTILINE)[1]
        with closing(sqlite3.connect(live.home / "pickline.db")) as source:
            source.execute(backing_up.replace("backup.db", str(restored.home / "pickline.db")))
        dock.finish()

        restored.start("up", "-Q", "route,conveyor")
        again = Dock(restored)
        again.resend_what_is_not_stored()
        again.finish()
        assert list(again.line.decisions()) == list(dock.line.decisions())
        assert restored.client.wait(job.id, 60).result.distance == 8


DEMO = [sys.executable, "-S", "-m", "pickline", "demo"]


@pytest.fixture(scope="module")
def from_a_wheel(tmp_path_factory):
    """The environment in which `DEMO` runs from a wheel, with nothing of the checkout."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    source, site = tmp_path / "source", tmp_path / "site"
    parts = re.findall(r"^COPY (?!--)(.*) \S+$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    for name in " ".join(parts).split():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    build = ["pip", "wheel", "-q", "--no-deps", "--no-build-isolation", "-w", tmp_path, source]
    subprocess.run([sys.executable, "-m", *build], check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    # With the checkout's compiled kernels, the demo need not compile them again.
    for file in (ROOT / "worker").rglob("*"):
        target = site / file.relative_to(ROOT / "worker")
        assert file.suffix != ".py" or target.exists(), f"the wheel lacks {file.name}"
        if file.suffix in (".nbi", ".nbc"):
            target.parent.mkdir(exist_ok=True)
            shutil.copy(file, target)

    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    return os.environ | {"PYTHONPATH": paths, "DEMO_MARK": str(tmp_path)}


def has_left_a_process(env):
    environments = (process.info["environ"] or {} for process in psutil.process_iter(["environ"]))
    return any(one.get("DEMO_MARK") == env["DEMO_MARK"] for one in environments)


def test_the_demo_runs_from_a_wheel_and_leaves_no_process(from_a_wheel, tmp_path):
    done = subprocess.run(
        DEMO, cwd=tmp_path, env=from_a_wheel, capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0, done.stderr
    assert "fetched 401 of the 401 units" in done.stdout and "The line stacked" in done.stdout
    assert "lacks one" in done.stdout and "back with the rush order" in done.stdout
    assert len(list((tmp_path / "pickline-demo").glob("*.html"))) == 7
    assert not has_left_a_process(from_a_wheel)


def test_a_watched_demo_serves_its_board_and_lets_a_visitor_pick(from_a_wheel, tmp_path):
    with subprocess.Popen(
        [*DEMO, "--watch"], cwd=tmp_path, env=from_a_wheel, stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            links = (line.split()[-1] for line in demo.stdout if "http://127.0.0.1" in line)
            board, picking = next(links), next(links)
            with httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as browser:
                page = browser.get(board)
                assert page.status_code == 200 and "08:30" in page.text
                for path in re.findall(r'"(/static/[^"]+)"', page.text):
                    assert browser.get(page.url.join(path)).status_code == 200
            address, _, token = picking.partition("/shifts/morning/pick?token=")
            cart = httpx.post(
                f"{address}/api/shifts/morning/next_cart",
                json={"picker": "visitor"},
                headers={"Authorization": f"Bearer {token}"},
                trust_env=False,
                timeout=60,
            )
            assert cart.json()["picks"]
        finally:
            demo.terminate()
    assert not has_left_a_process(from_a_wheel)
