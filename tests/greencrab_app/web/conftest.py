import os
import re
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE = 300_000
"""Milliseconds. Nothing here is a test of speed."""


class Server:
    """`greencrab app` in a process of its own."""

    def __init__(self, home):
        self.home = home
        self.start()

    def start(self):
        command = [sys.executable, "-m", "greencrab_app", "app", self.home, "--no-browser"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        lines = (
            re.fullmatch(r"(http://127\.0\.0\.1:(\d+))/\?.*token=([\w-]{32})\n", line) for line in self.process.stdout
        )
        found = next(filter(None, lines))
        self.address, self.origin, self.port, self.token = found[0].strip(), found[1], int(found[2]), found[3]

    def kill(self):
        self.process.kill()
        self.process.communicate()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("app") / "projects")
    yield running
    running.kill()


@pytest.fixture(scope="module")
def chromium():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("put chromium on PATH, or its path in CHROMIUM")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def page(chromium, server):
    page, faults, requests = chromium.new_context().new_page(), [], []
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.on("websocket", lambda socket: requests.append(socket.url))
    page.goto(server.address)
    yield page
    page.context.close()
    assert faults == []
    assert [url for url in requests if not url.startswith(("http://127.0.0.1:", "ws://127.0.0.1:", "data:"))] == []
