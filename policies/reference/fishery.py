"""A male-only crab fishery whose females die of handling, run to its equilibrium (Appendices A.3-D)."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from greencrab_env.support.arrays import Floats
from greencrab_env.support.errors import InputError
from greencrab_env.support.settings import Settings, explained, read_toml
from policies.reference.recruitment import beverton_holt

INITIAL_CPUE = tuple(tenths / 10 for tenths in range(1, 41))
MAX_GENERATIONS = 10_000
SENSITIVITY_FACTORS = (0.5, 0.75, 1, 1.5, 2)
SENSITIVITY_SETTINGS = ("females_per_legal_male", "soft_handling_mortality", "natural_mortality", "catchability")

Share = Annotated[float, Field(ge=0, le=1)]
Shares = Annotated[tuple[Annotated[float, Field(ge=0, lt=1)], ...], Field(min_length=1, max_length=366)]
Positive = Annotated[float, Field(ge=1e-9, le=1e9)]


class Fishery(Settings):
    """The simulation's inputs. Tuples hold a share for each fishing period. Make one with `Fishery.load`."""

    soft_females: Shares  # the share of females that are soft: PSF
    soft_legals: Shares  # the share of legal males that are soft: PSL
    females_in_catch: Shares  # PF, among females and legal males
    exploitation: Shares  # Ē, of legal males
    alpha: Positive  # the Beverton-Holt curve's asymptote, in sublegal males per trap
    beta: Positive  # the females per trap that give half of that
    period_days: float = Field(gt=0, le=365)  # the length of a fishing period
    hardening_periods: int = Field(ge=1, le=366)  # how long a moulted crab stays soft: NPH
    recruits_among_soft_females: Share  # the share of soft females that are new to the stock
    soft_handling_mortality: Share  # the share of handled soft females that die: h1
    hard_handling_mortality: Share  # the same for hard ones: h2
    natural_mortality: float = Field(ge=0, le=20)  # M, a year
    females_per_legal_male: Positive  # at the season's start
    catchability: Positive  # females per trap, for each female in the stock: fq
    tolerance: float = Field(gt=0, lt=1)  # the relative change in a generation that counts as equilibrium
    soft_catch: Literal["printed", "proportional"]  # the reading of Eq. A.14

    @classmethod
    def load(cls, path: str | Path | None = None, **changes: Any) -> Self:
        """The report's Dungeness fishery, overlaid by a TOML file's settings and then by `changes`."""
        settings = read_toml(Path(__file__).with_name("dungeness.toml"))
        source, own = path or "The fishery", read_toml(Path(path)) if path else {}
        with explained(source):
            fishery = cls(**settings | own | changes)
        lengths = {name: len(value) for name, value in fishery if isinstance(value, tuple)}
        if len(set(lengths.values())) > 1:
            found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
            raise InputError(f"{source}: each list needs one value a fishing period, but {found}.")
        if len(fishery.exploitation) * fishery.period_days > 366:
            raise InputError(f"{source}: the fishing periods last over a year. Shorten period_days.")
        return fishery

    @property
    def survival(self) -> float:
        """The share that survives one period's natural mortality."""
        return float(np.exp(-self.natural_mortality * self.period_days / 365))

    def new_soft(self) -> Floats:
        """PNS: the share of legal males that have just moulted, in each period (Eqs. A.10-A.18)."""
        legals = 1.0
        stages = np.full(self.hardening_periods, self.soft_legals[0] / self.hardening_periods)
        shares = [stages[0]]
        for rate, soft, next_soft in zip(self.exploitation, self.soft_legals, self.soft_legals[1:], strict=False):
            caught = legals * rate * soft
            weights = stages / (stages.sum() or 1)
            # As printed, Eq. A.14 takes the whole soft catch from every stage, and weights what is left.
            left = (stages - caught) * weights if self.soft_catch == "printed" else stages - caught * weights
            old_soft = self.survival * np.maximum(left[:-1], 0)
            survivors = self.survival * legals * (1 - rate)
            shares.append(max(next_soft - old_soft.sum() / survivors, 0))
            legals = survivors / (1 - shares[-1])
            stages = np.concatenate([[legals - survivors], old_soft])
        return np.array(shares)

    def females_left(self, fished: bool = True) -> float:
        """Females at the season's end, for each one at its start (Eqs. B.2 and B.7-B.14)."""
        females, legals = 1.0, 1 / self.females_per_legal_male
        periods = zip(self.new_soft(), self.exploitation, self.females_in_catch, self.soft_females, strict=True)
        for new, rate, female_share, soft in periods:
            legals /= 1 - new
            caught = legals * rate * fished
            handled = caught * female_share / (1 - female_share)
            killed = handled * (soft * self.soft_handling_mortality + (1 - soft) * self.hard_handling_mortality)
            females = max(females * (1 + self.recruits_among_soft_females * soft) - killed, 0) * self.survival
            legals = (legals - caught) * self.survival
        return females


def equilibria(fishery: Fishery, initial_cpue: Sequence[float] = INITIAL_CPUE) -> pd.DataFrame:
    """Table 1: the fished equilibrium that follows each unfished female CPUE (Appendix B).

    Args:
        fishery: From `Fishery.load`.
        initial_cpue: Unfished females per trap; by default 0.1 to 4 in tenths.
    """
    initial = np.array(initial_cpue, dtype=float)
    if initial.ndim != 1 or not np.all(np.isfinite(initial) & (initial > 0)):
        raise InputError("initial_cpue must be a list of positive catch rates.")

    def sublegals(female_cpue: Floats) -> Floats:
        return beverton_holt(female_cpue, fishery.alpha, fishery.beta)

    # Appendix C: r, legal males per unit of sublegal CPUE, makes each initial CPUE an unfished equilibrium.
    unfished_females = initial / fishery.catchability / fishery.females_left(fished=False)
    productivity = unfished_females / fishery.females_per_legal_male / sublegals(initial)
    cpue_per_legal = fishery.females_per_legal_male * fishery.females_left() * fishery.catchability

    final, moving = initial, np.ones(len(initial), dtype=bool)
    for _ in range(MAX_GENERATIONS):
        following = np.where(moving, productivity * sublegals(final) * cpue_per_legal, final)
        # A stock that collapses falls by a steady share for ever, so it is stopped once it is negligible.
        moving = (abs(following - final) >= fishery.tolerance * final) & (following > 1e-9 * initial)
        final = following
        if not moving.any():
            break
    else:
        raise InputError(f"No equilibrium within {MAX_GENERATIONS:,} generations. Raise the tolerance.")
    return pd.DataFrame(
        {
            "initial_cpue": initial,
            "final_cpue": final,
            "percent_reduction": 100 * (1 - final / initial),
            "initial_sublegal_cpue": sublegals(initial),
            "final_sublegal_cpue": sublegals(final),
            "sublegal_percent_reduction": 100 * (1 - sublegals(final) / sublegals(initial)),
        }
    )


def sensitivity(fishery: Fishery, values: Mapping[str, Sequence[float]] | None = None) -> pd.DataFrame:
    """Appendix D: the equilibria as one `setting` at a time takes each `value`.

    Args:
        fishery: From `Fishery.load`.
        values: Those to try, by setting. By default the report's four settings run from half to twice the fishery's.
    """
    if values is None:
        limits = {"soft_handling_mortality": (0, 1), "natural_mortality": (0, 20)}
        values = {
            name: np.unique(
                np.clip(np.multiply(getattr(fishery, name), SENSITIVITY_FACTORS), *limits.get(name, (1e-9, 1e9)))
            ).tolist()
            for name in SENSITIVITY_SETTINGS
        }
    tables = {
        (name, value): equilibria(Fishery.load(None, **dict(fishery) | {name: value}))
        for name, tried in values.items()
        for value in tried
    }
    return pd.concat(tables, names=["setting", "value"]).reset_index(["setting", "value"]).reset_index(drop=True)
