"""Step 3: the crew, traps, costs, closures and aim, as forms over `programme.toml`."""

import re
from itertools import pairwise
from typing import Any, NamedTuple

from htmltools import Tag, TagChild, tags

from greencrab_app.web import parts, programmes, wording
from greencrab_app.web.steps import PROGRAMME, result
from greencrab_app.web.visits import FieldError, Form, Screen, Visit
from greencrab_env import Gear, InputError, Scenario
from greencrab_env.scenario.programme import MAX_SETS

TITLE = "Programme"
ASSUMED = "assumed"


class Setting(NamedTuple):
    label: str
    unit: str  # "$" stands for the currency
    hint: str = ""
    optional: bool = False


CREW = {
    "day_cost": Setting("Cost of a field day", "$", "Wages, boat and travel, for the whole crew."),
    "sets_per_day": Setting("Traps worked in a day", "traps", "Set, pulled and emptied."),
    "days_per_period": Setting("Most field days", "a half-month", "Empty means no limit.", True),
    "minimum_days": Setting("Fewest field days", "a half-month", "To keep watch, whatever the catch."),
    "max_change": Setting("Largest change", "field days", "From one half-month to the next. Empty means any.", True),
    "traps_per_string": Setting("Traps on a string", "traps", "Plans ask for whole strings."),
}
GEAR = {
    "owned": Setting("Traps owned", "traps", "With 0, or nothing, the plan leaves this gear out.", True),
    "cost": Setting("Bait and wear", "$ a set"),
    "handling": Setting("Time to handle", "× an ordinary trap"),
}
AIMS = {
    "budget": "Do the most that my budget allows",
    "catch_rate": "Keep the catch rate under a target, as cheaply as possible",
    "biomass_kg": "Keep the weight of crab under a target, as cheaply as possible",
}
PLAINER = {"a valid integer": "a whole number", "greater than or equal to": "at least", "closed must": "closures must"}


def _field(name: str, setting: Setting, value: object, usual: object, currency: str | None) -> Tag:
    unit = setting.unit.replace("$", currency or "units")
    return parts.field(name, setting.label, value, unit, setting.hint, ASSUMED if value == usual else "")


def _fields(prefix: str, settings: dict[str, Setting], own: object, usual: object, currency: str | None) -> Tag:
    fields = [
        _field(f"{prefix}.{name}", setting, getattr(own, name, None), getattr(usual, name, None), currency)
        for name, setting in settings.items()
    ]
    return tags.div(fields, class_="fields")


def _aim(own: Scenario, usual: Scenario) -> Tag:
    target, standard = own.target, own.gears[own.standard].name
    aim = "budget" if target is None else "biomass_kg" if target.catch_rate is None else "catch_rate"
    budget = Setting(
        "Budget",
        "$ a year",
        "At first, roughly what your present trapping costs. It caps a plan for a target, unless it is empty.",
    )
    sureness = 100 * (target.probability if target else 0.8)
    targets = {
        "catch_rate": parts.field(
            "target.catch_rate", "Catch rate", target and target.catch_rate, f"crabs per 100 one-day {standard} sets"
        ),
        "biomass_kg": parts.field("target.biomass_kg", "Weight of crab", target and target.biomass_kg, "kg in the bay"),
        "catch_rate biomass_kg": parts.field("target.probability", "How surely", sureness, "% of seasons"),
    }
    choices = [parts.choice("radio", "aim", value, words, checked=value == aim) for value, words in AIMS.items()]
    return parts.panel(
        "Your aim",
        tags.div(choices, role="radiogroup", aria_label="Your aim"),
        tags.div(
            _field("budget", budget, own.budget, usual.budget, own.currency),
            [tags.div(field, data_when=f"aim: {aims}") for aims, field in targets.items()],
            parts.field(
                "currency", "Currency", own.currency, mark=ASSUMED * (own.currency == usual.currency), kind="text"
            ),
            class_="fields",
        ),
    )


def _closures(own: Scenario) -> Tag:
    from policies.families.words import dates

    boxes = [
        parts.choice("checkbox", "calendar.closed", p, dates(own, 2001, p, p), checked=p in own.calendar.closed)
        for p in range(own.calendar.periods)
    ]
    legend = tags.legend("Tick the times when no trap may be set, for nesting birds or a closed fishery, say.")
    return parts.panel("Closures", tags.fieldset(legend, tags.div(boxes, class_="closures")))


def _counted(gear: Gear) -> Gear:
    """An empty field means no traps, so "enough" is shown as a number that could never run out."""
    return gear if gear.owned is not None else gear.model_copy(update={"owned": gear.limit})


def show(visit: Visit) -> TagChild:
    from policies.families.words import SETS

    project, fit = visit.project, result(visit.project, "fit")
    if not (project.details.scenario or fit):
        why = "Your crew and traps are first filled in from the records, once the population has been estimated."
        return parts.needs(visit, TITLE, why, "population", "Estimate the population")
    usual = programmes.suggested(project)
    restore = parts.confirm(
        "restore", "Go back to the assumptions", "Every figure that you have put in here will be lost."
    )
    try:
        own = programmes.current(project)
    except InputError as error:
        return [
            parts.heading(TITLE, then=restore),
            tags.p(wording.message(error, project.folder), class_="message fault"),
        ]
    usual_gears = {gear.name: gear for gear in usual.gears}
    gears = [
        tags.fieldset(
            tags.legend(gear.name.capitalize()),
            _fields(f"gears[{number}]", GEAR, _counted(gear), usual_gears.get(gear.name), own.currency),
            class_="gear",
        )
        for number, gear in enumerate(own.gears, 1)
    ]
    intro = (
        "What you have to work with. A figure marked ",
        tags.span(ASSUMED, class_="mark"),
        " is a guess of ours, or worked out from the records: put in your own.",
    )
    return [
        parts.heading(TITLE, *intro),
        parts.outdated(fit, parts.link("Estimate again", visit.to("population"))) if fit else None,
        parts.form(
            "save",
            _aim(own, usual),
            parts.panel("The crew", _fields("crew", CREW, own.crew, usual.crew, own.currency)),
            parts.panel("The traps", tags.p(SETS, class_="note"), gears),
            _closures(own),
            tags.div(
                parts.button("Make the plan", "primary"),
                parts.button("Save only", name="only", value="yes"),
                class_="line foot",
            ),
        ),
        restore if project.file(PROGRAMME).is_file() else None,
    ]


def _numbers(form: Form, prefix: str, settings: dict[str, Setting]) -> dict[str, float | None]:
    return {
        name: (form.optional if setting.optional else form.number)(f"{prefix}.{name}")
        for name, setting in settings.items()
    }


def _gear(form: Form, own: Scenario, at: int, days: float | None) -> dict[str, Any]:
    """The form has no field for a gear's most sets, so they grow to leave room for more traps or more days."""
    gear, given = _counted(own.gears[at]), _numbers(form, f"gears[{at + 1}]", GEAR)
    owned, longest = given["owned"] or 0, max(b - a for a, b in pairwise(own.calendar.edges))
    room, had = owned * (days or longest), (gear.owned or 0) * ((own.crew and own.crew.days_per_period) or longest)
    limit = max(gear.limit, min(int(room), MAX_SETS) * (room > had))
    return {"name": gear.name, **given, "owned": owned, "limit": limit}


def _changes(form: Form, own: Scenario) -> dict[str, Any]:
    aim, target = form.text("aim"), None
    if aim in ("catch_rate", "biomass_kg"):
        if not 0 < (percent := form.number("target.probability")) < 100:
            raise FieldError("target.probability", "Enter a percentage above 0 and below 100.")
        target = {aim: form.number(f"target.{aim}"), "probability": percent / 100}
    crew = _numbers(form, "crew", CREW)
    return {
        "budget": (form.optional if target else form.number)("budget"),
        "target": target,
        "currency": form.text("currency") or None,
        "crew": crew,
        "gears": [_gear(form, own, at, crew["days_per_period"]) for at in range(len(own.gears))],
        "calendar": {"closed": [int(period) for period in form.all("calendar.closed")]},
    }


def _beside_its_field(message: str, form: Form) -> FieldError:
    """A scenario's refusal, which names settings as its file does, in the form's words."""
    setting, _, problem = message.partition(": ")
    if setting not in (*form.values, "crew", "calendar"):
        setting, problem = "", message
    if setting not in form.values:  # It is about several settings; the first that it names takes the blame.
        named = {name: problem.find(re.split(r"\.", name)[-1]) for name in ("calendar.closed", *form.values)}
        setting = min((name for name in named if named[name] >= 0), key=named.__getitem__, default="")
    for name, known in CREW.items():
        problem = re.sub(rf"(crew\.)?{name}", f"“{known.label}”", problem)
    for said, plain in PLAINER.items():
        problem = problem.replace(said, plain)
    return FieldError(setting, problem[:1].upper() + problem[1:])


def save(visit: Visit, form: Form) -> str | None:
    own = programmes.current(visit.project)
    changes = _changes(form, own)
    try:
        programmes.save(visit.project, own.replace(**changes))
    except InputError as error:
        raise _beside_its_field(str(error).removeprefix(f"Scenario {own.name}: "), form) from None
    if form.text("only"):
        return None
    if not (done := result(visit.project, "plan")) or done.outdated:
        visit.jobs.start(visit.project, "plan")
    return visit.to("plan")


def restore(visit: Visit, form: Form) -> None:
    programmes.save(visit.project, programmes.suggested(visit.project))


SCREEN = Screen(TITLE, show, {"save": save, "restore": restore})
