"""The reader's questions as a form. The answers go to an ordinary mapping file."""

import re
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING

from htmltools import Tag, tags

from greencrab_app.web import answers, parts, wording
from greencrab_app.web.steps import Step, mapping_file, read_as
from greencrab_app.web.visits import FieldError, Form, Visit
from greencrab_env.support.errors import InputError

if TYPE_CHECKING:
    from fitting.records import Choice, Question

OWN = "own"
IN_SIGHT = 6


def asked(visit: Visit, step: Step) -> "tuple[Question, ...]":
    job = visit.jobs.of(visit.project, step)
    return getattr(job and job.failure, "questions", ())


def _shown(text: str) -> str:
    """With a capital, unless it starts with a file's name."""
    return wording.tabs(text if re.match(r"\S+\.\w", text) else text[:1].upper() + text[1:])


def _where(question: "Question") -> str:
    where = PureWindowsPath(question.file).name.replace("#", ", tab ")
    return where + (f", column “{question.column}”" if question.column else "")


def _text(visit: Visit, question: "Question") -> str:
    return _shown(wording.message(question.text, visit.project.folder))


def _question(visit: Visit, name: str, question: "Question") -> Tag:
    """No answer is chosen in advance, so that none is given unawares."""
    options = [parts.choice("radio", name, at, _shown(choice.label)) for at, choice in enumerate(question.choices)]
    if len(options) > IN_SIGHT + 2:
        options[IN_SIGHT:] = [tags.details(tags.summary("More answers"), options[IN_SIGHT:])]
    if question.typed:
        own = parts.entry(f"{name}-{OWN}", "", "text", aria_label="Another answer", maxlength="100")
        options.append(tags.div(parts.choice("radio", name, OWN, "Something else:"), own, class_="own"))
    samples = [
        tags.p("It holds, for example:"),
        tags.ul([tags.li(wording.tabs(text)) for text in question.samples[:8]]),
    ]
    beside = tags.div(tags.p(tags.strong(_where(question))), samples if question.samples else None, class_="samples")
    return tags.fieldset(tags.legend(_text(visit, question)), tags.div(tags.div(options), beside), class_="question")


def form(visit: Visit, step: Step) -> Tag:
    questions, job = asked(visit, step), visit.jobs.of(visit.project, step)
    return parts.panel(
        f"{len(questions)} questions about your sheets" if len(questions) > 1 else "A question about your sheets",
        tags.p("A wrong guess would change the totals, so greencrab asks. Your answers are kept for next time."),
        [
            tags.p(wording.message(fault, visit.project.folder), class_="message fault")
            for fault in getattr(job and job.failure, "faults", ())
        ],
        parts.form(
            "answer",
            [_question(visit, f"question-{number}", question) for number, question in enumerate(questions)],
            parts.button("Save the answers", "primary"),
        ),
    )


def _chosen(name: str, question: "Question", form: Form) -> "Choice":
    if choice := {str(at): choice for at, choice in enumerate(question.choices)}.get(form.text(name)):
        return choice
    if typed := form.text(f"{name}-{OWN}"):
        return question.choice_for(typed)
    raise FieldError(name, "Type your answer." if form.text(name) else "Choose an answer.")


def save(visit: Visit, step: Step, form: Form) -> None:
    from fitting.records import answered

    chosen = []
    for number, question in enumerate(asked(visit, step)):
        name = f"question-{number}"
        try:
            kept_sites = answered(None, [choice := _chosen(name, question, form)]).keep_sites
        except InputError as error:
            raise FieldError(name, str(error)) from None
        if kept_sites:  # In the mapping, they would hide the other sites from the coast.
            visit.project.change(sites=kept_sites)
        else:
            chosen.append((f"{_where(question)}: {_text(visit, question)}", choice))
    answers.add(visit.project.file(mapping_file(read_as(visit.project, step))), chosen)


def answered_so_far(visit: Visit, step: Step) -> Tag | None:
    """The saved answers, each with the way to change it."""
    everything = parts.confirm(
        "forget", "Forget all the answers", "Every question about your sheets will be asked again."
    )
    try:
        given = answers.given(visit.project.file(mapping_file(read_as(visit.project, step))))
    except InputError as error:
        return parts.panel("Your answers", tags.p(wording.message(error, visit.project.folder)), everything)
    rows = [
        tags.li(tags.span(a.question, " ", tags.strong(_shown(a.label))), parts.act("forget", "Change", "plain", a.key))
        for a in given
    ]
    return parts.panel("Your answers", tags.ul(rows, class_="rows"), everything, look="quiet") if rows else None


def forget(visit: Visit, step: Step, form: Form) -> None:
    """The season's answers began as a copy of the records', so one that was wrong there goes from both."""
    for name in {mapping_file(step), mapping_file("advise")}:
        answers.forget(visit.project.file(name), form.text("value"))
