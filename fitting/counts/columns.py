"""Checks on the tables that callers hand to the estimators."""

import numpy as np
import pandas as pd

from greencrab_env.support.errors import InputError

LARGEST = 1e12


def check_columns(table: pd.DataFrame, *, whole: tuple[str, ...], amounts: tuple[str, ...] = ()) -> None:
    """Require rows, and in each of them a number from zero up in every named column."""
    if table.empty:
        raise InputError("The table has no rows.")
    for name in (*whole, *amounts):
        if name not in table:
            raise InputError(f"The table needs a column called {name!r}.")
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise InputError(f"The column {name!r} must hold numbers.")
        values = table[name].to_numpy(float, na_value=np.nan)
        good = (values >= 0) & (values <= LARGEST) & ((values == values.round()) | (name in amounts))
        if not good.all():
            wanted, at = "a whole number" if name in whole else "a number", good.argmin()
            raise InputError(f"Row {table.index[at]}: {name} must be {wanted} from 0 up, not {values[at]:g}.")
