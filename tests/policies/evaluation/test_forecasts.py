import gymnasium
import numpy as np
import pytest

import policies
from greencrab_env import InputError, Scenario

SHRIMP = Scenario(gears=Scenario().gears[2:])

TABLE_S1 = {
    "none": [269.5],
    "fukui": [267.0, 256.7, 210.1],
    "minnow": [268.3, 263.3, 239.4],
    "shrimp": [222.3, 118.2, 63.5],
}
"""Keller (2025), under the gear that was really simulated."""


@pytest.mark.long
def test_the_published_protocol_reproduces_table_s1_and_the_rise_in_small_crabs():
    equilibrium, sizes = policies.forecast(protocol="published")
    for gear, means in TABLE_S1.items():
        assert equilibrium[equilibrium.gear == gear]["mean"].tolist() == pytest.approx(means, rel=0.06)
    sizes = sizes.set_index(["gear", "traps_per_year", "size_mm"])["mean"].sort_index()
    assert sizes["shrimp", 2800].loc[:45].sum() > sizes["none", 0].loc[:45].sum()
    assert sizes["shrimp", 2800].loc[60:].sum() < 0.02 * sizes["none", 0].loc[60:].sum()


def test_carrying_over_forgets_the_start():
    empty, crowded = (
        policies.forecast(SHRIMP.replace(start_abundance=start), traps=[112], draws=300).equilibrium["mean"].tolist()
        for start in (0, 5000)
    )
    assert empty == pytest.approx(crowded, rel=0.01)


def test_carrying_over_agrees_with_stepping_the_environment():
    forecast = policies.forecast(SHRIMP, traps=[560]).equilibrium.iloc[1]
    envs = gymnasium.make_vec("greencrab_env:GreenCrab-v0", 1000, scenario=SHRIMP.replace(years=40))
    envs.reset(seed=0)
    infos = (envs.step(np.full((1000, 1), -0.6))[4] for _ in range(40 * 14))
    stepped = np.mean([info["abundance"].sum(axis=1) for info in infos if info["period"][0] == 13][10:], axis=0)
    assert abs(stepped.mean() - forecast["mean"]) < 3 * np.hypot(stepped.std(), forecast["sd"]) / np.sqrt(1000)


def test_a_crew_s_limits_do_not_apply():
    crewed = SHRIMP.replace(crew={"sets_per_day": 10, "day_cost": 1, "minimum_days": 1, "days_per_period": 1})
    with_crew, without = (policies.forecast(one, traps=[560], draws=5).equilibrium for one in (crewed, SHRIMP))
    assert with_crew.equals(without)


@pytest.mark.parametrize("options", [{"draws": 10**9}, {"traps": [-1]}, {"traps": [10**12]}, {"protocol": "other"}])
def test_absurd_requests_are_refused(options):
    with pytest.raises(InputError):
        policies.forecast(**options)
