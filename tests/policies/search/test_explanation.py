"""Explanations of agents whose rules are known."""

import numpy as np
import pandas as pd
import pytest
from gymnasium.wrappers import TimeLimit

import policies
from greencrab_app import workflows
from greencrab_env import GreenCrabEnv, InputError, Scenario, load_scenario

SHORT, FIELD = Scenario(years=3), load_scenario("drayton-field").replace(years=3)


class Follower:
    """Sets 100 shrimp traps if the last period caught over 0.2 crabs a set, and else 10, whatever the date."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        last = np.expm1(observation[:, 15:23])
        busy = last[:, 3:].sum(axis=1) > 0.2 * last[:, 2]
        return np.column_stack((-1 + 0 * busy, -1 + 0 * busy, np.where(busy, 0, -0.9))), None


@pytest.mark.parametrize(
    ("scenario", "sets"),
    [(SHORT, {"shrimp": [90] * 7 + [10] * 7}), (FIELD, dict.fromkeys(("minnow", "shrimp"), [80] * 7 + [40] * 7))],
)
def test_the_date_explains_all_of_a_calendar_and_its_card_loses_nothing(scenario, sets):
    found = policies.explain(policies.fixed(sets, scenario), episodes=100)
    assert (found.date_share, found.overridden, found.scores.difference[1]) == pytest.approx((1, 0, 0), abs=1e-5)
    assert found.effort.groupby("period").sets_shrimp.mean().tolist() == sets["shrimp"]


def test_the_catch_explains_an_agent_that_follows_it():
    found = policies.explain(Follower(), SHORT, episodes=300)
    assert found.date_share < 0.2 < 0.7 < found.card_share
    by_level = found.effort[found.effort.period > 0].groupby("rate_from").sets_shrimp.mean()
    assert (by_level.iloc[0], by_level.iloc[-1]) == pytest.approx((10, 100), abs=1)
    assert abs(found.scores.difference[1]) < 0.03 * found.scores.loss[0]
    with pytest.raises(InputError, match="shorten its episodes"):
        policies.explain(Follower(), episodes=2, env=TimeLimit(GreenCrabEnv(SHORT), 5))


def test_the_command_says_how_often_the_limits_override_and_saves_a_card(tmp_path):
    policies.fixed([0, 0, 100], SHORT.replace(budget=7 * 400)).save(tmp_path / "agent")
    found = workflows.explain(tmp_path / "agent", episodes=50, out=tmp_path / "agent")
    assert "changed its sets in 50%" in str(found)
    card = policies.evaluate({"card": policies.load(tmp_path / "agent/card")}, episodes=50)
    assert pd.read_csv(tmp_path / "agent/scores.csv").loss[1] == pytest.approx(card.loss[0])
    assert policies.load(tmp_path / "agent").kind == "schedule"
