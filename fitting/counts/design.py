"""Covariates as columns of numbers. All columns are zero for the standard set, to which the index refers."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError, check_count

MAX_LEVELS = 100


class Term(NamedTuple):
    columns: dict[str, Floats]  # each (set,)
    standard: str  # the covariate's value in the standard set, in words


def encode(values: pd.Series, soak_degree: int) -> Term:
    """A factor against its commonest level, a number per standard deviation, or `soak` as a polynomial."""
    check_count("The soak degree", soak_degree, 1, 4)
    name = values.name
    if not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
        labels = values.astype(str)
        commonest, *others = labels.value_counts().sort_index().sort_values(ascending=False, kind="stable").index
        if len(others) >= MAX_LEVELS:
            raise InputError(
                f"{name} has {len(others) + 1:,} different values, and a factor may have {MAX_LEVELS}. "
                "Group them, or give it as a numeric covariate."
            )
        return Term({f"{name}[{level}]": (labels == level).to_numpy(float) for level in others}, commonest)
    x = values.to_numpy(float)
    if not np.all(abs(x) < 1e100):
        raise InputError(f"{name} holds an infinite or absurdly large value. Mend that row.")
    if name == "soak":
        # Most soaks are often equal, so a standard deviation would put the rest dozens of units out.
        degrees = range(1, min(soak_degree, values.nunique() - 1) + 1)
        centre = np.median(x)
        return Term({f"soak^{d}": (2 * (x - centre) / np.ptp(x)) ** d for d in degrees}, f"{centre:.3g}")
    return Term({str(name): (x - x.mean()) / x.std()} if np.ptp(x) else {}, f"{x.mean():.3g}")
