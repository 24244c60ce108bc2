"""A step's job on its screen: under way, cancelled, failed, or waiting for answers."""

import time

from htmltools import TagChild, tags
from shiny import ui

from greencrab_app.web import convergence, parts, wording
from greencrab_app.web.jobs import BackgroundJob
from greencrab_app.web.screens import questions
from greencrab_app.web.steps import Step
from greencrab_app.web.visits import Action, Form, Visit
from greencrab_env.support.progress import Cancelled


def _roughly(seconds: float) -> str:
    return f"{max(round(seconds / 5), 1) * 5} seconds" if seconds < 90 else f"{seconds / 60:.0f} minutes"


def progress(job: BackgroundJob) -> TagChild:
    now, (task, done, total, ended) = time.monotonic(), job.time_left.progress
    left, counted = job.time_left.seconds_left(now), done and not ended
    minutes, seconds = divmod(round(now - job.started), 60)
    how_far = f"{done / total:.0%}" + (f", about {_roughly(left)} left" if left else "") if counted else ""
    return [
        tags.p(tags.span("Working" if ended else task), tags.span(how_far), class_="row"),
        tags.progress(value=done if counted else None, max=total or 1, aria_label=task),
        tags.p(f"{minutes}:{seconds:02} so far. You may use other screens, or close this page.", class_="note"),
        [tags.p(wording.message(remark, job.folder), class_="note") for remark in job.remarks[-3:]],
    ]


def running(visit: Visit, step: Step, title: str) -> TagChild:
    """The job's progress, if it is under way."""
    if not ((job := visit.jobs.of(visit.project, step)) and job.running):
        return None
    return parts.panel(title, ui.output_ui("job"), parts.act("cancel", "Cancel"), look="working")


def stopped(visit: Visit, step: Step) -> TagChild:
    """Why the last job gave no result, if it gave none."""
    job = visit.jobs.of(visit.project, step)
    if not (job and job.failure):
        return None
    if isinstance(job.failure, Cancelled):
        return tags.p("Cancelled. Any earlier result is unchanged.", class_="message calm", role="status")
    if questions.asked(visit, step):
        return questions.form(visit, step)
    return tags.div(
        tags.strong("That did not work. "),
        wording.message(job.failure, visit.project.folder),
        class_="message fault",
        role="alert",
    )


def actions(step: Step) -> dict[str, Action]:
    def run(visit: Visit, form: Form) -> None:
        visit.jobs.start(visit.project, step)

    def cancel(visit: Visit, form: Form) -> None:
        if job := visit.jobs.of(visit.project, step):
            job.cancel()

    def answer(visit: Visit, form: Form) -> None:
        questions.save(visit, step, form)
        run(visit, form)

    def forget(visit: Visit, form: Form) -> None:
        questions.forget(visit, step, form)
        run(visit, form)

    def longer(visit: Visit, form: Form) -> None:
        convergence.lengthen(visit.project, step)
        run(visit, form)

    return {"run": run, "cancel": cancel, "answer": answer, "forget": forget, "longer": longer}
