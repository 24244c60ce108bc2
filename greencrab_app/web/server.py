"""The server: an address becomes a screen or a download, behind the guard, on this machine only."""

import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import uvicorn
from shiny import App, Inputs, Outputs, Session, reactive
from starlette.applications import Starlette
from starlette.datastructures import QueryParams
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from greencrab_app.web import frame, parts, screens, sessions
from greencrab_app.web.guard import Guard
from greencrab_app.web.jobs import Jobs
from greencrab_app.web.projects import FILE, Project, projects
from greencrab_app.web.visits import Screen, Visit
from greencrab_app.web.work import as_message
from greencrab_env.support.errors import InputError
from greencrab_env.support.output import staged

LOOPBACK = "127.0.0.1"


def _application(home: Path, jobs: Jobs) -> Starlette:
    def find(query: QueryParams) -> tuple[Visit, Screen]:
        if "project" not in query:
            return Visit(home, jobs, Project(home), ""), screens.START
        if not (project := projects(home).get(query["project"])):
            raise InputError(f"There is no such project in {home}. Was it moved or renamed?")
        name = query.get("screen", "")
        name = name if name in screens.SCREENS else screens.latest(project)
        return Visit(home, jobs, project, name), screens.SCREENS[name]

    def page(request: Request) -> Any:
        title, steps = "", None
        try:
            visit, screen = find(request.query_params)
            if visit.screen:
                title, steps = visit.project.title, frame.navigation(visit)
            return frame.document(screen.title, screen.show(visit), title, steps)
        except Exception as error:
            back = parts.link("All projects", "/")
            trouble = parts.heading("This cannot be shown", str(as_message(error, home)), then=back)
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

    shiny = App(page, connect, static_assets={"/static": Path(__file__).parent / "static"})
    shiny.sanitize_errors = True
    return Starlette(routes=[Route("/files/{project}/{name:path}", download), Mount("/", shiny)])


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
        config = uvicorn.Config(
            guarded, lifespan="off", log_level="critical", proxy_headers=False, timeout_graceful_shutdown=1
        )
        try:
            ready(f"http://{LOOPBACK}:{port}/?{urlencode(opening | {'token': token})}")
            uvicorn.Server(config).run([listener])
        except KeyboardInterrupt:
            pass
        finally:
            jobs.cancel_all()
