"""Whether a recommendation survives worlds that it was not tuned to, and what knowing better would be worth."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from greencrab_env import Scenario
from greencrab_env.model import catchability
from greencrab_env.model.gear_ratios import GEAR_RATIOS
from greencrab_env.scenario import Target
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.support.arrays import Floats
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Episodes, play
from policies.families.policy import Policy
from policies.planning.findings import BreakEven, Chance, Comparison, Influence, MoreTraps, Saving, World
from policies.planning.gains import with_money_of
from policies.search.calendars import Menu, Scheduler
from policies.search.card_tuning import standard_weights

DEARER = 1.5
_UNUSED = ("overdispersion", "age_", "size_at_age", "growth_year", "adult_log_size", "recapture_")
"""Parameters that only the fit reads."""


class Assumption(NamedTuple):
    """A scenario that differs from the plan's in one thing that we doubt."""

    doubt: str
    label: str
    scenario: Scenario


def main_gear(sets: Floats, scenario: Scenario) -> int | None:
    """The gear that does most of the catching with these sets (gear,), if there are any."""
    return int((sets * standard_weights(scenario)).argmax()) if np.any(sets) else None


def _dearer(scenario: Scenario, **changes: Any) -> Scenario:
    """With higher costs, under the same budget unless that no longer pays for the crew's minimum."""
    dearer = scenario.replace(budget=None, **changes)
    return dearer if scenario.budget is None else dearer.replace(budget=max(scenario.budget, dearer.least_budget))


def _gears(scenario: Scenario, index: int, **changes: Any) -> list[Any]:
    return [gear.model_copy(update=changes if place == index else {}) for place, gear in enumerate(scenario.gears)]


def _model(scenario: Scenario) -> Iterator[Assumption]:
    if catchability.varies(EpisodeSampler(scenario).parameters):
        steady = scenario.parameters | dict.fromkeys(catchability.PARAMETERS, 0)
        label = "traps catch steadily from one period to the next"
        yield Assumption("model", label, scenario.replace(parameters=steady))
    # The records fix the product of catchability and abundance, so as one rises the other falls.
    for factor, label in ((1 / 3, "a third as well, among three times"), (3, "three times as well, among a third of")):
        scaled = scenario.replace(
            catchability_factor=np.clip(scenario.catchability_factor * factor, 1e-3, 1e3),
            abundance_factor=np.clip(scenario.abundance_factor / factor, 1e-3, 1e3),
        )
        yield Assumption("catchability", f"traps catch {label} the crabs", scaled)


def _recruitment(scenario: Scenario) -> Iterator[Assumption]:
    settings = scenario.recruitment
    calm = {"boom_probability": 0, "kind": "normal" if settings.kind == "normal" else "resampled"}
    if (calmer := scenario.replace(recruitment=calm)) != scenario:
        yield Assumption("recruitment", "no boom years come", calmer)
    chance, times = min(settings.boom_probability + 0.1, 1), settings.boom_multiplier
    label = f"{chance:.0%} of years bring {times:g} times the young crabs"
    yield Assumption("recruitment", label, scenario.replace(recruitment={"boom_probability": chance}))


def _gear(scenario: Scenario, index: int, past: Floats) -> Iterator[Assumption]:
    gear, fitted = scenario.gears[index], [own.selectivity or own.name for own in scenario.gears]
    tried, effect = float(np.rint(np.maximum(scenario.present_sets, past)[:, index]).max()), 1.0
    if gear.proven is not None:  # No doubt may be kinder than the user's own.
        tried, effect = min(tried, gear.proven), gear.unproven_effect
    beyond = f" once you go beyond the {tried:,.0f} trap-days a period that have been tried" if tried else ""
    wider = scenario.replace(gears=_gears(scenario, index, proven=tried, unproven_effect=min(effect, 0.5)))
    yield Assumption("gear", f"{gear.name} traps do half as well{beyond}", wider)
    if (elsewhere := GEAR_RATIOS.get(fitted[index])) and "fukui" in fitted:
        weights = standard_weights(scenario)
        if (here := weights[index] / weights[fitted.index("fukui")]) > 1.1 * elsewhere.median:
            gears = _gears(scenario, index, proven=0, unproven_effect=min(effect, elsewhere.median / here))
            label = (
                f"{gear.name} traps are only as good as at other sites, where a set is worth {elsewhere.median:.2g} "
                f"fukui sets and not {here:.3g}"
            )
            yield Assumption("elsewhere", label, scenario.replace(gears=gears))


def other_assumptions(scenario: Scenario, gear: int | None, priced: bool, past: Floats) -> Iterator[Assumption]:
    """The other worlds, for a plan that leans on a `gear`, and that rests on the price of effort if `priced`.

    The `past` sets (period, gear) count as tried, beside the present programme's.
    """
    yield from _model(scenario)
    yield from _recruitment(scenario)
    if scenario.crew and scenario.crew.day_cost:
        crew = {"day_cost": min(DEARER * scenario.crew.day_cost, 1e9)}
        yield Assumption("cost", f"field days cost {DEARER - 1:.0%} more", _dearer(scenario, crew=crew))
    elif gear is not None:
        gears = _gears(scenario, gear, cost=min(2 * scenario.gears[gear].cost, 1e6))
        yield Assumption("cost", f"{scenario.gears[gear].name} sets cost twice as much", _dearer(scenario, gears=gears))
    if gear is not None:
        yield from _gear(scenario, gear, past)
    for factor, label in ((1 / 2, "twice"), (2, "half")) if priced else ():
        price = min(scenario.price * factor, 1e9)
        yield Assumption("price", f"removing crab is worth {label} as much", scenario.replace(price=price))


def stress(
    policy: Policy,
    calendar: Floats,
    past: Floats,
    others: list[Assumption],
    *,
    target: Target | None,
    episodes: int,
    tuning_episodes: int,
    seed: int,
    past_days: Floats | None = None,
    progress: bool = False,
) -> list[World]:
    """Play a policy, unchanged, in each world: beside a past programme, and a schedule that is made for that world.

    The `past` sets (period, gear) get the money that the policy spends there, so that dearer days cut both alike.
    They took `past_days` (period,). The schedule's search starts from the plan's `calendar` (period, gear).
    """
    worlds = []
    with progress_bar("Trying other assumptions", len(others), progress) as advance:
        for doubt, label, world in others:
            scheduler = Scheduler(world, seed, tuning_episodes)
            table = scheduler.best(calendar)
            own = play(policy, world, episodes, seed)
            rival = play(Policy("schedule", {"sets": table}, world), world, episodes, seed)
            regret = max((own.loss - rival.loss).mean(), 0)
            if world.price:
                worth = regret * world.calendar.periods / world.price
            else:
                worth = scheduler.spare(table, regret / max(rival.loss.mean(), 1e-12))
            worlds.append(
                World(
                    doubt=doubt,
                    label=label,
                    biomass_kg=own.biomass_kg.mean(),
                    comparison=Comparison.of(own, with_money_of(own, past, world, seed, past_days)),
                    regret=Saving.of(rival.loss, own.loss),
                    worth=worth,
                    chance=Chance.of(own, target) if target else None,
                )
            )
            advance(1)
    return worlds


def break_even(scenario: Scenario, menu: Menu, gear: int, episodes: int, seed: int) -> BreakEven | None:
    """The cost of a gear's set up to which some schedule of the `menu` beats the best that does without it.

    The menu must come from the same tuning episodes. There is no such cost if no other gear is worth setting.
    """
    scheduler, periods = Scheduler(scenario, seed, episodes, without=gear), scenario.calendar.periods
    table = scheduler.best()
    if (rival := main_gear(table.sum(axis=0), scenario)) in (None, gear):
        return None
    spared = scheduler.tried(table[None]).damage - menu.damage
    if scenario.price:
        room = spared * periods / scenario.price + scheduler.cost(table) - menu.cost
    else:
        room = np.where(spared >= 0, np.inf, -np.inf)
    if scenario.budget is not None:
        room = np.minimum(room, scenario.budget - menu.cost)
    sets = menu.sets[..., gear].sum(axis=1)
    rise = np.max(room[sets > 0] / sets[sets > 0], initial=-np.inf)
    if rival is None or not 0 < rise < np.inf:
        return None
    own = scenario.gears[gear]
    return BreakEven(gear=own.name, cost=own.cost + rise, rival=scenario.gears[rival].name)


def more_traps(
    scenario: Scenario, calendar: Floats, gear: int, played: Episodes, tuning_episodes: int, seed: int
) -> MoreTraps | None:
    """If a want of traps keeps the crew from filling its day with one gear, the best schedule without that want."""
    own, crew = scenario.gears[gear], scenario.crew
    if not (crew and own.owned):
        return None
    enough = int(min(crew.sets_per_day // own.handling, own.limit) // crew.traps_per_string * crew.traps_per_string)
    if enough <= own.owned:
        return None
    equipped = _dearer(scenario, gears=_gears(scenario, gear, owned=enough))
    table = Scheduler(equipped, seed, tuning_episodes).best(calendar)
    better = play(Policy("schedule", {"sets": table}, equipped), equipped, len(played.loss), seed)
    return MoreTraps(gear=own.name, owned=enough, comparison=Comparison.of(better, played))


def influences(played: Episodes, scenario: Scenario) -> list[Influence]:
    """The uncertain parameters, those that go most closely with an episode's loss first."""
    draws, loss, found = EpisodeSampler(scenario).parameters, pd.Series(played.loss), []
    fifth = max(len(loss) // 5, 1)
    for name, values in draws.items():
        if values.ndim > 1 or np.ptp(values[played.draw]) == 0 or name.startswith(_UNUSED) or loss.nunique() == 1:
            continue
        ordered = played.loss[values[played.draw].argsort(kind="stable")]
        correlation = pd.Series(values[played.draw]).rank().corr(loss.rank())
        low, high = ordered[:fifth].mean(), ordered[-fifth:].mean()
        found.append(Influence(parameter=name, correlation=correlation, low=low, high=high))
    return sorted(found, key=lambda influence: -abs(influence.correlation))
