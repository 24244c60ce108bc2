"""Finding policies, and scoring them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd

import policies
from greencrab_app.reports.figures import agents
from greencrab_app.reports.figures import plans as figures
from greencrab_app.reports.figures.coast_frontier import coast_frontier
from greencrab_app.reports.figures.style import save_png
from greencrab_app.reports.tables import write_tables
from greencrab_app.workflows.options import (
    Budget,
    Episodes,
    Flag,
    Out,
    PathLike,
    Paths,
    PolicyScenario,
    ScenarioName,
    Seed,
    TargetKg,
)
from greencrab_app.workflows.results import chosen, results, workflow
from greencrab_env import Coast, Scenario
from greencrab_env.scenario.coast import load_problem
from greencrab_env.simulation.simulator import Reward
from greencrab_env.support.progress import Listener
from policies.evaluation.coast import play_coast
from policies.evaluation.episodes import Purpose, check_episodes, play
from policies.evaluation.scoring import check_target
from policies.families.baselines import present
from policies.families.coast import CoastPolicy
from policies.planning.findings import Point, Prospect
from policies.search.coast import CoastSearch
from policies.search.tuning import FamilyName, Search


@dataclass(frozen=True)
class Scored:
    scenario: Scenario | Coast
    scores: pd.DataFrame  # as from `policies.evaluate`, with differences from the best constant effort or an even split


@workflow("evaluate")
def evaluate(
    names: Annotated[
        Paths, Flag("Bundled policies (ppo, adaptive, ...) or policy folders.", "[POLICY]...", verbatim=True)
    ] = None,
    *,
    constant: Annotated[
        Sequence[Sequence[float | str]],
        Flag(
            "Also score these sets per period, a number for each gear; on a coast, field days by bay.",
            "N,N,...",
            commas=True,
        ),
    ] = (),
    scenario: PolicyScenario = None,
    budget: Budget = None,
    target: TargetKg = None,
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = "out/evaluate",
    progress: Listener | None = None,
) -> Scored:
    """Score bundled or saved policies, and `constant` sets by gear, beside the baselines on the same fresh episodes."""
    given = {str(name): policies.load(name) for name in ([names] if isinstance(names, str | Path) else names or ())}
    own = next((policy.scenario for policy in given.values()), None)
    if own and own.observation == "state":
        own = own.replace(observation="catch")
    problem = chosen(scenario or own or "drayton", budget, load_problem)
    given |= {f"constant {','.join(map(str, sets))}": policies.fixed(sets, problem) for sets in constant}
    for name, policy in given.items():
        policy.check_fits(problem, name)
    check_episodes(episodes, problem)
    check_target(target)
    with results(out, scenario=problem, seed=seed) as folder:
        coast = isinstance(problem, Coast)
        compared: dict[str, Any] = (CoastSearch if coast else Search)(problem, seed, progress=True).baselines()
        compared |= {f"./{name}" if name in compared else name: policy for name, policy in given.items()}
        how: dict[str, Any] = {"reference": "even" if coast else "constant", "target": target, "by_bay": True}
        scores = policies.evaluate(compared, problem, episodes=episodes, seed=seed, progress=True, **how)
        write_tables(folder, scores=scores)
    return Scored(problem, scores)


@workflow("explain")
def explain(
    name: Annotated[PathLike, Flag("A bundled policy (ppo, ...) or a policy folder.", "POLICY", verbatim=True)],
    *,
    scenario: PolicyScenario = None,
    episodes: Episodes = 2000,
    seed: Seed = 0,
    out: Out = "out/explain",
    progress: Listener | None = None,
) -> policies.Explanation:
    """Watch a policy, and write its effort by date and catch, the card that imitates it, and the scores of both."""
    agent = policies.load(name)
    problem = load_problem(scenario or agent.scenario)
    with results(out, scenario=problem, seed=seed) as folder:
        found = policies.explain(agent, problem, episodes=episodes, seed=seed, progress=True)
        write_tables(folder, effort=found.effort, scores=found.scores)
        save_png(agents.effort(found), folder / "effort.png")
        found.card.save(folder / "card")
        (folder / "card.txt").write_text(found.card.describe() + "\n", encoding="utf-8")
    return found


@workflow("frontier")
def frontier(
    *,
    forms: Annotated[Sequence[FamilyName], Flag("The families of policy to trace.", "NAME,NAME,...", commas=True)] = (
        "constant",
        "seasonal",
        "rule",
        "zones",
        "adaptive",
        "card",
    ),
    scenario: ScenarioName = "drayton",
    episodes: Episodes = 4000,
    seed: Seed = 0,
    out: Out = "out/frontier",
    progress: Listener | None = None,
) -> pd.DataFrame:
    """What each level of spending buys, for each family of policy."""
    problem = load_problem(scenario)
    with results(out, scenario=problem, seed=seed) as folder:
        table = policies.frontier(problem, forms, episodes=episodes, seed=seed, progress=True)
        write_tables(folder, frontier=table)
        if isinstance(problem, Coast):
            save_png(coast_frontier(table, problem), folder / "frontier.png")
            return table
        uncut = {"none": policies.no_trapping(problem), "present": present(problem)}
        played = {name: play(policy, problem, episodes, seed, limited=False) for name, policy in uncut.items()}
        marks = {name: Prospect.of(runs, problem) for name, runs in played.items()}
        save_png(figures.frontier(Point.all_of(table, problem), marks, problem), folder / "frontier.png")
    return table


def _days_by_bay(policy: policies.Policy, seed: int) -> pd.DataFrame | None:
    """On a coast, the mean field days that a policy works in each bay and period."""
    if not isinstance(policy, CoastPolicy):
        return None
    days = play_coast(policy, policy.scenario, 100, seed, Purpose.SELECTION).days
    places = pd.MultiIndex.from_product([policy.scenario.names, range(len(days))], names=["bay", "period"])
    return pd.DataFrame({"field_days": days.T.ravel()}, places).reset_index()


@workflow("optimise")
def optimise(
    *,
    form: Annotated[FamilyName, Flag("The family of policy.")] = "adaptive",
    steps: Annotated[int | None, Flag("Steps of the search; each family has its own default.", "N")] = None,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    seed: Seed = 0,
    out: Out = "out/optimise",
    progress: Listener | None = None,
) -> policies.Policy:
    """Find the best policy of a family."""
    problem = chosen(scenario, budget, load_problem)
    with results(out, scenario=problem, seed=seed) as folder:
        policy = policies.optimise(form, problem, steps=steps, seed=seed, progress=True)
        policy.save(folder)
        write_tables(folder, days=_days_by_bay(policy, seed))
    return policy


@workflow("train")
def train(
    *,
    algorithm: Annotated[
        Literal["ppo", "sac", "td3", "tqc", "recurrent-ppo"], Flag("A stable-baselines3 algorithm.")
    ] = "ppo",
    steps: Annotated[int | None, Flag("Steps in all; each algorithm has its own default.", "N")] = None,
    reward: Annotated[Reward, Flag("Learn from the difference reward, or from the plain loss.")] = "difference",
    resume: Annotated[bool, Flag("Carry on from the checkpoint in --out.")] = False,
    scenario: ScenarioName = "drayton",
    budget: Budget = None,
    seed: Seed = 0,
    out: Out = "out/train",
    progress: Listener | None = None,
) -> policies.Policy:
    """Train a reinforcement-learning agent. Needs the `rl` extra."""
    problem = chosen(scenario, budget, load_problem)
    from policies import rl

    with results(out, scenario=problem, seed=seed) as folder:
        agent = rl.train(
            algorithm, problem, steps=steps, seed=seed, reward=reward, folder=out, resume=resume, progress=True
        )
        write_tables(folder, days=_days_by_bay(agent, seed))
    return agent
