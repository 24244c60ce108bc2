from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import policies
from fitting.in_season import outlook, particles
from greencrab_app import workflows
from greencrab_app.reports.advice import next_visit, season_so_far
from greencrab_env import Catchability, Covariate, InputError, Scenario, load_scenario

FIELD = load_scenario("drayton-field")
SPRING = date(2024, 4, 1)


@pytest.fixture(autouse=True)
def few_particles(monkeypatch):
    monkeypatch.setattr(particles, "ROWS", 200)
    monkeypatch.setattr(outlook, "FUTURES", 100)


@pytest.mark.long
def test_with_no_policy_named_the_advice_heeds_changed_costs(tmp_path):
    usual = workflows.advise(date=SPRING, out=tmp_path)
    assert (usual.policy, usual.warnings) == ("adaptive", ())
    assert usual.advice.outlook["sets_shrimp"].sum() > 0
    dear = Scenario().replace(gears=[{"name": "fukui"}, {"name": "minnow"}, {"name": "shrimp", "cost": 400}], years=3)
    done = workflows.advise(scenario=dear, date=SPRING, out=tmp_path)
    assert done.advice.outlook["sets_shrimp"].sum() == 0 < done.advice.outlook["cost"].sum()
    assert "these costs" in done.warnings[0]


def test_a_crew_hears_of_days_strings_and_money(tmp_path):
    scenario = FIELD.replace(site="<b>Bay</b>")
    policies.fixed({"shrimp": 60}, scenario).save(tmp_path / "plan")
    done = workflows.advise(policy=tmp_path / "plan", date=SPRING, out=tmp_path)
    first, second, _ = (words.replace("\u00a0", " ") for words in next_visit(done.advice, scenario))
    assert first == "1 Apr – 14 Apr 2024: work 3 field days. Each day, set 20 shrimp traps (4 strings of 5)."
    assert second.startswith(f"That costs 2,880 USD of the {FIELD.budget:,.0f} USD left")
    later = " ".join(season_so_far(done.advice, scenario)).replace("\u00a0", " ")
    assert "42 field days and 40,320 USD" in later
    assert f"About {FIELD.budget - 40_320:,.0f} USD" in later
    assert pd.read_csv(tmp_path / "advice.csv").iloc[-1, -3:].tolist() == [60, 3, 2880]
    page = (tmp_path / "advice.html").read_text("utf-8")
    assert "work 3 field days" in page.split("<h2>")[0]
    assert "<b>" not in page

    uneven = replace(done.advice, traps={"fukui": 0, "minnow": 0, "shrimp": 50})
    assert next_visit(uneven, scenario)[0].endswith("work 3 field days, and share these sets among them: 50 shrimp.")
    idle = replace(done.advice, traps=dict.fromkeys(done.advice.traps, 0), field_days=0, cost=0)
    assert next_visit(idle, scenario)[0].endswith("set no traps.")


def test_one_site_of_a_sheet(tmp_path):
    rows = {"site": ["North", "South"], "gear": "shrimp", "date": "2024-04-05", "count": [3, 40], "longitude": -123.0}
    pd.DataFrame({**rows, "latitude": [49.0, 47.0]}).to_csv(sheet := tmp_path / "sheet.csv", index=False)
    done = workflows.advise(catch=sheet, effort=sheet, site="north", out=tmp_path)
    assert done.advice.checks["crabs"].tolist() == [3]
    with pytest.raises(InputError, match="North"):
        workflows.advise(catch=sheet, effort=sheet, out=tmp_path)


def test_advice_follows_the_fits_covariate_as_measured_or_as_usual_for_the_date(tmp_path):
    """Each degree doubles the catch. April is usually a degree below the mean, and this one was a degree above."""
    days = np.arange("2022-01-01", "2024-01-01", dtype="datetime64[D]")
    warmth = Covariate("warmth", days, np.where(pd.DatetimeIndex(days).month > 6, 11, 9))
    plain = FIELD.replace(abundance_factor=30, catchability_factor=0.1)
    bay = plain.replace(catch_model=Catchability([warmth]), parameters={"catch_warmth": np.log(2)})
    traps = pd.DataFrame({"gear": "shrimp", "trap": range(40), "date": "2024-04-05", "count": 20 * [0, 2]})
    traps.to_csv(sheet := tmp_path / "sheet.csv", index=False)
    april = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=60), "Warmth": 30 * [10.99, 11.01]})
    april.to_csv(logger := tmp_path / "logger.csv", index=False)
    policies.fixed({"shrimp": 60}, FIELD).save(tmp_path / "plan")
    given = {"catch": sheet, "effort": sheet, "policy": tmp_path / "plan", "out": tmp_path / "out"}
    none, usual, warm = (
        workflows.advise(scenario=scenario, covariate=covariate, **given).advice
        for scenario, covariate in ((plain, None), (bay, None), (bay, logger))
    )
    expected = [advice.checks["predicted"][0] / none.checks["predicted"][0] for advice in (usual, warm)]
    assert expected == pytest.approx([0.5, 2], rel=0.2)
    assert ["warmth was not measured" in " ".join(advice.notes) for advice in (usual, warm)] == [True, False]
    with pytest.raises(InputError, match="no covariate named warmth"):
        workflows.advise(scenario=plain, covariate=logger, **given)
