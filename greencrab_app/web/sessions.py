"""The live side of a screen: its forms and uploads go to its actions, and its job's progress comes back."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from htmltools import TagChild, TagList
from shiny import Session, reactive, render

from greencrab_app.web import wording
from greencrab_app.web.screens.attempts import progress
from greencrab_app.web.visits import Form, Screen, Update, Visit
from greencrab_app.web.work import as_message

REFRESH_SECONDS = 0.5
_UNDER_WAY: set[asyncio.Task[None]] = set()


def _apart(work: Coroutine[Any, Any, None]) -> None:
    """Shiny runs one effect at a time, for all open pages, so slow work must not be awaited in one."""
    _UNDER_WAY.add(task := asyncio.create_task(work))
    task.add_done_callback(_UNDER_WAY.discard)


def _reply(visit: Visit, screen: Screen, action: str, form: Form) -> dict[str, Any]:
    try:
        done = screen.actions[action](visit, form)
    except Exception as error:
        said = wording.message(as_message(error, visit.project.folder), visit.project.folder)
        return {"error": said, "field": getattr(error, "field", None)}
    if isinstance(done, Update):
        return {"element": done.element, "html": TagList(done.contents).get_html_string(), "values": done.values}
    return {"go": done or visit.to(visit.screen)}


def connect(visit: Visit, screen: Screen, session: Session) -> None:
    in_turn = asyncio.Lock()

    async def answer(action: str, form: Form) -> None:
        async with in_turn:
            reply = await asyncio.to_thread(_reply, visit, screen, action, form)
            await session.send_custom_message("reply", reply | {"action": action})

    async def prepare(work: Callable[[Visit], Any]) -> None:
        async with in_turn:
            with suppress(Exception):  # The action that needs it will say what is wrong.
                await asyncio.to_thread(work, visit)

    if screen.prepare:
        _apart(prepare(screen.prepare))

    @reactive.effect
    @reactive.event(session.input.submitted)
    def _submitted() -> None:
        _apart(answer(session.input.submitted()["action"], Form(session.input.submitted()["values"])))

    @reactive.effect
    @reactive.event(session.input.upload)
    def _uploaded() -> None:
        _apart(answer("upload", Form(files=session.input.upload())))

    @render.ui
    async def job() -> TagChild:
        running = visit.jobs.of(visit.project, screen.step or "")
        if running and running.running:
            reactive.invalidate_later(REFRESH_SECONDS)
        else:
            await session.send_custom_message("reply", {"go": visit.to(visit.screen)})
        return progress(running) if running else None
