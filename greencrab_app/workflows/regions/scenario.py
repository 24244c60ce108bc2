"""`coast.toml`: the sites as one coast, for `plan` and `advise`."""

import os
from collections.abc import Mapping
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from fitting.counts.neighbours import EARTH_RADIUS_KM
from greencrab_app.reports.region import Assumptions
from greencrab_app.reports.tables import write_csv
from greencrab_app.workflows.regions.budget import invaded_densities
from greencrab_app.workflows.regions.counts import CountFindings
from greencrab_app.workflows.regions.larvae import Flows
from greencrab_app.workflows.regions.stand_in import AREA_SD, stand_in
from greencrab_env import Coast, Scenario
from greencrab_env.coast.world import exchange_of
from greencrab_env.scenario.coast import MAX_BAYS
from greencrab_env.scenario.programme import MAX_DAYS, MAX_SETS
from policies.planning.allocation import CHECK

FILES = COAST, STAND_IN, EXCHANGE = "coast.toml", "counts-only.toml", "exchange.csv"
ONE_CREW, WIDEST_SD = 10, 1.5
"""Field days in a period, and the largest log-sd of a density."""
HEADING = "# Written by greencrab region. The crew, costs, areas and local_share are assumptions: edit a copy.\n"


def _short(value: float) -> float:
    return float(f"{value:.3g}")


def _positions(places: pd.DataFrame) -> pd.DataFrame:
    """Kilometres east and north of the sites' middle, where those with no coordinates are put."""
    north, east = (
        np.radians((column - column.dropna().head(1).sum() + 180) % 360 - 180) for _, column in places.items()
    )
    km = pd.DataFrame({"east": east * np.cos(np.radians(places["latitude"].mean())), "north": north})
    return (EARTH_RADIUS_KM * (km - km.mean())).fillna(0).round(1)


def _counted(site: str, terms: pd.DataFrame, counts: CountFindings, invaded: np.ndarray) -> dict[str, Any]:
    """Its densities are lognormal, with the mean that the budget's split gave them."""
    like, empty = stand_in(counts.gear), not terms["has_crabs"][site]
    area = like.area(terms["halving_sets"][site])
    densities = invaded if empty else like.density(np.array(counts.rates[site]), terms["last_sets"][site], area)
    sd = np.clip(np.log(densities + 1e-12).std(), AREA_SD * empty, WIDEST_SD)
    area, density = np.clip([area, densities.mean() * np.exp(-(sd**2) / 2)], 1e-3, 1e3)
    sizes = {"area": area, "area_sd": AREA_SD, "density": density, "density_sd": sd}
    return {"empty": empty} | {name: _short(value) for name, value in sizes.items()}


def build_coast(
    terms: pd.DataFrame, fitted: Mapping[str, Scenario], counts: CountFindings, money: Assumptions, notes: list[str]
) -> Coast:
    """With no budget, the coast has what last year's work would cost."""
    like, invaded = stand_in(counts.gear).scenario, invaded_densities(terms, counts)
    if fitted:
        first = next(iter(fitted.values()))
        like = like.replace(calendar=first.calendar.model_copy(update={"closed": ()}), damage=first.damage)
    status = counts.tables["sites"].set_index("site").reindex(terms.index)
    if len(terms) > MAX_BAYS:
        ranks = terms.assign(fitted=terms.index.isin(fitted), worth=terms["weight"] * status["next_rate"])
        terms = terms[terms.index.isin(ranks.sort_values(["fitted", "min_days", "worth"]).index[-MAX_BAYS:])]
        notes.append(f"A coast has {MAX_BAYS} bays at most. It has those with a fit, minimum days or the most crabs.")
    places, periods, bays = terms[["latitude", "longitude"]], like.calendar.periods, []
    if len(lost := places.index[places.isna().any(axis=1)]) == len(places):
        notes.append("No site has coordinates, so in a plan for the coast all are equally far apart.")
    elif len(lost):
        notes.append(f"In a plan, a site with no coordinates lies in the coast's middle: {', '.join(lost[:30])}.")
    for site, position in zip(terms.index, _positions(places).to_numpy().tolist(), strict=True):
        row = terms.loc[site]
        bay = {"name": site[:100], "scenario": fitted.get(site, like), "position_km": position}
        bay |= {"weight": row["weight"], "travel_cost": row["travel_cost"], "minimum_days": int(row["min_days"])}
        bay |= {"closed": [*range(periods)]} if row["max_days"] == 0 else {}
        bays.append(bay | ({} if site in fitted else _counted(site, terms, counts, invaded)))
    if (terms["max_days"] > 0).any():
        notes.append("The split keeps to each site's most days, but a plan for the whole coast does not.")
    worked = terms["last_days"] + CHECK * terms["last_checks"]
    budget = money.budget or float(ceil(worked @ (money.day_cost + terms["travel_cost"])))
    if not money.budget:
        notes.append(f"With no budget, a plan for the coast has {budget:,.0f}: about what last year's work would cost.")
    days = max(ONE_CREW, ceil(max(budget / money.day_cost, terms["min_days"].sum()) / periods))
    crew = {"sets_per_day": min(terms["full_day"].iloc[0] * like.gears[0].handling, MAX_SETS)}
    crew |= {"day_cost": money.day_cost, "days_per_period": min(days, MAX_DAYS)}
    firsts = status["chance_of_first"].reindex(terms.index).dropna()
    larvae = {"arrival_chance": _short(min(firsts.mean(), 0.9))} if len(firsts) else {}
    currency = next((scenario.currency for scenario in fitted.values() if scenario.currency), None)
    settings = {"name": "region", "currency": currency, "budget": budget, "crew": crew, "larvae": larvae}
    return Coast.from_dict(settings | {"bays": bays}, "The coast")


def write_coast(coast: Coast, flows: Flows | None, folder: Path, out: Path) -> None:
    """Write into `folder`, naming fits by their paths from `out`, where the files will be."""
    settings = coast.to_dict()
    for bay, stored in zip(coast.bays, settings["bays"], strict=True):
        if bay.scenario.name == Path(STAND_IN).stem and bay.area_sd:
            stored["scenario"], like = STAND_IN, bay.scenario
        elif (
            not bay.scenario.bundled and (file := bay.scenario.posterior_file.resolve()).anchor == out.resolve().anchor
        ):
            stored["scenario"]["posterior"] = Path(os.path.relpath(file, out.resolve())).as_posix()
    if any(stored["scenario"] == STAND_IN for stored in settings["bays"]):
        (folder / STAND_IN).write_text(tomli_w.dumps(like.to_dict()), encoding="utf-8")
    if flows:
        table = pd.DataFrame(flows.exchange(coast.names, exchange_of(coast)), coast.names, coast.names)
        write_csv(table.reset_index(names="from \\ to"), folder / EXCHANGE)
        settings["larvae"]["exchange"] = EXCHANGE
    (folder / COAST).write_text(HEADING + tomli_w.dumps(settings), encoding="utf-8")
