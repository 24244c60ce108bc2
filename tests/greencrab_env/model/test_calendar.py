"""Dates, on any calendar; and crabs that follow the date."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.model.calendar import Calendar
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.dynamics import Dynamics
from greencrab_env.simulation.noise import Expected

DAYS = st.dates(date(2001, 1, 1), date(2001, 12, 31))
HEMISPHERES = st.sampled_from(["north", "south"])


@given(DAYS, DAYS, HEMISPHERES)
def test_a_season_holds_the_days_that_it_names_in_any_year(first, last, hemisphere):
    calendar = Calendar.of_season(f"{first:%m-%d}:{last:%m-%d}", hemisphere)
    days = [date(2023, 1, 1) + timedelta(day) for day in range(800)]
    for day, year, period in zip(days, *calendar.locate(days), strict=True):
        common = date(2001, day.month, min(day.day, 28) if day.month == 2 else day.day)
        inside = first <= common <= last if first <= last else not last < common < first
        assert (0 <= period < calendar.periods) == inside
        if inside:
            start, end = calendar.dates(year, period)
            assert start <= day <= end


def test_the_default_is_the_study_s_and_the_south_has_it_six_months_on():
    north, south = Calendar.of_season(), Calendar.of_season(hemisphere="South")
    assert north == Calendar() and north.dates(2024, 0) == (date(2024, 3, 31), date(2024, 4, 14))
    assert np.transpose(north.locate(["2023-03-31", "2023-11-16", "2023-11-17"])).tolist() == [
        [2023, p] for p in (-1, 14, 15)
    ]
    assert (south.dates(2023, 0)[0], south.dates(2023, 13)[1]) == (date(2023, 10, 1), date(2024, 4, 30))
    assert (south.times.tolist(), south.recruit_period) == (north.times.tolist(), 6)
    assert Calendar.of_season("all-year").periods == 24


@pytest.mark.parametrize("season", ["", "winter", "11-01", "13-01:04-30", "04-01:06-31", "1-1:2-2:3-3"])
def test_a_mistyped_season_is_refused(season):
    with pytest.raises(InputError, match="like 11-01:04-30"):
        Calendar.of_season(season)


def test_other_dates_move_the_recruits_period_unless_it_was_chosen(tmp_path):
    weekly = {"edges": tuple(range(91, 302, 7))}
    assert Scenario().replace(calendar=weekly).calendar.recruit_period == 14
    assert Scenario(calendar={"recruit_period": 2}).replace(calendar=weekly).calendar.recruit_period == 2
    winter = Scenario().replace(calendar={"season": "11-01:04-30"})
    winter.save(tmp_path / "winter.toml")
    assert load_scenario(tmp_path / "winter.toml") == winter and winter.to_dict()["format_version"] == 3
    assert winter.replace(calendar=weekly).calendar.season is None


def untrapped(**calendar):
    """The kilograms on each period's first day in the first three years, with the same recruits and winters."""
    scenario = load_scenario().replace(
        years=4, calendar=calendar, recruitment={"kind": "normal", "mean": 900}, parameters={"winter_sd": 0}
    )
    sampler, kilograms = EpisodeSampler(scenario), {}
    dynamics, draws = Dynamics(scenario, sampler.winter_form), sampler.sample(np.random.default_rng(0), (4,))
    state = dynamics.start(draws, Expected())
    for time in range(scenario.steps):
        year, period = divmod(time, dynamics.periods)
        state, outcome = dynamics.step(draws, state, np.zeros(3), time, Expected())
        kilograms[365 * (sampler.start_year + year) + scenario.calendar.edges[period]] = outcome.biomass_kg.mean()
    return kilograms


@pytest.mark.parametrize(
    "calendar",
    [
        {"edges": tuple(range(91, 309, 7)), "step_days": 7},
        {"edges": (91, 121, 152, 182, 213, 244, 274, 305), "step_days": 0},
        {"edges": (1, 32, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335, 366)},
        {"season": "all-year"},
        {"season": "11-01:04-30"},
        {"season": "06-01:08-15"},
        {"season": "03-01:05-31"},
    ],
    ids=str,
)
def test_untrapped_crabs_weigh_the_same_on_a_date_whatever_the_calendar(calendar):
    daily = {}
    for shift in range(7):  # Weekly calendars that between them start a period on every day.
        daily |= untrapped(edges=tuple(range(91 + shift, 456, 7)))
    ours, usual = untrapped(**calendar), untrapped()
    for other in (daily, usual):
        days = sorted(ours.keys() & other.keys())
        assert len(days) >= 3
        assert [ours[day] for day in days] == pytest.approx([other[day] for day in days], rel=1e-3)


def test_copies_of_the_high_pressure_benchmark_keep_their_monthly_step():
    stored = load_scenario("high-pressure").to_dict() | {"format_version": 1}
    del stored["calendar"]["biology"]
    assert Scenario.from_dict(stored) == load_scenario("high-pressure")
