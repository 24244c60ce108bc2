"""Abundance and exploitation from the fall in catch rate as a season's catch mounts (Appendix A.2)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.stats import linregress

from fitting.counts.columns import check_columns
from greencrab_env.support.errors import InputError, check_count

STEADY_PERIODS = 4


def _by_period(logbook: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Catch and effort, years by periods from 1. A period with no row had no fishing."""
    check_columns(logbook, whole=("year", "period"), amounts=("catch", "effort"))
    for period in (logbook["period"].min(), logbook["period"].max()):
        check_count("A period", int(period), 1, 366)
    if (free := (logbook["catch"] > 0) & (logbook["effort"] == 0)).any():
        raise InputError(f"Row {free.idxmax()}: there is catch but no effort. Mend that row.")
    totals = logbook.astype({"year": int, "period": int}).groupby(["year", "period"])
    periods = range(1, int(logbook["period"].max()) + 1)
    catch, effort = (totals[name].sum().unstack().reindex(columns=periods) for name in ("catch", "effort"))
    return catch.fillna(0), effort.fillna(0)


def leslie(logbook: pd.DataFrame, steady_periods: int = STEADY_PERIODS) -> pd.DataFrame:
    """Regress catch rate on earlier catch over each year's first `steady_periods` (Eqs. A.6 and A.7).

    Returns by `year` the starting `abundance`, the `catchability`, the first period's `exploitation` and `r_squared`.
    A year that shows no depletion, or has under three fished periods, has no estimates and a `note` that says so.

    Args:
        logbook: Rows of `year`, `period` from 1, `catch` in crabs and `effort` in traps.
        steady_periods: The first periods of a year, in which catchability is taken to be constant.
    """
    check_count("The number of steady periods", steady_periods, 3, 366)
    catches, efforts = (table.iloc[:, :steady_periods] for table in _by_period(logbook))
    rows = []
    for year, catch, effort in zip(catches.index, catches.to_numpy(), efforts.to_numpy(), strict=True):
        earlier, fished = catch.cumsum() - catch, effort > 0
        if fished.sum() < 3 or not fished[0]:
            rows.append({"year": year, "note": "needs effort in period 1 and in two more steady periods"})
        elif not earlier[fished].any() or (
            (line := linregress(earlier[fished], catch[fished] / effort[fished])).slope >= 0
        ):
            rows.append({"year": year, "note": "the catch rate did not fall"})
        else:
            abundance = line.intercept / -line.slope
            fit = {"abundance": abundance, "catchability": -line.slope, "r_squared": line.rvalue**2}
            rows.append({"year": year, **fit, "exploitation": catch[0] / abundance, "note": ""})
    return pd.DataFrame(rows, columns=["year", "abundance", "catchability", "exploitation", "r_squared", "note"])


def exploitation_rates(
    logbook: pd.DataFrame, steady_periods: int = STEADY_PERIODS, catchability: Sequence[float] | None = None
) -> pd.DataFrame:
    """The mean share of crabs caught in each `period`, over the years that `leslie` can fit (Eqs. A.8, A.9).

    Args:
        logbook: As for `leslie`.
        steady_periods: As for `leslie`.
        catchability: (period,) relative to period 1's. By default the report's assumption: 1 in the steady periods,
            then 0.5, and 0.05 less in each later period.
    """
    years = leslie(logbook, steady_periods).dropna()
    if years.empty:
        raise InputError("No year shows a falling catch rate over three or more periods, as Leslie's method needs.")
    effort = _by_period(logbook)[1].loc[years["year"]].sum()
    late = effort.index.to_numpy() - steady_periods - 1
    assumed = np.where(late < 0, 1, np.maximum(0.5 - 0.05 * late, 0))
    scaling = assumed if catchability is None else np.array(catchability, dtype=float)
    if scaling.shape != late.shape or not np.all(np.isfinite(scaling) & (scaling >= 0)):
        raise InputError(f"The catchability needs a number from 0 up for each of the {len(late)} periods.")
    table = pd.DataFrame({"relative_effort": effort / effort[1], "relative_catchability": scaling})
    table["exploitation"] = years["exploitation"].mean() * table.prod(axis=1)
    if (over := table["exploitation"] >= 1).any():
        raise InputError(
            f"Period {over.idxmax()}'s effort would catch more crabs than there are. Check it, or give a "
            "lower catchability for that period."
        )
    return table.rename_axis("period").reset_index()
