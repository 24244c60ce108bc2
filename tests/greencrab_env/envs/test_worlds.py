"""Other worlds: the options of reset, change within an episode, a user's own loss, and forks."""

from copy import deepcopy

import numpy as np
import pytest

import policies
from greencrab_env import SIZES, GreenCrabEnv, GreenCrabVectorEnv, InputError, Scenario, load_scenario
from greencrab_env.simulation.draws import EpisodeSampler
from policies.rl import GreenCrabVecEnv

SHORT, NONE, SOME = Scenario(years=2), -np.ones(3), np.array([-1, -1, -0.6])
CRABS = 10.0 * np.arange(len(SIZES))
BLUNT = {"draw": 7, "abundance": CRABS, "parameters": {"shrimp_max_hazard": 0}}


def test_every_form_takes_the_options_of_reset_for_one_episode():
    one, many, baselines = GreenCrabEnv(SHORT), GreenCrabVectorEnv(2, SHORT), GreenCrabVecEnv(2, SHORT)
    baselines.set_options([BLUNT, BLUNT | {"draw": 9}])
    baselines.reset()
    starts = [one.reset(options=BLUNT)[1], many.reset(options=BLUNT | {"draw": [7, 9]})[1], *baselines.reset_infos]
    assert np.hstack([info["draw"] for info in starts]).tolist() == [7, 7, 9, 7, 9]
    assert all((info["abundance"] == CRABS).all() for info in starts)
    steps = [one.step(SOME)[4], many.step([SOME] * 2)[4], *baselines.step(np.array([SOME] * 2))[3]]
    assert not any(info["catch"].any() for info in steps)
    assert one.reset(seed=0)[1]["draw"] != 7
    assert sum(one.step(SOME)[4]["catch"].sum() for _ in range(5)) > 0


def test_scoring_takes_the_options_too():
    named = {"batch": policies.fixed([0, 0, 40], SHORT), "single": policies.fixed([0, 0, 40], SHORT)}
    env = {"single": type("Own", (GreenCrabEnv,), {})(SHORT)}
    rows = policies.evaluate_episodes(named, episodes=3, options=BLUNT, env=env)
    assert (set(rows.draw), set(rows.catch)) == ({7}, {0})
    assert rows.loss[:3].tolist() == pytest.approx(rows.loss[3:].tolist())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draw": 10**6}, "draw must be a whole number from 0 to 1,999"),
        ({"draw": 0.5}, "draw must be"),
        ({"abundance": 300}, "22 numbers"),
        ({"abundance": [300]}, "22 numbers"),
        ({"abundance": -CRABS}, "22 numbers"),
        ({"abundance": CRABS * np.nan}, "22 numbers"),
        ({"parameters": {"growth": 1}}, "is not a parameter"),
        ({"parameters": [1]}, "by name"),
        (7, "by name"),
    ],
)
def test_bad_options_are_refused(options, message):
    for env in (GreenCrabEnv(SHORT), GreenCrabVectorEnv(2, SHORT)):
        with pytest.raises(InputError, match=message):
            env.reset(options=options)


def test_other_bad_arguments_are_refused():
    field, agent = load_scenario("drayton-field"), policies.historical()
    in_days = GreenCrabEnv(field, action="days")
    for message, call in {
        "the same kinds of option": lambda: GreenCrabVecEnv(2, SHORT).set_options([]),
        "load must be": lambda: GreenCrabEnv(field, action="days", load={"shrimp": 20}),
        "one field day": lambda: in_days.set_wrapper_attr("scenario", field.replace(crew={"sets_per_day": 20})),
        "must be a function": lambda: policies.evaluate({"a": agent}, reward="difference"),
        "one agent": lambda: policies.explain([agent, agent]),
    }.items():
        with pytest.raises(InputError, match=message):
            call()


def test_draws_can_be_held_out():
    held_out = SHORT.replace(draws=range(1995, 2000))
    assert set(GreenCrabVectorEnv(200, held_out).reset(seed=0)[1]["draw"]) == set(range(1995, 2000))
    assert Scenario.from_dict(held_out.to_dict()) == held_out
    with pytest.raises(InputError, match="from 0 to 1999"):
        GreenCrabEnv(SHORT.replace(draws=[2000]))


def factors(episodes=4000, **change):
    """What a change does to the immigrants (year, episode) and to each gear's hazard (year, episode, gear)."""
    steady = {"kind": "normal", "mean": 100}
    plain, changed = (
        EpisodeSampler(Scenario(recruitment=steady, **more)).sample(
            np.random.default_rng(0), (episodes,), kernels=False
        )
        for more in ({}, {"change": change})
    )
    return (changed.immigrants / plain.immigrants)[:10], changed.catchability[::14]


def test_a_regime_switches_as_a_markov_chain():
    recruits, hazards = factors(
        shift_probability=0.2, return_probability=0.1, shifted_recruits=3, shifted_catch={"shrimp": 0.5}
    )
    shifted = recruits > 2
    assert shifted.mean(axis=1) == pytest.approx(2 / 3 * (1 - 0.7 ** np.arange(10)), abs=0.025)
    assert shifted[1:][shifted[:-1]].mean() == pytest.approx(0.9, abs=0.01)
    np.testing.assert_allclose(hazards, np.where(shifted[..., None], [1, 1, 0.5], 1))


def test_drift_is_a_trend_and_a_walk_of_mean_one():
    recruits, hazards = factors(catch_trend=-0.1, catch_walk_sd=0.1, recruit_walk_sd=0.2)
    assert hazards[..., 0].mean(axis=1) == pytest.approx(0.9 ** np.arange(10), rel=0.02)
    assert np.log([hazards[9, :, 0], recruits[9]]).std(axis=1) == pytest.approx([0.3, 0.6], rel=0.05)


def test_trap_shy_crabs_are_caught_at_the_stated_share_of_the_hazard():
    def hazards(scenario):
        env, found = GreenCrabEnv(scenario), []
        crabs = env.reset(seed=0, options={"abundance": np.full(len(SIZES), 2e5)})[1]["abundance"]
        for _ in range(3):
            info = env.step(SOME)[4]
            found.append(-np.log1p(-info["catch"][12] / crabs[12]))
            crabs = info["abundance"]
        return np.array(found)

    shy = SHORT.replace(change={"shy_sets": 40, "shy_memory": 0.5})
    assert hazards(shy) / hazards(SHORT) == pytest.approx([1, 1 / 2, 1 / 2.5], rel=0.05)
    scores = [policies.evaluate({"a": policies.fixed([0, 0, 40], one)}, episodes=20) for one in (SHORT, shy)]
    assert scores[1].catch[0] < 0.8 * scores[0].catch[0]


def squared(damage, cost):
    return damage**2 + cost


def test_a_user_s_loss_is_the_reward_and_the_score_and_is_never_lost_in_silence():
    scenario = SHORT.replace(loss_function=squared)
    (env := GreenCrabEnv(scenario)).reset()
    _, reward, _, _, info = env.step(SOME)
    assert reward == pytest.approx(-(info["damage"] ** 2) - 160)
    own = {"episodes": 5, "reward": lambda info: squared(info["damage"], info["cost"]) / 28}
    named = {"a": policies.fixed([0, 0, 40], scenario)}
    assert policies.evaluate(named, episodes=5).loss[0] == pytest.approx(policies.evaluate(named, **own)["return"][0])
    with pytest.raises(InputError, match="loss_function=squared"):
        GreenCrabEnv(Scenario.from_dict(scenario.to_dict()))


def crabs_after(env, steps):
    return [env.step(NONE[: env.action_space.shape[0]])[4]["abundance"].sum() for _ in range(steps)][-1]


@pytest.mark.parametrize("reward", ["loss", "difference"])
def test_a_fork_starts_from_the_present_and_cannot_foresee_the_recruits(reward):
    env = GreenCrabEnv(load_scenario("drayton-field").replace(years=2), reward)
    env.reset(seed=3)
    now = [env.step(SOME) for _ in range(16)][-1][4]
    twin, first = deepcopy(env), env.fork(0).step(SOME)[4]
    assert (first["year"], first["period"], first["draw"]) == (1, 2, now["draw"])
    assert first["abundance"].sum() == pytest.approx(now["abundance"].sum() - first["catch"].sum(), rel=0.1)
    futures = [crabs_after(env.fork(seed), 7) for seed in (*range(12), 0)]
    assert futures[0] == futures[-1]
    assert max(futures) > 1.5 * min(futures)
    assert crabs_after(env, 7) == crabs_after(twin, 7)


def test_a_fork_keeps_the_regime_and_recruits_that_depend_on_the_adults():
    steady = {"kind": "normal", "mean": 500, "local_rate": 2, "capacity": 5000}
    env = GreenCrabEnv(Scenario(years=3, recruitment=steady, change={"shift_probability": 0.5, "shifted_recruits": 9}))
    for seed in range(6):
        env.reset(seed=seed)
        crabs_after(env, 15)
        assert crabs_after(env.fork(), 8) == pytest.approx(crabs_after(env, 8), rel=0.01)
