import re

import numpy as np
import pytest

import policies
from greencrab_env import InputError, Scenario
from greencrab_env.simulation.simulator import Simulator
from policies.families.card import rules, table
from policies.search.card_tuning import ROUND_NUMBERS, CardTuner, Response
from policies.search.tuning import Search

BAY = Scenario().replace(
    years=3,
    budget=30_000,
    currency="USD",
    calendar={"closed": [5]},
    crew={"sets_per_day": 60, "day_cost": 700, "days_per_period": 7, "minimum_days": 1, "max_change": 2},
    gears=[{"name": "fukui"}, {"name": "minnow", "owned": 30}, {"name": "shrimp", "owned": 20, "handling": 2}],
)
DAYS = np.array([4, 4, 4, 3, 3, 0, 1, 1, 2, 3, 3, 3, 3, 3])


def eager_card(pace):
    """It wants far more than the money allows, and jumps further than the crew may."""
    edges = ROUND_NUMBERS.searchsorted([1, 3])
    return CardTuner(BAY, 0, 2).card(
        DAYS[:, None] * [0.0, 20, 20], Response(np.tile([-3, 0, 4], (4, 1)), np.full(4, pace), edges)
    )


@pytest.mark.parametrize("pace", [0, 0.7, 1])
def test_a_crew_that_reads_the_print_does_what_the_simulator_does(pace):
    card, episodes = eager_card(pace), 60
    printed = table(card.arrays, BAY, 2027)
    low, high = map(float, re.findall(r"[\d.]+", printed.columns[1]))
    simulator, seen = Simulator(BAY, episodes), set()
    simulator.reset(np.random.default_rng(0))
    crabs, sets = np.zeros((2, episodes))
    for _ in range(BAY.years):
        left, last, rows = np.full(episodes, 30_000.0), None, iter(printed.itertuples(index=False))
        for _period in range(14):
            days = np.zeros(episodes)
            *cells, keep = next(rows)
            if keep != "closed":
                for crew in range(episodes):
                    rate = 100 * crabs[crew] / sets[crew] if sets[crew] else low
                    seen.add(level := (rate >= low) + 1 * (rate >= high))
                    days[crew] = cells[level]
                    while days[crew] and left[crew] - 800 * days[crew] < float(re.sub(r"[^\d.]", "", keep)):
                        days[crew] -= 1
                last = days = np.maximum(days if last is None else days.clip(last - 2, last + 2), 1)
            outcome = simulator.step(card.sets(simulator.observe())[0])[1]
            assert outcome.traps.tolist() == (days[:, None] * [0, 20, 20]).tolist()
            left -= 800 * days
            crabs = 0.6 * crabs + outcome.catch.sum(axis=-1)
            sets = 0.6 * sets + days * (card.arrays["weights"] @ [0, 20, 20])
        assert 0 <= left.min() < 1600
    assert seen == {0, 1, 2}


def test_the_sentences_allow_for_the_closed_period_that_the_table_shows():
    card = eager_card(1)
    assert table(card.arrays, BAY, 2027).eq("closed").all(axis=1).tolist() == [period == 5 for period in range(14)]
    assert rules(card.arrays, BAY)[-2:] == [
        "Whatever the table says, in an open period work at least 1 day, and at most 2 days more or fewer than in the "
        "season's previous one.",
        "Set no traps in a closed period.",
    ]


@pytest.mark.parametrize("observation", ["catch", "cpue"])
def test_without_a_crew_the_same_card_gives_sets_and_keeps_to_the_budget(observation):
    bay = Scenario(years=1, budget=1500, observation=observation)
    card = Search(bay, effort=0.01, steps={"card": 1}).best("card")
    simulator, spent = Simulator(bay, 20), 0
    simulator.reset(np.random.default_rng(0))
    printed = table(card.arrays, bay, 2027)
    while not simulator.finished:
        asked = card.sets(simulator.observe())[0]
        assert simulator.step(asked)[1].traps.tolist() == asked.tolist()
        spent += bay.cost(asked)
    assert 0 < spent.max() <= 1500
    assert printed.iloc[:, -2].str.fullmatch(r"\d+ shrimp sets").any()


def test_the_stored_sample_acts_as_it_did(root):
    card = policies.load(root / "tests/samples/policy-v1/crew-card")
    observation = np.concatenate([np.eye(14)[3], [0.9], np.linspace(1, 3, 24), [np.log1p(4)]])
    assert card.sets(observation)[0].tolist() == card.about["sample_sets"]
    with pytest.raises(InputError, match=r"made for crew = a \[crew\], not none"):
        policies.evaluate({"card": card}, BAY.replace(crew=None))


@pytest.mark.long
def test_where_money_may_follow_the_crabs_the_tuned_card_beats_the_calendar():
    search = Search(BAY.replace(budget=None, price=0.003, years=5), effort=0.4)
    scores = policies.evaluate({name: search.best(name) for name in ("seasonal", "card")}, episodes=2000)
    assert scores.difference[1] < -max(5 * scores.difference_se[1], 0.015 * scores.loss[0])
    assert (np.diff(search.best("card").arrays["days"]) >= 0).all()
