"""Through any wrapper, `evaluate` gives what a plain loop over the user's own environment gives, or refuses."""

import threading
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers

import policies
from greencrab_env import GreenCrabCoastEnv, GreenCrabEnv, GreenCrabVectorEnv, InputError, Scenario, load_coast

SHORT, EPISODES = Scenario(years=1, price=0.05), 60


class Reader:
    """Its shrimp sets follow the last number that it sees."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        last = np.reshape(observation, (len(observation), -1))[:, -1]
        return np.column_stack((0 * last - 1, 0 * last - 1, 0.3 * np.tanh(last) - 0.8)).astype(np.float32), None


class Windy(gymnasium.ActionWrapper):
    """Draws a number each episode, or each step, from a generator of its own."""

    def __init__(self, env, each_step=False):
        super().__init__(env)
        self.rng, self.each_step = np.random.default_rng(4), each_step

    def reset(self, **arguments):
        self.wind = self.rng.uniform(0, 1)
        return super().reset(**arguments)

    def action(self, action):
        return action + (self.rng.uniform(0, 1) if self.each_step else self.wind)


class Curriculum(gymnasium.Wrapper):
    episode = 0

    def reset(self, **arguments):
        self.episode += 1
        self.set_wrapper_attr("scenario", SHORT.replace(start_abundance=3000 * (self.episode % 3), price=0.1))
        return super().reset(**arguments)


class Stocked(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.simulator = env.unwrapped._simulator

    def step(self, action):
        self.simulator._population.crabs[12] += 50
        return super().step(action)


class Twice(gymnasium.Wrapper):
    def step(self, action):
        first, second = super().step(action), super().step(action)
        return second[0], first[1] + second[1], *second[2:]


class LateStart(gymnasium.Wrapper):
    def reset(self, **arguments):
        super().reset(**arguments)
        return [self.env.step(np.ones(3)) for _ in range(5)][-1][::4]


class Sacked(gymnasium.Wrapper):
    def step(self, action):
        seen, reward, _, truncated, info = super().step(action)
        return seen, reward, self.np_random.random() < 0.2, truncated, info


class OneSeed(gymnasium.Wrapper):
    def reset(self, **arguments):
        return super().reset(seed=3)


class Terse(gymnasium.Wrapper):
    def reset(self, seed=None):
        return self.env.reset(seed=seed)


class Halved(GreenCrabEnv):
    def step(self, action):
        return super().step((action - 1) / 2)


def peeking(env):
    """Its function holds the environment itself."""
    return wrappers.TransformObservation(env, lambda seen: seen * 0 + env._simulator.time / 5, None)


WRAPS = {
    "a draw each episode": Windy,
    "a draw each step": lambda env: Windy(env, each_step=True),
    "a new scenario at reset": Curriculum,
    "added crabs": Stocked,
    "repeated actions": Twice,
    "steps within reset": LateStart,
    "an early end": Sacked,
    "one seed": OneSeed,
    "a subclass": lambda env: Halved(SHORT),
    "a closure": peeking,
    "a space that is not true": lambda env: wrappers.TransformObservation(env, lambda seen: seen[:-2], None),
    "a reset without options": Terse,
    "a time limit": lambda env: wrappers.TimeLimit(env, 5),
    "the time": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 14)),
    "sticky actions": lambda env: wrappers.StickyAction(env, 0.5),
    "another reward": lambda env: wrappers.TransformReward(env, np.square),
    "several": lambda env: wrappers.RecordEpisodeStatistics(Twice(wrappers.OrderEnforcing(Windy(env)))),
}


def plain_loop(env):
    """Each episode's mean loss over the agent's steps, and its return."""
    results = []
    for episode in range(EPISODES):
        (seen, _), losses, total, done = env.reset(seed=None if episode else 1), [], 0, False
        while not done:
            seen, reward, terminated, truncated, info = env.step(Reader().predict(seen[None])[0][0])
            losses, total, done = [*losses, info["loss"]], total + reward, terminated or truncated
        results.append((np.mean(losses), total))
    return np.array(results)


@pytest.mark.parametrize("name", WRAPS)
def test_the_score_is_that_of_a_plain_loop(name):
    env = WRAPS[name](GreenCrabEnv(SHORT))
    rows = policies.evaluate_episodes({"mine": Reader()}, env=env, episodes=EPISODES)
    scored, looped = rows[["loss", "return"]].to_numpy(), plain_loop(env)
    error = np.hypot(scored.std(axis=0), looped.std(axis=0)) / np.sqrt(EPISODES)
    compared = slice(1, 2) if name in ("repeated actions", "several") else slice(2)  # Their `info` skips periods.
    assert (abs((scored - looped).mean(axis=0)) <= 3.5 * error + 1e-6)[compared].all()
    assert scored[:, 1].std() == pytest.approx(looped[:, 1].std(), rel=0.5, abs=1e-6)


def test_wrappers_meet_the_same_episodes_and_are_left_as_they_were():
    env, twin = (Windy(GreenCrabEnv(SHORT)) for _ in range(2))
    env.reset(seed=0), twin.reset(seed=0)
    named = {"bare": Reader(), "idle": Reader(), "windy": Reader()}
    envs = {"idle": gymnasium.Wrapper(GreenCrabEnv(SHORT)), "windy": env}
    rows = policies.evaluate_episodes(named, env=envs, episodes=9).set_index("policy")
    assert rows.loss["idle"].tolist() == pytest.approx(rows.loss["bare"].tolist())
    assert rows.draw["windy"].tolist() == rows.draw["bare"].tolist()
    assert env.step(np.zeros(3))[1] == twin.step(np.zeros(3))[1]
    assert env.rng.random() == twin.rng.random()


class Meddling(gymnasium.Wrapper):
    """Takes its action in a dict, copies the options, and spoils `info`."""

    action_space = gymnasium.spaces.Dict(sets=gymnasium.spaces.Box(-1, 1, (3,)))

    def reset(self, *, seed=None, options=None):
        return super().reset(seed=seed, options=dict(options))

    def step(self, action):
        step = super().step(action["sets"])
        step[4]["catch"][:] = 0
        return step


class InDict(Reader):
    def predict(self, observation, **_):
        return {"sets": super().predict(observation)[0]}, None


def test_a_wrapper_that_leaves_the_world_alone_has_the_same_score():
    named, env = {"bare": Reader(), "mine": InDict()}, {"mine": Meddling(GreenCrabEnv(SHORT))}
    bare, mine = policies.evaluate(named, env=env, episodes=3, options={"draw": 3})[["loss", "catch"]].to_numpy()
    assert mine == pytest.approx(bare)


class Resting(GreenCrabCoastEnv):
    def step(self, action):
        return super().step(0 * action - 1)


def test_a_coast_is_scored_through_wrappers_on_the_same_episodes():
    coast = load_coast().replace(years=2)
    coast, rule = coast.replace(bays=coast.bays[-3:]), policies.load("rule-coast")
    envs = {
        "idle": gymnasium.Wrapper(GreenCrabCoastEnv(coast, "difference")),
        "short": wrappers.TimeLimit(GreenCrabCoastEnv(coast), 5),
        "resting": Resting(coast),
    }
    named = dict.fromkeys(["bare", *envs], rule.on(coast)) | {"none": policies.fixed([0, 0, 0], coast)}
    scores = policies.evaluate(named, coast, env=envs, episodes=4, target=1e9).set_index("policy")
    measures = scores[["loss", "cost", "catch", "abundance", "overridden"]].T
    assert measures.idle.tolist() == pytest.approx(measures.bare.tolist(), rel=1e-3)
    assert measures.resting.tolist() == pytest.approx(measures.none.tolist(), rel=1e-3)
    assert scores["return"].short == pytest.approx(-5 * scores.loss.short)
    assert scores.chance_under_target.short == 1


def test_rivals_that_play_another_world_are_pointed_out():
    named, env = {"historical": policies.historical(), "mine": Reader()}, Curriculum(GreenCrabEnv(SHORT))
    with pytest.warns(UserWarning, match="change the world"):
        policies.evaluate(named, env=env, episodes=3)
    with warnings.catch_warnings(action="error"):
        rows = policies.evaluate_episodes(named, env=dict.fromkeys(named, env), episodes=3)
    assert rows.draw[:3].tolist() == rows.draw[3:].tolist()


def test_episodes_of_different_lengths_meet_a_target_in_the_years_that_they_have():
    env = Sacked(GreenCrabEnv(SHORT.replace(years=3)))
    row = policies.evaluate({"mine": Reader()}, env=env, episodes=60, target=1e6).iloc[0]
    assert row.chance_under_target == row.years_under_target == 1


class Endless(gymnasium.Wrapper):
    def step(self, action):
        step = super().step(action)
        return (self.env.reset()[0], 0, False, False, {}) if step[3] else step


class Locked(gymnasium.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()


class Swapping(gymnasium.Wrapper):
    def reset(self, **arguments):
        self.env = GreenCrabEnv(SHORT)
        return super().reset(**arguments)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (Endless, "in mid-episode"),
        (Locked, "cannot be copied"),
        (Swapping, "never steps it"),
        (lambda env: GreenCrabVectorEnv(2, SHORT, max_episode_steps=3), "ends its episodes early"),
    ],
)
def test_a_wrapper_that_cannot_be_scored_is_refused(wrap, message):
    with pytest.raises(InputError, match=message):
        policies.evaluate({"mine": Reader()}, env=wrap(GreenCrabEnv(SHORT)), episodes=2)
