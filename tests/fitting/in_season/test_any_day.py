"""Advice from dated visits, as a crew asks for it."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import policies
from fitting.in_season import advise, read_season
from fitting.in_season.predictive import CatchCheck
from fitting.records.datasets import UNKNOWN, Removals
from greencrab_env import InputError, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.simulator import Simulator

FIELD = load_scenario("drayton-field")
FOUR_DAYS = policies.fixed({"shrimp": 80}, FIELD)
DAY = 900 + 20 * 3
UNCHECKED = CatchCheck(2024, 0, 1, 0, 0, 0, 0, True, 1, 1)


@pytest.fixture(autouse=True)
def fewer_particles(monkeypatch, few_particles):
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 100)
    monkeypatch.setattr("fitting.in_season.outlook.FUTURES", 20)


def visits(*dates, traps=20, soak=1, crabs=(), scenario=FIELD):
    """Shrimp traps hauled on these dates, with `crabs` in the first trap of each of the first."""
    rows = [
        {
            "gear": "shrimp",
            "trap": trap,
            "date": day,
            "soak days": soak,
            "count": (crabs[visit:] or [1])[0] * (trap == 0),
        }
        for visit, day in enumerate(dates)
        for trap in range(traps)
    ]
    return read_season(sheet := pd.DataFrame(rows), sheet, scenario).removals


def crabs_now(advice):
    return advice.totals.set_index("quantity").loc["crabs now"]


def test_one_early_visit_leaves_the_rest_of_its_period():
    advice = advise(visits("2024-04-02"), FOUR_DAYS, FIELD)
    assert (advice.period, advice.worked_days, advice.field_days, advice.traps["shrimp"]) == (0, 1, 3, 60)
    assert advice.outlook["first_day"][0] == date(2024, 4, 3)
    assert advice.spent + advice.outlook["cost"].sum() == 14 * 4 * DAY
    assert advice.checks["period"].tolist() == [0]


def test_no_more_days_are_asked_for_than_the_period_has_left():
    assert advise(visits("2024-04-02"), FOUR_DAYS, FIELD, today=date(2024, 4, 13)).field_days == 2


def test_a_period_whose_work_is_done_gives_way_to_the_next():
    advice = advise(visits(*(f"2024-04-0{day}" for day in range(2, 6))), FOUR_DAYS, FIELD)
    assert (advice.period, advice.worked_days, advice.field_days, len(advice.checks)) == (1, 0, 4, 1)


def test_a_surge_raises_the_estimate_and_calls_for_a_new_fit():
    dates = ("2024-04-05", "2024-04-20", "2024-05-05", "2024-05-20")
    usual, surge = (advise(visits(*dates, crabs=(8, 8, 8, last)), FOUR_DAYS, FIELD) for last in (8, 1911))
    assert crabs_now(surge)["lower"] > crabs_now(usual)["median"]
    assert crabs_now(surge)["median"] > 5 * crabs_now(usual)["median"]
    assert (usual.refit, surge.refit) == (False, True)
    assert "the estimate has been raised" in " ".join(surge.warnings)


@pytest.mark.parametrize(
    ("dates", "traps", "soak", "spent"),
    [
        (["2024-04-10"], 20, 7, 900 + 140 * 3),
        (["2024-04-02", "2024-04-05", "2024-04-09"], 2, 1, 3 * (900 + 6)),
        (["2024-03-05", "2024-03-12", "2024-04-02"], 20, 1, 3 * DAY),
        (["2024-03-05"], 20, 1, DAY),
        (["2024-04-02"], 60, 1, 3 * DAY),
    ],
    ids=["long soak", "scattered days", "before April", "only before April", "three days under one date"],
)
def test_money_follows_the_days_worked(dates, traps, soak, spent):
    advice = advise(visits(*dates, traps=traps, soak=soak), FOUR_DAYS, FIELD)
    assert (advice.spent, advice.budget_left) == (spent, FIELD.budget - spent)
    assert advice.outlook["cost"].sum() <= advice.budget_left


def test_the_money_spent_can_be_typed():
    removals = visits("2024-04-02")
    advice = advise(removals, FOUR_DAYS, FIELD, spent=FIELD.budget - 20 * DAY)
    assert advice.budget_left == 20 * DAY
    assert 19 * DAY <= advice.outlook["cost"].sum() <= 20 * DAY
    with pytest.raises(InputError, match="0 or more"):
        advise(removals, FOUR_DAYS, FIELD, spent=float("nan"))


@pytest.mark.parametrize("last", ["2024-06-03", "2024-10-30"], ids=["in the season", "at its end"])
def test_overspending_is_told_by_how_much(last):
    advice = advise(visits("2024-04-02", last), FOUR_DAYS, FIELD, spent=FIELD.budget + 1234)
    assert "1,234 USD more than the budget for 2024" in " ".join(advice.warnings)
    assert (advice.cost == 0) == (advice.year == 2024)


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-05-06", "2024-05-20", "2025-06-03"),
        ("2024-05-06", "2024-06-03", "2025-05-20"),
        ("2026-04-03",),
    ],
    ids=["the last visit", "an earlier visit", "the only visit"],
)
def test_a_mistyped_year_brings_a_question(dates):
    """The reader itself asks about a year that is further out."""
    for today in (None, date(2024, 6, 10)):
        with pytest.raises(InputError, match=f"Is the year of {dates[-1]} right"):
            advise(visits(*dates), FOUR_DAYS, FIELD, today=today)


def test_a_far_year_is_questioned_as_the_sheet_is_read():
    with pytest.raises(InputError, match="2028"):
        visits("2024-05-06", "2024-06-03", "2028-05-20")


def test_years_that_are_right_or_confirmed_get_advice():
    assert advise(visits("2024-05-20", "2025-06-03"), FOUR_DAYS, FIELD, today=date(2025, 6, 4)).year == 2025
    spring = advise(visits("2024-10-20", "2025-04-03"), FOUR_DAYS, FIELD)
    assert spring.year == 2025 and "Is the year" not in " ".join(spring.warnings)
    early = advise(visits("2023-04-10", "2024-04-02", "2024-04-20"), FOUR_DAYS, FIELD)
    assert "Is the year of 2023-04-10 right" in " ".join(early.warnings)


def test_plan_and_advice_assume_the_same_of_years_without_records(monkeypatch):
    """The plan's scenario starts in 2026. The advice reaches that spring whichever start it is given."""
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 300)
    heavy = FIELD.replace(gears=[{"name": "fukui"}, {"name": "minnow"}, {"name": "shrimp", "historical": 240}])
    planned = np.median(EpisodeSampler(heavy.replace(start=2026)).start.sum(axis=-1))
    for scenario in (heavy, heavy.replace(start=2026)):
        advice = advise(None, FOUR_DAYS, scenario, today=date(2026, 3, 1))
        assert crabs_now(advice)["median"] == pytest.approx(planned, rel=0.15)
        assert "no records for 2024 and 2025, so the present programme" in advice.notes[0]


def follow_visit_by_visit(policy, scenario, seed):
    """Ask, work one day as told, add it to the records, and ask again. Returns the money spent and the plan's."""
    simulator, rng = Simulator(scenario.replace(years=1)), np.random.default_rng(seed)
    simulator.reset(rng)
    planned, memory, crabs_by_period = 0, None, []
    while not simulator.finished:
        crabs_by_period.append(simulator.state.crabs.copy())
        wanted, memory = policy.sets(simulator.observe(), memory)
        planned += simulator.step(np.asarray(wanted, float))[1].cost

    names, sets, crabs, spent = [gear.name for gear in scenario.gears], [], [], 0
    advice = advise(None, policy, scenario, today=date(2024, 1, 1))
    while advice.year == 2024:
        day, period = advice.outlook["first_day"][0], advice.period
        todays = np.ceil(np.array(list(advice.traps.values())) / max(advice.field_days, 1)).astype(int)
        hazards = simulator.draws.hazards * (todays * simulator.draws.catchability[period])[:, None]
        for name, count, caught in zip(names, todays, rng.poisson(hazards * crabs_by_period[period]), strict=True):
            sets += count * [(2024, period, name, 1.0, pd.Timestamp(day))]
            crabs += [(2024, period, name, UNKNOWN, size) for size in np.repeat(range(22), caught)]
        spent += scenario.cost(todays)
        removals = Removals(
            pd.DataFrame(sets, columns=["year", "period", "gear", "soak_days", "date"]),
            pd.DataFrame(crabs, columns=["year", "period", "gear", "set", "size_bin"]),
            dict.fromkeys(names, "logistic"),
        )
        later = day if todays.any() else advice.outlook["last_day"][0]
        advice = advise(removals, policy, scenario, today=later + timedelta(1))
    return spent, planned


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "seed"),
    [("two days", 0), *(pytest.param("card-field", seed, marks=pytest.mark.slow) for seed in range(3))],
)
def test_following_the_advice_visit_by_visit_spends_what_the_plan_would(name, seed, monkeypatch):
    monkeypatch.setattr("fitting.in_season.particles.ROWS", 8)
    monkeypatch.setattr("fitting.in_season.advice.check_catch", lambda *_: UNCHECKED)
    scenario = FIELD.replace(budget=24 * DAY) if name == "two days" else FIELD
    policy = policies.fixed({"shrimp": 40}, scenario) if name == "two days" else policies.load(name)
    spent, planned = follow_visit_by_visit(policy, scenario, seed)
    assert 0.95 * planned <= spent <= scenario.budget


@pytest.mark.parametrize(
    ("calendar", "haul", "year", "period"),
    [
        ({"season": "all-year"}, "2025-02-03", 2024, 20),
        ({"season": "11-01:04-30"}, "2025-01-03", 2024, 4),
        ({"hemisphere": "south"}, "2025-01-03", 2024, 6),
    ],
    ids=["all year", "across New Year", "southern"],
)
def test_any_calendar(calendar, haul, year, period):
    """The filter's crabs are the simulator's, and the advice runs to the season's end."""
    gears = [{"name": gear.name, "historical": 0} for gear in FIELD.gears]
    scenario = FIELD.replace(calendar=calendar, gears=gears, budget=None, crew={"max_change": None}, years=1)
    scenario = scenario.replace(start_abundance=2000, recruitment={"kind": "normal", "mean": 3000, "sd": 100})
    policy, periods = policies.fixed({"shrimp": 40}, scenario), scenario.calendar.periods
    advice = advise(visits(haul, traps=1, crabs=(0,), scenario=scenario), policy, scenario)
    assert (advice.year, advice.period, advice.field_days) == (year, period, 1)
    assert advice.outlook["period"].tolist() == list(range(period, periods))
    assert advice.outlook["first_day"][0] == date.fromisoformat(haul) + timedelta(1)
    simulator = Simulator(scenario, 300, limited=False)
    simulator.reset(np.random.default_rng(0))
    for _ in range(period):
        simulator.advance(np.zeros((300, 3)))
    untold = advise(None, policy, scenario, today=date.fromisoformat(haul))
    assert crabs_now(untold)["median"] == pytest.approx(np.median(simulator.state.crabs.sum(axis=-1)), rel=0.2)


def test_the_filter_expects_less_of_each_set_where_the_simulator_does():
    """At three times the usual sets, a power of 1 halves what each is worth."""
    curve = FIELD.replace(
        abundance_factor=30, catchability_factor=0.1, parameters={"usual_sets": 20, "diminishing_sets": 0}
    )
    removals, halved = visits("2024-04-02", traps=60, crabs=(50,)), {"usual_sets": 20, "diminishing_sets": 1}
    full, half = (advise(removals, FOUR_DAYS, x) for x in (curve, curve.replace(parameters=halved)))
    assert half.checks["predicted"][0] == pytest.approx(full.checks["predicted"][0] / 2, rel=0.15)
    assert half.outlook["catch_rate"][0] > 1.15 * full.outlook["catch_rate"][0]
