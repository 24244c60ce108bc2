"""Whether to trust a fit: posterior predictive checks, and the comparison of winter forms."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from fitting.inference.compiling import float64
from fitting.inference.diagnostics import psis_loo, waic
from fitting.ipm.evidence import Datasets, Evidence
from fitting.ipm.fits import fitted_evidence
from fitting.ipm.population import Seasons
from fitting.ipm.removals import index_removals
from fitting.ipm.replicates import Draw, Tallies
from greencrab_env.model.equations import SIZES
from greencrab_env.model.posterior import Posterior
from greencrab_env.support.arrays import Array, Floats
from greencrab_env.support.errors import InputError, check_count
from greencrab_env.support.progress import progress_bar

MAX_DRAWS = 2000
HIGH_PARETO_K = 0.7
BOUNDS = {"lower": 0.025, "upper": 0.975, "lower_50": 0.25, "upper_50": 0.75, "lower_90": 0.05, "upper_90": 0.95}


def _evidence(posterior: Posterior, datasets: Datasets) -> Evidence:
    evidence = fitted_evidence(posterior, datasets, posterior.winter_form)
    if evidence.fingerprint() != posterior.provenance.get("fingerprint"):
        raise InputError(
            "These are not the data that the posterior was fitted to. Give the same files as you gave "
            f"`greencrab fit`: {posterior.provenance.get('data', 'it does not record which')}"
        )
    return evidence


def _evenly(posterior: Posterior, count: int) -> dict[str, Floats]:
    chosen = np.linspace(0, len(posterior) - 1, min(count, len(posterior))).astype(int)
    return {name: values[chosen] for name, values in posterior.draws.items()}


@jax.jit
def _states(evidence: Evidence, draws: dict[str, Array]) -> tuple[Array, Array, Array]:
    return jax.lax.map(
        lambda x: (Seasons(x, evidence).replayed(), evidence.hazards(x), evidence.log_catchability(x)), draws
    )


@jax.jit
def _pointwise(evidence: Evidence, draws: dict[str, Array]) -> dict[str, Array]:
    return jax.lax.map(lambda draw: evidence.log_likelihoods(draw, Seasons(draw, evidence).replayed()), draws)


class PredictiveChecks(NamedTuple):
    p_values: pd.DataFrame  # discrepancy, observed, replicated, p_value
    replicates: pd.DataFrame  # a row per replicate and discrepancy: discrepancy, observed, replicated
    catch: pd.DataFrame  # by (period, gear or size), group, observed, predicted, lower, upper (central 95%), BOUNDS


def predictive_checks(
    posterior: Posterior, datasets: Datasets, replicates: int = 500, seed: int = 0, progress: bool = True
) -> PredictiveChecks:
    """Catch each period's crabs again from the fitted population, and compare with the real catch.

    A p-value is the share of replicates whose discrepancy exceeds the real one, ties counting half. Near 0 or 1 it
    shows misfit.

    Args:
        posterior: The fit, whose calendar and covariates are used.
        datasets: Those fitted: (removals, size at age, mark-recapture), with None for any that was not.
        replicates: How many catches to simulate, from 10 to 2,000.
        seed: Of the simulated catches.
        progress: Whether to show a bar.
    """
    check_count("replicates", replicates, 10, MAX_DRAWS)
    evidence, draws, rng = _evidence(posterior, datasets), _evenly(posterior, replicates), np.random.default_rng(seed)
    catch = evidence.catch_model.replicates(index_removals(datasets[0]), evidence)
    periods, sized = np.flatnonzero(catch.trap_days.sum(axis=-1)), len(catch.trapping.crabs) > 0
    counts = max((catch.trapping.traps["trap_days"] > 0).sum() * len(SIZES), 1)

    def margins(tallies: Tallies) -> Floats:
        return np.concatenate([tallies.by_period.ravel()[periods], tallies.by_gear, tallies.by_size if sized else []])

    rows, replicated = [], []
    with float64(), progress_bar("Replicating the catch", len(draws["recruits"]), progress) as advance:
        for row, states in enumerate(zip(*jax.device_get(_states(evidence, draws)), strict=True)):
            draw = Draw({name: values[row] for name, values in draws.items()}, *states)
            real, again = catch.real(draw), catch.again(rng, draw)
            rows.append(("deviance", real.deviance, again.deviance))
            if sized:
                rows.append(("share of zeros", 1 - real.occupied / counts, 1 - again.occupied / counts))
            replicated.append(margins(again))
            advance(1)

    table = pd.DataFrame(rows, columns=["discrepancy", "observed", "replicated"])
    beyond = (1 + np.sign(table["replicated"] - table["observed"])) / 2
    trapped = np.argwhere(catch.trap_days.sum(axis=-1))
    groups = [("period", f"{posterior.years[year]} period {period}") for year, period in trapped]
    groups += [("gear", gear) for gear in posterior.gears] + [("size", f"{size:g}") for size in SIZES if sized]
    return PredictiveChecks(
        table.assign(p_value=beyond).groupby("discrepancy", as_index=False).mean(),
        table,
        pd.DataFrame(groups, columns=["by", "group"]).assign(
            observed=margins(real),
            predicted=np.mean(replicated, axis=0),
            **{name: np.quantile(replicated, level, axis=0) for name, level in BOUNDS.items()},
        ),
    )


def _accuracy(posterior: Posterior, datasets: Datasets) -> tuple[dict[str, Any], Floats]:
    """One fit's row of the comparison, and its pointwise WAIC."""
    with float64():
        terms = jax.device_get(_pointwise(_evidence(posterior, datasets), _evenly(posterior, MAX_DRAWS)))
    terms = {dataset: x.reshape(len(x), -1) for dataset, x in terms.items()}
    log_likelihood = np.concatenate(list(terms.values()), axis=1)
    (density, penalty), (left_out, pareto_k) = waic(log_likelihood), psis_loo(log_likelihood)
    return {
        "winter_form": posterior.winter_form,
        "waic": -2 * density.sum(),
        "p_waic": penalty.sum(),
        "waic_removals": -2 * waic(terms["removals"])[0].sum(),
        "loo": -2 * left_out.sum(),
        "high_pareto_k": int((pareto_k > HIGH_PARETO_K).sum()),
        "converged": posterior.diagnostics.get("converged"),
    }, -2 * density


def compare_fits(posteriors: Iterable[Posterior], datasets: Datasets) -> pd.DataFrame:
    """WAIC and PSIS-LOO of fits to the same data, on the deviance scale, best (lowest WAIC) first.

    A point is a cell of the removals, a year of size-at-age records, or a size bin at a recapture event.
    Under the field model it is a period or an event, so fits of the two models cannot be ranked together.

    Args:
        posteriors: Fits of one catch model, such as with different winter forms.
        datasets: Those fitted, as for `predictive_checks`.
    """
    posteriors = list(posteriors)
    if len({posterior.model for posterior in posteriors}) > 1:
        raise InputError(
            "WAIC cannot rank the field model against the study's. Compare them with `greencrab hindcast`."
        )
    fits = sorted((_accuracy(posterior, datasets) for posterior in posteriors), key=lambda fit: fit[0]["waic"])
    table, behind = pd.DataFrame([row for row, _ in fits]), np.array([points - fits[0][1] for _, points in fits])
    table.insert(2, "difference", behind.sum(axis=1))
    table.insert(3, "difference_se", behind.std(axis=1) * np.sqrt(behind.shape[1]))
    return table
