"""What a programme has done, in the totals that a posterior carries in place of its records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fitting.records.datasets import Removals
from greencrab_env.model.provenance import LastPeriod, PastProgramme


def mean_effort(removals: Removals) -> dict[str, float]:
    """Each gear's one-day sets per period, over the years with any trapping."""
    periods = removals.sets["year"].nunique() * removals.calendar.periods
    days = removals.sets.groupby("gear", observed=True)["soak_days"].sum()
    return {gear: round(float(days.get(gear, 0)) / periods, 1) for gear in removals.gears}


def last_period(removals: Removals) -> LastPeriod:
    """The last year's last period with any record."""
    slots = removals.calendar.periods + 1
    when = [table["year"] * slots + table["period"] for table in (removals.sets, removals.crabs)]
    last = int(pd.concat(when).max())
    return {"period": last % slots, "crabs": int((when[1] == last).sum())}


def past_programme(removals: Removals, years: tuple[int, ...]) -> PastProgramme:
    sets, crabs = removals.sets.assign(traps=removals.sets.get("traps", 1)), removals.crabs

    def by_period(rows: pd.DataFrame, column: str | None = None) -> np.ndarray:
        table = np.zeros((len(years), removals.calendar.periods + 1))
        np.add.at(table, (rows["year"].to_numpy(int) - years[0], rows["period"].to_numpy(int)), rows.get(column, 1))
        return table

    own = {gear: sets[sets["gear"] == gear] for gear in removals.gears}
    days = {gear: by_period(rows, "soak_days") for gear, rows in own.items()}
    caught = {gear: by_period(crabs[crabs["gear"] == gear]) for gear in own}
    dated = "date" in sets and bool(sets["date"].notna().all())
    return {
        "traps": {gear: by_period(rows, "traps").round().astype(int).tolist() for gear, rows in own.items()},
        "trap_days": {gear: table.round(1).tolist() for gear, table in days.items()},
        "catch_rate": {
            gear: [
                float(f"{100 * n / d:.3g}") if d else None for n, d in zip(caught[gear].sum(1), x.sum(1), strict=True)
            ]
            for gear, x in days.items()
        },
        "catch": {gear: table.astype(int).tolist() for gear, table in caught.items()},
        "crabs": by_period(crabs).sum(axis=1).astype(int).tolist(),
        "field_days": by_period(sets.drop_duplicates("date")).astype(int).tolist() if dated else None,
        "most_traps": {gear: int(max(rows.groupby("date")["traps"].sum(), default=0)) for gear, rows in own.items()}
        if dated
        else None,
    }


def averaged(programme: PastProgramme) -> PastProgramme:
    """With only the mean year's effort and the last year's totals, for records that are not ours to pass on."""

    def means(table: Sequence[Sequence[float]]) -> np.ndarray:
        return np.tile(np.mean(table, axis=0), (len(table), 1))

    return {
        **programme,
        "catch": None,
        "last_year_totals": {gear: round(sum(table[-1])) for gear, table in programme["trap_days"].items()},
        "traps": {gear: means(table).round().astype(int).tolist() for gear, table in programme["traps"].items()},
        "trap_days": {gear: means(table).round(1).tolist() for gear, table in programme["trap_days"].items()},
    }
