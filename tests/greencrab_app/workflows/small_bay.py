"""A bay of five periods, which is quick to plan for."""

import html
import re

import numpy as np
import pytest

import policies
from greencrab_env import load_scenario
from greencrab_env.simulation.observation import Observer
from policies.families import network
from policies.planning import recommendation

PRESENT = {"fukui": [90, 120, 120, 90, 30], "minnow": [90, 120, 120, 90, 30], "shrimp": [0, 10, 10, 10, 10]}
BAY = load_scenario("drayton-field").replace(
    site="Little Bay",
    years=2,
    budget=19_000,
    calendar={"edges": (91, 133, 175, 217, 259, 301), "step_days": 0, "recruit_period": 2},
    gears=[{"name": name, "historical": sets} for name, sets in PRESENT.items()],
)


@pytest.fixture(scope="module", autouse=True)
def untrained_network():
    """Training one would take longer than all the rest of a small plan. The command's tests train theirs."""

    def untrained(scenario):
        ones = np.ones(len(Observer(scenario).names))
        parameters = network.parameters(scenario, np.ones(len(scenario.gears)), 0 * ones, ones, 0)
        return {"adaptive": policies.Policy("network", parameters.finished(parameters.start), scenario)}

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recommendation, "_bundled", untrained)
        yield


def words_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style.*?</style>|<[^>]+>", " ", page)).split())
