"""The budget's split among six unlike simulated bays, against simpler splits, on fresh episodes.

Each bay is `drayton-field` with made-up changes. Its catch is what 14 field days a year would bring.
"""

import pandas as pd

from greencrab_app.reports.region import Assumptions
from greencrab_app.workflows.regions import budget
from greencrab_app.workflows.regions.bays import SearchedBay
from greencrab_app.workflows.regions.site_file import RANGES
from greencrab_env import load_scenario
from policies import fixed
from policies.evaluation.episodes import Purpose, play

BAYS = {  # weight, travel cost, changes
    "as fitted": (1, 0, {}),
    "few crabs, prized": (4, 0, {"abundance_factor": 0.3}),
    "crowded": (1, 0, {"abundance_factor": 4}),
    "wide, hard to trap": (1, 200, {"abundance_factor": 6, "catchability_factor": 0.15}),
    "small, easy to trap": (0.5, 0, {"abundance_factor": 2, "catchability_factor": 3}),
    "remote, with booms": (2, 900, {"recruitment": {"boom_probability": 0.15, "boom_multiplier": 5}}),
}


def compare(budgets: list[float], years: int = 10) -> pd.DataFrame:
    """With the weights above, and with every bay worth the same."""
    base = load_scenario("drayton-field").replace(years=years, budget=None, crew={"minimum_days": 0})
    bays = {site: SearchedBay.search(base.replace(**changes), seed=0) for site, (*_, changes) in BAYS.items()}
    catch = [
        play(fixed(bay.sets(14), bay.scenario), bay.scenario, 200, 0, Purpose.SELECTION).yearly_catch.mean()
        for bay in bays.values()
    ]
    terms = pd.DataFrame([row[:2] for row in BAYS.values()], list(BAYS), ["weight", "travel_cost"])
    terms = terms.reindex(columns=[*RANGES]).assign(min_days=0, last_days=14, last_checks=0, last_crabs=catch)
    options, tables = budget.list_options(terms, bays, Assumptions(budget=0)), {}
    for name, weight in (("weighted", options["site"].map(terms["weight"])), ("equal", 1)):
        valued = options.assign(weight=weight, benefit=weight * options["kg_avoided"], crabs_removed=0, chance_of_any=0)
        for money in budgets:
            tables[name, money] = budget.compare_splits(budget.choose_splits(valued, terms, money), bays, seed=0)
    table = pd.concat(tables, names=["bays", "budget", None]).reset_index(["bays", "budget"])
    table["saved_percent"] = 100 * table["difference_kg"] / table["weighted_kg"]
    return table.drop(columns=["benefit", "crabs_removed", "sites_with_crabs"]).query("split != 'present'")


if __name__ == "__main__":
    print(compare([60_000, 150_000, 300_000]).round(1).to_string(index=False))
