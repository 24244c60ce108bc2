from dataclasses import replace

import numpy as np
import pytest

from greencrab_env import load_posterior, load_scenario
from policies.planning.history import latest_year, untried_periods

BAY = load_scenario("drayton-field")


def fit_with(**trap_days):
    """Tables (year, slot) for 2020-2023."""
    tables = {gear: np.asarray(table).tolist() for gear, table in trap_days.items()}
    return replace(load_posterior("drayton-field"), provenance={"programme": {"trap_days": tables}})


def on(**calendar):
    return BAY.replace(calendar=calendar, gears=[{"name": gear.name, "historical": 1} for gear in BAY.gears])


def test_the_latest_year_is_its_real_effort_with_the_onset_of_winter_in_its_last_period():
    days = np.arange(60.0).reshape(4, 15)
    latest = latest_year(fit_with(shrimp=days, fyke=days), BAY)
    assert (latest.year, latest.missing, latest.spread) == (2023, ["fyke"], False)
    assert latest.sets == [[0, 0, count] for count in (*range(45, 58), 58 + 59)]


@pytest.mark.parametrize(("slots", "year"), [(13, 2023), (8, 2022), (0, 2022)])
def test_a_year_whose_records_stop_early_is_not_the_latest_full_one(slots, year):
    days = np.ones((4, 15))
    days[-1, slots:] = 0
    assert latest_year(fit_with(shrimp=days), BAY).year == year


@pytest.mark.parametrize("calendar", [{"season": "all-year"}, {"hemisphere": "south"}, {"edges": (91, 200, 305)}])
def test_no_trap_day_is_lost_on_another_calendar_that_covers_the_season(calendar):
    assert np.sum(latest_year(load_posterior("drayton-field"), on(**calendar)).sets, axis=0).tolist() == [
        783,
        1012,
        398,
    ]


def test_trapping_outside_a_shorter_season_is_counted_as_left_out():
    days = np.zeros((4, 15))
    days[:, [0, 5]] = 10, 30
    assert latest_year(fit_with(shrimp=days), on(season="06-01:09-30")).outside == pytest.approx(0.25)


def test_untried_periods_are_those_without_a_set_in_any_year():
    days = np.ones((4, 15))
    days[:, 0] = days[1:, 1] = 0
    assert untried_periods(fit_with(shrimp=days), BAY) == [0]
    assert untried_periods(fit_with(shrimp=days), on(season="all-year")) == [0, *range(15, 24)]
    assert untried_periods(fit_with(shrimp=days), on(season="11-01:04-30")) == list(range(1, 11))
    assert untried_periods(load_posterior("drayton-field"), on(hemisphere="south")) == []


def test_the_latest_year_keeps_its_recorded_field_days():
    fit = fit_with(shrimp=np.ones((4, 15)))
    assert latest_year(fit, BAY).recorded_days is None
    fit.provenance["programme"]["field_days"] = [15 * [year] for year in range(4)]
    assert latest_year(fit, BAY).recorded_days == [*13 * [3], 6]
