import json
import shutil

import gymnasium
import numpy as np
import pytest

import policies
from greencrab_env import Gear, InputError, Scenario
from greencrab_env.envs.actions import to_sets
from greencrab_env.simulation.simulator import Simulator
from policies import Policy
from policies.families.policy import bundled_names

FAMILIES = ["schedule", "rule", "zones", "card", "network", "recurrent"]


@pytest.fixture(params=FAMILIES + [name for name in bundled_names() if "coast" not in name])
def policy(request, root):
    """The released sample of each family, and each bundled policy for one bay."""
    name = request.param
    return policies.load(root / "tests/samples/policy-v1" / name if name in FAMILIES else name)


def test_every_policy_takes_one_observation_or_many(policy):
    envs = gymnasium.make_vec("greencrab_env:GreenCrab-v0", 5, scenario=policy.scenario)
    (observations, _), state, own_state = envs.reset(seed=0), None, None
    for time in range(16):
        actions, state = policy.predict(observations, state=state, episode_start=np.full(5, time == 9))
        action, own_state = policy.predict(observations[2], state=own_state, episode_start=np.array([time == 9]))
        assert actions in envs.action_space
        assert action == pytest.approx(actions[2], abs=0.011)  # Rounding may differ by one trap.
        observations = envs.step(actions)[0]


def test_every_policy_keeps_to_a_budget_in_whole_traps(policy):
    crew = policy.scenario.crew
    budget, day_cost = (22_222, crew.day_cost) if crew else (333, 0)
    scenario = policy.scenario.replace(budget=budget, years=2, extra_periods=0)
    simulator, state, spent = Simulator(scenario, 50), None, []
    simulator.reset(np.random.default_rng(0))
    while not simulator.finished:
        action, state = policy.predict(simulator.observe(), state)
        done = simulator.step(to_sets(action, simulator.dynamics.limits))[1]
        assert (done.traps % 1 == 0).all()
        spent.append(done.traps @ [gear.cost for gear in scenario.gears] + done.days * day_cost)
    assert 300 / 333 < np.reshape(spent, (2, -1, 50)).sum(axis=1).max() / budget <= 1


@pytest.mark.parametrize("family", FAMILIES)
def test_released_policies_still_act_as_they_did(family, root):
    policy = policies.load(root / "tests/samples/policy-v1" / family)
    observation = np.concatenate([np.eye(14)[4], [1], np.linspace(1, 3, 24)])
    sets = (policy.predict(observation)[0] + 1) * [150, 150, 100]
    assert sets == pytest.approx(policy.about["sample_sets"], abs=1e-3)


def test_saving_over_a_policy_replaces_it(tmp_path):
    policies.fixed([1, 2, 3]).save(tmp_path)
    policies.fixed({"shrimp": range(14)}).save(tmp_path)
    assert policies.load(tmp_path).arrays["sets"].tolist() == [[0, 0, period] for period in range(14)]
    assert len(list(tmp_path.iterdir())) == 2


def edit(folder, **changes):
    path = folder / "policy.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def truncate(path):
    path.write_bytes(path.read_bytes()[:100])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: truncate(folder / "policy.json"), "not a whole"),
        (lambda folder: truncate(next(folder.glob("*.npz"))), "not a whole"),
        (lambda folder: next(folder.glob("*.npz")).unlink(), "not a whole"),
        (lambda folder: edit(folder, format="other"), "not a whole"),
        (lambda folder: edit(folder, kind="network"), "not a whole"),
        (lambda folder: edit(folder, format_version=2), "Upgrade"),
        (shutil.rmtree, "There is no policy"),
    ],
)
def test_a_spoilt_folder_gets_a_message(spoil, message, tmp_path):
    policies.historical().save(tmp_path / "policy")
    spoil(tmp_path / "policy")
    with pytest.raises(InputError, match=message):
        policies.load(tmp_path / "policy")


def test_pickled_arrays_are_never_opened(tmp_path, monkeypatch):
    save = np.save
    monkeypatch.setattr(np, "save", lambda file, values, allow_pickle: save(file, values.astype(object)))
    policies.historical().save(tmp_path)
    with pytest.raises(InputError, match="not a whole"):
        policies.load(tmp_path)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"gears": [Gear(name="fukui")]}, "gears"),
        ({"observation": "cpue"}, "observation"),
        ({"calendar": {"edges": range(100, 310, 14)}}, "calendar"),
    ],
)
def test_a_policy_refuses_a_scenario_that_it_does_not_fit(changes, named):
    with pytest.raises(InputError, match=f"agent does not fit.*{named}"):
        policies.evaluate({"agent": policies.load("ppo")}, Scenario(**changes))


@pytest.mark.parametrize("sets", [[1, 2], [0, 0, 201], [0, -1, 0], [0, np.nan, 0], {"seine": 3}, ["a", "b", "c"]])
def test_impossible_fixed_efforts_are_refused(sets):
    with pytest.raises(InputError):
        policies.fixed(sets)


def test_the_historical_effort_is_cut_evenly_to_a_budget():
    assert policies.historical().arrays["sets"].tolist() == [[81, 87, 15]] * 14
    cut = policies.historical(Scenario(budget=1064)).arrays["sets"]
    assert cut.tolist() == [[27, 29, 5]] * 14


def test_a_card_is_read_as_a_crew_would_read_it():
    sets = np.arange(18).reshape(2, 3, 3)
    card = Policy("card", {"sets": sets, "edges": np.array([0.3, 1]), "block": np.arange(14) // 7}, Scenario())
    for period, crabs, cell in [(0, 2, (0, 0)), (6, 3, (0, 1)), (7, 9, (1, 1)), (13, 10, (1, 2))]:
        memory = np.log1p([4, 0, 6, 0, 0, crabs, 0, 0])
        action, _ = card.predict(np.concatenate([np.eye(14)[period], [1], memory, np.zeros(16)]))
        assert (action + 1) * [150, 150, 100] == pytest.approx(sets[cell], abs=1e-3)
