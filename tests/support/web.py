"""A service with its web server, a client for its API, and Debian's Chromium."""

import os
import shutil

import httpx

from pickline.service.embedded import free_port
from pickline.web.tokens import TokenStore
from tests.support.waiting import eventually

PROGRAMS = f"{os.environ['PATH']}:/usr/sbin"
BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
PHONE = {"viewport": {"width": 390, "height": 780}, "is_mobile": True, "has_touch": True}
MARKUP = "<img src=x onerror=alert(1)>'\"&"


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def nginx_arguments(folder, config):
    """With these, nginx runs a site's configuration as one process, and keeps to the folder."""
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    drafts = "".join(f"{kind}_temp_path {folder};" for kind in kinds)
    alone = f"daemon off; master_process off; pid {folder}/pid; error_log stderr; events {{}}"
    (folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {drafts}\n{config} }}")
    return ["-e", "stderr", "-c", folder / "nginx.conf"]


class Web:
    def __init__(self, stack):
        self.stack, self.port = stack, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.tokens = TokenStore(stack.settings).current()
        self.api, self.floor = map(self.client_with, self.tokens)

    def client_with(self, token):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        return httpx.Client(base_url=self.url, headers=headers, timeout=120, trust_env=False)

    def up(self, *options):
        self.process = self.stack.start("up", "--port", self.port, *options)
        return self.answering()

    def serve(self):
        self.process = self.stack.spawn("serve", "--port", self.port)
        return self.answering()

    def answering(self):
        def answers():
            try:
                return self.api.get("/static/icon.svg").status_code == 200
            except httpx.TransportError:
                assert self.process.poll() is None, self.process.log.read_text()
                return False

        eventually(answers, 60)
        return self
