"""What the count model says of each site. It is kept beside the result, so that a new budget needs no new fit."""

import hashlib
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from fitting.counts.coast import CARRIED_YEARS, CountFit, fit_coast, visits_through
from fitting.counts.forecast import CoastForecast, forecast_catch
from fitting.counts.status import site_history, site_status
from fitting.counts.visits import UNRECORDED
from fitting.inference.sampler import Sampling
from greencrab_app import __version__
from greencrab_app.reports.region.result import MAX_BYTES
from greencrab_app.reports.tables import from_plain, to_plain
from greencrab_env import InputError
from greencrab_env.support.text import read_bytes

FILE = "counts.json"
SLICES = 100


def _standard_set(coast: CountFit) -> str:
    gear, soak = coast.covariates.gears[0], coast.covariates.soak_days
    trap = "one trap" if gear == UNRECORDED else f"one {gear} trap"
    return f"{trap} left for {'a day' if soak == 1 else f'{24 * soak:.0f} hours'}, at the usual times of year"


def _cautions(coast: CountFit, ahead: CoastForecast) -> list[str]:
    said = []
    if problems := coast.convergence["problems"]:
        said.append(f"The fit has not converged, so do not rely on it yet. {' '.join(problems)} Raise --draws.")
    if not coast.visits["crabs"].any():
        said.append("With no crab anywhere, rates and chances rest on the priors. Trust only the sets needed.")
    if coast.visits["year"].nunique() == 1:
        said.append("One year shows no trend, and how much next year may differ is an assumption.")
    if count := int(coast.unvisited.sum()):
        said.append(
            f"No trap has been set since before {coast.years[-1] - CARRIED_YEARS} at {count:,} of the sites, so their "
            "catch rates are guesses from old records. Check such a site before you move money to it."
        )
    if ahead.new_sites:
        said.append(f"No records, so forecast from neighbours and the coast: {', '.join(ahead.new_sites[:30])}.")
    if ahead.new_gears:
        said.append(f"Nothing is known of the gear {', '.join(ahead.new_gears[:30])}, so its forecasts are very wide.")
    return said


@dataclass(frozen=True, eq=False)
class CountFindings:
    tables: dict[str, pd.DataFrame]  # sites, history, forecast and summary, as their CSV files
    rates: dict[str, list[float]]  # by site, next year's crabs a set: the means of equally likely slices
    set_shape: float  # of one set's negative binomial catch
    gear: str  # of the standard set
    standard_set: str
    converged: bool
    cautions: list[str]
    checks: str
    reused: bool = False

    @classmethod
    def find(
        cls,
        sets: pd.DataFrame,
        through: int | None,
        planned: pd.DataFrame | None,
        sampling: Sampling,
        questions: tuple[float, float, float],
        earlier: Path,
        folder: Path,
    ) -> Self:
        """Fit the counts, unless the folder `earlier` holds a fit of the same, and keep the findings in `folder`."""
        given = [table.to_csv() for table in (visits_through(sets, through)[0], planned) if table is not None]
        key = hashlib.sha256(ascii((__version__, given, through, sampling, [*map(float, questions)])).encode())
        with suppress(InputError, ValueError, LookupError, TypeError, AttributeError):
            if (stored := json.loads(content := read_bytes(earlier / FILE, MAX_BYTES))).pop("key") == key.hexdigest():
                (folder / FILE).write_bytes(content)
                return replace(cls(**stored | {"tables": from_plain(stored["tables"])}), reused=True)

        coast = fit_coast(sets, through=through, sampling=sampling)
        ahead, status = forecast_catch(coast, planned), site_status(coast, *questions)
        tables = {"sites": status, "history": site_history(coast), "forecast": ahead.table(), "summary": coast.summary}
        slices = {site: np.array_split(np.sort(coast.next_rates(site), None), SLICES) for site in coast.sites.index}
        checks = "Largest R-hat {max_r_hat}; fewest effective draws {min_ess_bulk}; {divergences} of {draws} diverged."
        stored = {
            "rates": {site: [float(f"{part.mean():.6g}") for part in parts] for site, parts in slices.items()},
            "set_shape": coast.set_shape(),
            "gear": coast.covariates.gears[0],
            "standard_set": _standard_set(coast),
            "converged": bool(coast.convergence["converged"]),
            "cautions": _cautions(coast, ahead),
            "checks": checks.format(**coast.convergence),
        }
        (folder / FILE).write_text(json.dumps({"key": key.hexdigest(), "tables": to_plain(tables), **stored}), "utf-8")
        return cls(tables, **stored)
