import re
import subprocess
import sys

import pytest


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
