"""The limits, against a checker that works in exact fractions and knows nothing of how they are enforced."""

from fractions import Fraction
from itertools import count, pairwise, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from greencrab_env import GreenCrabEnv, InputError, Scenario
from greencrab_env.simulation.limits import Limits

CREW = {"sets_per_day": 60, "day_cost": 900, "days_per_period": 6, "minimum_days": 1, "max_change": 2}
GEARS = [{"name": "fukui", "owned": 50}, {"name": "shrimp", "cost": 3, "owned": 20, "handling": 2}]
PROGRAMME = Scenario().replace(crew=CREW, gears=GEARS)


def exact(number):
    return Fraction(str(number))


def days_of(scenario, sets):
    work = sum(int(n) * exact(gear.handling) for n, gear in zip(sets, scenario.gears, strict=True))

    def enough(days):
        traps = all(n <= days * (gear.owned or 10**9) for n, gear in zip(sets, scenario.gears, strict=True))
        return traps and work <= days * exact(scenario.crew.sets_per_day)

    return next(filter(enough, count()))


def cost_of(scenario, sets):
    bait = sum(int(n) * exact(gear.cost) for n, gear in zip(sets, scenario.gears, strict=True))
    return bait + days_of(scenario, sets) * exact(scenario.crew.day_cost)


def broken(scenario, table):
    """The limits that a year's sets (period, gear) break."""
    crew, closed = scenario.crew, scenario.calendar.closed
    days = [days_of(scenario, sets) for period, sets in enumerate(table) if period not in closed]
    rules = {
        "whole": (table % 1 == 0).all() and (table >= 0).all(),
        "limit": (table <= [gear.limit for gear in scenario.gears]).all(),
        "closed": not table[list(closed)].any(),
        "minimum": min(days) >= crew.minimum_days,
        "days": crew.days_per_period is None or max(days) <= crew.days_per_period,
        "change": crew.max_change is None or all(abs(a - b) <= crew.max_change for a, b in pairwise(days)),
        "budget": scenario.budget is None or sum(cost_of(scenario, sets) for sets in table) <= exact(scenario.budget),
    }
    return [name for name, kept in rules.items() if not kept]


@st.composite
def programmes(draw, limits=(1, 400)):
    """With no budget."""
    tenths = st.integers(1, 40).map(lambda n: n / 10)
    gears = [
        {
            "name": name,
            "cost": draw(tenths),
            "limit": draw(st.integers(*limits)),
            "owned": draw(st.none() | st.integers(3, 60)),
            "handling": draw(tenths),
        }
        for name in ("fukui", "minnow", "shrimp")[: draw(st.integers(1, 3))]
    ]
    minimum = draw(st.integers(0, 3))
    crew = {
        "sets_per_day": draw(st.integers(8, 80)),
        "day_cost": draw(st.sampled_from([0, 7.5, 900])),
        "minimum_days": minimum,
        "days_per_period": draw(st.none() | st.integers(minimum, 9)),
        "max_change": draw(st.none() | st.integers(0, 3)),
    }
    calendar = {
        "edges": range(91, 200, 14),
        "recruit_period": 0,
        "closed": draw(st.sets(st.integers(0, 6), max_size=4)),
    }
    try:
        return Scenario().replace(gears=gears, crew=crew, calendar=calendar)
    except InputError:
        assume(False)


def wishes(scenario, seed, years=12):
    """Tables (year, period, gear) that jump between nothing, a few sets and the limits."""
    rng, shape = np.random.default_rng(seed), (years, scenario.calendar.periods, len(scenario.gears))
    share = rng.choice([0, 0.02, 0.3, 1], (*shape[:2], 1)) * rng.choice([0, 0.5, 1], shape)
    return np.ceil(share * [gear.limit for gear in scenario.gears])


@settings(max_examples=120)
@given(programmes(), st.none() | st.sampled_from([0, 0.5, 30, 1000, 5000, 20_000]), st.integers(0, 99))
def test_whatever_is_asked_every_limit_holds_and_the_bill_is_right(scenario, spare, seed):
    scenario = scenario.replace(budget=None if spare is None else round(scenario.least_budget + spare, 1))
    for sets, days, cost in zip(*Limits(scenario).season(wishes(scenario, seed)), strict=True):
        assert broken(scenario, sets) == []
        assert days.tolist() == [days_of(scenario, row) for row in sets] == scenario.field_days(sets).tolist()
        assert cost == pytest.approx([float(cost_of(scenario, row)) for row in sets])
        assert cost == pytest.approx(scenario.cost(sets))


@given(programmes(limits=(2000, 2000)), st.integers(0, 99))
def test_a_schedule_that_breaks_no_limit_is_played_as_asked_even_if_it_spends_the_last_penny(scenario, seed):
    for table in Limits(scenario).season(wishes(scenario, seed, years=3) // 10).sets:
        tight = scenario.replace(budget=float(sum(cost_of(scenario, sets) for sets in table)))
        assert broken(tight, table) == []
        np.testing.assert_array_equal(Limits(tight).season(table).sets, table)


@given(programmes(limits=(1, 12)))
def test_the_least_budget_is_the_cheapest_way_to_keep_the_minimum(scenario):
    every = np.array(list(product(*(range(gear.limit + 1) for gear in scenario.gears))))
    cheapest = scenario.cost(every[scenario.field_days(every) >= scenario.crew.minimum_days]).min()
    each = scenario.least_budget / (7 - len(scenario.calendar.closed))
    assert cheapest - 1e-9 <= each <= cheapest + 2 * max(gear.cost for gear in scenario.gears)


def test_money_is_held_back_for_winding_down_and_for_the_minimum():
    # A full day of 20 shrimp sets costs 960, and the cheapest, with one Fukui trap, 901.
    effort = Limits(PROGRAMME.replace(budget=25_500)).season(np.tile([0, 200], (14, 1)))
    assert effort.days.tolist() == [6, 5, 4, 2, *[1] * 10]
    assert effort.sets[:2].tolist() == [[0, 120], [0, 100]]
    assert 25_500 - 901 < effort.cost.sum() <= 25_500


def test_a_cut_keeps_the_mix_and_a_forced_day_is_a_full_one():
    limits = Limits(PROGRAMME)
    assert limits.allow(np.array([300.0, 150]), 0.0, 1.0, 5).sets.tolist() == [90, 45]
    assert limits.allow(np.array([0.0, 2]), 0.0, 5.0, 5).sets.tolist() == [0, 60]
    assert limits.allow(np.zeros(2), 0.0, 0.0, 0).sets.tolist() == [25, 17]
    assert limits.full_days(np.array([[0.0, 43], [30, 30], [0, 0]])).tolist() == [[0, 40], [40, 40], [0, 0]]


def test_records_that_have_overspent_get_no_more_sets():
    effort = Limits(PROGRAMME.replace(budget=20_000)).allow(np.array([50.0, 50]), 25_000.0, 15.0, 9)
    assert (effort.sets.tolist(), effort.cost) == ([0, 0], 0)


def test_unlimited_sets_are_made_as_asked_and_still_pay_for_their_days():
    scenario = PROGRAMME.replace(budget=15_000, calendar={"closed": [0]})
    effort = Limits(scenario, limited=False).season(np.array([[0, 401]] + [[0, 0]] * 13))
    assert (effort.days.tolist(), effort.cost.sum()) == ([21] + [0] * 13, 21 * 900 + 1203)


@given(programmes(), st.sampled_from([100, 5000, 20_000]), st.integers(0, 99))
def test_the_smooth_limits_keep_the_same_bounds(scenario, spare, seed):
    scenario = scenario.replace(budget=scenario.least_budget + spare)
    crew, limits = scenario.crew, Limits(scenario)
    sets, days, cost = limits.season(wishes(scenario, seed), smooth=True)
    assert (cost.sum(axis=1) <= scenario.budget + 1e-6).all()
    assert (limits.load(sets) <= days + 1e-9).all()
    days = days[:, limits.open]
    assert crew.minimum_days <= days.min() <= days.max() <= (crew.days_per_period or np.inf)
    assert crew.max_change is None or np.abs(np.diff(days)).max() <= crew.max_change + 1e-9


def test_the_smooth_limits_agree_on_full_days_and_have_a_gradient():
    import jax

    limits, table = Limits(PROGRAMME.replace(budget=60_000)), np.outer([1, 3, 6, 6, 0, 0, 0] * 2, [20.0, 20])
    smooth, whole = limits.season(table, smooth=True), limits.season(table)
    assert smooth.days == pytest.approx(whole.days, abs=1e-4)
    assert smooth.cost == pytest.approx(whole.cost, rel=0.01)

    def cost(wanted):
        return limits.allow(wanted, 0.0, 2.0, 3, smooth=True).cost

    assert jax.jit(jax.grad(cost))(np.array([60.0, 30])) == pytest.approx([1 + 900 / 60, 3 + 900 / 30])


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"budget": 12_613}, "raise it to 12,614"),
        ({"budget": 0}, "0 allows no trapping"),
        ({"crew": {"minimum_days": 7}}, "above days_per_period"),
        ({"crew": {"minimum_days": 2}, "gears": [{"name": "shrimp", "limit": 20}]}, "only 1 field days"),
        ({"gears": [{"name": "shrimp", "handling": 61}]}, "lower its handling"),
    ],
)
def test_limits_that_cannot_hold_together_are_refused(changes, remedy):
    with pytest.raises(InputError, match=remedy):
        PROGRAMME.replace(**changes)


def test_with_no_minimum_a_budget_may_be_zero():
    scenario = PROGRAMME.replace(budget=0, crew={"minimum_days": 0})
    assert not Limits(scenario).season(np.full((14, 2), 100)).cost.any()


def test_an_agent_faces_the_limits_in_every_year_and_sees_its_field_days():
    scenario = PROGRAMME.replace(budget=40_000, years=3, calendar={"closed": [0, 6]})
    env, rng, years = GreenCrabEnv(scenario), np.random.default_rng(0), np.zeros((3, 14, 2))
    env.reset(seed=0)
    assert env.observation_names[-1] == "field_days"
    remembered = 0
    for _ in range(scenario.steps):
        observation, _, _, _, info = env.step(rng.choice([-1, 1], 2))
        years[info["year"], info["period"]] = info["traps"]
        assert (info["field_days"], info["cost"]) == (
            days_of(scenario, info["traps"]),
            cost_of(scenario, info["traps"]),
        )
        remembered = {13: 0, 6: remembered}.get(info["period"], info["field_days"])
        assert np.expm1(observation[-1]) == pytest.approx(remembered)
    assert [broken(scenario, table) for table in years] == [[]] * 3
    assert (scenario.cost(years).sum(axis=1) > 30_000).all()


@pytest.mark.parametrize("crew", [None, {"sets_per_day": 60, "day_cost": 100, "minimum_days": 1}])
@pytest.mark.parametrize("smooth", [False, True])
def test_a_gear_of_which_none_are_owned_is_never_set_but_a_past_programme_is_still_costed(crew, smooth):
    scenario = Scenario().replace(crew=crew, gears=[{"name": "fukui", "owned": 0}, {"name": "shrimp"}])
    asked = np.resize([[50.0, 10], [50, 0], [0, 0]], (14, 2))
    made = Limits(scenario).season(asked, smooth).sets
    assert not made[:, 0].any()
    assert (made[:, 1] >= asked[:, 1]).all()
    assert Limits(scenario, limited=False).season(asked).cost[1] == 50 + 100 * bool(crew)
