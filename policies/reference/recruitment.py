"""The Beverton-Holt curve, and its fit to two indices a lag apart."""

import numpy as np
import pandas as pd

from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError, check_count

MIN_PAIRS = 4
REACH = 100
"""β is sought from this factor below the least spawners to this factor above the most."""


def beverton_holt(spawners: Floats, alpha: Floats | float, beta: Floats | float) -> Floats:
    """Recruits, α S / (β + S) (Eq. 3): α is their asymptote, and β the spawners that give half of it."""
    return alpha * spawners / (beta + spawners)


def as_draws(index: pd.Series | pd.DataFrame, name: str = "index") -> pd.DataFrame:
    """An index as (draw, year), with years in order. A Series by year is a single draw."""
    draws = (index.to_frame().T if isinstance(index, pd.Series) else index).sort_index(axis=1)
    if draws.empty or not pd.api.types.is_integer_dtype(draws.columns) or draws.columns.has_duplicates:
        raise InputError(f"The {name} must be labelled by whole years, each once.")
    bad = ~((draws >= 0) & (draws < np.inf)).all()
    if bad.any():
        raise InputError(f"The {name} for {bad.idxmax()} is missing or negative. Mend it or drop that year.")
    return draws.astype(float)


def fit_beverton_holt(
    spawners: pd.Series | pd.DataFrame, recruits: pd.Series | pd.DataFrame, lag: int = 4
) -> pd.DataFrame:
    """Least squares on the log of Eq. 3, with recruits `lag` years after their spawners.

    Returns a row for each draw: `alpha`, `beta`, the residuals' `sd`, and `bounded`, which is false where the best β is
    at the edge of its range, as when recruits never level off.

    Args:
        spawners: Crabs per trap: a Series by year, or a DataFrame (draw, year).
        recruits: The same for recruits.
        lag: In years.
    """
    check_count("The lag", lag, 0, 50)
    spawners, recruits = as_draws(spawners), as_draws(recruits, "recruit index")
    years = np.intersect1d(spawners.columns, recruits.columns.to_numpy(int) - lag)
    if len(years) < MIN_PAIRS:
        raise InputError(
            f"A Beverton-Holt fit needs {MIN_PAIRS} years with recruits {lag} years later, and there are "
            f"{len(years)}. Shorten the lag or leave out the recruits."
        )
    if len(spawners) != len(recruits) and 1 not in (len(spawners), len(recruits)):
        raise InputError("The index and the recruit index must have the same number of draws.")
    parents, young = np.broadcast_arrays(spawners[years].to_numpy(), recruits[years + lag].to_numpy())
    if not (parents.all() and young.all()):
        raise InputError("A Beverton-Holt fit takes logs, so drop the years in which an index is zero.")

    def residuals(log_beta: Floats) -> Floats:
        """(..., draw, year). Their mean over years is the best log α, which leaves only β to search for."""
        return np.log(young / beverton_holt(parents, 1, np.exp(log_beta)[..., None]))

    # Ever finer grids search all draws at once, and are not trapped where the sum of squares is flat.
    least, most = np.log(parents.min(axis=1) / REACH), np.log(parents.max(axis=1) * REACH)
    low, high = least, most
    for _ in range(7):
        grid, step = np.linspace(low, high, 21, retstep=True)
        best = low + step * residuals(grid).var(axis=-1).argmin(axis=0)
        low, high = np.maximum(best - step, least), np.minimum(best + step, most)
    left = residuals(best)
    return pd.DataFrame(
        {
            "alpha": np.exp(left.mean(axis=1)),
            "beta": np.exp(best),
            "sd": left.std(axis=1, ddof=2),
            "bounded": (low > least) & (high < most),
        }
    )
