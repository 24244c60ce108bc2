"""Whether to trust a fit: posterior predictive checks, and the comparison of winter forms."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from fitting.inference.compiling import float64
from fitting.inference.diagnostics import psis_loo, waic
from fitting.ipm.fits import Datasets, fingerprint, gather_evidence
from fitting.ipm.model import Evidence
from fitting.ipm.population import Seasons
from fitting.ipm.removals import SLOTS, Catches, Trapping, index_removals, log_removals, prepare_catches, tally
from fitting.ipm.simulate import share_out
from fitting.records.datasets import UNKNOWN
from greencrab_env._support.arrays import Array
from greencrab_env._support.errors import InputError, check_count
from greencrab_env._support.progress import progress_bar
from greencrab_env.model.equations import SIZES, capture_probability, total_hazard
from greencrab_env.model.posterior import Posterior

MAX_DRAWS = 2000
HIGH_PARETO_K = 0.7


def _evidence(posterior: Posterior, datasets: Datasets) -> Evidence:
    as_published = posterior.provenance.get("study", {}).get("as_published", False)
    evidence = gather_evidence(*datasets, posterior.winter_form, as_published, posterior.model)
    if fingerprint(evidence) != posterior.provenance.get("fingerprint"):
        raise InputError(
            "These are not the data that the posterior was fitted to. Give the same files as you gave "
            f"`greencrab fit`: {posterior.provenance.get('data', 'it does not record which')}"
        )
    return evidence


def _evenly(posterior: Posterior, count: int) -> dict[str, Array]:
    chosen = np.linspace(0, len(posterior) - 1, min(count, len(posterior))).astype(int)
    return {name: values[chosen] for name, values in posterior.draws.items()}


def _crabs(evidence: Evidence, draw: dict[str, Array]) -> Array:
    """One draw's population (year, slot, size), run again from its stored springs and recruits."""
    seasons = Seasons(draw, evidence.hazards(draw), evidence.catches, evidence.steps)
    return jax.vmap(seasons.through)(draw["spring_abundance"][:-1], draw["recruits"], seasons.records)[1]


@jax.jit
def _states(evidence: Evidence, draws: dict[str, Array]) -> tuple[Array, Array]:
    return jax.lax.map(lambda draw: (_crabs(evidence, draw), evidence.hazards(draw)), draws)


@jax.jit
def _pointwise(evidence: Evidence, draws: dict[str, Array]) -> dict[str, Array]:
    return jax.lax.map(lambda draw: evidence.log_likelihoods(draw, _crabs(evidence, draw)), draws)


@jax.jit
def _deviance(catches: Catches, crabs: Array, hazards: Array, overdispersion: Array) -> Array:
    return -2 * log_removals(catches, crabs, hazards, overdispersion).sum()


class PredictiveChecks(NamedTuple):
    p_values: pd.DataFrame  # discrepancy, observed, replicated, p_value
    replicates: pd.DataFrame  # a row per replicate and discrepancy: discrepancy, observed, replicated
    catch: pd.DataFrame  # by (period, gear or size), group, observed, predicted, lower, upper (central 95%)


def _measured(trapping: Trapping, catches: Catches) -> Trapping:
    """Only the crabs in eqs. 15-16, with the share of each trap's effort that is credited to them."""
    traps, crabs = trapping.traps, trapping.crabs
    axes = dict(zip(("year", "period", "gear"), catches.trap_days.shape, strict=True))
    share = catches.trap_days / np.maximum(tally(traps, axes, traps["trap_days"].to_numpy()), 1e-12)
    traps = traps.assign(trap_days=traps["trap_days"] * share[traps["year"], traps["period"], traps["gear"]])
    return Trapping(trapping.years, traps, crabs[(crabs["gear"] != UNKNOWN) & (crabs["size_bin"] != UNKNOWN)])


def _replicate(
    rng: np.random.Generator, trapping: Trapping, caught: Array, hazards: Array, overdispersion: float
) -> Trapping:
    """Share a catch (year, period, size) out among the real traps."""
    traps = trapping.traps
    gear, days = traps["gear"].to_numpy(), traps["trap_days"].to_numpy()
    set_in = traps.groupby(["year", "period"]).indices
    chosen = [np.zeros(0, int)]
    for year, period, size in np.argwhere(caught):
        rows = set_in[year, period]
        shares = days[rows] * hazards[gear[rows], size]
        chosen.append(rows[share_out(rng, caught[year, period, size], shares, overdispersion)])
    trap, size_bin = np.concatenate(chosen), np.repeat(np.nonzero(caught)[2], caught[caught > 0])
    crabs = traps.iloc[trap][["year", "period", "gear"]].assign(size_bin=size_bin, trap=trap)
    return trapping._replace(crabs=crabs.reset_index(drop=True))


def _margins(catches: Catches, crabs: pd.DataFrame) -> Array:
    """The catch by trapped period, then by gear, then by size, end to end."""
    by_period = catches.caught.sum(axis=-1)[catches.trap_days.sum(axis=-1) > 0]
    by_gear = tally(crabs, {"gear": catches.trap_days.shape[-1]})
    return np.concatenate([by_period, by_gear, catches.caught.sum(axis=(0, 1))])


def predictive_checks(
    posterior: Posterior, datasets: Datasets, replicates: int = 500, seed: int = 0, progress: bool = True
) -> PredictiveChecks:
    """Catch each period's crabs again from the fitted population, and compare with the real catch.

    `datasets` are those fitted: (removals, size at age, mark-recapture), None for any that was not. A p-value is the
    share of replicates whose discrepancy exceeds the real one, ties counting half. Near 0 or 1 it shows misfit.
    """
    check_count("replicates", replicates, 10, MAX_DRAWS)
    evidence, draws, rng = _evidence(posterior, datasets), _evenly(posterior, replicates), np.random.default_rng(seed)
    real, gears = _measured(index_removals(datasets[0]), evidence.catches), len(posterior.gears)
    observed = prepare_catches(real, gears)
    counts = (real.traps["trap_days"] > 0).sum() * len(SIZES)
    rows, margins = [], []
    with float64(), progress_bar("Replicating the catch", len(draws["recruits"]), progress) as advance:
        states = jax.device_get(_states(evidence, draws))
        for crabs, hazards, overdispersion in zip(*states, draws["overdispersion"], strict=True):
            whole = np.floor(crabs + rng.random(crabs.shape)).astype(int)
            caught = rng.binomial(whole, capture_probability(total_hazard(observed.trap_days, hazards)))
            again = _replicate(rng, real, caught, hazards, overdispersion)
            pair = (observed, prepare_catches(again, gears))
            rows.append(("deviance", *(float(_deviance(c, crabs, hazards, overdispersion)) for c in pair)))
            rows.append(("share of zeros", *(1 - c.cells.occupied.sum() / max(counts, 1) for c in pair)))
            margins.append(_margins(pair[1], again.crabs))
            advance(1)

    table = pd.DataFrame(rows, columns=["discrepancy", "observed", "replicated"])
    beyond = (1 + np.sign(table["replicated"] - table["observed"])) / 2
    periods = np.flatnonzero(observed.trap_days.sum(axis=-1))
    groups = [("period", f"{posterior.years[slot // SLOTS]} period {slot % SLOTS}") for slot in periods]
    groups += [("gear", gear) for gear in posterior.gears] + [("size", f"{size:g}") for size in SIZES]
    lower, upper = np.quantile(margins, [0.025, 0.975], axis=0)
    return PredictiveChecks(
        table.assign(p_value=beyond).groupby("discrepancy", as_index=False).mean(),
        table,
        pd.DataFrame(groups, columns=["by", "group"]).assign(
            observed=_margins(observed, real.crabs), predicted=np.mean(margins, axis=0), lower=lower, upper=upper
        ),
    )


def _accuracy(posterior: Posterior, datasets: Datasets) -> tuple[dict[str, Any], Array]:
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
    """
    fits = sorted((_accuracy(posterior, datasets) for posterior in posteriors), key=lambda fit: fit[0]["waic"])
    table, behind = pd.DataFrame([row for row, _ in fits]), np.array([points - fits[0][1] for _, points in fits])
    table.insert(2, "difference", behind.sum(axis=1))
    table.insert(3, "difference_se", behind.std(axis=1) * np.sqrt(behind.shape[1]))
    return table
