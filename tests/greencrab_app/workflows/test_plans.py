"""The three questions, and a report whose every claim follows from its scenario."""

import html
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import policies
from fitting.ipm import informed
from greencrab_app import workflows
from greencrab_app.reports import answers, plan_notes
from greencrab_app.reports import plan as report
from greencrab_app.reports.describe import less
from greencrab_app.reports.figures import plans as figures
from greencrab_app.workflows.plans import coming_season
from greencrab_env import InputError, load_posterior, load_scenario
from greencrab_env.model.calendar import Calendar
from greencrab_env.model.gear_ratios import GEAR_RATIOS
from policies.evaluation.episodes import play
from policies.families import baselines
from policies.planning import gains, history, recommendation, sensitivity
from policies.planning.findings import LatestYear, Prospect, Saving
from policies.planning.plan import make_plan, problem_for
from policies.planning.what_if import try_instead
from policies.search.calendars import Scheduler
from policies.search.card_tuning import standard_weights
from policies.search.tuning import Search

from .small_bay import BAY, PRESENT, untrained_network, words_of  # noqa: F401

pytestmark = [pytest.mark.xdist_group("plans"), pytest.mark.long]

BUNDLED = recommendation._bundled


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    out = tmp_path_factory.mktemp("plans")
    return workflows.plan(scenario=BAY.replace(enclosed=True), year=2026, episodes=300, out=out), out


def plan_for(scenario, episodes=100, price=None):
    return make_plan(*problem_for(scenario, 2024, price), year=2024, episodes=episodes)[0]


def text_of(plan, monkeypatch):
    """The report's words. Its figures are made, but not drawn."""
    monkeypatch.setattr("greencrab_app.reports.pages.svg_bytes", lambda figure: b"")
    text = words_of(report.pages(plan)["report.html"])
    assert not re.search(r"\b(nan|inf|None)\b|[a-z]\.[A-Z]", text)
    return text


def test_the_first_screen_answers_a_manager_with_the_scores_own_figures(done):
    planned, out = done
    screen = html.unescape((out / "report.html").read_text("utf-8").split("<main>")[1].split("<h2")[0])
    scores = pd.read_csv(out / "scores.csv", index_col="policy")
    assert not re.search(r"loss|polic|episode", screen, re.IGNORECASE)
    assert "Little Bay, 2026" in screen
    assert f"{5 * scores.cost.recommended:,.0f}\u00a0USD a year" in screen
    by_weight, by_number = (1 - scores[name].recommended / scores[name].latest for name in ("biomass_kg", "crabs"))
    assert f"leaves {less(by_weight)} crab by weight, and {less(by_number)} by number" in screen
    assert re.search(r'headline">\d+% less crab than the 2023 programme with the same money<', screen)
    assert f"{1 - scores.biomass_kg.recommended / scores.biomass_kg.none:.0%} less crab than stopping" in screen
    assert scores.cost.none == 0
    assert "no records for 2024 and 2025, so the present programme is taken to have gone on" in screen
    assert "Seadrift" in screen
    assert planned.plan.scenario.start == 2026


def test_the_sample_episodes_keep_every_limit(done):
    rows = pd.read_csv(done[1] / "episodes.csv")
    assert rows.columns.tolist() == ["episode", "year", "period", "gear", "sets", "field_days", "cost"]
    assert (rows.episode.nunique(), rows.year.min(), len(rows)) == (100, 2026, 100 * 2 * 5 * 3)
    sets = rows.sets.to_numpy().reshape(200, 5, 3)
    days, cost = (rows[column].to_numpy()[::3].reshape(200, 5) for column in ("field_days", "cost"))
    assert (days == np.ceil(np.maximum(sets @ [1, 1, 2] / 60, (sets / [30, 30, 20]).max(axis=-1)))).all()
    assert cost == pytest.approx(sets @ [1.5, 1, 3] + 900 * days)
    assert 19_000 - 1000 < cost.sum(axis=1).min() <= cost.sum(axis=1).max() <= 19_000
    assert 1 <= days.min() < days.max() <= 8
    assert abs(np.diff(days)).max() <= 2
    assert not (sets % (5 * days[..., None])).any()


def test_a_finished_plan_opens_and_scores_as_it_was_left(done, tmp_path):
    planned, out = done
    again = workflows.open_plan(shutil.copytree(out, tmp_path / "moved"))
    assert (again.summary, again.cautions, again.plan.findings) == (
        planned.summary,
        planned.cautions,
        planned.plan.findings,
    )
    score = policies.evaluate({"saved": again.plan.policy}, episodes=300).biomass_kg[0]
    assert score == pytest.approx(planned.plan.findings.prospects["recommended"].biomass_kg)
    for text, message in (
        ("{", "not a whole"),
        ('{"format_version": 1}', "not a whole"),
        ('{"format_version": 3}', "Upgrade"),
    ):
        (tmp_path / "moved/plan.json").write_text(text)
        with pytest.raises(InputError, match=message):
            workflows.open_plan(tmp_path / "moved")


@pytest.mark.parametrize("version", [1, 2])
def test_the_stored_sample_opens(version, root, monkeypatch):
    planned = workflows.open_plan(root / f"tests/samples/plan-v{version}")
    assert workflows.what_if(planned, sets=planned.plan.calendar).alternative.comparisons["recommended"].same
    assert planned.schedule.field_days.sum() == planned.plan.findings.prospects["recommended"].field_days
    assert "Little Bay" in text_of(planned.plan, monkeypatch)


def test_every_doubt_is_tried_and_changes_the_world_the_right_way(done):
    findings = done[0].plan.findings
    own, worlds = findings.prospects["recommended"].biomass_kg, findings.worlds
    doubts = ["model", *["catchability"] * 2, *["recruitment"] * 2, "cost", "gear", "elsewhere"]
    assert [world.doubt for world in worlds] == doubts
    assert [world.biomass_kg > own for world in worlds[1:]] == [True, False, False, True, True, True, True]


def test_the_latest_year_is_drayton_harbors_real_2023_and_is_given_the_plans_money(done):
    findings, scenario = done[0].plan.findings, done[0].plan.scenario
    sets, own = np.array(findings.basis.latest.sets), findings.prospects["recommended"]
    assert sets.sum(axis=0).tolist() == [783, 1012, 398]
    cut = sets * own.cost / scenario.cost(sets).sum()
    by_hand = policies.evaluate({"cut": baselines.uncut(cut, scenario)}, episodes=300).iloc[0]
    matched = findings.comparisons["matched"]
    assert matched.crab.share == pytest.approx(1 - own.biomass_kg / by_hand.biomass_kg)
    assert matched.numbers.share == pytest.approx(1 - own.crabs / by_hand.abundance)
    assert matched.crab.share > findings.comparisons["latest"].crab.share + 0.1  # That year cost far more.
    assert "than the 2023 programme" in workflows.what_if(done[0], budget=10_000, episodes=20).summary[1]


def test_the_gain_is_put_down_to_what_changed(done):
    plan = done[0].plan
    scenario, split, own = plan.scenario, plan.findings.split, play(plan.policy, plan.scenario, 100, 0)
    assert split.gear + split.timing + split.reacting == pytest.approx(plan.findings.comparisons["matched"].crab.share)
    days = scenario.field_days(plan.calendar)
    for past, source in (
        (np.outer(days, [30, 30, 0]), "gear"),
        (np.outer(days.min() + days.max() - days, plan.load), "timing"),
    ):
        matched = gains.with_money_of(own, past, scenario, 0)
        parts = gains.split(own, matched, scenario.cost(past), plan.calendar, scenario, 0).model_dump()
        assert parts.pop(source) > 0.03
        assert max(map(abs, parts.values())) < 0.005


def test_a_tenth_more_or_less_money_buys_what_a_what_if_finds(done):
    planned, cost = done[0], done[0].plan.findings.prospects["calendar"].cost
    for times, way in ((0.9, "less"), (1.1, "more")):
        saving = workflows.what_if(planned, budget=times * cost).alternative.comparisons["recommended"].crab
        assert f"10% {way} money would leave {less(saving.share)} crab." in planned.summary[2]


def test_each_point_of_the_money_curve_is_the_best_use_of_its_money_down_to_the_crews_minimum(done):
    plan = done[0].plan
    points = plan.findings.frontier
    assert (points[0].field_days, points[0].cost) == (5, 5 * plan.scenario.cost(plan.load))
    for point in points:
        scenario = plan.scenario.replace(budget=point.cost)
        best = policies.fixed(Scheduler(scenario, episodes=32).best(), scenario)
        assert point.biomass_kg < 1.01 * play(best, scenario, 300, 0).biomass_kg.mean()


def test_dearer_days_cut_the_plan_and_the_past_programme_alike(done):
    plan = done[0].plan
    (world,) = (world for world in plan.findings.worlds if world.doubt == "cost")
    dearer, past = plan.scenario.replace(crew={"day_cost": 1350}), np.array(plan.findings.basis.latest.sets)
    own = play(plan.policy, dearer, 300, 0)
    cut = baselines.uncut(past * 5 * own.cost.mean() / dearer.cost(past).sum(), dearer)
    assert own.yearly_days.max() < plan.findings.prospects["recommended"].field_days
    assert world.comparison.crab.share == pytest.approx(
        1 - world.biomass_kg / play(cut, dearer, 300, 0).biomass_kg.mean()
    )


def test_the_main_gear_is_doubted_down_to_its_worth_at_other_sites():
    def doubts(scenario):
        return {other.doubt: other.scenario for other in sensitivity.other_assumptions(scenario, 2, False, 0)}

    worth = standard_weights(BAY)[2]
    shrimp = doubts(BAY)["elsewhere"].gears[2]
    assert (shrimp.proven, worth * shrimp.unproven_effect) == (0, pytest.approx(GEAR_RATIOS["shrimp"].median))
    assert "elsewhere" not in doubts(BAY.replace(parameters={"shrimp_max_hazard": 1e-4}))


def refitted(folder, **provenance):
    """The bay, with its fit telling another story."""
    fit = load_posterior("drayton-field")
    replace(fit, provenance=fit.provenance | provenance).save(folder / "posterior.nc")
    return BAY.replace(posterior=folder / "posterior.nc")


@pytest.mark.parametrize(("lower", "clear", "gain"), [(1.1, True, True), (0.9, True, False), (1.1, False, False)])
def test_better_placement_is_counted_only_where_it_is_clear(lower, clear, gain, done, tmp_path):
    curve = {"usual_sets": 200.0, "diminishing": 0.0, "diminishing_sd": 0.0}
    bay = refitted(tmp_path, placement={"ratio": 1.25, "lower": lower, "upper": 1.5, "clear": clear, **curve})
    calendar, plan = np.tile([0, 40, 40], (5, 1)), done[0].plan
    saving = gains.placement(policies.fixed(calendar, bay), bay, 300, 0)
    said = plan_notes.gain(replace(plan, findings=plan.findings.model_copy(update={"placement": saving})))[-1][1]
    if gain:  # Sets that catch a quarter more are as good as a quarter more sets.
        more, same = (play(baselines.uncut(calendar * times, bay), bay, 300, 0).biomass_kg for times in (1.25, 1))
        assert saving.share == pytest.approx(Saving.of(more, same).share, abs=0.005)
    assert said == (f"a further {less(saving.share)}" if gain else "no clear gain")
    assert "not known" in plan_notes.gain(plan)[-1][1]


def test_a_catch_rate_unlike_last_years_is_explained(done, tmp_path):
    def explained(times):
        fit = load_posterior("drayton-field")
        draws = {name: np.array(fit.samples[name]) for name in ("spring_abundance", "recruits")}
        draws["recruits"][:, :, :-1], draws["recruits"][:, :, -1] = 500, times * 500
        draws["spring_abundance"][:, :, -1] = times * draws["spring_abundance"][:, :, -2]
        replace(fit, samples={**fit.samples, **draws}).save(path := tmp_path / f"{times}.nc")
        bay, plan = BAY.replace(posterior=path), done[0].plan
        own = Prospect.of(play(policies.fixed([0, 20, 20], bay), bay, 200, 0), bay)
        recorded = {2023: own.yearly_catch_rate[2][0] / times}
        basis = history.basis(bay).model_copy(update={"past_catch_rates": recorded})
        findings = plan.findings.model_copy(update={"basis": basis, "prospects": {"recommended": own}})
        return " ".join(plan_notes.cautions(replace(plan, findings=findings)))

    said = explained(3)
    assert re.search(r"expects [\d.]+ crabs per 100 one-day fukui sets in 2024, where the records of 2023 gave", said)
    assert "The young crabs of 2023 were about 3 times the usual number" in said
    assert "starts 2024 with 3 times as many crabs big enough to be caught" in said
    assert "expects" not in explained(1)


def test_owning_no_traps_is_given_as_the_reason_for_setting_none(done):
    plan = done[0].plan
    bare = plan.scenario.replace(crew={"minimum_days": 0}, gears=[{"name": name, "owned": 0} for name in PRESENT])
    findings = plan.findings.model_copy(update={"recommended": "none"})
    said = answers.summary(replace(plan, findings=findings, policy=policies.no_trapping(bare)))[1]
    assert "Set no traps. The programme has none." in said


def test_more_field_days_than_dates_call_for_a_second_crew(done):
    plan = done[0].plan
    busy = plan.findings.model_copy(update={"calendar": np.outer([43, 1, 1, 1, 1], plan.load).astype(int).tolist()})
    assert "a second crew" in answers.summary(replace(plan, findings=busy))[1]
    assert "a second crew" not in done[0].summary[1]


def test_sizes_that_were_not_measured_are_marked_as_borrowed(done, monkeypatch):
    fit, plan = load_posterior("drayton-field"), done[0].plan
    cautions = informed.cautions(replace(fit, provenance=fit.provenance | {"measured": 3}))
    basis = plan.findings.basis.model_copy(update={"cautions": cautions})
    unmeasured = replace(plan, findings=plan.findings.model_copy(update={"basis": basis}))
    assert "These sizes are borrowed" in text_of(unmeasured, monkeypatch)
    assert "borrowed" not in (done[1] / "report.html").read_text("utf-8")


def test_a_plan_that_counts_on_untried_months_says_so_and_proposes_a_trial(done, monkeypatch):
    monkeypatch.setattr("greencrab_app.reports.pages.svg_bytes", lambda figure: b"")
    gears = [{"name": name, "historical": 0} for name in PRESENT]
    all_year = {"edges": (91, 150, 210, 270, 335, 397, 456)}
    plan = plan_for(BAY.replace(calendar=all_year, gears=gears, years=1), 20)
    costs, pages = plan.scenario.cost(plan.calendar), report.pages(plan)
    said = f"spends {costs[4:].sum() / costs.sum():.0%} of its money in 1 Dec – 31 Mar, when nobody has trapped here"
    assert all(said in words_of(page) for page in (*pages.values(), plan_notes.notices(plan)[-1]))
    assert "Run a trial first" in plan_notes.notices(plan)[-1]
    assert plan.findings.untried_kg > plan.findings.prospects["calendar"].biomass_kg
    assert "trial" not in " ".join(done[0].cautions)


@pytest.mark.parametrize(
    ("season", "hemisphere", "today", "year"),
    [
        (None, "north", "2026-10-20", 2026),
        (None, "north", "2026-12-01", 2027),
        (None, "south", "2027-02-01", 2026),
        ("11-01:04-30", "north", "2027-06-01", 2027),
        ("all-year", "north", "2026-05-01", 2026),
        ("all-year", "north", "2027-03-01", 2027),
    ],
)
def test_a_plan_is_for_the_coming_season_on_any_calendar(season, hemisphere, today, year):
    assert coming_season(Calendar.of_season(season, hemisphere), date.fromisoformat(today)) == year


def test_planning_for_a_target_leaves_the_search_as_it_was():
    scenario = BAY.replace(years=1, price=0, target={"biomass_kg": 1000})
    search = Search(scenario, effort=0.01)
    best = search.best("seasonal")
    aimed = recommendation.recommend(search, 20)
    assert aimed.policies["seasonal"].arrays["sets"].sum() < best.arrays["sets"].sum()
    assert (search.scenario, search.best("seasonal")) == (scenario, best)


def test_no_doubt_drops_the_users_cap_or_swaps_the_fit():
    own = BAY.replace(recruitment={"cap": 1234})
    others = [other.scenario for other in sensitivity.other_assumptions(own, 2, priced=True, past=own.present_sets)]
    assert {(other.recruitment.cap, other.posterior) for other in others} == {(1234, own.posterior)}


def test_a_bundled_policy_is_used_only_for_the_problem_that_it_was_made_for():
    home = load_scenario("drayton-field")
    assert set(BUNDLED(home.replace(start=2030))) == {"adaptive", "card", "ppo"}
    assert BUNDLED(home.replace(posterior="another-bay.nc")) == {}


def test_the_costliest_doubt_is_the_dearest_whose_regret_is_clear(done):
    def named(regrets):
        plan, nothing = done[0].plan, (0, Saving(share=0, se=0))
        worlds = [
            world.model_copy(update=dict(zip(("worth", "regret"), regrets.get(world.doubt, nothing), strict=True)))
            for world in plan.findings.worlds
        ]
        return plan_notes.doubts(replace(plan, findings=plan.findings.model_copy(update={"worlds": worlds})))[0]

    clear, unclear = Saving(share=0.05, se=0.01), Saving(share=0.05, se=0.04)
    assert "whether field days cost 50% more." in named({"cost": (900, clear), "gear": (400, clear)})
    assert "whether shrimp traps do half as well" in named({"cost": (900, unclear), "gear": (400, clear)})
    assert named({"cost": (900, unclear)}).startswith("Under none of these assumptions")


def test_another_gear_wins_beyond_the_stated_cost_and_not_well_before(done):
    plan = done[0].plan
    for factor, wins in ((0.8, False), (3, True)):
        gears = [
            {"name": "fukui"},
            {"name": "minnow"},
            {"name": "shrimp", "cost": factor * plan.findings.break_even.cost},
        ]
        assert Scheduler(plan.scenario.replace(gears=gears), episodes=77).best()[:, 2].any() != wins


def test_more_traps_are_suggested_where_the_crew_has_time_for_them(done):
    assert re.search(r"owns 20 shrimp traps, and the crew could work 30 .*% less", plan_notes.more_traps(done[0].plan))


def test_a_poor_plans_regret_is_what_a_better_one_could_save(done):
    scenario, poor = done[0].plan.scenario, policies.fixed([90, 90, 0], BAY)
    same = [sensitivity.Assumption("gear", "nothing changes", scenario)]
    (world,) = sensitivity.stress(
        poor, done[0].plan.calendar, scenario.present_sets, same, target=None, episodes=300, tuning_episodes=32, seed=0
    )
    best = done[0].plan.findings.prospects["recommended"]
    assert world.regret.share == pytest.approx(1 - best.biomass_kg / world.biomass_kg, abs=0.01)
    assert best.cost / 2 < world.worth < best.cost
    assert world.comparison.crab.verdict == -1


def test_the_present_programme_is_compared_uncut(monkeypatch):
    tight = BAY.replace(budget=6000, calendar={"closed": [1]}, gears=[*BAY.gears[:2], {"name": "shrimp", "limit": 5}])
    plan = plan_for(tight)
    present = play(policies.fixed(PRESENT, BAY), BAY.replace(budget=None, crew={"max_change": None}), 100, 0)
    assert plan.findings.prospects["present"].biomass_kg == pytest.approx(present.biomass_kg.mean())
    assert plan.findings.prospects["present"].cost == 19 * 900 + 450 * 2.5 + 40 * 3
    text = text_of(plan, monkeypatch)
    assert re.search(r"2023 programme as it is, the plan spends \d+% less and leaves \d+% more crab", text)
    assert "does not keep to this plan's budget" in text


@pytest.mark.parametrize("measure", ["biomass_kg", "catch_rate"])
def test_a_target_holds_on_fresh_episodes_and_a_much_cheaper_plan_would_miss_it(measure):
    middling = Scheduler(BAY.replace(budget=14_000), episodes=32).best()
    seasons = getattr(play(policies.fixed(middling, BAY), BAY, 2000, 5), f"yearly_{measure}".replace("biomass_", ""))
    scenario = BAY.replace(target={measure: float(np.quantile(seasons, 0.7)), "probability": 0.7}, budget=None)
    plan = plan_for(scenario, 2000)
    cost = plan.findings.prospects["recommended"].cost
    cheaper = policies.fixed(Scheduler(BAY.replace(budget=0.6 * cost), episodes=32).best(), BAY)
    fresh = policies.evaluate({"plan": plan.policy, "cheaper": cheaper}, scenario, episodes=10_000, seed=9)
    assert fresh.years_under_target[1] < 0.7 < fresh.years_under_target[0] + 0.01 < 0.76
    assert plan.findings.aim.nearest is None
    assert answers.question(plan).startswith("What is the cheapest way to stay under")


@pytest.mark.parametrize(("kg", "words"), [(0.01, "No budget would reach"), (None, "The target itself would take")])
def test_an_unreachable_target_gets_the_nearest_and_its_cost(kg, words, monkeypatch):
    ample = play(policies.fixed([0, 60, 60], BAY), BAY.replace(budget=None), 1000, 5)
    plan = plan_for(
        BAY.replace(budget=6000, target={"biomass_kg": kg or float(np.quantile(ample.yearly_kg, 0.8))}), 400
    )
    nearest = plan.findings.aim.nearest
    fresh = policies.evaluate({"plan": plan.policy}, episodes=10_000, seed=9, target=nearest.biomass_kg)
    assert 0.79 < fresh.years_under_target[0] < 0.88
    text = text_of(plan, monkeypatch)
    assert f"The nearest within reach, at this cost, is {nearest.biomass_kg:g} kg" in text
    assert words in text


@pytest.mark.parametrize(
    ("changes", "price", "reason"), [({"budget": 0}, None, "budget is zero"), ({}, 5, "repay its cost")]
)
def test_where_no_trapping_is_best_the_report_says_so(changes, price, reason, monkeypatch):
    text = text_of(plan_for(BAY.replace(crew={"minimum_days": 0}, **changes), 20, price), monkeypatch)
    assert re.search(f"Set no traps [^.]*{reason}", text)
    assert re.search(r"\d+% more crab than the 2023 programme", text)
    low, high = map(float, re.search(r"it leaves ([\d.]+)% to ([\d.]+)% more crab", text).groups())
    assert low < high
    assert not re.search("than stopping|The traps take|would win|On every field day.*What the money", text)


def test_a_budget_is_spent_even_where_it_barely_dents_the_crabs_and_the_report_says_so(done):
    vast = BAY.replace(crew={"minimum_days": 0}, abundance_factor=500, catchability_factor=1 / 500)
    plan = plan_for(vast, 100)
    assert plan.findings.recommended != "none"
    assert 0 < plan.findings.comparisons["none"].crab.share < 0.01
    assert "not control of them" in answers.summary(plan)[3]
    assert "not control of them" not in done[0].summary[3]


def test_a_minimum_that_does_not_repay_its_cost_is_named_as_the_reason(done):
    assert "keeping watch" in answers.summary(plan_for(BAY.replace(years=1), 20, price=5))[1]
    assert "keeping watch" not in done[0].summary[1]


def test_with_one_gear_and_no_present_programme_neither_is_spoken_of(monkeypatch):
    only = BAY.replace(gears=[{"name": "shrimp", "historical": 0}], standard_gear="shrimp")
    text = text_of(plan_for(only, 20), monkeypatch).split("Technical detail")[0]
    assert re.search(r"field days, with shrimp traps.*less crab than not trapping", text)
    assert not re.search("would win|present programme|stopping", text)


def test_where_the_present_programme_wins_it_is_recommended(done, monkeypatch):
    gears = [
        {"name": name, "historical": sets} for name, sets in zip(PRESENT, done[0].plan.calendar.T.tolist(), strict=True)
    ]
    plan = plan_for(BAY.replace(gears=gears))
    text = text_of(plan, monkeypatch)
    assert plan.findings.recommended == "present"
    assert "Keep to the present programme" in text
    assert "Compared with the 2023 programme, a year's trap-days go from 398 to" in text

    basis = plan.findings.basis.model_copy(update={"latest": None})
    comparisons = plan.findings.comparisons | {"matched": plan.findings.comparisons["present"]}
    unrecorded = replace(plan, findings=plan.findings.model_copy(update={"basis": basis, "comparisons": comparisons}))
    text = text_of(unrecorded, monkeypatch)
    assert "Carry on as now" in text
    assert not re.search("(less|more) crab than the present|still beats|trap-days go from", text)


@pytest.mark.parametrize("episodes", [2, 3, 4])
def test_a_few_episodes_give_a_report_that_warns_of_them(episodes, monkeypatch):
    assert f"With only {episodes} simulated futures" in text_of(plan_for(BAY.replace(years=1), episodes), monkeypatch)


def test_ranges_in_a_figure_stand_apart(done):
    lines = figures.trajectories(report.compared(done[0].plan), 2026).axes[0].collections[::2]
    places = [segment[0, 0] for each in lines for segment in each.get_segments()]
    assert len(places) == 6
    assert np.diff(sorted(places)).min() > 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probability": 0.8}, "that of a target"),
        ({"catch_rate": 3, "target": 5}, "one target"),
        ({"catch_rate": 3, "price": 1}, "one question"),
        ({"catch_rate": 3, "probability": 80}, "probability"),
        ({"price": -1}, "price"),
    ],
)
def test_a_muddled_question_is_refused(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        workflows.plan(scenario=BAY, out=tmp_path, **options)


def test_the_plans_own_calendar_or_budget_is_the_same_as_the_plan(done):
    planned, out = done
    for asked in ({"schedule": out / "schedule.csv"}, {"field_days": planned.schedule.field_days}):
        assert workflows.what_if(planned, **asked).alternative.comparisons["recommended"].same
    lower, higher = (workflows.what_if(planned, budget=budget).comparison.iloc[:2] for budget in (10_000, 30_000))
    assert 9000 < lower.cost[0] <= 10_000
    assert higher.biomass_kg[0] < higher.biomass_kg[1] < lower.biomass_kg[0]
    with pytest.raises(InputError, match="Give at least that"):
        workflows.what_if(planned, budget=100)


def test_an_edited_calendar_is_held_to_the_limits_and_needs_no_jax(done, tmp_path):
    planned, out = done
    planned.schedule.assign(field_days=[8, 8, 8, 8, 0])[::-1].to_csv(tmp_path / "mine.csv", sep=";", index=False)
    program = (
        "import sys; from greencrab_app.cli import app; app(standalone_mode=False); assert 'jax' not in sys.modules"
    )
    words = ["what-if", out, "--schedule", "mine.csv", "--out", "."]
    said = subprocess.run([sys.executable, "-c", program, *words], cwd=tmp_path, check=True, capture_output=True).stdout
    assert pd.read_csv(tmp_path / "schedule.csv").field_days.tolist() == [8, 8, 8, 8, 6]
    assert re.search(r"(?s)over the budget.*we changed what you asked for 16.Sep", said.decode())
    assert json.loads((tmp_path / "run.json").read_text())["command"][1] == "what-if"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="shrimp"), 'no column "shrimp"'),
        (lambda table: table[1:], "one row for each period"),
        (lambda table: table.assign(shrimp=[1, 2, None, 4, 5]), "row 4.*is empty"),
        (lambda table: table.assign(shrimp=-1), "below 0"),
        (lambda table: table.assign(shrimp=1, field_days=50), "not what that row's sets take"),
    ],
)
def test_a_spoilt_calendar_gets_a_message(spoil, message, done, tmp_path):
    spoil(done[0].schedule).to_csv(tmp_path / "mine.csv", index=False)
    with pytest.raises(InputError, match=message):
        workflows.what_if(done[0], schedule=tmp_path / "mine.csv")


def test_a_savings_standard_error_is_its_spread_between_runs():
    other = np.random.default_rng(0).lognormal(size=(400, 500))
    savings = [Saving.of(row**0.7, row) for row in other]
    assert np.mean([saving.se for saving in savings]) == pytest.approx(np.std([s.share for s in savings]), rel=0.15)


def test_the_most_influential_parameter_is_found():
    scenario = load_scenario().replace(years=2)
    played = play(policies.no_trapping(scenario), scenario, 300, 0)
    planted = played._replace(loss=-load_posterior().draws["minnow_width"][played.draw])
    first = sensitivity.influences(planted, scenario)[0]
    assert (first.parameter, round(first.correlation, 2)) == ("minnow_width", -1)
    assert first.low > first.high


@pytest.mark.parametrize(("recorded", "costed"), [(2, 10), (9, 22)], ids=["long soaks", "short checks"])
def test_the_latest_year_costs_its_recorded_days_unless_full_days_would_be_fewer(recorded, costed, monkeypatch):
    """As one-day sets, its trap-days take 22 field days."""
    sets = np.outer([4, 5, 5, 4, 4], [30, 30, 0])
    latest = LatestYear(year=2023, sets=sets.tolist(), missing=[], spread=False, recorded_days=5 * [recorded])
    monkeypatch.setattr(history, "latest_year", lambda *_: latest)
    plan, cost = plan_for(BAY, 30), 900 * costed + 22 * 75
    own, matched = plan.findings.prospects["recommended"], plan.findings.comparisons["matched"]
    said = " ".join(answers.summary(plan))
    assert f"costs {cost:,}\u00a0USD, with {costed} field days" in said
    assert ("Its records have 45 dates" in said) == (recorded == 9)
    assert try_instead(plan, plan.calendar, 30).prospects["latest"].cost == pytest.approx(cost)
    by_hand = play(baselines.uncut(sets * own.cost / cost, plan.scenario), plan.scenario, 30, 0).biomass_kg.mean()
    assert matched.crab.share == pytest.approx(1 - own.biomass_kg / by_hand)


def test_a_mean_that_a_few_futures_raise_is_explained(done):
    plan = done[0].plan
    own = plan.findings.prospects["recommended"]
    for typical, explained in ((own.biomass_kg / 4, True), (own.biomass_kg, False)):
        prospects = plan.findings.prospects | {"recommended": own.model_copy(update={"yearly_kg": 5 * [[typical]]})}
        said = answers.summary(replace(plan, findings=plan.findings.model_copy(update={"prospects": prospects})))
        assert ("A typical season has about" in said[-1]) == explained
