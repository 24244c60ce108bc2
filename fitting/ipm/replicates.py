"""The real traps' catch, caught again from one draw of the fitted population, under either model."""

from typing import NamedTuple, Protocol

import jax
import numpy as np

from fitting.ipm.binomial import TINY, concentration
from fitting.ipm.evidence import Evidence
from fitting.ipm.gear_catches import GearCatches, gear_catches, log_gear_catches
from fitting.ipm.removals import Catches, Trapping, log_removals, prepare_catches, tally
from fitting.ipm.simulate import share_out
from fitting.records.datasets import UNKNOWN
from greencrab_env.model.catchability import catch_factor
from greencrab_env.model.equations import SIZES, Parameters, capture_probability, total_hazard
from greencrab_env.support.arrays import Array, Floats


class Draw(NamedTuple):
    parameters: Parameters
    crabs: Floats  # (year, period, size)
    hazards: Floats  # (gear, size)
    log_catchability: Floats  # (year, period)


class Tallies(NamedTuple):
    """What a real and a replicated catch are compared by."""

    deviance: float
    occupied: int  # pairs of a trap and a size bin with a crab
    by_period: Floats  # (year, period)
    by_gear: Floats
    by_size: Floats


class Replicates(Protocol):
    trapping: Trapping  # with the measured crabs only
    trap_days: Floats  # (year, period, gear)

    def __init__(self, trapping: Trapping, evidence: Evidence) -> None: ...

    def real(self, draw: Draw) -> Tallies: ...

    def again(self, rng: np.random.Generator, draw: Draw) -> Tallies: ...


@jax.jit
def _study_deviance(catches: Catches, draw: Draw) -> Array:
    return -2 * log_removals(catches, draw.crabs, draw.hazards, draw.parameters["overdispersion"]).sum()


@jax.jit
def _field_deviance(catches: GearCatches, draw: Draw) -> Array:
    return -2 * log_gear_catches(catches, draw.parameters, draw.log_catchability, draw.crabs, draw.hazards).sum()


def _measured(trapping: Trapping) -> Trapping:
    crabs = trapping.crabs
    return trapping._replace(crabs=crabs[(crabs["gear"] != UNKNOWN) & (crabs["size_bin"] != UNKNOWN)])


class StudyReplicates:
    """Only the crabs in eqs. 15-16, with the share of each trap's effort that is credited to them."""

    def __init__(self, trapping: Trapping, evidence: Evidence) -> None:
        traps, self.trap_days = trapping.traps, evidence.catches.trap_days
        axes = dict(zip(("year", "period", "gear"), self.trap_days.shape, strict=True))
        share = self.trap_days / np.maximum(tally(traps, axes, traps["trap_days"].to_numpy()), TINY)
        traps = traps.assign(trap_days=traps["trap_days"] * share[traps["year"], traps["period"], traps["gear"]])
        self.trapping = _measured(trapping)._replace(traps=traps)
        self._real = prepare_catches(self.trapping, axes["gear"])
        self._set_in = traps.groupby(["year", "period"]).indices

    def _tallies(self, trapping: Trapping, catches: Catches, draw: Draw) -> Tallies:
        return Tallies(
            float(_study_deviance(catches, draw)),
            int(catches.cells.occupied.sum()),
            catches.caught.sum(axis=-1),
            tally(trapping.crabs, {"gear": len(draw.hazards)}),
            catches.caught.sum(axis=(0, 1)),
        )

    def real(self, draw: Draw) -> Tallies:
        return self._tallies(self.trapping, self._real, draw)

    def again(self, rng: np.random.Generator, draw: Draw) -> Tallies:
        whole = np.floor(draw.crabs + rng.random(draw.crabs.shape)).astype(int)
        caught = rng.binomial(whole, capture_probability(total_hazard(self.trap_days, draw.hazards)))
        traps = self.trapping.traps
        gear, days = traps["gear"].to_numpy(), traps["trap_days"].to_numpy()
        chosen: list[Array] = [np.zeros(0, int)]
        for year, period, size in np.argwhere(caught):
            rows = self._set_in[year, period]
            shares = days[rows] * draw.hazards[gear[rows], size]
            chosen.append(rows[share_out(rng, caught[year, period, size], shares, draw.parameters["overdispersion"])])
        trap, size_bin = np.concatenate(chosen), np.repeat(np.nonzero(caught)[2], caught[caught > 0])
        crabs = traps.iloc[trap][["year", "period", "gear"]].assign(size_bin=size_bin, trap=trap)
        trapping = self.trapping._replace(crabs=crabs.reset_index(drop=True))
        return self._tallies(trapping, prepare_catches(trapping, len(draw.hazards)), draw)


class FieldReplicates:
    """Every trapped crab. Each period's catchability is drawn afresh, so that it owes nothing to the real catch."""

    def __init__(self, trapping: Trapping, evidence: Evidence) -> None:
        self.trapping, self._real = _measured(trapping), evidence.by_gear
        self.trap_days, totals = self._real.trap_days, self._real.totals
        axes = dict(zip(("year", "period", "gear", "size_bin"), (*totals.shape, len(SIZES)), strict=True))
        self._sizes = tally(self.trapping.crabs, axes)
        usual = self._sizes.sum() / max(totals.sum(), 1)
        self._share_measured = np.where(totals > 0, self._sizes.sum(axis=-1) / np.maximum(totals, 1), usual)
        self._occupied = len(self.trapping.crabs.drop_duplicates(["trap", "size_bin"]))
        self._days = {key: x.to_numpy() for key, x in trapping.traps.groupby(list(axes)[:3])["trap_days"]}

    def _tallies(self, catches: GearCatches, sizes: Floats, occupied: int, draw: Draw) -> Tallies:
        margins = catches.totals.sum(axis=-1), catches.totals.sum(axis=(0, 1)), sizes.sum(axis=(0, 1, 2))
        return Tallies(float(_field_deviance(catches, draw)), occupied, *margins)

    def real(self, draw: Draw) -> Tallies:
        return self._tallies(self._real, self._sizes, self._occupied, draw)

    def again(self, rng: np.random.Generator, draw: Draw) -> Tallies:
        days = self.trap_days
        deviates = rng.standard_normal((*days.shape[:-1], 1 + days.shape[-1]))
        exposure = (days * catch_factor(draw.parameters, draw.log_catchability, deviates))[..., None] * draw.hazards
        hazard = exposure.sum(axis=-2, keepdims=True) + TINY
        expected = draw.crabs[..., None, :] * capture_probability(hazard) * exposure / hazard
        totals = rng.poisson(expected.sum(axis=-1))
        weights = expected / (expected.sum(axis=-1, keepdims=True) + TINY)
        weights = rng.gamma(weights * concentration(draw.parameters["size_overdispersion"])) + TINY
        sizes = rng.multinomial(rng.binomial(totals, self._share_measured), weights / weights.sum(-1, keepdims=True))
        occupied = int((sizes == 1).sum())
        for year, period, gear, size in np.argwhere(sizes > 1):
            crabs, traps = sizes[year, period, gear, size], self._days[year, period, gear]
            occupied += len(set(share_out(rng, crabs, traps, draw.parameters["overdispersion"])))
        measured = sizes.astype(float)
        return self._tallies(gear_catches(days, totals.astype(float), measured), measured, occupied, draw)
