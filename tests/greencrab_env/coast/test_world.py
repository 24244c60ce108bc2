from functools import cache

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from greencrab_env import Bay, Coast, Crew, InputError, load_coast, load_scenario
from greencrab_env.coast.draws import ocean_years, sample
from greencrab_env.coast.simulator import CoastSimulator
from greencrab_env.coast.world import CoastWorld
from greencrab_env.model.adults import adults
from greencrab_env.scenario.coast import Ocean
from greencrab_env.scenario.fitted import present_adults
from greencrab_env.simulation.draws import EpisodeSampler
from greencrab_env.simulation.noise import Expected
from greencrab_env.simulation.simulator import Simulator

FIELD = load_scenario("drayton-field").replace(draws=range(64))
STEADY = FIELD.replace(parameters={"recruit_log_sd": 0.3, "usual_sets": 40, "diminishing_sets": 0.5})
CREW = Crew(sets_per_day=60, day_cost=900, days_per_period=10)


def coast_of(*bays, **more):
    named = [Bay(**{"name": f"bay {index}", "scenario": FIELD} | bay) for index, bay in enumerate(bays)]
    return Coast(**{"crew": CREW, "bays": named, "years": 3} | more)


def started(coast, episodes, seed=0, **more):
    simulator = CoastSimulator(coast, episodes, **more)
    simulator.reset(np.random.default_rng(seed))
    return simulator


@cache
def mixed():
    """Two posteriors, four scenarios, and a budget that binds."""
    study = load_scenario().replace(draws=range(64))
    bays = [
        {"travel_cost": 400, "minimum_days": 9, "closed": (0, 1), "weight": 2},
        {"scenario": study, "density": 2, "area": 3},
        {"scenario": FIELD.replace(enclosed=True), "minimum_days": 20, "density_sd": 0.3},
        {"empty": True, "scenario": STEADY},
    ]
    return CoastWorld(coast_of(*bays, budget=90_000, larvae={"arrival_chance": 0.5}))


@pytest.mark.parametrize("enclosed", [False, True])
def test_one_unlinked_bay_is_the_single_bay(enclosed):
    bay, episodes = STEADY.replace(years=3, enclosed=enclosed, budget=None), 4000
    coast, single = started(coast_of({"scenario": bay}), episodes), Simulator(bay, episodes)
    single.reset(np.random.default_rng(1))
    ours, theirs = np.zeros((2, 3, episodes))
    for _ in range(bay.steps):
        one, other = coast.step(np.full((episodes, 1), 3.0))[1], single.advance(np.tile([60.0, 0, 60], (episodes, 1)))
        ours += one.damage, one.catch.sum(axis=(1, 2)), one.cost
        theirs += other.damage, other.catch.sum(axis=1), other.cost
    error = np.sqrt((ours.var(axis=1) + theirs.var(axis=1)) / episodes)
    assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) <= 3.5 * error).all()
    assert (error < 0.02 * ours.mean(axis=1)).all()


def test_the_compiled_loops_follow_the_equations():
    world = mixed()
    simulator, rng = started(world, 5, reward="difference"), np.random.default_rng(0)
    rng.integers(2**63)
    draws = sample(world, rng, (5,))
    state = world.start(draws, Expected())
    for time in range(world.coast.steps):
        state, outcome = world.step(draws, state, rng.random((5, 4)) * 3, time, Expected())
        compiled = simulator.shadow.play(outcome.days, outcome.cost, time)
        np.testing.assert_allclose(compiled.bay_damage, outcome.bay_damage, rtol=2e-3, atol=1e-4)
        np.testing.assert_allclose(compiled.catch, outcome.catch, rtol=5e-3, atol=1e-3)
    assert outcome.bay_damage[:, 3].any()


@settings(max_examples=30, deadline=None, derandomize=True)
@given(arrays(float, (14, 4), elements=st.floats(0, 10) | st.sampled_from([0, 10])))
def test_days_money_and_crabs_balance(asked):
    world = mixed()
    simulator, days, spent = started(world, None), [], 0
    for wanted in asked:
        before, (reward, outcome) = simulator.bays.crabs, simulator.step(wanted)
        assert (outcome.catch <= before).all() and not outcome.catch[outcome.days == 0].any()
        np.testing.assert_allclose(outcome.biomass_kg, (before - outcome.catch) @ world.dynamics.kilograms, rtol=1e-5)
        assert reward == pytest.approx(-outcome.biomass_kg @ [2, 1, 1, 1])
        assert outcome.cost == pytest.approx(outcome.days @ [1390, 900 + 60 * 4, 990, 990])
        days, spent = [*days, outcome.days], spent + outcome.cost
    days = np.array(days)
    assert (days == np.rint(days)).all() and (days >= 0).all() and (days.sum(axis=1) <= 10).all()
    assert (days <= np.maximum(np.ceil(asked), world.crew.minimum)).all()
    assert spent <= 90_000 and not days[:2, 0].any() and (days.sum(axis=0) >= [9, 0, 20, 0]).all()


def test_all_ones_is_an_even_split_and_whole_days_are_worked_as_asked():
    env = gymnasium.make("GreenCrabCoast-v0", scenario=coast_of(*[{}] * 7))
    env.reset(seed=0)
    assert (sum(env.step(np.ones(7, np.float32))[4]["field_days"] for _ in range(14)) == 20).all()
    asked = np.array([3, 0, 1, 0, 0, 2, 0])
    assert (env.step((asked / 5 - 1).astype(np.float32))[4]["field_days"] == asked).all()


def test_recruits_follow_their_sources():
    larvae = {"local_share": 0.6, "exchange": [[3, 1], [0, 1]], "yearly_sd": 0}
    world = CoastWorld(coast_of({"area": 3}, {}, larvae=larvae))
    draws, shape = sample(world, np.random.default_rng(0), ()), np.arange(22) == 14

    def settled(*relative):
        crabs = (draws.present * relative / adults(shape))[:, None] * shape
        return world.settle(np.full(2, 100.0), crabs, np.zeros(2), draws, 0)[0]

    np.testing.assert_allclose(world.sources, [[0.6, 0.45], [0, 0.15]])
    np.testing.assert_allclose([settled(1, 1), settled(0, 1), settled(1, 3)], [[100, 100], [40, 55], [100, 130]])


def test_at_present_numbers_every_bay_has_its_fitted_recruits():
    world = CoastWorld(load_coast())
    draws, shape = sample(world, np.random.default_rng(0), (3,), kernels=False), np.arange(22) == 14
    crabs = (draws.present * ~world.empty / adults(shape))[..., None] * shape
    recruits, _ = world.settle(np.ones((3, 12)), crabs, np.zeros((3, 12)), draws, 2)
    np.testing.assert_allclose(recruits[:, ~world.empty], 1, rtol=1e-5)
    np.testing.assert_allclose(world.exchange.sum(axis=1), 1)


def test_ocean_years_are_shared_persistent_and_foreseen_in_part():
    ocean = Ocean(shared=0.4, persistence=0.5, outlook_skill=0.7)
    years, outlook = ocean_years(np.random.default_rng(0), ocean, (3, 40_000, 2))
    found = np.cov([years[2, :, 0], years[2, :, 1], years[1, :, 0], outlook[2]])[0]
    np.testing.assert_allclose(found, [1, 0.4, 0.4 * 0.5, 0.7 * 0.4**0.5], atol=0.02)


@pytest.mark.parametrize("kind", ["lognormal", "resampled"])
def test_bays_share_good_years(kind):
    bay = {"scenario": FIELD.replace(draws=[0], recruitment={"kind": kind})}
    world = CoastWorld(coast_of(bay, bay, ocean={"shared": 1, "trend": 1}))
    immigrants = sample(world, np.random.default_rng(0), (2000,), kernels=False).bays.immigrants
    assert (immigrants[..., 0] == immigrants[..., 1]).all()
    assert np.log2(immigrants[2] / immigrants[0]).mean() == pytest.approx(2, abs=0.2)


def test_crabs_reach_an_empty_bay_at_the_stated_rate():
    simulator = started(coast_of({"empty": True}, years=2, larvae={"local_share": 0, "arrival_chance": 0.3}), 2000)
    assert not simulator.bays.crabs.any()
    reached = [simulator.step(np.zeros((2000, 1)))[1].biomass_kg.astype(bool).mean() for _ in range(28)]
    np.testing.assert_allclose([reached[6], reached[13], reached[27]], [0, 0.3, 0.51], atol=0.035)


@pytest.mark.parametrize("on_coast", [False, True])
@pytest.mark.parametrize("enclosed, low, high", [(True, 10, 15), (False, 0.9, 1.1)])
def test_only_an_enclosed_bay_rebounds_from_the_removal_of_nine_crabs_in_ten(enclosed, low, high, on_coast):
    bay = FIELD.replace(enclosed=enclosed, draws=[0], years=1)
    start = EpisodeSampler(bay).start[0]

    def autumn(left):
        own = bay.replace(start_abundance=float(left * start.sum() * present_adults(bay) / adults(start)))
        simulator = CoastSimulator(coast_of({"scenario": own}), 200) if on_coast else Simulator(own, 200, limited=False)
        simulator.reset(np.random.default_rng(0))
        crabs = [simulator.info(simulator.step(np.zeros((200, 1 if on_coast else 3)))[1]) for _ in range(12)]
        totals = np.array([info["abundance"].sum() for info in crabs])
        return np.diff(totals).max(), totals[-1]

    recruits, crabs = np.divide(autumn(0.1), autumn(1))
    assert low <= recruits <= high
    assert (crabs > 2) if enclosed else (crabs < 1)


def test_the_jax_environment_plays_the_same_world():
    import jax

    from greencrab_env import functional

    bays = {"minimum_days": 3}, {"scenario": STEADY.replace(enclosed=True), "weight": 2}, {"empty": True}
    coast = coast_of(*({"scenario": STEADY} | bay for bay in bays), years=2, budget=100_000, larvae={})
    action, episodes = np.array([-0.5, 0.1, -0.9]), 400
    (env, params), options = functional.make(coast), {"draw": [5, 6, 7]}

    def episode(key):
        def step(state, key):
            observation, state, reward, done, info = env.step_env(key, state, action, params)
            return state, (
                observation,
                reward,
                done,
                info["field_days"],
                info["biomass_kg"],
                info["catch"].sum(axis=-1),
            )

        return jax.lax.scan(step, env.reset(key, params, options)[1], jax.random.split(key, 28))[1]

    seen, reward, done, days, *ours = map(np.asarray, jax.vmap(episode)(jax.random.split(jax.random.key(0), episodes)))
    numpy_env = gymnasium.make_vec("GreenCrabCoast-v0", episodes, scenario=coast)
    numpy_env.reset(seed=0, options=options)
    infos = [numpy_env.step(np.tile(action, (episodes, 1)))[4] for _ in range(28)]
    assert done[0].tolist() == [False] * 27 + [True] and seen.shape[-1:] == numpy_env.single_observation_space.shape
    np.testing.assert_allclose(reward, -ours[0] @ [1, 2, 1], rtol=1e-4)
    np.testing.assert_allclose(days[0].sum(axis=0), sum(info["field_days"][0] for info in infos), atol=1)
    theirs = sum(np.array([info["biomass_kg"], info["catch"].sum(axis=-1)]) for info in infos)
    ours = np.sum(ours, axis=2)
    error = np.sqrt((ours.var(axis=1) + theirs.var(axis=1)) / episodes)
    assert (abs(ours.mean(axis=1) - theirs.mean(axis=1)) < 3.5 * error).all()
    assert (error < 0.06 * theirs.mean(axis=1))[:, :2].all()


def test_the_environment_passes_gymnasium_s_checker_and_refuses_bad_use():
    env = gymnasium.make("GreenCrabCoast-v0").unwrapped
    check_env(env, skip_render_check=True)
    info = env.step(np.ones(12))[4]
    assert (info["field_days"].shape, info["biomass_kg"].shape, info["catch"].shape) == ((12,), (12,), (12, 22))
    for bad in (lambda: env.step(np.ones(3)), lambda: env.reset(options={"draw": [1, 2]}), env.fork):
        with pytest.raises(InputError):
            bad()


def test_the_vector_environment_ends_and_restarts():
    env = gymnasium.make_vec("GreenCrabCoast-v0", 3, scenario=mixed().coast.replace(years=1, observation="state"))
    env.reset(seed=0)
    steps = [env.step(np.ones((3, 4))) for _ in range(15)]
    assert [step[3].all() for step in steps] == [False] * 13 + [True, False]
    assert all(env.observation_space.contains(step[0]) for step in steps) and not steps[-1][1].any()


def test_a_reset_takes_each_bay_s_draw_and_crabs_and_the_parameters():
    coast = coast_of({"scenario": STEADY}, {}, {"empty": True}, years=1, larvae={"arrival_chance": 0})
    crabs, blunt = np.outer([0, 1, 2], np.ones(22)), {"shrimp_max_hazard": 0, "fukui_max_hazard": 0}
    env = gymnasium.make_vec("GreenCrabCoast-v0", 20, scenario=coast)
    start = env.reset(seed=0, options={"draw": [5, 6, 7], "abundance": crabs, "parameters": blunt})[1]
    assert (start["draw"] == [5, 6, 7]).all() and (start["abundance"] == crabs).all()
    infos = [env.step(np.ones((20, 3)))[4] for _ in range(12)]
    assert not any(info["catch"].any() for info in infos)
    assert infos[-1]["abundance"][:, 2].sum(axis=-1).mean() > 44  # The empty bay has been reached, and has recruits.
    assert len(np.unique(env.reset()[1]["draw"])) > 3


def test_a_scenario_that_is_assigned_must_have_as_many_bays():
    env = gymnasium.make("GreenCrabCoast-v0", scenario=coast_of({}))
    with pytest.raises(InputError, match="other bays"):
        env.set_wrapper_attr("scenario", coast_of({}, {}))
