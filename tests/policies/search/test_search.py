import pickle

import jax
import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

import policies
from greencrab_env import InputError, Scenario, load_scenario
from greencrab_env.simulation.pure import PureSimulator
from greencrab_env.simulation.simulator import Simulator
from policies import ScheduleProblem
from policies.evaluation.episodes import Purpose, play, stream
from policies.search.rollouts import Batch, roll_out
from policies.search.tuning import Search

SHORT = Scenario(years=3)


@pytest.mark.parametrize(("name", "tolerance"), [("historical", 0.005), ("adaptive", 0.02)])
def test_the_relaxed_simulator_is_close_to_the_whole_crab_one(name, tolerance):
    policy = policies.historical() if name == "historical" else policies.load(name)
    simulator, whole = Simulator("drayton", 1000), []
    simulator.reset(np.random.default_rng(0))
    while not simulator.finished:
        whole.append(simulator.step(policy.sets(simulator.observe())[0])[1].loss.mean())
    relaxed = PureSimulator(Scenario())
    batch = Batch(
        simulator.draws._replace(kernels=simulator.sampler.kernels[simulator.draws.draw]),
        Batch.of(relaxed, np.random.default_rng(1), 1000).noise,
    )
    means = jax.jit(lambda batch: roll_out(relaxed, policy.kind, policy.arrays, batch))(batch)
    assert means.loss == pytest.approx(np.mean(whole), rel=tolerance)
    assert means == pytest.approx(roll_out(relaxed, policy.kind, policy.arrays, batch), rel=1e-3)


@pytest.mark.parametrize("form", ["constant", "rule"])
def test_gradients_match_finite_differences(form):
    problem = ScheduleProblem(form, SHORT, episodes=40)
    x = np.array([0.8 * low + 0.2 * high for low, high in problem.bounds])
    assert problem.gradient(x) == pytest.approx(approx_fprime(x, problem), rel=0.01, abs=1e-5)


@pytest.mark.parametrize("form", ["constant", "seasonal", "rule", "zones"])
def test_a_problem_is_deterministic_and_picklable(form):
    problem = ScheduleProblem(form, SHORT, episodes=30)
    xs = np.random.default_rng(0).uniform(*np.transpose(problem.bounds), (2, len(problem.names)))
    losses = problem.batch(xs)
    copy = pickle.dumps(problem)
    assert len(copy) < 100_000
    assert [pickle.loads(copy)(x) for x in xs] == losses.tolist()
    assert ScheduleProblem(form, SHORT, episodes=30, seed=1)(xs[0]) != losses[0]
    assert np.dot(problem.objectives(xs[0]), [1, 0.02]) == pytest.approx(losses[0])
    score = policies.evaluate({"x": problem.policy(xs[0])}, SHORT, episodes=300)
    assert score.loss[0] == pytest.approx(losses[0], rel=0.3)


def test_the_budget_constraint():
    problem = ScheduleProblem("constant", SHORT.replace(budget=1000), episodes=10)
    assert problem.budget_left([10, 0, 20]) == 1000 - 14 * 90
    assert problem.objectives([10, 0, 20])[1] == pytest.approx(1000 / 14)
    assert 900 < (problem.policy([10, 0, 20]).arrays["sets"] @ [1, 1, 4]).sum() <= 1000


@pytest.mark.parametrize("form", ["constant", "seasonal"])
def test_with_a_crew_the_objective_is_what_the_policy_scores(form):
    problem = ScheduleProblem(form, load_scenario("drayton-field").replace(years=3), episodes=200)
    simulator = Simulator(problem.scenario, 200)
    simulator.reset(stream(0, Purpose.SCORING))
    draws = simulator.draws._replace(kernels=simulator.sampler.kernels[simulator.draws.draw])
    problem._batch = problem._batch._replace(draws=draws)  # The same episodes, so that luck plays no part.
    for x in np.random.default_rng(0).uniform(0, 110, (4, len(problem.names))):
        played = play(problem.policy(x), problem.scenario, 200, 0)
        assert played.loss.mean() == pytest.approx(problem(x), rel=0.015)


@pytest.mark.slow
def test_with_a_crew_slsqp_s_calendar_scores_better_than_the_best_constant():
    scenario = load_scenario("drayton-field").replace(years=3)
    problem, constant = ScheduleProblem("seasonal", scenario, episodes=100), policies.optimise("constant", scenario)
    budget = {"type": "ineq", "fun": problem.budget_left}
    start, more = constant.arrays["sets"].ravel(), {"bounds": problem.bounds, "constraints": budget, "method": "SLSQP"}
    found = minimize(problem, start, jac=problem.gradient, options={"ftol": 1e-10}, **more)
    assert found.fun < problem(start)
    scores = policies.evaluate({"constant": constant, "found": problem.policy(found.x)}, episodes=1000)
    assert scores.difference[1] < -3 * scores.difference_se[1]


def test_bad_points_and_forms_are_refused():
    with pytest.raises(InputError, match="3 finite numbers"):
        ScheduleProblem(episodes=1)([1, np.nan, 2])
    with pytest.raises(InputError, match="form must be"):
        ScheduleProblem("weekly")


@pytest.mark.long
def test_gradient_search_finds_what_a_grid_finds_and_each_family_improves_on_it():
    search = Search(SHORT, steps={"adaptive": 100, "card": 40})
    grid = {f"{n} shrimp": policies.fixed([0, 0, n], SHORT) for n in range(10, 70, 5)}
    found = {family: search.best(family) for family in ("constant", "seasonal", "zones", "adaptive", "card")}
    loss = policies.evaluate(found | grid, SHORT, episodes=1000).set_index("policy").loss
    assert loss.constant == pytest.approx(loss[list(grid)].min(), rel=0.005)
    assert max(loss.seasonal, loss.zones) < loss.constant
    assert max(loss.adaptive, loss.card) < 0.93 * loss.constant
    assert found["card"].arrays["days"][found["seasonal"].arrays["sets"].any(axis=1)].min() >= 1
    # A card that is well tuned to a low price buys crabs until the last ones cost that price.
    cheaper = dict(zip(("half", "fifth"), search.along("card", [0.01, 0.004]), strict=True))
    scores = policies.evaluate({"card": found["card"], **cheaper}, SHORT, episodes=1000)
    slopes = -scores.biomass_kg.diff() / scores.cost.diff()
    assert 0.02 > slopes[1] > 0.008 > slopes[2] > 0.003


def test_under_a_tight_budget_the_search_spends_it_on_the_best_gear():
    sets = policies.optimise("constant", SHORT.replace(budget=560)).arrays["sets"]
    assert sets[0].tolist() == [0, 0, 10]


def test_the_frontier_trades_cost_for_biomass():
    table = policies.frontier(SHORT, ["constant"], episodes=200)
    assert table.price.tolist() == pytest.approx([0.08, 0.04, 0.02, 0.01, 0.004])
    assert table.cost.is_monotonic_increasing
    assert (table.biomass_kg.diff().dropna() < 0).all()


@pytest.mark.parametrize(("falls", "shares"), [(True, [1, 1 / 3]), (False, [1])])
def test_a_network_that_has_stopped_trapping_is_tuned_again_with_shorter_steps(falls, shares, monkeypatch):
    tried = []

    def run(self, x, steps, price, rng, task, share):
        tried.append(share)
        return x | {"bias2": np.full(3, -20.0)} if falls and share == 1 else x

    monkeypatch.setattr("policies.search.descent.Descent.run", run)
    scenario = Scenario(years=3, price=0.002)
    network = Search(scenario, given={"seasonal": policies.fixed([0, 0, 80], scenario)}).best("adaptive")
    assert tried == shares
    assert network.sets(np.zeros(39))[0][2] == 80
