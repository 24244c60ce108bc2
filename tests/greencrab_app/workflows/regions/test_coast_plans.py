import json
import shutil
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import policies
from greencrab_app import workflows
from greencrab_app.reports.coast import watching
from greencrab_env import Coast, InputError
from greencrab_env.coast.world import CoastWorld
from policies.evaluation.coast import play_coast
from policies.planning.coast_advice import advise_coast
from policies.search import coast as search

pytestmark = pytest.mark.xdist_group("coast_plan")
SOURCE = "=<b>Source</b>"
BAYS = [
    {"name": SOURCE, "density": 4, "weight": 0.2},
    {"name": "Reserve", "weight": 3, "closed": [0, 1], "travel_cost": 100},
    {"name": "Cove", "empty": True, "minimum_days": 2},
]
COAST = Coast.from_dict(
    {
        "years": 3,
        "budget": 30_000,
        "crew": {"sets_per_day": 60, "day_cost": 900, "days_per_period": 3},
        "bays": [bay | {"scenario": "drayton-field"} for bay in BAYS],
        "larvae": {"local_share": 0.5, "exchange": [[1, 5, 5], [0, 1, 0], [0, 0, 1]]},
    }
)


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    """The searches have tests of their own, and are slow to compile. Here days go to the source as its share rises."""

    def best(self, family):
        share = self.coast.larvae.local_share
        split = policies.fixed(np.array([2.1 * share, 2.1 - 2.1 * share, 0]), self.coast)
        return policies.follow_catch(self.coast) if family == "rule" else split

    COAST.save((folder := tmp_path_factory.mktemp("coast")) / "coast.toml")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search.CoastSearch, "best", best)
        return workflows.plan(
            scenario=folder / "coast.toml", year=2025, episodes=80, out=folder / "plan"
        ), folder / "plan"


def test_the_calendar_that_is_shown_is_the_one_that_is_scored_and_keeps_every_limit(planned):
    done, folder = planned
    schedule = pd.read_csv(folder / "schedule.csv")
    days = schedule["field_days"].to_numpy().reshape(14, 3)
    played = play_coast(policies.load(folder / "calendar"), COAST, 80, 0)
    assert played.days == pytest.approx(days)
    assert done.plan.scores.set_index("policy")["loss"]["calendar"] == pytest.approx(played.loss.mean())
    assert 29_000 < schedule["cost"].sum() == pytest.approx(14 * played.cost.mean())
    assert schedule["cost"].sum() <= 30_000
    assert (days[:2, 1].sum(), days[:, 2].sum(), days.sum(axis=1).max()) == (0, 2, 3)
    assert schedule["bay"][:2].tolist() == [f"'{SOURCE}", "Reserve"]
    assert f"Work {days.sum()} field days a year in 3 bays" in done.summary[0]


def test_the_plan_names_its_sources_its_empty_bays_and_what_holds_at_every_share(planned):
    done, folder = planned
    bays, said = done.plan.tables["bays"].set_index("bay"), " ".join(done.summary)
    at_shares = bays[["days_at_10", "days_at_50", "days_at_90"]]
    assert at_shares.loc[SOURCE].diff()[1:].gt(5).all()
    assert f"All three agree on {at_shares.min(axis=1).sum()} of the {bays['field_days'].sum()} field days" in said
    assert f"larvae mostly from {SOURCE}." in said
    assert "watch Cove first" in said
    assert bays["chance_of_arrival"].notna().tolist() == [False, False, True]
    assert done.plan.tables["shares"].query("policy == 'even'")["loss"].nunique() == 3
    assert "<b>Source" not in (folder / "report.html").read_text("utf-8")


def test_a_bay_to_watch_that_has_no_field_day_is_named_with_the_remedy(planned):
    plan = planned[0].plan
    unvisited = replace(plan, tables=plan.tables | {"bays": plan.tables["bays"].assign(field_days=0, rule_days=0.2)})
    assert "no day for Cove: to be sure of a visit, give a bay minimum days" in watching(unvisited)[0]
    assert "no day" not in watching(plan)[0]


def test_a_coast_s_plan_opens_again_and_is_not_taken_for_a_bay_s(planned, root, tmp_path):
    done, folder = planned
    assert workflows.open_plan(folder).summary == done.summary
    assert "field days a year" in workflows.open_plan(root / "tests/samples/coast-plan-v1").summary[0]
    with pytest.raises(InputError, match="coast's plan"):
        workflows.what_if(folder, budget=1000, out=tmp_path / "other")
    with pytest.raises(InputError, match="no target or price"):
        workflows.plan(scenario="coast", price=1, out=tmp_path / "other")
    stored = json.loads((shutil.copytree(folder, tmp_path / "copy") / "coast-plan.json").read_text())
    for changed, message in (({"format_version": 2}, "Upgrade"), ({"tables": 1}, "damaged")):
        (tmp_path / "copy/coast-plan.json").write_text(json.dumps(stored | changed))
        with pytest.raises(InputError, match=message):
            workflows.open_plan(tmp_path / "copy")


@pytest.mark.slow
def test_the_tuned_plan_beats_an_even_split_and_traps_the_source_more_as_more_recruits_are_its_own(tmp_path):
    COAST.replace(years=6).save(tmp_path / "coast.toml")
    plan = workflows.plan(scenario=tmp_path / "coast.toml", episodes=1000, out=tmp_path / "plan").plan
    ours, source = plan.scores.set_index("policy").loc[plan.recommended], plan.tables["bays"].iloc[0]
    assert ours["difference"] < -3 * ours["difference_se"]
    assert source["days_at_90"] > source["days_at_10"]


def advise(tmp_path, rows, **options):
    COAST.save(tmp_path / "coast.toml")
    (sheet := tmp_path / "traps.csv").write_text("site,date,gear,traps,count\n" + rows)
    options = {"catch": sheet, "effort": sheet, "scenario": tmp_path / "coast.toml"} | options
    return workflows.advise(**options, out=tmp_path / "advice")


def test_the_crew_is_sent_where_the_catch_is(greencrab, planned, tmp_path):
    def days(reserve, cove):
        rows = "".join(
            f"RESERVE,2025-06-{d},shrimp,20,{reserve}\nCove,2025-06-{d + 1},shrimp,20,{cove}\n" for d in (14, 16)
        )
        (tmp_path / "traps.csv").write_text("site,date,gear,traps,count\n" + rows)
        sheets = "--catch", "traps.csv", "--effort", "traps.csv"
        said = greencrab("advise", *sheets, "--policy", planned[1] / "rule", "--date", "2025-07-01")
        return said, pd.read_csv(tmp_path / "out/advise/advice.csv")["bay"][0]

    said, first = days(900, 0)
    assert (first, days(0, 900)[1]) == ("Reserve", "Cove")
    assert "From 1 July" in said


def test_a_surge_moves_the_crew_within_its_own_period(planned, tmp_path):
    quiet, surge = (advise(tmp_path, f"Cove,2025-06-02,shrimp,20,{n}\n", policy=planned[1] / "rule") for n in (0, 900))
    assert (quiet.advice.bays["bay"].iloc[0], surge.advice.bays["bay"].iloc[0]) == (SOURCE, "Cove")
    assert surge.advice.first_day == date(2025, 6, 3)


def test_advice_costs_short_checks_as_such_and_says_what_it_left_out_or_what_is_overspent(planned, tmp_path):
    rows = "Reserve,2025-06-14,shrimp,20,5\nReserve,2025-06-15,shrimp,4,1\nElsewhere,2025-06-15,shrimp,4,1\n"
    done = advise(tmp_path, rows, policy=planned[1])
    assert done.advice.spent == (900 + 100 + 20 * 3) + (225 + 100 + 4 * 3)
    assert "left out: Elsewhere" in done.warnings[0]
    over = advise(tmp_path, rows, spent=31_000)
    assert not over.advice.table["field_days"].any()
    assert "1,000 over the budget" in over.summary[1]
    assert "not tuned for this coast" in over.warnings[0]
    for bad, options, message in ((rows, {"policy": "card"}, "one bay"), ("X,2025-06-15,shrimp,4,1\n", {}, "No site")):
        with pytest.raises(InputError, match=message):
            advise(tmp_path, bad, **options)


def test_following_the_advice_day_by_day_works_the_calendar_and_no_more(planned):
    plan, rows, today = planned[0].plan, [], date(2025, 1, 1)
    kinds = {"bay": int, "date": "datetime64[s]", "gear": str, "soak_days": float, "sets": int, "crabs": int}
    loads, worked = CoastWorld(COAST).loads, np.zeros((14, 3))
    while (
        advice := advise_coast(plan.calendar, pd.DataFrame(rows, columns=[*kinds]).astype(kinds), today, None, [])
    ).year == 2025:
        first = advice.table.iloc[0]
        today = (advice.first_day if first["field_days"] else advice.last_day) + pd.Timedelta(days=1)
        if first["field_days"]:
            worked[first["period"], bay := COAST.names.index(first["bay"])] += 1
            rows += [(bay, advice.first_day, gear, 1, sets, 3) for gear, sets in loads[bay].items()]
    assert worked.ravel().tolist() == plan.tables["schedule"]["field_days"].tolist()


def test_one_crew_is_given_no_more_days_than_there_are_dates_left(planned, tmp_path):
    rows = "Cove,2025-04-02,shrimp,20,1\n"
    early, late = (advise(tmp_path, rows, policy=planned[1] / "calendar", date=date(2025, 6, day)) for day in (1, 15))
    assert early.advice.bays["field_days"].sum() > 1 == late.advice.bays["field_days"].sum()
    assert late.summary[0].startswith("On 15 June 2025, work 1 field day")


def test_a_date_before_the_last_haul_is_not_passed_over_in_silence(planned, tmp_path):
    for day, warned in ((2, True), (14, False)):
        done = advise(tmp_path, "Cove,2025-06-14,shrimp,20,1\n", policy=planned[1], date=date(2025, 6, day))
        assert any("The records run past" in warning for warning in done.warnings) == warned
