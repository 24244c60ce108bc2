"""The guard and the downloads, through a real server."""

import asyncio
import http.client
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from starlette.responses import PlainTextResponse

from fitting.records.tables.grids import MAX_BYTES
from greencrab_app.web import projects
from greencrab_app.web.guard import Guard

pytestmark = pytest.mark.xdist_group("app")

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}
DOORS = [
    ("/", {}, 200),
    ("/export/bay", {}, 200),
    ("/static/app.js", {}, 200),
    ("/files/bay/a.csv", {}, 200),
    ("/websocket/", WEBSOCKET, 101),
]


def ask(server, path, headers=(), method="GET"):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=60)
    connection.request(method, path, headers=dict(headers))
    response = connection.getresponse()
    response.body = b"" if response.status == 101 else response.read()
    connection.close()
    return response


@pytest.fixture(scope="module")
def bay(server):
    project = projects.create(server.home, "Bay")
    (project.folder / "a.csv").write_text("ours")
    return project


@pytest.mark.parametrize(("path", "headers", "welcome"), DOORS)
def test_every_door_needs_the_token_and_our_own_host_and_origin(server, bay, path, headers, welcome):
    def status(query="", **more):
        return ask(server, path + query, headers | more).status

    key, cookie = f"?token={server.token}", f"greencrab-{server.port}={server.token}"
    assert status(key) == status(Cookie=cookie, Origin=server.origin) == welcome
    assert status() == status("?token=") == status(key[:-1]) == status("?token=%C3%A9") == 403
    assert status(Cookie=cookie[:-1]) == 403
    assert status(key, Host=f"elsewhere.invalid:{server.port}") == 403
    for origin in ("http://elsewhere.invalid", "null", f"http://127.0.0.1:{server.port + 1}"):
        assert status(key, Origin=origin) == status(Cookie=cookie, Origin=origin) == 403


def test_only_the_token_earns_the_cookie_and_scripts_cannot_read_it(server):
    assert ask(server, "/?token=wrong").getheader("set-cookie") is None
    welcome = ask(server, f"/?token={server.token}")
    assert "HttpOnly; SameSite=Strict" in welcome.getheader("set-cookie")
    assert welcome.getheader("content-security-policy").startswith("default-src 'self';")
    assert server.token.encode() not in welcome.body


@pytest.mark.parametrize(("path", "headers", "welcome"), DOORS)
def test_other_programs_cookies_do_not_shut_the_door(server, bay, path, headers, welcome):
    cookies = "".join(f"other{n}={'x' * 4000}; " for n in range(40)) + f"greencrab-{server.port}={server.token}"
    assert ask(server, path, headers | {"Cookie": cookies}).status == welcome


@pytest.mark.parametrize(("port", "status"), [(80, 200), (8080, 403)])
def test_only_on_port_80_may_the_address_have_no_port(port, status):
    sent = []

    async def send(message):
        sent.append(message)

    headers = [(b"host", b"127.0.0.1"), (b"origin", b"http://127.0.0.1")]
    scope = {"type": "http", "method": "GET", "path": "/", "query_string": b"token=key", "headers": headers}
    with ThreadPoolExecutor(1) as apart:  # The browser tests keep an event loop on this thread.
        apart.submit(asyncio.run, Guard(PlainTextResponse("in"), "key", port)(scope, None, send)).result()
    assert sent[0]["status"] == status


def test_it_listens_on_loopback_only(server):
    listening = [c.laddr for c in psutil.Process(server.process.pid).net_connections() if c.status == "LISTEN"]
    assert listening == [("127.0.0.1", server.port)]


def test_an_upload_past_the_limit_is_refused_before_its_first_byte(server):
    path = f"/session/0/upload/0?token={server.token}"
    assert ask(server, path, {"Content-Length": MAX_BYTES + 1}, "POST").status == 413
    assert ask(server, path, {"Transfer-Encoding": "chunked"}, "POST").status == 411
    assert ask(server, path, {"Content-Length": MAX_BYTES}, "POST").status == 404  # Past the guard; no such session.


def test_no_download_reaches_outside_its_project(server, bay):
    outside = server.home.parent / "outside.csv"
    outside.write_text("not ours")
    (bay.folder / "link.csv").symlink_to(outside)
    names = (
        "bay/../../outside.csv",
        "bay/..%2F..%2Foutside.csv",
        "../outside.csv",
        f"bay/{outside}",
        "bay/link.csv",
        "bay/%00",
    )
    for name in names:
        assert ask(server, f"/files/{name}?token={server.token}").status == 404, name
    ours = ask(server, f"/files/bay/a.csv?token={server.token}")
    assert ours.body == b"ours"
    assert ours.getheader("content-disposition").startswith("attachment")


def test_a_damaged_or_missing_project_gets_a_message(server):
    damaged = projects.create(server.home, "Damaged")
    (damaged.folder / "project.toml").write_text("name = Bay")
    for name, words in (("damaged", b"Put text in quotes"), ("..", b"no such project")):
        assert words in ask(server, f"/?project={name}&token={server.token}").body
    assert b"project=damaged" in ask(server, f"/?token={server.token}").body


def test_a_taken_port_gets_one_line(greencrab):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        message = greencrab("app", "projects", "--no-browser", "--port", taken.getsockname()[1], fails=True)
    assert "Choose another, or leave out --port" in message


def test_the_first_screen_needs_no_heavy_library():
    check = "import sys, greencrab_app.web.server; print(*{'jax', 'pandas', 'matplotlib', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", check], capture_output=True, check=True).stdout.split() == []
