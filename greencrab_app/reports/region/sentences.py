"""A coast's result in words."""

from typing import Any

import pandas as pd

from greencrab_app.reports.region.result import COUNTED, FITTED, Region
from policies.families.words import counted, listed

SURE = 0.9
"""A trend is called rising or falling only with this probability."""
SPLITS = {
    "recommended": "This allocation",
    "present": "Shared as at present",
    "even": "Shared evenly",
    "by catch": "Shared by catch",
}


def number(x: float) -> str:
    """To two figures, as no catch rate is known better."""
    if pd.isna(x):
        return "–"
    return "<0.01" if 0 < x < 0.01 else f"{float(f'{x:.2g}'):,.0f}" if abs(x) >= 10 else f"{x:.2g}"


def chance(p: float) -> str:
    return "–" if pd.isna(p) else "under 1%" if p < 0.005 else "over 99%" if p > 0.995 else f"{p:.0%}"


def trend(site: Any) -> str:
    """Of a row of `sites`. One with no crab, or one year's records, has only its neighbours' trend."""
    if site.years < 2 or not site.crabs or pd.isna(site.trend):
        return "–"
    if 1 - SURE < site.chance_rising < SURE:
        return "unclear"
    return f"{'up' if site.trend > 0 else 'down'} {abs(site.trend):.0%} a year"


def leaders(table: pd.DataFrame, column: str, show: Any, names: str = "site") -> str:
    """The three sites that lead in a column, each with its value."""
    first = table.nlargest(3, column)
    return listed([f"{site} ({show(value)})" for site, value in zip(first[names], first[column], strict=True)])


def headlines(region: Region) -> list[str]:
    """Where the crabs are, and where they will be."""
    about, sites = region.about, region.sites
    found, empty, ahead = sites[sites["crabs"] > 0], sites[sites["crabs"] == 0], about.last_year + 1
    if found.empty:
        said = [f"No green crab has been caught, in {counted(sites['sets'].sum(), 'set')}."]
    else:
        said = [f"Green crab has been caught at {len(found):,} of {counted(len(sites), 'site')}."]
    if len(trapped := found[found["last_year"] == about.last_year]):
        highest = leaders(trapped, "catch_rate", number)
        said[0] += f" In {about.last_year} the catch rate, in crabs per 100 sets, was highest at {highest}."
    if len(new := found[(found["first_caught"] == about.last_year) & (found["years"] > 1)]):
        named = [*new["site"].head(5), *([f"{len(new) - 5:,} more"] if len(new) > 5 else [])]
        said[-1] += f" It was found for the first time at {listed(named)}."
    over = sites[sites["chance_over_threshold"] >= 0.5]
    said.append(
        f"In {ahead}, {counted(len(over), 'site') if len(over) else 'no site'} will probably be over the threshold "
        f"of {about.threshold:,g} crabs per 100 sets."
    )
    if len(near := sites[(sites["catch_rate"] < about.threshold) & (sites["chance_over_threshold"] >= 0.2)]):
        said[-1] += f" Of those now under it, the likeliest to cross: {leaders(near, 'chance_over_threshold', chance)}."
    if len(empty) and len(found):
        said.append(
            f"No crab has been caught yet at {counted(len(empty), 'site')}. With the same trapping again, a first one "
            f"in {ahead} is likeliest at {leaders(empty, 'chance_of_first', chance)}."
        )
    return said


def work(days: float, checks: float) -> str:
    """Full days, and short checks if there are any."""
    parts = [counted(days, "field day")] * bool(days or not checks) + [counted(checks, "short check")] * bool(checks)
    return " and ".join(parts)


def budget_sentences(region: Region) -> list[str]:
    """Where the money should go, and what that gains. Empty without a budget."""
    table, money = region.allocation, region.about.assumptions
    if table is None or region.splits is None or not money:
        return []
    visited = table["field_days"] + table["checks"] > 0
    if (funded := table[visited]).empty:
        return [f"A budget of {money.budget:,.0f} buys no field day that is worth anything."]
    parts = [
        f"{purpose} {preposition}{counted(len(rows), 'site')}"
        for purpose, preposition in (("removing", "crabs at "), ("watching", ""))
        if len(rows := funded[funded["purpose"] == purpose])
    ]
    said = [
        f"Spend {funded['cost'].sum():,.0f} of the budget of {money.budget:,.0f} on "
        f"{work(funded['field_days'].sum(), funded['checks'].sum())}, {listed(parts)}."
    ]
    if len(with_days := funded.query("field_days > 0")):
        said[0] += f" The most days go to {leaders(with_days, 'field_days', str)}."
    ours, present, even = region.splits.set_index("split")["benefit"][["recommended", "present", "even"]]
    gain = f"earns {ours:,.0f} points"
    if money.unit == "kg":
        weighted = " (counted by the sites' weights)" * bool((table["weight"] != 1).any())
        gain = f"leaves about {ours:,.0f} kg less crab than no trapping, on average over the years{weighted}"
    said.append(
        f"By the assumptions below, that {gain}. The figure is {present:,.0f} if the same money is shared as at "
        f"present, and {even:,.0f} if it is shared evenly."
    )
    if full := funded["next_day_return"].isna().sum():
        said.append(f"At {counted(full, 'site')} the days are at their limit.")
    if dropped := (~visited & (table["last_days"] + table["last_checks"] > 0)).sum():
        said.append(
            f"It leaves unvisited {counted(dropped, 'site')} trapped in {region.about.last_year}. "
            "To keep a site's series going, give it minimum days."
        )
    return said


def describe_site(region: Region, site: Any, forecast: Any, allocation: Any) -> list[str]:
    """From the site's row of each table; None where it has none."""
    about, ahead = region.about, region.about.last_year + 1
    if site.crabs:
        said = [
            f"{counted(site.crabs, 'crab')} in {counted(site.sets, 'set')}. Catch rate in {about.last_year}: "
            f"{number(site.catch_rate)} ({number(site.lower)} to {number(site.upper)})"
            + {"–": ".", "unclear": ", with no clear trend."}.get(trend(site), f", {trend(site)}.")
        ]
    else:
        said = [
            f"No crab in {counted(site.sets, 'set')}. The empty traps of {site.last_year} alone rule out a catch "
            f"rate above {number(site.highest_rate)}."
        ]
    if site.last_year < about.last_year:
        said.append(f"Last trapped in {site.last_year}.")
    if forecast and forecast.median:
        said.append(
            f"In {ahead}, {counted(forecast.sets, 'set')} should catch about {number(forecast.median)} "
            f"({number(forecast.lower)} to {number(forecast.upper)})."
        )
    elif forecast:
        said.append(
            f"Chance of a crab in {counted(forecast.sets, 'set')} in {ahead}: {chance(forecast.chance_of_any)}."
        )
    if allocation:
        basis = {FITTED: "its population estimate", COUNTED: "counts only"}[allocation.basis]
        said.append(f"Allocated {work(allocation.field_days, allocation.checks)}, valued by {basis}.")
    return said


def rows_by_site(table: pd.DataFrame | None) -> dict[str, Any]:
    return {} if table is None else {str(row.site): row for row in table.itertuples()}


def site_sentences(region: Region, site: str) -> list[str]:
    """One site's status, forecast and allocation."""
    rows = (rows_by_site(table).get(site) for table in (region.sites, region.forecast, region.allocation))
    return describe_site(region, *rows)
