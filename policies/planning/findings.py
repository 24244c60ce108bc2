"""What a plan found, boiled down from its episodes to what reports quote, so that it can be saved and shown again.

Costs, field days and catches are a year's. Ranges are central 90%.
"""

from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from greencrab_env import Scenario
from greencrab_env.scenario import Target
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Episodes
from policies.evaluation.scoring import standard_error, under_target

VERSION = 2
RANGE = (0.05, 0.95)
BANDS = (0.05, 0.25, 0.5, 0.75, 0.95)

Question = Literal["budget", "target", "price"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Chance(Record):
    """Of staying under a target."""

    season: float
    season_se: float
    last_season: float
    every_season: float

    @classmethod
    def of(cls, played: Episodes, target: Target) -> Self:
        under = under_target(played, target)
        return cls(
            season=under.mean(),
            season_se=standard_error(under.mean(axis=1)),
            last_season=under[:, -1].mean(),
            every_season=under.all(axis=1).mean(),
        )


class Prospect(Record):
    """What to expect of one way of trapping."""

    biomass_kg: float
    biomass_se: float
    biomass_range: tuple[float, float]
    cost: float
    cost_range: tuple[float, float]
    field_days: float
    catch: float
    catch_rate: float
    sets: list[float]  # (gear,) a year, in the sample episodes
    yearly_kg: list[list[float]]  # (band, year)
    yearly_catch_rate: list[list[float]]  # (band, year)
    spring: list[float]  # (size,) after the last winter
    chance: Chance | None
    crabs: float | None = None  # in the bay

    @classmethod
    def of(cls, played: Episodes, scenario: Scenario, target: Target | None = None) -> Self:
        whole, periods = np.s_[:, : scenario.years], scenario.calendar.periods
        return cls(
            biomass_kg=played.biomass_kg.mean(),
            biomass_se=standard_error(played.biomass_kg),
            biomass_range=np.quantile(played.biomass_kg, RANGE).tolist(),
            cost=round(played.yearly_cost[whole].mean(), 6),
            cost_range=np.quantile(played.yearly_cost[whole], RANGE).tolist(),
            field_days=played.yearly_days[whole].mean(dtype=float),
            catch=played.yearly_catch[whole].mean(dtype=float),
            catch_rate=played.yearly_catch_rate[whole].mean(dtype=float),
            sets=(played.sample_sets[:, : scenario.years * periods].mean(axis=(0, 1)) * periods).tolist(),
            yearly_kg=np.quantile(played.yearly_kg[whole], BANDS, axis=0).tolist(),
            yearly_catch_rate=np.quantile(played.yearly_catch_rate[whole], BANDS, axis=0).tolist(),
            spring=played.spring.mean(axis=0).tolist(),
            chance=Chance.of(played, target) if target else None,
            crabs=played.crabs.sum(axis=-1).mean(dtype=float),
        )


class Saving(Record):
    """How much lower one mean is than another's, as a share of the other's, from paired episodes."""

    share: float
    se: float

    @classmethod
    def of(cls, own: Floats, other: Floats) -> Self:
        scale = abs(other.mean()) or abs(own.mean()) or 1.0
        share = (other - own).mean() / scale
        return cls(share=share, se=standard_error(other - own - share * other) / scale)

    @property
    def verdict(self) -> int:
        """1 if it is clearly lower, -1 if it is clearly higher, and otherwise 0."""
        return int(np.sign(self.share)) * (abs(self.share) > 2 * self.se + 1e-9)


class Comparison(Record):
    """One way of trapping against another, in the same futures."""

    crab: Saving  # by weight
    crab_range: tuple[float, float]  # the share less, future by future
    less_crab: float  # the share of futures
    loss: Saving
    same: bool
    numbers: Saving | None = None

    @classmethod
    def of(cls, own: Episodes, other: Episodes) -> Self:
        less = other.biomass_kg - own.biomass_kg
        return cls(
            crab=Saving.of(own.biomass_kg, other.biomass_kg),
            crab_range=np.quantile(less / np.maximum(other.biomass_kg, 1e-9), RANGE).tolist(),
            less_crab=(less > 0).mean(),
            loss=Saving.of(own.loss, other.loss),
            same=not less.any() and np.allclose(own.cost, other.cost),
            numbers=Saving.of(*(runs.crabs.sum(axis=-1, dtype=float) for runs in (own, other))),
        )


class Aim(Record):
    """How a target fared."""

    target: Target
    nearest: Target | None = None
    """If it is out of reach, the lowest that the recommendation meets as surely."""
    nearest_chance: Chance | None = None
    cost_to_reach: float | None = None
    """If only the budget is in the way."""


class World(Record):
    """The recommendation, left as it is, under another assumption."""

    doubt: str  # which of the doubts it belongs to
    label: str
    biomass_kg: float
    comparison: Comparison  # with the past programme, given the same money; in format 1, with the present one as it is
    regret: Saving  # of loss, by a schedule made for this world
    worth: float  # that regret, as the money a year that such a schedule could save and still do as well
    chance: Chance | None


class BreakEven(Record):
    """The cost of a set at which the main gear would give way."""

    gear: str
    cost: float
    rival: str


class MoreTraps(Record):
    """What owning all the traps of the main gear that the crew could work would do. Their price is not counted."""

    gear: str
    owned: int
    comparison: Comparison  # of the best schedule with them, against the recommendation


class Influence(Record):
    """A parameter's rank correlation with the loss, and the mean loss in its lowest and its highest fifth."""

    parameter: str
    correlation: float
    low: float
    high: float


class Point(Record):
    """On the frontier."""

    family: str
    price: float | None
    cost: float
    field_days: float | None
    biomass_kg: float

    @classmethod
    def all_of(cls, frontier: pd.DataFrame, scenario: Scenario) -> list[Self]:
        """From a table of `policies.frontier`."""
        yearly = frontier.assign(cost=frontier.cost * scenario.calendar.periods, field_days=None)
        return [cls.model_validate(row) for row in yearly.to_dict("records")]


class Option(Record):
    """The best schedule found for a cost."""

    cost: float
    sets: list[list[int]]  # (period, gear)


class Split(Record):
    """The parts of a gain in kg, as shares of what the past programme leaves with the same money."""

    gear: float
    timing: float
    reacting: float


class LatestYear(Record):
    """The effort of the last full year in the records."""

    year: int
    sets: list[list[int]]  # (period, gear) trap-days
    missing: list[str]  # gears that it used, and that the scenario lacks
    spread: bool  # whether only its totals are known, and take the timing of the mean year
    outside: float = 0  # the share of its trap-days that fall outside the scenario's season, and are left out
    recorded_days: list[int] | None = None  # (period,) dates on which traps were hauled

    def field_days(self, scenario: Scenario) -> Floats:
        """The days (period,) that it is costed at: those recorded, unless full days of one-day sets would be fewer.

        Long soaks take fewer days than the same trap-days in one-day sets. Short checks are not priced as full days.
        """
        fewest = scenario.field_days(self.sets)
        return min(fewest, np.array(self.recorded_days or fewest, float), key=np.sum)

    def costed(self, played: Episodes, scenario: Scenario) -> Episodes:
        """Episodes of its sets, with the days and money of `field_days` in place of the simulator's."""
        days = self.field_days(scenario)
        money = scenario.cost(self.sets, days).sum() / max(scenario.cost(self.sets).sum(), 1e-12)
        return played._replace(
            loss=played.loss + scenario.price * (money - 1) * played.cost,
            cost=money * played.cost,
            yearly_cost=money * played.yearly_cost,
            yearly_days=played.yearly_days * days.sum() / max(scenario.field_days(self.sets).sum(), 1),
        )


class Basis(Record):
    """What the posterior behind a plan was."""

    model: str
    idealised: bool  # the study's own fit of Drayton Harbor
    first_year: int
    last_year: int
    start_year: int
    converged: bool
    cautions: list[str]
    past_catch_rates: dict[int, float]
    largest_recruitment: float
    capped: float  # the share of years whose recruitment reaches the cap
    latest: LatestYear | None = None
    untried: list[int] = []  # periods in which nobody has trapped
    catchable_ratio: float | None = None  # the crabs that the standard gear catches at the start, over the last year's
    recruits_ratio: float | None = None  # the last fitted year's, over the median of the others


class Findings(Record):
    """Format 1 lacks whatever has a default here and above."""

    format: Literal["greencrab-plan"] = "greencrab-plan"
    format_version: int = VERSION
    year: int
    seed: int
    episodes: int
    question: Question
    recommended: str
    """The row of `scores` that the row `recommended` repeats."""
    calendar: list[list[int]]
    """(period, gear): the recommendation or, where that is the card, the best schedule."""
    main_gear: str | None
    prospects: dict[str, Prospect]  # recommended, latest, present, none, calendar, constant, card and heavy
    comparisons: dict[str, Comparison]
    """Of the recommendation with latest, present and none; and `matched`, which is the past programme with its money.

    The past programme is the latest year or, failing that, the present programme.
    """
    card_gain: Saving  # of loss, by the card over the best schedule
    network_gain: Saving  # likewise, by the best network
    kept: float | None
    """The card's share of what the best network gains over the best constant effort, if that gain is clear."""
    present_breaks_limits: bool
    target: Target | None
    """Whose chances the prospects give."""
    aim: Aim | None
    worlds: list[World]
    break_even: BreakEven | None
    more_traps: MoreTraps | None = None
    influences: list[Influence]
    frontier: list[Point]
    options: list[Option]
    scores: list[dict[str, str | float]]
    basis: Basis
    split: Split | None = None
    placement: Saving | None = None
    """Of kg, over and above the plan, by setting the same traps at better stations."""
    margins: list[Point | None] = []
    """The best calendars with a tenth less and a tenth more money."""
    untried_kg: float | None = None
    """What the calendar would leave if traps caught nothing in the untried periods, where it works in any."""
