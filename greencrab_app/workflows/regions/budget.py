"""What each site's field days would buy, in kg of crab avoided, and the budget's split among them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fitting.counts.detection import detection_hazard
from fitting.counts.visits import PLACE
from greencrab_app.reports.region.result import COUNTED, FITTED, Assumptions
from greencrab_app.workflows.regions.bays import SearchedBay
from greencrab_app.workflows.regions.counts import CountFindings
from greencrab_app.workflows.regions.stand_in import stand_in
from greencrab_env import InputError
from greencrab_env.support.arrays import Floats
from policies.evaluation.scoring import standard_error
from policies.planning.allocation import CHECK, allocate, marginal_return, share_out

USUAL_MOST_DAYS = 60
"""At a site with counts only, unless it had more in its last year: two a week for seven months."""
USUAL_SETS_PER_DAY = 30
"""The least that a crew's full day is taken to hold."""
SMALLEST_SITE = 0.1
"""Of a full-sized one."""


def site_terms(visits: pd.DataFrame, said: pd.DataFrame, money: Assumptions) -> pd.DataFrame:
    """By site: the sites file's columns with defaults filled in, and what the records say of its work.

    A full day is as long as the one in which the coast's middle set was lately made, and a day with under half of that
    is a short check. A site that has never held a full day's traps is taken to be that much smaller.
    """
    days = visits.groupby(["site", "year", "date"], dropna=False)[["sets", "crabs"]].sum().reset_index()
    last = days[days["year"] == days.groupby("site")["year"].transform("max")]
    dated = last.loc[last["date"].notna() & (last["date"] != ""), "sets"]
    middle = np.quantile(dated, 0.5, weights=dated, method="inverted_cdf") if len(dated) else 0
    usual_day = max(USUAL_SETS_PER_DAY, middle)
    size = (days.groupby("site")["sets"].max() / usual_day).clip(SMALLEST_SITE, 1)
    totals = last.groupby("site").agg(last_sets=("sets", "sum"), last_crabs=("crabs", "sum"))
    terms = said.join(totals, how="outer").rename_axis("site").assign(full_day=money.sets_per_day or float(usual_day))
    terms["sets_per_day"] = terms["sets_per_day"].fillna(terms["full_day"])

    last = last[last["year"] == last["year"].max()]
    work = last["sets"] / last["site"].map(terms["sets_per_day"])
    full = np.floor(work + 0.5).where(~last.index.isin(dated.index), 1.0 * (work >= 0.5))
    terms["last_days"], terms["last_checks"] = (x.groupby(last["site"]).sum() for x in (full, full == 0))
    terms["has_crabs"] = terms.index.isin(days.loc[days["crabs"] > 0, "site"])
    for limit in ("min_days", "max_days"):
        terms[limit] = terms["fixed_days"].fillna(terms[limit])
    none = ["travel_cost", "min_days", "last_days", "last_checks", "last_sets", "last_crabs"]
    usual = {"weight": 1, "halving_sets": money.halving_sets * (size if money.unit == "kg" else 1)}
    terms = terms.fillna(usual | dict.fromkeys(none, 0) | dict(visits.groupby("site")[PLACE].median().items()))
    return terms.astype({"last_days": int, "last_checks": int})


def _counted(terms: pd.Series, money: Assumptions) -> pd.DataFrame:
    """Whole days or, for less money than one, a few short checks."""
    usual, travel = max(USUAL_MOST_DAYS, terms["last_days"], terms["min_days"]), terms["travel_cost"]
    days = range(int(terms["min_days"]), int(usual if pd.isna(terms["max_days"]) else terms["max_days"]) + 1)
    checks = [
        n
        for n in (1, 2, 3)
        if 0 in days and 1 in days and n * (CHECK * money.day_cost + travel) < money.day_cost + travel
    ]
    table = pd.DataFrame(sorted([(n, 0) for n in days] + [(0, n) for n in checks]), columns=["field_days", "checks"])
    sets = table["field_days"] * terms["sets_per_day"] + table["checks"] * np.floor(CHECK * terms["sets_per_day"])
    return table.assign(cost=(table["field_days"] + CHECK * table["checks"]) * money.day_cost, basis=COUNTED, sets=sets)


def _fitted(terms: pd.Series, bay: SearchedBay) -> pd.DataFrame:
    table, days = bay.frontier, bay.frontier["field_days"]
    allowed = table[(days >= terms["min_days"]) & ~(days > terms["max_days"])]
    if allowed.empty:
        raise InputError(
            f"The crew in the scenario of {terms.name} works from {days.min()} to {days.max()} field days a year, "
            "and the sites file allows none of those. Change its days there, or the crew's limits."
        )
    return allowed.assign(basis=FITTED, checks=0)


def list_options(terms: pd.DataFrame, bays: Mapping[str, SearchedBay], money: Assumptions) -> pd.DataFrame:
    """A row for each number of field days that each site may have, with its cost, travel included."""
    tables = {
        site: _fitted(row, bays[str(site)]) if site in bays else _counted(row, money) for site, row in terms.iterrows()
    }
    options = pd.concat(tables, names=["site", None]).reset_index("site").reset_index(drop=True)
    options["cost"] += (options["field_days"] + options["checks"]) * options["site"].map(terms["travel_cost"])
    return options.reindex(columns=["site", "field_days", "cost", "basis", "sets", "kg_avoided", "checks"])


def invaded_densities(terms: pd.DataFrame, counts: CountFindings) -> Floats:
    """What an empty site may come to hold: as much as any site that has crabs or, with none, as Drayton Harbor."""
    like, found = stand_in(counts.gear), terms[terms["has_crabs"]]
    rates = np.array([np.mean(counts.rates[site]) for site in found.index])
    return np.array(like.density(rates, found["last_sets"], like.area(found["halving_sets"])) if len(found) else [1.0])


def value_options(
    options: pd.DataFrame, terms: pd.DataFrame, counts: CountFindings, money: Assumptions
) -> pd.DataFrame:
    """Add each option's `benefit`: its site's weight times the kg avoided, on average over the years.

    A first catch lets removal start a year sooner. That is worth what a year's best removal would then avoid, less what
    its money would have avoided elsewhere.
    """
    like, weight = stand_in(counts.gear), options["site"].map(terms["weight"]).to_numpy(float)
    (crabs, chance, per_density), kg = np.full((3, len(options)), np.nan), options["kg_avoided"].to_numpy(float, True)
    counted = {str(site): rows.index for site, rows in options[options["basis"] == COUNTED].groupby("site")}
    for site, rows in counted.items():
        rates, sets, halving = (
            np.array(counts.rates[site]),
            options["sets"].to_numpy()[rows],
            terms["halving_sets"][site],
        )
        crabs[rows] = rates.mean() * (1 - 0.5 ** (sets / halving)) * halving / np.log(2)
        chance[rows] = abs(np.expm1(-sets[:, None] * detection_hazard(rates, counts.set_shape)).mean(axis=1))
        per_density[rows] = like.kg_avoided(sets, area := like.area(halving))
        kg[rows] = per_density[rows] * like.density(rates.mean(), terms["last_sets"][site], area)

    elsewhere = marginal_return(options.assign(benefit=weight * kg), money.budget) * options["cost"].to_numpy()
    finding, densities = np.zeros(len(options)), invaded_densities(terms, counts)[:, None]
    for site, rows in counted.items():
        if not terms["has_crabs"][site] and weight[rows[0]]:
            gains = densities * per_density[rows] - elsewhere[rows] / weight[rows]
            finding[rows] = chance[rows] * (gains - gains[:, :1]).max(axis=1).mean()
    benefit = kg + finding
    if money.unit == "points":
        any_crab = np.where(options["site"].map(terms["has_crabs"]), money.presence_value, money.detection_value)
        benefit = np.where(
            options["basis"] == FITTED, money.kg_value * kg, money.crab_value * crabs + any_crab * chance
        )
    return options.assign(
        kg_avoided=kg + finding, crabs_removed=crabs, chance_of_any=chance, weight=weight, benefit=weight * benefit,
        kg_by_detection=finding,
    )  # fmt: skip


def choose_splits(
    options: pd.DataFrame, terms: pd.DataFrame, budget: float, warnings: list[str] | None = None
) -> dict[str, pd.DataFrame]:
    """The recommended split and its rivals, each indexed by site."""
    totals = options.groupby("site")[["cost", "field_days"]].max()
    day_cost = (totals["cost"] / totals["field_days"]).fillna(0)
    present = (terms["last_days"] + CHECK * terms["last_checks"]) * day_cost
    shares = {"present": present, "even": 1 + 0 * day_cost, "by catch": terms["last_crabs"]}
    splits = {"recommended": allocate(options, budget, warnings)}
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
    # The released columns stay first.
    added = pd.concat([table.pop("checks"), terms["last_checks"], table.pop("kg_by_detection")], axis=1)
    table = table.join(added).sort_values(["field_days", "checks", "benefit", "next_day_return"], ascending=False)
    return table.reset_index()


def compare_splits(splits: Mapping[str, pd.DataFrame], bays: Mapping[str, SearchedBay], seed: int) -> pd.DataFrame:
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
