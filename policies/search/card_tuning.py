"""The field card, tuned as it is printed on the whole-crab simulator, where few traps often come up empty."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greencrab_env import Scenario
from greencrab_env.scenario.programme import MAX_DAYS
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.cores import in_threads
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Purpose, play
from policies.evaluation.scoring import standard_error
from policies.families import card
from policies.families.family import LAST, RECENT, open_periods
from policies.families.policy import Policy
from policies.search.first_guess import trace
from policies.search.loads import Loads

BLOCKS = 4
"""Parts of the season, within which a level of catch changes the days alike."""
FEW_LEVELS, MANY_LEVELS, MANY_DAYS = (1 / 3, 3 / 4), (0.3, 0.6, 0.8, 0.93), 12
"""The shares of periods below each edge, at first. Many levels suit a crew that can work over MANY_DAYS a period."""
ROUND_NUMBERS = np.outer(10.0 ** np.arange(-3, 4), (1, 1.5, 2, 3, 5, 7)).ravel().round(4)


class Response(NamedTuple):
    """How a card departs from the schedule beneath it."""

    shifts: Ints  # (block, level) field days more or fewer
    paces: Floats  # (block,) the share of the schedule's later days for which money is kept
    edges: Ints  # (level - 1,) places among the round numbers
    even: bool = False  # whether the schedule's days are first spread evenly over the season
    memory: int = RECENT  # from which the catch rate is taken
    added: Floats | float = 0  # (block, gear) traps on top of the schedule's load


def standard_weights(scenario: Scenario) -> Floats:
    """The standard sets (gear,) that one set is worth against the crabs of the first spring, to two figures."""
    sampler = EpisodeSampler(scenario)
    power = np.maximum(np.median(sampler.hazards @ (sampler.start.mean(axis=0) + 1e-9), axis=0), 1e-30)
    return np.array([float(f"{ratio:.2g}") for ratio in power / power[scenario.standard]])


class CardTuner:
    """Starts from a schedule in whole days, which is the card that ignores the catch, and keeps what clearly helps."""

    def __init__(self, scenario: Scenario, seed: int, episodes: int) -> None:
        self.scenario = scenario.replace(observation="catch") if scenario.observation == "state" else scenario
        self._seed, self._episodes, self._loads, self._open = seed, episodes, Loads(scenario), open_periods(scenario)
        self._block = np.arange(self._open.sum()) * BLOCKS // self._open.sum()
        self._observer = Observer(self.scenario)
        self._weights = np.ones(len(scenario.gears)) if self._observer.narrow else standard_weights(scenario)

    def card(self, schedule: Floats, response: Response) -> Policy:
        """The card that responds so to the catch, around a schedule (period, gear)."""
        planned, load = self._loads.days(schedule)[self._open], self._loads.busiest(schedule)
        planned = np.full_like(planned, np.ceil(planned.mean())) if response.even else planned
        # A card that stopped going out at a low catch would never learn that the crabs were back.
        least = np.maximum(np.minimum(planned, 1), self._loads.crew.minimum_days)[:, None]
        loads = load + np.broadcast_to(response.added, (BLOCKS, len(load)))
        most = np.array([max(self._loads.most_days(own), 1) for own in loads])
        days = np.clip(planned[:, None] + response.shifts[self._block], least, most[self._block, None])
        kept = np.rint((planned.sum() - planned.cumsum()) * response.paces[self._block]).astype(int)
        if np.any(response.added):
            load = loads[self._block[self._open.cumsum() - 1], None]
        arrays = card.arrays_of(self.scenario, days, kept, load, self._weights, ROUND_NUMBERS[response.edges])
        about = {"method": "whole days: card", "seed": self._seed}
        return Policy("crew-card", {**arrays, "memory": np.asarray(response.memory)}, self.scenario, about)

    def _edges(self, schedule: Floats) -> Ints:
        """Different round numbers near the catch rates that part the periods into levels."""
        even = Policy("schedule", {"sets": self._open[:, None] * schedule[self._open].mean(axis=0)}, self.scenario)
        seen = trace(even, self.scenario, self._seed, self._episodes)
        shares = MANY_LEVELS if self._loads.most_days(self._loads.busiest(schedule)) > MANY_DAYS else FEW_LEVELS
        rates, steps = card.recent_rate(self._weights, self._observer, seen.observations), np.arange(len(shares))
        rates = np.quantile(rates[rates > 0] if (rates > 0).any() else 1, shares)
        nearest = np.abs(np.log(ROUND_NUMBERS[: -len(shares)] / rates[:, None])).argmin(axis=1)
        return np.maximum.accumulate(nearest - steps) + steps

    def _losses(self, schedule: Floats, responses: list[Response]) -> list[Floats]:
        def loss(response: Response) -> Floats:
            return play(self.card(schedule, response), self.scenario, self._episodes, self._seed, Purpose.TUNING).loss

        return in_threads(loss, responses)

    def _changes(self, response: Response, usual: float, spare: Floats) -> Iterator[list[Response]]:
        """Rival changes to one thing at a time: a level all season, an edge, then a block's load, pace and cells."""
        shifts, blocks, levels = response.shifts, np.eye(BLOCKS, dtype=int), np.eye(len(response.edges) + 1, dtype=int)

        def moved(cells: Ints) -> list[Response]:
            """The other levels follow, as no crew would trust a card on which more crabs mean fewer days."""
            step = np.maximum(np.rint((usual + shifts) * 0.35), 1).astype(int) * cells
            more = np.maximum.accumulate(shifts + step, axis=1)
            fewer = np.minimum.accumulate((shifts - step)[:, ::-1], axis=1)[:, ::-1]
            return [response._replace(shifts=new.clip(max=MAX_DAYS)) for new in (more, fewer)]

        yield from map(moved, levels)
        for edge in levels[:-1, :-1]:
            yield [response._replace(edges=response.edges + way * edge) for way in (1, -1)]
        for block in blocks[: self._block.max() + 1]:
            yield [response._replace(added=abs(response.added - np.outer(block, traps))) for traps in spare]
            paced = self.scenario.budget is not None
            yield [response._replace(paces=response.paces + way * block) for way in (0.15, -0.15) if paced]
            yield from (moved(np.outer(block, level)) for level in levels)

    def tune(self, schedule: Floats, trials: int, progress: bool = False) -> Response:
        """The best response that about this many `trials` find."""
        edges, usual = self._edges(schedule), self._loads.days(schedule)[self._open].mean()
        flat = Response(np.zeros((BLOCKS, len(edges) + 1), int), np.full(BLOCKS, 1.0), edges)
        if self._loads.daily(schedule) is None:
            return flat
        step, levels = max(round(usual / 4), 1), np.arange(len(edges) + 1) - len(edges) // 2
        starts = [flat._replace(shifts=flat.shifts + size * step * levels) for size in (1, 2)]
        # A real crew carries one load all season. Otherwise more gears may join in, as when the recruits have come.
        unused = np.flatnonzero(self._loads.busiest(schedule) == 0) if self.scenario.crew is None else ()
        spare = np.array([self._loads.filled([int(gear)], 1) for gear in unused])
        if self.scenario.price:  # Spending may follow the crabs, and a schedule's peaks and gaps be only in the way.
            steep = flat._replace(
                shifts=flat.shifts + np.rint(usual * (2.5 ** (levels - 0.5) - 1)).astype(int), even=True
            )
            wider = np.outer(np.arange(BLOCKS) >= BLOCKS // 2, spare.sum(axis=0))
            starts += [steep._replace(memory=memory, added=added) for memory in (LAST, RECENT) for added in (0, wider)]
        if self.scenario.budget is not None:
            # Under a budget the catch can only say when to spend, so the later periods take whatever is left.
            late = 2 * step * (np.arange(BLOCKS) >= BLOCKS // 2)[:, None]
            paces = np.where(late[:, 0], 1, 0.7)
            starts += [start._replace(shifts=np.where(late, late, start.shifts), paces=paces) for start in starts]
        with progress_bar("Tuning the card", trials, progress) as advance:
            best, (loss,), rivals, turn, idle = flat, self._losses(schedule, [flat]), starts, 0, 0
            while trials > 0 and idle <= len(changes := list(self._changes(best, usual, spare))):
                rivals = [rival for rival in rivals if _sensible(rival)]
                idle += 1
                for rival, own in zip(rivals, self._losses(schedule, rivals), strict=True):
                    if (loss - own).mean() > standard_error(loss - own):
                        best, loss, idle = rival, own, 0
                trials -= len(rivals)
                advance(len(rivals))
                rivals, turn = list(self._changes(best, usual, spare))[turn % len(changes)], turn + 1
        return best


def _sensible(response: Response) -> bool:
    edges_rise = (np.diff(response.edges, prepend=-1, append=len(ROUND_NUMBERS)) > 0).all()
    return bool(edges_rise and (abs(response.paces - 0.5) < 0.51).all())
