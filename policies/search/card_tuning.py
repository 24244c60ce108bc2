"""A crew's card, tuned as it is printed on the whole-crab simulator, where few traps often come up empty."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from greencrab_env import Scenario
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.observation import Observer
from greencrab_env.support.arrays import Floats, Ints
from greencrab_env.support.cores import in_threads
from greencrab_env.support.progress import progress_bar
from policies.evaluation.episodes import Purpose, play
from policies.evaluation.scoring import standard_error
from policies.families import crew_card
from policies.families.card import ROUND_NUMBERS
from policies.families.family import open_periods
from policies.families.policy import Policy
from policies.search import loads
from policies.search.first_guess import trace

BLOCKS = 4
"""Parts of the season, within which a level of catch changes the days alike."""


class Response(NamedTuple):
    """How a card departs from the schedule beneath it."""

    shifts: Ints  # (block, level) field days more or fewer
    paces: Floats  # (block,) the share of the schedule's later days for which money is kept
    edges: Ints  # (level - 1,) places among the round numbers


def standard_weights(scenario: Scenario) -> Floats:
    """The standard sets (gear,) that one set is worth against the crabs of the first spring, to two figures."""
    sampler = EpisodeSampler(scenario)
    power = np.maximum(np.median(sampler.hazards @ (sampler.start.mean(axis=0) + 1e-9), axis=0), 1e-30)
    return np.array([float(f"{ratio:.2g}") for ratio in power / power[scenario.standard]])


class CardTuner:
    """Starts from a schedule in whole days, which is the card that ignores the catch, and keeps what clearly helps."""

    def __init__(self, scenario: Scenario, seed: int, episodes: int) -> None:
        self.scenario, self._seed, self._episodes = scenario.replace(observation="catch"), seed, episodes
        self._open = open_periods(scenario)
        self._block = np.arange(self._open.sum()) * BLOCKS // self._open.sum()
        self._weights = standard_weights(scenario)

    def card(self, schedule: Floats, response: Response) -> Policy:
        scenario, load = self.scenario, self._load(schedule)
        assert scenario.crew
        planned = scenario.field_days(schedule)[self._open].astype(int)
        # A card that stopped going out at a low catch would never learn that the crabs were back.
        least = np.maximum(np.minimum(planned, 1), scenario.crew.minimum_days)[:, None]
        most = max(loads.most_days(load, scenario), planned.max())
        days = np.clip(planned[:, None] + response.shifts[self._block], least, most)
        kept = np.rint((planned.sum() - planned.cumsum()) * response.paces[self._block]).astype(int)
        arrays = crew_card.arrays_of(scenario, days, kept, load, self._weights, ROUND_NUMBERS[response.edges])
        return Policy("crew-card", arrays, scenario, {"method": "whole days: card", "seed": self._seed})

    def _load(self, schedule: Floats) -> Floats:
        """The schedule's own or, where that sets nothing, one trap."""
        days = self.scenario.field_days(schedule)
        return np.ceil(schedule[days.argmax()] / days.max()) if days.any() else np.eye(len(self._weights))[0]

    def _edges(self, schedule: Floats) -> Ints:
        """Round numbers near the rates that part the lowest third of the periods, and the highest quarter."""
        seen = trace(Policy("schedule", {"sets": schedule}, self.scenario), self.scenario, self._seed, self._episodes)
        rates = crew_card.recent_rate(self._weights, Observer(self.scenario), seen.observations)
        rates = np.quantile(rates[rates > 0], (1 / 3, 3 / 4)) if (rates > 0).any() else np.ones(2)
        low, high = np.abs(np.log(ROUND_NUMBERS[:-1] / rates[:, None])).argmin(axis=1)
        return np.array([low, max(high, low + 1)])

    def _losses(self, schedule: Floats, responses: list[Response]) -> list[Floats]:
        def loss(response: Response) -> Floats:
            return play(self.card(schedule, response), self.scenario, self._episodes, self._seed, Purpose.TUNING).loss

        return in_threads(loss, responses)

    def _changes(self, response: Response, step: int) -> Iterator[list[Response]]:
        """Rival changes to one thing at a time: a level all season, an edge, then a block's pace and its cells."""
        shifts, paces, edges = response
        cells, blocks = np.eye(len(crew_card.LEVELS), dtype=int), np.eye(BLOCKS, dtype=int)
        for level in cells:
            yield [response._replace(shifts=shifts + way * level) for way in (step, -step)]
        for edge in np.eye(len(edges), dtype=int):
            yield [response._replace(edges=edges + way * edge) for way in (1, -1)]
        for block in blocks[: self._block.max() + 1]:
            paced = self.scenario.budget is not None
            yield [response._replace(paces=paces + way * block) for way in (0.15, -0.15) if paced]
            for level in cells:
                yield [response._replace(shifts=shifts + way * np.outer(block, level)) for way in (step, -step)]

    def tune(self, schedule: Floats, trials: int, progress: bool = False) -> Response:
        """The best response that about this many `trials` find."""
        flat = Response(np.zeros((BLOCKS, len(crew_card.LEVELS)), int), np.full(BLOCKS, 1.0), self._edges(schedule))
        if loads.daily_load(schedule, self.scenario) is None:
            return flat
        step = max(round(self.scenario.field_days(schedule)[self._open].mean() / 4), 1)
        starts = [flat._replace(shifts=flat.shifts + size * step * np.array([-1, 0, 1])) for size in (1, 2)]
        if self.scenario.budget is not None:
            # Under a budget the catch can only say when to spend, so the later periods take whatever is left.
            late = 2 * step * (np.arange(BLOCKS) >= BLOCKS // 2)[:, None]
            paces = np.where(late[:, 0], 1, 0.7)
            starts += [start._replace(shifts=np.where(late, late, start.shifts), paces=paces) for start in starts]
        with progress_bar("Tuning the card", trials, progress) as advance:
            best, (loss,), rivals, turn, idle = flat, self._losses(schedule, [flat]), starts, 0, 0
            while trials > 0 and idle <= len(changes := list(self._changes(best, step))):
                rivals = [rival for rival in rivals if _sensible(rival)]
                idle += 1
                for rival, own in zip(rivals, self._losses(schedule, rivals), strict=True):
                    if (loss - own).mean() > standard_error(loss - own):
                        best, loss, idle = rival, own, 0
                trials -= len(rivals)
                advance(len(rivals))
                rivals, turn = list(self._changes(best, step))[turn % len(changes)], turn + 1
        return best


def _sensible(response: Response) -> bool:
    """No crew would trust a card on which more crabs mean fewer days."""
    edges_rise = (np.diff(response.edges, prepend=-1, append=len(ROUND_NUMBERS)) > 0).all()
    return bool(edges_rise and (np.diff(response.shifts) >= 0).all() and (abs(response.paces - 0.5) < 0.51).all())
