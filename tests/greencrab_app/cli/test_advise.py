import pandas as pd
import pytest

import policies
from greencrab_env import Scenario


@pytest.mark.long
def test_advice_keeps_to_the_budget(greencrab, root, tmp_path):
    catch, effort = (root / "data" / "simulated_site" / f"{kind}_2024.csv" for kind in ("catch", "effort"))
    printed = greencrab("advise", "--catch", catch, "--effort", effort, "--budget", 600)
    advice, outlook = (pd.read_csv(tmp_path / "out/advise" / name) for name in ("advice.csv", "outlook.csv"))
    sets = pd.read_csv(effort, parse_dates=["Date Set", "Date Pulled"])
    spent = (sets["Date Pulled"] - sets["Date Set"]).dt.days @ sets["Trap Type"].map({"Shrimp": 4}).fillna(1)
    assert f"of the {600 - spent:.0f}\u00a0cost units left" in printed
    assert 0 < advice["traps"] @ [1, 1, 4] < 600 - spent
    assert outlook["period"].tolist() == list(range(9, 14))


@pytest.mark.long
def test_a_policy_brings_its_scenario_and_its_budget(greencrab, tmp_path):
    policies.fixed({"minnow": 7}, Scenario(name="North bay", budget=500)).save(tmp_path / "plan")
    for options, name in (((), "North bay"), (("--scenario", "drayton"), "drayton")):
        printed = greencrab("advise", "--policy", "plan", "--date", "2024-06-01", *options)
        assert all(words in printed for words in ("set 7 minnow.", f"Scenario: {name}.", "of the 500\u00a0cost"))


def test_a_scenario_that_the_bundled_policy_does_not_fit(greencrab, tmp_path):
    (tmp_path / "bay.toml").write_text('[[gears]]\nname = "=1+1"\nselectivity = "shrimp"\nhistorical = 12')
    printed = greencrab("advise", "--scenario", "bay.toml", "--date", "2024-04-01")
    assert "does not fit" in printed
    assert (tmp_path / "out/advise/advice.csv").read_text().endswith("0,2024-04-01,2024-04-14,'=1+1,12,0,12\n")
