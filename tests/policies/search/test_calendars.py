from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import policies
from greencrab_env import InputError, Scenario
from greencrab_env.simulation.limits import Limits
from policies.search.calendars import Scheduler, field_day_frontier
from policies.search.loads import Loads, daily_load

BAY = Scenario().replace(
    years=2,
    calendar={"edges": (91, 133, 175, 217, 259, 301), "step_days": 0, "recruit_period": 2},
    crew={"sets_per_day": 60, "day_cost": 500, "days_per_period": 4, "minimum_days": 1, "max_change": 1},
    gears=[
        {"name": "fukui", "owned": 30},
        {"name": "minnow", "owned": 30},
        {"name": "shrimp", "owned": 20, "handling": 2},
    ],
)


@pytest.mark.parametrize(("budget", "price"), [(5000, 0), (7000, 0), (None, 0.001)])
def test_the_search_finds_what_trying_every_calendar_finds(budget, price):
    scenario = BAY.replace(budget=budget, price=price)
    scheduler = Scheduler(scenario, episodes=32)
    days = np.array([days for days in product(range(1, 5), repeat=5) if abs(np.diff(days)).max() <= 1])
    loads = np.array([[0, 0, 20], [0, 20, 20], [20, 0, 20], [30, 30, 0]])
    tables = (days[:, None, :, None] * loads[:, None, :]).reshape(-1, 5, 3).astype(float)
    tables = np.concatenate([[scheduler.best()], tables[scenario.cost(tables).sum(axis=1) <= (budget or np.inf)]])
    own, *others = scheduler.tried(tables).damage + price * scenario.cost(tables).mean(axis=1)
    assert own == pytest.approx(min(others), rel=0.002)
    assert own < 0.97 * np.median(others)


def test_its_crabs_in_expectation_are_close_to_whole_ones():
    table = np.tile([0.0, 40, 40], (5, 1))
    score = policies.evaluate({"whole": policies.fixed(table, BAY)}, episodes=4000).iloc[0]
    tried = Scheduler(BAY, episodes=4000).tried(table[None])
    assert tried.biomass_kg[0] == pytest.approx(score.biomass_kg, abs=4 * tried.biomass_se[0])


@pytest.mark.long
@given(
    crew=st.fixed_dictionaries(
        {
            "sets_per_day": st.sampled_from([1, 7, 25, 60, 500]),
            "day_cost": st.sampled_from([0, 40, 900]),
            "days_per_period": st.sampled_from([None, 0, 2, 6]),
            "minimum_days": st.integers(0, 2),
            "max_change": st.sampled_from([None, 0, 1, 3]),
        }
    ),
    closed=st.sets(st.integers(0, 4), max_size=3),
    spare=st.sampled_from([None, 0, 30, 1000, 20_000]),
    price=st.sampled_from([0, 0.002]),
)
def test_whatever_the_crew_the_simulator_never_has_to_alter_a_calendar(crew, closed, spare, price):
    try:
        free = BAY.replace(crew=crew, calendar={"closed": sorted(closed)}, price=price, years=1)
    except InputError:
        assume(False)
    scenario = free.replace(budget=None if spare is None else free.least_budget + spare)
    scheduler = Scheduler(scenario, episodes=2)
    best, menu = scheduler.best(), scheduler.menu()
    assert np.array_equal(Limits(scenario).season(best).sets, best)
    assert np.array_equal(Limits(free).season(menu.sets).sets, menu.sets)
    assert (np.diff(menu.cost) > 0).all()
    assert (np.diff(menu.damage) < 0).all()
    assert len(np.unique(np.delete(scheduler.constant(), sorted(closed), axis=0), axis=0)) == 1


def test_a_calendar_asks_for_whole_strings_of_the_traps_that_are_owned():
    scenario = BAY.replace(budget=7000, price=0, crew={"traps_per_string": 6}, gears=[{"name": "shrimp", "owned": 18}])
    assert daily_load(policies.optimise("seasonal", scenario).arrays["sets"], scenario).tolist() == [18]


def test_gears_are_ranked_by_the_scenarios_own_damage():
    def load(**damage):
        gears = [{"name": "fukui"}, {"name": "minnow", "owned": 40}, {"name": "shrimp", "owned": 30}]
        bay = BAY.replace(budget=7000, price=0, damage=damage, gears=gears)
        return daily_load(Scheduler(bay, episodes=16).best(), bay).tolist()

    assert load()[2] == 30
    assert load(measure="size-weighted", size_weights=[(40, 1), (45, 0)]) == [20, 40, 0]


@pytest.mark.parametrize(("usual", "load"), [(0.5, [0, 0, 20]), (100, [5, 0, 20])])
def test_a_days_spare_time_is_not_filled_with_a_rare_gear(usual, load):
    gears = [{"name": "fukui", "historical": usual}, {"name": "minnow", "owned": 0}, {"name": "shrimp"}]
    bay = BAY.replace(budget=7000, price=0, crew={"sets_per_day": 45, "traps_per_string": 5}, gears=gears)
    led_by_shrimp = [own.tolist() for own in Loads(bay).candidates(np.array([1, 1, 5]), [0, 2]) if own[2] == 20]
    assert max(led_by_shrimp) == load


def test_a_budget_just_over_the_crews_minimum_buys_the_best_traps():
    bay = BAY.replace(budget=BAY.least_budget + 200, price=0, crew={"traps_per_string": 5})
    assert daily_load(Scheduler(bay, episodes=16).best(), bay)[2] >= 5


def test_the_frontier_has_every_number_of_field_days():
    frontier = field_day_frontier(BAY.replace(budget=3000), episodes=16)
    assert frontier.table.field_days.tolist() == list(range(5, 21))
    assert frontier.table.biomass_kg.is_monotonic_decreasing
    played = policies.evaluate({"nine": frontier.policy(9)}, episodes=2).iloc[0]
    assert BAY.field_days(frontier.policy(9).arrays["sets"]).sum() == 9
    assert 5 * played.cost == frontier.table.cost[4]
    assert field_day_frontier(BAY, 7, episodes=16).table.field_days.tolist() == [5, 6, 7]
    with pytest.raises(InputError, match="no field days"):
        field_day_frontier(Scenario())


def test_with_no_price_the_frontier_varies_the_budget():
    table = policies.frontier(BAY.replace(budget=6000, price=0), ["seasonal"], episodes=50)
    assert table.budget.tolist() == [3000, 4500, 6000, 9000, 12_000]
    assert (5 * table.cost <= table.budget).all()
    assert (table.biomass_kg.diff().dropna() < 0).all()


def test_the_present_programme_is_cut_evenly_to_a_crews_budget():
    scenario = BAY.replace(budget=6000)
    sets = policies.historical(scenario).arrays["sets"]
    assert scenario.field_days(sets).tolist() == [2] * 5
    assert len(np.unique(sets, axis=0)) == 1
