import numpy as np
import pytest

import policies
from greencrab_env import InputError, Scenario, load_scenario
from policies.episodes import Purpose, play

SHORT = Scenario(years=3)


class Steady:
    """A user's own policy."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.tile([-1, -1, -0.6], (len(observation), 1)), None


def test_a_user_s_policy_meets_the_same_luck_as_ours():
    ours = policies.fixed([0, 0, 40], SHORT)
    scores = policies.evaluate({"ours": ours, "theirs": Steady()}, SHORT, episodes=1100)
    assert scores.iloc[1, 1:].tolist() == pytest.approx(scores.iloc[0, 1:].tolist())
    assert scores.cost.tolist() == [160, 160]
    assert scores.loss[0] == pytest.approx(scores.biomass_kg[0] + 3.2)


def test_scores_are_what_the_episodes_say():
    compared = {"none": policies.no_trapping(SHORT), "some": policies.fixed([0, 0, 10], SHORT)}
    row = policies.evaluate(compared, SHORT, episodes=200, target=18).iloc[1]
    none, some = (play(policy, SHORT, 200, 0) for policy in compared.values())
    assert row.difference_se == pytest.approx(np.std(some.loss - none.loss, ddof=1) / np.sqrt(200))
    assert row.difference_se < 0.5 * row.loss_se
    assert row.worst_tenth_loss == pytest.approx(np.mean(sorted(some.loss)[180:]))
    assert 0 < row.chance_under_target == np.mean([max(years) < 18 for years in some.yearly_kg]) < 1
    assert some.yearly_kg.mean() == pytest.approx(row.biomass_kg, rel=1e-5)


def test_the_standard_error_matches_the_spread_between_seeds():
    scores = [policies.evaluate({"a": policies.historical(SHORT)}, SHORT, episodes=60, seed=s) for s in range(40)]
    assert np.std([s.loss[0] for s in scores]) == pytest.approx(np.mean([s.loss_se[0] for s in scores]), rel=0.3)


def test_tuning_selection_and_scoring_have_separate_episodes():
    draws = [play(policies.no_trapping(SHORT), SHORT, 50, 0, purpose).draw for purpose in Purpose]
    assert all((draws[a] == draws[b]).mean() < 0.1 for a, b in [(0, 1), (0, 2), (1, 2)])


def test_absurd_numbers_of_episodes_are_refused():
    with pytest.raises(InputError, match="episodes"):
        policies.evaluate({"none": policies.no_trapping()}, episodes=10**10)


def test_the_bundled_policies_clearly_beat_the_best_constant_effort():
    compared = {"constant": policies.optimise("constant")}
    compared |= {name: policies.load(name) for name in ("ppo", "adaptive", "card", "full-information")}
    scores = policies.evaluate(compared).set_index("policy")
    gain = -scores.difference / scores.loss.constant
    assert gain.ppo > 0.10
    assert gain["full-information (sees the true population)"] > gain.adaptive > 0.15
    assert gain.card > 0.7 * gain.adaptive


def test_high_pressure_matches_the_outside_benchmark_and_our_policies_beat_it():
    scenario = load_scenario("high-pressure")
    compared = {"none": policies.no_trapping(scenario), "theirs": policies.fixed({"fukui": 2327}, scenario)}
    none, theirs, ours = policies.evaluate(
        compared | {"ours": policies.load("high-pressure")}, scenario, episodes=1000
    ).loss
    assert [101 * none, 101 * theirs] == pytest.approx([22.83, 9.79], rel=0.04)
    narrow = policies.evaluate({"ours": policies.load("high-pressure-narrow")}, "high-pressure-narrow", episodes=1000)
    assert ours < narrow.loss[0] < 0.75 * theirs
