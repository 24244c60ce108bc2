"""The server: an address becomes a screen or a download, behind the guard, on this machine only."""

import asyncio
import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any
from urllib.parse import urlencode

import uvicorn
import websockets.http11
from shiny import App, Inputs, Outputs, Session, reactive
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import Receive, Scope, Send

from greencrab_app.web import frame, parts, screens, sessions, wording
from greencrab_app.web.guard import Guard
from greencrab_app.web.jobs import Jobs
from greencrab_app.web.projects import FILE, Project, projects
from greencrab_app.web.visits import Screen, Visit
from greencrab_app.web.work import as_message
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged

LOOPBACK = "127.0.0.1"
MAX_HEADER_BYTES = 1_000_000
"""A browser sends us the cookies of every other program that has served pages on this computer."""


def _application(home: Path, jobs: Jobs) -> Starlette:
    def find(query: QueryParams) -> tuple[Visit, Screen]:
        if "project" not in query:
            return Visit(home, jobs, Project(home), ""), screens.START
        if not (project := projects(home).get(query["project"])):
            raise InputError(f"There is no such project in {home}. Was it moved or renamed?")
        name = query.get("screen", "")
        name = name if name in screens.SCREENS else screens.latest(project)
        return Visit(home, jobs, project, name, query.get("item", "")), screens.SCREENS[name]

    def page(request: Request) -> Any:
        title, steps, folder = "", None, home
        try:
            visit, screen = find(request.query_params)
            if visit.screen:
                folder = visit.project.folder
                title, steps = visit.project.title, frame.navigation(visit)
            return frame.document(screen.title, screen.show(visit), title, steps)
        except Exception as error:
            back = parts.link("All projects", "/")
            trouble = parts.heading(
                "This cannot be shown", wording.message(as_message(error, folder), folder), then=back
            )
            return frame.document("A problem", trouble, title, steps)

    def connect(input: Inputs, output: Outputs, session: Session) -> None:
        with reactive.isolate(), suppress(InputError):
            sessions.connect(*find(QueryParams(session.clientdata.url_search().lstrip("?"))), session)

    def download(request: Request) -> Response:
        with suppress(KeyError, ValueError, OSError):
            path = projects(home)[request.path_params["project"]].file(request.path_params["name"])
            if path.is_file():
                return FileResponse(path, filename=path.name, headers={"content-security-policy": "sandbox"})
        return PlainTextResponse("The project has no such file.", 404)

    def export(request: Request) -> Response:
        if not (project := projects(home).get(request.path_params["project"])):
            return PlainTextResponse("There is no such project.", 404)
        with NamedTemporaryFile(suffix=".zip", delete=False) as file:
            project.export(file)
        return FileResponse(
            file.name, filename=f"{project.folder.name}.zip", background=BackgroundTask(os.unlink, file.name)
        )

    async def screen_or_shiny(scope: Scope, receive: Receive, send: Send) -> None:
        """Shiny would draw the page on its one thread, and every other page would wait."""
        if scope["type"] == "http" and scope["path"] == "/":
            scope["page"] = await asyncio.to_thread(page, Request(scope))
        await shiny(scope, receive, send)

    shiny = App(
        lambda request: request.scope["page"], connect, static_assets={"/static": Path(__file__).parent / "static"}
    )
    shiny.sanitize_errors = True
    files = Route("/files/{project}/{name:path}", download), Route("/export/{project}", export)
    return Starlette(routes=[*files, Mount("/", screen_or_shiny)])


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Cannot use port {port} ({cause}). Choose another, or leave out --port.") from None


def serve(folder: Path, port: int, ready: Callable[[str], None]) -> None:
    """Serve a folder of projects until interrupted. `ready` is given the address, with its token. Port 0 is any.

    A folder that is itself a project is opened, among those beside it.
    """
    folder, token, jobs = folder.resolve(), secrets.token_urlsafe(24), Jobs()
    with staged(folder):
        pass  # An unwritable folder should fail now.
    home, opening = (folder.parent, {"project": folder.name}) if (folder / FILE).is_file() else (folder, {})
    with _listen(port) as listener:
        port = listener.getsockname()[1]
        guarded = Guard(_application(home, jobs), token, port)
        websockets.http11.MAX_LINE_LENGTH = MAX_HEADER_BYTES
        config = uvicorn.Config(
            guarded,
            lifespan="off",
            log_level="critical",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
            http="h11",
            h11_max_incomplete_event_size=MAX_HEADER_BYTES,
            ws_ping_interval=None,  # A busy or sleeping computer misses pings, and the page would be cut off.
        )
        try:
            ready(f"http://{LOOPBACK}:{port}/?{urlencode(opening | {'token': token})}")
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            pass
        finally:
            jobs.cancel_all()
