from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from gymnasium.spaces import Box

import policies
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.simulation.simulator import Simulator
from policies.evaluation.episodes import Purpose, play, stream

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


def test_the_sample_and_the_yearly_figures_are_what_the_environment_shows():
    scenario = load_scenario("drayton-field").replace(years=2, extra_periods=3, calendar={"closed": [0, 5]})
    policy = policies.fixed({"shrimp": 150, "fukui": 7}, scenario)
    for player in (policy, SimpleNamespace(predict=policy.predict)):
        played, simulator = play(player, scenario, 120, 0), Simulator(scenario, 120)
        simulator.reset(stream(0, Purpose.SCORING))
        steps, rates = [], []
        for time in range(31):
            fukui = simulator.draws.hazards[:, 0] * simulator.draws.season[time, :, None]
            rates.append(100 * (simulator.state.crabs * fukui).sum(axis=1))
            steps.append(simulator.info(simulator.advance(np.tile([7.0, 0, 150], (120, 1)))))
        sets, days, cost, catch = (
            np.stack([step[name] for step in steps], axis=1) for name in ("traps", "field_days", "cost", "catch")
        )
        np.testing.assert_equal(
            (played.sample_sets, played.sample_days, played.sample_cost, played.sample_catch),
            (sets[:100], days[:100], cost[:100], catch[:100].sum(axis=-1)),
        )
        assert played.yearly_days[:, 1] == pytest.approx(days[:, 14:28].sum(axis=1))
        assert played.yearly_catch[:, 2] == pytest.approx(catch[:, 28:].sum(axis=(1, 2)))
        assert played.yearly_catch_rate[:, 0] == pytest.approx(np.mean(rates[1:5] + rates[6:14], axis=0), rel=1e-4)
        assert played.yearly_cost.max() <= scenario.budget


def test_a_scenario_s_target_is_scored():
    scenario = SHORT.replace(target={"catch_rate": 4})
    policy = policies.no_trapping(scenario)
    row = policies.evaluate({"none": policy}, episodes=50).iloc[0]
    assert 0 < row.years_under_target == (play(policy, scenario, 50, 0).yearly_catch_rate < 4).mean() < 1


def test_the_standard_error_matches_the_spread_between_seeds():
    scores = [policies.evaluate({"a": policies.historical(SHORT)}, SHORT, episodes=60, seed=s) for s in range(40)]
    assert np.std([s.loss[0] for s in scores]) == pytest.approx(np.mean([s.loss_se[0] for s in scores]), rel=0.3)


def test_tuning_selection_and_scoring_have_separate_episodes():
    draws = [play(policies.no_trapping(SHORT), SHORT, 50, 0, purpose).draw for purpose in Purpose]
    assert all((draws[a] == draws[b]).mean() < 0.1 for a, b in [(0, 1), (0, 2), (1, 2)])


def test_absurd_numbers_of_episodes_are_refused():
    with pytest.raises(InputError, match="episodes"):
        policies.evaluate({"none": policies.no_trapping()}, episodes=10**10)


@pytest.mark.long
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


def test_policies_are_scored_in_their_own_scenario_under_any_names():
    tight = SHORT.replace(budget=560)
    scores = policies.evaluate({n: policies.fixed([0, 0, n], tight) for n in (60, 0)}, episodes=5, reference=0)
    assert (scores.policy.tolist(), scores.cost.tolist(), scores.difference[1]) == ([60, 0], [40, 0], 0)
    with pytest.raises(InputError, match="different scenarios"):
        policies.evaluate({"a": policies.no_trapping(tight), "b": policies.no_trapping("drayton")})


def test_a_baseline_with_no_scenario_is_that_of_the_one_that_it_is_scored_in():
    named = {"own": policies.historical("drayton-field"), "any": policies.historical(), "none": policies.no_trapping()}
    for scenario in (None, "drayton-field"):
        scores = policies.evaluate(named, scenario, episodes=4)
        assert scores.difference[1] == 0 < scores.difference[2]


def test_a_user_is_told_how_often_the_limits_override_their_agent():
    tight = SHORT.replace(budget=4 * 160)  # Four periods of its forty shrimp sets.
    with pytest.warns(UserWarning, match="mine asked for in 71% of its periods"):
        scores = policies.evaluate({"mine": Steady(), "ours": policies.fixed([0, 0, 40], tight)}, tight, episodes=3)
    assert scores.overridden.tolist() == pytest.approx([10 / 14] * 2)


def test_each_episode_s_results_and_a_user_s_own_reward():
    named = {"ours": policies.fixed([0, 0, 40], SHORT), "theirs": Steady()}
    more = {"episodes": 30, "reward": lambda info: info["catch"].sum(axis=-1) - info["cost"]}
    rows, scores = policies.evaluate_episodes(named, **more), policies.evaluate(named, **more)
    assert rows["return"].tolist() == pytest.approx((42 * (rows.catch - 160)).tolist())
    for column in ("loss", "return"):
        assert rows.groupby("policy")[column].mean().tolist() == pytest.approx(scores[column].tolist())
    plain = policies.evaluate_episodes(named, episodes=30)
    assert plain["return"].tolist() == pytest.approx((-42 * rows.loss).tolist())
    with pytest.raises(InputError, match="axis=-1"):
        policies.evaluate(named, episodes=3, reward=lambda info: info["catch"].sum())


def test_labelled_efforts_go_by_their_labels():
    for sets in (pd.Series({"shrimp": 60, "fukui": 1}), pd.DataFrame({"shrimp": [60] * 14, "fukui": 1})):
        assert policies.fixed(sets).arrays["sets"][3].tolist() == [1, 0, 60]


def test_a_user_s_policy_that_sees_the_population_is_labelled():
    scores = policies.evaluate({"mine": Steady()}, SHORT.replace(observation="state"), episodes=2)
    assert scores.policy[0] == "mine (sees the true population)"


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("ppo", "policies.load"),
        (SimpleNamespace(predict=lambda observation: 0), "episode_start"),
        (SimpleNamespace(predict=lambda observation, **_: np.zeros((2, 3))), "must return a pair"),
        (SimpleNamespace(predict=Steady().predict, action_space=Box(0, 300, (3,))), "does not act in"),
    ],
)
def test_what_is_not_a_policy_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        policies.evaluate({"mine": policy}, SHORT, episodes=2)


def test_a_damage_function_that_mixes_episodes_is_refused():
    with pytest.raises(InputError, match="axis=-1"):
        policies.evaluate({"a": Steady()}, SHORT.replace(damage={"measure": "function", "function": np.sum}))


def test_no_trapping_is_free_even_where_a_crew_must_keep_watch():
    scenario = policies.load("card-field").scenario.replace(years=1)
    compared = {"none": policies.no_trapping(scenario), "asks for none": policies.fixed({}, scenario)}
    assert (policies.evaluate(compared, episodes=2).cost > 0).tolist() == [False, True]
