"""Whatever is typed into the programme's form, the screens, the report, the crew's pages and the tables agree."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from htmltools import TagList

from greencrab_app import workflows
from greencrab_app.web import programmes, projects, steps
from greencrab_app.web.jobs import Jobs
from greencrab_app.web.screens import plan, programme, what_if
from greencrab_app.web.visits import Form, Visit
from policies.planning import recommendation

from .small_bay import BAY, untrained_network, words_of  # noqa: F401

pytestmark = pytest.mark.long

GEARS = ["fukui", "minnow", "shrimp"]
CALENDARS = [
    {"edges": (91, 133, 175, 217, 259, 301)},
    {"edges": (244, 290, 335, 382, 425, 471)},
    {"edges": (274, 316, 358, 400, 442, 484), "hemisphere": "south"},
]


def typed(seed):
    """A random crew, budget, closures and aim."""
    rng = np.random.default_rng(seed)
    crew = {
        "day_cost": rng.choice([0, 350.5, 900]),
        "sets_per_day": rng.choice([25, 45, 60]),
        "days_per_period": rng.choice([3, 6, 8]),
        "minimum_days": rng.integers(2),
        "max_change": rng.choice(["", 1, 3]),
        "traps_per_string": rng.choice([1, 5]),
    }
    form = {f"crew.{name}": value for name, value in crew.items()}
    for at, owned in enumerate(rng.permutation([rng.choice(["", 0, 30]), 12, 40]), 1):
        gear = {"owned": owned, "cost": rng.choice([1, 2.25]), "handling": rng.choice([1, 2])}
        form |= {f"gears[{at}].{name}": value for name, value in gear.items()}
    form |= {"budget": round(rng.uniform(6, 16) * (crew["day_cost"] + 40)), "currency": "USD", "only": "yes"}
    form |= {"aim": ("budget", "biomass_kg", "budget", "catch_rate")[seed % 4], "target.probability": 70}
    form |= {"target.biomass_kg": rng.integers(10, 25), "target.catch_rate": rng.integers(1, 6)}
    closed = [str(period) for period in rng.choice(5, rng.integers(3), replace=False)]
    return Form({name: [str(value)] for name, value in form.items()} | {"calendar.closed": closed})


def cells(page, kind):
    body = re.search(rf'(?s)<table class="{kind}">.*?<tbody>(.*?)</tbody>', page)[1]
    return [[words_of(cell) for cell in re.findall(r"(?s)<t[dh].*?</t[dh]>", row)] for row in body.split("</tr>")[:-1]]


def figure(text):
    return float(re.search(r"\d[\d,.]*", text)[0].replace(",", ""))


def traps(page, opening):
    said = re.search(rf"{opening}, set (.*?)\.", words_of(page))[1]
    return [int(found[1]) if (found := re.search(rf"(\d+) {gear} trap", said)) else 0 for gear in GEARS]


def check_calendar(page, schedule):
    *rows, year = cells(page, "calendar")
    used = [gear for gear in GEARS if schedule[gear].any()]
    wanted = schedule[["field_days", *used, "cost"]].to_numpy()
    shown = np.array([[figure(cell) for cell in row[1 : 1 + wanted.shape[1]]] for row in (*rows, year)])
    assert abs(shown - [*wanted, wanted.sum(axis=0)]).max() <= 0.5
    for row, start, end in zip(
        rows, *(map(date.fromisoformat, schedule[name]) for name in ("start", "end")), strict=True
    ):
        assert row[0].startswith(f"{start.day} {start:%b} – {end.day} {end:%b}")


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 20))])
def test_every_view_has_the_same_traps_days_and_money(seed, tmp_path, monkeypatch):
    monkeypatch.setattr("greencrab_app.reports.pages.svg_bytes", lambda figure: b"")
    monkeypatch.setattr("greencrab_app.workflows.plans.save_png", lambda figure, path: None)
    if seed % 5 == 2:  # So few episodes would never show that the card is better.
        monkeypatch.setattr(recommendation, "_simplest", lambda scores, free=False: list(scores)[-1])
    project, form = projects.create(tmp_path, "Little Bay", scenario="drayton-field"), typed(seed)
    visit = Visit(tmp_path, Jobs(), project, "plan")
    programmes.save(project, BAY.replace(years=1, calendar=CALENDARS[seed % 3]))
    programme.save(visit, form)
    monkeypatch.chdir(project.folder)
    findings = workflows.plan(**steps.arguments(project, "plan") | {"episodes": 30, "year": 2024}).plan.findings

    out = project.folder / "plan"
    report, calendar, card = ((out / f"{name}.html").read_text("utf-8") for name in ("report", "calendar", "card"))
    screen, crews, editable = (str(TagList(show(visit))) for show in (plan.show, plan.show_card, what_if.show))
    schedule, episodes = pd.read_csv(out / "schedule.csv"), pd.read_csv(out / "episodes.csv")
    for page in (report, screen, calendar, crews):
        check_calendar(page, schedule)
    fields = dict(re.findall(r'name="(cell-[\d-]+)"[^>]*value="(\d+)"', editable))
    assert list(map(int, fields.values())) == schedule[["field_days", *GEARS]].to_numpy().ravel().tolist()
    printed = pd.read_csv(out / "card.csv", dtype=str).map(words_of).to_numpy().tolist()
    for page in (report, screen, card, crews):
        assert [[re.sub(r" days?$", "", cell) for cell in row] for row in cells(page, "card")] == printed

    # The four answers, against what the simulated crew did and what was typed.
    years = episodes[episodes.gear == "fukui"].groupby("episode")[["field_days", "cost"]].sum()
    worked, carded = episodes[episodes.field_days > 0], findings.recommended == "card"
    for page in (report, screen):
        do, cost, buys, _ = map(words_of, re.findall(r'(?s)class="headline">(.*?)</p>', page))
        assert figure(cost) == pytest.approx(years.cost.mean(), abs=0.51)
        assert (0 if do == "Set no traps" else figure(do)) == pytest.approx(years.field_days.mean(), abs=0.51)
        assert ("of seasons under" in buys) == (form.text("aim") != "budget")
        if "On each day" in page:
            load = dict(zip(GEARS, traps(page, "On each day"), strict=True))
            assert list(load.values()) == traps(card if carded else calendar, "On every field day")
            assert (worked.sets == worked.field_days * worked.gear.map(load)).all()
    if not carded:
        assert episodes.sets[:15].tolist() == schedule[GEARS].to_numpy().ravel().tolist()
    assert max(years.cost.max(), schedule.cost.sum()) <= form.number("budget")
    assert not worked.period.isin(map(int, form.all("calendar.closed"))).any()
    owned = {gear: form.optional(f"gears[{at}].owned") or 0 for at, gear in enumerate(GEARS, 1)}
    assert (worked.sets <= worked.field_days * worked.gear.map(owned)).all()
