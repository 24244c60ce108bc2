import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import gymnasium
import numpy as np
import pytest

import policies
from greencrab_env import Bay, Coast, Crew, InputError, load_scenario
from greencrab_env.coast.observation import CoastObserver
from greencrab_env.coast.world import CoastWorld
from greencrab_env.model.posterior import BUNDLED_FIELD
from policies.evaluation.coast import play_coast
from policies.families.coast import CoastPolicy, network, rule
from policies.search.coast import CoastSearch

FIELD = load_scenario("drayton-field").replace(draws=range(64))


def coast_of(*bays, **more):
    named = [Bay(**{"name": f"bay {index}", "scenario": FIELD} | bay) for index, bay in enumerate(bays)]
    return Coast(crew=Crew(sets_per_day=60, day_cost=900, days_per_period=6), bays=named, years=2, **more)


COAST = coast_of({"weight": 0, "minimum_days": 2}, {"weight": 2, "density_sd": 1}, {"density_sd": 1, "closed": (0,)})


@cache
def a_network():
    weights, rng = network.untrained(CoastWorld(COAST), 0), np.random.default_rng(0)
    return CoastPolicy(
        "coast-network", {k: x + rng.normal(0, 0.1, x.shape) for k, x in weights.items()} | network.WATCH, COAST
    )


def test_the_tuned_rule_leaves_a_worthless_bay_and_learns_the_cost_of_a_far_one():
    coast = coast_of({"weight": 0, "minimum_days": 2}, {}, {"travel_cost": 5000}, budget=70_000)
    tuned, start = policies.optimise("rule", coast, steps=25), rule.parameters(CoastWorld(coast))
    rivals = {"tuned": tuned, "start": replace(tuned, arrays=start.finished(start.start))}
    table = policies.evaluate(rivals | {"even": policies.even_split(coast)}, episodes=200, by_bay=True)
    assert (table.difference[1:3] > 2 * table.difference_se[1:3]).all()
    assert table.set_index(["policy", "bay"]).field_days["tuned", "bay 0"] * 14 == pytest.approx(2, abs=0.1)


def test_direct_search_stops_visits_to_a_bay_that_crabs_never_reach():
    coast = coast_of({}, {"empty": True}, larvae={"arrival_chance": 0})
    eager = CoastPolicy("coast-rule", rule.plain(CoastWorld(coast)) | {"empty_share": 5.0}, coast)
    assert CoastSearch(coast).tune_looking(eager, steps=2).arrays["empty_share"] < 0.5


def test_the_rule_is_what_its_description_says():
    world = CoastWorld(COAST)
    arrays = rule.plain(world) | {"power": 2.0, "own": np.log([1, 0.5, 0.25])}
    policy, observer, rng = CoastPolicy("coast-rule", arrays, COAST), CoastObserver(world), np.random.default_rng(0)
    text = policy.describe()
    assert "both by 0.85" in text and "(days + 0.5)" in text and "power 2." in text
    assert "81 for 90%, 49 for 70%, 25 for 50%, 9 for 30%, 1 for 10%." in text
    factor, allowance = np.array([line.split()[-2:] for line in text.splitlines()[-3:]], float).T
    memory, days, kg = observer.forget(), 0, 0
    for worked in rng.integers(3, size=(4, 3)):
        catch = rng.poisson(worked[:, None] * [[0.2], [1], [3]], (3, 22))
        memory = observer.remember(memory, worked, catch)
        days, kg = 0.85 * days + worked, 0.85 * kg + catch @ world.dynamics.kilograms
    squares = (factor * (kg + allowance) / (days + 0.5)) ** 2
    np.testing.assert_allclose(policy.days(observer.observe(memory, 4, 0.0)), 6 * squares / squares.sum(), rtol=5e-3)


def test_the_network_treats_bays_alike_in_any_order_and_number():
    env = gymnasium.make("GreenCrabCoast-v0", scenario=COAST)
    env.reset(seed=0)
    observation = [env.step(np.ones(3))[0] for _ in range(5)][-1]
    coast, bays, days = observation[:16], observation[16:].reshape(3, -1), a_network().days(observation)
    np.testing.assert_allclose(a_network().days(np.append(coast, bays[::-1])), days[::-1], atol=1e-3)
    np.testing.assert_allclose(a_network().days(np.append(coast, [bays, bays])), np.tile(days / 2, 2), atol=1e-3)


def test_scores_are_paired_and_add_up_over_bays():
    class Ones:
        def predict(self, observation, state, episode_start, deterministic):
            return np.ones((len(observation), 3)), None

    given = {"even": policies.even_split(COAST), "ones": Ones(), "none": policies.no_trapping()}
    given["fixed"] = policies.fixed({"bay 1": 2.5}, COAST)
    table = policies.evaluate(given, episodes=20, by_bay=True, reward=lambda info: info["field_days"].sum(axis=-1))
    whole, bays = table[table.bay == "all bays"].set_index("policy"), table[table.bay != "all bays"].groupby("policy")
    for column in ("loss", "biomass_kg", "catch", "difference"):
        np.testing.assert_allclose(bays[column].sum()[whole.index], whole[column], atol=1e-6)
    np.testing.assert_allclose(whole["return"], [168, 168, 0, 74], atol=1)
    assert abs(whole.difference["ones"]) < 0.01 * whole.loss["ones"] < whole.difference["none"]
    assert whole.cost["none"] == 0
    each = policies.evaluate_episodes(given, episodes=20).groupby("policy").loss.mean()
    np.testing.assert_allclose(each[whole.index], whole.loss)


def test_an_even_split_makes_a_short_budget_last():
    played = play_coast(policies.even_split(poor := COAST.replace(budget=42 * 990)), poor, 2, 0)
    np.testing.assert_allclose(played.days.sum(axis=1), 3, atol=1)


def test_a_rule_s_corrections_stay_with_their_own_bays():
    own = CoastPolicy("coast-rule", rule.plain(CoastWorld(COAST)) | {"own": np.array([9.0, 0, 0])}, COAST)
    other = COAST.replace(bays=[bay.model_copy(update={"name": bay.name.upper()}) for bay in COAST.bays])
    assert policies.evaluate({"own": own, "plain": policies.follow_catch(other)}, other, episodes=5).difference[1] == 0
    assert policies.evaluate({"own": own, "plain": policies.follow_catch(COAST)}, episodes=5).difference[1] < 0


def test_a_stored_network_still_acts_as_it_did(root):
    policy, bay = policies.load(root / "tests/samples/coast-v1/network"), np.r_[1, np.linspace(1, 2, 16)]
    observation = np.r_[np.eye(14)[4], 1, 0, bay, bay + 0.3 * np.eye(17)[2]]
    assert policy.days(observation) == pytest.approx(policy.about["sample_days"], abs=1e-3)


def test_the_bundled_policies_leave_15_percent_less_than_an_even_split():
    named = {"even": policies.even_split()} | {name: policies.load(name) for name in ("rule-coast", "ppo-coast")}
    table = policies.evaluate(named, episodes=100, seed=1)
    assert (table.difference + 2 * table.difference_se < -0.15 * table.loss[0])[1:].all()


def test_a_saved_policy_moves_with_its_bays_posteriors(tmp_path):
    (home := tmp_path / "home").mkdir()
    fit = Path(shutil.copy(BUNDLED_FIELD, home / "fit.nc"))
    replace(a_network(), scenario=coast_of({}, {"scenario": FIELD.replace(posterior=fit)})).save(home / "policy")
    loaded = policies.load(home.rename(tmp_path / "moved") / "policy")
    assert loaded.scenario.bays[1].scenario.posterior == tmp_path / "moved" / "fit.nc"
    assert (loaded.days(np.ones(50)) == a_network().days(np.ones(50))).all()


@pytest.mark.parametrize(
    "use, message",
    [
        (lambda: policies.evaluate({"a": policies.load("card")}, COAST), "made for one bay"),
        (lambda: policies.evaluate({"a": a_network()}, "drayton"), "made for a coast"),
        (lambda: policies.evaluate({"a": a_network(), "b": policies.load("card")}), "different scenarios"),
        (lambda: policies.evaluate({"a": policies.even_split(COAST)}, "coast"), "split among other bays"),
        (lambda: a_network().predict(np.ones(39)), "cannot read an observation"),
        (lambda: policies.fixed([1, 2], COAST), "each of 3 bays"),
        (lambda: policies.fixed([1, 2, 7], COAST), "from 0 to the crew's 6"),
        (lambda: policies.fixed({"bay 9": 1}, COAST), "no bay 'bay 9'"),
        (lambda: policies.historical(COAST), "no present programme"),
        (lambda: policies.optimise("zones", COAST), "On a coast the family"),
    ],
)
def test_a_mistake_is_named(use, message):
    with pytest.raises(InputError, match=message):
        use()


def test_stable_baselines_accepts_the_environment_and_its_models_are_scored():
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_checker import check_env
    from stable_baselines3.common.vec_env import VecNormalize

    from policies import rl

    check_env(gymnasium.make("GreenCrabCoast-v0").unwrapped)
    model = sb3.PPO("MlpPolicy", VecNormalize(rl.GreenCrabVecEnv(4, COAST)), n_steps=32, n_epochs=1, seed=0).learn(128)
    table = policies.evaluate({"own": model, "none": policies.no_trapping()}, episodes=10)
    assert table.difference[1] > 0
    with pytest.raises(InputError, match="does not read observations"):
        policies.evaluate({"own": model}, "coast", episodes=10)


def test_ppo_starts_as_its_network_then_learns_and_resumes(tmp_path, monkeypatch):
    pytest.importorskip("stable_baselines3")
    from policies import rl
    from policies.rl import coast

    recipe = coast.RECIPES["ppo"]
    small = recipe._replace(environments=4, settings=recipe.settings | {"n_steps": 28, "batch_size": 56})
    monkeypatch.setitem(coast.RECIPES, "ppo", small)
    monkeypatch.setattr(coast, "VALIDATION_EPISODES", 8)
    model = coast.build("ppo", COAST, "difference", 0, a_network().arrays)
    outputs = model.predict(model.env.reset(), deterministic=True)[0]
    seen = a_network().seen(CoastObserver(CoastWorld(COAST)).observe(np.zeros((4, 3, 9)), 0, 0.0))
    seen = seen._replace(outlook=model.env.unwrapped._simulator.draws.outlook[0])
    np.testing.assert_allclose(
        outputs, np.column_stack(network.layers(a_network().arrays, *network.inputs(seen), np.tanh)), atol=1e-4
    )
    first = rl.train("ppo", COAST, steps=112, start=a_network(), folder=tmp_path)
    moved = abs(first.arrays["logit"] - a_network().arrays["logit"]).max()
    assert 1e-5 < moved < 0.01 and policies.load(tmp_path).arrays.keys() == a_network().arrays.keys()
    assert rl.train("ppo", COAST, steps=224, folder=tmp_path, resume=True).about["steps"] == 224
    with pytest.raises(InputError, match="on a coast must be one of ppo"):
        rl.train("sac", COAST)
    with pytest.raises(InputError, match="start must be a network"):
        rl.train("ppo", COAST, start=policies.even_split(COAST))
