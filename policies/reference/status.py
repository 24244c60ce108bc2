"""Reference points on a catch-rate index, and the zone that each year falls in (sections 2.3-2.5)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError
from policies.reference.fishery import Fishery, equilibria
from policies.reference.recruitment import as_draws, fit_beverton_holt

SHARES = np.array([0.4, 0.8])
"""The limit and upper reference points, as shares of a proxy for the biomass at maximum sustainable yield."""
WINDOW = 3
STOCK_ZONES = ("Critical", "Cautious", "Healthy")
INVADER_ZONES = ("Low", "Elevated", "High")


@dataclass(frozen=True)
class Assessment:
    """Reference points and status. Intervals hold 95%; they and the probabilities need posterior draws."""

    points: pd.DataFrame
    """A row for each method: `limit` and `upper`, each with `_low` and `_high`."""
    status: pd.DataFrame
    """A row for each year: `index`, the running `median` with its interval, `zone`, and `p_<zone>`.

    The median's interval is relative to the reference points, as in Figure E.1.
    """
    method: str
    """The row of `points` by which the status is judged."""
    zones: tuple[str, str, str]
    """Names for below the limit, between the points, and above the upper point."""
    recruitment: pd.DataFrame | None
    """The Beverton-Holt fit to each draw, if recruits were given."""
    warnings: tuple[str, ...]  # in sentences


def dungeness_index() -> pd.DataFrame:
    """The report's `female` and `sublegal_male` indices by year: exp() of Tables E.5 and E.6."""
    path = Path(__file__).with_name("dungeness_year_effects.csv")
    return pd.read_csv(path, comment="#", index_col="year").transform(np.exp)


def assess(
    index: pd.Series | pd.DataFrame,
    *,
    method: str = "mean",
    recruits: pd.Series | pd.DataFrame | None = None,
    lag: int = 4,
    fishery: Fishery | None = None,
    invader: bool = False,
) -> Assessment:
    """Set reference points on an index, and judge each year.

    Args:
        index: Crabs per trap: a Series by year, or a DataFrame (draw, year).
        method: The points that judge the status: "mean", "max", "beverton-holt" or "simulation".
        recruits: An index of recruits, like `index`. "beverton-holt" needs it.
        lag: Years from spawners to their recruits.
        fishery: From `Fishery.load`. "simulation" needs it.
        invader: Whether to name the zones for a crab of which fewer is better.
    """
    draws = as_draws(index)
    medians = _running_median(draws)
    if not draws.any(axis=1).all():
        raise InputError("The index is zero in every year, so it gives no reference points.")
    points = {  # (draw, 2)
        "mean": np.outer(draws.mean(axis=1), SHARES),
        "max": np.outer(draws.max(axis=1) / 2, SHARES),
    }
    curve, warnings = None, []
    if recruits is not None:
        curve = fit_beverton_holt(draws, recruits, lag)
        points["beverton-holt"] = np.outer(curve["beta"], [1, 2])
        if (loose := 1 - curve["bounded"].mean()) > 0.025:
            warnings.append(
                f"The Beverton-Holt curve has no bend within reach of the data in {loose:.0%} of its fits. "
                "Do not rely on its reference points."
            )
    if fishery is not None:
        points["simulation"] = _simulated(np.median(points["mean"], axis=0), fishery)[None]
    if method not in points:
        raise InputError(
            f"The method must be one of {', '.join(points)}, not {method!r}. "
            "beverton-holt needs recruits, and simulation needs a fishery."
        )

    # The index and its points share an uncertain scale. It cancels once each draw has the same limit point.
    typical = np.median(points[method], axis=0)
    scaled = medians.to_numpy() * (typical[0] / points[method][:, :1])
    below = scaled[:, :, None] < typical  # (draw, year, point)
    cumulative = below.mean(axis=0)
    zones = INVADER_ZONES if invader else STOCK_ZONES
    status = pd.DataFrame(_interval("median", scaled), index=medians.columns)
    status["zone"] = np.array(zones)[(cumulative <= 0.5).sum(axis=1)]
    chances = np.diff(cumulative, prepend=0, append=1) if len(below) > 1 else np.nan
    status[[f"p_{zone.lower()}" for zone in zones]] = chances
    status = draws.median().to_frame("index").join(status).rename_axis("year").reset_index()
    rows = [
        {"method": name, **_interval("limit", pair[:, 0]), **_interval("upper", pair[:, 1])}
        for name, pair in points.items()
    ]
    return Assessment(pd.DataFrame(rows), status, method, zones, curve, tuple(warnings))


def _running_median(draws: pd.DataFrame) -> pd.DataFrame:
    """The median of each year and the two before it, for the years that have all three."""
    windows = {year: list(range(year - WINDOW + 1, year + 1)) for year in map(int, draws.columns)}
    whole = {year: years for year, years in windows.items() if set(years) <= set(draws.columns)}
    if not whole:
        raise InputError(f"Status is a running median, so the index needs {WINDOW} years in a row.")
    return pd.DataFrame({year: draws[years].median(axis=1) for year, years in whole.items()})


def _simulated(empirical: Floats, fishery: Fishery) -> Floats:
    """The unfished CPUEs that fishing brings down to the empirical points (section 2.3.3).

    The report takes the nearest row of Table 1. Interpolating serves an index of any scale.
    """
    table = equilibria(fishery, np.geomspace(empirical[0], 100 * empirical[1], 2000).tolist())
    reached = np.maximum.accumulate(table["final_cpue"].to_numpy())
    if reached[-1] < empirical[1]:
        raise InputError("This fishery collapses the stock, so it gives no simulation-based reference points.")
    return np.interp(empirical, reached, table["initial_cpue"])


def _interval(name: str, draws: Floats) -> dict[str, Floats | float]:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0) if len(draws) > 1 else (np.nan, np.nan)
    return {name: np.median(draws, axis=0), f"{name}_low": low, f"{name}_high": high}
