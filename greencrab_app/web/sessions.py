"""The live side of a screen: its forms and uploads go to its actions, and its job's progress comes back."""

import asyncio
from contextlib import suppress
from typing import Any

from htmltools import TagChild, TagList
from shiny import Session, reactive, render

from greencrab_app.web.screens.attempts import progress
from greencrab_app.web.visits import Form, Screen, Update, Visit
from greencrab_app.web.work import as_message

REFRESH_SECONDS = 0.5


def connect(visit: Visit, screen: Screen, session: Session) -> None:
    async def answer(action: str, form: Form) -> None:
        """In a thread, and with every failure as a message, since Shiny ends a session at an error."""
        reply: dict[str, Any]
        try:
            done = await asyncio.to_thread(screen.actions[action], visit, form)
            if isinstance(done, Update):
                reply = {"element": done.element, "html": TagList(done.contents).get_html_string()}
                reply["values"] = done.values
            else:
                reply = {"go": done or visit.to(visit.screen)}
        except Exception as error:
            reply = {"error": str(as_message(error, visit.project.folder)), "field": getattr(error, "field", None)}
        await session.send_custom_message("reply", reply | {"action": action})

    @reactive.effect
    @reactive.event(session.input.submitted)
    async def _submitted() -> None:
        await answer(session.input.submitted()["action"], Form(session.input.submitted()["values"]))

    @reactive.effect
    @reactive.event(session.input.upload)
    async def _uploaded() -> None:
        await answer("upload", Form(files=session.input.upload()))

    @reactive.effect
    async def _prepare() -> None:
        if screen.prepare:
            with suppress(Exception):  # The action that needs it will say what is wrong.
                await asyncio.to_thread(screen.prepare, visit)

    @render.ui
    async def job() -> TagChild:
        running = visit.jobs.of(visit.project, screen.step or "")
        if running and running.running:
            reactive.invalidate_later(REFRESH_SECONDS)
        else:
            await session.send_custom_message("reply", {"go": visit.to(visit.screen)})
        return progress(running) if running else None
