"""Where a plan's gain over a past programme comes from, when the two have the same money."""

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario.fitted import posterior_of
from greencrab_env.support.arrays import Floats
from policies.evaluation.episodes import Episodes, play
from policies.families.baselines import uncut
from policies.families.policy import Policy
from policies.planning.findings import Saving, Split


def with_money_of(
    played: Episodes, sets: Floats, scenario: Scenario, seed: int, days: Floats | None = None
) -> Episodes:
    """Play sets (period, gear) uncut, on the same episodes, scaled to the money that was spent in those.

    Every set is taken to cost what it did, with its share of the field `days` (period,), by default the fewest.
    """
    factor = played.cost.mean() / max(scenario.cost(sets, days).mean(), 1e-12)
    return play(uncut(sets * factor, scenario), scenario, len(played.loss), seed)


def split(own: Episodes, matched: Episodes, spending: Floats, calendar: Floats, scenario: Scenario, seed: int) -> Split:
    """From the past programme, played as `matched`, to the plan, played as `own`, one change at a time.

    First the `calendar`'s traps take the past programme's `spending` (period,); then they keep the calendar's dates.
    Whatever the plan gains beyond that comes of reacting to the catch.
    """
    money = own.cost.mean() / max(scenario.cost(calendar).mean(), 1e-12)
    steps = (np.outer(spending / spending.sum(), calendar.sum(axis=0)), calendar)
    played = [play(uncut(money * sets, scenario), scenario, len(own.loss), seed) for sets in steps]
    kg = np.array([runs.biomass_kg.mean() for runs in (matched, *played, own)])
    gear, timing, reacting = -np.diff(kg) / max(kg[0], 1e-12)
    return Split(gear=gear, timing=timing, reacting=reacting)


def placement(policy: Policy, scenario: Scenario, episodes: int, seed: int) -> Saving | None:
    """The crab that a policy would spare by following the stations' layouts, if the records show which are better."""
    posterior = posterior_of(scenario)
    if not (found := posterior.provenance.get("placement")):
        return None
    if not found["clear"] or found["lower"] <= 1:
        return Saving(share=0, se=0)
    if isinstance(scenario.start, int):  # Or the years between the records and the plan would be better placed too.
        scenario = scenario.replace(start=min(scenario.start, posterior.years[-1] + 1))
    placed = scenario.replace(catchability_factor=min(scenario.catchability_factor * found["ratio"], 1e3))
    return Saving.of(*(play(policy, world, episodes, seed).biomass_kg for world in (placed, scenario)))
