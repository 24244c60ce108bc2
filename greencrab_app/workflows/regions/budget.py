"""What each site's field days would buy, and the budget's split among them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fitting.counts.coast import Coast
from fitting.counts.detection import detection_hazard
from fitting.counts.visits import latest_visits
from greencrab_app.reports.region.result import COUNTED, FITTED, Assumptions
from greencrab_app.workflows.regions.bays import Bay
from greencrab_env import InputError
from policies.evaluation.scoring import standard_error
from policies.planning.allocation import allocate, share_out

USUAL_MOST_DAYS = 60
"""At a site with counts only, unless it had more in its last year: two a week for seven months."""
USUAL_SETS_PER_DAY = 30
"""Where the records have no dates."""
RATES = (np.arange(400) + 0.5) / 400
"""The quantiles of next year's rate over which the chance of a crab is averaged."""


def site_terms(visits: pd.DataFrame, said: pd.DataFrame, money: Assumptions) -> pd.DataFrame:
    """By site: the sites file's columns with defaults filled in, and `last_days` and `last_crabs` from the records."""
    totals = (
        latest_visits(visits)
        .groupby("site")
        .agg(year=("year", "max"), sets=("sets", "sum"), last_crabs=("crabs", "sum"), dates=("date", "nunique"))
    )
    days = totals["dates"].where(totals["dates"] > 0, np.ceil(totals["sets"] / USUAL_SETS_PER_DAY))
    terms = said.join(totals["last_crabs"], how="outer").rename_axis("site")
    terms["last_days"] = days.where(totals["year"] == totals["year"].max(), 0)
    for limit in ("min_days", "max_days"):
        terms[limit] = terms["fixed_days"].fillna(terms[limit])
    usual = {"weight": 1, "travel_cost": 0, "min_days": 0, "last_days": 0, "last_crabs": 0}
    own = money.sets_per_day or (totals["sets"] / days).round().clip(lower=1)
    terms = terms.fillna(usual | {"halving_sets": money.halving_sets, "sets_per_day": own})
    return terms.fillna({"sets_per_day": USUAL_SETS_PER_DAY}).astype({"last_days": int})


def _counted(terms: pd.Series, money: Assumptions) -> pd.DataFrame:
    usual = max(USUAL_MOST_DAYS, terms["last_days"], terms["min_days"])
    days = np.arange(terms["min_days"], (usual if pd.isna(terms["max_days"]) else terms["max_days"]) + 1, dtype=int)
    options = {"field_days": days, "cost": days * money.day_cost, "basis": COUNTED}
    return pd.DataFrame(options | {"sets": days * terms["sets_per_day"]})


def _fitted(terms: pd.Series, bay: Bay) -> pd.DataFrame:
    table, days = bay.frontier, bay.frontier["field_days"]
    allowed = table[(days >= terms["min_days"]) & ~(days > terms["max_days"])]
    if allowed.empty:
        raise InputError(
            f"The crew in the scenario of {terms.name} works from {days.min()} to {days.max()} field days a year, "
            "and the sites file allows none of those. Change its days there, or the crew's limits."
        )
    return allowed.assign(basis=FITTED)


def list_options(terms: pd.DataFrame, bays: Mapping[str, Bay], money: Assumptions) -> pd.DataFrame:
    """A row for each number of field days that each site may have, with its cost, travel included."""
    tables = {
        site: _fitted(row, bays[str(site)]) if site in bays else _counted(row, money) for site, row in terms.iterrows()
    }
    options = pd.concat(tables, names=["site", None]).reset_index("site").reset_index(drop=True)
    options["cost"] += options["field_days"] * options["site"].map(terms["travel_cost"])
    return options.reindex(columns=["site", "field_days", "cost", "basis", "sets", "kg_avoided"])


def value_options(options: pd.DataFrame, terms: pd.DataFrame, coast: Coast, money: Assumptions) -> pd.DataFrame:
    """Add each option's `benefit` in points, and at a site with counts only the two amounts that make it up."""
    crabs, chance, shape = np.full(len(options), np.nan), np.full(len(options), np.nan), coast.set_shape()
    for site, rows in options[options["basis"] == COUNTED].groupby("site"):
        rates, sets = coast.next_rates(str(site)), rows["sets"].to_numpy()
        depletion = np.log(2) / terms["halving_sets"][str(site)]
        crabs[rows.index] = rates.mean() * -np.expm1(-depletion * sets) / depletion
        chance[rows.index] = -np.expm1(-sets[:, None] * detection_hazard(np.quantile(rates, RATES), shape)).mean(axis=1)
    found = options["site"].isin(coast.visits.loc[coast.visits["crabs"] > 0, "site"])
    finding = np.where(found, money.presence_value, money.detection_value)
    points = (money.kg_value * options["kg_avoided"]).where(
        options["basis"] == FITTED, money.crab_value * crabs + finding * chance
    )
    weight = options["site"].map(terms["weight"])
    return options.assign(crabs_removed=crabs, chance_of_any=chance, weight=weight, benefit=weight * points)


def choose_splits(options: pd.DataFrame, terms: pd.DataFrame, budget: float) -> dict[str, pd.DataFrame]:
    """The recommended split and its rivals, each indexed by site."""
    totals = options.groupby("site")[["cost", "field_days"]].max()
    day_cost = (totals["cost"] / totals["field_days"]).fillna(0)
    shares = {"present": terms["last_days"] * day_cost, "even": 1 + 0 * day_cost, "by catch": terms["last_crabs"]}
    splits = {"recommended": allocate(options, budget)}
    splits |= {name: share_out(options, budget, dict(share)) for name, share in shares.items()}
    return {name: split.set_index("site") for name, split in splits.items()}


def allocation_table(
    splits: Mapping[str, pd.DataFrame], options: pd.DataFrame, terms: pd.DataFrame, over_threshold: pd.Series
) -> pd.DataFrame:
    table = splits["recommended"].copy()
    removing = (table["basis"] == FITTED) | (over_threshold.reindex(table.index) >= 0.5)
    table.insert(3, "purpose", np.where(removing, "removing", "watching"))
    more = options[options["field_days"] > options["site"].map(table["field_days"])].groupby("site").first()
    table["next_day_return"] = 1000 * (more["benefit"] - table["benefit"]) / (more["cost"] - table["cost"])
    table = table.join(terms[["travel_cost", "min_days", "max_days", "last_days"]])
    for name in list(splits)[1:]:
        table[f"{name.replace(' ', '_')}_days"] = splits[name]["field_days"]
    return table.sort_values(["field_days", "benefit", "next_day_return"], ascending=False).reset_index()


def compare_splits(splits: Mapping[str, pd.DataFrame], bays: Mapping[str, Bay], seed: int) -> pd.DataFrame:
    """Each split's totals. Its weighted biomass is played on fresh episodes, the same for every split."""
    totals = {"field_days": "field_days", "cost": "cost", "benefit": "benefit", "crabs_removed": "crabs_removed"}
    totals |= {"sites_with_crabs": "chance_of_any"}
    table = pd.DataFrame(
        {"split": name, **{total: split[column].sum() for total, column in totals.items()}}
        for name, split in splits.items()
    )
    if bays:
        kg = np.array(
            [
                sum(split["weight"][site] * bay.fresh_kg(split["field_days"][site], seed) for site, bay in bays.items())
                for split in splits.values()
            ]
        )
        errors = [standard_error(difference) for difference in kg - kg[0]]
        table = table.assign(weighted_kg=kg.mean(axis=1), difference_kg=(kg - kg[0]).mean(axis=1), difference_se=errors)
    return table
