"""Standardised catch per trap: a negative-binomial mixed model (Appendix E)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd

from fitting.counts.columns import check_columns
from fitting.counts.design import Term, encode
from fitting.counts.model import Counts, count_model
from fitting.counts.negative_binomial import log_probability, row_shape
from fitting.counts.random_effects import GroupedLevels, with_random_effects
from fitting.inference.diagnostics import convergence, summarise, waic
from fitting.inference.sampler import Sampling, sample
from greencrab_env.model.provenance import Convergence
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.errors import InputError, check_count

SAMPLING = Sampling(warmup=500, draws=2000, target_accept=0.95)
YEAR_PRIOR_SD, COVARIATE_PRIOR_SD = 5, 2.5
"""On the log scale. The report's 20 leaves a rare bait that caught nothing with no usable posterior."""
MAX_CELLS, MAX_DESIGN = 1500, 50_000_000


@dataclass(frozen=True)
class CatchIndex:
    """A fitted index, in crabs per standard set at a typical location."""

    draws: pd.DataFrame
    """The posterior of the index (Eq. E.5), draws by years."""
    table: pd.DataFrame
    """By `year`: `sets`, `crabs`, the `raw` catch per set, and the `index` with `lower` and `upper` (95%)."""
    standard_set: dict[str, str]
    """Each covariate's value in the standard set."""
    summary: pd.DataFrame
    """Every parameter. Effects are on the log scale."""
    convergence: Convergence  # R-hat, effective draws, divergences and any problems
    warnings: tuple[str, ...]  # in sentences


def _model(counts: Counts, cells: GroupedLevels, years: Array) -> None:
    shape = numpyro.sample("shape", dist.Gamma(0.01, 0.01))
    levels = numpyro.sample("year", dist.Normal(jnp.zeros(len(years)), YEAR_PRIOR_SD))

    def log_rates(effort: Array) -> Array:
        crabs = counts.cell_crabs + 0.5
        rough, variance = jnp.log(crabs / effort), 1 / crabs + 1 / (shape * counts.cell_sets)
        return numpyro.deterministic("cell", with_random_effects(levels, cells, rough, variance, "location"))

    count_model(counts, log_rates, COVARIATE_PRIOR_SD, shape)


class _Survey:
    """A table of sets, checked and arranged for the model."""

    def __init__(self, sets: pd.DataFrame, soak_degree: int) -> None:
        sets = sets if "traps" in sets else sets.assign(traps=1)
        check_columns(sets, whole=("year", "count", "traps"), amounts=("soak",) if "soak" in sets else ())
        if not sets["traps"].all():
            raise InputError(f"Row {sets['traps'].idxmin()} has no traps. Mend or drop it.")
        if (blank := sets.isna().any()).any():
            raise InputError(f"The column {blank.idxmax()!r} has blanks. Fill them in or drop those rows.")
        if not sets["count"].any():
            raise InputError("No set caught a crab, so there is no catch rate to standardise.")
        self.sets = sets = sets.astype({"year": int, "count": int, "traps": int})
        places = sets["location"].astype(str) if "location" in sets else pd.Series("", sets.index)
        check_count("The number of location-years", places.groupby(sets["year"]).nunique().sum(), 1, MAX_CELLS)
        self.cells, cell = GroupedLevels.of(sets["year"], places)
        self.terms: dict[str, Term] = {
            name: encode(sets[name], soak_degree)
            for name in sets.columns
            if name not in ("year", "count", "traps", "location")
        }
        columns = [column for term in self.terms.values() for column in term.columns.values()]
        check_count("The number of sets times effects", len(sets) * len(columns), 0, MAX_DESIGN)
        design = np.reshape(columns, (len(columns), len(sets))).T
        self.centre, self.years = design.mean(axis=0), np.unique(sets["year"])
        traps, crabs = sets[["traps", "count"]].to_numpy(float).T
        self.counts, self.pattern = Counts.of(cell, design - self.centre, traps, crabs, len(self.cells.level))

    def fit(self, covariates: Sequence[str], sampling: Sampling, task: str) -> tuple[CatchIndex, dict[str, Floats]]:
        """The index, and the flat draws. Unused columns are zeroed, so that all candidates share one compile."""
        if unknown := [name for name in covariates if name not in self.terms]:
            raise InputError(f"{unknown[0]!r} is not a covariate. There are: {', '.join(self.terms) or 'none'}.")
        owners = [(name, label) for name, term in self.terms.items() for label in term.columns]
        used = np.array([name in covariates for name, _ in owners], dtype=bool)
        counts = self.counts._replace(design=self.counts.design * used[:, None])
        level = np.full(len(self.years), np.log(counts.crabs.sum() / counts.cell_sets.sum()))
        start = {"shape": 1.0, "year": level, "slopes": np.zeros(len(used))}
        samples, stats = sample(_model, counts, self.cells, self.years, sampling=sampling, start=start, task=task)
        samples["slopes"] = samples["slopes"] * used
        # Sampling is easier about the average set; the index is easier to read for the standard one.
        years = samples["year"] - (samples["slopes"] @ self.centre)[..., None]
        summary = summarise(
            {f"year[{year}]": years[..., i] for i, year in enumerate(self.years)}
            | {label: samples["slopes"][..., i] for i, (_, label) in enumerate(owners) if used[i]}
            | {name: samples[name] for name in ("location_sd", "interaction_sd", "shape") if name in samples}
        )
        draws = pd.DataFrame(np.exp(np.concatenate(years)), columns=self.years)
        table = self.sets.groupby("year").agg(sets=("traps", "sum"), crabs=("count", "sum"))
        table["raw"] = table["crabs"] / table["sets"]
        table[["index", "lower", "upper"]] = draws.quantile([0.5, 0.025, 0.975]).T
        checks = convergence(summary, stats["diverging"])
        warnings = (*checks["problems"], *self.confounded(covariates))
        standard = {name: self.terms[name].standard for name in covariates}
        index = CatchIndex(draws, table.reset_index(), standard, summary, checks, warnings)
        return index, {name: np.concatenate(x) for name, x in samples.items()}

    def confounded(self, covariates: Sequence[str]) -> list[str]:
        """Name each covariate that changed wholesale between years, so that no model can tell the two apart."""
        year, rank = self.sets["year"].to_numpy(), np.linalg.matrix_rank
        found = []
        for name in covariates:
            columns = pd.DataFrame(self.terms[name].columns)
            if columns.size and rank(columns - columns.groupby(year).transform("mean"), 1e-8) < columns.shape[1]:
                found.append(
                    f"{name} changed between years with no overlap, so its effect cannot be told from the "
                    "trend, and the index rests partly on the priors."
                )
        return found

    def pointwise_waic(self, draws: Mapping[str, Floats]) -> tuple[Floats, Floats]:
        """Each row's share of WAIC and of its effective number of parameters."""
        rows = np.column_stack([self.pattern, self.sets[["count", "traps"]]])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        shape, parts = draws["shape"][:, None], []
        for block in np.array_split(distinct, -(-len(distinct) * len(shape) // 2_000_000)):
            pattern, crabs, sets = block.T
            log_rate = draws["cell"][:, self.counts.cell[pattern]] + draws["slopes"] @ self.counts.design[:, pattern]
            parts.append(waic(log_probability(crabs, sets * np.exp(log_rate), row_shape(sets, shape))))
        density, penalty = np.concatenate(parts, axis=1)[:, which.ravel()]
        return -2 * density, penalty


def standardise(sets: pd.DataFrame, *, soak_degree: int = 2, sampling: Sampling = SAMPLING) -> CatchIndex:
    """Fit the index to a table with a row per trap set.

    Args:
        sets: `year` and `count` are needed. `traps` lets a row stand for several sets, `location` adds location and
            location-by-year effects, and `soak` a polynomial. Every other column is a covariate: numeric if it holds
            numbers, and otherwise a factor.
        soak_degree: The degree of that polynomial.
        sampling: The length of the run; by default 4 chains of 2,000 draws.
    """
    survey = _Survey(sets, soak_degree)
    return survey.fit(list(survey.terms), sampling, "Standardising catch rates")[0]


def compare_models(
    sets: pd.DataFrame,
    candidates: Mapping[str, Sequence[str]] | None = None,
    *,
    soak_degree: int = 2,
    sampling: Sampling = SAMPLING,
) -> tuple[pd.DataFrame, dict[str, CatchIndex]]:
    """Rank candidate models by WAIC. Returns the ranking and each one's index.

    Args:
        sets: As for `standardise`.
        candidates: Lists of covariates, by name. By default `full`, `year only`, and the full model without each
            covariate in turn.
        soak_degree: As for `standardise`.
        sampling: The length of the run; by default 4 chains of 2,000 draws.
    """
    survey = _Survey(sets, soak_degree)
    if not candidates:
        names = list(survey.terms)
        dropped = {f"no {name}": [other for other in names if other != name] for name in names}
        candidates = {"full": names, **(dropped if len(names) > 1 else {}), **({"year only": []} if names else {})}
    indices, scores = {}, {}
    for name, covariates in candidates.items():
        indices[name], draws = survey.fit(covariates, sampling, f"Fitting the model {name!r}")
        scores[name] = survey.pointwise_waic(draws)
    best = min((points for points, _ in scores.values()), key=np.sum)
    rows = [
        {
            "model": name,
            "waic": points.sum(),
            "effective_parameters": penalty.sum(),
            "difference": (points - best).sum(),
            "difference_se": (points - best).std() * np.sqrt(len(best)),
            "converged": not indices[name].convergence["problems"],
        }
        for name, (points, penalty) in scores.items()
    ]
    return pd.DataFrame(rows).sort_values("waic", ignore_index=True), indices
