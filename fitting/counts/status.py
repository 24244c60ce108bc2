"""Where the crabs are, site by site. Catch rates are crabs per 100 standard sets, and intervals hold 90%."""

import numpy as np
import pandas as pd

from fitting.counts.coast import CountFit
from fitting.counts.detection import highest_rate, sets_to_detect
from fitting.counts.forecast import QUANTILES, forecast_catch
from fitting.counts.visits import latest_visits
from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError

TREND_YEARS = 4
THRESHOLD, DETECT_RATE, CONFIDENCE = 10.0, 1.0, 0.9


def check_questions(threshold: float, detect_rate: float, confidence: float) -> None:
    for name, rate in (("threshold", threshold), ("rate to detect", detect_rate)):
        if not 1e-6 <= rate <= 1e6:
            raise InputError(f"The {name} must be a catch rate above 0, in crabs per 100 sets, not {rate}.")
    if not 0 < confidence < 1:
        raise InputError(f"The confidence must lie between 0 and 1, such as 0.9, not {confidence}.")


def _interval(draws: Floats, *names: str) -> dict[str, Floats]:
    """The median, lower and upper bounds over the first axis."""
    lower, median, upper = np.quantile(draws, list(QUANTILES.values()), axis=0).astype(float)
    return dict(zip(names, (median, lower, upper), strict=True))


def _trend(coast: CountFit) -> Floats:
    """(draw, site): the proportional change a year, by least squares on the last few log rates."""
    recent = coast.log_rates[:, -TREND_YEARS:]
    years = np.arange(recent.shape[1]) - (recent.shape[1] - 1) / 2
    return np.expm1(years @ recent / (years @ years or np.nan))


def site_status(
    coast: CountFit, threshold: float = THRESHOLD, detect_rate: float = DETECT_RATE, confidence: float = CONFIDENCE
) -> pd.DataFrame:
    """A row for each site, the highest catch rate first. docs/region.md explains the columns."""
    check_questions(threshold, detect_rate, confidence)
    table, trend = coast.visits.groupby("site")[["sets", "crabs"]].sum(), _trend(coast)
    table = table.assign(
        **_interval(100 * np.exp(coast.log_rates[:, -1]), "catch_rate", "lower", "upper"),
        **_interval(trend, "trend", "trend_lower", "trend_upper"),
        chance_rising=(trend > 0).mean(axis=0) if len(coast.years) > 1 else np.nan,
    )
    table.loc[coast.unvisited, ["trend", "trend_lower", "trend_upper", "chance_rising"]] = np.nan
    futures = (100 * coast.next_rates(site).ravel() for site in table.index)
    ahead = [
        _interval(rates, "next_rate", "next_lower", "next_upper")
        | {"chance_over_threshold": np.mean(rates > threshold)}
        for rates in futures
    ]
    table = table.join(pd.DataFrame(ahead, table.index))

    latest = latest_visits(coast.visits).groupby("site").agg(last_year=("year", "max"), sets=("sets", "sum"))
    shape, empty = coast.set_shape(), table["crabs"] == 0
    table["chance_of_first"] = forecast_catch(coast).table().set_index("site")["chance_of_any"].where(empty)
    table["highest_rate"] = np.where(empty, 100 * highest_rate(latest["sets"].to_numpy(), shape, confidence), np.nan)
    table["sets_to_detect"] = np.where(empty, sets_to_detect(detect_rate / 100, shape, confidence), np.nan)
    table["years"] = coast.visits.groupby("site")["year"].nunique()
    table["first_caught"] = coast.visits[coast.visits["crabs"] > 0].groupby("site")["year"].min()
    table = table.join(latest["last_year"]).join(coast.sites)
    return table.sort_values("catch_rate", ascending=False, kind="stable").reset_index()


def site_history(coast: CountFit) -> pd.DataFrame:
    """By `site` and `year`, from the site's first: `sets`, `crabs`, and the `catch_rate` with `lower` and `upper`."""
    totals = coast.visits.groupby(["site", "year"])[["sets", "crabs"]].sum()
    table = totals.reindex(pd.MultiIndex.from_product([coast.sites.index, coast.years], names=["site", "year"]))
    logs = _interval(coast.log_rates, "catch_rate", "lower", "upper")
    table = table.fillna(0).astype(int).assign(**{name: 100 * np.exp(x.T.ravel()) for name, x in logs.items()})
    return table[table.groupby("site")["sets"].cumsum() > 0].reset_index()
