"""The trap model's results as tables: the stations, and what each gear, bait and soak is worth."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from fitting.stations.covariates import FACTORS, UNRECORDED
from fitting.stations.model import TrapModel
from greencrab_env.support.arrays import Floats

LEVELS = (0.5, 0.05, 0.95)
FALSE_ALARM = 0.01
"""Of each of the two tests of whether stations differ."""
ALIKE = 1.25
"""Two levels are alike if the interval of their ratio lies within this factor of 1."""
TRIAL_POWER = 0.8


def stations_differ(model: TrapModel) -> bool:
    """Whether they differ by more than chance as a whole, or one of so many does in the last year (Bonferroni)."""
    if (count := len(model.places.stations)) < 2:
        return False
    if model.fit.p_values["station"] < FALSE_ALARM:
        return True
    effects = model.station_effects(model.last_year)[:, :-1]
    effects = effects - np.average(effects, axis=1, weights=model.shares[:-1] + 1e-12, keepdims=True)
    return bool((abs(effects.mean(axis=0)) > norm.isf(FALSE_ALARM / 2 / count) * effects.std(axis=0)).any())


def station_table(model: TrapModel) -> pd.DataFrame:
    """A row per station, best first, labelled by its row of `model.places.stations`.

    Its columns are station, latitude, longitude, sets, crabs, relative_rate, lower, upper and verdict. The rate is
    the last year's, and averages 1 over the sets. The verdict is "better", "worse" or "no clear difference".
    """
    table = model.places.stations.copy()
    totals = model.sets.groupby("at")["crabs"].agg(sets="size", crabs="sum")
    table[["sets", "crabs"]] = totals.reindex(table.index, fill_value=0).round().astype(int)
    draws = model.relative_rates(model.last_year)
    rates = np.quantile(draws / (draws @ model.shares)[:, None], LEVELS, axis=0)
    table[["relative_rate", "lower", "upper"]] = (rates / (rates[0] @ model.shares)).T[:-1]
    clear = stations_differ(model)
    sides = [clear & (table["lower"] > 1), clear & (table["upper"] < 1)]
    table["verdict"] = np.select(sides, ["better", "worse"], "no clear difference")
    return table.sort_values("relative_rate", ascending=False, kind="stable")


def _factor_rows(model: TrapModel, kind: str, levels: pd.Series) -> pd.DataFrame:
    """For some sets' `levels` of a factor, against the level that has lately been used most."""
    sets, recorded = levels.value_counts().sort_index(), levels[levels != UNRECORDED]
    years = model.sets.loc[recorded.index, "year"]
    reference = sets.index[0] if kind == "days_running" else recorded[years == years.max()].mode().iloc[0]
    effects = model.effect(kind, sets.index)
    if kind == "soak":  # The model's effect is per day in the water.
        effects = effects + np.log(model.sets["soak_days"].groupby(levels).mean()[sets.index].to_numpy())
    ratios = np.exp(np.quantile(effects - effects[:, sets.index == reference], LEVELS, axis=0))
    rows = pd.DataFrame(ratios.T, columns=["ratio", "lower", "upper"])
    rows = rows.assign(kind=kind, level=sets.index, sets=sets.to_numpy(), against=reference)
    return rows.sort_values("sets", ascending=False, kind="stable") if kind in ("gear", "bait") else rows


def effect_table(model: TrapModel) -> pd.DataFrame:
    """A row per level: kind, level, and the ratio (lower, upper) of its catch to that of the level `against`, at the
    same place and time; its `sets`; and a verdict: "reference", "more", "fewer", "alike" or "unclear".

    What never varied is left out, except the gear. Crowding's one level is twice the traps at a station. A gear
    with several names is compared with itself under the kind "mesh", unless one of them is the gears' reference.
    """
    placed = len(model.places.stations) > 0
    kinds = [kind for kind in FACTORS if kind == "gear" or len(model.levels[kind]) > 1]
    tables = [_factor_rows(model, kind, model.covariates[kind]) for kind in kinds]
    for _, names in model.sets.groupby("gear")["gear_name"]:
        if names.nunique() > 1 and tables[0]["against"].iloc[0] not in set(names):
            tables.insert(1, _factor_rows(model, "gear", names).assign(kind="mesh"))
    if placed and model.covariates["traps"].nunique() > 1:
        ratio, lower, upper = np.quantile(2**model.crowding, LEVELS)
        row = {"kind": "crowding", "level": "twice the traps", "ratio": ratio, "lower": lower, "upper": upper}
        tables.append(pd.DataFrame([row | {"sets": len(model.sets), "against": ""}]))
    table = pd.concat(tables, ignore_index=True)[["kind", "level", "ratio", "lower", "upper", "sets", "against"]]
    verdicts = {
        "reference": table["level"] == table["against"],
        "more": table["lower"] > 1,
        "fewer": table["upper"] < 1,
        "alike": (table["lower"] > 1 / ALIKE) & (table["upper"] < ALIKE),
    }
    return table.assign(verdict=np.select(list(verdicts.values()), list(verdicts), "unclear"))


def trial_pairs(model: TrapModel, gear: str) -> int:
    """The side-by-side pairs of sets that would show another gear to differ from this one by the factor ALIKE, with
    the chance TRIAL_POWER, at this gear's catch in the last year that it was used."""
    sets = model.sets[model.sets["gear_name"] == gear]
    crabs = sets.loc[sets["year"] == sets["year"].max(), "crabs"]
    variance = 2 * (len(crabs) / (crabs.sum() + 0.5) + 1 / model.fit.shape)  # of one pair's log ratio
    return int(np.ceil(variance * ((norm.ppf(LEVELS[2]) + norm.ppf(TRIAL_POWER)) / np.log(ALIKE)) ** 2))


def _ratio(days: pd.DataFrame, column: str) -> Floats:
    """A count over the green crabs, with an interval from its spread between days, or from Poisson's if wider."""
    count, crabs = days[column].sum(), days["crabs"].sum()
    if not crabs:
        return np.full(3, np.nan)
    if not count:
        return np.array([0, 0, -np.log(LEVELS[1]) / crabs])
    variance = max(((days[column] / count - days["crabs"] / crabs) ** 2).sum(), 1 / count + 1 / crabs)
    return count / crabs * np.exp(norm.ppf(LEVELS) * np.sqrt(variance))


def per_green_crab(sets: pd.DataFrame, column: str, by: pd.Series) -> pd.DataFrame:
    """For the sets that record a count such as `bycatch`, a row for each `level` of `by`: sets, crabs, the `count`,
    and its `ratio` to the green crabs, with lower and upper. The ratio is NaN where no green crab was caught."""
    sets = sets.assign(level=by).dropna(subset=[column, "level"])
    days = sets.groupby(["level", "date"]).agg(sets=("crabs", "size"), crabs=("crabs", "sum"), count=(column, "sum"))
    rows = [(level, *x.sum().round().astype(int), *_ratio(x, "count")) for level, x in days.groupby("level")]
    return pd.DataFrame(rows, columns=["level", "sets", "crabs", "count", "ratio", "lower", "upper"])
