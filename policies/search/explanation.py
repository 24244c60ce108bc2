"""What an agent has learnt, in the terms of a field card: the date and the recent catch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from greencrab_env import SIZES, InputError, Scenario
from greencrab_env.scenario import ScenarioLike
from greencrab_env.simulation.dynamics import State
from greencrab_env.simulation.limits import Limits
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Floats, Ints
from policies.evaluation.episodes import Episodes, Purpose, play
from policies.evaluation.scoring import play_all, score
from policies.families import card
from policies.families.baselines import in_scenario
from policies.families.family import LAST, RECENT, open_periods
from policies.families.policy import Policy
from policies.families.words import dates
from policies.search.card_tuning import MANY_LEVELS, ROUND_NUMBERS, standard_weights

WATCHED = 500
"""The episodes on which the card is fitted."""


@dataclass(frozen=True)
class Explanation:
    """What `explain` found. Effort is measured by its cost, after the limits have had their say."""

    effort: pd.DataFrame
    """For each `period` and level of recent catch, `rate_from` to `rate_to` crabs per 100 standard sets: its `share`
    of that period's visits, and the mean `sets_<gear>`, `field_days` and `cost`."""
    date_share: float
    """The share of the variance in effort that the period alone explains: 1 for a calendar."""
    card_share: float
    """The share that the period and the level of recent catch explain together."""
    overridden: float
    """The share of periods in which the limits changed what the agent asked for."""
    card: Policy
    """The field card that is closest to the agent's effort."""
    scores: pd.DataFrame
    """Of "agent" and "card" on fresh episodes, as from `evaluate`. The card's `difference` is what it loses."""

    def __str__(self) -> str:
        agent, imitation = self.scores.itertuples()
        return (
            f"The date alone explains {self.date_share:.0%} of the variance in its effort, and the date and the recent "
            f"catch {self.card_share:.0%}.\nThe limits and the budget changed its sets in {self.overridden:.0%} of "
            f"its periods.\nOn these episodes its loss is {agent.loss:.4g}, and that of the card that imitates it "
            f"{imitation.loss:.4g}: a difference of {imitation.difference:+.3g}, with a standard error of "
            f"{imitation.difference_se:.2g}."
        )


def _observations(watched: Episodes, observer: Observer) -> Floats:
    """What a crew saw (episode, step, feature), but for the sizes of its catch."""
    episodes, steps = watched.sample_catch.shape
    memory, none, seen = observer.forget((episodes,)), np.zeros(episodes), []
    for step in range(steps):
        seen.append(observer.observe(memory, step % observer.periods, State(None, none, none, none)))
        catch = np.outer(watched.sample_catch[:, step], np.eye(len(SIZES))[0]).astype(np.float32)
        memory = observer.remember(memory, watched.sample_sets[:, step], catch)
    return np.stack(seen, axis=1)


def _levels(rates: Floats) -> tuple[Floats, Ints]:
    """Round edges that part the catch rates (...) into levels, and the level (...) in which a card puts each."""
    parts = np.quantile(rates[rates > 0] if (rates > 0).any() else 1, MANY_LEVELS)
    edges = np.unique(ROUND_NUMBERS[np.abs(np.log(ROUND_NUMBERS / parts[:, None])).argmin(axis=1)])
    return edges, np.where(np.isnan(rates), len(edges) // 2, np.searchsorted(edges * (1 - 1e-5), rates, "right"))


def _explained(effort: Floats, groups: Ints) -> float:
    """R² of the groups' means."""
    means = pd.Series(effort.ravel()).groupby(groups.ravel()).transform("mean").to_numpy()
    return float(means.var() / effort.var()) if np.ptp(effort) else 1.0


def _imitation(effort: pd.DataFrame, watched: Episodes, scenario: Scenario, weights: Floats, edges: Floats) -> dict:
    """The arrays of the card whose cells hold the mean effort. One that was never met follows its neighbour."""
    periods, is_open = scenario.calendar.periods, open_periods(scenario)

    def cells(column: str) -> Floats:
        table = effort.pivot(index="period", columns="rate_from", values=column)
        return table.reindex(index=range(periods), columns=[0, *edges]).ffill(axis=1).bfill(axis=1).to_numpy(float)

    if scenario.crew is None or not watched.sample_days.any():
        load = np.rint(np.stack([cells(f"sets_{gear.name}") for gear in scenario.gears], axis=-1))
        days = np.ones((is_open.sum(), len(edges) + 1), int)
        unpaced = {"day_price": np.ones(()), "keep": np.full(periods, -np.inf)}
        return {**card.arrays_of(scenario, days, 0 * days[:, 0], load, weights, edges), **unpaced}
    load = Limits(scenario).full_days(watched.sample_sets.mean(axis=(0, 1)), np.ones(()))
    yearly = watched.sample_days[:, : scenario.years * periods].reshape(-1, periods)
    later = yearly.sum(axis=1, keepdims=True) - yearly.cumsum(axis=1)
    kept = np.quantile(later, 0.05, axis=0).astype(int)  # The days that it nearly always has still to come.
    days = np.rint(cells("field_days")).astype(int)
    return dict(card.arrays_of(scenario, days[is_open], kept[is_open], load, weights, edges))


def explain(
    agent: Any,
    scenario: ScenarioLike | None = None,
    *,
    episodes: int = 2000,
    seed: int = 0,
    progress: bool = False,
    env: Any = None,
) -> Explanation:
    """Watch an agent, and say how its effort follows the date and the catch. Print the result for a summary.

    Args:
        agent: A `Policy`, a stable-baselines3 model, or anything else with that `predict`.
        scenario: By default the one that it was made for.
        episodes: On which it and its card are scored. The card is fitted to 500 others.
        seed: Picks both sets of episodes.
        progress: Whether to show a bar.
        env: The environment as it saw it in training, as for `evaluate`.
    """
    if isinstance(agent, list | tuple):
        raise InputError("explain reads one agent. Call it for each training run.")
    scenario, players, played = play_all({"agent": agent}, scenario, episodes, seed, progress, env)
    if not isinstance(scenario, Scenario):
        raise InputError("explain reads an agent for one bay. For a coast, see the field days by bay from evaluate.")
    player, (scored,) = in_scenario(players["agent"][0], scenario), played["agent"]
    watched = play(player, scenario, min(WATCHED, episodes), seed, Purpose.TUNING, sample=WATCHED)
    cost, periods = watched.sample_cost, scenario.calendar.periods
    if cost.shape[1] != scenario.steps or np.isnan(cost).any() or getattr(player, "changed_world", False):
        raise InputError(
            "The agent's wrappers shorten its episodes or change their world, so no card can be compared with it. "
            "Give explain an env without those wrappers."
        )
    scenario = scenario.replace(observation="catch") if scenario.observation == "state" else scenario
    observer, period = Observer(scenario), np.broadcast_to(np.arange(scenario.steps) % periods, cost.shape)
    seen, weights = _observations(watched, observer), standard_weights(scenario)
    weights = np.ones_like(weights) if observer.narrow else weights
    levels = {memory: _levels(card.recent_rate(weights, observer, seen, memory)) for memory in (RECENT, LAST)}
    shares = {memory: _explained(cost, period + periods * level) for memory, (_, level) in levels.items()}
    memory = max(shares, key=shares.__getitem__)
    edges, level = levels[memory]

    columns = {"period": period, "rate_from": np.append(0, edges)[level], "rate_to": np.append(edges, np.inf)[level]}
    columns |= {f"sets_{gear.name}": watched.sample_sets[..., index] for index, gear in enumerate(scenario.gears)}
    columns |= {"field_days": watched.sample_days, "cost": cost}
    cells = pd.DataFrame({name: np.ravel(x) for name, x in columns.items()}).groupby(["period", "rate_from", "rate_to"])
    effort = cells.mean().assign(share=cells.size() / cells.size().groupby("period").transform("sum")).reset_index()
    effort.insert(1, "dates", [dates(scenario, 2001, own, own) for own in effort.period])

    arrays = _imitation(effort, watched, scenario, weights, edges) | {"memory": np.asarray(memory)}
    imitation = Policy("crew-card", arrays, scenario, {"method": "imitation", "seed": seed})
    scores = score({"agent": scored, "card": play(imitation, scenario, episodes, seed)}, "agent", scenario.target)
    return Explanation(effort, _explained(cost, period), shares[memory], scores.overridden[0], imitation, scores)
